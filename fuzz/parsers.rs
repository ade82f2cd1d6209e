//! Feeds the same bytes to every parser, and takes whatever decodes as a mesh as far as the quadtree.
#![no_main]

use horizon_globe::{TileId, internals};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    internals::every_parser(bytes);
    if let Some(ground) = internals::Ground::decode(TileId::new(3, 5, 2), bytes) {
        ground.mesh();
        ground.bound();
    }
});
