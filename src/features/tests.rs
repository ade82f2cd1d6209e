//! Overlays, from a file to what is drawn.

use glam::{DVec2, IVec4};

use super::*;
use crate::{
    geodesy::{Ecef, Ellipsoid, Geodetic, Patch, Tiling, longitude_near},
    layer::{SampleGrid, Stack},
    navigation::TrackCamera,
    terrain::{PolylineMesh, STEPS_PER_METRE, TileImagery},
    testing::{
        block_on, files,
        stacks::{build, try_open},
    },
};

fn opened_with(content: impl AsRef<[u8]>, options: &str, terrain: &str) -> Stack {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("features");
    files::write(&path, content.as_ref());
    let mut red_over_blue = image::RgbaImage::from_pixel(16, 16, image::Rgba([0, 0, 255, 255]));
    for (_, _, pixel) in red_over_blue
        .enumerate_pixels_mut()
        .filter(|(_, y, _)| *y < 8)
    {
        pixel.0 = [255, 0, 0, 255];
    }
    files::write(
        &folder.path().join("flag.png"),
        files::image_file(&red_over_blue, image::ImageFormat::Png),
    );
    try_open(&[
        (&format!("{}{options}", path.display()), None),
        (terrain, None),
        ("none", None),
    ])
    .unwrap()
}

fn opened(content: &str) -> Stack {
    opened_with(content, "", "ellipsoid")
}

fn geometry(kind: &str, coordinates: &str) -> Stack {
    opened(&format!(
        r#"{{"type": "{kind}", "coordinates": {coordinates}}}"#
    ))
}

fn placemark(geometry: &str) -> String {
    format!("<kml><Placemark>{geometry}</Placemark></kml>")
}

fn patch_at(level: u8, lon: f64, lat: f64) -> Patch {
    Tiling::Geographic.tile_at(level, lon, lat).into()
}

/// Where each segment, or each corner of a face, starts.
fn starts(mesh: &PolylineMesh) -> Vec<Geodetic> {
    let start = |(foot, heights): (&[i32; 4], &[f32; 2])| {
        let foot = IVec4::from(*foot).truncate().as_dvec3() / STEPS_PER_METRE;
        Ellipsoid::WGS84
            .to_geodetic(Ecef(foot))
            .at_height(heights[0].into())
    };
    mesh.feet.iter().zip(&mesh.heights).map(start).collect()
}

fn inked(stack: &Stack, level: u8, lon: f64, lat: f64) -> Vec<Geodetic> {
    let patch = patch_at(level, lon, lat);
    let tile = build(stack, patch.id).tile;
    let imagery = TileImagery::new(patch, &block_on(stack.colours(TileImagery::request(patch))));
    let places = imagery
        .with_lines(patch, &tile.surface, &stack.overlays())
        .imagery_graphics
        .polylines
        .map_or(Vec::new(), |polylines| starts(&polylines));
    for place in &places {
        assert!(patch.region().grown(1e-5).contains(place.lon, place.lat));
        let inside = patch.region().grown(-1e-8);
        let ground = tile.height_at(
            longitude_near(place.lon, lon).clamp(inside.west, inside.east),
            place.lat.clamp(inside.south, inside.north),
        );
        assert!(
            (place.height - ground).abs() < 0.5,
            "{place:?} is not at {ground}"
        );
    }
    places
}

fn colour(stack: &Stack, level: u8, lon: f64, lat: f64) -> [u8; 4] {
    let patch = patch_at(level, lon, lat);
    let (texels, _) = block_on(stack.colours(TileImagery::request(patch))).paint(&SampleGrid::new(
        &patch.region(),
        [65; 2],
        0,
    ));
    let at = (patch.place_of(lon, lat) * 64.0).round().as_usizevec2();
    let texel = texels[at.y * 65 + at.x].colour;
    texel
        .with_w(texel.w * 255.0)
        .to_array()
        .map(|channel| channel.round() as u8)
}

fn is_filled(stack: &Stack, lon: f64, lat: f64) -> bool {
    let answers = [2, 7, 18].map(|level| colour(stack, level, lon, lat)[3] > 0);
    let is_clicked = stack.overlays()[0]
        .overlay
        .area_at(DVec2::new(lon, lat))
        .is_some();
    assert_eq!(answers, [is_clicked; 3], "{lon} {lat}");
    is_clicked
}

fn prepared(stack: &Stack) -> PreparedOverlay {
    block_on(prepare_overlay(stack, stack.overlays().remove(0))).unwrap()
}

#[test]
fn a_line_lies_on_the_mountains_at_every_level() {
    let stack = opened_with(
        r#"{"type": "LineString", "coordinates": [[86.8, 27.9], [87.0, 28.1]]}"#,
        "",
        "embedded",
    );
    for level in [0, 8, 12, 14] {
        let places = inked(&stack, level, 86.89, 27.99);
        assert!(
            !places.is_empty()
                && places
                    .iter()
                    .all(|at| (at.lon - at.lat - 58.9).abs() < 1e-6 && at.height > 1000.0)
        );
    }
    assert!(inked(&stack, 12, 86.95, 27.92).is_empty());
    assert!(
        build(&stack, patch_at(14, 86.89, 27.99).id)
            .tile
            .imagery
            .goes_deeper
    );
}

#[test]
fn tiles_are_refined_along_a_line_and_not_between_its_ends() {
    let bent = geometry("LineString", "[[10, 10], [11, 10], [11, 11]]");
    let is_refined = |lon, lat| {
        build(&bent, patch_at(12, lon, lat).id)
            .tile
            .imagery
            .goes_deeper
    };
    assert!(is_refined(10.5, 10.0) && is_refined(11.0, 10.5));
    assert!(!is_refined(10.5, 10.5));
}

#[test]
fn lines_take_the_short_way_over_the_antimeridian_and_the_pole() {
    let stack = geometry("LineString", "[[179, 10], [-179, 10]]");
    assert_eq!(
        [179.5, -179.5, 0.5].map(|lon| inked(&stack, 5, lon, 10.0).is_empty()),
        [false, false, true]
    );
    assert!(stack.highlighted().unwrap().highlight.unwrap().width() < 2.1);
    assert!(
        !inked(
            &geometry("LineString", "[[-180, 10], [180, 10]]"),
            5,
            0.5,
            10.0
        )
        .is_empty()
    );

    let polar = opened(&placemark(
        "<LineString><coordinates>-80,70 80,70</coordinates></LineString>",
    ));
    assert!(inked(&polar, 4, 1.0, 70.0).is_empty());
    assert!(
        inked(&polar, 4, 1.0, 86.0)
            .iter()
            .any(|at| (at.lat - 86.38).abs() < 0.02)
    );
}

#[test]
fn polygons_are_filled_round_holes_across_the_antimeridian_and_over_a_pole() {
    let holed = geometry(
        "Polygon",
        "[[[170,0],[-170,0],[-170,20],[170,20]], [[-178,8],[-174,8],[-174,12],[-178,12]]]",
    );
    assert_eq!(
        [175.0, -172.0, -176.0, 0.0].map(|lon| is_filled(&holed, lon, 10.0)),
        [true, true, false, false]
    );
    for ring in [
        "[[[0,-70],[120,-70],[-120,-70],[0,-70]]]",
        "[[[-180,-70],[0,-70],[180,-70],[180,-90],[-180,-90],[-180,-70]]]",
    ] {
        let cap = geometry("Polygon", ring);
        assert_eq!(
            [(50.0, -85.0), (-150.0, -75.0), (50.0, -60.0)]
                .map(|(lon, lat)| is_filled(&cap, lon, lat)),
            [true, true, false]
        );
        assert!(
            inked(&cap, 4, 179.0, -85.0).is_empty() && !inked(&cap, 4, 179.0, -70.0).is_empty()
        );
    }
    let band = geometry("Polygon", "[[[-180,0],[180,0],[180,20],[-180,20]]]");
    assert_eq!(
        [10.0, 40.0].map(|lat| is_filled(&band, 33.0, lat)),
        [true, false]
    );
}

#[test]
fn a_ground_overlay_is_turned_and_one_on_the_network_is_named_and_never_fetched() {
    let picture = |file: &str| {
        format!(
            "<GroundOverlay><Icon><href>{file}</href></Icon><LatLonBox><west>10</west><east>12</east><south>-1</south><north>1</north><rotation>90</rotation></LatLonBox></GroundOverlay>"
        )
    };
    let stack = opened(&format!(
        "<kml><Document>{}{}</Document></kml>",
        picture("flag.png"),
        picture("http://127.0.0.1:9/far.png?key=s3cret")
    ));
    assert_eq!(
        [10.5, 11.5].map(|lon| colour(&stack, 9, lon, 0.1)),
        [[255, 0, 0, 255], [0, 0, 255, 255]]
    );
    assert_eq!(
        stack.entries[0].notes(),
        ["left out the ground overlay far.png: it is on the network"]
    );
}

#[test]
fn folders_follow_the_file_until_they_are_switched() {
    let folder = |name: &str, visible: u8| {
        format!(
            "<Folder><name>{name}</name><visibility>{visible}</visibility><Placemark><name>{name}</name><Point><coordinates>1,2</coordinates></Point></Placemark></Folder>"
        )
    };
    let kml = format!(
        "<kml><Document>{}{}</Document></kml>",
        folder("A", 1),
        folder("B", 0)
    );
    let names = |options| {
        prepared(&opened_with(&kml, options, "ellipsoid"))
            .markers
            .markers
            .iter()
            .map(|marker| &*marker.name)
            .collect::<String>()
    };
    assert_eq!(
        ["", "#show=all", "#hide=A&show=B"].map(names),
        ["A", "AB", "B"]
    );
    assert!(opened(&kml).entries[0].notes()[0].contains("switches off 1"));
}

#[test]
fn absolute_heights_fly_with_their_walls_and_recorded_ones_only_if_they_are_aloft() {
    let line = |mode: &str| {
        placemark(&format!(
            "<LineString><extrude>1</extrude><altitudeMode>{mode}</altitudeMode><coordinates>11.39,47.27,900 11.4,47.27,900</coordinates></LineString>"
        ))
    };
    let height = |mode| {
        starts(
            &prepared(&opened_with(line(mode), "", "embedded"))
                .elevated
                .lines,
        )[0]
        .height
        .round()
    };
    // Sea level is 48 m above the ellipsoid there, and the ground about 580 m above that.
    assert!(
        (height("absolute") - 948.0).abs() < 3.0
            && (height("relativeToGround") - 1528.0).abs() < 15.0
    );
    let flying = opened(&line("absolute"));
    assert!(
        inked(&flying, 10, 11.395, 47.27).is_empty()
            && prepared(&flying).elevated.sheer.indices.len() == 6
    );
    assert!(
        prepared(&opened(&line("clampToGround")))
            .elevated
            .paths
            .is_empty()
    );

    let flies = |metres: u32| {
        let line = format!(
            r#"{{"type": "LineString", "coordinates": [[11.39, 47.27, {metres}], [11.4, 47.27, {metres}]]}}"#
        );
        !prepared(&opened_with(line, "", "embedded"))
            .elevated
            .paths
            .is_empty()
    };
    assert_eq!([500, 650, 1200].map(flies), [false, false, true]);
}

#[test]
fn a_track_has_its_length_and_climb_without_noise_or_gaps_and_can_be_ridden() {
    let point = |lon: f64, metres: f64| {
        format!(r#"<trkpt lon="{lon}" lat="0"><ele>{metres}</ele></trkpt>"#)
    };
    let noisy: String = (0..=100)
        .map(|step| point(f64::from(step) / 1e4, f64::from(100 + step % 2)))
        .collect();
    let hill = [(1.0, 100.0), (1.005, 400.0), (1.01, 350.0)]
        .map(|(lon, metres)| point(lon, metres))
        .concat();
    let stack = opened(&format!(
        "<gpx><trk><trkseg>{noisy}</trkseg><trkseg>{hill}</trkseg></trk></gpx>"
    ));
    let track = block_on(Track::of(&stack, stack.overlays()[0].overlay.clone(), 0)).unwrap();
    assert_eq!(
        [track.length.round(), track.climb, track.descent],
        [2226.0, 300.0, 50.0]
    );
    let top = track.at(track.length * 0.75);
    assert!((top.recorded.unwrap() - 400.0).abs() < 0.1 && top.position(false).height.abs() < 0.01);

    let mut ride = TrackCamera::starting_at(0.0);
    let first = ride.advance(&track, false, 1.0, 0.0);
    let later = ride.advance(&track, false, 1.0, 10.0);
    assert!(
        (later.heading - 90.0).abs() < 0.1
            && later.position.lon > first.position.lon
            && later.position.height > 300.0
    );
    assert!(ride.is_left_by(&first) && !ride.is_left_by(&later));
}

#[test]
fn the_built_in_borders_run_along_the_49th_parallel() {
    let places = inked(&try_open(&[("borders", None)]).unwrap(), 6, -105.0, 49.0);
    assert!(!places.is_empty() && places.iter().all(|at| (at.lat - 49.0).abs() < 0.02));
}
