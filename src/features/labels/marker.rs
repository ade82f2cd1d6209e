//! A place that can have a label.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    City,
    /// With its metres above sea level.
    Peak(f32),
    /// A point of an overlay, with its colour and the number of its feature.
    Feature {
        colour: [u8; 3],
        feature: u32,
    },
}

/// Metres, before exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Elevation {
    OverGround(f32),
    OverEllipsoid(f32),
}

#[derive(Clone, Debug)]
pub struct Marker {
    /// It may be empty, for a point that has only its dot.
    pub name: Box<str>,
    pub lon: f64,
    pub lat: f64,
    pub elevation: Elevation,
    pub kind: Kind,
    /// It is due within this many metres, in a picture 1920 pixels wide with the usual lens. That also ranks it.
    pub reach: f32,
}

impl Marker {
    /// What is written after its name.
    pub fn note(&self) -> String {
        match self.kind {
            Kind::Peak(metres) => format!("  {metres:.0} m"),
            _ => String::new(),
        }
    }

    pub fn is_feature(&self) -> bool {
        matches!(self.kind, Kind::Feature { .. })
    }
}
