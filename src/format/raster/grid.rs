//! What the simple grid formats share: a header that places the grid, and numbers in text.

use std::borrow::Cow;

use glam::{DAffine2, DVec2, IVec2};

use crate::format::{Decoded, archive::compression::gunzipped_start, invalid, limits, text};

#[derive(Clone, Debug)]
pub struct GridHeader {
    /// Columns and rows.
    pub size: IVec2,
    /// From pixels, whose corners are at whole numbers, to coordinates.
    pub geotransform: DAffine2,
    /// The coordinate system, if the format names one.
    pub crs: Option<String>,
    pub no_data: Option<f64>,
}

/// A grid of one band that has been read whole.
pub struct Grid {
    pub header: GridHeader,
    /// Row by row from the north-west.
    pub samples: Vec<f32>,
}

impl GridHeader {
    /// A grid with north up. `corner` is the outer corner of its north-western pixel.
    pub(super) fn north_up(size: IVec2, corner: DVec2, pixel_size: DVec2) -> Decoded<Self> {
        if !(pixel_size.cmpgt(DVec2::ZERO).all() && pixel_size.is_finite() && corner.is_finite()) {
            return invalid("its header gives an impossible corner or cell size");
        }
        Ok(Self {
            size,
            geotransform: DAffine2::from_scale_angle_translation(
                pixel_size * DVec2::new(1.0, -1.0),
                0.0,
                corner,
            ),
            crs: None,
            no_data: None,
        })
    }

    /// The count of samples, if that many may be read whole.
    pub fn sample_count(&self) -> Decoded<usize> {
        limits::GRID_SAMPLES.check(self.size.as_u64vec2().element_product())
    }
}

/// Checks a header's counts of columns and rows.
pub(super) fn size_of(columns: f64, rows: f64) -> Decoded<IVec2> {
    let size = DVec2::new(columns, rows);
    if !(size.cmpge(DVec2::ONE).all() && size.round() == size) {
        return invalid("its counts of columns and rows are not whole numbers above zero");
    }
    limits::TIFF_SIDE.check(size.max_element() as u64)?;
    Ok(size.as_ivec2())
}

/// A number with a decimal point or a decimal comma.
pub(super) fn number(word: &str) -> Option<f64> {
    word.parse()
        .ok()
        .or_else(|| word.replacen(',', ".", 1).parse().ok())
}

/// A large text in any encoding, without the marks that may start and end it.
pub(super) fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    const END_OF_FILE: &[u8] = b"\x1a";
    let bytes = bytes.strip_suffix(END_OF_FILE).unwrap_or(bytes);
    text::encoding_of(bytes).0.decode(bytes).0
}

/// The text of a file's first bytes, gzipped or not.
pub(super) fn start_text(start: &[u8]) -> String {
    text_of(&gunzipped_start(start)).into_owned()
}

/// The lines of a header in which each has a key and then a value. Keys are in lower case.
pub(super) struct KeyValues<'a>(pub Vec<(String, &'a str)>);

impl<'a> KeyValues<'a> {
    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.0
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, value)| *value)
    }

    /// The value of the first of these keys that it has.
    pub fn number(&self, keys: &[&str]) -> Decoded<Option<f64>> {
        let Some((key, value)) = keys.iter().find_map(|key| Some((key, self.text(key)?))) else {
            return Ok(None);
        };
        match number(value) {
            Some(number) => Ok(Some(number)),
            None => invalid(format!(
                "the {key} in its header, \"{value:.40}\", is not a number"
            )),
        }
    }

    pub fn required(&self, keys: &[&str]) -> Decoded<f64> {
        self.number(keys)?
            .map_or_else(|| invalid(format!("its header has no {}", keys[0])), Ok)
    }

    /// The grid that Esri's keys describe, in a text grid or beside a raw one.
    pub fn esri_grid(&self) -> Decoded<GridHeader> {
        let size = size_of(self.required(&["ncols"])?, self.required(&["nrows"])?)?;
        let cell = DVec2::new(
            self.required(&["cellsize", "dx", "xdim"])?,
            self.required(&["cellsize", "dy", "ydim"])?,
        );
        let height = f64::from(size.y) * cell.y;
        let west = match self.number(&["xllcenter", "xllcentre", "ulxmap"])? {
            Some(centre) => centre - cell.x / 2.0,
            None => self.required(&["xllcorner"])?,
        };
        let north = match (
            self.number(&["ulymap"])?,
            self.number(&["yllcenter", "yllcentre"])?,
        ) {
            (Some(top_centre), _) => top_centre + cell.y / 2.0,
            (None, Some(bottom_centre)) => bottom_centre - cell.y / 2.0 + height,
            (None, None) => self.required(&["yllcorner"])? + height,
        };
        let no_data = self.text("nodata_value").or(self.text("nodata"));
        Ok(GridHeader {
            no_data: no_data.and_then(number),
            ..GridHeader::north_up(size, DVec2::new(west, north), cell)?
        })
    }
}
