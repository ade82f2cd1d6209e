//! Decodes a source's images as colours or as heights. It detects the role and the encoding if nothing declares them.

use std::sync::OnceLock;

use glam::UVec2;
use image::RgbaImage;

use crate::{
    format::{
        Decoded, FormatError,
        raster::{self, Encoding, Packing},
    },
    geodesy::{HeightRange, Region},
    layer::{
        Role,
        sources::{
            embedded::Plausibility,
            grid::{Pixels, Samples},
        },
        spec::ReadOptions,
    },
};

pub struct ImageDecoder {
    pub role: Role,
    /// Unset until an image with some heights in it has been seen.
    packing: OnceLock<Packing>,
    note: OnceLock<String>,
}

impl ImageDecoder {
    /// `samples` are a few of the source's images, each with its region.
    pub fn new(
        read_options: &ReadOptions,
        declared: Option<Packing>,
        samples: &[(RgbaImage, Region)],
    ) -> Decoded<Self> {
        let packing = read_options.encoding.map(Packing::Named).or(declared);
        let mut telling = samples
            .iter()
            .filter(|(image, _)| !raster::is_all_blank(image))
            .peekable();
        let looks_like_heights = telling.peek().is_some()
            && telling
                .clone()
                .all(|(image, _)| raster::looks_like_heights(image));
        let by_content = if packing.is_some() || looks_like_heights {
            Role::Terrain
        } else {
            Role::Imagery
        };
        let reader = Self {
            role: read_options.role.unwrap_or(by_content),
            packing: packing.map(OnceLock::from).unwrap_or_default(),
            note: OnceLock::new(),
        };
        if reader.role == Role::Terrain {
            // An edge tile may be all no-data, so one sample that reveals the encoding is enough.
            let outcomes: Vec<_> = telling
                .map(|(image, region)| reader.packing(image, region))
                .collect();
            if reader.packing.get().is_none()
                && let Some(Err(cause)) = outcomes.into_iter().next()
            {
                return Err(cause);
            }
        }
        Ok(reader)
    }

    /// A warning if the encoding was guessed.
    pub fn note(&self) -> Option<String> {
        self.note.get().cloned()
    }

    fn packing(&self, image: &RgbaImage, region: &Region) -> Decoded<Option<Packing>> {
        if self.packing.get().is_none() && !raster::is_all_blank(image) {
            let encoding = guess_encoding(image, region)?;
            if Some(encoding) != Encoding::detect(image) {
                let name = encoding.name();
                let note = format!(
                    "its heights are read as {name}, which alone fits the built-in Earth there; \
                     --encoding settles it"
                );
                self.note.set(note).ok();
            }
            self.packing.set(Packing::Named(encoding)).ok();
        }
        Ok(self.packing.get().copied())
    }

    pub fn decode(&self, bytes: &[u8], region: &Region) -> Decoded<Pixels> {
        self.convert(raster::without_border(raster::decode(bytes)?), region)
    }

    pub fn convert(&self, image: RgbaImage, region: &Region) -> Decoded<Pixels> {
        let size = UVec2::from(image.dimensions()).as_ivec2();
        let colours = image.pixels().map(|pixel| pixel.0);
        let samples = match self.role {
            Role::Imagery | Role::Overlay | Role::Model => Samples::Colours(colours.collect()),
            Role::Terrain => {
                let packing = self.packing(&image, region)?;
                let height = |colour| {
                    packing
                        .and_then(|packing| packing.height(colour))
                        .unwrap_or(f32::NAN)
                };
                Samples::Heights(colours.map(height).collect())
            }
        };
        Ok(Pixels { size, samples })
    }
}

/// Detects the height encoding. Terrarium and Terrain-RGB differ in range. Centimetres look like Terrain-RGB, but
/// decoded that way they are kilometres below the built-in Earth.
fn guess_encoding(image: &RgbaImage, region: &Region) -> Decoded<Encoding> {
    const NO_ONE_ENCODING: &str = "no one encoding makes plausible heights of its colours. If it is \
                                   terrain, pass --encoding terrarium, terrain-rgb or centimetres; \
                                   if it is a map, use --imagery";
    let plausibility = |span: HeightRange| Plausibility::of(span, region);
    let fit = |encoding: Encoding| encoding.plausible_range(image).map(plausibility);
    let is_plausible = |encoding: &Encoding| fit(*encoding) == Some(Plausibility::Near);
    match Encoding::detect(image) {
        Some(Encoding::TerrainRgb)
            if fit(Encoding::TerrainRgb) == Some(Plausibility::FarBelow)
                && is_plausible(&Encoding::Centimetres) =>
        {
            Ok(Encoding::Centimetres)
        }
        Some(encoding) => Ok(encoding),
        None => {
            let plausible: Vec<_> = Encoding::ALL.into_iter().filter(is_plausible).collect();
            match plausible[..] {
                [only] => Ok(only),
                _ => Err(FormatError::Unsupported(NO_ONE_ENCODING.into())),
            }
        }
    }
}
