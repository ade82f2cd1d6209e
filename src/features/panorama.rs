//! Draws a skyline as a panorama: ridge behind ridge, with a compass and the names of the peaks.

use glam::DVec2;
use image::RgbImage;
use skrifa::{
    FontRef, MetadataProvider,
    instance::{LocationRef, Size},
    outline::OutlinePen,
};
use tiny_skia::{Color, FillRule, Paint, PathBuilder, Pixmap, Rect, Transform};

use super::gazetteer::PEAKS;
use crate::{
    analysis::{HorizonProfile, Ridge},
    format::footprint::PlaceKind,
    geodesy::{Ellipsoid, Geodetic},
    layer::Stack,
};

pub const FONT: &[u8] = include_bytes!("../../assets/labels.ttf");
const PIXELS_PER_DEGREE: f32 = 10.0;
/// A low skyline is stretched to this many pixels, by at most the next constant.
const SKYLINE_PIXELS: f32 = 220.0;
const MAX_STRETCH: f32 = 5.0;
/// The pixels above the skyline for names, under it for the foreground, and at the bottom for the compass.
const NAME_ROOM: f32 = 190.0;
const FOREGROUND: f32 = 70.0;
const COMPASS_ROOM: f32 = 40.0;
const TEXT_SIZE: f32 = 13.0;
const NAME_TILT: f32 = -55.0;
const NAME_SPACING: f32 = 19.0;
const SKY: [u8; 3] = [226, 237, 248];
const NEAR_GROUND: [f32; 3] = [58.0, 78.0, 58.0];
const FAR_GROUND: [f32; 3] = [178.0, 196.0, 220.0];
const TEXT: [u8; 3] = [20, 26, 36];
const GRID: [u8; 3] = [196, 208, 222];
/// The metres at which the ground has faded to 1/e of its colour.
const HAZE_DISTANCE: f32 = 14_000.0;
/// A peak is in sight if a ridge in its direction is within this many metres of it, or this share of its distance.
const SUMMIT_METRES: f64 = 250.0;
const SUMMIT_SHARE: f64 = 0.01;

/// A peak that can be seen. Angles are degrees.
pub struct SeenPeak {
    pub name: String,
    /// Metres above sea level.
    pub altitude: Option<f64>,
    pub azimuth: f64,
    pub elevation: f64,
    pub distance: f64,
}

/// The peaks of the gazetteer and of the layers whose summits show, highest in the sky first.
pub fn peaks_in_sight(profile: &HorizonProfile, stack: &Stack) -> Vec<SeenPeak> {
    let mut known: Vec<_> = PEAKS
        .iter()
        .map(|peak| (peak.name.clone(), peak.lon, peak.lat, Some(peak.altitude)))
        .collect();
    for place in stack.places().iter().flat_map(|list| list.iter()) {
        if let (PlaceKind::Peak(metres), false) = (place.kind, super::labels::is_built_in(place)) {
            known.push((
                place.name.clone(),
                place.lon,
                place.lat,
                metres.map(f64::from),
            ));
        }
    }
    let seen = |(name, lon, lat, altitude): (String, f64, f64, Option<f64>)| {
        let way = Ellipsoid::WGS84
            .to_ecef(Geodetic::new(lon, lat, altitude.unwrap_or(0.0)))
            .0
            - profile.disc.eye;
        let distance = Some(profile.disc.level(profile.disc.eye + way).length())
            .filter(|_| way.length() < 2.0 * profile.disc.radius)?;
        let azimuth = profile.angles(way).x.rem_euclid(360.0);
        let column =
            (azimuth / 360.0 * profile.ridges.len() as f64).round() as usize % profile.ridges.len();
        let is_summit = |ridge: &&Ridge| {
            (f64::from(ridge.distance) - distance).abs()
                < SUMMIT_METRES.max(SUMMIT_SHARE * distance)
        };
        let ridge = profile.ridges[column]
            .iter()
            .rfind(is_summit)
            .filter(|_| distance > SUMMIT_METRES)?;
        Some(SeenPeak {
            name,
            altitude,
            azimuth,
            elevation: ridge.elevation(),
            distance,
        })
    };
    let mut peaks: Vec<_> = known.into_iter().filter_map(seen).collect();
    peaks.sort_by(|a, b| b.elevation.total_cmp(&a.elevation));
    peaks
}

/// Adds glyphs to a path, left to right. A font's Y runs up, and an image's down.
struct GlyphPen {
    path: PathBuilder,
    left: f32,
}

impl OutlinePen for GlyphPen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.left + x, -y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.left + x, -y);
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        self.path
            .quad_to(self.left + control_x, -control_y, self.left + x, -y);
    }

    fn curve_to(
        &mut self,
        first_x: f32,
        first_y: f32,
        second_x: f32,
        second_y: f32,
        x: f32,
        y: f32,
    ) {
        let left = self.left;
        self.path.cubic_to(
            left + first_x,
            -first_y,
            left + second_x,
            -second_y,
            left + x,
            -y,
        );
    }

    fn close(&mut self) {
        self.path.close();
    }
}

struct Canvas {
    pixmap: Pixmap,
    /// The elevation at the top of the skyline, and the pixels for each degree under it.
    highest: f32,
    scale: f32,
}

fn paint([red, green, blue]: [u8; 3]) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

impl Canvas {
    fn place(&self, angles: DVec2) -> (f32, f32) {
        (
            angles.x as f32 * PIXELS_PER_DEGREE,
            NAME_ROOM + (self.highest - angles.y as f32) * self.scale,
        )
    }

    fn fill(&mut self, [left, top, right, bottom]: [f32; 4], colour: [u8; 3]) {
        if let Some(rect) = Rect::from_ltrb(left, top, right, bottom) {
            self.pixmap.fill_rect(
                rect,
                &Paint {
                    anti_alias: false,
                    ..paint(colour)
                },
                Transform::identity(),
                None,
            );
        }
    }

    fn write(&mut self, text: &str, (x, y): (f32, f32), tilt: f32) -> Option<()> {
        let font = FontRef::new(FONT).ok()?;
        let size = Size::new(TEXT_SIZE);
        let mut pen = GlyphPen {
            path: PathBuilder::new(),
            left: 0.0,
        };
        for glyph in text.chars().filter_map(|letter| font.charmap().map(letter)) {
            font.outline_glyphs()
                .get(glyph)?
                .draw((size, LocationRef::default()), &mut pen)
                .ok()?;
            pen.left += font
                .glyph_metrics(size, LocationRef::default())
                .advance_width(glyph)?;
        }
        let transform = Transform::from_rotate(tilt).post_translate(x, y);
        self.pixmap.fill_path(
            &pen.path.finish()?,
            &paint(TEXT),
            FillRule::Winding,
            transform,
            None,
        );
        Some(())
    }

    fn ridges(&mut self, profile: &HorizonProfile, bottom: f32) {
        let width = self.pixmap.width();
        for x in 0..width {
            let column = &profile.ridges[x as usize * profile.ridges.len() / width as usize];
            for ridge in column.iter().rev() {
                let (_, top) = self.place(DVec2::new(0.0, ridge.elevation()));
                let nearness = (-ridge.distance / HAZE_DISTANCE).exp();
                let colour = |shade: f32| {
                    [0, 1, 2].map(|channel| {
                        ((FAR_GROUND[channel]
                            + (NEAR_GROUND[channel] - FAR_GROUND[channel]) * nearness)
                            * shade) as u8
                    })
                };
                let left = x as f32;
                self.fill([left, top, left + 1.0, bottom], colour(1.0));
                self.fill(
                    [left, top, left + 1.0, (top + 1.0).min(bottom)],
                    colour(0.7),
                );
            }
        }
    }

    fn elevation_grid(&mut self, bottom: f32) {
        let step = if self.scale > 2.0 * PIXELS_PER_DEGREE {
            1
        } else {
            5
        };
        for degrees in (-90..=self.highest.ceil() as i32).filter(|degrees| degrees % step == 0) {
            let (_, y) = self.place(DVec2::new(0.0, degrees.into()));
            if y < bottom {
                self.fill([0.0, y, self.pixmap.width() as f32, y + 1.0], GRID);
                self.write(&format!("{degrees}°"), (3.0, y - 3.0), 0.0);
            }
        }
    }

    fn compass(&mut self, bottom: f32) {
        const POINTS: [&str; 8] = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
        for degrees in (0..360).step_by(15) {
            let (x, _) = self.place(DVec2::new(degrees as f64, 0.0));
            let name = if degrees % 45 == 0 {
                POINTS[degrees / 45].into()
            } else {
                format!("{degrees}°")
            };
            self.fill([x, bottom, x + 1.0, bottom + TEXT_SIZE], TEXT);
            self.write(&name, (x + 4.0, bottom + TEXT_SIZE + 1.0), 0.0);
        }
    }

    fn names(&mut self, peaks: &[SeenPeak]) {
        let mut taken: Vec<f32> = Vec::new();
        for peak in peaks {
            let (x, y) = self.place(DVec2::new(peak.azimuth, peak.elevation));
            if taken.iter().all(|other| (other - x).abs() > NAME_SPACING) {
                taken.push(x);
                let foot = NAME_ROOM - TEXT_SIZE;
                let altitude = peak
                    .altitude
                    .map(|metres| format!("  {metres:.0} m"))
                    .unwrap_or_default();
                self.fill([x, foot, x + 1.0, y - 2.0], TEXT);
                // A name that runs off the right edge comes back in at the left.
                for left in [x + 4.0, x + 4.0 - self.pixmap.width() as f32] {
                    self.write(&format!("{}{altitude}", peak.name), (left, foot), NAME_TILT);
                }
            }
        }
    }
}

/// The whole circle, clockwise from north. `caption` is written under it.
pub fn draw(profile: &HorizonProfile, peaks: &[SeenPeak], caption: &str) -> Option<RgbImage> {
    let elevations = || profile.points().iter().map(|point| point.elevation as f32);
    let (lowest, highest) = (
        elevations().fold(f32::MAX, f32::min),
        elevations().fold(f32::MIN, f32::max),
    );
    let scale = (SKYLINE_PIXELS / (highest - lowest))
        .clamp(PIXELS_PER_DEGREE, MAX_STRETCH * PIXELS_PER_DEGREE);
    let bottom = (NAME_ROOM + (highest - lowest) * scale + FOREGROUND).ceil();
    let pixmap = Pixmap::new(
        (360.0 * PIXELS_PER_DEGREE) as u32,
        (bottom + COMPASS_ROOM) as u32,
    )?;
    let mut canvas = Canvas {
        pixmap,
        highest,
        scale,
    };
    canvas
        .pixmap
        .fill(Color::from_rgba8(SKY[0], SKY[1], SKY[2], u8::MAX));
    canvas.elevation_grid(bottom);
    canvas.ridges(profile, bottom);
    canvas.compass(bottom);
    canvas.names(peaks);
    canvas.write(caption, (4.0, bottom + COMPASS_ROOM - 6.0), 0.0);
    let colours = canvas
        .pixmap
        .pixels()
        .iter()
        .flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]);
    RgbImage::from_vec(
        canvas.pixmap.width(),
        canvas.pixmap.height(),
        colours.collect(),
    )
}
