//! Heights from the raster formats other than GeoTIFF, as GDAL and as agencies write them.

use std::{path::Path, sync::Arc};

use super::*;
use crate::{
    layer::{Role, sources::embedded::GEOID},
    testing::{
        SHAPEFILE, files, gis_file, gis_folder,
        stacks::{build, try_open},
    },
};

const CELL: f64 = 0.005;
const SMALL_GRID: &str =
    "ncols 3\nnrows 2\nxllcorner 20\nyllcorner 50\ncellsize 0.01\n10 20 30\n40 50 60\n";

fn source(folder: &Path, name: &str) -> String {
    folder.join(name).to_string_lossy().into()
}

fn above_sea(source: &str, lon: f64, lat: f64) -> Result<f64, String> {
    let stack = try_open(&[(source, Some(Role::Terrain))]).map_err(|error| error.message)?;
    let height = Survey::of(Arc::new(stack))
        .height(lon, lat)
        .map_err(|error| error.to_string())?;
    Ok(((height - f64::from(GEOID.interpolate(lon, lat))) * 100.0).round() / 100.0)
}

/// The heights at the first and the last sample of a file that should hold [`SMALL_GRID`].
fn corners_of(files: &[(&str, &[u8])]) -> Result<[f64; 2], String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        files::write(&folder.path().join(name), bytes);
    }
    let source = source(folder.path(), &format!("{}#crs=EPSG:4326", files[0].0));
    Ok([
        above_sea(&source, 20.005, 50.015)?,
        above_sea(&source, 20.025, 50.005)?,
    ])
}

#[track_caller]
fn assert_is_the_slope(source: &str) {
    for (column, row) in [(3_u8, 2_u8), (9, 17), (10, 15), (17, 16)] {
        let [column, row] = [column, row].map(f64::from);
        let height = above_sea(
            source,
            20.0 + (column + 0.5) * CELL,
            50.1 - (row + 0.5) * CELL,
        );
        assert_eq!(height, Ok(1000.0 + 10.0 * column + 20.0 * row), "{source}");
    }
    let void = above_sea(source, 20.0 + CELL / 2.0, 50.1 - CELL / 2.0).unwrap();
    assert!((100.0..1100.0).contains(&void), "{source}: {void}");
}

#[test]
fn each_format_gives_gdals_heights_at_gdals_places() {
    let folder = gis_folder(&[
        "esri.bil",
        "esri.hdr",
        "esri.prj",
        "envi.dat",
        "envi.hdr",
        "points.xyz",
        "floats.gpkg",
        "several.gpkg",
        "mosaic.vrt",
        "west.tif",
        "east.tif",
    ]);
    for name in [
        "esri.bil",
        "esri.hdr",
        "envi.dat",
        "points.xyz#crs=EPSG:4326",
        "floats.gpkg",
        "several.gpkg",
        "several.gpkg#whole",
        "mosaic.vrt",
    ] {
        assert_is_the_slope(&source(folder.path(), name));
    }
}

#[test]
fn dted_is_placed_in_the_south_west_and_keeps_its_signs() {
    let folder = gis_folder(&["south.dt0"]);
    let cell = source(folder.path(), "south.dt0");
    // These are in the slope's second and last columns, and its first and last rows.
    assert_eq!(
        above_sea(&cell, -70.0 + 9.0 / 120.0, -20.0 - 2.0 / 120.0),
        Ok(-90.0)
    );
    assert_eq!(
        above_sea(&cell, -69.0 - 2.0 / 120.0, -21.0 + 2.0 / 120.0),
        Ok(470.0)
    );
}

#[test]
fn sheets_are_one_layer_in_a_folder_or_a_zip_whatever_index_comes_with_them() {
    let names = [&["west.tif", "east.asc", "east.prj"][..], &SHAPEFILE].concat();
    let folder = gis_folder(&names);
    assert_is_the_slope(&source(folder.path(), ""));
    let contents: Vec<_> = names.iter().map(|name| gis_file(name)).collect();
    let members: Vec<_> = names
        .iter()
        .copied()
        .zip(contents.iter().map(Vec::as_slice))
        .collect();
    let archive = tempfile::tempdir().unwrap();
    files::write(&archive.path().join("sheets.zip"), files::zip_of(&members));
    assert_is_the_slope(&source(archive.path(), "sheets.zip"));
}

#[test]
fn grids_in_text_are_read_as_agencies_write_them() {
    let by_centres = "NCOLS 3\r\nNROWS 2\r\nXLLCENTER 20,005\r\nYLLCENTER 50,005\r\nCELLSIZE 0,01\r\n10,0 20\r\n30 40 nan 60,0\r\n\x1a";
    let from_south = "20.005 50.005 40\n20.005 50.015 10\n20.015 50.015 20\n20.025 50.005 60\n20.025 50.015 30\n";
    let northing_first = "Survey of 2024\nY;X;Z\n50,015;20,005;10\n50,015;20,015;20\n50,005;20,015;50\n50,005;20,025;60\n";
    for (name, bytes) in [
        ("grid.asc", SMALL_GRID.as_bytes()),
        ("grid.txt", by_centres.as_bytes()),
        ("grid.asc.gz", &files::gzip(SMALL_GRID.as_bytes())),
        ("grid.xyz", from_south.as_bytes()),
        ("grid.csv", northing_first.as_bytes()),
    ] {
        assert_eq!(corners_of(&[(name, bytes)]), Ok([10.0, 60.0]), "{name}");
    }
    let in_feet =
        "Projection GEOGRAPHIC\nDatum WGS84\nZunits FEET\nUnits DD\nXshift 0.0\nParameters\n";
    assert_eq!(
        corners_of(&[
            ("grid.asc", SMALL_GRID.as_bytes()),
            ("grid.prj", in_feet.as_bytes())
        ]),
        Ok([3.05, 18.29])
    );
}

#[test]
fn raw_bands_follow_their_header() {
    let heights = [-10_i16, 20, 30, 40, 50, 60];
    let header = "NROWS 2\nNCOLS 3\nNBITS 16\nULXMAP 20.005\nULYMAP 50.015\nXDIM 0.01\nYDIM 0.01\nSKIPBYTES 2\nTOTALROWBYTES 8\n";
    let padded = [
        0, heights[0], heights[1], heights[2], 0, heights[3], heights[4], heights[5],
    ];
    let big_endian = padded.map(i16::to_be_bytes);
    assert_eq!(
        corners_of(&[
            ("a.dem", big_endian.as_flattened()),
            ("a.hdr", header.as_bytes())
        ]),
        Ok([-10.0, 60.0])
    );
    assert_eq!(
        corners_of(&[
            ("a.dem", big_endian.as_flattened()),
            ("a.hdr", header.replace('\n', "\r").as_bytes())
        ]),
        Ok([-10.0, 60.0])
    );
    let floats = heights.map(|height| f32::from(height).to_le_bytes());
    let of_floats = SMALL_GRID.replace("10 20 30\n40 50 60", "byteorder LSBFIRST");
    assert_eq!(
        corners_of(&[
            ("a.flt", floats.as_flattened()),
            ("a.hdr", of_floats.as_bytes())
        ]),
        Ok([-10.0, 60.0])
    );
    let cut = corners_of(&[
        ("a.flt", &floats.as_flattened()[..20]),
        ("a.hdr", of_floats.as_bytes()),
    ]);
    assert!(cut.unwrap_err().contains("smaller than its header"));
}

fn vrt(sources: &str) -> String {
    format!(
        r#"<VRTDataset rasterXSize="3" rasterYSize="2"><GeoTransform>20,0.01,0,50.02,0,-0.01</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>"#
    )
}

fn vrt_source(file: &str, more: &str) -> String {
    format!(
        r#"<ComplexSource><SourceFilename relativeToVRT="1">{file}</SourceFilename>{more}</ComplexSource>"#
    )
}

#[test]
fn a_vrt_places_and_scales_its_sources_and_a_later_one_wins_where_it_has_data() {
    let elsewhere = SMALL_GRID.replace("xllcorner 20", "xllcorner 70");
    let sources = vrt_source("a.asc", "")
        + &vrt_source(
            "a.asc",
            "<NODATA>10</NODATA><ScaleRatio>2</ScaleRatio><ScaleOffset>1</ScaleOffset>",
        );
    assert_eq!(
        corners_of(&[
            ("all.vrt", vrt(&sources).as_bytes()),
            ("a.asc", elsewhere.as_bytes())
        ]),
        Ok([10.0, 121.0])
    );
}

#[test]
fn what_would_give_wrong_heights_is_refused_with_its_cause() {
    let scattered =
        "20.001 50.003 1\n20.017 50.011 2\n20.008 50.019 3\n20.029 50.007 4\n20.002 50.012 5\n";
    for (name, content, cause) in [
        ("a.asc", SMALL_GRID.replace(" 60", ""), "fewer samples"),
        ("a.asc", SMALL_GRID.replace(" 60", " 60 70"), "more samples"),
        ("a.asc", SMALL_GRID.replace(" 60", " sixty"), "in row 2"),
        (
            "a.asc",
            SMALL_GRID.replace("ncols 3\nnrows 2", "ncols 90000\nnrows 90000"),
            "over the limit",
        ),
        ("a.xyz", scattered.into(), "not on a regular grid"),
        (
            "a.xyz",
            "1 1 1\n2 1 1\n1 2 1\n1 2 9\n".into(),
            "two heights",
        ),
        (
            "a.xyz",
            "0,5;0,5;1.010\n1,5;0,5;1.020\n0,5;1,5;990\n".into(),
            "thousands",
        ),
        ("a.bil", "samples".into(), ".hdr"),
        (
            "a.vrt",
            vrt(&vrt_source("gone.tif", "")),
            "gone.tif is missing",
        ),
        (
            "a.vrt",
            vrt(&vrt_source("/vsicurl/http://127.0.0.1/a.tif", "")),
            "not a local file",
        ),
        ("a.vrt", vrt(&vrt_source("a.vrt", "")), "VRTs within VRTs"),
        (
            "a.vrt",
            vrt(&vrt_source("a.vrt", "<LUT>0:1</LUT>")),
            "only mosaics",
        ),
        ("a.las", "LASF and so on".into(), "3D Tiles"),
    ] {
        let error = corners_of(&[(name, content.as_bytes())]).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_geopackage_is_whatever_its_table_is_and_asks_which_if_it_has_several_kinds() {
    let folder = gis_folder(&["several.gpkg", "colours.gpkg"]);
    let open = |name: &str, role| try_open(&[(&source(folder.path(), name), role)]);
    let role_of = |name, role| open(name, role).unwrap().entries[0].role().unwrap();
    assert_eq!(role_of("several.gpkg#walk", None), Role::Overlay);
    assert_eq!(role_of("several.gpkg#whole", None), Role::Terrain);
    assert_eq!(
        role_of("several.gpkg#fields", Some(Role::Model)),
        Role::Model
    );
    let choices = open("several.gpkg", None).err().unwrap().choices;
    assert_eq!(
        choices
            .iter()
            .map(|choice| &choice.name)
            .collect::<Vec<_>>(),
        ["fields", "walk", "whole"]
    );

    let tile = crate::geodesy::Tiling::Geographic.tile_at(13, 20.05, 50.05);
    let colours = build(&open("colours.gpkg", None).unwrap(), tile)
        .graphics
        .imagery_graphics
        .imagery
        .unwrap();
    assert_eq!(colours.bytes[..3], [200, 40, 10]);
}

#[test]
fn the_footprints_of_a_shapefile_are_buildings_of_their_height() {
    let folder = gis_folder(&SHAPEFILE);
    let survey = Survey::open(&["ellipsoid"]).unwrap();
    let survey = survey
        .with_models(&[&source(folder.path(), "fields.shp")])
        .unwrap();
    let [roof, courtyard] = [(20.0001, 50.0001), (20.05, 50.05)]
        .map(|(lon, lat)| survey.model_height(lon, lat).unwrap());
    assert!((roof.unwrap() - 12.5).abs() < 0.5, "{roof:?}");
    assert_eq!(courtyard, None);
}
