//! What the unit tests share.

pub mod allocations;
#[path = "../../tests/support/files.rs"]
pub mod files;
#[path = "../../tests/support/models.rs"]
pub mod models;
#[path = "../../tests/support/server.rs"]
pub mod server;
pub mod stacks;
#[path = "../../tests/support/tiff.rs"]
pub mod tiff;

use glam::DVec3;
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    crate::io::runtime().block_on(work)
}

/// Positive if the segment from `a` to `b` enters the ellipsoid. It minimises the ellipsoid's own equation along
/// the segment, and so shares nothing with the plane and cone tests.
pub fn segment_depth(radii: DVec3, a: DVec3, b: DVec3) -> f64 {
    let weights = (radii * radii).recip();
    let step = b - a;
    let lowest = (-(a * step).dot(weights) / (step * step).dot(weights)).clamp(0.0, 1.0);
    let point = a + step * lowest;
    1.0 - (point * point).dot(weights)
}

/// The files in `tests/rasters` whose names start so.
pub fn rasters(start: &str) -> Vec<std::path::PathBuf> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/rasters")).unwrap();
    let named = folder
        .flatten()
        .filter(|item| item.file_name().to_string_lossy().starts_with(start));
    let mut paths: Vec<_> = named.map(|item| item.path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// A file in `tests/gis`. One that is kept gzipped is unpacked.
pub fn gis_file(name: &str) -> Vec<u8> {
    let path = format!("{}/tests/gis/{name}", env!("CARGO_MANIFEST_DIR"));
    let stored = std::fs::read(&path).or_else(|_| std::fs::read(format!("{path}.gz")));
    crate::format::archive::compression::gunzip(&stored.unwrap())
        .unwrap()
        .into_owned()
}

/// A folder with copies of some files in `tests/gis`.
pub fn gis_folder(names: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in names {
        files::write(&folder.path().join(name), gis_file(name));
    }
    folder
}

pub const SHAPEFILE: [&str; 5] = [
    "fields.shp",
    "fields.shx",
    "fields.dbf",
    "fields.prj",
    "fields.cpg",
];
