//! Geometries in well-known text, as a table's cell holds them.

use std::str::FromStr;

use wkt::{
    Wkt,
    types::{Coord, LineString, Point, Polygon},
};

use super::{Outline, Position, Shape, error::FeatureError, json_geometry::GeometryReader};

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

fn add_geometry(
    reader: &GeometryReader,
    geometry: &Wkt,
    shapes: &mut Vec<Shape>,
) -> Result<(), FeatureError> {
    let position = |at: &Coord| reader.place([Some(at.x), Some(at.y), at.z]);
    let positions = |line: &LineString| -> Result<Vec<Position>, FeatureError> {
        reader.budget.collect(line.coords().iter().map(position))
    };
    let point = |point: &Point| Ok(point.coord().map(position).transpose()?.map(Outline::Point));
    let line = |line: &LineString| positions(line).map(Outline::line);
    let polygon = |polygon: &Polygon| {
        reader
            .budget
            .collect(polygon.rings().iter().map(positions))
            .map(Outline::polygon)
    };
    let mut add =
        |outline: Result<Option<Outline>, FeatureError>| reader.add_shape(shapes, outline?);
    match geometry {
        Wkt::Point(one) => add(point(one)),
        Wkt::LineString(one) => add(line(one)),
        Wkt::Polygon(one) => add(polygon(one)),
        Wkt::MultiPoint(all) => all.points().iter().map(point).try_for_each(add),
        Wkt::MultiLineString(all) => all.line_strings().iter().map(line).try_for_each(add),
        Wkt::MultiPolygon(all) => all.polygons().iter().map(polygon).try_for_each(add),
        Wkt::GeometryCollection(all) => all
            .geometries()
            .iter()
            .try_for_each(|each| add_geometry(reader, each, shapes)),
    }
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
        let geometry = Wkt::from_str(bare(cell)).map_err(FeatureError::BadWkt)?;
        add_geometry(reader, &geometry, &mut shapes)?;
    }
    Ok(shapes)
}
