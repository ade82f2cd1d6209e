//! Tests of the public [`TileSelector`](super::TileSelector).

use super::{Culling, InsertError, TileSelector};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose, TileId},
};

fn view() -> View {
    View::from_pose(
        &Ellipsoid::WGS84,
        &Pose::at(-60.0, -3.0, 11_000.0, 90.0, -8.0),
        60.0,
        [640, 360],
    )
}

#[test]
fn the_selector_refuses_what_it_cannot_use_and_forgets_on_request() {
    let mut selector = TileSelector::new(Ellipsoid::new(3e6, 2e6, 1e6), 0.0..=10.0);
    let root = TileId::default();
    assert_eq!(
        selector.insert(root, vec![0.0; 5], None),
        Err(InsertError::NotAGrid)
    );
    assert_eq!(
        selector.insert(root, vec![f32::NAN; 4], None),
        Err(InsertError::NotFinite)
    );
    for id in [root.child(0), TileId::new(0, 2, 0), TileId::new(200, 0, 0)] {
        assert_eq!(
            selector.insert(id, vec![0.0; 4], None),
            Err(InsertError::NoParent)
        );
    }
    let wants_root = |selector: &mut TileSelector| {
        selector
            .select(&view(), Culling::None, 2.0)
            .wanted()
            .any(|id| id == root)
    };
    selector.insert(root, vec![0.0; 81], Some(10.0)).unwrap();
    assert!(!wants_root(&mut selector));
    selector.remove(root);
    assert!(wants_root(&mut selector));
}

fn selector_with_a_spike() -> TileSelector {
    let mut selector = TileSelector::new(Ellipsoid::WGS84, 0.0..=9000.0);
    selector
        .insert(TileId::default(), vec![0.0; 81], Some(10.0))
        .unwrap();
    selector
        .insert(TileId::new(1, 1, 1), vec![5000.0; 81], Some(10.0))
        .unwrap();
    selector
}

#[test]
fn a_replaced_tile_keeps_the_padding_that_its_descendants_widened() {
    let mut selector = selector_with_a_spike();
    selector
        .insert(TileId::default(), vec![0.0; 81], Some(10.0))
        .unwrap();
    assert_eq!(selector.tree.roots.nodes[0].error_bound.above, 5000.0);
    assert_eq!(selector.tree.loaded(), 2);
}

#[test]
fn a_tile_inserted_again_as_final_loses_its_children() {
    let mut selector = selector_with_a_spike();
    selector
        .insert(TileId::default(), vec![0.0; 81], None)
        .unwrap();
    let stops = selector.select(&view(), Culling::None, 2.0).stops();
    assert!(stops.iter().all(|stop| stop.id.level == 0));
    assert_eq!(
        selector.insert(TileId::new(1, 1, 1), vec![0.0; 4], None),
        Err(InsertError::NoParent)
    );
}
