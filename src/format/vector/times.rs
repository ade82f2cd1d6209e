//! Finds the tracks that have times, in each way that files give them.

use std::collections::BTreeMap;

use super::{
    Altitude, Document, Feature, Outline, json::Json, kml_coordinates, xml_stream::Element,
};
use crate::time::{Fix, TimedPath, parse_time};

/// The headings of a point's time, of the thing that it belongs to, and of its height.
const TIME_NAMES: [&str; 9] = [
    "time",
    "timestamp",
    "datetime",
    "date_time",
    "utc",
    "time_utc",
    "basedatetime",
    "date time",
    "zeit",
];
const OWNER_NAMES: [&str; 10] = [
    "track_fid",
    "track_id",
    "track",
    "vehicle",
    "vehicle_id",
    "mmsi",
    "icao24",
    "callsign",
    "device",
    "individual-local-identifier",
];
const HEIGHT_NAMES: [&str; 5] = ["ele", "elevation", "alt", "altitude", "height"];
/// Timed points that would move faster than this many metres a second are separate events, such as earthquakes.
const FASTEST: f64 = 1000.0;

/// A track with times.
#[derive(Clone, Debug)]
pub struct Vehicle {
    pub name: String,
    /// The number of its line; `None` if it is made of points.
    pub feature: Option<u32>,
    pub path: TimedPath,
    pub altitude: Altitude,
}

/// The fixes of the `gx:Track`s in a placemark.
pub(super) fn of_kml(placemark: &Element) -> Vec<Fix> {
    let tracks = placemark
        .descendants()
        .filter(|element| element.tag.is("Track"));
    let pairs = tracks.flat_map(|track| track.all("when").zip(track.all("coord")));
    let fix = |(when, coord): (&Element, &Element)| {
        kml_coordinates::position(coord.text())
            .ok()?
            .at_time(when.text())
    };
    pairs.filter_map(fix).collect()
}

/// The fixes of a line whose properties list a time for each position, as togeojson, Leaflet and deck.gl do.
pub(super) fn of_json(properties: Json, feature: &Feature) -> Vec<Fix> {
    if !matches!(
        feature.shapes.first().map(|shape| &shape.outline),
        Some(Outline::Line(_))
    ) {
        return Vec::new();
    }
    let [nested, lists @ ..] = properties.members([
        "coordinateProperties",
        "coordTimes",
        "times",
        "timestamps",
        "time",
    ]);
    let Some(list) = nested
        .members(["times"])
        .into_iter()
        .chain(lists)
        .find(|list| list.is_array())
    else {
        return Vec::new();
    };
    let mut positions = feature.positions();
    let mut fixes = Vec::new();
    let mut add = |time: Json| {
        positions
            .next()
            .map(|position| fixes.extend(position.at_time(&time.text())))
            .ok_or(())
    };
    let outcome = list.try_for_each(|item| {
        if item.is_array() {
            item.try_for_each(&mut add)
        } else {
            add(item)
        }
    });
    // With more times or fewer than positions, it is not known which belongs to which.
    if outcome.is_ok() && positions.next().is_none() {
        fixes
    } else {
        Vec::new()
    }
}

fn timed_point(feature: &Feature) -> Option<Fix> {
    let [shape] = &feature.shapes[..] else {
        return None;
    };
    let Outline::Point(position) = &shape.outline else {
        return None;
    };
    let fix = position.at_time(feature.properties.first_of(&TIME_NAMES)?)?;
    let height = || {
        feature
            .properties
            .first_of(&HEIGHT_NAMES)?
            .parse()
            .ok()
            .filter(|metres: &f32| metres.is_finite())
    };
    Some(Fix {
        height: fix.height.or_else(height),
        ..fix
    })
}

fn has_unreadable_time(feature: &Feature) -> bool {
    let is_point = feature
        .shapes
        .iter()
        .all(|shape| matches!(shape.outline, Outline::Point(_)));
    is_point
        && feature
            .properties
            .first_of(&TIME_NAMES)
            .is_some_and(|time| parse_time(time).is_none())
}

fn is_journey(path: &TimedPath) -> bool {
    /// A receiver's glitches may be too fast, up to one leg in this many.
    const GLITCHES: usize = 50;
    let legs = &path.fixes()[1..];
    legs.iter()
        .filter(|fix| path.speed_at(fix.time) > FASTEST)
        .count()
        <= legs.len() / GLITCHES
}

/// The timed points of one file or table, by the thing that they belong to.
type PointsByOwner = BTreeMap<String, Vec<Fix>>;

/// Joins timed points into tracks. Also returns how many points were left out of them for their names.
fn joined(mut points: PointsByOwner) -> (Vec<Vehicle>, usize) {
    // If no name repeats, the names are those of the points of one track.
    if points.values().all(|fixes| fixes.len() == 1) {
        points = BTreeMap::from([(String::new(), points.into_values().flatten().collect())]);
    }
    let alone = points.values().filter(|fixes| fixes.len() == 1).count();
    let vehicle = |(name, fixes)| {
        Some(Vehicle {
            name,
            feature: None,
            path: TimedPath::new(fixes).filter(is_journey)?,
            altitude: Altitude::Recorded,
        })
    };
    let vehicles: Vec<_> = points.into_iter().filter_map(vehicle).collect();
    let left_out = if vehicles.is_empty() { 0 } else { alone };
    (vehicles, left_out)
}

impl Document {
    /// Takes the timed tracks out of the features that are shown. Timed points in a table or in GeoJSON are joined.
    pub fn take_vehicles(&mut self, shown: &[u32]) -> Vec<Vehicle> {
        let mut vehicles = Vec::new();
        let mut by_folder = BTreeMap::<Option<usize>, PointsByOwner>::new();
        let mut unreadable_times = 0;
        for &number in shown {
            let feature = &mut self.features[number as usize];
            if let Some(path) = TimedPath::new(std::mem::take(&mut feature.fixes)) {
                let altitude = feature
                    .shapes
                    .first()
                    .map_or(Altitude::Clamped, |shape| shape.altitude);
                vehicles.push(Vehicle {
                    name: feature.name.clone(),
                    feature: Some(number),
                    path,
                    altitude,
                });
            } else if feature.is_row
                && let Some(fix) = timed_point(feature)
            {
                let owner = feature
                    .properties
                    .first_of(&OWNER_NAMES)
                    .unwrap_or(&feature.name);
                let points = by_folder.entry(feature.folder).or_default();
                points.entry(owner.into()).or_default().push(fix);
            } else if feature.is_row && has_unreadable_time(feature) {
                unreadable_times += 1;
            }
        }
        let has_points = !by_folder.is_empty();
        let mut alone = 0;
        for (of_points, left_out) in by_folder.into_values().map(joined) {
            vehicles.extend(of_points);
            alone += left_out;
        }
        if alone > 0 {
            self.warn(&format!(
                "{alone} timed points have a name that no other has, so they are in no track"
            ));
        }
        if unreadable_times > 1 || unreadable_times > 0 && has_points {
            self.warn(&format!("{unreadable_times} points have a time that is not ISO 8601 or a Unix time, so they do not play on the clock"));
        }
        vehicles
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::{Hints, read},
        *,
    };

    fn vehicles(text: &str) -> Vec<Vehicle> {
        let mut document = read(text.as_bytes(), &Hints::default()).unwrap();
        let all: Vec<_> = (0..document.features.len() as u32).collect();
        document.take_vehicles(&all)
    }

    #[test]
    fn each_format_gives_the_same_track() {
        let texts = [
            r#"<gpx><trk><trkseg><trkpt lon="10" lat="45"><time>T1</time></trkpt><trkpt lon="0" lat="0"><time>T3</time></trkpt>
            <trkpt lon="10.1" lat="45"><time>T2</time></trkpt></trkseg></trk></gpx>"#,
            "<kml><Placemark><gx:Track><when>T1</when><when>T3</when><when>T2</when><gx:coord>10 45 0</gx:coord><gx:coord/>
            <gx:coord>10.1 45 0</gx:coord></gx:Track></Placemark></kml>",
            r#"{"type": "Feature", "properties": {"coordinateProperties": {"times": [["T1", "T2"]]}},
            "geometry": {"type": "MultiLineString", "coordinates": [[[10, 45], [10.1, 45]]]}}"#,
            "id,lon,lat,Time\n1,10.1,45,T2\n2,10,45,T1",
        ];
        for text in texts {
            let text = text
                .replace("T1", "2026-01-01T10:00:00Z")
                .replace("T3", "2026-01-01T10:05:00Z")
                .replace("T2", "2026-01-01T10:10:00Z");
            let [vehicle] = &vehicles(&text)[..] else {
                panic!("{text}")
            };
            assert_eq!(
                (vehicle.path.duration(), vehicle.path.fixes().len()),
                (600.0, 2),
                "{text}"
            );
            assert!(
                (vehicle.path.at(vehicle.path.times().start() + 300.0).lon - 10.05).abs() < 1e-9
            );
        }
    }

    #[test]
    fn points_are_joined_by_their_owner_and_events_are_not() {
        let ships = vehicles(
            "mmsi,lon,lat,time\n7,1,2,1700000000\n8,50,2,1700000000\n7,1.1,2,1700003000\n8,50.1,2,1700003000",
        );
        assert_eq!(
            ships
                .iter()
                .map(|ship| ship.name.as_str())
                .collect::<Vec<_>>(),
            ["7", "8"]
        );
        assert!(vehicles("lon,lat,time\n140,36,1700000000\n-72,-30,1700000900").is_empty());
    }

    #[test]
    fn points_that_are_left_out_of_a_track_are_reported() {
        let text = "name,lon,lat,time
bus,1,2,1700000000
bus,1.1,2,1700003000
BUS,1.2,2,1700006000
bus,1.3,2,14/11/23";
        let mut document = read(text.as_bytes(), &Hints::default()).unwrap();
        assert_eq!(document.take_vehicles(&[0, 1, 2, 3]).len(), 1);
        assert_eq!(document.notes().len(), 2);
    }
}
