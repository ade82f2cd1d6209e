//! Tells a WMS's capabilities from a WMTS's.

use super::{ServiceLayer, wms, wmts};
use crate::format::{Decoded, invalid, text, xml};

const WMS_ROOTS: [&str; 2] = ["WMS_Capabilities", "WMT_MS_Capabilities"];
/// The root element comes within this many bytes, even after a DTD.
const PREAMBLE: usize = 1 << 14;

pub fn is_capabilities(bytes: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(PREAMBLE)]).replace('\0', "");
    let is_wmts = start.contains("Capabilities") && start.contains("opengis.net/wmts");
    is_wmts || WMS_ROOTS.iter().any(|root| start.contains(root))
}

/// The service's named layers.
pub fn capabilities(bytes: &[u8]) -> Decoded<Vec<ServiceLayer>> {
    let source = text::decode(bytes)?;
    let document = xml::parse(&source)?;
    let root = document.root_element();
    let service_layers = if WMS_ROOTS.iter().any(|name| xml::is_named(&root, name)) {
        wms::service_layers(root)
    } else {
        wmts::service_layers(root)
    };
    if service_layers.is_empty() {
        invalid("its service offers no layer")
    } else {
        Ok(service_layers)
    }
}
