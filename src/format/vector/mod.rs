//! Points, lines and polygons: GPX, KML, KMZ, GeoJSON, Esri JSON, Overpass JSON and CSV.
//!
//! [`read`] decodes a file's text and hands it to its format's reader. Each reader takes one feature at a time from a
//! stream (`xml_stream`, `json`, or the `csv` crate) and adds it to a [`Document`], within a memory `budget`.

mod budget;
mod columns;
mod document;
mod error;
mod esri_json;
mod geojson;
mod gpx;
mod html;
mod json;
mod json_geometry;
mod kml;
mod kml_coordinates;
mod kml_style;
mod kmz;
mod overpass;
mod properties;
mod read;
mod shape;
mod style;
mod table;
mod times;
mod wkt_geometry;
mod xml_stream;

pub use columns::ColumnChoice;
pub use document::{Document, Feature, Folder, GroundOverlay, OverlayPlacement};
pub use kmz::{Kmz, spellings};
#[cfg(any(test, feature = "internals"))]
pub use read::read;
pub use read::{Hints, START_BYTES, is_overlay, read_with_links};
pub use shape::{Altitude, Outline, Position, Shape};
pub use style::{Rgba, Style};
pub use times::Vehicle;

#[cfg(test)]
mod device_tests;
#[cfg(test)]
mod tests;
