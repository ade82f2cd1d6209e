//! `sun`: when the sun is over the skyline, day by day.

use clap::Args;
use jiff::{civil::Date, tz::Offset};
use serde_json::json;

use super::{
    ArgumentError, Outcome, report,
    sky::{self, SkyArguments, rounded},
};
use crate::{
    analysis::{MAX_SUNSHINE_DAYS, Sky, Spell},
    time::{DAY, HOUR, iso_time},
};

#[derive(Args)]
pub struct SunArguments {
    #[command(flatten)]
    sky: SkyArguments,
    /// The first day, such as 2026-12-21
    #[arg(long, value_parser = parse_date)]
    date: Date,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=MAX_SUNSHINE_DAYS as i64))]
    days: u32,
    /// The offset from UTC of the days and the times, such as -07:00 [default: the whole hours that suit the longitude]
    #[arg(long, value_name = "OFFSET", allow_hyphen_values = true, value_parser = parse_zone)]
    zone: Option<Offset>,
}

struct Day {
    date: Date,
    spells: Vec<Spell>,
}

fn parse_date(text: &str) -> Result<Date, ArgumentError> {
    let date = text.trim().parse::<Date>().ok();
    date.filter(|date| (1900..2200).contains(&date.year()))
        .ok_or(ArgumentError::NotADate)
}

/// Reads `Z`, `UTC`, `+2`, `-0700` or `+05:45`.
fn parse_zone(text: &str) -> Result<Offset, ArgumentError> {
    let text = text
        .trim()
        .trim_start_matches("UTC")
        .replace('\u{2212}', "-");
    let digits = text.trim_start_matches(['+', '-']).replace(':', "");
    let minutes = match (digits.parse::<i32>(), digits.len()) {
        _ if ["", "Z"].contains(&text.as_str()) => 0,
        (Ok(hours @ 0..=14), 1 | 2) => hours * 60,
        (Ok(both @ 0..=1400), 3 | 4) if both % 100 < 60 => both / 100 * 60 + both % 100,
        _ => return Err(ArgumentError::NotAZone),
    };
    let sign = if text.starts_with('-') { -1 } else { 1 };
    Offset::from_seconds(sign * minutes * 60).map_err(|_| ArgumentError::NotAZone)
}

impl Day {
    fn hours(&self) -> f64 {
        self.spells
            .iter()
            .map(|spell| spell.times().end - spell.times().start)
            .sum::<f64>()
            / HOUR
            + 0.0
    }

    fn times(&self, zone: Offset) -> impl Iterator<Item = [String; 2]> {
        self.spells.iter().map(move |spell| {
            [spell.times().start, spell.times().end].map(|time| iso_time(time, zone))
        })
    }

    fn as_text(&self, zone: Offset) -> String {
        const CLOCK: std::ops::Range<usize> = 11..19;
        let spells: Vec<_> = self
            .times(zone)
            .map(|[rise, set]| format!("{} to {}", &rise[CLOCK], &set[CLOCK]))
            .collect();
        let spells = if spells.is_empty() {
            "no sun".into()
        } else {
            spells.join(", ")
        };
        format!("{}  {:5.2} h  {spells}\n", self.date, self.hours())
    }
}

pub fn run(arguments: &SunArguments) -> Outcome {
    let (from, options) = (arguments.sky.from, arguments.sky.options());
    if let Err(cause) = options.validate(from) {
        return report::wrong_usage(cause);
    }
    let by_longitude =
        || Offset::constant((crate::geodesy::wrap_longitude(from.lon) / 15.0).round() as i8);
    let zone = arguments.zone.unwrap_or_else(by_longitude);
    let (profile, _) = arguments.sky.trace(options)?;
    let sky = Sky::new(&profile);
    let day = |date: Date| {
        let start = zone
            .to_timestamp(date.into())
            .unwrap_or_default()
            .as_second() as f64;
        Day {
            date,
            spells: sky.sunshine(&(start..start + DAY)),
        }
    };
    let dates = std::iter::successors(Some(arguments.date), |date| date.tomorrow().ok());
    let days: Vec<_> = dates.take(arguments.days as usize).map(day).collect();
    if arguments.sky.json {
        let day = |day: &Day| {
            let spells: Vec<_> = day
                .times(zone)
                .map(|[rise, set]| json!({"rise": rise, "set": set}))
                .collect();
            json!({"date": day.date.to_string(), "hours": rounded(day.hours()), "spells": spells})
        };
        sky::print_json(
            json!({"days": days.iter().map(day).collect::<Vec<_>>()}),
            &profile,
        )
    } else if arguments.sky.csv {
        let rows = days.iter().flat_map(|day| {
            let spells = day
                .times(zone)
                .chain(day.spells.is_empty().then(Default::default));
            spells.map(|[rise, set]| {
                [
                    day.date.to_string(),
                    rounded(day.hours()).to_string(),
                    rise,
                    set,
                ]
            })
        });
        sky::print_csv(["date", "hours_that_day", "rise", "set"], rows)
    } else {
        let lines: String = days.iter().map(|day| day.as_text(zone)).collect();
        report::print(&format!(
            "{lines}Times are UTC{zone}. Terrain: {}",
            profile.provenance.summary()
        ))
    }
}
