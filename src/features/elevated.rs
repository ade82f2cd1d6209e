//! Meshes for features above the ground: their lines, their faces, and the walls that extrude them.

use glam::DVec2;

use crate::{
    format::vector::{Outline, Rgba, Shape},
    geodesy::{Geodetic, HeightRange, longitude_near},
    layer::{ShownOverlay, sources::features::path::add_great_circle},
    terrain::{LineStyle, PolylineMesh},
};

/// A line is cut into steps of up to so many degrees, so that it follows the curve of the Earth.
const LONGEST_STEP: f64 = 0.25;
/// Subdivision stops at this many points in total, because it can multiply them by hundreds.
const MAX_SMOOTHED: usize = 2_000_000;
/// Walls extend below all terrain, which hides their lower part.
const WALL_BOTTOM: f64 = HeightRange::EARTH.low as f64;
/// A wall's minimum brightness, and the extra brightness when it faces the light.
const DIMMEST_WALL: f64 = 0.5;
const WALL_LIGHT: f64 = 0.35;
const LIGHT: DVec2 = DVec2::new(0.96, 0.28);

#[derive(Default)]
pub struct ElevatedMeshes {
    /// Opaque faces.
    pub solid: PolylineMesh,
    /// Translucent faces, and all lines.
    pub sheer: PolylineMesh,
    pub lines: PolylineMesh,
    /// Each line's positions, with the index of its feature.
    pub paths: Vec<(u32, Vec<Geodetic>)>,
    points: usize,
}

fn place(position: Geodetic) -> DVec2 {
    DVec2::new(position.lon, position.lat)
}

/// Subdivides a line, with no jump at the antimeridian. `so_far` counts the points made for earlier lines.
pub(super) fn smoothed(corners: &[Geodetic], is_planar: bool, so_far: usize) -> Vec<Geodetic> {
    let mut path = corners[..1].to_vec();
    let mut bends = Vec::new();
    for corner in &corners[1..] {
        let start = path[path.len() - 1];
        let end = DVec2::new(longitude_near(corner.lon, start.lon), corner.lat);
        if so_far + path.len() > MAX_SMOOTHED {
            path.push(Geodetic::new(end.x, end.y, corner.height));
            continue;
        }
        bends.clear();
        bends.push(place(start));
        if is_planar {
            bends.push(end);
        } else {
            add_great_circle(place(start), end, &mut bends);
        }
        let legs = (bends.len() - 1) as f64;
        for (leg, pair) in bends.windows(2).enumerate() {
            let steps = (pair[0].distance(pair[1]) / LONGEST_STEP).ceil().max(1.0);
            for share in (1..=steps as usize).map(|step| step as f64 / steps) {
                let at = pair[0].lerp(pair[1], share);
                let climb = (corner.height - start.height) * (leg as f64 + share) / legs;
                path.push(Geodetic::new(at.x, at.y, start.height + climb));
            }
        }
    }
    path
}

impl ElevatedMeshes {
    fn faces(&mut self, colour: Rgba) -> Option<&mut PolylineMesh> {
        match colour[3] {
            0 => None,
            u8::MAX => Some(&mut self.solid),
            _ => Some(&mut self.sheer),
        }
    }

    fn add_line(&mut self, path: &[Geodetic], line_style: LineStyle) {
        for pair in path.windows(2).filter(|_| line_style.width > 0.0) {
            self.lines.add_segment([pair[0], pair[1]], line_style, None);
        }
    }

    fn add_wall(&mut self, path: &[Geodetic], [red, green, blue, opacity]: Rgba) {
        for pair in path.windows(2) {
            let along =
                (place(pair[1]) - place(pair[0])) * DVec2::new(pair[0].lat.to_radians().cos(), 1.0);
            let brightness = DIMMEST_WALL + WALL_LIGHT * along.normalize_or_zero().dot(LIGHT).abs();
            let [red, green, blue] =
                [red, green, blue].map(|channel| (f64::from(channel) * brightness) as u8);
            let colour = [red, green, blue, opacity];
            let corners = [
                pair[0],
                pair[1],
                pair[0].at_height(WALL_BOTTOM),
                pair[1].at_height(WALL_BOTTOM),
            ];
            if let Some(mesh) = self.faces(colour) {
                mesh.add_face(&corners, &[0, 1, 2, 2, 1, 3], colour);
            }
        }
    }

    /// Triangulates a polygon in the tangent plane of its first corner, which also works at the poles.
    fn add_roof(&mut self, rings: &[Vec<Geodetic>], colour: Rgba) {
        let corners = rings.concat();
        let frame = corners[0].local_frame();
        let from_above = corners
            .iter()
            .map(|corner| corner.local_frame().up)
            .map(|up| [up.dot(frame.east), up.dot(frame.north)]);
        let mut hole_starts = vec![0];
        for ring in &rings[..rings.len() - 1] {
            hole_starts.push(hole_starts[hole_starts.len() - 1] + ring.len() as u32);
        }
        let mut triangles = Vec::new();
        earcut::Earcut::new().earcut(from_above, &hole_starts[1..], &mut triangles);
        if let Some(mesh) = self.faces(colour) {
            mesh.add_face(&corners, &triangles, colour);
        }
    }

    /// `corners` are the shape's positions, at their heights above the ellipsoid.
    pub(super) fn add(
        &mut self,
        shown: &ShownOverlay,
        feature: u32,
        shape: &Shape,
        mut corners: &[Geodetic],
    ) {
        let style = shown.overlay.feature(feature).style;
        let mut line_style = LineStyle {
            colour: shown.faded(style.line),
            width: style.width,
        };
        let fill = shown.faded(style.fill);
        let mut paths = Vec::new();
        match &shape.outline {
            Outline::Point(_) if shape.is_extruded => {
                self.add_line(&[corners[0], corners[0].at_height(WALL_BOTTOM)], line_style)
            }
            Outline::Point(_) => {}
            Outline::Line(_) => paths.push(smoothed(
                corners,
                shown.overlay.feature(feature).is_planar,
                self.points,
            )),
            Outline::Polygon(rings) => {
                for ring in rings {
                    let own;
                    (own, corners) = corners.split_at(ring.len());
                    paths.push(smoothed(
                        &[own, &own[..1]].concat(),
                        true,
                        self.points + paths.iter().map(Vec::len).sum::<usize>(),
                    ));
                }
                self.add_roof(&paths, fill);
                line_style.width *= f32::from(style.is_outlined);
            }
        }
        for path in paths {
            self.add_line(&path, line_style);
            if shape.is_extruded {
                self.add_wall(&path, fill);
            }
            self.points += path.len();
            self.paths.push((feature, path));
        }
    }
}
