//! The interface that every kind of layer implements. Nothing above this module knows which kind it has.
//!
//! A source is used in two steps. [`Source::load`] waits for the data under a region, and returns an [`RasterWindow`].
//! That is then sampled on the compute pool, with no more waiting.

use std::{path::PathBuf, sync::Arc};

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    Datum, Derived, Relief, Role, SampleGrid,
    model_tile::SharedTile,
    moving::MovingObjects,
    report::{Audit, Report},
    sampling::resample::Filter,
    sources::features::Overlay,
    texture_cells,
};
use crate::{
    format::{credit::Credit, footprint::NamedPlace, mesh::Surface},
    geodesy::{HeightRange, Region, TileId},
    io::{ErrorKind, LoadError},
};

/// The sources that one layer opens, lowest first. There are several if a manifest names parent layers.
pub type Sources = Vec<Arc<dyn Source>>;

/// An opened source of heights, colours or models.
pub trait Source: Send + Sync {
    fn metadata(&self) -> &SourceMetadata;

    /// Loads the data under a region. The result depends only on the request and the data, never on earlier requests.
    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow>;

    /// Whether the source hides every layer beneath it, even where it has no data.
    fn covers_all_beneath(&self) -> bool {
        false
    }

    /// Finer sources that belong to this one and lie over it, lowest first.
    fn insets(&self) -> &[Arc<dyn Source>] {
        &[]
    }

    /// The source's lines and points, which are not drawn as colours.
    fn overlay(&self) -> Option<&Arc<Overlay>> {
        None
    }

    /// The source's satellites and vehicles.
    fn moving(&self) -> Option<&Arc<MovingObjects>> {
        None
    }

    /// The root of the source's tree of 3D content.
    fn model_root(&self) -> Option<SharedTile> {
        None
    }

    /// The peaks and settlements that it has met so far. It gives the same `Arc` until it meets more.
    fn places(&self) -> Option<Arc<[NamedPlace]>> {
        None
    }

    /// The local files that it refers to and has read so far.
    fn linked_files(&self) -> Vec<PathBuf> {
        self.metadata().linked_files.clone()
    }

    /// Warnings and counts since the source was opened.
    fn status(&self) -> SourceStatus {
        SourceStatus::default()
    }

    /// Reads every tile or file that it has, up to a limit, and reports what is wrong with them.
    fn audit<'a>(&'a self, _: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        Box::pin(async {
            Err(LoadError::new(
                ErrorKind::InvalidInput,
                "a built-in layer has no tiles to check",
            ))
        })
    }
}

/// What is known of a source once it has opened.
#[derive(Clone)]
pub struct SourceMetadata {
    pub role: Role,
    pub credits: Vec<Credit>,
    /// The source has no data outside this region.
    pub coverage: Region,
    /// The region to fly to; `None` if the source is global, or its extent is unknown.
    pub highlight: Option<Region>,
    /// The height to look at there, if the source may stand above the ground.
    pub highlight_height: Option<f64>,
    /// Whether a model is built on the terrain, and so cannot lie under it.
    pub follows_ground: bool,
    /// The finest resolution in samples per degree, if it is known.
    pub finest: Option<f64>,
    /// Whether `finest` is only an estimate.
    pub is_finest_guessed: bool,
    /// The source gives nothing to a request for fewer samples per degree than this.
    pub coarsest: f64,
    /// The vertical datum, unless the user overrides it.
    pub datum: Datum,
    pub origin: Origin,
    /// Whether its meshes are used as the globe's tiles directly. The globe then cannot join tiles near the poles.
    pub has_globe_meshes: bool,
    /// Whether its terms allow fetching tiles before they are in view.
    pub allows_preloading: bool,
    /// Whether the source fades out at its own edges, and so needs no edge blending.
    pub has_soft_edge: bool,
    /// How much procedural detail the renderer may add: 0 for a user's data, 1 for the coarsest built-in data.
    pub procedural_detail: f32,
    /// Set if the renderer makes its colours from the terrain.
    pub derived: Option<Derived>,
    /// Warnings for the user about how the source was read.
    pub notes: Vec<String>,
    /// The first file that could not be opened. Its extent is unknown, so no analysis is safe.
    pub unreadable_file: Option<LoadError>,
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
pub struct SampleRequest {
    pub region: Region,
    /// The resolution wanted, in samples per degree of latitude. Infinity asks for the finest available.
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
pub struct LoadedWindow {
    /// `None` if the source has nothing there at any resolution.
    pub raster_window: Option<Arc<dyn RasterWindow>>,
    /// The finest resolution that the source has here, or may have, in samples per degree.
    pub finest: f64,
    /// The first error. The window then holds whatever else could be read.
    pub error: Option<LoadError>,
}

/// The part of a source that lies under one region, in memory.
pub trait RasterWindow: Send + Sync {
    /// The window's resolution in samples per degree; zero if it is empty.
    fn per_degree(&self) -> f64;

    /// Whether it has a value everywhere in the region, so that nothing beneath it can show.
    fn is_whole(&self) -> bool;

    /// Samples the window. Each value is premultiplied by `w`, the source's coverage at that position. Colours are
    /// sRGB from 0 to 255. For heights, `x` is metres and `z` is the share of water.
    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4>;

    /// The height range in a part of the region. It may include samples just outside.
    fn range(&self, _: &Region) -> HeightBounds {
        HeightBounds::NOTHING
    }

    /// Whether finer data may exceed [`Self::range`].
    fn certainty(&self) -> Certainty {
        Certainty::Known
    }

    /// How many metres the terrain can rise above the highest of some points that are `spacing` samples apart, given
    /// its height range. Bilinear terrain can bend at every sample.
    fn max_overshoot(&self, spacing: f64, range: HeightRange) -> f32 {
        spacing as f32 * (range.high - range.low)
    }

    /// The columns and rows of a texture that keeps all the window's detail, up to a maximum.
    fn texture_size(&self, region: &Region, max: usize) -> [usize; 2] {
        texture_cells(region, self.per_degree(), max)
    }

    /// Whether [`Self::sample`] reports water. If not, flat ground at sea level is treated as water.
    fn marks_water(&self) -> bool {
        false
    }

    /// Slopes from the source's own normals or triangles, which are better than differences between samples.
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
    /// There is no finer data, but resampling the triangles moves them slightly.
    Resampled,
    /// There are, or may be, finer tiles that have not been loaded.
    Estimated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightBounds {
    pub span: HeightRange,
    /// False if the source has holes there, through which other heights may show.
    pub is_whole: bool,
}

impl HeightBounds {
    pub const NOTHING: Self = Self {
        span: HeightRange::EMPTY,
        is_whole: false,
    };
    /// For data that exists but has not been read.
    pub const ANYTHING: Self = Self {
        span: HeightRange::EARTH,
        is_whole: false,
    };
}

impl SourceMetadata {
    /// The metadata of a global source, with default values.
    pub fn new(role: Role, origin: Origin) -> Self {
        Self {
            role,
            credits: Vec::new(),
            coverage: Region::WORLD,
            highlight: None,
            highlight_height: None,
            follows_ground: false,
            finest: None,
            is_finest_guessed: false,
            coarsest: 0.0,
            datum: Datum::Egm96,
            origin,
            has_globe_meshes: false,
            allows_preloading: true,
            has_soft_edge: false,
            procedural_detail: 0.0,
            derived: None,
            notes: Vec::new(),
            unreadable_file: None,
            linked_files: Vec::new(),
        }
    }
}

impl SampleRequest {
    /// For analysis, a grid of longitudes and latitudes is read at no more than this many columns across the region.
    pub const MAX_ANALYSIS_COLUMNS: f64 = 1024.0;

    /// A request to draw a region that is not a tile.
    pub fn new(region: Region, per_degree: f64) -> Self {
        Self {
            region,
            per_degree,
            tile: None,
            purpose: Purpose::Drawing,
            is_datum_overridden: false,
        }
    }

    /// The resolution to read from a geographic grid. A region near a pole spans so many columns that it gets a lower
    /// one.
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

impl LoadedWindow {
    pub fn of(raster_window: impl RasterWindow + 'static, finest: f64) -> Self {
        Self {
            raster_window: Some(Arc::new(raster_window)),
            finest,
            error: None,
        }
    }

    pub fn failed(error: LoadError) -> Self {
        Self {
            error: Some(error),
            ..Self::default()
        }
    }
}

/// The warning for an error that leaves a hole in a layer.
pub fn hole_note(error: impl std::fmt::Display) -> String {
    format!("{error}; the layers beneath show there")
}
