//! The tables of features in a GeoPackage.

use rusqlite::{Row, types::ValueRef};

use super::{
    Document, Feature, Hints, Shape, budget::FeatureBudget, error::FeatureError, geometry,
    json_geometry::GeometryReader, properties::Properties,
};
use crate::{
    format::{
        Decoded,
        archive::{
            geopackage::{GeoPackage, Table, TableKind},
            sqlite::quoted,
        },
        invalid,
    },
    geodesy::Crs,
};

const FORMAT: &str = "geopackage";
/// A geometry starts with `GP`, a version, flags and a system's id. Then come an envelope and well-known binary.
const HEADER_BYTES: usize = 8;
const FLAGS_AT: usize = 3;
const EMPTY_FLAG: u8 = 0x10;
/// The size of each kind of envelope, which three bits of the flags choose.
const ENVELOPE_BYTES: [usize; 5] = [0, 32, 48, 48, 64];

fn shapes(reader: &GeometryReader, blob: &[u8]) -> Result<Vec<Shape>, FeatureError> {
    let flags = blob
        .get(FLAGS_AT)
        .filter(|_| blob.starts_with(b"GP"))
        .ok_or(FeatureError::BadRecord)?;
    let mut shapes = Vec::new();
    if flags & EMPTY_FLAG == 0 {
        let envelope = ENVELOPE_BYTES.get(usize::from(flags >> 1 & 0b111));
        let binary = envelope.and_then(|envelope| blob.get(HEADER_BYTES + envelope..));
        let parsed = wkb::reader::read_wkb(binary.ok_or(FeatureError::BadRecord)?);
        geometry::add_shapes(
            reader,
            &parsed.map_err(|_| FeatureError::BadWkb)?,
            &mut shapes,
        )?;
    }
    Ok(shapes)
}

fn feature(
    reader: &GeometryReader,
    row: &Row,
    columns: &[String],
    geometry: &str,
) -> Result<Feature, FeatureError> {
    let mut properties = Properties::default();
    let mut own_shapes = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        match row.get_ref(index).map_err(|_| FeatureError::BadRecord)? {
            ValueRef::Blob(blob) if column.eq_ignore_ascii_case(geometry) => {
                own_shapes = shapes(reader, blob)?
            }
            ValueRef::Text(text) => properties.add(column, &String::from_utf8_lossy(text)),
            ValueRef::Integer(number) => properties.add(column, &number.to_string()),
            ValueRef::Real(number) => properties.add(column, &number.to_string()),
            ValueRef::Blob(_) | ValueRef::Null => {}
        }
    }
    Ok(Feature {
        shapes: own_shapes,
        ..Feature::described_by(properties)
    })
}

fn read_table(
    package: &GeoPackage,
    table: &Table,
    hints: &Hints,
    budget: &FeatureBudget,
) -> Decoded<Document> {
    let geometry = package.geometry_column(table)?;
    let columns = package.columns(table)?;
    let list: Vec<_> = columns.iter().map(|column| quoted(column)).collect();
    let query = format!("SELECT {} FROM {}", list.join(", "), quoted(&table.name));
    let read_in = |crs: Option<&Crs>| {
        let mut document = Document::in_crs(FORMAT, crs, budget);
        let reader = GeometryReader::in_crs(crs, budget);
        let mut number = 0;
        package.database.for_each_row(&query, (), |row| {
            number += 1;
            document.add(feature(&reader, row, &columns, &geometry), || {
                format!("feature {number}")
            })
        })?;
        Ok(document)
    };
    budget.spend_on_crs()?;
    hints.in_system(package.crs(table), read_in)
}

/// Reads the table that the user named, or else every table of features, each as a folder.
pub fn read(package: &GeoPackage, hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    let mut tables = package.tables()?;
    tables.retain(|table| table.kind == TableKind::Features);
    let names: Vec<_> = tables.iter().map(|table| table.name.clone()).collect();
    tables.retain(|table| hints.table.as_ref().is_none_or(|name| table.is_named(name)));
    match (&tables[..], &hints.table) {
        ([], Some(name)) if !names.is_empty() => invalid(format!(
            "it has no table of features named {name}; it has {}",
            names.join(", ")
        )),
        ([], _) => invalid("it is a GeoPackage with no table of features"),
        ([only], _) => read_table(package, only, hints, budget),
        (all, _) => {
            let mut document = Document::new(FORMAT, budget.clone());
            for table in all {
                document.add_part(&table.name, read_table(package, table, hints, budget))?;
            }
            Ok(document)
        }
    }
}
