//! Writes tiles, manifests and archives from the specifications, sharing no code with the readers.
#![allow(
    dead_code,
    clippy::unwrap_used,
    reason = "each test program uses its own part, and may panic"
)]

use std::{
    collections::HashMap,
    io::{Cursor, Write},
    path::Path,
};

use horizon_globe::{DVec3, Ellipsoid, Geodetic, TileId};
use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, bytes).unwrap();
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

pub fn zip(name: &str, bytes: &[u8]) -> Vec<u8> {
    zip_of(&[(name, bytes)])
}

pub fn zip_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// From the height at each column and row.
pub fn hgt(height: impl Fn(usize, usize) -> i16) -> Vec<u8> {
    (0..1201 * 1201)
        .flat_map(|index| height(index % 1201, index / 1201).to_be_bytes())
        .collect()
}

/// The same tile with its row counted from the other pole.
pub fn flipped(id: TileId) -> TileId {
    TileId::new(id.level, id.x, (1 << id.level) - 1 - id.y)
}

/// The longitude and latitude `u` of the way east and `v` of the way south in a geographic tile.
pub fn geographic(id: TileId, u: f64, v: f64) -> (f64, f64) {
    let size = 180.0 / f64::from(1 << id.level);
    (
        (f64::from(id.x) + u) * size - 180.0,
        90.0 - (f64::from(id.y) + v) * size,
    )
}

/// The same in a Web Mercator tile.
pub fn mercator(id: TileId, u: f64, v: f64) -> (f64, f64) {
    let size = 360.0 / f64::from(1 << id.level);
    let north = (180.0 - (f64::from(id.y) + v) * size).to_radians();
    (
        (f64::from(id.x) + u) * size - 180.0,
        2.0 * north.exp().atan().to_degrees() - 90.0,
    )
}

pub type Projection = fn(TileId, f64, f64) -> (f64, f64);

pub fn heightmap(id: TileId, children: u8, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    let places = (0..65 * 65).map(|index| {
        geographic(
            id,
            f64::from(index % 65) / 64.0,
            f64::from(index / 65) / 64.0,
        )
    });
    let codes = places.map(|(lon, lat)| ((height(lon, lat) + 1000.0) * 5.0).round() as u16);
    codes
        .flat_map(u16::to_le_bytes)
        .chain([children, 0])
        .collect()
}

/// A quantized mesh over a regular grid, with a correct header.
pub struct MeshFile {
    pub cells: u32,
    /// Row by row from the north-west.
    pub heights: Vec<f64>,
    pub centre: DVec3,
    pub radius: f64,
    pub occlusion_point: DVec3,
    pub padded: bool,
}

impl MeshFile {
    pub fn new(id: TileId, cells: u32, height: impl Fn(f64, f64) -> f64) -> Self {
        Self::projected(geographic, id, cells, height)
    }

    pub fn projected(
        projection: Projection,
        id: TileId,
        cells: u32,
        height: impl Fn(f64, f64) -> f64,
    ) -> Self {
        let (west, north) = projection(id, 0.0, 0.0);
        let (east, south) = projection(id, 1.0, 1.0);
        let place = |u: f64, v: f64| {
            let (lon, lat) = (west + (east - west) * u, north + (south - north) * v);
            Geodetic::new(lon, lat, height(lon, lat))
        };
        let share = |step: u32| f64::from(step) / f64::from(cells);
        let places: Vec<_> = (0..=cells)
            .flat_map(|y| (0..=cells).map(move |x| (x, y)))
            .map(|(x, y)| place(share(x), share(y)))
            .collect();
        let earth = Ellipsoid::WGS84;
        let centre = earth.to_ecef(place(0.5, 0.5)).0;
        let points = || places.iter().map(|at| earth.to_ecef(*at).0);
        let direction = (centre / earth.radii()).normalize();
        let spread =
            |point: DVec3| point.angle_between(direction) + point.length().max(1.0).recip().acos();
        let widest = points()
            .map(|point| spread(point / earth.radii()))
            .fold(0.0, f64::max);
        Self {
            cells,
            heights: places.iter().map(|at| at.height).collect(),
            centre,
            radius: points()
                .map(|point| point.distance(centre))
                .fold(0.0, f64::max),
            occlusion_point: direction / widest.cos().max(1e-6),
            padded: true,
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let numbering = Numbering::of_grid(self.cells);
        let mut out = self.header();
        out.extend(self.vertices(&numbering.order));

        let width = if numbering.order.len() > 1 << 16 {
            4
        } else {
            2
        };
        if self.padded {
            out.resize(out.len().next_multiple_of(width), 0);
        }
        let triangles = self.cells * self.cells * 2;
        out.extend(index_list(triangles, &numbering.codes, width));

        let side = self.cells + 1;
        let west_south_east_north = [
            (0, side),
            (self.cells * side, 1),
            (self.cells, side),
            (0, 1),
        ];
        for (first, step) in west_south_east_north {
            let edge: Vec<_> = (0..side)
                .map(|along| numbering.numbers[&(first + along * step)])
                .collect();
            out.extend(index_list(side, &edge, width));
        }
        out
    }

    fn lowest(&self) -> f64 {
        self.heights.iter().copied().fold(f64::MAX, f64::min)
    }

    fn highest(&self) -> f64 {
        self.heights.iter().copied().fold(f64::MIN, f64::max)
    }

    fn header(&self) -> Vec<u8> {
        let mut out = doubles(&self.centre.to_array());
        out.extend((self.lowest() as f32).to_le_bytes());
        out.extend((self.highest() as f32).to_le_bytes());
        out.extend(doubles(&self.centre.extend(self.radius).to_array()));
        out.extend(doubles(&self.occlusion_point.to_array()));
        out
    }

    fn vertices(&self, order: &[u32]) -> Vec<u8> {
        let side = self.cells + 1;
        let lowest = self.lowest();
        let relief = (self.highest() - lowest).max(1e-9);
        let east = |vertex: &u32| f64::from(vertex % side) / f64::from(self.cells);
        let north = |vertex: &u32| 1.0 - f64::from(vertex / side) / f64::from(self.cells);
        let up = |vertex: &u32| (self.heights[*vertex as usize] - lowest) / relief;
        let mut out = (order.len() as u32).to_le_bytes().to_vec();
        out.extend(zigzag_steps(order.iter().map(east)));
        out.extend(zigzag_steps(order.iter().map(north)));
        out.extend(zigzag_steps(order.iter().map(up)));
        out
    }
}

/// High-water-mark coding needs the vertices in the order of their first use.
#[derive(Default)]
struct Numbering {
    order: Vec<u32>,
    /// Each vertex's place in that order.
    numbers: HashMap<u32, u32>,
    codes: Vec<u32>,
}

impl Numbering {
    fn of_grid(cells: u32) -> Self {
        let side = cells + 1;
        let corners =
            |cell: u32| [side, side + 1, 1, side, 1, 0].map(|step| cell + cell / cells + step);
        let mut numbering = Self::default();
        for vertex in (0..cells * cells).flat_map(corners) {
            let next = numbering.order.len() as u32;
            let number = *numbering.numbers.entry(vertex).or_insert(next);
            if number == next {
                numbering.order.push(vertex);
            }
            numbering.codes.push(next - number);
        }
        numbering
    }
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn zigzag_steps(shares: impl Iterator<Item = f64>) -> Vec<u8> {
    let mut out = Vec::new();
    let mut previous = 0;
    for share in shares {
        let value = (share * f64::from(i16::MAX)).round() as i32;
        let step = value - previous;
        out.extend((((step << 1) ^ (step >> 31)) as u16).to_le_bytes());
        previous = value;
    }
    out
}

fn index_list(count: u32, indices: &[u32], bytes_each: usize) -> Vec<u8> {
    let mut out = count.to_le_bytes().to_vec();
    for index in indices {
        out.extend(&index.to_le_bytes()[..bytes_each]);
    }
    out
}

pub fn with_extension(tile: Vec<u8>, id: u8, body: &[u8]) -> Vec<u8> {
    [&tile, &[id][..], &(body.len() as u32).to_le_bytes(), body].concat()
}

pub fn with_metadata(tile: Vec<u8>, json: &str) -> Vec<u8> {
    with_extension(
        tile,
        4,
        &[&(json.len() as u32).to_le_bytes(), json.as_bytes()].concat(),
    )
}

/// `more` holds further members, each after a comma.
pub fn layer_json(more: &str) -> String {
    format!(r#"{{"format": "quantized-mesh-1.0", "tiles": ["{{z}}/{{x}}/{{y}}.terrain"]{more}}}"#)
}

/// An `available` list, from a column and row range for each level. Rows count from the south.
pub fn available(levels: &[[u32; 4]]) -> String {
    let range = |[x0, y0, x1, y1]: &[u32; 4]| serde_json::json!([{"startX": x0, "startY": y0, "endX": x1, "endY": y1}]);
    format!(
        r#""available": {}"#,
        levels.iter().map(range).collect::<serde_json::Value>()
    )
}

/// `encoding` is `terrarium` or `terrain-rgb`.
pub fn encode_height(encoding: &str, metres: f64) -> Rgba<u8> {
    let code = if encoding == "terrarium" {
        (metres + 32768.0) * 256.0
    } else {
        (metres + 10000.0) * 10.0
    };
    let [_, red, green, blue] = (code.round() as u32).to_be_bytes();
    Rgba([red, green, blue, 255])
}

pub fn image_file(picture: &RgbaImage, format: ImageFormat) -> Vec<u8> {
    let mut out = Cursor::new(Vec::new());
    let picture = DynamicImage::from(picture.clone());
    let picture = if format == ImageFormat::Jpeg {
        picture.into_rgb8().into()
    } else {
        picture
    };
    picture.write_to(&mut out, format).unwrap();
    out.into_inner()
}

/// A tile of 64 pixels a side, from the colour at each pixel's centre.
pub fn picture(
    projection: Projection,
    id: TileId,
    colour: impl Fn(f64, f64) -> Rgba<u8>,
) -> RgbaImage {
    RgbaImage::from_fn(64, 64, |x, y| {
        let (lon, lat) = projection(id, (f64::from(x) + 0.5) / 64.0, (f64::from(y) + 0.5) / 64.0);
        colour(lon, lat)
    })
}

/// A Web Mercator PNG of heights.
pub fn height_png(encoding: &str, id: TileId, height: impl Fn(f64, f64) -> f64) -> Vec<u8> {
    image_file(
        &picture(mercator, id, |lon, lat| {
            encode_height(encoding, height(lon, lat))
        }),
        ImageFormat::Png,
    )
}

/// `sets` holds each folder's name and its units per pixel.
pub fn tilemap(profile: &str, [x0, y0, x1, y1]: [f64; 4], sets: &[(u8, f64)]) -> String {
    let set = |(order, units): &(u8, f64)| {
        format!(r#"<TileSet href="{order}" units-per-pixel="{units}" order="{order}"/>"#)
    };
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<TileMap version="1.0.0"><BoundingBox minx="{x0}" miny="{y0}" maxx="{x1}" maxy="{y1}"/>
<TileFormat width="256" height="256" mime-type="image/png" extension="png"/>
<TileSets profile="{profile}">{}</TileSets></TileMap>"#,
        sets.iter().map(set).collect::<String>()
    )
}

fn hilbert_number(id: TileId) -> u64 {
    let mut x = id.x;
    let mut y = id.y;
    let side = 1_u32 << id.level;
    let mut number = (0..id.level).map(|level| 4_u64.pow(level.into())).sum();
    for half in (0..id.level).rev().map(|bit| 1_u32 << bit) {
        let turn = [[0, 1], [3, 2]][usize::from(x & half != 0)][usize::from(y & half != 0)];
        number += turn * u64::from(half).pow(2);
        (x, y) = [(y, x), (x, y), (x, y), (side - 1 - y, side - 1 - x)][turn as usize];
    }
    number
}

/// From each entry's number, run length, length and offset.
pub fn pmtiles_directory(entries: &[[u64; 4]]) -> Vec<u8> {
    let previous = |index: usize| index.checked_sub(1).map_or(0, |before| entries[before][0]);
    let value = |column: usize, index: usize| match column {
        0 => entries[index][0] - previous(index),
        _ => entries[index][column] + u64::from(column == 3),
    };
    let values =
        (0..4).flat_map(|column| (0..entries.len()).map(move |index| value(column, index)));
    let mut out = Vec::new();
    for mut value in std::iter::once(entries.len() as u64).chain(values) {
        while value > 127 {
            out.push(value as u8 | 128);
            value >>= 7;
        }
        out.push(value as u8);
    }
    out
}

/// An archive whose root directory points to one leaf.
pub fn pmtiles(tiles: &[(TileId, Vec<u8>)], bounds: [f64; 4], metadata: &str) -> Vec<u8> {
    let mut sorted: Vec<_> = tiles
        .iter()
        .map(|(id, bytes)| (hilbert_number(*id), bytes))
        .collect();
    sorted.sort();
    let mut data = Vec::new();
    let mut entries = Vec::new();
    for (number, bytes) in sorted {
        entries.push([number, 1, bytes.len() as u64, data.len() as u64]);
        data.extend(bytes);
    }
    let leaf = gzip(&pmtiles_directory(&entries));
    let sections = [
        gzip(&pmtiles_directory(&[[0, 0, leaf.len() as u64, 0]])),
        gzip(metadata.as_bytes()),
        leaf,
        data,
    ];
    [pmtiles_header(&sections, tiles, bounds), sections.concat()].concat()
}

fn pmtiles_header(sections: &[Vec<u8>], tiles: &[(TileId, Vec<u8>)], bounds: [f64; 4]) -> Vec<u8> {
    const HEADER_BYTES: u64 = 127;
    const CLUSTERED: u8 = 1;
    const UNCOMPRESSED: u8 = 1;
    const GZIP: u8 = 2;
    const PNG: u8 = 2;
    let mut out = b"PMTiles\x03".to_vec();
    let mut offset = HEADER_BYTES;
    for section in sections {
        let length = section.len() as u64;
        out.extend(offset.to_le_bytes());
        out.extend(length.to_le_bytes());
        offset += length;
    }
    // As many are addressed as there are entries, and contents.
    out.extend((tiles.len() as u64).to_le_bytes().repeat(3));
    out.extend([CLUSTERED, GZIP, UNCOMPRESSED, PNG]);
    let levels = || tiles.iter().map(|(id, _)| id.level);
    out.extend([levels().min().unwrap(), levels().max().unwrap()]);

    let degrees = |value: f64| ((value * 1e7) as i32).to_le_bytes();
    let [west, south, east, north] = bounds;
    let opening_zoom = 0;
    out.extend(bounds.into_iter().flat_map(degrees));
    out.push(opening_zoom);
    out.extend(degrees(west.midpoint(east)));
    out.extend(degrees(south.midpoint(north)));
    out
}

pub fn mbtiles(path: &Path, tiles: &[(TileId, Vec<u8>)], metadata: &[(&str, &str)]) {
    let database = rusqlite::Connection::open(path).unwrap();
    let tables = "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)";
    database.execute_batch(tables).unwrap();
    for pair in metadata {
        database
            .execute("INSERT INTO metadata VALUES (?, ?)", *pair)
            .unwrap();
    }
    for (id, bytes) in tiles {
        database
            .execute(
                "INSERT INTO tiles VALUES (?, ?, ?, ?)",
                (id.level, id.x, flipped(*id).y, bytes),
            )
            .unwrap();
    }
}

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
