//! KML's ground overlays: pictures from the archive, or from beside the file. None is ever downloaded.

use std::sync::Arc;

use glam::{DAffine2, DVec2, IVec2};

use crate::{
    format::{
        limits, raster,
        text::printable,
        vector::{GroundPicture, Kmz},
    },
    geodesy::Projection,
    io::Location,
    layer::{
        Role,
        grid::{InMemory, Mosaic, OpenSheet, Pixels, Samples},
        source::{About, Origin, Source},
    },
};

/// All of a file's pictures together may have this many pixels.
const MOST_PIXELS: usize = 1 << 27;
const LONGITUDE_AND_LATITUDE: u32 = 4326;

/// Finds and decodes the pictures of one file.
pub struct Gallery<'a> {
    archive: Option<Kmz<'a>>,
    file: &'a Location,
    pixels_left: usize,
}

/// The rotation is about its middle, as it is seen on the ground.
fn to_pixel(picture: &GroundPicture, size: DVec2) -> DAffine2 {
    let [west, south, east, north] = picture.bounds;
    let middle = DVec2::new(west + east, south + north) / 2.0;
    let to_even = DVec2::new(middle.y.to_radians().cos(), 1.0);
    let even_size = DVec2::new(east - west, south - north) * to_even;
    DAffine2::from_translation(size / 2.0)
        * DAffine2::from_scale(size / even_size)
        * DAffine2::from_angle(-picture.rotation.to_radians())
        * DAffine2::from_scale(to_even)
        * DAffine2::from_translation(-middle)
}

impl<'a> Gallery<'a> {
    pub fn new(bytes: &'a [u8], file: &'a Location) -> Self {
        Self {
            archive: Kmz::open(bytes).ok(),
            file,
            pixels_left: MOST_PIXELS,
        }
    }

    fn bytes_of(&mut self, name: &str) -> Result<Vec<u8>, String> {
        if let Some(found) = self.archive.as_mut().and_then(|archive| archive.file(name)) {
            return found.map_err(|cause| cause.to_string());
        }
        // On Windows, a name that begins with two slashes is on the network too.
        let is_shared = name.replace('\\', "/").starts_with("//");
        match self.file.resolve(name) {
            Ok(Location::Local(path)) if !is_shared && path.is_file() => {
                Location::read(&path).map_err(|fault| fault.message)
            }
            Ok(Location::Local(_)) if !is_shared => Err("it is missing".into()),
            _ => Err("it is on the network".into()),
        }
    }

    fn raster(&mut self, picture: &GroundPicture) -> Result<InMemory, String> {
        let decoded = raster::decode_within(&self.bytes_of(&picture.file)?, limits::PHOTO_SIDE)
            .map_err(|cause| cause.to_string())?;
        let size = IVec2::new(decoded.width() as i32, decoded.height() as i32);
        let left = self
            .pixels_left
            .checked_sub(size.element_product() as usize);
        self.pixels_left =
            left.ok_or_else(|| format!("the file's pictures have more than {MOST_PIXELS} pixels"))?;
        let tinted = |pixel: &image::Rgba<u8>| {
            std::array::from_fn(|band| {
                (u16::from(pixel[band]) * u16::from(picture.tint[band]) / u16::from(u8::MAX)) as u8
            })
        };
        let pixels = Pixels {
            size,
            samples: Samples::Colours(decoded.pixels().map(tinted).collect()),
        };
        let to_pixel = Some(to_pixel(picture, size.as_dvec2()))
            .filter(DAffine2::is_finite)
            .ok_or("its box has no area")?;
        InMemory::new(
            pixels,
            Projection::from_code(LONGITUDE_AND_LATITUDE)?,
            to_pixel,
            Role::Imagery,
        )
    }

    /// Or a note on why it is left out.
    pub fn open(&mut self, picture: &GroundPicture) -> Result<Arc<dyn Source>, String> {
        // A query may hold a key.
        let name = printable(
            picture
                .file
                .split('?')
                .next()
                .unwrap_or_default()
                .rsplit('/')
                .next()
                .unwrap_or_default(),
        );
        let raster = self
            .raster(picture)
            .map_err(|cause| format!("left out the ground overlay {name}: {cause}"))?;
        let sheet = OpenSheet {
            name,
            raster: Arc::new(raster),
        };
        Ok(Arc::new(Mosaic::new(
            vec![Box::new(sheet)],
            About::new(Role::Imagery, Origin::Local),
        )))
    }
}
