//! The command line.
//!
//! `command` and `arguments` parse the flags, `layers` opens the stack that they name, and each command has its own file. Commands
//! print through `report`, and fail with a [`CommandError`].

mod arguments;

mod check;
mod command;
mod compare;
mod draw;
mod error;
mod height;
mod horizon;
mod inspect;
mod inspect_model;
mod layers;
#[cfg(feature = "viewer")]
mod movie_file;
mod passes;
#[cfg(feature = "viewer")]
mod record;
mod report;
mod session;
mod sight;
mod sky;
mod stats;
mod sun;
mod viewshed;

use std::process::ExitCode;

use clap::CommandFactory;

use command::{Arguments, Command};
use error::{ArgumentError, CommandError};
use report::Outcome;

/// Runs the `horizon-globe` program on this process's arguments.
///
/// The exit status is 0 when done, 1 when failed and 2 for wrong usage.
pub fn run_command_line() -> ExitCode {
    let arguments = Arguments::read();
    let outcome = match arguments.command {
        None => draw::window(&arguments.scene),
        Some(Command::Stats {
            scene,
            json,
            tiles,
            labels,
            objects,
        }) => stats::run(
            &scene,
            json,
            stats::Lists {
                tiles,
                labels,
                objects,
            },
        ),
        Some(Command::Screenshot {
            out,
            scene,
            no_credits,
        }) => draw::screenshot(&out, &scene, !no_credits),
        Some(Command::Compare { scene, tour, csv }) => compare::run(&scene, tour, csv),
        Some(Command::Inspect {
            file,
            json,
            encoding,
        }) => inspect::run(&file, json, encoding),
        Some(Command::Height(options)) => height::run(&options),
        Some(Command::Sight(options)) => sight::run(&options),
        Some(Command::Viewshed(options)) => viewshed::run(&options),
        Some(Command::Horizon(options)) => horizon::run(&options),
        Some(Command::Sun(options)) => sun::run(&options),
        Some(Command::Passes(options)) => passes::run(&options),
        #[cfg(feature = "viewer")]
        Some(Command::Record(options)) => record::run(&options),
        #[cfg(not(feature = "viewer"))]
        Some(Command::Record(_)) => Err(CommandError::NoViewer),
        Some(Command::Check(options)) => check::run(&options),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                "horizon-globe",
                &mut script,
            );
            report::print(&String::from_utf8_lossy(&script))
        }
    };
    outcome.unwrap_or_else(|error| {
        report::error(error);
        ExitCode::FAILURE
    })
}
