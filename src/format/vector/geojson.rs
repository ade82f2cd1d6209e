//! GeoJSON, with the colours of simplestyle and the `crs` member of before RFC 7946.

use glam::DVec2;
use serde_json::{Map, Value};

use super::{
    Altitude, Document, Feature, Outline, Position, Style,
    style::{web_colour, with_opacity},
};
use crate::{
    format::{Decoded, invalid, text, unsupported},
    geodesy::Projection,
};

const NAME_KEYS: [&str; 5] = ["name", "title", "label", "name_en", "admin"];
/// What simplestyle gives a fill whose colour is set, and whose opacity is not.
const FILL_OPACITY: f64 = 0.6;

struct Reader {
    /// `None` for longitudes and latitudes.
    projection: Option<Projection>,
}

fn array(value: &Value) -> Result<&[Value], String> {
    value
        .as_array()
        .map(Vec::as_slice)
        .ok_or_else(|| "its coordinates are not nested as its type needs".into())
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn style(properties: &Map<String, Value>) -> Style {
    let colour = |key: &str, base| web_colour(properties.get(key)?.as_str()?, base);
    let number = |key: &str| {
        properties.get(key).and_then(|value| {
            value
                .as_f64()
                .or_else(|| value.as_str()?.trim().parse().ok())
        })
    };
    let usual = Style::default();
    let mut style = Style {
        marker: colour("marker-color", usual.marker).unwrap_or(usual.marker),
        line: colour("stroke", usual.line).unwrap_or(usual.line),
        fill: colour("fill", with_opacity(usual.fill, FILL_OPACITY)).unwrap_or(usual.fill),
        ..usual
    };
    style.set_width(number("stroke-width"));
    for (key, colour) in [
        ("stroke-opacity", &mut style.line),
        ("fill-opacity", &mut style.fill),
    ] {
        *colour = number(key).map_or(*colour, |opacity| with_opacity(*colour, opacity));
    }
    style
}

impl Reader {
    fn position(&self, value: &Value) -> Result<Position, String> {
        let numbers = array(value)?;
        let number = |index: usize| numbers.get(index).and_then(Value::as_f64);
        let (Some(x), Some(y)) = (number(0), number(1)) else {
            return Err("a position does not begin with two numbers".into());
        };
        let Some(projection) = &self.projection else {
            let remedy = "if the file is projected, end its name with #crs=EPSG:CODE";
            return Position::new(x, y, number(2)).map_err(|cause| format!("{cause}; {remedy}"));
        };
        let place = projection
            .unproject(DVec2::new(x, y))
            .ok_or("a position is outside its coordinate system")?;
        Position::new(place.x, place.y, number(2))
    }

    fn positions(&self, value: &Value) -> Result<Vec<Position>, String> {
        array(value)?
            .iter()
            .map(|position| self.position(position))
            .collect()
    }

    fn outline(&self, kind: &str, coordinates: &Value) -> Result<Option<Outline>, String> {
        Ok(match kind {
            _ if array(coordinates)?.is_empty() => None,
            "Point" => Some(Outline::Point(self.position(coordinates)?)),
            "LineString" => Outline::line(self.positions(coordinates)?),
            "Polygon" => Outline::polygon(
                array(coordinates)?
                    .iter()
                    .map(|ring| self.positions(ring))
                    .collect::<Result<_, _>>()?,
            ),
            _ => return Err(format!("\"{kind}\" is no type of geometry")),
        })
    }

    fn add_outlines(&self, geometry: &Value, out: &mut Vec<Outline>) -> Result<(), String> {
        if geometry.is_null() {
            return Ok(());
        }
        let kind = geometry["type"]
            .as_str()
            .ok_or("its geometry has no type")?;
        if kind == "GeometryCollection" {
            for member in array(&geometry["geometries"])? {
                self.add_outlines(member, out)?;
            }
        } else if let Some(kind) = kind.strip_prefix("Multi") {
            for coordinates in array(&geometry["coordinates"])? {
                out.extend(self.outline(kind, coordinates)?);
            }
        } else {
            out.extend(self.outline(kind, &geometry["coordinates"])?);
        }
        Ok(())
    }

    /// A bare geometry counts as one.
    fn feature(&self, value: &Value) -> Result<Feature, String> {
        let is_feature = value["type"] == "Feature" || value.get("geometry").is_some();
        let mut outlines = Vec::new();
        self.add_outlines(
            if is_feature {
                &value["geometry"]
            } else {
                value
            },
            &mut outlines,
        )?;
        let mut feature = Feature {
            shapes: outlines
                .into_iter()
                .map(|outline| outline.at(Altitude::Recorded))
                .collect(),
            ..Feature::default()
        };
        if let Some(properties) = value["properties"].as_object() {
            let under = |wanted: &&str| {
                properties
                    .iter()
                    .find(|(key, value)| key.eq_ignore_ascii_case(wanted) && !value.is_null())
            };
            feature.name = NAME_KEYS
                .iter()
                .find_map(under)
                .map(|(_, name)| text::printable(&as_text(name)))
                .unwrap_or_default();
            feature.style = style(properties);
            for (key, value) in properties {
                feature.add_property(key, &as_text(value));
            }
        }
        Ok(feature)
    }
}

/// As in `urn:ogc:def:crs:EPSG::3857`.
fn declared_system(root: &Value) -> Decoded<Option<String>> {
    let properties = &root["crs"]["properties"];
    let name = as_text(
        properties
            .get("name")
            .or(properties.get("code"))
            .unwrap_or(&Value::Null),
    );
    let code = name.rsplit([':', '/']).next().unwrap_or_default();
    match code.to_ascii_uppercase().as_str() {
        "" if !properties.is_null() => unsupported(
            "its crs is a link, which is not followed; end its name with #crs=EPSG:CODE",
        ),
        "" | "CRS84" | "CRS83" | "4326" | "4979" => Ok(None),
        _ => Ok(Some(format!("EPSG:{code}"))),
    }
}

/// One document, or one on each line.
fn values(json: &str) -> Decoded<Vec<Value>> {
    let lines = || {
        json.split(['\n', '\u{1e}'])
            .filter(|line| !line.trim().is_empty())
    };
    match text::json(json) {
        Ok(Value::Array(values)) => Ok(values),
        Ok(value) => Ok(vec![value]),
        Err(cause) => lines()
            .map(text::json)
            .collect::<Decoded<_>>()
            .or(Err(cause)),
    }
}

pub fn read(json: &str, system: Option<&str>) -> Decoded<Document> {
    let mut document = Document::new("geojson");
    let mut count = 0;
    for root in values(json)? {
        let system =
            system.map_or_else(|| declared_system(&root), |system| Ok(Some(system.into())))?;
        let projection = system
            .map(|system| Projection::named(&system))
            .transpose()
            .or_else(unsupported)?;
        document.is_planar = projection.is_none();
        let reader = Reader { projection };
        let features = match root["type"].as_str() {
            Some("FeatureCollection") => {
                array(&root["features"]).or_else(|_| invalid("its features are not a list"))?
            }
            Some("Topology") => return unsupported("it is TopoJSON; convert it to GeoJSON"),
            _ => std::slice::from_ref(&root),
        };
        for feature in features {
            count += 1;
            document.add(reader.feature(feature), || format!("feature {count}"))?;
        }
    }
    Ok(document)
}
