//! A tileset's JSON.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3};
use serde::Deserialize;
use serde_json::Value;

use super::implicit::{ImplicitId, ImplicitTiling};
use crate::{
    cull::BoundingVolume,
    format::{Decoded, invalid, model::UpAxis, text, unsupported},
    geodesy::Region,
};

/// The extensions that a tileset may require. Those for metadata change nothing that is drawn.
const SUPPORTED_EXTENSIONS: [&str; 6] = [
    "3DTILES_batch_table_hierarchy",
    "3DTILES_content_gltf",
    "3DTILES_draco_point_compression",
    "3DTILES_implicit_tiling",
    "3DTILES_metadata",
    "3DTILES_multiple_contents",
];
/// No number in a volume or a transform is larger.
const LARGEST_NUMBER: f64 = 1e12;

pub struct Tileset {
    pub version: String,
    pub up_axis: UpAxis,
    /// The attribution that Cesium ion and others put in the asset's extras, as HTML.
    pub credits: Vec<String>,
    pub root: Arc<Tile>,
}

/// What becomes of a tile when its children are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Refine {
    Add,
    #[default]
    Replace,
}

pub struct Tile {
    pub volume: DeclaredVolume,
    pub geometric_error: f64,
    /// `None` to inherit the parent's.
    pub refine: Option<Refine>,
    pub transform: DAffine3,
    /// In an implicit tile, these are templates.
    pub content_uris: Vec<String>,
    pub children: Vec<Arc<Tile>>,
    pub implicit: Option<ImplicitTiling>,
}

/// A bounding volume as the JSON gives it.
#[derive(Clone, Copy)]
pub enum DeclaredVolume {
    Box {
        centre: DVec3,
        half_axes: [DVec3; 3],
    },
    Sphere {
        centre: DVec3,
        radius: f64,
    },
    Region {
        region: Region,
        heights: [f64; 2],
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TilesetJson {
    #[serde(default)]
    asset: Value,
    #[serde(default)]
    extensions_required: Vec<String>,
    root: TileJson,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TileJson {
    bounding_volume: VolumeJson,
    geometric_error: Option<f64>,
    refine: Option<String>,
    transform: Option<[f64; 16]>,
    content: Option<ContentJson>,
    contents: Option<Vec<ContentJson>>,
    children: Option<Vec<TileJson>>,
    implicit_tiling: Option<Box<Value>>,
    extensions: Option<Box<ExtensionsJson>>,
}

#[derive(Deserialize)]
struct VolumeJson {
    r#box: Option<[f64; 12]>,
    region: Option<[f64; 6]>,
    sphere: Option<[f64; 4]>,
}

#[derive(Deserialize)]
struct ContentJson {
    uri: Option<String>,
    /// The name before version 1.0.
    url: Option<String>,
}

/// What version 1.1 took from the extensions of 1.0.
#[derive(Default, Deserialize)]
struct ExtensionsJson {
    #[serde(rename = "3DTILES_implicit_tiling")]
    implicit_tiling: Option<Box<Value>>,
    #[serde(rename = "3DTILES_multiple_contents")]
    multiple_contents: Option<MultipleContentsJson>,
}

#[derive(Deserialize)]
struct MultipleContentsJson {
    #[serde(alias = "content")]
    contents: Vec<ContentJson>,
}

impl Tileset {
    pub fn parse(bytes: &[u8]) -> Decoded<Self> {
        let json: TilesetJson = text::padded_json(bytes)?;
        let is_unsupported = |name: &&String| !SUPPORTED_EXTENSIONS.contains(&name.as_str());
        if let Some(name) = json.extensions_required.iter().find(is_unsupported) {
            return unsupported(format!(
                "it needs the extension {name}, which is not supported"
            ));
        }
        let up_axis = match json.asset["gltfUpAxis"].as_str() {
            Some("X" | "x") => UpAxis::X,
            Some("Z" | "z") => UpAxis::Z,
            _ => UpAxis::Y,
        };
        let credits = json.asset["extras"]["cesium"]["credits"]
            .as_array()
            .into_iter()
            .flatten();
        Ok(Self {
            version: json.asset["version"].as_str().unwrap_or_default().into(),
            up_axis,
            credits: credits
                .filter_map(|credit| Some(credit["html"].as_str()?.into()))
                .collect(),
            root: Tile::new(json.root, 0.0)?,
        })
    }
}

fn require_in_range(numbers: &[f64], what: &str) -> Decoded<()> {
    if numbers.iter().all(|number| number.abs() <= LARGEST_NUMBER) {
        return Ok(());
    }
    invalid(format!(
        "it has a {what} with a number that is far too large"
    ))
}

impl Tile {
    /// A tile with no geometric error takes its parent's.
    fn new(json: TileJson, parent_error: f64) -> Decoded<Arc<Self>> {
        let extensions = json.extensions.unwrap_or_default();
        let listed = json.contents.or(extensions
            .multiple_contents
            .map(|multiple| multiple.contents));
        let contents = json.content.into_iter().chain(listed.into_iter().flatten());
        let uris = contents.filter_map(|content| content.uri.or(content.url));
        let geometric_error = json.geometric_error.unwrap_or(parent_error).max(0.0);
        let refine = match json.refine.map(|name| name.to_ascii_uppercase()).as_deref() {
            None => None,
            Some("ADD") => Some(Refine::Add),
            Some("REPLACE") => Some(Refine::Replace),
            Some(other) => {
                return invalid(format!(
                    "it refines by {other}, which is neither ADD nor REPLACE"
                ));
            }
        };
        let matrix = json.transform.unwrap_or(DMat4::IDENTITY.to_cols_array());
        require_in_range(&matrix, "transform")?;
        let volume = DeclaredVolume::new(&json.bounding_volume)?;
        let implicit = json.implicit_tiling.or(extensions.implicit_tiling);
        if implicit.is_some() && matches!(volume, DeclaredVolume::Sphere { .. }) {
            return invalid("it tiles a sphere implicitly; only a box or a region can be divided");
        }
        let children = json.children.into_iter().flatten();
        Ok(Arc::new(Self {
            volume,
            geometric_error,
            refine,
            transform: DAffine3::from_mat4(DMat4::from_cols_array(&matrix)),
            content_uris: uris.filter(|uri| !uri.is_empty()).collect(),
            children: children
                .map(|child| Self::new(child, geometric_error))
                .collect::<Decoded<_>>()?,
            implicit: implicit
                .map(|tiling| ImplicitTiling::new(&tiling))
                .transpose()?,
        }))
    }

    /// This tile and those under it in the same file.
    pub fn count(&self) -> usize {
        1 + self
            .children
            .iter()
            .map(|child| child.count())
            .sum::<usize>()
    }
}

impl DeclaredVolume {
    fn new(json: &VolumeJson) -> Decoded<Self> {
        const WHAT: &str = "bounding volume";
        if let Some(numbers) = &json.r#box {
            require_in_range(numbers, WHAT)?;
            let vector = |first: usize| DVec3::from_slice(&numbers[first..]);
            return Ok(Self::Box {
                centre: vector(0),
                half_axes: [3, 6, 9].map(vector),
            });
        }
        if let Some(numbers) = json.region {
            require_in_range(&numbers, WHAT)?;
            return Self::of_region(numbers);
        }
        match json.sphere {
            Some(numbers @ [x, y, z, radius]) => {
                require_in_range(&numbers, WHAT)?;
                Ok(Self::Sphere {
                    centre: DVec3::new(x, y, z),
                    radius: radius.abs(),
                })
            }
            None => invalid("it has a bounding volume that is no box, region or sphere"),
        }
    }

    fn of_region([west, south, east, north, low, high]: [f64; 6]) -> Decoded<Self> {
        /// Degrees by which a rounded π/2 may pass the pole.
        const ROUNDING: f64 = 0.1;
        let [west, south, east, north] = [west, south, east, north].map(f64::to_degrees);
        if south > north
            || south.abs().max(north.abs()) > 90.0 + ROUNDING
            || west.abs().max(east.abs()) > 360.0 + ROUNDING
        {
            return invalid("it has a region that is not west, south, east and north in radians");
        }
        let width = if east < west {
            (east - west).rem_euclid(360.0)
        } else {
            (east - west).min(360.0)
        };
        let [south, north] = [south, north].map(|lat| lat.clamp(-90.0, 90.0));
        let region = Region {
            west,
            east: west + width,
            south,
            north,
        };
        Ok(Self::Region {
            region,
            heights: [low.min(high), low.max(high)],
        })
    }

    /// The part of an implicit root's volume that one of its tiles has.
    pub fn divided(self, id: ImplicitId, is_octree: bool) -> Self {
        let share = 0.5_f64.powi(id.level as i32);
        let shares = DVec3::new(share, share, if is_octree { share } else { 1.0 });
        let start = id.position.as_dvec3() * shares;
        let end = start + shares;
        match self {
            Self::Box { centre, half_axes } => {
                let middle = start + end - 1.0;
                Self::Box {
                    centre: centre
                        + (0..3)
                            .map(|axis| half_axes[axis] * middle[axis])
                            .sum::<DVec3>(),
                    half_axes: [0, 1, 2].map(|axis| half_axes[axis] * shares[axis]),
                }
            }
            Self::Region {
                region,
                heights: [low, high],
            } => Self::Region {
                region: Region {
                    west: region.west + region.width() * start.x,
                    east: region.west + region.width() * end.x,
                    south: region.south + region.height() * start.y,
                    north: region.south + region.height() * end.y,
                },
                heights: [start.z, end.z].map(|share| low + (high - low) * share),
            },
            Self::Sphere { .. } => self,
        }
    }

    /// The volume in Earth-centred coordinates, under its tile's transform.
    pub fn placed(self, transform: &DAffine3) -> BoundingVolume {
        let volume = match self {
            Self::Box { centre, half_axes } => BoundingVolume::of_box(centre, half_axes),
            Self::Sphere { centre, radius } => BoundingVolume::of_sphere(centre, radius),
            Self::Region { region, heights } => BoundingVolume::of_region(region, heights),
        };
        volume.transformed(transform)
    }
}
