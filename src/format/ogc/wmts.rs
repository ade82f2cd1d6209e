//! The capabilities of a Web Map Tile Service.

use glam::{DVec2, IVec2};
use roxmltree::Node;

use super::service_layer::{
    Grid, Matrix, ServiceLayer, UnusableLayer, best_format, escaped, extent, region, with_query,
};
use crate::{
    format::{limits, text::printable, xml},
    geodesy::{Crs, Projection, Region},
};

/// Scales are given for a pixel of this many metres.
const PIXEL_METRES: f64 = 0.28e-3;
/// A matrix with more pixels along a side is left out.
const MAX_PIXELS: f64 = 1.1e9;

fn pair(node: Node, name: &'static str) -> Option<DVec2> {
    let mut numbers = xml::child_text(node, name)?
        .split_whitespace()
        .map(|word| word.parse().ok());
    Some(DVec2::new(numbers.next()??, numbers.next()??)).filter(|pair| pair.is_finite())
}

fn numbers(node: Node, [x, y]: [&'static str; 2]) -> Option<DVec2> {
    Some(DVec2::new(
        xml::child_number(node, x)?,
        xml::child_number(node, y)?,
    ))
}

fn bounds(layer: Node) -> Option<Region> {
    let element = xml::children(layer, "WGS84BoundingBox").next()?;
    let min = pair(element, "LowerCorner")?;
    let max = pair(element, "UpperCorner")?;
    region([min.x, min.y, max.x, max.y])
}

/// Parses a tile matrix. Its origin keeps the axis order in which it was written.
fn matrix(element: Node, projection: &Projection) -> Option<Matrix> {
    let tile_size = numbers(element, ["TileWidth", "TileHeight"])?;
    let tiles = numbers(element, ["MatrixWidth", "MatrixHeight"])?;
    let scale = xml::child_number(element, "ScaleDenominator")?;
    limits::IMAGE_SIDE
        .check(tile_size.max_element() as u64)
        .ok()?;
    let is_sound = tile_size.min(tiles).min_element() >= 1.0
        && (tiles * tile_size).max_element() < MAX_PIXELS
        && scale > 0.0;
    is_sound.then_some(Matrix {
        name: xml::child_text(element, "Identifier")?.into(),
        origin: pair(element, "TopLeftCorner")?,
        units_per_pixel: scale * PIXEL_METRES / projection.metres_per_unit(),
        tile_size: tile_size.as_ivec2(),
        first: IVec2::ZERO,
        last: tiles.as_ivec2() - 1,
    })
}

/// Whether a matrix's origin has the northing first. The standard follows the system's axis order, but not all
/// servers do. So the other order wins if it makes the matrix cover far more of the layer.
fn has_northing_first(matrix: &Matrix, crs: &Crs, bounds: &Region) -> bool {
    const DECISIVE: f64 = 1.5;
    let is_usual = crs.has_northing_first;
    let can_project =
        bounds.is_regional() || crs.projection.is_in_degrees() || crs.projection.is_separable();
    let Some([min, max]) = extent(bounds, &crs.projection).filter(|_| can_project) else {
        return is_usual;
    };
    let size = ((matrix.last + 1) * matrix.tile_size).as_dvec2() * matrix.units_per_pixel;
    let overlap = |origin: DVec2| {
        let south_west = DVec2::new(origin.x, origin.y - size.y);
        (max.min(south_west + size) - min.max(south_west))
            .max(DVec2::ZERO)
            .element_product()
    };
    let as_written = overlap(matrix.origin);
    let swapped = overlap(DVec2::new(matrix.origin.y, matrix.origin.x));
    match is_usual {
        true => as_written <= swapped * DECISIVE,
        false => swapped > as_written * DECISIVE,
    }
}

/// Keeps only the matrices that the layer has limits for, if it has any.
fn limit(matrices: &mut Vec<Matrix>, link: Node) {
    let limits: Vec<_> = xml::all(link, "TileMatrixLimits").collect();
    let limit_of = |matrix: &Matrix| {
        limits
            .iter()
            .find(|limit| xml::child_text(**limit, "TileMatrix") == Some(&matrix.name))
    };
    if matrices.iter().any(|matrix| limit_of(matrix).is_some()) {
        matrices.retain(|matrix| limit_of(matrix).is_some());
    }
    for matrix in matrices {
        let ends = limit_of(matrix).and_then(|limit| {
            numbers(*limit, ["MinTileCol", "MinTileRow"])
                .zip(numbers(*limit, ["MaxTileCol", "MaxTileRow"]))
        });
        if let Some((first, last)) = ends {
            matrix.first = first.as_ivec2().clamp(IVec2::ZERO, matrix.last);
            matrix.last = last.as_ivec2().clamp(matrix.first, matrix.last);
        }
    }
}

fn matrices(root: Node, link: Node, bounds: &Region) -> Option<(Projection, Vec<Matrix>)> {
    let name = xml::child_text(link, "TileMatrixSet")?;
    let mut sets = xml::children(root, "Contents")
        .flat_map(|contents| xml::children(contents, "TileMatrixSet"));
    let set = sets.find(|set| xml::child_text(*set, "Identifier") == Some(name))?;
    let system = xml::child_text(set, "SupportedCRS")?;
    let crs = Crs::parse(system).ok()?;
    let projection = crs.projection.clone();
    let mut matrices: Vec<_> = xml::children(set, "TileMatrix")
        .filter_map(|element| matrix(element, &projection))
        .collect();
    matrices.sort_by(|a, b| a.units_per_pixel.total_cmp(&b.units_per_pixel));
    if has_northing_first(matrices.first()?, &crs, bounds) {
        for matrix in &mut matrices {
            matrix.origin = DVec2::new(matrix.origin.y, matrix.origin.x);
        }
    }
    limit(&mut matrices, link);
    Some((projection, matrices))
}

/// The layer's default style, and the default of each dimension.
fn defaults<'a>(layer: Node<'a, '_>) -> Vec<(&'a str, String)> {
    let styles = || xml::children(layer, "Style");
    let style = styles()
        .find(|style| xml::attribute(*style, "isDefault") == Some("true"))
        .or(styles().next());
    let style = style
        .and_then(|style| xml::child_text(style, "Identifier"))
        .unwrap_or_default();
    let dimensions = xml::children(layer, "Dimension").filter_map(|dimension| {
        let value =
            xml::child_text(dimension, "Default").or(xml::child_text(dimension, "Value"))?;
        Some((xml::child_text(dimension, "Identifier")?, escaped(value)))
    });
    [("Style", escaped(style))]
        .into_iter()
        .chain(dimensions)
        .collect()
}

/// Fills a URL template. Placeholders match in any letter case, because servers differ.
fn filled(template: &str, values: &[(&str, String)]) -> String {
    let mut pieces = template.split('{');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |address, piece| {
        let (name, rest) = piece.split_once('}').unwrap_or((piece, ""));
        let value = values
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        address + value.map_or("", |(_, value)| value) + rest
    })
}

fn key_value_endpoint<'a>(root: Node<'a, '_>) -> Option<&'a str> {
    let get_tile = xml::all(root, "Operation")
        .find(|operation| xml::attribute(*operation, "name") == Some("GetTile"))?;
    let takes_keys = |get: &Node| {
        xml::all(*get, "Value").any(|value| value.text().is_some_and(|text| text.trim() == "KVP"))
    };
    let get = xml::all(get_tile, "Get")
        .find(takes_keys)
        .or_else(|| xml::all(get_tile, "Get").next())?;
    xml::attribute(get, "href")
}

fn template(root: Node, layer: Node, name: &str, set: &str) -> Result<String, UnusableLayer> {
    let mut values = defaults(layer);
    values.extend([("Layer", escaped(name)), ("TileMatrixSet", escaped(set))]);
    values.extend(["TileMatrix", "TileRow", "TileCol"].map(|name| (name, format!("{{{name}}}"))));

    let resources = xml::children(layer, "ResourceURL")
        .filter(|resource| xml::attribute(*resource, "resourceType") == Some("tile"));
    let described =
        |resource| xml::attribute(resource, "format").zip(xml::attribute(resource, "template"));
    let (formats, templates): (Vec<_>, Vec<_>) = resources.filter_map(described).unzip();
    if let Ok(best) = best_format(&formats)
        && let Some(index) = formats.iter().position(|format| *format == best)
    {
        return Ok(filled(templates[index], &values));
    }
    let formats: Vec<_> = xml::children(layer, "Format")
        .filter_map(|format| format.text())
        .map(str::trim)
        .collect();
    let format = escaped(best_format(&formats)?);
    values.extend([
        ("Service", "WMTS".into()),
        ("Request", "GetTile".into()),
        ("Version", "1.0.0".into()),
        ("Format", format),
    ]);
    Ok(with_query(
        key_value_endpoint(root).ok_or(UnusableLayer::NoTileUrl)?,
        &values,
    ))
}

fn grid(root: Node, layer: Node, name: &str, bounds: Region) -> Result<Grid, UnusableLayer> {
    let usable = xml::children(layer, "TileMatrixSetLink")
        .filter_map(|link| Some((link, matrices(root, link, &bounds)?)));
    // Prefer a matrix set that needs no reprojection, then the one with the most levels.
    let best = usable.min_by_key(|(_, (projection, matrices))| {
        (!projection.is_separable(), -(matrices.len() as i64))
    });
    let (link, (projection, matrices)) = best.ok_or(UnusableLayer::UnknownCrs)?;
    let set = xml::child_text(link, "TileMatrixSet").unwrap_or_default();
    Ok(Grid {
        projection,
        matrices,
        template: template(root, layer, name, set)?,
        is_swapped: false,
        is_resampled: false,
    })
}

pub fn service_layers(root: Node) -> Vec<ServiceLayer> {
    let provider = xml::children(root, "ServiceProvider")
        .find_map(|provider| xml::child_text(provider, "ProviderName"));
    let service_layer = |layer| {
        let name = xml::child_text(layer, "Identifier")?;
        let bounds = bounds(layer);
        Some(ServiceLayer {
            name: name.into(),
            title: printable(xml::child_text(layer, "Title").unwrap_or(name)),
            credit: provider.map(printable),
            bounds,
            grid: grid(root, layer, name, bounds.unwrap_or(Region::WORLD)),
        })
    };
    xml::all(root, "Layer").filter_map(service_layer).collect()
}
