//! Ellipsoids, coordinates, camera poses and tile addresses.

mod coordinates;
pub mod crs;
mod ellipsoid;
mod patch;
pub mod plane;
mod pose;
mod region;
mod span;
mod tile;

pub use coordinates::{CoordinateError, format_position, parse_lat_lon, parse_pose};
pub use crs::{Crs, CrsError, Projection};
pub use ellipsoid::{Ecef, Ellipsoid, Geodetic, LocalFrame};
pub use patch::{Cells, Part, Patch, Splitting, deepest_tile_at};
pub use pose::{Frame, Pose};
pub use region::{Region, longitude_near, wrap_longitude};
pub use span::Span;
pub use tile::{MAX_LEVEL, MERCATOR_LIMIT, TileId, Tiling};
