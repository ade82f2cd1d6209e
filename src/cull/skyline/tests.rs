use std::sync::Arc;

use glam::DVec3;

use super::{bins::SkylineBins, frame::BINS, line_raster::Vertex, *};
use crate::{
    cull::{ByFit, Fit, View},
    geodesy::Ecef,
};

const RADIUS: f64 = 6e6;

fn line(depth: f32, points: &[(f32, f32)]) -> Vec<Vertex> {
    let vertex = |&(bearing, slope): &(f32, f32)| Vertex {
        bearing,
        depth,
        slope_arriving: slope,
        slope_leaving: slope,
    };
    points.iter().map(vertex).collect()
}

fn raised(lines: &[Vec<Vertex>]) -> Vec<Option<f32>> {
    let mut skyline_bins = SkylineBins::default();
    lines.iter().for_each(|line| skyline_bins.raise(line));
    skyline_bins
        .iter()
        .map(|(slope, depth)| (depth > 0.0).then_some(slope))
        .collect()
}

#[test]
fn a_line_raises_the_bins_that_it_crosses_to_its_lowest_in_each() {
    let slopes = raised(&[line(
        1.0,
        &[(0.5, 0.5), (4.0, 4.0), (4.5, 1.0), (5.0, 4.0), (7.5, -1.0)],
    )]);
    assert_eq!(
        slopes[..8],
        [
            None,
            Some(1.0),
            Some(2.0),
            Some(3.0),
            Some(1.0),
            Some(2.0),
            Some(0.0),
            None
        ]
    );
}

#[test]
fn a_line_that_doubles_back_or_leaves_the_bins_raises_no_more_than_it_should() {
    let slopes = raised(&[line(
        1.0,
        &[
            (-90.0, 5.0),
            (2.5, 5.0),
            (1.0, 2.0),
            (2.5, 5.0),
            (9000.0, 5.0),
        ],
    )]);
    assert_eq!(
        (&slopes[..4], slopes[BINS - 1]),
        (&[Some(5.0), Some(2.0), Some(4.0), Some(5.0)][..], Some(5.0))
    );
}

/// A line's steepest slope at a bearing, if it reaches that bearing.
fn highest_at(line: &[Vertex], bearing: f32) -> Option<f32> {
    let on_piece = |ends: &[Vertex]| {
        let share = (bearing - ends[0].bearing) / (ends[1].bearing - ends[0].bearing);
        let rise = ends[1].slope_arriving - ends[0].slope_leaving;
        (0.0..=1.0)
            .contains(&share)
            .then_some(ends[0].slope_leaving + rise * share)
    };
    line.windows(2).filter_map(on_piece).reduce(f32::max)
}

#[test]
fn no_zigzag_line_raises_a_bin_over_itself_whatever_was_raised_before() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut skyline_bins = SkylineBins::default();
    let mut checked = 0;
    // Each line lies over all the earlier ones, whose traces must not show through.
    for floor in (0..300).map(|round| round as f32) {
        let stride = [0.7, 4.0, 60.0][random.usize(..3)];
        let mut bearing = random.f32() * 560.0 - 60.0;
        let mut line = Vec::new();
        for _ in 0..17 {
            bearing += (random.f32() - 0.3) * stride;
            line.push(Vertex {
                bearing,
                depth: 1.0,
                slope_arriving: floor + random.f32(),
                slope_leaving: floor + random.f32(),
            });
        }
        let before: Vec<_> = skyline_bins.iter().collect();
        skyline_bins.raise(&line);
        for (bin, (slope, _)) in skyline_bins.iter().enumerate() {
            if slope == before[bin].0 || slope < floor {
                continue;
            }
            for tenth in 0..10 {
                let highest = highest_at(&line, bin as f32 + 0.05 + tenth as f32 / 10.0);
                assert!(
                    highest.is_some_and(|highest| slope <= highest + 1e-3),
                    "{floor}, {bin}"
                );
            }
            checked += 1;
        }
    }
    assert!(checked > 10_000, "{checked}");
}

#[test]
fn two_lines_close_the_bin_where_they_meet_but_not_a_slot_between_them() {
    let left = line(1.0, &[(0.0, 3.0), (2.5, 3.0)]);
    let seam = |depth, start| raised(&[left.clone(), line(depth, &[(start, 2.0), (5.0, 2.0)])])[2];
    assert_eq!([seam(1.0, 2.5), seam(2.0, 2.2)], [Some(2.0); 2]);
    assert_eq!([seam(1.0, 2.6), seam(2.0, 2.5)], [None; 2]);
}

/// Metres to the right of the eye and ahead of it.
fn direction(right: f64, ahead: f64) -> DVec3 {
    DVec3::new(right, ahead, RADIUS).normalize()
}

/// A level square with a crest along its middle.
fn plateau(right: f64, ahead: f64, side: f64, height: f64) -> Arc<Footprint> {
    let lift = (height / RADIUS) as f32;
    let at = |east: f64, south: f64| {
        direction(right + side * (east - 0.5), ahead - side * (south - 0.5))
    };
    let point = |step| CrestPoint {
        direction: at(f64::from(step) / 4.0, 0.5),
        across: 0.5,
        lift_arriving: lift,
        lift_leaving: lift,
    };
    let crest = Crests::new(at(0.5, 0.5), &[0, 1, 2, 3, 4].map(point), 5);
    let tops = ByFit::from_fn(|_| MaxHeightPyramid::new(&[lift; 64], 1e-7));
    let corners = [at(0.0, 0.0), at(1.0, 0.0), at(0.0, 1.0), at(1.0, 1.0)];
    Arc::new(Footprint::new(at(0.5, 0.5), corners, tops).with_crests(crest, Crests::default()))
}

fn skyline_of(occluders: &[Arc<Footprint>]) -> Skyline {
    let mut skyline = Skyline::default();
    let view = View::new(
        Ecef(DVec3::Z * (RADIUS + 10.0)),
        DVec3::Y,
        DVec3::Z,
        60.0,
        [1600, 900],
    );
    skyline.reset(&view, DVec3::splat(RADIUS));
    assert!(
        occluders
            .iter()
            .all(|tile| !skyline.test_tile(tile, Fit::Exact, true))
    );
    skyline
}

#[test]
fn a_wall_of_two_tiles_hides_only_what_is_wholly_behind_and_under_it() {
    let mut skyline = skyline_of(&[
        plateau(-413.0, 2000.0, 1000.0, 210.0),
        plateau(587.0, 2000.0, 1000.0, 210.0),
    ]);
    let mut hides = |right, ahead, height| {
        skyline.test_tile(&plateau(right, ahead, 1000.0, height), Fit::Exact, false)
    };
    assert!(
        hides(400.0, 10_000.0, 940.0),
        "across the seam, and just under"
    );
    assert!(!hides(400.0, 10_000.0, 980.0), "just over");
    assert!(!hides(5000.0, 10_000.0, 100.0), "past its end");
    assert!(!hides(0.0, 1000.0, 20.0), "in front");
}

#[test]
fn a_wall_that_fills_the_image_hides_what_shows_only_above_it() {
    // The top of the viewport is at a slope of 0.325: 660 m at the wall.
    let hides_tower = |wall| {
        let mut skyline = skyline_of(&[plateau(0.0, 2000.0, 1000.0, wall)]);
        skyline.test_tile(&plateau(0.0, 10_000.0, 1000.0, 8000.0), Fit::Exact, false)
    };
    assert_eq!([650.0, 670.0].map(hides_tower), [false, true]);
}

#[test]
fn of_two_lines_over_the_image_the_nearer_is_kept_in_either_order() {
    let near = line(1.0, &[(0.5, 0.4), (9.5, 0.4)]);
    let far_and_steeper = line(2.0, &[(0.5, 0.9), (9.5, 0.9)]);
    for lines in [[&near, &far_and_steeper], [&far_and_steeper, &near]] {
        let mut skyline_bins = SkylineBins::default();
        skyline_bins.reset(&skyline_of(&[]).frame);
        lines.into_iter().for_each(|line| skyline_bins.raise(line));
        assert_eq!(skyline_bins.first_gap(1..9, 5.0, 1.5), None);
        assert_eq!(skyline_bins.first_gap(1..9, 5.0, 0.5), Some(1));
    }
}

#[test]
fn the_finished_skyline_remembers_a_near_ridge_under_a_far_one() {
    let finished_skyline = FinishedSkyline::new(&skyline_of(&[
        plateau(0.0, 2000.0, 1000.0, 110.0),
        plateau(0.0, 20_000.0, 8000.0, 4000.0),
    ]));
    let hides = |ahead, height, radius| {
        finished_skyline.hides(Ecef(direction(0.0, ahead) * (RADIUS + height)), radius)
    };
    assert!(hides(8000.0, 300.0, 50.0) && hides(40_000.0, 5000.0, 0.0));
    assert!(
        !hides(8000.0, 300.0, 150.0) && !hides(8000.0, 500.0, 0.0) && !hides(1000.0, 20.0, 0.0)
    );
}
