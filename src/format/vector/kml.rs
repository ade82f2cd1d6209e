//! KML: placemarks in folders, and pictures on the ground.

use roxmltree::Node;

use super::{
    Altitude, Document, Feature, Folder, GroundPicture, Outline, Position, Shape,
    document::Link,
    html,
    kml_style::{Styles, colour, flag},
};
use crate::format::{Decoded, text::printable, xml};

/// Elements that cannot be shown, and what the user is told they are.
const LEFT_OUT: [(&str, &str); 4] = [
    ("ScreenOverlay", "screen overlay"),
    ("PhotoOverlay", "photo overlay"),
    ("Tour", "tour"),
    ("Model", "model"),
];
const DESCRIPTIONS: [&str; 3] = ["description", "address", "phoneNumber"];
const TIMES: [&str; 2] = ["TimeStamp", "TimeSpan"];

struct Reader<'a, 'input> {
    document: Document,
    styles: Styles<'a, 'input>,
}

/// What a container hands down.
#[derive(Clone, Copy, Default)]
struct Within {
    folder: Option<usize>,
    is_hidden: bool,
}

fn position<'a>(numbers: impl Iterator<Item = &'a str>) -> Result<Position, String> {
    let number = |text: &str| {
        text.parse()
            .map_err(|_| format!("\"{text}\" is not a number"))
    };
    let mut numbers = numbers.filter(|text| !text.is_empty()).map(number);
    let mut next = || numbers.next().transpose();
    match (next()?, next()?, next()?) {
        (Some(lon), Some(lat), height) if numbers.next().is_none() => {
            Position::new(lon, lat, height)
        }
        _ => Err("a position does not have two or three numbers".into()),
    }
}

/// Positions are parted by spaces, and their numbers by commas, which often have stray spaces too.
fn coordinates(parent: Node) -> Result<Vec<Position>, String> {
    let text: String = xml::children(parent, "coordinates")
        .map(xml::all_text)
        .collect();
    let tidy = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    tidy.split_whitespace()
        .map(|tuple| position(tuple.split(',')))
        .collect()
}

fn altitude(geometry: Node) -> Altitude {
    match xml::child_text(geometry, "altitudeMode") {
        Some("absolute") => Altitude::OverSea,
        Some("relativeToGround" | "relativeToSeaFloor") => Altitude::OverGround,
        _ => Altitude::Clamped,
    }
}

fn rings(polygon: Node) -> Result<Vec<Vec<Position>>, String> {
    let boundaries =
        xml::children(polygon, "outerBoundaryIs").chain(xml::children(polygon, "innerBoundaryIs"));
    boundaries
        .flat_map(|boundary| xml::children(boundary, "LinearRing"))
        .map(coordinates)
        .collect()
}

fn track(node: Node) -> Result<Vec<Position>, String> {
    let texts = xml::children(node, "coord").filter_map(|coord| coord.text());
    let known = texts.filter(|text| !text.trim().is_empty());
    known
        .map(|text| position(text.split(|c: char| c == ',' || c.is_whitespace())))
        .collect()
}

fn add_properties(feature: &mut Feature, placemark: Node) {
    for node in DESCRIPTIONS
        .into_iter()
        .flat_map(|name| xml::children(placemark, name))
    {
        feature.add_property(node.tag_name().name(), &xml::all_text(node));
    }
    for time in TIMES
        .into_iter()
        .flat_map(|name| xml::children(placemark, name))
        .flat_map(|times| times.children())
    {
        feature.add_property(time.tag_name().name(), time.text().unwrap_or_default());
    }
    for datum in xml::children(placemark, "ExtendedData").flat_map(|all| all.descendants()) {
        if let Some(name) = xml::attribute(datum, "name") {
            let value = xml::child_text(datum, "value").or(datum.text());
            feature.add_property(
                xml::child_text(datum, "displayName").unwrap_or(name),
                value.unwrap_or_default(),
            );
        }
    }
}

fn name_of(node: Node) -> String {
    printable(&html::as_text(
        xml::child_text(node, "name").unwrap_or_default(),
    ))
}

impl Reader<'_, '_> {
    fn note_if_left_out(&mut self, node: Node) {
        if let Some((_, what)) = LEFT_OUT.iter().find(|(name, _)| xml::is_named(&node, name)) {
            self.document.leave_out(what);
        }
    }

    fn add_shapes(&mut self, parent: Node, shapes: &mut Vec<Shape>) -> Result<(), String> {
        for node in parent.children() {
            let mut altitude = altitude(node);
            let outline = match node.tag_name().name() {
                "Point" => Outline::line(coordinates(node)?.into_iter().take(1).collect()),
                "LineString" | "LinearRing" => Outline::line(coordinates(node)?),
                "Polygon" => Outline::polygon(rings(node)?),
                "Track" => {
                    let mut modes = [altitude, self::altitude(parent)].into_iter();
                    altitude = modes
                        .find(|mode| *mode != Altitude::Clamped)
                        .unwrap_or(Altitude::Recorded);
                    Outline::line(track(node)?)
                }
                "MultiGeometry" | "MultiTrack" | "GeometryCollection" => {
                    self.add_shapes(node, shapes)?;
                    continue;
                }
                _ => {
                    self.note_if_left_out(node);
                    continue;
                }
            };
            let is_extruded = flag(node, "extrude") == Some(true);
            shapes.extend(outline.map(|outline| Shape {
                outline,
                altitude,
                is_extruded,
            }));
        }
        Ok(())
    }

    fn placemark(&mut self, node: Node, within: Within) -> Result<Feature, String> {
        let mut feature = Feature {
            name: name_of(node),
            folder: within.folder,
            is_hidden: within.is_hidden,
            ..Feature::default()
        };
        self.add_shapes(node, &mut feature.shapes)?;
        add_properties(&mut feature, node);
        if !self.styles.apply(&mut feature.style, node) {
            self.document.leave_out("style that is not in the file");
        }
        Ok(feature)
    }

    fn ground_picture(&mut self, node: Node, within: Within) {
        let Some(frame) = xml::children(node, "LatLonBox").next() else {
            return self.document.leave_out("ground overlay with no LatLonBox");
        };
        let file = xml::children(node, "Icon").find_map(|icon| xml::child_text(icon, "href"));
        let sides = ["west", "south", "east", "north"].map(|side| xml::child_number(frame, side));
        let (Some(file), [Some(west), Some(south), Some(east), Some(north)]) = (file, sides) else {
            return self
                .document
                .report("its picture, or a side of its box, is missing", || {
                    xml::place(node)
                });
        };
        self.document.pictures.push(GroundPicture {
            file: file.into(),
            bounds: [
                west,
                south,
                if east < west { east + 360.0 } else { east },
                north,
            ],
            rotation: xml::child_number(frame, "rotation").unwrap_or(0.0),
            tint: colour(node).unwrap_or([u8::MAX; 4]),
            folder: within.folder,
            is_hidden: within.is_hidden,
        });
    }

    fn read(&mut self, node: Node, mut within: Within) -> Decoded<()> {
        within.is_hidden |= flag(node, "visibility") == Some(false);
        match node.tag_name().name() {
            "Placemark" => {
                let feature = self.placemark(node, within);
                self.document.add(feature, || xml::place(node))?;
            }
            "GroundOverlay" => self.ground_picture(node, within),
            "NetworkLink" => self.document.links.push(Link {
                file: node
                    .children()
                    .find_map(|link| xml::child_text(link, "href"))
                    .unwrap_or_default()
                    .into(),
                folder: within.folder,
                is_hidden: within.is_hidden,
            }),
            "kml" | "Document" | "Folder" => {
                let is_outermost = node
                    .parent_element()
                    .is_none_or(|parent| xml::is_named(&parent, "kml"));
                if !is_outermost {
                    self.document.folders.push(Folder {
                        name: name_of(node),
                        parent: within.folder,
                    });
                    within.folder = Some(self.document.folders.len() - 1);
                }
                for child in node.children().filter(Node::is_element) {
                    self.read(child, within)?;
                }
            }
            _ => self.note_if_left_out(node),
        }
        Ok(())
    }
}

pub fn read(root: Node) -> Decoded<Document> {
    let mut reader = Reader {
        document: Document::new("kml"),
        styles: Styles::of(root),
    };
    reader.read(root, Within::default())?;
    Ok(reader.document)
}
