//! Drapes the overlays' lines on one tile: clipped to its edges, simplified for its level, and laid on its triangles.
//! They are drawn and culled with the tile.

use std::collections::HashSet;

use glam::DVec2;

use crate::{
    format::mesh::{GRID_CELLS, Surface},
    geodesy::{
        Patch,
        plane::{Extent, simplify},
    },
    layer::ShownOverlay,
    terrain::{LineStyle, PolylineMesh},
};

/// The simplification tolerance as a share of the tile's side. A tile is drawn up to about 500 pixels wide.
const TOLERANCE: f64 = 1.0 / 1500.0;
/// The longest segment, as a share of the tile's side, so that lines follow the terrain.
const STEP: f64 = 0.7 / GRID_CELLS as f64;
/// With more segments than this the tile is unreadable, so the tolerance is raised by the next factor, a few times at
/// most.
const MAX_PIECES: usize = 12_000;
const COARSENING: f64 = 3.0;
const MAX_COARSENINGS: i32 = 4;
const TILE: Extent = Extent {
    min: DVec2::ZERO,
    max: DVec2::ONE,
};

/// A line segment, in tile coordinates.
struct DrapedSegment {
    ends: [DVec2; 2],
    line_style: LineStyle,
}

/// Cuts lines into segments, and drops those that duplicate an earlier one.
struct Cutter {
    tolerance: f64,
    pieces: Vec<DrapedSegment>,
    seen: HashSet<([[u16; 2]; 2], [u8; 4])>,
}

impl Cutter {
    fn add(&mut self, from: DVec2, to: DVec2, line_style: LineStyle) {
        let Some([from, to]) = TILE.clip_segment(from, to) else {
            return;
        };
        let count = (from.distance(to) / STEP.max(self.tolerance))
            .ceil()
            .max(1.0);
        for step in 0..count as usize {
            let ends = [step, step + 1].map(|step| from.lerp(to, step as f64 / count));
            let mut cells = ends.map(|end| (end / self.tolerance).as_u16vec2().to_array());
            cells.sort_unstable();
            if self.seen.insert((cells, line_style.colour)) {
                self.pieces.push(DrapedSegment { ends, line_style });
            }
        }
    }

    /// Cuts the overlays' lines into segments, stopping when the limit is exceeded.
    fn cut(
        patch: Patch,
        overlays: &[ShownOverlay],
        tolerance: f64,
        max: usize,
    ) -> Vec<DrapedSegment> {
        let mut cutter = Self {
            tolerance,
            pieces: Vec::new(),
            seen: HashSet::new(),
        };
        let mut line = Vec::new();
        for shown in overlays {
            for run in shown.overlay.runs_in(patch.region().extent()) {
                let style = shown.overlay.feature(run.feature).style;
                let line_style = LineStyle {
                    colour: shown.faded(style.line),
                    width: style.width,
                };
                if line_style.width == 0.0 || line_style.colour[3] == 0 {
                    continue;
                } else if cutter.pieces.len() > max {
                    return cutter.pieces;
                }
                let north_west = DVec2::new(run.window.min.x, run.window.max.y);
                let size = run.window.size() * DVec2::new(1.0, -1.0);
                line.clear();
                line.extend(run.points.iter().map(|point| (*point - north_west) / size));
                simplify(&line, tolerance, &mut |from, to| {
                    cutter.add(from, to, line_style)
                });
            }
        }
        cutter.pieces
    }
}

fn pieces(patch: Patch, overlays: &[ShownOverlay]) -> Vec<DrapedSegment> {
    let tolerance = |coarsenings: i32| TOLERANCE * COARSENING.powi(coarsenings);
    let mut attempts = (0..MAX_COARSENINGS)
        .map(|attempt| Cutter::cut(patch, overlays, tolerance(attempt), MAX_PIECES));
    let fitting = attempts.find(|pieces| pieces.len() <= MAX_PIECES);
    fitting.unwrap_or_else(|| Cutter::cut(patch, overlays, tolerance(MAX_COARSENINGS), usize::MAX))
}

/// `None` if no line crosses the tile.
pub fn polylines(
    patch: Patch,
    surface: &Surface,
    overlays: &[ShownOverlay],
) -> Option<PolylineMesh> {
    let _span = tracing::debug_span!("polylines").entered();
    let region = patch.region();
    let on_ground = |place: DVec2| {
        region
            .at(place.x, place.y)
            .at_height(surface.height_at(place.as_vec2()).into())
    };
    let mut mesh = PolylineMesh::default();
    for DrapedSegment { ends, line_style } in pieces(patch, overlays) {
        let quadrant = ends[0].midpoint(ends[1]).cmpgt(DVec2::splat(0.5)).bitmask();
        mesh.add_segment(ends.map(on_ground), line_style, Some(quadrant));
    }
    mesh.unless_empty()
}
