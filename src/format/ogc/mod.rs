//! The documents of OGC web services.

mod exception;

pub use exception::{Exception, exception};
