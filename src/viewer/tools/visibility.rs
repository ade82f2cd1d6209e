//! The window's sight line and viewshed tool. Its answers are computed in the background.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use bevy::prelude::*;

use crate::{
    analysis::{
        Sight, SightOptions, Station, USUAL_REFRACTION, Viewshed, ViewshedOptions, sight, viewshed,
    },
    geodesy::Geodetic,
    io::{LoadError, compute},
    layer::Stack,
    viewer::{
        Globe, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        render::viewshed::{self, ViewshedImage},
    },
};

/// Cells in a viewshed's radius: at rest, and while its observer is being dragged.
const CELLS_AT_REST: f64 = 500.0;
const CELLS_IN_DRAG: f64 = 110.0;
/// A viewshed may use 1/N of `--memory`, in addition to the tiles.
const MEMORY_SHARE: usize = 4;
const PERCENT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Line,
    Viewshed,
}

/// The tool's settings. Lengths are metres.
#[derive(Clone, PartialEq)]
pub struct ToolSettings {
    pub tool: Option<Tool>,
    /// The observer, and then the target of a line.
    pub places: Vec<Geodetic>,
    pub eye_height: f64,
    pub target_height: f64,
    pub radius: f64,
    pub refraction: f64,
    pub is_dragged: bool,
}

pub enum Answer {
    Line(Box<Sight>),
    Viewshed {
        viewshed: Arc<Viewshed>,
        visible_share: f64,
    },
}

/// An answer, and for a viewshed its image.
type ToolOutcome = Result<(Answer, Option<ViewshedImage>), LoadError>;

#[derive(Resource, Default)]
pub struct VisibilityTool {
    pub question: ToolSettings,
    pub answer: Option<Result<Answer, LoadError>>,
    asked: Option<(ToolSettings, Arc<Stack>)>,
    working: Option<Task<ToolOutcome>>,
    percent: Arc<AtomicUsize>,
}

impl Default for ToolSettings {
    fn default() -> Self {
        Self {
            tool: None,
            places: Vec::new(),
            eye_height: 2.0,
            target_height: 2.0,
            radius: ViewshedOptions::default().radius,
            refraction: USUAL_REFRACTION,
            is_dragged: false,
        }
    }
}

impl ToolSettings {
    /// Whether the tool takes the next click on the ground.
    pub fn awaits_click(&self) -> bool {
        match self.tool {
            Some(Tool::Line) => self.places.len() < 2,
            Some(Tool::Viewshed) => self.places.is_empty(),
            None => false,
        }
    }

    /// Starts a tool afresh, keeping the heights above the ground.
    pub fn start_tool(&mut self, tool: Option<Tool>) {
        self.tool = tool;
        self.places.clear();
    }

    fn station(&self, index: usize, above_ground: f64) -> Station {
        Station::new(self.places[index].lon, self.places[index].lat, above_ground)
    }

    async fn answer(
        self,
        stack: Arc<Stack>,
        memory: usize,
        percent: Arc<AtomicUsize>,
    ) -> ToolOutcome {
        let progress = |done: usize, total: usize| percent.store(done * PERCENT / total, Relaxed);
        let from = self.station(0, self.eye_height);
        if self.tool == Some(Tool::Line) {
            let options = SightOptions {
                refraction: self.refraction,
                memory,
            };
            let line = sight(
                &stack,
                from,
                self.station(1, self.target_height),
                options,
                &progress,
            )
            .await?;
            return Ok((Answer::Line(Box::new(line)), None));
        }
        let options = ViewshedOptions {
            radius: self.radius,
            resolution: Some(
                self.radius
                    / if self.is_dragged {
                        CELLS_IN_DRAG
                    } else {
                        CELLS_AT_REST
                    },
            ),
            target_height: self.target_height,
            refraction: self.refraction,
            memory,
        };
        let viewshed = Arc::new(viewshed(&stack, from, options, &progress).await?);
        let finish = move || {
            let image = ViewshedImage::of(&viewshed);
            (
                Answer::Viewshed {
                    visible_share: viewshed.visible_share(),
                    viewshed,
                },
                Some(image),
            )
        };
        compute(finish).await
    }
}

impl VisibilityTool {
    /// The share of the work that is done; `None` if there is no work.
    pub fn progress(&self) -> Option<f32> {
        self.working
            .as_ref()
            .map(|_| self.percent.load(Relaxed) as f32 / PERCENT as f32)
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<VisibilityTool>()
        .add_systems(Update, update_answer.in_set(GlobeSystems::Place));
}

fn update_answer(
    visibility_tool: ResMut<VisibilityTool>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
    mut viewshed_texture: viewshed::ViewshedParams,
) {
    let visibility_tool = visibility_tool.into_inner();
    let question = &visibility_tool.question;
    if question.tool.is_none() || question.awaits_click() {
        visibility_tool.working = None;
        visibility_tool.answer = None;
        if visibility_tool.asked.take().is_some() {
            viewshed_texture.show(None);
            pacing.keep_going();
        }
        return;
    }
    if let Some(outcome) = Task::take_result(&mut visibility_tool.working) {
        let (answer, image) = match outcome.flatten() {
            Ok((answer, image)) => (Ok(answer), image),
            Err(error) => (Err(error), None),
        };
        visibility_tool.answer = Some(answer);
        viewshed_texture.show(image);
    }
    let stack = globe.streamer.stack();
    let asked = visibility_tool.asked.as_ref();
    let is_asked = asked.is_some_and(|(asked, of)| asked == question && Arc::ptr_eq(of, stack));
    // Let a quick computation finish, or a steady drag would never get an answer.
    let is_worth_waiting =
        visibility_tool.working.is_some() && asked.is_some_and(|(asked, _)| asked.is_dragged);
    if !is_asked && !is_worth_waiting {
        let memory = globe.streamer.tileset_options.memory / MEMORY_SHARE;
        visibility_tool.percent = Arc::default();
        let work = question
            .clone()
            .answer(stack.clone(), memory, visibility_tool.percent.clone());
        visibility_tool.working = Some(Task::start(&waker, work));
        visibility_tool.asked = Some((question.clone(), stack.clone()));
    }
    if visibility_tool.working.is_some() {
        pacing.keep_going();
    }
}
