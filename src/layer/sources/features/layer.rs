//! An overlay as a source.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::DVec2;

use super::{Overlay, fill::Fills};
use crate::{
    geodesy::plane::{Extent, sides},
    io::compute,
    layer::{
        moving::MovingObjects,
        source::{LoadedWindow, SampleRequest, Source, SourceMetadata},
    },
};

/// The finest resolution in samples per degree. Along a line or an edge, tiles refine until a texel is about 30 cm.
const FINEST: f64 = 370_000.0;

pub struct OverlayLayer {
    pub metadata: SourceMetadata,
    pub overlay: Arc<Overlay>,
    pub moving: Option<Arc<MovingObjects>>,
    pub ground_overlays: Vec<Arc<dyn Source>>,
}

fn load(overlay: Arc<Overlay>, request: SampleRequest) -> LoadedWindow {
    let window = request.region.extent();
    let crosses = |(ring, window): (&[DVec2], Extent)| {
        sides(ring).any(|(from, to)| window.clip_segment(from, to).is_some())
    };
    let filled = || {
        overlay
            .areas_in(window)
            .filter(|area| overlay.feature(area.feature).style.fill[3] > 0)
    };
    let has_edge = filled().flat_map(|area| area.rings_in(window)).any(crosses);
    let has_line = overlay.runs_in(window).any(|run| {
        let mut segments = run.points.array_windows();
        segments.any(|[from, to]| run.window.clip_segment(*from, *to).is_some())
    });
    let finest = if has_edge || has_line { FINEST } else { 0.0 };
    let is_filled = has_edge
        || overlay.area_at(window.min.midpoint(window.max)).is_some() && filled().next().is_some();
    if !is_filled {
        return LoadedWindow {
            finest,
            ..LoadedWindow::default()
        };
    }
    // An even colour needs only the smallest texture.
    let per_degree = if has_edge {
        request.per_degree
    } else {
        f64::MIN_POSITIVE
    };
    LoadedWindow::of(
        Fills {
            overlay: overlay.clone(),
            per_degree,
        },
        finest,
    )
}

impl Source for OverlayLayer {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        let overlay = self.overlay.clone();
        Box::pin(async move {
            compute(move || load(overlay, request))
                .await
                .unwrap_or_else(LoadedWindow::failed)
        })
    }

    fn insets(&self) -> &[Arc<dyn Source>] {
        &self.ground_overlays
    }

    fn moving(&self) -> Option<&Arc<MovingObjects>> {
        self.moving.as_ref()
    }

    fn overlay(&self) -> Option<&Arc<Overlay>> {
        Some(&self.overlay)
    }
}
