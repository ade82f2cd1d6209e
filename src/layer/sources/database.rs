//! Opens an SQLite file for reading.

use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::format::{Decoded, FormatError, archive::sqlite::Database};

/// It blocks.
pub fn open(path: &Path) -> Decoded<Database> {
    // An absolute path cannot be mistaken for a `file:` URI.
    let absolute =
        std::path::absolute(path).map_err(|cause| FormatError::Invalid(cause.to_string()))?;
    // Rows that were written last may still be in its write-ahead log.
    let mut log = absolute.clone().into_os_string();
    log.push("-wal");
    let bytes = [&absolute, Path::new(&log)]
        .iter()
        .filter_map(|file| file.metadata().ok())
        .map(|found| found.len())
        .sum();
    Database::new(
        Connection::open_with_flags(absolute, OpenFlags::SQLITE_OPEN_READ_ONLY)?,
        bytes,
    )
}
