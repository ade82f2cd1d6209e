//! Points, lines and polygons: GPX, KML, KMZ, GeoJSON and CSV.

mod columns;
mod document;
mod geojson;
mod gpx;
mod html;
mod kml;
mod kml_style;
mod kmz;
mod read;
mod style;
mod table;

pub use columns::ColumnChoice;
pub use document::{Altitude, Document, Feature, Folder, GroundPicture, Outline, Position, Shape};
pub use kmz::Kmz;
pub use read::{Hints, START_BYTES, is_overlay, read};
pub use style::{Rgba, Style};

#[cfg(test)]
mod tests;
