//! Coordinates as people type and paste them.

use super::{Geodetic, Pose, wrap_longitude};

const POSE_FORM: &str = "LON,LAT,HEIGHT[,HEADING,PITCH], such as 11.39,47.27,3000,0,-20";
const HEIGHTS: std::ops::RangeInclusive<f64> = -1e6..=1e9;

/// Why typed coordinates cannot be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CoordinateError {
    #[error("\"{0}\" is not a number")]
    NotANumber(String),
    #[error("\"{0}\" has no meaning in coordinates")]
    UnexpectedCharacter(char),
    #[error("minutes and seconds must be from 0 up to 60")]
    MinutesOutOfRange,
    #[error("a minus sign contradicts the hemisphere letter; keep one of them")]
    SignAndHemisphere,
    #[error("the letter {0} has no number with it")]
    LoneHemisphere(char),
    #[error("one value must be north or south, the other east or west")]
    SameAxis,
    #[error(
        "latitude {lat} is not between -90 and 90. Is the order swapped? The {expected} comes first"
    )]
    Latitude { lat: f64, expected: &'static str },
    #[error("longitude {0} is not between -360 and 360")]
    Longitude(f64),
    #[error("height {0} is not between {min} and {max} metres", min = HEIGHTS.start(), max = HEIGHTS.end())]
    Height(f64),
    #[error("pitch {0} is not between -90 (down) and 90 (up)")]
    Pitch(f64),
    #[error("give a latitude and a longitude, such as 47.27, 11.39, with points for decimals")]
    NotAPair,
    #[error("give {POSE_FORM}")]
    NotAPose,
    #[error("{0}; give {POSE_FORM}")]
    PoseSyntax(Box<Self>),
}

#[derive(Clone, Copy, PartialEq, Debug)]
enum CoordinateToken {
    Number(f64),
    /// The unit of the preceding number.
    Unit(Unit),
    Hemisphere(char),
    Comma,
}

/// Degrees, minutes and seconds, in written order.
#[derive(Clone, Copy, PartialEq, Debug)]
enum Unit {
    Degrees,
    Minutes,
    Seconds,
}

/// The parser's state: the finished angles, and the parts of the current one.
#[derive(Default)]
struct AngleParser {
    found: Vec<Angle>,
    parts: Vec<f64>,
    /// A hemisphere letter that came before the parts.
    leading: Option<char>,
}

/// One value, with the hemisphere letter that came with it.
#[derive(Clone, Copy)]
struct Angle {
    degrees: f64,
    hemisphere: Option<char>,
}

impl Angle {
    fn is_latitude(self) -> Option<bool> {
        self.hemisphere.map(|letter| matches!(letter, 'N' | 'S'))
    }
}

/// Drops the marks that quote a number, as a spreadsheet's export does, so that they are not taken for seconds.
fn unquoted(text: &str) -> String {
    let mut kept = String::new();
    let mut open = None;
    let mut chars = text.chars().peekable();
    while let Some(this) = chars.next() {
        let next = chars.peek().copied().unwrap_or(' ');
        let follows_value = kept.ends_with(|last: char| last.is_ascii_digit() || last == '\'');
        let starts_value = next.is_ascii_digit() || "+-−.".contains(next);
        if open == Some(this) && !next.is_alphanumeric() {
            open = None;
        } else if open.is_none() && "\"'".contains(this) && starts_value && !follows_value {
            open = Some(this);
        } else {
            kept.push(this);
        }
    }
    kept
}

/// The bytes of the number that text starts with.
fn number_length(text: &str) -> usize {
    let end_of_digits = |from: usize| {
        let other = text[from..].find(|c: char| !c.is_ascii_digit() && c != '.');
        other.map_or(text.len(), |at| from + at)
    };
    let plain = end_of_digits(1);
    if !text[plain..].starts_with('e') {
        return plain;
    }
    // "2e7" is a number, but the e of "11e47n" is a hemisphere.
    let end = end_of_digits(plain + 1);
    let is_exponent = end > plain + 1 && !text[end..].starts_with(char::is_alphabetic);
    if is_exponent { end } else { plain }
}

fn tokens(text: &str) -> Result<Vec<CoordinateToken>, CoordinateError> {
    let text = unquoted(text).replace(['−', '–'], "-").replace("''", "\"");
    let mut rest = text.as_str();
    let mut found = Vec::new();
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        match first.to_ascii_uppercase() {
            '0'..='9' | '.' | '-' | '+' => {
                length = number_length(rest);
                let number = &rest[..length];
                let value = number.parse().ok().filter(|value: &f64| value.is_finite());
                found.push(CoordinateToken::Number(
                    value.ok_or_else(|| CoordinateError::NotANumber(number.into()))?,
                ));
            }
            '°' | 'º' | '˚' => found.push(CoordinateToken::Unit(Unit::Degrees)),
            '\'' | '′' | '’' => found.push(CoordinateToken::Unit(Unit::Minutes)),
            '"' | '″' | '”' => found.push(CoordinateToken::Unit(Unit::Seconds)),
            letter @ ('N' | 'S' | 'E' | 'W') => found.push(CoordinateToken::Hemisphere(letter)),
            ',' | ';' | '/' => found.push(CoordinateToken::Comma),
            '(' | ')' | '[' | ']' | '@' | '\u{feff}' | '\u{200b}' | '\u{200e}' => {}
            space if space.is_whitespace() => {}
            _ => return Err(CoordinateError::UnexpectedCharacter(first)),
        }
        rest = &rest[length..];
    }
    Ok(found)
}

fn combine(parts: &[f64], hemisphere: Option<char>) -> Result<Angle, CoordinateError> {
    if parts.len() > 3 || parts[1..].iter().any(|part| !(0.0..60.0).contains(part)) {
        return Err(CoordinateError::MinutesOutOfRange);
    }
    let negative = parts[0].is_sign_negative();
    if negative && matches!(hemisphere, Some('N' | 'E')) {
        return Err(CoordinateError::SignAndHemisphere);
    }
    let size: f64 = parts
        .iter()
        .zip([1.0, 60.0, 3600.0])
        .map(|(part, per_degree)| part.abs() / per_degree)
        .sum();
    Ok(Angle {
        degrees: if negative || matches!(hemisphere, Some('S' | 'W')) {
            -size
        } else {
            size
        },
        hemisphere,
    })
}

impl AngleParser {
    /// Ends the value being read, if there is one.
    fn finish(&mut self, letter: Option<char>) -> Result<(), CoordinateError> {
        if !self.parts.is_empty() {
            self.found.push(combine(&self.parts, letter)?);
            self.parts.clear();
        } else if let Some(letter) = letter {
            return Err(CoordinateError::LoneHemisphere(letter));
        }
        Ok(())
    }

    /// Ends the current angle with its leading hemisphere letter, and stores the next angle's letter.
    fn start_next(&mut self, leading: Option<char>) -> Result<(), CoordinateError> {
        let letter = std::mem::replace(&mut self.leading, leading);
        self.finish(letter)
    }

    /// `has_trailing_letter` says that a hemisphere letter will end this value.
    fn add(
        &mut self,
        number: f64,
        unit: Option<Unit>,
        has_trailing_letter: bool,
    ) -> Result<(), CoordinateError> {
        let is_bound = self.leading.is_some() || has_trailing_letter;
        let is_whole_so_far = self.parts.iter().all(|part| part.fract() == 0.0);
        match unit {
            Some(unit) if unit != Unit::Degrees && self.parts.len() <= unit as usize => {
                self.parts.resize(unit as usize, 0.0)
            }
            _ if self.parts.is_empty() => {}
            None if is_bound && is_whole_so_far => {}
            _ => self.start_next(None)?,
        }
        self.parts.push(number);
        Ok(())
    }
}

/// Splits text into values. Bare numbers are minutes and seconds only where a hemisphere letter binds them together.
fn angles(text: &str) -> Result<Vec<Angle>, CoordinateError> {
    let tokens = tokens(text)?;
    let letters_lead = matches!(tokens.first(), Some(CoordinateToken::Hemisphere(_)));
    let mut reading = AngleParser::default();
    for (index, token) in tokens.iter().enumerate() {
        let later = &tokens[index + 1..];
        match *token {
            CoordinateToken::Number(number) => {
                let unit = match later.first() {
                    Some(CoordinateToken::Unit(unit)) => Some(*unit),
                    _ => None,
                };
                let ending = later.iter().find(|token| {
                    matches!(
                        token,
                        CoordinateToken::Hemisphere(_) | CoordinateToken::Comma
                    )
                });
                let has_trailing_letter =
                    !letters_lead && matches!(ending, Some(CoordinateToken::Hemisphere(_)));
                reading.add(number, unit, has_trailing_letter)?;
            }
            CoordinateToken::Unit(_) => {}
            CoordinateToken::Hemisphere(letter) if letters_lead => {
                reading.start_next(Some(letter))?
            }
            CoordinateToken::Hemisphere(letter) => reading.finish(Some(letter))?,
            CoordinateToken::Comma => reading.start_next(None)?,
        }
    }
    reading.start_next(None)?;
    Ok(reading.found)
}

/// Hemisphere letters say which value is which; without them, `latitude_first` does.
fn place(first: Angle, second: Angle, latitude_first: bool) -> Result<Geodetic, CoordinateError> {
    let first_is_latitude = match (first.is_latitude(), second.is_latitude()) {
        (Some(a), Some(b)) if a == b => {
            return Err(CoordinateError::SameAxis);
        }
        (a, b) => a.or(b.map(|b| !b)).unwrap_or(latitude_first),
    };
    let (lat, lon) = if first_is_latitude {
        (first.degrees, second.degrees)
    } else {
        (second.degrees, first.degrees)
    };
    if lat.abs() > 90.0 {
        let expected = if latitude_first {
            "latitude"
        } else {
            "longitude"
        };
        return Err(CoordinateError::Latitude { lat, expected });
    }
    if lon.abs() > 360.0 {
        return Err(CoordinateError::Longitude(lon));
    }
    Ok(Geodetic::new(
        if lon.abs() > 180.0 {
            wrap_longitude(lon)
        } else {
            lon
        },
        lat,
        0.0,
    ))
}

/// Reads a latitude and a longitude, in decimal degrees or in degrees, minutes and seconds.
pub fn parse_lat_lon(text: &str) -> Result<Geodetic, CoordinateError> {
    match angles(text)?[..] {
        [first, second] => place(first, second, true),
        _ => Err(CoordinateError::NotAPair),
    }
}

/// Reads the value of `--camera`.
pub fn parse_pose(text: &str) -> Result<Pose, CoordinateError> {
    let values = angles(text).map_err(|cause| CoordinateError::PoseSyntax(Box::new(cause)))?;
    if !matches!(values.len(), 3 | 5) || values[2..].iter().any(|value| value.hemisphere.is_some())
    {
        return Err(CoordinateError::NotAPose);
    }
    let number =
        |index: usize, default: f64| values.get(index).map_or(default, |value| value.degrees);
    let height = number(2, 0.0);
    let heading = number(3, 0.0);
    let pitch = number(4, -90.0);
    if !HEIGHTS.contains(&height) {
        return Err(CoordinateError::Height(height));
    }
    if pitch.abs() > 90.0 {
        return Err(CoordinateError::Pitch(pitch));
    }
    Ok(Pose::new(
        place(values[0], values[1], false)?.at_height(height),
        heading,
        pitch,
    ))
}

/// Latitude first, as maps write it.
pub fn format_position(position: Geodetic) -> String {
    let north = if position.lat < 0.0 { 'S' } else { 'N' };
    let east = if position.lon < 0.0 { 'W' } else { 'E' };
    format!(
        "{:.4}°{north} {:.4}°{east}",
        position.lat.abs(),
        position.lon.abs()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_forms_name_the_same_place() {
        for text in [
            "-16.5, -68.125",
            "\"-16.5\",\"-68.125\"",
            "'-16.5' '-68.125'",
            "(−16.5 −68.125)",
            "16.5S 68.125W",
            "68.125° w, 16.5° s",
            "S 16.5 W 68.125",
            "16°30'S 68°07'30\"W",
            "16°30′00″S\u{a0}68°7′30″W\r\n",
            "16 30 0 S 68 7 30 W",
            "S16 30 W68 7.5",
            "-16°30' -68°7'30''",
        ] {
            let found = parse_lat_lon(text).unwrap();
            assert!(
                (found.lat + 16.5).abs() < 1e-9 && (found.lon + 68.125).abs() < 1e-9,
                "{text}: {found:?}"
            );
        }
    }

    #[test]
    fn poses_take_spaces_letters_and_exponents() {
        let expected = Pose::at(-60.0, -3.0, 11000.0, 90.0, -8.0);
        for text in [
            "-60,-3,11000,90,-8",
            " 60 W, 3 S, 1.1e4, 90, -8",
            "3S 60W 11000 90 -8",
            &expected.to_string(),
        ] {
            assert_eq!(parse_pose(text), Ok(expected), "{text}");
        }
        assert_eq!(
            parse_pose("10,20,30"),
            Ok(Pose::at(10.0, 20.0, 30.0, 0.0, -90.0))
        );
    }

    #[test]
    fn a_latitude_out_of_range_suggests_the_swap() {
        assert!(
            parse_pose("36.5,-118.3,5000")
                .unwrap_err()
                .to_string()
                .contains("swapped")
        );
        assert!(
            parse_lat_lon("-118.3, 36.5")
                .unwrap_err()
                .to_string()
                .contains("swapped")
        );
    }

    #[test]
    fn ambiguous_or_broken_text_is_refused() {
        for text in [
            "",
            "47",
            "47,5 11,3",
            "47N 11N",
            "-47N 11E",
            "47°61'N 11E",
            "nan, 3",
            "1e999, 2",
            "N",
            "4.5.6, 7",
        ] {
            assert!(parse_lat_lon(text).is_err(), "{text}");
        }
    }
}
