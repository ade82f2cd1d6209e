//! Tells the mesh formats apart.

use super::{MeshTile, heightmap, quantized};
use crate::format::{Decoded, archive::compression::gunzip, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Quantized,
    Heightmap,
}

impl MeshFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Quantized => "quantized-mesh-1.0",
            Self::Heightmap => "heightmap-1.0",
        }
    }

    pub fn decode(self, bytes: &[u8]) -> Decoded<MeshTile> {
        let bytes = gunzip(bytes)?;
        text::refuse_web_page(&bytes)?;
        match self {
            Self::Quantized => quantized::decode(&bytes),
            Self::Heightmap => heightmap::decode(&bytes),
        }
    }

    /// Decodes a tile that came with no manifest to name its format.
    pub fn recognise(bytes: &[u8]) -> Decoded<(Self, MeshTile)> {
        let attempt = |format: Self| format.decode(bytes).map(|tile| (format, tile));
        attempt(Self::Quantized).or_else(|cause| attempt(Self::Heightmap).map_err(|_| cause))
    }
}
