//! WMS and WMTS, against servers that draw a chart of longitude and latitude.

use image::{ImageFormat, RgbaImage};

use super::{
    imagery::{chart, colour},
    *,
};
use crate::testing::{
    files::{image_file, mercator},
    server::{Reply, Request, Server},
};

const HALF_WORLD: f64 = 20_037_508.342_789_244;

fn parameter(request: &Request, name: &str) -> Option<String> {
    let query = request.target.split_once('?')?.1;
    let mut pairs = url::form_urlencoded::parse(query.as_bytes());
    pairs
        .find(|(key, _)| key.eq_ignore_ascii_case(name))
        .map(|(_, value)| value.into())
}

/// From the place at each share of the way east and south.
fn drawn(place: impl Fn(f64, f64) -> (f64, f64)) -> Reply {
    let picture = RgbaImage::from_fn(256, 256, |x, y| {
        let (lon, lat) = place((f64::from(x) + 0.5) / 256.0, (f64::from(y) + 0.5) / 256.0);
        chart(lon, lat)
    });
    Reply::ok(image_file(&picture, ImageFormat::Png))
}

fn get_map(request: &Request) -> Reply {
    let numbers: Vec<f64> = parameter(request, "bbox")
        .unwrap()
        .split(',')
        .map(|number| number.parse().unwrap())
        .collect();
    let is_latitude_first = parameter(request, "crs").as_deref() == Some("EPSG:4326");
    let [west, south, east, north] = if is_latitude_first {
        [1, 0, 3, 2]
    } else {
        [0, 1, 2, 3]
    }
    .map(|index| numbers[index]);
    drawn(
        |u, v| match (west + u * (east - west), north + v * (south - north)) {
            (x, y) if request.target.contains("3857") => mercator(
                TileId::default(),
                0.5 + x / HALF_WORLD / 2.0,
                0.5 - y / HALF_WORLD / 2.0,
            ),
            degrees => degrees,
        },
    )
}

fn wms(version: &str, system: &str) -> Server {
    let (root, tag) = if version == "1.3.0" {
        ("WMS_Capabilities", "CRS")
    } else {
        ("WMT_MS_Capabilities", "SRS")
    };
    let capabilities = format!(
        r#"<{root} version="{version}"><Capability><Request><GetMap><Format>image/gif</Format><Format>image/png</Format>
        <Get><OnlineResource href="/map?"/></Get></GetMap></Request><Layer><{tag}>{system}</{tag}>
        <Layer><Name>chart</Name><Title>A chart</Title></Layer><Layer><Name>shut</Name></Layer></Layer></Capability></{root}>"#
    );
    Server::start(
        move |request| match parameter(request, "layers").as_deref() {
            // With the false byte-order mark that some servers send.
            None => Reply::ok([b"\xff\xfe<?xml version='1.0'?>", capabilities.as_bytes()].concat()),
            Some("chart") => get_map(request),
            Some(_) => Reply::ok(
                "<ServiceExceptionReport><ServiceException>Closed for &lt;lunch&gt;</ServiceException></ServiceExceptionReport>",
            ),
        },
    )
}

#[track_caller]
fn assert_chart(source: &str) {
    let found = colour(&try_open(&[(source, None)]).unwrap(), 5, 8.3, 61.7);
    assert!(
        found
            .iter()
            .zip([83, 117, 200])
            .all(|(a, b)| a.abs_diff(b) <= 1),
        "{source}: {found:?}"
    );
}

#[test]
fn a_wms_lands_in_place_in_either_version_and_any_order_of_axes() {
    for (version, system) in [
        ("1.3.0", "EPSG:4326"),
        ("1.3.0", "CRS:84"),
        ("1.3.0", "EPSG:3857"),
        ("1.1.1", "EPSG:4326"),
    ] {
        let server = wms(version, system);
        assert_chart(&server.at("wms?request=GetCapabilities&key=k#chart"));
        let last = server.requests().pop().unwrap();
        assert!(last.target.contains("key=k") && !last.target.contains("GetCapabilities"));
    }
    assert_chart(&wms("1.1.1", "").at("map?layers=chart&srs=EPSG:3857&bbox={bbox-epsg-3857}"));
}

#[test]
fn a_service_lists_its_layers_and_its_exceptions_are_quoted() {
    let server = wms("1.3.0", "CRS:84");
    let error = |name: &str| {
        try_open(&[(
            &server.at(&format!("wms?request=GetCapabilities{name}")),
            None,
        )])
        .err()
        .unwrap()
    };
    for name in ["", "#other"] {
        assert_eq!(
            error(name)
                .choices
                .iter()
                .map(|choice| choice.title.as_str())
                .collect::<Vec<_>>(),
            ["A chart", "shut"]
        );
    }
    assert!(error("#shut").message.contains("Closed for <lunch>"));
}

#[test]
fn a_wmts_may_have_any_matrices_in_either_form_and_order_of_axes() {
    // Tiles of 27°, 9° and 3°, from 30°W 84°N.
    let matrices = [("far", 27.0), ("mid", 9.0), ("near", 3.0)];
    let restful = r#"<ResourceURL format="image/png" resourceType="tile" template="/t?m={TileMatrix}&amp;tilerow={TileRow}&amp;tilecol={TileCol}&amp;time={Time}"/>"#;
    for (resource, corner) in [("", "84 -30"), (restful, "-30 84")] {
        let matrix = |(name, degrees): (&str, f64)| {
            let scale = degrees / 256.0 * HALF_WORLD / 180.0 / 0.00028;
            let tiles = 81.0 / degrees;
            format!(
                "<TileMatrix><Identifier>{name}</Identifier><ScaleDenominator>{scale}</ScaleDenominator><TopLeftCorner>{corner}</TopLeftCorner>
                <TileWidth>256</TileWidth><TileHeight>256</TileHeight><MatrixWidth>{tiles}</MatrixWidth><MatrixHeight>{tiles}</MatrixHeight></TileMatrix>"
            )
        };
        let capabilities = format!(
            r#"<Capabilities xmlns="http://www.opengis.net/wmts/1.0"><Operation name="GetTile"><Get href="/t?"/></Operation><Contents>
            <Layer><Identifier>chart</Identifier><Format>image/png</Format>{resource}
            <WGS84BoundingBox><LowerCorner>0 50</LowerCorner><UpperCorner>20 70</UpperCorner></WGS84BoundingBox>
            <Dimension><Identifier>Time</Identifier><Default>2020</Default></Dimension>
            <TileMatrixSetLink><TileMatrixSet>thirds</TileMatrixSet></TileMatrixSetLink></Layer>
            <TileMatrixSet><Identifier>thirds</Identifier><SupportedCRS>urn:ogc:def:crs:EPSG::4326</SupportedCRS>{}</TileMatrixSet>
            </Contents></Capabilities>"#,
            matrices.map(matrix).concat()
        );
        let server = Server::start(move |request| {
            let Some(name) = parameter(request, "tilematrix").or(parameter(request, "m")) else {
                return Reply::ok(capabilities.clone());
            };
            let degrees = matrices.iter().find(|(own, _)| *own == name).unwrap().1;
            let [column, row] = ["tilecol", "tilerow"]
                .map(|name| parameter(request, name).unwrap().parse::<f64>().unwrap());
            drawn(|u, v| (-30.0 + (column + u) * degrees, 84.0 - (row + v) * degrees))
        });
        assert_chart(&server.at("capabilities.xml"));
        assert_eq!(
            parameter(&server.requests().pop().unwrap(), "time").as_deref(),
            Some("2020")
        );
    }
}

/// A WMS 1.3.0 with one layer, which is red wherever `is_right` says that the box was rightly given.
fn strict_wms(
    system: &str,
    [west, south, east, north]: [f64; 4],
    is_right: fn([f64; 4]) -> bool,
) -> Server {
    let capabilities = move |host: &str| {
        format!(
            r#"<?xml version="1.0" encoding="ISO-8859-1"?><WMS_Capabilities version="1.3.0"><Capability><GetMap>
            <Format>image/png</Format><Get><OnlineResource href="http://{host}/wms?"/></Get></GetMap>
            <Layer><Name>höhen</Name><CRS>SYSTEM</CRS><LatLonBoundingBox minx="{west}" miny="{south}" maxx="{east}" maxy="{north}"/>
            </Layer></Capability></WMS_Capabilities>"#
        )
    };
    let system = system.to_owned();
    Server::start(
        move |request| match parameter(request, "request").as_deref() {
            _ if request.header("authorization") != Some("Basic dXNlcjpwYXNz") => {
                Reply::status(401)
            }
            Some("GetCapabilities") => {
                let text = capabilities(request.header("host").unwrap()).replace("SYSTEM", &system);
                Reply::ok(encoding_rs::WINDOWS_1252.encode(&text).0)
            }
            Some("GetMap") if parameter(request, "layers").as_deref() == Some("höhen") => {
                let numbers: Vec<f64> = parameter(request, "bbox")
                    .unwrap()
                    .split(',')
                    .map(|word| word.parse().unwrap())
                    .collect();
                plain(if is_right(numbers.try_into().unwrap()) {
                    RED
                } else {
                    [0, 0, 255]
                })
            }
            _ => Reply::status(404),
        },
    )
}

const RED: [u8; 3] = [255, 0, 0];

fn plain([red, green, blue]: [u8; 3]) -> Reply {
    let picture = RgbaImage::from_pixel(256, 256, image::Rgba([red, green, blue, 255]));
    Reply::ok(image_file(&picture, ImageFormat::Png))
}

#[test]
fn a_bare_wms_with_a_password_and_latin_1_names_is_asked_in_its_own_axes_and_longitudes() {
    type Case = (&'static str, [f64; 4], fn([f64; 4]) -> bool, &'static [f64]);
    let cases: [Case; 4] = [
        (
            "EPSG:3006",
            [14.0, 58.0, 18.0, 62.0],
            |[first, ..]| first > 5e6,
            &[16.0],
        ),
        (
            "EPSG:4326",
            [0.0, -90.0, 360.0, 90.0],
            |[_, west, ..]| west >= 0.0,
            &[-70.0, 70.0],
        ),
        (
            "EPSG:4326",
            [170.0, 50.0, -170.0, 70.0],
            |[.., east]| east <= 180.0,
            &[175.0, -175.0],
        ),
        (
            "EPSG:3857",
            [170.0, 50.0, 190.0, 70.0],
            |[_, _, east, _]| east < HALF_WORLD + 1.0,
            &[175.0, -175.0],
        ),
    ];
    for ((system, bounds, is_right, lons), path) in
        cases
            .into_iter()
            .zip(["wms", "maps/", "map.php?map=a", "ows?"])
    {
        let server = strict_wms(system, bounds, is_right);
        let stack = try_open(&[(
            &server.at(path).replace("://", "://user:pass@"),
            Some(Role::Imagery),
        )])
        .unwrap();
        for lon in lons {
            assert_eq!(
                colour(&stack, 6, *lon, 60.0),
                RED,
                "{system} {bounds:?} at {lon}"
            );
        }
    }
}

#[test]
fn a_coarser_wmts_level_stands_in_for_those_that_are_listed_and_absent() {
    let matrix = |level: u8| {
        format!(
            "<TileMatrix><Identifier>{level}</Identifier><ScaleDenominator>{}</ScaleDenominator>
            <TopLeftCorner>-{HALF_WORLD} {HALF_WORLD}</TopLeftCorner><TileWidth>256</TileWidth><TileHeight>256</TileHeight>
            <MatrixWidth>{side}</MatrixWidth><MatrixHeight>{side}</MatrixHeight></TileMatrix>",
            559_082_264.028_717_8 / f64::from(1 << level),
            side = 1 << level
        )
    };
    let capabilities = format!(
        r#"<Capabilities xmlns="http://www.opengis.net/wmts/1.0"><Contents><Layer><Identifier>map</Identifier>
        <TileMatrixSetLink><TileMatrixSet>web</TileMatrixSet></TileMatrixSetLink>
        <ResourceURL format="image/png" resourceType="tile" template="/{{TileMatrix}}/{{TileCol}}/{{TileRow}}.png"/></Layer>
        <TileMatrixSet><Identifier>web</Identifier><SupportedCRS>EPSG:3857</SupportedCRS>{}</TileMatrixSet></Contents></Capabilities>"#,
        (0..19).map(matrix).collect::<String>()
    );
    let server = Server::start(move |request| match request.tile() {
        None => Reply::ok(capabilities.clone()),
        Some(id) if id.level <= 4 => plain(RED),
        Some(_) => Reply::status(404),
    });
    let stack = try_open(&[(&server.at("WMTSCapabilities.xml"), Some(Role::Imagery))]).unwrap();
    assert_eq!(
        [5, 11].map(|level| colour(&stack, level, 20.0, 50.0)),
        [RED; 2]
    );
}
