//! Writes a viewshed as a GeoTIFF, as GeoJSON polygons, or as a KMZ for Google Earth.

use std::{
    collections::BTreeMap,
    io::{self, Cursor, Write},
    path::Path,
};

use glam::{DVec2, IVec2};
use image::{ImageFormat, RgbaImage};
use serde_json::{Map, Value, json};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{Viewshed, outlines};
use crate::{
    format::{
        raster::tiff::ByteRaster,
        vector::write::{self, Geometry, OutputFeature, text_element},
    },
    geodesy::wrap_longitude,
    io::output,
};

/// The values of one observer's GeoTIFF.
const VISIBLE: u8 = 255;
const HIDDEN: u8 = 0;
const NO_DATA: u8 = 127;
const HIDDEN_COLOUR: [u8; 4] = [40, 44, 70, 90];
/// The colours of a cell that one observer sees, and of one that the most do.
const SEEN_COLOURS: [[u8; 4]; 2] = [[255, 220, 40, 170], [215, 30, 40, 200]];
/// Polygons and pictures take five bytes or more for each cell while they are made.
const MAX_CELLS_OUTSIDE_GEOTIFF: usize = 40_000_000;
const KMZ_IMAGE: &str = "viewshed.png";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ViewshedFormat {
    GeoTiff,
    GeoJson,
    Kmz,
}

impl ViewshedFormat {
    pub const ALL: [Self; 3] = [Self::GeoTiff, Self::GeoJson, Self::Kmz];

    pub fn name(self) -> &'static str {
        match self {
            Self::GeoTiff => "GeoTIFF",
            Self::GeoJson => "GeoJSON",
            Self::Kmz => "KMZ",
        }
    }

    /// The usual one comes first.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::GeoTiff => &["tif", "tiff", "gtiff", "geotiff"],
            Self::GeoJson => &["geojson", "json"],
            Self::Kmz => &["kmz"],
        }
    }

    /// A file with no extension, or a pipe with one that is not known, gets a GeoTIFF.
    pub fn of(path: &Path) -> Option<Self> {
        let Some(extension) = path.extension() else {
            return Some(Self::GeoTiff);
        };
        let is_its = |format: &Self| {
            format
                .extensions()
                .iter()
                .any(|known| extension.eq_ignore_ascii_case(known))
        };
        Self::ALL
            .into_iter()
            .find(is_its)
            .or(output::is_stream(path).then_some(Self::GeoTiff))
    }
}

impl Viewshed {
    /// Writes a GeoTIFF in degrees: 255 where visible, 0 where hidden, and 127, its no-data value, outside the radius.
    /// A coverage holds its counts, with 255 for no data. A file that is there already is replaced only once the new one
    /// is whole.
    pub fn save_geotiff(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.save(path.as_ref(), ViewshedFormat::GeoTiff)
    }

    pub(crate) fn save(&self, path: &Path, format: ViewshedFormat) -> io::Result<()> {
        let bytes = match format {
            ViewshedFormat::GeoTiff => self.to_geotiff()?,
            _ if self.counts.len() > MAX_CELLS_OUTSIDE_GEOTIFF => {
                return Err(io::Error::other(format!(
                    "only a GeoTIFF may have more than {MAX_CELLS_OUTSIDE_GEOTIFF} cells; give a coarser --resolution"
                )));
            }
            ViewshedFormat::GeoJson => write::geojson(&self.polygon_features())?.into_bytes(),
            ViewshedFormat::Kmz => self.to_kmz()?,
        };
        output::write_file(path, &bytes)
    }

    /// What it was made from and with.
    fn settings(&self) -> Map<String, Value> {
        let options = &self.options;
        let pair = |[first, second]: [f64; 2]| format!("{first},{second}");
        let stations = self.observers.iter().map(|(observer, _)| observer.station);
        let stations: Vec<_> = stations
            .map(|at| format!("{},{},{}", at.lon, at.lat, at.above_ground))
            .collect();
        let settings = [
            ("observer", json!(stations.join(" "))),
            ("radius", json!(options.radius)),
            ("resolution", json!(self.resolution)),
            ("target_height", json!(options.target_height)),
            ("refraction", json!(options.refraction)),
            ("azimuth", json!(options.azimuth.map(pair))),
            ("elevation", json!(options.elevation.map(pair))),
            ("terrain", json!(self.provenance.summary())),
            (
                "models",
                json!(Some(self.models.join(", ")).filter(|names| !names.is_empty())),
            ),
            ("visible_area", json!(self.visible_area().round())),
            ("warning", json!(self.warning())),
        ];
        let given = settings.into_iter().filter(|(_, value)| !value.is_null());
        given.map(|(name, value)| (name.into(), value)).collect()
    }

    fn settings_as_text(&self) -> Vec<(String, String)> {
        let as_text = |(name, value): (String, Value)| {
            (
                name,
                value
                    .as_str()
                    .map_or_else(|| value.to_string(), String::from),
            )
        };
        self.settings().into_iter().map(as_text).collect()
    }

    /// The colour of each count.
    fn palette(&self) -> [[u8; 4]; 256] {
        let most = self
            .counts
            .iter()
            .copied()
            .filter(|count| Self::is_seen(*count))
            .max()
            .unwrap_or(1);
        std::array::from_fn(|count| match count as u8 {
            0 => HIDDEN_COLOUR,
            Self::OUTSIDE => [0; 4],
            count => {
                let share = f32::from(count.min(most) - 1) / f32::from(most.max(2) - 1);
                let [few, many] = SEEN_COLOURS.map(|colour| colour.map(f32::from));
                std::array::from_fn(|band| (few[band] + (many[band] - few[band]) * share) as u8)
            }
        })
    }

    fn to_geotiff(&self) -> io::Result<Vec<u8>> {
        let value_of = |count: u8| match count {
            _ if self.is_coverage => count,
            0 => HIDDEN,
            Self::OUTSIDE => NO_DATA,
            _ => VISIBLE,
        };
        let mut palette = [[0; 4]; 256];
        for (count, colour) in (0..=u8::MAX).zip(self.palette()) {
            palette[usize::from(value_of(count))] = colour;
        }
        let raster = ByteRaster {
            region: self.region(),
            columns: self.cells.columns,
            values: &self.counts,
            stored_as: std::array::from_fn(|count| value_of(count as u8)),
            no_data: value_of(Self::OUTSIDE),
            palette,
            metadata: &self.settings_as_text(),
        };
        raster.to_geotiff()
    }

    /// The polygons of each count. They are cut at the antimeridian, as RFC 7946 asks.
    fn polygons(&self) -> BTreeMap<u8, Vec<Vec<Vec<DVec2>>>> {
        let cells = &self.cells;
        let turn_of =
            |column: usize| (wrap_longitude(cells.lon(column)) - cells.lon(column)).round();
        let columns: Vec<_> = (0..cells.columns).collect();
        let mut by_count = BTreeMap::<_, Vec<_>>::new();
        for side in columns.chunk_by(|a, b| turn_of(*a) == turn_of(*b)) {
            let first = side[0];
            let size = IVec2::new(side.len() as i32, cells.rows as i32);
            let count_at = |cell: IVec2| {
                let count = self.counts[cell.y as usize * cells.columns + first + cell.x as usize];
                Self::is_seen(count).then_some(count)
            };
            let origin = DVec2::new(cells.lon(first) + turn_of(first), cells.lat(0));
            let place = |corner: IVec2| {
                let at = origin + (corner.as_dvec2() - 0.5) * cells.step * DVec2::new(1.0, -1.0);
                let lon = match corner.x {
                    0 if first > 0 => -180.0,
                    last if last == size.x && first + side.len() < cells.columns => 180.0,
                    _ => at.x.clamp(-180.0, 180.0),
                };
                DVec2::new(lon, at.y.clamp(-90.0, 90.0))
            };
            for (count, rings) in outlines::polygons(size, count_at) {
                let placed = rings
                    .into_iter()
                    .map(|ring| ring.into_iter().map(place).collect());
                by_count.entry(count).or_default().push(placed.collect());
            }
        }
        by_count
    }

    /// One feature for each count.
    fn polygon_features(&self) -> Vec<OutputFeature> {
        let settings = self.settings();
        let feature = |(count, polygons)| {
            let mut properties = settings.clone();
            properties.insert("count".into(), json!(count));
            properties.insert(
                "area".into(),
                json!(self.area_where(|own| own == count).round()),
            );
            OutputFeature {
                name: if self.is_coverage {
                    format!("Seen by {count}")
                } else {
                    "Visible".into()
                },
                geometry: Geometry::Polygons(polygons),
                properties,
            }
        };
        self.polygons().into_iter().map(feature).collect()
    }

    /// A ground overlay, and a placemark for each observer.
    fn to_kml(&self) -> String {
        let region = self.region();
        let settings: Vec<_> = self
            .settings_as_text()
            .iter()
            .map(|(name, value)| format!("{name}: {value}"))
            .collect();
        let sides = [
            ("north", region.north),
            ("south", region.south),
            ("east", region.east),
            ("west", region.west),
        ];
        let sides = sides
            .map(|(name, degrees)| text_element(name, &degrees.to_string()))
            .concat();
        let description = text_element("description", &settings.join("; "));
        let mut elements = format!(
            "<GroundOverlay><name>Viewshed</name>{description}<Icon><href>{KMZ_IMAGE}</href></Icon><LatLonBox>{sides}</LatLonBox></GroundOverlay>\n"
        );
        for (observer, area) in &self.observers {
            let station = observer.station;
            let properties = [
                ("above_ground", station.above_ground),
                ("visible_area", area.round()),
            ];
            elements += &write::kml_placemark(&OutputFeature {
                name: observer.name.clone(),
                geometry: Geometry::Point(DVec2::new(wrap_longitude(station.lon), station.lat)),
                properties: properties
                    .into_iter()
                    .map(|(name, value)| (name.into(), json!(value)))
                    .collect(),
            });
        }
        write::kml_document(&elements)
    }

    fn to_kmz(&self) -> io::Result<Vec<u8>> {
        let palette = self.palette();
        let [columns, rows] = self.size();
        let colour_at = |x: u32, y: u32| {
            palette[usize::from(self.counts[y as usize * columns + x as usize])].into()
        };
        let mut png = Cursor::new(Vec::new());
        RgbaImage::from_fn(columns as u32, rows as u32, colour_at)
            .write_to(&mut png, ImageFormat::Png)
            .map_err(io::Error::other)?;
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in [
            ("doc.kml", self.to_kml().into_bytes()),
            (KMZ_IMAGE, png.into_inner()),
        ] {
            archive.start_file(name, SimpleFileOptions::default())?;
            archive.write_all(&bytes)?;
        }
        Ok(archive.finish()?.into_inner())
    }
}
