//! The options that a tileset is opened with.

use crate::{
    io::Access,
    layer::{presets::Preset, spec::Reading},
};

#[derive(Clone, Default)]
pub struct Opening {
    pub access: Access,
    pub reading: Reading,
    pub preset: Option<&'static Preset>,
}
