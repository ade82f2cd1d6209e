//! A layer as the user names it: a source, and after `#`, its options.

use std::{collections::BTreeMap, path::Path};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::{
    format::{raster::Encoding, text::printable, vector::ColumnChoice},
    geodesy::{Region, Tiling},
    io::{ErrorKind, LoadError, without_secrets},
};

const OPTION_NAMES: [&str; 14] = [
    "datum", "encoding", "opacity", "rows", "grid", "bounds", "crs", "lon", "lat", "show", "hide",
    "at", "offset", "model",
];
/// In metres.
pub const MAX_OFFSET: f64 = 100_000.0;
/// The folder name that means every folder of a file.
pub const EVERY_FOLDER: &str = "all";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Terrain,
    Imagery,
    Overlay,
    Model,
}

/// What a source's heights are measured from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Datum {
    /// The ellipsoid for meshes; sea level for everything else
    #[default]
    Auto,
    /// The WGS84 ellipsoid
    Ellipsoid,
    /// Sea level, as the EGM96 geoid gives it
    Egm96,
}

/// The user's options for how a source is read. They override detection.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    /// `None` to detect the role from the content.
    pub role: Option<Role>,
    pub encoding: Option<Encoding>,
    pub rows_from_south: Option<bool>,
    pub tiling: Option<Tiling>,
    pub bounds: Option<Region>,
    /// An EPSG code or a PROJ string.
    pub system: Option<String>,
    /// One layer of a service, or one table of a GeoPackage.
    pub name: Option<String>,
    pub columns: ColumnChoice,
    /// KML folders that are switched on or off, by name.
    pub folders: BTreeMap<String, bool>,
    /// Where to put a model that is not placed on the Earth.
    pub position: Option<ModelPosition>,
    /// Metres by which a model is raised.
    pub offset: f64,
    /// The glTF that moves along a file's timed tracks.
    pub vehicle_model: Option<String>,
}

/// The value of `#at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ModelPosition {
    pub lon: f64,
    pub lat: f64,
    /// Metres above the ellipsoid; `None` for on the ground.
    pub height: Option<f64>,
    /// Degrees clockwise.
    pub heading: f64,
    pub scale: f64,
}

impl ModelPosition {
    pub fn on_ground(lon: f64, lat: f64) -> Self {
        Self {
            lon,
            lat,
            height: None,
            heading: 0.0,
            scale: 1.0,
        }
    }

    /// Reads `LON,LAT[,HEIGHT,HEADING,SCALE]`. Any of the last three may be empty.
    fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split(',').map(str::trim);
        let mut next = |limit: f64| match parts.next().unwrap_or_default() {
            "" => Some(None),
            part => part
                .parse::<f64>()
                .ok()
                .filter(|number| number.abs() <= limit)
                .map(Some),
        };
        let position = Self {
            lon: next(360.0)??,
            lat: next(90.0)??,
            height: next(1e8)?,
            heading: next(360.0)?.unwrap_or(0.0),
            scale: next(1e6)?.unwrap_or(1.0),
        };
        (position.scale > 0.0 && parts.next().is_none()).then_some(position)
    }

    fn text(self) -> String {
        let Self {
            lon,
            lat,
            height,
            heading,
            scale,
        } = self;
        let height = height.map(|height| height.to_string()).unwrap_or_default();
        format!("{lon},{lat},{height},{heading},{scale}")
    }
}

/// A layer's address and options. It may hold a token, so it does not implement `Debug`.
#[derive(Clone, PartialEq)]
pub struct LayerSpec {
    /// A built-in name, a preset, a URL, a template or a path.
    pub address: String,
    pub read_options: ReadOptions,
    pub datum: Datum,
    pub opacity: f32,
    pub is_hidden: bool,
}

fn is_option(item: &str) -> bool {
    item.split_once('=')
        .is_some_and(|(name, _)| OPTION_NAMES.contains(&name.trim()))
}

fn name_of(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Terrain => "terrain",
            Self::Imagery => "imagery",
            Self::Overlay => "overlay",
            Self::Model => "model",
        }
    }
}

impl ReadOptions {
    /// Whether the role or an option says that the source is a file of features.
    pub fn is_of_features(&self) -> bool {
        self.role == Some(Role::Overlay) || self.columns != ColumnChoice::default()
    }
}

impl Datum {
    pub fn name(self) -> String {
        name_of(&self)
    }
}

/// Why a `#name=value` option is refused.
#[derive(Debug, thiserror::Error)]
enum LayerOptionError {
    #[error("the options are {}", OPTION_NAMES.join(", "))]
    UnknownName,
    /// Holds the values that are allowed.
    #[error("give {0}")]
    BadValue(&'static str),
}

impl LayerSpec {
    pub fn plain(address: &str, role: Option<Role>) -> Self {
        let read_options = ReadOptions {
            role,
            ..ReadOptions::default()
        };
        Self {
            address: address.into(),
            read_options,
            datum: Datum::Auto,
            opacity: 1.0,
            is_hidden: false,
        }
    }

    /// Reads `SOURCE` or `SOURCE#ITEM&ITEM`. An item is an option or, the name of a service's layer or of a GeoPackage's table.
    pub fn parse(text: &str, role: Option<Role>) -> Result<Self, LoadError> {
        let is_url =
            text.trim_start().to_ascii_lowercase().starts_with("http") && text.contains("://");
        let parts = if is_url {
            text.split_once('#')
        } else {
            text.rsplit_once('#')
        };
        let has_tables = |address: &str| address.to_ascii_lowercase().ends_with(".gpkg");
        let has_options = |(address, items): &(&str, &str)| {
            is_url || items.split('&').all(is_option) || has_tables(address)
        };
        let Some((address, items)) = parts
            .filter(has_options)
            .filter(|_| !Path::new(text).exists())
        else {
            return Ok(Self::plain(text, role));
        };
        let mut spec = Self::plain(address, role);
        for item in items.trim().split('&').filter(|item| !item.is_empty()) {
            match item.split_once('=') {
                Some((name, value)) => spec.set(name.trim(), value.trim()).map_err(|remedy| {
                    LoadError::new(
                        ErrorKind::InvalidInput,
                        format!(
                            "the layer option {} cannot be used; {remedy}",
                            printable(name)
                        ),
                    )
                })?,
                None => spec.read_options.name = Some(percent_decoded(item)),
            }
        }
        Ok(spec)
    }

    fn set(&mut self, option: &str, value: &str) -> Result<(), LayerOptionError> {
        let read_options = &mut self.read_options;
        match (option, value.to_ascii_lowercase().as_str()) {
            ("datum", _) => {
                self.datum = Datum::from_str(value, true)
                    .map_err(|_| LayerOptionError::BadValue("auto, ellipsoid or egm96"))?
            }
            ("encoding", _) => {
                let encoding = Encoding::from_str(value, true);
                read_options.encoding = Some(encoding.map_err(|_| {
                    LayerOptionError::BadValue("terrarium, terrain-rgb or centimetres")
                })?);
            }
            ("opacity", _) => {
                let opacity = value
                    .parse()
                    .ok()
                    .filter(|opacity| (0.0..=1.0).contains(opacity));
                self.opacity = opacity.ok_or(LayerOptionError::BadValue("a number from 0 to 1"))?;
            }
            ("rows", "north") => read_options.rows_from_south = Some(false),
            ("rows", "south") => read_options.rows_from_south = Some(true),
            ("rows", _) => {
                return Err(LayerOptionError::BadValue(
                    "north or south, whichever they count from",
                ));
            }
            ("grid", "mercator") => read_options.tiling = Some(Tiling::Mercator),
            ("grid", "geographic") => read_options.tiling = Some(Tiling::Geographic),
            ("grid", _) => return Err(LayerOptionError::BadValue("mercator or geographic")),
            ("bounds", _) => {
                let numbers: Option<Vec<f64>> = value
                    .split(',')
                    .map(|part| part.trim().parse().ok())
                    .collect();
                let bounds =
                    numbers.and_then(|numbers| Region::from_bounds(numbers.try_into().ok()?));
                read_options.bounds = Some(bounds.ok_or(LayerOptionError::BadValue(
                    "west,south,east,north in degrees",
                ))?);
            }
            ("at", _) => {
                let form = "LON,LAT[,HEIGHT,HEADING,SCALE], such as 11.39,47.27";
                read_options.position =
                    Some(ModelPosition::parse(value).ok_or(LayerOptionError::BadValue(form))?);
            }
            ("offset", _) => {
                let metres = value
                    .parse()
                    .ok()
                    .filter(|metres: &f64| metres.abs() <= MAX_OFFSET);
                read_options.offset =
                    metres.ok_or(LayerOptionError::BadValue("metres, from -100000 to 100000"))?;
            }
            ("crs", _) => read_options.system = Some(value.into()),
            ("model", _) => read_options.vehicle_model = Some(percent_decoded(value)),
            ("lon", _) => read_options.columns.lon = Some(percent_decoded(value)),
            ("lat", _) => read_options.columns.lat = Some(percent_decoded(value)),
            ("show" | "hide", _) => {
                _ = read_options
                    .folders
                    .insert(percent_decoded(value), option == "show")
            }
            _ => return Err(LayerOptionError::UnknownName),
        }
        Ok(())
    }

    /// The specification in the syntax of [`Self::parse`], without credentials.
    pub fn shareable(&self) -> String {
        let read_options = &self.read_options;
        let grid = |tiling| {
            if tiling == Tiling::Mercator {
                "mercator"
            } else {
                "geographic"
            }
        };
        let bounds = |region: Region| region.bounds().map(|degrees| degrees.to_string()).join(",");
        let items = [
            read_options.name.as_deref().map(percent_encoded),
            (self.datum != Datum::Auto).then(|| format!("datum={}", self.datum.name())),
            read_options
                .encoding
                .map(|encoding| format!("encoding={}", encoding.name())),
            (self.opacity != 1.0).then(|| format!("opacity={}", self.opacity)),
            read_options
                .rows_from_south
                .map(|south| format!("rows={}", if south { "south" } else { "north" })),
            read_options
                .tiling
                .map(|tiling| format!("grid={}", grid(tiling))),
            read_options
                .bounds
                .map(|region| format!("bounds={}", bounds(region))),
            read_options
                .system
                .as_ref()
                .map(|system| format!("crs={system}")),
            read_options
                .columns
                .lon
                .as_deref()
                .map(|column| format!("lon={}", percent_encoded(column))),
            read_options
                .columns
                .lat
                .as_deref()
                .map(|column| format!("lat={}", percent_encoded(column))),
            read_options
                .position
                .map(|position| format!("at={}", position.text())),
            (read_options.offset != 0.0).then(|| format!("offset={}", read_options.offset)),
            read_options
                .vehicle_model
                .as_deref()
                .map(|model| format!("model={}", percent_encoded(&without_secrets(model)))),
        ];
        let switch = |(name, is_shown): (&String, &bool)| {
            format!(
                "{}={}",
                if *is_shown { "show" } else { "hide" },
                percent_encoded(name)
            )
        };
        let items = items
            .into_iter()
            .flatten()
            .chain(read_options.folders.iter().map(switch))
            .collect::<Vec<_>>()
            .join("&");
        let mark = if items.is_empty() { "" } else { "#" };
        format!("{}{mark}{items}", without_secrets(&self.address))
    }

    /// A name for messages and lists. It omits the query, which may hold a token.
    pub fn title(&self) -> String {
        let address = without_secrets(&self.address);
        let address = if address.contains("://") {
            address.split('?').next().unwrap_or_default()
        } else {
            &address
        };
        printable(&match &self.read_options.name {
            Some(name) => format!("{address}#{name}"),
            None => address.into(),
        })
    }
}

fn percent_encoded(text: &str) -> String {
    text.replace('%', "%25")
        .replace('&', "%26")
        .replace('=', "%3D")
        .replace('#', "%23")
}

fn percent_decoded(text: &str) -> String {
    let escaped = text.replace('+', "%2B").replace('=', "%3D");
    url::form_urlencoded::parse(escaped.as_bytes())
        .map(|(name, _)| name)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_read_back_as_they_are_written_without_credentials() {
        let text = "http://host/wms?key=s3cret&map=a#a%26b c&datum=egm96&encoding=terrarium&opacity=0.5&rows=south&grid=mercator&bounds=1,2,3,4&crs=EPSG:2056&lon=x&lat=2&hide=A %231&show=all";
        let spec = LayerSpec::parse(text, None).unwrap();
        assert_eq!(
            (spec.read_options.name.as_deref(), spec.opacity),
            (Some("a&b c"), 0.5)
        );
        assert_eq!(spec.shareable(), text.replace("key=s3cret&", ""));
        assert_eq!(spec.title(), "http://host/wms#a&b c");
    }

    #[test]
    fn a_hash_in_a_path_is_part_of_it_unless_options_follow() {
        let address = |text| LayerSpec::parse(text, None).unwrap().address;
        assert_eq!(
            ["Höhen #1/a", "Höhen #1#datum=ellipsoid"].map(address),
            ["Höhen #1/a", "Höhen #1"]
        );
        assert!(
            LayerSpec::parse("a#opacity=2", None)
                .err()
                .unwrap()
                .message
                .contains("0 to 1")
        );
    }
}
