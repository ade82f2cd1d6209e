//! Opens the terrain and imagery that the user named, and builds tiles from them.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use futures_util::future::{join, try_join};
use glam::Vec4;

use super::{
    Built, Relief, Texture, Tile,
    earth::{Earth, HEIGHTS_PER_DEGREE},
    ground::{Depth, Ground, Outlook, Spot, sampled_surface},
    lattice::{Lattice, texture_cells},
    marble::{self, COLOURS_PER_DEGREE},
    mesh_layer::MeshLayer,
    raster_layer::{RasterLayer, Sampled},
    resample::Filter,
    srtm_layer::SrtmLayer,
    tile::Drape,
};
use crate::{
    format::{
        credit::{self, Credit},
        mesh::GRID_CELLS,
        raster::{self, Encoding},
    },
    geodesy::{Region, TileId},
    io::{Client, Fault},
    source::{self, Opened, Tileset, embedded},
};

const IMAGERY_TEXELS: usize = 256;
const RELIEF_CELLS: usize = 128;
/// From this level a tile's grid is finer than the embedded heights.
const EMBEDDED_LEVEL: u8 = 6;

/// What a source's heights are measured from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Datum {
    /// The ellipsoid for meshes; sea level for height pictures, SRTM cells and the embedded Earth
    #[default]
    Auto,
    /// The WGS84 ellipsoid
    Ellipsoid,
    /// Sea level, as the EGM96 geoid gives it
    Egm96,
}

/// The layers as the user names them. They may hold tokens, so there is no `Debug`.
#[derive(Clone, PartialEq)]
pub struct Sources {
    pub terrain: String,
    pub imagery: String,
    pub datum: Datum,
    pub encoding: Option<Encoding>,
}

impl Default for Sources {
    fn default() -> Self {
        Self {
            terrain: "embedded".into(),
            imagery: "embedded".into(),
            datum: Datum::Auto,
            encoding: None,
        }
    }
}

impl Sources {
    pub fn of(&self, role: Role) -> &str {
        if role == Role::Terrain {
            &self.terrain
        } else {
            &self.imagery
        }
    }

    /// With one layer replaced. A datum or an encoding that was given for the old terrain does not carry over.
    pub fn with(self, role: Role, source: &str) -> Self {
        match role {
            Role::Terrain => Self {
                terrain: source.into(),
                imagery: self.imagery,
                ..Self::default()
            },
            Role::Imagery => Self {
                imagery: source.into(),
                ..self
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Terrain,
    Imagery,
}

enum Terrain {
    Earth(Earth),
    Mesh(Box<MeshLayer>),
    Raster(Box<RasterLayer>),
    Srtm(Box<SrtmLayer>),
}

enum Imagery {
    None,
    Embedded,
    Raster(Box<RasterLayer>),
}

pub struct Layers {
    pub sources: Sources,
    terrain: Terrain,
    imagery: Imagery,
    client: Arc<Client>,
    built: AtomicUsize,
}

/// Whether a source holds terrain or imagery, going by its content.
pub async fn guess_role(client: &Arc<Client>, source: &str) -> Result<Role, Fault> {
    let Opened::Tiles(tileset) = source::open(client, source).await? else {
        return Ok(Role::Terrain);
    };
    let picture = tileset
        .sample
        .as_ref()
        .and_then(|sample| raster::decode(&sample.bytes).ok());
    let is_declared = tileset.manifest.mesh.is_some() || tileset.manifest.encoding.is_some();
    Ok(
        if is_declared || picture.is_some_and(|picture| raster::looks_like_heights(&picture)) {
            Role::Terrain
        } else {
            Role::Imagery
        },
    )
}

async fn open_terrain(client: &Arc<Client>, sources: &Sources) -> Result<Terrain, Fault> {
    let geoid = sources.datum != Datum::Ellipsoid;
    Ok(match sources.terrain.trim() {
        "embedded" => Terrain::Earth(Earth::Relief {
            seabed: false,
            geoid,
        }),
        "embedded-seabed" => Terrain::Earth(Earth::Relief {
            seabed: true,
            geoid,
        }),
        "ellipsoid" => Terrain::Earth(Earth::Smooth),
        name if source::presets::named(name).is_some_and(|preset| !preset.is_terrain) => {
            return Err(Fault::lasting(format!(
                "{name} is imagery; give it as --imagery"
            )));
        }
        _ => match source::open(client, &sources.terrain).await? {
            Opened::Srtm(cells) => Terrain::Srtm(SrtmLayer::new(cells).into()),
            Opened::Tiles(tiles) if tiles.manifest.mesh.is_some() => {
                Terrain::Mesh(MeshLayer::new(*tiles, sources.datum == Datum::Egm96).into())
            }
            Opened::Tiles(tiles) => {
                Terrain::Raster(RasterLayer::heights(*tiles, sources.encoding)?.into())
            }
        },
    })
}

async fn open_imagery(client: &Arc<Client>, sources: &Sources) -> Result<Imagery, Fault> {
    let is_terrain = || Fault::lasting("that source is terrain; give it as --terrain".into());
    Ok(match sources.imagery.trim() {
        "embedded" => Imagery::Embedded,
        "none" => Imagery::None,
        name if source::presets::named(name).is_some_and(|preset| preset.is_terrain) => {
            return Err(is_terrain());
        }
        _ => match source::open(client, &sources.imagery).await? {
            Opened::Tiles(tiles) if tiles.manifest.mesh.is_none() => {
                Imagery::Raster(RasterLayer::imagery(*tiles)?.into())
            }
            _ => return Err(is_terrain()),
        },
    })
}

fn relief_lattice(region: &Region, per_degree: f64) -> Lattice {
    // Where the data is finer than the usual texture, a larger one shows it at about a texel a pixel.
    let most = if region.height() * per_degree > RELIEF_CELLS as f64 {
        2 * RELIEF_CELLS
    } else {
        RELIEF_CELLS
    };
    Lattice::new(
        region,
        texture_cells(region, per_degree, most).map(|cells| cells + 1),
        1,
    )
}

fn earth_ground(earth: Earth, id: TileId, source_outlook: Outlook) -> Ground {
    let region = id.region();
    let heights = earth.spots(&Lattice::new(&region, [GRID_CELLS + 1; 2], 0), false);
    let lattice = relief_lattice(
        &region,
        if earth == Earth::Smooth {
            0.0
        } else {
            HEIGHTS_PER_DEGREE
        },
    );
    Ground {
        surface: sampled_surface(id, heights.iter().map(|spot| spot.height).collect()),
        relief: Arc::new(Relief::from_spots(
            &lattice,
            &earth.spots(&lattice, true),
            false,
        )),
        depth: Depth::default(),
        outlook: match earth {
            _ if source_outlook == Outlook::Unknown => Outlook::Unknown,
            Earth::Smooth => Outlook::Same,
            _ if id.level < EMBEDDED_LEVEL => Outlook::Finer,
            _ => Outlook::Smoother,
        },
    }
}

impl Layers {
    pub async fn open(client: Arc<Client>, sources: Sources) -> Result<Self, Fault> {
        let blame = |role: &'static str| {
            move |fault: Fault| Fault {
                message: format!("cannot open the {role}: {fault}"),
                ..fault
            }
        };
        let terrain = async {
            open_terrain(&client, &sources)
                .await
                .map_err(blame("terrain"))
        };
        let imagery = async {
            open_imagery(&client, &sources)
                .await
                .map_err(blame("imagery"))
        };
        let (terrain, imagery) = try_join(terrain, imagery).await?;
        Ok(Self {
            sources,
            terrain,
            imagery,
            client,
            built: AtomicUsize::new(0),
        })
    }

    pub fn embedded(client: Arc<Client>) -> Self {
        let (terrain, imagery) = (Terrain::Earth(Earth::DEFAULT), Imagery::Embedded);
        Self {
            sources: Sources::default(),
            terrain,
            imagery,
            client,
            built: AtomicUsize::new(0),
        }
    }

    pub fn client(&self) -> Arc<Client> {
        self.client.clone()
    }

    fn terrain_tileset(&self) -> Option<&Tileset> {
        match &self.terrain {
            Terrain::Mesh(layer) => Some(&layer.tileset),
            Terrain::Raster(layer) => Some(&layer.tileset),
            Terrain::Earth(_) | Terrain::Srtm(_) => None,
        }
    }

    fn imagery_tileset(&self) -> Option<&Tileset> {
        if let Imagery::Raster(layer) = &self.imagery {
            Some(&layer.tileset)
        } else {
            None
        }
    }

    fn tilesets(&self) -> impl Iterator<Item = &Tileset> {
        self.terrain_tileset()
            .into_iter()
            .chain(self.imagery_tileset())
    }

    /// The region of a layer that covers only part of the world.
    pub fn region(&self, role: Role) -> Option<Region> {
        let region = match (role, &self.terrain) {
            (Role::Imagery, _) => self.imagery_tileset().map(Tileset::coverage),
            (Role::Terrain, Terrain::Srtm(layer)) => layer.region(),
            (Role::Terrain, _) => self.terrain_tileset().map(Tileset::coverage),
        };
        region.filter(Region::is_regional)
    }

    /// Terrain tiles asked of the source.
    pub fn requested(&self) -> usize {
        self.terrain_tileset()
            .map_or_else(|| self.built.load(Relaxed), Tileset::asked)
    }

    pub fn allows_preloading(&self) -> bool {
        self.tilesets().all(Tileset::allows_preloading)
    }

    pub fn refusal(&self) -> Option<String> {
        self.tilesets().find_map(Tileset::refusal)
    }

    /// Something that the user should know, though nothing has failed.
    pub fn warning(&self) -> Option<String> {
        self.refusal()
            .or_else(|| self.tilesets().find_map(Tileset::emptiness))
            .or_else(|| self.client.cache()?.trouble())
    }

    /// One line for each body of data that may be on screen.
    pub fn credits(&self) -> Vec<Vec<Credit>> {
        let layers = self
            .tilesets()
            .flat_map(|first| std::iter::successors(Some(first), |layer| layer.parent.as_deref()));
        let mut lines: Vec<_> = layers.map(|layer| layer.manifest.credits.clone()).collect();
        let has_earth = !matches!(self.terrain, Terrain::Earth(Earth::Smooth));
        lines.extend(has_earth.then(|| credit::from_html(embedded::TERRAIN_CREDIT)));
        lines.extend(
            (!matches!(self.imagery, Imagery::None))
                .then(|| credit::from_html(embedded::IMAGERY_CREDIT)),
        );
        lines.retain(|line| !line.is_empty());
        lines.dedup();
        lines
    }

    pub async fn build(&self, id: TileId, parent: Option<&Tile>) -> Result<Built, Fault> {
        let (terrain_depth, imagery_depth) = parent
            .map(|tile| (tile.terrain_depth, tile.imagery_depth))
            .unwrap_or_default();
        let (ground, drape) = join(
            self.ground(id, terrain_depth),
            self.drape(id, imagery_depth),
        )
        .await;
        self.built.fetch_add(1, Relaxed);
        Ok(Built::new(id, ground?, drape, parent))
    }

    /// A root made of the embedded Earth alone, to show until the source's own arrives.
    pub fn placeholder(&self, id: TileId) -> Built {
        let size = [2 * IMAGERY_TEXELS; 2];
        let colours =
            || Texture::colours(marble::colours(&Lattice::new(&id.region(), size, 0)), size);
        let drape = Drape {
            texture: (!matches!(self.imagery, Imagery::None)).then(colours),
            ..Drape::default()
        };
        let mut built = Built::new(
            id,
            earth_ground(Earth::DEFAULT, id, Outlook::Unknown),
            drape,
            None,
        );
        built.tile.can_refine = false;
        built
    }

    /// Whether the heights, and the colours, come from the coarse embedded Earth alone.
    pub fn are_coarse(&self) -> [bool; 2] {
        [
            matches!(self.terrain, Terrain::Earth(Earth::Relief { .. })),
            matches!(self.imagery, Imagery::Embedded),
        ]
    }

    pub fn is_embedded(&self) -> bool {
        self.tilesets().next().is_none()
    }

    async fn ground(&self, id: TileId, above: Depth) -> Result<Ground, Fault> {
        let region = id.region();
        let grid = Lattice::new(&region, [GRID_CELLS + 1; 2], 0);
        let beneath = |outlook| Ok(earth_ground(Earth::DEFAULT, id, outlook));
        let (heights, lattice, texels, depth, outlook) = match &self.terrain {
            Terrain::Earth(earth) => return Ok(earth_ground(*earth, id, Outlook::Same)),
            Terrain::Mesh(layer) => return layer.ground(id, above).await?.or_else(beneath),
            Terrain::Raster(layer) => {
                let level = layer.level_for(&region, RELIEF_CELLS, above);
                let mut heights = Sampled::default();
                if let Some(level) = level {
                    heights = layer.sample(&grid, level, Filter::Exact).await;
                }
                heights.fault.take().map_or(Ok(()), Err)?;
                let (depth, outlook) = layer.outlook(&region, GRID_CELLS, level, &heights, above);
                let Some(finest) = heights.finest else {
                    return beneath(outlook);
                };
                let lattice = relief_lattice(
                    &region,
                    layer.per_degree(&region, finest).max(HEIGHTS_PER_DEGREE),
                );
                let texels = layer.sample(&lattice, finest, Filter::Sharp).await;
                texels.fault.map_or(Ok(()), Err)?;
                (heights.values, lattice, texels.values, depth, outlook)
            }
            Terrain::Srtm(layer) => {
                let (heights, per_degree) = layer.sample(id, &grid, Filter::Exact).await?;
                let outlook = layer.outlook(id, per_degree, GRID_CELLS);
                if per_degree == 0.0 {
                    return beneath(outlook);
                }
                let lattice = relief_lattice(&region, per_degree);
                let (texels, _) = layer.sample(id, &lattice, Filter::Sharp).await?;
                (heights, lattice, texels, above, outlook)
            }
        };
        Ok(Ground {
            surface: sampled_surface(
                id,
                self.over_earth(&grid, &heights, false)
                    .iter()
                    .map(|spot| spot.height)
                    .collect(),
            ),
            relief: Arc::new(Relief::from_spots(
                &lattice,
                &self.over_earth(&lattice, &texels, true),
                true,
            )),
            depth,
            // Where the embedded Earth shows through, it has detail of its own to come.
            outlook: if id.level < EMBEDDED_LEVEL {
                Outlook::Finer
            } else {
                outlook
            },
        })
    }

    /// Moves sampled heights onto the ellipsoid, and lays them over the embedded Earth.
    fn over_earth(&self, lattice: &Lattice, values: &[Vec4], averaged: bool) -> Vec<Spot> {
        let is_whole = values.iter().all(|value| value.w > 0.9999);
        let base = if is_whole {
            Earth::Smooth
        } else {
            Earth::DEFAULT
        }
        .spots(lattice, averaged);
        let lay = |((base, value), (lon, lat)): ((Spot, &Vec4), (f64, f64))| {
            if value.w < 0.02 {
                return base;
            }
            let altitude = value.x / value.w;
            let geoid = if self.sources.datum == Datum::Ellipsoid {
                0.0
            } else {
                embedded::GEOID.interpolate(lon, lat)
            };
            base.blend(
                Spot {
                    height: altitude + geoid,
                    altitude,
                    water: 0.0,
                },
                if value.w > 0.9999 { 1.0 } else { value.w },
            )
        };
        base.into_iter()
            .zip(values)
            .zip(lattice.places())
            .map(lay)
            .collect()
    }

    async fn drape(&self, id: TileId, above: Depth) -> Drape {
        let (region, mut drape, mut found) = (id.region(), Drape::default(), Sampled::default());
        let mut sampled_size = None;
        match &self.imagery {
            Imagery::None => return drape,
            Imagery::Embedded => {}
            Imagery::Raster(layer) => {
                let level = layer.level_for(&region, IMAGERY_TEXELS, above);
                if let Some(level) = level {
                    let size = texture_cells(
                        &region,
                        layer.per_degree(&region, level).max(COLOURS_PER_DEGREE),
                        IMAGERY_TEXELS,
                    );
                    found = layer
                        .sample(&Lattice::new(&region, size, 0), level, Filter::Sharp)
                        .await;
                    sampled_size = Some(size);
                }
                let (depth, outlook) = layer.outlook(&region, IMAGERY_TEXELS, level, &found, above);
                let is_above_first_level = outlook == Outlook::Unknown && level.is_none();
                (drape.depth, drape.goes_deeper) =
                    (depth, outlook == Outlook::Finer || is_above_first_level);
            }
        }

        let size = sampled_size.unwrap_or_else(|| marble::texture_size(&region, IMAGERY_TEXELS));
        let mut texels = found.values;
        if texels.is_empty() || texels.iter().any(|texel| texel.w < 0.998) {
            let base = marble::colours(&Lattice::new(&region, size, 0));
            texels.resize(base.len(), Vec4::ZERO);
            texels
                .iter_mut()
                .zip(base)
                .for_each(|(texel, base)| *texel += base * (1.0 - texel.w));
        }
        Drape {
            texture: Some(Texture::colours(texels, size)),
            fault: found.fault,
            ..drape
        }
    }
}
