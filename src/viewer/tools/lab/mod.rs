//! The cull lab: freezing, explaining and drawing what culling does.

mod findings;
pub mod history;
pub mod lines;
mod state;

pub use findings::{LabFindings, plugin};
pub use state::Lab;
