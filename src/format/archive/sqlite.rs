//! An SQLite database from outside, whose queries are limited in their work and in the size of their values.

use std::{
    io::Read,
    time::{Duration, Instant},
};

use rusqlite::{Connection, ErrorCode, MAIN_DB, Params, Row, limits::Limit};

use crate::format::{Decoded, FormatError, limits, text::printable};

pub const MAGIC: &[u8] = b"SQLite format 3\0";
/// The header's two bytes that say whether the database has a write-ahead log.
const JOURNAL_MODE_AT: usize = 18;
const NO_LOG: [u8; 2] = [1, 1];

pub struct Database {
    connection: Connection,
    file_bytes: u64,
}

impl From<rusqlite::Error> for FormatError {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Invalid(match cause.sqlite_error_code() {
            Some(ErrorCode::OperationInterrupted) => "a query on its tables does not end".into(),
            _ => printable(&cause.to_string()),
        })
    }
}

/// A table's or a column's name, as it is written in a query.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl Database {
    pub fn new(connection: Connection, file_bytes: u64) -> Decoded<Self> {
        let longest = file_bytes.min(limits::DOWNLOAD.max as u64);
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, longest as i32)?;
        Ok(Self {
            connection,
            file_bytes,
        })
    }

    /// Copies a file's bytes into a database in memory.
    pub fn from_bytes(bytes: &[u8]) -> Decoded<Self> {
        let rest = bytes
            .get(JOURNAL_MODE_AT + NO_LOG.len()..)
            .ok_or(FormatError::Truncated("header"))?;
        // A database in memory cannot have a write-ahead log.
        let content = bytes[..JOURNAL_MODE_AT].chain(&NO_LOG[..]).chain(rest);
        let mut connection = Connection::open_in_memory()?;
        connection.deserialize_read_exact(MAIN_DB, content, bytes.len(), true)?;
        Self::new(connection, bytes.len() as u64)
    }

    /// Limits the work of the next query by the file's size. A table may be a view, and a view may never end.
    fn limit_work(&self) {
        const STEPS_PER_CALL: u64 = 100;
        const FREE_STEPS: u64 = 10_000_000;
        const STEPS_PER_BYTE: u64 = 8;
        /// One step can be slow too, so there is also a time limit: this many seconds, plus more for a larger file.
        const FREE_SECONDS: u64 = 5;
        const BYTES_PER_SECOND: u64 = 1 << 18;
        let mut calls_left = (FREE_STEPS + STEPS_PER_BYTE * self.file_bytes) / STEPS_PER_CALL;
        let deadline =
            Instant::now() + Duration::from_secs(FREE_SECONDS + self.file_bytes / BYTES_PER_SECOND);
        let should_stop = move || {
            calls_left = calls_left.saturating_sub(1);
            calls_left == 0 || Instant::now() > deadline
        };
        self.connection
            .progress_handler(STEPS_PER_CALL as i32, Some(should_stop));
    }

    pub fn for_each_row(
        &self,
        query: &str,
        parameters: impl Params,
        mut each: impl FnMut(&Row) -> Decoded<()>,
    ) -> Decoded<()> {
        self.limit_work();
        let mut statement = self.connection.prepare_cached(query)?;
        let mut rows = statement.query(parameters)?;
        while let Some(row) = rows.next()? {
            each(row)?;
        }
        Ok(())
    }

    /// Reads a query's first row, if it has any.
    pub fn first_row<T>(
        &self,
        query: &str,
        parameters: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Decoded<Option<T>> {
        self.limit_work();
        let mut statement = self.connection.prepare_cached(query)?;
        let mut rows = statement.query(parameters)?;
        Ok(rows.next()?.map(read).transpose()?)
    }
}
