//! A spatial tree of markers, so that a view visits few of them.
//!
//! Each node holds the most important marker of a region. Its two children split the region's other markers.

use glam::{DVec3, Vec3};

use super::{Elevation, Marker};
use crate::geodesy::{Ellipsoid, Geodetic};

#[derive(Clone, Copy)]
pub struct MarkerNode {
    /// The point of the ellipsoid under its marker, and the vertical there.
    pub foot: DVec3,
    pub up: Vec3,
    pub marker: u32,
    pub reach: f32,
    /// For the subtree: the number of markers, the metres to the furthest, and the largest absolute elevation.
    pub count: u32,
    pub radius: f32,
    pub tallest: f32,
}

pub struct MarkerSet {
    pub markers: Vec<Marker>,
    /// In depth-first order.
    pub(super) nodes: Vec<MarkerNode>,
}

impl MarkerNode {
    fn leaf((index, marker): (usize, &Marker)) -> Self {
        let up = Geodetic::new(marker.lon, marker.lat, 0.0).local_frame().up;
        let (Elevation::OverGround(metres) | Elevation::OverEllipsoid(metres)) = marker.elevation;
        Self {
            foot: Ellipsoid::WGS84.surface_with_normal(up),
            up: up.as_vec3(),
            marker: index as u32,
            reach: marker.reach,
            count: 1,
            radius: 0.0,
            tallest: metres.abs(),
        }
    }

    /// The indices of the node's children, given its own index.
    pub fn children(&self, own: usize) -> impl Iterator<Item = usize> + use<> {
        let rest = self.count as usize - 1;
        let first = (rest / 2 > 0).then_some(own + 1);
        first
            .into_iter()
            .chain((rest > 0).then_some(own + 1 + rest / 2))
    }
}

fn arrange(nodes: &mut [MarkerNode]) {
    let is_better = |a: &MarkerNode, b: &MarkerNode| {
        a.reach > b.reach || a.reach == b.reach && a.marker < b.marker
    };
    let best = (1..nodes.len()).fold(0, |best, at| {
        if is_better(&nodes[at], &nodes[best]) {
            at
        } else {
            best
        }
    });
    if nodes.len() < 2 {
        return;
    }
    nodes.swap(0, best);
    let (top, rest) = nodes.split_at_mut(1);
    let top = &mut top[0];
    let mut min = DVec3::MAX;
    let mut max = DVec3::MIN;
    let mut furthest_squared = 0.0_f64;
    for node in &*rest {
        min = min.min(node.foot);
        max = max.max(node.foot);
        furthest_squared = furthest_squared.max(node.foot.distance_squared(top.foot));
        top.tallest = top.tallest.max(node.tallest);
    }
    top.count += rest.len() as u32;
    top.radius = (furthest_squared.sqrt() as f32).next_up();
    let axis = (max - min).max_position();
    let half = rest.len() / 2;
    rest.select_nth_unstable_by(half, |a, b| a.foot[axis].total_cmp(&b.foot[axis]));
    let (first, second) = rest.split_at_mut(half);
    arrange(first);
    arrange(second);
}

impl MarkerSet {
    /// Whether this set starts with another's markers.
    pub fn extends(&self, other: &Self) -> bool {
        let is_same =
            |(a, b): (&Marker, &Marker)| a.name == b.name && (a.lon, a.lat) == (b.lon, b.lat);
        std::ptr::eq(self, other)
            || self.markers.len() > other.markers.len()
                && self.markers.iter().zip(&other.markers).all(is_same)
    }

    /// Among markers with the same range, the earlier has priority.
    pub fn new(markers: Vec<Marker>) -> Self {
        let mut nodes: Vec<_> = markers.iter().enumerate().map(MarkerNode::leaf).collect();
        arrange(&mut nodes);
        Self { markers, nodes }
    }
}
