//! Garmin's Training Center XML: activities and courses.

use super::track::{RecordedTrack, waypoint};
use crate::{
    format::{
        Decoded,
        text::printable,
        vector::{
            Document, Position,
            error::FeatureError,
            xml_stream::{Element, Tag, XmlStream},
        },
    },
    time::parse_time,
};

pub const ROOT: &str = "TrainingCenterDatabase";
/// The elements that lie between the root and an activity or a course.
const CONTAINERS: [&str; 5] = [
    "Activities",
    "Courses",
    "MultiSportSession",
    "FirstSport",
    "NextSport",
];
/// Containers lie no deeper than this.
const MAX_CONTAINER_DEPTH: usize = 3;

struct TcxReader<'a, 'b> {
    stream: &'b mut XmlStream<'a>,
    document: Document,
}

/// `None` for a point that only holds a heart rate or the like.
fn position(point: &Element) -> Option<Result<Position, FeatureError>> {
    let place = point.all("Position").next()?;
    let degrees = |name| {
        place
            .child_number(name)
            .ok_or(FeatureError::BadAttribute(name))
    };
    let read = || {
        Position::new(
            degrees("LongitudeDegrees")?,
            degrees("LatitudeDegrees")?,
            point.child_number("AltitudeMeters"),
        )
    };
    Some(read())
}

impl<'a> TcxReader<'a, '_> {
    fn add_trackpoints(&mut self, parent: Tag<'a>, track: &mut RecordedTrack) -> Decoded<()> {
        while let Some(tag) = self.stream.next_child(parent)? {
            let point = self.stream.element(tag)?;
            let time = point.child_text("Time").and_then(parse_time);
            match position(&point) {
                Some(Ok(position)) => track.push(position, time, &self.document)?,
                Some(Err(cause)) => self.document.report(&cause, || self.stream.place(tag))?,
                None => {}
            }
        }
        Ok(())
    }

    /// A lap goes on from the one before. A second track in one lap follows a pause.
    fn add_lap(&mut self, lap: Tag<'a>, track: &mut RecordedTrack) -> Decoded<()> {
        let mut is_after_pause = false;
        while let Some(tag) = self.stream.next_child(lap)? {
            if !tag.is("Track") {
                continue;
            } else if std::mem::replace(&mut is_after_pause, true) {
                track.start_segment();
                self.document.budget.spend_on_shape()?;
            }
            self.add_trackpoints(tag, track)?;
        }
        Ok(())
    }

    fn add_course_point(&mut self, tag: Tag<'a>) -> Decoded<()> {
        let point = self.stream.element(tag)?;
        let name = point.child_text("Name").unwrap_or_default();
        let placed = position(&point).unwrap_or(Err(FeatureError::BadAttribute("Position")));
        let feature = placed.map(|position| waypoint(name, position));
        self.document.add(feature, || self.stream.place(tag))
    }

    fn add_activity(&mut self, activity: Tag<'a>) -> Decoded<()> {
        let mut track = RecordedTrack::default();
        let sport = activity.attribute("Sport").unwrap_or_default();
        track.feature.properties.add("sport", &sport);
        while let Some(tag) = self.stream.next_child(activity)? {
            if tag.is("Lap") {
                self.add_lap(tag, &mut track)?;
            } else if tag.is("Track") {
                self.add_trackpoints(tag, &mut track)?;
            } else if tag.is("CoursePoint") {
                self.add_course_point(tag)?;
            } else if tag.is_any(&["Name", "Id"]) {
                track.feature.name = printable(self.stream.element(tag)?.text());
            } else if tag.is("Notes") {
                let notes = self.stream.element(tag)?;
                track.feature.properties.add("notes", notes.text());
            }
        }
        track.finish(&mut self.document)
    }

    fn add_children(&mut self, parent: Tag<'a>, depth: usize) -> Decoded<()> {
        while let Some(tag) = self.stream.next_child(parent)? {
            if tag.is_any(&["Activity", "Course"]) {
                self.add_activity(tag)?;
            } else if tag.is_any(&CONTAINERS) && depth < MAX_CONTAINER_DEPTH {
                self.add_children(tag, depth + 1)?;
            }
        }
        Ok(())
    }
}

pub fn read<'a>(
    stream: &mut XmlStream<'a>,
    root: Tag<'a>,
    document: Document,
) -> Decoded<Document> {
    let mut reader = TcxReader { stream, document };
    reader.add_children(root, 0)?;
    Ok(reader.document)
}
