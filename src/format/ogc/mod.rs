//! The XML documents of WMS and WMTS servers.
//!
//! [`capabilities`] parses either kind into a list of [`ServiceLayer`]s, each a tile pyramid with a URL template.

mod capabilities;
mod exception;
mod service_layer;
mod wms;
mod wmts;

pub use capabilities::{capabilities, is_capabilities};
pub use exception::{Exception, exception};
pub use service_layer::{Grid, Matrix, ServiceLayer};
pub use wms::mercator_template;
