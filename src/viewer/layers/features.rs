//! Keeps the parts of overlays that are not draped on tiles: markers, elevated shapes, and names to search.

use std::sync::Arc;

use bevy::prelude::*;

use crate::{
    features::{PreparedOverlay, labels::MarkerSet, prepare_overlay},
    format::vector::Feature,
    geodesy::Geodetic,
    io::{LoadError, compute},
    layer::{ShownOverlay, Stack},
    viewer::{
        Globe, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        input::actions::Notice,
        render::polylines::{PolylineKind, PolylineMaterials},
        spelling::fold,
    },
};

/// Names folded for searching, each with the index of its feature.
type SearchNames = Vec<(String, u32)>;

pub struct OverlayState {
    pub shown: ShownOverlay,
    pub markers: Option<Arc<MarkerSet>>,
    pub flights: Vec<(u32, Vec<Geodetic>)>,
    names: SearchNames,
    entities: Vec<Entity>,
    preparing: Option<Task<Result<(PreparedOverlay, SearchNames), LoadError>>>,
}

#[derive(Resource, Default)]
pub struct Overlays {
    /// Lowest first.
    pub all: Vec<OverlayState>,
    /// The stack that the overlays were prepared on.
    stack: Option<Arc<Stack>>,
}

impl Overlays {
    /// In the order of [`Self::marker_sets`].
    pub fn with_markers(&self) -> impl Iterator<Item = (&OverlayState, &Arc<MarkerSet>)> {
        let sets = self
            .all
            .iter()
            .filter_map(|own| Some((own, own.markers.as_ref()?)));
        sets.filter(|(_, set)| !set.markers.is_empty())
    }

    pub fn marker_sets(&self) -> Vec<Arc<MarkerSet>> {
        self.with_markers().map(|(_, set)| set.clone()).collect()
    }

    /// Features whose folded name is `typed`, and then those with a word that begins with it.
    pub fn named<'a>(&'a self, typed: &'a str) -> impl Iterator<Item = &'a Feature> {
        let all = move || {
            let of_one = |own: &'a OverlayState| {
                own.names
                    .iter()
                    .map(|(name, number)| (name, own.shown.overlay.feature(*number)))
            };
            self.all
                .iter()
                .filter(|_| !typed.is_empty())
                .flat_map(of_one)
        };
        let has_word = move |name: &str| {
            name.match_indices(typed)
                .any(|(at, _)| at == 0 || name[..at].ends_with(' '))
        };
        let whole = all().filter(move |(name, _)| *name == typed);
        let partial = all().filter(move |(name, _)| *name != typed && has_word(name));
        whole.chain(partial).map(|(_, feature)| feature)
    }
}

async fn prepare(
    stack: Arc<Stack>,
    shown: ShownOverlay,
) -> Result<(PreparedOverlay, SearchNames), LoadError> {
    let overlay = shown.overlay.clone();
    let names = compute(move || {
        let named = overlay
            .shown_features()
            .filter(|(_, feature)| !feature.name.is_empty());
        named
            .map(|(number, feature)| (fold(&feature.name), number))
            .collect()
    });
    futures_util::future::try_join(prepare_overlay(&stack, shown), names).await
}

pub fn plugin(app: &mut App) {
    let systems = (follow_stack, take_prepared).chain();
    app.init_resource::<Overlays>()
        .add_systems(Update, systems.in_set(GlobeSystems::Cull));
}

/// Prepares the overlays again when the stack changes. Each keeps its old state until the new one is ready.
fn follow_stack(
    mut overlays: ResMut<Overlays>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut commands: Commands,
) {
    let stack = globe.streamer.stack();
    if overlays
        .stack
        .as_ref()
        .is_some_and(|known| Arc::ptr_eq(known, stack))
    {
        return;
    }
    let has_same_ground = overlays
        .stack
        .replace(stack.clone())
        .is_some_and(|old| old.has_same_ground(stack));
    let mut before = std::mem::take(&mut overlays.all);
    for shown in stack.overlays() {
        let kept = before
            .extract_if(.., |own| Arc::ptr_eq(&own.shown.overlay, &shown.overlay))
            .next();
        let is_current = has_same_ground
            && kept
                .as_ref()
                .is_some_and(|own| own.shown.opacity == shown.opacity);
        let mut own = kept.unwrap_or_else(|| OverlayState {
            shown: shown.clone(),
            markers: None,
            flights: Vec::new(),
            names: SearchNames::new(),
            entities: Vec::new(),
            preparing: None,
        });
        if !is_current {
            own.preparing = Some(Task::start(&waker, prepare(stack.clone(), shown.clone())));
            own.shown = shown;
        }
        overlays.all.push(own);
    }
    for entity in before.into_iter().flat_map(|gone| gone.entities) {
        commands.entity(entity).despawn();
    }
}

fn take_prepared(
    mut overlays: ResMut<Overlays>,
    polyline_materials: Res<PolylineMaterials>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut pacing: ResMut<FramePacing>,
    mut notices: MessageWriter<Notice>,
    mut commands: Commands,
) {
    for own in overlays
        .all
        .iter_mut()
        .filter(|own| own.preparing.is_some())
    {
        pacing.keep_going();
        let (PreparedOverlay { markers, elevated }, names) =
            match Task::take_result(&mut own.preparing).map(Result::flatten) {
                Some(Ok(done)) => done,
                Some(Err(error)) => {
                    notices.write(Notice::error(error.advice()));
                    continue;
                }
                None => continue,
            };
        for entity in own.entities.drain(..) {
            commands.entity(entity).despawn();
        }
        for (mesh, kind) in [
            (elevated.solid, PolylineKind::SolidFaces),
            (elevated.sheer, PolylineKind::SheerFaces),
            (elevated.lines, PolylineKind::AirLines),
        ] {
            if let Some(mesh) = mesh.unless_empty() {
                own.entities.push(
                    commands
                        .spawn(polyline_materials.entity(mesh, kind, &mut meshes))
                        .id(),
                );
            }
        }
        own.markers = Some(markers);
        own.flights = elevated.paths;
        own.names = names;
    }
}
