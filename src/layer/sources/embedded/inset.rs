//! A finer part of the built-in Earth. It is decoded when a view first comes near.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::IVec2;
use serde::Deserialize;

use super::fade::{Fade, Faded};
use crate::{
    format::{credit, raster::packed},
    geodesy::{HeightRange, Region},
    io::{LoadError, compute},
    layer::{
        Role,
        source::{
            HeightBounds, LoadedWindow, Origin, RasterWindow, SampleRequest, Source, SourceMetadata,
        },
        sources::{
            grid::{MemoryRaster, Mosaic, MosaicSource, Pixels, Raster, RasterError, Samples},
            unread::Unread,
        },
    },
};

/// Insets show in tiles of this level and deeper, which a view from under about 2000 km needs.
pub const FIRST_INSET_LEVEL: u8 = 6;
/// The coarsest request that an inset answers, in samples per degree: between that level's and its parent's.
const COARSEST_HEIGHTS: f64 = 32.0;
const COARSEST_COLOURS: f64 = 64.0;

/// What the catalogue says of a file.
#[derive(Clone, Copy, Deserialize)]
pub struct InsetLayout {
    /// West, south, east and north. Its outer samples lie on them.
    bounds: [f64; 4],
    size: [i32; 2],
    /// Degrees over which each of those sides fades.
    fade: [f64; 4],
    /// `None` for colours.
    heights: Option<HeightCoding>,
}

/// All in metres.
#[derive(Clone, Copy, Deserialize)]
struct HeightCoding {
    step: i16,
    low: f32,
    high: f32,
}

#[derive(Clone, Copy)]
pub struct File {
    pub name: &'static str,
    pub bytes: &'static [u8],
    pub credit: &'static str,
    /// See [`SourceMetadata::procedural_detail`].
    pub procedural_detail: f32,
}

#[derive(Clone, Copy)]
struct InsetSource {
    file: File,
    layout: InsetLayout,
}

pub struct Inset {
    grid: Mosaic,
    member: InsetSource,
}

impl InsetLayout {
    fn fade(&self) -> Fade {
        let [west, south, east, north] = self.bounds;
        let [from_west, from_south, from_east, from_north] = self.fade;
        Fade {
            outer: Region {
                west,
                south,
                east,
                north,
            },
            inner: Region {
                west: west + from_west,
                south: south + from_south,
                east: east - from_east,
                north: north - from_north,
            },
        }
    }

    pub fn role(&self) -> Role {
        self.heights.map_or(Role::Imagery, |_| Role::Terrain)
    }
}

impl InsetSource {
    fn samples(&self) -> Result<Samples, RasterError> {
        let bytes = self.file.bytes;
        let Some(HeightCoding { step, .. }) = self.layout.heights else {
            let image = image::load_from_memory(bytes)?;
            return Ok(Samples::Colours(image.into_rgba8().as_chunks().0.to_vec()));
        };
        let codes = packed::decode(bytes)?.codes;
        Ok(Samples::WholeMetres(
            codes.into_iter().map(|code| code * step).collect(),
        ))
    }

    fn decode(&self) -> Result<MemoryRaster, RasterError> {
        let pixels = Pixels {
            size: IVec2::from(self.layout.size),
            samples: self.samples()?,
        };
        MemoryRaster::on_grid_lines(pixels, &self.region(), self.layout.role())
    }
}

impl MosaicSource for InsetSource {
    fn name(&self) -> String {
        self.file.name.into()
    }

    fn region(&self) -> Region {
        self.layout.fade().outer
    }

    fn per_degree(&self) -> f64 {
        f64::from(self.layout.size[1] - 1) / self.region().height()
    }

    fn is_read_whole(&self) -> bool {
        true
    }

    fn open(&self) -> BoxFuture<'_, Result<Arc<dyn Raster>, LoadError>> {
        let member = *self;
        Box::pin(async move {
            let raster = compute(move || member.decode()).await?;
            let raster = raster.map_err(|cause| LoadError::bad_file(member.file.name, cause))?;
            Ok(Arc::new(raster) as Arc<dyn Raster>)
        })
    }
}

impl Inset {
    pub fn new(file: File, layout: InsetLayout) -> Self {
        let member = InsetSource { file, layout };
        let metadata = SourceMetadata {
            credits: credit::from_html(file.credit),
            coarsest: layout
                .heights
                .map_or(COARSEST_COLOURS, |_| COARSEST_HEIGHTS),
            has_soft_edge: true,
            procedural_detail: file.procedural_detail,
            ..SourceMetadata::new(layout.role(), Origin::BuiltIn)
        };
        Self {
            grid: Mosaic::new(vec![Box::new(member)], metadata),
            member,
        }
    }

    fn unread(&self) -> LoadedWindow {
        let own = self.member.region();
        let coding = self.member.layout.heights;
        let span = coding.map_or(HeightRange::EMPTY, |coding| {
            HeightRange::new(coding.low, coding.high)
        });
        let heights = move |region: &Region| {
            if own.overlaps(region) {
                HeightBounds {
                    span,
                    is_whole: false,
                }
            } else {
                HeightBounds::NOTHING
            }
        };
        LoadedWindow::of(Unread(heights), self.member.per_degree())
    }
}

impl Source for Inset {
    fn metadata(&self) -> &SourceMetadata {
        self.grid.metadata()
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async move {
            if request.per_degree < self.metadata().coarsest {
                return self.unread();
            }
            let mut loaded = self.grid.load(request).await;
            loaded.raster_window = loaded.raster_window.map(|raster_window| {
                Arc::new(Faded {
                    raster_window,
                    fade: self.member.layout.fade(),
                    region: request.region,
                }) as Arc<dyn RasterWindow>
            });
            loaded
        })
    }
}
