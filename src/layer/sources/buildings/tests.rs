use glam::{DVec2, DVec3};

use super::{
    extrusion::{Site, extrude},
    parts::drop_covered_outlines,
};
use crate::{
    format::{
        footprint::{Footprint, Tags},
        model::Model,
    },
    geodesy::{Ecef, Ellipsoid, plane::Extent},
};

/// About 11 m.
const UNIT: f64 = 1e-4;

fn rectangle([west, south, east, north]: [f64; 4]) -> Vec<DVec2> {
    let corners = [(west, south), (east, south), (east, north), (west, north)];
    corners.map(|corner| DVec2::from(corner) * UNIT).into()
}

fn footprint(rings: Vec<Vec<DVec2>>, tags: &[(&str, &str)]) -> Footprint {
    let tags = tags
        .iter()
        .map(|(name, value)| (name.to_string(), value.to_string()));
    Footprint::new(vec![rings], Tags(tags.collect())).unwrap()
}

/// Each triangle's area along its normal. At 0,0 the axes are up, east and north.
fn faces(model: &Model) -> Vec<DVec3> {
    let positions: Vec<_> = model.positions().collect();
    let triangles = model.primitives[0]
        .geometry
        .indices
        .as_chunks::<3>()
        .0
        .iter();
    let face = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a) / 2.0;
    triangles
        .map(|triangle| face(triangle.map(|index| positions[index as usize])))
        .collect()
}

fn heights(model: &Model) -> Vec<f64> {
    model
        .positions()
        .map(|position| Ellipsoid::WGS84.to_geodetic(Ecef(position)).height)
        .collect()
}

#[test]
fn a_building_on_a_slope_has_a_level_roof_and_does_not_float() {
    let house = footprint(vec![rectangle([0.0, 0.0, 2.0, 1.0])], &[("height", "10 m")]);
    let model = extrude(
        &[house],
        &Site {
            ground: &[100.0, 106.0, 106.0, 100.0],
            clip: None,
        },
    );
    let (tops, bottoms): (Vec<f64>, Vec<f64>) = heights(&model)
        .into_iter()
        .partition(|height| *height > 107.0);
    assert!(
        tops.iter().all(|top| (top - 113.0).abs() < 0.01),
        "{tops:?}"
    );
    assert!(
        bottoms.len() >= 4 && bottoms.iter().all(|bottom| *bottom < 100.0),
        "{bottoms:?}"
    );
}

#[test]
fn a_cut_has_no_wall_and_a_courtyard_no_roof() {
    let mut outer = rectangle([-3.0, 0.0, 3.0, 4.0]);
    outer.reverse();
    let block = footprint(
        vec![outer, rectangle([-1.0, 1.0, 1.0, 3.0])],
        &[("height", "12")],
    );
    let clip = Some(Extent {
        min: DVec2::new(0.0, -1.0),
        max: DVec2::ONE,
    });
    let faces = faces(&extrude(
        &[block],
        &Site {
            ground: &[0.0; 8],
            clip,
        },
    ));
    let facing = |axis: DVec3| {
        faces
            .iter()
            .map(|face| face.dot(axis).max(0.0))
            .sum::<f64>()
    };
    let (across, along) = (11.132, 11.057);
    assert!((facing(DVec3::X) - 10.0 * across * along).abs() < 1.0);
    assert!((facing(DVec3::Y) - 4.0 * along * 20.0).abs() < 1.0);
    // Only the courtyard's far wall faces the cut.
    assert!((facing(-DVec3::Y) - 2.0 * along * 20.0).abs() < 1.0);
}

#[test]
fn parts_replace_an_outline_only_if_they_cover_it() {
    let part = |bounds| footprint(vec![rectangle(bounds)], &[("building:part", "yes")]);
    let outline = || footprint(vec![rectangle([0.0, 0.0, 4.0, 2.0])], &[("height", "60")]);
    let mut covered = vec![
        outline(),
        part([0.0, 0.0, 1.0, 2.0]),
        part([1.0, 0.0, 4.0, 2.0]),
    ];
    drop_covered_outlines(&mut covered);
    assert!(covered.len() == 2 && covered.iter().all(|footprint| footprint.is_part));
    let mut with_tower = vec![outline(), part([0.0, 0.0, 1.0, 2.0])];
    drop_covered_outlines(&mut with_tower);
    assert_eq!(with_tower.len(), 2);
}
