//! A pyramid of quantized meshes or heightmaps.

use std::sync::Arc;

use futures_util::future::{BoxFuture, join_all};
use glam::{Vec2, Vec4};

use super::tiles::{MeshTiles, SourceMesh};
use crate::{
    format::mesh::{MeshFormat, Surface},
    geodesy::{HeightRange, MERCATOR_LIMIT, Region, TileId, Tiling, longitude_near},
    io::{ESSENTIAL_ATTEMPTS, LoadError, with_retries},
    layer::{
        Datum, Relief, Role, SampleGrid,
        report::{Audit, Report},
        sampling::resample::Filter,
        source::{
            Certainty, HeightBounds, LoadedWindow, RasterWindow, SampleRequest, Source,
            SourceMetadata, SourceStatus,
        },
        sources::tileset::{
            audit::walk,
            discover::{coverage::Coverage, explore::Explore},
            tiles::Tileset,
        },
        texture_cells,
    },
};

/// Tilers give a tile the geometric error of a grid with this many rows.
const NOMINAL_ROWS: f64 = 64.0;
/// A tile's relief is good enough for a request of this many rows.
const ROWS_SERVED: f64 = 128.0;
/// A set that starts deeper than is asked for is used anyway if it is within this many levels.
const MAX_SHRINKING: u8 = 2;
/// Places this far outside a tile, as a share of its size, count as on its edge.
const ON_EDGE: f32 = 1e-6;

pub struct MeshTileset {
    metadata: SourceMetadata,
    tiles: MeshTiles,
    data_coverage: Arc<Coverage>,
}

/// A source tile, and the part of it that is used.
struct MeshPiece {
    mesh: Arc<SourceMesh>,
    id: TileId,
    region: Region,
    used: Region,
}

struct MeshWindow {
    pieces: Vec<MeshPiece>,
    /// The nearby parts of the tileset's coverage; `None` if it covers the whole region.
    clip: Option<Vec<Region>>,
    is_whole: bool,
    /// Whether the only piece is exactly the requested tile.
    is_exact: bool,
    per_degree: f64,
    certainty: Certainty,
}

/// What was found for one tile of the wanted level.
struct MeshLookup {
    piece: Option<MeshPiece>,
    goes_deeper: bool,
    error: Option<LoadError>,
}

impl MeshTileset {
    pub async fn open(tileset: Tileset, format: MeshFormat) -> Result<Self, LoadError> {
        let tiles = MeshTiles::new(tileset, format);
        let survey = || Coverage::survey(&tiles, tiles.last_level_known());
        let data_coverage = Arc::new(with_retries(ESSENTIAL_ATTEMPTS, survey).await?);
        let tileset = &tiles.tileset;
        let coverage = data_coverage.extent();
        let density = |level| per_degree(tileset.tiling(), &coverage, level);
        let too_coarse = tileset.first_level().checked_sub(MAX_SHRINKING);
        let metadata = SourceMetadata {
            coverage,
            highlight: data_coverage.highlight(),
            finest: tileset
                .is_depth_known
                .then(|| density(tileset.last_level())),
            coarsest: too_coarse.map_or(0.0, |level| density(level) * ROWS_SERVED / NOMINAL_ROWS),
            datum: Datum::Ellipsoid,
            has_globe_meshes: tileset.tiling() == Tiling::Geographic,
            ..tileset.metadata(Role::Terrain)
        };
        Ok(Self {
            metadata,
            tiles,
            data_coverage,
        })
    }

    fn tileset(&self) -> &Tileset {
        &self.tiles.tileset
    }

    /// The level whose tiles suit a question best.
    fn ideal_level(&self, request: &SampleRequest) -> u8 {
        let root =
            per_degree(self.tileset().tiling(), &request.region, 0) * ROWS_SERVED / NOMINAL_ROWS;
        (request.per_degree_of_graticule() / root).log2().round() as u8
    }

    /// The tile itself, or else its nearest ancestor. After a failure, only tiles that are here already are used.
    async fn find(&self, wanted: TileId) -> MeshLookup {
        let tiling = self.tileset().tiling();
        let mut finding = MeshLookup {
            piece: None,
            goes_deeper: false,
            error: None,
        };
        for id in (0..=wanted.level).rev().map(|level| wanted.ancestor(level)) {
            let outcome = if finding.error.is_some() {
                Ok(self.tiles.peek(id))
            } else {
                self.tiles.get(id).await
            };
            match outcome {
                Ok(Some(mesh)) => {
                    finding.piece = Some(MeshPiece {
                        mesh,
                        id,
                        region: tiling.region(id),
                        used: tiling.region(wanted),
                    });
                    break;
                }
                Ok(None) => {}
                Err(error) => finding.error = Some(error),
            }
        }
        // With no index, assume that there are tiles under a tile that exists, and that the tileset may start deeper
        // where there are none.
        let is_hopeful = finding
            .piece
            .as_ref()
            .is_none_or(|piece| piece.id == wanted);
        match self.tiles.has_below(wanted).await {
            Ok(listed) => finding.goes_deeper = listed.unwrap_or(is_hopeful),
            Err(error) => finding.error = finding.error.or(Some(error)),
        }
        if self.data_coverage.may_have_filler && !is_hopeful {
            finding.piece.take_if(|piece| piece.is_level_at_zero());
        }
        finding
    }

    async fn read_window(&self, request: SampleRequest) -> LoadedWindow {
        let tileset = self.tileset();
        let tiling = tileset.tiling();
        let ideal = self.ideal_level(&request);
        let unread = |level: u8| {
            LoadedWindow::of(
                self.data_coverage.unread(),
                per_degree(tiling, &request.region, level),
            )
        };
        if !self.data_coverage.overlaps(&request.region) {
            return LoadedWindow::default();
        } else if ideal.saturating_add(MAX_SHRINKING) < tileset.first_level() {
            return unread(tileset.first_level());
        }
        let level = ideal.clamp(tileset.first_level(), self.tiles.last_possible_level());
        let wanted = tiling
            .covering(level, &request.region)
            .filter(|id| self.data_coverage.overlaps(&tiling.region(*id)));
        let findings = join_all(wanted.map(|id| self.find(id)).collect::<Vec<_>>()).await;

        let goes_deeper = findings.iter().any(|finding| finding.goes_deeper);
        let has_gaps = findings.iter().any(|finding| finding.piece.is_none());
        let error = findings.iter().find_map(|finding| finding.error.clone());
        let pieces: Vec<_> = findings
            .into_iter()
            .filter_map(|finding| finding.piece)
            .collect();
        let Some(finest) = pieces.iter().map(|piece| piece.id.level).max() else {
            return LoadedWindow {
                error,
                ..if goes_deeper {
                    unread(level + 1)
                } else {
                    LoadedWindow::default()
                }
            };
        };
        let is_enclosed = self.data_coverage.encloses(&request.region);
        let loaded_window = MeshWindow {
            clip: (!is_enclosed).then(|| {
                self.data_coverage
                    .parts_of(&request.region.grown(request.region.height()))
                    .collect()
            }),
            is_whole: is_enclosed && !has_gaps,
            is_exact: tiling == Tiling::Geographic && request.tile == Some(pieces[0].id),
            per_degree: per_degree(tiling, &request.region, finest),
            certainty: if goes_deeper {
                Certainty::Estimated
            } else {
                Certainty::Resampled
            },
            pieces,
        };
        let finest = per_degree(
            tiling,
            &request.region,
            if goes_deeper { level + 1 } else { finest },
        );
        LoadedWindow {
            error,
            ..LoadedWindow::of(loaded_window, finest)
        }
    }
}

/// The nominal samples per degree of latitude at a level, where a region has fewest.
fn per_degree(tiling: Tiling, region: &Region, level: u8) -> f64 {
    let root_degrees = match tiling {
        Tiling::Geographic => 180.0,
        Tiling::Mercator => {
            360.0
                * region
                    .widest_cosine()
                    .max(MERCATOR_LIMIT.to_radians().cos())
        }
    };
    NOMINAL_ROWS / root_degrees * f64::from(level).exp2()
}

impl Source for MeshTileset {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(self.read_window(request))
    }

    fn status(&self) -> SourceStatus {
        self.tileset().status()
    }

    fn audit<'a>(&'a self, audit: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        Box::pin(walk::walk(&self.tiles, &self.data_coverage, audit))
    }
}

/// A position's share of the way east and south across a region. Its longitude may be shifted by 360°.
fn place_in(region: &Region, lon: f64, lat: f64) -> Vec2 {
    let is_near = (lon - region.centre().lon).abs() <= 180.0;
    let lon = if is_near {
        lon
    } else {
        longitude_near(lon, region.centre().lon)
    };
    Vec2::new(
        ((lon - region.west) / region.width()) as f32,
        ((region.north - lat) / region.height()) as f32,
    )
}

/// How far outside a region a place is, as a share of its size.
fn outside(region: &Region, lon: f64, lat: f64) -> f32 {
    (place_in(region, lon, lat) - 0.5).abs().max_element() - 0.5
}

impl MeshPiece {
    /// Whether a position is within a texel of the piece, where a sample grid's border may lie.
    fn is_beside(&self, lon: f64, lat: f64) -> bool {
        outside(&self.used, lon, lat) < 1.0 / NOMINAL_ROWS as f32
    }

    fn is_level_at_zero(&self) -> bool {
        let is_zero = |(lon, lat)| {
            self.mesh
                .surface
                .height_at(place_in(&self.region, lon, lat))
                == 0.0
        };
        SampleGrid::new(&self.used, [5, 5], 0).places().all(is_zero)
    }
}

impl MeshWindow {
    /// The mesh at a position, and the position within it. A complete window clamps border samples to its edge.
    fn locate(&self, lon: f64, lat: f64) -> Option<(&SourceMesh, Vec2)> {
        let is_in = |region: &Region| outside(region, lon, lat) <= ON_EDGE;
        if self
            .clip
            .as_ref()
            .is_some_and(|parts| !parts.iter().any(is_in))
        {
            return None;
        }
        let nearest = || {
            self.pieces
                .iter()
                .min_by(|a, b| outside(&a.used, lon, lat).total_cmp(&outside(&b.used, lon, lat)))
        };
        let piece = self
            .pieces
            .iter()
            .find(|piece| is_in(&piece.used))
            .or_else(|| nearest().filter(|piece| self.is_whole || piece.is_beside(lon, lat)))?;
        Some((&piece.mesh, place_in(&piece.region, lon, lat)))
    }
}

impl RasterWindow for MeshWindow {
    fn per_degree(&self) -> f64 {
        self.per_degree
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        let value = |(mesh, place): (&SourceMesh, Vec2)| {
            Vec4::new(
                mesh.surface.height_at(place),
                0.0,
                mesh.relief.sample(place).w,
                1.0,
            )
        };
        sample_grid
            .places()
            .map(|(lon, lat)| self.locate(lon, lat).map_or(Vec4::ZERO, value))
            .collect()
    }

    /// Where the window is complete, the tile's own triangles give the bounds. Elsewhere, edge blending may extend
    /// any of its heights.
    fn range(&self, region: &Region) -> HeightBounds {
        let near = self
            .pieces
            .iter()
            .filter(|piece| !self.is_whole && piece.used.overlaps(region));
        let is_in_footprint = self
            .clip
            .as_ref()
            .is_none_or(|parts| parts.iter().any(|part| part.overlaps(region)));
        let spans = near
            .filter(|_| is_in_footprint)
            .map(|piece| piece.mesh.heights);
        HeightBounds {
            span: HeightRange::around(spans),
            is_whole: self.is_whole,
        }
    }

    fn certainty(&self) -> Certainty {
        self.certainty
    }

    fn marks_water(&self) -> bool {
        true
    }

    fn relief(&self, region: &Region) -> Option<Arc<Relief>> {
        if self.is_exact {
            return Some(self.pieces[0].mesh.relief.clone());
        }
        let size =
            texture_cells(region, self.per_degree, NOMINAL_ROWS as usize).map(|cells| cells + 1);
        let texel = |(lon, lat)| {
            self.locate(lon, lat)
                .map_or(Vec4::ZERO, |(mesh, place)| mesh.relief.sample(place))
        };
        Some(Arc::new(Relief {
            size,
            texels: SampleGrid::new(region, size, 0)
                .places()
                .map(texel)
                .collect(),
            has_open_edges: self
                .pieces
                .iter()
                .any(|piece| piece.mesh.relief.has_open_edges),
        }))
    }

    fn mesh(&self) -> Option<Arc<Surface>> {
        self.is_exact.then(|| self.pieces[0].mesh.surface.clone())
    }
}
