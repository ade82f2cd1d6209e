//! Collects the positions and times of a recording into one feature.

use crate::{
    format::{
        Decoded,
        text::printable,
        vector::{Altitude, Document, Feature, Outline, Position, Style},
    },
    time::{DAY, Fix},
};

#[derive(Default)]
pub struct RecordedTrack {
    pub feature: Feature,
    segments: Vec<Vec<Position>>,
}

/// Gives times of day their dates, in a format that states the date seldom.
#[derive(Default)]
pub struct DayCounter {
    /// Seconds from the first day's midnight to the last time seen.
    last: Option<f64>,
}

impl DayCounter {
    /// Seconds since the first day's midnight. A time is put on whichever day is nearest to the time before it.
    pub fn elapsed(&mut self, seconds_of_day: f64) -> f64 {
        let midnights = self
            .last
            .map_or(0.0, |last| ((last - seconds_of_day) / DAY).round());
        *self.last.insert(seconds_of_day + midnights * DAY)
    }
}

impl RecordedTrack {
    pub fn start_segment(&mut self) {
        if self.segments.last().is_none_or(|last| !last.is_empty()) {
            self.segments.push(Vec::new());
        }
    }

    /// `time` is seconds since 1970.
    pub fn push(
        &mut self,
        position: Position,
        time: Option<f64>,
        document: &Document,
    ) -> Decoded<()> {
        match self.segments.last_mut() {
            Some(segment) => segment.push(position),
            None => self.segments.push(vec![position]),
        }
        self.feature.fixes.extend(time.map(|time| Fix {
            time,
            lon: position.lon,
            lat: position.lat,
            height: position.height,
        }));
        document.budget.spend_on::<Position>(1)
    }

    /// Adds the track to the document, unless it has no positions.
    pub fn finish(mut self, document: &mut Document) -> Decoded<()> {
        document.drop_missing_fixes(&mut self.segments);
        let outlines = self.segments.into_iter().filter_map(Outline::line);
        let shapes: Vec<_> = outlines
            .map(|outline| outline.at(Altitude::Recorded))
            .collect();
        if shapes.is_empty() {
            document.leave_out("recording with no position");
            return Ok(());
        }
        let track = Feature {
            shapes,
            style: Style::of_track(),
            ..self.feature
        };
        document.add(Ok(track), String::new)
    }
}

/// A named point of a course.
pub fn waypoint(name: &str, position: Position) -> Feature {
    Feature {
        name: printable(name),
        shapes: vec![Outline::Point(position).at(Altitude::Recorded)],
        ..Feature::default()
    }
}
