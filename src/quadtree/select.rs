//! The traversal: from the roots, near to far, testing four siblings at a time.

use glam::DVec3;
use wide::{f32x4, f64x4};

use super::{
    Culling, Quadtree, Selection, Stop, Verdict,
    selection::Held,
    tree::{Node, Quad},
};
use crate::{
    cull::{ALL_PLANES, Frustum, Horizon, Occluder, View},
    geodesy::Ecef,
    terrain::floor_scale,
};

/// For each four-bit mask, the same as SIMD lanes.
const LANE_MASKS: [f32x4; 16] = {
    let (mut masks, mut index) = ([[0.0; 4]; 16], 0);
    while index < 64 {
        masks[index / 4][index % 4] = f32::from_bits(if (index / 4) >> (index % 4) & 1 == 1 {
            u32::MAX
        } else {
            0
        });
        index += 1;
    }
    let (mut lanes, mut mask) = ([f32x4::ZERO; 16], 0);
    while mask < 16 {
        lanes[mask] = f32x4::from_array(masks[mask]);
        mask += 1;
    }
    lanes
};

struct Traversal<'a> {
    quads: &'a mut [Quad],
    nodes: &'a [Node],
    out: &'a mut Selection,
    /// What to mark quads with; `None` leaves their age alone.
    clock: Option<u32>,
    eye: DVec3,
    /// The eye's longitude and latitude.
    place: [f32; 2],
    /// A tile is refined within this many times its geometric error.
    reach: f32,
    frustum: Frustum,
    /// The index of the occluder's shape, and the occluder at its full size.
    occluder: Option<(usize, Occluder)>,
    floor: u8,
    horizon: Horizon,
    uses_skyline: bool,
}

impl Quadtree {
    /// Chooses the tiles for a view, and marks those it depends on as in use.
    pub fn select(
        &mut self,
        view: &View,
        culling: Culling,
        max_screen_error: f64,
        out: &mut Selection,
    ) {
        self.traverse(view, culling, max_screen_error, Some(self.clock), out);
    }

    /// The same, as a question only: nothing is kept from eviction for it.
    pub fn peek(
        &mut self,
        view: &View,
        culling: Culling,
        max_screen_error: f64,
        out: &mut Selection,
    ) {
        self.traverse(view, culling, max_screen_error, None, out);
    }

    fn traverse(
        &mut self,
        view: &View,
        culling: Culling,
        max_screen_error: f64,
        clock: Option<u32>,
        out: &mut Selection,
    ) {
        out.clear();
        let position = self.ellipsoid.to_geodetic(view.eye());
        let occluder = culling
            .shape()
            .map(|shape| (shape as usize, shape.occluder(&self.ellipsoid)));
        let mut walk = Traversal {
            quads: &mut self.quads,
            nodes: &self.nodes,
            out,
            clock,
            eye: view.frame.eye,
            place: [position.lon as f32, position.lat as f32],
            reach: (view.focal / max_screen_error) as f32,
            frustum: Frustum::new(view),
            occluder,
            floor: 0,
            horizon: occluder
                .map_or(Occluder::sphere(&self.ellipsoid), |(_, occluder)| occluder)
                .horizon(view.eye()),
            uses_skyline: false,
        };
        let (beneath, missing) = walk.descend_beneath_eye(position.lon, position.lat);
        let ground = beneath
            .and_then(|node| walk.nodes[node].tile.as_ref())
            .map(|tile| tile.height_at(position.lon, position.lat));
        walk.out.is_underground =
            ground.is_none_or(|ground| position.height < ground * self.exaggeration);
        walk.out.knows_ground = missing.is_none() && beneath.is_some_and(|node| node >= 4);
        walk.occluder = occluder.filter(|_| !walk.out.is_underground);
        if let (Some(node), Some((shape, _)), true) =
            (beneath, walk.occluder, position.height < 1.0)
        {
            walk.lower_floor(walk.quads[node / 4].occludees[shape].floors[node % 4]);
        }
        walk.uses_skyline = culling == Culling::Terrain && !walk.out.is_underground;
        if walk.uses_skyline {
            walk.out.skyline.reset(view, self.ellipsoid.radii());
        }
        walk.visit(
            0,
            0b11,
            if culling == Culling::None {
                0
            } else {
                ALL_PLANES
            },
            f32::INFINITY,
        );
        walk.release_held();

        (walk.out.horizon, walk.out.floor) = (walk.occluder.map(|_| walk.horizon), walk.floor);
        if let Some(id) = missing.map(|node| self.id(node)) {
            out.wanted.retain(|(_, wanted)| *wanted != id);
            out.wanted.push((f32::INFINITY, id));
        }
        out.visited += out.stops.len();
        out.wanted
            .sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
}

impl Traversal<'_> {
    /// The deepest tile under the eye that the view's detail calls for, and the one to load if it is not deep enough.
    /// It is wanted even when out of the picture: it tells whether the eye is underground, and keeps cameras above it.
    fn descend_beneath_eye(&mut self, lon: f64, lat: f64) -> (Option<usize>, Option<usize>) {
        let deepest = crate::geodesy::Tiling::Geographic
            .locate(crate::geodesy::MAX_LEVEL, lon, lat)
            .0;
        let (mut index, mut loaded) = (0, None);
        loop {
            let quad = &mut self.quads[index];
            quad.used = self.clock.unwrap_or(quad.used);
            let lane = deepest.ancestor(quad.first.level).quadrant();
            if quad.loaded >> lane & 1 == 0 {
                return (loaded, Some(index * 4 + lane));
            }
            loaded = Some(index * 4 + lane);
            let distance = quad
                .boxes
                .distances(&quad.boxes.offsets(self.eye))
                .as_array()[lane];
            if quad.children[lane] == 0 || distance > quad.error * self.reach {
                return (loaded, None);
            }
            index = quad.children[lane] as usize;
        }
    }

    /// The occluder must stay under any ground that a sight line in the picture can pass over.
    #[inline]
    fn lower_floor(&mut self, floor: u8) {
        if floor > self.floor
            && let Some((_, occluder)) = self.occluder
        {
            (self.floor, self.horizon) = (
                floor,
                occluder.shrunk(floor_scale(floor)).horizon(Ecef(self.eye)),
            );
        }
    }

    /// Tests again whatever was hidden by a higher occluder than the final one. That may lower it further.
    fn release_held(&mut self) {
        let mut next = 0;
        while let Some(&held) = self.out.held.get(next) {
            next += 1;
            if held.floor != self.floor {
                self.out.held.swap_remove(next - 1);
                self.visit(
                    held.quad as usize,
                    1 << held.lane,
                    held.planes,
                    held.parent_excess,
                );
                next = if self.out.held[..next - 1]
                    .iter()
                    .any(|held| held.floor != self.floor)
                {
                    0
                } else {
                    next - 1
                };
            }
        }
        for index in 0..self.out.held.len() {
            let held = self.out.held[index];
            self.stop(
                held.quad as usize,
                held.lane.into(),
                Verdict::Horizon,
                held.parent_excess,
            );
        }
    }

    #[inline]
    fn stop(&mut self, index: usize, lane: usize, verdict: Verdict, parent_excess: f32) {
        let quad = &self.quads[index];
        self.out.counts.add(verdict);
        self.out.stops.push(Stop {
            id: quad.id(lane),
            verdict,
            loaded: quad.loaded >> lane & 1 == 1,
            parent_excess,
        });
    }

    /// Visits the tiles of a quad that are in the mask `lanes`. Their parent straddled the frustum's `planes`.
    fn visit(&mut self, index: usize, lanes: u32, planes: u8, parent_excess: f32) {
        let quad = &mut self.quads[index];
        quad.used = self.clock.unwrap_or(quad.used);
        let quad = &*quad;
        self.out.bytes += if lanes.count_ones() > 1 {
            quad.bytes
        } else {
            0
        };

        let (offsets, reach) = (quad.boxes.offsets(self.eye), quad.error * self.reach);
        let distances = quad.boxes.distances(&offsets);
        let refined =
            distances.simd_le(f32x4::splat(reach)).to_bitmask() & u32::from(quad.refinable);
        // A tile that is drawn as it is has exact bounds. Any other must allow for ground that is yet to come.
        let padded = (refined | u32::from(!quad.loaded)) & 15;
        let is_padded = |lane: usize| (padded >> lane & 1) as usize;
        let (outside, straddled) = match planes {
            0 => (0, [0; 4]),
            _ => self.frustum.test_four(
                &quad.boxes,
                &offsets,
                &quad.boxes.halves(LANE_MASKS[padded as usize]),
                planes,
            ),
        };
        let (mut hidden, mut floors, mut floors_under_tops, floor) =
            (0, [0; 4], [[0; 4]; 2], self.floor);
        if let Some((shape, _)) = self.occluder {
            let four = &quad.occludees[shape];
            let choices = &four.distances[usize::from(floor)];
            let far = f64x4::from_array(
                [0, 1, 2, 3].map(|lane| choices[is_padded(lane)].as_array()[lane]),
            );
            hidden = self.horizon.hides_four([
                four.directions[0] * far,
                four.directions[1] * far,
                four.directions[2] * far,
            ]);
            (floors, floors_under_tops) = (four.floors, four.floors_under_tops);
        }
        let occluding = if self.uses_skyline {
            u32::from(quad.solid) & !quad.boxes.overlooked(&offsets, quad.steepness)
        } else {
            0
        };

        let east = self.place[0] - quad.middle[0];
        let nearest = usize::from((east > 0.0) != (east.abs() > 180.0))
            | usize::from(self.place[1] < quad.middle[1]) << 1;
        for lane in [nearest, nearest ^ 1, nearest ^ 2, nearest ^ 3] {
            let is = |mask: u32| mask >> lane & 1 == 1;
            if !is(lanes) {
                continue;
            }
            if is(hidden & !outside) {
                self.out.held.push(Held {
                    quad: index as u32,
                    lane: lane as u8,
                    floor,
                    planes,
                    parent_excess,
                });
            } else if is(outside)
                || self.is_behind_terrain(
                    index * 4 + lane,
                    is_padded(lane),
                    is(occluding & !refined),
                )
            {
                // A sight line that is under this tile's top, yet misses it, is underground or blocked already.
                self.lower_floor(floors_under_tops[is_padded(lane)][lane]);
                self.stop(
                    index,
                    lane,
                    if is(outside) {
                        Verdict::Frustum
                    } else {
                        Verdict::Terrain
                    },
                    parent_excess,
                );
            } else if is(refined) {
                self.out.visited += 1;
                self.visit(
                    self.quads[index].children[lane] as usize,
                    15,
                    straddled[lane],
                    reach / distances.as_array()[lane],
                );
            } else {
                let quad = &self.quads[index];
                self.out.triangles += quad.triangles[lane] as usize;
                if is(padded) {
                    self.out.wanted.push((
                        quad.error / (distances.as_array()[lane] + 1.0),
                        quad.id(lane),
                    ));
                }
                self.lower_floor(floors[lane]);
                self.stop(index, lane, Verdict::Drawn, parent_excess);
            }
        }
    }

    /// Tests a tile against the skyline. If it shows and `occludes`, it joins the skyline.
    #[inline]
    fn is_behind_terrain(&mut self, node: usize, padded: usize, occludes: bool) -> bool {
        if !self.uses_skyline {
            return false;
        }
        let (
            Node {
                footprint, margins, ..
            },
            skyline,
        ) = (&self.nodes[node], &mut self.out.skyline);
        let shows = skyline.plainly_shows(footprint, margins[padded]);
        if shows && !occludes {
            return false;
        }
        skyline.sight(footprint, margins[padded]);
        let is_hidden = !shows && skyline.hides(footprint, margins[padded]);
        if occludes && !is_hidden {
            skyline.raise(footprint);
        }
        is_hidden
    }
}
