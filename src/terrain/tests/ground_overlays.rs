//! What files of features paint on the ground: KML's images, and polygons' fills.

use image::{ImageFormat, Rgba, RgbaImage};

use super::{imagery::colour, *};
use crate::testing::{files, rasters};

const RED: [u8; 3] = [255, 0, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const BOX: &str =
    "<LatLonBox><west>20</west><south>50</south><east>21</east><north>51</north></LatLonBox>";

/// Its left half has one colour, and its right half the other.
fn png(colours: [[u8; 3]; 2]) -> Vec<u8> {
    let pixel = |x: u32, _| {
        let [red, green, blue] = colours[x as usize / 32];
        Rgba([red, green, blue, 255])
    };
    files::image_file(&RgbaImage::from_fn(64, 64, pixel), ImageFormat::Png)
}

fn overlay(href: &str, more: &str) -> String {
    format!("<GroundOverlay><Icon><href>{href}</href></Icon>{more}</GroundOverlay>")
}

/// Opens the first of some files.
fn opened(contents: &[(&str, &[u8])]) -> Stack {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in contents {
        files::write(&folder.path().join(name), bytes);
    }
    try_open(&[(folder.path().join(contents[0].0).to_str().unwrap(), None)]).unwrap()
}

#[test]
fn the_highest_draw_order_is_on_top_even_behind_links_and_escaped_names() {
    let link = |href| format!("<NetworkLink><Link><href>{href}</href></Link></NetworkLink>");
    let top = format!(
        "<kml>{}</kml>",
        overlay(
            "files/old%20map.png",
            &format!("{BOX}<drawOrder>5</drawOrder>")
        )
    );
    let kmz = files::zip_of(&[
        ("doc.kml", top.as_bytes()),
        ("files/old map.png", &png([RED; 2])),
    ]);
    let beneath = format!(
        "<kml>{}{}</kml>",
        overlay("blue.png", BOX),
        link("../a.kml")
    );
    let root = format!(
        "<kml>{}{}</kml>",
        link("my%20parts/top.kmz"),
        link("my parts/beneath.kml")
    );
    let stack = opened(&[
        ("a.kml", root.as_bytes()),
        ("my parts/top.kmz", &kmz),
        ("my parts/beneath.kml", beneath.as_bytes()),
        ("my parts/blue.png", &png([BLUE; 2])),
    ]);
    assert_eq!(stack.entries[0].notes(), ["left out: network link (1)"]);
    assert_eq!(colour(&stack, 9, 20.5, 50.5), RED);
}

#[test]
fn a_quad_bends_its_image_to_its_corners() {
    let quad = "<gx:LatLonQuad><coordinates>20,50 24,50 21,52 20,52</coordinates></gx:LatLonQuad>";
    let kml = format!("<kml>{}</kml>", overlay("a.png", quad));
    let stack = opened(&[("a.kml", kml.as_bytes()), ("a.png", &png([RED, BLUE]))]);
    // The line between the halves runs from 22°E at the bottom to 20.5°E at the top.
    let colours = [(21.7, 50.1), (22.2, 50.1), (20.4, 51.9), (20.8, 51.9)]
        .map(|(lon, lat)| colour(&stack, 9, lon, lat));
    assert_eq!(colours, [RED, BLUE, RED, BLUE]);
    assert_ne!(colour(&stack, 9, 22.0, 51.9), BLUE);
}

#[test]
fn a_tiff_is_a_ground_overlay_too() {
    for path in ["colours-lzw-planar", "colours-palette", "colours-fax4"]
        .map(|name| rasters(name).remove(0))
    {
        let kml = format!("<kml>{}</kml>", overlay("a.tif", BOX));
        let stack = opened(&[
            ("a.kml", kml.as_bytes()),
            ("a.tif", &std::fs::read(path).unwrap()),
        ]);
        let found = colour(&stack, 9, 20.5125, 50.4875);
        assert!(
            found
                .iter()
                .zip([100, 100, 200])
                .all(|(a, b)| a.abs_diff(b) <= 2),
            "{found:?}"
        );
    }
}

#[test]
fn a_wide_polygon_is_taken_as_written_unless_it_plainly_crosses_the_antimeridian() {
    for (west, east, holds_greenwich) in [
        (-100, 100, true),
        (100, -100, true),
        (-175, 175, true),
        (170, -170, false),
    ] {
        let ring =
            format!("[[{west}, -20], [{east}, -20], [{east}, 20], [{west}, 20], [{west}, -20]]");
        let json = format!(
            r##"{{"type": "Feature", "properties": {{"fill": "#f00", "fill-opacity": 1}},
            "geometry": {{"type": "Polygon", "coordinates": [{ring}]}}}}"##
        );
        let stack = opened(&[("a.geojson", json.as_bytes())]);
        let is_red = [1.0, 179.0].map(|lon| colour(&stack, 5, lon, 5.0) == RED);
        assert_eq!(
            is_red,
            [holds_greenwich, !holds_greenwich],
            "{west} to {east}"
        );
    }
}
