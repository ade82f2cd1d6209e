//! GDAL's raster metadata, from a TIFF tag or from a `.aux.xml` sidecar (persistent auxiliary metadata, PAM).

use std::collections::BTreeMap;

use glam::{DAffine2, DVec2};
use roxmltree::Node;

use super::control_points::ControlPoint;
use crate::format::{Decoded, invalid, text, xml};

#[derive(Clone, Default)]
pub struct Metadata {
    /// The coordinate system, as well-known text.
    pub crs: Option<String>,
    /// From pixels, whose corners are at whole numbers, to coordinates.
    pub geotransform: Option<DAffine2>,
    pub control_points: Vec<ControlPoint>,
    /// Whether it names an observer. A viewshed's values mean something, though it has a palette.
    pub is_viewshed: bool,
    /// By band index, from 0.
    bands: BTreeMap<usize, BandMetadata>,
}

#[derive(Clone, Debug, Default)]
pub struct BandMetadata {
    pub no_data: Option<f64>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub unit: Option<String>,
    /// In lower case, such as `red` or `alpha`.
    pub colour_interpretation: Option<String>,
    pub palette: Vec<[u8; 4]>,
}

impl BandMetadata {
    pub(super) fn from_pam(band: Node) -> Self {
        let entry = |entry: Node| {
            ["c1", "c2", "c3", "c4"]
                .map(|name| xml::number(entry, name).map_or(u8::MAX, |level| level as u8))
        };
        let tables = xml::children(band, "ColorTable");
        Self {
            no_data: xml::child_text(band, "NoDataValue").and_then(|value| value.parse().ok()),
            scale: xml::child_number(band, "Scale"),
            offset: xml::child_number(band, "Offset"),
            unit: xml::child_text(band, "UnitType").map(String::from),
            colour_interpretation: xml::child_text(band, "ColorInterp").map(str::to_lowercase),
            palette: tables
                .flat_map(|table| xml::children(table, "Entry"))
                .map(entry)
                .collect(),
        }
    }

    /// Values that `self` lacks come from `other`.
    pub fn over(self, other: Self) -> Self {
        Self {
            no_data: self.no_data.or(other.no_data),
            scale: self.scale.or(other.scale),
            offset: self.offset.or(other.offset),
            unit: self.unit.or(other.unit),
            colour_interpretation: self.colour_interpretation.or(other.colour_interpretation),
            palette: if self.palette.is_empty() {
                other.palette
            } else {
                self.palette
            },
        }
    }
}

pub(super) fn geotransform(text: &str) -> Decoded<DAffine2> {
    let numbers: Option<Vec<f64>> = text
        .split(',')
        .map(|word| word.trim().parse().ok())
        .collect();
    match numbers.as_deref() {
        Some(&[x, x_per_column, x_per_row, y, y_per_column, y_per_row]) => Ok(DAffine2::from_cols(
            DVec2::new(x_per_column, y_per_column),
            DVec2::new(x_per_row, y_per_row),
            DVec2::new(x, y),
        )),
        _ => invalid("its GeoTransform is not six numbers"),
    }
}

fn control_point(node: Node) -> Option<ControlPoint> {
    let pair = |x, y| Some(DVec2::new(xml::number(node, x)?, xml::number(node, y)?));
    Some(ControlPoint {
        pixel: pair("Pixel", "Line")?,
        coordinates: pair("X", "Y")?,
    })
}

impl Metadata {
    /// Reads a `.aux.xml` file.
    pub fn from_pam(bytes: &[u8]) -> Decoded<Self> {
        let source = text::decode(bytes)?;
        if source.is_empty() {
            return Ok(Self::default());
        }
        let document = xml::parse(&source)?;
        let root = document.root_element();
        let control_points = xml::children(root, "GCPList").next();
        let of_arcgis = xml::all(root, "GeodataXform").next();
        if of_arcgis.is_some_and(|transform| xml::all(transform, "SourceGCPs").next().is_some()) {
            return invalid(
                "it places the raster by ArcGIS's control points; rectify it there, or with gdalwarp",
            );
        }
        let crs = xml::child_text(root, "SRS")
            .or_else(|| xml::attribute(control_points?, "Projection"))
            .or_else(|| xml::all(of_arcgis?, "WKT").next()?.text());
        let numbered = |band: Node| {
            let number = xml::number(band, "band")? as usize;
            Some((number.checked_sub(1)?, BandMetadata::from_pam(band)))
        };
        Ok(Self {
            crs: crs.filter(|crs| !crs.is_empty()).map(String::from),
            geotransform: xml::child_text(root, "GeoTransform")
                .map(geotransform)
                .transpose()?,
            is_viewshed: false,
            control_points: xml::all(root, "GCP").filter_map(control_point).collect(),
            bands: xml::children(root, "PAMRasterBand")
                .filter_map(numbered)
                .collect(),
        })
    }

    /// Reads a TIFF's `GDAL_METADATA` and `GDAL_NODATA` tags.
    pub fn from_tiff_tags(items: &str, no_data: &str) -> Self {
        let mut metadata = Self::default();
        metadata.bands.entry(0).or_default().no_data = no_data.replace(',', ".").parse().ok();
        let Ok(document) = xml::parse(items) else {
            return metadata;
        };
        for item in xml::all(document.root(), "Item") {
            metadata.is_viewshed |= xml::attribute(item, "name") == Some("OBSERVER");
            let Some(number) = xml::number(item, "sample") else {
                continue;
            };
            let band = metadata.bands.entry(number as usize).or_default();
            let value = item.text().unwrap_or_default().trim();
            match xml::attribute(item, "role") {
                Some("scale") => band.scale = value.parse().ok(),
                Some("offset") => band.offset = value.parse().ok(),
                Some("unittype") if !value.is_empty() => band.unit = Some(value.into()),
                Some("colorinterp") => band.colour_interpretation = Some(value.to_lowercase()),
                _ => {}
            }
        }
        metadata
    }

    /// Merges two sets of metadata. Band values that `self` lacks come from `other`.
    pub fn over(mut self, other: Self) -> Self {
        self.is_viewshed |= other.is_viewshed;
        for (number, beneath) in other.bands {
            let own = self.bands.remove(&number).unwrap_or_default();
            self.bands.insert(number, own.over(beneath));
        }
        self
    }

    pub fn first_band(&self) -> BandMetadata {
        self.bands.get(&0).cloned().unwrap_or_default()
    }

    /// The number of the first band with this colour interpretation.
    pub fn band_of(&self, colour: &str) -> Option<usize> {
        let mut bands = self.bands.iter();
        let found = bands.find(|(_, band)| band.colour_interpretation.as_deref() == Some(colour));
        found.map(|(number, _)| *number)
    }
}
