use super::*;
use crate::{format::FormatError, testing::files};

pub(super) fn parsed(text: impl AsRef<[u8]>) -> Document {
    assert!(is_overlay("unnamed", text.as_ref()));
    read(text.as_ref(), &Hints::default()).unwrap()
}

pub(super) fn refusal(text: impl AsRef<[u8]>) -> String {
    read(text.as_ref(), &Hints::default())
        .unwrap_err()
        .to_string()
}

pub(super) fn places(document: &Document) -> Vec<(&str, f64, f64)> {
    let features = document.features.iter();
    features
        .flat_map(|feature| {
            feature
                .positions()
                .map(|at| (feature.name.as_str(), at.lon, at.lat))
        })
        .collect()
}

const GPX: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:g="urn:garmin">
  <wpt lat="47.5" lon="11.25"><name>Hütte</name><desc>&lt;b&gt;Open&lt;/b&gt; in summer</desc></wpt>
  <wpt lat="north" lon="11"/>
  <trk><name>Walk</name><extensions><g:TrackExtension><g:DisplayColor>Red</g:DisplayColor></g:TrackExtension></extensions>
    <trkseg><trkpt lat="1" lon="2"><ele>5.5</ele></trkpt><trkpt lat="95" lon="2"/><trkpt lat="3" lon="4"/></trkseg><trkseg/>
  </trk>
</gpx>"#;

#[test]
fn gpx_reads_alike_in_any_encoding_and_names_its_bad_points() {
    let latin = encoding_rs::WINDOWS_1252.encode(GPX).0.into_owned();
    let wide: Vec<u8> = format!("\u{feff}{GPX}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        latin,
        wide,
        GPX.replace("ISO-8859-1", "UTF-8")
            .replace('\n', "\r\n")
            .into_bytes(),
    ] {
        let document = parsed(bytes);
        assert_eq!(
            places(&document),
            [
                ("Hütte", 11.25, 47.5),
                ("Walk", 2.0, 1.0),
                ("Walk", 4.0, 3.0)
            ]
        );
        assert_eq!(
            document.features[0].properties.iter().collect::<Vec<_>>(),
            [("desc", "Open in summer")]
        );
        assert_eq!(document.features[1].style.line, [255, 0, 0, 255]);
        let notes = document.notes();
        assert!(
            notes.len() == 2
                && notes[0].contains("wpt at line 4: its lat")
                && notes[1].contains("line 6"),
            "{notes:?}"
        );
    }
}

const KML: &str = r##"<kml xmlns:gx="urn:gx"><Document>
  <StyleMap id="map"><Pair><key>highlight</key><styleUrl>#loop</styleUrl></Pair><Pair><key>normal</key><styleUrl>#plain</styleUrl></Pair></StyleMap>
  <StyleMap id="loop"><Pair><key>normal</key><styleUrl>#loop</styleUrl></Pair></StyleMap>
  <Style id="plain"><LineStyle><color>7f0000ff</color><width>6</width></LineStyle><PolyStyle><fill>0</fill></PolyStyle></Style>
  <Folder><name>Outer</name><Folder><name>Inner</name><visibility>0</visibility>
    <Placemark><name>Wall</name><styleUrl>#map</styleUrl><Style><LineStyle><width>3</width></LineStyle></Style>
      <description><![CDATA[<table><tr><td>a</td><td>1 &lt; 2</td></tr></table><script>x()</script>b]]></description>
      <LineString><extrude>1</extrude><altitudeMode>absolute</altitudeMode><coordinates> 1, 2 ,30
        3,4,50 </coordinates></LineString></Placemark>
  </Folder></Folder>
  <Placemark><styleUrl>#loop</styleUrl><MultiGeometry><Model/><gx:Track><gx:coord>5 6 70</gx:coord><gx:coord/><gx:coord>7 8 90</gx:coord></gx:Track></MultiGeometry></Placemark>
  <Placemark><Point><coordinates>1,2,3,4</coordinates></Point></Placemark>
  <NetworkLink/><NetworkLink/><gx:Tour/>
  <GroundOverlay><Icon><href>a.png</href></Icon><LatLonBox><west>179</west><south>0</south><east>-179</east><north>1</north></LatLonBox></GroundOverlay>
</Document></kml>"##;

#[test]
fn kml_keeps_styles_folders_and_heights_and_counts_what_it_leaves_out() {
    for document in [
        parsed(KML),
        read(
            &files::zip("files/other.kml", KML.as_bytes()),
            &Hints::default(),
        )
        .unwrap(),
    ] {
        assert_eq!(
            places(&document),
            [
                ("Wall", 1.0, 2.0),
                ("Wall", 3.0, 4.0),
                ("", 5.0, 6.0),
                ("", 7.0, 8.0)
            ]
        );
        let wall = &document.features[0];
        assert_eq!(
            (wall.style.line, wall.style.width, wall.style.fill[3]),
            ([255, 0, 0, 127], 3.0, 0)
        );
        assert_eq!(
            (
                wall.shapes[0].altitude,
                wall.shapes[0].is_extruded,
                wall.is_hidden
            ),
            (Altitude::OverSea, true, true)
        );
        assert_eq!(wall.properties.iter().next().unwrap().1, "a 1 < 2\nb");
        assert_eq!(
            (wall.folder, document.folders[1].parent),
            (Some(1), Some(0))
        );
        assert_eq!(
            document.ground_overlays[0].placement.bounds(),
            [179.0, 0.0, 181.0, 1.0]
        );
        let notes = document.notes();
        assert!(notes[0].contains("Placemark at line 12"), "{notes:?}");
        assert_eq!(
            notes[1],
            "left out: model (1), network link (2), style that is not in the file (1), tour (1)"
        );
    }
}

#[test]
fn links_within_a_kmz_are_followed_once() {
    let link = |file: &str| format!("<NetworkLink><Link><href>{file}</href></Link></NetworkLink>");
    let root = format!(
        "<kml><Folder><Folder><name>Top</name>{}</Folder></Folder></kml>",
        link("layers/a.kml")
    );
    let layer = KML.replace("<NetworkLink/><NetworkLink/>", &link("a.kml"));
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in [("layers/a.kml", layer), ("doc.kml", root)] {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        std::io::Write::write_all(&mut archive, text.as_bytes()).unwrap();
    }
    let document = read(&archive.finish().unwrap().into_inner(), &Hints::default()).unwrap();
    let folders: Vec<_> = document
        .lineage(document.features[0].folder)
        .map(|folder| &document.folders[folder].name)
        .collect();
    assert_eq!(folders, ["Inner", "Outer", "Top"]);
    assert_eq!(
        (places(&document).len(), document.left_out["network link"]),
        (4, 1)
    );
    assert_eq!(document.ground_overlays[0].file, "layers/a.png");
}

const GEOJSON: &str = r##"{"features": [
  {"type": "Feature", "geometry": null, "properties": null},
  {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[1], [2]]}},
  {"type": "Feature", "properties": {"NAME": 7, "stroke": "#0f0", "stroke-width": "4", "fill": "#0000ff", "stroke-opacity": 0.2},
   "geometry": {"type": "GeometryCollection", "geometries": [{"type": "MultiPolygon", "coordinates": [[[[0, 0], [1, 0], [1, 1], [0, 0]]], []]}]}}
], "type": "FeatureCollection"}"##;

#[test]
fn geojson_keeps_its_good_features_and_their_style() {
    let document = parsed(GEOJSON);
    assert_eq!(
        places(&document),
        [("7", 0.0, 0.0), ("7", 1.0, 0.0), ("7", 1.0, 1.0)]
    );
    let style = document.features[1].style;
    assert_eq!(
        (style.line, style.width, style.fill),
        ([0, 255, 0, 51], 4.0, [0, 0, 255, 153])
    );
    assert!(document.notes()[0].starts_with("skipped feature 2:"));
    let point = r#"{"type": "Point", "coordinates": [1, 2]}"#;
    assert_eq!(parsed(format!("{point}\n{point}\n")).features.len(), 2);
}

#[test]
fn projected_geojson_is_placed_by_its_crs_or_refused() {
    let point = r#""type": "Point", "coordinates": [1113194.9, 0]"#;
    let declared = parsed(format!(
        r#"{{"crs": {{"type": "name", "properties": {{"name": "urn:ogc:def:crs:EPSG::3857"}}}}, {point}}}"#
    ));
    assert!((places(&declared)[0].1 - 10.0).abs() < 1e-6);
    assert!(refusal(format!("{{{point}}}")).contains("#crs="));
    let hints = Hints {
        system: Some("EPSG:3857".into()),
        ..Hints::default()
    };
    for table in ["x,y\n1113194.9,0", "x,y\n10,0"] {
        assert!((places(&read(table.as_bytes(), &hints).unwrap())[0].1 - 10.0).abs() < 1e-6);
    }
}

#[test]
fn tables_read_alike_however_they_were_exported() {
    for text in [
        "name,lon,lat\nZürich,8.5,-47.25\n",
        "\u{feff}Latitude (°N);Longitude (°E);Station name\r\n-47,25;8,5;Zürich\r\n;;\r\n",
        "Sites by latitude and longitude\n\nExported today,\nID\tName\tGPS_Lat\tgpsLon\n1\tZürich\t\u{2212}47.25\t8.5",
        "sep=|\r\"X\"|\"Y\"|title\r8.5|-47.25|\"Zürich\"\r",
        "Ort,Breitengrad,Längengrad\nZürich,\"-47,25\",\"8,5\"",
        "name,lat,long,x\nZürich,47°15'S,8°30'E,3",
    ] {
        assert_eq!(places(&parsed(text)), [("Zürich", 8.5, -47.25)], "{text}");
    }
    let western = parsed(b"name;lon;lat\nZ\xfcrich;8,5;47");
    assert!(places(&western)[0].0 == "Zürich" && western.notes()[0].contains("Windows-1252"));
}

#[test]
fn ambiguous_columns_are_refused_until_they_are_named() {
    let trips = "start_lon,start_lat,end_lon,end_lat\n1,2,3,4";
    assert!(refusal(trips).contains("ambiguous: \"start_lon\" and \"end_lon\""));
    assert!(refusal("1,2\n3,4").contains("#lon=COLUMN"));
    assert!(refusal("lon,lat\n8,5,47,25").contains("line 2: it has more cells"));
    assert!(refusal("lon,lat\n(46.6),(23.5)").contains("not two angles"));
    assert_eq!(
        places(&parsed("name,lon,lat\nTotal,1,2\nb,3,4\nTotal,4,6\n")).len(),
        2
    );
    assert!(refusal("lat,lon\n151.2,-33.9").contains("swapped"));
    let named = |text: &str, lon: &str, lat: &str| {
        let columns = ColumnChoice {
            lon: Some(lon.into()),
            lat: Some(lat.into()),
        };
        read(
            text.as_bytes(),
            &Hints {
                table: None,
                columns,
                system: None,
            },
        )
        .unwrap()
    };
    assert_eq!(
        places(&named(trips, "END_LON", "end_lat")),
        [("", 3.0, 4.0)]
    );
    assert_eq!(
        places(&named("1,2\n3,4", "2", "1")),
        [("", 2.0, 1.0), ("", 4.0, 3.0)]
    );
    assert!(parsed("lon,lat\r\n1,2\r\n\r\nnone,\r\n").notes()[0].contains("line 4"));
}

#[test]
fn deep_nesting_is_refused() {
    for text in [
        format!("<kml>{}", "<Folder>".repeat(5000)),
        "{\"coordinates\":".repeat(5000),
    ] {
        assert!(matches!(
            read(text.as_bytes(), &Hints::default()),
            Err(FormatError::OverLimit { .. })
        ));
    }
}

#[test]
fn no_cut_or_changed_byte_panics() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut accepted = 0;
    for original in [GPX, KML, GEOJSON, "name;lon;lat\nZürich;8,5;47°\n\"a\";1;2"].repeat(500) {
        let mut bytes = original.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = *random.choice(b"<>\"[]{},;0-9e.\n\r\xc3 #").unwrap();
        }
        bytes.truncate(random.usize(bytes.len() / 2..bytes.len() * 3));
        accepted += usize::from(read(&bytes, &Hints::default()).is_ok());
    }
    assert!(accepted > 100);
}
