//! From flags to a settled view.

use std::sync::Arc;

use super::{arguments::Scene, report};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose},
    io::{
        Client,
        cache::{self, Cache},
    },
    navigation::opening_pose,
    quadtree::{Criteria, Settled, Streamer, runtime},
    source::presets,
    terrain::{Layers, Sources},
};

const HEADLESS_SIZE: [u32; 2] = [1920, 1080];

impl Scene {
    pub fn client(&self) -> Arc<Client> {
        let folder = self
            .cache_dir
            .clone()
            .or_else(cache::default_folder)
            .filter(|_| !self.no_cache);
        Arc::new(Client::new(folder.map(|folder| {
            Cache::new(&folder, u64::from(self.cache_size) << 20)
        })))
    }

    pub fn open(&self, client: Arc<Client>) -> Result<Arc<Layers>, String> {
        let or_default = |given: &Option<String>, online: &str| {
            given
                .as_deref()
                .unwrap_or(if self.online { online } else { "embedded" })
                .into()
        };
        let sources = Sources {
            terrain: or_default(&self.terrain, presets::ONLINE[0]),
            imagery: or_default(&self.imagery, presets::ONLINE[1]),
            datum: self.datum,
            encoding: self.encoding,
        };
        let _spinner = report::spinner("Opening");
        runtime()
            .block_on(Layers::open(client, sources))
            .map(Arc::new)
            .map_err(|fault| fault.advice())
    }

    /// `base` supplies what the flags leave out.
    pub fn criteria(&self, base: Criteria) -> Criteria {
        Criteria {
            culling: self.culling.unwrap_or(base.culling),
            max_screen_error: self.max_screen_error.unwrap_or(base.max_screen_error),
            exaggeration: self.exaggeration.unwrap_or(base.exaggeration),
            max_tiles: self.max_tiles as usize,
            memory: (self.memory as usize).saturating_mul(1 << 20),
        }
    }

    pub fn streamer(&self) -> Result<Streamer, String> {
        Ok(Streamer::new(
            self.open(self.client())?,
            self.criteria(Criteria::default()),
        ))
    }

    pub fn pose(&self, streamer: &Streamer) -> Pose {
        self.camera
            .unwrap_or_else(|| opening_pose(streamer.layers(), streamer.criteria.exaggeration))
    }

    pub fn view(&self, pose: &Pose) -> View {
        View::from_pose(
            &Ellipsoid::WGS84,
            pose,
            self.fov,
            self.size.unwrap_or(HEADLESS_SIZE),
        )
    }
}

pub fn settle(streamer: &mut Streamer, view: &View) -> Settled {
    let bar = report::progress_bar("Loading");
    streamer.settle(view, |loaded, wanted| {
        bar.set_length((loaded + wanted) as u64);
        bar.set_position(loaded as u64);
    })
}

/// Prints what went wrong along the way. A view with tiles missing is an error, though it has been reported on.
pub fn conclude(streamer: &Streamer, settled: &Settled) -> Result<(), String> {
    if let Some(fault) = &settled.first_fault {
        return Err(format!(
            "{} tiles failed to load, so coarser ones stand in. The first: {}",
            settled.failed,
            fault.advice()
        ));
    }
    streamer.layers().refusal().map_or(Ok(()), Err)?;
    if settled.selection.is_underground {
        eprintln!(
            "warning: the camera is under the ground, where only the frustum culls. Its height is above the ellipsoid"
        );
    }
    if let Some(warning) = streamer.layers().warning() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
