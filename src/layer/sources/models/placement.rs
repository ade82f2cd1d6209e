//! Puts a model that is not georeferenced at the position that `#at` gives.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine3, DMat3, DVec2};

use super::tileset_tile::{TilesetFile, TilesetTile};
use crate::{
    cull::{BoundingVolume, OrientedBox},
    format::tiles3d::{Refine, Tile},
    geodesy::{Ellipsoid, Geodetic, HeightRange},
    io::LoadError,
    layer::{
        ModelPosition,
        model_tile::{LoadContext, LoadedTile, ModelTile, SharedTile, TileHeader},
    },
};

/// A model that stands on the ground. Loading it finds the ground's height, and gives the model's real root.
struct OnGround {
    header: TileHeader,
    file: Arc<TilesetFile>,
    json: Arc<Tile>,
    position: ModelPosition,
}

/// From the model's coordinates, with X east, Y north and Z up at a heading of 0, to Earth-centred ones.
pub fn transform_at(position: ModelPosition, height: f64) -> DAffine3 {
    let place = Geodetic::new(position.lon, position.lat, height);
    let frame = place.local_frame();
    let turn = DMat3::from_rotation_z(-position.heading.to_radians());
    let axes = DMat3::from_cols(frame.east, frame.north, frame.up) * turn * position.scale;
    DAffine3::from_mat3_translation(axes, Ellipsoid::WGS84.to_ecef(place).0)
}

pub fn placed_root(file: Arc<TilesetFile>, json: Arc<Tile>, position: ModelPosition) -> SharedTile {
    let root_at =
        |height: f64| TilesetTile::root(file.clone(), json.clone(), transform_at(position, height));
    if let Some(height) = position.height {
        return root_at(height);
    }
    let [lowest, highest] =
        [HeightRange::EARTH.low, HeightRange::EARTH.high].map(|height| root_at(height.into()));
    let corners = [lowest, highest]
        .into_iter()
        .flat_map(|root| root.header().volume.bounds.corners());
    let frame = Geodetic::new(position.lon, position.lat, 0.0).local_frame();
    let bounds = OrientedBox::around([frame.east, frame.north, frame.up], corners);
    let header = TileHeader {
        volume: BoundingVolume::of_bounds(bounds),
        geometric_error: 0.0,
        refine: Refine::Replace,
        content_names: vec![format!("the ground under {}", file.location.file_name())],
    };
    Arc::new(OnGround {
        header,
        file,
        json,
        position,
    })
}

impl ModelTile for OnGround {
    fn header(&self) -> &TileHeader {
        &self.header
    }

    fn load<'a>(
        &'a self,
        context: LoadContext<'a>,
    ) -> BoxFuture<'a, Result<LoadedTile, LoadError>> {
        Box::pin(async move {
            let place = DVec2::new(self.position.lon, self.position.lat);
            let heights = context.ground.heights_under(vec![place]).await?;
            let transform = transform_at(self.position, heights[0].into());
            Ok(LoadedTile {
                external_roots: vec![TilesetTile::root(
                    self.file.clone(),
                    self.json.clone(),
                    transform,
                )],
                ..LoadedTile::default()
            })
        })
    }
}
