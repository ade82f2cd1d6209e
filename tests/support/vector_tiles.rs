//! Writes Mapbox vector tiles.

fn protobuf_varints(numbers: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for mut number in numbers.iter().copied() {
        while number > 0x7f {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes
}

fn protobuf_field(number: u64, body: &[u8]) -> Vec<u8> {
    [
        &protobuf_varints(&[number << 3 | 2, body.len() as u64]),
        body,
    ]
    .concat()
}

/// A tile in the OpenMapTiles schema, with a peak in its middle. Each building is its west, north, east and south in
/// 4096ths of the tile, and its height.
pub fn vector_tile(buildings: &[([i64; 4], u64)], peak: &str) -> Vec<u8> {
    let zigzag = |number: i64| ((number << 1) ^ (number >> 63)) as u64;
    let feature = |tags: &[u64], kind: u64, geometry: &[u64]| {
        let parts = [
            protobuf_field(2, &protobuf_varints(tags)),
            protobuf_varints(&[3 << 3, kind]),
            protobuf_field(4, &protobuf_varints(geometry)),
        ];
        protobuf_field(2, &parts.concat())
    };
    let layer = |name: &str, parts: &[Vec<u8>]| {
        let version_and_extent = protobuf_varints(&[15 << 3, 2, 5 << 3, 4096]);
        protobuf_field(
            3,
            &[
                protobuf_field(1, name.as_bytes()),
                version_and_extent,
                parts.concat(),
            ]
            .concat(),
        )
    };
    let mut parts = vec![protobuf_field(3, b"render_height")];
    for (number, ([west, north, east, south], height)) in (0..).zip(buildings) {
        let (across, down) = (east - west, south - north);
        let ring = [
            9,
            zigzag(*west),
            zigzag(*north),
            26,
            zigzag(across),
            0,
            0,
            zigzag(down),
            zigzag(-across),
            0,
            15,
        ];
        parts.push(feature(&[0, number], 3, &ring));
        parts.push(protobuf_field(4, &protobuf_varints(&[5 << 3, *height])));
    }
    let text = |text: &str| protobuf_field(4, &protobuf_field(1, text.as_bytes()));
    let of_peak = [
        protobuf_field(3, b"class"),
        protobuf_field(3, b"name"),
        text("peak"),
        text(peak),
        feature(&[0, 0, 1, 1], 1, &[9, 4096, 4096]),
    ];
    [layer("building", &parts), layer("mountain_peak", &of_peak)].concat()
}

/// The space station on 27 April 2026, from CelesTrak.
pub const STATION_TLE: &str = "ISS (ZARYA)\n\
    1 25544U 98067A   26117.36127981  .00010360  00000+0  19594-3 0  9994\n\
    2 25544  51.6320 191.6695 0007016 356.2195   3.8740 15.48988133563872";
pub const STATION_OMM: &str = r#"[{"OBJECT_NAME": "ISS (ZARYA)", "OBJECT_ID": "1998-067A", "EPOCH": "2026-04-27T08:40:14.575584",
    "MEAN_MOTION": 15.48988133, "ECCENTRICITY": 0.0007016, "INCLINATION": 51.632,
    "RA_OF_ASC_NODE": 191.6695, "ARG_OF_PERICENTER": 356.2195, "MEAN_ANOMALY": 3.874,
    "EPHEMERIS_TYPE": 0, "CLASSIFICATION_TYPE": "U", "NORAD_CAT_ID": 25544, "ELEMENT_SET_NO": 999, "REV_AT_EPOCH": 56387,
    "BSTAR": 0.00019594,
    "MEAN_MOTION_DOT": 0.0001036,
    "MEAN_MOTION_DDOT": 0}]"#;
