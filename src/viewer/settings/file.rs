//! The file in which the window keeps its settings and bookmarks. `docs/viewer.md` gives the format.

use std::{
    collections::BTreeSet,
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use crate::{
    format::text,
    geodesy::{CoordinateError, Pose, parse_pose},
    navigation::DebugDrawing,
    quadtree::Culling,
    stream::TilesetOptions,
    time::Moment,
    viewer::units::Units,
};

const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bookmark {
    pub name: String,
    /// As `--camera` takes it.
    pub camera: String,
    /// Fields from a later release, which are kept unchanged.
    #[serde(flatten)]
    pub unknown: Map<String, Value>,
}

/// The saved settings. Sources are left out: they may hold tokens, and a plain start must make no network request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub culling: Culling,
    pub max_screen_error: f64,
    pub exaggeration: f64,
    /// Logical pixels.
    pub window: [u32; 2],
    pub aids: BTreeSet<DebugDrawing>,
    /// Kept apart from the debug drawings, because labels are on by default.
    pub labels: bool,
    pub minimap: bool,
    /// Whether the welcome card has been dismissed.
    pub welcomed: bool,
    pub sun: Option<Moment>,
    pub units: Units,
    pub bookmarks: Vec<Bookmark>,
}

pub struct SettingsFile {
    /// `None` if nothing may be saved.
    path: Option<PathBuf>,
    pub saved: Settings,
    /// A problem with the file, to show to the user.
    pub problem: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
    #[error("a bookmark's camera is wrong: {0}")]
    Bookmark(#[from] CoordinateError),
    #[error("{} is left as it is, and nothing is saved: {cause}", path.display())]
    LeftAlone { path: PathBuf, cause: String },
    #[error("Cannot save settings to {}: {cause}", path.display())]
    Write {
        path: PathBuf,
        cause: std::io::Error,
    },
}

enum Unreadable {
    Damaged(String),
    /// The file may be valid, so it is left alone until it can be read.
    OutOfReach(String),
    Newer,
}

impl Bookmark {
    pub fn pose(&self) -> Result<Pose, CoordinateError> {
        parse_pose(&self.camera)
    }
}

impl Default for Settings {
    fn default() -> Self {
        let TilesetOptions {
            culling,
            max_screen_error,
            exaggeration,
            ..
        } = TilesetOptions::default();

        Self {
            culling,
            max_screen_error,
            exaggeration,
            window: [1280, 720],
            aids: BTreeSet::new(),
            labels: true,
            minimap: false,
            welcomed: false,
            sun: None,
            units: Units::default(),
            bookmarks: Vec::new(),
        }
    }
}

impl Settings {
    pub fn tileset_options(&self, base: TilesetOptions) -> TilesetOptions {
        TilesetOptions {
            culling: self.culling,
            max_screen_error: self.max_screen_error,
            exaggeration: self.exaggeration,
            ..base
        }
    }

    fn validate(&self) -> Result<(), SettingsError> {
        let checks = [
            (
                "max_screen_error",
                TilesetOptions::SCREEN_ERRORS.contains(&self.max_screen_error),
            ),
            (
                "exaggeration",
                TilesetOptions::EXAGGERATIONS.contains(&self.exaggeration),
            ),
            (
                "window",
                self.window.iter().all(|side| (1..=16_384).contains(side)),
            ),
            (
                "sun",
                self.sun
                    .is_none_or(|time| jiff::Timestamp::from_second(time.0).is_ok()),
            ),
        ];
        if let Some((name, _)) = checks.into_iter().find(|(_, holds)| !holds) {
            return Err(SettingsError::OutOfRange(name));
        }
        for bookmark in &self.bookmarks {
            bookmark.pose()?;
        }
        Ok(())
    }

    fn fields(&self) -> Map<String, Value> {
        if let Ok(Value::Object(fields)) = serde_json::to_value(self) {
            fields
        } else {
            Map::new()
        }
    }
}

/// Whether a value is a name that this release does not know for a `T`. A later one may have written it.
fn is_unknown<T: DeserializeOwned>(value: &Value) -> bool {
    value.is_string() && T::deserialize(value).is_err()
}

fn known_part(fields: &Map<String, Value>) -> Map<String, Value> {
    let mut known = fields.clone();
    known.retain(|name, value| name != "culling" || !is_unknown::<Culling>(value));
    known.retain(|name, value| name != "units" || !is_unknown::<Units>(value));
    if let Some(Value::Array(aids)) = known.get_mut("aids") {
        aids.retain(|aid| !is_unknown::<DebugDrawing>(aid));
    }
    known
}

fn unknown_aids(fields: &Map<String, Value>) -> Vec<Value> {
    let aids = fields
        .get("aids")
        .and_then(Value::as_array)
        .into_iter()
        .flatten();
    aids.filter(|aid| is_unknown::<DebugDrawing>(aid))
        .cloned()
        .collect()
}

/// The file's bookmarks, with those that this window has added or deleted.
fn merged_bookmarks(
    on_disk: &[Bookmark],
    before: &[Bookmark],
    after: &[Bookmark],
) -> Vec<Bookmark> {
    let kept = on_disk
        .iter()
        .filter(|mark| after.contains(mark) || !before.contains(mark));
    let added = after.iter().filter(|mark| !before.contains(mark));
    kept.chain(added).cloned().collect()
}

/// The settings, and the file's own fields, which may include some that this version does not know.
fn read(path: &Path) -> Result<(Settings, Map<String, Value>), Unreadable> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Default::default()),
        read => {
            read.map_err(|cause| Unreadable::OutOfReach(format!("it cannot be read ({cause})")))?
        }
    };
    let fields: Map<String, Value> = text::decode_exactly(&bytes)
        .and_then(|json| text::json(&json))
        .map_err(|cause| Unreadable::Damaged(cause.to_string()))?;
    match fields.get("version").and_then(Value::as_u64) {
        Some(VERSION) => {}
        Some(newer) if newer > VERSION => return Err(Unreadable::Newer),
        _ => {
            return Err(Unreadable::Damaged(
                "its version is missing or not a whole number".into(),
            ));
        }
    }
    let settings = Settings::deserialize(&known_part(&fields))
        .map_err(|cause| Unreadable::Damaged(text::printable(&cause.to_string())))?;
    settings
        .validate()
        .map_err(|cause| Unreadable::Damaged(cause.to_string()))?;
    Ok((settings, fields))
}

fn write(path: &Path, fields: &Map<String, Value>) -> std::io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
    let json = serde_json::to_string_pretty(fields)?;
    crate::io::output::write_file(path, format!("{json}\n").as_bytes())
}

impl SettingsFile {
    pub fn open_default() -> Self {
        Self::open(
            directories::ProjectDirs::from("", "", "horizon-globe")
                .map(|folders| folders.config_dir().join("settings.json")),
        )
    }

    fn open(path: Option<PathBuf>) -> Self {
        let mut file = Self {
            path,
            saved: Settings::default(),
            problem: None,
        };
        match file.read_or_set_aside() {
            Ok((settings, _)) => file.saved = settings,
            Err(problem) => file.problem = Some(problem.to_string()),
        }
        file
    }

    /// Reads the file, and renames it if it is damaged. An error means that it must not be written now.
    fn read_or_set_aside(&mut self) -> Result<(Settings, Map<String, Value>), SettingsError> {
        let Some(path) = self.path.clone() else {
            return Ok(Default::default());
        };
        let left_alone = |cause: &str| SettingsError::LeftAlone {
            path: path.clone(),
            cause: cause.into(),
        };
        match read(&path) {
            Ok(found) => return Ok(found),
            Err(Unreadable::OutOfReach(cause)) => return Err(left_alone(&cause)),
            Err(Unreadable::Newer) => {
                self.path = None;
                self.problem = Some(left_alone("a newer horizon-globe wrote it").to_string());
            }
            Err(Unreadable::Damaged(cause)) => {
                let mut names =
                    (1..).map(|copy| path.with_extension(format!("damaged-{copy}.json")));
                let aside = names.find(|name| !name.exists()).unwrap_or_default();
                fs::rename(&path, &aside).map_err(|_| left_alone(&cause))?;
                self.problem = Some(format!(
                    "The settings file is damaged: {cause}. It is kept as {}",
                    aside.display()
                ));
            }
        }
        Ok(Default::default())
    }

    /// Writes only what changed between `before` and `after`. What flags set, or another window saved, is not touched.
    /// After an error nothing has been written, and the same call can be made again.
    pub fn save_changes(
        &mut self,
        before: &Settings,
        after: &Settings,
    ) -> Result<(), SettingsError> {
        let (on_disk, mut fields) = self.read_or_set_aside()?;
        let Some(path) = &self.path else {
            return Ok(());
        };
        let stored = if fields.is_empty() { before } else { &on_disk };
        let bookmarks = merged_bookmarks(&stored.bookmarks, &before.bookmarks, &after.bookmarks);

        let old = before.fields();
        let mut changes = after.fields();
        changes.retain(|name, value| old.get(name) != Some(value));
        if let Some(Value::Array(aids)) = changes.get_mut("aids") {
            aids.extend(unknown_aids(&fields));
        }
        fields.extend(changes);
        fields.insert("version".into(), VERSION.into());
        fields.insert("bookmarks".into(), serde_json::json!(bookmarks));
        write(path, &fields).map_err(|cause| SettingsError::Write {
            path: path.clone(),
            cause,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_bookmark(name: &str) -> Settings {
        Settings {
            bookmarks: vec![Bookmark {
                name: name.into(),
                camera: "1,2,3".into(),
                unknown: Map::new(),
            }],
            ..Settings::default()
        }
    }

    fn file_holding(content: &[u8]) -> (tempfile::TempDir, PathBuf) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        fs::write(&path, content).unwrap();
        (folder, path)
    }

    #[test]
    fn a_version_1_file_opens_whole() {
        let (_folder, path) = file_holding(
            "\u{feff}{\"version\": 1, \"culling\": \"sphere\", \"max_screen_error\": 4, \"exaggeration\": 2.5, \"window\": [800, 600],\r\n\
             \"aids\": [\"borders\"], \"minimap\": true, \"sun\": 1782066600, \"bookmarks\": [{\"name\": \"Zürich\", \"camera\": \"1,2,3\"}]}"
                .as_bytes(),
        );
        let expected = Settings {
            culling: Culling::Sphere,
            max_screen_error: 4.0,
            exaggeration: 2.5,
            window: [800, 600],
            aids: [DebugDrawing::Borders].into(),
            minimap: true,
            sun: Moment::parse("2026-06-21T18:30").ok(),
            ..with_bookmark("Zürich")
        };
        assert_eq!(SettingsFile::open(Some(path)).saved, expected);
    }

    #[test]
    fn a_damaged_file_is_kept_aside_and_reported() {
        let in_a_code_page =
            b"{\"version\": 1, \"bookmarks\": [{\"name\": \"Z\xfcrich\", \"camera\": \"1,2,3\"}]}";
        for content in [
            &b"{\"version\": 1, \"bookm"[..],
            in_a_code_page,
            b"",
            b"{}",
            b"{\"version\": 1, \"exaggeration\": -3}",
        ] {
            let (_folder, path) = file_holding(content);
            fs::write(path.with_extension("damaged-1.json"), "older").unwrap();
            let mut file = SettingsFile::open(Some(path.clone()));
            assert!(file.problem.take().unwrap().contains("damaged-2.json"));
            file.save_changes(&Settings::default(), &with_bookmark("a"))
                .unwrap();
            assert_eq!(
                fs::read(path.with_extension("damaged-2.json")).unwrap(),
                content
            );
            assert_eq!(SettingsFile::open(Some(path)).saved, with_bookmark("a"));
        }
    }

    #[test]
    fn a_newer_file_is_never_written() {
        let (_folder, path) = file_holding(b"{\"version\": 2}");
        let mut file = SettingsFile::open(Some(path.clone()));
        file.save_changes(&Settings::default(), &with_bookmark("a"))
            .unwrap();
        assert!(file.problem.unwrap().contains("newer"));
        assert_eq!(fs::read(path).unwrap(), b"{\"version\": 2}");
    }

    #[test]
    fn two_windows_keep_each_others_bookmarks_and_flags_are_not_saved() {
        let (_folder, path) = file_holding(b"{\"version\": 1}");
        let [mut first, mut second] = [(); 2].map(|()| SettingsFile::open(Some(path.clone())));
        first
            .save_changes(&Settings::default(), &with_bookmark("a"))
            .unwrap();
        let flagged = |settings| Settings {
            exaggeration: 8.0,
            ..settings
        };
        second
            .save_changes(&flagged(Settings::default()), &flagged(with_bookmark("b")))
            .unwrap();
        let saved = SettingsFile::open(Some(path)).saved;
        assert_eq!((saved.bookmarks.len(), saved.exaggeration), (2, 1.0));
    }

    #[test]
    fn what_a_later_release_added_is_kept() {
        let (_folder, path) = file_holding(
            br#"{"version": 1, "culling": "x-ray", "aids": ["borders", "contours"], "units": "feet",
                 "bookmarks": [{"name": "a", "camera": "1,2,3", "fov": 20}]}"#,
        );
        let mut file = SettingsFile::open(Some(path.clone()));
        let before = file.saved.clone();
        assert_eq!(
            (&file.problem, &before.aids),
            (&None, &[DebugDrawing::Borders].into())
        );
        file.save_changes(
            &before,
            &Settings {
                aids: [DebugDrawing::Levels].into(),
                ..before.clone()
            },
        )
        .unwrap();
        let written: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let expected = serde_json::json!({"version": 1, "culling": "x-ray", "aids": ["levels", "contours"], "units": "feet",
            "bookmarks": [{"name": "a", "camera": "1,2,3", "fov": 20}]});
        assert_eq!(written, expected);
    }

    #[test]
    fn a_save_that_failed_can_be_made_again() {
        let folder = tempfile::tempdir().unwrap();
        let obstacle = folder.path().join("config");
        let path = obstacle.join("settings.json");
        let mut file = SettingsFile::open(Some(path.clone()));
        fs::write(&obstacle, "a file where the folder should be").unwrap();
        assert!(
            file.save_changes(&Settings::default(), &with_bookmark("a"))
                .is_err()
        );
        fs::remove_file(obstacle).unwrap();
        file.save_changes(&Settings::default(), &with_bookmark("a"))
            .unwrap();
        assert_eq!(SettingsFile::open(Some(path)).saved, with_bookmark("a"));
    }
}
