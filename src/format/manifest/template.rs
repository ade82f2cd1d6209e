//! Tile address templates: XYZ, TMS and WMTS.

use crate::{
    format::{Decoded, unsupported},
    geodesy::TileId,
};

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Text(String),
    Level,
    Column,
    Row,
    RowFromSouth,
    Subdomain,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Template(Vec<Part>);

fn placeholder(name: &str) -> Option<Part> {
    match name.to_ascii_lowercase().as_str() {
        "z" | "tilematrix" => Some(Part::Level),
        "x" | "tilecol" => Some(Part::Column),
        "y" | "tilerow" => Some(Part::Row),
        "-y" | "reversey" => Some(Part::RowFromSouth),
        "s" => Some(Part::Subdomain),
        "r" | "ratio" => Some(Part::Text(String::new())),
        _ => None,
    }
}

/// Browsers escape the braces when an address is copied from them.
fn unescape_braces(text: &str) -> String {
    text.replace("%7B", "{")
        .replace("%7b", "{")
        .replace("%7D", "}")
        .replace("%7d", "}")
}

impl Template {
    pub fn is_one(text: &str) -> bool {
        let text = unescape_braces(text);
        text.split('{').skip(1).any(|rest| {
            rest.split_once('}')
                .is_some_and(|(name, _)| placeholder(name).is_some())
        })
    }

    /// With `rows_from_south`, a plain `{y}` counts as TMS does.
    pub fn parse(text: &str, rows_from_south: bool) -> Decoded<Self> {
        let text = unescape_braces(text);
        let (mut parts, mut rest) = (Vec::new(), text.as_str());
        while let Some((before, (name, after))) = rest
            .split_once('{')
            .and_then(|(a, b)| Some((a, b.split_once('}')?)))
        {
            let part = match placeholder(name) {
                Some(Part::Row) if rows_from_south => Part::RowFromSouth,
                Some(part) => part,
                None => {
                    return unsupported(format!(
                        "its tile template has {{{name}}}; put a value in its place"
                    ));
                }
            };
            parts.extend([Part::Text(before.into()), part]);
            rest = after;
        }
        parts.push(Part::Text(rest.into()));
        let has_row = parts.contains(&Part::Row) || parts.contains(&Part::RowFromSouth);
        if !(has_row && parts.contains(&Part::Level) && parts.contains(&Part::Column)) {
            return unsupported("its tile template needs {z}, {x} and {y}");
        }
        Ok(Self(parts))
    }

    /// `level` is what the server calls the tile's level.
    pub fn expand(&self, id: TileId, level: &str) -> String {
        let piece = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Level => level.into(),
            Part::Column => id.x.to_string(),
            Part::Row => id.y.to_string(),
            Part::RowFromSouth => id.flipped().y.to_string(),
            Part::Subdomain => ["a", "b", "c"][(id.x + id.y) as usize % 3].into(),
        };
        self.0.iter().map(piece).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dialect_names_the_same_tile() {
        for (text, from_south, expected) in [
            ("{s}.host/{z}/{x}/{y}.png", false, "b.host/3/5/2.png"),
            ("{z}/{x}/{y}", true, "3/5/5"),
            ("{z}/{x}/{-y}", false, "3/5/5"),
            ("%7Bz%7D/{x}/{reverseY}", false, "3/5/5"),
            ("{TileMatrix}/{TileRow}/{TileCol}", false, "3/2/5"),
        ] {
            assert_eq!(
                Template::parse(text, from_south)
                    .unwrap()
                    .expand(TileId::new(3, 5, 2), "3"),
                expected
            );
        }
    }

    #[test]
    fn an_unfilled_or_missing_placeholder_is_named() {
        assert!(
            Template::parse("{z}/{x}/{y}/{Time}", false)
                .unwrap_err()
                .to_string()
                .contains("{Time}")
        );
        assert!(Template::parse("{z}/{x}", false).is_err());
    }
}
