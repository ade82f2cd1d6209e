//! Walks a model's tree for `check`, coarsest tiles first.

use std::collections::VecDeque;

use futures_util::future::join_all;

use crate::{
    cull::BoundingVolume,
    format::model::Model,
    geodesy::TileId,
    io::{ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, compute, with_retries},
    layer::{
        model_tile::{LoadContext, SharedTile},
        report::{Audit, FaultKind, Report},
    },
};

const TILES_AT_ONCE: usize = 8;
/// Content may leave its volume by this many metres, plus a share of the volume's size. That allows for rounding and
/// for quantised positions.
const TOLERANCE: f64 = 0.05;
const TOLERANCE_SHARE: f64 = 1e-3;

struct Waiting {
    tile: SharedTile,
    level: u8,
    parent_error: f64,
}

#[derive(Default)]
struct TileOutcome {
    faults: Vec<(FaultKind, String)>,
    external_roots: Vec<SharedTile>,
}

fn fault_of(error: &LoadError) -> FaultKind {
    match error.kind {
        ErrorKind::NotFound => FaultKind::Missing,
        ErrorKind::AccessDenied => FaultKind::Unreachable,
        // A reply that does not decode is tried again, as a server that is down would be.
        ErrorKind::Unavailable if !error.message.starts_with("cannot read") => {
            FaultKind::Unreachable
        }
        _ => FaultKind::Undecodable,
    }
}

fn content_faults(model: &Model, volume: &BoundingVolume) -> Vec<(FaultKind, String)> {
    let mut faults: Vec<_> = model
        .warnings
        .iter()
        .map(|warning| (FaultKind::Undecodable, warning.clone()))
        .collect();
    let outside = model
        .positions()
        .map(|position| volume.distance(position))
        .fold(0.0, f64::max);
    if outside > TOLERANCE + TOLERANCE_SHARE * volume.bounds.half.length() {
        let detail = format!("its content reaches {outside:.2} m outside its bounding volume");
        faults.push((FaultKind::OutsideVolume, detail));
    }
    faults
}

async fn check_content(tile: &SharedTile, options: &Audit) -> Result<TileOutcome, LoadError> {
    let context = LoadContext {
        ground: &*options.ground,
        with_textures: true,
    };
    let loaded = with_retries(ESSENTIAL_ATTEMPTS, || tile.load(context)).await?;
    let volume = tile.header().volume;
    Ok(TileOutcome {
        faults: compute(move || content_faults(&loaded.model, &volume)).await?,
        external_roots: loaded.external_roots,
    })
}

async fn check_tile(waiting: &Waiting, options: &Audit) -> TileOutcome {
    let failed = |error: LoadError| TileOutcome {
        faults: vec![(fault_of(&error), error.message)],
        external_roots: Vec::new(),
    };
    let mut outcome = check_content(&waiting.tile, options)
        .await
        .unwrap_or_else(failed);
    let error = waiting.tile.header().geometric_error;
    // Transforms scale the errors, and so round them.
    if error > waiting.parent_error * (1.0 + 1e-6) && outcome.external_roots.is_empty() {
        let detail = format!(
            "its geometric error, {error}, is greater than its parent's, {}",
            waiting.parent_error
        );
        outcome.faults.push((FaultKind::GeometricError, detail));
    }
    outcome
}

pub async fn walk(root: Option<SharedTile>, options: &Audit) -> Report {
    let mut report = Report::default();
    let mut queue: VecDeque<_> = root
        .map(|tile| Waiting {
            tile,
            level: 0,
            parent_error: f64::INFINITY,
        })
        .into_iter()
        .collect();
    while !queue.is_empty() && report.checked < options.max_tiles {
        let count = TILES_AT_ONCE
            .min(queue.len())
            .min(options.max_tiles - report.checked);
        let batch: Vec<_> = queue.drain(..count).collect();
        let outcomes = join_all(batch.iter().map(|waiting| check_tile(waiting, options))).await;
        for (waiting, outcome) in batch.into_iter().zip(outcomes) {
            let header = waiting.tile.header();
            for (kind, detail) in outcome.faults {
                report.add(
                    TileId {
                        level: waiting.level,
                        x: 0,
                        y: 0,
                    },
                    header.name().into(),
                    kind,
                    detail,
                );
            }
            queue.extend(
                outcome
                    .external_roots
                    .into_iter()
                    .map(|tile| Waiting { tile, ..waiting }),
            );
            let level = waiting.level.saturating_add(1);
            let children = waiting.tile.children().into_iter();
            queue.extend(children.map(|tile| Waiting {
                tile,
                level,
                parent_error: header.geometric_error,
            }));
        }
        report.checked += count;
        (options.progress)(
            report.checked,
            options.max_tiles.min(report.checked + queue.len()),
        );
    }
    report.complete = queue.is_empty();
    report
}
