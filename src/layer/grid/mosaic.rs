//! One layer made of any number of sheets, which may adjoin or overlap.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Arc, Mutex},
};

use futures_util::{
    StreamExt,
    future::{BoxFuture, join_all},
    stream,
};
use glam::{IVec2, Vec4};

use super::{Frame, Level, Pixels, Raster, Rect, Sheet, Window, read_blocks};
use crate::{
    geodesy::{Region, Span, TileId},
    io::{Fault, Memo, compute, lock},
    layer::{
        Lattice, Role,
        embedded::HEIGHTS_PER_DEGREE,
        report::{Audit, Flaw, Report},
        resample::Filter,
        source::{
            About, Ask, Certainty, Excerpt, HeightRange, Loaded, Source, SourceStatus, hole_note,
        },
    },
};

const OPEN_SHEETS_BYTES: usize = 192 << 20;
/// A level is fine enough if it has this share of the samples that were asked for.
const FINE_ENOUGH: f64 = 0.75;
/// Sheets that must be read whole are left unread while more than this many lie under a question that the embedded
/// Earth is fine enough to answer.
const MOST_READ_WHOLE: usize = 4;
/// A sheet is not shown from so far off that even its coarsest level would need more blocks than this.
const MOST_BLOCKS: usize = 256;
/// A sheet that is smaller than this share of a sample is not opened.
const SMALLEST_SHOWN: f64 = 0.25;
const SHEETS_AT_ONCE: usize = 8;
const BLOCKS_AT_ONCE: usize = 16;
/// The opening view takes in the sheets within this many degrees of the first.
const NEARBY: f64 = 20.0;

pub struct Mosaic {
    about: About,
    sheets: Vec<Box<dyn Sheet>>,
    /// A fault that will not pass is kept too, so that a bad file is read once.
    opened: Memo<usize, Result<Arc<dyn Raster>, Fault>>,
    failures: Mutex<BTreeMap<usize, String>>,
}

/// What the sheets have under one region.
#[derive(Default)]
struct Cutout {
    windows: Vec<Window>,
    /// Where sheets lie that were not read.
    unread: Vec<Region>,
    per_degree: f64,
    finest: f64,
    is_whole: bool,
    is_estimated: bool,
    fault: Option<Fault>,
}

/// The middle of a scattered set may well be empty, so this is round the sheets near the most north-westerly.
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

impl Mosaic {
    pub fn new(sheets: Vec<Box<dyn Sheet>>, about: About) -> Self {
        let regions: Vec<_> = sheets.iter().map(|sheet| sheet.region()).collect();
        let about = About {
            coverage: regions
                .iter()
                .copied()
                .reduce(|all, region| all.union(&region))
                .unwrap_or(Region::WORLD),
            highlight: highlight(&regions),
            finest: sheets
                .iter()
                .map(|sheet| sheet.per_degree())
                .reduce(f64::max),
            ..about
        };
        let weigh = |opened: &Result<Arc<dyn Raster>, Fault>| {
            opened.as_ref().map_or(0, |raster| raster.bytes())
        };
        Self {
            about,
            sheets,
            opened: Memo::new(OPEN_SHEETS_BYTES, weigh),
            failures: Mutex::default(),
        }
    }

    pub async fn open_sheet(&self, index: usize) -> Result<Arc<dyn Raster>, Fault> {
        let open = async {
            match self.sheets[index].open().await {
                Err(fault) if fault.is_passing() => Err(fault),
                outcome => Ok(outcome),
            }
        };
        self.opened.get(index, open).await?
    }

    /// A sheet that cannot be read costs only itself, and the user is told. A failure that may pass is a fault.
    async fn cut(&self, index: usize, ask: Ask) -> Cutout {
        let sheet = &self.sheets[index];
        let outcome = match self.open_sheet(index).await {
            Ok(raster) => {
                let outcome = cut_raster(&*raster, ask, self.about.role).await;
                lock(&self.failures)
                    .extend(raster.damage().map(|damage| (index, hole_note(damage))));
                outcome
            }
            Err(fault) if fault.is_passing() => Err(fault),
            Err(fault) => {
                lock(&self.failures).insert(index, hole_note(fault));
                Ok(Cutout::default())
            }
        };
        outcome.unwrap_or_else(|fault| Cutout {
            fault: Some(fault),
            ..Cutout::unread(&**sheet)
        })
    }

    async fn cut_all(&self, ask: Ask) -> Loaded {
        // A sheet just outside still reaches in through the filter.
        let reach = |sheet: &dyn Sheet| {
            ask.region
                .grown(3.0 / ask.per_degree.min(sheet.per_degree()))
        };
        let is_near = |index: &usize| {
            self.sheets[*index]
                .region()
                .overlaps(&reach(&*self.sheets[*index]))
        };
        let near: Vec<usize> = (0..self.sheets.len()).filter(is_near).collect();
        let is_crowded = near.len() > MOST_READ_WHOLE && ask.per_degree < 2.0 * HEIGHTS_PER_DEGREE;

        let mut all = Cutout::default();
        let mut read = Vec::new();
        for index in near {
            let sheet = &*self.sheets[index];
            if is_crowded && sheet.is_read_whole()
                || sheet.region().height() * ask.per_degree < SMALLEST_SHOWN
            {
                all.absorb(Cutout::unread(sheet));
            } else {
                read.push(self.cut(index, ask));
            }
        }
        let mut cutouts = stream::iter(read).buffered(SHEETS_AT_ONCE);
        while let Some(cutout) = cutouts.next().await {
            all.absorb(cutout);
        }
        let fault = all.fault.take();
        if all.windows.is_empty() && all.unread.is_empty() {
            return Loaded {
                fault,
                ..Loaded::default()
            };
        }
        let finest = all.finest;
        Loaded {
            fault,
            ..Loaded::of(all, finest)
        }
    }

    async fn check(&self, audit: &Audit) -> Report {
        let mut report = Report::default();
        for (index, sheet) in self.sheets.iter().enumerate() {
            if report.checked >= audit.most_tiles {
                report.complete = false;
                break;
            }
            match self.open_sheet(index).await {
                Ok(raster) => check_blocks(&*raster, &sheet.name(), audit, &mut report).await,
                Err(fault) => {
                    report.checked += 1;
                    report.add(
                        TileId::default(),
                        sheet.name(),
                        Flaw::Undecodable,
                        fault.message,
                    );
                }
            }
            (audit.progress)(
                report.checked,
                report.checked + self.sheets.len() - index - 1,
            );
        }
        report
    }
}

/// Checks the finest level, block by block.
async fn check_blocks(raster: &dyn Raster, name: &str, audit: &Audit, report: &mut Report) {
    let level = raster.levels()[0];
    let blocks = level.extent.blocks(level.block_size);
    let room = audit.most_tiles - report.checked;
    report.complete &= blocks.area() <= room;
    for block in blocks.cells().take(room) {
        report.checked += 1;
        if let Err(fault) = raster.block(0, block).await {
            let flaw = if fault.is_passing() {
                Flaw::Unreachable
            } else {
                Flaw::Undecodable
            };
            report.add(
                TileId::new(0, block.x as u32, block.y as u32),
                name.into(),
                flaw,
                fault.message,
            );
        }
    }
}

/// The pixels of one frame, and the blocks that they come from.
struct Piece {
    frame: Frame,
    rect: Rect,
    blocks: HashMap<IVec2, Arc<Pixels>>,
}

async fn cut_raster(raster: &dyn Raster, ask: Ask, role: Role) -> Result<Cutout, Fault> {
    let placement = raster.placement();
    let levels = raster.levels();
    let per_degree =
        |level: &Level| placement.per_degree(level) * placement.crowding_in(&ask.region);
    let wanted = if placement.projection.is_in_degrees() {
        ask.per_degree_of_graticule()
    } else {
        ask.per_degree
    };
    let enough = wanted * FINE_ENOUGH;
    let index = levels
        .iter()
        .rposition(|level| per_degree(level) >= enough)
        .unwrap_or(0);
    let level = levels[index];
    let surplus = (per_degree(&level) / enough).min(level.extent.size().max_element().into());
    let step = 1 << (surplus as u32).max(1).ilog2();

    let mut cutout = Cutout {
        per_degree: per_degree(&level) / f64::from(step),
        finest: per_degree(&levels[0]),
        is_estimated: index > 0 && !raster.has_true_bounds(),
        ..Cutout::default()
    };
    let mut pieces = Vec::new();
    for frame in placement.frames(&level, &ask.region) {
        let frame = frame.reduced(step);
        let rect = frame
            .pixels_for(&ask.region)
            .within(level.extent.blocks(IVec2::splat(step)));
        let wanted = rect
            .scaled(step)
            .within(level.extent)
            .blocks(level.block_size);
        if wanted.area() > MOST_BLOCKS {
            return Ok(Cutout {
                unread: vec![placement.region],
                finest: cutout.finest,
                ..Cutout::default()
            });
        } else if wanted.area() > 0 {
            let blocks = fetch_blocks(raster, index, wanted, &mut cutout.fault).await;
            pieces.push(Piece {
                frame,
                rect,
                blocks,
            });
        }
    }
    compute(move || {
        cutout.windows.extend(
            pieces
                .into_iter()
                .map(|piece| piece.into_window(&level, step, role)),
        );
        cutout.is_whole = cutout
            .windows
            .iter()
            .any(|window| window.is_whole(&ask.region));
        cutout
    })
    .await
}

/// A block that fails costs only itself.
async fn fetch_blocks(
    raster: &dyn Raster,
    level: usize,
    wanted: Rect,
    fault: &mut Option<Fault>,
) -> HashMap<IVec2, Arc<Pixels>> {
    let wanted: Vec<_> = wanted.cells().collect();
    let mut blocks = HashMap::new();
    for batch in wanted.chunks(BLOCKS_AT_ONCE) {
        for (at, outcome) in batch
            .iter()
            .zip(join_all(batch.iter().map(|at| raster.block(level, *at))).await)
        {
            match outcome {
                Ok(pixels) => blocks.extend(pixels.map(|pixels| (*at, pixels))),
                Err(failure) => *fault = fault.take().or(Some(failure)),
            }
        }
    }
    blocks
}

impl Piece {
    fn into_window(self, level: &Level, step: i32, role: Role) -> Window {
        let read =
            |first, out: &mut [Vec4]| read_blocks(&self.blocks, level.block_size, first, out);
        Window::gather(self.frame, self.rect, step, role, read)
    }
}

impl Cutout {
    fn unread(sheet: &dyn Sheet) -> Self {
        Self {
            unread: vec![sheet.region()],
            finest: sheet.per_degree(),
            ..Self::default()
        }
    }

    fn absorb(&mut self, other: Self) {
        self.windows.extend(other.windows);
        self.unread.extend(other.unread);
        self.per_degree = self.per_degree.max(other.per_degree);
        self.finest = self.finest.max(other.finest);
        self.is_whole |= other.is_whole;
        self.is_estimated |= other.is_estimated;
        self.fault = self.fault.take().or(other.fault);
    }
}

impl Excerpt for Cutout {
    fn per_degree(&self) -> f64 {
        self.per_degree
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Along a seam each sheet has only part of a sample, and their sum is all of it.
    fn sample(&self, lattice: &Lattice, filter: Filter) -> Vec<Vec4> {
        let mut samples = self
            .windows
            .iter()
            .map(|window| window.sample(lattice, filter));
        let mut sums = samples
            .next()
            .unwrap_or_else(|| vec![Vec4::ZERO; lattice.count()]);
        for values in samples {
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += value;
            }
        }
        sums
    }

    fn range(&self, region: &Region) -> HeightRange {
        if self.unread.iter().any(|unread| unread.overlaps(region)) {
            return HeightRange::ANYTHING;
        }
        let ranges: Vec<_> = self
            .windows
            .iter()
            .map(|window| window.range(region))
            .collect();
        HeightRange {
            span: Span::around(ranges.iter().map(|range| range.span)),
            is_whole: ranges.iter().any(|range| range.is_whole),
        }
    }

    fn certainty(&self) -> Certainty {
        if self.is_estimated {
            Certainty::Estimated
        } else {
            Certainty::Known
        }
    }
}

impl Source for Mosaic {
    fn about(&self) -> &About {
        &self.about
    }

    fn load(&self, ask: Ask) -> BoxFuture<'_, Loaded> {
        Box::pin(self.cut_all(ask))
    }

    fn status(&self) -> SourceStatus {
        SourceStatus {
            notes: lock(&self.failures).values().cloned().collect(),
            ..SourceStatus::default()
        }
    }

    fn audit<'a>(&'a self, audit: &'a Audit) -> BoxFuture<'a, Result<Report, Fault>> {
        Box::pin(async { Ok(self.check(audit).await) })
    }
}
