//! What every file of features is read into.

use std::collections::BTreeMap;

use super::style::{Rgba, Style};
use crate::format::{Decoded, limits, text::printable};

/// Bad features are counted, and this many of them are described.
const MOST_PROBLEMS: usize = 10;
/// Degrees by which a rounded pole may overshoot.
const POLE_ROUNDING: f64 = 1e-6;
/// Metres. This is beyond the Moon.
const HIGHEST: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub lon: f64,
    pub lat: f64,
    /// Metres; see [`Altitude`].
    pub height: Option<f32>,
}

/// What a shape's heights mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Altitude {
    /// It lies on the ground, and its heights are ignored.
    #[default]
    Clamped,
    /// It lies on the ground, and its heights above sea level are what an instrument made of that. Or it flew.
    Recorded,
    OverSea,
    OverGround,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outline {
    Point(Position),
    Line(Vec<Position>),
    /// The outer ring and then the holes. None repeats its first position.
    Polygon(Vec<Vec<Position>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub outline: Outline,
    pub altitude: Altitude,
    /// Whether walls join it to the ground.
    pub is_extruded: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Feature {
    pub name: String,
    /// As plain text.
    pub properties: Vec<(String, String)>,
    pub shapes: Vec<Shape>,
    pub style: Style,
    pub folder: Option<usize>,
    /// Whether the file switches it off.
    pub is_hidden: bool,
}

#[derive(Clone, Debug)]
pub struct Folder {
    pub name: String,
    /// It comes earlier in the list.
    pub parent: Option<usize>,
}

/// A picture that lies on the ground.
#[derive(Clone, Debug)]
pub struct GroundPicture {
    /// As the file names it.
    pub file: String,
    /// West, south, east and north.
    pub bounds: [f64; 4],
    /// Degrees anticlockwise.
    pub rotation: f64,
    pub tint: Rgba,
    pub folder: Option<usize>,
    pub is_hidden: bool,
}

/// A KML file that another one takes in.
#[derive(Clone, Debug)]
pub(super) struct Link {
    pub file: String,
    pub folder: Option<usize>,
    pub is_hidden: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Document {
    pub format: &'static str,
    pub features: Vec<Feature>,
    pub pictures: Vec<GroundPicture>,
    pub folders: Vec<Folder>,
    /// Whether lines run straight in longitude and latitude, and not by the shortest way.
    pub is_planar: bool,
    /// How many there are of each thing that cannot be shown.
    pub left_out: BTreeMap<&'static str, usize>,
    pub(super) is_encoding_guessed: bool,
    pub(super) links: Vec<Link>,
    problems: Vec<String>,
    bad_features: usize,
    positions: usize,
}

impl Position {
    pub fn new(lon: f64, lat: f64, height: Option<f64>) -> Result<Self, String> {
        if !(lon.abs() <= 360.0 && lat.abs() <= 90.0 + POLE_ROUNDING) {
            return Err(format!(
                "{lon}, {lat} is not a longitude and a latitude in degrees"
            ));
        }
        let height = height
            .filter(|metres| metres.abs() < HIGHEST)
            .map(|metres| metres as f32);
        Ok(Self {
            lon,
            lat: lat.clamp(-90.0, 90.0),
            height,
        })
    }
}

impl Outline {
    /// A single position makes a point.
    pub fn line(positions: Vec<Position>) -> Option<Self> {
        match positions[..] {
            [] => None,
            [only] => Some(Self::Point(only)),
            _ => Some(Self::Line(positions)),
        }
    }

    pub fn polygon(mut rings: Vec<Vec<Position>>) -> Option<Self> {
        for ring in &mut rings {
            if ring.len() > 1 && ring.first() == ring.last() {
                ring.pop();
            }
        }
        if rings.first()?.len() < 3 {
            return Self::line(rings.swap_remove(0));
        }
        rings.retain(|ring| ring.len() >= 3);
        Some(Self::Polygon(rings))
    }

    pub fn positions(&self) -> impl Iterator<Item = &Position> {
        let (own, rings): (&[Position], &[Vec<Position>]) = match self {
            Self::Point(position) => (std::slice::from_ref(position), &[]),
            Self::Line(positions) => (positions, &[]),
            Self::Polygon(rings) => (&[], rings),
        };
        own.iter().chain(rings.iter().flatten())
    }

    pub(super) fn at(self, altitude: Altitude) -> Shape {
        Shape {
            outline: self,
            altitude,
            is_extruded: false,
        }
    }
}

impl Shape {
    /// Whether it has heights that may put it in the air.
    pub fn flies(&self) -> bool {
        let mut heights = self
            .outline
            .positions()
            .filter_map(|position| position.height);
        self.altitude != Altitude::Clamped && heights.any(|metres| metres != 0.0)
    }
}

impl Feature {
    pub fn positions(&self) -> impl Iterator<Item = &Position> {
        self.shapes
            .iter()
            .flat_map(|shape| shape.outline.positions())
    }

    pub(super) fn add_property(&mut self, name: &str, value: &str) {
        let value = super::html::as_text(value);
        if !value.is_empty() {
            self.properties.push((printable(name), value));
        }
    }
}

impl Document {
    pub(super) fn new(format: &'static str) -> Self {
        Self {
            format,
            ..Self::default()
        }
    }

    /// A bad feature costs only itself. `place` says where it is in the file.
    pub(super) fn add(
        &mut self,
        outcome: Result<Feature, String>,
        place: impl FnOnce() -> String,
    ) -> Decoded<()> {
        match outcome {
            Ok(feature) => {
                self.positions = limits::POSITIONS
                    .check((self.positions + feature.positions().count()) as u64)?;
                limits::FEATURES.check(self.features.len() as u64 + 1)?;
                if feature.shapes.is_empty() {
                    self.leave_out("feature with nothing to draw");
                }
                self.features.push(feature);
            }
            Err(cause) => self.report(&cause, place),
        }
        Ok(())
    }

    /// Adds what a link leads to, whose own paths start from the folder of its file.
    pub(super) fn take_in(&mut self, link: &Link, linked: Self) -> Decoded<()> {
        let first_folder = self.folders.len();
        let moved =
            |folder: Option<usize>| folder.map(|folder| first_folder + folder).or(link.folder);
        let base = &link.file[..link.file.rfind('/').map_or(0, |slash| slash + 1)];
        let rebased = |file: String| {
            if file.contains(':') {
                file
            } else {
                format!("{base}{file}")
            }
        };
        for folder in linked.folders {
            self.folders.push(Folder {
                parent: moved(folder.parent),
                ..folder
            });
        }
        for feature in linked.features {
            self.features.push(Feature {
                folder: moved(feature.folder),
                is_hidden: feature.is_hidden || link.is_hidden,
                ..feature
            });
        }
        for picture in linked.pictures {
            self.pictures.push(GroundPicture {
                file: rebased(picture.file),
                folder: moved(picture.folder),
                is_hidden: picture.is_hidden || link.is_hidden,
                ..picture
            });
        }
        for inner in linked.links {
            self.links.push(Link {
                file: rebased(inner.file),
                folder: moved(inner.folder),
                is_hidden: inner.is_hidden || link.is_hidden,
            });
        }
        for (what, count) in linked.left_out {
            *self.left_out.entry(what).or_default() += count;
        }
        let problems = linked
            .problems
            .iter()
            .map(|problem| format!("{problem}, in {}", printable(&link.file)));
        self.problems
            .extend(problems.take(MOST_PROBLEMS - self.problems.len()));
        self.bad_features += linked.bad_features;
        self.positions = limits::POSITIONS.check((self.positions + linked.positions) as u64)?;
        limits::FEATURES.check(self.features.len() as u64).map(drop)
    }

    pub(super) fn report(&mut self, cause: &str, place: impl FnOnce() -> String) {
        self.bad_features += 1;
        if self.problems.len() < MOST_PROBLEMS {
            self.problems
                .push(printable(&format!("{}: {cause}", place())));
        }
    }

    /// A folder, and those that it is in.
    pub fn lineage(&self, folder: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(folder, |folder| self.folders[*folder].parent)
    }

    pub fn leave_out(&mut self, what: &'static str) {
        *self.left_out.entry(what).or_default() += 1;
    }

    /// The first thing that is wrong, if nothing is right.
    pub(super) fn fatal_problem(&self) -> Option<&String> {
        self.problems
            .first()
            .filter(|_| self.positions == 0 && self.pictures.is_empty())
    }

    /// West, south, east and north, as the file counts them. Pictures count only if there is nothing else.
    pub fn bounds(&self) -> Option<[f64; 4]> {
        let union = |a: [f64; 4], b: [f64; 4]| {
            [
                a[0].min(b[0]),
                a[1].min(b[1]),
                a[2].max(b[2]),
                a[3].max(b[3]),
            ]
        };
        let positions = self.features.iter().flat_map(Feature::positions);
        let of_features = positions
            .map(|at| [at.lon, at.lat, at.lon, at.lat])
            .reduce(union);
        of_features.or_else(|| {
            self.pictures
                .iter()
                .map(|picture| picture.bounds)
                .reduce(union)
        })
    }

    /// What the user should know of how it was read.
    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self
            .problems
            .iter()
            .map(|problem| format!("skipped {problem}"))
            .collect();
        if let more @ 1.. = self.bad_features - self.problems.len() {
            notes.push(format!("skipped {more} more"));
        }
        if self.is_encoding_guessed {
            notes.push(
                "it is not Unicode, and was read as Windows-1252; if names look wrong, save it as \
                 UTF-8"
                    .into(),
            );
        }
        let left_out: Vec<_> = self
            .left_out
            .iter()
            .map(|(what, count)| format!("{what} ({count})"))
            .collect();
        if !left_out.is_empty() {
            notes.push(format!("left out: {}", left_out.join(", ")));
        }
        notes
    }
}
