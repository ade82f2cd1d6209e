//! KML: placemarks in folders, ground overlays, and links to other files.

use glam::DVec2;

use super::{
    Altitude, Document, Feature, Folder, GroundOverlay, Outline, OverlayPlacement, Position, Shape,
    document::Link,
    error::FeatureError,
    html, kml_coordinates,
    kml_style::{Styles, colour, flag, is_on},
    times,
    xml_stream::{Element, Tag, XmlStream},
};
use crate::format::{Decoded, text::printable};

const CONTAINERS: [&str; 3] = ["kml", "Document", "Folder"];
/// Elements that cannot be shown, and what the user is told they are.
const LEFT_OUT: [(&str, &str); 4] = [
    ("ScreenOverlay", "screen overlay"),
    ("PhotoOverlay", "photo overlay"),
    ("Tour", "tour"),
    ("Model", "model"),
];
const DESCRIPTIONS: [&str; 3] = ["description", "address", "phoneNumber"];
const TIMES: [&str; 2] = ["TimeStamp", "TimeSpan"];

struct KmlReader<'a, 'b> {
    stream: &'b mut XmlStream<'a>,
    document: Document,
    styles: Styles<'a>,
}

/// The state that a folder passes to its children.
#[derive(Clone, Copy, Default)]
struct FolderContext {
    folder: Option<usize>,
    is_hidden: bool,
}

impl FolderContext {
    fn and(self, element: &Element) -> Self {
        let is_hidden = self.is_hidden || flag(element, "visibility") == Some(false);
        Self { is_hidden, ..self }
    }
}

/// `None` if it names no mode.
fn altitude(geometry: &Element) -> Option<Altitude> {
    Some(match geometry.child_text("altitudeMode")? {
        "absolute" => Altitude::OverSea,
        "relativeToGround" | "relativeToSeaFloor" => Altitude::OverGround,
        _ => Altitude::Clamped,
    })
}

fn add_properties(feature: &mut Feature, placemark: &Element) {
    let properties = &mut feature.properties;
    let descriptions = DESCRIPTIONS
        .into_iter()
        .flat_map(|name| placemark.all(name));
    let times = TIMES.into_iter().flat_map(|name| placemark.all(name));
    for element in descriptions.chain(times.flat_map(|times| &times.children)) {
        properties.add(element.tag.name, element.text());
    }
    for datum in placemark.all("ExtendedData").flat_map(Element::descendants) {
        if let Some(name) = datum.tag.attribute("name") {
            let value = datum.child_text("value").unwrap_or(datum.text());
            properties.add(datum.child_text("displayName").unwrap_or(&name), value);
        }
    }
}

fn as_name(text: &str) -> String {
    printable(&html::as_text(text))
}

fn lat_lon_box(frame: &Element) -> Option<OverlayPlacement> {
    let [west, south, east, north] =
        ["west", "south", "east", "north"].map(|side| frame.child_number(side));
    let (west, east) = west.zip(east)?;
    Some(OverlayPlacement::Box {
        bounds: [
            west,
            south?,
            if east < west { east + 360.0 } else { east },
            north?,
        ],
        rotation: frame.child_number("rotation").unwrap_or(0.0),
    })
}

impl<'a> KmlReader<'a, '_> {
    fn note_if_left_out(&mut self, tag: Tag) {
        if let Some((_, what)) = LEFT_OUT.iter().find(|(name, _)| tag.is(name)) {
            self.document.leave_out(what);
        }
    }

    fn coordinates(&self, parent: &Element) -> Result<Vec<Position>, FeatureError> {
        let mut lists = parent
            .all("coordinates")
            .map(|list| kml_coordinates::positions(list.text(), &self.document.budget));
        let mut all = lists.next().transpose()?.unwrap_or_default();
        for list in lists {
            all.extend(list?);
        }
        Ok(all)
    }

    fn point(&self, point: &Element) -> Result<Option<Outline>, FeatureError> {
        // A point may list several positions, but one position must not have too many numbers.
        let position = match point.child_text("coordinates") {
            Some(text) if !text.contains(char::is_whitespace) => {
                Some(kml_coordinates::position(text)?)
            }
            _ => self.coordinates(point)?.first().copied(),
        };
        Ok(position.map(Outline::Point))
    }

    fn rings(&self, polygon: &Element) -> Result<Vec<Vec<Position>>, FeatureError> {
        let boundaries = polygon
            .all("outerBoundaryIs")
            .chain(polygon.all("innerBoundaryIs"));
        let rings = boundaries.flat_map(|boundary| boundary.all("LinearRing"));
        self.document
            .budget
            .collect(rings.map(|ring| self.coordinates(ring)))
    }

    fn track(&mut self, track: &Element) -> Result<Vec<Position>, FeatureError> {
        let known = track
            .all("coord")
            .map(Element::text)
            .filter(|text| !text.is_empty());
        let mut lines = [self
            .document
            .budget
            .collect(known.map(kml_coordinates::position))?];
        self.document.drop_missing_fixes(&mut lines);
        let [line] = lines;
        Ok(line)
    }

    fn add_shapes(
        &mut self,
        parent: &Element,
        shapes: &mut Vec<Shape>,
    ) -> Result<(), FeatureError> {
        for element in &parent.children {
            let mut mode = altitude(element).unwrap_or_default();
            let outline = match element.tag.name {
                "Point" => self.point(element)?,
                "LineString" | "LinearRing" => Outline::line(self.coordinates(element)?),
                "Polygon" => Outline::polygon(self.rings(element)?),
                "Track" => {
                    mode = match altitude(element).or(altitude(parent)) {
                        None | Some(Altitude::Clamped) => Altitude::ClampedRecording,
                        Some(mode) => mode,
                    };
                    Outline::line(self.track(element)?)
                }
                "MultiGeometry" | "MultiTrack" | "GeometryCollection" => {
                    self.add_shapes(element, shapes)?;
                    continue;
                }
                _ => {
                    self.note_if_left_out(element.tag);
                    continue;
                }
            };
            if let Some(outline) = outline {
                let is_extruded = flag(element, "extrude") == Some(true);
                self.document.budget.push(
                    shapes,
                    Shape {
                        outline,
                        altitude: mode,
                        is_extruded,
                    },
                )?;
            }
        }
        Ok(())
    }

    fn add_placemark(&mut self, placemark: &Element, within: FolderContext) -> Decoded<()> {
        let (style, is_whole) = self.styles.of(placemark)?;
        if !is_whole {
            self.document.leave_out("style that is not in the file");
        }
        let mut feature = Feature {
            name: as_name(placemark.child_text("name").unwrap_or_default()),
            style,
            folder: within.folder,
            is_hidden: within.is_hidden,
            ..Feature::default()
        };
        add_properties(&mut feature, placemark);
        feature.fixes = times::of_kml(placemark);
        let outcome = self
            .add_shapes(placemark, &mut feature.shapes)
            .map(|()| feature);
        self.document
            .add(outcome, || self.stream.place(placemark.tag))
    }

    fn quad(&self, quad: &Element) -> Option<OverlayPlacement> {
        let positions = self.coordinates(quad).ok()?;
        // Some writers close the ring.
        let corners = positions.first_chunk().filter(|_| positions.len() <= 5)?;
        Some(OverlayPlacement::quad(
            corners.map(|at: Position| DVec2::new(at.lon, at.lat)),
        ))
    }

    fn add_ground_overlay(&mut self, overlay: &Element, within: FolderContext) -> Decoded<()> {
        let file = overlay.all("Icon").find_map(|icon| icon.child_text("href"));
        let quad = overlay.all("LatLonQuad").find_map(|quad| self.quad(quad));
        let placement = quad.or_else(|| overlay.all("LatLonBox").find_map(lat_lon_box));
        let Some((file, placement)) = file.zip(placement) else {
            let cause = "its image, or a side or corner of its box, is missing";
            return self
                .document
                .report(&cause, || self.stream.place(overlay.tag));
        };
        self.document
            .budget
            .spend(size_of::<GroundOverlay>() + file.len())?;
        self.document.ground_overlays.push(GroundOverlay {
            file: file.into(),
            placement,
            draw_order: overlay.child_number("drawOrder").unwrap_or(0.0),
            tint: colour(overlay).unwrap_or([u8::MAX; 4]),
            folder: within.folder,
            is_hidden: within.is_hidden,
        });
        Ok(())
    }

    fn add_link(&mut self, link: &Element, within: FolderContext) -> Decoded<()> {
        let file = link
            .children
            .iter()
            .find_map(|child| child.child_text("href"))
            .unwrap_or_default();
        self.document.add_link(Link {
            file: file.into(),
            folder: within.folder,
            is_hidden: within.is_hidden,
        })
    }

    fn read_container(
        &mut self,
        container: Tag<'a>,
        mut within: FolderContext,
        is_outermost: bool,
    ) -> Decoded<()> {
        let own_folder = (!is_outermost).then_some(self.document.folders.len());
        if !is_outermost {
            self.document.add_folder(Folder {
                name: String::new(),
                parent: within.folder,
            })?;
            within.folder = own_folder;
        }
        while let Some(tag) = self.stream.next_child(container)? {
            if tag.is("visibility") {
                within.is_hidden |= !is_on(self.stream.element(tag)?.text());
            } else if let Some(folder) = own_folder.filter(|_| tag.is("name")) {
                self.document.folders[folder].name = as_name(self.stream.element(tag)?.text());
            } else {
                self.read(tag, within, container.is("kml"))?;
            }
        }
        Ok(())
    }

    fn read(&mut self, tag: Tag<'a>, within: FolderContext, is_outermost: bool) -> Decoded<()> {
        let add = match tag.name {
            "Placemark" => Self::add_placemark,
            "GroundOverlay" => Self::add_ground_overlay,
            "NetworkLink" => Self::add_link,
            _ if tag.is_any(&CONTAINERS) => return self.read_container(tag, within, is_outermost),
            _ => {
                self.note_if_left_out(tag);
                return Ok(());
            }
        };
        let element = self.stream.element(tag)?;
        add(self, &element, within.and(&element))
    }
}

pub fn read<'a>(
    source: &'a str,
    stream: &mut XmlStream<'a>,
    root: Tag<'a>,
    document: Document,
) -> Decoded<Document> {
    let styles = Styles::index(source, &document.budget)?;
    let mut reader = KmlReader {
        stream,
        document,
        styles,
    };
    reader.read(root, FolderContext::default(), true)?;
    Ok(reader.document)
}
