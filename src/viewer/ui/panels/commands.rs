//! Writes what the window shows as command lines, without any credentials.

use crate::{
    analysis::Station,
    layer::{Role, Stack},
    viewer::tools::visibility::{Analysis, Tool},
};

fn quoted(word: &str) -> String {
    match word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "-_.,/:".contains(c))
    {
        true => word.into(),
        false if cfg!(windows) => format!("\"{word}\""),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// Each flag that has a value, after a space.
pub fn flag_words<'a>(flags: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    let given = flags
        .into_iter()
        .filter_map(|(flag, value)| Some(format!(" --{flag} {}", quoted(&value?))));
    given.collect()
}

/// The flags for the layers that are shown and have a wanted role.
pub fn layer_flags(stack: &Stack, is_wanted: impl Fn(Role) -> bool) -> String {
    let shown = stack.entries.iter().filter(|entry| !entry.spec.is_hidden);
    flag_words(shown.filter_map(|entry| {
        let role = entry.role().filter(|role| is_wanted(*role))?;
        Some((role.name(), Some(entry.spec.shareable())))
    }))
}

/// Rounds away the noise of a conversion from feet.
fn number(value: f64) -> String {
    ((value * 1e4).round() / 1e4).to_string()
}

fn station_word(station: &Station) -> String {
    format!(
        "{:.7},{:.7},{}",
        station.lon,
        station.lat,
        number(station.above_ground)
    )
}

/// The command that gives the same answer. It names every setting, since the window's defaults are not the command's.
pub fn of_analysis(analysis: &Analysis, stack: &Stack) -> String {
    let question = &analysis.question;
    let settings = question.settings;
    let stations: Vec<_> = question.stations().iter().map(station_word).collect();
    let stations = stations.join(" ");
    let refraction = ("refraction", Some(number(settings.refraction)));
    let own_words = match question.tool {
        Tool::Line => format!(
            "sight {stations}{}",
            flag_words([("frequency", analysis.frequency.map(number)), refraction])
        ),
        Tool::Viewshed => {
            let flags = [
                ("radius", Some(number(settings.radius))),
                ("resolution", Some(number(question.resolution()))),
                ("target-height", Some(number(settings.target_height))),
                (
                    "azimuth",
                    settings.azimuth.map(|ends| ends.map(number).join(",")),
                ),
                refraction,
            ];
            format!("viewshed {stations} viewshed.tif{}", flag_words(flags))
        }
    };
    let layers = layer_flags(stack, |role| matches!(role, Role::Terrain | Role::Model));
    format!("horizon-globe {own_words}{layers}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{geodesy::Geodetic, viewer::tools::visibility::VisibilityTool};

    #[test]
    fn a_copied_viewshed_names_the_target_height_that_the_window_used() {
        let mut tool = VisibilityTool::default();
        tool.start(Tool::Viewshed, Some(Geodetic::new(-112.1, 36.05, 0.0)))
            .unwrap();
        assert_eq!(
            of_analysis(&tool.all[0], &Stack::embedded(Default::default())),
            "horizon-globe viewshed -112.1000000,36.0500000,2 viewshed.tif --radius 20000 --resolution 40 \
             --target-height 2 --refraction 0.13"
        );
    }
}
