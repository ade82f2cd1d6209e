//! The `tilemapresource.xml` of gdal2tiles and other TMS tilers.

use std::{collections::BTreeMap, f64::consts::TAU};

use glam::DVec2;
use roxmltree::Node;

use super::{CustomGrid, Manifest, description, template::Template};
use crate::{
    format::{Decoded, credit, invalid, xml},
    geodesy::{Ellipsoid, MAX_LEVEL, Region, Tiling},
};

const USUAL_TILE_SIDE: f64 = 256.0;
/// The rounding allowed in a grid's origin, as a share of half the world's width.
const ORIGIN_ROUNDING: f64 = 1e-4;

struct TileSet {
    zoom: u8,
    name: String,
    units_per_pixel: Option<f64>,
}

fn tile_set(node: Node) -> Option<TileSet> {
    let order = xml::attribute(node, "order");
    let last_name =
        xml::attribute(node, "href").and_then(|href| href.trim_end_matches('/').rsplit('/').next());
    let name = last_name.or(order)?;
    let zoom = name
        .parse()
        .ok()
        .or_else(|| order?.parse().ok())
        .filter(|zoom| *zoom <= MAX_LEVEL + 1)?;
    let units_per_pixel = xml::number(node, "units-per-pixel").filter(|units| *units > 0.0);
    Some(TileSet {
        zoom,
        name: name.into(),
        units_per_pixel,
    })
}

fn point(node: Option<Node>, x: &str, y: &str) -> Option<DVec2> {
    Some(DVec2::new(xml::number(node?, x)?, xml::number(node?, y)?))
}

/// Mercator bounds come in degrees or in metres.
pub(super) fn region(min: DVec2, max: DVec2, tiling: Tiling) -> Option<Region> {
    let is_metres = tiling == Tiling::Mercator && min.abs().max(max.abs()).max_element() > 360.0;
    let in_degrees = |point: DVec2| {
        let turns = point / Ellipsoid::WGS84.radii().x / TAU;
        if is_metres {
            DVec2::new(turns.x * 360.0, tiling.latitude(0, 0.5 - turns.y))
        } else {
            point
        }
    };
    let min = in_degrees(min);
    let max = in_degrees(max);
    Region::from_bounds([min.x, min.y, max.x, max.y])
}

/// The zoom offset that the pixel size implies. gdal2tiles states that size as if every tile were 256 pixels wide.
fn zoom_offset(set: &TileSet, tiling: Tiling, tile_side: f64) -> i8 {
    let root_width = match tiling {
        Tiling::Mercator => TAU * Ellipsoid::WGS84.radii().x,
        Tiling::Geographic => 180.0,
    };
    let offset_with = |side: f64| {
        let level = (root_width / side / set.units_per_pixel?).log2().round();
        Some((f64::from(set.zoom) - level) as i8)
    };
    match offset_with(USUAL_TILE_SIDE) {
        Some(0) => 0,
        _ => offset_with(tile_side)
            .filter(|offset| offset.abs() <= 1)
            .unwrap_or(0),
    }
}

/// The world grid that a map is on; `None` if it has a grid of its own.
fn world_tiling(profile: &str, system: &str, origin: Option<DVec2>) -> Option<Tiling> {
    if let Ok(tiling) = description::tiling(profile) {
        return Some(tiling);
    }
    let is_code = !system.contains('[');
    let tiling = description::tiling(system)
        .ok()
        .filter(|_| is_code && profile != "raster")?;
    let half_width = match tiling {
        Tiling::Mercator => TAU / 2.0 * Ellipsoid::WGS84.radii().x,
        Tiling::Geographic => 180.0,
    };
    let starts_at_the_antimeridian =
        origin.is_none_or(|origin| (origin.x / half_width + 1.0).abs() < ORIGIN_ROUNDING);
    starts_at_the_antimeridian.then_some(tiling)
}

/// The grid that the file declares.
struct StatedGrid<'a> {
    profile: &'a str,
    system: &'a str,
    origin: Option<DVec2>,
    min: Option<DVec2>,
    max: Option<DVec2>,
    tile_size: DVec2,
}

impl<'a> StatedGrid<'a> {
    fn read(root: Node<'a, 'a>) -> Self {
        let first = |name| xml::all(root, name).next();
        let profile = first("TileSets").and_then(|sets| xml::attribute(sets, "profile"));
        let system = first("SRS").and_then(|node| node.text());
        let tile_size = point(first("TileFormat"), "width", "height");
        Self {
            profile: profile.unwrap_or_default(),
            system: system.unwrap_or_default().trim(),
            origin: point(first("Origin"), "x", "y"),
            min: point(first("BoundingBox"), "minx", "miny"),
            max: point(first("BoundingBox"), "maxx", "maxy"),
            tile_size: tile_size.unwrap_or(DVec2::splat(USUAL_TILE_SIDE)),
        }
    }

    fn place_on_world(&self, manifest: &mut Manifest, tiling: Tiling, first_set: &TileSet) {
        manifest.tiling = Some(tiling);
        manifest.zoom_offset = zoom_offset(first_set, tiling, self.tile_size.x);
        if let (Some(min), Some(max)) = (self.min, self.max) {
            let swap = |point: DVec2| DVec2::new(point.y, point.x);
            manifest.swapped_bounds = region(swap(min), swap(max), tiling);
            manifest.bounds = region(min, max, tiling).or(manifest.swapped_bounds);
        }
    }

    fn into_custom_grid(self, sets: &[TileSet]) -> Decoded<CustomGrid> {
        let (Some(min), Some(max)) = (self.min, self.max) else {
            return invalid("it is on a grid of its own, but has no BoundingBox");
        };
        let units_per_pixel: BTreeMap<_, _> = sets
            .iter()
            .filter_map(|set| Some((set.zoom, set.units_per_pixel?)))
            .collect();
        Ok(CustomGrid {
            system: self.system.into(),
            origin: self.origin.unwrap_or(min),
            min,
            max,
            tile_size: self.tile_size.as_uvec2().into(),
            units_per_pixel,
        })
    }
}

pub fn parse(text: &str) -> Decoded<Manifest> {
    let document = xml::parse(text)?;
    let first = |name| xml::all(document.root(), name).next();
    if first("TileMap").is_none() {
        return invalid("its XML has no TileMap element");
    }
    let sets: Vec<_> = xml::all(document.root(), "TileSet")
        .filter_map(tile_set)
        .collect();
    let Some(first_set) = sets.first() else {
        return invalid("its XML lists no usable TileSet");
    };
    let extension = first("TileFormat")
        .and_then(|format| xml::attribute(format, "extension"))
        .unwrap_or("png");
    let attribution = first("Attribution").and_then(|node| node.first_element_child()?.text());
    let named = sets.iter().filter(|set| set.name != set.zoom.to_string());
    let mut manifest = Manifest {
        template: Some(Template::parse(&format!("{{z}}/{{x}}/{{y}}.{extension}"))?),
        rows_from_south: Some(true),
        min_zoom: sets.iter().map(|set| set.zoom).min(),
        max_zoom: sets.iter().map(|set| set.zoom).max(),
        zoom_names: named.map(|set| (set.zoom, set.name.clone())).collect(),
        credits: credit::from_html(attribution.unwrap_or_default()),
        ..Manifest::default()
    };

    let grid = StatedGrid::read(document.root());
    match world_tiling(grid.profile, grid.system, grid.origin) {
        Some(tiling) => grid.place_on_world(&mut manifest, tiling, first_set),
        None => manifest.custom_grid = Some(grid.into_custom_grid(&sets)?),
    }
    Ok(manifest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{format::FormatError, testing::files::tilemap};

    #[test]
    fn the_pixel_size_hints_at_the_level_that_a_folder_holds() {
        let offset = |units| {
            parse(&tilemap("geodetic", [1.0, 2.0, 3.0, 4.0], &[(1, units)]))
                .unwrap()
                .zoom_offset
        };
        assert_eq!([0.703125, 0.3515625].map(offset), [1, 0]);
    }

    #[test]
    fn mercator_bounds_may_be_degrees_metres_or_swapped() {
        for given in [
            [-120.0, 0.0, -90.0, 45.0],
            [0.0, -120.0, 45.0, -90.0],
            [-13358338.9, 0.0, -10018754.2, 5621521.5],
        ] {
            let manifest = parse(&tilemap("mercator", given, &[(3, 19567.88)])).unwrap();
            assert_eq!(
                manifest.bounds.unwrap().bounds().map(f64::round),
                [-120.0, 0.0, -90.0, 45.0]
            );
            assert_eq!(manifest.max_zoom, Some(3));
        }
    }

    #[test]
    fn deep_nesting_is_refused_however_it_is_disguised() {
        for element in ["<a>", "<a b='/>'>", "<a><!-- </a> -->"] {
            assert!(
                matches!(
                    parse(&element.repeat(100_000)),
                    Err(FormatError::OverLimit { .. })
                ),
                "{element}"
            );
        }
    }
}
