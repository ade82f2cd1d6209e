//! `layer.json` and TileJSON.

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::Value;

use super::{Manifest, availability::Availability, description::tiling, template::Template};
use crate::{
    format::{Decoded, credit, invalid, mesh::MeshFormat, raster::Encoding, text, unsupported},
    geodesy::{MAX_LEVEL, Region, Tiling},
};

/// Tilers write numbers as strings and lists as comma-separated text, so the loose fields stay as values.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Fields {
    tiles: Option<Vec<String>>,
    available: Option<Availability>,
    extensions: Option<Vec<String>>,
    parent_url: Option<String>,
    format: Value,
    version: Value,
    scheme: Value,
    schema: Value,
    projection: Value,
    crs: Value,
    profile: Value,
    minzoom: Value,
    maxzoom: Value,
    bounds: Value,
    encoding: Value,
    attribution: Value,
    metadata_availability: Value,
}

fn word(value: &Value) -> Option<&str> {
    value
        .as_str()
        .map(str::trim)
        .filter(|word| !word.is_empty())
}

fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
}

fn level(value: &Value) -> Option<u8> {
    number(value)
        .filter(|level| *level >= 0.0)
        .map(|level| (level as u8).min(MAX_LEVEL))
}

fn bounds(value: &Value) -> Option<Region> {
    let numbers: Option<Vec<f64>> = match value {
        Value::String(text) => text
            .split(',')
            .map(|part| part.trim().parse().ok())
            .collect(),
        other => other.as_array()?.iter().map(number).collect(),
    };
    Region::from_bounds(numbers?.try_into().ok()?)
}

impl Fields {
    fn describe(self) -> Decoded<Manifest> {
        let format = word(&self.format).unwrap_or_default();
        let names_terrain = self
            .tiles
            .iter()
            .flatten()
            .any(|template| template.contains(".terrain"));
        let mesh = match format {
            "pbf" | "mvt" => {
                return unsupported("it holds vector tiles; only pictures and terrain are read");
            }
            _ if format.starts_with("heightmap-1.") => Some(MeshFormat::Heightmap),
            _ if format.starts_with("quantized-mesh-1.") || format.is_empty() && names_terrain => {
                Some(MeshFormat::Quantized)
            }
            _ if format.starts_with("quantized-mesh") => {
                return unsupported(format!("its format, {format}, is not read"));
            }
            _ => None,
        };
        let rows_from_south = match word(&self.scheme)
            .or(word(&self.schema))
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            None => mesh.is_some(),
            Some("tms") => true,
            Some("xyz" | "slippymap") => false,
            Some(other) => {
                return unsupported(format!(
                    "its scheme is {other}; only tms, xyz and slippyMap are read"
                ));
            }
        };
        let version = self.version.as_str().map_or_else(
            || number(&self.version).unwrap_or(1.0).to_string(),
            str::to_owned,
        );
        let template = self
            .tiles
            .iter()
            .flatten()
            .next()
            .map(|text| text.replace("{version}", &version));
        let projection = [&self.projection, &self.crs, &self.profile]
            .into_iter()
            .find_map(word);
        let listed = |name: &&str| {
            self.extensions
                .iter()
                .flatten()
                .any(|listed| listed == name)
        };
        let normals = ["octvertexnormals", "vertexnormals"]
            .into_iter()
            .find(listed);
        Ok(Manifest {
            template: template
                .map(|text| Template::parse(&text, rows_from_south))
                .transpose()?,
            mesh,
            tiling: projection
                .map(tiling)
                .transpose()?
                .or(mesh.map(|_| Tiling::Geographic)),
            min_level: level(&self.minzoom).unwrap_or(0),
            max_level: level(&self.maxzoom),
            bounds: bounds(&self.bounds),
            encoding: word(&self.encoding).and_then(|name| Encoding::from_str(name, true).ok()),
            credits: credit::from_html(self.attribution.as_str().unwrap_or_default()),
            extensions: normals
                .into_iter()
                .chain(["watermask", "metadata"].into_iter().filter(listed))
                .collect(),
            available: self
                .available
                .filter(|available| available.deepest().is_some()),
            metadata_interval: level(&self.metadata_availability).filter(|interval| *interval > 0),
            parent: self.parent_url.filter(|url| !url.is_empty()),
            ..Manifest::UNKNOWN
        })
    }
}

pub fn parse(json: &str) -> Decoded<Manifest> {
    let manifest = text::json::<Fields>(json)?.describe()?;
    if manifest.template.is_none() {
        return invalid("its JSON has no \"tiles\" list, so it is no layer.json or TileJSON");
    }
    Ok(manifest)
}

/// Reads the metadata of an archive, which uses TileJSON's names.
pub fn from_metadata(json: &str) -> Decoded<Manifest> {
    Fields {
        tiles: None,
        scheme: Value::Null,
        ..text::json(json)?
    }
    .describe()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{format::manifest::parse, geodesy::TileId};

    fn first_tile(manifest: &Manifest) -> String {
        manifest
            .template
            .as_ref()
            .unwrap()
            .expand(TileId::new(2, 1, 0), "2")
    }

    #[test]
    fn a_bare_layer_is_geographic_with_rows_from_the_south() {
        let json = br#"{"format": "quantized-mesh-1.0", "version": "1.2", "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
            "extensions": ["bvh", "metadata", "vertexnormals", "octvertexnormals"], "attribution": null}"#;
        let manifest = parse(json).unwrap();
        assert_eq!(
            (manifest.tiling, manifest.max_level),
            (Some(Tiling::Geographic), None)
        );
        assert_eq!(first_tile(&manifest), "2/1/3.terrain?v=1.2");
        assert_eq!(manifest.extensions, ["octvertexnormals", "metadata"]);
    }

    #[test]
    fn a_misspelt_or_padded_scheme_is_read() {
        let json = br#"{"format": "heightmap-1.0", "scheme": "", "schema": "slippyMap ", "projection": "EPSG:3857", "tiles": ["{z}/{x}/{y}"]}"#;
        let manifest = parse(json).unwrap();
        assert_eq!(
            (manifest.mesh, manifest.tiling),
            (Some(MeshFormat::Heightmap), Some(Tiling::Mercator))
        );
        assert_eq!(first_tile(&manifest), "2/1/0");
    }

    #[test]
    fn tilejson_may_give_numbers_as_text() {
        let json = br#"{"tiles": ["{z}/{x}/{y}.webp"], "encoding": "mapbox", "minzoom": "3", "maxzoom": 99, "bounds": "1,2,3,4"}"#;
        let manifest = parse(json).unwrap();
        assert_eq!(
            (manifest.encoding, manifest.min_level, manifest.max_level),
            (Some(Encoding::TerrainRgb), 3, Some(22))
        );
        assert_eq!(manifest.bounds.unwrap().bounds(), [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn what_cannot_be_used_is_named() {
        for (json, cause) in [
            (r#"{"tiles": ["{z}/{x}/{y}"], "format": "pbf"}"#, "vector"),
            (
                r#"{"tiles": ["{z}/{x}/{y}"], "projection": "EPSG:27700"}"#,
                "27700",
            ),
            (r#"{"asset": {}}"#, "\"tiles\""),
            ("<!DOCTYPE html><p>Sign in", "web page"),
        ] {
            assert!(
                parse(json.as_bytes())
                    .unwrap_err()
                    .to_string()
                    .contains(cause),
                "{json}"
            );
        }
    }
}
