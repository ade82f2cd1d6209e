//! What it costs a frame to place and horizon-cull 10,000 entities.
#![allow(missing_docs, reason = "criterion's macros make public items")]

#[path = "../tests/support/headless.rs"]
mod headless;

use criterion::{Criterion, criterion_group, criterion_main};
use horizon_globe::{GeoPosition, Geodetic, Globe, GlobePlugin, HorizonCulled, Verdict};

fn satellites(criterion: &mut Criterion) {
    let ball = HorizonCulled::sphere(9000.0);
    for (name, count, culled) in [
        ("none", 0, ball),
        ("10000 points", 10_000, HorizonCulled::POINT),
        ("10000 spheres", 10_000, ball),
    ] {
        let mut app = headless::app(GlobePlugin::default().without_overlay());
        let mut random = fastrand::Rng::with_seed(1);
        let mut place = || {
            Geodetic::new(
                random.f64() * 360.0,
                (random.f64() * 2.0 - 1.0).asin().to_degrees(),
                550_000.0,
            )
        };
        app.world_mut()
            .spawn_batch((0..count).map(|_| (GeoPosition(place()), culled)));
        while !app.world().resource::<Globe>().is_settled() {
            app.update();
        }
        let counts = app.world().resource::<Globe>().object_counts();
        println!(
            "{} of {} are behind the horizon",
            counts.of(Verdict::Horizon),
            counts.total()
        );
        criterion.bench_function(&format!("globe's systems, satellites: {name}"), |bench| {
            bench.iter_custom(|frames| (0..frames).map(|_| headless::frame(&mut app).elapsed).sum())
        });
    }
}

criterion_group!(benches, satellites);
criterion_main!(benches);
