//! Geometries in well-known text, as a table's cell holds them.

use std::str::FromStr;

use wkt::Wkt;

use super::{Shape, error::FeatureError, geometry, json_geometry::GeometryReader};

const TYPES: [&str; 4] = ["POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION"];
/// A depth limit, because the parser recurses into collections.
const MAX_NESTING: i32 = 8;

/// Without the `SRID=4326;` that PostGIS puts first.
fn bare(cell: &str) -> &str {
    match cell.split_once(';') {
        Some((prefix, rest)) if prefix.trim_start().starts_with("SRID=") => rest.trim(),
        _ => cell.trim(),
    }
}

/// The code in a cell's `SRID=4326;`, if it has one.
pub fn stated_system(cell: &str) -> Option<&str> {
    Some(cell.trim_start().strip_prefix("SRID=")?.split_once(';')?.0)
}

pub fn looks_like_one(cell: &str) -> bool {
    let Some((word, _)) = bare(cell).split_once('(') else {
        return false;
    };
    let word = word.split_whitespace().next().unwrap_or_default();
    let is_type = |name: &&str| {
        word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(&format!("MULTI{name}"))
    };
    TYPES.iter().any(is_type)
}

/// Parses a cell's geometry. An empty cell has no shapes.
pub fn shapes(reader: &GeometryReader, cell: &str) -> Result<Vec<Shape>, FeatureError> {
    let mut shapes = Vec::new();
    let mut depths = cell.bytes().scan(0, |depth, byte| {
        *depth += i32::from(byte == b'(') - i32::from(byte == b')');
        Some(*depth)
    });
    if depths.any(|depth| depth > MAX_NESTING) {
        return Err(FeatureError::NestedTooDeeply);
    } else if !bare(cell).is_empty() {
        let parsed = Wkt::<f64>::from_str(bare(cell)).map_err(FeatureError::BadWkt)?;
        geometry::add_shapes(reader, &parsed, &mut shapes)?;
    }
    Ok(shapes)
}
