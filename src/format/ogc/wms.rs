//! The capabilities of a Web Map Service, version 1.1.1 or 1.3.0.

use std::f64::consts::PI;

use glam::{DVec2, IVec2, Vec2Swizzles};
use roxmltree::Node;

use super::service_layer::{
    Grid, Matrix, ServiceLayer, UnusableLayer, best_format, escaped, extent, region,
    runs_past_antimeridian, with_query,
};
use crate::{
    format::{text::printable, xml},
    geodesy::{Crs, Ellipsoid, Projection, Region},
};

const TILE_SIDE: i32 = 256;
const DEEPEST_LEVEL: i32 = 20;
/// A layer that passes this latitude is requested in Web Mercator only if it offers nothing else.
const LAST_MERCATOR_LATITUDE: f64 = 85.1;
const MERCATOR_NAMES: [&str; 2] = ["EPSG:3857", "EPSG:900913"];
const GEOGRAPHIC_NAMES: [&str; 2] = ["CRS:84", "EPSG:4326"];
/// At most this many of a layer's other coordinate systems are tried.
const MAX_TRIED: usize = 16;

struct Service<'a> {
    endpoint: &'a str,
    is_1_3: bool,
    format: Result<&'a str, UnusableLayer>,
    tile_side: i32,
}

/// A layer and those that it inherits from, nearest first.
fn lineage<'a, 'input>(layer: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    layer
        .ancestors()
        .filter(|node| xml::is_named(node, "Layer"))
}

fn corners(element: Node) -> Option<[f64; 4]> {
    let [west, south, east, north] =
        ["minx", "miny", "maxx", "maxy"].map(|name| xml::number(element, name));
    Some([west?, south?, east?, north?])
}

/// West, south, east and north, as they are written.
fn own_bounds(layer: Node) -> Option<[f64; 4]> {
    let of_1_3 = xml::children(layer, "EX_GeographicBoundingBox").find_map(|element| {
        let names = [
            "westBoundLongitude",
            "southBoundLatitude",
            "eastBoundLongitude",
            "northBoundLatitude",
        ];
        let [west, south, east, north] = names.map(|name| xml::child_number(element, name));
        Some([west?, south?, east?, north?])
    });
    let bounds = of_1_3.or_else(|| xml::children(layer, "LatLonBoundingBox").find_map(corners));
    bounds.filter(|bounds| region(*bounds).is_some())
}

/// A pyramid over a rectangle, whose top tiles are `root` units square.
fn halving(min: DVec2, max: DVec2, root: f64, tile_side: i32) -> Vec<Matrix> {
    let matrix = |level: i32| {
        let tile = root / f64::from(1 << level);
        Matrix {
            name: level.to_string(),
            origin: DVec2::new(min.x, max.y),
            units_per_pixel: tile / f64::from(tile_side),
            tile_size: IVec2::splat(tile_side),
            first: IVec2::ZERO,
            last: ((max - min) / tile).ceil().as_ivec2() - 1,
        }
    };
    (0..=DEEPEST_LEVEL).rev().map(matrix).collect()
}

fn mercator_matrices(tile_side: i32) -> Vec<Matrix> {
    let half = PI * Ellipsoid::WGS84.radii().x;
    halving(
        DVec2::splat(-half),
        DVec2::splat(half),
        2.0 * half,
        tile_side,
    )
}

/// `None` unless the address has `{bbox-epsg-3857}`, as MapLibre's WMS addresses do.
pub fn mercator_template(address: &str) -> Option<ServiceLayer> {
    const SPELLINGS: [&str; 2] = ["{bbox-epsg-3857}", "%7Bbbox-epsg-3857%7D"];
    let spelling = SPELLINGS
        .into_iter()
        .find(|spelling| address.contains(spelling))?;
    let width = address
        .to_ascii_lowercase()
        .split(['?', '&'])
        .find_map(|pair| pair.strip_prefix("width=")?.parse().ok());
    let tile_side = width
        .filter(|side| [128, 256, 512].contains(side))
        .unwrap_or(TILE_SIDE);
    let grid = Grid {
        projection: Projection::WebMercator,
        matrices: mercator_matrices(tile_side),
        template: address.replace(spelling, "{bbox}"),
        is_swapped: false,
        is_resampled: true,
    };
    Some(ServiceLayer {
        name: String::new(),
        title: String::new(),
        credit: None,
        bounds: None,
        grid: Ok(grid),
    })
}

/// Whether bounding boxes have the northing first. WMS 1.3.0 follows the system's axis order, but some servers ignore
/// that for projected systems. The layer's own box then shows which order they use.
fn has_northing_first(layer: Node, system: &str, crs: &Crs, middle: DVec2) -> bool {
    /// The box decides only if one axis order puts it this many times nearer to the layer than the other.
    const DECISIVE: f64 = 4.0;
    if crs.projection.is_in_degrees() || crs.projection.is_separable() {
        return crs.has_northing_first;
    }
    let mut boxes = lineage(layer).flat_map(|layer| xml::children(layer, "BoundingBox"));
    let own = boxes
        .find(|element| xml::attribute(*element, "CRS") == Some(system))
        .and_then(corners);
    let Some([a, b, c, d]) = own else {
        return crs.has_northing_first;
    };
    let as_written = DVec2::new(a + c, b + d) / 2.0;
    let [miss, swapped_miss] = [as_written, as_written.yx()].map(|centre| centre.distance(middle));
    match crs.has_northing_first {
        true => swapped_miss <= miss * DECISIVE,
        false => swapped_miss * DECISIVE < miss,
    }
}

fn choose_system<'a>(layer: Node<'a, '_>, prefers_degrees: bool) -> Option<(&'a str, Crs)> {
    let elements = lineage(layer)
        .flat_map(|layer| xml::children(layer, "CRS").chain(xml::children(layer, "SRS")));
    let systems: Vec<_> = elements
        .filter_map(|element| element.text())
        .flat_map(str::split_whitespace)
        .collect();
    let preferred = if prefers_degrees {
        [GEOGRAPHIC_NAMES, MERCATOR_NAMES]
    } else {
        [MERCATOR_NAMES, GEOGRAPHIC_NAMES]
    };
    let offered = |name: &&str| {
        systems
            .iter()
            .find(|system| system.eq_ignore_ascii_case(name))
    };
    let mut candidates = preferred
        .as_flattened()
        .iter()
        .filter_map(offered)
        .chain(systems.iter().take(MAX_TRIED));
    candidates.find_map(|system| Some((*system, Crs::parse(system).ok()?)))
}

impl Service<'_> {
    fn grid(
        &self,
        layer: Node,
        name: &str,
        written: Option<[f64; 4]>,
    ) -> Result<Grid, UnusableLayer> {
        let bounds = written.and_then(region).unwrap_or(Region::WORLD);
        // A layer with longitudes from 0 to 360 is requested in that range.
        let own_west = written
            .filter(|bounds| runs_past_antimeridian(*bounds))
            .map(|[west, ..]| west);
        let is_polar = bounds.north.max(-bounds.south) > LAST_MERCATOR_LATITUDE;
        let (system, crs) = choose_system(layer, is_polar || own_west.is_some())
            .ok_or(UnusableLayer::UnknownCrs)?;
        let projection = crs.projection.clone();
        let west = own_west.unwrap_or(-180.0);
        let [min, max] = extent(&bounds, &projection).ok_or(UnusableLayer::UnknownCrs)?;
        let matrices = match projection {
            Projection::WebMercator => mercator_matrices(self.tile_side),
            Projection::Geographic => halving(
                DVec2::new(west, -90.0),
                DVec2::new(west + 360.0, 90.0),
                180.0,
                self.tile_side,
            ),
            Projection::Other(_) => halving(min, max, (max - min).max_element(), self.tile_side),
        };
        let format = self.format?;
        let is_clear = !format.contains("jp");
        let query = [
            ("SERVICE", "WMS".into()),
            (
                "VERSION",
                if self.is_1_3 { "1.3.0" } else { "1.1.1" }.into(),
            ),
            ("REQUEST", "GetMap".into()),
            ("LAYERS", escaped(name)),
            ("STYLES", String::new()),
            (if self.is_1_3 { "CRS" } else { "SRS" }, escaped(system)),
            ("BBOX", "{bbox}".into()),
            ("WIDTH", self.tile_side.to_string()),
            ("HEIGHT", self.tile_side.to_string()),
            ("FORMAT", escaped(format)),
            ("TRANSPARENT", is_clear.to_string().to_uppercase()),
        ];
        let is_swapped = self.is_1_3 && has_northing_first(layer, system, &crs, min.midpoint(max));
        Ok(Grid {
            projection,
            matrices,
            template: with_query(self.endpoint, &query),
            is_swapped,
            is_resampled: true,
        })
    }

    fn service_layer(&self, layer: Node) -> Option<ServiceLayer> {
        let name = xml::child_text(layer, "Name")?;
        let bounds = lineage(layer).find_map(own_bounds);
        let mut attributions = lineage(layer).flat_map(|layer| xml::children(layer, "Attribution"));
        Some(ServiceLayer {
            name: name.into(),
            title: printable(xml::child_text(layer, "Title").unwrap_or(name)),
            credit: attributions
                .find_map(|element| xml::child_text(element, "Title"))
                .map(printable),
            bounds: bounds.and_then(region),
            grid: self.grid(layer, name, bounds),
        })
    }
}

pub fn service_layers(root: Node) -> Vec<ServiceLayer> {
    let get_map = xml::all(root, "GetMap").next().unwrap_or(root);
    let formats: Vec<_> = xml::children(get_map, "Format")
        .filter_map(|format| format.text())
        .map(str::trim)
        .collect();
    let link = xml::all(get_map, "Get")
        .flat_map(|get| xml::all(get, "OnlineResource"))
        .next();
    let limits = xml::children(root, "Service")
        .flat_map(|about| ["MaxWidth", "MaxHeight"].map(|name| xml::child_number(about, name)));
    let service = Service {
        endpoint: link
            .and_then(|link| xml::attribute(link, "href"))
            .unwrap_or_default(),
        is_1_3: xml::attribute(root, "version").is_some_and(|version| version >= "1.3"),
        format: best_format(&formats),
        tile_side: limits
            .flatten()
            .map(|side| side as i32)
            .filter(|side| *side > 0)
            .fold(TILE_SIDE, i32::min),
    };
    xml::all(root, "Layer")
        .filter_map(|layer| service.service_layer(layer))
        .collect()
}
