//! FlatGeobuf. Its index is skipped, since every feature is read.

use flatgeobuf::{ColumnType, Geometry, GeometryType, Header, packed_r_tree::PackedRTree};

use super::{
    Document, Feature, Hints, Outline, Position, Shape, budget::FeatureBudget, error::FeatureError,
    json_geometry::GeometryReader, properties::Properties,
};
use crate::{
    format::{Decoded, FormatError, invalid, limits, reader::ByteReader},
    geodesy::{Crs, CrsError},
};

const MAGIC: &[u8] = b"fgb\x03fgb";
/// The last byte of the signature is a patch version.
const SIGNATURE_BYTES: usize = 8;
const SIZE_BYTES: usize = 4;
const MAX_COLLECTION_DEPTH: usize = 4;

pub fn is_flatgeobuf(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

/// Takes a FlatBuffer, with the size that comes before it.
fn sized_buffer<'a>(input: &mut ByteReader<'a>, what: &'static str) -> Decoded<&'a [u8]> {
    let size = input.clone().u32(what)? as usize;
    input.bytes(SIZE_BYTES + size, what)
}

fn value(kind: ColumnType, input: &mut ByteReader) -> Decoded<String> {
    const WHAT: &str = "properties";
    Ok(match kind {
        ColumnType::Byte => i8::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::UByte => u8::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::Bool => (input.array(WHAT)? != [0]).to_string(),
        ColumnType::Short => i16::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::UShort => u16::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::Int => i32::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::UInt => input.u32(WHAT)?.to_string(),
        ColumnType::Long => i64::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::ULong => u64::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::Float => f32::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::Double => f64::from_le_bytes(input.array(WHAT)?).to_string(),
        ColumnType::Binary => sized_buffer(input, WHAT).map(|_| String::new())?,
        _ => String::from_utf8_lossy(&sized_buffer(input, WHAT)?[SIZE_BYTES..]).into(),
    })
}

fn properties(feature: flatgeobuf::Feature, header: Header) -> Result<Properties, FeatureError> {
    let mut properties = Properties::default();
    let (Some(columns), Some(values)) =
        (feature.columns().or(header.columns()), feature.properties())
    else {
        return Ok(properties);
    };
    limits::PROPERTIES.check(values.len() as u64)?;
    let mut input = ByteReader {
        rest: values.bytes(),
    };
    // Writers may pad the values with one byte.
    while let Ok(index) = input.array("properties").map(u16::from_le_bytes) {
        if usize::from(index) >= columns.len() {
            return Err(FeatureError::BadRecord);
        }
        let column = columns.get(index.into());
        properties.add(column.name(), &value(column.type_(), &mut input)?);
    }
    Ok(properties)
}

/// A geometry's lines or rings. With no list of their ends, it has one.
fn parts(reader: &GeometryReader, geometry: Geometry) -> Result<Vec<Vec<Position>>, FeatureError> {
    let Some(xy) = geometry.xy() else {
        return Ok(Vec::new());
    };
    let count = xy.len() / 2;
    let position = |index: usize| {
        let z = geometry
            .z()
            .filter(|z| index < z.len())
            .map(|z| z.get(index));
        reader.place([Some(xy.get(2 * index)), Some(xy.get(2 * index + 1)), z])
    };
    let ends: Vec<usize> = match geometry.ends().filter(|ends| !ends.is_empty()) {
        Some(ends) => ends.iter().map(|end| end as usize).collect(),
        None => vec![count],
    };
    if !ends.is_sorted() || ends.last().is_some_and(|end| *end > count) {
        return Err(FeatureError::BadRecord);
    }
    let starts = std::iter::once(&0).chain(&ends);
    let part = |(start, end): (&usize, &usize)| reader.budget.collect((*start..*end).map(position));
    reader.budget.collect(starts.zip(&ends).map(part))
}

/// `kind` is the type of the layer, or of the members of a collection. If that is unknown, the geometry has its own.
fn add_shapes(
    reader: &GeometryReader,
    geometry: Geometry,
    kind: GeometryType,
    depth: usize,
    shapes: &mut Vec<Shape>,
) -> Result<(), FeatureError> {
    let kind = if kind == GeometryType::Unknown {
        geometry.type_()
    } else {
        kind
    };
    let mut add = |outline| reader.add_shape(shapes, outline);
    let of_members = match kind {
        GeometryType::Point | GeometryType::MultiPoint => {
            let points = parts(reader, geometry)?.into_iter().flatten();
            return points.map(Outline::Point).map(Some).try_for_each(add);
        }
        GeometryType::LineString | GeometryType::MultiLineString => {
            return parts(reader, geometry)?
                .into_iter()
                .map(Outline::line)
                .try_for_each(add);
        }
        GeometryType::Polygon | GeometryType::Triangle => {
            return add(Outline::polygon(parts(reader, geometry)?));
        }
        _ if depth == MAX_COLLECTION_DEPTH => return Err(FeatureError::NestedTooDeeply),
        GeometryType::MultiPolygon => GeometryType::Polygon,
        GeometryType::GeometryCollection => GeometryType::Unknown,
        other => {
            let name = other.variant_name().unwrap_or("unknown");
            return Err(FeatureError::UnreadGeometryType(name.into()));
        }
    };
    for member in geometry.parts().into_iter().flatten() {
        reader.budget.spend_on_shape()?;
        add_shapes(reader, member, of_members, depth + 1, shapes)?;
    }
    Ok(())
}

fn feature(
    reader: &GeometryReader,
    buffer: &[u8],
    header: Header,
) -> Result<Feature, FeatureError> {
    let stored =
        flatgeobuf::size_prefixed_root_as_feature(buffer).map_err(|_| FeatureError::BadRecord)?;
    let mut feature = Feature::described_by(properties(stored, header)?);
    if let Some(geometry) = stored.geometry() {
        add_shapes(
            reader,
            geometry,
            header.geometry_type(),
            0,
            &mut feature.shapes,
        )?;
    }
    Ok(feature)
}

fn crs_of(header: Header) -> Result<Crs, CrsError> {
    let stated = header.crs().ok_or(CrsError::Missing)?;
    let code = format!("{}:{}", stated.org().unwrap_or("EPSG"), stated.code());
    match (stated.code(), stated.wkt()) {
        (0, None) => Err(CrsError::Missing),
        (0, Some(wkt)) => Crs::parse(wkt),
        (_, wkt) => Crs::parse(&code).or_else(|cause| wkt.map_or(Err(cause), Crs::parse)),
    }
}

pub fn read(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    let mut input = ByteReader { rest: bytes };
    input.bytes(SIGNATURE_BYTES, "header")?;
    let header = flatgeobuf::size_prefixed_root_as_header(sized_buffer(&mut input, "header")?)
        .map_err(|_| FormatError::Invalid("its FlatGeobuf header is damaged".into()))?;
    let count = limits::FEATURES.check(header.features_count())?;
    match header.index_node_size() {
        1 => return invalid("its FlatGeobuf index is damaged"),
        node_size if node_size > 0 && count > 0 => {
            input.bytes(PackedRTree::index_size(count, node_size), "index")?;
        }
        _ => {}
    }
    budget.spend_on_crs()?;
    hints.in_system(crs_of(header), |crs| {
        let mut document = Document::in_crs("flatgeobuf", crs, budget);
        let reader = GeometryReader::in_crs(crs, budget);
        let mut input = input.clone();
        let mut number = 0;
        while let Ok(buffer) = sized_buffer(&mut input, "features") {
            number += 1;
            document.add(feature(&reader, buffer, header), || {
                format!("feature {number}")
            })?;
        }
        if number < count || !input.rest.is_empty() {
            document.warn(Document::CUT_SHORT);
        }
        Ok(document)
    })
}
