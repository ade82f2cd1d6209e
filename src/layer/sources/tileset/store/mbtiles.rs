//! MBTiles archives.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use futures_util::future::BoxFuture;
use rusqlite::{
    Connection, ErrorCode, OpenFlags, OptionalExtension, limits::Limit, types::ValueRef,
};
use serde_json::{Map, Value};

use super::{
    access::{Store, in_archive},
    listing::Listing,
};
use crate::{
    format::{
        limits,
        manifest::{self, template::Address},
        text::printable,
    },
    io::{Download, Fetched, LoadError, Location, blocking, lock},
    layer::sources::tileset::{UnverifiedTileset, discover::open::Contents},
};

pub const MAGIC: &[u8] = b"SQLite format 3\0";
const KEYS: [&str; 14] = [
    "format",
    "bounds",
    "encoding",
    "attribution",
    "profile",
    "crs",
    "scheme",
    "minzoom",
    "maxzoom",
    "redFactor",
    "greenFactor",
    "blueFactor",
    "baseShift",
    "projection",
];

struct MbTilesArchive {
    database: Arc<Mutex<Connection>>,
    /// The size of the file.
    bytes: u64,
    location: Location,
}

/// Limits the work of the next queries by the file's size. A table may be a view, and a view may never end.
fn limit_work(database: &Connection, file_bytes: u64) {
    const STEPS_PER_CALL: u64 = 100;
    const FREE_STEPS: u64 = 10_000_000;
    const STEPS_PER_BYTE: u64 = 8;
    /// One step can be slow too, so there is also a time limit: this many seconds, plus more for a larger file.
    const FREE_SECONDS: u64 = 5;
    const BYTES_PER_SECOND: u64 = 1 << 18;
    let mut calls_left = (FREE_STEPS + STEPS_PER_BYTE * file_bytes) / STEPS_PER_CALL;
    let deadline =
        Instant::now() + Duration::from_secs(FREE_SECONDS + file_bytes / BYTES_PER_SECOND);
    let should_stop = move || {
        calls_left = calls_left.saturating_sub(1);
        calls_left == 0 || Instant::now() > deadline
    };
    database.progress_handler(STEPS_PER_CALL as i32, Some(should_stop));
}

fn in_words(cause: &rusqlite::Error) -> String {
    match cause.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => "a query on its tiles does not end".into(),
        _ => printable(&cause.to_string()),
    }
}

fn metadata(database: &Connection) -> rusqlite::Result<Map<String, Value>> {
    let mut query = database.prepare("SELECT name, value FROM metadata LIMIT 1000")?;
    let pairs = query.query_map([], |row| {
        let value = match row.get_ref(1)? {
            ValueRef::Text(text) => Value::from(String::from_utf8_lossy(text)),
            ValueRef::Integer(number) => number.into(),
            ValueRef::Real(number) => number.into(),
            _ => Value::Null,
        };
        Ok((row.get::<_, String>(0)?, value))
    })?;
    Ok(pairs
        .flatten()
        .filter(|(name, _)| KEYS.contains(&name.as_str()))
        .collect())
}

/// It reads only the archive's index, if there is one.
fn list(database: &Connection) -> rusqlite::Result<Listing> {
    let mut query =
        database.prepare("SELECT zoom_level, tile_column, tile_row FROM tiles ORDER BY 1, 2, 3")?;
    let mut rows = query.query([])?;
    let mut listing = Listing::default();
    while let Some(row) = rows.next()? {
        if let (Ok(zoom), Ok(column), Ok(row)) = (row.get(0), row.get(1), row.get(2)) {
            listing.add(Address { zoom, column, row });
        }
    }
    Ok(listing.finished())
}

fn read_index(path: PathBuf) -> Result<UnverifiedTileset, LoadError> {
    let location = Location::Local(path.clone());
    let bad = |cause: rusqlite::Error| {
        LoadError::bad_file(
            &location,
            format!("it is not a usable MBTiles archive ({})", in_words(&cause)),
        )
    };
    // An absolute path cannot be mistaken for a `file:` URI.
    let absolute =
        std::path::absolute(path).map_err(|cause| LoadError::bad_file(&location, cause))?;
    // Tiles that were written last may still be in its write-ahead log.
    let mut log = absolute.clone().into_os_string();
    log.push("-wal");
    let bytes = [&absolute, Path::new(&log)]
        .iter()
        .filter_map(|file| file.metadata().ok())
        .map(|found| found.len())
        .sum::<u64>();
    let database =
        Connection::open_with_flags(absolute, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(bad)?;
    database
        .set_limit(
            Limit::SQLITE_LIMIT_LENGTH,
            bytes.min(limits::DOWNLOAD.max as u64) as i32,
        )
        .map_err(bad)?;
    limit_work(&database, bytes);
    let listing = list(&database).map_err(bad)?;
    let json = Value::Object(metadata(&database).unwrap_or_default()).to_string();
    let mut manifest =
        manifest::from_metadata(&json).map_err(|cause| LoadError::bad_file(&location, cause))?;
    manifest.rows_from_south.get_or_insert(true);
    let archive = MbTilesArchive {
        database: Arc::new(Mutex::new(database)),
        bytes,
        location: location.clone(),
    };
    Ok(UnverifiedTileset {
        manifest,
        location,
        store: Arc::new(archive),
        contents: Contents::Listed(listing),
        is_remote: false,
    })
}

pub async fn open(path: &Path) -> Result<UnverifiedTileset, LoadError> {
    let path = path.to_owned();
    blocking(move || read_index(path)).await?
}

fn tile(
    database: &Mutex<Connection>,
    file_bytes: u64,
    address: Address,
) -> rusqlite::Result<Option<Vec<u8>>> {
    const QUERY: &str =
        "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
    let database = lock(database);
    limit_work(&database, file_bytes);
    let found = database
        .prepare_cached(QUERY)?
        .query_row((address.zoom, address.column, address.row), |row| {
            row.get(0)
        });
    Ok(found.optional()?.flatten())
}

impl Store for MbTilesArchive {
    fn read(&self, address: Address) -> BoxFuture<'_, Result<Fetched<Download>, LoadError>> {
        let database = self.database.clone();
        let file_bytes = self.bytes;
        Box::pin(async move {
            let found = blocking(move || tile(&database, file_bytes, address)).await?;
            let bytes = found
                .map_err(|cause| LoadError::bad_file(self.describe(address), in_words(&cause)))?;
            Ok(match bytes.filter(|bytes| !bytes.is_empty()) {
                Some(bytes) => Fetched::Found(
                    Download::local(bytes, self.location.clone()).named(self.describe(address)),
                ),
                None => Fetched::Absent,
            })
        })
    }

    fn describe(&self, address: Address) -> String {
        in_archive(address, &self.location)
    }
}
