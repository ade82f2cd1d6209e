//! Shapefile, GeoPackage and FlatGeobuf as GDAL writes them, archives of several files, and what is written here.

use glam::DVec2;

use super::{
    tests::{parsed, places, refusal},
    write::{Geometry, OutputFeature},
    *,
};
use crate::testing::{SHAPEFILE, files::zip_of, gis_file};

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let borrowed: Vec<_> = members
        .iter()
        .map(|(name, bytes)| (*name, &bytes[..]))
        .collect();
    zip_of(&borrowed)
}

/// The Shapefile in a zip, after `change` has had its way with each part. An empty part is left out.
fn shapefile(change: impl Fn(&str, &mut Vec<u8>)) -> Vec<u8> {
    let mut parts = Vec::from(SHAPEFILE.map(|name| (name, gis_file(name))));
    parts
        .iter_mut()
        .for_each(|(name, bytes)| change(name, bytes));
    parts.retain(|(_, bytes)| !bytes.is_empty());
    zipped(&parts)
}

fn opened(bytes: &[u8]) -> Document {
    read(bytes, &Hints::default()).unwrap()
}

fn in_table(name: &str) -> Hints {
    Hints {
        table: Some(name.into()),
        ..Hints::default()
    }
}

#[track_caller]
fn assert_is_the_field(document: &Document) {
    let [field] = &document.features[..] else {
        panic!("{} features", document.features.len());
    };
    assert_eq!(field.name, "Żółte pole");
    assert_eq!(
        [
            field.properties.first_of(&["height"]),
            field.properties.first_of(&["floors"])
        ],
        [Some("12.5"), Some("3")]
    );
    let corner_counts = |shape: &Shape| match &shape.outline {
        Outline::Polygon(rings) => rings.iter().map(Vec::len).collect(),
        _ => Vec::new(),
    };
    assert_eq!(
        field.shapes.iter().map(corner_counts).collect::<Vec<_>>(),
        [vec![4, 4], vec![3]]
    );
    for (found, expected) in document
        .bounds()
        .unwrap()
        .into_iter()
        .zip([20.0, 50.0, 20.3, 50.1])
    {
        assert!((found - expected).abs() < 1e-6, "{found}");
    }
    assert_eq!(document.notes(), [""; 0]);
}

#[test]
fn each_format_gives_the_same_field_from_its_own_system() {
    assert_is_the_field(&opened(&shapefile(|_, _| {})));
    assert_is_the_field(&parsed(gis_file("fields.fgb")));
    assert_is_the_field(&read(&gis_file("several.gpkg"), &in_table("FIELDS")).unwrap());
}

#[test]
fn a_geopackage_has_a_folder_for_each_table_and_names_them_for_a_wrong_name() {
    let document = parsed(gis_file("several.gpkg"));
    let folders: Vec<_> = document.folders.iter().map(|folder| &folder.name).collect();
    assert_eq!(folders, ["fields", "walk"]);
    let error = read(&gis_file("several.gpkg"), &in_table("roads")).unwrap_err();
    assert!(error.to_string().contains("fields, walk"), "{error}");
}

#[test]
fn a_shapefile_says_what_it_lacks() {
    let without = |ending: &'static str| {
        shapefile(move |name, bytes| bytes.retain(|_| !name.ends_with(ending)))
    };
    assert_is_the_field(&opened(&without(".shx")));
    assert!(opened(&without(".dbf")).notes()[0].contains("no .dbf"));
    assert!(opened(&without(".cpg")).notes()[0].contains("Windows-1252"));
    assert!(refusal(without(".prj")).contains("#crs="));
    assert!(refusal(gis_file("fields.shp")).contains("zip them together"));
    let given = |system: &str| Hints {
        system: Some(system.into()),
        ..Hints::default()
    };
    assert_is_the_field(&read(&without(".prj"), &given("EPSG:2180")).unwrap());
    // `--crs` is for files that name no system.
    assert_is_the_field(&read(&shapefile(|_, _| {}), &given("EPSG:32632")).unwrap());
}

#[test]
fn a_deleted_row_takes_its_shape_with_it_and_a_cut_file_says_so() {
    let deleted = shapefile(|name, bytes| {
        if name.ends_with(".dbf") {
            let first_row = usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
            bytes[first_row] = b'*';
        }
    });
    assert!(opened(&deleted).features.is_empty());
    let whole = gis_file("fields.fgb");
    assert_eq!(
        opened(&whole[..whole.len() - 9]).notes(),
        [Document::CUT_SHORT]
    );
}

#[test]
fn a_hole_belongs_to_the_smallest_ring_round_it_among_any_number() {
    let square = |west: f64, inset: f64, is_hole: bool| {
        let [low, high] = [inset, 1.0 - inset];
        let mut ring = [(low, low), (low, high), (high, high), (high, low)]
            .map(|(x, y)| Position::new(west + x, y, None).unwrap());
        if is_hole {
            ring.reverse();
        }
        Vec::from(ring)
    };
    let mut rings: Vec<_> = (0..100)
        .map(|island| square(f64::from(island), 0.1, false))
        .collect();
    rings.extend([
        square(90.0, 0.4, true),
        square(90.0, 0.3, false),
        square(90.0, 0.2, true),
    ]);
    let polygons = rings::polygons(rings);
    assert_eq!(polygons.len(), 101);
    assert_eq!(polygons[90][1..], [square(90.0, 0.2, true)]);
    assert_eq!(polygons[100][1..], [square(90.0, 0.4, true)]);
}

#[test]
fn in_an_archive_each_file_keeps_its_own_rules_and_a_bad_one_costs_only_itself() {
    let log = |lon: u32| {
        format!("time,lon,lat\n2026-01-01T00:00Z,{lon},2\n2026-01-01T01:00Z,{lon}.1,2").into_bytes()
    };
    let mut document = opened(&zipped(&[
        ("a/walk.fit", gis_file("walk.fit")),
        (
            "border.geojson",
            br#"{"type": "LineString", "coordinates": [[-120, 49], [-95, 49]]}"#.into(),
        ),
        ("broken.gpx", b"<html>".into()),
        ("one.csv", log(1)),
        ("photo.jpg", gis_file("photo.jpg")),
        ("readme.txt", b"Have fun".into()),
        ("two.csv", log(3)),
    ]));
    let planar: Vec<_> = document
        .features
        .iter()
        .map(|feature| feature.is_planar)
        .collect();
    assert_eq!(planar[..2], [false, true]);
    assert_eq!(document.folders.len(), 4);
    let notes = document.notes();
    assert!(
        notes.len() == 1 && notes[0].contains("broken.gpx"),
        "{notes:?}"
    );
    let all: Vec<_> = (0..document.features.len() as u32).collect();
    assert_eq!(document.take_vehicles(&all).len(), 3);
}

#[test]
fn a_photo_is_a_point_with_a_direction_and_an_upright_picture() {
    let jpeg = gis_file("photo.jpg");
    let document = opened(&jpeg);
    assert_eq!(places(&document), [("", -69.25, -20.5)]);
    let view = document.features[0].photo.as_ref().unwrap();
    assert_eq!((view.direction, view.is_magnetic), (Some(75.5), false));
    let size = view.picture(&jpeg, 100).unwrap().dimensions();
    assert_eq!(size, (30, 40));
    // A lens of 50 mm sees 46.8° across the diagonal.
    let diagonal = 2.0
        * view
            .half_extent(size.into())
            .unwrap()
            .length()
            .atan()
            .to_degrees();
    assert!((diagonal - 46.8).abs() < 0.05, "{diagonal}");
}

#[test]
fn what_is_written_is_read_back_with_its_names_as_text() {
    let corners = [(1.0, 2.0), (1.0, 3.0), (4.0, 3.0)].map(DVec2::from);
    let feature = |name: &str, geometry| OutputFeature {
        name: name.into(),
        geometry,
        properties: Default::default(),
    };
    let features = [
        feature("Fish & \"chips\" < 3", Geometry::Point(corners[0])),
        feature("Path", Geometry::Lines(vec![corners.into()])),
        feature("Area", Geometry::Polygons(vec![vec![corners.into()]])),
    ];
    for text in [
        write::geojson(&features).unwrap(),
        write::kml(&features),
        write::gpx(&features),
    ] {
        let document = parsed(&text);
        let names: Vec<_> = document
            .features
            .iter()
            .map(|feature| &feature.name)
            .collect();
        assert_eq!(names, features.each_ref().map(|feature| &feature.name));
        assert_eq!(document.bounds(), Some([1.0, 2.0, 4.0, 3.0]));
        if let Outline::Polygon(rings) = &document.features[2].shapes[0].outline {
            assert!(!Position::run_clockwise(&rings[0]));
        }
    }
}
