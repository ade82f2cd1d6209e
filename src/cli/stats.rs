//! `stats`: the counts for one settled view.

use serde::Serialize;

use super::{CommandError, Outcome, arguments::Scene, layers::Audience, report, session};
use crate::{
    cull::View,
    features::{
        fleet::{Body, Fleet, FleetObject},
        labels::{BUILT_IN, ListedLabel, Placer, Viewpoint, of_places},
        prepare_overlay,
    },
    format::text::printable,
    geodesy::{Ecef, Ellipsoid, Geodetic, Pose},
    io::runtime,
    quadtree::{Counts, Culling, Stop, Verdict},
    stream::{Settled, Streamer, TilesetOptions},
    time::{Clock, Moment},
};

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
pub struct Figures {
    pub culling: Culling,
    pub visited: usize,
    pub drawn: usize,
    pub culled: Culled,
    pub triangles: usize,
    pub requested: usize,
    pub failed: usize,
    pub select_micros: f64,
    pub screen_error: f64,
    memory_bytes: usize,
    settle_seconds: f64,
    /// The factor on the screen error of polar slivers, for each halving of their width.
    sliver_relaxation: f64,
    pub models: ModelFigures,
    #[serde(skip_serializing_if = "Option::is_none")]
    model_tiles: Option<Vec<ListedModelTile>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tiles: Option<Vec<ListedTile>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<Vec<ListedLabel>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objects: Option<Vec<ListedObject>>,
}

#[derive(Serialize)]
pub struct ModelFigures {
    pub drawn: usize,
    pub requested: usize,
    triangles: usize,
    points: usize,
    culled: Culled,
    failed: usize,
    screen_error: f64,
}

#[derive(Serialize)]
struct ListedModelTile {
    /// `None` for a tile with no content.
    uri: Option<String>,
    layer: String,
    verdict: Verdict,
}

impl Culled {
    fn of(counts: Counts) -> Self {
        Self {
            frustum: counts.of(Verdict::Frustum),
            horizon: counts.of(Verdict::Horizon),
            terrain: counts.of(Verdict::Terrain),
        }
    }
}

impl ModelFigures {
    fn of(streamer: &Streamer) -> Self {
        let models = streamer.models();
        let selection = models.selection();
        Self {
            drawn: selection.counts.of(Verdict::Drawn),
            requested: models.requested(),
            triangles: selection.triangles,
            points: selection.points,
            culled: Culled::of(selection.counts),
            failed: selection.failed.len(),
            screen_error: streamer.tileset_options.max_model_error * models.relaxation(),
        }
    }

    /// Empty if no model is in reach.
    fn as_text(&self) -> String {
        let Culled {
            frustum,
            horizon,
            terrain,
        } = self.culled;
        if self.requested + frustum + horizon + terrain == 0 {
            return String::new();
        }
        let rows = [
            (
                "models drawn",
                format!(
                    "{}, with {} triangles and {} points",
                    self.drawn, self.triangles, self.points
                ),
            ),
            (
                "models culled",
                format!("{frustum} by the frustum, {horizon} by the horizon, {terrain} by terrain"),
            ),
            (
                "models requested",
                format!("{}, of which {} failed", self.requested, self.failed),
            ),
        ];
        rows.map(|(name, value)| format!("{name:18}{value}\n"))
            .concat()
    }
}

/// A tile with several contents is listed once for each.
fn listed_model_tiles(streamer: &Streamer) -> Vec<ListedModelTile> {
    let models = streamer.models();
    let mut listed = Vec::new();
    for stop in &models.selection().stops {
        let Some(node) = models.tree().node(stop.key) else {
            continue;
        };
        let names = &node.tile.header().content_names;
        listed.extend((0..names.len().max(1)).map(|number| ListedModelTile {
            uri: names.get(number).cloned(),
            layer: streamer.stack().title_of(node.layer),
            verdict: stop.verdict,
        }));
    }
    listed
}

#[derive(Serialize)]
struct ListedObject {
    /// A satellite's catalogue number, or a vehicle's place in the list from 1.
    id: u64,
    name: String,
    lon: f64,
    lat: f64,
    height: f64,
    verdict: Verdict,
}

fn listed_objects(
    streamer: &Streamer,
    view: View,
    time: Option<Moment>,
) -> Result<Vec<ListedObject>, CommandError> {
    let stack = streamer.stack();
    let mut fleet = runtime().block_on(Fleet::new(stack, stack.moving()))?;
    let first_track = fleet
        .track_times()
        .map(|times| *times.start())
        .filter(|_| time.is_none());
    let time = first_track.unwrap_or(Clock::new(time).time);
    let ground = streamer.tree().as_drawn(Some(&view), streamer.rules());
    fleet.update(
        time,
        view.eye(),
        &streamer.selection().visibility(),
        &ground,
    );
    let stale = fleet.epochs.warning_at(time);
    stale.iter().for_each(report::warn);
    report::unplaced(fleet.objects.len() - fleet.counts.total());
    let listed = |(number, object): (u64, &FleetObject)| {
        let placement = object.placement?;
        let Geodetic { lon, lat, height } = Ellipsoid::WGS84.to_geodetic(Ecef(placement.position));
        let body = fleet.body(object);
        let id = match body {
            Body::Satellite(satellite) => satellite.elements.id,
            Body::Vehicle(..) => number,
        };
        Some(ListedObject {
            id,
            name: body.name().into(),
            lon,
            lat,
            height: report::millimetres(height),
            verdict: placement.verdict,
        })
    };
    Ok((1..).zip(&fleet.objects).filter_map(listed).collect())
}

/// What is listed besides the figures.
#[derive(Clone, Copy)]
pub struct Lists {
    pub tiles: bool,
    pub labels: bool,
    pub objects: bool,
}

#[derive(Serialize)]
pub struct Culled {
    pub frustum: usize,
    pub horizon: usize,
    pub terrain: usize,
}

#[derive(Serialize)]
struct ListedTile {
    level: u8,
    x: u32,
    y: u32,
    /// Near the poles, a tile may stand for several columns.
    columns: u32,
    bounds: [f64; 4],
    verdict: Verdict,
}

pub fn measure(scene: &Scene, streamer: &mut Streamer, pose: &Pose) -> (Figures, Settled) {
    let view = scene.view(pose);
    let settled = session::settle(streamer, &view);
    let selection = streamer.selection();

    let figures = Figures {
        culling: streamer.tileset_options.culling,
        visited: selection.visited,
        drawn: selection.drawn(),
        culled: Culled::of(selection.counts),
        triangles: selection.triangles,
        requested: streamer.stack().requested().unwrap_or(settled.built),
        failed: settled.failed - streamer.models().selection().failed.len(),
        select_micros: streamer.time_selection(&view),
        screen_error: streamer.rules().max_screen_error,
        memory_bytes: streamer.bytes(),
        settle_seconds: (settled.time.as_secs_f64() * 1000.0).round() / 1000.0,
        sliver_relaxation: streamer.rules().sliver_relaxation,
        models: ModelFigures::of(streamer),
        model_tiles: None,
        tiles: None,
        labels: None,
        objects: None,
    };
    (figures, settled)
}

fn as_text(figures: &Figures, asked_error: f64) -> String {
    let relaxed = if figures.screen_error > asked_error {
        " (relaxed to keep within --max-tiles and --memory)"
    } else {
        ""
    };
    let rows = [
        ("culling", figures.culling.name().to_owned()),
        ("visited", figures.visited.to_string()),
        ("drawn", figures.drawn.to_string()),
        ("frustum-culled", figures.culled.frustum.to_string()),
        ("horizon-culled", figures.culled.horizon.to_string()),
        ("terrain-culled", figures.culled.terrain.to_string()),
        ("triangles", figures.triangles.to_string()),
        ("requested", figures.requested.to_string()),
        ("failed", figures.failed.to_string()),
        ("memory", format!("{} MiB", figures.memory_bytes >> 20)),
        (
            "screen error",
            format!("{:.2} px{relaxed}", figures.screen_error),
        ),
        ("settled in", format!("{:.2} s", figures.settle_seconds)),
        ("selection", format!("{:.1} µs", figures.select_micros)),
    ];
    let rows = rows
        .into_iter()
        .map(|(name, value)| format!("{name:18}{value}\n"));
    let tiles = figures.tiles.iter().flatten().map(|tile| {
        let id = format!("{}/{}/{}", tile.level, tile.x, tile.y);
        format!("{id:18}{:9}{:?}\n", lower_case(tile.verdict), tile.bounds)
    });
    let labels = figures.labels.iter().flatten().map(|label| {
        let name = printable(&label.name);
        format!(
            "{:9}{:11.5}{:10.5}  {name}\n",
            lower_case(label.verdict),
            label.lon,
            label.lat
        )
    });
    let model_tiles = figures.model_tiles.iter().flatten().map(|tile| {
        format!(
            "{:9}{}\n",
            lower_case(tile.verdict),
            tile.uri.as_deref().unwrap_or("(no content)")
        )
    });
    let objects = figures.objects.iter().flatten().map(|object| {
        format!(
            "{:9}{:11.5}{:10.5}{:12.0}  {}\n",
            lower_case(object.verdict),
            object.lon,
            object.lat,
            object.height,
            object.name
        )
    });
    rows.chain([figures.models.as_text()])
        .chain(tiles)
        .chain(model_tiles)
        .chain(labels)
        .chain(objects)
        .collect()
}

fn lower_case(verdict: impl std::fmt::Debug) -> String {
    format!("{verdict:?}").to_lowercase()
}

fn listed_tile(stop: &Stop) -> ListedTile {
    ListedTile {
        level: stop.id.level,
        x: stop.id.x,
        y: stop.id.y,
        columns: stop.patch.columns(),
        bounds: stop.patch.region().bounds(),
        verdict: stop.verdict,
    }
}

fn listed_labels(streamer: &Streamer, view: View) -> Result<Vec<ListedLabel>, CommandError> {
    let mut sets = Vec::new();
    for shown in streamer.stack().overlays() {
        let prepared = runtime().block_on(prepare_overlay(streamer.stack(), shown));
        sets.push(prepared?.markers);
    }
    sets.push(BUILT_IN.clone());
    sets.push(of_places(&streamer.stack().places()));
    let visibility = streamer.selection().visibility();
    let ground = streamer.tree().as_drawn(Some(&view), streamer.rules());
    let viewpoint = Viewpoint::new(view, &visibility, ground, 0);
    let mut placer = Placer::default();
    placer.use_sets(&sets);
    placer.settle(&viewpoint, true);
    Ok(placer.list(&viewpoint))
}

pub fn run(scene: &Scene, json: bool, lists: Lists) -> Outcome {
    let mut streamer = scene.streamer(TilesetOptions::default(), Audience::Nobody)?;
    let pose = scene.pose(&streamer);
    let (mut figures, settled) = measure(scene, &mut streamer, &pose);
    figures.tiles = lists
        .tiles
        .then(|| streamer.selection().stops.iter().map(listed_tile).collect());
    figures.model_tiles = lists.tiles.then(|| listed_model_tiles(&streamer));
    figures.labels = lists
        .labels
        .then(|| listed_labels(&streamer, scene.view(&pose)))
        .transpose()?;
    figures.objects = lists
        .objects
        .then(|| listed_objects(&streamer, scene.view(&pose), scene.time))
        .transpose()?;
    let status = if json {
        report::print_json(&figures)
    } else {
        report::print(&as_text(
            &figures,
            streamer.tileset_options.max_screen_error,
        ))
    };
    session::conclude(&streamer, &settled).and(status)
}
