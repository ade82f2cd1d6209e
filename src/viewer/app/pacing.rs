//! Keeps frames coming while anything moves, and lets them stop when nothing does.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use bevy::{
    prelude::*,
    render::{Render, RenderApp, RenderSystems, render_resource::PipelineCache},
    window::RequestRedraw,
    winit::{EventLoopProxy, EventLoopProxyWrapper, WinitUserEvent},
};

/// A change takes this many frames to pass through layout, extraction and rendering.
const LINGER: u32 = 4;
/// A frame's duration is clamped to this many seconds.
const LONGEST_FRAME: f64 = 2.0;
/// Seconds that the first frame after a sleep is taken to have lasted.
const NOMINAL_FRAME: f64 = 1.0 / 60.0;

/// Wakes a sleeping window from another thread.
#[derive(Resource, Clone, Default)]
pub struct RedrawWaker {
    event_loop: Arc<OnceLock<EventLoopProxy<WinitUserEvent>>>,
    is_ringing: Arc<AtomicBool>,
}

#[derive(Resource)]
pub struct FramePacing {
    frames_left: u32,
    /// How long the last frame took; a nominal figure after a sleep, so that the sleep does not count as motion.
    pub seconds: f64,
    /// How long it really took, however slow; `None` after a sleep.
    pub measured_seconds: Option<f64>,
}

impl RedrawWaker {
    pub fn wake(&self) {
        if !self.is_ringing.swap(true, Relaxed)
            && let Some(event_loop) = self.event_loop.get()
        {
            event_loop.send_event(WinitUserEvent::WakeUp).ok();
        }
    }
}

impl FramePacing {
    pub fn keep_going(&mut self) {
        self.frames_left = LINGER;
    }

    pub fn is_idle(&self) -> bool {
        self.frames_left == 0
    }
}

pub fn plugin(app: &mut App) {
    let waker = RedrawWaker::default();
    if let Some(event_loop) = app.world().get_resource::<EventLoopProxyWrapper>() {
        waker.event_loop.set((**event_loop).clone()).ok();
    }
    if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
        render_app
            .insert_resource(waker.clone())
            .add_systems(Render, await_pipelines.in_set(RenderSystems::Cleanup));
    }
    app.insert_resource(waker)
        .insert_resource(FramePacing {
            frames_left: LINGER,
            seconds: 0.0,
            measured_seconds: None,
        })
        .add_systems(PreUpdate, begin_frame)
        .add_systems(Last, end_frame);
}

fn await_pipelines(pipelines: Res<PipelineCache>, waker: Res<RedrawWaker>) {
    if pipelines.waiting_pipelines().next().is_some() {
        waker.wake();
    }
}

fn begin_frame(mut pacing: ResMut<FramePacing>, waker: Res<RedrawWaker>, time: Res<Time<Real>>) {
    pacing.measured_seconds = (!pacing.is_idle()).then(|| time.delta_secs_f64());
    let longest = if pacing.measured_seconds.is_some() {
        LONGEST_FRAME
    } else {
        NOMINAL_FRAME
    };
    pacing.seconds = time.delta_secs_f64().min(longest);
    pacing.frames_left = pacing.frames_left.saturating_sub(1);
    if waker.is_ringing.swap(false, Relaxed) {
        pacing.keep_going();
    }
}

fn end_frame(pacing: Res<FramePacing>, mut redraws: MessageWriter<RequestRedraw>) {
    if !pacing.is_idle() {
        redraws.write(RequestRedraw);
    }
}
