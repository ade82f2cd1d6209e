//! The one clock that the sun and all moving things read.

use super::Moment;

/// The years 1900 to 2200.
const TIMES: std::ops::RangeInclusive<f64> = -2_208_988_800.0..=7_258_118_400.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub time: f64,
    /// Its seconds for each real one, while it plays.
    pub speed: f64,
    pub is_playing: bool,
    /// Whether the sun lights the scene. If not, a fixed light does.
    pub is_sunlit: bool,
    /// Whether the user gave the time. If not, a layer may move the clock to its own.
    pub is_set: bool,
}

impl Clock {
    /// A paused clock: at a time and sunlit, or else at the present with the fixed light.
    pub fn new(time: Option<Moment>) -> Self {
        Self {
            time: time.unwrap_or_else(Moment::now).0 as f64,
            speed: 1.0,
            is_playing: false,
            is_sunlit: time.is_some(),
            is_set: time.is_some(),
        }
    }

    /// The time that the sun is placed for; `None` for the fixed light.
    pub fn sunlight(&self) -> Option<Moment> {
        self.is_sunlit.then_some(Moment(self.time.floor() as i64))
    }

    pub fn play_from(&mut self, time: f64, speed: f64) {
        (self.time, self.speed, self.is_playing) = (time, speed, true);
    }

    /// Runs the clock for so many real seconds, if it is playing.
    pub fn advance(&mut self, seconds: f64) {
        if self.is_playing {
            self.time = (self.time + seconds * self.speed).clamp(*TIMES.start(), *TIMES.end());
        }
    }
}
