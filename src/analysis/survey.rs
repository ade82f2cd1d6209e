//! The public, blocking interface to heights, sight lines and viewsheds.

use std::{ops::Range, sync::Arc, time::SystemTime};

use super::{
    HorizonOptions, HorizonProfile, Observer, Pass, Sight, SightOptions, Sky, Spell, Station,
    SurveyError, Viewshed, ViewshedOptions, coverage, ground::require, horizon, model_height,
    sight, sky::seconds_of, spot_at, viewshed,
};
use crate::{
    io::{Client, ErrorKind, LoadError, runtime},
    layer::{Role, Stack, moving::MovingObjects, stack::stack_file},
    time::{DAY, Epochs},
};

pub const MAX_SUNSHINE_DAYS: f64 = 3660.0;
pub const MAX_PASS_DAYS: f64 = 30.0;

/// Layers of terrain and models, opened for heights, sight lines and viewsheds.
///
/// Each call loads the ground that it needs, works on all cores, and blocks until it is done. Ground that fails to
/// load is an error. Clones share what has been loaded.
#[derive(Clone)]
pub struct Survey {
    stack: Arc<Stack>,
    progress: Arc<dyn Fn(usize, usize) + Send + Sync>,
}

/// A message from the async work to the waiting thread.
enum Event<T> {
    Progress { done: usize, total: usize },
    Finished(Result<T, LoadError>),
}

/// Reports progress from the runtime.
type Reporter = Box<dyn Fn(usize, usize) + Send + Sync>;

/// Runs `work` on the runtime and blocks on a channel, which is safe inside another runtime. `on_progress` runs on
/// the calling thread, so it may block too.
fn wait_for<T, F>(
    work: impl FnOnce(Reporter) -> F,
    on_progress: &dyn Fn(usize, usize),
) -> Result<T, SurveyError>
where
    T: Send + 'static,
    F: Future<Output = Result<T, LoadError>> + Send + 'static,
{
    let (sender, events) = crossbeam_channel::unbounded();
    let reporting = sender.clone();
    let work = work(Box::new(move |done, total| {
        _ = reporting.send(Event::Progress { done, total })
    }));
    runtime().spawn(async move { sender.send(Event::Finished(work.await)).ok() });
    loop {
        match events.recv().map_err(|_| LoadError::crashed())? {
            Event::Progress { done, total } => on_progress(done, total),
            Event::Finished(outcome) => return Ok(outcome?),
        }
    }
}

impl Survey {
    /// Opens layers over the built-in Earth, lowest first. Each is what `--terrain` takes; there may be none.
    pub fn open(terrain: &[&str]) -> Result<Self, SurveyError> {
        let empty = Stack::embedded(Arc::new(Client::with_default_cache()));
        Self::of(Arc::new(empty)).with_layers(terrain, Role::Terrain)
    }

    /// Adds models, which block sight lines and viewsheds. Each is what `--model` takes.
    pub fn with_models(self, models: &[&str]) -> Result<Self, SurveyError> {
        self.with_layers(models, Role::Model)
    }

    fn with_layers(self, sources: &[&str], role: Role) -> Result<Self, SurveyError> {
        let mut specs = Vec::new();
        for source in sources {
            specs.extend(stack_file::layers_named(source, Some(role))?);
        }
        let client = self.stack.client().clone();
        let added = wait_for(
            |_| async { Ok(Stack::open(client, specs).await) },
            &|_, _| {},
        )?;
        for entry in &added.entries {
            entry.sources.as_ref().map_err(LoadError::clone)?;
        }
        let entries = self
            .stack
            .entries
            .iter()
            .chain(&added.entries)
            .cloned()
            .collect();
        Ok(Self {
            stack: Arc::new(Stack::of(self.stack.client().clone(), entries)),
            ..self
        })
    }

    pub(crate) fn of(stack: Arc<Stack>) -> Self {
        Self {
            stack,
            progress: Arc::new(|_, _| {}),
        }
    }

    /// Calls `report` with the number of finished steps and the total, on the thread that started the measurement.
    /// `report` may call the survey.
    #[must_use]
    pub fn with_progress(self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self {
            progress: Arc::new(report),
            ..self
        }
    }

    /// The ground's metres above the ellipsoid, from the finest data there is.
    pub fn height(&self, lon: f64, lat: f64) -> Result<f64, SurveyError> {
        Station::new(lon, lat, 0.0)
            .validate()
            .map_err(LoadError::from)?;
        let stack = self.stack.clone();
        let work = |_| async move { Ok(spot_at(&stack, lon, lat).await?.height.into()) };
        wait_for(work, &*self.progress)
    }

    /// The topmost model surface's metres above the ellipsoid, at full detail; `None` where there is no model.
    pub fn model_height(&self, lon: f64, lat: f64) -> Result<Option<f64>, SurveyError> {
        Station::new(lon, lat, 0.0)
            .validate()
            .map_err(LoadError::from)?;
        let stack = self.stack.clone();
        wait_for(
            |_| async move { model_height(&stack, lon, lat).await },
            &*self.progress,
        )
    }

    /// Whether `to` can be seen from `from`. They may be up to 1500 km apart.
    pub fn sight(
        &self,
        from: Station,
        to: Station,
        options: SightOptions,
    ) -> Result<Sight, SurveyError> {
        let stack = self.stack.clone();
        let work =
            |report: Reporter| async move { sight(&stack, from, to, options, &*report).await };
        wait_for(work, &*self.progress)
    }

    /// What can be seen from `from`. It may have up to 100 million cells.
    pub fn viewshed(
        &self,
        from: Station,
        options: ViewshedOptions,
    ) -> Result<Viewshed, SurveyError> {
        let stack = self.stack.clone();
        let work =
            |report: Reporter| async move { viewshed(&stack, from, options, &*report).await };
        wait_for(work, &*self.progress)
    }

    /// How many of some observers see each place; see [`Viewshed::count_at`]. There may be up to 254.
    pub fn coverage(
        &self,
        from: &[Station],
        options: ViewshedOptions,
    ) -> Result<Viewshed, SurveyError> {
        let stack = self.stack.clone();
        let observers: Vec<_> = from
            .iter()
            .zip(1..)
            .map(|(station, number)| Observer::numbered(*station, number))
            .collect();
        let work =
            |report: Reporter| async move { coverage(&stack, &observers, options, &*report).await };
        wait_for(work, &*self.progress)
    }

    /// The skyline all round `from`.
    pub fn horizon(
        &self,
        from: Station,
        options: HorizonOptions,
    ) -> Result<HorizonProfile, SurveyError> {
        let stack = self.stack.clone();
        let work = |report: Reporter| async move { horizon(&stack, from, options, &*report).await };
        wait_for(work, &*self.progress)
    }

    /// The times at which any of the sun's disc is over the skyline. `during` may be up to ten years long.
    pub fn sunshine(
        &self,
        from: Station,
        during: Range<SystemTime>,
        options: HorizonOptions,
    ) -> Result<Vec<Spell>, SurveyError> {
        let times = checked_times(during, MAX_SUNSHINE_DAYS)?;
        Ok(Sky::new(&self.horizon(from, options)?).sunshine(&times))
    }

    /// The times at which satellites are over the skyline, in order of rising. `orbits` is a file or a URL of elements, or
    /// `satellites:GROUP`. `during` may be up to 30 days long. It is an error if all the elements are more than 14 days
    /// from its start.
    pub fn passes(
        &self,
        from: Station,
        orbits: &str,
        during: Range<SystemTime>,
        options: HorizonOptions,
    ) -> Result<Vec<Pass>, SurveyError> {
        let times = checked_times(during, MAX_PASS_DAYS)?;
        let layers = Self::of(Arc::new(Stack::embedded(self.stack.client().clone())))
            .with_layers(&[orbits], Role::Overlay)?;
        let objects = satellites_of(&layers.stack)?;
        if objects
            .satellites
            .iter()
            .all(|satellite| satellite.is_stale_at(times.start))
        {
            let warning = Epochs::of(&objects.satellites)
                .warning_at(times.start)
                .unwrap_or_default();
            return Err(LoadError::new(ErrorKind::InvalidInput, warning).into());
        }
        Ok(Sky::new(&self.horizon(from, options)?).passes(&objects.satellites, &times))
    }
}

fn checked_times(during: Range<SystemTime>, max_days: f64) -> Result<Range<f64>, LoadError> {
    let times = seconds_of(during.start)..seconds_of(during.end);
    require(
        "the number of days",
        (times.end - times.start) / DAY,
        0.0..=max_days,
    )?;
    require(
        "the year",
        1970.0 + times.start / DAY / 365.25,
        1900.0..=2200.0,
    )?;
    Ok(times)
}

/// The satellites of a stack's topmost layer that has some.
pub fn satellites_of(stack: &Stack) -> Result<Arc<MovingObjects>, LoadError> {
    let objects = stack
        .moving()
        .into_iter()
        .rfind(|objects| !objects.satellites.is_empty());
    objects.ok_or_else(|| {
        LoadError::new(
            ErrorKind::InvalidInput,
            "that layer has no satellites; give TLE, OMM, satellites or satellites:GROUP",
        )
    })
}
