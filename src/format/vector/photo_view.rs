//! What a photo shows: its picture, its direction and its field of view.

use glam::{UVec2, Vec2};
use image::{DynamicImage, RgbaImage, metadata::Orientation};

use crate::format::{Decoded, limits, raster};

/// The diagonal of a frame of 35 mm film, in millimetres.
const FILM_DIAGONAL: f64 = 43.27;

#[derive(Clone, Debug, PartialEq)]
pub struct Photo {
    /// Its name in its folder or archive.
    pub file: String,
    /// Degrees from north.
    pub direction: Option<f64>,
    /// Whether that is magnetic north.
    pub is_magnetic: bool,
    /// The lens's equivalent for 35 mm film, in millimetres.
    pub(super) focal_length: Option<f64>,
    pub(super) orientation: Orientation,
}

impl Photo {
    /// Decodes the picture the right way up, reduced to at most `side` pixels.
    pub fn picture(&self, jpeg: &[u8], side: u32) -> Decoded<RgbaImage> {
        let is_small_enough = |width: u32, height: u32| {
            limits::PHOTO_PIXELS
                .check(u64::from(width) * u64::from(height))
                .map(drop)
        };
        let mut picture = DynamicImage::from(raster::decode_if(jpeg, is_small_enough)?);
        if picture.width().max(picture.height()) > side {
            picture = picture.thumbnail(side, side);
        }
        picture.apply_orientation(self.orientation);
        Ok(picture.into_rgba8())
    }

    /// The tangents of half its fields of view across and up, for an upright picture of this size. `None` if the lens is
    /// not known.
    pub fn half_extent(&self, size: UVec2) -> Option<Vec2> {
        let half_diagonal = FILM_DIAGONAL / 2.0 / self.focal_length?;
        Some(size.as_vec2().normalize() * half_diagonal as f32)
    }
}
