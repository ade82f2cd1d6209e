//! Traces the patches of equal value in a grid as polygons that are valid by the OGC's rules.

use glam::IVec2;

/// Corners of cells, with x to the right and y down. A polygon's outer ring comes first, and then its holes.
pub type CellPolygon = Vec<Vec<IVec2>>;

const UNLABELLED: u32 = u32::MAX;
const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// Each cell's patch: the cells of its value that it reaches across sides.
struct Patches {
    size: IVec2,
    labels: Vec<u32>,
}

impl Patches {
    fn index(&self, cell: IVec2) -> Option<usize> {
        (cell.cmpge(IVec2::ZERO).all() && cell.cmplt(self.size).all())
            .then(|| (cell.y * self.size.x + cell.x) as usize)
    }

    fn label(&self, cell: IVec2) -> u32 {
        self.index(cell)
            .map_or(UNLABELLED, |index| self.labels[index])
    }

    fn fill(&mut self, seed: IVec2, label: u32, is_alike: impl Fn(IVec2) -> bool) {
        let mut waiting = std::collections::VecDeque::from([seed]);
        while let Some(cell) = waiting.pop_front() {
            if let Some(index) = self
                .index(cell)
                .filter(|index| self.labels[*index] == UNLABELLED && is_alike(cell))
            {
                self.labels[index] = label;
                waiting.extend(SIDES.map(|side| cell + side));
            }
        }
    }

    /// Follows a patch's edge from the top side of a cell, with the patch on the right. Each top side that it passes is
    /// marked in `traced`.
    fn ring(&self, first: IVec2, traced: &mut [bool]) -> Vec<IVec2> {
        let label = self.label(first);
        let mut corners = Vec::new();
        let mut cell = first;
        let mut heading = IVec2::X;
        loop {
            if let Some(index) = self.index(cell).filter(|_| heading == IVec2::X) {
                traced[index] = true;
            }
            let left = -heading.perp();
            let corner_ahead = cell + (heading + left + 1) / 2;
            // Where the patch touches itself at a corner, crossing over keeps the ring from touching itself.
            if self.label(cell + heading + left) == label {
                corners.push(corner_ahead);
                cell += heading + left;
                heading = left;
            } else if self.label(cell + heading) == label {
                cell += heading;
            } else {
                corners.push(corner_ahead);
                heading = -left;
            }
            if cell == first && heading == IVec2::X {
                return corners;
            }
        }
    }
}

/// The polygons of a grid, each with its value. Cells for which `value_at` gives `None` are in none.
pub fn polygons(size: IVec2, value_at: impl Fn(IVec2) -> Option<u8>) -> Vec<(u8, CellPolygon)> {
    let cells = || (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y)));
    let mut patches = Patches {
        size,
        labels: vec![UNLABELLED; size.element_product() as usize],
    };
    let mut polygons = Vec::new();
    for cell in cells() {
        if let Some(value) = value_at(cell).filter(|_| patches.label(cell) == UNLABELLED) {
            patches.fill(cell, polygons.len() as u32, |other| {
                value_at(other) == Some(value)
            });
            polygons.push((value, CellPolygon::new()));
        }
    }
    // Every ring passes along the top of some cell, and a patch's first such side is on its outer ring.
    let mut traced = vec![false; patches.labels.len()];
    for (index, cell) in cells().enumerate() {
        let label = patches.labels[index];
        if label != UNLABELLED && patches.label(cell - IVec2::Y) != label && !traced[index] {
            polygons[label as usize]
                .1
                .push(patches.ring(cell, &mut traced));
        }
    }
    polygons
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::geodesy::plane::ring_holds;

    #[test]
    fn each_cell_is_in_one_polygon_of_its_value_and_no_ring_touches_itself() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let size = IVec2::new(random.i32(1..12), random.i32(1..12));
            let kinds = random.u8(2..4);
            let values: Vec<_> = (0..size.element_product())
                .map(|_| random.u8(..kinds))
                .collect();
            let value_at = |cell: IVec2| {
                Some(values[(cell.y * size.x + cell.x) as usize]).filter(|value| *value > 0)
            };
            let traced = polygons(size, value_at);
            for ring in traced.iter().flat_map(|(_, rings)| rings) {
                assert_eq!(ring.iter().collect::<HashSet<_>>().len(), ring.len());
            }
            for index in 0..size.element_product() {
                let cell = IVec2::new(index % size.x, index / size.x);
                let holds = |ring: &Vec<IVec2>| {
                    ring_holds(
                        &ring
                            .iter()
                            .map(|corner| corner.as_dvec2())
                            .collect::<Vec<_>>(),
                        cell.as_dvec2() + 0.5,
                    )
                };
                let around = traced
                    .iter()
                    .filter(|(_, rings)| holds(&rings[0]) && !rings[1..].iter().any(holds));
                let found: Vec<_> = around.map(|(value, _)| *value).collect();
                assert_eq!(found, Vec::from_iter(value_at(cell)));
            }
        }
    }
}
