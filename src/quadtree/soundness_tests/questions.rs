//! Checks object verdicts and picks against the same ray cast.

use glam::{DVec2, DVec3};

use super::{
    Counts, Culling, SelectionOptions, Verdict, World, all_ground, settle, world::direction,
};
use crate::geodesy::Ecef;

#[test]
fn nothing_that_a_ray_reaches_is_called_hidden() {
    let mut verdicts = Counts::default();
    for seed in 0..12 {
        let world = World::new(seed);
        let view = world.view;
        let random = &mut fastrand::Rng::with_seed(seed);
        let whole = all_ground(&world);
        let visibility = settle(&world, Culling::Terrain, |_| {}).1.visibility();
        let is_reached = |point: DVec3| {
            let is_in_viewport = view
                .pixel_of(point)
                .is_some_and(|pixel| pixel.clamp(DVec2::ZERO, view.size) == pixel);
            is_in_viewport
                && whole
                    .iter()
                    .all(|patch| patch.blocker(point - view.frame.eye).is_none())
        };
        for _ in 0..400 {
            let distance = 10_f64.powf(2.0 + 4.0 * random.f64());
            let centre = view.frame.eye
                + view.ray(view.size * (DVec2::new(random.f64(), random.f64()) * 1.2 - 0.1))
                    * distance;
            let size = distance * 0.05 * random.f64().powi(3);
            let axes = [(); 3].map(|()| direction(random) * size * random.f64());
            let corner = |random: &mut fastrand::Rng| {
                centre
                    + axes
                        .map(|axis| if random.bool() { axis } else { -axis })
                        .iter()
                        .sum::<DVec3>()
            };
            let questions = [
                (visibility.of_point(Ecef(centre)), vec![centre]),
                (
                    visibility.of_ball(Ecef(centre), size),
                    (0..4).map(|_| centre + direction(random) * size).collect(),
                ),
                (
                    visibility.of_box(Ecef(centre), axes),
                    (0..4).map(|_| corner(random)).collect(),
                ),
            ];
            for (verdict, points) in questions {
                verdicts.add(verdict);
                assert!(
                    verdict == Verdict::Drawn || !points.into_iter().any(is_reached),
                    "{verdict:?} in world {seed}"
                );
            }
        }
        assert_eq!(visibility.of_ball(Ecef(DVec3::NAN), 1.0), Verdict::Drawn);
    }
    assert!(
        Verdict::ALL
            .iter()
            .all(|verdict| verdicts.of(*verdict) > 500),
        "{verdicts:?}"
    );
}

#[test]
fn a_pick_is_the_first_triangle_on_its_ray() {
    let mut hits = 0;
    for seed in 0..12 {
        let world = World::new(seed);
        let view = world.view;
        let mut random = fastrand::Rng::with_seed(seed);
        let whole = all_ground(&world);
        let (tree, _) = settle(&world, Culling::None, |_| {});
        let ground = tree.as_drawn(Some(&view), SelectionOptions::new(Culling::None, 2.0));
        let is_blocked = |end: DVec3| whole.iter().any(|patch| patch.meets_ground(end));
        for _ in 0..100 {
            let ray = view.ray(view.size * DVec2::new(random.f64(), random.f64()));
            let distance = ground
                .pick(view.eye(), ray)
                .map(|point| point.0.distance(view.frame.eye));
            assert!(
                !is_blocked(ray * distance.unwrap_or(1e8) * (1.0 - 1e-5)),
                "world {seed}"
            );
            // A pick that fails this test has hit a skirt.
            hits += usize::from(
                distance.is_some_and(|distance| is_blocked(ray * distance * (1.0 + 1e-5))),
            );
            hits += usize::from(distance.is_none());
        }
    }
    assert!(hits > 1190, "{hits}");
}
