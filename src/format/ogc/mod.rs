//! The documents of OGC web services.

mod capabilities;
mod exception;
mod service_layer;
mod wms;
mod wmts;

pub use capabilities::{capabilities, is_capabilities};
pub use exception::{Exception, exception};
pub use service_layer::{Grid, Matrix, Offer};
pub use wms::mercator_template;
