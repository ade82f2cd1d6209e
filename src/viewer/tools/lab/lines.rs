//! The cull lab's line drawings: frustum, horizon, occluder, bounds, occludee points and skyline.

use std::f64::consts::TAU;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};

use super::{Lab, LabFindings};
use crate::{
    cull::{Horizon, OrientedBox},
    geodesy::{Ecef, Ellipsoid, Geodetic},
    navigation::DebugDrawing,
    quadtree::Verdict,
    viewer::{Globe, GlobeSystems, palette},
};

/// In pixels.
const LINE_WIDTH: f32 = 1.6;
/// A bias of -1 would put lines exactly on the near plane, where rounding clips parts of them.
const OVER_ALL_GROUND: f32 = -0.9;
/// Opacities.
const GHOST: f32 = 0.04;
const FAINT: f32 = 0.12;
const LIGHT: f32 = 0.21;
const MEDIUM: f32 = 0.5;
/// The sizes of markers, as shares of their distance.
const EYE_MARKER: f32 = 0.008;
const PICKED_MARKER: f32 = 0.01;
const OCCLUDEE_MARKER: f32 = 0.004;
const GOLD: palette::Rgb = [255, 214, 140];

/// Lines that the ground hides.
#[derive(Default, Reflect, GizmoConfigGroup)]
struct Solid;

/// Lines that show through the ground: the horizon and its occluder lie under it.
#[derive(Default, Reflect, GizmoConfigGroup)]
struct Through;

pub fn plugin(app: &mut App) {
    let config = |depth_bias| GizmoConfig {
        line: GizmoLineConfig {
            width: LINE_WIDTH,
            ..default()
        },
        depth_bias,
        ..default()
    };
    let systems = (
        draw_frustum,
        draw_horizon,
        draw_tile_aids,
        draw_model_boxes,
        draw_difference,
        draw_skyline,
    );
    app.insert_gizmo_config(Solid, config(0.0))
        .insert_gizmo_config(Through, config(OVER_ALL_GROUND))
        .add_systems(
            Update,
            systems
                .in_set(GlobeSystems::Place)
                .after(LabFindings)
                .run_if(may_have_lines),
        );
}

fn may_have_lines(lab: Res<Lab>) -> bool {
    lab.frozen.is_some()
        || lab.picked.is_some()
        || lab.aids.iter().any(|aid| *aid != DebugDrawing::Labels)
}

fn strip<G: GizmoConfigGroup>(
    lines: &mut Gizmos<G>,
    globe: &Globe,
    points: impl IntoIterator<Item = DVec3>,
    colour: Color,
) {
    lines.linestrip(
        points.into_iter().map(|point| globe.relative(Ecef(point))),
        colour,
    );
}

/// Three short lines that keep their size on screen.
fn marker(lines: &mut Gizmos<Through>, globe: &Globe, point: Ecef, size: f32, colour: Color) {
    let centre = globe.relative(point);
    for axis in Vec3::AXES.map(|axis| axis * centre.length() * size) {
        lines.line(centre - axis, centre + axis, colour);
    }
}

/// Whether the camera is away from the frozen eye. The lines meet at that eye, so from there they would be clutter.
fn is_watched_from_outside(globe: &Globe, lab: &Lab) -> bool {
    lab.frozen.is_some()
        && globe
            .seen
            .zip(globe.culled_for)
            .is_some_and(|(seen, frozen)| seen.frame.eye.distance(frozen.frame.eye) > 1.0)
}

fn draw_frustum(
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut solid: Gizmos<Solid>,
    mut through: Gizmos<Through>,
) {
    let Some(view) = globe
        .culled_for
        .filter(|_| is_watched_from_outside(&globe, &lab))
    else {
        return;
    };
    /// The frustum is drawn out to the horizon, and at least this many metres.
    const SHORTEST: f64 = 2e5;
    let eye = view.frame.eye;
    let radius = Ellipsoid::WGS84.radii().z;
    let length = (eye.length_squared() - radius * radius)
        .max(0.0)
        .sqrt()
        .max(SHORTEST);
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO]
        .map(|corner| eye + view.ray(corner * view.size) * length);
    for outline in corners[1..]
        .iter()
        .map(|corner| vec![eye, *corner])
        .chain([corners.to_vec()])
    {
        strip(&mut solid, &globe, outline.clone(), Color::WHITE);
        strip(
            &mut through,
            &globe,
            outline,
            Color::WHITE.with_alpha(FAINT),
        );
    }
    marker(&mut through, &globe, view.eye(), EYE_MARKER, Color::WHITE);
}

fn circle(horizon: &Horizon, steps: u32) -> impl Iterator<Item = DVec3> {
    (0..=steps)
        .filter_map(move |step| horizon.circle(f64::from(step) / f64::from(steps) * TAU))
        .map(|point| point.0)
}

fn draw_horizon(
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut solid: Gizmos<Solid>,
    mut through: Gizmos<Through>,
) {
    let (Some(horizon), Some(frozen), Some(seen)) =
        (globe.selection().horizon, globe.culled_for, globe.seen)
    else {
        return;
    };
    if !is_watched_from_outside(&globe, &lab) {
        return;
    }
    const CIRCLE_STEPS: u32 = 128;
    const CONE_LINES: u32 = 16;
    const CONE_REACH: f64 = 1.35;
    const PLANE_REACH: f64 = 1.6;
    let eye = frozen.frame.eye;
    let colour = palette::for_bevy(GOLD);
    strip(&mut through, &globe, circle(&horizon, CIRCLE_STEPS), colour);
    // The cone runs on past the circle, and the plane is shown as a square round it.
    for point in circle(&horizon, CONE_LINES).skip(1) {
        strip(
            &mut solid,
            &globe,
            [eye, eye.lerp(point, CONE_REACH)],
            colour.with_alpha(LIGHT),
        );
        strip(&mut through, &globe, [eye, point], colour.with_alpha(GHOST));
    }
    let centre = circle(&horizon, 4).skip(1).sum::<DVec3>() / 4.0;
    strip(
        &mut through,
        &globe,
        circle(&horizon, 4).map(|point| centre.lerp(point, PLANE_REACH)),
        colour.with_alpha(LIGHT),
    );

    draw_occluder(&mut through, &globe, horizon.occluder().radii(), seen.eye());
}

/// A graticule on its near side, finer when seen from close by.
fn draw_occluder(lines: &mut Gizmos<Through>, globe: &Globe, radii: DVec3, eye: Ecef) {
    /// Degrees between lines, under and over a height in metres.
    const FINE: f64 = 5.0;
    const COARSE: f64 = 15.0;
    const FAR_UP: f64 = 3e6;
    const LINES_EACH_SIDE: i32 = 6;
    const STEPS_PER_CELL: i32 = 4;
    let below = Ellipsoid::WGS84.to_geodetic(eye);
    let spacing = if below.height > FAR_UP { COARSE } else { FINE };
    let at = |east: i32, north: i32| {
        let degrees = |middle: f64, steps: i32| {
            ((middle / spacing).round() + f64::from(steps) / f64::from(STEPS_PER_CELL)) * spacing
        };
        Geodetic::new(degrees(below.lon, east), degrees(below.lat, north), 0.0)
            .local_frame()
            .up
            * radii
    };
    let faces_us = |point: &DVec3| (*point / radii).dot(eye.0 / radii) > 1.0;
    let reach = LINES_EACH_SIDE * STEPS_PER_CELL;
    for line in (-reach..=reach).step_by(STEPS_PER_CELL as usize) {
        for step in -reach..reach {
            let of_meridian = [at(line, step), at(line, step + 1)];
            let of_parallel = [at(step, line), at(step + 1, line)];
            for ends in [of_meridian, of_parallel]
                .into_iter()
                .filter(|ends| ends.iter().all(faces_us))
            {
                strip(lines, globe, ends, Color::WHITE.with_alpha(GHOST));
            }
        }
    }
}

fn draw_box<G: GizmoConfigGroup>(
    lines: &mut Gizmos<G>,
    globe: &Globe,
    bounds: &OrientedBox,
    colour: Color,
) {
    for (corner, axis) in (0..8)
        .flat_map(|corner| [1, 2, 4].map(|axis| (corner, axis)))
        .filter(|(corner, axis)| corner & axis == 0)
    {
        let [from, to] =
            [corner, corner | axis].map(|corner| globe.relative(Ecef(bounds.corner(corner))));
        lines.line(from, to, colour);
    }
}

fn draw_tile_aids(
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut solid: Gizmos<Solid>,
    mut through: Gizmos<Through>,
) {
    let Some(view) = globe.culled_for else { return };
    if let Some(picked) = &lab.explanation {
        draw_box(
            &mut through,
            &globe,
            &picked.bounds,
            Color::WHITE.with_alpha(MEDIUM),
        );
        picked.occludee.iter().for_each(|point| {
            marker(
                &mut through,
                &globe,
                point.position,
                PICKED_MARKER,
                Color::WHITE,
            )
        });
    }
    let bounds = lab.aids.contains(&DebugDrawing::Bounds);
    let occludees = lab.aids.contains(&DebugDrawing::Occludees);
    if !(bounds || occludees) {
        return;
    }

    for stop in globe
        .selection()
        .stops
        .iter()
        .filter(|stop| stop.verdict != Verdict::Frustum)
    {
        let Some(tile) = globe
            .tree()
            .explain(*stop, globe.selection(), &view, globe.rules())
        else {
            continue;
        };
        let colour = palette::for_bevy(palette::of(stop.verdict)).lighter(FAINT);
        if bounds && (stop.verdict == Verdict::Drawn || lab.frozen.is_some()) {
            draw_box(&mut solid, &globe, &tile.bounds, colour);
        }
        if let Some(point) = tile.occludee.filter(|_| occludees) {
            marker(
                &mut through,
                &globe,
                point.position,
                OCCLUDEE_MARKER,
                colour,
            );
        }
    }
}

/// A hidden tile is never loaded, so while culling is frozen its box stands for it.
fn draw_model_boxes(
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut solid: Gizmos<Solid>,
    mut through: Gizmos<Through>,
) {
    let models = globe.models();
    let colour = |verdict| palette::for_bevy(palette::of(verdict)).lighter(FAINT);
    if let Some(bounds) = lab
        .picked_model
        .as_ref()
        .and_then(|picked| models.bounds_of(picked.key))
    {
        draw_box(
            &mut through,
            &globe,
            &bounds,
            Color::WHITE.with_alpha(MEDIUM),
        );
    }
    if is_watched_from_outside(&globe, &lab) {
        for (stop, bounds) in models.culled_boxes() {
            draw_box(&mut solid, &globe, &bounds, colour(stop.verdict));
        }
    }
    if lab.aids.contains(&DebugDrawing::Bounds) {
        for bounds in models
            .selection
            .drawn()
            .filter_map(|key| models.bounds_of(key))
        {
            draw_box(&mut solid, &globe, &bounds, colour(Verdict::Drawn));
        }
    }
}

/// Most of these tiles are not loaded unless the mode is sphere, so they are outlined, not tinted.
fn draw_difference(globe: Res<Globe>, lab: Res<Lab>, mut through: Gizmos<Through>) {
    for region in lab.difference.iter().map(|id| id.region()) {
        let height = globe
            .height_at(region.centre().lon, region.centre().lat)
            .unwrap_or(0.0);
        let outline = [
            (0.0, 0.0),
            (0.5, 0.0),
            (1.0, 0.0),
            (1.0, 0.5),
            (1.0, 1.0),
            (0.5, 1.0),
            (0.0, 1.0),
            (0.0, 0.5),
            (0.0, 0.0),
        ];
        let points = outline.map(|(u, v)| {
            Ellipsoid::WGS84
                .to_ecef(region.at(u, v).at_height(height))
                .0
        });
        strip(
            &mut through,
            &globe,
            points,
            palette::for_bevy(palette::DIFFERENCE),
        );
    }
}

fn draw_skyline(globe: Res<Globe>, lab: Res<Lab>, mut through: Gizmos<Through>) {
    if !lab.aids.contains(&DebugDrawing::Skyline) {
        return;
    }
    let Some(finished_skyline) = &globe.visibility().finished_skyline else {
        return;
    };
    for run in finished_skyline
        .crest()
        .split(Option::is_none)
        .filter(|run| run.len() > 1)
    {
        let points = run.iter().flatten().map(|point| point.0);
        strip(
            &mut through,
            &globe,
            points,
            palette::for_bevy([255, 150, 215]),
        );
    }
}
