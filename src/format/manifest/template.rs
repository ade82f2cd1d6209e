//! Tile address templates: XYZ, TMS and WMTS.

use crate::format::{Decoded, unsupported};

const SUBDOMAINS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Debug, PartialEq)]
enum TemplatePart {
    Text(String),
    Level,
    Column,
    Row,
    Subdomain,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    parts: Vec<TemplatePart>,
    /// Whether `{-y}` or `{reverseY}` says that rows count from the south.
    pub reverses_rows: bool,
}

/// A tile's zoom, column and row as its store numbers them, on any grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub zoom: u8,
    pub column: u32,
    pub row: u32,
}

/// The zoom, column and row that have been parsed from a path so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct PartialAddress {
    zoom: Option<u32>,
    column: Option<u32>,
    row: Option<u32>,
}

fn is_reversed_row(name: &str) -> bool {
    name == "-y" || name.eq_ignore_ascii_case("reverseY")
}

fn placeholder(name: &str) -> Option<TemplatePart> {
    match name.to_ascii_lowercase().as_str() {
        "z" | "zoom" | "tilematrix" => Some(TemplatePart::Level),
        "x" | "tilecol" => Some(TemplatePart::Column),
        "y" | "tilerow" | "-y" | "reversey" => Some(TemplatePart::Row),
        "s" => Some(TemplatePart::Subdomain),
        "r" | "ratio" => Some(TemplatePart::Text(String::new())),
        _ => None,
    }
}

/// Browsers escape the braces when an address is copied from them.
pub fn unescape_braces(text: &str) -> String {
    text.replace("%7B", "{")
        .replace("%7b", "{")
        .replace("%7D", "}")
        .replace("%7d", "}")
}

impl Template {
    pub fn is_one(text: &str) -> bool {
        let text = unescape_braces(text);
        let mut names = text
            .split('{')
            .skip(1)
            .filter_map(|rest| Some(rest.split_once('}')?.0));
        names.any(|name| placeholder(name).is_some())
    }

    pub fn parse(text: &str) -> Decoded<Self> {
        let text = unescape_braces(text);
        let mut template = Self {
            parts: Vec::new(),
            reverses_rows: false,
        };
        let mut rest = text.as_str();
        while let Some((before, braced)) = rest.split_once('{')
            && let Some((name, after)) = braced.split_once('}')
        {
            let Some(part) = placeholder(name) else {
                return unsupported(format!(
                    "its tile template has {{{name}}}; put a value in its place"
                ));
            };
            template
                .parts
                .extend([TemplatePart::Text(before.into()), part]);
            template.reverses_rows |= is_reversed_row(name);
            rest = after;
        }
        template.parts.push(TemplatePart::Text(rest.into()));
        if ![TemplatePart::Level, TemplatePart::Column, TemplatePart::Row]
            .iter()
            .all(|part| template.parts.contains(part))
        {
            return unsupported("its tile template needs {z}, {x} and {y}");
        }
        Ok(template)
    }

    /// `zoom_name` is what the server calls the tile's level.
    pub fn expand(&self, address: Address, zoom_name: &str) -> String {
        let piece = |part: &TemplatePart| match part {
            TemplatePart::Text(text) => text.clone(),
            TemplatePart::Level => zoom_name.into(),
            TemplatePart::Column => address.column.to_string(),
            TemplatePart::Row => address.row.to_string(),
            TemplatePart::Subdomain => {
                SUBDOMAINS[(address.column + address.row) as usize % SUBDOMAINS.len()].into()
            }
        };
        self.parts.iter().map(piece).collect()
    }

    /// The text before the last folder separator that comes before any placeholder.
    pub fn fixed_folder(&self) -> &str {
        match self.parts.first() {
            Some(TemplatePart::Text(text)) => {
                &text[..text.rfind(is_separator).map_or(0, |at| at + 1)]
            }
            _ => "",
        }
    }

    /// A pattern for each folder under [`Self::fixed_folder`], and one for the file. Any query is left out.
    pub fn name_patterns(&self) -> Vec<NamePattern> {
        let mut patterns = Vec::new();
        let mut current = Vec::new();
        for (index, part) in self.parts.iter().enumerate() {
            let TemplatePart::Text(text) = part else {
                current.push(part.clone());
                continue;
            };
            let text = if index == 0 {
                &text[self.fixed_folder().len()..]
            } else {
                text
            };
            let (path, query) = text.split_at(text.find('?').unwrap_or(text.len()));
            for (step, name) in path.split(is_separator).enumerate() {
                if step > 0 {
                    patterns.push(NamePattern(std::mem::take(&mut current)));
                }
                current.push(TemplatePart::Text(name.into()));
            }
            if !query.is_empty() {
                break;
            }
        }
        patterns.push(NamePattern(current));
        patterns
    }
}

fn is_separator(letter: char) -> bool {
    letter == '/' || std::path::is_separator(letter)
}

/// The pattern that one file or folder name must match.
pub struct NamePattern(Vec<TemplatePart>);

impl NamePattern {
    /// Adds the numbers in `name` to those parsed so far; `None` if the name does not match.
    pub fn read(&self, mut name: &str, mut reading: PartialAddress) -> Option<PartialAddress> {
        for part in &self.0 {
            let slot = match part {
                TemplatePart::Text(text) => {
                    name = name.strip_prefix(text.as_str())?;
                    continue;
                }
                TemplatePart::Subdomain => {
                    name = SUBDOMAINS
                        .iter()
                        .find_map(|letter| name.strip_prefix(letter))?;
                    continue;
                }
                TemplatePart::Level => &mut reading.zoom,
                TemplatePart::Column => &mut reading.column,
                TemplatePart::Row => &mut reading.row,
            };
            let (digits, rest) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
            let number = digits
                .parse()
                .ok()
                .filter(|_| digits == "0" || !digits.starts_with('0'))?;
            if *slot.get_or_insert(number) != number {
                return None;
            }
            name = rest;
        }
        name.is_empty().then_some(reading)
    }
}

impl PartialAddress {
    pub fn address(self) -> Option<Address> {
        Some(Address {
            zoom: self.zoom?.try_into().ok()?,
            column: self.column?,
            row: self.row?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: Address = Address {
        zoom: 3,
        column: 5,
        row: 2,
    };

    #[test]
    fn every_dialect_names_the_same_tile() {
        for (text, reverses_rows, expected) in [
            ("{s}.host/{z}/{x}/{y}.png", false, "b.host/3/5/2.png"),
            ("{z}/{x}/{-y}", true, "3/5/2"),
            ("%7Bz%7D/{x}/{reverseY}", true, "3/5/2"),
            ("{TileMatrix}/{TileRow}/{TileCol}", false, "3/2/5"),
        ] {
            let template = Template::parse(text).unwrap();
            assert_eq!(
                (
                    template.expand(ADDRESS, "3").as_str(),
                    template.reverses_rows
                ),
                (expected, reverses_rows)
            );
        }
    }

    #[test]
    fn a_template_reads_back_the_names_that_it_spells() {
        for text in [
            "a/b/{z}/{x}/{y}.png?v=1",
            "a/b/t_{z}_{y}-{x}@2x.png",
            "a/b/L{z}/tiles/{z}-{x}/r{y}",
        ] {
            let template = Template::parse(text).unwrap();
            let path = template.expand(ADDRESS, "3");
            let names = path.split('?').next().unwrap()["a/b/".len()..].split('/');
            let mut steps = template.name_patterns().into_iter().zip(names);
            let reading = steps.try_fold(PartialAddress::default(), |reading, (pattern, name)| {
                pattern.read(name, reading)
            });
            assert_eq!(
                (template.fixed_folder(), reading.unwrap().address()),
                ("a/b/", Some(ADDRESS))
            );
        }
        let file = Template::parse("{z}/{x}/{y}.png")
            .unwrap()
            .name_patterns()
            .pop()
            .unwrap();
        assert!(
            ["._2.png", "2.png.aux.xml", "2.kml"]
                .iter()
                .all(|name| file.read(name, PartialAddress::default()).is_none())
        );
    }

    #[test]
    fn an_unfilled_or_missing_placeholder_is_named() {
        assert!(
            Template::parse("{z}/{x}/{y}/{Time}")
                .unwrap_err()
                .to_string()
                .contains("{Time}")
        );
        assert!(Template::parse("{z}/{x}").is_err());
    }
}
