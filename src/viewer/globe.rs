//! The resource that holds the terrain, and the system that culls it every frame.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};

use super::{
    GlobeCamera, GlobeSystems,
    app::pacing::{FramePacing, RedrawWaker},
    layers::list::{Layer, LayerList, LayerState},
    tools::lab::Lab,
};
use crate::{
    cull::{View, Visibility},
    format::credit::Credit,
    geodesy::{Ecef, Ellipsoid, Geodetic, Pose},
    io::ErrorKind,
    layer::Role,
    models::DrawnModels,
    navigation::DrawnSurface,
    quadtree::{Counts, Culling, DrawnGround, Quadtree, Selection, SelectionOptions},
    stream::Streamer,
};

/// The streamed terrain, and this frame's culling results.
#[derive(Resource)]
pub struct Globe {
    pub(super) streamer: Streamer,
    pub(super) layers: LayerList,
    /// The view that is drawn, and the one that is culled for. They differ while the cull lab is frozen.
    pub(super) seen: Option<View>,
    pub(super) culled_for: Option<View>,
    /// Where the camera is flying to.
    pub(super) destination: Option<View>,
    pub(super) objects: Counts,
    /// Whether culling is frozen, so that culled tiles are on view.
    is_frozen: bool,
}

impl Globe {
    /// The height of the ground in metres above the ellipsoid, as drawn, from the finest tile that is loaded there.
    /// It improves as the camera comes near. `None` until the first tiles have loaded.
    pub fn height_at(&self, lon: f64, lat: f64) -> Option<f64> {
        self.tree().height_at(lon, lat)
    }

    /// Where a position is in Bevy's world. The answer holds for this frame, from [`GlobeSystems::Cull`] on.
    pub fn to_world(&self, position: Geodetic) -> Vec3 {
        self.relative(Ellipsoid::WGS84.to_ecef(position))
    }

    /// The culling mode.
    pub fn culling(&self) -> Culling {
        self.streamer.tileset_options.culling
    }

    /// Changes the culling mode, for tiles and for [`HorizonCulled`](super::HorizonCulled) entities.
    pub fn set_culling(&mut self, culling: Culling) {
        self.streamer.tileset_options.culling = culling;
    }

    /// What can be seen in this frame, from [`GlobeSystems::Cull`] on. Positions are as drawn, with any exaggeration.
    pub fn visibility(&self) -> &Visibility {
        self.streamer.visibility()
    }

    /// This frame's verdicts on tiles.
    pub fn tile_counts(&self) -> Counts {
        self.selection().counts
    }

    /// This frame's verdicts on the tiles of models.
    pub fn model_counts(&self) -> Counts {
        self.streamer.models().selection().counts
    }

    /// This frame's verdicts on [`HorizonCulled`](super::HorizonCulled) entities.
    pub fn object_counts(&self) -> Counts {
        self.objects
    }

    /// Whether every layer has opened or failed to, and every tile that the view needs has loaded.
    pub fn is_settled(&self) -> bool {
        self.seen.is_some()
            && !self.layers.is_changing()
            && self.streamer.status().settle_time.is_some()
    }

    /// The attribution that the present sources require, as plain text: a line for each.
    pub fn credits(&self) -> Vec<String> {
        let text = |line: &Vec<Credit>| {
            let pieces: Vec<_> = line.iter().map(|piece| piece.text.as_str()).collect();
            pieces.join(" ")
        };
        self.streamer.credits().iter().map(text).collect()
    }

    /// Puts a layer on top of the others. It takes what the command line takes, and its content decides whether it is
    /// terrain, imagery, an overlay or a model. It opens in the background; see [`Self::layer_state`].
    pub fn add_layer(&mut self, source: impl Into<String>) -> Layer {
        self.layers.add(source.into(), None)
    }

    /// As [`Self::add_layer`], for a source that is known to be terrain.
    pub fn add_terrain(&mut self, source: impl Into<String>) -> Layer {
        self.layers.add(source.into(), Some(Role::Terrain))
    }

    /// As [`Self::add_layer`], for a source that is known to be imagery.
    pub fn add_imagery(&mut self, source: impl Into<String>) -> Layer {
        self.layers.add(source.into(), Some(Role::Imagery))
    }

    /// As [`Self::add_layer`], for a source that is known to be a model: 3D Tiles or a glTF.
    pub fn add_model(&mut self, source: impl Into<String>) -> Layer {
        self.layers.add(source.into(), Some(Role::Model))
    }

    /// Takes a layer away. Nothing happens if it has gone already.
    pub fn remove_layer(&mut self, layer: Layer) {
        self.layers.remove(layer);
    }

    /// The layers, lowest first. The built-in Earth, which lies under them all, is not one of them.
    pub fn layers(&self) -> Vec<Layer> {
        self.layers.rows().iter().map(|row| row.layer).collect()
    }

    /// `None` if the layer has been removed.
    pub fn layer_state(&self, layer: Layer) -> Option<LayerState> {
        self.layers.row(layer).map(|row| row.state())
    }

    /// The kind of error that a layer failed with; `None` unless its state is [`LayerState::Failed`].
    pub fn layer_error(&self, layer: Layer) -> Option<ErrorKind> {
        Some(self.layers.row(layer)?.error()?.kind)
    }

    pub(super) fn tree(&self) -> &Quadtree {
        self.streamer.tree()
    }

    pub(super) fn ground(&self) -> DrawnGround<'_> {
        self.tree().as_drawn(self.culled_for.as_ref(), self.rules())
    }

    pub(super) fn models(&self) -> DrawnModels<'_> {
        let models = self.streamer.models();
        DrawnModels {
            tree: models.tree(),
            selection: models.selection(),
            exaggeration: self.exaggeration(),
            shows_culled: self.is_frozen,
        }
    }

    /// The terrain and the models, for a camera at `pose`.
    pub(super) fn surface(&self, pose: &Pose) -> DrawnSurface<'_> {
        DrawnSurface {
            ground: self.ground(),
            models: self.models(),
            eye_height: pose.position.height,
        }
    }

    pub(super) fn selection(&self) -> &Selection {
        self.streamer.selection()
    }

    pub(super) fn rules(&self) -> SelectionOptions {
        self.streamer.rules()
    }

    /// The exaggeration as drawn. It lags the requested one until a worker has recomputed the bounds.
    pub(super) fn exaggeration(&self) -> f64 {
        self.tree().planet().exaggeration
    }

    /// The ground that is drawn at a pixel.
    pub(super) fn ground_at(&self, pixel: DVec2) -> Option<Geodetic> {
        let view = self.seen?;
        let point = self.ground().pick(view.eye(), view.ray(pixel))?;
        Some(Ellipsoid::WGS84.to_geodetic(point))
    }

    pub(super) fn relative(&self, position: Ecef) -> Vec3 {
        let eye = self.seen.map_or(DVec3::ZERO, |view| view.frame.eye);
        (position.0 - eye).as_vec3()
    }
}

/// Adds the globe's systems. If `is_live` is false, it shows the tiles already loaded and preloads nothing.
pub fn install(app: &mut App, mut streamer: Streamer, is_live: bool) {
    let waker = app.world().resource::<RedrawWaker>().clone();
    let layers = LayerList::new(streamer.stack(), waker.clone());
    if is_live {
        streamer.start_streaming(move || waker.wake());
    }
    let globe = Globe {
        streamer,
        layers,
        seen: None,
        culled_for: None,
        destination: None,
        objects: Counts::default(),
        is_frozen: false,
    };
    app.insert_resource(globe)
        .add_systems(Update, cull.in_set(GlobeSystems::Cull));
}

fn cull(
    mut globe: ResMut<Globe>,
    lab: Res<Lab>,
    mut pacing: ResMut<FramePacing>,
    camera: Single<(&GlobeCamera, &Camera)>,
) {
    let (globe_camera, camera) = *camera;
    let Some(seen) = globe_camera.view(camera) else {
        return;
    };
    let view = lab.frozen.map_or(seen, |pose| seen.moved_to(&pose));
    globe.seen = Some(seen);
    globe.culled_for = Some(view);
    globe.streamer.destination = globe.destination.filter(|_| lab.frozen.is_none());
    globe.streamer.update(&view, pacing.seconds);
    globe.is_frozen = lab.frozen.is_some();
    if globe.streamer.is_busy() {
        pacing.keep_going();
    }
}
