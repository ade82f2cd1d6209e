//! Bounds on outside data, each well above real use. `docs/sources.md` lists them.

use super::{Decoded, FormatError};

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub what: &'static str,
    pub max: usize,
}

pub const DOWNLOAD: Limit = Limit {
    what: "size in bytes",
    max: 64 << 20,
};
pub const DECOMPRESSED: Limit = Limit {
    what: "decompressed size in bytes",
    max: 64 << 20,
};
/// A raster that is read whole: an SRTM cell, or a file in a zip archive. A cell at 0.5" has 99 MiB.
pub const WHOLE_RASTER: Limit = Limit {
    what: "size in bytes",
    max: 256 << 20,
};
pub const IMAGE_SIDE: Limit = Limit {
    what: "width or height in pixels",
    max: 4096,
};
pub const VERTICES: Limit = Limit {
    what: "vertex count",
    max: 1 << 20,
};
pub const TRIANGLES: Limit = Limit {
    what: "triangle count",
    max: 1 << 21,
};
pub const MANIFEST: Limit = Limit {
    what: "manifest size in bytes",
    max: 16 << 20,
};
pub const NESTING: Limit = Limit {
    what: "nesting depth",
    max: 64,
};
pub const DIRECTORY_ENTRIES: Limit = Limit {
    what: "directory's entry count",
    max: 1 << 21,
};
/// An image with a world file, which is read whole.
pub const PHOTO_SIDE: Limit = Limit {
    what: "width or height in pixels",
    max: 11_000,
};
pub const TIFF_SIDE: Limit = Limit {
    what: "width or height in pixels",
    max: 1 << 22,
};
pub const TIFF_BANDS: Limit = Limit {
    what: "band count",
    max: 512,
};
pub const TIFF_CHUNK_SAMPLES: Limit = Limit {
    what: "sample count in one strip or tile",
    max: 1 << 26,
};
pub const TIFF_ROW_SAMPLES: Limit = Limit {
    what: "sample count in one row of a strip",
    max: 1 << 19,
};
/// The compression ratio of an image that overviews must be built from, after its first [`TIFF_FREE_SAMPLES`].
pub const TIFF_EXPANSION: Limit = Limit {
    what: "sample count for each stored byte, in a large image with no overviews,",
    max: 4096,
};
pub const TIFF_FREE_SAMPLES: u64 = 1 << 28;
pub const TIFF_DIRECTORIES: Limit = Limit {
    what: "directory count",
    max: 256,
};
pub const TIFF_TAGS: Limit = Limit {
    what: "tag count in one directory",
    max: 1024,
};
pub const TIFF_DIRECTORY_BYTES: Limit = Limit {
    what: "directories' size in bytes",
    max: 60 << 20,
};
/// A file of features, and everything that is unzipped from it.
pub const OVERLAY: Limit = Limit {
    what: "size in bytes, unzipped,",
    max: 256 << 20,
};
/// The files of features in a folder or a zip archive, together.
pub const COLLECTION: Limit = Limit {
    what: "files' size in bytes, unzipped,",
    max: 2 << 30,
};
pub const TABLES: Limit = Limit {
    what: "count of tables",
    max: 10_000,
};
pub const PHOTO_PIXELS: Limit = Limit {
    what: "count of pixels",
    max: 1 << 27,
};
/// A grid that is read whole, such as one in text.
pub const GRID_SAMPLES: Limit = Limit {
    what: "count of samples, which as a GeoTIFF would have no limit,",
    max: 1 << 26,
};
pub const VRT_DEPTH: Limit = Limit {
    what: "depth of VRTs within VRTs",
    max: 3,
};
pub const FEATURES: Limit = Limit {
    what: "feature count",
    max: 2_000_000,
};
pub const POSITIONS: Limit = Limit {
    what: "count of positions",
    max: 20_000_000,
};
pub const FEATURE_MEMORY: Limit = Limit {
    what: "features' size in memory, in bytes,",
    max: 512 << 20,
};
/// One feature's properties in JSON, or one row of a table.
pub const PROPERTIES: Limit = Limit {
    what: "size in bytes of one row, or of one feature's properties,",
    max: 16 << 20,
};
pub const XML_ELEMENTS: Limit = Limit {
    what: "count of XML elements",
    max: 20_000_000,
};
pub const FEATURE_ELEMENTS: Limit = Limit {
    what: "count of XML elements in one feature",
    max: 2_000_000,
};
pub const ORBITS: Limit = Limit {
    what: "size in bytes, unzipped,",
    max: 64 << 20,
};
pub const SATELLITES: Limit = Limit {
    what: "count of satellites",
    max: 200_000,
};
pub const VECTOR_TILE: Limit = Limit {
    what: "size in bytes, unzipped,",
    max: 16 << 20,
};
/// A local tile, glTF or tileset, or any of them once it is decompressed.
pub const MODEL_FILE: Limit = Limit {
    what: "size in bytes",
    max: 256 << 20,
};
/// The geometry, textures and properties of one tile.
pub const MODEL_MEMORY: Limit = Limit {
    what: "decoded size in bytes",
    max: 512 << 20,
};
pub const MODEL_TEXTURE_SIDE: Limit = Limit {
    what: "texture's width or height in pixels",
    max: 8192,
};
/// Each primitive of each instance counts once.
pub const MODEL_INSTANCES: Limit = Limit {
    what: "count of instances in one tile",
    max: 500_000,
};
pub const MODEL_VERTICES: Limit = Limit {
    what: "count of vertices in one tile, with those of every instance,",
    max: 200_000_000,
};
pub const MODEL_RESOURCES: Limit = Limit {
    what: "count of files that one tile refers to",
    max: 1024,
};
pub const COMPOSITE_DEPTH: Limit = Limit {
    what: "depth of nested composite tiles",
    max: 8,
};
/// Counted through external tilesets.
pub const TILESET_DEPTH: Limit = Limit {
    what: "depth of tiles",
    max: 100,
};
pub const IMPLICIT_LEVELS: Limit = Limit {
    what: "count of implicit levels",
    max: 32,
};
pub const SUBTREE_TILES: Limit = Limit {
    what: "count of child subtrees in one subtree",
    max: 1 << 30,
};
/// Metres either side of the ellipsoid.
pub const HEIGHT: f32 = 100_000.0;

impl Limit {
    pub fn check(self, amount: u64) -> Decoded<usize> {
        let within = usize::try_from(amount)
            .ok()
            .filter(|amount| *amount <= self.max);
        within.ok_or(FormatError::OverLimit {
            what: self.what,
            limit: self.max,
        })
    }
}
