//! Opens a tileset, a `.3tz` archive, or a lone glTF or tile.

use std::{path::PathBuf, sync::Arc};

use glam::{DAffine3, DVec3};

use super::{
    files::{FileAddress, ModelFiles},
    placement::{placed_root, transform_at},
    source::ModelSource,
    tileset_tile::{TilesetFile, TilesetTile},
};
use crate::{
    cull::{BoundingVolume, OrientedBox, local_axes},
    format::{
        credit::{self, Credit},
        model::{Model, UpAxis},
        tiles3d::{DeclaredVolume, Tile, TileContent, Tileset, decode_content},
    },
    geodesy::{Ecef, Ellipsoid},
    io::{
        Access, ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, Location, blocking, compute, with_retries,
    },
    layer::{
        Role,
        model_tile::SharedTile,
        source::{Origin, SourceMetadata},
        sources::files::{self, FileEntry},
        spec::ReadOptions,
    },
};

pub const ROOT_NAME: &str = "tileset.json";
/// A model that comes nowhere within this many metres under the surface is not georeferenced.
const DEEPEST: f64 = 100_000.0;

/// A layer's root file.
pub struct RootFile {
    pub content: TileContent,
    location: Location,
    files: Arc<ModelFiles>,
}

/// Whether a zip archive with these members is a `.3tz`.
pub fn is_archive(members: &[FileEntry]) -> bool {
    members
        .iter()
        .any(|member| member.name().rsplit('/').next() == Some(ROOT_NAME))
}

pub fn is_on_earth(volume: &BoundingVolume) -> bool {
    volume.bounds.centre.length() + volume.bounds.half.length()
        > Ellipsoid::WGS84.radii().z - DEEPEST
}

/// Finds the root file at a path, which may be a folder or an archive. It blocks.
fn find_local_root(access: Access, path: PathBuf) -> Result<(ModelFiles, Location), LoadError> {
    if path.is_dir() {
        return Ok((
            ModelFiles::new(access),
            Location::Local(path.join(ROOT_NAME)),
        ));
    }
    if !files::is_zip_file(&path) {
        return Ok((ModelFiles::new(access), Location::Local(path)));
    }
    let files = ModelFiles::in_archive(access, &path)?;
    match files.member_named(ROOT_NAME) {
        Some(root) => Ok((files, root)),
        None => Err(LoadError::bad_file(
            Location::Local(path),
            format!("the archive holds no {ROOT_NAME}"),
        )),
    }
}

pub async fn read_root(access: &Access, location: &Location) -> Result<RootFile, LoadError> {
    let (files, root) = match (location.clone(), access.clone()) {
        (Location::Local(path), access) => {
            blocking(move || find_local_root(access, path)).await??
        }
        (remote, access) => (ModelFiles::new(access), remote),
    };
    let address = FileAddress::Stored(root);
    let read = || {
        files.decode(&address, true, |bytes, context| {
            decode_content(bytes, UpAxis::Y, context)
        })
    };
    let (content, location) = with_retries(ESSENTIAL_ATTEMPTS, read).await?;
    Ok(RootFile {
        content,
        location,
        files: Arc::new(files),
    })
}

impl Tileset {
    /// A tileset of one tile, whose content is the root file itself. `None` if the model is empty.
    fn of_lone(model: &Model) -> Option<Self> {
        let bounds = OrientedBox::around(DVec3::AXES, model.positions());
        let is_placed = is_on_earth(&BoundingVolume::of_bounds(bounds));
        let axes = if is_placed {
            local_axes(bounds.centre)
        } else {
            DVec3::AXES
        };
        let bounds = OrientedBox::around(axes, model.positions());
        let root = Tile {
            volume: DeclaredVolume::Box {
                centre: bounds.centre,
                half_axes: bounds.half_axes(),
            },
            geometric_error: 0.0,
            refine: None,
            transform: DAffine3::IDENTITY,
            content_uris: vec![String::new()],
            children: Vec::new(),
            implicit: None,
        };
        let tileset = Self {
            version: String::new(),
            up_axis: UpAxis::Y,
            credits: Vec::new(),
            root: Arc::new(root),
        };
        (!model.primitives.is_empty()).then_some(tileset)
    }
}

/// The root tile, and its volume. For a model that stands on the ground, that is its volume on the ellipsoid.
fn place(
    file: TilesetFile,
    json: Arc<Tile>,
    options: &ReadOptions,
    title: &Location,
) -> Result<(SharedTile, BoundingVolume), LoadError> {
    let volume = json.volume.placed(&json.transform);
    let offset = file.offset;
    let refusal = |cause: &str| LoadError::new(ErrorKind::InvalidInput, format!("{title} {cause}"));
    match (options.position, is_on_earth(&volume)) {
        (None, true) => Ok((
            TilesetTile::root(Arc::new(file), json, DAffine3::IDENTITY),
            volume.raised(offset),
        )),
        (Some(position), false) => {
            let volume =
                volume.transformed(&transform_at(position, position.height.unwrap_or(0.0)));
            Ok((
                placed_root(Arc::new(file), json, position),
                volume.raised(offset),
            ))
        }
        (Some(_), true) => Err(refusal(
            "is already placed on the Earth, so it takes no #at; #offset=METRES raises it",
        )),
        (None, false) => Err(LoadError {
            needs_position: true,
            ..refusal(
                "is not placed on the Earth; end its name with #at=LON,LAT[,HEIGHT,HEADING,SCALE]",
            )
        }),
    }
}

pub async fn open(
    access: &Access,
    given: &Location,
    options: &ReadOptions,
) -> Result<ModelSource, LoadError> {
    let RootFile {
        content,
        location,
        files,
    } = read_root(access, given).await?;
    let tileset = match content {
        TileContent::Tileset(tileset) => tileset,
        TileContent::Model(model) => {
            let tileset = compute(move || Tileset::of_lone(&model)).await?;
            tileset.ok_or_else(|| LoadError::bad_file(given, "it has nothing to draw"))?
        }
    };
    let file = TilesetFile {
        files: files.clone(),
        location,
        name: String::new(),
        up_axis: tileset.up_axis,
        offset: options.offset,
        parent: None,
    };
    let (root, volume) = place(file, tileset.root, options, given)?;
    let mut credits: Vec<Credit> = access
        .ion
        .iter()
        .flat_map(|ion| ion.credits.clone())
        .collect();
    credits.extend(
        tileset
            .credits
            .iter()
            .flat_map(|html| credit::from_html(html)),
    );
    let metadata = SourceMetadata {
        credits,
        coverage: volume.region(),
        highlight: Some(volume.region()).filter(|region| region.is_regional()),
        highlight_height: Some(
            Ellipsoid::WGS84
                .to_geodetic(Ecef(volume.bounds.centre))
                .height,
        ),
        ..SourceMetadata::new(Role::Model, Origin::of(given.is_remote()))
    };
    Ok(ModelSource::new(metadata, Some(root)).reading(files))
}
