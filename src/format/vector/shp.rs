//! Esri's Shapefile: shapes in a `.shp`, with an index, attributes and a coordinate system in files beside it.

use std::io::Cursor;

use shapefile::{
    Point, PointM, PointZ, ReadableShape, Shape as EsriShape,
    record::{polygon::GenericPolygon, polyline::GenericPolyline},
};

use super::{
    Document, Feature, Hints, Outline, Position, Shape, budget::FeatureBudget, dbf::AttributeTable,
    error::FeatureError, json_geometry::GeometryReader, rings::polygons,
};
use crate::{
    format::{Decoded, FormatError, text},
    geodesy::{Crs, CrsError},
};

const MAGIC: &[u8] = b"\0\0\x27\x0a\0\0\0\0";
const HEADER_BYTES: usize = 100;
/// A record's number and length, or an index entry's offset and length. Both count words of two bytes.
const ENTRY_BYTES: usize = 8;
/// A record's counts of parts and points follow its type and its box.
const COUNTS_AT: usize = 36;
const POINT_BYTES: usize = 16;

/// The files of one Shapefile.
pub struct Shapefile<'a> {
    pub shp: &'a [u8],
    pub shx: Option<Vec<u8>>,
    pub dbf: Option<Vec<u8>>,
    pub prj: Option<Vec<u8>>,
    pub cpg: Option<Vec<u8>>,
}

/// A point of any of the three kinds.
trait Vertex {
    fn coordinates(&self) -> [Option<f64>; 3];
}

impl Vertex for Point {
    fn coordinates(&self) -> [Option<f64>; 3] {
        [Some(self.x), Some(self.y), None]
    }
}

impl Vertex for PointM {
    fn coordinates(&self) -> [Option<f64>; 3] {
        [Some(self.x), Some(self.y), None]
    }
}

impl Vertex for PointZ {
    fn coordinates(&self) -> [Option<f64>; 3] {
        [self.x, self.y, self.z].map(Some)
    }
}

/// True of a `.shx` too, which has the same header.
pub fn is_shapefile(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

type Outlines = Result<Vec<Option<Outline>>, FeatureError>;

fn positions(
    reader: &GeometryReader,
    vertices: &[impl Vertex],
) -> Result<Vec<Position>, FeatureError> {
    reader.budget.collect(
        vertices
            .iter()
            .map(|vertex| reader.place(vertex.coordinates())),
    )
}

fn points(reader: &GeometryReader, vertices: &[impl Vertex]) -> Outlines {
    Ok(positions(reader, vertices)?
        .into_iter()
        .map(|at| Some(Outline::Point(at)))
        .collect())
}

fn lines(reader: &GeometryReader, polyline: &GenericPolyline<impl Vertex>) -> Outlines {
    polyline
        .parts()
        .iter()
        .map(|part| positions(reader, part).map(Outline::line))
        .collect()
}

fn areas(reader: &GeometryReader, polygon: &GenericPolygon<impl Vertex>) -> Outlines {
    let rings = polygon
        .rings()
        .iter()
        .map(|ring| positions(reader, ring.points()));
    Ok(polygons(reader.budget.collect(rings)?)
        .into_iter()
        .map(Outline::polygon)
        .collect())
}

/// Whether a record's bytes can hold its counts. The `shapefile` crate reserves whatever they claim.
fn has_room_for_counts(record: &[u8]) -> bool {
    let number = |at: usize| Some(u32::from_le_bytes(*record.get(at..)?.first_chunk()?) as usize);
    let fits =
        |count: Option<usize>| count.is_some_and(|count| count <= record.len() / POINT_BYTES);
    match number(0) {
        Some(0 | 1 | 11 | 21) => true,
        Some(8 | 18 | 28) => fits(number(COUNTS_AT)),
        // The counts of parts and of points, and then where each part starts.
        _ => {
            (0..2 + number(COUNTS_AT).unwrap_or(0)).all(|index| fits(number(COUNTS_AT + 4 * index)))
        }
    }
}

fn shapes(reader: &GeometryReader, record: &[u8]) -> Result<Vec<Shape>, FeatureError> {
    if !has_room_for_counts(record) {
        return Err(FeatureError::BadRecord);
    }
    let shape = EsriShape::read_from(&mut Cursor::new(record), record.len() as i32);
    let outlines = match shape.map_err(|_| FeatureError::BadRecord)? {
        EsriShape::NullShape => Vec::new(),
        EsriShape::Point(point) => points(reader, &[point])?,
        EsriShape::PointM(point) => points(reader, &[point])?,
        EsriShape::PointZ(point) => points(reader, &[point])?,
        EsriShape::Multipoint(all) => points(reader, all.points())?,
        EsriShape::MultipointM(all) => points(reader, all.points())?,
        EsriShape::MultipointZ(all) => points(reader, all.points())?,
        EsriShape::Polyline(polyline) => lines(reader, &polyline)?,
        EsriShape::PolylineM(polyline) => lines(reader, &polyline)?,
        EsriShape::PolylineZ(polyline) => lines(reader, &polyline)?,
        EsriShape::Polygon(polygon) => areas(reader, &polygon)?,
        EsriShape::PolygonM(polygon) => areas(reader, &polygon)?,
        EsriShape::PolygonZ(polygon) => areas(reader, &polygon)?,
        EsriShape::Multipatch(_) => return Err(FeatureError::Multipatch),
    };
    let mut shapes = Vec::new();
    for outline in outlines {
        reader.add_shape(&mut shapes, outline)?;
    }
    Ok(shapes)
}

/// Reads a big-endian count of words, as bytes.
fn words_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize * 2)
}

impl Shapefile<'_> {
    /// The content of the record at an offset; `None` if the file ends first.
    fn record_at(&self, offset: usize) -> Option<&[u8]> {
        let length = words_at(self.shp, offset + ENTRY_BYTES / 2)?;
        self.shp.get(offset + ENTRY_BYTES..)?.get(..length)
    }

    /// Where each record is. Editing leaves old records in the file, and only the index knows which they are.
    fn offsets(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        if let Some(index) = self.shx.as_deref().filter(|shx| is_shapefile(shx)) {
            let entries = (HEADER_BYTES..).step_by(ENTRY_BYTES);
            return Box::new(entries.map_while(|entry| words_at(index, entry)));
        }
        let next = |offset: &usize| Some(offset + ENTRY_BYTES + self.record_at(*offset)?.len());
        let offsets = std::iter::successors(Some(HEADER_BYTES), next);
        Box::new(offsets.take_while(|offset| *offset < self.shp.len()))
    }

    fn attributes(&self, document: &mut Document) -> Option<AttributeTable<'_>> {
        let Some(dbf) = &self.dbf else {
            document.warn("it has no .dbf file beside it, so its features have no properties");
            return None;
        };
        let table = AttributeTable::open(dbf, self.cpg.as_deref())
            .inspect_err(|cause| {
                document.warn(&format!("{cause}, so its features have no properties"))
            })
            .ok()?;
        if table.is_encoding_guessed {
            document.warn("its text was read as Windows-1252; if names look wrong, name the encoding in a .cpg file");
        }
        Some(table)
    }

    fn read_in(&self, crs: Option<&Crs>, budget: &FeatureBudget) -> Decoded<Document> {
        let mut document = Document::in_crs("shapefile", crs, budget);
        let reader = GeometryReader::in_crs(crs, budget);
        let mut table = self.attributes(&mut document);
        for (index, offset) in self.offsets().enumerate() {
            let Some(record) = self.record_at(offset) else {
                document.warn(Document::CUT_SHORT);
                break;
            };
            // An index may name one large record many times.
            budget.spend(record.len() / POINT_BYTES + ENTRY_BYTES)?;
            let properties = match &mut table {
                Some(table) if table.is_deleted(index) => continue,
                Some(table) => table.row(index).unwrap_or_else(|| {
                    document.warn(
                        "its .dbf file has too few rows, so some features have no properties",
                    );
                    Default::default()
                }),
                None => Default::default(),
            };
            let feature = shapes(&reader, record).map(|shapes| Feature {
                shapes,
                ..Feature::described_by(properties)
            });
            document.add(feature, || format!("feature {}", index + 1))?;
        }
        Ok(document)
    }

    pub(super) fn read(&self, hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
        if self.shp.len() < HEADER_BYTES {
            return Err(FormatError::Truncated("header"));
        }
        budget.spend_on_crs()?;
        let own = match self.prj.as_deref().map(text::decode).transpose()? {
            Some(prj) if !prj.is_empty() => Crs::parse(&prj),
            _ => Err(CrsError::Missing),
        };
        hints.in_system(own, |crs| self.read_in(crs, budget))
    }
}
