//! Which tiles a terrain layer says it has.

use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// An inclusive block of tiles, with rows counted from the south. It may run off the map.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "camelCase")]
pub struct TileRange {
    #[serde(deserialize_with = "whole_number")]
    pub start_x: i64,
    #[serde(deserialize_with = "whole_number")]
    pub start_y: i64,
    #[serde(deserialize_with = "whole_number")]
    pub end_x: i64,
    #[serde(deserialize_with = "whole_number")]
    pub end_y: i64,
}

/// Ranges by level, starting from some level.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
pub struct Availability(pub Vec<Vec<TileRange>>);

/// Tilers write numbers as strings, too.
pub(super) fn number(value: &Value) -> Option<f64> {
    let number = value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok());
    number.filter(|number| number.is_finite())
}

/// Accepts `3`, `3.0` and `"3"`.
fn whole_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    let found = number(&Value::deserialize(deserializer)?).map(|number| number.round() as i64);
    found.ok_or_else(|| {
        serde::de::Error::custom("a tile range holds something that is not a number")
    })
}

impl Availability {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }
}
