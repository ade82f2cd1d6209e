//! Feeds the same bytes to every parser, and builds tiles from them as every kind of layer.
#![no_main]

use std::{path::PathBuf, sync::LazyLock};

use horizon_globe::internals;

static FOLDER: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("globe-fuzz-{}", std::process::id())));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    internals::every_parser(bytes);
    internals::build_tiles(bytes, &FOLDER).expect("cannot write to the temporary folder");
});
