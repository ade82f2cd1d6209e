//! Bounds on outside data, each well above real use. `docs/sources.md` lists them.

use super::{Decoded, FormatError};

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub what: &'static str,
    pub most: usize,
}

pub const DOWNLOAD: Limit = Limit {
    what: "size in bytes",
    most: 64 << 20,
};
pub const DECOMPRESSED: Limit = Limit {
    what: "decompressed size in bytes",
    most: 64 << 20,
};
/// A raster that is read whole: an SRTM cell, or a file in a zip archive. A cell at 0.5" has 99 MiB.
pub const WHOLE_RASTER: Limit = Limit {
    what: "size in bytes",
    most: 256 << 20,
};
pub const IMAGE_SIDE: Limit = Limit {
    what: "width or height in pixels",
    most: 4096,
};
pub const VERTICES: Limit = Limit {
    what: "vertex count",
    most: 1 << 20,
};
pub const TRIANGLES: Limit = Limit {
    what: "triangle count",
    most: 1 << 21,
};
pub const MANIFEST: Limit = Limit {
    what: "manifest size in bytes",
    most: 16 << 20,
};
pub const NESTING: Limit = Limit {
    what: "nesting depth",
    most: 64,
};
pub const DIRECTORY_ENTRIES: Limit = Limit {
    what: "directory's entry count",
    most: 1 << 21,
};
/// A picture with a world file, which is read whole.
pub const PHOTO_SIDE: Limit = Limit {
    what: "width or height in pixels",
    most: 11_000,
};
pub const TIFF_SIDE: Limit = Limit {
    what: "width or height in pixels",
    most: 1 << 22,
};
pub const TIFF_BANDS: Limit = Limit {
    what: "band count",
    most: 512,
};
pub const TIFF_CHUNK_SAMPLES: Limit = Limit {
    what: "sample count in one strip or tile",
    most: 1 << 26,
};
pub const TIFF_ROW_SAMPLES: Limit = Limit {
    what: "sample count in one row of a strip",
    most: 1 << 19,
};
/// The compression ratio of an image that overviews must be built from, after its first [`TIFF_FREE_SAMPLES`].
pub const TIFF_EXPANSION: Limit = Limit {
    what: "sample count for each stored byte, in a large image with no overviews,",
    most: 4096,
};
pub const TIFF_FREE_SAMPLES: u64 = 1 << 28;
pub const TIFF_DIRECTORIES: Limit = Limit {
    what: "directory count",
    most: 256,
};
pub const TIFF_TAGS: Limit = Limit {
    what: "tag count in one directory",
    most: 1024,
};
pub const TIFF_DIRECTORY_BYTES: Limit = Limit {
    what: "directories' size in bytes",
    most: 60 << 20,
};
/// A file of features, and everything that is unzipped from it.
pub const OVERLAY: Limit = Limit {
    what: "size in bytes, unzipped,",
    most: 256 << 20,
};
pub const FEATURES: Limit = Limit {
    what: "feature count",
    most: 2_000_000,
};
pub const POSITIONS: Limit = Limit {
    what: "count of positions",
    most: 20_000_000,
};
pub const FEATURE_MEMORY: Limit = Limit {
    what: "features' size in memory, in bytes,",
    most: 512 << 20,
};
/// One feature's properties in JSON, or one row of a table.
pub const PROPERTIES: Limit = Limit {
    what: "size in bytes of one row, or of one feature's properties,",
    most: 16 << 20,
};
pub const XML_ELEMENTS: Limit = Limit {
    what: "count of XML elements",
    most: 20_000_000,
};
pub const FEATURE_ELEMENTS: Limit = Limit {
    what: "count of XML elements in one feature",
    most: 2_000_000,
};
/// Metres either side of the ellipsoid.
pub const HEIGHT: f32 = 100_000.0;

impl Limit {
    pub fn check(self, amount: u64) -> Decoded<usize> {
        let within = usize::try_from(amount)
            .ok()
            .filter(|amount| *amount <= self.most);
        within.ok_or(FormatError::OverLimit {
            what: self.what,
            limit: self.most,
        })
    }
}
