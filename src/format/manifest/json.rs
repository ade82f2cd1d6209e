//! `layer.json` and TileJSON.

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::Value;

use super::{
    Manifest,
    availability::{Availability, number},
    description::tiling,
    template::Template,
};
use crate::{
    format::{
        Decoded, credit, invalid,
        mesh::MeshFormat,
        raster::{Encoding, Packing},
        text, unsupported,
    },
    geodesy::{MAX_LEVEL, Region},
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
    red_factor: Value,
    green_factor: Value,
    blue_factor: Value,
    base_shift: Value,
    metadata_availability: Value,
    #[serde(rename = "vector_layers")]
    vector_layers: Value,
}

fn word(value: &Value) -> Option<&str> {
    value
        .as_str()
        .map(str::trim)
        .filter(|word| !word.is_empty())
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
    fn mesh(&self) -> Decoded<Option<MeshFormat>> {
        let format = word(&self.format).unwrap_or_default();
        let names_terrain = self
            .tiles
            .iter()
            .flatten()
            .any(|template| template.contains(".terrain"));
        match format {
            "" if names_terrain => Ok(Some(MeshFormat::Quantized)),
            _ if format.starts_with("heightmap-1.") => Ok(Some(MeshFormat::Heightmap)),
            _ if format.starts_with("quantized-mesh-1.") => Ok(Some(MeshFormat::Quantized)),
            _ if format.starts_with("quantized-mesh-") => {
                unsupported(format!("its format, {format}, is not read"))
            }
            _ => Ok(None),
        }
    }

    fn rows_from_south(&self) -> Decoded<Option<bool>> {
        let scheme = word(&self.scheme).or(word(&self.schema));
        match scheme.map(str::to_ascii_lowercase).as_deref() {
            None => Ok(None),
            Some("tms") => Ok(Some(true)),
            Some("xyz" | "slippymap") => Ok(Some(false)),
            Some(other) => unsupported(format!(
                "its scheme is {other}; only tms, xyz and slippyMap are read"
            )),
        }
    }

    fn template(&self) -> Decoded<Option<Template>> {
        let as_number = || number(&self.version).unwrap_or(1.0).to_string();
        let version = self.version.as_str().map_or_else(as_number, str::to_owned);
        let first = self.tiles.iter().flatten().next();
        first
            .map(|text| Template::parse(&text.replace("{version}", &version)))
            .transpose()
    }

    /// The height encoding. MapLibre treats a missing factor as 1.
    fn packing(&self) -> Option<Packing> {
        let name = word(&self.encoding)?;
        if !name.eq_ignore_ascii_case("custom") {
            return Encoding::from_str(name, true).ok().map(Packing::Named);
        }
        let factors = [&self.red_factor, &self.green_factor, &self.blue_factor];
        Some(Packing::Custom {
            factors: factors.map(|factor| number(factor).unwrap_or(1.0)),
            shift: number(&self.base_shift).unwrap_or(0.0),
        })
    }

    fn extensions(&self) -> Vec<&'static str> {
        let is_listed = |name: &&str| {
            self.extensions
                .iter()
                .flatten()
                .any(|listed| listed == name)
        };
        let normals = ["octvertexnormals", "vertexnormals"]
            .into_iter()
            .find(is_listed);
        let others = ["watermask", "metadata"].into_iter().filter(is_listed);
        normals.into_iter().chain(others).collect()
    }

    fn describe(self) -> Decoded<Manifest> {
        let template = self.template()?;
        let reverses_rows = template
            .as_ref()
            .is_some_and(|template| template.reverses_rows);
        let projection = [&self.projection, &self.crs, &self.profile]
            .into_iter()
            .find_map(word);
        let metadata_interval = level(&self.metadata_availability).filter(|interval| *interval > 0);
        Ok(Manifest {
            template,
            mesh: self.mesh()?,
            is_vector: matches!(word(&self.format), Some("pbf" | "mvt"))
                || !self.vector_layers.is_null(),
            tiling: projection.map(tiling).transpose()?,
            rows_from_south: reverses_rows.then_some(true).or(self.rows_from_south()?),
            min_zoom: level(&self.minzoom),
            max_zoom: level(&self.maxzoom),
            bounds: bounds(&self.bounds),
            packing: self.packing(),
            credits: credit::from_html(self.attribution.as_str().unwrap_or_default()),
            extensions: self.extensions(),
            metadata_interval,
            // The specification says that the tiles' own lists override this one.
            available: self
                .available
                .filter(|available| !available.is_empty() && metadata_interval.is_none()),
            parent: self.parent_url.filter(|url| !url.is_empty()),
            ..Manifest::default()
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
        ..text::json(json)?
    }
    .describe()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        format::manifest::{parse, template::Address},
        geodesy::Tiling,
    };

    #[test]
    fn a_layer_has_its_version_filled_in_and_its_extensions_chosen() {
        let json = br#"{"format": "quantized-mesh-1.0", "version": "1.2", "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
            "extensions": ["bvh", "metadata", "vertexnormals", "octvertexnormals"], "attribution": null}"#;
        let manifest = parse(json).unwrap();
        assert_eq!(
            manifest.template.unwrap().expand(Address::default(), "0"),
            "0/0/0.terrain?v=1.2"
        );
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
        assert_eq!(manifest.rows_from_south, Some(false));
    }

    #[test]
    fn numbers_may_be_text_negative_or_fractional() {
        let json = br#"{"tiles": ["{z}/{x}/{y}.webp"], "encoding": "mapbox", "minzoom": "3", "maxzoom": 99.0, "bounds": "1,2,3,4",
            "available": [[{"startX": -1, "startY": 0.0, "endX": "1", "endY": 3.0}]]}"#;
        let manifest = parse(json).unwrap();
        assert_eq!(manifest.packing, Some(Packing::Named(Encoding::TerrainRgb)));
        assert_eq!((manifest.min_zoom, manifest.max_zoom), (Some(3), Some(22)));
        assert_eq!(manifest.bounds.unwrap().bounds(), [1.0, 2.0, 3.0, 4.0]);
        let range = manifest.available.unwrap().0[0][0];
        assert_eq!(
            [range.start_x, range.start_y, range.end_x, range.end_y],
            [-1, 0, 1, 3]
        );
    }

    #[test]
    fn what_cannot_be_used_is_named() {
        for (json, cause) in [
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
