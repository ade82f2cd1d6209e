use image::RgbImage;

use crate::{finish, program, run};

fn picture(words: &str, variables: &[(&str, &str)]) -> RgbImage {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let mut command = program(&format!("screenshot {words}"), &[path.to_str().unwrap()]);
    let outcome = finish(command.envs(variables.iter().copied()));
    assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    image::open(path).unwrap().into_rgb8()
}

fn screenshot(words: &str) -> RgbImage {
    picture(&format!("--size 480x270 --no-credits {words}"), &[])
}

/// The share of pixels that differ by more than `tolerance` in some channel.
fn difference(a: &RgbImage, b: &RgbImage, tolerance: u8) -> f64 {
    let differs = |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| {
        (0..3).any(|at| a[at].abs_diff(b[at]) > tolerance)
    };
    a.pixels().zip(b.pixels()).filter(differs).count() as f64 / f64::from(a.width() * a.height())
}

#[test]
fn culling_does_not_change_the_image_and_the_image_shows_terrain() {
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

#[test]
fn credits_are_drawn_along_the_bottom_unless_they_are_left_out() {
    let with = picture("--size 480x270", &[]);
    let without = screenshot("");
    let rows: Vec<_> = with
        .enumerate_pixels()
        .filter(|(x, y, pixel)| *pixel != without.get_pixel(*x, *y))
        .map(|(_, y, _)| y)
        .collect();
    assert!(
        rows.len() > 300 && rows.iter().all(|row| *row > 250),
        "{} pixels",
        rows.len()
    );
}

#[test]
fn edges_are_smooth_on_any_adapter() {
    // The snowy summit is far brighter than the sky, so a smoothed edge has pixels between the two.
    let picture = screenshot("--camera 86.87,28.11,6600,158,0");
    let is_smoothed = |x: &u32| {
        let red = |y: u32| i32::from(picture.get_pixel(*x, y)[0]);
        let edge = (1..268).find(|y| (red(*y) - red(y - 1)).abs() > 8).unwrap();
        red(edge + 1) - red(edge) > 15
    };
    let count = (120..360).filter(is_smoothed).count();
    assert!(count > 100, "{count} of 240 columns");
}

/// With Vulkan's own validation layer, which `scripts/setup` installs, as well as wgpu's.
#[test]
fn the_path_that_gpus_take_draws_the_same_image_without_complaint() {
    let drawn_at = |quality| {
        let variables = [
            ("HORIZON_GLOBE_QUALITY", quality),
            ("WGPU_VALIDATION", "1"),
            ("WGPU_DEBUG", "1"),
        ];
        picture(
            "--size 48x32 --no-credits --camera 11.4,47.2,9000,0,-40 --max-screen-error 0.5",
            &variables,
        )
    };
    let full = drawn_at("full");
    let plain = drawn_at("plain");
    assert!(difference(&full, &plain, 0) > 0.05 && difference(&full, &plain, 40) < 0.05);
}

#[test]
fn a_line_keeps_its_width_from_any_height_across_the_antimeridian() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("line.geojson");
    let line = r##"{"type": "Feature", "properties": {"stroke": "#ff00ff", "stroke-width": 6},
        "geometry": {"type": "LineString", "coordinates": [[150, 0], [-150, 0]]}}"##;
    crate::files::write(&path, line);
    for height in [300, 3_000_000] {
        let picture = screenshot(&format!(
            "--camera 180,0,{height} --overlay {}",
            path.display()
        ));
        for x in (20..460).step_by(10) {
            let is_ink =
                |y: &u32| matches!(picture.get_pixel(x, *y).0, [200..=255, 0..100, 200..=255]);
            let width = (0..270).filter(is_ink).count();
            assert!(
                (5..=7).contains(&width),
                "{width} pixels at {x} from {height} m"
            );
        }
    }
}

#[test]
fn a_model_is_drawn_with_its_texture_and_takes_its_verdicts_colour_when_frozen() {
    use crate::model_files::{Files, Gltf, folder_of};
    let red = crate::files::image_file(
        &image::RgbaImage::from_pixel(4, 4, image::Rgba([220, 0, 0, 255])),
        image::ImageFormat::Png,
    );
    let block = Gltf::block([40.0; 3]).with_texture(serde_json::json!({"uri": "red.png"}));
    let folder = folder_of(&Files::from([
        ("block.glb".into(), block.glb()),
        ("red.png".into(), red),
    ]));
    let model = format!(
        "--model {}#at=10,45 --terrain ellipsoid --imagery none",
        folder.path().join("block.glb").display()
    );
    let middle = |more: &str| {
        screenshot(&format!("{model} --camera 10,44.999,20,0,0 {more}"))
            .get_pixel(240, 135)
            .0
    };
    let [red, green, blue] = middle("");
    assert!(red > 100 && green < 40 && blue < 40, "{red} {green} {blue}");
    let [red, green, _] = middle("--observer 10,44.999,20,0,0");
    assert!(green > red, "{red} {green}");
}
