//! A place that can have a label.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    City,
    /// A peak, with its metres above sea level if they are known.
    Peak(Option<f32>),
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
    /// Empty for a point that shows only a dot.
    pub name: Box<str>,
    pub lon: f64,
    pub lat: f64,
    pub elevation: Elevation,
    pub kind: Kind,
    /// The marker is labelled within this many metres, at 1920 pixels wide and the default field of view. It also
    /// sets priority.
    pub reach: f32,
}

impl Marker {
    /// The text after the name, such as a peak's height.
    pub fn note(&self) -> String {
        match self.kind {
            Kind::Peak(Some(metres)) => format!("  {metres:.0} m"),
            _ => String::new(),
        }
    }

    pub fn is_feature(&self) -> bool {
        matches!(self.kind, Kind::Feature { .. })
    }
}
