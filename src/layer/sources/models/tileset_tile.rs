//! A tile of a 3D Tiles tileset, explicit or implicit.

use std::sync::Arc;

use futures_util::future::{BoxFuture, try_join_all};
use glam::{DAffine3, DVec3};

use super::files::{ModelFiles, resolve};
use crate::{
    cull::{largest_scale, local_axes},
    format::{
        limits,
        model::{Model, UpAxis},
        text::printable,
        tiles3d::{
            ImplicitId, ImplicitTiling, Refine, Subtree, Tile, TileContent, Tileset, decode_content,
        },
    },
    io::{LoadError, Location, without_secrets},
    layer::model_tile::{LoadContext, LoadedTile, ModelTile, SharedTile, TileHeader},
};

/// About the memory of one tile of a tileset's JSON.
const BYTES_PER_TILE: usize = 400;

/// One tileset file. An external tileset knows the one that referred to it.
pub struct TilesetFile {
    pub files: Arc<ModelFiles>,
    pub location: Location,
    /// The file's URI relative to the root tileset, which names start from.
    pub name: String,
    pub up_axis: UpAxis,
    /// The metres of `#offset`.
    pub offset: f64,
    pub parent: Option<Arc<TilesetFile>>,
}

/// What a tile takes from its parent.
#[derive(Clone, Copy)]
struct Inherited {
    transform: DAffine3,
    refine: Refine,
    depth: u64,
}

/// A tile's place in an implicit tree.
#[derive(Clone, Default)]
struct ImplicitPlace {
    id: ImplicitId,
    /// `None` at the root of a subtree that has not loaded. The subtree file is then the tile's content.
    subtree: Option<Arc<Subtree>>,
}

pub struct TilesetTile {
    header: TileHeader,
    file: Arc<TilesetFile>,
    /// In an implicit tree, this is the implicit root.
    json: Arc<Tile>,
    /// What this tile passes on.
    inherited: Inherited,
    place: ImplicitPlace,
    uris: Vec<String>,
}

impl TilesetFile {
    /// A URI as it is shown: relative to the root tileset, and without its query, which may hold a key.
    fn name_of(&self, uri: &str) -> String {
        let path = uri.split('?').next().unwrap_or_default();
        let folder = self.name.rsplit_once('/').map(|(folder, _)| folder);
        printable(&match folder {
            _ if path.is_empty() => self.location.file_name(),
            _ if path.starts_with("data:") => "data:".into(),
            _ if path.contains("://") => without_secrets(path),
            Some(folder) if !path.starts_with('/') => format!("{folder}/{path}"),
            _ => path.into(),
        })
    }

    fn descends_from(&self, location: &Location) -> bool {
        let mut lineage = std::iter::successors(Some(self), |file| file.parent.as_deref());
        lineage.any(|file| file.location == *location)
    }
}

/// The URIs of a tile's contents or, if its subtree has yet to load, of that.
fn uris_of(json: &Tile, place: &ImplicitPlace) -> Vec<String> {
    match (&json.implicit, &place.subtree) {
        (None, _) => json.content_uris.clone(),
        (Some(tiling), None) => vec![place.id.expand(&tiling.subtree_template)],
        (Some(tiling), Some(subtree)) => {
            let templates = json.content_uris.iter().enumerate();
            let available =
                templates.filter(|(number, _)| subtree.has_content(tiling, place.id, *number));
            available
                .map(|(_, template)| place.id.expand(template))
                .collect()
        }
    }
}

impl TilesetTile {
    pub fn root(file: Arc<TilesetFile>, json: Arc<Tile>, transform: DAffine3) -> SharedTile {
        Self::explicit(
            file,
            json,
            Inherited {
                transform,
                refine: Refine::default(),
                depth: 0,
            },
        )
    }

    fn explicit(file: Arc<TilesetFile>, json: Arc<Tile>, parent: Inherited) -> SharedTile {
        let inherited = Inherited {
            transform: parent.transform * json.transform,
            refine: json.refine.unwrap_or(parent.refine),
            depth: parent.depth + 1,
        };
        Self::shared(file, json, inherited, ImplicitPlace::default())
    }

    fn shared(
        file: Arc<TilesetFile>,
        json: Arc<Tile>,
        inherited: Inherited,
        place: ImplicitPlace,
    ) -> SharedTile {
        let volume = match &json.implicit {
            Some(tiling) => json.volume.divided(place.id, tiling.is_octree),
            None => json.volume,
        };
        let uris = uris_of(&json, &place);
        let halvings = 0.5_f64.powi(place.id.level as i32);
        let header = TileHeader {
            volume: volume.placed(&inherited.transform).raised(file.offset),
            geometric_error: json.geometric_error * halvings * largest_scale(&inherited.transform),
            refine: inherited.refine,
            content_names: uris.iter().map(|uri| file.name_of(uri)).collect(),
        };
        Arc::new(Self {
            header,
            file,
            json,
            inherited,
            place,
            uris,
        })
    }

    fn implicit(&self, id: ImplicitId, subtree: Option<Arc<Subtree>>) -> SharedTile {
        Self::shared(
            self.file.clone(),
            self.json.clone(),
            self.inherited,
            ImplicitPlace { id, subtree },
        )
    }

    async fn load_subtree(
        &self,
        tiling: &ImplicitTiling,
        uri: &str,
    ) -> Result<LoadedTile, LoadError> {
        let address = resolve(&self.file.location, uri)?;
        let tiling = tiling.clone();
        let decoding = self
            .file
            .files
            .decode(&address, false, move |bytes, context| {
                Subtree::decode(bytes, &tiling, context)
            });
        let (subtree, _) = decoding.await?;
        Ok(LoadedTile {
            tree_bytes: subtree.bytes(),
            external_roots: vec![self.implicit(self.place.id, Some(Arc::new(subtree)))],
            ..LoadedTile::default()
        })
    }

    async fn load_content(&self, uri: &str, with_textures: bool) -> Result<LoadedTile, LoadError> {
        let address = resolve(&self.file.location, uri)?;
        let up_axis = self.file.up_axis;
        let transform = self.inherited.transform;
        let offset = self.file.offset;
        let decoding = self
            .file
            .files
            .decode(&address, with_textures, move |bytes, context| {
                let mut content = decode_content(bytes, up_axis, context)?;
                if let TileContent::Model(model) = &mut content {
                    model.transform(transform);
                    raise(model, offset);
                    model.finish()?;
                }
                Ok(content)
            });
        match decoding.await? {
            (TileContent::Model(model), _) => Ok(LoadedTile {
                model,
                ..LoadedTile::default()
            }),
            (TileContent::Tileset(tileset), found_at) => self.external(tileset, found_at, uri),
        }
    }

    fn external(
        &self,
        tileset: Tileset,
        location: Location,
        uri: &str,
    ) -> Result<LoadedTile, LoadError> {
        if self.file.descends_from(&location) && !uri.starts_with("data:") {
            return Err(LoadError::bad_file(
                location,
                "its external tilesets go round in a circle",
            ));
        }
        let depth = self.inherited.depth + u64::from(self.place.id.level);
        limits::TILESET_DEPTH
            .check(depth)
            .map_err(|cause| LoadError::bad_file(&location, cause))?;
        let file = TilesetFile {
            files: self.file.files.clone(),
            location,
            name: self.file.name_of(uri),
            up_axis: tileset.up_axis,
            offset: self.file.offset,
            parent: Some(self.file.clone()),
        };
        Ok(LoadedTile {
            tree_bytes: tileset.root.count() * BYTES_PER_TILE,
            external_roots: vec![Self::explicit(
                Arc::new(file),
                tileset.root,
                Inherited {
                    depth,
                    ..self.inherited
                },
            )],
            ..LoadedTile::default()
        })
    }
}

/// Raises each instance along its own vertical.
fn raise(model: &mut Model, metres: f64) {
    let instances = model
        .primitives
        .iter_mut()
        .flat_map(|primitive| &mut primitive.instances);
    for instance in instances.filter(|_| metres != 0.0) {
        let up: DVec3 = local_axes(instance.transform.translation)[2];
        instance.transform.translation += up * metres;
    }
}

impl ModelTile for TilesetTile {
    fn header(&self) -> &TileHeader {
        &self.header
    }

    fn children(&self) -> Vec<SharedTile> {
        match (&self.json.implicit, &self.place.subtree) {
            (None, _) => {
                let child = |json: &Arc<Tile>| {
                    Self::explicit(self.file.clone(), json.clone(), self.inherited)
                };
                self.json.children.iter().map(child).collect()
            }
            (Some(_), None) => Vec::new(),
            (Some(tiling), Some(subtree)) => {
                let available = tiling
                    .children(self.place.id)
                    .filter(|id| subtree.has_child(tiling, *id));
                let child =
                    |id| self.implicit(id, (!tiling.starts_subtree(id)).then(|| subtree.clone()));
                available.map(child).collect()
            }
        }
    }

    fn load<'a>(
        &'a self,
        context: LoadContext<'a>,
    ) -> BoxFuture<'a, Result<LoadedTile, LoadError>> {
        Box::pin(async move {
            if let (Some(tiling), None) = (&self.json.implicit, &self.place.subtree) {
                return self.load_subtree(tiling, &self.uris[0]).await;
            }
            let loads = self
                .uris
                .iter()
                .map(|uri| self.load_content(uri, context.with_textures));
            let mut all = LoadedTile::default();
            for loaded in try_join_all(loads).await? {
                all.model.append(loaded.model);
                all.external_roots.extend(loaded.external_roots);
                all.tree_bytes += loaded.tree_bytes;
            }
            Ok(all)
        })
    }
}
