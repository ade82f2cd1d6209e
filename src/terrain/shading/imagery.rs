//! Builds one tile's imagery. It is independent of the tile's geometry, and can be replaced alone.

use glam::Vec4;

use crate::{
    format::mesh::Surface,
    geodesy::Patch,
    layer::{CompositeColour, SampleGrid, ShownOverlay, StackedColours, source::SampleRequest},
    terrain::{PolylineMesh, Texture, TileSources, mesh::draped_polylines::polylines},
};

const MAX_TEXELS: usize = 256;
/// Imagery that is no finer than this many times a tile's texture is not worth another level of tiles.
const WORTH_REFINING: f64 = 1.2;

/// The imagery and lines that are drawn on a tile.
pub struct ImageryGraphics {
    /// `None` where there is no imagery.
    pub imagery: Option<Texture>,
    pub polylines: Option<PolylineMesh>,
}

pub struct TileImagery {
    pub imagery_graphics: ImageryGraphics,
    pub provenance: TileSources,
}

/// Packs a texel. Alpha from 0 to ½ is the coverage. From ½ to 1 it is full coverage, plus the amount of procedural
/// detail allowed.
fn texel(paint: &CompositeColour) -> Vec4 {
    let procedural_detail = if paint.is_opaque() {
        paint.procedural_detail
    } else {
        0.0
    };
    paint
        .colour
        .with_w(paint.colour.w.midpoint(procedural_detail))
}

impl TileImagery {
    /// What to load for a patch.
    pub fn request(patch: Patch) -> SampleRequest {
        let region = patch.region();
        SampleRequest {
            tile: patch.single(),
            ..SampleRequest::new(region, MAX_TEXELS as f64 / region.height())
        }
    }

    pub fn new(patch: Patch, colours: &StackedColours) -> Self {
        let _span = tracing::debug_span!("imagery").entered();
        let SampleRequest {
            region, per_degree, ..
        } = Self::request(patch);
        let size = colours.texture_size(&region, MAX_TEXELS);
        let (texels, contributions) =
            colours.paint(&SampleGrid::new(&region, size.unwrap_or([2, 2]), 0));
        Self {
            imagery_graphics: ImageryGraphics {
                imagery: size
                    .map(|size| Texture::colours(texels.iter().map(texel).collect(), size)),
                polylines: None,
            },
            provenance: TileSources {
                goes_deeper: colours.finest() > per_degree * WORTH_REFINING,
                contributions,
                error: colours.error().cloned(),
            },
        }
    }

    #[must_use]
    pub fn with_lines(
        mut self,
        patch: Patch,
        surface: &Surface,
        overlays: &[ShownOverlay],
    ) -> Self {
        self.imagery_graphics.polylines = polylines(patch, surface, overlays);
        self
    }

    pub fn bytes(&self) -> usize {
        let ImageryGraphics { imagery, polylines } = &self.imagery_graphics;
        imagery.as_ref().map_or(0, |texture| texture.bytes.len())
            + polylines.as_ref().map_or(0, PolylineMesh::bytes)
    }
}
