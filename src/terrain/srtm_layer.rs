//! Samples a set of SRTM cells.

use std::sync::Arc;

use glam::Vec4;

use super::{
    ground::Outlook,
    lattice::{Coverage, Lattice},
    resample::{Filter, resample},
};
use crate::{
    format::raster::hgt::Cell,
    geodesy::{Region, TileId, wrap_longitude},
    io::{Fault, Memo},
    source::Cells,
};

/// Above this level the embedded Earth is as fine as a tile can show, and a tile would need too many cells.
const FIRST_LEVEL: u8 = 6;
const MEMO_BYTES: usize = 256 << 20;

pub struct SrtmLayer {
    cells: Cells,
    decoded: Memo<usize, Arc<Cell>>,
}

impl SrtmLayer {
    pub fn new(cells: Cells) -> Self {
        Self {
            cells,
            decoded: Memo::new(MEMO_BYTES, |cell| cell.side * cell.side * 2),
        }
    }

    /// Round the cells near the first, since the middle of a scattered set may well be empty.
    pub fn region(&self) -> Option<Region> {
        let cells = || self.cells.files.iter().map(|(region, _)| *region);
        let first =
            cells().min_by(|a, b| b.north.total_cmp(&a.north).then(a.west.total_cmp(&b.west)))?;
        let is_near =
            |cell: &Region| first.union(cell).width().max(first.union(cell).height()) <= 20.0;
        cells()
            .filter(is_near)
            .reduce(|all, region| all.union(&region))
    }

    fn near(&self, region: Region) -> impl Iterator<Item = (usize, Coverage)> {
        let coverages = self
            .cells
            .files
            .iter()
            .map(|(cell, _)| Coverage::feathered(*cell));
        coverages
            .enumerate()
            .filter(move |(_, coverage)| coverage.reaches(&region))
    }

    pub fn outlook(&self, id: TileId, per_degree: f64, rows: usize) -> Outlook {
        match self.near(id.region()).next() {
            None => Outlook::Same,
            Some(_) if id.level < FIRST_LEVEL => Outlook::Unknown,
            Some(_) if (rows as f64) < per_degree * id.region().height() * 1.5 => Outlook::Finer,
            Some(_) => Outlook::Smoother,
        }
    }

    /// Heights in `x`, multiplied by the layer's share in `w`; and the samples a degree of the finest cell used.
    pub async fn sample(
        &self,
        id: TileId,
        lattice: &Lattice,
        filter: Filter,
    ) -> Result<(Vec<Vec4>, f64), Fault> {
        let (mut out, mut finest) = (vec![Vec4::ZERO; lattice.count()], 0.0_f64);
        let near: Vec<_> = self
            .near(lattice.extent())
            .filter(|_| id.level >= FIRST_LEVEL)
            .collect();
        for (index, coverage) in near {
            let load = async {
                let mut cell = self.cells.read(index).await?;
                cell.fill_voids();
                Ok(Arc::new(cell))
            };
            let cell = self.decoded.get(index, load).await?;
            let ((lattice, shares), last) = (coverage.gather(lattice), cell.side as i32 - 1);
            let Region { west, north, .. } = coverage.region;
            let columns = filter.taps(
                lattice
                    .lons
                    .iter()
                    .map(|lon| wrap_longitude(lon - west) * f64::from(last)),
            );
            let rows = filter.taps(
                lattice
                    .lats
                    .iter()
                    .map(|lat| (north - lat) * f64::from(last)),
            );
            let values = resample(&columns, &rows, |row, first, line: &mut [Vec4]| {
                for (column, out) in (first..).zip(line) {
                    let height =
                        cell.height(column.clamp(0, last) as usize, row.clamp(0, last) as usize);
                    *out = height.map_or(Vec4::ZERO, |height| Vec4::W.with_x(height));
                }
            });
            for (best, value) in out.iter_mut().zip(
                values
                    .into_iter()
                    .zip(shares)
                    .map(|(value, share)| value * share),
            ) {
                *best = if value.w > best.w { value } else { *best };
            }
            finest = finest.max(last.into());
        }
        Ok((out, finest))
    }
}
