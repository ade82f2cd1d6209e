//! Whether one place can be seen from another.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use futures_util::{StreamExt, TryStreamExt, stream};
use glam::DVec2;

use super::{
    Progress, Provenance,
    clearance::{Fresnel, LeastPoints, LinePoint, Measure, ProfilePoint, TOUCHING},
    error::OptionError,
    ground::{
        self, EARTH, Probe, Station, USUAL_REFRACTION, metres_per_degree, require_refraction,
    },
    min_height::RaisedLine,
    obstacles::{Footprint, Obstacle, Obstacles},
    ray_path::RayPath,
};
use crate::{
    geodesy::{Geodetic, Region, longitude_near},
    io::{LoadError, compute},
    layer::{SampleGrid, Stack, StackedHeights, source::SampleRequest},
};

const LONGEST_METRES: f64 = 1_500_000.0;
/// The line is loaded in this many legs. Each leg is halved until it crosses few enough samples.
const LEGS: usize = 64;
const SAMPLES_PER_PIECE: f64 = 128.0;
/// A piece shorter than this many metres is not halved.
const SHORTEST_PIECE: f64 = 8.0;
/// Clearance is tested this many times per data sample, and a minimum number of times per piece.
const LOOKS_PER_SAMPLE: f64 = 4.0;
const FEWEST_LOOKS: f64 = 8.0;
/// Iterations of the search for the minimum clearance or the first contact. Each removes a third of the range or
/// more.
const NARROWINGS: usize = 24;
/// Points in each piece at which the source layer is recorded.
const PROBES_PER_PIECE: u32 = 4;
const LEGS_AT_ONCE: usize = 8;
/// Clearance over models is tested at steps of this many metres, up to a maximum number of times.
const MODEL_STEP: f64 = 0.25;
const MAX_MODEL_STEPS: f64 = 40_000.0;

/// How a sight line is traced.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SightOptions {
    /// How much light bends, as a share of the Earth's curvature: 0.13 by default, 0 for straight lines.
    pub refraction: f64,
    /// Bytes for the models along the line, at full detail. More than that is an error.
    pub memory: usize,
}

/// The result of tracing a sight line between two stations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sight {
    /// Metres in a straight line.
    pub distance: f64,
    /// Degrees from north, at the first station.
    pub bearing: f64,
    /// The line's least height over the ground and the models in metres, which is negative if it is blocked.
    pub clearance: f64,
    /// Where the line first meets the ground or a model.
    pub blocked_at: Option<Geodetic>,
    /// What it meets there.
    pub blocked_by: Option<Obstacle>,
    /// Metres between the samples of the finest and of the coarsest data under the line.
    pub resolution: Range<f64>,
    /// Where the line passes closest between its ends. On a blocked line, that is where it is deepest.
    pub tightest: LinePoint,
    /// The least metres above the ground at which the second station is seen; `None` if it is hidden at any height.
    pub min_height_to: Option<f64>,
    /// Enough points to draw the line by.
    pub(crate) profile: Vec<ProfilePoint>,
    /// A point for each sample of the ground, and for each crest that matters.
    pub(crate) samples: Vec<ProfilePoint>,
    /// The top of the models along the line, as the ground of each point.
    pub(crate) model_profile: Vec<ProfilePoint>,
    /// The share of the way between the points at which models were looked for.
    pub(super) model_step: f64,
    least: LeastPoints,
    pub(crate) provenance: Provenance,
}

/// The result of tracing one piece of the line.
struct TracedPiece {
    least: LeastPoints,
    samples: Vec<ProfilePoint>,
    first_touch: Option<ProfilePoint>,
    ends: [ProfilePoint; 2],
    /// The source layers, each with the share of the line that it represents.
    probes: Vec<(Probe, f64)>,
}

impl Default for SightOptions {
    fn default() -> Self {
        Self {
            refraction: USUAL_REFRACTION,
            memory: 512 << 20,
        }
    }
}

impl SightOptions {
    pub(crate) fn validate(self, from: Station, to: Station) -> Result<(), OptionError> {
        from.validate()?;
        to.validate()?;
        require_refraction(self.refraction)?;
        let [a, b] = [from, to].map(|end| EARTH.to_ecef(Geodetic::new(end.lon, end.lat, 0.0)).0);
        if a.distance(b) > LONGEST_METRES {
            return Err(OptionError::TooFarApart {
                max_km: LONGEST_METRES / 1000.0,
            });
        }
        Ok(())
    }
}

impl Sight {
    /// Whether nothing is in the way.
    pub fn is_visible(&self) -> bool {
        self.blocked_at.is_none()
    }

    /// How clear the first Fresnel zone is at a frequency. For radio, trace the line with a refraction of 0.25.
    pub fn fresnel(&self, megahertz: f64) -> Fresnel {
        self.least.fresnel(megahertz)
    }

    /// Why the answer should not be trusted, if the terrain under the line is too coarse for it.
    pub fn warning(&self) -> Option<String> {
        self.provenance.warning("the line")
    }
}

impl RayPath {
    /// The bounding region of part of the line.
    fn region(&self, shares: &Range<f64>) -> Region {
        let start = self.at(shares.start);
        let mut region = Region::speck(start.lon, start.lat);
        for share in [shares.start.midpoint(shares.end), shares.end] {
            let place = self.at(share);
            region = region.union(&Region::speck(place.lon, place.lat));
        }
        // The line curves between those three points, by far less than this margin.
        let length = region.height().max(region.width() * region.widest_cosine());
        region.grown(length / LEGS as f64)
    }
}

/// The line, with the ground under part of it loaded.
struct LineTracer {
    line: RayPath,
    heights: StackedHeights,
    middle_lon: f64,
}

impl LineTracer {
    fn look(&self, share: f64) -> ProfilePoint {
        let position = self.line.at(share);
        let place = SampleGrid::point(longitude_near(position.lon, self.middle_lon), position.lat);
        let ground = ground::surface(&self.heights, &place)[0].into();
        ProfilePoint {
            share,
            position,
            ground,
            meets_model: false,
        }
    }

    fn probes(&self, shares: &Range<f64>) -> Vec<(Probe, f64)> {
        let step = (shares.end - shares.start) / f64::from(PROBES_PER_PIECE);
        let probe = |index: u32| {
            let place = self.line.at(shares.start + step * (f64::from(index) + 0.5));
            let lon = longitude_near(place.lon, self.middle_lon);
            (ground::probe(&self.heights, lon, place.lat), step)
        };
        (0..PROBES_PER_PIECE).map(probe).collect()
    }

    /// Finds a measure's minimum between two test points, where a crest may lie.
    fn least_between(&self, measure: Measure, mut start: f64, mut end: f64) -> ProfilePoint {
        let value = |share: f64| measure.at(&self.look(share), self.line.length());
        for _ in 0..NARROWINGS {
            let third = (end - start) / 3.0;
            if value(start + third) < value(end - third) {
                end -= third;
            } else {
                start += third;
            }
        }
        self.look(start.midpoint(end))
    }

    /// The crests between evenly spaced test points at which a measure may be least, or below zero.
    fn crests(&self, measure: Measure, points: &[ProfilePoint]) -> Vec<ProfilePoint> {
        let values: Vec<_> = points
            .iter()
            .map(|point| measure.at(point, self.line.length()))
            .collect();
        let min = values.iter().copied().fold(f64::MAX, f64::min);
        let threshold = if matches!(measure, Measure::Clearance) {
            min.max(0.0)
        } else {
            min
        };
        let around = |index: usize| [index.saturating_sub(1), (index + 1).min(points.len() - 1)];
        // Between two test points, a value can fall by at most its change from one point to the next.
        let may_be_least = |index: &usize| {
            let own = values[*index];
            let [before, after] = around(*index).map(|other| values[other] - own);
            before >= 0.0 && after >= 0.0 && own - before.max(after) < threshold
        };
        let narrow = |index: usize| {
            let [before, after] = around(index).map(|other| points[other].share);
            self.least_between(measure, before, after)
        };
        (0..points.len()).filter(may_be_least).map(narrow).collect()
    }

    fn touch_between(&self, mut clear: f64, mut blocked: ProfilePoint) -> ProfilePoint {
        for _ in 0..NARROWINGS {
            let middle = self.look(clear.midpoint(blocked.share));
            if middle.is_blocked() {
                blocked = middle;
            } else {
                clear = middle.share;
            }
        }
        blocked
    }

    fn survey(&self, shares: Range<f64>, samples: f64) -> TracedPiece {
        let steps = (samples * LOOKS_PER_SAMPLE).max(FEWEST_LOOKS) as usize;
        let step = (shares.end - shares.start) / steps as f64;
        let mut points: Vec<_> = (0..=steps)
            .map(|index| self.look(shares.start + step * index as f64))
            .collect();
        let ends = [points[0], points[steps]];
        let mut samples: Vec<_> = points[..steps]
            .iter()
            .copied()
            .step_by(LOOKS_PER_SAMPLE as usize)
            .collect();
        let crests = Measure::ALL
            .map(|measure| self.crests(measure, &points))
            .concat();
        points.extend(crests);
        points.sort_by(|a, b| a.share.total_cmp(&b.share));

        let mut least = LeastPoints::starting_with(ends[0], self.line.length());
        points.iter().for_each(|point| least.consider(*point));
        samples.push(least.of(Measure::Clearance));
        let first_blocked = points.iter().position(ProfilePoint::is_blocked);
        TracedPiece {
            least,
            samples,
            first_touch: first_blocked.map(|index| {
                self.touch_between(points[index.saturating_sub(1)].share, points[index])
            }),
            ends,
            probes: self.probes(&shares),
        }
    }
}

/// Traces one leg, and returns its pieces in order.
async fn pieces_of_leg(
    stack: &Stack,
    line: RayPath,
    leg: Range<f64>,
) -> Result<Vec<TracedPiece>, LoadError> {
    let mut pieces = Vec::new();
    let mut waiting = vec![leg];
    while let Some(shares) = waiting.pop() {
        let metres = line.length() * (shares.end - shares.start);
        let degrees = (metres / metres_per_degree()).max(f64::EPSILON);
        let region = line.region(&shares);
        let affordable = SAMPLES_PER_PIECE / degrees;
        let heights = ground::load(stack, region, affordable).await?;
        // Towards the poles, a line crosses more columns of a grid in degrees than its length suggests.
        let crosses_too_many =
            heights.finest() > affordable.min(SampleRequest::MAX_ANALYSIS_COLUMNS / region.width());
        if crosses_too_many && metres > SHORTEST_PIECE {
            let middle = shares.start.midpoint(shares.end);
            waiting.extend([middle..shares.end, shares.start..middle]);
            continue;
        }
        let samples = (degrees.max(region.width()) * heights.per_degree().min(affordable))
            .min(SampleRequest::MAX_ANALYSIS_COLUMNS);
        let walk = LineTracer {
            line,
            heights,
            middle_lon: region.centre().lon,
        };
        pieces.push(compute(move || walk.survey(shares, samples)).await?);
    }
    Ok(pieces)
}

/// Traces the whole line, and returns its pieces in order.
async fn trace(
    stack: &Stack,
    line: RayPath,
    progress: Progress<'_>,
) -> Result<Vec<TracedPiece>, LoadError> {
    let done = AtomicUsize::new(0);
    let done = &done;
    let read_leg = |leg: usize| async move {
        let shares = leg as f64 / LEGS as f64..(leg + 1) as f64 / LEGS as f64;
        let pieces = pieces_of_leg(stack, line, shares).await;
        progress(done.fetch_add(1, Relaxed) + 1, LEGS);
        pieces
    };
    stream::iter(0..LEGS)
        .map(read_leg)
        .buffered(LEGS_AT_ONCE)
        .try_concat()
        .await
}

/// Sorts points along the line, and drops those that repeat.
fn in_order(mut points: Vec<ProfilePoint>, length: f64) -> Vec<ProfilePoint> {
    const SAME_METRES: f64 = 0.001;
    points.sort_by(|a, b| a.share.total_cmp(&b.share));
    points.dedup_by(|next, last| {
        (next.share - last.share) * length < SAME_METRES && next.share < 1.0
    });
    points
}

/// The line over bare ground. There is at least one piece.
fn summary(stack: &Stack, line: RayPath, start: Geodetic, pieces: &[TracedPiece]) -> Sight {
    let blocked_at = pieces.iter().find_map(|piece| piece.first_touch);
    let mut least = pieces[0].least;
    pieces.iter().for_each(|piece| least.merge(&piece.least));
    let min = least.of(Measure::Clearance).clearance();
    let mut samples: Vec<_> = pieces
        .iter()
        .flat_map(|piece| piece.samples.iter().copied())
        .collect();
    samples.extend(Measure::ALL.map(|measure| least.of(measure)));
    samples.push(pieces[pieces.len() - 1].ends[1]);
    let probes: Vec<_> = pieces
        .iter()
        .flat_map(|piece| piece.probes.clone())
        .collect();
    let spacings = || {
        let all = probes.iter().map(|(probe, _)| probe.resolution());
        all.filter(|metres| *metres > 0.0)
    };
    let coarsest = spacings().fold(0.0, f64::max);
    let mut profile: Vec<_> = pieces
        .iter()
        .flat_map(|piece| {
            [
                piece.ends[0],
                piece.least.of(Measure::Clearance),
                piece.ends[1],
            ]
        })
        .collect();
    profile.extend(blocked_at);
    profile.sort_by(|a, b| a.share.total_cmp(&b.share));
    let axes = start.local_frame();
    let way = line.to - line.from;
    Sight {
        distance: line.length(),
        bearing: way
            .dot(axes.east)
            .atan2(way.dot(axes.north))
            .to_degrees()
            .rem_euclid(360.0),
        clearance: if blocked_at.is_some() {
            min
        } else {
            min.max(0.0)
        },
        blocked_at: blocked_at.map(|point| point.position.at_height(point.ground)),
        blocked_by: blocked_at.map(|_| Obstacle::Terrain),
        tightest: least.tightest(0.0),
        min_height_to: None,
        samples: in_order(samples, line.length()),
        model_profile: Vec::new(),
        model_step: 0.0,
        least,
        resolution: spacings().fold(coarsest, f64::min)..coarsest,
        profile,
        provenance: Provenance::new(stack, &probes, line.length()),
    }
}

/// In each piece, the ground that hides the most of the far end. The far end's own ground hides nothing.
fn hiding_crests(pieces: &[TracedPiece], length: f64) -> Vec<Geodetic> {
    let crests = pieces.iter().map(|piece| piece.least.of(Measure::Slope));
    let between_ends = crests.filter(|crest| Measure::Fresnel.at(crest, length).is_finite());
    between_ends
        .map(|crest| crest.position.at_height(crest.ground))
        .collect()
}

/// Adds to a sight line over bare ground what the models do to it.
fn with_models(mut sight: Sight, line: RayPath, obstacles: &Obstacles) -> Sight {
    let first_hit = obstacles.first_on(&line);
    let steps = (line.length() / MODEL_STEP).clamp(1.0, MAX_MODEL_STEPS) as usize;
    let mut shares: Vec<_> = (0..=steps).map(|step| step as f64 / steps as f64).collect();
    shares.extend(first_hit.map(|(share, _)| (share + TOUCHING / line.length()).min(1.0)));
    shares.sort_by(f64::total_cmp);
    sight.model_step = 1.0 / steps as f64;
    for share in shares {
        let position = line.at(share);
        let Some(top) = obstacles.top_at(position) else {
            continue;
        };
        let over = |ground: f64| ProfilePoint {
            share,
            position,
            ground,
            meets_model: false,
        };
        sight.model_profile.push(over(top));
        // A clear line may pass under a bridge, so only what is below it counts.
        let surface = if first_hit.is_some() {
            Some(top)
        } else {
            obstacles.surface_under(position)
        };
        if let Some(point) = surface.map(over) {
            sight.clearance = sight.clearance.min(point.clearance());
            sight.least.consider(point);
        }
    }
    let Some((share, hit)) = first_hit else {
        return sight;
    };
    sight.clearance = sight.clearance.min(-TOUCHING);
    if !sight
        .profile
        .iter()
        .any(|point| point.is_blocked() && point.share < share)
    {
        sight.blocked_at = Some(line.at(share));
        sight.blocked_by = Some(obstacles.describe(hit));
        let after = sight.profile.partition_point(|point| point.share < share);
        let ground = sight.profile.get(after).map_or(0.0, |point| point.ground);
        sight.profile.insert(
            after,
            ProfilePoint {
                share,
                position: line.at(share),
                ground,
                meets_model: true,
            },
        );
    }
    sight
}

pub async fn sight(
    stack: &Stack,
    from: Station,
    to: Station,
    options: SightOptions,
    progress: Progress<'_>,
) -> Result<Sight, LoadError> {
    options.validate(from, to)?;
    let start = from.position(stack).await?;
    let end = to.position(stack).await?;
    let raised = RaisedLine {
        start,
        foot: end.at_height(end.height - to.above_ground),
        refraction: options.refraction,
    };
    let line = raised.path(to.above_ground);

    let pieces = trace(stack, line, progress).await?;
    let mut sight = summary(stack, line, start, &pieces);
    let obstacles = Obstacles::load(stack, Footprint::under(&line), options.memory).await?;
    let finish = move || {
        if !obstacles.is_empty() {
            sight = with_models(sight, line, &obstacles);
        }
        let seen = sight.is_visible().then_some(to.above_ground);
        sight.min_height_to =
            raised.min_height(&hiding_crests(&pieces, line.length()), &obstacles, seen);
        sight.tightest = sight.least.tightest(from.above_ground.min(to.above_ground));
        sight
    };
    compute(finish).await
}

/// The ground between two longitudes and latitudes, at each of its samples, and the layers under so many metres of it.
pub(super) async fn ground_along(
    stack: &Stack,
    from: DVec2,
    to: DVec2,
) -> Result<(Vec<Geodetic>, Vec<(Probe, f64)>), LoadError> {
    let [start, end] = [from, to].map(|place| Geodetic::new(place.x, place.y, 0.0));
    let line = RayPath::new(
        EARTH.to_ecef(start).0,
        EARTH.to_ecef(end).0,
        start.local_frame().up,
        0.0,
    );
    let pieces = trace(stack, line, &|_, _| {}).await?;
    let mut samples: Vec<_> = pieces
        .iter()
        .flat_map(|piece| piece.samples.iter().copied())
        .collect();
    samples.extend(pieces.last().map(|piece| piece.ends[1]));
    let points = in_order(samples, line.length())
        .into_iter()
        .map(|point| point.position.at_height(point.ground));
    let probes = pieces.iter().flat_map(|piece| &piece.probes);
    let weighted = probes.map(|(probe, share)| (*probe, share * line.length().max(1.0)));
    Ok((points.collect(), weighted.collect()))
}
