//! The Earth's geometry: ellipsoids, coordinates, coordinate systems, camera poses and tile addresses.
//!
//! These are plain values with no I/O, and every other module builds on them. [`Ellipsoid`] converts between
//! [`Geodetic`] and [`Ecef`], and `crs` converts a file's coordinates to longitude and latitude.

mod coordinates;
pub mod crs;
mod ellipsoid;
mod height_range;
mod patch;
pub mod plane;
mod pose;
mod region;
mod tile;

pub use coordinates::{CoordinateError, format_position, parse_lat_lon, parse_pose};
pub use crs::{Crs, CrsError, Projection};
pub use ellipsoid::{Ecef, Ellipsoid, Geodetic, LocalFrame};
pub use height_range::HeightRange;
pub use patch::{Cells, Patch, PatchRect, Splitting, deepest_tile_at};
pub use pose::{CameraFrame, Pose};
pub use region::{Region, longitude_near, wrap_longitude};
pub use tile::{MAX_LEVEL, MERCATOR_LIMIT, TileId, Tiling};
