use std::sync::Arc;

use glam::Vec2;

use super::{placer::LabelVerdict, *};
use crate::{
    analysis::{SightOptions, Station, Survey},
    cull::{View, Visibility},
    geodesy::{Ellipsoid, Pose},
    layer::Stack,
    quadtree::Culling,
    stream::{Streamer, TilesetOptions},
};

struct Scene {
    streamer: Streamer,
    view: View,
    visibility: Visibility,
}

impl Scene {
    fn new(pose: Pose, culling: Culling) -> Self {
        let mut streamer = Streamer::new(
            Arc::new(Stack::embedded(Arc::default())),
            TilesetOptions {
                culling,
                ..TilesetOptions::default()
            },
        );
        let view = View::from_pose(&Ellipsoid::WGS84, &pose, 60.0, [1280, 720]);
        streamer.settle(&view, |_, _| {});
        Self {
            visibility: streamer.selection().visibility(),
            streamer,
            view,
        }
    }

    fn viewpoint(&self, view: View, revision: u64) -> Viewpoint<'_> {
        Viewpoint::new(
            view,
            &self.visibility,
            self.streamer
                .tree()
                .as_drawn(Some(&self.view), self.streamer.rules()),
            revision,
        )
    }

    fn placed(&self, set: Arc<MarkerSet>) -> Placer {
        let mut placer = Placer::default();
        placer.use_sets(&[set]);
        placer.settle(&self.viewpoint(self.view, 0), true);
        assert!(!placer.is_pending());
        placer
    }
}

fn scattered(count: u32, west: f64, south: f64, degrees: f64) -> Arc<MarkerSet> {
    let mut random = fastrand::Rng::with_seed(7);
    let marker = |feature| Marker {
        name: format!("Site {feature}").into(),
        lon: west + degrees * random.f64(),
        lat: south + degrees * random.f64(),
        elevation: Elevation::OverGround(20.0),
        kind: Kind::Feature {
            colour: [0; 3],
            feature,
        },
        reach: 1e12,
    };
    Arc::new(MarkerSet::new((0..count).map(marker).collect()))
}

fn assert_apart(labels: &[Label]) {
    for (index, a) in labels.iter().map(|label| label.slot).enumerate() {
        for b in labels[..index].iter().map(|label| label.slot) {
            assert!(
                !(a.corner.cmplt(b.corner + b.size).all()
                    && b.corner.cmplt(a.corner + a.size).all()),
                "{a:?} {b:?}"
            );
        }
    }
}

#[test]
fn from_orbit_the_largest_cities_are_named_and_the_far_side_is_hidden() {
    let scene = Scene::new(Pose::at(20.0, 40.0, 5e6, 0.0, -90.0), Culling::Terrain);
    let placer = scene.placed(BUILT_IN.clone());
    assert_apart(placer.labels());
    let listed = placer.list(&scene.viewpoint(scene.view, 0));
    let verdict = |name: &str| {
        listed
            .iter()
            .find(|label| label.name == name)
            .map(|label| label.verdict)
    };
    assert_eq!(
        ["Istanbul", "Shanghai", "Innsbruck"].map(verdict),
        [Some(LabelVerdict::Drawn), Some(LabelVerdict::Horizon), None]
    );
}

#[test]
fn in_every_mode_a_label_is_hidden_when_a_sight_line_is() {
    let survey = Survey::of(Arc::new(Stack::embedded(Arc::default())));
    let pose = Pose::at(11.39, 47.22, 2300.0, 0.0, -5.0);
    let eye = Station::new(11.39, 47.22, 2300.0 - survey.height(11.39, 47.22).unwrap());
    let set = scattered(150, 11.28, 47.25, 0.22);
    let is_visible = |label: &ListedLabel, metres| {
        let to = Station::new(label.lon, label.lat, metres);
        survey
            .sight(
                eye,
                to,
                SightOptions {
                    refraction: 0.0,
                    memory: usize::MAX,
                },
            )
            .unwrap()
            .is_visible()
    };
    let lists = [Culling::Terrain, Culling::Frustum].map(|culling| {
        let scene = Scene::new(pose, culling);
        scene
            .placed(set.clone())
            .list(&scene.viewpoint(scene.view, 0))
    });
    let mut counts = [0; 2];
    for (label, unculled) in lists[0].iter().zip(&lists[1]) {
        assert_eq!(
            label.verdict == LabelVerdict::Terrain,
            unculled.verdict == LabelVerdict::Terrain
        );
        // The drawn ground is coarser than the data, so only the clear cases must agree.
        match label.verdict {
            LabelVerdict::Terrain => assert!(!is_visible(label, 2.0), "{}", label.name),
            LabelVerdict::Drawn => assert!(is_visible(label, 90.0), "{}", label.name),
            _ => continue,
        }
        counts[usize::from(label.verdict == LabelVerdict::Drawn)] += 1;
    }
    assert!(counts.iter().all(|count| *count > 15), "{counts:?}");
}

#[test]
fn under_a_moving_camera_labels_fade_and_never_overlap_or_flicker() {
    let mut scene = Scene::new(Pose::at(10.0, 48.0, 1.5e6, 0.0, -90.0), Culling::Frustum);
    scene.visibility = Visibility::default();
    let mut placer = scene.placed(scattered(20_000, 0.0, 38.0, 20.0));
    let mut arrivals = std::collections::HashMap::new();
    for frame in 1..120 {
        let before = placer.labels().to_vec();
        let view = scene.view.moved_to(&Pose::at(
            10.0 + 0.01 * frame as f64,
            48.0,
            1.5e6,
            0.0,
            -90.0,
        ));
        placer.place(&scene.viewpoint(view, frame), true, 1.0 / 60.0);
        assert_apart(placer.labels());
        assert!(placer.labels().len() > 30);
        for label in placer.labels() {
            let earlier = before.iter().find(|earlier| earlier.id == label.id);
            assert!(label.opacity - earlier.map_or(0.0, |earlier| earlier.opacity) < 0.07);
            *arrivals.entry(label.id).or_insert(0) += usize::from(earlier.is_none());
        }
    }
    assert!(arrivals.values().all(|count| *count <= 1));
    assert_eq!(placer.feature_counts().total(), 20_000);
    assert!(
        placer
            .dots()
            .all(|(_, pixel)| pixel.cmpge(Vec2::ZERO).all())
            && placer.dots().count() > 500
    );
}
