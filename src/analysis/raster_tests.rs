//! Tests on real-world rasters: in folders, with sidecars, over the sea, and too coarse.

use std::{
    path::Path,
    sync::{Arc, Mutex},
};

use super::*;
use crate::{
    layer::{Role, sources::embedded::GEOID},
    testing::{
        files, rasters,
        stacks::{terrains, try_open},
        tiff::geotiff,
    },
};

const STRAIGHT: SightOptions = SightOptions {
    refraction: 0.0,
    memory: usize::MAX,
};

/// A flat raster, 0.1° square, whose northern edge is at 50.1°N.
fn level(side: u32, west: f64, metres: f32) -> Vec<u8> {
    geotiff(side, [west, 50.1], 0.1 / f64::from(side), true, |_, _| {
        metres
    })
}

fn folder_of(contents: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in contents {
        files::write(&folder.path().join(name), bytes);
    }
    folder
}

fn survey(source: &Path, options: &str) -> Survey {
    Survey::of(Arc::new(terrains(&[&format!(
        "{}{options}",
        source.display()
    )])))
}

/// The height above sea level, to the nearest metre.
fn above_sea(survey: &Survey, lon: f64, lat: f64) -> f64 {
    (survey.height(lon, lat).unwrap() - f64::from(GEOID.interpolate(lon, lat))).round()
}

fn of_gdal(name: &str) -> Vec<u8> {
    std::fs::read(&rasters(name)[0]).unwrap()
}

#[test]
fn where_rasters_overlap_the_finer_wins_and_then_the_later_name() {
    let folder = folder_of(&[
        ("N50E020.hgt", &files::hgt(|_, _| 500)),
        ("a.tif", &level(400, 20.0, 2000.0)),
        ("b.tif", &level(200, 20.05, 1000.0)),
        ("c.tif", &level(200, 20.1, 3000.0)),
        ("d.tif", &level(20, 20.15, 4000.0)),
    ]);
    let survey = survey(folder.path(), "");
    let heights = [20.07, 20.0999, 20.12, 20.17, 20.22].map(|lon| above_sea(&survey, lon, 50.05));
    assert_eq!(heights, [2000.0, 2000.0, 3000.0, 3000.0, 500.0]);
}

#[test]
fn a_file_that_cannot_be_read_makes_an_answer_an_error() {
    let whole = level(50, 20.0, 1000.0);
    for (name, bytes) in [
        ("cut.tif", &whole[..60]),
        ("cut.zip", b"PK\x03\x04"),
        ("cell.hgt", b"x"),
        ("N50E020.hgt", b"x"),
    ] {
        let folder = folder_of(&[("a.tif", &level(50, 19.9, 1000.0)), (name, bytes)]);
        let refusal = survey(folder.path(), "")
            .height(20.05, 50.05)
            .unwrap_err()
            .to_string();
        assert!(refusal.contains(name), "{refusal}");
    }
}

#[test]
fn each_raster_keeps_its_datum_unless_the_user_names_one() {
    let folder = folder_of(&[
        ("a.tif", &level(50, 20.0, 1000.0)),
        ("b.tif", &of_gdal("ellipsoidal")),
    ]);
    let height = |survey: &Survey, lon, lat| survey.height(lon, lat).unwrap().round();
    let mixed = survey(folder.path(), "");
    assert_eq!(
        [
            above_sea(&mixed, 20.05, 50.05),
            height(&mixed, 11.05, 47.05)
        ],
        [1000.0, 5585.0]
    );
    let named = survey(folder.path(), "#datum=ellipsoid");
    assert_eq!(
        [height(&named, 20.05, 50.05), height(&named, 11.05, 47.05)],
        [1000.0, 5585.0]
    );
}

#[test]
fn an_aux_xml_comes_before_the_files_own_tags() {
    let pam = br#"<PAMDataset><SRS>GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]]</SRS>
        <GeoTransform>30, 0.002, 0, 50.1, 0, -0.002</GeoTransform><PAMRasterBand band="1"><NoDataValue>7</NoDataValue>
        <Scale>2</Scale><Offset>1000</Offset><UnitType>feet</UnitType></PAMRasterBand></PAMDataset>"#;
    let raster = geotiff(50, [20.0, 40.0], 1.0, false, |x, _| {
        if x < 10 { 7.0 } else { 4500.0 }
    });
    let folder = folder_of(&[("dem.tif", &raster), ("dem.tif.aux.xml", pam)]);
    let survey = survey(&folder.path().join("dem.tif"), "");
    assert_eq!(above_sea(&survey, 30.05, 50.05), 3048.0);
    assert!(
        above_sea(&survey, 30.001, 50.05) < 1000.0,
        "no data is not a height"
    );
}

#[test]
fn a_prj_is_read_inside_a_zip_and_a_compound_system_in_an_option() {
    let raster = geotiff(50, [499_000.0, 5_541_000.0], 40.0, false, |_, _| 1000.0);
    let prj = r#"PROJCS["x",GEOGCS["GCS_ETRS_1989",DATUM["D_ETRS_1989",SPHEROID["GRS_1980",6378137.0,298.257222101]],
        PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
        PARAMETER["False_Easting",500000.0],PARAMETER["Central_Meridian",9.0],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1.0]]"#;
    let zip = files::zip_of(&[("in/dem.tif", &raster), ("in/dem.prj", prj.as_bytes())]);
    let folder = folder_of(&[("dem.zip", &zip), ("dem.tif", &raster)]);
    let height =
        |name, options| above_sea(&survey(&folder.path().join(name), options), 9.0, 50.012);
    assert_eq!(
        [
            height("dem.zip", ""),
            height("dem.tif", "#crs=EPSG:25832+8228")
        ],
        [1000.0, 305.0]
    );
}

#[test]
fn blocks_that_a_sparse_file_leaves_out_are_zero() {
    let survey = survey(&rasters("sparse")[0], "");
    assert_eq!(
        [
            above_sea(&survey, 11.01, 47.09),
            above_sea(&survey, 11.08, 47.02)
        ],
        [50.0, 0.0]
    );
}

#[test]
fn a_file_that_is_overwritten_while_open_is_an_error() {
    let folder = folder_of(&[("dem.tif", &level(200, 20.0, 1000.0))]);
    let path = folder.path().join("dem.tif");
    let survey = survey(&path, "");
    assert_eq!(above_sea(&survey, 20.05, 50.095), 1000.0);
    files::write(&path, level(201, 20.0, 2000.0));
    assert!(
        survey
            .height(20.05, 50.005)
            .unwrap_err()
            .to_string()
            .contains("has changed")
    );
}

#[test]
fn a_small_file_that_stands_for_a_vast_image_is_refused() {
    const STRIP_OFFSETS_AT: usize = 256;
    const SIDE: u32 = 30_000;
    let mut file = crate::testing::tiff::geotiff_header(SIDE, [20.0, 50.0], 1e-4, true);
    let first = file[STRIP_OFFSETS_AT..][..4].repeat(SIDE as usize);
    file[STRIP_OFFSETS_AT..][..first.len()].copy_from_slice(&first);
    let folder = folder_of(&[("vast.tif", &file)]);
    let path = folder.path().join("vast.tif");
    let refusal = try_open(&[(path.to_str().unwrap(), Some(Role::Terrain))])
        .err()
        .unwrap();
    assert!(refusal.message.contains("over the limit"), "{refusal}");
}

#[test]
fn the_sea_hides_a_far_boat_over_any_seabed_but_a_depression_is_dry() {
    let across = |lon: f64, lat: f64| {
        let bowl = |_, y| if (40..360).contains(&y) { -400.0 } else { 10.0 };
        let folder = folder_of(&[(
            "bed.tif",
            &geotiff(400, [lon - 0.375, lat + 0.375], 0.75 / 400.0, true, bowl),
        )]);
        let [from, to] = [-0.31, 0.31].map(|north| Station::new(lon, lat + north, 15.0));
        survey(folder.path(), "").sight(from, to, STRAIGHT).unwrap()
    };
    // The sea bulges by the square of 34.4 km over the Earth's diameter.
    assert!((across(-30.0, 30.0).clearance - (25.0 - 93.0)).abs() < 2.0);
    assert!(across(35.5, 31.5).is_visible());

    let seabed = Survey::open(&["embedded-seabed"]).unwrap();
    let options = ViewshedOptions {
        radius: 30_000.0,
        ..Default::default()
    };
    let viewshed = seabed
        .viewshed(Station::new(-30.0, 30.0, 20.0), options)
        .unwrap();
    assert_eq!(
        [30.13, 30.18].map(|lat| viewshed.is_visible(-30.0, lat)),
        [Some(true), Some(false)]
    );
    assert_eq!(viewshed.warning(), None);
}

#[test]
fn an_answer_names_its_layers_and_warns_of_those_that_are_too_coarse() {
    let folder = folder_of(&[("dem.tif", &level(200, 20.0, 300.0))]);
    let survey = survey(&folder.path().join("dem.tif"), "");
    let from = Station::new(20.05, 50.05, 10.0);
    let line_to = |lon| {
        survey
            .sight(from, Station::new(lon, 50.05, 10.0), STRAIGHT)
            .unwrap()
    };
    assert_eq!(line_to(20.09).warning(), None);
    assert!(line_to(20.051).warning().unwrap().contains("56 m apart"));
    let leaving = line_to(20.25);
    assert!(
        leaving
            .warning()
            .unwrap()
            .contains("75% of the line is too coarse")
    );
    assert!(
        leaving
            .provenance
            .summary()
            .ends_with("dem.tif at 56 m (25%), embedded at 9.3 km (75%)")
    );

    let within = |radius| {
        survey
            .viewshed(
                from,
                ViewshedOptions {
                    radius,
                    ..Default::default()
                },
            )
            .unwrap()
            .warning()
    };
    assert_eq!(within(3000.0), None);
    assert!(within(20_000.0).unwrap().contains("9.3 km apart"));
}

#[test]
fn a_progress_callback_may_ask_the_survey() {
    let survey = Survey::open(&["ellipsoid"]).unwrap();
    let heights = Arc::new(Mutex::new(Vec::new()));
    let (asked, answers) = (survey.clone(), heights.clone());
    let survey = survey.with_progress(move |_, _| {
        answers
            .lock()
            .unwrap()
            .push(asked.height(1.0, 2.0).unwrap())
    });
    survey
        .sight(
            Station::new(0.0, 0.0, 9.0),
            Station::new(0.1, 0.0, 9.0),
            STRAIGHT,
        )
        .unwrap();
    assert_eq!(*heights.lock().unwrap(), [0.0; 64]);
}
