//! Builds the walls and flat roofs of one tile's footprints.

use std::{collections::BTreeSet, sync::Arc};

use earcut::Earcut;
use glam::{DAffine3, DVec2, DVec3};

use super::parts::signed_area;
use crate::{
    format::{
        footprint::Footprint,
        model::{Column, Geometry, Instance, Material, Model, Primitive, PropertyTable},
    },
    geodesy::{
        Ellipsoid, Geodetic, HeightRange,
        plane::{Extent, keep_where},
    },
};

/// Walls reach this many metres under the ground, since the ground is drawn more coarsely from further off.
pub const FOUNDATION: f32 = 8.0;
/// The heights in metres of a building with no tags: a house, or a shed if it covers fewer square metres than this.
pub const HOUSE_HEIGHT: f32 = 8.0;
const SHED_HEIGHT: f32 = 3.0;
const SHED_AREA: f64 = 40.0;
/// On a slope, a roof stays this many metres above the highest ground.
pub const MIN_EAVES: f32 = 2.0;
const METRES_PER_DEGREE: f64 = 111_320.0;
/// A side within this many degrees of a tile's edge is a cut, and has no wall.
const ON_EDGE: f64 = 1e-9;
const MAX_PROPERTIES: usize = 64;
/// sRGB. Walls darken towards the ground, where less of the sky reaches.
const WALL_TOP: [u8; 4] = [226, 219, 205, 255];
const WALL_BOTTOM: [u8; 4] = [158, 152, 143, 255];
const ROOFS: [[u8; 4]; 4] = [
    [158, 122, 106, 255],
    [146, 138, 132, 255],
    [168, 140, 120, 255],
    [134, 126, 124, 255],
];

/// Where a tile's buildings go.
pub struct Site<'a> {
    /// The ground's height at each vertex of each footprint, in order.
    pub ground: &'a [f32],
    /// The rectangle to clip to, if the neighbouring tiles have the rest.
    pub clip: Option<Extent>,
}

/// A vertex of a footprint: longitude, latitude and the ground's height.
type Corner = DVec3;

/// How high a building's roof and base are over each corner.
#[derive(Clone, Copy)]
struct Elevation {
    /// The ground that the heights count from. `None` for a building that a tile's edge cuts: it follows the ground,
    /// so that its two halves meet.
    datum: Option<f64>,
    height: f64,
    min_height: f64,
}

struct MeshBuilder {
    origin: DVec3,
    clip: Option<Extent>,
    geometry: Geometry,
    feature_id: u32,
    earcut: Earcut<f64>,
}

impl Elevation {
    fn new(footprint: &Footprint, outer: &[Corner], is_cut: bool) -> Self {
        let ring: Vec<_> = outer.iter().map(|corner| corner.truncate()).collect();
        let area =
            signed_area(&ring).abs() * METRES_PER_DEGREE.powi(2) * ring[0].y.to_radians().cos();
        let usual = if area < SHED_AREA && !is_cut {
            SHED_HEIGHT
        } else {
            HOUSE_HEIGHT
        };
        let height = footprint.height.unwrap_or(footprint.min_height + usual);
        let ground = HeightRange::of(outer.iter().map(|corner| corner.z as f32));
        let datum = ground
            .low
            .midpoint(ground.high)
            .max(ground.high + MIN_EAVES.min(height) - height);
        Self {
            datum: (!is_cut).then_some(datum.into()),
            height: height.into(),
            min_height: if footprint.min_height < height {
                footprint.min_height.into()
            } else {
                0.0
            },
        }
    }

    fn roof(self, corner: Corner) -> Corner {
        corner.with_z(self.datum.unwrap_or(corner.z) + self.height)
    }

    fn base(self, corner: Corner) -> Corner {
        if self.min_height > 0.0 {
            corner.with_z(self.datum.unwrap_or(corner.z) + self.min_height)
        } else {
            corner.with_z(corner.z - f64::from(FOUNDATION))
        }
    }
}

/// The part of a convex polygon that is inside a rectangle.
fn clipped(polygon: &[Corner], clip: Extent) -> Vec<Corner> {
    let depths: [&dyn Fn(Corner) -> f64; 4] = [
        &|corner| corner.x - clip.min.x,
        &|corner| clip.max.x - corner.x,
        &|corner| corner.y - clip.min.y,
        &|corner| clip.max.y - corner.y,
    ];
    depths.into_iter().fold(polygon.to_vec(), |polygon, depth| {
        keep_where(&polygon, depth)
    })
}

fn is_along_edge(from: DVec2, to: DVec2, clip: Extent) -> bool {
    let is_on = |edge: DVec2| ((from - edge).abs().max((to - edge).abs())).min_element() < ON_EDGE;
    is_on(clip.min) || is_on(clip.max)
}

impl MeshBuilder {
    fn vertex(&mut self, corner: Corner, colour: [u8; 4]) -> u32 {
        let position = Ellipsoid::WGS84
            .to_ecef(Geodetic::new(corner.x, corner.y, corner.z))
            .0;
        self.geometry
            .positions
            .push((position - self.origin).as_vec3());
        self.geometry.colours.push(colour);
        self.geometry.feature_ids.push(self.feature_id);
        self.geometry.positions.len() as u32 - 1
    }

    /// Adds a roof or a floor. Each triangle is clipped by itself, which no shape of hole can upset.
    fn cap(
        &mut self,
        corners: &[Corner],
        triangles: &[u32],
        colour: [u8; 4],
        clip: Option<Extent>,
    ) {
        let Some(clip) = clip else {
            let vertices: Vec<_> = corners
                .iter()
                .map(|corner| self.vertex(*corner, colour))
                .collect();
            self.geometry
                .indices
                .extend(triangles.iter().map(|index| vertices[*index as usize]));
            return;
        };
        for triangle in triangles.as_chunks::<3>().0 {
            let piece = clipped(&triangle.map(|index| corners[index as usize]), clip);
            let vertices: Vec<_> = piece
                .iter()
                .map(|corner| self.vertex(*corner, colour))
                .collect();
            for pair in vertices.windows(2).skip(1) {
                self.geometry
                    .indices
                    .extend([vertices[0], pair[0], pair[1]]);
            }
        }
    }

    /// Adds the walls along a line that has the building on its left.
    fn walls(&mut self, line: &[Corner], elevation: Elevation) {
        let mut edge = |corner: &Corner| {
            let base = self.vertex(elevation.base(*corner), WALL_BOTTOM);
            [base, self.vertex(elevation.roof(*corner), WALL_TOP)]
        };
        let edges: Vec<_> = line.iter().map(&mut edge).collect();
        for &[[base, top], [next_base, next_top]] in edges.array_windows() {
            self.geometry
                .indices
                .extend([base, next_base, next_top, base, next_top, top]);
        }
    }

    fn ring_walls(
        &mut self,
        ring: &[Corner],
        is_hole: bool,
        elevation: Elevation,
        clip: Option<Extent>,
    ) {
        let flat: Vec<_> = ring.iter().map(|corner| corner.truncate()).collect();
        let mut line = [ring, &ring[..1]].concat();
        if (signed_area(&flat) > 0.0) == is_hole {
            line.reverse();
        }
        let Some(clip) = clip else {
            return self.walls(&line, elevation);
        };
        for &[from, to] in line.array_windows() {
            let (start, end) = (from.truncate(), to.truncate());
            if let Some(ends) = clip.clip_segment(start, end)
                && !is_along_edge(ends[0], ends[1], clip)
            {
                let length = start.distance(end).max(f64::MIN_POSITIVE);
                self.walls(
                    &ends.map(|point| from.lerp(to, point.distance(start) / length)),
                    elevation,
                );
            }
        }
    }

    /// The anticlockwise triangles of a polygon.
    fn triangulate(&mut self, rings: &[Vec<Corner>], corners: &[Corner]) -> Vec<u32> {
        let ends = rings.iter().scan(0, |end, ring| {
            *end += ring.len() as u32;
            Some(*end)
        });
        let holes: Vec<u32> = ends.take(rings.len() - 1).collect();
        let flat = |corner: &Corner| (*corner - corners[0]).truncate() * METRES_PER_DEGREE;
        let mut triangles = Vec::new();
        self.earcut.earcut(
            corners.iter().map(|corner| flat(corner).to_array()),
            &holes,
            &mut triangles,
        );
        for triangle in triangles.as_chunks_mut::<3>().0 {
            if signed_area(&triangle.map(|index| flat(&corners[index as usize]))) < 0.0 {
                triangle.reverse();
            }
        }
        triangles
    }

    fn building(&mut self, footprint: &Footprint, rings: &[Vec<Corner>]) {
        let reaches_edge = |clip: &Extent| {
            let is_within =
                |point: DVec2| (point - clip.min).min(clip.max - point).min_element() > ON_EDGE;
            !rings[0].iter().all(|corner| is_within(corner.truncate()))
        };
        let clip = self.clip.filter(reaches_edge);
        let elevation = Elevation::new(footprint, &rings[0], clip.is_some());
        let corners = rings.concat();
        let mut triangles = self.triangulate(rings, &corners);
        // Parts may overlap at one height, and a cut building has two halves, so those have one colour.
        let is_plain = footprint.is_part || clip.is_some();
        let shade = if is_plain {
            0
        } else {
            (corners[0].x + corners[0].y).to_bits() % 251
        };
        let roof: Vec<_> = corners
            .iter()
            .map(|corner| elevation.roof(*corner))
            .collect();
        self.cap(&roof, &triangles, ROOFS[shade as usize % ROOFS.len()], clip);
        if elevation.min_height > 0.0 {
            let floor: Vec<_> = corners
                .iter()
                .map(|corner| elevation.base(*corner))
                .collect();
            triangles.reverse();
            self.cap(&floor, &triangles, WALL_BOTTOM, clip);
        }
        for (number, ring) in rings.iter().enumerate() {
            self.ring_walls(ring, number > 0, elevation, clip);
        }
    }
}

fn properties(footprints: &[Footprint]) -> PropertyTable {
    let all_tags = footprints.iter().flat_map(|footprint| &footprint.tags.0);
    let names: BTreeSet<_> = all_tags.map(|(name, _)| name).collect();
    let column = |name: &String| {
        let value = |footprint: &Footprint| {
            let tag = footprint.tags.0.iter().find(|(own, _)| own == name);
            tag.map(|(_, value)| value.clone()).unwrap_or_default()
        };
        (name.clone(), Column::of_texts(footprints.iter().map(value)))
    };
    let (first, rest): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| *name == "name");
    let columns = first
        .into_iter()
        .chain(rest)
        .take(MAX_PROPERTIES)
        .map(column)
        .collect();
    PropertyTable {
        columns,
        hierarchy: None,
    }
}

pub fn extrude(footprints: &[Footprint], site: &Site) -> Model {
    let Some(first) = footprints.iter().flat_map(Footprint::vertices).next() else {
        return Model::default();
    };
    let first = site.clip.map_or(first, |clip| clip.min.midpoint(clip.max));
    let origin = Ellipsoid::WGS84
        .to_ecef(Geodetic::new(first.x, first.y, site.ground[0].into()))
        .0;
    let mut builder = MeshBuilder {
        origin,
        clip: site.clip,
        geometry: Geometry::default(),
        feature_id: 0,
        earcut: Earcut::new(),
    };
    let mut ground = site.ground.iter();
    let mut on_ground = |ring: &Vec<DVec2>| -> Vec<Corner> {
        let heights = ring.iter().zip(&mut ground);
        heights
            .map(|(place, height)| place.extend((*height).into()))
            .collect()
    };
    for footprint in footprints {
        for polygon in &footprint.polygons {
            let rings: Vec<_> = polygon.iter().map(&mut on_ground).collect();
            builder.building(footprint, &rings);
        }
        builder.feature_id += 1;
    }
    let primitive = Primitive {
        geometry: builder.geometry,
        material: Material::default(),
        instances: vec![Instance::at(DAffine3::from_translation(origin))],
        properties: Some(Arc::new(properties(footprints))),
    };
    Model {
        primitives: vec![primitive],
        ..Model::default()
    }
}
