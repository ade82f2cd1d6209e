//! Height and ray queries on the terrain as it is drawn.

use std::ops::Range;

use glam::DVec3;

use super::{Quadtree, SelectionOptions, quad::Quad, rules::RefineDistances};
use crate::{
    cull::{Fit, LANES, View},
    geodesy::{Ecef, deepest_tile_at, wrap_longitude},
    terrain::{Ray, Tile},
};

/// The tiles at one view's level of detail, including those that it culls.
pub struct DrawnGround<'a> {
    tree: &'a Quadtree,
    /// The eye and refinement distances that set the detail; `None` for the finest loaded tiles.
    detail: Option<(DVec3, RefineDistances)>,
}

impl Quadtree {
    /// Metres above the ellipsoid, exaggerated as drawn, from the finest loaded tile. `None` before the roots load.
    pub fn height_at(&self, lon: f64, lat: f64) -> Option<f64> {
        let lon = wrap_longitude(lon);
        let tile = self.finest_over(deepest_tile_at(lon, lat).into())?;
        Some(tile.height_at(lon, lat) * self.planet.exaggeration)
    }

    pub fn as_drawn(&self, view: Option<&View>, rules: SelectionOptions) -> DrawnGround<'_> {
        DrawnGround {
            tree: self,
            detail: view.map(|view| (view.frame.eye, rules.reaches(view))),
        }
    }
}

impl DrawnGround<'_> {
    pub fn tree(&self) -> &Quadtree {
        self.tree
    }

    /// Where a ray first meets the ground. `direction` is a unit vector.
    pub fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        let ray = Ray {
            origin: origin.0,
            direction,
        };
        let distance = self.cast(&ray, &self.tree.roots, None, f64::INFINITY)?;
        Some(Ecef(ray.at(distance)))
    }

    /// Whether any ground lies between two points.
    pub fn blocks(&self, from: DVec3, to: DVec3) -> bool {
        let (direction, length) = (to - from).normalize_and_length();
        let ray = Ray {
            origin: from,
            direction,
        };
        self.cast(&ray, &self.tree.roots, None, length).is_some()
    }

    fn is_refined(&self, quad: &Quad, lane: usize) -> bool {
        self.detail.as_ref().is_none_or(|(eye, reaches)| {
            let distances = quad.boxes.distances(&quad.boxes.offsets(*eye));
            distances.as_array()[lane] <= reaches.of(quad.error, quad.narrowness)
        })
    }

    /// The metres to the nearest ground in a quad, if that is within `limit`.
    fn cast(&self, ray: &Ray, quad: &Quad, parent: Option<&Tile>, mut limit: f64) -> Option<f64> {
        let planet = &self.tree.planet;
        // A ray that slips into the crack under a tile's edge meets its skirt.
        let skirt = f64::from(quad.error) * planet.exaggeration;
        let mut crossings: [Option<(usize, Range<f64>)>; LANES] = Default::default();
        for lane in quad.present.iter() {
            let mut bounds = quad.boxes.get(lane, Fit::Padded);
            bounds.centre -= bounds.axes[2] * skirt / 2.0;
            bounds.half.z += skirt / 2.0;
            crossings[lane] = bounds
                .crossing(ray.origin, ray.direction)
                .map(|stretch| (lane, stretch));
        }
        let entry = |crossing: &Option<(usize, Range<f64>)>| {
            crossing
                .as_ref()
                .map_or(f64::MAX, |(_, stretch)| stretch.start)
        };
        crossings.sort_unstable_by(|a, b| entry(a).total_cmp(&entry(b)));

        let mut nearest = None;
        for (lane, stretch) in crossings.into_iter().flatten() {
            if stretch.start > limit {
                break;
            }
            let own = quad.nodes[lane].tile.as_deref();
            let hit = match &quad.children[lane] {
                Some(children) if self.is_refined(quad, lane) => {
                    self.cast(ray, children, own, limit)
                }
                _ => own.or(parent).and_then(|tile| {
                    let part = quad.patches[lane].part_of(tile.patch);
                    ray.meet(
                        tile,
                        part,
                        stretch.start..stretch.end.min(limit),
                        planet.exaggeration,
                        &planet.ellipsoid,
                    )
                }),
            };
            if let Some(distance) = hit {
                limit = distance;
                nearest = hit;
            }
        }
        nearest
    }
}
