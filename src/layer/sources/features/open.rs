//! Opens a file of features as a layer.

use std::{
    path::PathBuf,
    sync::{Arc, LazyLock},
};

use super::{
    Overlay,
    ground_overlays::GroundOverlayLoader,
    layer::OverlayLayer,
    linked_files::LinkedFiles,
    on_disk::{FeatureFile, LocalFiles, is_geopackage_file},
    region_of,
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::geopackage::GeoPackage,
        credit::Credit,
        model::Model,
        vector::{self, Document, Hints, Input, Style, Vehicle},
    },
    geodesy::Region,
    io::Location,
    layer::{
        Role,
        moving::MovingObjects,
        progress::FEATURES,
        source::{Origin, Source, SourceMetadata},
        sources::{database, embedded::sound},
        spec::{EVERY_FOLDER, ReadOptions},
    },
};

pub const BORDERS: &str = "borders";
/// The share of the work that is done once the file is in memory, and once it has been parsed.
const READ_SHARE: f32 = 0.1;
const PARSED_SHARE: f32 = 0.8;

/// Of the ground overlays that cannot be shown, this many are named.
const MAX_NAMED_IMAGES: usize = 10;

/// Also returns the files that were listed, if it is a folder, an archive or a Shapefile.
fn read_linking(
    content: FeatureFile,
    file: &Location,
    read_options: &ReadOptions,
    links: &mut LinkedFiles,
) -> Decoded<(Document, Vec<PathBuf>)> {
    let hints = Hints {
        columns: read_options.columns.clone(),
        system: read_options.system.clone(),
        table: read_options.name.clone(),
    };
    let mut read = |input: Input| {
        vector::read_with_links(input, &hints, &mut |reference| links.document(reference))
    };
    match content {
        FeatureFile::Bytes(bytes) => {
            let name = &file.file_name();
            Ok((read(Input::File { name, bytes })?, Vec::new()))
        }
        FeatureFile::OnDisk(path) if is_geopackage_file(path) => {
            let database = database::open(path)?;
            Ok((
                read(Input::GeoPackage(&GeoPackage { database }))?,
                Vec::new(),
            ))
        }
        FeatureFile::OnDisk(path) => {
            let mut files =
                LocalFiles::at(path).map_err(|error| FormatError::Invalid(error.message))?;
            let mut document = read(Input::Files(&mut files))?;
            for failure in &files.failures {
                document.warn(&failure.message);
            }
            Ok((document, files.paths().collect()))
        }
    }
}

/// The features of a file, with those of the local files that it links to.
pub fn read_document(
    content: FeatureFile,
    file: &Location,
    read_options: &ReadOptions,
) -> Decoded<Document> {
    let (document, _) = read_linking(content, file, read_options, &mut LinkedFiles::new(file))?;
    Ok(document)
}

/// Whether a feature is shown. The nearest folder that the user has toggled decides, or else the file does.
fn is_shown(
    document: &Document,
    read_options: &ReadOptions,
    folder: Option<usize>,
    is_hidden: bool,
) -> bool {
    let names = document
        .lineage(folder)
        .map(|folder| document.folders[folder].name.as_str());
    names
        .chain([EVERY_FOLDER])
        .find_map(|name| read_options.folders.get(name).copied())
        .unwrap_or(!is_hidden)
}

fn notes(document: &Document, read_options: &ReadOptions, switched_off: usize) -> Vec<String> {
    let mut notes = document.notes();
    if switched_off > 0 && read_options.folders.is_empty() {
        notes.push(format!(
            "the file switches off {switched_off} of its features; to see them, tick their \
             folders or end its name with #show={EVERY_FOLDER}"
        ));
    }
    let is_known = |name: &&String| {
        *name == EVERY_FOLDER || document.folders.iter().any(|folder| folder.name == **name)
    };
    notes.extend(
        read_options
            .folders
            .keys()
            .filter(|name| !is_known(name))
            .map(|name| format!("it has no folder named {name:?}")),
    );
    if document.features.is_empty() && document.ground_overlays.is_empty() {
        notes.push("it has nothing to show".into());
    }
    notes
}

fn layer(
    content: FeatureFile,
    file: &Location,
    read_options: &ReadOptions,
    model: Option<Arc<Model>>,
) -> Decoded<OverlayLayer> {
    let _under_way = FEATURES.begin();
    FEATURES.report(READ_SHARE);
    let mut files = LinkedFiles::new(file);
    let (mut document, listed_files) = read_linking(content, file, read_options, &mut files)?;

    let mut shown_folders = vec![false; document.folders.len()];
    let mut switched_off = 0;
    let mut admit = |folder: Option<usize>, is_hidden: bool| {
        let is_shown = is_shown(&document, read_options, folder, is_hidden);
        switched_off += usize::from(!is_shown);
        for folder in document.lineage(folder) {
            shown_folders[folder] |= is_shown;
        }
        is_shown
    };
    let features = (0..).zip(&document.features);
    let shown: Vec<u32> = features
        .filter(|(_, feature)| admit(feature.folder, feature.is_hidden))
        .map(|(number, _)| number)
        .collect();
    let shown_images: Vec<_> = document
        .ground_overlays
        .iter()
        .filter(|ground_overlay| admit(ground_overlay.folder, ground_overlay.is_hidden))
        .collect();

    let mut image_notes = Vec::new();
    let mut loader = GroundOverlayLoader::new(content, files);
    let mut failures = 0;
    let mut ground_overlays = Vec::new();
    for ground_overlay in shown_images {
        match loader.open(ground_overlay) {
            Ok(source) => ground_overlays.push(source),
            Err(note) => {
                failures += 1;
                image_notes.extend((failures <= MAX_NAMED_IMAGES).then(|| note.to_string()));
            }
        }
    }
    if let more @ 1.. = failures.saturating_sub(MAX_NAMED_IMAGES) {
        image_notes.push(format!("left out {more} more ground overlays"));
    }

    let vehicles = document.take_vehicles(&shown);
    let mut notes = notes(&document, read_options, switched_off);
    notes.append(&mut image_notes);
    if model.is_some() && vehicles.is_empty() {
        notes.push("it has no track with times for its #model to follow".into());
    }
    let colour_of = |vehicle: &Vehicle| {
        vehicle.feature.map_or(Style::default().line, |number| {
            document.features[number as usize].style.line
        })
    };
    let vehicles: Vec<_> = vehicles
        .into_iter()
        .map(|vehicle| {
            let colour = colour_of(&vehicle);
            (vehicle, colour)
        })
        .collect();
    let moving = (!vehicles.is_empty()).then(|| {
        Arc::new(MovingObjects {
            vehicles,
            model,
            ..MovingObjects::default()
        })
    });
    let overlay = Overlay::new(file.clone(), document, shown, shown_folders, |share| {
        FEATURES.report(PARSED_SHARE + share * (1.0 - PARSED_SHARE))
    });
    let of_features = region_of(overlay.shown_features().map(|(_, feature)| feature));
    let regions = of_features.into_iter().chain(
        ground_overlays
            .iter()
            .map(|ground_overlay| ground_overlay.metadata().coverage),
    );
    let metadata = SourceMetadata {
        highlight: regions
            .reduce(|all, region| all.union(&region))
            .filter(Region::is_regional),
        notes,
        linked_files: [loader.files.into_paths(), listed_files].concat(),
        // A loaded overlay makes no more requests, so it counts as local.
        ..SourceMetadata::new(Role::Overlay, Origin::Local)
    };
    Ok(OverlayLayer {
        metadata,
        overlay: Arc::new(overlay),
        moving,
        ground_overlays,
    })
}

/// `model` is what its vehicles look like.
pub fn open(
    content: FeatureFile,
    file: &Location,
    read_options: &ReadOptions,
    model: Option<Arc<Model>>,
) -> Decoded<Arc<dyn Source>> {
    Ok(Arc::new(layer(content, file, read_options, model)?))
}

/// Natural Earth's borders between countries.
pub fn borders() -> Arc<dyn Source> {
    static LAYER: LazyLock<Arc<OverlayLayer>> = LazyLock::new(|| {
        let bytes = include_bytes!("../../../../assets/borders.geojson.gz");
        let layer = sound(layer(
            FeatureFile::Bytes(bytes),
            &Location::Local(BORDERS.into()),
            &ReadOptions::default(),
            None,
        ));
        let metadata = SourceMetadata {
            credits: vec![Credit {
                text: "Borders: Natural Earth".into(),
                link: None,
            }],
            ..SourceMetadata::new(Role::Overlay, Origin::BuiltIn)
        };
        Arc::new(OverlayLayer { metadata, ..layer })
    });
    LAYER.clone()
}
