//! The picture of the selected photo, and standing where it was taken with its direction and field of view.

use std::sync::Arc;

use bevy::prelude::*;
use image::RgbaImage;

use super::feature_selection::FeatureSelection;
use crate::{
    format::vector::Photo,
    geodesy::{Geodetic, Pose},
    io::{Access, LoadError, blocking},
    layer::sources::features::{Overlay, photo_file},
    viewer::{
        Globe, GlobeCamera, GlobeSystems,
        app::{pacing::RedrawWaker, task::Task},
        input::actions::{Action, CameraMotion, act},
    },
};

/// A picture is reduced to this many pixels a side.
const PICTURE_SIDE: u32 = 1600;
/// The tangent of half the diagonal field of view of a phone's usual lens.
const USUAL_HALF_DIAGONAL: f32 = 0.83;
/// At this opacity the picture and the terrain both show, so that they can be lined up.
const FIRST_OPACITY: f32 = 0.5;
const FIELDS_OF_VIEW: std::ops::RangeInclusive<f64> = 1.0..=170.0;

pub struct SelectedPhoto {
    overlay: Arc<Overlay>,
    feature: u32,
    pub photo: Photo,
    place: Geodetic,
    pub picture: Option<Result<RgbaImage, LoadError>>,
    /// The picture in egui, which the card makes.
    pub texture: Option<bevy_egui::egui::TextureHandle>,
    loading: Option<Task<Result<RgbaImage, LoadError>>>,
}

#[derive(Resource, Default)]
pub struct PhotoView {
    pub selected: Option<SelectedPhoto>,
    /// The camera's own field of view, while it has the photo's.
    own_fov: Option<f64>,
    /// Of the picture over the view, while the camera stands in its place.
    pub opacity: f32,
}

async fn load_picture(
    overlay: Arc<Overlay>,
    photo: Photo,
    access: Access,
) -> Result<RgbaImage, LoadError> {
    let name = photo.file.clone();
    let file = blocking(move || photo_file(&overlay.location, &name)).await??;
    let download = file.read_whole(&access).await?;
    download
        .decode(move |jpeg| photo.picture(jpeg, PICTURE_SIDE))
        .await
}

impl SelectedPhoto {
    fn new(
        overlay: &Arc<Overlay>,
        number: u32,
        globe: &Globe,
        waker: &RedrawWaker,
    ) -> Option<Self> {
        let feature = overlay.feature(number);
        let photo = Photo::clone(feature.photo.as_ref()?);
        let position = feature.positions().next()?;
        let access = Access::new(globe.streamer.stack().client().clone());
        Some(Self {
            loading: Some(Task::start(
                waker,
                load_picture(overlay.clone(), photo.clone(), access),
            )),
            overlay: overlay.clone(),
            feature: number,
            photo,
            place: Geodetic::new(position.lon, position.lat, 0.0),
            picture: None,
            texture: None,
        })
    }

    fn size(&self) -> Option<UVec2> {
        Some(self.picture.as_ref()?.as_ref().ok()?.dimensions().into())
    }

    pub fn has_known_lens(&self) -> bool {
        self.photo.half_extent(UVec2::ONE).is_some()
    }

    /// The tangents of half its fields of view, across and up; `None` until its picture has loaded.
    pub fn half_extent(&self) -> Option<Vec2> {
        let size = self.size()?;
        Some(
            self.photo
                .half_extent(size)
                .unwrap_or(size.as_vec2().normalize() * USUAL_HALF_DIAGONAL),
        )
    }
}

impl PhotoView {
    /// Whether the camera stands in the photo's place.
    pub fn is_matched(&self) -> bool {
        self.own_fov.is_some()
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<PhotoView>()
        .add_systems(Update, match_camera.in_set(GlobeSystems::Steer).after(act))
        .add_systems(Update, follow_selection.in_set(GlobeSystems::Place));
}

fn follow_selection(
    mut view: ResMut<PhotoView>,
    choice: Res<FeatureSelection>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
) {
    let chosen = choice.chosen.as_ref();
    let is_current = |selected: &SelectedPhoto| {
        chosen.is_some_and(|chosen| {
            Arc::ptr_eq(&chosen.overlay, &selected.overlay) && chosen.feature == selected.feature
        })
    };
    if !view.selected.as_ref().is_some_and(is_current) {
        view.selected = chosen
            .and_then(|chosen| SelectedPhoto::new(&chosen.overlay, chosen.feature, &globe, &waker));
        view.opacity = FIRST_OPACITY;
    }
    if let Some(selected) = &mut view.selected
        && let Some(picture) = Task::take_result(&mut selected.loading)
    {
        selected.picture = Some(picture.flatten());
    }
}

/// Takes the camera to the photo's place, and gives it back its own field of view when it leaves.
fn match_camera(
    mut view: ResMut<PhotoView>,
    mut actions: MessageReader<Action>,
    mut camera: Single<&mut GlobeCamera>,
    mut motion: ResMut<CameraMotion>,
    globe: Res<Globe>,
) {
    let is_asked = actions
        .read()
        .filter(|action| **action == Action::StandAtPhoto)
        .count()
        > 0;
    let view = &mut *view;
    if is_asked && let Some((selected, lens)) = view.selected.as_ref().zip(globe.seen) {
        let place = selected.place;
        let ground = globe.height_at(place.lon, place.lat).unwrap_or(0.0);
        let heading = selected.photo.direction.unwrap_or(camera.pose.heading);
        motion.stand_at(
            camera.pose,
            Pose::new(place.at_height(ground), heading, 0.0),
        );
        view.own_fov.get_or_insert(camera.fov);
        if let Some(half) = selected.half_extent().map(|half| half.as_dvec2()) {
            // The whole picture must fit, so a tall one widens the view.
            let across = half.x.max(half.y * lens.size.x / lens.size.y);
            camera.fov = (2.0 * across.atan().to_degrees())
                .clamp(*FIELDS_OF_VIEW.start(), *FIELDS_OF_VIEW.end());
        }
    } else if let Some(own) = view
        .own_fov
        .take_if(|_| motion.standing.is_none() || view.selected.is_none())
    {
        camera.fov = own;
    }
}
