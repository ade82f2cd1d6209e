//! The UI's state between frames: what is open, and what has been typed.

use bevy::{math::DVec2, prelude::*};

use super::hud::places::{Place, SearchError};
use crate::{
    cull::View,
    geodesy::Geodetic,
    layer::LayerId,
    viewer::{Layer, input::actions::Notice, settings::Bookmark, units::Units},
};

#[derive(Resource, Default)]
pub struct UiState {
    pub bookmarks: Vec<Bookmark>,
    pub units: Units,
    pub shows_minimap: bool,
    pub shows_help: bool,
    pub shows_welcome: bool,
    pub asks_to_go_online: bool,
    /// The places of the subject that the dock last framed.
    pub framed: Vec<Geodetic>,
    /// Whether the user has ever answered the welcome.
    pub is_welcomed: bool,
    pub is_hidden: bool,
    pub search: SearchBox,
    /// The address being typed in the Layers panel.
    pub address: String,
    /// What is being looked for among a service's layers.
    pub layer_search: String,

    /// An opacity whose slider is being dragged. The imagery is reloaded only when it is released.
    pub dragged_opacity: Option<(Layer, f32)>,
    /// The same for a model's offset.
    pub dragged_offset: Option<(LayerId, f64)>,
    pub notices: Vec<ShownNotice>,
    pub readout: Readout,
}

pub struct ShownNotice {
    pub notice: Notice,
    pub seconds: f64,
}

impl UiState {
    pub fn post(&mut self, notice: Notice) {
        self.notices.push(ShownNotice {
            notice,
            seconds: 0.0,
        });
    }

    pub fn end_welcome(&mut self) {
        self.is_welcomed |= self.shows_welcome;
        self.shows_welcome = false;
    }

    /// Closes whatever Esc closes.
    pub fn dismiss(&mut self) {
        self.shows_help = false;
        self.asks_to_go_online = false;
        self.is_hidden = false;
        self.notices.clear();
        self.end_welcome();
    }
}

#[derive(Default)]
pub struct SearchBox {
    pub wants_focus: bool,
    pub typed: String,
    pub matches: Option<Result<Vec<Place>, SearchError>>,
    pub highlighted: usize,
}

/// Picks of the ground, redone only when the view, the cursor or the tiles change.
#[derive(Default)]
pub struct Readout {
    pub made_for: Option<ReadoutKey>,
    pub under_cursor: Option<Geodetic>,
    pub metres_per_pixel: Option<f64>,
}

#[derive(PartialEq)]
pub struct ReadoutKey {
    pub view: View,
    pub cursor: Option<DVec2>,
    pub revision: u64,
}
