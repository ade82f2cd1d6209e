//! The horizon test, occludee points, decoding, meshing, whole selections, labels and viewsheds.
#![allow(
    missing_docs,
    clippy::unwrap_used,
    reason = "criterion's macros make public items; a benchmark may panic"
)]

#[path = "../tests/support/files.rs"]
mod files;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use horizon_globe::{
    Culling, Ecef, Ellipsoid, Geodetic, Occluder, Pose, Station, Survey, TileId, View,
    ViewshedOptions, internals::*,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
const TILE: TileId = TileId::new(10, 1088, 243);

fn scattered(count: usize, degrees: f64) -> Vec<Ecef> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut place = || {
        Geodetic::new(
            random.f64() * degrees,
            random.f64() * degrees,
            random.f64() * 8000.0,
        )
    };
    (0..count).map(|_| EARTH.to_ecef(place())).collect()
}

fn hills(lon: f64, lat: f64) -> f64 {
    1500.0 + 900.0 * (lon * 90.0).sin() * (lat * 70.0).cos()
}

fn point_test(criterion: &mut Criterion) {
    let occluder = Occluder::ellipsoid(&EARTH);
    let points = scattered(1024, 8.0);
    let horizon = occluder.horizon(EARTH.to_ecef(Geodetic::new(0.0, 0.0, 20_000.0)));
    let scaled: Vec<_> = points.iter().map(|point| occluder.scale(*point)).collect();
    let by_four = PointsByFour::new(&scaled);
    let mut group = criterion.benchmark_group("horizon test, 1024 points");
    group.bench_function("scalar", |bench| {
        bench.iter(|| {
            scaled
                .iter()
                .filter(|at| horizon.hides(black_box(**at)))
                .count()
        })
    });
    group.bench_function("simd", |bench| {
        bench.iter(|| black_box(&by_four).count_hidden(&horizon))
    });
    group.bench_function("bounding sphere", |bench| {
        bench.iter(|| {
            points
                .iter()
                .filter(|at| horizon.hides_sphere(black_box(**at), 5000.0))
                .count()
        })
    });
}

fn tiles(criterion: &mut Criterion) {
    let vertices = scattered(65 * 65, 0.2);
    let mesh = files::MeshFile::new(TILE, 64, hills).bytes();
    let heights = |x: u32, y: u32| {
        files::encode_height("terrarium", hills(f64::from(x) / 1e3, f64::from(y) / 1e3))
    };
    let png = files::image_file(
        &image::RgbaImage::from_fn(256, 256, heights),
        image::ImageFormat::Png,
    );
    let ground = Ground::decode(TILE, &mesh).unwrap();
    let gzipped = files::gzip(&mesh);
    let mut group = criterion.benchmark_group("tile");
    group.bench_function("occludee of 4225 vertices", |bench| {
        bench.iter(|| Occluder::ellipsoid(&EARTH).occludee(&vertices))
    });
    group.bench_function("all bounds from blocks", |bench| {
        bench.iter(|| ground.bound())
    });
    group.bench_function("decode gzipped mesh", |bench| {
        bench.iter(|| decode_mesh(&gzipped).unwrap())
    });
    group.bench_function("decode terrarium png", |bench| {
        bench.iter(|| decode_image(&png).unwrap())
    });
    group.bench_function("decode, index and shade mesh", |bench| {
        bench.iter(|| Ground::decode(TILE, &mesh).unwrap())
    });
    group.bench_function("mesh with skirts", |bench| bench.iter(|| ground.mesh()));
}

fn selections(criterion: &mut Criterion) {
    let view = View::from_pose(
        &EARTH,
        &Pose::new(Geodetic::new(86.9, 26.8, 12_000.0), 0.0, -8.0),
        60.0,
        [1920, 1080],
    );
    let mut group = criterion.benchmark_group("selection");
    for culling in [
        Culling::Frustum,
        Culling::Sphere,
        Culling::Ellipsoid,
        Culling::Terrain,
    ] {
        for screen_error in [2.0, 0.4] {
            let mut settled = SettledView::new(view, culling, screen_error).unwrap();
            let drawn = settled.select();
            let name = BenchmarkId::new(format!("{culling:?}"), format!("{drawn} tiles"));
            group.throughput(Throughput::Elements(drawn as u64));
            group.bench_function(name, |bench| bench.iter(|| settled.select()));
        }
    }
}

fn labels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("labels, 100,000 candidates");
    for (name, height, pitch) in [
        ("from above", 1e6, -90.0),
        ("from an airliner", 11_000.0, -10.0),
        ("from a valley", 700.0, 5.0),
    ] {
        let pose = Pose::new(Geodetic::new(11.39, 47.26, height), 0.0, pitch);
        let view = View::from_pose(&EARTH, &pose, 60.0, [1920, 1080]);
        let settled = SettledView::new(view, Culling::Terrain, 2.0).unwrap();
        let mut frame = settled.label_frames(100_000, pose);
        group.bench_function(name, |bench| bench.iter(&mut frame));
    }
}

fn viewsheds(criterion: &mut Criterion) {
    let survey = Survey::open(&[]).unwrap();
    let mut group = criterion.benchmark_group("viewshed of the Grand Canyon");
    group.sample_size(10);
    for (name, resolution) in [
        ("1 million cells", 30.0),
        ("10 million cells", 30.0 / 10_f64.sqrt()),
    ] {
        let mut options = ViewshedOptions::default();
        options.radius = 15_000.0;
        options.resolution = Some(resolution);
        group.bench_function(name, |bench| {
            bench.iter(|| {
                survey
                    .viewshed(Station::new(-112.16, 36.15, 10.0), options)
                    .unwrap()
            })
        });
    }
}

criterion_group!(benches, point_test, tiles, selections, labels, viewsheds);
criterion_main!(benches);
