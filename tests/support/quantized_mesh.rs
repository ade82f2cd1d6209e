//! Writes quantized-mesh tiles and their `layer.json`.

use std::collections::HashMap;

use horizon_globe::{DVec3, Ellipsoid, Geodetic, TileId};

use super::{Projection, geographic};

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
