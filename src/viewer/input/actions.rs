//! Carries out the actions of buttons and hotkeys, and advances camera flights and the tour.

use bevy::{ecs::system::SystemParam, math::DVec2, prelude::*};

use crate::{
    analysis::SketchKind,
    geodesy::{Ellipsoid, Geodetic, Pose},
    navigation::{
        CameraController, DebugDrawing, DrawnSurface, HOME, Landmark, TOUR, TerrainQueries,
        standing, vantage,
    },
    quadtree::Culling,
    viewer::{
        Globe, GlobeCamera, GlobeSystems,
        app::pacing::FramePacing,
        tools::{
            drawings::Drawings,
            lab::Lab,
            visibility::{Tool, VisibilityTool},
        },
    },
};

const TOUR_PAUSE_SECONDS: f64 = 9.0;
/// In degrees.
const SAME_PLACE: f64 = 1e-5;

#[derive(Message, Clone, Copy, Debug, PartialEq)]
pub enum Action {
    SetCulling(Culling),
    FlipHorizonMode,
    ToggleFreeze,
    /// Flies out to look at the frozen camera, or back to it.
    ToggleVantage,
    ToggleAid(DebugDrawing),
    /// Starts a sight line or a viewshed, from the picked position if there is one.
    StartTool(Tool),
    /// Starts to draw a point, a path or an area.
    StartDrawing(SketchKind),
    /// Stands where the selected photo was taken.
    StandAtPhoto,
    FlyTo(Pose),
    /// Flies to a view of a landmark. From there, standing goes to the landmark itself.
    Visit(Pose, Landmark),
    /// Goes down to eye height at the picked position, or back up.
    ToggleStanding,
    Home,
    NorthUp,
    Zoom(f64),
    ToggleTour,
    NextTourStop,
    PreviousTourStop,
    ToggleTourPause,
    /// Starts or stops following the selected satellite or vehicle.
    ToggleFollow,
    /// Stops what is moving and closes what is open.
    Dismiss,

    // The UI and the capture plugin handle this action and those below it.
    Screenshot,
    Bookmark,
    FocusSearch,
    ToggleHelp,
    ToggleMinimap,
    ToggleUi,
}

#[derive(Clone, Copy)]
pub struct Touring {
    pub stop: usize,
    pub is_paused: bool,
    seconds_there: f64,
}

#[derive(Resource, Default)]
pub struct CameraMotion {
    pub controller: CameraController,
    pub tour: Option<Touring>,
    /// The pose to return to, while the camera stands on the ground.
    pub standing: Option<Pose>,
    /// The landmark that was last flown to, and the pose that shows it.
    visited: Option<(Pose, Landmark)>,
}

/// A line for the user: the outcome of something they asked for.
#[derive(Message, Clone)]
pub struct Notice {
    pub text: String,
    /// Errors stay until dismissed.
    pub is_error: bool,
}

impl Notice {
    pub fn info(text: String) -> Self {
        Self {
            text,
            is_error: false,
        }
    }

    pub fn error(error: impl ToString) -> Self {
        Self {
            text: error.to_string(),
            is_error: true,
        }
    }
}

impl<E: std::error::Error> From<Result<String, E>> for Notice {
    fn from(outcome: Result<String, E>) -> Self {
        outcome.map_or_else(Self::error, Self::info)
    }
}

impl CameraMotion {
    fn visit(&mut self, from: Pose, stop: usize) {
        self.standing = None;
        let is_paused = self.tour.take().is_some_and(|tour| tour.is_paused);
        if let Some(place) = TOUR.get(stop) {
            self.controller.fly(from, place.pose);
            self.tour = Some(Touring {
                stop,
                is_paused,
                seconds_there: 0.0,
            });
        }
    }

    pub fn fly(&mut self, from: Pose, to: Pose) {
        self.tour = None;
        self.standing = None;
        self.controller.fly(from, to);
    }

    /// The landmark that the camera is flying to, or has not left since.
    fn landmark_at(&self, pose: &Pose) -> Option<Geodetic> {
        let (arrival, landmark) = self.visited?;
        let at = self
            .controller
            .flight
            .map_or(*pose, |flight| flight.to)
            .position;
        let is_there =
            (at.lon - arrival.position.lon).hypot(at.lat - arrival.position.lat) < SAME_PLACE;
        is_there.then_some(Geodetic::new(landmark.lon, landmark.lat, 0.0))
    }

    /// Flies to stand on the ground. Leaving it returns to the pose from before the camera first stood.
    pub fn stand_at(&mut self, from: Pose, to: Pose) {
        let before = self.standing.unwrap_or(from);
        self.fly(from, to);
        self.standing = Some(before);
    }

    fn toggle_standing(&mut self, pose: Pose, place: Option<Geodetic>, ground: &DrawnSurface) {
        if let Some(before) = self.standing {
            self.fly(pose, before);
        } else if let Some(place) = place {
            self.stand_at(pose, standing(place, pose.heading, ground));
        }
    }

    fn face_north(&mut self, pose: Pose, ground: &DrawnSurface) {
        if self.standing.is_some() {
            self.controller.fly(
                pose,
                Pose {
                    heading: 0.0,
                    ..pose
                },
            );
        } else {
            self.fly(pose, CameraController::north_up(&pose, ground));
        }
    }
}

/// The tools that take clicks on the ground. Only one has its card open.
#[derive(SystemParam)]
pub struct ToolParams<'w> {
    visibility: ResMut<'w, VisibilityTool>,
    drawings: ResMut<'w, Drawings>,
    notices: MessageWriter<'w, Notice>,
}

impl ToolParams<'_> {
    fn close_cards(&mut self) {
        self.visibility.open(None);
        self.drawings.open(None);
    }

    fn start_analysis(&mut self, tool: Tool, first_place: Option<Geodetic>) {
        self.drawings.open(None);
        if let Err(cause) = self.visibility.start(tool, first_place) {
            self.notices.write(Notice::info(cause.to_string()));
        }
    }

    fn start_drawing(&mut self, kind: SketchKind, first_place: Option<Geodetic>) {
        self.visibility.open(None);
        self.drawings.start(kind);
        self.take_click(first_place);
    }

    /// Gives a click to the tool that waits for one. Returns whether any did; `place` is `None` in the sky.
    pub fn take_click(&mut self, place: Option<Geodetic>) -> bool {
        if let Some(question) = self.visibility.awaiting_click() {
            question.places.extend(place);
        } else if !self.drawings.is_adding {
            return false;
        } else if let Some(place) = place {
            self.drawings.add_corner(DVec2::new(place.lon, place.lat));
        }
        true
    }
}

/// Whether the camera is at the frozen pose, or on its way there.
pub fn is_at_frozen_pose(lab: &Lab, motion: &CameraMotion, pose: &Pose) -> bool {
    lab.frozen
        .is_none_or(|frozen| frozen == motion.controller.flight.map_or(*pose, |flight| flight.to))
}

pub fn plugin(app: &mut App) {
    app.add_message::<Action>()
        .add_message::<Notice>()
        .init_resource::<CameraMotion>()
        .add_systems(Update, (act, travel).chain().in_set(GlobeSystems::Steer));
}

pub fn act(
    mut actions: MessageReader<Action>,
    camera: Single<&GlobeCamera>,
    mut globe: ResMut<Globe>,
    mut lab: ResMut<Lab>,
    mut motion: ResMut<CameraMotion>,
    mut tools: ToolParams,
    mut pacing: ResMut<FramePacing>,
) {
    let pose = camera.pose;
    for action in actions.read() {
        pacing.keep_going();
        match *action {
            Action::SetCulling(mode) => globe.streamer.tileset_options.culling = mode,
            Action::FlipHorizonMode => {
                globe.streamer.tileset_options.culling =
                    globe.streamer.tileset_options.culling.rival()
            }
            Action::ToggleFreeze => {
                lab.frozen = lab.frozen.is_none().then_some(pose);
                *motion = CameraMotion::default();
            }
            Action::ToggleVantage => {
                let frozen = *lab.frozen.get_or_insert(pose);
                let to = if frozen == pose || is_at_frozen_pose(&lab, &motion, &pose) {
                    vantage(&frozen)
                } else {
                    frozen
                };
                motion.fly(pose, to);
            }
            Action::ToggleAid(aid) => lab.toggle(aid),
            Action::StartTool(tool) => tools.start_analysis(tool, lab.picked.take()),
            Action::StartDrawing(kind) => tools.start_drawing(kind, lab.picked.take()),
            Action::FlyTo(to) => motion.fly(pose, to),
            Action::Visit(to, landmark) => {
                motion.fly(pose, to);
                motion.visited = Some((to, landmark));
            }
            Action::PreviousTourStop => {
                let previous = motion.tour.map_or(0, |tour| tour.stop.saturating_sub(1));
                lab.frozen = None;
                motion.visit(pose, previous);
            }
            Action::ToggleTourPause => {
                if let Some(tour) = &mut motion.tour {
                    tour.is_paused ^= true;
                }
            }
            Action::Home => motion.fly(pose, HOME),
            Action::NorthUp => motion.face_north(pose, &globe.surface(&pose)),
            Action::ToggleStanding => {
                let in_the_middle = || {
                    let view = globe.seen?;
                    let point = globe.surface(&pose).pick(view.eye(), view.frame.forward)?;
                    Some(Ellipsoid::WGS84.to_geodetic(point))
                };
                let on_ground =
                    |place: Geodetic| Some(place.at_height(globe.height_at(place.lon, place.lat)?));
                let landmark = motion.landmark_at(&pose).and_then(on_ground);
                let place = lab.picked.take().or(landmark).or_else(in_the_middle);
                motion.toggle_standing(pose, place, &globe.surface(&pose));
            }
            Action::Zoom(amount) => {
                if let Some(lens) = globe.seen {
                    motion.standing = None;
                    motion.controller.zoom(
                        &pose,
                        amount,
                        lens.size / 2.0,
                        &lens,
                        &globe.surface(&pose),
                    );
                }
            }
            Action::ToggleTour if motion.tour.is_some() => *motion = CameraMotion::default(),
            Action::ToggleTour | Action::NextTourStop => {
                let next = motion.tour.map_or(0, |tour| tour.stop + 1);
                lab.frozen = None;
                motion.visit(pose, next);
            }
            Action::Dismiss => {
                *motion = CameraMotion::default();
                lab.picked = None;
                tools.close_cards();
            }
            _ => {}
        }
    }
}

pub fn travel(
    mut camera: Single<&mut GlobeCamera>,
    mut globe: ResMut<Globe>,
    mut motion: ResMut<CameraMotion>,
    mut pacing: ResMut<FramePacing>,
) {
    globe.destination = globe
        .seen
        .zip(motion.controller.flight)
        .map(|(lens, flight)| lens.moved_to(&flight.to));
    if motion.controller.is_moving() {
        let surface = globe.surface(&camera.pose);
        motion
            .controller
            .advance(&mut camera.pose, pacing.seconds, &surface);
        pacing.keep_going();
    } else if let Some(tour) = motion.tour.as_mut().filter(|tour| !tour.is_paused) {
        // The pause starts once the view has loaded.
        if globe.is_settled() {
            tour.seconds_there += pacing.seconds;
        }
        if tour.seconds_there > TOUR_PAUSE_SECONDS {
            let next = tour.stop + 1;
            motion.visit(camera.pose, next);
        }
        pacing.keep_going();
    }
}
