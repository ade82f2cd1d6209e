//! Files as devices, apps and services really write them.

use super::{
    tests::{parsed, places, refusal},
    *,
};
use crate::format::limits;

const WALK: &str =
    r#"<trkpt lat="50" lon="20"/><trkpt lat="50.1" lon="20.1"><ele>12.5</ele></trkpt>"#;
const WALKED: [[f64; 2]; 2] = [[20.0, 50.0], [20.1, 50.1]];

fn track(extras: &str, points: &str) -> String {
    format!("<gpx><trk>{extras}<trkseg>{points}</trkseg></trk></gpx>")
}

fn points(document: &Document) -> Vec<[f64; 2]> {
    places(document)
        .into_iter()
        .map(|(_, lon, lat)| [lon, lat])
        .collect()
}

#[track_caller]
fn assert_noted(document: &Document, words: &str) {
    assert!(
        document.notes().iter().any(|note| note.contains(words)),
        "{:?}",
        document.notes()
    );
}

#[test]
fn sloppy_xml_is_read_with_nothing_lost() {
    for (extras, name) in [
        (
            "<extensions><gpxx:Colour>Red</gpxx:Colour></extensions>",
            "",
        ),
        ("<name>Fish & chips\u{b}\0</name>", "Fish & chips"),
        ("<name>5 < 6 &amp; it's&nbsp;&#65;</name>", "5 < 6 & it's A"),
        ("<desc>one<br>two</desc><name><![CDATA[a]]>b</name>", "ab"),
    ] {
        let document = parsed(track(extras, WALK));
        assert_eq!(
            (points(&document), document.features[0].name.as_str()),
            (WALKED.into(), name)
        );
        assert_eq!(document.notes(), [""; 0]);
    }
    assert_noted(
        &parsed(track("<name>open", WALK)),
        "name at line 1 is never closed",
    );
}

#[test]
fn a_recording_that_is_cut_anywhere_keeps_only_whole_positions_and_says_so() {
    let gpx = track(
        "",
        &format!(r#"{WALK}<trkpt lat="50.25" lon="20.25"><ele>1234</ele></trkpt>"#),
    );
    let kml = "<kml><Placemark><LineString><coordinates>20,50 20.1,50.1 20.25,50.25,1234 </coordinates></LineString>";
    let json =
        r#"{"type": "LineString", "coordinates": [[20, 50], [20.1, 50.1], [20.25, 50.25, 1234]]}"#;
    for whole in [&gpx, kml, json] {
        for end in whole.find(".25").unwrap()..whole.len() {
            let document = parsed(format!("{}\0\0", &whole[..end]));
            let last = document.features[0].positions().nth(2);
            assert_eq!(points(&document)[..2], WALKED);
            assert!(
                last.is_none_or(|at| (at.lon, at.lat) == (20.25, 50.25)
                    && at.height.is_none_or(|m| m == 1234.0))
            );
            assert_noted(&document, "cut short");
        }
    }
}

#[test]
fn fixes_at_zero_zero_go_unless_the_track_is_there() {
    let origin = r#"<trkpt lat="0.0" lon="0"/>"#;
    let document = parsed(
        track("", &format!("{origin}{WALK}{origin}"))
            .replace("<trk>", r#"<wpt lat="0" lon="0"/><trk>"#),
    );
    assert_eq!(points(&document), WALKED);
    assert_noted(&document, "no fix (3)");
    assert_eq!(
        points(&parsed(track(
            "",
            &format!(r#"{origin}<trkpt lat="0.1" lon="0"/>"#)
        )))
        .len(),
        2
    );
}

#[test]
fn a_garmin_route_follows_its_shaping_points() {
    let road = r#"<extensions><g:RoutePointExtension><g:rpt lat="2" lon="1"/></g:RoutePointExtension></extensions>"#;
    let route = format!(
        r#"<gpx><rte><rtept lat="1" lon="1">{road}</rtept><rtept lat="3" lon="3"/></rte></gpx>"#
    );
    assert_eq!(points(&parsed(route)), [[1.0, 1.0], [1.0, 2.0], [3.0, 3.0]]);
}

#[test]
fn osmands_colours_are_for_the_whole_file_and_have_their_opacity_first() {
    let extension =
        |colour| format!("<extensions><osmand:color>{colour}</osmand:color></extensions>");
    let colour = |own: &str| {
        let file = track(own, WALK).replace("</gpx>", &(extension("#80ff0010") + "</gpx>"));
        parsed(file).features[0].style.line
    };
    assert_eq!(
        [colour(""), colour(&extension("#0000ff"))],
        [[255, 0, 16, 128], [0, 0, 255, 255]]
    );
}

#[test]
fn kml_coordinates_are_read_wherever_their_commas_are() {
    let line = |text| {
        format!(
            "<kml><Placemark><LineString><coordinates>{text}</coordinates></LineString></Placemark></kml>"
        )
    };
    for text in [
        "20,50,0,20.05,50.05,0,20.1,50.1,0",
        "20,50,20.05,50.05,20.1,50.1",
        "20,50, 20.05,50.05, 20.1,50.1,",
        "20,50,0,\n20.05,50.05,0,\n20.1,50.1,0",
        "20, 50, 0, 20.05, 50.05, 0, 20.1, 50.1, 0",
        "20 ,50 20.05, 50.05,7\t20.1,50.1",
    ] {
        assert_eq!(
            points(&parsed(line(text))),
            [WALKED[0], [20.05, 50.05], WALKED[1]],
            "{text}"
        );
    }
    assert_eq!(points(&parsed(line("20,50,30,20.1,50.1,31"))), WALKED);
    assert!(refusal(line("20,5,50,1 20,6,50,2")).contains("two or three numbers"));
}

#[test]
fn a_clamped_track_keeps_its_heights_and_does_not_fly() {
    let shape = |mode| {
        let coords = "<gx:coord>20 50 9000</gx:coord><gx:coord>21 50 9000</gx:coord>";
        let kml = format!(
            "<kml><Placemark><gx:Track><altitudeMode>{mode}</altitudeMode>{coords}</gx:Track></Placemark></kml>"
        );
        parsed(kml).features[0].shapes[0].clone()
    };
    assert!(
        shape("absolute").flies()
            && !shape("clampToGround").flies()
            && shape("clampToGround").has_heights()
    );
}

#[test]
fn geojson_may_hold_nan_quoted_numbers_and_a_bad_line() {
    let first = r#"{"type": "Feature", "properties": {"a": NaN, "b": -Infinity, "name": "NaN"}, "geometry": {"type": "Point", "coordinates": ["20", "50", NaN]}}"#;
    let second = r#"{"type": "Point", "coordinates": [20.1, 50.1]}"#;
    let cut = &first[..30];
    for (lines, bad) in [
        ([first, cut, second], "line 2"),
        ([cut, first, second], "line 1"),
        ([first, second, cut], "line 3"),
    ] {
        let document = parsed(lines.join("\n"));
        assert_eq!(points(&document), WALKED);
        assert_eq!(
            document.features[0].properties.iter().collect::<Vec<_>>(),
            [("name", "NaN")]
        );
        assert_noted(&document, bad);
    }
}

#[test]
fn esri_json_is_placed_by_its_reference_and_keeps_holes_with_their_rings() {
    let square = |from: i32, to: i32| {
        format!("[[{from},{from}],[{from},{to}],[{to},{to}],[{to},{from}],[{from},{from}]]")
    };
    let rings = [
        square(0, 9000),
        square(20_000, 30_000),
        "[[10,10],[20,10],[20,20],[10,10]]".into(),
    ]
    .join(",");
    let document = parsed(format!(
        r#"{{"spatialReference": {{"wkid": 102100}}, "exceededTransferLimit": true, "features": [
        {{"attributes": {{"NAME": "hut"}}, "geometry": {{"x": 1113194.908, "y": 0}}}}, {{"geometry": {{"rings": [{rings}]}}}}]}}"#
    ));
    let (name, lon, _) = places(&document)[0];
    assert!(name == "hut" && (lon - 10.0).abs() < 1e-6);
    let ring_count = |shape: &Shape| match &shape.outline {
        Outline::Polygon(rings) => rings.len(),
        _ => 0,
    };
    assert_eq!(
        document.features[1]
            .shapes
            .iter()
            .map(ring_count)
            .collect::<Vec<_>>(),
        [2, 1]
    );
    assert_noted(&document, "only its first features");
}

#[test]
fn overpass_ways_find_their_nodes_wherever_those_are() {
    let node = |id, [lon, lat]: [f64; 2]| {
        format!(r#"{{"type": "node", "id": {id}, "lon": {lon}, "lat": {lat}}}"#)
    };
    let [a, b] = [node(1, WALKED[0]), node(2, WALKED[1])];
    for elements in [
        format!(
            r#"{{"type": "way", "id": 1, "tags": {{"name": "path"}}, "nodes": [1, 2]}}, {a}, {b}"#
        ),
        format!(r#"{{"type": "way", "tags": {{"name": "path"}}, "geometry": [null, {a}, {b}]}}"#),
        format!(
            r#"{{"type": "relation", "tags": {{"name": "path"}}, "members": [{{"type": "way", "geometry": [{a}, {b}]}}]}}"#
        ),
    ] {
        let document = parsed(format!(r#"{{"version": 0.6, "elements": [{elements}]}}"#));
        assert_eq!(
            places(&document),
            [("path", 20.0, 50.0), ("path", 20.1, 50.1)]
        );
    }
}

#[test]
fn a_table_may_hold_well_known_text() {
    for text in [
        "WKT,name\n\"LINESTRING (20 50, 20.1 50.1)\",path\n",
        "name;outline\npath;MULTIPOINT Z ((20 50 1), (20.1 50.1 2))\n",
        "name\tgeom\tlon\tlat\npath\tSRID=4326;GEOMETRYCOLLECTION(POINT(20 50),POINT(20.1 50.1))\t1\t2\n",
    ] {
        assert_eq!(
            places(&parsed(text)),
            [("path", 20.0, 50.0), ("path", 20.1, 50.1)],
            "{text}"
        );
    }
}

#[test]
fn formats_that_are_not_read_are_named() {
    assert!(refusal("PAR1 and so on").contains("Parquet"));
    assert!(refusal("LASF and so on").contains("3D Tiles"));
    assert!(refusal("<OGRVRTDataSource/>").contains("an OGR virtual file"));
    assert!(refusal("").contains("empty"));
}

#[test]
fn one_feature_cannot_take_all_the_memory() {
    let lists = "[],".repeat(limits::PROPERTIES.max / 3);
    let elements = "<a/>".repeat(limits::FEATURE_ELEMENTS.max + 1);
    for text in [
        format!(r#"{{"type": "Feature", "properties": {{"a": [{lists}0]}}}}"#),
        format!("<kml><Placemark>{elements}</Placemark></kml>"),
        format!("lon,lat\n1,2\n{}", ",".repeat(2 * limits::PROPERTIES.max)),
    ] {
        assert!(refusal(text).contains("over the limit"));
    }
    let budget = budget::FeatureBudget::default();
    budget.spend(limits::FEATURE_MEMORY.max - 1000).unwrap();
    assert!(
        kml_coordinates::positions(&"1,2 ".repeat(100), &budget).is_err()
            && budget.spend(0).is_err()
    );
}
