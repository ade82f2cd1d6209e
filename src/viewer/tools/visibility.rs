//! The window's sight lines and viewsheds. Their answers are computed in the background.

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
        render::viewshed::{MAX_VIEWSHEDS, ViewshedImage, ViewshedParams},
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

/// Lengths are metres.
#[derive(Clone, Copy, PartialEq)]
pub struct ToolSettings {
    pub eye_height: f64,
    pub target_height: f64,
    pub radius: f64,
    pub refraction: f64,
    pub azimuth: Option<[f64; 2]>,
}

/// All that an answer depends on, besides the layers.
#[derive(Clone, PartialEq)]
pub struct Question {
    pub tool: Tool,
    /// The observer, and then the target of a line.
    pub places: Vec<Geodetic>,
    pub settings: ToolSettings,
    pub is_dragged: bool,
}

pub enum Answer {
    Line(Box<Sight>),
    Viewshed {
        viewshed: Arc<Viewshed>,
        visible_share: f64,
        visible_area: f64,
    },
}

/// An answer, and for a viewshed its image.
type ToolOutcome = Result<(Answer, Option<ViewshedImage>), LoadError>;

/// One sight line or viewshed.
pub struct Analysis {
    pub number: u32,
    pub question: Question,
    /// In megahertz. A line's answer holds its Fresnel zone for every frequency.
    pub frequency: Option<f64>,
    pub answer: Option<Result<Answer, LoadError>>,
    /// A viewshed's place in the texture.
    slot: Option<usize>,
    asked: Option<(Question, Arc<Stack>)>,
    working: Option<Task<ToolOutcome>>,
    percent: Arc<AtomicUsize>,
}

#[derive(Resource, Default)]
pub struct VisibilityTool {
    pub all: Vec<Analysis>,
    /// The number of the one whose card is open.
    open: Option<u32>,
    started: u32,
}

#[derive(Debug, thiserror::Error)]
#[error("{MAX_VIEWSHEDS} viewsheds can be shown at once. Remove one under Sight")]
pub struct TooManyViewsheds;

impl Default for ToolSettings {
    fn default() -> Self {
        Self {
            eye_height: 2.0,
            target_height: 2.0,
            radius: ViewshedOptions::default().radius,
            refraction: USUAL_REFRACTION,
            azimuth: None,
        }
    }
}

impl Tool {
    /// How many places it needs.
    pub fn place_count(self) -> usize {
        match self {
            Self::Line => 2,
            Self::Viewshed => 1,
        }
    }
}

impl Question {
    pub fn is_complete(&self) -> bool {
        self.places.len() == self.tool.place_count()
    }

    /// The observer, and then the target of a line.
    pub fn stations(&self) -> Vec<Station> {
        let heights = [self.settings.eye_height, self.settings.target_height];
        let placed = self.places.iter().zip(heights);
        placed
            .map(|(place, height)| Station::new(place.lon, place.lat, height))
            .collect()
    }

    /// The side of a viewshed's cell, in metres.
    pub fn resolution(&self) -> f64 {
        self.settings.radius
            / if self.is_dragged {
                CELLS_IN_DRAG
            } else {
                CELLS_AT_REST
            }
    }

    async fn answer(
        self,
        stack: Arc<Stack>,
        memory: usize,
        percent: Arc<AtomicUsize>,
    ) -> ToolOutcome {
        let progress = |done: usize, total: usize| percent.store(done * PERCENT / total, Relaxed);
        let ToolSettings {
            target_height,
            radius,
            refraction,
            azimuth,
            ..
        } = self.settings;
        let stations = self.stations();
        if let [from, to] = stations[..] {
            let line = sight(
                &stack,
                from,
                to,
                SightOptions { refraction, memory },
                &progress,
            )
            .await?;
            return Ok((Answer::Line(Box::new(line)), None));
        }
        let options = ViewshedOptions {
            radius,
            resolution: Some(self.resolution()),
            target_height,
            azimuth,
            elevation: None,
            refraction,
            memory,
        };
        let viewshed = Arc::new(viewshed(&stack, stations[0], options, &progress).await?);
        let finish = move || {
            let image = ViewshedImage::of(&viewshed);
            let answer = Answer::Viewshed {
                visible_share: viewshed.visible_share(),
                visible_area: viewshed.visible_area(),
                viewshed,
            };
            (answer, Some(image))
        };
        compute(finish).await
    }
}

impl Analysis {
    pub fn title(&self) -> String {
        match self.question.tool {
            Tool::Line => format!("Sight line {}", self.number),
            Tool::Viewshed => format!("Viewshed {}", self.number),
        }
    }

    /// The share of the work that is done; `None` if there is no work.
    pub fn progress(&self) -> Option<f32> {
        self.working
            .as_ref()
            .map(|_| self.percent.load(Relaxed) as f32 / PERCENT as f32)
    }

    fn take_outcome(&mut self, texture: &mut ViewshedParams) {
        let Some(outcome) = Task::take_result(&mut self.working) else {
            return;
        };
        let (answer, image) = match outcome.flatten() {
            Ok((answer, image)) => (Ok(answer), image),
            Err(error) => (Err(error), None),
        };
        self.answer = Some(answer);
        if let Some(slot) = self.slot {
            texture.show(slot, image);
        }
    }

    /// Starts the work again if the question or the layers have changed.
    fn ask(&mut self, globe: &Globe, waker: &RedrawWaker) {
        let stack = globe.streamer.stack();
        let asked = self.asked.as_ref();
        let is_asked =
            asked.is_some_and(|(asked, of)| *asked == self.question && Arc::ptr_eq(of, stack));
        // Let a quick computation finish, or a steady drag would never get an answer.
        let is_worth_waiting =
            self.working.is_some() && asked.is_some_and(|(asked, _)| asked.is_dragged);
        if is_asked || is_worth_waiting || !self.question.is_complete() {
            return;
        }
        let memory = globe.streamer.tileset_options.memory / MEMORY_SHARE;
        self.percent = Arc::default();
        let work = self
            .question
            .clone()
            .answer(stack.clone(), memory, self.percent.clone());
        self.working = Some(Task::start(waker, work));
        self.asked = Some((self.question.clone(), stack.clone()));
    }
}

impl VisibilityTool {
    /// The one whose card is open.
    pub fn current(&self) -> Option<&Analysis> {
        self.all
            .iter()
            .find(|analysis| Some(analysis.number) == self.open)
    }

    pub fn current_mut(&mut self) -> Option<&mut Analysis> {
        self.all
            .iter_mut()
            .find(|analysis| Some(analysis.number) == self.open)
    }

    /// The question that takes the next click on the ground.
    pub fn awaiting_click(&mut self) -> Option<&mut Question> {
        let question = &mut self.current_mut()?.question;
        (!question.is_complete()).then_some(question)
    }

    /// Opens a card, or with `None` closes it. One that was never finished is dropped.
    pub fn open(&mut self, number: Option<u32>) {
        self.open = number;
        self.all
            .retain(|analysis| analysis.question.is_complete() || Some(analysis.number) == number);
    }

    pub fn remove(&mut self, number: u32) {
        self.all.retain(|analysis| analysis.number != number);
    }

    fn uses_slot(&self, slot: usize) -> bool {
        self.all.iter().any(|analysis| analysis.slot == Some(slot))
    }

    /// Adds a sight line or a viewshed, with the settings of the last one.
    pub fn start(
        &mut self,
        tool: Tool,
        first_place: Option<Geodetic>,
    ) -> Result<(), TooManyViewsheds> {
        let last = self.current().or(self.all.last());
        let settings = last
            .map(|analysis| analysis.question.settings)
            .unwrap_or_default();
        let frequency = last.and_then(|analysis| analysis.frequency);
        self.open(None);
        let slot = match tool {
            Tool::Line => None,
            Tool::Viewshed => Some(
                (0..MAX_VIEWSHEDS)
                    .find(|slot| !self.uses_slot(*slot))
                    .ok_or(TooManyViewsheds)?,
            ),
        };
        self.started += 1;
        self.open = Some(self.started);
        self.all.push(Analysis {
            number: self.started,
            question: Question {
                tool,
                places: first_place.into_iter().collect(),
                settings,
                is_dragged: false,
            },
            frequency,
            answer: None,
            slot,
            asked: None,
            working: None,
            percent: Arc::default(),
        });
        Ok(())
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<VisibilityTool>()
        .add_systems(Update, update_answers.in_set(GlobeSystems::Place));
}

fn update_answers(
    mut tool: ResMut<VisibilityTool>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
    mut texture: ViewshedParams,
) {
    for slot in 0..MAX_VIEWSHEDS {
        let is_answered =
            |analysis: &Analysis| analysis.slot == Some(slot) && analysis.answer.is_some();
        if texture.is_showing(slot) && !tool.all.iter().any(is_answered) {
            texture.show(slot, None);
            pacing.keep_going();
        }
    }
    for analysis in &mut tool.all {
        if analysis.working.is_some() {
            pacing.keep_going();
        }
        analysis.take_outcome(&mut texture);
        analysis.ask(&globe, &waker);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLACE: Option<Geodetic> = Some(Geodetic::new(11.0, 47.0, 0.0));

    #[test]
    fn finished_ones_stay_and_a_removed_viewshed_frees_its_slot() {
        let mut tool = VisibilityTool::default();
        tool.start(Tool::Line, PLACE).unwrap();
        tool.awaiting_click().unwrap().places.extend(PLACE);
        // This line never gets its second place.
        tool.start(Tool::Line, PLACE).unwrap();
        for _ in 0..MAX_VIEWSHEDS {
            tool.start(Tool::Viewshed, PLACE).unwrap();
        }
        assert!(tool.start(Tool::Viewshed, PLACE).is_err());
        tool.remove(4);
        tool.start(Tool::Viewshed, PLACE).unwrap();
        let kept: Vec<_> = tool
            .all
            .iter()
            .map(|analysis| (analysis.number, analysis.slot))
            .collect();
        assert_eq!(
            kept,
            [
                (1, None),
                (3, Some(0)),
                (5, Some(2)),
                (6, Some(3)),
                (7, Some(1))
            ]
        );
    }
}
