//! Updates label placement as the view changes. The UI paints the labels.

use std::sync::Arc;

use bevy::prelude::*;

use super::features::Overlays;
use crate::{
    cull::{View, Visibility},
    features::labels::{BUILT_IN, MarkerSet, Placer, Viewpoint, of_places},
    format::footprint::NamedPlace,
    io::compute,
    navigation::DebugDrawing,
    viewer::{
        Globe, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        tools::lab::Lab,
    },
};

#[derive(Resource, Default)]
pub struct Labels {
    pub placer: Placer,
    /// The built-in cities and peaks. They are indexed in the background on first use.
    built_in: Option<Arc<MarkerSet>>,
    indexing: Option<Task<Option<Arc<MarkerSet>>>>,
    /// The layers' places, and the labels that were made of them.
    places: Vec<Arc<[NamedPlace]>>,
    of_places: Option<Arc<MarkerSet>>,
    /// The view and the globe's revision, and how often they have changed.
    placed_for: Option<(View, u64)>,
    revision: u64,
}

impl Labels {
    fn labels_of_places(&mut self, places: Vec<Arc<[NamedPlace]>>) -> Option<Arc<MarkerSet>> {
        if !places
            .iter()
            .map(Arc::as_ptr)
            .eq(self.places.iter().map(Arc::as_ptr))
        {
            self.of_places = Some(of_places(&places));
            self.places = places;
        }
        self.of_places.clone()
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Labels>().add_systems(
        Update,
        (index_built_in, place).chain().in_set(GlobeSystems::Place),
    );
}

fn index_built_in(
    mut labels: ResMut<Labels>,
    lab: Res<Lab>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
) {
    if labels.built_in.is_some() || !lab.aids.contains(&DebugDrawing::Labels) {
        return;
    }
    labels.indexing.get_or_insert_with(|| {
        Task::start(&waker, async { compute(|| BUILT_IN.clone()).await.ok() })
    });
    labels.built_in = Task::take_result(&mut labels.indexing)
        .and_then(Result::ok)
        .flatten();
    pacing.keep_going();
}

fn place(
    labels: ResMut<Labels>,
    overlays: Res<Overlays>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut pacing: ResMut<FramePacing>,
) {
    let labels = labels.into_inner();
    let Some(view) = globe.seen else { return };
    let has_names = lab.aids.contains(&DebugDrawing::Labels);
    let is_fading = !labels.placer.labels().is_empty();
    let mut sets = overlays.marker_sets();
    sets.extend(labels.built_in.clone().filter(|_| has_names || is_fading));
    if labels.built_in.is_some() && (has_names || is_fading) {
        sets.extend(labels.labels_of_places(globe.streamer.stack().places()));
    }
    labels.placer.use_sets(&sets);
    if sets.is_empty() {
        return;
    }
    let key = (view, globe.streamer.revision());
    labels.revision += u64::from(labels.placed_for.replace(key) != Some(key));
    // While culling is frozen, its results belong to another view.
    let nothing_hidden = Visibility::default();
    let visibility = if lab.frozen.is_some() {
        &nothing_hidden
    } else {
        globe.visibility()
    };
    let viewpoint = Viewpoint::new(view, visibility, globe.ground(), labels.revision);
    labels
        .placer
        .place(&viewpoint, has_names, pacing.seconds as f32);
    if labels.placer.is_pending() {
        pacing.keep_going();
    }
}
