//! A box in which the coordinates of a place are shown, typed or pasted.

use bevy_egui::egui::{Key, Ui};

use super::cards;
use crate::geodesy::{CoordinateError, Geodetic, parse_lat_lon, parse_pose};

const WIDTH: f32 = 190.0;
const HELP: &str = "Latitude first, as in 47.27, 11.39 or 47°16′N 11°23′E. Or LON,LAT,METRES, as the commands take it";

#[derive(Debug, PartialEq)]
pub struct TypedPlace {
    pub place: Geodetic,
    pub above_ground: Option<f64>,
}

/// Two numbers are a map's latitude and longitude, and three are a command's station.
fn parse(text: &str) -> Result<TypedPlace, CoordinateError> {
    let as_pair = parse_lat_lon(text).map(|place| TypedPlace {
        place,
        above_ground: None,
    });
    as_pair.or_else(|cause| {
        let station = parse_pose(text).map_err(|_| cause)?.position;
        Ok(TypedPlace {
            place: station.at_height(0.0),
            above_ground: Some(station.height),
        })
    })
}

fn with_hemispheres(place: Geodetic) -> String {
    let north = if place.lat < 0.0 { 'S' } else { 'N' };
    let east = if place.lon < 0.0 { 'W' } else { 'E' };
    format!(
        "{:.6}°{north} {:.6}°{east}",
        place.lat.abs(),
        place.lon.abs()
    )
}

/// Returns what was typed, once the box is left. Text that cannot be read stays in the box until it is mended.
pub fn show(
    ui: &mut Ui,
    name: &str,
    place: Option<Geodetic>,
) -> Option<Result<TypedPlace, CoordinateError>> {
    // A draft belongs to the place that it would replace, so moving the marker drops it.
    let shown = place.map(with_hemispheres).unwrap_or_default();
    let draft_id = ui.id().with((name, &shown));
    let draft: Option<String> = ui.data(|data| data.get_temp(draft_id));
    let mut text = draft.clone().unwrap_or(shown);
    let response =
        cards::replacing_box(ui, name, &mut text, "Latitude, longitude", WIDTH).on_hover_text(HELP);
    if response.changed() {
        ui.data_mut(|data| data.insert_temp(draft_id, text.clone()));
    }
    if response.has_focus() || draft.is_none() && !response.changed() {
        return None;
    }
    let is_abandoned = text.trim().is_empty() || ui.input(|input| input.key_pressed(Key::Escape));
    let outcome = parse(&text);
    if outcome.is_ok() || is_abandoned {
        ui.data_mut(|data| data.remove::<String>(draft_id));
    }
    (!is_abandoned).then_some(outcome)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_has_its_latitude_first_and_a_station_its_longitude() {
        let place = Geodetic::new(-112.125, 36.0625, 0.0);
        for (text, above_ground) in [
            ("36.0625, -112.125", None),
            (&with_hemispheres(place), None),
            ("-112.125,36.0625,30", Some(30.0)),
        ] {
            assert_eq!(
                parse(text).unwrap(),
                TypedPlace {
                    place,
                    above_ground
                }
            );
        }
        assert!(parse("somewhere").is_err());
    }
}
