//! The units in which the window shows lengths, areas and speeds.

use serde::{Deserialize, Serialize};

use crate::{geodesy::crs::FOOT, time::HOUR};

const MILE: f64 = 5280.0 * FOOT;
const ACRE: f64 = MILE * MILE / 640.0;
/// A length of this many metres or feet, or more, is shown in kilometres or miles.
const LONG: f64 = 10_000.0;
/// From this many kilometres or miles on, no tenths are shown.
const VERY_LONG: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    #[default]
    Metric,
    Imperial,
}

#[derive(Clone, Copy)]
pub struct Unit {
    pub metres: f64,
    pub symbol: &'static str,
}

/// Puts commas between the thousands.
pub fn grouped(number: usize) -> String {
    let digits = number.to_string();
    let is_break = |at: usize| at > 0 && (digits.len() - at).is_multiple_of(3);
    digits
        .char_indices()
        .flat_map(|(at, digit)| is_break(at).then_some(',').into_iter().chain([digit]))
        .collect()
}

/// A number of up to three significant digits, or a larger whole one, and its unit.
fn significant(amount: f64, symbol: &str) -> String {
    match amount.abs() {
        ..10.0 => format!("{amount:.2} {symbol}"),
        ..100.0 => format!("{amount:.1} {symbol}"),
        _ => whole(amount, symbol),
    }
}

fn whole(amount: f64, symbol: &str) -> String {
    let sign = if amount <= -0.5 { "-" } else { "" };
    format!("{sign}{} {symbol}", grouped(amount.abs().round() as usize))
}

impl Units {
    /// The unit of heights.
    pub fn short(self) -> Unit {
        match self {
            Self::Metric => Unit {
                metres: 1.0,
                symbol: "m",
            },
            Self::Imperial => Unit {
                metres: FOOT,
                symbol: "ft",
            },
        }
    }

    /// The unit of distances.
    pub fn long(self) -> Unit {
        match self {
            Self::Metric => Unit {
                metres: 1000.0,
                symbol: "km",
            },
            Self::Imperial => Unit {
                metres: MILE,
                symbol: "mi",
            },
        }
    }

    /// In whole metres or feet, however large.
    pub fn height(self, metres: f64) -> String {
        whole(metres / self.short().metres, self.short().symbol)
    }

    /// With decimals, for a height at which they matter.
    pub fn fine_height(self, metres: f64) -> String {
        significant(metres / self.short().metres, self.short().symbol)
    }

    pub fn length(self, metres: f64) -> String {
        self.running_length(metres).replace(".0 ", " ")
    }

    /// For a figure that changes as one watches. It keeps a ".0", so that its width is steady.
    pub fn running_length(self, metres: f64) -> String {
        let long = metres / self.long().metres;
        if metres.abs() < LONG * self.short().metres {
            self.height(metres)
        } else if long.abs() < VERY_LONG {
            format!("{long:.1} {}", self.long().symbol)
        } else {
            whole(long, self.long().symbol)
        }
    }

    /// For a measured length, in which a tenth of a kilometre would be too coarse.
    pub fn measured_length(self, metres: f64) -> String {
        match metres < self.long().metres {
            true => self.fine_height(metres),
            false => format!("{:.2} {}", metres / self.long().metres, self.long().symbol),
        }
    }

    /// A height above sea level: as a summit's up to an airliner's, and as a distance beyond.
    pub fn altitude(self, metres: f64) -> String {
        const HIGHEST_IN_FEET: f64 = 30_000.0;
        match self {
            Self::Imperial if metres.abs() < HIGHEST_IN_FEET => self.height(metres),
            _ => self.running_length(metres),
        }
    }

    pub fn area(self, square_metres: f64) -> String {
        let (field, field_symbol) = match self {
            Self::Metric => (10_000.0, "ha"),
            Self::Imperial => (ACRE, "acres"),
        };
        let squared = |unit: Unit| {
            significant(
                square_metres / unit.metres.powi(2),
                &format!("{}²", unit.symbol),
            )
        };
        if square_metres < field {
            squared(self.short())
        } else if square_metres < self.long().metres.powi(2) {
            significant(square_metres / field, field_symbol)
        } else {
            squared(self.long())
        }
    }

    pub fn speed(self, metres_a_second: f64) -> String {
        let symbol = match self {
            Self::Metric => "km/h",
            Self::Imperial => "mph",
        };
        format!(
            "{:.1} {symbol}",
            metres_a_second * HOUR / self.long().metres
        )
    }
}

#[cfg(test)]
mod tests {
    use super::{Units::*, *};

    #[test]
    fn only_a_running_length_keeps_a_zero_after_its_point() {
        let metres = [-430.2, 9817.0, 23_000.0, 23_140.0, 1_250_000.0];
        let running = ["-430 m", "9,817 m", "23.0 km", "23.1 km", "1,250 km"];
        let still = ["-430 m", "9,817 m", "23 km", "23.1 km", "1,250 km"];
        assert_eq!(metres.map(|metres| Metric.running_length(metres)), running);
        assert_eq!(metres.map(|metres| Metric.length(metres)), still);
    }

    #[test]
    fn feet_miles_and_acres() {
        assert_eq!(Imperial.altitude(8848.0), "29,029 ft");
        assert_eq!(Imperial.length(42_195.0), "26.2 mi");
        assert_eq!(Imperial.fine_height(2.0), "6.56 ft");
        assert_eq!(Imperial.speed(26.8224), "60.0 mph");
        assert_eq!(
            [100.0, 5.0 * ACRE, 2.59e7].map(|area| Imperial.area(area)),
            ["1,076 ft²", "5.00 acres", "10.0 mi²"]
        );
        assert_eq!(
            [950.0, 25_000.0, 3.5e6].map(|area| Metric.area(area)),
            ["950 m²", "2.50 ha", "3.50 km²"]
        );
    }
}
