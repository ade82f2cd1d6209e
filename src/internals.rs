//! Entry points for the benchmarks and the fuzzer. They are not part of the public API, and may change in any release.

use std::sync::Arc;

use wide::f64x4;

pub use crate::format::exercise::every_parser;
use crate::{
    Culling, Ellipsoid, Horizon, Scaled, Selection, TileId, View,
    format::{
        mesh::{MeshFormat, Surface},
        raster,
    },
    geodesy::Part,
    quadtree::{Criteria, Streamer, runtime},
    terrain::{Layers, Relief, Sources, Stray, Tile, TileBounds, TileMesh},
};

/// Points laid out for the four-wide horizon test.
pub struct PointsByFour(Vec<[f64x4; 3]>);

impl PointsByFour {
    pub fn new(points: &[Scaled]) -> Self {
        Self(
            points
                .as_chunks::<4>()
                .0
                .iter()
                .map(|four| [0, 1, 2].map(|axis| four.map(|point| point.0[axis]).into()))
                .collect(),
        )
    }

    pub fn count_hidden(&self, horizon: &Horizon) -> u32 {
        self.0
            .iter()
            .map(|four| horizon.hides_four(*four).iter().count() as u32)
            .sum()
    }
}

/// The pixels in a picture.
pub fn decode_picture(bytes: &[u8]) -> Option<usize> {
    raster::decode(bytes).ok().map(|picture| picture.len() / 4)
}

/// The triangles in a quantized mesh.
pub fn decode_mesh(bytes: &[u8]) -> Option<usize> {
    MeshFormat::Quantized
        .decode(bytes)
        .ok()
        .map(|tile| tile.triangles.len())
}

/// A mesh tile, taken as far as the quadtree.
pub struct Ground(Tile);

impl Ground {
    pub fn decode(id: TileId, bytes: &[u8]) -> Option<Self> {
        let (_, tile) = MeshFormat::recognise(bytes).ok()?;
        let surface = Surface::from_mesh(&tile).ok()?;
        std::hint::black_box(Relief::from_mesh(&tile, &surface, &id.region()));
        Some(Self(Tile::bare(
            id.into(),
            Arc::new(surface),
            0.0,
            false,
            &Ellipsoid::WGS84,
        )))
    }

    /// The vertices of its mesh, with skirts.
    pub fn mesh(&self) -> usize {
        TileMesh::new(
            &self.0.surface,
            &self.0.surface.heights,
            &self.0.patch.region(),
        )
        .flags
        .len()
    }

    /// Computes its box, its footprint and its occludee points for both shapes at every floor.
    pub fn bound(&self) {
        let (region, blocks) = (
            self.0.patch.region(),
            self.0.blocks(Part::WHOLE, Stray::default()),
        );
        std::hint::black_box(TileBounds::new(&region, &blocks, 1.0, &Ellipsoid::WGS84));
    }
}

/// A view of the embedded heights with all its tiles loaded, and no budget.
pub struct SettledView(Streamer, View, Selection);

impl SettledView {
    pub fn new(view: View, culling: Culling, max_screen_error: f64) -> Option<Self> {
        let sources = Sources {
            imagery: "none".into(),
            ..Sources::default()
        };
        let layers = runtime()
            .block_on(Layers::open(Arc::default(), sources))
            .ok()?;
        let criteria = Criteria {
            culling,
            max_screen_error,
            max_tiles: usize::MAX,
            memory: usize::MAX,
            exaggeration: 1.0,
        };
        let mut streamer = Streamer::new(Arc::new(layers), criteria);
        let selection = streamer.settle(&view, |_, _| {}).selection;
        Some(Self(streamer, view, selection))
    }

    /// Selects afresh, and returns the tiles drawn.
    pub fn select(&mut self) -> usize {
        self.0.select(&self.1, &mut self.2);
        self.2.drawn()
    }
}
