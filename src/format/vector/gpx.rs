//! GPX 1.0 and 1.1: waypoints, routes and tracks, with Garmin's, OsmAnd's and Locus's extensions.

use super::{
    Altitude, Document, Feature, Outline, Position, Rgba, Style,
    error::FeatureError,
    style::gpx_colour,
    xml_stream::{Element, Tag, XmlStream, number},
};
use crate::{
    format::{Decoded, limits, text::printable},
    time::Fix,
};

/// Children that are not properties.
const STRUCTURE: [&str; 2] = ["name", "extensions"];
/// Vendors' names for the colour of a track.
const COLOUR_TAGS: [&str; 4] = ["DisplayColor", "color", "colour", "lsColorBase"];

struct GpxReader<'a, 'b> {
    stream: &'b mut XmlStream<'a>,
    document: Document,
    /// The numbers of the routes and tracks that have no colour of their own.
    uncoloured: Vec<usize>,
}

fn position(point: &Element) -> Result<Position, FeatureError> {
    let degrees = |name| {
        let value = point.tag.attribute(name).and_then(|text| number(&text));
        value.ok_or(FeatureError::BadAttribute(name))
    };
    Position::new(degrees("lon")?, degrees("lat")?, point.child_number("ele"))
}

fn colour_among<'a>(elements: impl Iterator<Item = &'a Element<'a>>) -> Option<Rgba> {
    let mut colours = elements.filter(|element| element.tag.is_any(&COLOUR_TAGS));
    colours.find_map(|element| gpx_colour(element.text()))
}

fn own_colour(described: &Element) -> Option<Rgba> {
    colour_among(described.all("extensions").flat_map(Element::descendants))
}

fn feature(described: &Element) -> Feature {
    let mut feature = Feature {
        name: printable(described.child_text("name").unwrap_or_default()),
        style: Style::of_track(),
        ..Feature::default()
    };
    for child in described
        .children
        .iter()
        .filter(|child| !child.tag.is_any(&STRUCTURE))
    {
        let link = child.tag.attribute("href");
        feature
            .properties
            .add(child.tag.name, link.as_deref().unwrap_or(child.text()));
    }
    if let Some(colour) = own_colour(described) {
        feature.style.line = colour;
        feature.style.marker = colour;
    }
    feature
}

impl<'a> GpxReader<'a, '_> {
    /// Adds a point to a line. A bad point is reported and skipped.
    fn add_position(&mut self, point: &Element, line: &mut Vec<Position>) -> Decoded<()> {
        match position(point) {
            Ok(position) => line.push(position),
            Err(cause) => self
                .document
                .report(&cause, || self.stream.place(point.tag))?,
        }
        self.document.budget.spend_on::<Position>(1)
    }

    fn segment(&mut self, segment: Tag<'a>, fixes: &mut Vec<Fix>) -> Decoded<Vec<Position>> {
        let mut line = Vec::new();
        while let Some(tag) = self.stream.next_child(segment)? {
            if !tag.is("trkpt") {
                continue;
            }
            let point = self.stream.element(tag)?;
            self.add_position(&point, &mut line)?;
            let timed = position(&point).ok().zip(point.child_text("time"));
            fixes.extend(timed.and_then(|(position, time)| position.at_time(time)));
        }
        Ok(line)
    }

    /// Adds a route point. Garmin nests the road to the next stop inside it, as shaping points.
    fn add_stop(&mut self, stop: Tag<'a>, line: &mut Vec<Position>) -> Decoded<()> {
        let stop = self.stream.element(stop)?;
        self.add_position(&stop, line)?;
        for shaping in stop.descendants().filter(|inner| inner.tag.is("rpt")) {
            self.add_position(shaping, line)?;
        }
        Ok(())
    }

    fn add_route_or_track(&mut self, whole: Tag<'a>) -> Decoded<()> {
        let mut described = Element::empty(whole);
        let mut described_elements = 0;
        let mut fixes = Vec::new();
        let mut route = Vec::new();
        let mut lines = Vec::new();
        while let Some(tag) = self.stream.next_child(whole)? {
            if tag.is("trkseg") {
                let line = self.segment(tag, &mut fixes)?;
                lines.extend((!line.is_empty()).then_some(line));
                self.document.budget.spend_on_shape()?;
            } else if tag.is("rtept") {
                self.add_stop(tag, &mut route)?;
            } else {
                let child = self.stream.element(tag)?;
                described_elements += 1 + child.descendants().count() as u64;
                limits::FEATURE_ELEMENTS.check(described_elements)?;
                described.children.push(child);
            }
        }
        let mut feature = feature(&described);
        feature.fixes = fixes;
        lines.push(route);
        self.document.drop_missing_fixes(&mut lines);
        let outlines = lines.into_iter().filter_map(Outline::line);
        feature.shapes = outlines
            .map(|outline| outline.at(Altitude::Recorded))
            .collect();
        if own_colour(&described).is_none() {
            self.uncoloured.push(self.document.features.len());
        }
        self.document.add(Ok(feature), String::new)
    }

    fn add_waypoint(&mut self, tag: Tag<'a>) -> Decoded<()> {
        let point = self.stream.element(tag)?;
        let placed = position(&point).map(|position| Feature {
            shapes: vec![Outline::Point(position).at(Altitude::Recorded)],
            ..feature(&point)
        });
        self.document.budget.spend_on_shape()?;
        self.document.add(placed, || self.stream.place(tag))
    }

    /// A waypoint that was marked with no fix is at 0,0.
    fn drop_unfixed_waypoints(&mut self) {
        let positions = self.document.features.iter().flat_map(Feature::positions);
        if !Position::are_far_from_origin(positions) {
            return;
        }
        let is_unfixed = |feature: &mut Feature| {
            !feature.shapes.is_empty() && feature.positions().all(Position::is_origin)
        };
        for _ in 0..self.document.features.extract_if(.., is_unfixed).count() {
            self.document.leave_out(Document::MISSING_FIX);
        }
    }
}

pub fn read<'a>(
    stream: &mut XmlStream<'a>,
    root: Tag<'a>,
    document: Document,
) -> Decoded<Document> {
    let mut reader = GpxReader {
        stream,
        document,
        uncoloured: Vec::new(),
    };
    let mut file_colour = None;
    while let Some(tag) = reader.stream.next_child(root)? {
        if tag.is("wpt") {
            reader.add_waypoint(tag)?;
        } else if tag.is_any(&["rte", "trk"]) {
            reader.add_route_or_track(tag)?;
        } else if tag.is("extensions") {
            // OsmAnd gives one colour for the whole file, after its tracks.
            file_colour = colour_among(reader.stream.element(tag)?.children.iter()).or(file_colour);
        } else if tag.is("metadata") {
            file_colour = file_colour.or(own_colour(&reader.stream.element(tag)?));
        }
    }
    for number in &reader.uncoloured {
        let style = &mut reader.document.features[*number].style;
        style.line = file_colour.unwrap_or(style.line);
    }
    reader.drop_unfixed_waypoints();
    Ok(reader.document)
}
