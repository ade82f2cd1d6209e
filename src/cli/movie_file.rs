//! Writes a movie's frames through `ffmpeg`, or as numbered PNG files.

use std::{
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use image::RgbImage;
use tempfile::TempPath;

use super::{CommandError, report};
use crate::{io::output::write_file, viewer::save_image};

/// Players need even sides.
const EVEN_SIDES: &str = "pad=ceil(iw/2)*2:ceil(ih/2)*2";
const OWN_PALETTE: &str =
    "split[a][b];[a]palettegen=stats_mode=diff[p];[b][p]paletteuse=dither=bayer:bayer_scale=4";

pub struct MovieFile {
    out: PathBuf,
    encoder: Option<Encoder>,
    frames: usize,
}

/// `ffmpeg`, writing a draft. The movie replaces the old file only once it is whole.
struct Encoder {
    process: Child,
    draft: TempPath,
    log: std::fs::File,
}

fn encoding_options(ending: &str) -> Option<&'static [&'static str]> {
    Some(match ending {
        "mp4" => &[
            "-vf",
            EVEN_SIDES,
            "-pix_fmt",
            "yuv420p",
            "-crf",
            "18",
            "-movflags",
            "+faststart",
            "-f",
            "mp4",
        ],
        "webm" => &[
            "-vf", EVEN_SIDES, "-pix_fmt", "yuv420p", "-crf", "28", "-b:v", "0", "-f", "webm",
        ],
        "gif" => &["-filter_complex", OWN_PALETTE, "-f", "gif"],
        _ => return None,
    })
}

impl Encoder {
    fn start(options: &[&str], [width, height]: [u32; 2], fps: u32) -> io::Result<Self> {
        let draft = tempfile::NamedTempFile::new()?.into_temp_path();
        let log = tempfile::tempfile()?;
        let process = Command::new("ffmpeg")
            .args([
                "-loglevel",
                "error",
                "-y",
                "-f",
                "rawvideo",
                "-pix_fmt",
                "rgb24",
            ])
            .args([
                "-video_size",
                &format!("{width}x{height}"),
                "-framerate",
                &fps.to_string(),
                "-i",
                "-",
            ])
            .args(options)
            .arg(&draft)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(log.try_clone()?)
            .spawn()?;
        Ok(Self {
            process,
            draft,
            log,
        })
    }

    /// Waits for `ffmpeg` to end. If it failed, the error has its last message.
    fn wait(&mut self) -> io::Result<()> {
        drop(self.process.stdin.take());
        if self.process.wait()?.success() {
            return Ok(());
        }
        let mut messages = String::new();
        self.log.rewind()?;
        self.log.read_to_string(&mut messages)?;
        Err(io::Error::other(format!(
            "ffmpeg failed: {}",
            messages.lines().last().unwrap_or("it gave no cause")
        )))
    }

    fn add(&mut self, frame: &RgbImage) -> io::Result<()> {
        let written = self
            .process
            .stdin
            .iter_mut()
            .try_for_each(|input| input.write_all(frame));
        written.or_else(|cause| self.wait().and(Err(cause)))
    }
}

impl MovieFile {
    pub fn create(out: &Path, size: [u32; 2], fps: u32) -> Result<Self, CommandError> {
        let mut movie = Self {
            out: out.into(),
            encoder: None,
            frames: 0,
        };
        let ending = out
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_ascii_lowercase();
        match encoding_options(&ending).map(|options| Encoder::start(options, size, fps)) {
            Some(Err(cause)) if cause.kind() == io::ErrorKind::NotFound => {
                let first = movie.frame_path(1);
                report::note(format!(
                    "ffmpeg is not installed, so the frames are written as numbered images, from {}",
                    first.display()
                ));
            }
            started => movie.encoder = started.transpose().map_err(|cause| movie.failure(cause))?,
        }
        Ok(movie)
    }

    fn failure(&self, cause: io::Error) -> CommandError {
        CommandError::Write {
            file: self.out.clone(),
            cause,
        }
    }

    fn frame_path(&self, number: usize) -> PathBuf {
        let stem = self.out.file_stem().unwrap_or_default().to_string_lossy();
        self.out.with_file_name(format!("{stem}-{number:05}.png"))
    }

    /// The files that it will write.
    pub fn paths(&self, frames: usize) -> Vec<PathBuf> {
        match self.encoder {
            Some(_) => vec![self.out.clone()],
            None => (1..=frames).map(|number| self.frame_path(number)).collect(),
        }
    }

    pub fn add(&mut self, frame: &RgbImage) -> Result<(), CommandError> {
        self.frames += 1;
        match &mut self.encoder {
            Some(encoder) => encoder.add(frame).map_err(|cause| self.failure(cause)),
            None => Ok(save_image(frame, &self.frame_path(self.frames))?),
        }
    }

    pub fn finish(mut self) -> Result<(), CommandError> {
        let Some(mut encoder) = self.encoder.take() else {
            return Ok(());
        };
        let movie = encoder.wait().and_then(|()| std::fs::read(&encoder.draft));
        movie
            .and_then(|bytes| write_file(&self.out, &bytes))
            .map_err(|cause| self.failure(cause))
    }
}
