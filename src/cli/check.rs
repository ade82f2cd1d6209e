//! `check`: walks a tileset from the top and reports what is wrong with each tile.

use std::{
    collections::{BTreeMap, HashMap},
    process::ExitCode,
    sync::Arc,
};

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use serde::Serialize;

use super::{
    Outcome,
    arguments::Check,
    audit::{self, Edges, Kind},
    report,
};
use crate::{
    format::{FormatError, manifest::availability::Availability, mesh::MeshTile, raster},
    geodesy::{Ellipsoid, TileId},
    io::{Client, Fault, with_retries},
    quadtree::runtime,
    source::{self, Cells, Opened, Tileset, presets},
};

const AT_ONCE: usize = 6;
const ATTEMPTS: u32 = 8;

#[derive(Serialize)]
struct Finding {
    level: u8,
    x: u32,
    y: u32,
    /// The tile's file or URL, whose row may count from the south.
    address: String,
    kind: Kind,
    detail: String,
}

#[derive(Default, Serialize)]
struct Report {
    checked: usize,
    /// False if the bound on tiles stopped the walk.
    complete: bool,
    faults: Vec<Finding>,
}

struct Walk<'a> {
    tileset: &'a Tileset,
    report: Report,
    found: usize,
    /// What tiles' metadata lists, and the level that each list starts at.
    listings: Vec<(u8, Availability)>,
}

impl Walk<'_> {
    fn note(&mut self, id: TileId, kind: Kind, detail: String) {
        let address = self
            .tileset
            .address(id)
            .ok()
            .flatten()
            .map_or_else(|| id.to_string(), |location| location.to_string());
        self.report.faults.push(Finding {
            level: id.level,
            x: id.x,
            y: id.y,
            address,
            kind,
            detail,
        });
    }

    /// A tile that does not decode is a finding, not a reason to ask again and again. Pictures give no mesh.
    async fn fetch(
        tileset: &Tileset,
        id: TileId,
    ) -> Result<Option<Option<MeshTile>>, (Kind, Fault)> {
        let decode = |bytes: &[u8]| match tileset.manifest.mesh {
            Some(format) => format.decode(bytes).map(Some),
            None => raster::decode(bytes).map(|_| None),
        };
        let tolerant = |bytes: &[u8]| match decode(bytes) {
            Err(FormatError::WebPage) => Err(FormatError::WebPage),
            outcome => Ok(outcome),
        };
        let fetched = with_retries(ATTEMPTS, || tileset.tile(id, tolerant))
            .await
            .map_err(|fault| (Kind::Unreachable, fault))?;
        fetched
            .transpose()
            .map_err(|cause| (Kind::Undecodable, Fault::bad_file("it", cause)))
    }

    /// The tiles that the manifest or the metadata promise at a level.
    fn promised(&self, level: u8) -> impl Iterator<Item = TileId> {
        let lists = self
            .tileset
            .manifest
            .available
            .iter()
            .map(|available| (0, available));
        let lists = lists.chain(
            self.listings
                .iter()
                .map(|(first, available)| (*first, available)),
        );
        lists.flat_map(move |(first, available)| {
            available.tiles(self.tileset.tiling(), level, first)
        })
    }

    /// Checks one level. `tiles` says whether each was promised; the result says the same of their children.
    async fn level(
        &mut self,
        tiles: BTreeMap<TileId, bool>,
        bar: &ProgressBar,
    ) -> Result<BTreeMap<TileId, bool>, String> {
        let (tileset, mut children, mut edges) = (
            self.tileset,
            BTreeMap::new(),
            HashMap::<TileId, Edges>::new(),
        );
        let has_list =
            tileset.manifest.available.is_some() || tileset.manifest.metadata_interval.is_some();
        let fetches = tiles.into_iter().map(|(id, is_promised)| async move {
            (id, is_promised, Self::fetch(tileset, id).await)
        });
        let (mut fetches, mut unreachable_in_a_row) = (stream::iter(fetches).buffered(AT_ONCE), 0);
        while let Some((id, is_promised, outcome)) = fetches.next().await {
            self.report.checked += 1;
            bar.inc(1);
            unreachable_in_a_row = if matches!(outcome, Err((Kind::Unreachable, _))) {
                unreachable_in_a_row + 1
            } else {
                0
            };
            let tile = match outcome {
                Ok(None) if is_promised => {
                    self.note(id, Kind::Missing, "it is listed but absent".into());
                    continue;
                }
                Ok(None) => continue,
                Ok(Some(tile)) => tile,
                Err((_, fault)) if unreachable_in_a_row > AT_ONCE => return Err(fault.advice()),
                Err((kind, fault)) => {
                    self.note(id, kind, fault.message);
                    None
                }
            };
            self.found += 1;
            let mask = tile.as_ref().and_then(|tile| tile.children);
            let quadrants = (0..4)
                .filter(|quadrant| !has_list && mask.is_none_or(|mask| mask >> quadrant & 1 == 1));
            children.extend(quadrants.map(|quadrant| (id.child(quadrant), mask.is_some())));
            if let Some(mut tile) = tile {
                let listing = tile
                    .available
                    .take()
                    .filter(|_| tileset.manifest.metadata_interval.is_some());
                self.listings
                    .extend(listing.map(|available| (id.level + 1, available)));
                self.mesh(id, &tile, &mut edges);
            }
        }
        Ok(children)
    }

    fn mesh(&mut self, id: TileId, tile: &MeshTile, seen: &mut HashMap<TileId, Edges>) {
        let (tiling, edges) = (self.tileset.tiling(), Edges::of(tile));
        for (kind, detail) in audit::header_faults(tile, &tiling.region(id)) {
            self.note(id, kind, detail);
        }
        for side in edges.short_sides() {
            self.note(
                id,
                Kind::Edge,
                format!("the mesh does not span its {side} edge"),
            );
        }
        for (side, (east, south)) in [(-1, 0), (0, 1), (1, 0), (0, -1)].into_iter().enumerate() {
            let other = tiling
                .neighbour(id, east, south)
                .and_then(|other| seen.get(&other));
            if let Some(gap) = other.and_then(|other| {
                edges.gap(side, other, id.geometric_error(&Ellipsoid::WGS84) as f32)
            }) {
                self.note(
                    id,
                    Kind::Edge,
                    format!(
                        "its {} edge is up to {gap:.1} m from its neighbour's",
                        Edges::NAMES[side]
                    ),
                );
            }
        }
        seen.insert(id, edges);
    }
}

async fn walk(tileset: &Tileset, most: usize, bar: &ProgressBar) -> Result<Report, String> {
    let mut walk = Walk {
        tileset,
        report: Report {
            complete: true,
            ..Report::default()
        },
        found: 0,
        listings: Vec::new(),
    };
    let (first, coverage) = (tileset.manifest.min_level, tileset.coverage());
    let mut next: BTreeMap<TileId, bool> = BTreeMap::new();
    for level in 0..=tileset.max_level() {
        let room = most - walk.report.checked;
        if level == first && tileset.manifest.available.is_none() {
            next.extend(
                tileset
                    .tiling()
                    .covering(level, &coverage)
                    .take(room + 1)
                    .map(|id| (id, false)),
            );
        }
        next.retain(|id, is_promised| {
            *is_promised || tileset.tiling().region(*id).overlaps(&coverage)
        });
        next.extend(walk.promised(level).take(4 * room + 1).map(|id| (id, true)));
        walk.report.complete &= next.len() <= room;
        bar.inc_length(next.len().min(room) as u64);
        next = walk
            .level(next.into_iter().take(room).collect(), bar)
            .await?;
    }
    tileset.refusal().map_or(Ok(()), Err)?;
    if walk.found == 0 && walk.report.faults.is_empty() {
        return Err(format!(
            "found no tiles in {}; check the address",
            tileset.location
        ));
    }
    Ok(walk.report)
}

async fn read_cells(cells: &Cells, most: usize) -> Report {
    let mut report = Report {
        checked: cells.files.len().min(most),
        complete: cells.files.len() <= most,
        faults: Vec::new(),
    };
    for (index, (_, location)) in cells.files.iter().enumerate().take(most) {
        if let Err(fault) = cells.read(index).await {
            report.faults.push(Finding {
                level: 0,
                x: 0,
                y: 0,
                address: location.to_string(),
                kind: Kind::Undecodable,
                detail: fault.message,
            });
        }
    }
    report
}

pub fn run(options: &Check) -> Outcome {
    if presets::is_public(&options.source) {
        return Err(
            "check is for your own tilesets; it does not walk the public services, whose terms forbid bulk downloads"
                .into(),
        );
    }
    let (bar, most) = (report::progress_bar("Checking"), options.max_tiles as usize);
    let found = runtime().block_on(async {
        match source::open(&Arc::new(Client::new(None)), &options.source)
            .await
            .map_err(|fault| fault.advice())?
        {
            Opened::Tiles(tileset) => walk(&tileset, most, &bar).await,
            Opened::Srtm(cells) => Ok(read_cells(&cells, most).await),
        }
    })?;
    drop(bar);
    if options.json {
        report::print_json(&found)?;
    } else {
        let lines: String = found
            .faults
            .iter()
            .map(|fault| format!("{}: {}\n", fault.address, fault.detail))
            .collect();
        let bound = if found.complete {
            ""
        } else {
            " There are more tiles: raise --max-tiles to check them."
        };
        report::print(&format!(
            "{lines}Checked {} tiles and found {} faults.{bound}",
            found.checked,
            found.faults.len()
        ))?;
    }
    Ok(if found.faults.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
