use image::RgbImage;

use crate::{finish, program, run};

fn screenshot(words: &str) -> RgbImage {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let outcome = run(
        &format!("screenshot --size 480x270 {words}"),
        &[path.to_str().unwrap()],
    );
    assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    image::open(path).unwrap().into_rgb8()
}

/// The share of pixels that differ by more than `tolerance` in some channel.
fn difference(a: &RgbImage, b: &RgbImage, tolerance: u8) -> f64 {
    let differs = |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| {
        (0..3).any(|at| a[at].abs_diff(b[at]) > tolerance)
    };
    a.pixels().zip(b.pixels()).filter(differs).count() as f64 / f64::from(a.width() * a.height())
}

#[test]
fn culling_does_not_change_the_picture_and_the_picture_shows_terrain() {
    for (terrain, view) in [
        (
            "embedded",
            "--camera 86.9,26.8,12000,0,-5 --exaggeration 3 --imagery none",
        ),
        (
            "embedded-seabed",
            "--camera -72.5,-24,10,90,0 --exaggeration 4 --imagery none",
        ),
    ] {
        let picture = |terrain: &str, mode: &str| {
            screenshot(&format!("{view} --terrain {terrain} --culling {mode}"))
        };
        let unculled = picture(terrain, "frustum");
        for mode in ["ellipsoid", "terrain"] {
            let share = difference(&unculled, &picture(terrain, mode), 0);
            assert!(
                share == 0.0,
                "{share} of the pixels differ in {mode} mode on {terrain}"
            );
        }
        assert!(difference(&unculled, &picture("ellipsoid", "frustum"), 12) > 0.25);
    }
}

#[test]
fn from_space_the_sahara_is_sand_the_sea_blue_and_space_black() {
    let picture = screenshot("--camera 10,22,20000000");
    let [desert, sea, space] =
        [(240, 135), (205, 170), (3, 3)].map(|(x, y)| picture.get_pixel(x, y).0);
    assert!(desert[0] > 140 && desert[0] > desert[2], "{desert:?}");
    assert!(
        sea[2] > sea[0] + 20 && space.iter().all(|channel| *channel < 40),
        "{sea:?} {space:?}"
    );
}

#[test]
fn an_observer_sees_the_modes_differ() {
    let frozen = |mode| {
        screenshot(&format!(
            "--camera -60,-3,11000,90,-8 --observer -55,-3,3000000 --culling {mode}"
        ))
    };
    assert!(difference(&frozen("sphere"), &frozen("ellipsoid"), 40) > 0.01);
}

#[test]
#[cfg(target_os = "linux")]
fn a_missing_display_or_gpu_is_explained() {
    run("", &[]).assert_fails(1, "there is no display");
    finish(program("", &[]).env("DISPLAY", ":none")).assert_fails(1, "cannot open a window");
    finish(program("screenshot unwritten.png", &[]).env("WGPU_BACKEND", "metal"))
        .assert_fails(1, "no GPU was found");
}
