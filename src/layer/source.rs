//! What every kind of layer answers. Nothing above this module knows which kind it has.
//!
//! A source is used in two steps. [`Source::load`] waits for whatever lies under a region and gives an [`Excerpt`];
//! the excerpt is then sampled on the compute pool, with no more waiting.

use std::{path::PathBuf, sync::Arc};

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    Datum, Derived, Lattice, Relief, Role,
    report::{Audit, Report},
    sampling::resample::Filter,
    sources::features::Overlay,
    texture_cells,
};
use crate::{
    format::{credit::Credit, mesh::Surface},
    geodesy::{Region, Span, TileId},
    io::{ErrorKind, Fault},
};

/// What one name opens, lowest first. It is several if a manifest names parent layers.
pub type Sources = Vec<Arc<dyn Source>>;

/// Heights or colours, opened.
pub trait Source: Send + Sync {
    fn about(&self) -> &About;

    /// The result depends only on the question and the data, never on what was asked before.
    fn load(&self, ask: Ask) -> BoxFuture<'_, Loaded>;

    /// Whether nothing beneath it can show anywhere, even where it has nothing of its own.
    fn covers_all_beneath(&self) -> bool {
        false
    }

    /// Finer layers that come with it and lie over it, lowest first.
    fn insets(&self) -> &[Arc<dyn Source>] {
        &[]
    }

    /// Its lines and points, which are not drawn as colours.
    fn overlay(&self) -> Option<&Arc<Overlay>> {
        None
    }

    /// What has come to light since it was opened.
    fn status(&self) -> SourceStatus {
        SourceStatus::default()
    }

    /// Reads every tile or file that it has, up to a limit, and reports what is wrong with them.
    fn audit<'a>(&'a self, _: &'a Audit) -> BoxFuture<'a, Result<Report, Fault>> {
        Box::pin(async {
            Err(Fault::new(
                ErrorKind::InvalidInput,
                "a built-in layer has no tiles to check",
            ))
        })
    }
}

/// What is known of a source once it has opened.
#[derive(Clone)]
pub struct About {
    pub role: Role,
    pub credits: Vec<Credit>,
    /// It has nothing outside this.
    pub coverage: Region,
    /// What to look at to see it; `None` if it is all over the world, or nothing says where.
    pub highlight: Option<Region>,
    /// Its finest samples in a degree, if that is known.
    pub finest: Option<f64>,
    /// Whether that is only the most that it is likely to have.
    pub is_finest_guessed: bool,
    /// It shows nothing to a question that asks for fewer samples a degree than this.
    pub coarsest: f64,
    /// What its heights are measured from, unless the user says otherwise.
    pub datum: Datum,
    pub origin: Origin,
    /// Whether its tiles are the globe's own, ready made, which stops the globe from joining tiles near the poles.
    pub has_globe_meshes: bool,
    /// Whether its terms allow fetching tiles before they are in view.
    pub allows_preloading: bool,
    /// Whether it fades out by itself at its edges, and so needs no ramp.
    pub has_soft_edge: bool,
    /// How freely the renderer may make up the detail that it lacks: 0 for a user's data, 1 for the coarsest built in.
    pub invention: f32,
    /// Set if the renderer makes its colours from the terrain.
    pub derived: Option<Derived>,
    /// What the user should know about how it was read.
    pub notes: Vec<String>,
    /// The first of its files that could not be opened. Nothing says where that one lies, so no analysis is safe.
    pub unreadable_file: Option<Fault>,
    /// Local files that it refers to and has read.
    pub linked_files: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    BuiltIn,
    Local,
    Remote,
}

#[derive(Clone, Debug, Default)]
pub struct SourceStatus {
    /// Tiles asked for and answered, whether or not they existed. `None` for a source that has no tiles.
    pub requested: Option<usize>,
    /// Set if the server has answered 403 and never with a tile.
    pub refusal: Option<String>,
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct Ask {
    pub region: Region,
    /// The samples wanted in a degree of latitude. Infinity asks for the finest that there are.
    pub per_degree: f64,
    /// The geographic tile that `region` is, if it is one.
    pub tile: Option<TileId>,
    pub purpose: Purpose,
    /// Whether the user has named one datum for the whole layer, so that its files' own are to be ignored.
    pub is_datum_overridden: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// A source may leave out what is costly or damaged, and the layers beneath show there.
    Drawing,
    /// A part that cannot be read is an error.
    Analysis,
}

#[derive(Default)]
pub struct Loaded {
    /// `None` if the source has nothing there at any resolution.
    pub excerpt: Option<Arc<dyn Excerpt>>,
    /// The samples a degree that it has there, or may have, at its finest.
    pub finest: f64,
    /// The first failure. The excerpt then holds what else there was.
    pub fault: Option<Fault>,
}

/// The part of a source that lies under one region, in memory.
pub trait Excerpt: Send + Sync {
    /// Its own samples in a degree; zero if it has none.
    fn per_degree(&self) -> f64;

    /// Whether it has a value everywhere in the region, so that nothing beneath it can show.
    fn is_whole(&self) -> bool;

    /// Each value is multiplied by `w`, the share that the source has at that place. Colours are sRGB from 0 to
    /// 255. For heights, `x` is metres and `z` is how much is water.
    fn sample(&self, lattice: &Lattice, filter: Filter) -> Vec<Vec4>;

    /// The heights that it holds in part of the region, or just outside.
    fn range(&self, _: &Region) -> HeightRange {
        HeightRange::NOTHING
    }

    /// Whether finer data may leave [`Self::range`].
    fn certainty(&self) -> Certainty {
        Certainty::Known
    }

    /// The metres by which its ground can rise over the highest of some points this many samples apart, where its
    /// heights have this range. Bilinear ground can kink at every sample.
    fn wobble(&self, spacing: f64, range: Span) -> f32 {
        spacing as f32 * (range.high - range.low)
    }

    /// The columns and rows of a texture that does it justice, up to `most` of each.
    fn texture_size(&self, region: &Region, most: usize) -> [usize; 2] {
        texture_cells(region, self.per_degree(), most)
    }

    /// Whether [`Self::sample`] says where water is. If not, level ground at sea level is taken for it.
    fn marks_water(&self) -> bool {
        false
    }

    /// Slopes that are better than those between its samples.
    fn relief(&self, _: &Region) -> Option<Arc<Relief>> {
        None
    }

    /// Its own triangles, if they fill exactly the tile that was asked for.
    fn mesh(&self) -> Option<Arc<Surface>> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// The source has all its data here, or an index of it.
    Known,
    /// It has nothing finer, but sampling its triangles again moves them a little.
    Resampled,
    /// It has, or may have, finer tiles that nobody has looked at.
    Estimated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightRange {
    pub span: Span,
    /// False if the source has holes there, through which other heights may show.
    pub is_whole: bool,
}

impl HeightRange {
    pub const NOTHING: Self = Self {
        span: Span::EMPTY,
        is_whole: false,
    };
    /// For data that exists but has not been read.
    pub const ANYTHING: Self = Self {
        span: Span::EARTH,
        is_whole: false,
    };
}

impl About {
    /// A source that is all over the world, and of which nothing more is known.
    pub fn new(role: Role, origin: Origin) -> Self {
        Self {
            role,
            credits: Vec::new(),
            coverage: Region::WORLD,
            highlight: None,
            finest: None,
            is_finest_guessed: false,
            coarsest: 0.0,
            datum: Datum::Egm96,
            origin,
            has_globe_meshes: false,
            allows_preloading: true,
            has_soft_edge: false,
            invention: 0.0,
            derived: None,
            notes: Vec::new(),
            unreadable_file: None,
            linked_files: Vec::new(),
        }
    }
}

impl Ask {
    /// For analysis, a grid of longitudes and latitudes is read at no more than this many columns across the region.
    pub const MAX_ANALYSIS_COLUMNS: f64 = 1024.0;

    /// For drawing a region that is not a tile.
    pub fn new(region: Region, per_degree: f64) -> Self {
        Self {
            region,
            per_degree,
            tile: None,
            purpose: Purpose::Drawing,
            is_datum_overridden: false,
        }
    }

    /// The samples a degree to read from a grid of longitudes and latitudes. A region by a pole spans so many of its
    /// columns that it must make do with fewer.
    pub fn per_degree_of_graticule(&self) -> f64 {
        const MAX_TILE_ASPECT: f64 = 8.0;
        let width = self.region.width();
        match self.purpose {
            Purpose::Drawing => {
                self.per_degree * (MAX_TILE_ASPECT * self.region.height() / width).min(1.0)
            }
            Purpose::Analysis => self.per_degree.min(Self::MAX_ANALYSIS_COLUMNS / width),
        }
    }
}

impl Origin {
    pub fn of(is_remote: bool) -> Self {
        if is_remote { Self::Remote } else { Self::Local }
    }
}

impl Loaded {
    pub fn of(excerpt: impl Excerpt + 'static, finest: f64) -> Self {
        Self {
            excerpt: Some(Arc::new(excerpt)),
            finest,
            fault: None,
        }
    }

    pub fn failed(fault: Fault) -> Self {
        Self {
            fault: Some(fault),
            ..Self::default()
        }
    }
}

/// What to tell the user of a fault that leaves a hole in a layer.
pub fn hole_note(fault: impl std::fmt::Display) -> String {
    format!("{fault}; the layers beneath show there")
}
