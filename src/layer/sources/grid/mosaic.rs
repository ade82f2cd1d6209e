//! One layer made of any number of members, which may adjoin or overlap.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use futures_util::{StreamExt, future::BoxFuture, stream};
use rstar::{
    AABB, RTree,
    primitives::{GeomWithData, Rectangle},
};

use super::{MosaicSource, Raster, composite::MosaicWindow, level_reader::read_raster};
use crate::{
    geodesy::{Region, TileId},
    io::{LoadError, LruCache, lock},
    layer::{
        Datum,
        report::{Audit, FaultKind, Report},
        source::{
            LoadedWindow, Purpose, SampleRequest, Source, SourceMetadata, SourceStatus, hole_note,
        },
        sources::embedded::HEIGHTS_PER_DEGREE,
    },
};

const OPEN_MEMBERS_BYTES: usize = 192 << 20;
/// Rasters that must be read whole are skipped if more than this many lie under a request that the embedded Earth can
/// answer.
const MAX_READ_WHOLE: usize = 4;
/// A member that is smaller than this share of a sample is not opened.
const SMALLEST_SHOWN: f64 = 0.25;
const MEMBERS_AT_ONCE: usize = 8;
/// A raster this many samples outside a region still affects it, through the filter.
const FILTER_REACH: f64 = 3.0;
/// The initial view includes the rasters within this many degrees of the first.
const NEARBY: f64 = 20.0;

pub struct Mosaic {
    metadata: SourceMetadata,
    /// In order of name.
    members: Vec<Box<dyn MosaicSource>>,
    /// Each member's number, by the region that it reaches.
    index: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// The opened rasters. A permanent error is cached too, so that a bad file is read once.
    opened: LruCache<usize, Result<Arc<dyn Raster>, LoadError>>,
    failures: Mutex<BTreeMap<usize, String>>,
}

/// The region to fly to: the rasters near the most north-westerly one. The centre of a scattered set may be empty.
fn highlight(regions: &[Region]) -> Option<Region> {
    let first = regions
        .iter()
        .min_by(|a, b| b.north.total_cmp(&a.north).then(a.west.total_cmp(&b.west)))?;
    let is_near = |region: &&Region| {
        let both = first.union(region);
        both.width().max(both.height()) <= NEARBY
    };
    let around = regions
        .iter()
        .filter(is_near)
        .fold(*first, |all, region| all.union(region));
    Some(around).filter(Region::is_regional)
}

/// A region's R-tree envelope, shifted east by `turn` degrees and clamped to a finite size.
fn envelope(region: &Region, turn: f64) -> AABB<[f64; 2]> {
    const FURTHEST: f64 = 1080.0;
    let corner =
        |lon: f64, lat: f64| [lon + turn, lat].map(|degrees| degrees.clamp(-FURTHEST, FURTHEST));
    AABB::from_corners(
        corner(region.west, region.south),
        corner(region.east, region.north),
    )
}

impl Mosaic {
    pub fn new(mut members: Vec<Box<dyn MosaicSource>>, metadata: SourceMetadata) -> Self {
        members.sort_by_cached_key(|member| member.name());
        let indexed = members.iter().enumerate().map(|(number, member)| {
            let reach = member.region().grown(FILTER_REACH / member.per_degree());
            GeomWithData::new(Rectangle::from_aabb(envelope(&reach, 0.0)), number)
        });
        let index = RTree::bulk_load(indexed.collect());
        let regions: Vec<_> = members.iter().map(|member| member.region()).collect();
        let metadata = SourceMetadata {
            coverage: regions
                .iter()
                .copied()
                .reduce(|all, region| all.union(&region))
                .unwrap_or(Region::WORLD),
            highlight: metadata.highlight.or(highlight(&regions)),
            finest: members
                .iter()
                .map(|member| member.per_degree())
                .reduce(f64::max),
            ..metadata
        };
        let weigh = |opened: &Result<Arc<dyn Raster>, LoadError>| {
            opened.as_ref().map_or(0, |raster| raster.bytes())
        };
        Self {
            metadata,
            members,
            index,
            opened: LruCache::new(OPEN_MEMBERS_BYTES, weigh),
            failures: Mutex::default(),
        }
    }

    pub async fn open_member(&self, index: usize) -> Result<Arc<dyn Raster>, LoadError> {
        let open = async {
            match self.members[index].open().await {
                Err(error) if error.is_transient() => Err(error),
                outcome => Ok(outcome),
            }
        };
        self.opened.get(index, open).await?
    }

    /// Reads one raster. If it fails, drawing gets a hole and a warning, and analysis gets an error.
    async fn read_window(&self, number: usize, request: SampleRequest) -> MosaicWindow {
        let member = &*self.members[number];
        let is_exact = request.purpose == Purpose::Analysis;
        let outcome = match self.open_member(number).await {
            Ok(raster) => {
                let outcome = read_raster(&*raster, request, self.metadata.role).await;
                let damage = raster.damage().map(|damage| (number, hole_note(damage)));
                lock(&self.failures).extend(damage);
                outcome
            }
            Err(error) if error.is_transient() || is_exact => Err(error),
            Err(error) => {
                lock(&self.failures).insert(number, hole_note(error));
                Ok(MosaicWindow::default())
            }
        };
        let mut loaded_window = outcome.unwrap_or_else(|error| MosaicWindow {
            error: Some(error),
            ..MosaicWindow::unread(member)
        });
        let is_on_other_datum = member.is_ellipsoidal() && self.metadata.datum != Datum::Ellipsoid;
        for part in &mut loaded_window.parts {
            part.member = number;
            part.subtracts_geoid = is_on_other_datum && !request.is_datum_overridden;
        }
        loaded_window
    }

    /// The numbers of the members that sampling a region can read, in order.
    fn members_near(&self, request: &SampleRequest) -> Vec<usize> {
        let reach = request.region.grown(FILTER_REACH / request.per_degree);
        let candidates = [-360.0, 0.0, 360.0].into_iter().flat_map(|turn| {
            self.index
                .locate_in_envelope_intersecting(envelope(&reach, turn))
        });
        let is_near = |number: &usize| {
            let member = &self.members[*number];
            let margin = FILTER_REACH / request.per_degree.min(member.per_degree());
            member.region().overlaps(&request.region.grown(margin))
        };
        let mut near: Vec<usize> = candidates.map(|found| found.data).filter(is_near).collect();
        near.sort_unstable();
        near.dedup();
        near
    }

    async fn read_all(&self, request: SampleRequest) -> LoadedWindow {
        let near = self.members_near(&request);
        let is_crowded =
            near.len() > MAX_READ_WHOLE && request.per_degree < 2.0 * HEIGHTS_PER_DEGREE;
        let is_not_worth_reading = |member: &dyn MosaicSource| {
            let is_speck = member.region().height() * request.per_degree < SMALLEST_SHOWN;
            request.purpose == Purpose::Drawing
                && (is_speck || is_crowded && member.is_read_whole())
        };

        let mut all = MosaicWindow::default();
        let mut read = Vec::new();
        for number in near {
            let member = &*self.members[number];
            if is_not_worth_reading(member) {
                all.absorb(MosaicWindow::unread(member));
            } else {
                read.push(self.read_window(number, request));
            }
        }
        let mut windows = stream::iter(read).buffered(MEMBERS_AT_ONCE);
        while let Some(loaded_window) = windows.next().await {
            all.lacks_blocks |= loaded_window.lacks_blocks;
            all.absorb(loaded_window);
        }
        all.into_loaded(self.metadata.role)
    }

    async fn check(&self, audit: &Audit) -> Report {
        let mut report = Report::default();
        for (index, member) in self.members.iter().enumerate() {
            if report.checked >= audit.max_tiles {
                report.complete = false;
                break;
            }
            match self.open_member(index).await {
                Ok(raster) => check_blocks(&*raster, &member.name(), audit, &mut report).await,
                Err(error) => {
                    report.checked += 1;
                    report.add(
                        TileId::default(),
                        member.name(),
                        FaultKind::Undecodable,
                        error.message,
                    );
                }
            }
            (audit.progress)(
                report.checked,
                report.checked + self.members.len() - index - 1,
            );
        }
        report
    }
}

/// Checks the finest level, block by block.
async fn check_blocks(raster: &dyn Raster, name: &str, audit: &Audit, report: &mut Report) {
    let level = raster.levels()[0];
    let blocks = level.extent.blocks(level.block_size);
    let room = audit.max_tiles - report.checked;
    report.complete &= blocks.area() <= room;
    for block in blocks.cells().take(room) {
        report.checked += 1;
        if let Err(error) = raster.block(0, block).await {
            let flaw = if error.is_transient() {
                FaultKind::Unreachable
            } else {
                FaultKind::Undecodable
            };
            report.add(
                TileId::new(0, block.x as u32, block.y as u32),
                name.into(),
                flaw,
                error.message,
            );
        }
    }
}

impl Source for Mosaic {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(self.read_all(request))
    }

    fn status(&self) -> SourceStatus {
        SourceStatus {
            notes: lock(&self.failures).values().cloned().collect(),
            ..SourceStatus::default()
        }
    }

    fn audit<'a>(&'a self, audit: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        Box::pin(async { Ok(self.check(audit).await) })
    }
}
