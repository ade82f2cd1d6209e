//! Reads GeoJSON, including the `crs` member from before RFC 7946. It also detects Esri and Overpass JSON.

use super::{
    Document, Feature, Outline, Shape,
    error::FeatureError,
    esri_json,
    json::{self, Json, JsonRecord},
    json_geometry::{GeometryReader, described, for_each_in},
    overpass, times,
};
use crate::{
    format::{Decoded, invalid, unsupported},
    geodesy::{Crs, Projection},
};

/// RFC 7946 advises against nesting collections at all.
const MAX_COLLECTION_DEPTH: usize = 4;

struct GeoJsonReader<'a> {
    document: Document,
    /// The system that the user gave.
    given: Option<&'a Projection>,
    /// The last system that the file named. It is cached, because each line may name it again.
    declared: Option<(String, Projection)>,
    count: usize,
}

fn outline(
    reader: &GeometryReader,
    kind: &str,
    coordinates: Json,
) -> Result<Option<Outline>, FeatureError> {
    Ok(match kind {
        _ if coordinates.is_empty_array() => None,
        "Point" => Some(Outline::Point(reader.position(coordinates)?)),
        "LineString" => Outline::line(reader.positions(coordinates)?),
        "Polygon" => Outline::polygon(reader.rings(coordinates)?),
        _ => return Err(FeatureError::UnknownGeometryType(kind.into())),
    })
}

fn add_shapes(
    reader: &GeometryReader,
    geometry: Json,
    depth: usize,
    shapes: &mut Vec<Shape>,
) -> Result<(), FeatureError> {
    let [kind, coordinates, members] = geometry.members(["type", "coordinates", "geometries"]);
    let kind = kind.text();
    let mut add = |kind, coordinates| reader.add_shape(shapes, outline(reader, kind, coordinates)?);
    match (&*kind, kind.strip_prefix("Multi")) {
        _ if geometry.is_null() => Ok(()),
        ("", _) => Err(FeatureError::NoGeometryType),
        ("GeometryCollection", _) if depth == MAX_COLLECTION_DEPTH => {
            Err(FeatureError::NestedTooDeeply)
        }
        ("GeometryCollection", _) => for_each_in(members, |member| {
            add_shapes(reader, member, depth + 1, shapes)
        }),
        (_, Some(each)) => for_each_in(coordinates, |coordinates| add(each, coordinates)),
        (kind, None) => add(kind, coordinates),
    }
}

impl GeoJsonReader<'_> {
    /// `None` for longitudes and latitudes. A `crs` names its system as in `urn:ogc:def:crs:EPSG::3857`.
    fn projection(&mut self, crs: Json) -> Decoded<Option<Projection>> {
        let [properties] = crs.members(["properties"]);
        if self.given.is_some() || properties.is_null() {
            return Ok(self.given.cloned());
        }
        let [name, code] = properties.members(["name", "code"]);
        let name = if name.is_null() { code } else { name }.text();
        if name.is_empty() {
            return unsupported(
                "its crs is a link, which is not followed; end its name with #crs=EPSG:CODE",
            );
        } else if self.declared.as_ref().is_none_or(|(last, _)| *last != name) {
            self.document.budget.spend_on_crs()?;
            let projection = Crs::parse(&name).or_else(unsupported)?.projection;
            self.declared = Some((name.into(), projection));
        }
        let declared = self
            .declared
            .as_ref()
            .map(|(_, projection)| projection.clone());
        Ok(declared.filter(|projection| !matches!(projection, Projection::Geographic)))
    }

    /// Adds a feature. A bare geometry counts as a feature.
    fn add_feature(&mut self, value: Json, projection: Option<&Projection>) -> Decoded<()> {
        let [kind, geometry, properties] = value.members(["type", "geometry", "properties"]);
        let is_feature = kind.text() == "Feature" || !geometry.is_null();
        let reader = GeometryReader {
            projection,
            budget: &self.document.budget,
            has_heights: true,
        };
        let mut feature: Feature = described(properties)?;
        let outcome = add_shapes(
            &reader,
            if is_feature { geometry } else { value },
            0,
            &mut feature.shapes,
        );
        feature.fixes = times::of_json(properties, &feature);
        self.count += 1;
        self.document.add(outcome.map(|()| feature), || {
            format!("feature {}", self.count)
        })
    }

    fn add_root(&mut self, root: Json) -> Decoded<()> {
        let [kind, features, crs, elements] = root.members(["type", "features", "crs", "elements"]);
        if kind.is_null() && elements.is_array() {
            return overpass::read(root, &mut self.document);
        } else if kind.is_null() && esri_json::is_esri(root) {
            return esri_json::read(root, self.given, &mut self.document);
        }
        let projection = self.projection(crs)?;
        self.document.is_planar = projection.as_ref().is_none_or(Projection::is_in_degrees);
        match &*kind.text() {
            "Topology" => unsupported("it is TopoJSON; convert it to GeoJSON"),
            "FeatureCollection" if !features.is_array() => invalid("its features are not a list"),
            // A collection that was cut short may have lost its type.
            "FeatureCollection" | "" if features.is_array() => {
                features.try_for_each(|feature| self.add_feature(feature, projection.as_ref()))
            }
            _ => self.add_feature(root, projection.as_ref()),
        }
    }
}

pub fn read(text: &str, given: Option<&Projection>, document: Document) -> Decoded<Document> {
    let mut reader = GeoJsonReader {
        document,
        given,
        declared: None,
        count: 0,
    };
    let is_cut = json::for_each_record(&json::without_non_numbers(text), |record| match record {
        JsonRecord::Value(list) if list.is_array() => {
            list.try_for_each(|root| reader.add_root(root))
        }
        JsonRecord::Value(root) => reader.add_root(root),
        JsonRecord::BadLine { number, cause } => {
            reader.document.report(&cause, || format!("line {number}"))
        }
    })?;
    if is_cut {
        reader.document.warn(Document::CUT_SHORT);
    }
    Ok(reader.document)
}
