//! Entry points for the benchmarks and the fuzzer. They are not part of the public API, and may change in any release.

use std::{path::Path, sync::Arc};

use wide::f64x4;

pub use crate::format::exercise::every_parser;
use crate::{
    Culling, Ellipsoid, Horizon, Pose, Scaled, Selection, TileId, View,
    features::labels::{Elevation, Kind, Marker, MarkerSet, Placer, Viewpoint},
    format::{
        archive::compression::gunzip,
        manifest,
        mesh::{MeshFormat, Surface},
        ogc, raster,
    },
    geodesy::{Splitting, Tiling},
    io::runtime,
    layer::{LayerSpec, Relief, Role, Stack, StackEntry},
    quadtree::Planet,
    stream::{Streamer, TilesetOptions},
    terrain::{self, BuiltTile, HeightErrorBound, Tile, TileBounds, TileImagery, TileMesh},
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

/// The pixels in an image.
pub fn decode_image(bytes: &[u8]) -> Option<usize> {
    raster::decode(bytes).ok().map(|image| image.len() / 4)
}

/// The triangles in a quantized mesh.
pub fn decode_mesh(bytes: &[u8]) -> Option<usize> {
    MeshFormat::Quantized
        .decode(bytes)
        .ok()
        .map(|tile| tile.triangles.len())
}

/// A mesh tile, built up to the point where it can enter the quadtree.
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
        std::hint::black_box(TileBounds::of_patch(
            self.0.patch,
            &self.0,
            HeightErrorBound::default(),
            1.0,
            &Ellipsoid::WGS84,
        ));
    }
}

/// Opens the bytes as every kind of layer file, and builds tiles from whatever opens. Returns how many were built.
/// `folder` is scratch space.
pub fn build_tiles(bytes: &[u8], folder: &Path) -> std::io::Result<usize> {
    const FILES: [(&str, &str, Option<Role>); 4] = [
        ("mesh/3/5/5.terrain", "mesh#grid=geographic", None),
        (
            "picture/3/2/3.png",
            "picture#encoding=terrarium",
            Some(Role::Terrain),
        ),
        ("picture/3/2/3.png", "picture", Some(Role::Imagery)),
        ("N30W060", "N30W060", None),
    ];
    // A manifest or a service can name a server, which a fuzzer must not reach.
    if gunzip(bytes)
        .is_ok_and(|bytes| manifest::parse(&bytes).is_ok() || ogc::is_capabilities(&bytes))
    {
        return Ok(0);
    }
    let mut built = 0;
    for (file, source, role) in FILES {
        let file = folder.join(file);
        std::fs::create_dir_all(file.parent().unwrap_or(folder))?;
        std::fs::write(file, bytes)?;
        let specs = LayerSpec::parse(&folder.join(source).to_string_lossy(), role)
            .into_iter()
            .collect();
        let stack = runtime().block_on(Stack::open(Arc::default(), specs));
        built += runtime().block_on(build_column(&stack));
    }
    Ok(built)
}

/// The tiles that hold the middle of the top layer, from a root down.
async fn build_column(stack: &Stack) -> usize {
    const LEVELS: u8 = 7;
    let Some(metadata) = stack.entries.last().and_then(StackEntry::metadata) else {
        return 0;
    };
    let middle = metadata.highlight.unwrap_or(metadata.coverage).centre();
    let planet = Planet::earth(1.0, Splitting::Regular);
    let mut parent: Option<Arc<Tile>> = None;
    for level in 0..LEVELS {
        let patch = Tiling::Geographic
            .tile_at(level, middle.lon, middle.lat)
            .into();
        let ground = terrain::TileGeometry::new(
            patch,
            &stack.heights(terrain::TileGeometry::request(patch)).await,
        );
        let imagery = TileImagery::new(patch, &stack.colours(TileImagery::request(patch)).await);
        let imagery = imagery.with_lines(patch, &ground.surface, &stack.overlays());
        let built = BuiltTile::new(patch, ground, imagery, parent.as_deref());
        parent = Some(planet.measure(Arc::new(built.tile)).tile);
    }
    LEVELS.into()
}

/// A view of the embedded heights with all its tiles loaded, and no budget.
pub struct SettledView {
    streamer: Streamer,
    view: View,
    selection: Selection,
}

impl SettledView {
    pub fn new(view: View, culling: Culling, max_screen_error: f64) -> Option<Self> {
        let specs = vec![LayerSpec::plain("none", Some(Role::Imagery))];
        let stack = runtime().block_on(Stack::open(Arc::default(), specs));
        let tileset_options = TilesetOptions {
            culling,
            max_screen_error,
            max_tiles: usize::MAX,
            memory: usize::MAX,
            ..TilesetOptions::default()
        };
        let mut streamer = Streamer::new(Arc::new(stack), tileset_options);
        let settled = streamer.settle(&view, |_, _| {});
        (settled.failed == 0).then(|| Self {
            streamer,
            view,
            selection: Selection::default(),
        })
    }

    /// Returns a function that places `count` labels scattered round the eye, turning the view a little on each call.
    /// The function returns how many were placed.
    pub fn label_frames(&self, count: u32, pose: Pose) -> impl FnMut() -> usize {
        /// In degrees.
        const SPREAD: f64 = 6.0;
        const TURN_PER_FRAME: f64 = 0.01;
        let mut random = fastrand::Rng::with_seed(1);
        let marker = |number| Marker {
            name: format!("Site {number}").into(),
            lon: pose.position.lon + SPREAD * (random.f64() - 0.5),
            lat: pose.position.lat + SPREAD * (random.f64() - 0.5),
            elevation: Elevation::OverGround(0.0),
            kind: Kind::City,
            reach: f32::MAX,
        };
        let mut placer = Placer::default();
        placer.use_sets(&[Arc::new(MarkerSet::new((0..count).map(marker).collect()))]);
        let visibility = self.streamer.selection().visibility();
        let mut frame = 0;
        move || {
            frame += 1;
            let heading = pose.heading + (frame as f64 * TURN_PER_FRAME).sin();
            let view = self.view.moved_to(&Pose { heading, ..pose });
            let ground = self
                .streamer
                .tree()
                .as_drawn(Some(&self.view), self.streamer.rules());
            placer.place(
                &Viewpoint::new(view, &visibility, ground, frame),
                true,
                1.0 / 60.0,
            );
            placer.labels().len()
        }
    }

    /// Selects afresh, and returns the tiles drawn.
    pub fn select(&mut self) -> usize {
        self.streamer
            .tree()
            .select(&self.view, self.streamer.rules(), &mut self.selection);
        self.selection.drawn()
    }
}
