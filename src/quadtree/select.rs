//! The traversal: from the roots, near to far, testing four siblings at a time. `docs/culling.md` explains it.
//!
//! It only reads the tree. Whatever it learns is kept in the [`Selection`], which belongs to the view.

use glam::DVec3;
use wide::f32x4;

use super::{
    Culling, MissingTile, Quadtree, Selection, SelectionOptions, Stop, Verdict,
    fill_tiles::MIN_EXCESS,
    quad::Quad,
    rules::{RefineDistances, SLIVER},
    selection::{HorizonCulledTile, ParentState},
    tree::Slot,
};
use crate::{
    cull::{Fit, Frustum, Horizon, LANES, Lanes, Occluder, Planes, View, within_reach},
    geodesy::{Ecef, Geodetic, Patch, deepest_tile_at},
    terrain::{Floor, OccluderShape},
};

/// An eye below this many metres may be inside the occluder before it is lowered.
const INSIDE_OCCLUDER: f64 = 1.0;

/// The horizon test. Its occluder is lowered as the traversal finds lower terrain.
#[derive(Clone, Copy)]
struct HorizonTest {
    shape: OccluderShape,
    /// The occluder before lowering.
    occluder: Occluder,
    floor: Floor,
    horizon: Horizon,
}

/// The results of the SIMD tests on one quad.
struct QuadResults {
    distances: f32x4,
    /// The distance within which a tile is refined.
    reach: f32,
    refined: Lanes,
    /// The lanes that use padded bounds. Only a tile that is drawn without refining uses exact ones.
    padded: Lanes,
    outside: Lanes,
    straddled: [Planes; LANES],
    behind_horizon: Lanes,
    /// The floor at which the horizon was tested.
    floor: Floor,
    /// The tiles that, if drawn, can hide others.
    occluding: Lanes,
}

/// The terrain under the eye, at the view's level of detail.
struct GroundUnderEye<'a> {
    finest: Option<Slot<'a>>,
    /// The tile to load if `finest` is not deep enough.
    missing: Option<Patch>,
}

struct Traversal<'a> {
    tree: &'a Quadtree,
    out: &'a mut Selection,
    eye: DVec3,
    eye_lon: f32,
    eye_lat: f32,
    reaches: RefineDistances,
    frustum: Frustum,
    horizon_test: Option<HorizonTest>,
}

impl Quadtree {
    /// Chooses the tiles for a view.
    pub fn select(&self, view: &View, rules: SelectionOptions, out: &mut Selection) {
        let _span = tracing::debug_span!("select").entered();
        out.clear();
        let position = self.planet.ellipsoid.to_geodetic(view.eye());
        let mut walk = Traversal {
            tree: self,
            out,
            eye: view.frame.eye,
            eye_lon: position.lon as f32,
            eye_lat: position.lat as f32,
            reaches: rules.reaches(view),
            frustum: Frustum::new(view),
            horizon_test: None,
        };

        let under_eye = walk.find_ground(position);
        if !walk.out.is_underground {
            walk.begin_horizon_test(rules.culling, position, &under_eye);
        }
        walk.begin_skyline(rules.culling, view);
        let planes = if rules.culling == Culling::None {
            Planes::NONE
        } else {
            Planes::ALL
        };
        walk.visit_whole(
            &self.roots,
            ParentState {
                planes,
                excess: f32::INFINITY,
            },
        );
        walk.release_held();

        walk.out.horizon = walk.horizon_test.map(|test| test.horizon);
        walk.out.floor = walk.floor();
        walk.out.frustum = (rules.culling != Culling::None).then_some(walk.frustum);
        out.finish();
    }
}

impl<'a> Traversal<'a> {
    /// Finds the terrain under the eye. It is loaded even when out of view, to tell whether the eye is underground
    /// and to keep the camera above it.
    fn find_ground(&mut self, eye: Geodetic) -> GroundUnderEye<'a> {
        let mut under_eye = GroundUnderEye {
            finest: None,
            missing: None,
        };
        for slot in self.tree.path(deepest_tile_at(eye.lon, eye.lat).into()) {
            if let Some(parent) = under_eye.finest {
                self.out.descended.push(parent.patch());
            }
            if slot.tile().is_none() {
                under_eye.missing = Some(slot.patch());
                break;
            }
            under_eye.finest = Some(slot);
            let Slot { quad, lane } = slot;
            let distance = quad
                .boxes
                .distances(&quad.boxes.offsets(self.eye))
                .as_array()[lane];
            if distance > self.reaches.of(quad.error, quad.narrowness) {
                break;
            }
        }

        let tile = under_eye.finest.and_then(Slot::tile);
        let ground =
            tile.map(|tile| tile.height_at(eye.lon, eye.lat) * self.tree.planet.exaggeration);
        self.out.is_underground = ground.is_none_or(|ground| eye.height < ground);
        self.out.knows_ground =
            under_eye.missing.is_none() && tile.is_some_and(|tile| tile.patch.level() > 0);
        self.out.under_eye = under_eye.missing;
        if let Some(patch) = under_eye.missing {
            self.out.wanted.push(MissingTile {
                patch,
                urgency: f32::INFINITY,
                turn: 0,
            });
        }
        under_eye
    }

    fn begin_horizon_test(&mut self, culling: Culling, eye: Geodetic, under_eye: &GroundUnderEye) {
        let Some(shape) = culling.shape() else { return };
        let occluder = shape.occluder(&self.tree.planet.ellipsoid);
        let horizon = occluder.horizon(Ecef(self.eye));
        self.horizon_test = Some(HorizonTest {
            shape,
            occluder,
            floor: Floor::default(),
            horizon,
        });
        if eye.height < INSIDE_OCCLUDER
            && let Some(Slot { quad, lane }) = under_eye.finest
        {
            self.sink_under_ground(quad, lane);
        }
    }

    fn begin_skyline(&mut self, culling: Culling, view: &View) {
        self.out.uses_skyline = culling == Culling::Terrain && !self.out.is_underground;
        if self.out.uses_skyline {
            self.out
                .skyline
                .reset(view, self.tree.planet.ellipsoid.radii());
        }
    }

    #[inline]
    fn floor(&self) -> Floor {
        self.horizon_test
            .as_ref()
            .map_or(Floor::default(), |test| test.floor)
    }

    /// Lowers the occluder below a drawn tile. It must stay under all terrain that a sight line can pass over.
    #[inline]
    fn sink_under_ground(&mut self, quad: &Quad, lane: usize) {
        if let Some(test) = &mut self.horizon_test {
            test.sink_to(quad.occludees[test.shape].floors[lane], self.eye);
        }
    }

    /// Lowers the occluder below a culled tile's block tops. That is enough: a sight line below them is already
    /// underground or blocked.
    #[inline]
    fn sink_under_tops(&mut self, quad: &Quad, lane: usize, fit: Fit) {
        if let Some(test) = &mut self.horizon_test {
            test.sink_to(
                quad.occludees[test.shape].floors_under_tops[lane][fit],
                self.eye,
            );
        }
    }

    #[inline]
    fn visit_whole(&mut self, quad: &Quad, parentage: ParentState) {
        self.out.bytes += quad.bytes;
        self.visit(quad, quad.present, parentage);
    }

    fn visit(&mut self, quad: &Quad, lanes: Lanes, parentage: ParentState) {
        let findings = self.test_four(quad, parentage.planes);

        for lane in quad.near_to_far(self.eye_lon, self.eye_lat) {
            if !lanes.has(lane) {
                continue;
            }
            let fit = Fit::padded_if(findings.padded.has(lane));
            if findings.outside.has(lane) {
                self.sink_under_tops(quad, lane, fit);
                self.out.add(stop(quad, lane, Verdict::Frustum, parentage));
            } else if findings.behind_horizon.has(lane) {
                let stop = stop(quad, lane, Verdict::Horizon, parentage);
                self.out.held.push(HorizonCulledTile {
                    stop,
                    floor: findings.floor,
                    planes: parentage.planes,
                });
            } else if self.is_under_skyline(quad, lane, fit, findings.occluding.has(lane)) {
                match fit {
                    Fit::Padded => self.sink_under_tops(quad, lane, fit),
                    // The skyline tested finer, lower tops than the blocks', so go below all the tile's terrain.
                    Fit::Exact => self.sink_under_ground(quad, lane),
                }
                self.out.add(stop(quad, lane, Verdict::Terrain, parentage));
            } else if findings.refined.has(lane) {
                self.refine(quad, lane, &findings);
            } else {
                self.draw(quad, lane, &findings, parentage);
            }
        }
    }

    #[inline]
    fn test_four(&self, quad: &Quad, planes: Planes) -> QuadResults {
        let offsets = quad.boxes.offsets(self.eye);
        let distances = quad.boxes.distances(&offsets);
        let reach = self.reaches.of(quad.error, quad.narrowness);
        let refined = within_reach(distances, reach) & quad.refinable;
        let padded = refined | !quad.loaded;
        let placings = self
            .frustum
            .test_four(&quad.boxes, &offsets, padded, planes);
        let behind_horizon = match &self.horizon_test {
            Some(test) => test
                .horizon
                .hides_four(quad.occludees[test.shape].points(test.floor, padded)),
            None => Lanes::NONE,
        };
        let occluding = if self.out.uses_skyline {
            quad.solid & !refined & !quad.boxes.overlooked(&offsets, quad.steepness)
        } else {
            Lanes::NONE
        };
        QuadResults {
            distances,
            reach,
            refined,
            padded,
            outside: placings.outside,
            straddled: placings.straddled,
            behind_horizon,
            floor: self.floor(),
            occluding,
        }
    }

    /// Whether the skyline hides a tile. A visible tile that `occludes` is added to the skyline.
    #[inline]
    fn is_under_skyline(&mut self, quad: &Quad, lane: usize, fit: Fit, occludes: bool) -> bool {
        self.out.uses_skyline
            && self
                .out
                .skyline
                .test_tile(&quad.footprints[lane], fit, occludes)
    }

    #[inline]
    fn refine(&mut self, quad: &Quad, lane: usize, findings: &QuadResults) {
        let Some(children) = &quad.children[lane] else {
            return;
        };
        self.out.visited += 1;
        self.out.descended.push(quad.patches[lane]);
        let excess = findings.reach / findings.distances.as_array()[lane];
        if quad.fill_tiles.has(lane) && excess < MIN_EXCESS {
            self.want(quad, lane, findings);
        }
        self.visit_whole(
            children,
            ParentState {
                planes: findings.straddled[lane],
                excess,
            },
        );
    }

    #[inline]
    fn draw(&mut self, quad: &Quad, lane: usize, findings: &QuadResults, parentage: ParentState) {
        if (!quad.loaded | quad.fill_tiles).has(lane) {
            self.want(quad, lane, findings);
        }
        self.out.triangles += quad.triangles[lane] as usize;
        self.out.slivers += usize::from(quad.narrowness >= SLIVER);
        self.sink_under_ground(quad, lane);
        self.out.add(stop(quad, lane, Verdict::Drawn, parentage));
    }

    fn want(&mut self, quad: &Quad, lane: usize, findings: &QuadResults) {
        let patch = quad.patches[lane];
        if self.out.under_eye == Some(patch) {
            return;
        }
        // Adding a metre keeps the priority finite for an eye inside the box.
        let urgency = quad.error / (findings.distances.as_array()[lane] + 1.0);
        let turn = self.out.wanted.len() as u32;
        self.out.wanted.push(MissingTile {
            patch,
            urgency,
            turn,
        });
    }

    /// Retests the tiles that were hidden before the occluder was last lowered. That may lower it further.
    fn release_held(&mut self) {
        let mut next = 0;
        while let Some(&held) = self.out.held.get(next) {
            let floor = self.floor();
            if held.floor == floor {
                next += 1;
                continue;
            }
            self.out.held.swap_remove(next);
            if let Some(Slot { quad, lane }) = self.tree.find(held.stop.patch) {
                let parentage = ParentState {
                    planes: held.planes,
                    excess: held.stop.parent_excess,
                };
                self.visit(quad, Lanes::only(lane), parentage);
            }
            if self.floor() != floor {
                next = 0;
            }
        }
        for index in 0..self.out.held.len() {
            self.out.add(self.out.held[index].stop);
        }
    }
}

impl HorizonTest {
    #[inline]
    fn sink_to(&mut self, floor: Floor, eye: DVec3) {
        if floor > self.floor {
            self.floor = floor;
            self.horizon = self.occluder.shrunk(floor.scale()).horizon(Ecef(eye));
        }
    }
}

#[inline]
fn stop(quad: &Quad, lane: usize, verdict: Verdict, parentage: ParentState) -> Stop {
    let patch = quad.patches[lane];
    Stop {
        id: patch.id,
        patch,
        verdict,
        loaded: quad.loaded.has(lane),
        parent_excess: parentage.excess,
    }
}
