//! Turns drags, wheels and keys into camera poses.

use glam::{DMat3, DQuat, DVec2, DVec3};

use super::Flight;
use crate::{
    cull::View,
    geodesy::{CameraFrame, Ecef, Ellipsoid, Pose},
    quadtree::DrawnGround,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
/// Metres that the eye keeps above the ground.
const CLEARANCE: f64 = 2.0;
const HIGHEST: f64 = 1e8;
/// The time constants of coasting and of zooming, in seconds.
const COAST_TIME: f64 = 0.45;
const ZOOM_TIME: f64 = 0.1;
/// Seconds over which a drag's speed is averaged, for coasting.
const GRIP_TIME: f64 = 0.06;
const RADIANS_PER_VIEWPORT_HEIGHT: f64 = 2.6;
const ZOOM_PER_RADIAN: f64 = 1.5;
/// The speed is the height above the ground plus this many metres, per second and per unit of thrust.
const WALKING_SPEED: f64 = 15.0;
/// Flying is integrated in steps of this many seconds, because the speed changes with the height.
const FLYING_STEP: f64 = 0.004;
/// Coasting stops below this share of the height per second. A zoom stops when less than the next constant remains.
const SLOWEST_COAST: f64 = 0.004;
const MIN_ZOOM: f64 = 1e-3;
/// Below this pitch in degrees, the view pans and zooms like a map.
const TURNS_AS_MAP: f64 = -15.0;
const ZOOMS_AS_MAP: f64 = -30.0;
/// A drag stops holding the ground if that would move the point this many times further away, as at a grazing angle.
const MAX_STRETCH: f64 = 4.0;
/// A pan is refined this many times, because keeping the height and level shifts the held point slightly.
const PAN_ROUNDS: usize = 3;
const ZOOM_ROUNDS: usize = 2;
/// A level view pans this many times faster than a view straight down, because its ground is further away.
const LEVEL_SLIDE: f64 = 4.0;
/// If a tilt is blocked, these shares of it are tried in turn.
const TILT_SHARES: [f64; 5] = [1.0, 0.5, 0.25, 0.1, 0.03];
/// The sine of the eye's minimum elevation above its pivot.
const LOWEST_TILT: f64 = 0.02;
/// Looking straight down counts as upright, whichever way it is rounded.
const UPRIGHT_ROUNDING: f64 = 1e-9;

/// The terrain queries that the camera controller needs.
pub trait TerrainQueries {
    fn height(&self, lon: f64, lat: f64) -> Option<f64>;
    fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef>;
}

impl TerrainQueries for DrawnGround<'_> {
    fn height(&self, lon: f64, lat: f64) -> Option<f64> {
        self.tree().height_at(lon, lat)
    }

    fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        self.pick(origin, direction)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    /// Holds the ground under the cursor.
    Pan,
    /// Tilts and turns about the point picked.
    Orbit,
    /// Turns the head.
    Look,
    Zoom,
}

#[derive(Clone, Copy)]
struct Drag {
    gesture: Gesture,
    /// The grabbed point; `None` if the drag began in the sky.
    point: Option<DVec3>,
    cursor: DVec2,
}

#[derive(Clone, Copy)]
struct Zoom {
    target: DVec3,
    /// The logarithm of the zoom still to come.
    left: f64,
}

#[derive(Default)]
pub struct CameraController {
    grip: Option<Drag>,
    /// Radians a second about the Earth's centre.
    spin: DVec3,
    zoom: Option<Zoom>,
    pub flight: Option<Flight>,
}

fn altitude(pose: &Pose, terrain: &impl TerrainQueries) -> f64 {
    let ground = terrain.height(pose.position.lon, pose.position.lat);
    (pose.position.height - ground.unwrap_or(0.0)).max(CLEARANCE)
}

/// The camera's axes if it looked at the horizon.
fn level_frame(pose: &Pose) -> CameraFrame {
    Pose::new(pose.position, pose.heading, 0.0).frame(&EARTH)
}

/// Rotates the camera about the Earth's centre, keeping its height.
fn carry(pose: &mut Pose, turn: DQuat) {
    let moved = pose
        .frame(&EARTH)
        .turned_about(DVec3::ZERO, turn)
        .pose(&EARTH);
    *pose = Pose::new(
        moved.position.at_height(pose.position.height),
        moved.heading,
        pose.pitch,
    );
}

/// The rotation that brings `point` under a ray; `None` if the ray grazes or misses the sphere through that point.
fn turn_to_hold(point: DVec3, eye: DVec3, ray: DVec3) -> Option<DQuat> {
    let radius = point.length();
    let along = -eye.dot(ray);
    let half_chord = (radius * radius - (eye + ray * along).length_squared()).sqrt();
    let under = eye + ray * (along - half_chord);
    let is_sound = along > half_chord && under.distance(eye) < MAX_STRETCH * point.distance(eye);
    let across = under.cross(point);
    is_sound.then(|| {
        DQuat::from_axis_angle(
            across.normalize_or(DVec3::Z),
            across.length().atan2(under.dot(point)),
        )
    })
}

impl CameraController {
    pub fn is_moving(&self) -> bool {
        self.grip.is_some()
            || self.spin != DVec3::ZERO
            || self.zoom.is_some()
            || self.flight.is_some()
    }

    pub fn fly(&mut self, from: Pose, to: Pose) {
        *self = Self {
            flight: Some(Flight::new(from, to)),
            ..Self::default()
        };
    }

    pub fn press(
        &mut self,
        gesture: Gesture,
        cursor: DVec2,
        view: &View,
        terrain: &impl TerrainQueries,
    ) {
        let point = terrain
            .pick(view.eye(), view.ray(cursor))
            .map(|point| point.0);
        *self = Self {
            grip: Some(Drag {
                gesture,
                point,
                cursor,
            }),
            ..Self::default()
        };
    }

    pub fn release(&mut self) {
        self.grip = None;
    }

    /// Follows the cursor, `seconds` after the last call. `lens` gives the size and field of view.
    pub fn drag(
        &mut self,
        pose: &mut Pose,
        cursor: DVec2,
        seconds: f64,
        lens: &View,
        terrain: &impl TerrainQueries,
    ) {
        let Some(grip) = &mut self.grip else { return };
        let moved = cursor - std::mem::replace(&mut grip.cursor, cursor);
        let before = pose.position.local_frame().up;
        let sweep = moved / lens.size.y * RADIANS_PER_VIEWPORT_HEIGHT;
        match (grip.gesture, grip.point) {
            _ if moved == DVec2::ZERO => {}
            (Gesture::Pan, _) => pan(pose, grip, moved, lens, terrain),
            (Gesture::Orbit, Some(pivot)) => orbit(pose, pivot, sweep, terrain),
            (Gesture::Orbit, None) | (Gesture::Look, _) => look_round(pose, moved / lens.focal),
            (Gesture::Zoom, point) => {
                let target = point.unwrap_or_else(|| beneath(pose, terrain));
                approach(pose, target, sweep.y * ZOOM_PER_RADIAN);
            }
        }
        if grip.gesture == Gesture::Pan && seconds > 0.0 {
            let speed = before.cross(pose.position.local_frame().up) / seconds;
            self.spin = speed.lerp(self.spin, (-seconds / GRIP_TIME).exp());
        }
    }

    /// Zooms towards the cursor; each unit of `amount` brings the ground e times nearer.
    pub fn zoom(
        &mut self,
        pose: &Pose,
        amount: f64,
        cursor: DVec2,
        lens: &View,
        terrain: &impl TerrainQueries,
    ) {
        let view = lens.moved_to(pose);
        let target = terrain
            .pick(view.eye(), view.ray(cursor))
            .map_or_else(|| beneath(pose, terrain), |point| point.0);
        let left = self.zoom.map_or(0.0, |zoom| zoom.left) + amount;
        self.zoom = Some(Zoom { target, left });
        self.flight = None;
        self.spin = DVec3::ZERO;
    }

    /// Flies right, ahead and up by `thrust`, at a speed that suits the height.
    pub fn steer(
        &mut self,
        pose: &mut Pose,
        thrust: DVec3,
        seconds: f64,
        terrain: &impl TerrainQueries,
    ) {
        *self = Self {
            grip: self.grip,
            ..Self::default()
        };
        let steps = (seconds / FLYING_STEP).ceil().max(1.0);
        for _ in 0..steps as usize {
            let step = thrust * (altitude(pose, terrain) + WALKING_SPEED) * seconds / steps;
            let level = level_frame(pose);
            let across = level
                .up
                .cross(level.right() * step.x + level.forward * step.y);
            carry(pose, DQuat::from_scaled_axis(across / level.eye.length()));
            pose.position.height += step.z;
        }
    }

    /// Advances flights, zooms and coasting by `seconds`.
    pub fn advance(&mut self, pose: &mut Pose, seconds: f64, terrain: &impl TerrainQueries) {
        if let Some(flight) = &mut self.flight {
            *pose = flight.advance(seconds);
            self.flight.take_if(|flight| flight.is_over());
        }
        if let Some(Zoom { target, left }) = self.zoom {
            let remaining = Some(left * (-seconds / ZOOM_TIME).exp())
                .filter(|remaining| remaining.abs() > MIN_ZOOM);
            approach(pose, target, left - remaining.unwrap_or(0.0));
            self.zoom = remaining.map(|left| Zoom { target, left });
        }
        if self.grip.is_none() && self.spin != DVec3::ZERO {
            let kept = (-seconds / COAST_TIME).exp();
            let is_noticeable =
                self.spin.length() * EARTH.radii().x > SLOWEST_COAST * altitude(pose, terrain);
            if is_noticeable {
                carry(
                    pose,
                    DQuat::from_scaled_axis(self.spin * COAST_TIME * (1.0 - kept)),
                );
            }
            self.spin *= if is_noticeable { kept } else { 0.0 };
        }
    }

    pub fn keep_above_ground(pose: &mut Pose, terrain: &impl TerrainQueries) {
        let floor = terrain
            .height(pose.position.lon, pose.position.lat)
            .map_or(f64::MIN, |ground| ground + CLEARANCE);
        pose.position.height = pose.position.height.max(floor);
    }

    /// Puts the camera at eye height, once the ground there is known.
    pub fn stand(pose: &mut Pose, terrain: &impl TerrainQueries) {
        if let Some(ground) = terrain.height(pose.position.lon, pose.position.lat) {
            pose.position.height = ground + CLEARANCE;
        }
    }

    /// The same view turned to face north, about the ground in the middle of the viewport if that is near.
    pub fn north_up(pose: &Pose, terrain: &impl TerrainQueries) -> Pose {
        let frame = pose.frame(&EARTH);
        let pivot = terrain
            .pick(Ecef(frame.eye), frame.forward)
            .filter(|_| pose.pitch < TURNS_AS_MAP)
            .unwrap_or(Ecef(frame.eye));
        let place = EARTH.to_geodetic(pivot).local_frame();
        let heading = (-frame.right().dot(place.north)).atan2(frame.right().dot(place.east));
        frame
            .turned_about(pivot.0, DQuat::from_axis_angle(place.up, heading))
            .pose(&EARTH)
    }
}

fn beneath(pose: &Pose, terrain: &impl TerrainQueries) -> DVec3 {
    let ground = pose.position.height - altitude(pose, terrain);
    EARTH.to_ecef(pose.position.at_height(ground)).0
}

/// Drags the viewport by so many radians right and down.
fn look_round(pose: &mut Pose, turn: DVec2) {
    pose.heading = (pose.heading - turn.x.to_degrees()).rem_euclid(360.0);
    pose.pitch = (pose.pitch + turn.y.to_degrees()).clamp(-90.0, 90.0);
}

fn pan(pose: &mut Pose, grip: &mut Drag, moved: DVec2, lens: &View, terrain: &impl TerrainQueries) {
    let hold = |pose: &Pose, point: DVec3| {
        let view = lens.moved_to(pose);
        turn_to_hold(point, view.frame.eye, view.ray(grip.cursor))
    };
    if let Some(point) = grip.point.filter(|point| hold(pose, *point).is_some()) {
        for _ in 0..PAN_ROUNDS {
            carry(pose, hold(pose, point).unwrap_or(DQuat::IDENTITY));
        }
        return;
    }
    // There is no ground to hold, so pan at the speed of the ground below.
    let level = level_frame(pose);
    let pace = 1.0 + (LEVEL_SLIDE - 1.0) * pose.pitch.to_radians().cos();
    let metres = moved / lens.focal * altitude(pose, terrain) * pace;
    let slide = level.forward * metres.y - level.right() * metres.x;
    carry(
        pose,
        DQuat::from_scaled_axis(level.up.cross(slide) / EARTH.radii().x),
    );
    let view = lens.moved_to(pose);
    grip.point = terrain
        .pick(view.eye(), view.ray(grip.cursor))
        .map(|point| point.0);
}

fn orbit(pose: &mut Pose, pivot: DVec3, sweep: DVec2, terrain: &impl TerrainQueries) {
    let vertical = EARTH.to_geodetic(Ecef(pivot)).local_frame().up;
    let turned = pose
        .frame(&EARTH)
        .turned_about(pivot, DQuat::from_axis_angle(vertical, -sweep.x));
    // A tilt goes as far as it can without going under the ground or over the top.
    let tilts = TILT_SHARES.map(|share| {
        turned.turned_about(
            pivot,
            DQuat::from_axis_angle(turned.right(), -sweep.y * share),
        )
    });
    let is_allowed = |frame: &CameraFrame| {
        let pose = frame.pose(&EARTH);
        let is_upright = frame.up.dot(pose.position.local_frame().up) > -UPRIGHT_ROUNDING;
        let is_clear = altitude(&pose, terrain) > CLEARANCE
            && (frame.eye - pivot).normalize().dot(vertical) > LOWEST_TILT;
        is_upright && (is_clear || sweep.y > 0.0)
    };
    *pose = levelled(tilts.into_iter().find(is_allowed).unwrap_or(turned), pivot);
}

/// Removes a frame's roll, which a pose cannot have, and slides the eye so that the pivot stays at the same pixel.
fn levelled(mut frame: CameraFrame, pivot: DVec3) -> Pose {
    /// Each slide over the curved Earth adds a little roll back, so this repeats.
    const ROUNDS: usize = 4;
    let axes = |frame: &CameraFrame| DMat3::from_cols(frame.right(), frame.up, frame.forward);
    let in_viewport = axes(&frame).transpose() * (pivot - frame.eye);
    for _ in 0..ROUNDS {
        frame = frame.pose(&EARTH).frame(&EARTH);
        frame.eye = pivot - axes(&frame) * in_viewport;
    }
    frame.pose(&EARTH)
}

/// Moves along the line to `target`, then turns about the Earth's centre so that it stays at the same pixel.
fn approach(pose: &mut Pose, target: DVec3, amount: f64) {
    let frame = pose.frame(&EARTH);
    let distance = frame.eye.distance(target);
    let ray = (target - frame.eye).normalize_or(frame.forward);
    let wanted =
        (distance * (-amount).exp()).clamp(distance.min(2.0 * CLEARANCE), distance.max(HIGHEST));
    let moved = CameraFrame {
        eye: target - ray * wanted,
        ..frame
    }
    .pose(&EARTH);
    // From high up, keeping the pitch keeps the globe in the middle of the viewport.
    *pose = Pose {
        pitch: pose.pitch,
        ..moved
    };
    let in_viewport = DVec3::new(
        ray.dot(frame.right()),
        ray.dot(frame.up),
        ray.dot(frame.forward),
    );
    for _ in 0..ZOOM_ROUNDS {
        let now = pose.frame(&EARTH);
        let ray =
            now.right() * in_viewport.x + now.up * in_viewport.y + now.forward * in_viewport.z;
        match turn_to_hold(target, now.eye, ray) {
            Some(turn) if pose.pitch < ZOOMS_AS_MAP => carry(pose, turn),
            None if pose.pitch < ZOOMS_AS_MAP => {}
            _ => *pose = moved,
        }
    }
}
