//! Changes the terrain or the imagery while the globe runs. The old layers stay until the new ones have opened.

use std::sync::Arc;

use bevy::{prelude::*, window::FileDragAndDrop};
use tokio::{sync::oneshot, task::AbortHandle};

use super::{
    Globe, GlobeSystems,
    input::actions::{Action, Notice, act},
    pacing::Alarm,
};
use crate::{
    io::{Client, Fault},
    navigation::framing,
    quadtree::runtime,
    terrain::{Layers, Role, Sources, guess_role},
};

enum Request {
    Named(Sources),
    /// A source whose content decides which layer it replaces.
    Unnamed(String),
}

#[derive(Resource)]
pub struct Switchboard {
    client: Arc<Client>,
    request: Option<Request>,
    flies_there: bool,
    opening: Option<(AbortHandle, oneshot::Receiver<Result<Layers, Fault>>)>,
}

impl Switchboard {
    pub fn new(client: Arc<Client>) -> Self {
        Self {
            client,
            request: None,
            flies_there: true,
            opening: None,
        }
    }

    /// With `flies_there`, the camera goes to a new layer that is regional.
    pub fn open(&mut self, sources: Sources, flies_there: bool) {
        (self.request, self.flies_there) = (Some(Request::Named(sources)), flies_there);
    }

    pub fn is_opening(&self) -> bool {
        self.request.is_some() || self.opening.is_some()
    }
}

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (begin_opening, finish_opening)
            .chain()
            .in_set(GlobeSystems::Steer)
            .before(act),
    );
}

pub fn accept_dropped_files(
    mut drops: MessageReader<FileDragAndDrop>,
    mut board: ResMut<Switchboard>,
) {
    for drop in drops.read() {
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop {
            (board.request, board.flies_there) = (
                Some(Request::Unnamed(path_buf.to_string_lossy().into())),
                true,
            );
        }
    }
}

async fn open(client: Arc<Client>, request: Request, present: Sources) -> Result<Layers, Fault> {
    let sources = match request {
        Request::Named(sources) => sources,
        Request::Unnamed(source) => present.with(guess_role(&client, &source).await?, &source),
    };
    Layers::open(client, sources).await
}

fn begin_opening(mut board: ResMut<Switchboard>, globe: Res<Globe>, alarm: Res<Alarm>) {
    let Some(request) = board.request.take() else {
        return;
    };
    let ((sender, receiver), alarm) = (oneshot::channel(), alarm.clone());
    let opening = open(board.client.clone(), request, globe.sources.clone());
    let task = runtime().spawn(async move {
        sender.send(opening.await).ok();
        alarm.ring();
    });
    if let Some((overtaken, _)) = board.opening.replace((task.abort_handle(), receiver)) {
        overtaken.abort();
    }
}

fn finish_opening(
    mut board: ResMut<Switchboard>,
    mut globe: ResMut<Globe>,
    mut actions: MessageWriter<Action>,
    mut notices: MessageWriter<Notice>,
) {
    let Some(outcome) = board
        .opening
        .as_mut()
        .and_then(|(_, receiver)| receiver.try_recv().ok())
    else {
        return;
    };
    board.opening = None;
    let layers = match outcome {
        Ok(layers) => layers,
        Err(fault) => {
            error!("{}", fault.advice());
            notices.write(Err(fault.advice()).into());
            return;
        }
    };
    let is_new = |role: &Role| layers.sources.of(*role) != globe.sources.of(*role);
    if let Some(region) = [Role::Terrain, Role::Imagery]
        .into_iter()
        .filter(is_new)
        .find_map(|role| layers.region(role))
        .filter(|_| board.flies_there)
    {
        actions.write(Action::FlyTo(framing(&region, globe.criteria.exaggeration)));
    }
    (globe.sources, globe.credits, globe.are_coarse) = (
        layers.sources.clone(),
        layers.credits(),
        layers.are_coarse(),
    );
    globe.pump.streamer().switch_to(Arc::new(layers));
    globe.pump.wake();
}
