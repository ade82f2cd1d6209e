//! `inspect`: what one file holds.

use std::path::Path;

use serde_json::{Value, json};

use super::{CommandError, Outcome, inspect_model, report};
use crate::{
    format::{
        Decoded, FormatError,
        archive::compression::{gunzip_within, gunzipped_start, is_zip},
        identify::refuse_unread_format,
        limits,
        mesh::MeshFormat,
        ogc, orbits,
        raster::{self, Encoding, Packing, hgt, tiff},
        text::printable,
        tiles3d,
        vector::{self, Feature, Kmz, photo},
    },
    geodesy::HeightRange,
    io::{LoadError, Location, read_file_within, runtime},
    layer::{
        LayerSpec,
        sources::{
            dataset::{self, DatasetKind},
            features::{self, FeatureFile, LocalFiles},
            files::{self, FileEntry},
            geotiff::{self, Description},
            models,
        },
    },
    time::iso_time,
};

const UNKNOWN_FORMAT: &str = "its format is not recognised; inspect reads rasters, images, terrain tiles, \
    capabilities, files of features, orbits, 3D Tiles and glTF";

type Facts = Vec<(&'static str, Value)>;

/// Rounds to the centimetre, which hides the noise of widening an `f32`.
fn metres(height: f32) -> Value {
    json!((f64::from(height) * 100.0).round() / 100.0)
}

fn height_facts(heights: impl Iterator<Item = Option<f32>>) -> Facts {
    let mut span = HeightRange::EMPTY;
    let mut voids = 0_usize;
    for height in heights {
        match height {
            Some(height) => span = span.union(HeightRange::at(height)),
            None => voids += 1,
        }
    }
    let end = |height: f32| {
        if span.is_empty() {
            Value::Null
        } else {
            metres(height)
        }
    };
    vec![
        ("min_height", end(span.low)),
        ("max_height", end(span.high)),
        ("no_data", json!(voids)),
    ]
}

fn image(bytes: &[u8], kind: &str, encoding: Option<Encoding>) -> Decoded<Facts> {
    let image = raster::decode(bytes)?;
    let detected = Encoding::detect(&image).filter(|_| kind != "jpeg");
    let encoding = encoding.or(detected);
    let mut facts = vec![
        (
            "format",
            json!(encoding.map_or(kind, |encoding| encoding.name())),
        ),
        ("image", json!(kind)),
        ("width", json!(image.width())),
        ("height", json!(image.height())),
    ];
    match encoding {
        Some(encoding) => facts.extend(height_facts(
            image
                .pixels()
                .map(|pixel| Packing::Named(encoding).height(pixel.0)),
        )),
        None => {
            report::note(
                "no encoding makes plausible heights of this image; if it is terrain, pass --encoding",
            );
            facts.extend([("min_height", Value::Null), ("max_height", Value::Null)]);
        }
    }
    Ok(facts)
}

fn cell(cell: &hgt::HgtCell) -> Facts {
    let bounds = cell.region.map(|region| region.bounds());
    let facts = [
        ("format", json!("srtm-hgt")),
        ("width", json!(cell.columns)),
        ("height", json!(cell.rows)),
        ("bounds", json!(bounds)),
    ];
    facts
        .into_iter()
        .chain(height_facts(cell.heights()))
        .collect()
}

fn mesh(bytes: &[u8], name: &str) -> Decoded<Facts> {
    let (format, tile) = MeshFormat::recognise(bytes).map_err(|cause| match cause {
        FormatError::WebPage => cause,
        _ if name.contains(".terrain") => {
            FormatError::Invalid(format!("as a quantized mesh, {cause}"))
        }
        _ => FormatError::Invalid(UNKNOWN_FORMAT.into()),
    })?;
    let present = [
        ("normals", tile.normals.is_some()),
        ("watermask", tile.water.is_some()),
        ("metadata", tile.available.is_some()),
    ];
    let mut facts = vec![
        ("format", json!(format.name())),
        ("vertices", json!(tile.uv.len())),
        ("triangles", json!(tile.triangles.len())),
        ("min_height", metres(tile.min_height)),
        ("max_height", metres(tile.max_height)),
        (
            "extensions",
            present
                .iter()
                .filter(|(_, is_present)| *is_present)
                .map(|(name, _)| *name)
                .collect(),
        ),
    ];
    if let Some(header) = tile.header {
        facts.extend([
            ("center", json!(header.centre.to_array())),
            (
                "bounding_sphere",
                json!(header.sphere_centre.extend(header.sphere_radius).to_array()),
            ),
            ("occlusion_point", json!(header.occlusion_point.to_array())),
        ]);
    }
    Ok(facts)
}

fn service(bytes: &[u8]) -> Decoded<Facts> {
    let layer = |service_layer: ogc::ServiceLayer| {
        let bounds = service_layer.bounds.map(|region| region.bounds());
        let unusable = service_layer.grid.err().map(|cause| cause.to_string());
        json!({"name": service_layer.name, "title": service_layer.title, "bounds": bounds, "unusable": unusable})
    };
    let layers = ogc::capabilities(bytes)?.into_iter().map(layer).collect();
    Ok(vec![("format", json!("capabilities")), ("layers", layers)])
}

fn features(content: FeatureFile, file: &Location, spec: &LayerSpec) -> Decoded<Facts> {
    let document = features::read_document(content, file, &spec.read_options)?;
    for note in document.notes() {
        report::warn(note);
    }
    let drawn = document
        .features
        .iter()
        .filter(|feature| !feature.shapes.is_empty());
    let positions = document.features.iter().flat_map(Feature::positions);
    Ok(vec![
        ("format", json!(document.format)),
        ("features", json!(drawn.count())),
        ("positions", json!(positions.count())),
        ("ground_overlays", json!(document.ground_overlays.len())),
        ("folders", json!(document.folders.len())),
        ("bounds", json!(document.bounds())),
        ("left_out", json!(document.left_out)),
    ])
}

/// A photo has the keys of an image, and those of a file of features.
fn geotagged(bytes: &[u8], file: &Location, spec: &LayerSpec) -> Decoded<Facts> {
    let image = raster::decode_if(bytes, |width, height| {
        limits::PHOTO_PIXELS
            .check(u64::from(width) * u64::from(height))
            .map(drop)
    })?;
    let mut facts = features(FeatureFile::Bytes(bytes), file, spec)?;
    facts.extend([
        ("image", json!("jpeg")),
        ("width", json!(image.width())),
        ("height", json!(image.height())),
        ("min_height", Value::Null),
        ("max_height", Value::Null),
    ]);
    Ok(facts)
}

fn satellites(bytes: &[u8]) -> Decoded<Facts> {
    let catalogue = orbits::read(bytes)?;
    catalogue.notes().iter().for_each(report::warn);
    let epochs = || {
        catalogue
            .satellites
            .iter()
            .map(|satellite| satellite.elements.epoch)
    };
    let time =
        |epoch: Option<f64>| json!(epoch.map(|epoch| iso_time(epoch, jiff::tz::Offset::UTC)));
    Ok(vec![
        ("format", json!(catalogue.format)),
        ("satellites", json!(catalogue.satellites.len())),
        ("oldest_epoch", time(epochs().reduce(f64::min))),
        ("newest_epoch", time(epochs().reduce(f64::max))),
    ])
}

fn as_text((name, value): &(&str, Value)) -> String {
    let layer = |layer: &Value| {
        let parts = ["name", "title", "unusable"]
            .map(|key| printable(layer[key].as_str().unwrap_or_default()));
        format!("{:17}{}\n", "layer", parts.join("  ").trim_end())
    };
    match value {
        Value::Null => String::new(),
        // Already printed as a warning.
        _ if *name == "left_out" => String::new(),
        Value::Array(layers) if *name == "layers" => layers.iter().map(layer).collect(),
        _ => format!(
            "{:17}{}\n",
            name.replace('_', " "),
            value.to_string().replace('"', "").replace(',', ", ")
        ),
    }
}

fn describe(bytes: &[u8], name: &str, encoding: Option<Encoding>) -> Decoded<Facts> {
    let bytes = gunzip_within(bytes, limits::WHOLE_RASTER)?;
    if bytes.is_empty() {
        return Err(FormatError::Invalid("it is empty".into()));
    }
    refuse_unread_format(&bytes)?;
    if ogc::is_capabilities(&bytes) {
        return service(&bytes);
    }
    if let Some(kind) = raster::kind(&bytes) {
        return image(&bytes, kind, encoding);
    }
    match hgt::decode(&bytes, name) {
        Ok(found) => Ok(cell(&found)),
        Err(cause) if is_zip(&bytes) || name.to_ascii_lowercase().contains(".hgt") => Err(cause),
        Err(_)
            if bytes.starts_with(b"PMTiles")
                || bytes.starts_with(b"SQLite")
                || crate::format::manifest::parse(&bytes).is_ok() =>
        {
            Err(FormatError::Unsupported(
                "it is a whole tileset, not one tile; use the check command".into(),
            ))
        }
        Err(_) => mesh(&bytes, name),
    }
}

fn georeferenced(found: Description) -> Facts {
    let bounds = found
        .region
        .inspect_err(|error| report::note(error))
        .ok()
        .map(|region| region.bounds());
    let end = |height| {
        if found.heights.is_empty() {
            Value::Null
        } else {
            metres(height)
        }
    };
    vec![
        ("format", json!(found.format)),
        ("role", json!(found.role)),
        ("width", json!(found.size.x)),
        ("height", json!(found.size.y)),
        ("bands", json!(found.bands)),
        ("overviews", json!(found.overviews)),
        ("bounds", json!(bounds)),
        ("min_height", end(found.heights.low)),
        ("max_height", end(found.heights.high)),
    ]
}

fn is_model(file: &Path, start: &[u8]) -> bool {
    tiles3d::is_model(&gunzipped_start(start))
        || file.join(models::ROOT_NAME).is_file()
        || is_zip(start) && files::in_zip(file).is_ok_and(|members| models::is_archive(&members))
}

fn has_rasters(collection: &Path) -> bool {
    let entries = match collection.is_dir() {
        true => files::in_folder(collection).map(|list| list.entries),
        false => files::in_zip(collection),
    };
    let is_raster = |entry: &FileEntry| {
        geotiff::is_georeferenced(entry) || dataset::is_listed_dataset(entry, None)
    };
    entries.is_ok_and(|entries| {
        entries.iter().any(is_raster) && !entries.iter().any(|entry| entry.has_ending(&[".kml"]))
    })
}

pub fn run(file: &Path, json: bool, encoding: Option<Encoding>) -> Outcome {
    let spec = LayerSpec::parse(&file.to_string_lossy(), None)?;
    let file = if file.exists() {
        file
    } else {
        Path::new(&spec.address)
    };
    let location = Location::Local(file.into());
    let entry = FileEntry::file(location.clone());
    let start = entry.read_start(vector::START_BYTES).unwrap_or_default();
    refuse_unread_format(&start).map_err(|cause| LoadError::bad_file(&location, cause))?;
    let options = &spec.read_options;
    let kind = match DatasetKind::of(&entry, &start, None)
        .filter(|_| !start.is_empty() && !options.is_of_features())
    {
        Some(DatasetKind::GeoPackage) if !dataset::geopackage::picks_raster(&entry, options)? => {
            None
        }
        kind => kind,
    };
    let is_collection =
        file.is_dir() || is_zip(&start) && hgt::region_from_name(&entry.name()).is_none();
    let has_features = || {
        !is_zip(&start) && !file.is_dir()
            || is_collection && LocalFiles::at(file).is_ok_and(LocalFiles::has_features)
    };
    let facts = if tiff::is_tiff(&start) {
        georeferenced(runtime().block_on(geotiff::describe(location))?)
    } else if is_model(file, &start) {
        inspect_model::facts(&location)?
    } else if let Some(kind) = kind {
        georeferenced(runtime().block_on(dataset::describe(&entry, kind, options))?)
    } else if features::is_read_on_disk(file) && has_features() {
        features(FeatureFile::OnDisk(file), &location, &spec)
            .map_err(|cause| LoadError::bad_file(&location, cause))?
    } else if is_collection && has_rasters(file) {
        return Err(LoadError::bad_file(
            location,
            "it holds a set of rasters; inspect one of them, or use the check command",
        )
        .into());
    } else {
        let bytes = read_file_within(file, limits::OVERLAY)?;
        let bytes = bytes.ok_or_else(|| CommandError::NoFile(location.to_string()))?;
        let name = location.file_name();
        let facts = if orbits::is_orbits(&gunzipped_start(&start)) {
            satellites(&bytes)
        } else if spec.read_options.is_of_features()
            || vector::is_overlay(&name, &bytes)
            || Kmz::open(&bytes).is_ok()
        {
            features(FeatureFile::Bytes(&bytes), &location, &spec)
        } else if photo::is_geotagged(&bytes) {
            geotagged(&bytes, &location, &spec)
        } else {
            describe(&bytes, &name, encoding)
        };
        facts.map_err(|cause| LoadError::bad_file(&location, cause))?
    };
    if json {
        return report::print_json(&facts.into_iter().collect::<Value>());
    }
    report::print(&facts.iter().map(as_text).collect::<String>())
}
