//! The cull lab's line drawings: frustum, horizon, occluder, bounds, occludee points and skyline.

use std::f64::consts::TAU;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};

use super::{Lab, LabFindings};
use crate::{
    cull::Horizon,
    geodesy::{Ecef, Ellipsoid, Geodetic},
    navigation::Aid,
    quadtree::{Explanation, Verdict},
    viewer::{Globe, GlobeSystems, palette},
};

/// Lines that the ground hides.
#[derive(Default, Reflect, GizmoConfigGroup)]
struct Solid;

/// Lines that show through the ground: the horizon and its occluder lie under it.
#[derive(Default, Reflect, GizmoConfigGroup)]
struct Through;

pub fn plugin(app: &mut App) {
    // A bias of -1 would put lines exactly on the near plane, where rounding clips parts of them.
    let config = |width, depth_bias| GizmoConfig {
        line: GizmoLineConfig { width, ..default() },
        depth_bias,
        ..default()
    };
    let systems = (
        draw_frustum,
        draw_horizon,
        draw_tile_aids,
        draw_difference,
        draw_skyline,
    );
    app.insert_gizmo_config(Solid, config(1.6, 0.0))
        .insert_gizmo_config(Through, config(1.6, -0.9))
        .add_systems(
            Update,
            systems.in_set(GlobeSystems::Place).after(LabFindings),
        );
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

/// The lines meet at the frozen eye, so from there they would only be clutter.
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
    let eye = view.frame.eye;
    let radius = Ellipsoid::WGS84.radii().z;
    let length = (eye.length_squared() - radius * radius).max(4e10).sqrt();
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO]
        .map(|corner| eye + view.ray(corner * view.size) * length);
    for outline in corners[1..]
        .iter()
        .map(|corner| vec![eye, *corner])
        .chain([corners.to_vec()])
    {
        strip(&mut solid, &globe, outline.clone(), Color::WHITE);
        strip(&mut through, &globe, outline, Color::WHITE.with_alpha(0.12));
    }
    marker(&mut through, &globe, view.eye(), 0.008, Color::WHITE);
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
    let eye = frozen.frame.eye;
    let colour = palette::for_bevy([255, 214, 140]);
    strip(&mut through, &globe, circle(&horizon, 128), colour);
    // The cone runs on past the circle, and the plane is shown as a square round it.
    for point in circle(&horizon, 16).skip(1) {
        strip(
            &mut solid,
            &globe,
            [eye, eye.lerp(point, 1.35)],
            colour.with_alpha(0.22),
        );
        strip(&mut through, &globe, [eye, point], colour.with_alpha(0.04));
    }
    let centre = circle(&horizon, 4).skip(1).sum::<DVec3>() / 4.0;
    strip(
        &mut through,
        &globe,
        circle(&horizon, 4).map(|point| centre.lerp(point, 1.6)),
        colour.with_alpha(0.2),
    );

    // The occluder is a graticule on its near side, finer when seen from close by.
    let radii = horizon.occluder().radii();
    let below = Ellipsoid::WGS84.to_geodetic(seen.eye());
    let spacing = if below.height > 3e6 { 15.0 } else { 5.0 };
    let snapped = |degrees: f64| (degrees / spacing).round() * spacing;
    let at = |east: f64, north: f64| {
        Geodetic::new(
            snapped(below.lon) + east * spacing,
            snapped(below.lat) + north * spacing,
            0.0,
        )
        .local_frame()
        .up * radii
    };
    let faces_us = |point: &DVec3| (*point / radii).dot(seen.frame.eye / radii) > 1.0;
    for (line, step) in (-6..=6)
        .flat_map(|line| (-24..24).map(move |step| (f64::from(line), f64::from(step) / 4.0)))
    {
        for ends in [
            [at(line, step), at(line, step + 0.25)],
            [at(step, line), at(step + 0.25, line)],
        ] {
            if ends.iter().all(faces_us) {
                strip(&mut through, &globe, ends, Color::WHITE.with_alpha(0.04));
            }
        }
    }
}

fn draw_box<G: GizmoConfigGroup>(
    lines: &mut Gizmos<G>,
    globe: &Globe,
    tile: &Explanation,
    colour: Color,
) {
    for (corner, axis) in (0..8)
        .flat_map(|corner| [1, 2, 4].map(|axis| (corner, axis)))
        .filter(|(corner, axis)| corner & axis == 0)
    {
        let [from, to] =
            [corner, corner | axis].map(|corner| globe.relative(Ecef(tile.bounds.corner(corner))));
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
        draw_box(&mut through, &globe, picked, Color::WHITE.with_alpha(0.5));
        picked
            .occludee
            .iter()
            .for_each(|point| marker(&mut through, &globe, point.position, 0.01, Color::WHITE));
    }
    let bounds = lab.aids.contains(&Aid::Bounds);
    let occludees = lab.aids.contains(&Aid::Occludees);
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
        let colour = palette::for_bevy(palette::of(stop.verdict)).lighter(0.15);
        if bounds && (stop.verdict == Verdict::Drawn || lab.frozen.is_some()) {
            draw_box(&mut solid, &globe, &tile, colour);
        }
        if let Some(point) = tile.occludee.filter(|_| occludees) {
            marker(&mut through, &globe, point.position, 0.004, colour);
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
    let Some(panorama) = globe
        .visibility()
        .panorama
        .as_ref()
        .filter(|_| lab.aids.contains(&Aid::Skyline))
    else {
        return;
    };
    for run in panorama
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
