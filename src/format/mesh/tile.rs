//! What the mesh formats decode to.

use glam::{DVec3, Vec3};

use crate::format::manifest::availability::Availability;

/// The largest u or v of a vertex.
pub const SPAN: u16 = 32767;

/// A quantized-mesh header's bounds. Tilers often get them wrong, so only `inspect` and `check` read them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub centre: DVec3,
    pub sphere_centre: DVec3,
    pub sphere_radius: f64,
    pub occlusion_point: DVec3,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MeshTile {
    pub header: Option<Header>,
    pub min_height: f32,
    pub max_height: f32,
    /// East and north, from 0 to [`SPAN`].
    pub uv: Vec<[u16; 2]>,
    pub heights: Vec<f32>,
    /// Counter-clockwise from above.
    pub triangles: Vec<[u32; 3]>,
    /// Earth-centred unit vectors.
    pub normals: Option<Vec<Vec3>>,
    /// One byte, or 256 rows of 256 from the north; 255 is water.
    pub water: Option<Vec<u8>>,
    /// Tiles below this one, from the next level down.
    pub available: Option<Availability>,
    /// A bit for each child that exists, in the order of [`crate::geodesy::TileId::child`].
    pub children: Option<u8>,
}

/// The triangles of a square grid of vertices numbered row by row from the north-west.
pub fn grid_triangles(cells: u32) -> impl Iterator<Item = [u32; 3]> {
    (0..cells * cells).flat_map(move |cell| {
        let north_west = cell + cell / cells;
        let south_west = north_west + cells + 1;
        [
            [south_west, south_west + 1, north_west + 1],
            [south_west, north_west + 1, north_west],
        ]
    })
}
