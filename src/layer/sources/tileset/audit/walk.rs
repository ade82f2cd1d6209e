//! Walks a tileset from the top, by the same coverage that the viewer uses, and reports what is wrong with each tile.

use std::collections::HashMap;

use futures_util::future::join_all;

use super::mesh::{Edges, Side, header_flaws};
use crate::{
    format::{FormatError, mesh::MeshTile, raster},
    geodesy::{Ellipsoid, MAX_LEVEL, TileId},
    io::{ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, with_retries},
    layer::{
        report::{Audit, FaultKind, Report},
        sources::tileset::discover::{coverage::Coverage, explore::Explore},
    },
};

const AT_ONCE: usize = 6;
/// With no index, this many levels under the last tiles found are tried, at a few places each, in case zooms are
/// skipped.
const MAX_SKIPPED: u8 = 4;
const SCOUTS: usize = 12;

enum FetchOutcome {
    Absent,
    Image,
    Mesh(Box<MeshTile>),
    Flawed(FaultKind, LoadError),
}

struct AuditWalk<'a, T> {
    tiles: &'a T,
    audit: &'a Audit,
    report: Report,
    found: usize,
}

pub async fn walk(
    tiles: &impl Explore,
    data_coverage: &Coverage,
    audit: &Audit,
) -> Result<Report, LoadError> {
    let tileset = tiles.tileset();
    let mut walk = AuditWalk {
        tiles,
        audit,
        report: Report::default(),
        found: 0,
    };
    let mut candidates: Vec<_> = tileset.tiling().roots().collect();
    let mut barren_levels = 0;
    while !candidates.is_empty() && barren_levels <= MAX_SKIPPED {
        let found_before = walk.found;
        let is_worth_walking = barren_levels == 0 || walk.scout(&candidates).await;
        let present = if is_worth_walking {
            walk.level(&candidates).await?
        } else {
            Vec::new()
        };
        let is_barren = walk.found == found_before;
        if tileset.index.is_none() && walk.found > 0 {
            barren_levels = if is_barren { barren_levels + 1 } else { 0 };
        }
        candidates = walk
            .next_level(&candidates, (!is_barren).then_some(&present))
            .await;
    }

    if let Some(refusal) = tileset.status().refusal {
        return Err(LoadError::new(ErrorKind::AccessDenied, refusal));
    }
    if walk.found == 0 && walk.report.faults.is_empty() {
        let remedy = "check the address; if its tiles start at a deep zoom, say where with #bounds=WEST,SOUTH,EAST,NORTH";
        return Err(LoadError::new(
            ErrorKind::NotFound,
            format!("found no tiles in {}; {remedy}", tileset.location),
        ));
    }
    let disagreements = tileset
        .notes
        .iter()
        .chain(&tileset.disagreements)
        .chain(&data_coverage.disagreement);
    walk.report.warnings = disagreements
        .map(|text| format!("{}: {text}", tileset.location))
        .collect();
    Ok(walk.report)
}

impl<T: Explore> AuditWalk<'_, T> {
    fn note(&mut self, id: TileId, flaw: FaultKind, detail: String) {
        self.report
            .add(id, self.tiles.tileset().describe(id), flaw, detail);
    }

    /// Fetches a tile. One that does not decode is reported, and not retried.
    async fn fetch(&self, id: TileId) -> FetchOutcome {
        let tileset = self.tiles.tileset();
        let format = tileset.manifest.mesh;
        let decode = move |bytes: &[u8]| {
            let decoded = match format {
                Some(format) => format
                    .decode(bytes)
                    .map(|tile| FetchOutcome::Mesh(Box::new(tile))),
                None => raster::decode(bytes).map(|_| FetchOutcome::Image),
            };
            match decoded {
                Err(cause) if cause != FormatError::WebPage => Ok(FetchOutcome::Flawed(
                    FaultKind::Undecodable,
                    LoadError::bad_file("it", cause),
                )),
                outcome => outcome,
            }
        };
        match with_retries(ESSENTIAL_ATTEMPTS, || tileset.tile(id, decode)).await {
            Ok(outcome) => outcome.unwrap_or(FetchOutcome::Absent),
            Err(error) => FetchOutcome::Flawed(FaultKind::Unreachable, error),
        }
    }

    async fn scout(&self, candidates: &[TileId]) -> bool {
        let spread = candidates.iter().step_by(candidates.len().div_ceil(SCOUTS));
        let outcomes = join_all(spread.map(|id| self.fetch(*id)).collect::<Vec<_>>()).await;
        outcomes
            .iter()
            .any(|outcome| matches!(outcome, FetchOutcome::Image | FetchOutcome::Mesh(_)))
    }

    /// Checks those of the candidates that exist, or should. Returns the ones that do.
    async fn level(&mut self, candidates: &[TileId]) -> Result<Vec<TileId>, LoadError> {
        let mut due = Vec::new();
        for &id in candidates {
            let has = self.tiles.has(id).await.unwrap_or(None);
            let is_promised = self.tiles.is_promised(id).await;
            if has != Some(false) || is_promised {
                due.push((id, is_promised || has == Some(true) && id.level > 0));
            }
        }
        let room = self.audit.max_tiles - self.report.checked;
        self.report.complete &= due.len() <= room;
        due.truncate(room);

        let total = self.report.checked + due.len();
        let mut present = Vec::new();
        let mut edges = HashMap::new();
        for batch in due.chunks(AT_ONCE) {
            let outcomes = join_all(
                batch
                    .iter()
                    .map(|(id, _)| self.fetch(*id))
                    .collect::<Vec<_>>(),
            )
            .await;
            if let [FetchOutcome::Flawed(_, error), ..] = &outcomes[..]
                && outcomes
                    .iter()
                    .filter(|outcome| {
                        matches!(outcome, FetchOutcome::Flawed(FaultKind::Unreachable, _))
                    })
                    .count()
                    == AT_ONCE
            {
                return Err(error.clone());
            }
            for (&(id, is_promised), outcome) in batch.iter().zip(outcomes) {
                self.report.checked += 1;
                if !matches!(outcome, FetchOutcome::Absent) {
                    present.push(id);
                }
                match outcome {
                    FetchOutcome::Absent if is_promised => {
                        self.note(id, FaultKind::Missing, "it is listed but absent".into())
                    }
                    FetchOutcome::Absent | FetchOutcome::Image => {}
                    FetchOutcome::Mesh(tile) => self.check_mesh(id, &tile, &mut edges),
                    FetchOutcome::Flawed(flaw, error) => self.note(id, flaw, error.message),
                }
            }
            (self.audit.progress)(self.report.checked, total);
        }
        self.found += present.len();
        Ok(present)
    }

    /// The next level's candidates. With no index they are the children of the `present` tiles, or of all candidates
    /// if there are none.
    async fn next_level(
        &mut self,
        candidates: &[TileId],
        present: Option<&Vec<TileId>>,
    ) -> Vec<TileId> {
        let promises = self.tiles.tileset().promises.as_ref();
        let mut children = Vec::new();
        for &id in candidates.iter().filter(|id| id.level < MAX_LEVEL) {
            let is_hopeful = present.is_none_or(|present| present.binary_search(&id).is_ok());
            let leads_on = self
                .tiles
                .has_below(id)
                .await
                .unwrap_or(None)
                .unwrap_or(is_hopeful);
            if leads_on || promises.is_some_and(|promises| promises.lists_below(id)) {
                children.extend(id.children());
            }
        }
        children.sort_unstable();
        // Each tile that is checked leads to at most four candidates.
        let max = 4 * (self.audit.max_tiles - self.report.checked);
        self.report.complete &= children.len() <= max || present.is_none() && self.found > 0;
        children.truncate(max);
        children
    }

    fn check_mesh(&mut self, id: TileId, tile: &MeshTile, seen: &mut HashMap<TileId, Edges>) {
        let tiling = self.tiles.tileset().tiling();
        for (flaw, detail) in header_flaws(tile, &tiling.region(id)) {
            self.note(id, flaw, detail);
        }
        let edges = Edges::of(tile);
        let error = id.geometric_error(&Ellipsoid::WGS84) as f32;
        for side in Side::ALL {
            let (east, south) = side.step();
            let neighbour = tiling
                .neighbour(id, east, south)
                .and_then(|neighbour| seen.get(&neighbour));
            if !edges.spans(side) {
                self.note(
                    id,
                    FaultKind::Edge,
                    format!("the mesh does not span its {} edge", side.name()),
                );
            }
            if let Some(gap) = neighbour.and_then(|neighbour| edges.gap(side, neighbour, error)) {
                self.note(
                    id,
                    FaultKind::Edge,
                    format!(
                        "its {} edge is up to {gap:.1} m from its neighbour's",
                        side.name()
                    ),
                );
            }
        }
        seen.insert(id, edges);
    }
}
