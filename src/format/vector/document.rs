//! The in-memory form of a file of features, whatever its format.

use std::collections::BTreeMap;

use glam::DVec2;

use super::{
    Position, Rgba, Shape, Style, budget::FeatureBudget, error::FeatureError, photo_view::Photo,
    properties::Properties,
};
use crate::{
    format::{Decoded, FormatError, limits, text::printable},
    geodesy::{longitude_near, plane::Extent},
    time::Fix,
};

/// Bad features are counted, and this many of them are described.
const MAX_PROBLEMS: usize = 10;
/// The formats whose features are rows of a table.
const TABLE_FORMATS: [&str; 5] = ["csv", "geojson", "shapefile", "geopackage", "flatgeobuf"];

#[derive(Clone, Debug, Default)]
pub struct Feature {
    pub name: String,
    pub properties: Properties,
    pub shapes: Vec<Shape>,
    /// The positions of a track that have times.
    pub fixes: Vec<Fix>,
    pub style: Style,
    pub folder: Option<usize>,
    /// Whether the file marks the feature as hidden.
    pub is_hidden: bool,
    /// Whether its lines run straight in longitude and latitude, and not by the shortest way.
    pub is_planar: bool,
    /// Whether it is a row of a table, so that a point with a time may be one fix of a track.
    pub is_row: bool,
    pub photo: Option<Box<Photo>>,
}

#[derive(Clone, Debug)]
pub struct Folder {
    pub name: String,
    /// The index of the parent folder, which is always earlier in the list.
    pub parent: Option<usize>,
}

/// A KML ground overlay: an image draped on the terrain.
#[derive(Clone, Debug)]
pub struct GroundOverlay {
    /// The image's path, as written in the file.
    pub file: String,
    pub placement: OverlayPlacement,
    /// A higher value is drawn on top.
    pub draw_order: f64,
    pub tint: Rgba,
    pub folder: Option<usize>,
    pub is_hidden: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OverlayPlacement {
    Box {
        /// West, south, east and north.
        bounds: [f64; 4],
        /// Degrees anticlockwise.
        rotation: f64,
    },
    /// The longitudes and latitudes of its corners, anticlockwise from the bottom left.
    Quad([DVec2; 4]),
}

/// A KML network link to another file.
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
    pub ground_overlays: Vec<GroundOverlay>,
    pub folders: Vec<Folder>,
    /// [`Feature::is_planar`], for the features that are added next.
    pub(super) is_planar: bool,
    /// How many there are of each thing that cannot be shown.
    pub left_out: BTreeMap<&'static str, usize>,
    warnings: Vec<String>,
    pub(super) budget: FeatureBudget,
    pub(super) links: Vec<Link>,
    problems: Vec<String>,
    bad_features: usize,
    positions: usize,
}

impl Feature {
    pub fn positions(&self) -> impl Iterator<Item = &Position> {
        self.shapes
            .iter()
            .flat_map(|shape| shape.outline.positions())
    }
}

impl OverlayPlacement {
    /// A placement by four corners, which are unwrapped so that the antimeridian does not split them.
    pub(super) fn quad(corners: [DVec2; 4]) -> Self {
        Self::Quad(corners.map(|corner| corner.with_x(longitude_near(corner.x, corners[0].x))))
    }

    /// West, south, east and north.
    pub fn bounds(&self) -> [f64; 4] {
        match self {
            Self::Box { bounds, .. } => *bounds,
            Self::Quad(corners) => {
                let Extent { min, max } = Extent::of(corners);
                [min.x, min.y, max.x, max.y]
            }
        }
    }
}

impl Document {
    pub(super) const MISSING_FIX: &str = "position at 0,0, where a receiver had no fix";
    pub(super) const CUT_SHORT: &str = "it is cut short; what comes before the cut was kept";
    pub(super) const NO_DATE: &str = "it gives no date, so it does not play on the clock";

    /// `budget` is shared with the files that link to this one.
    pub(super) fn new(format: &'static str, budget: FeatureBudget) -> Self {
        Self {
            format,
            budget,
            ..Self::default()
        }
    }

    pub fn warn(&mut self, warning: &str) {
        let warning = printable(warning);
        if self.warnings.len() < MAX_PROBLEMS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn add_folder(&mut self, folder: Folder) -> Decoded<()> {
        self.folders.push(folder);
        limits::FEATURES.check(self.folders.len() as u64)?;
        self.budget.spend_on::<Folder>(1)
    }

    pub(super) fn add_link(&mut self, link: Link) -> Decoded<()> {
        self.budget.spend(size_of::<Link>() + link.file.len())?;
        self.links.push(link);
        limits::FEATURES.check(self.links.len() as u64).map(drop)
    }

    /// Removes the 0,0 positions that a receiver writes when it has no fix, unless the track is near 0,0.
    pub(super) fn drop_missing_fixes(&mut self, lines: &mut [Vec<Position>]) {
        if !Position::are_far_from_origin(lines.iter().flatten()) {
            return;
        }
        for line in lines {
            for _ in 0..line.extract_if(.., |at| at.is_origin()).count() {
                self.leave_out(Self::MISSING_FIX);
            }
        }
    }

    /// Adds a feature, or records why it is bad. `place` describes its position in the file.
    pub(super) fn add(
        &mut self,
        outcome: Result<Feature, FeatureError>,
        place: impl FnOnce() -> String,
    ) -> Decoded<()> {
        match outcome {
            Ok(mut feature) => {
                feature.shapes.shrink_to_fit();
                feature.is_planar = self.is_planar;
                feature.is_row = TABLE_FORMATS.contains(&self.format);
                // Fixes at 0,0 go if the line has lost those positions.
                if !feature.fixes.is_empty() && !feature.positions().any(Position::is_origin) {
                    feature.fixes.retain(|fix| (fix.lon, fix.lat) != (0.0, 0.0));
                }
                feature.fixes.shrink_to_fit();
                self.budget.spend_on::<Fix>(feature.fixes.len())?;
                let text_bytes = feature.name.len() + feature.properties.compact();
                self.budget.spend(size_of::<Feature>() + text_bytes)?;
                self.positions = limits::POSITIONS
                    .check((self.positions + feature.positions().count()) as u64)?;
                limits::FEATURES.check(self.features.len() as u64 + 1)?;
                if feature.shapes.is_empty() {
                    self.leave_out("feature with nothing to draw");
                }
                self.features.push(feature);
            }
            Err(cause) => self.report(&cause, place)?,
        }
        Ok(())
    }

    /// Adds a file of a collection, or a table of a GeoPackage, as a folder. One that cannot be read is reported.
    pub(super) fn add_part(&mut self, name: &str, outcome: Decoded<Self>) -> Decoded<()> {
        let part = match outcome {
            Ok(part) => part,
            Err(cause @ FormatError::OverLimit { .. }) => return Err(cause),
            Err(cause) => return self.report(&cause, || name.into()),
        };
        // A folder for each photo would only repeat its name.
        let is_photo = part.features.iter().any(|feature| feature.photo.is_some());
        let link = Link {
            file: name.into(),
            folder: (!is_photo).then_some(self.folders.len()),
            is_hidden: false,
        };
        if !is_photo {
            self.add_folder(Folder {
                name: printable(name),
                parent: None,
            })?;
        }
        self.merge(&link, part)
    }

    /// Merges a linked document. Its relative paths are rebased on its own folder.
    pub(super) fn merge(&mut self, link: &Link, linked: Self) -> Decoded<()> {
        let first_folder = self.folders.len();
        let moved =
            |folder: Option<usize>| folder.map(|folder| first_folder + folder).or(link.folder);
        // By KML's convention, a KMZ counts as a folder.
        let base = match linked.format {
            "kmz" => &format!("{}/", link.file),
            _ => &link.file[..link.file.rfind(['/', '\\']).map_or(0, |slash| slash + 1)],
        };
        self.budget
            .spend(base.len() * (linked.ground_overlays.len() + linked.links.len()))?;
        let rebased = |file: String| {
            if file.contains(':') || file.starts_with('/') {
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
        for ground_overlay in linked.ground_overlays {
            self.ground_overlays.push(GroundOverlay {
                file: rebased(ground_overlay.file),
                folder: moved(ground_overlay.folder),
                is_hidden: ground_overlay.is_hidden || link.is_hidden,
                ..ground_overlay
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
            .extend(problems.take(MAX_PROBLEMS - self.problems.len()));
        for warning in linked.warnings {
            self.warn(&format!("in {}: {warning}", link.file));
        }
        self.bad_features += linked.bad_features;
        self.positions = limits::POSITIONS.check((self.positions + linked.positions) as u64)?;
        limits::FEATURES.check(self.features.len() as u64).map(drop)
    }

    pub(super) fn report(
        &mut self,
        cause: &dyn std::fmt::Display,
        place: impl FnOnce() -> String,
    ) -> Decoded<()> {
        // A feature may have failed only because the budget ran out.
        self.budget.spend(0)?;
        self.bad_features = limits::FEATURES.check(self.bad_features as u64 + 1)?;
        if self.problems.len() < MAX_PROBLEMS {
            self.problems
                .push(printable(&format!("{}: {cause}", place())));
        }
        Ok(())
    }

    /// A folder and its ancestors.
    pub fn lineage(&self, folder: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(folder, |folder| self.folders[*folder].parent)
    }

    pub fn leave_out(&mut self, what: &'static str) {
        *self.left_out.entry(what).or_default() += 1;
    }

    /// Why the first feature that was skipped could not be read.
    pub fn first_problem(&self) -> Option<&String> {
        self.problems.first()
    }

    /// The first problem, if no feature could be read.
    pub(super) fn fatal_problem(&self) -> Option<&String> {
        self.problems
            .first()
            .filter(|_| self.positions == 0 && self.ground_overlays.is_empty())
    }

    /// West, south, east and north, as written. Ground overlays count only if there are no features.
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
            self.ground_overlays
                .iter()
                .map(|ground_overlay| ground_overlay.placement.bounds())
                .reduce(union)
        })
    }

    /// Warnings for the user about how the file was read.
    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self
            .problems
            .iter()
            .map(|problem| format!("skipped {problem}"))
            .collect();
        if let more @ 1.. = self.bad_features - self.problems.len() {
            notes.push(format!("skipped {more} more"));
        }
        notes.extend(self.warnings.iter().cloned());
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
