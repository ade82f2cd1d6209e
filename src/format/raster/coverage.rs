//! A GeoPackage's tables of tiles: images, and heights by its gridded coverage extension.

use glam::{DAffine2, DVec2, I64Vec2, IVec2};
use image::DynamicImage;

use super::{grid::size_of, metadata::BandMetadata, tiff, web_image};
use crate::format::{
    Decoded, FormatError,
    archive::{
        geopackage::{GeoPackage, Table, TableKind},
        sqlite::quoted,
    },
    invalid, limits,
};

const MAX_ZOOMS: usize = 64;

/// One zoom level, cut to the table's bounds.
#[derive(Clone, Debug)]
pub struct TileMatrix {
    zoom: i64,
    pub tile_size: IVec2,
    /// The first pixel within the bounds, counted from the corner of the whole matrix.
    pub first: I64Vec2,
    pub size: IVec2,
    /// From pixels within the bounds to coordinates.
    pub geotransform: DAffine2,
}

pub struct TileTable {
    table: Table,
    /// The levels that have tiles, finest first.
    pub matrices: Vec<TileMatrix>,
    /// For heights, what a sample means once its tile's own scale and offset are applied.
    pub band: BandMetadata,
    /// The stored value that means no data.
    null: Option<f32>,
}

/// A tile's bytes, and for heights its own scale and offset.
pub struct StoredTile {
    bytes: Vec<u8>,
    scale: f64,
    offset: f64,
}

impl TileMatrix {
    /// `origin` is the top left corner of the whole matrix.
    fn new(
        zoom: i64,
        tile_size: DVec2,
        pixel_size: DVec2,
        origin: DVec2,
        bounds: [f64; 4],
    ) -> Decoded<Self> {
        limits::IMAGE_SIDE.check(tile_size.max_element() as u64)?;
        let step = pixel_size * DVec2::new(1.0, -1.0);
        let [west, south, east, north] = bounds;
        // Bounds need not lie on the matrix's pixels. GDAL then shifts the pixels to them, in writing and in reading.
        let corner = DVec2::new(west.max(origin.x), north.min(origin.y));
        let first = ((corner - origin) / step).round();
        let span = (DVec2::new(east, south) - corner) / step;
        let size = span.round().max(DVec2::ONE);
        if !(span.cmpgt(DVec2::ZERO).all()
            && (first + size).max_element() < f64::from(i32::MAX) * tile_size.min_element())
        {
            return invalid("its bounds do not fit its tile matrix");
        } else if size.max_element() > f64::from(i32::MAX / 4) {
            return invalid("its finest zoom has too many pixels across its bounds");
        }
        Ok(Self {
            zoom,
            tile_size: size_of(tile_size.x, tile_size.y)?,
            first: first.as_i64vec2(),
            size: size.as_ivec2(),
            geotransform: DAffine2::from_scale_angle_translation(step, 0.0, corner),
        })
    }

    /// The column and row of the tile that holds a pixel within the bounds.
    pub fn tile_at(&self, pixel: IVec2) -> I64Vec2 {
        (self.first + pixel.as_i64vec2()) / self.tile_size.as_i64vec2()
    }
}

fn matrices(package: &GeoPackage, table: &Table) -> Decoded<Vec<TileMatrix>> {
    const SET: &str = "SELECT min_x, min_y, max_x, max_y FROM gpkg_tile_matrix_set WHERE lower(table_name) = lower(?)";
    let whole = package.database.first_row(SET, [&table.name], |row| {
        Ok([row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?])
    })?;
    let whole: [f64; 4] =
        whole.ok_or_else(|| FormatError::Invalid("its table has no tile matrix set".into()))?;
    let query = format!(
        "SELECT zoom_level, tile_width, tile_height, pixel_x_size, pixel_y_size FROM gpkg_tile_matrix AS matrix \
         WHERE lower(table_name) = lower(?) AND EXISTS (SELECT 1 FROM {} AS tiles WHERE tiles.zoom_level = matrix.zoom_level) \
         ORDER BY pixel_x_size LIMIT {MAX_ZOOMS}",
        quoted(&table.name)
    );
    let mut matrices = Vec::new();
    package
        .database
        .for_each_row(&query, [&table.name], |row| {
            let tile_size = DVec2::new(row.get(1)?, row.get(2)?);
            let pixel_size = DVec2::new(row.get(3)?, row.get(4)?);
            let origin = DVec2::new(whole[0], whole[3]);
            matrices.push(TileMatrix::new(
                row.get(0)?,
                tile_size,
                pixel_size,
                origin,
                table.bounds.unwrap_or(whole),
            )?);
            Ok(())
        })?;
    if matrices.is_empty() {
        return invalid("its table has no tiles");
    }
    Ok(matrices)
}

fn accept_side(width: u32, height: u32) -> Decoded<()> {
    limits::IMAGE_SIDE.check(width.max(height).into()).map(drop)
}

impl TileTable {
    pub fn open(package: &GeoPackage, table: Table) -> Decoded<Self> {
        const COVERAGE: &str = "SELECT * FROM gpkg_2d_gridded_coverage_ancillary WHERE lower(tile_matrix_set_name) = lower(?)";
        let mut tiles = Self {
            matrices: matrices(package, &table)?,
            band: BandMetadata::default(),
            null: None,
            table,
        };
        if tiles.has_heights() {
            let read = |row: &rusqlite::Row| {
                tiles.band.scale = row.get("scale")?;
                tiles.band.offset = row.get("offset")?;
                // The first version of the extension has no unit.
                tiles.band.unit = row.get("uom").ok();
                tiles.band.no_data = Some(f64::NAN);
                tiles.null = row.get("data_null")?;
                Ok(())
            };
            let described = package
                .database
                .first_row(COVERAGE, [&tiles.table.name], read)?;
            described.ok_or_else(|| {
                FormatError::Invalid("its table of heights has no scale and offset".into())
            })?;
        }
        Ok(tiles)
    }

    pub fn has_heights(&self) -> bool {
        self.table.kind == TableKind::Elevation
    }

    /// One for heights, and four for colours.
    pub fn bands(&self) -> usize {
        if self.has_heights() { 1 } else { 4 }
    }

    /// Whether there is any tile from `first` to `last`, both included.
    pub fn has_tiles(
        &self,
        package: &GeoPackage,
        level: usize,
        first: I64Vec2,
        last: I64Vec2,
    ) -> Decoded<bool> {
        let query = format!(
            "SELECT 1 FROM {} WHERE zoom_level = ? AND tile_column BETWEEN ? AND ? AND tile_row BETWEEN ? AND ?",
            quoted(&self.table.name)
        );
        let wanted = [self.matrices[level].zoom, first.x, last.x, first.y, last.y];
        Ok(package
            .database
            .first_row(&query, wanted, |_| Ok(()))?
            .is_some())
    }

    pub fn tile(
        &self,
        package: &GeoPackage,
        level: usize,
        at: I64Vec2,
    ) -> Decoded<Option<StoredTile>> {
        const SCALE: &str = "SELECT scale, offset FROM gpkg_2d_gridded_tile_ancillary WHERE tpudt_name = ? AND tpudt_id = ?";
        let query = format!(
            "SELECT id, tile_data FROM {} WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?",
            quoted(&self.table.name)
        );
        let wanted = [self.matrices[level].zoom, at.x, at.y];
        let found = package.database.first_row(&query, wanted, |row| {
            Ok((row.get::<_, i64>(0)?, row.get(1)?))
        })?;
        let Some((id, bytes)) = found else {
            return Ok(None);
        };
        let own = match self.has_heights() {
            true => package
                .database
                .first_row(SCALE, (&self.table.name, id), |row| {
                    Ok((row.get(0)?, row.get(1)?))
                })?,
            false => None,
        };
        let (scale, offset) = own.unwrap_or((1.0, 0.0));
        Ok(Some(StoredTile {
            bytes,
            scale,
            offset,
        }))
    }

    /// A tile's samples, with its bands interleaved. Heights are NaN where there is no data.
    pub fn decode(&self, level: usize, tile: &StoredTile) -> Decoded<Vec<f32>> {
        let (size, mut samples) = if tiff::is_tiff(&tile.bytes) && self.has_heights() {
            tiff::decode_band(&tile.bytes, limits::IMAGE_SIDE)?
        } else {
            let image = web_image::decode_as_stored(&tile.bytes, accept_side)?;
            let size = IVec2::new(image.width() as i32, image.height() as i32);
            match (image, self.has_heights()) {
                (DynamicImage::ImageLuma16(heights), true) => (
                    size,
                    heights.iter().map(|value| f32::from(*value)).collect(),
                ),
                (DynamicImage::ImageLuma8(heights), true) => (
                    size,
                    heights.iter().map(|value| f32::from(*value)).collect(),
                ),
                (_, true) => return invalid("a tile of its heights is not grey"),
                (colours, false) => (
                    size,
                    colours
                        .into_rgba8()
                        .iter()
                        .map(|value| f32::from(*value))
                        .collect(),
                ),
            }
        };
        if size != self.matrices[level].tile_size {
            return invalid("a tile in it is not of the size that its matrix gives");
        }
        for sample in &mut samples {
            let is_null = Some(*sample) == self.null;
            *sample = if is_null {
                f32::NAN
            } else {
                (f64::from(*sample) * tile.scale + tile.offset) as f32
            };
        }
        Ok(samples)
    }
}
