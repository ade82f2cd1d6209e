//! A table of points, as spreadsheets export it.

use csv::{ReaderBuilder, StringRecord};
use glam::DVec2;

use super::{
    Altitude, Document, Feature, Outline, Position,
    columns::{ColumnChoice, Columns},
};
use crate::{
    format::{Decoded, invalid, text::printable, unsupported},
    geodesy::{Projection, parse_pose},
};

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// Titles and notes may take this many rows before the headings.
const MOST_TITLE_ROWS: usize = 30;

const SUMS: [&str; 5] = ["total", "totals", "sum", "summe", "gesamt"];

struct Table {
    separator: u8,
    /// The rows before the first point.
    skipped: usize,
    headings: Vec<String>,
    columns: Columns,
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = ReaderBuilder::new();
    let reader = builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text that is already decoded cannot fail to be read.
    reader.into_records().flatten()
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

/// In any form that a camera's position takes, such as degrees, minutes and seconds.
fn angles(lon: &str, lat: &str) -> Option<DVec2> {
    // In accounts, brackets make a number negative.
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
    /// Given the row in which the columns were found.
    fn starting_at(row: usize, cells: &[&str], columns: Columns, separator: u8) -> Self {
        // Columns that are chosen by number need no headings.
        let is_point = number(cells[columns.lon]).is_some() && number(cells[columns.lat]).is_some();
        let headings = if is_point { &[] } else { cells };
        Self {
            separator,
            skipped: row + usize::from(!is_point),
            headings: headings.iter().map(|heading| printable(heading)).collect(),
            columns,
        }
    }

    fn find(text: &str, choice: &ColumnChoice) -> Decoded<Self> {
        for separator in SEPARATORS {
            for (row, record) in rows(text, separator).take(MOST_TITLE_ROWS).enumerate() {
                let cells: Vec<_> = record.iter().collect();
                if let Some(columns) = Columns::among(&cells, choice) {
                    let columns = columns.or_else(unsupported)?;
                    return Ok(Self::starting_at(row, &cells, columns, separator));
                }
            }
        }
        unsupported(
            "no headings say which columns are the longitude and the latitude, so they are ambiguous; end its name with \
             #lon=COLUMN&lat=COLUMN, by heading or by number from 1",
        )
    }

    fn position(
        &self,
        cells: &StringRecord,
        projection: Option<&Projection>,
    ) -> Result<Position, String> {
        // Decimal commas that are not quoted shift every column after them.
        let filled = cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.trim().is_empty())
            .last();
        if !self.headings.is_empty()
            && filled.is_some_and(|(column, _)| column >= self.headings.len())
        {
            return Err("it has more cells than there are headings".into());
        }
        let [lon, lat] = [self.columns.lon, self.columns.lat]
            .map(|column| cells.get(column).unwrap_or_default().trim());
        let place = match (number(lon), number(lat), projection) {
            (Some(x), Some(y), Some(projection)) => projection
                .unproject(DVec2::new(x, y))
                .ok_or("it is outside its coordinate system")?,
            (Some(x), Some(y), None) => DVec2::new(x, y),
            _ => angles(lon, lat)
                .ok_or_else(|| format!("\"{lon}\", \"{lat}\" are not two angles"))?,
        };
        let remedy = "if the columns are swapped, name them with #lon=…&lat=…, and if they are projected, add #crs=EPSG:CODE";
        Position::new(place.x, place.y, None).map_err(|cause| format!("{cause}; {remedy}"))
    }

    fn feature(
        &self,
        cells: &StringRecord,
        projection: Option<&Projection>,
    ) -> Result<Feature, String> {
        let mut feature = Feature {
            name: printable(
                self.columns
                    .name
                    .and_then(|column| cells.get(column))
                    .unwrap_or_default(),
            ),
            shapes: vec![Outline::Point(self.position(cells, projection)?).at(Altitude::Clamped)],
            ..Feature::default()
        };
        for (column, cell) in cells.iter().enumerate() {
            match self.headings.get(column) {
                Some(heading) => feature.add_property(heading, cell),
                None => feature.add_property(&format!("column {}", column + 1), cell),
            }
        }
        Ok(feature)
    }
}

/// Whether the start of a file has the headings of a table of points.
pub fn has_headings(start: &str) -> bool {
    let has_them = |cells: StringRecord| {
        Columns::among(&cells.iter().collect::<Vec<_>>(), &ColumnChoice::default()).is_some()
    };
    SEPARATORS
        .into_iter()
        .any(|separator| rows(start, separator).take(MOST_TITLE_ROWS).any(has_them))
}

pub fn read(text: &str, choice: &ColumnChoice, system: Option<&str>) -> Decoded<Document> {
    if text.contains('\0') {
        return invalid("it is not GPX, KML, KMZ, GeoJSON or a table");
    }
    let table = Table::find(text, choice)?;
    let projection = system
        .map(Projection::named)
        .transpose()
        .or_else(unsupported)?;
    let mut document = Document::new("csv");
    let has_content = |cells: &StringRecord| cells.iter().any(|cell| !cell.trim().is_empty());
    let mut rows = rows(text, table.separator)
        .skip(table.skipped)
        .filter(has_content)
        .peekable();
    while let Some(cells) = rows.next() {
        let is_sum = rows.peek().is_none()
            && SUMS
                .iter()
                .any(|word| cells[0].trim().eq_ignore_ascii_case(word));
        let feature = match is_sum {
            true => Err("it looks like a row of totals".into()),
            false => table.feature(&cells, projection.as_ref()),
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
