//! Works out what a folder without a manifest holds, from its file names.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    format::{
        manifest::{
            Manifest,
            availability::{Availability, TileRange},
            template::Template,
        },
        raster::hgt,
    },
    geodesy::{MAX_LEVEL, Region, TileId, Tiling},
};

fn names(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
}

/// The entries named by a number, in order, each with what follows the number.
fn numbered(folder: &Path) -> Vec<(u32, String)> {
    let split = |name: String| {
        let (number, rest) = name.split_at(name.find('.').unwrap_or(name.len()));
        let is_side_file = [".xml", ".kml", ".wld"]
            .iter()
            .any(|ending| rest.ends_with(ending));
        Some((
            number.parse().ok().filter(|_| !is_side_file)?,
            rest.to_owned(),
        ))
    };
    let mut found: Vec<_> = names(folder).filter_map(split).collect();
    found.sort_unstable();
    found
}

pub fn srtm_cells(folder: &Path) -> Vec<(Region, PathBuf)> {
    let is_cell = |name: &String| {
        [".hgt", ".hgt.gz", ".zip"]
            .iter()
            .any(|ending| name.to_ascii_lowercase().ends_with(ending))
    };
    names(folder)
        .filter(is_cell)
        .filter_map(|name| Some((hgt::region_from_name(&name)?, folder.join(name))))
        .collect()
}

/// The tiles of one level's folder as they are numbered there, and the ending of their names.
fn extent(level: &Path) -> Option<(TileRange, String)> {
    let columns = numbered(level);
    let (start_x, end_x) = (columns.first()?.0, columns.last()?.0);
    let sampled = columns.iter().step_by(columns.len().div_ceil(32));
    let rows: Vec<_> = sampled
        .flat_map(|(column, _)| numbered(&level.join(column.to_string())))
        .collect();
    let ((start_y, ending), end_y) = (rows.iter().min()?.clone(), rows.iter().max()?.0);
    // Rows are known for certain only if every column was listed.
    let doubt = if columns.len() > 32 {
        (end_y - start_y) / 4
    } else {
        0
    };
    Some((
        TileRange {
            start_x,
            end_x,
            start_y: start_y.saturating_sub(doubt),
            end_y: end_y.saturating_add(doubt),
        },
        ending,
    ))
}

/// Describes a `z/x/y` tree, and names a tile of it. Pictures count rows from the north, `.terrain` from the south.
pub fn tile_tree(folder: &Path, rows_from_south: Option<bool>) -> Option<(Manifest, TileId)> {
    let levels = numbered(folder)
        .into_iter()
        .filter(|(level, rest)| *level <= MAX_LEVEL.into() && rest.is_empty());
    let extents = levels
        .filter_map(|(level, _)| Some((level as u8, extent(&folder.join(level.to_string()))?)));
    let extents: Vec<_> = extents.collect();
    let ((min_level, (top, ending)), (max_level, _)) = (extents.first()?, extents.last()?);
    let is_terrain = ending.starts_with(".terrain");
    let is_wide = extents
        .iter()
        .any(|(level, (range, _))| range.end_x >= Tiling::Mercator.columns(*level));
    let tiling = if is_terrain || is_wide {
        Tiling::Geographic
    } else {
        Tiling::Mercator
    };
    let from_south = rows_from_south.unwrap_or(is_terrain);

    let (level, (range, _)) = extents
        .iter()
        .rfind(|(level, _)| *level <= 12.max(*min_level))?;
    let mut bounds = Availability::of(*level, *range).envelope(tiling, *level)?;
    if !from_south {
        (bounds.south, bounds.north) = (-bounds.north, -bounds.south);
    }
    let first_row = numbered(&folder.join(format!("{min_level}/{}", top.start_x)))
        .first()?
        .0;
    let sample = TileId::new(
        *min_level,
        top.start_x,
        first_row.min(tiling.rows(*min_level) - 1),
    );
    let manifest = Manifest {
        template: Template::parse(&format!("{{z}}/{{x}}/{{y}}{ending}"), from_south).ok(),
        tiling: Some(tiling),
        min_level: *min_level,
        max_level: Some(*max_level),
        bounds: Some(bounds),
        ..Manifest::UNKNOWN
    };
    Some((manifest, if from_south { sample.flipped() } else { sample }))
}
