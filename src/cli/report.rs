//! Results on stdout, progress on stderr.

use std::{
    fmt::Display,
    io::{ErrorKind, Write},
    path::Path,
    process::ExitCode,
    sync::mpsc::{self, RecvTimeoutError},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::CommandError;
use crate::{analysis::Provenance, io::output::print_to_stderr, layer};

pub type Outcome = Result<ExitCode, CommandError>;

/// Prints a result. A closed pipe, as with `head`, is not an error.
pub fn print(text: &str) -> Outcome {
    match writeln!(std::io::stdout().lock(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(CommandError::Stdout(cause)),
        _ => Ok(ExitCode::SUCCESS),
    }
}

pub fn note(message: impl Display) {
    print_to_stderr(format_args!("note: {message}"));
}

pub fn warn(message: impl Display) {
    print_to_stderr(format_args!("warning: {message}"));
}

/// Says how many satellites have no position.
pub fn unplaced(count: usize) {
    if count > 0 {
        note(format!(
            "{count} satellites are left out: they have decayed, or their elements are years from this time"
        ));
    }
}

pub fn error(message: impl Display) {
    print_to_stderr(format_args!("error: {message}"));
}

pub fn wrong_usage(message: impl Display) -> Outcome {
    error(message);
    Ok(ExitCode::from(2))
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    print(&serde_json::to_string(value).map_err(|cause| CommandError::Stdout(cause.into()))?)
}

const SHARE_BAR: &str = "{msg} {bar:40} {percent}%, {elapsed}";

/// Shown only on a terminal, and cleared when dropped.
fn progress(template: &str, message: &'static str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(0)
        .with_style(style)
        .with_message(message)
        .with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}

pub fn progress_bar(message: &'static str) -> ProgressBar {
    progress("{msg} {bar:40} {pos}/{len} tiles, {elapsed}", message)
}

/// Runs `work`, while another thread passes the layers' progress to `show`.
pub fn following_layers<T>(
    show: impl Fn(Option<(&'static str, f32)>) + Send,
    work: impl FnOnce() -> T,
) -> T {
    const BETWEEN_UPDATES: Duration = Duration::from_millis(100);
    std::thread::scope(|scope| {
        let (_working, finishing) = mpsc::channel::<()>();
        scope.spawn(move || {
            while finishing.recv_timeout(BETWEEN_UPDATES) == Err(RecvTimeoutError::Timeout) {
                show(layer::progress::current());
            }
        });
        work()
    })
}

pub fn spinner(message: &'static str) -> ProgressBar {
    progress("{msg} {spinner} {elapsed}", message)
}

/// Runs `work` behind a spinner, which becomes a bar once a layer reports progress.
pub fn while_opening<T>(work: impl FnOnce() -> T) -> T {
    const PERCENT: f32 = 100.0;
    let bar = spinner("Opening");
    let show = |work: Option<(&'static str, f32)>| {
        if let (Some((name, share)), Ok(style)) = (work, ProgressStyle::with_template(SHARE_BAR)) {
            bar.set_style(style);
            bar.set_message(name);
            bar.set_length(PERCENT as u64);
            bar.set_position((share * PERCENT) as u64);
        }
    };
    following_layers(show, work)
}

/// Rounds metres, which hides the noise of widening an `f32`.
pub fn millimetres(metres: f64) -> f64 {
    (metres * 1000.0).round() / 1000.0 + 0.0
}

/// The layers that an answer used. The keys are public: scripts depend on them.
#[derive(serde::Serialize)]
pub struct ProvenanceJson {
    layers: Vec<serde_json::Value>,
    warning: Option<String>,
}

impl ProvenanceJson {
    /// Builds the JSON fields, and prints the warning to stderr.
    pub fn report(provenance: &Provenance, warning: Option<String>) -> Self {
        warning.iter().for_each(warn);
        Self::new(provenance, warning)
    }

    pub fn new(provenance: &Provenance, warning: Option<String>) -> Self {
        let layers = provenance.layers.iter().map(|used| {
            let resolution = millimetres(used.resolution);
            serde_json::json!({"layer": used.layer, "resolution": resolution, "share": used.share})
        });
        Self {
            layers: layers.collect(),
            warning,
        }
    }
}

pub fn is_an_input(out: &Path) -> Outcome {
    wrong_usage(format!(
        "{} is one of the layers; give another file to write",
        out.display()
    ))
}

/// Shows a percentage bar, and returns the callback that updates it.
pub fn share_bar(message: &'static str) -> impl Fn(usize, usize) + Sync {
    let bar = progress(SHARE_BAR, message);
    move |done, total| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    }
}

/// Fails early if the output's folder is missing, before any long work.
pub fn require_folder_of(file: &Path) -> Result<(), CommandError> {
    let folder = file
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    match folder.filter(|folder| !folder.is_dir()) {
        Some(folder) => Err(CommandError::NoFolder {
            file: file.into(),
            folder: folder.into(),
        }),
        None => Ok(()),
    }
}
