//! Writes points, lines and areas as GeoJSON, KML or GPX.

use std::fmt::Write;

use glam::DVec2;
use html_escape::encode_text;
use serde_json::{Map, Value, json};

use crate::format::text::printable;

/// Coordinates are rounded to this many parts of a degree, which are about a millimetre.
const PARTS_PER_DEGREE: f64 = 1e8;
pub const XML_DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// Longitudes and latitudes.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Point(DVec2),
    /// Lines that together are one path.
    Lines(Vec<Vec<DVec2>>),
    /// For each polygon, its outer ring and then its holes. None repeats its first corner.
    Polygons(Vec<Vec<Vec<DVec2>>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct OutputFeature {
    pub name: String,
    pub geometry: Geometry,
    pub properties: Map<String, Value>,
}

fn rounded(place: &DVec2) -> [f64; 2] {
    ((*place * PARTS_PER_DEGREE).round() / PARTS_PER_DEGREE).to_array()
}

fn closed(ring: &[DVec2]) -> impl DoubleEndedIterator<Item = &DVec2> {
    ring.iter().chain(ring.first())
}

fn is_anticlockwise(ring: &[DVec2]) -> bool {
    let sides = ring.iter().zip(closed(ring).skip(1));
    sides
        .map(|(from, to)| (*from - ring[0]).perp_dot(*to - ring[0]))
        .sum::<f64>()
        > 0.0
}

/// Closed rings, with the outer one anticlockwise and the holes clockwise, as GeoJSON and KML both ask.
fn wound(rings: &[Vec<DVec2>]) -> Vec<Vec<[f64; 2]>> {
    let wind = |(index, ring): (usize, &Vec<DVec2>)| match is_anticlockwise(ring) == (index == 0) {
        true => closed(ring).map(rounded).collect(),
        false => closed(ring).rev().map(rounded).collect(),
    };
    rings.iter().enumerate().map(wind).collect()
}

/// The JSON is written as text, because a tree of values would take ten times the memory.
fn geojson_geometry(geometry: &Geometry) -> serde_json::Result<String> {
    let line = |line: &Vec<DVec2>| line.iter().map(rounded).collect::<Vec<_>>();
    let (kind, coordinates) = match geometry {
        Geometry::Point(place) => ("Point", serde_json::to_string(&rounded(place))?),
        Geometry::Lines(lines) if lines.len() == 1 => {
            ("LineString", serde_json::to_string(&line(&lines[0]))?)
        }
        Geometry::Lines(lines) => (
            "MultiLineString",
            serde_json::to_string(&lines.iter().map(line).collect::<Vec<_>>())?,
        ),
        Geometry::Polygons(all) if all.len() == 1 => {
            ("Polygon", serde_json::to_string(&wound(&all[0]))?)
        }
        Geometry::Polygons(all) => (
            "MultiPolygon",
            serde_json::to_string(&all.iter().map(|rings| wound(rings)).collect::<Vec<_>>())?,
        ),
    };
    Ok(format!(
        r#"{{"type":"{kind}","coordinates":{coordinates}}}"#
    ))
}

pub fn geojson(features: &[OutputFeature]) -> serde_json::Result<String> {
    let mut lines = Vec::new();
    for feature in features {
        let mut properties = feature.properties.clone();
        properties.insert("name".into(), json!(feature.name));
        let geometry = geojson_geometry(&feature.geometry)?;
        lines.push(format!(
            r#"{{"type":"Feature","properties":{},"geometry":{geometry}}}"#,
            Value::Object(properties)
        ));
    }
    Ok(format!(
        "{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n",
        lines.join(",\n")
    ))
}

/// An element that holds only text.
pub fn text_element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", encode_text(&printable(text)))
}

/// The properties as one line of text.
fn description(feature: &OutputFeature) -> String {
    let pair = |(name, value): (&String, &Value)| match value {
        Value::String(text) => format!("{name}: {text}"),
        other => format!("{name}: {other}"),
    };
    feature
        .properties
        .iter()
        .map(pair)
        .collect::<Vec<_>>()
        .join("; ")
}

fn kml_coordinates(places: impl IntoIterator<Item = [f64; 2]>) -> String {
    let pairs: Vec<_> = places
        .into_iter()
        .map(|[lon, lat]| format!("{lon},{lat}"))
        .collect();
    format!("<coordinates>{}</coordinates>", pairs.join(" "))
}

fn kml_polygon(rings: &[Vec<DVec2>]) -> String {
    let boundary = |(index, ring)| {
        let side = if index == 0 {
            "outerBoundaryIs"
        } else {
            "innerBoundaryIs"
        };
        format!(
            "<{side}><LinearRing>{}</LinearRing></{side}>",
            kml_coordinates(ring)
        )
    };
    let boundaries: String = wound(rings).into_iter().enumerate().map(boundary).collect();
    format!("<Polygon><tessellate>1</tessellate>{boundaries}</Polygon>")
}

pub fn kml_placemark(feature: &OutputFeature) -> String {
    let line = |line: &Vec<DVec2>| {
        format!(
            "<LineString><tessellate>1</tessellate>{}</LineString>",
            kml_coordinates(line.iter().map(rounded))
        )
    };
    let parts: Vec<_> = match &feature.geometry {
        Geometry::Point(place) => vec![format!(
            "<Point>{}</Point>",
            kml_coordinates([rounded(place)])
        )],
        Geometry::Lines(lines) => lines.iter().map(line).collect(),
        Geometry::Polygons(all) => all.iter().map(|rings| kml_polygon(rings)).collect(),
    };
    let geometry = match &parts[..] {
        [only] => only.clone(),
        _ => format!("<MultiGeometry>{}</MultiGeometry>", parts.concat()),
    };
    let name = text_element("name", &feature.name);
    let description = text_element("description", &description(feature));
    format!("<Placemark>{name}{description}<styleUrl>#plain</styleUrl>{geometry}</Placemark>\n")
}

/// A KML document round some elements. Without a style, Google Earth would fill areas with opaque white.
pub fn kml_document(elements: &str) -> String {
    const STYLE: &str = r#"<Style id="plain"><LineStyle><color>ff2870ff</color><width>3</width></LineStyle><PolyStyle><color>4d2870ff</color></PolyStyle></Style>"#;
    format!(
        "{XML_DECLARATION}\n<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document>\n{STYLE}\n{elements}</Document></kml>\n"
    )
}

pub fn kml(features: &[OutputFeature]) -> String {
    kml_document(&features.iter().map(kml_placemark).collect::<String>())
}

fn gpx_segment<'a>(places: impl Iterator<Item = &'a DVec2>) -> String {
    let mut segment = String::from("<trkseg>\n");
    for [lon, lat] in places.map(rounded) {
        writeln!(segment, r#"<trkpt lat="{lat}" lon="{lon}"/>"#).ok();
    }
    segment + "</trkseg>"
}

/// GPX has no areas, so each becomes a track round its edge.
pub fn gpx(features: &[OutputFeature]) -> String {
    // The schema puts every waypoint before any track.
    let mut waypoints = String::new();
    let mut tracks = String::new();
    for feature in features {
        let heading =
            text_element("name", &feature.name) + &text_element("desc", &description(feature));
        let segments: String = match &feature.geometry {
            Geometry::Point(place) => {
                let [lon, lat] = rounded(place);
                writeln!(waypoints, r#"<wpt lat="{lat}" lon="{lon}">{heading}</wpt>"#).ok();
                continue;
            }
            Geometry::Lines(lines) => lines.iter().map(|line| gpx_segment(line.iter())).collect(),
            Geometry::Polygons(all) => all
                .iter()
                .flatten()
                .map(|ring| gpx_segment(closed(ring)))
                .collect(),
        };
        writeln!(tracks, "<trk>{heading}{segments}</trk>").ok();
    }
    let root =
        r#"<gpx version="1.1" creator="horizon-globe" xmlns="http://www.topografix.com/GPX/1/1">"#;
    format!("{XML_DECLARATION}\n{root}\n{waypoints}{tracks}</gpx>\n")
}
