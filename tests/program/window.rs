//! The real window under Xvfb, driven by xdotool and read through its title.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use crate::program;

const AMAZON: &str = "--camera -60,-3,11000,90,-8";

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

struct Desktop {
    globe: Option<Running>,
    display: String,
    home: tempfile::TempDir,
    _server: Running,
}

impl Desktop {
    fn with_globe(flags: &str) -> Self {
        let mut xvfb = Command::new("Xvfb");
        xvfb.args([
            "-displayfd",
            "1",
            "-screen",
            "0",
            "800x600x24",
            "-nolisten",
            "tcp",
            "-noreset",
        ])
        .stdout(Stdio::piped());
        let mut server = Running(
            xvfb.spawn()
                .unwrap_or_else(|_| panic!("Xvfb is missing; scripts/test installs it")),
        );
        let number = BufReader::new(server.0.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        let mut desktop = Self {
            globe: None,
            display: format!(":{number}"),
            home: tempfile::tempdir().unwrap(),
            _server: server,
        };
        desktop.restart(flags);
        desktop
    }

    fn restart(&mut self, flags: &str) {
        self.globe = None;
        self.wait_for("the old window to close", |title| title.is_empty());
        let mut globe = program(
            &format!("--size 800x600 --max-screen-error 6 --no-cache {flags}"),
            &[],
        );
        globe
            .env("DISPLAY", &self.display)
            .env("XDG_CONFIG_HOME", self.home.path())
            .current_dir(self.home.path())
            .env("RUST_LOG", "error,controls=debug")
            .stderr(File::create(self.log()).unwrap());
        self.globe = Some(Running(globe.spawn().unwrap()));
        self.wait_for("the globe to load", |title| title.contains("drawn"));
        self.xdotool("search --name ^horizon-globe windowfocus --sync mousemove 500 400");
    }

    fn xdotool(&self, words: &str) -> String {
        let output = Command::new("xdotool")
            .args(words.split(' '))
            .env("DISPLAY", &self.display)
            .output()
            .unwrap();
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    fn title(&self) -> String {
        self.xdotool("search --name ^horizon-globe getwindowname")
    }

    #[track_caller]
    fn wait_for(&self, what: &str, holds: impl Fn(&str) -> bool) -> String {
        let began = Instant::now();
        loop {
            let title = self.title();
            if holds(&title) {
                return title;
            }
            assert!(
                began.elapsed() < Duration::from_secs(180),
                "waited in vain for {what}; the title is {title:?}"
            );
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    #[track_caller]
    fn after(&self, words: &str, expected: &str) -> String {
        self.xdotool(words);
        self.wait_for(expected, |title| title.contains(expected))
    }

    fn log(&self) -> PathBuf {
        self.home.path().join("log")
    }

    /// The pixel at which the program last drew a control, as "X Y".
    fn find_control(&self, name: &str) -> Option<String> {
        let log = std::fs::read_to_string(self.log()).unwrap();
        let (_, rest) = log.rsplit_once(&format!("{name:?} is at "))?;
        Some(rest.lines().next()?.into())
    }

    /// Waits until the program has handled all input so far. Each frame logs its controls, and the mouse wakes it.
    fn await_frames(&self) {
        let frames = || {
            let log = std::fs::read_to_string(self.log()).unwrap();
            log.matches("\"ellipsoid\" is at").count()
        };
        let before = frames();
        self.wait_for("new frames", |_| {
            self.xdotool("mousemove_relative 1 0 mousemove_relative -- -1 0");
            frames() > before + 3
        });
    }

    /// Cards move as they open and grow, so the click waits until the control has stayed under the pointer.
    fn click(&self, control: &str) {
        self.wait_for(control, |_| {
            let Some(pixel) = self.find_control(control) else {
                return false;
            };
            self.xdotool(&format!("mousemove {pixel}"));
            self.await_frames();
            self.find_control(control) == Some(pixel)
        });
        self.xdotool("click 1");
        self.await_frames();
    }

    /// Scrolls the card under the pointer, whose last controls a small window cuts off.
    fn scroll_to_end(&self) {
        self.await_frames();
        self.xdotool("click --repeat 20 5");
        self.await_frames();
    }

    fn type_into(&self, control: &str, text: &str) {
        self.click(control);
        self.xdotool(&format!("type {text}"));
        self.await_frames();
        self.xdotool("key Return");
        self.await_frames();
    }

    /// Clicks a button that saves a new file, and returns that file's text.
    fn saved_by(&self, control: &str, extension: &str) -> String {
        let saved = || {
            let mut paths = self
                .home
                .path()
                .read_dir()
                .unwrap()
                .map(|item| item.unwrap().path());
            paths.find(|path| path.extension().is_some_and(|own| own == extension))
        };
        // The button moves while its card grows, so a click may miss it.
        self.wait_for(extension, |_| {
            self.click(control);
            saved().is_some()
        });
        std::fs::read_to_string(saved().unwrap()).unwrap()
    }
}

fn position(title: &str) -> Option<&str> {
    title.split(" | ").nth(1)
}

fn drawn(title: &str) -> usize {
    title
        .split(" drawn")
        .next()
        .unwrap()
        .rsplit(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_drag_moves_the_globe_unless_it_starts_on_the_overlay() {
    let desktop = Desktop::with_globe("--camera 20,0,9000000");
    let title = desktop.after(
        "mousemove 150 90 mousedown 1 mousemove 600 300 mouseup 1 key 2",
        "ellipsoid:",
    );
    assert_eq!(position(&title), Some("0.0000N 20.0000E"));
    desktop.xdotool(
        "mousemove 400 300 mousedown 1 mousemove 450 300 mousemove 500 300 sleep 2 mouseup 1",
    );
    let title = desktop.wait_for("the globe to turn", |now| {
        position(now).is_some_and(|place| Some(place) != position(&title))
    });
    let lon: f64 = position(&title)
        .unwrap()
        .split(' ')
        .nth(1)
        .unwrap()
        .trim_end_matches(['E', 'W'])
        .parse()
        .unwrap();
    assert!(title.contains("W |") || lon < 10.0, "{title}");
}

#[test]
fn the_hotkey_and_the_switch_change_the_counts() {
    let desktop = Desktop::with_globe(&format!("{AMAZON} --culling ellipsoid"));
    let before = drawn(&desktop.title());
    let after = drawn(&desktop.after("key c", "sphere:"));
    assert!(after > before, "{after} and {before}");
    desktop.click("ellipsoid");
    assert_eq!(
        drawn(&desktop.wait_for("the switch", |title| title.contains("ellipsoid:"))),
        before
    );
}

#[test]
fn frozen_culling_holds_while_the_camera_flies_and_any_tile_can_be_picked() {
    let desktop = Desktop::with_globe(AMAZON);
    let frozen = desktop.after("key f", "frozen");
    assert!(
        desktop
            .after("mousemove 400 440 click 1", "tile ")
            .ends_with("drawn")
    );
    desktop.xdotool("key Escape key v");
    let outside = desktop.wait_for("the vantage", |now| {
        position(now).is_some_and(|place| Some(place) != position(&frozen))
    });
    assert_eq!(drawn(&outside), drawn(&frozen));
    assert!(
        desktop
            .after("mousemove 770 450 click 1", "tile ")
            .ends_with("frustum")
    );
    assert!(drawn(&desktop.after("key 4", "frustum:")) > drawn(&frozen));
}

#[test]
fn the_inspector_leaves_the_minimap_clear_in_a_small_window() {
    let desktop = Desktop::with_globe(AMAZON);
    desktop.xdotool("key m");
    let on_ground = desktop.after("mousemove 400 350 click 1", "tile ");
    assert!(on_ground.ends_with("drawn"), "{on_ground}");
    // The middle of the world map is off Africa, far past the horizon.
    desktop.click("World map");
    desktop.wait_for("a culled tile", |title| {
        title.ends_with("horizon") || title.ends_with("frustum")
    });
}

#[test]
fn go_to_flies_to_a_city_and_its_bookmark_survives_a_restart() {
    let mut desktop = Desktop::with_globe("--terrain ellipsoid");
    desktop.xdotool("key g sleep 2 type ZURICH");
    let there = desktop.after("sleep 1 key Return", "N 8.55");
    // The camera stops south of the city, and looks at it.
    assert!(there.contains("| 46.63"), "{there}");
    desktop.xdotool("key b");
    let settings = desktop.home.path().join("horizon-globe/settings.json");
    desktop.wait_for("the bookmark", |_| {
        std::fs::read_to_string(&settings).is_ok_and(|text| text.contains("8.55"))
    });

    desktop.restart("--terrain ellipsoid");
    assert_ne!(position(&desktop.title()), position(&there));
    desktop.click("Places");
    desktop.click("bookmark 1");
    desktop.wait_for("the flight back", |title| {
        position(title) == position(&there)
    });
}

#[test]
fn a_settled_window_stops_drawing() {
    let desktop = Desktop::with_globe(AMAZON);
    let wakings = || {
        let status = std::fs::read_to_string(format!(
            "/proc/{}/status",
            desktop.globe.as_ref().unwrap().0.id()
        ))
        .unwrap();
        status
            .lines()
            .filter(|line| line.contains("ctxt_switches"))
            .collect::<String>()
    };
    desktop.wait_for("the main thread to sleep", |_| {
        let before = wakings();
        std::thread::sleep(Duration::from_secs(3));
        wakings() == before
    });
    // A crashed process is silent too.
    desktop.after("key 2", "ellipsoid:");
}

#[test]
fn a_buried_model_can_be_put_on_the_ground_and_then_picked() {
    use crate::model_files::{Building, folder_of, town};
    let folder = folder_of(&town(&[Building {
        lon: 10.0,
        lat: 45.0,
        base: -100.0,
        top: -60.0,
        width: 60.0,
    }]));
    let desktop = Desktop::with_globe(&format!(
        "--terrain ellipsoid --camera 10,45,300 --model {}",
        folder.path().display()
    ));
    desktop.after("mousemove 410 250 click 1", "| tile ");
    desktop.xdotool("key Escape");
    desktop.click("Layers");
    desktop.scroll_to_end();
    desktop.click("Put on the ground");
    desktop.wait_for("the model to be picked", |title| {
        desktop.xdotool("mousemove 410 250 click 1 sleep 1");
        title.contains("| model 0.b3dm")
    });
}

#[test]
fn a_typed_sight_line_outlasts_a_viewshed_and_saves_its_profile() {
    let desktop = Desktop::with_globe("--terrain ellipsoid --camera 10,45,30000");
    desktop.xdotool("key i");
    desktop.type_into("place A", "10,45,100");
    desktop.type_into("place B", "45.01,10");
    desktop.xdotool("key k");
    desktop.click("Sight");
    desktop.click("Sight line 1");
    let profile = desktop.saved_by("CSV", "csv");
    let rows: Vec<_> = profile.lines().collect();
    assert!(
        rows[1].starts_with("0.000,10.00000000,45.00000000,0.000,,100.000,"),
        "{}",
        rows[1]
    );
    assert!(rows[rows.len() - 1].contains(",10.00000000,45.01000000,0.000,,2.000,"));
}

#[test]
fn a_drawn_path_is_saved_under_its_name_and_the_units_are_kept() {
    let desktop = Desktop::with_globe("--terrain ellipsoid --camera 0,0,30000");
    desktop.xdotool("key r");
    desktop.type_into("corner", "0,0");
    desktop.type_into("corner", "0,0.01");
    desktop.type_into("name", "Fence");
    let saved: serde_json::Value =
        serde_json::from_str(&desktop.saved_by("GeoJSON", "geojson")).unwrap();
    assert_eq!(
        saved["features"][0]["properties"],
        serde_json::json!({"name": "Fence", "length_m": 1113.19})
    );

    desktop.click("View");
    desktop.click("Feet and miles");
    let settings = desktop.home.path().join("horizon-globe/settings.json");
    desktop.wait_for("the units", |_| {
        std::fs::read_to_string(&settings).is_ok_and(|text| text.contains("imperial"))
    });
}

#[test]
fn the_camera_stands_where_a_photo_was_taken() {
    let photo = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/gis/photo.jpg");
    let desktop = Desktop::with_globe(&format!(
        "{photo} --terrain ellipsoid --camera -69.2505,-20.5,3000"
    ));
    desktop.wait_for("the photo's card", |_| {
        desktop.xdotool("mousemove 412 300 sleep 1 click 1 sleep 2");
        desktop.find_control("Stand here").is_some()
    });
    desktop.click("Stand here");
    desktop.wait_for("the photo's place", |title| {
        position(title) == Some("20.5000S 69.2500W")
    });
}

#[test]
fn standing_in_a_valley_names_a_summit_that_hides_behind_its_shoulder() {
    let desktop = Desktop::with_globe("--camera 11.39,47.27,2000,0,-90");
    desktop.xdotool("mousemove 400 300");
    desktop.await_frames();
    desktop.xdotool("key j");
    desktop.wait_for("the peak's name", |_| {
        desktop.find_control("Hafelekarspitze").is_some()
    });
}
