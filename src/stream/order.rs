//! What passes between the frame and the dispatcher.

use std::{sync::Arc, time::Instant};

use crate::{
    geodesy::Patch,
    io::Fault,
    layer::{Entry, LayerId, Relief, Stack},
    quadtree::{Measured, Planet},
    terrain::{Cover, Graphics, Texture, Tile},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Job {
    Whole,
    /// New colours for a tile that is here.
    Drape,
    /// A root made of the built-in layers alone, to show until the real one arrives.
    Placeholder,
    /// A coarse tile that the view only passes through, made from its root's data.
    Scaffold,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket {
    pub patch: Patch,
    pub job: Job,
}

#[derive(Clone)]
pub struct Order {
    pub ticket: Ticket,
    /// The tile to be draped, or the parent of the one to be built. A parent that is on its way too is not here.
    pub basis: Option<Arc<Tile>>,
    /// Set for a tile that is not in sight, which is loaded only while workers are idle.
    pub is_spare: bool,
    pub not_before: Option<Instant>,
}

/// Everything that is wanted now, most urgent first. It replaces the last list.
pub struct Orders {
    pub list: Vec<Order>,
    pub planet: Planet,
    /// How many arrivals the frame had taken in when it made the list.
    pub received: u64,
}

#[expect(
    clippy::large_enum_variant,
    reason = "nearly every product is the large variant"
)]
pub enum Product {
    Tile(Measured, Graphics),
    Draped(Measured, Cover),
    Failed(Fault),
}

pub struct Arrival {
    pub ticket: Ticket,
    pub product: Product,
    /// What the layers have to tell, if that has changed. The frame cannot ask them: they share locks with loaders.
    pub notes: Option<Notes>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    pub of_layers: Vec<(LayerId, String)>,
    pub cache_trouble: Option<String>,
}

pub struct Stitched {
    pub patch: Patch,
    /// What it was made from, which the tile may no longer have.
    pub relief: Arc<Relief>,
    pub texture: Texture,
}

impl Product {
    pub fn tile(&self) -> Option<&Arc<Tile>> {
        match self {
            Self::Tile(measured, _) | Self::Draped(measured, _) => Some(&measured.tile),
            Self::Failed(_) => None,
        }
    }
}

impl Notes {
    pub fn of(stack: &Stack) -> Self {
        let of_entry = |entry: &Entry| {
            let id = entry.id;
            entry.notes().into_iter().map(move |note| (id, note))
        };
        Self {
            of_layers: stack.entries.iter().flat_map(of_entry).collect(),
            cache_trouble: stack.client().cache().and_then(|cache| cache.trouble()),
        }
    }
}
