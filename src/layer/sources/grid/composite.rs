//! Composites the rasters of a mosaic under one region. Where they overlap the finer one wins, or on a tie, the one
//! whose name sorts later.

use glam::Vec4;

use super::{MosaicSource, PixelWindow, window::WHOLE};
use crate::{
    geodesy::{HeightRange, Region},
    io::LoadError,
    layer::{
        Role, SampleGrid,
        sampling::{edge_blend::is_ground, resample::Filter},
        source::{Certainty, HeightBounds, LoadedWindow, RasterWindow},
        sources::embedded::GEOID,
    },
};

/// Members whose resolutions differ by less than this ratio are equally fine. Those of one survey differ a little, as
/// the scale of their projection does.
const SAME_RESOLUTION: f64 = 1.02;

#[derive(Default)]
pub struct MosaicWindow {
    pub parts: Vec<SourceWindow>,
    /// Where members lie that were not read.
    pub unread: Vec<Region>,
    pub per_degree: f64,
    pub finest: f64,
    pub is_whole: bool,
    pub is_estimated: bool,
    /// Whether a member lies here, but had none of the blocks that were asked for.
    pub lacks_blocks: bool,
    pub error: Option<LoadError>,
}

/// The pixels of one member.
pub struct SourceWindow {
    window: PixelWindow,
    /// The member's own samples per degree, whichever level was read.
    member_per_degree: f64,
    /// The member's number, in order of name.
    pub member: usize,
    /// Whether its heights are ellipsoidal, in a layer whose others are above sea level.
    pub subtracts_geoid: bool,
}

/// The loaded parts of a mosaic, ranked for sampling.
struct Composite {
    /// Groups of equally fine parts. The winner comes first, among the groups and in each.
    groups: Vec<Vec<SourceWindow>>,
    loaded_window: MosaicWindow,
    role: Role,
}

impl SourceWindow {
    pub fn new(window: PixelWindow, member_per_degree: f64) -> Self {
        Self {
            window,
            member_per_degree,
            member: 0,
            subtracts_geoid: false,
        }
    }

    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let mut values = self.window.sample(sample_grid, filter);
        if self.subtracts_geoid {
            for (value, (lon, lat)) in values.iter_mut().zip(sample_grid.places()) {
                value.x -= GEOID.interpolate(lon, lat) * value.w;
            }
        }
        values
    }

    fn range(&self, region: &Region) -> HeightBounds {
        let mut range = self.window.range(region);
        if self.subtracts_geoid && !range.span.is_empty() {
            let geoid = GEOID.span(region, 0);
            range.span = HeightRange::new(range.span.low - geoid.high, range.span.high - geoid.low);
        }
        range
    }
}

impl MosaicWindow {
    pub fn unread(member: &dyn MosaicSource) -> Self {
        Self {
            unread: vec![member.region()],
            finest: member.per_degree(),
            ..Self::default()
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.parts.extend(other.parts);
        self.unread.extend(other.unread);
        self.per_degree = self.per_degree.max(other.per_degree);
        self.finest = self.finest.max(other.finest);
        self.is_whole |= other.is_whole;
        self.is_estimated |= other.is_estimated;
        self.error = self.error.take().or(other.error);
    }

    pub fn into_loaded(mut self, role: Role) -> LoadedWindow {
        let error = self.error.take();
        if self.parts.is_empty() && self.unread.is_empty() && !self.lacks_blocks {
            return LoadedWindow {
                error,
                ..LoadedWindow::default()
            };
        }
        let finest = self.finest;
        let composite = Composite {
            groups: ranked(std::mem::take(&mut self.parts)),
            loaded_window: self,
            role,
        };
        LoadedWindow {
            error,
            ..LoadedWindow::of(composite, finest)
        }
    }
}

fn ranked(mut parts: Vec<SourceWindow>) -> Vec<Vec<SourceWindow>> {
    parts.sort_by(|a, b| b.member_per_degree.total_cmp(&a.member_per_degree));
    let mut groups: Vec<Vec<SourceWindow>> = Vec::new();
    for part in parts {
        let is_as_fine = |group: &&mut Vec<SourceWindow>| {
            group[0].member_per_degree < part.member_per_degree * SAME_RESOLUTION
        };
        match groups.last_mut().filter(is_as_fine) {
            Some(group) => group.push(part),
            None => groups.push(vec![part]),
        }
    }
    for group in &mut groups {
        group.sort_by_key(|part| std::cmp::Reverse(part.member));
    }
    groups
}

/// Lays each list of values under those before it.
fn combined(
    lists: impl Iterator<Item = Vec<Vec4>>,
    lay_under: impl Fn(Vec4, Vec4) -> Vec4,
) -> Option<Vec<Vec4>> {
    lists.reduce(|mut above, beneath| {
        for (above, beneath) in above.iter_mut().zip(beneath) {
            *above = lay_under(*above, beneath);
        }
        above
    })
}

/// Combines two equally fine rasters. Along a seam their partial coverages add up. Where they overlap, one wins.
fn under_equal(above: Vec4, beneath: Vec4) -> Vec4 {
    if above.w > WHOLE {
        above
    } else if beneath.w > WHOLE {
        beneath
    } else {
        (above + beneath) / (above.w + beneath.w).max(1.0)
    }
}

/// Two heights are never blended, since the mean of two surveys is true to neither.
fn under_finer_height(above: Vec4, beneath: Vec4) -> Vec4 {
    let whole = [above, beneath].into_iter().find(|value| is_ground(*value));
    whole.unwrap_or(above + beneath)
}

fn under_finer_colour(above: Vec4, beneath: Vec4) -> Vec4 {
    let room = (1.0 - above.w).max(0.0);
    above + beneath * (room / beneath.w.max(f32::MIN_POSITIVE)).min(1.0)
}

impl Composite {
    fn parts(&self) -> impl Iterator<Item = &SourceWindow> {
        self.groups.iter().flatten()
    }
}

impl RasterWindow for Composite {
    fn per_degree(&self) -> f64 {
        self.loaded_window.per_degree
    }

    fn is_whole(&self) -> bool {
        self.loaded_window.is_whole
    }

    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let of_group = |group: &Vec<SourceWindow>| {
            let of_parts = group.iter().map(|part| part.sample(sample_grid, filter));
            combined(of_parts, under_equal)
        };
        let under_finer = match self.role {
            Role::Terrain => under_finer_height,
            Role::Imagery | Role::Overlay | Role::Model => under_finer_colour,
        };
        combined(self.groups.iter().filter_map(of_group), under_finer)
            .unwrap_or_else(|| vec![Vec4::ZERO; sample_grid.count()])
    }

    fn range(&self, region: &Region) -> HeightBounds {
        if self
            .loaded_window
            .unread
            .iter()
            .any(|unread| unread.overlaps(region))
        {
            return HeightBounds::ANYTHING;
        }
        let ranges: Vec<_> = self.parts().map(|part| part.range(region)).collect();
        HeightBounds {
            span: HeightRange::around(ranges.iter().map(|range| range.span)),
            is_whole: ranges.iter().any(|range| range.is_whole),
        }
    }

    /// Where one member gives way to another, the ground can step by its whole range.
    fn max_overshoot(&self, spacing: f64, range: HeightRange) -> f32 {
        let first = self.parts().next().map(|part| part.member);
        let is_one_member = self.parts().all(|part| Some(part.member) == first);
        let share = if is_one_member { spacing as f32 } else { 1.0 };
        share * (range.high - range.low)
    }

    fn certainty(&self) -> Certainty {
        if self.loaded_window.is_estimated {
            Certainty::Estimated
        } else {
            Certainty::Known
        }
    }
}
