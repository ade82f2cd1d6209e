//! The cull lab, which freezes, explains and draws what culling does.
//!
//! `state` holds the frozen camera and the pick. `findings` computes the explanation and the comparison of modes,
//! `lines` draws the geometry, and `history` records each frame's figures.

mod findings;
pub mod history;
pub mod lines;
mod picked_model;
mod state;

pub use findings::{LabFindings, plugin};
pub use state::{Lab, PickedModel};
