//! Copies the pixels under a region out of a pyramid's tiles, filling what one level lacks from the levels above.

use std::{collections::HashMap, f64::consts::PI, sync::Arc};

use glam::{DAffine2, DVec2, IVec2, Vec4};

use super::tiles::ImageTile;
use crate::{
    geodesy::{Ellipsoid, Projection, Region, TileId, Tiling},
    layer::{
        Role,
        sampling::resample::Filter,
        sources::{
            grid::{PixelTransform, PixelWindow, Rect, accumulate, read_across},
            tileset::discover::coverage::Coverage,
        },
    },
};

/// One level of a pyramid, as a single grid of pixels.
#[derive(Clone, Copy)]
pub struct LevelGrid {
    pub tiling: Tiling,
    pub level: u8,
    /// Pixels along a tile's side.
    pub side: i32,
}

/// The tiles that were found at one level.
pub struct LevelTiles {
    pub level: u8,
    pub tiles: HashMap<TileId, Arc<ImageTile>>,
}

impl LevelGrid {
    fn tiles(self) -> IVec2 {
        IVec2::new(
            self.tiling.columns(self.level) as i32,
            self.tiling.rows(self.level) as i32,
        )
    }

    fn frame(self) -> PixelTransform {
        let (projection, half_size) = match self.tiling {
            Tiling::Geographic => (Projection::Geographic, DVec2::new(180.0, -90.0)),
            Tiling::Mercator => (
                Projection::WebMercator,
                DVec2::new(PI, -PI) * Ellipsoid::WGS84.radii().x,
            ),
        };
        let half_pixels = self.tiles().as_dvec2() * f64::from(self.side) / 2.0;
        let to_pixel =
            DAffine2::from_scale_angle_translation(half_pixels / half_size, 0.0, half_pixels);
        PixelTransform {
            projection,
            to_pixel,
            turn: 0.0,
            domain: None,
        }
    }

    /// The pixels of a window over a region, in a grid `step` times coarser. Columns run on round the globe. Rows stop
    /// with the Mercator map, but run on past a pole.
    fn pixels_for(self, region: &Region, step: i32) -> Rect {
        let mut rect = self.frame().reduced(step).pixels_for(region);
        if self.tiling == Tiling::Mercator {
            rect.start.y = rect.start.y.max(0);
            rect.end.y = rect.end.y.min(self.tiles().y * self.side / step);
        }
        rect
    }

    fn tile_at(self, tile: IVec2) -> TileId {
        let tiles = self.tiles();
        TileId::new(
            self.level,
            tile.x.rem_euclid(tiles.x) as u32,
            tile.y.clamp(0, tiles.y - 1) as u32,
        )
    }

    /// The tiles that a window over a region reads.
    pub fn tiles_for(self, region: &Region) -> Vec<TileId> {
        let blocks = self.pixels_for(region, 1).blocks(IVec2::splat(self.side));
        let mut ids: Vec<_> = blocks.cells().map(|tile| self.tile_at(tile)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    fn window(self, found: &LevelTiles, region: &Region, step: i32, role: Role) -> PixelWindow {
        let read_tile = |tile: IVec2, first: IVec2, out: &mut [Vec4]| match found
            .tiles
            .get(&self.tile_at(tile))
        {
            Some(tile) => tile.read(self.side, first, out, role),
            None => out.fill(Vec4::ZERO),
        };
        let last_row = self.tiles().y * self.side - 1;
        let read = |first: IVec2, out: &mut [Vec4]| {
            read_across(
                IVec2::splat(self.side),
                first.with_y(first.y.clamp(0, last_row)),
                out,
                read_tile,
            );
        };
        PixelWindow::gather(
            self.frame().reduced(step),
            self.pixels_for(region, step),
            step,
            role,
            read,
        )
    }
}

/// `levels` run from fine to coarse. The window is of the first, in a grid `step` times coarser than `grid`.
pub fn assemble(
    levels: &[LevelTiles],
    grid: LevelGrid,
    step: i32,
    region: &Region,
    role: Role,
) -> PixelWindow {
    let finest = &levels[0];
    let mut window = grid.window(finest, region, step, role);
    for coarser in &levels[1..] {
        let shrink = 1 << (grid.level - coarser.level);
        let coarse_step = (step / shrink).max(1);
        let coarse = LevelGrid {
            level: coarser.level,
            ..grid
        }
        .window(coarser, region, coarse_step, role);
        let scale = f64::from(step) / f64::from(shrink) / f64::from(coarse_step);
        // Fill a void in heights from the parent only. Filling from further up would hide the layers beneath every
        // real hole.
        let fills_holes = role == Role::Terrain && coarser.level + 1 == grid.level;
        let is_fillable = |pixel: IVec2| {
            let tile = finest
                .tiles
                .get(&grid.tile_at((pixel * step).div_euclid(IVec2::splat(grid.side))));
            fills_holes || tile.is_none_or(|tile| tile.is_generated)
        };
        for (pixel, value) in window.rect.cells().zip(&mut window.pixels) {
            if value.w < 1.0 && is_fillable(pixel) {
                let beneath = filling(&coarse, (pixel.as_dvec2() + 0.5) * scale, role);
                accumulate(value, beneath, 1.0 - value.w, role);
            }
        }
    }
    window
}

/// A coarser level's value for a hole. It takes the coverage of its own pixel, so the window's edge does not fade it.
fn filling(coarse: &PixelWindow, at: DVec2, role: Role) -> Vec4 {
    let own = coarse.get(at.floor().as_ivec2());
    if own.w <= 0.0 {
        return Vec4::ZERO;
    }
    let smooth = coarse.filtered(at - 0.5, Filter::Linear);
    match role {
        Role::Imagery | Role::Overlay => smooth / smooth.w * own.w,
        Role::Terrain => {
            let metres = smooth.x / smooth.w;
            Vec4::new(metres * own.w, own.y.min(metres), own.z.max(metres), own.w)
        }
    }
}

/// Clears the pixels that are wholly outside a footprint. `around` must hold the window.
pub fn clip(window: &mut PixelWindow, data_coverage: &Coverage, around: &Region) {
    let mut is_kept = vec![false; window.pixels.len()];
    for part in data_coverage.parts_of(around) {
        // The map's last row stands for what is past the pole.
        let past = |lat: f64| if lat.abs() == 90.0 { lat * 2.0 } else { lat };
        let part = Region {
            south: past(part.south),
            north: past(part.north),
            ..part
        };
        for line in window.lines(window.frame().pixels_under(&part, -1e-6)) {
            is_kept[line].fill(true);
        }
    }
    for (pixel, is_kept) in window.pixels.iter_mut().zip(is_kept) {
        if !is_kept {
            *pixel = Vec4::ZERO;
        }
    }
}
