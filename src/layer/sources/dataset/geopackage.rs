//! A GeoPackage's table of tiles or of heights, and the choice among its tables.

use std::sync::{Arc, Mutex};

use futures_util::future::BoxFuture;
use glam::I64Vec2;

use super::bands::{Dataset, Overview, RectSamples, SampleReader, copy_overlap};
use crate::{
    format::{
        archive::geopackage::{GeoPackage, Table, TableKind},
        limits,
        raster::coverage::TileTable,
        text::printable,
    },
    io::{ErrorKind, LayerChoice, LoadError, Location, blocking, compute, lock},
    layer::{
        Role,
        sources::{database, files::FileEntry, grid::Rect},
        spec::ReadOptions,
    },
};

#[derive(Clone)]
struct TileReader {
    name: String,
    package: Arc<Mutex<GeoPackage>>,
    table: Arc<TileTable>,
}

/// It blocks.
fn connect(entry: &FileEntry) -> Result<(GeoPackage, Vec<Table>), LoadError> {
    let package = match (&entry.location, &entry.member) {
        (Location::Local(path), None) => {
            database::open(path).map(|database| GeoPackage { database })
        }
        _ => GeoPackage::from_bytes(&entry.read_local(limits::WHOLE_RASTER)?),
    };
    let listed = package.and_then(|package| package.tables().map(|tables| (package, tables)));
    listed.map_err(|cause| {
        LoadError::bad_file(
            entry,
            format!("it is a GeoPackage that is damaged ({cause})"),
        )
    })
}

/// A damaged file counts, so that opening it reports the damage. It blocks.
pub fn has_raster(entry: &FileEntry) -> bool {
    connect(entry).map_or(true, |(_, tables)| {
        tables.iter().any(|table| table.kind != TableKind::Features)
    })
}

/// The raster that the name or the role picks; `None` if they pick features.
fn choose(
    mut tables: Vec<Table>,
    entry: &FileEntry,
    options: &ReadOptions,
) -> Result<Option<Table>, LoadError> {
    let all: Vec<_> = tables
        .iter()
        .map(|table| LayerChoice {
            name: table.name.clone(),
            title: table.kind.name().into(),
        })
        .collect();
    let suits = |table: &Table| match (&options.name, options.role) {
        (Some(name), _) => table.is_named(name),
        (None, Some(Role::Terrain)) => table.kind == TableKind::Elevation,
        (None, Some(Role::Imagery)) => table.kind == TableKind::Tiles,
        (None, Some(Role::Overlay | Role::Model)) => table.kind == TableKind::Features,
        (None, None) => true,
    };
    if options.name.is_some() || tables.iter().any(suits) {
        tables.retain(suits);
    }
    let lack = match (&tables[..], &options.name) {
        ([], Some(name)) => format!("has no table {}", printable(name)),
        _ if tables.iter().all(|table| table.kind == TableKind::Features) => return Ok(None),
        ([only], _) => return Ok(Some(only.clone())),
        _ => format!("has {} tables", all.len()),
    };
    let message = format!("{entry} {lack}; choose one, or add #NAME to its name");
    Err(LoadError {
        choices: all,
        ..LoadError::new(ErrorKind::InvalidInput, message)
    })
}

/// Whether the user means a raster in it, and not its features. It blocks.
pub fn picks_raster(entry: &FileEntry, options: &ReadOptions) -> Result<bool, LoadError> {
    Ok(choose(connect(entry)?.1, entry, options)?.is_some())
}

impl TileReader {
    async fn tile(&self, level: usize, at: I64Vec2) -> RectSamples {
        let bad = |cause| LoadError::bad_file(&self.name, cause);
        let Self { package, table, .. } = self.clone();
        let Some(stored) = blocking(move || table.tile(&lock(&package), level, at))
            .await?
            .map_err(bad)?
        else {
            return Ok(None);
        };
        let table = self.table.clone();
        compute(move || table.decode(level, &stored))
            .await?
            .map(Some)
            .map_err(bad)
    }

    /// The first and the last tile under a rectangle.
    fn tiles_under(&self, level: usize, rect: Rect) -> [I64Vec2; 2] {
        [rect.start, rect.end - 1].map(|pixel| self.table.matrices[level].tile_at(pixel))
    }
}

impl SampleReader for TileReader {
    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, RectSamples> {
        Box::pin(async move {
            let matrix = &self.table.matrices[level];
            let bands = self.table.bands();
            let [first, last] = self.tiles_under(level, rect);
            let mut samples = None;
            for offset in Rect::of_size((last - first + 1).as_ivec2()).cells() {
                let at = first + offset.as_i64vec2();
                let Some(tile) = self.tile(level, at).await? else {
                    continue;
                };
                let start = (at * matrix.tile_size.as_i64vec2() - matrix.first).as_ivec2();
                let tile_rect = Rect {
                    start,
                    end: start + matrix.tile_size,
                };
                let out = samples.get_or_insert_with(|| vec![f32::NAN; rect.area() * bands]);
                copy_overlap(&tile, tile_rect, out, rect, bands);
            }
            Ok(samples)
        })
    }

    fn may_have_data(&self, level: usize, rect: Rect) -> BoxFuture<'_, Result<bool, LoadError>> {
        let [first, last] = self.tiles_under(level, rect);
        let Self { package, table, .. } = self.clone();
        Box::pin(async move {
            let found =
                blocking(move || table.has_tiles(&lock(&package), level, first, last)).await?;
            found.map_err(|cause| LoadError::bad_file(&self.name, cause))
        })
    }
}

/// It blocks.
pub(super) fn open(entry: &FileEntry, options: &ReadOptions) -> Result<Dataset, LoadError> {
    let (package, tables) = connect(entry)?;
    let chosen = choose(tables, entry, options)?;
    let chosen = chosen
        .ok_or_else(|| LoadError::bad_file(entry, "it holds features; give it as --overlay"))?;
    let crs = package.crs(&chosen);
    let table = Arc::new(
        TileTable::open(&package, chosen).map_err(|cause| LoadError::bad_file(entry, cause))?,
    );
    let full = &table.matrices[0];
    let overviews = table.matrices[1..].iter().map(|matrix| Overview {
        size: matrix.size,
        to_full: full.geotransform.inverse() * matrix.geotransform,
    });
    let reader = TileReader {
        name: entry.to_string(),
        package: Arc::new(Mutex::new(package)),
        table: table.clone(),
    };
    Ok(Dataset {
        bands: table.bands(),
        is_bytes: !table.has_heights(),
        geotransform: Some(full.geotransform),
        crs,
        first_band: table.band.clone(),
        overviews: overviews.collect(),
        ..Dataset::unplaced(full.size, reader)
    })
}
