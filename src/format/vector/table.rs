//! A table of points, or of geometries in well-known text, as spreadsheets export it.

use std::io::{self, Read};

use csv::{ReaderBuilder, StringRecord};
use glam::DVec2;

use super::{
    Altitude, Document, Feature, Outline, Position,
    budget::FeatureBudget,
    columns::{ColumnChoice, Columns, name_column},
    error::FeatureError,
    json_geometry::GeometryReader,
    wkt_geometry,
};
use crate::{
    format::{Decoded, FormatError, invalid, limits, text::printable, unsupported},
    geodesy::{Crs, Projection, parse_pose},
};

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// Titles and notes may take this many rows before the headings.
const MAX_TITLE_ROWS: usize = 30;

const SUMS: [&str; 5] = ["total", "totals", "sum", "summe", "gesamt"];

/// The most columns that a spreadsheet can have.
const MAX_COLUMNS: usize = 16_384;
/// A well-known text column with one of these headings takes precedence over longitude and latitude columns.
const GEOMETRY_HEADINGS: [&str; 7] = [
    "wkt",
    "geometry",
    "geom",
    "the_geom",
    "wkt_geom",
    "shape",
    "geometry_wkt",
];

struct Table {
    separator: u8,
    /// The rows before the first feature.
    skipped: usize,
    headings: Vec<String>,
    geometry: Geometry,
    name: Option<usize>,
}

/// The columns that hold a row's geometry.
#[derive(Clone, Copy)]
enum Geometry {
    Point(Columns),
    WellKnownText(usize),
}

/// A reader that fails when one row is too long.
struct RowLimit<'a> {
    rest: &'a [u8],
    row_bytes: usize,
}

impl Read for RowLimit<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        limits::PROPERTIES
            .check(self.row_bytes as u64)
            .map_err(io::Error::other)?;
        let length = self.rest.read(buffer)?;
        self.row_bytes += length;
        Ok(length)
    }
}

/// The table's rows. The only error is a row that is too long, and it ends the iteration.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Decoded<StringRecord>> {
    let too_long = |_| FormatError::OverLimit {
        what: limits::PROPERTIES.what,
        limit: limits::PROPERTIES.max,
    };
    let mut records = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(RowLimit {
            rest: text.as_bytes(),
            row_bytes: 0,
        })
        .into_records();
    std::iter::from_fn(move || {
        records.reader_mut().get_mut().row_bytes = 0;
        Some(records.next()?.map_err(too_long))
    })
}

/// The rows among which the headings are looked for.
fn first_rows(text: &str, separator: u8) -> Vec<StringRecord> {
    /// A limit on these rows together, because they are all held in memory.
    const MAX_BYTES: u64 = 1 << 20;
    let is_near = |row: &StringRecord| {
        row.position().is_some_and(|at| at.byte() < MAX_BYTES) && row.len() <= MAX_COLUMNS
    };
    rows(text, separator)
        .take(MAX_TITLE_ROWS + 1)
        .map_while(Result::ok)
        .take_while(is_near)
        .collect()
}

/// The column of well-known text, given a row that may be the headings, and those after it.
fn geometry_column(
    headings: &StringRecord,
    later: &[StringRecord],
    has_point: bool,
) -> Option<usize> {
    (0..headings.len()).find(|column| {
        let heading = headings[*column].trim();
        let is_named = GEOMETRY_HEADINGS
            .iter()
            .any(|name| name.eq_ignore_ascii_case(heading));
        let mut cells = later
            .iter()
            .filter_map(|row| row.get(*column))
            .filter(|cell| !cell.trim().is_empty());
        let is_whole =
            |cell: &str| wkt_geometry::looks_like_one(cell) && cell.trim_end().ends_with(')');
        (is_named || !has_point)
            && !wkt_geometry::looks_like_one(heading)
            && cells.next().is_some_and(is_whole)
    })
}

/// With a decimal point or comma, and a minus sign of either kind.
fn number(cell: &str) -> Option<f64> {
    let plain = || {
        cell.trim()
            .replace(',', ".")
            .replace('\u{2212}', "-")
            .parse()
            .ok()
    };
    cell.parse()
        .ok()
        .or_else(plain)
        .filter(|number: &f64| number.is_finite())
}

/// Parses a longitude and a latitude in any form that `--camera` takes, such as degrees, minutes and seconds.
fn angles(lon: &str, lat: &str) -> Option<DVec2> {
    // Refuse brackets, which accountants use for negative numbers.
    if [lon, lat]
        .iter()
        .any(|cell| cell.is_empty() || cell.contains('('))
    {
        return None;
    }
    let text = format!("{}, {}, 0", lon.replace(',', "."), lat.replace(',', "."));
    let place = parse_pose(&text).ok()?.position;
    Some(DVec2::new(place.lon, place.lat))
}

impl Table {
    /// `None` unless `rows[row]` names the columns that place a feature.
    fn headed_by(
        rows: &[StringRecord],
        row: usize,
        separator: u8,
        choice: &ColumnChoice,
    ) -> Option<Decoded<Self>> {
        let cells: Vec<_> = rows[row].iter().collect();
        let columns = Columns::among(&cells, choice);
        let has_point = columns.as_ref().is_some_and(Result::is_ok);
        let text = geometry_column(&rows[row], &rows[row + 1..], has_point)
            .filter(|_| *choice == ColumnChoice::default());
        let geometry = match (text, columns) {
            (Some(column), _) => Geometry::WellKnownText(column),
            (None, Some(Ok(columns))) => Geometry::Point(columns),
            (None, Some(Err(cause))) => return Some(unsupported(cause)),
            (None, None) => return None,
        };
        // Columns that are chosen by number need no headings.
        let is_data = matches!(geometry, Geometry::Point(Columns { lon, lat }) if number(cells[lon]).and(number(cells[lat])).is_some());
        let headings = if is_data { &[] } else { &cells[..] };
        Some(Ok(Self {
            separator,
            skipped: row + usize::from(!is_data),
            headings: headings.iter().map(|heading| printable(heading)).collect(),
            geometry,
            name: name_column(headings),
        }))
    }

    /// With the wrong separator a table of geometries is one column, so the separator that gives the most wins.
    fn detect(text: &str, choice: &ColumnChoice) -> Option<Decoded<Self>> {
        let with_separator = |separator| {
            let rows = first_rows(text, separator);
            (0..rows.len()).find_map(|row| Self::headed_by(&rows, row, separator, choice))
        };
        let is_one_column =
            |found: &Decoded<Self>| found.as_ref().is_ok_and(|table| table.headings.len() == 1);
        SEPARATORS
            .into_iter()
            .filter_map(with_separator)
            .min_by_key(is_one_column)
    }

    fn find(text: &str, choice: &ColumnChoice) -> Decoded<Self> {
        if let Some(found) = Self::detect(text, choice) {
            return found;
        }
        unsupported(
            "no headings say which columns are the longitude and the latitude, so they are ambiguous; end its name with \
             #lon=COLUMN&lat=COLUMN, by heading or by number from 1",
        )
    }

    /// Refuses a row with extra cells. Unquoted decimal commas cause that, and shift every later column.
    fn require_no_more_cells(&self, cells: &StringRecord) -> Result<(), FeatureError> {
        let allowed = if self.headings.is_empty() {
            MAX_COLUMNS
        } else {
            self.headings.len()
        };
        match cells
            .iter()
            .skip(allowed)
            .all(|cell| cell.trim().is_empty())
        {
            true => Ok(()),
            false => Err(FeatureError::ExtraCells),
        }
    }

    fn position(
        cells: &StringRecord,
        columns: Columns,
        projection: Option<&Projection>,
    ) -> Result<Position, FeatureError> {
        let [lon, lat] =
            [columns.lon, columns.lat].map(|column| cells.get(column).unwrap_or_default().trim());
        let place = match (number(lon), number(lat), projection) {
            (Some(x), Some(y), Some(projection)) => projection
                .unproject(DVec2::new(x, y))
                .ok_or(FeatureError::OutsideCrs)?,
            (Some(x), Some(y), None) => DVec2::new(x, y),
            _ => angles(lon, lat).ok_or_else(|| FeatureError::NotAngles(lon.into(), lat.into()))?,
        };
        let remedy = "if the columns are swapped, name them with #lon=…&lat=…, and if they are projected, add #crs=EPSG:CODE";
        Position::new(place.x, place.y, None).map_err(|cause| cause.with_remedy(remedy))
    }

    fn feature(
        &self,
        cells: &StringRecord,
        projection: Option<&Projection>,
        budget: &FeatureBudget,
    ) -> Result<Feature, FeatureError> {
        self.require_no_more_cells(cells)?;
        let cell = |column| cells.get(column).unwrap_or_default();
        let mut feature = Feature {
            name: printable(self.name.map_or("", cell)),
            ..Feature::default()
        };
        match self.geometry {
            Geometry::Point(columns) => {
                let point = Outline::Point(Self::position(cells, columns, projection)?);
                budget.push(&mut feature.shapes, point.at(Altitude::Clamped))?;
            }
            Geometry::WellKnownText(column) => {
                let reader = GeometryReader {
                    projection,
                    budget,
                    has_heights: true,
                };
                feature.shapes = wkt_geometry::shapes(&reader, cell(column))?;
            }
        }
        for (column, cell) in cells.iter().enumerate().take(MAX_COLUMNS) {
            match (self.headings.get(column), self.geometry) {
                (_, Geometry::WellKnownText(own)) if own == column => {}
                (Some(heading), _) => feature.properties.add(heading, cell),
                (None, _) => feature
                    .properties
                    .add(&format!("column {}", column + 1), cell),
            }
        }
        Ok(feature)
    }

    /// The coordinate system that the first PostGIS geometry names.
    fn stated_projection(&self, text: &str) -> Decoded<Option<Projection>> {
        let Geometry::WellKnownText(column) = self.geometry else {
            return Ok(None);
        };
        let rows = first_rows(text, self.separator);
        let code = rows
            .iter()
            .find_map(|row| wkt_geometry::stated_system(row.get(column)?));
        let crs = code.filter(|code| *code != "0").map(Crs::parse).transpose();
        Ok(crs.or_else(unsupported)?.map(|crs| crs.projection))
    }
}

/// Whether the start of a file has the headings of a table of features.
pub fn has_headings(start: &str) -> bool {
    Table::detect(start, &ColumnChoice::default()).is_some()
}

pub fn read(
    text: &str,
    choice: &ColumnChoice,
    given: Option<&Projection>,
    mut document: Document,
) -> Decoded<Document> {
    if text.contains('\0') {
        return invalid("it is not GPX, KML, KMZ, GeoJSON or a table");
    }
    let table = Table::find(text, choice)?;
    let projection = table.stated_projection(text)?.or(given.cloned());
    document.is_planar = projection.as_ref().is_none_or(Projection::is_in_degrees);
    let has_content = |cells: &StringRecord| cells.iter().any(|cell| !cell.trim().is_empty());
    let mut rows = (1..)
        .zip(rows(text, table.separator))
        .map(|(count, cells)| limits::POSITIONS.check(count).and(cells))
        .skip(table.skipped)
        .filter(|cells| cells.as_ref().map_or(true, has_content))
        .peekable();
    while let Some(cells) = rows.next().transpose()? {
        let is_sum = rows.peek().is_none()
            && SUMS
                .iter()
                .any(|word| cells[0].trim().eq_ignore_ascii_case(word));
        let feature = match is_sum {
            true => Err(FeatureError::TotalsRow),
            false => table.feature(&cells, projection.as_ref(), &document.budget),
        };
        let place = || {
            let start = cells
                .position()
                .map_or(0, |position| position.byte() as usize);
            let blank = text.len() - start - text[start..].trim_start_matches(['\r', '\n']).len();
            format!(
                "line {}",
                text[..start + blank]
                    .replace("\r\n", "\n")
                    .matches(['\n', '\r'])
                    .count()
                    + 1
            )
        };
        document.add(feature, place)?;
    }
    Ok(document)
}
