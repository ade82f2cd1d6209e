//! Satellites' elements: TLE with or without names, and OMM as JSON or CSV.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::{
    Decoded,
    archive::compression::gunzip_within,
    invalid, limits,
    text::{self, printable},
};
use crate::time::{MeanElements, Satellite, parse_time};

const TLE_LINE_LENGTH: usize = 69;
const OMM_KEY: &str = "MEAN_MOTION";
const MAX_NAME_BYTES: usize = 80;
/// A spreadsheet may put this many rows before the headings.
const MAX_TITLE_ROWS: usize = 30;
/// Bad records are counted, and this many of them are described.
const MAX_PROBLEMS: usize = 5;

#[derive(Default)]
pub struct Catalogue {
    pub format: &'static str,
    /// The newest elements of each satellite, in the file's order.
    pub satellites: Vec<Satellite>,
    by_id: HashMap<u64, usize>,
    problems: Vec<String>,
    bad_records: usize,
}

#[derive(Debug, thiserror::Error)]
enum RecordError {
    #[error("{0}")]
    Tle(#[from] sgp4::TleError),
    #[error("one of its two lines is missing")]
    MissingLine,
    #[error("it has no usable {0}")]
    Field(&'static str),
    #[error("its elements describe no orbit")]
    NoOrbit,
}

fn is_tle_line(line: &str, number: &str) -> bool {
    line.len() >= TLE_LINE_LENGTH - 1 && line.starts_with(number)
}

/// Whether a file is one of elements, from its first bytes.
pub fn is_orbits(start: &[u8]) -> bool {
    let (encoding, _) = text::encoding_of(start);
    let start = encoding.decode(start).0;
    let lines: Vec<_> = lines_of(&start).collect();
    let has_tle = lines
        .array_windows()
        .any(|[first, second]| is_tle_line(first, "1 ") && is_tle_line(second, "2 "));
    has_tle || has_keywords(&start) && !start.contains("\"geometry\"")
}

fn has_keywords(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    text.contains(OMM_KEY) && text.contains("RA_OF_ASC_NODE")
}

fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
}

fn name_of(name: &str, id: u64) -> String {
    match name[..name.floor_char_boundary(MAX_NAME_BYTES)].trim() {
        "" => id.to_string(),
        name => printable(name),
    }
}

fn from_tle(name: &str, first: &str, second: &str) -> Result<MeanElements, RecordError> {
    let [first, second] =
        [first, second].map(|line| &line.as_bytes()[..line.len().min(TLE_LINE_LENGTH)]);
    if !(first.is_ascii() && second.is_ascii()) {
        return Err(RecordError::Field("text"));
    }
    // The `sgp4` crate overflows on a checksum that is no digit.
    if ![first, second]
        .iter()
        .all(|line| line.last().is_some_and(u8::is_ascii_digit))
    {
        return Err(RecordError::Field("checksum"));
    }
    let read = sgp4::Elements::from_tle(None, first, second)?;
    Ok(MeanElements {
        id: read.norad_id,
        name: name_of(name.strip_prefix("0 ").unwrap_or(name), read.norad_id),
        designator: printable(&read.international_designator.unwrap_or_default()),
        epoch: read.datetime.and_utc().timestamp_micros() as f64 / 1e6,
        inclination: read.inclination,
        right_ascension: read.right_ascension,
        eccentricity: read.eccentricity,
        argument_of_perigee: read.argument_of_perigee,
        mean_anomaly: read.mean_anomaly,
        revolutions_per_day: read.mean_motion,
        drag: read.drag_term,
    })
}

/// `field` gives a keyword's value as text. Space-Track writes numbers in quotes.
fn from_omm(field: impl Fn(&str) -> Option<String>) -> Result<MeanElements, RecordError> {
    let number = |key: &'static str| {
        let number = field(key).and_then(|text| text.trim().parse::<f64>().ok());
        number
            .filter(|number| number.is_finite())
            .ok_or(RecordError::Field(key))
    };
    let id = number("NORAD_CAT_ID")? as u64;
    Ok(MeanElements {
        id,
        name: name_of(&field("OBJECT_NAME").unwrap_or_default(), id),
        designator: field("OBJECT_ID")
            .map(|text| name_of(&text, id))
            .unwrap_or_default(),
        epoch: field("EPOCH")
            .and_then(|text| parse_time(&text))
            .ok_or(RecordError::Field("EPOCH"))?,
        inclination: number("INCLINATION")?,
        right_ascension: number("RA_OF_ASC_NODE")?,
        eccentricity: number("ECCENTRICITY")?,
        argument_of_perigee: number("ARG_OF_PERICENTER")?,
        mean_anomaly: number("MEAN_ANOMALY")?,
        revolutions_per_day: number(OMM_KEY)?,
        drag: number("BSTAR")?,
    })
}

impl Catalogue {
    fn add(
        &mut self,
        record: Result<MeanElements, RecordError>,
        place: impl FnOnce() -> String,
    ) -> Decoded<()> {
        limits::SATELLITES.check((self.satellites.len() + self.bad_records) as u64)?;
        match record.and_then(|elements| Satellite::new(elements).ok_or(RecordError::NoOrbit)) {
            Ok(satellite) => match self
                .by_id
                .get(&satellite.elements.id)
                .map(|known| &mut self.satellites[*known])
            {
                Some(known) if known.elements.epoch < satellite.elements.epoch => {
                    *known = satellite
                }
                Some(_) => {}
                None => {
                    self.by_id
                        .insert(satellite.elements.id, self.satellites.len());
                    self.satellites.push(satellite);
                }
            },
            Err(cause) => {
                self.bad_records += 1;
                if self.problems.len() < MAX_PROBLEMS {
                    self.problems
                        .push(printable(&format!("{}: {cause}", place())));
                }
            }
        }
        Ok(())
    }

    fn read_tle(&mut self, text: &str) -> Decoded<()> {
        let mut lines = lines_of(text).peekable();
        let mut name = "";
        let is_numbered =
            |line: &str, number: &str| line.starts_with(number) && line.len() > TLE_LINE_LENGTH / 2;
        while let Some(line) = lines.next() {
            let record = if is_numbered(line, "1 ") {
                let second = lines.next_if(|next| is_numbered(next, "2 "));
                second
                    .ok_or(RecordError::MissingLine)
                    .and_then(|second| from_tle(name, line, second))
            } else if is_numbered(line, "2 ") {
                Err(RecordError::MissingLine)
            } else {
                name = line;
                continue;
            };
            self.add(record, || {
                format!("satellite {}", line.get(2..7).unwrap_or_default().trim())
            })?;
            name = "";
        }
        Ok(())
    }

    fn read_json(&mut self, text: &str) -> Decoded<()> {
        let records: Vec<Map<String, Value>> = if text.starts_with('[') {
            text::json(text)?
        } else {
            vec![text::json(text)?]
        };
        for (number, record) in (1..).zip(records) {
            let field = |key: &str| match record.get(key)? {
                Value::String(text) => Some(text.clone()),
                Value::Null => None,
                other => Some(other.to_string()),
            };
            self.add(from_omm(field), || format!("record {number}"))?;
        }
        Ok(())
    }

    fn read_csv(&mut self, text: &str) -> Decoded<()> {
        let headings = lines_of(text).next().unwrap_or_default();
        let separator = b",;\t"
            .iter()
            .copied()
            .find(|separator| headings.as_bytes().contains(separator));
        let mut reader = csv::ReaderBuilder::new();
        reader
            .delimiter(separator.unwrap_or(b','))
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All);
        let mut rows = reader.from_reader(text.as_bytes()).into_records().flatten();
        let headings = rows.next().unwrap_or_default();
        let columns: HashMap<_, _> = headings
            .iter()
            .map(str::to_ascii_uppercase)
            .zip(0..)
            .collect();
        for (number, row) in (2..)
            .zip(rows)
            .filter(|(_, row)| !row.as_slice().is_empty())
        {
            // An unquoted comma in a name would shift every later column.
            let record = match row.len() > headings.len()
                && row.iter().skip(headings.len()).any(|cell| !cell.is_empty())
            {
                true => Err(RecordError::Field("count of cells")),
                false => from_omm(|key| Some(row.get(*columns.get(key)?)?.replace(',', "."))),
            };
            self.add(record, || format!("row {number}"))?;
        }
        Ok(())
    }

    /// Warnings for the user about how the file was read.
    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self
            .problems
            .iter()
            .map(|problem| format!("skipped {problem}"))
            .collect();
        if let more @ 1.. = self.bad_records - self.problems.len() {
            notes.push(format!("skipped {more} more"));
        }
        notes
    }
}

/// Reads a file of elements, gzipped or not. A bad record costs only itself, but it is an error if none is good.
pub fn read(bytes: &[u8]) -> Decoded<Catalogue> {
    let bytes = gunzip_within(bytes, limits::ORBITS)?;
    limits::ORBITS.check(bytes.len() as u64)?;
    text::refuse_web_page(&bytes)?;
    let text = text::encoding_of(&bytes).0.decode(&bytes).0;
    let text = text.trim_start();
    let mut catalogue = Catalogue::default();
    if text.starts_with(['[', '{']) {
        catalogue.format = "omm-json";
        catalogue.read_json(text)?;
    } else if let Some(headings) = lines_of(text)
        .take(MAX_TITLE_ROWS)
        .find(|line| has_keywords(line))
    {
        catalogue.format = "omm-csv";
        catalogue.read_csv(&text[text.find(headings).unwrap_or(0)..])?;
    } else {
        catalogue.format = "tle";
        catalogue.read_tle(text)?;
    }
    match (catalogue.satellites.is_empty(), catalogue.problems.first()) {
        (true, Some(problem)) => invalid(format!("none of its elements can be used; {problem}")),
        (true, None) => invalid("it has no satellites; TLE, and OMM as JSON or CSV, are read"),
        (false, _) => Ok(catalogue),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::files::{STATION_OMM, STATION_TLE, gzip};

    #[test]
    fn each_form_gives_the_same_elements() {
        let record: Map<String, Value> = serde_json::from_str::<Vec<_>>(STATION_OMM)
            .unwrap()
            .remove(0);
        let row = |cells: Vec<String>| cells.join(",");
        let csv = [
            row(record.keys().cloned().collect()),
            row(record.values().map(Value::to_string).collect()),
        ]
        .join("\r\n");
        let expected = read(STATION_TLE.as_bytes())
            .unwrap()
            .satellites
            .remove(0)
            .elements;
        assert_eq!(
            (expected.id, expected.name.as_str()),
            (25544, "ISS (ZARYA)")
        );
        for bytes in [
            STATION_OMM.as_bytes(),
            csv.as_bytes(),
            format!("A title\n{}", csv.replacen("BSTAR", "bstar", 1)).as_bytes(),
            &gzip(STATION_TLE.as_bytes()),
        ] {
            let found = read(bytes).unwrap().satellites.remove(0).elements;
            assert!((found.epoch - expected.epoch).abs() < 1e-3);
            assert_eq!(
                (found.id, found.inclination, found.mean_anomaly),
                (25544, expected.inclination, expected.mean_anomaly)
            );
        }
        assert!(
            [STATION_TLE, STATION_OMM, &csv]
                .iter()
                .all(|text| is_orbits(text.as_bytes()))
        );
    }

    #[test]
    fn a_bad_record_costs_only_itself() {
        let damaged = STATION_TLE.replace("25544", "25545");
        let catalogue = read(format!("{damaged}\n{STATION_TLE}").as_bytes()).unwrap();
        assert_eq!(
            (catalogue.satellites.len(), catalogue.notes().len()),
            (1, 1)
        );
        assert!(
            read(damaged.as_bytes())
                .err()
                .unwrap()
                .to_string()
                .contains("satellite 25545")
        );
    }
}
