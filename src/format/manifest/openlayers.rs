//! The `openlayers.html` that gdal2tiles writes. With `--xyz` it is the only record of the tiles' grid.

use glam::DVec2;

use super::{CustomGrid, Manifest, tilemap};
use crate::geodesy::Tiling;

/// The numbers of the first list given for a key, as in `extent: [1, 2, 3, 4]`.
fn list(script: &str, key: &str) -> Option<Vec<f64>> {
    let items = script
        .split_once(&format!("{key}: ["))?
        .1
        .split_once(']')?
        .0;
    items
        .split(',')
        .map(|item| {
            item.trim()
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
        })
        .collect()
}

/// A manifest without a template. `None` if the page is not gdal2tiles'.
pub fn parse(page: &str) -> Option<Manifest> {
    let script = page
        .split_once("title: 'Overlay'")
        .filter(|_| page.contains("GDAL2Tiles"))?
        .1;
    let [west, south, east, north] = list(script, "extent")?.try_into().ok()?;
    let min = DVec2::new(west, south);
    let max = DVec2::new(east, north);
    let rows_from_south = script.contains("{-y}") || script.contains("- 1 - tileCoord[2]");
    let manifest = Manifest {
        rows_from_south: Some(rows_from_south),
        ..Manifest::default()
    };
    let on = |tiling: Tiling| Manifest {
        tiling: Some(tiling),
        bounds: tilemap::region(min, max, tiling),
        ..manifest.clone()
    };

    let Some(origin) = list(script, "origin") else {
        return Some(on(Tiling::Mercator));
    };
    let origin = DVec2::from_array(origin.try_into().ok()?);
    if origin.x == -180.0 && script.contains("extent: [-180,-90,180,90]") {
        return Some(on(Tiling::Geographic));
    }
    let quoted = |key: &str| Some(script.split_once(key)?.1.split_once('\'')?.0);
    let tile_size: [f64; 2] = list(script, "tileSize")?.try_into().ok()?;
    let custom_grid = CustomGrid {
        system: quoted("code: '")
            .or_else(|| quoted("projection: '"))
            .unwrap_or_default()
            .into(),
        origin,
        min,
        max,
        tile_size: tile_size.map(|pixels| pixels as u32),
        units_per_pixel: (0..=u8::MAX).zip(list(script, "resolutions")?).collect(),
    };
    Some(Manifest {
        custom_grid: Some(custom_grid),
        ..manifest
    })
}
