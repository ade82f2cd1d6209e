//! The `tilemapresource.xml` of gdal2tiles and other TMS tilers.

use std::f64::consts::{PI, TAU};

use roxmltree::Node;

use super::{Manifest, description, template::Template};
use crate::{
    format::{Decoded, credit, invalid, manifest, xml},
    geodesy::{Ellipsoid, MAX_LEVEL, Region, Tiling},
};

fn number(node: Option<Node>, name: &str) -> Option<f64> {
    node?.attribute(name)?.trim().parse().ok()
}

/// Old gdal2tiles swapped x and y. Where both readings are possible, opening the tileset tries the other too.
fn bounds(bounding_box: Option<Node>, tiling: Tiling) -> Option<Region> {
    let [west, south, east, north] =
        ["minx", "miny", "maxx", "maxy"].map(|name| number(bounding_box, name));
    let (west, south, east, north) = (west?, south?, east?, north?);
    if tiling == Tiling::Mercator
        && [west, south, east, north]
            .iter()
            .any(|value| value.abs() > 360.0)
    {
        let radius = Ellipsoid::WGS84.radii().x;
        let (lon, lat) = (
            |x: f64| (x / radius).to_degrees(),
            |y: f64| tiling.latitude(0, 0.5 - y / radius / TAU),
        );
        return Region::from_bounds([lon(west), lat(south), lon(east), lat(north)]);
    }
    Region::from_bounds([west, south, east, north])
        .or_else(|| Region::from_bounds([south, west, north, east]))
}

pub fn parse(text: &str) -> Decoded<Manifest> {
    let document = xml::parse(text)?;
    let all = |name: &'static str| {
        document
            .descendants()
            .filter(move |node| node.tag_name().name().eq_ignore_ascii_case(name))
    };
    let first = |name| all(name).next();
    if first("TileMap").is_none() {
        return invalid(
            "its XML has no TileMap element. For WMTS, give the tile URL template, not the capabilities",
        );
    }
    let profile = first("TileSets")
        .and_then(|sets| sets.attribute("profile"))
        .filter(|name| *name != "none");
    let tiling = description::tiling(
        profile
            .or_else(|| first("SRS")?.text())
            .unwrap_or("not given"),
    )?;
    let pixels = number(first("TileFormat"), "width").unwrap_or(256.0);
    let root_width = if tiling == Tiling::Mercator {
        2.0 * PI * Ellipsoid::WGS84.radii().x
    } else {
        180.0
    };
    let level = |set: Node| {
        let derived = number(Some(set), "units-per-pixel")
            .map(|units| (root_width / pixels / units).log2().round());
        let level = derived
            .or_else(|| number(Some(set), "order"))
            .filter(|level| (0.0..=MAX_LEVEL.into()).contains(level))?;
        let name = set
            .attribute("href")
            .and_then(|href| href.trim_end_matches('/').rsplit('/').next());
        Some((
            level as u8,
            name.or_else(|| set.attribute("order"))?.to_owned(),
        ))
    };
    let level_names: std::collections::BTreeMap<_, _> = all("TileSet").filter_map(level).collect();
    let Some(&min_level) = level_names.keys().next() else {
        return invalid("its XML lists no usable TileSet");
    };
    let extension = first("TileFormat")
        .and_then(|format| format.attribute("extension"))
        .unwrap_or("png");
    Ok(Manifest {
        template: Some(Template::parse(
            &format!("{{z}}/{{x}}/{{y}}.{extension}"),
            true,
        )?),
        tiling: Some(tiling),
        min_level,
        max_level: level_names.keys().next_back().copied(),
        level_names,
        bounds: bounds(first("BoundingBox"), tiling),
        credits: credit::from_html(
            first("Attribution")
                .and_then(|node| node.first_element_child()?.text())
                .unwrap_or(""),
        ),
        ..Manifest::UNKNOWN
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{format::FormatError, testing::files::tilemap};

    #[test]
    fn levels_come_from_the_pixel_size_not_the_folder_name() {
        let manifest = parse(&tilemap(
            "geodetic",
            [1.0, 2.0, 3.0, 4.0],
            &[(0, 1.40625), (1, 0.703125), (2, 0.3515625)],
        ))
        .unwrap();
        assert_eq!(
            manifest.level_names,
            [(0, "1".to_owned()), (1, "2".to_owned())].into()
        );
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
            assert_eq!(manifest.max_level, Some(3));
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
