//! GPX 1.0 and 1.1: waypoints, routes and tracks.

use roxmltree::Node;

use super::{Altitude, Document, Feature, Outline, Position, style::web_colour};
use crate::format::{Decoded, text::printable, xml};

const TRACK_WIDTH: f32 = 3.5;
/// Children that are not properties.
const STRUCTURE: [&str; 4] = ["name", "rtept", "trkseg", "extensions"];
/// Vendors' names for the colour of a track.
const COLOUR_TAGS: [&str; 3] = ["DisplayColor", "color", "colour"];

fn position(point: Node) -> Result<Position, String> {
    let degrees = |name| {
        xml::number(point, name).ok_or_else(|| format!("its {name} is missing or not a number"))
    };
    Position::new(
        degrees("lon")?,
        degrees("lat")?,
        xml::child_number(point, "ele"),
    )
}

fn described(node: Node) -> Feature {
    let mut feature = Feature {
        name: printable(xml::child_text(node, "name").unwrap_or_default()),
        ..Feature::default()
    };
    feature.style.width = TRACK_WIDTH;
    let is_property = |child: &Node| {
        child.is_element() && !STRUCTURE.iter().any(|name| xml::is_named(child, name))
    };
    for child in node.children().filter(is_property) {
        let value =
            xml::attribute(child, "href").map_or_else(|| xml::all_text(child), String::from);
        feature.add_property(child.tag_name().name(), &value);
    }
    let extensions = xml::children(node, "extensions").flat_map(|all| all.descendants());
    let mut colours =
        extensions.filter(|tag| COLOUR_TAGS.iter().any(|name| xml::is_named(tag, name)));
    if let Some(colour) = colours.find_map(|tag| web_colour(tag.text()?, feature.style.line)) {
        feature.style.line = colour;
        feature.style.marker = colour;
    }
    feature
}

/// A bad point costs only itself.
fn line(document: &mut Document, parent: Node, point_name: &'static str) -> Option<Outline> {
    let mut positions = Vec::new();
    for point in xml::children(parent, point_name) {
        match position(point) {
            Ok(position) => positions.push(position),
            Err(cause) => document.report(&cause, || xml::place(point)),
        }
    }
    Outline::line(positions)
}

fn add_times(feature: &mut Feature, track: Node) {
    let mut times = xml::all(track, "trkpt").filter_map(|point| xml::child_text(point, "time"));
    for (name, time) in [("start", times.next()), ("end", times.last())] {
        feature.add_property(name, time.unwrap_or_default());
    }
}

pub fn read(root: Node) -> Decoded<Document> {
    let mut document = Document::new("gpx");
    for node in root.children() {
        let outlines = match node.tag_name().name().to_ascii_lowercase().as_str() {
            "wpt" => position(node).map(|position| vec![Outline::Point(position)]),
            "rte" => Ok(line(&mut document, node, "rtept").into_iter().collect()),
            "trk" => Ok(xml::children(node, "trkseg")
                .filter_map(|segment| line(&mut document, segment, "trkpt"))
                .collect()),
            _ => continue,
        };
        let feature = outlines.map(|outlines| {
            let mut feature = described(node);
            feature.shapes = outlines
                .into_iter()
                .map(|outline| outline.at(Altitude::Recorded))
                .collect();
            add_times(&mut feature, node);
            feature
        });
        document.add(feature, || xml::place(node))?;
    }
    Ok(document)
}
