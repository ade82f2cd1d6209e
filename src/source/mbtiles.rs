//! MBTiles archives.

use std::{path::Path, sync::Mutex};

use rusqlite::{Connection, OpenFlags, OptionalExtension, limits::Limit, types::ValueRef};
use serde_json::Value;

use crate::{
    format::{
        limits,
        manifest::{
            self, Manifest,
            availability::{Availability, TileRange},
        },
    },
    geodesy::{MAX_LEVEL, TileId, Tiling},
    io::{Fault, Location, lock},
};

pub const MAGIC: &[u8] = b"SQLite format 3\0";

pub struct Archive(Mutex<Connection>);

fn metadata(database: &Connection) -> rusqlite::Result<Value> {
    let mut query = database.prepare("SELECT name, value FROM metadata LIMIT 1000")?;
    let pairs = query.query_map([], |row| {
        let value = match row.get_ref(1)? {
            ValueRef::Text(text) => Value::from(String::from_utf8_lossy(text)),
            ValueRef::Integer(number) => number.into(),
            _ => Value::Null,
        };
        Ok((row.get::<_, String>(0)?, value))
    })?;
    let is_read = |name: &str| {
        [
            "format",
            "bounds",
            "encoding",
            "attribution",
            "profile",
            "crs",
        ]
        .contains(&name)
    };
    Ok(Value::Object(
        pairs.flatten().filter(|(name, _)| is_read(name)).collect(),
    ))
}

impl Archive {
    /// Also returns a tile that exists. Depth comes from the tiles themselves, as metadata is often absent or stale.
    pub fn open(path: &Path) -> Result<(Self, Manifest, TileId), Fault> {
        let name = Location::Local(path.into());
        let bad = |cause: rusqlite::Error| {
            Fault::bad_file(
                &name,
                format!("it is not a usable MBTiles archive ({cause})"),
            )
        };
        // An absolute path cannot be mistaken for a `file:` URI.
        let absolute = std::path::absolute(path).map_err(|cause| Fault::bad_file(&name, cause))?;
        let database =
            Connection::open_with_flags(absolute, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(bad)?;
        database
            .set_limit(Limit::SQLITE_LIMIT_LENGTH, limits::DOWNLOAD.most as i32)
            .map_err(bad)?;
        let first_at = |order: &str| {
            let query = format!(
                "SELECT zoom_level, tile_column, tile_row FROM tiles WHERE zoom_level BETWEEN 0 AND {MAX_LEVEL} \
                 ORDER BY zoom_level {order} LIMIT 1"
            );
            database
                .query_row(&query, [], |row| {
                    Ok(TileId::new(row.get(0)?, row.get(1)?, row.get(2)?))
                })
                .map_err(bad)
        };
        let (top, bottom) = (first_at("ASC")?, first_at("DESC")?);
        let described = manifest::from_metadata(
            &metadata(&database)
                .unwrap_or(serde_json::json!({}))
                .to_string(),
        );
        let mut manifest = described.map_err(|cause| Fault::bad_file(&name, cause))?;
        let tiling = *manifest.tiling.get_or_insert(Tiling::Mercator);
        (manifest.min_level, manifest.max_level) = (top.level, Some(bottom.level));
        if manifest.bounds.is_none() {
            let level = bottom.level.min(top.level.max(10));
            let query = "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = ?";
            let range = database.query_row(query, [level], |row| {
                Ok(TileRange {
                    start_x: row.get(0)?,
                    start_y: row.get(1)?,
                    end_x: row.get(2)?,
                    end_y: row.get(3)?,
                })
            });
            manifest.bounds = range
                .ok()
                .and_then(|range| Availability::of(level, range).envelope(tiling, level));
        }
        let sample = TileId {
            y: top.y.min(tiling.rows(top.level) - 1),
            x: top.x.min(tiling.columns(top.level) - 1),
            ..top
        };
        Ok((Self(Mutex::new(database)), manifest, sample.flipped()))
    }

    pub fn tile(&self, id: TileId) -> rusqlite::Result<Option<Vec<u8>>> {
        let database = lock(&self.0);
        let query =
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
        let found = database
            .prepare_cached(query)?
            .query_row((id.level, id.x, id.flipped().y), |row| row.get(0));
        Ok(found.optional()?.flatten())
    }
}
