//! Writes PMTiles and MBTiles archives.

use std::path::Path;

use horizon_globe::TileId;

use super::{flipped, gzip};

fn hilbert_number(id: TileId) -> u64 {
    let mut x = id.x;
    let mut y = id.y;
    let side = 1_u32 << id.level;
    let mut number = (0..id.level).map(|level| 4_u64.pow(level.into())).sum();
    for half in (0..id.level).rev().map(|bit| 1_u32 << bit) {
        let turn = [[0, 1], [3, 2]][usize::from(x & half != 0)][usize::from(y & half != 0)];
        number += turn * u64::from(half).pow(2);
        (x, y) = [(y, x), (x, y), (x, y), (side - 1 - y, side - 1 - x)][turn as usize];
    }
    number
}

/// From each entry's number, run length, length and offset.
pub fn pmtiles_directory(entries: &[[u64; 4]]) -> Vec<u8> {
    let previous = |index: usize| index.checked_sub(1).map_or(0, |before| entries[before][0]);
    let value = |column: usize, index: usize| match column {
        0 => entries[index][0] - previous(index),
        _ => entries[index][column] + u64::from(column == 3),
    };
    let values =
        (0..4).flat_map(|column| (0..entries.len()).map(move |index| value(column, index)));
    let mut out = Vec::new();
    for mut value in std::iter::once(entries.len() as u64).chain(values) {
        while value > 127 {
            out.push(value as u8 | 128);
            value >>= 7;
        }
        out.push(value as u8);
    }
    out
}

/// An archive whose root directory points to one leaf.
pub fn pmtiles(tiles: &[(TileId, Vec<u8>)], bounds: [f64; 4], metadata: &str) -> Vec<u8> {
    let mut sorted: Vec<_> = tiles
        .iter()
        .map(|(id, bytes)| (hilbert_number(*id), bytes))
        .collect();
    sorted.sort();
    let mut data = Vec::new();
    let mut entries = Vec::new();
    for (number, bytes) in sorted {
        entries.push([number, 1, bytes.len() as u64, data.len() as u64]);
        data.extend(bytes);
    }
    let leaf = gzip(&pmtiles_directory(&entries));
    let sections = [
        gzip(&pmtiles_directory(&[[0, 0, leaf.len() as u64, 0]])),
        gzip(metadata.as_bytes()),
        leaf,
        data,
    ];
    [pmtiles_header(&sections, tiles, bounds), sections.concat()].concat()
}

fn pmtiles_header(sections: &[Vec<u8>], tiles: &[(TileId, Vec<u8>)], bounds: [f64; 4]) -> Vec<u8> {
    const HEADER_BYTES: u64 = 127;
    const CLUSTERED: u8 = 1;
    const UNCOMPRESSED: u8 = 1;
    const GZIP: u8 = 2;
    const PNG: u8 = 2;
    let mut out = b"PMTiles\x03".to_vec();
    let mut offset = HEADER_BYTES;
    for section in sections {
        let length = section.len() as u64;
        out.extend(offset.to_le_bytes());
        out.extend(length.to_le_bytes());
        offset += length;
    }
    // As many are addressed as there are entries, and contents.
    out.extend((tiles.len() as u64).to_le_bytes().repeat(3));
    out.extend([CLUSTERED, GZIP, UNCOMPRESSED, PNG]);
    let levels = || tiles.iter().map(|(id, _)| id.level);
    out.extend([levels().min().unwrap(), levels().max().unwrap()]);

    let degrees = |value: f64| ((value * 1e7) as i32).to_le_bytes();
    let [west, south, east, north] = bounds;
    let opening_zoom = 0;
    out.extend(bounds.into_iter().flat_map(degrees));
    out.push(opening_zoom);
    out.extend(degrees(west.midpoint(east)));
    out.extend(degrees(south.midpoint(north)));
    out
}

pub fn mbtiles(path: &Path, tiles: &[(TileId, Vec<u8>)], metadata: &[(&str, &str)]) {
    let database = rusqlite::Connection::open(path).unwrap();
    let tables = "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)";
    database.execute_batch(tables).unwrap();
    for pair in metadata {
        database
            .execute("INSERT INTO metadata VALUES (?, ?)", *pair)
            .unwrap();
    }
    for (id, bytes) in tiles {
        database
            .execute(
                "INSERT INTO tiles VALUES (?, ?, ?, ?)",
                (id.level, id.x, flipped(*id).y, bytes),
            )
            .unwrap();
    }
}
