//! The points, paths and areas that the user draws. Each is measured in the background.

use std::sync::Arc;

use bevy::{math::DVec2, prelude::*};

use crate::{
    analysis::{Measurement, Sketch, SketchKind},
    format::vector::write::OutputFeature,
    io::LoadError,
    layer::Stack,
    viewer::{
        Globe, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
    },
};

/// On the globe, a line follows the ground at about this many points.
const OUTLINE_POINTS: f64 = 200.0;

pub struct Drawing {
    pub number: u32,
    pub name: String,
    pub sketch: Sketch,
    /// The line to draw, in longitudes and latitudes.
    pub outline: Vec<DVec2>,
    /// `None` while it is being measured.
    pub measurement: Option<Result<Measurement, LoadError>>,
    measured: Option<(Sketch, Arc<Stack>)>,
    measuring: Option<Task<Result<Measurement, LoadError>>>,
}

#[derive(Resource, Default)]
pub struct Drawings {
    pub all: Vec<Drawing>,
    /// Whether a click on the ground adds a corner to the one whose card is open.
    pub is_adding: bool,
    /// The number of that one.
    open: Option<u32>,
    started: u32,
    /// The names and shapes that were last saved.
    saved: Vec<(String, Sketch)>,
}

pub fn name_of(kind: SketchKind) -> &'static str {
    match kind {
        SketchKind::Point => "Point",
        SketchKind::Path => "Path",
        SketchKind::Area => "Area",
    }
}

impl Drawing {
    fn update(&mut self, stack: &Arc<Stack>, waker: &RedrawWaker) {
        if let Some(outcome) = Task::take_result(&mut self.measuring) {
            self.measurement = Some(outcome.flatten());
        }
        let measured = self.measured.as_ref();
        if measured.is_some_and(|(sketch, of)| *sketch == self.sketch && Arc::ptr_eq(of, stack)) {
            return;
        }
        self.outline = self
            .sketch
            .outline((self.sketch.length() / OUTLINE_POINTS).max(1.0));
        self.measured = Some((self.sketch.clone(), stack.clone()));
        self.measurement = None;
        let (sketch, stack) = (self.sketch.clone(), stack.clone());
        let start = || Task::start(waker, async move { Measurement::of(&stack, &sketch).await });
        self.measuring = self.sketch.is_complete().then(start);
    }
}

impl Drawings {
    /// The one whose card is open.
    pub fn current(&self) -> Option<&Drawing> {
        self.all
            .iter()
            .find(|drawing| Some(drawing.number) == self.open)
    }

    pub fn current_mut(&mut self) -> Option<&mut Drawing> {
        self.all
            .iter_mut()
            .find(|drawing| Some(drawing.number) == self.open)
    }

    /// Opens a card, or with `None` closes it. A drawing with too few corners is dropped.
    pub fn open(&mut self, number: Option<u32>) {
        self.is_adding &= number == self.open;
        self.open = number;
        self.all
            .retain(|drawing| drawing.sketch.is_complete() || Some(drawing.number) == number);
    }

    pub fn remove(&mut self, number: u32) {
        self.all.retain(|drawing| drawing.number != number);
        self.is_adding &= self.current().is_some();
    }

    pub fn start(&mut self, kind: SketchKind) {
        self.open(None);
        self.started += 1;
        self.open = Some(self.started);
        self.is_adding = true;
        self.all.push(Drawing {
            number: self.started,
            name: format!("{} {}", name_of(kind), self.started),
            sketch: Sketch {
                kind,
                corners: Vec::new(),
            },
            outline: Vec::new(),
            measurement: None,
            measured: None,
            measuring: None,
        });
    }

    pub fn add_corner(&mut self, place: DVec2) {
        if let Some(drawing) = self.current_mut() {
            drawing.sketch.corners.push(place);
            self.is_adding = drawing.sketch.kind != SketchKind::Point;
        }
    }

    fn complete(&self) -> impl Iterator<Item = &Drawing> {
        self.all
            .iter()
            .filter(|drawing| drawing.sketch.is_complete())
    }

    /// Whether any has been drawn, changed or renamed since they were last saved.
    pub fn has_unsaved(&self) -> bool {
        let is_saved = |drawing: &Drawing| {
            self.saved
                .iter()
                .any(|(name, sketch)| *name == drawing.name && *sketch == drawing.sketch)
        };
        !self.complete().all(is_saved)
    }

    pub fn features(&self) -> Vec<OutputFeature> {
        self.complete()
            .map(|drawing| drawing.sketch.to_feature(&drawing.name))
            .collect()
    }

    pub fn mark_saved(&mut self) {
        self.saved = self
            .complete()
            .map(|drawing| (drawing.name.clone(), drawing.sketch.clone()))
            .collect();
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Drawings>()
        .add_systems(Update, measure.in_set(GlobeSystems::Place));
}

fn measure(
    mut drawings: ResMut<Drawings>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
) {
    for drawing in &mut drawings.all {
        if drawing.measuring.is_some() {
            pacing.keep_going();
        }
        drawing.update(globe.streamer.stack(), &waker);
    }
}
