//! Audit.

pub mod mesh;
pub mod walk;
