//! The result of one traversal.

use serde::{Deserialize, Serialize};

use crate::{
    cull::{FinishedSkyline, Frustum, Horizon, Planes, Skyline, Verdict, Visibility},
    geodesy::{Patch, TileId},
    terrain::{Floor, OccluderShape},
};

/// Which tests a tile must pass to be drawn.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Culling {
    /// Draw everything
    None,
    /// Skip tiles outside the viewport
    Frustum,
    /// Frustum, then the horizon of the largest sphere inside the Earth
    Sphere,
    /// Frustum, then the horizon of the ellipsoid
    Ellipsoid,
    /// Frustum, ellipsoid, then the skyline of nearer terrain
    #[default]
    Terrain,
}

impl Culling {
    pub(crate) const ALL: [Self; 5] = [
        Self::None,
        Self::Frustum,
        Self::Sphere,
        Self::Ellipsoid,
        Self::Terrain,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Frustum => "frustum",
            Self::Sphere => "sphere",
            Self::Ellipsoid => "ellipsoid",
            Self::Terrain => "terrain",
        }
    }

    pub(crate) fn shape(self) -> Option<OccluderShape> {
        match self {
            Self::None | Self::Frustum => None,
            Self::Sphere => Some(OccluderShape::Sphere),
            Self::Ellipsoid | Self::Terrain => Some(OccluderShape::Ellipsoid),
        }
    }

    /// The horizon mode that this one is compared with.
    pub(crate) fn rival(self) -> Self {
        if self == Self::Sphere {
            Self::Ellipsoid
        } else {
            Self::Sphere
        }
    }
}

/// A tile at which the traversal stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Which tile.
    pub id: TileId,
    /// Whether to draw it and, if not, why.
    pub verdict: Verdict,
    /// If it is to be drawn but is not loaded, draw this quarter of its parent instead.
    pub loaded: bool,
    /// The tile `id`, unless the tree joins tiles near the poles.
    pub(crate) patch: Patch,
    /// The parent's screen error divided by the maximum: 1 when the parent has only just been refined.
    pub(crate) parent_excess: f32,
}

/// How many tiles or objects got each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts([usize; 4]);

impl Counts {
    /// How many got this verdict.
    pub fn of(&self, verdict: Verdict) -> usize {
        self.0[verdict as usize]
    }

    /// How many there are in all.
    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    #[inline]
    pub(crate) fn add(&mut self, verdict: Verdict) {
        self.add_many(verdict, 1);
    }

    #[inline]
    pub(crate) fn add_many(&mut self, verdict: Verdict, count: usize) {
        self.0[verdict as usize] += count;
    }
}

/// The state that a parent passes to its children in a traversal.
#[derive(Clone, Copy)]
pub(super) struct ParentState {
    /// The frustum's planes that cut the parent.
    pub planes: Planes,
    /// See [`Stop::parent_excess`].
    pub excess: f32,
}

/// A horizon-culled tile, which must be retested if the occluder is lowered.
#[derive(Clone, Copy)]
pub(super) struct HorizonCulledTile {
    pub stop: Stop,
    pub floor: Floor,
    pub planes: Planes,
}

/// A tile to load.
#[derive(Clone, Copy, Debug)]
pub struct MissingTile {
    pub patch: Patch,
    /// The load priority: the geometric error divided by the distance.
    pub urgency: f32,
    /// The tile's position in traversal order. Only earlier tiles can change whether it is needed.
    pub turn: u32,
}

/// The tiles chosen for one view. Its buffers are reused, so selecting allocates nothing once they have grown.
#[derive(Clone, Default)]
pub struct Selection {
    pub(crate) stops: Vec<Stop>,
    pub(crate) counts: Counts,
    pub(crate) visited: usize,
    pub(crate) triangles: usize,
    /// The memory of the tiles that this selection depends on.
    pub(crate) bytes: usize,
    /// How many of the drawn tiles are polar slivers.
    pub(crate) slivers: usize,
    /// Most urgent first.
    pub(crate) wanted: Vec<MissingTile>,
    /// The tiles whose children this selection depends on. Some are listed twice.
    pub(crate) descended: Vec<Patch>,
    /// The tile that is needed only because it is under the eye.
    pub(super) under_eye: Option<Patch>,
    /// `None` if the mode has no horizon test or the eye is underground.
    pub(crate) horizon: Option<Horizon>,
    pub(crate) floor: Floor,
    pub(crate) is_underground: bool,
    /// Whether the ground under the eye has loaded in full detail.
    pub(crate) knows_ground: bool,
    /// `None` if the mode has no frustum test.
    pub(super) frustum: Option<Frustum>,
    /// Whether the skyline is valid for this view: only in terrain mode, with the eye above ground.
    pub(super) uses_skyline: bool,
    pub(super) skyline: Skyline,
    pub(super) held: Vec<HorizonCulledTile>,
}

impl Selection {
    /// Every tile at which the traversal stopped. Together they cover the globe once.
    pub fn stops(&self) -> &[Stop] {
        &self.stops
    }

    /// How many stops got each verdict.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The tiles to load next, most urgent first: the nearest and the coarsest.
    pub fn wanted(&self) -> impl Iterator<Item = TileId> {
        self.wanted.iter().map(|want| want.patch.id)
    }

    /// The view's culling tests, for objects other than tiles.
    pub fn visibility(&self) -> Visibility {
        Visibility {
            frustum: self.frustum.clone(),
            horizon: self.horizon,
            finished_skyline: self
                .uses_skyline
                .then(|| FinishedSkyline::new(&self.skyline)),
        }
    }

    pub(crate) fn drawn(&self) -> usize {
        self.counts.of(Verdict::Drawn)
    }

    pub(super) fn clear(&mut self) {
        self.stops.clear();
        self.wanted.clear();
        self.descended.clear();
        self.held.clear();
        self.counts = Counts::default();
        self.visited = 0;
        self.triangles = 0;
        self.bytes = 0;
        self.slivers = 0;
    }

    #[inline]
    pub(super) fn add(&mut self, stop: Stop) {
        self.counts.add(stop.verdict);
        self.stops.push(stop);
    }

    pub(super) fn finish(&mut self) {
        self.visited += self.stops.len();
        self.wanted
            .sort_unstable_by(|a, b| b.urgency.total_cmp(&a.urgency).then(a.patch.cmp(&b.patch)));
    }
}
