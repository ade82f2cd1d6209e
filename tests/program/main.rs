//! The built program and the plugin, used as users use them.
#![allow(clippy::unwrap_used, reason = "a test's helpers may panic")]

mod check;
mod commands;
#[path = "../support/files.rs"]
mod files;
#[cfg(feature = "viewer")]
#[path = "../support/headless.rs"]
mod headless;
mod layering;
mod layers;
#[cfg(all(feature = "viewer", unix))]
mod manual;
#[path = "../support/models.rs"]
mod model_files;
mod models;
mod outputs;
#[cfg(feature = "viewer")]
mod plugin;
mod released;
#[cfg(feature = "viewer")]
mod rendering;
#[path = "../support/server.rs"]
mod server;
mod sight;
mod sky;
mod survey_errors;
#[path = "../support/tiff.rs"]
mod tiff;
#[cfg(all(feature = "viewer", target_os = "linux"))]
mod window;

use std::process::Command;

use serde_json::Value;

struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

/// The program, with no display. `words` are split at spaces; `more` are taken as they are.
fn program(words: &str, more: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_horizon-globe"));
    command
        .args(words.split_whitespace())
        .args(more)
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY");
    command
}

fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!stderr.contains("panicked"), "{stderr}");
    Run {
        status: output.status.code().unwrap(),
        stdout,
        stderr,
    }
}

fn run(words: &str, more: &[&str]) -> Run {
    finish(&mut program(words, more))
}

impl Run {
    #[track_caller]
    fn json(&self, status: i32) -> Value {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    fn assert_fails(&self, status: i32, cause: &str) {
        assert!(
            self.status == status && self.stderr.contains(cause),
            "{}: {}",
            self.status,
            self.stderr
        );
    }
}

fn hills(lon: f64, lat: f64) -> f64 {
    1500.0 + 1400.0 * (lon.to_radians() * 516.0).sin() * (lat * 7.0).cos()
}
