//! `viewshed`: what can be seen from a place, or from each point in a file.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::{
    ArgumentError, CommandError, Outcome,
    arguments::{AnalysisArguments, DiskCache, TerrainArguments, parse_station},
    layers,
    report::{self, millimetres},
};
use crate::{
    analysis::{
        Observer, ObserverHeight, Station, Viewshed, ViewshedFormat, ViewshedOptions, coverage,
        observers_in,
    },
    io::{LoadError, runtime},
    layer::{LayerSpec, Role, Stack, sources::grid::keep_blocks_within},
};

const SQUARE_METRES_PER_KM2: f64 = 1e6;

#[derive(Args)]
pub struct ViewshedArguments {
    /// LON,LAT,METRES_ABOVE_GROUND; or a file of up to 254 points, and then each cell counts who sees it
    #[arg(value_parser = parse_origin)]
    from: Origin,
    /// The file to write: .tif, .geojson for polygons, or .kmz for Google Earth
    out: PathBuf,
    /// Metres, up to 500 km
    #[arg(long, value_name = "M", allow_negative_numbers = true, default_value_t = ViewshedOptions::default().radius)]
    radius: f64,
    /// The side of a cell in metres; there may be 100 million cells [default: the terrain's resolution]
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// The target's metres above the ground
    #[arg(
        long,
        value_name = "M",
        allow_negative_numbers = true,
        default_value_t = 0.0
    )]
    target_height: f64,
    /// For a file of points: their metres above the ground, or the property that holds them [default: one such as height, or 2]
    #[arg(long, value_name = "M|PROPERTY", allow_negative_numbers = true)]
    height: Option<String>,
    /// Look only clockwise from A to B, in degrees from north
    #[arg(long, value_name = "A,B", allow_hyphen_values = true, value_parser = |text: &str| two_angles(text, "300,60"))]
    azimuth: Option<[f64; 2]>,
    /// See only from A up to B degrees above the level
    #[arg(long, value_name = "A,B", allow_hyphen_values = true, value_parser = |text: &str| two_angles(text, "-10,5"))]
    elevation: Option<[f64; 2]>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    measuring: AnalysisArguments,
    #[command(flatten)]
    terrain: TerrainArguments,
    #[command(flatten)]
    cache: DiskCache,
}

#[derive(Clone)]
enum Origin {
    Station(Station),
    /// A layer of features.
    Points(String),
}

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
struct Summary {
    width: usize,
    height: usize,
    resolution: f64,
    ground_resolution: f64,
    visible_share: f64,
    visible_area: f64,
    share_hidden_by_models: f64,
    observers: Vec<ObserverJson>,
    #[serde(flatten)]
    basis: report::ProvenanceJson,
}

#[derive(Serialize)]
struct ObserverJson {
    name: String,
    lon: f64,
    lat: f64,
    above_ground: f64,
    visible_area: f64,
}

/// Text that is no station is taken for a file if one has that name, or if it has an extension.
fn parse_origin(text: &str) -> Result<Origin, ArgumentError> {
    let path = Path::new(text.split('#').next().unwrap_or_default());
    let has_extension = path.extension().is_some_and(|extension| {
        extension
            .to_string_lossy()
            .starts_with(|c: char| c.is_ascii_alphabetic())
    });
    match parse_station(text) {
        Err(_) if path.exists() || has_extension || text.contains("://") => {
            Ok(Origin::Points(text.into()))
        }
        station => station.map(Origin::Station),
    }
}

fn two_angles(text: &str, example: &'static str) -> Result<[f64; 2], ArgumentError> {
    let angle = |text: &str| text.trim().trim_end_matches('°').parse().ok();
    let both = text
        .split_once(',')
        .and_then(|(first, second)| Some([angle(first)?, angle(second)?]));
    both.ok_or(ArgumentError::NotTwoAngles(example))
}

/// Opens a file of points. Returns it as a stack too, so that it is not written over.
fn read_observers(
    source: &str,
    arguments: &ViewshedArguments,
) -> Result<(Vec<Observer>, Stack), CommandError> {
    let mut spec = LayerSpec::parse(source, Some(Role::Overlay))?;
    spec.read_options.system = spec.read_options.system.or(arguments.terrain.crs.clone());
    let title = spec.title();
    let stack = runtime().block_on(Stack::open(arguments.cache.client(), vec![spec]));
    layers::all_opened(&stack)?;
    let overlay = stack.entries[0]
        .open_sources()
        .find_map(|source| source.overlay().cloned());
    let overlay =
        overlay.ok_or_else(|| LoadError::bad_file(&title, "it has no points to look from"))?;
    // A missing observer would change every count round it.
    if let Some(problem) = overlay.document.first_problem() {
        return Err(LoadError::bad_file(title, problem).into());
    }
    for note in overlay.document.notes() {
        report::warn(format!("{title}: {note}"));
    }
    let height = arguments
        .height
        .as_deref()
        .map(|text| match text.trim().parse() {
            Ok(metres) => ObserverHeight::Metres(metres),
            Err(_) => ObserverHeight::Property(text.into()),
        });
    let (observers, note) = observers_in(&overlay.document, height)
        .map_err(|cause| LoadError::bad_file(&title, cause))?;
    note.iter().for_each(report::note);
    Ok((observers, stack))
}

fn summary(viewshed: &Viewshed) -> Summary {
    let [width, height] = viewshed.size();
    let observer_json = |(Observer { name, station }, area): &(Observer, f64)| ObserverJson {
        name: name.clone(),
        lon: station.lon,
        lat: station.lat,
        above_ground: station.above_ground,
        visible_area: area.round(),
    };
    Summary {
        width,
        height,
        resolution: millimetres(viewshed.resolution()),
        ground_resolution: millimetres(viewshed.ground_resolution()),
        visible_share: viewshed.visible_share(),
        visible_area: viewshed.visible_area().round(),
        share_hidden_by_models: viewshed.share_hidden_by_models(),
        observers: viewshed.observers.iter().map(observer_json).collect(),
        basis: report::ProvenanceJson::report(&viewshed.provenance, viewshed.warning()),
    }
}

fn area_text(square_metres: f64) -> String {
    match square_metres / SQUARE_METRES_PER_KM2 {
        ..0.1 => format!("{square_metres:.0} m²"),
        square_km => format!("{square_km:.2} km²"),
    }
}

fn as_text(out: &Path, viewshed: &Viewshed, summary: &Summary) -> String {
    let by_models = match summary.share_hidden_by_models {
        0.0 => String::new(),
        share => format!(", and models hide {:.1}% more", 100.0 * share),
    };
    let observer_line = |observer: &ObserverJson| {
        format!(
            "\n  {}, at {} m, sees {}",
            observer.name,
            observer.above_ground,
            area_text(observer.visible_area)
        )
    };
    let observers: String = summary
        .observers
        .iter()
        .filter(|_| viewshed.is_coverage)
        .map(observer_line)
        .collect();
    format!(
        "{}: {}x{} cells of {:.1} m, over ground read at a resolution of {:.1} m; {:.1}% is visible{by_models}\n\
         terrain: {}\nvisible area: {}{observers}",
        out.display(),
        summary.width,
        summary.height,
        summary.resolution,
        summary.ground_resolution,
        100.0 * summary.visible_share,
        viewshed.provenance.summary(),
        area_text(summary.visible_area)
    )
}

pub fn run(arguments: &ViewshedArguments) -> Outcome {
    let options = ViewshedOptions {
        radius: arguments.radius,
        resolution: arguments.resolution,
        target_height: arguments.target_height,
        azimuth: arguments.azimuth,
        elevation: arguments.elevation,
        refraction: arguments.measuring.refraction,
        memory: arguments.measuring.bytes(),
    };
    let out = &arguments.out;
    let observers = match &arguments.from {
        Origin::Station(_) if arguments.height.is_some() => {
            return report::wrong_usage("--height is for a file of points; a station has its own");
        }
        Origin::Station(station) => vec![Observer::numbered(*station, 1)],
        Origin::Points(source) => match read_observers(source, arguments)? {
            (_, points) if points.reads(out) => return report::is_an_input(out),
            (observers, _) => observers,
        },
    };
    let stations: Vec<_> = observers.iter().map(|observer| observer.station).collect();
    if let Err(cause) = options.validate(&stations) {
        return report::wrong_usage(cause);
    }
    report::require_folder_of(out)?;
    let Some(format) = ViewshedFormat::of(out) else {
        return report::wrong_usage(format!(
            "{} is not of a kind that can be written; end its name with .tif for a GeoTIFF, .geojson or .kmz",
            out.display()
        ));
    };
    if layers::is_input(&arguments.terrain, out)? {
        return report::is_an_input(out);
    }
    let specs = arguments.terrain.own_specs()?;
    if let Some(folder) = specs
        .iter()
        .find(|spec| spec.would_hold(out))
        .filter(|_| format == ViewshedFormat::GeoTiff)
    {
        report::warn(format!(
            "{} will be read as terrain whenever {} is opened again",
            out.display(),
            folder.title()
        ));
    }

    keep_blocks_within(options.memory);
    let stack = layers::open_terrain(&arguments.terrain, &arguments.cache)?;
    if stack.reads(out) {
        return report::is_an_input(out);
    }
    let outcome = runtime().block_on(coverage(
        &stack,
        &observers,
        options,
        &report::share_bar("Sweeping"),
    ));
    let mut viewshed = outcome?;
    viewshed.is_coverage = matches!(arguments.from, Origin::Points(_));
    layers::close_terrain(&stack)?;
    viewshed
        .save(out, format)
        .map_err(|cause| CommandError::Write {
            file: out.clone(),
            cause,
        })?;

    let summary = summary(&viewshed);
    if arguments.json {
        return report::print_json(&summary);
    }
    report::print(&as_text(out, &viewshed, &summary))
}
