//! MBTiles archives.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use futures_util::future::BoxFuture;
use rusqlite::types::ValueRef;
use serde_json::{Map, Value};

use super::{
    access::{Store, in_archive},
    listing::Listing,
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::sqlite::Database,
        manifest::{self, template::Address},
    },
    io::{Download, Fetched, LoadError, Location, blocking, lock},
    layer::sources::{
        database,
        tileset::{UnverifiedTileset, discover::open::Contents},
    },
};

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
    database: Arc<Mutex<Database>>,
    location: Location,
}

fn metadata(database: &Database) -> Decoded<Map<String, Value>> {
    let mut pairs = Map::new();
    database.for_each_row("SELECT name, value FROM metadata LIMIT 1000", (), |row| {
        let value = match row.get_ref(1)? {
            ValueRef::Text(text) => Value::from(String::from_utf8_lossy(text)),
            ValueRef::Integer(number) => number.into(),
            ValueRef::Real(number) => number.into(),
            _ => Value::Null,
        };
        let name = row
            .get::<_, String>(0)
            .ok()
            .filter(|name| KEYS.contains(&name.as_str()));
        pairs.extend(name.map(|name| (name, value)));
        Ok(())
    })?;
    Ok(pairs)
}

/// It reads only the archive's index, if there is one.
fn list(database: &Database) -> Decoded<Listing> {
    const QUERY: &str = "SELECT zoom_level, tile_column, tile_row FROM tiles ORDER BY 1, 2, 3";
    let mut listing = Listing::default();
    database.for_each_row(QUERY, (), |row| {
        if let (Ok(zoom), Ok(column), Ok(row)) = (row.get(0), row.get(1), row.get(2)) {
            listing.add(Address { zoom, column, row });
        }
        Ok(())
    })?;
    Ok(listing.finished())
}

fn read_index(path: PathBuf) -> Result<UnverifiedTileset, LoadError> {
    let location = Location::Local(path.clone());
    let bad = |cause: FormatError| {
        LoadError::bad_file(
            &location,
            format!("it is not a usable MBTiles archive ({cause})"),
        )
    };
    let database = database::open(&path).map_err(bad)?;
    let listing = list(&database).map_err(bad)?;
    let json = Value::Object(metadata(&database).unwrap_or_default()).to_string();
    let mut manifest =
        manifest::from_metadata(&json).map_err(|cause| LoadError::bad_file(&location, cause))?;
    manifest.rows_from_south.get_or_insert(true);
    let archive = MbTilesArchive {
        database: Arc::new(Mutex::new(database)),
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

fn tile(database: &Mutex<Database>, address: Address) -> Decoded<Option<Vec<u8>>> {
    const QUERY: &str =
        "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
    let wanted = (address.zoom, address.column, address.row);
    Ok(lock(database)
        .first_row(QUERY, wanted, |row| row.get(0))?
        .flatten())
}

impl Store for MbTilesArchive {
    fn read(&self, address: Address) -> BoxFuture<'_, Result<Fetched<Download>, LoadError>> {
        let database = self.database.clone();
        Box::pin(async move {
            let found = blocking(move || tile(&database, address)).await?;
            let bytes =
                found.map_err(|cause| LoadError::bad_file(self.describe(address), cause))?;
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
