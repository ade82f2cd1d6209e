//! Points, lines and polygons, in the formats of GIS programs, receivers and cameras.
//!
//! `input` takes one file or a `collection` of them, and `read` hands each to its format's reader. A reader takes one
//! feature at a time and adds it to a [`Document`], within a memory `budget`. `write` turns features into files.

mod budget;
mod collection;
mod columns;
mod dbf;
mod document;
mod error;
mod esri_json;
mod flatgeobuf;
mod geojson;
mod geometry;
mod geopackage;
mod gpx;
mod hints;
mod html;
mod input;
mod json;
mod json_geometry;
mod kml;
mod kml_coordinates;
mod kml_style;
mod kmz;
mod overpass;
pub mod photo;
mod photo_view;
mod properties;
mod read;
mod recording;
mod rings;
mod shape;
mod shp;
mod style;
mod table;
mod times;
mod wkt_geometry;
pub mod write;
mod xml_stream;

pub use collection::{FileCollection, ZipCollection, has_features};
pub use columns::ColumnChoice;
pub use document::{Document, Feature, Folder, GroundOverlay, OverlayPlacement};
pub use hints::Hints;
#[cfg(any(test, feature = "internals"))]
pub use input::read;
pub use input::{Input, read_with_links};
pub use kmz::{Kmz, spellings};
pub use photo_view::Photo;
pub use read::{START_BYTES, is_overlay};
pub use shape::{Altitude, Outline, Position, Shape};
pub use shp::is_shapefile;
pub use style::{Rgba, Style};
pub use times::Vehicle;

#[cfg(test)]
mod device_tests;
#[cfg(test)]
mod gis_tests;
#[cfg(test)]
mod recording_tests;
#[cfg(test)]
mod tests;
