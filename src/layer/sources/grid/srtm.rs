//! SRTM cells: one degree each, placed by their names and read whole.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::IVec2;

use super::{MemoryRaster, MosaicSource, Pixels, Raster, Samples};
use crate::{
    format::{Decoded, FormatError, raster::hgt},
    geodesy::Region,
    io::{Access, LoadError},
    layer::{Role, sources::files::FileEntry},
};

/// The usual finest, 1".
const LIKELY_PER_DEGREE: f64 = 3600.0;

struct SrtmSource {
    entry: FileEntry,
    region: Region,
    access: Access,
}

/// The cell that a file stands for. A cell in a zip archive may be named by the archive alone, and one that is given
/// alone may have any ending.
pub fn region_of(entry: &FileEntry, is_alone: bool) -> Option<Region> {
    let by_name = hgt::region_from_name(&entry.name())
        .or_else(|| hgt::region_from_name(&entry.location.file_name()));
    by_name.filter(|_| is_alone || entry.has_ending(&[".hgt", ".hgt.gz", ".hgt.zip"]))
}

/// A cell that is read when it is first needed.
pub fn member(entry: FileEntry, region: Region, access: &Access) -> Box<dyn MosaicSource> {
    Box::new(SrtmSource {
        entry,
        region,
        access: access.clone(),
    })
}

fn decode(bytes: &[u8], region: Region) -> Decoded<MemoryRaster> {
    let mut cell = hgt::decode(bytes, "")?;
    cell.fill_voids();
    let size = IVec2::new(cell.columns as i32, cell.rows as i32);

    let pixels = Pixels {
        size,
        samples: Samples::WholeMetres(cell.samples),
    };
    MemoryRaster::on_grid_lines(pixels, &region, Role::Terrain)
        .map_err(|cause| FormatError::Invalid(cause.to_string()))
}

impl MosaicSource for SrtmSource {
    fn name(&self) -> String {
        self.entry.to_string()
    }

    fn region(&self) -> Region {
        self.region
    }

    fn per_degree(&self) -> f64 {
        LIKELY_PER_DEGREE
    }

    fn is_read_whole(&self) -> bool {
        true
    }

    fn open(&self) -> BoxFuture<'_, Result<Arc<dyn Raster>, LoadError>> {
        let region = self.region;
        Box::pin(async move {
            let download = self.entry.read_whole(&self.access).await?;
            let raster = download.decode(move |bytes| decode(bytes, region)).await?;
            Ok(Arc::new(raster) as Arc<dyn Raster>)
        })
    }
}
