//! KML's ground overlays: images from the archive, or from beside the file. None is ever downloaded.

use std::sync::Arc;

use glam::{DAffine2, DVec2, IVec2};

use super::{
    linked_files::{LinkedFiles, Unresolved},
    on_disk::FeatureFile,
    quad,
};
use crate::{
    format::{
        FormatError, limits,
        raster::{self, tiff},
        text::printable,
        vector::{GroundOverlay, Kmz, OverlayPlacement},
    },
    geodesy::Projection,
    io::{LoadError, Location, read_file_within},
    layer::{
        Role,
        source::{Origin, Source, SourceMetadata},
        sources::grid::{MemoryRaster, Mosaic, OpenMosaicSource, Pixels, RasterError, Samples},
    },
};

/// All of a file's images together may have this many pixels.
const MAX_PIXELS: usize = 1 << 27;

#[derive(Debug, thiserror::Error)]
#[error("left out the ground overlay {name}: {cause}")]
pub struct GroundOverlayError {
    name: String,
    cause: ImageError,
}

#[derive(Debug, thiserror::Error)]
enum ImageError {
    #[error("the file's images have more than {MAX_PIXELS} pixels")]
    TooManyPixels,
    #[error("its corners make no convex shape")]
    NotConvex,
    #[error("its box has no area")]
    NoArea,
    #[error(transparent)]
    Link(#[from] Unresolved),
    #[error(transparent)]
    Read(#[from] LoadError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error(transparent)]
    Raster(#[from] RasterError),
}

/// Finds and decodes the images of one file.
pub struct GroundOverlayLoader<'a> {
    archive: Option<Kmz<'a>>,
    pub files: LinkedFiles,
    pixels_left: usize,
}

/// The transform for a `LatLonBox`. Its rotation is about its centre, measured on the ground.
fn box_to_pixel([west, south, east, north]: [f64; 4], rotation: f64, size: DVec2) -> DAffine2 {
    let middle = DVec2::new(west + east, south + north) / 2.0;
    let to_even = DVec2::new(middle.y.to_radians().cos(), 1.0);
    let even_size = DVec2::new(east - west, south - north) * to_even;
    DAffine2::from_translation(size / 2.0)
        * DAffine2::from_scale(size / even_size)
        * DAffine2::from_angle(-rotation.to_radians())
        * DAffine2::from_scale(to_even)
        * DAffine2::from_translation(-middle)
}

impl<'a> GroundOverlayLoader<'a> {
    pub fn new(content: FeatureFile<'a>, files: LinkedFiles) -> Self {
        Self {
            archive: match content {
                FeatureFile::Bytes(bytes) => Kmz::open(bytes).ok(),
                FeatureFile::OnDisk(_) => None,
            },
            files,
            pixels_left: MAX_PIXELS,
        }
    }

    fn bytes_of(&mut self, name: &str) -> Result<Vec<u8>, ImageError> {
        if let Some(found) = self.archive.as_mut().and_then(|archive| archive.file(name)) {
            return Ok(found?);
        }
        let in_linked_archive = name
            .to_ascii_lowercase()
            .find(".kmz/")
            .map(|at| name.split_at(at + ".kmz".len()));
        let (file, member) = in_linked_archive.unwrap_or((name, ""));
        let path = self.files.path_of(file)?;
        if member.is_empty() {
            return Ok(Location::read(&path)?);
        }
        let bytes = read_file_within(&path, limits::OVERLAY)?;
        let found = Kmz::open(&bytes.unwrap_or_default())
            .and_then(|mut archive| archive.file(member).transpose());
        found?.ok_or(ImageError::Link(Unresolved::Missing))
    }

    fn raster(&mut self, ground_overlay: &GroundOverlay) -> Result<MemoryRaster, ImageError> {
        if self.pixels_left == 0 {
            return Err(ImageError::TooManyPixels);
        }
        let bytes = self.bytes_of(&ground_overlay.file)?;
        let decode = if tiff::is_tiff(&bytes) {
            tiff::decode_image
        } else {
            raster::decode_within
        };
        let decoded = decode(&bytes, limits::PHOTO_SIDE)?;
        let size = IVec2::new(decoded.width() as i32, decoded.height() as i32);
        let left = self
            .pixels_left
            .checked_sub(size.element_product() as usize);
        self.pixels_left = left.unwrap_or(0);
        left.ok_or(ImageError::TooManyPixels)?;
        let tinted = |pixel: &image::Rgba<u8>| {
            std::array::from_fn(|band| {
                (u16::from(pixel[band]) * u16::from(ground_overlay.tint[band]) / u16::from(u8::MAX))
                    as u8
            })
        };
        let pixels = Pixels {
            size,
            samples: Samples::Colours(decoded.pixels().map(tinted).collect()),
        };
        let (pixels, to_pixel) = match ground_overlay.placement {
            OverlayPlacement::Box { bounds, rotation } => {
                (pixels, box_to_pixel(bounds, rotation, size.as_dvec2()))
            }
            OverlayPlacement::Quad(corners) => {
                quad::warp(&pixels, corners).ok_or(ImageError::NotConvex)?
            }
        };
        if !to_pixel.is_finite() {
            return Err(ImageError::NoArea);
        }
        Ok(MemoryRaster::new(
            pixels,
            Projection::Geographic,
            to_pixel,
            Role::Imagery,
        )?)
    }

    /// Opens one ground overlay as an imagery source.
    pub fn open(
        &mut self,
        ground_overlay: &GroundOverlay,
    ) -> Result<Arc<dyn Source>, GroundOverlayError> {
        // Drop the query, which may hold a key.
        let name = printable(
            ground_overlay
                .file
                .split('?')
                .next()
                .unwrap_or_default()
                .rsplit('/')
                .next()
                .unwrap_or_default(),
        );
        let raster = match self.raster(ground_overlay) {
            Ok(raster) => raster,
            Err(cause) => return Err(GroundOverlayError { name, cause }),
        };
        let member = OpenMosaicSource {
            name,
            raster: Arc::new(raster),
        };
        Ok(Arc::new(Mosaic::new(
            vec![Box::new(member)],
            SourceMetadata::new(Role::Imagery, Origin::Local),
        )))
    }
}
