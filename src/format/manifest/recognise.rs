//! Tells the kinds of manifest apart.

use super::{Manifest, json, tilemap};
use crate::format::{Decoded, invalid, text};

/// Reads `layer.json`, TileJSON or `tilemapresource.xml`, telling them apart by content.
pub fn parse(bytes: &[u8]) -> Decoded<Manifest> {
    let text = text::decode(bytes)?;
    text::refuse_web_page(text.as_bytes())?;
    match text.chars().next() {
        Some('<') => tilemap::parse(&text),
        Some('{') => json::parse(&text),
        _ => invalid(
            "its format is not recognised: it is not a layer.json, TileJSON, tilemapresource.xml, capabilities document, PMTiles, MBTiles, GeoTIFF or SRTM file",
        ),
    }
}
