//! Turns a geometry that a crate has parsed, from well-known text or binary, into shapes.

use geo_traits::{
    CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};

use super::{Outline, Position, Shape, error::FeatureError, json_geometry::GeometryReader};

type MaybeOutline = Result<Option<Outline>, FeatureError>;

fn position(
    reader: &GeometryReader,
    at: impl CoordTrait<T = f64>,
) -> Result<Position, FeatureError> {
    let has_z = matches!(at.dim(), Dimensions::Xyz | Dimensions::Xyzm);
    reader.place([Some(at.x()), Some(at.y()), at.nth(2).filter(|_| has_z)])
}

fn positions(
    reader: &GeometryReader,
    line: &impl LineStringTrait<T = f64>,
) -> Result<Vec<Position>, FeatureError> {
    reader
        .budget
        .collect(line.coords().map(|at| position(reader, at)))
}

fn point(reader: &GeometryReader, point: &impl PointTrait<T = f64>) -> MaybeOutline {
    point
        .coord()
        .map(|at| position(reader, at).map(Outline::Point))
        .transpose()
}

fn line(reader: &GeometryReader, line: &impl LineStringTrait<T = f64>) -> MaybeOutline {
    positions(reader, line).map(Outline::line)
}

fn polygon(reader: &GeometryReader, polygon: &impl PolygonTrait<T = f64>) -> MaybeOutline {
    let rings = polygon.exterior().into_iter().chain(polygon.interiors());
    reader
        .budget
        .collect(rings.map(|ring| positions(reader, &ring)))
        .map(Outline::polygon)
}

/// The parser must have limited the depth of collections.
pub fn add_shapes(
    reader: &GeometryReader,
    geometry: &impl GeometryTrait<T = f64>,
    shapes: &mut Vec<Shape>,
) -> Result<(), FeatureError> {
    let mut add = |outline: MaybeOutline| reader.add_shape(shapes, outline?);
    match geometry.as_type() {
        GeometryType::Point(one) => add(point(reader, one)),
        GeometryType::LineString(one) => add(line(reader, one)),
        GeometryType::Polygon(one) => add(polygon(reader, one)),
        GeometryType::MultiPoint(all) => all.points().try_for_each(|one| add(point(reader, &one))),
        GeometryType::MultiLineString(all) => all
            .line_strings()
            .try_for_each(|one| add(line(reader, &one))),
        GeometryType::MultiPolygon(all) => all
            .polygons()
            .try_for_each(|one| add(polygon(reader, &one))),
        GeometryType::GeometryCollection(all) => all
            .geometries()
            .try_for_each(|one| add_shapes(reader, &one, shapes)),
        GeometryType::Rect(_) | GeometryType::Triangle(_) | GeometryType::Line(_) => {
            Err(FeatureError::BadRecord)
        }
    }
}
