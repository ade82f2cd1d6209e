//! The commands in `docs/jobs.md`, run as they are printed.

use std::{path::Path, process::Command};

use crate::finish;

const JOBS: &str = include_str!("../../docs/jobs.md");

/// Each fenced block's language and its text.
fn blocks(section: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced = section.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap())
}

/// Runs a job's `sh` blocks in a new folder. Each line of a `text` block must be in the output of the block before it.
fn run_job(heading: &str) -> tempfile::TempDir {
    let section = JOBS
        .split("\n## ")
        .find(|section| section.starts_with(heading))
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_horizon-globe"))
        .parent()
        .unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut output = None;
    for (language, text) in blocks(section) {
        if language == "sh" {
            let mut shell = Command::new("sh");
            shell
                .args(["-ec", text])
                .current_dir(&folder)
                .env("PATH", &path);
            let run = finish(shell.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY"));
            assert_eq!(run.status, 0, "{text}{}", run.stderr);
            output = Some(run.stdout);
            continue;
        }
        let printed = output.as_ref().unwrap();
        for line in text.lines() {
            assert!(printed.contains(line), "{line:?} is not in\n{printed}");
        }
    }
    assert!(output.is_some());
    folder
}

#[test]
fn a_radio_link() {
    let folder = run_job("Check a radio link");
    assert!(
        folder.path().join("link.csv").is_file() && folder.path().join("coverage.kmz").is_file()
    );
}

#[test]
fn a_huts_winter_sun() {
    assert!(
        run_job("Find a hut's winter sun")
            .path()
            .join("skyline.png")
            .is_file()
    );
}

#[test]
fn a_pass() {
    run_job("Catch a pass");
}

#[test]
fn a_city() {
    assert!(run_job("View a city").path().join("garmisch.png").is_file());
}

#[test]
fn a_movie_of_a_walk() {
    let folder = run_job("Make a movie of a walk");
    // Without ffmpeg, the frames are numbered images.
    assert!(
        ["walk.mp4", "walk-00024.png"]
            .iter()
            .any(|name| folder.path().join(name).is_file())
    );
}
