//! The options that a tileset is opened with.

use crate::{
    io::Access,
    layer::{presets::Preset, spec::ReadOptions},
};

#[derive(Clone, Default)]
pub struct TilesetOpenOptions {
    pub access: Access,
    pub read_options: ReadOptions,
    pub preset: Option<&'static Preset>,
}
