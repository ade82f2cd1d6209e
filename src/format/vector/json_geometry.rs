//! What the GIS formats share: positions in a coordinate system, and properties with a style.

use glam::DVec2;

use super::{
    Altitude, Feature, Outline, Position, Shape, Style,
    budget::FeatureBudget,
    error::FeatureError,
    json::Json,
    properties::Properties,
    style::{web_colour, with_opacity},
};
use crate::{
    format::{Decoded, limits, text::printable},
    geodesy::Projection,
};

const NAME_KEYS: [&str; 5] = ["name", "title", "label", "name_en", "admin"];
/// The simplestyle default for a fill that has a colour and no opacity.
const FILL_OPACITY: f64 = 0.6;

pub struct GeometryReader<'a> {
    /// `None` for longitudes and latitudes.
    pub projection: Option<&'a Projection>,
    pub budget: &'a FeatureBudget,
    /// Whether a position's third number is a height.
    pub has_heights: bool,
}

/// Calls `each` for the elements of what must be an array.
pub fn for_each_in<'a>(
    array: Json<'a>,
    each: impl FnMut(Json<'a>) -> Result<(), FeatureError>,
) -> Result<(), FeatureError> {
    if array.is_array() {
        array.try_for_each(each)
    } else {
        Err(FeatureError::BadNesting)
    }
}

impl GeometryReader<'_> {
    pub fn place(&self, [x, y, height]: [Option<f64>; 3]) -> Result<Position, FeatureError> {
        let height = height.filter(|_| self.has_heights);
        let (x, y) = x.zip(y).ok_or(FeatureError::TooFewNumbers)?;
        let Some(projection) = self.projection else {
            let remedy = "if the file is projected, end its name with #crs=EPSG:CODE";
            return Position::new(x, y, height).map_err(|cause| cause.with_remedy(remedy));
        };
        let place = projection
            .unproject(DVec2::new(x, y))
            .ok_or(FeatureError::OutsideCrs)?;
        Position::new(place.x, place.y, height)
    }

    pub fn position(&self, array: Json) -> Result<Position, FeatureError> {
        if !array.is_array() {
            return Err(FeatureError::BadNesting);
        }
        self.place(array.numbers())
    }

    fn list<T>(
        &self,
        array: Json,
        read: impl Fn(Json) -> Result<T, FeatureError>,
    ) -> Result<Vec<T>, FeatureError> {
        let mut list = Vec::new();
        for_each_in(array, |element| self.budget.push(&mut list, read(element)?))?;
        list.shrink_to_fit();
        Ok(list)
    }

    pub fn positions(&self, array: Json) -> Result<Vec<Position>, FeatureError> {
        self.list(array, |position| self.position(position))
    }

    pub fn rings(&self, array: Json) -> Result<Vec<Vec<Position>>, FeatureError> {
        self.list(array, |ring| self.positions(ring))
    }

    pub fn add_shape(
        &self,
        shapes: &mut Vec<Shape>,
        outline: Option<Outline>,
    ) -> Result<(), FeatureError> {
        outline.map_or(Ok(()), |outline| {
            self.budget.push(shapes, outline.at(Altitude::Recorded))
        })
    }
}

/// The style that simplestyle properties give.
fn style(properties: &Properties) -> Style {
    let colour = |key: &str, base| web_colour(properties.first_of(&[key])?, base);
    let number = |key: &str| properties.first_of(&[key])?.parse::<f64>().ok();
    let usual = Style::default();
    let mut style = Style {
        marker: colour("marker-color", usual.marker).unwrap_or(usual.marker),
        line: colour("stroke", usual.line).unwrap_or(usual.line),
        fill: colour("fill", with_opacity(usual.fill, FILL_OPACITY)).unwrap_or(usual.fill),
        ..usual
    };
    style.set_width(number("stroke-width"));
    for (key, colour) in [
        ("stroke-opacity", &mut style.line),
        ("fill-opacity", &mut style.fill),
    ] {
        *colour = number(key).map_or(*colour, |opacity| with_opacity(*colour, opacity));
    }
    style
}

/// A feature with no shapes yet, named and styled by an object of properties.
pub fn described(object: Json) -> Decoded<Feature> {
    limits::PROPERTIES.check(object.bytes() as u64)?;
    let mut properties = Properties::default();
    object.for_each_member(|key, value| properties.add(key, &value.text()));
    Ok(Feature::described_by(properties))
}

impl Feature {
    /// A feature with no shapes yet, named and styled by its properties.
    pub(super) fn described_by(properties: Properties) -> Self {
        Self {
            name: printable(properties.first_of(&NAME_KEYS).unwrap_or_default()),
            style: style(&properties),
            properties,
            ..Self::default()
        }
    }
}
