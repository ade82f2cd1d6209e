//! Esri JSON: a feature set, as ArcGIS exports it and its REST services answer a query.

use super::{
    Document, Outline, Shape,
    error::FeatureError,
    json::Json,
    json_geometry::{GeometryReader, described, for_each_in},
    rings::polygons,
};
use crate::{
    format::{Decoded, unsupported},
    geodesy::{Crs, Projection},
};

fn first_feature(features: Json) -> Option<Json> {
    features.try_for_each(Err).err()
}

pub fn is_esri(root: Json) -> bool {
    let [geometry_type, features] = root.members(["geometryType", "features"]);
    let has_attributes = |feature: Json| !feature.members(["attributes"])[0].is_null();
    !geometry_type.is_null() || first_feature(features).is_some_and(has_attributes)
}

/// `None` if it names no system.
fn projection(reference: Json) -> Decoded<Option<Projection>> {
    let names = reference.members(["latestWkid", "wkid", "wkt"]);
    let name = names.into_iter().find(|name| !name.is_null());
    let crs = name.map(|name| Crs::parse(&name.text())).transpose();
    Ok(crs.or_else(unsupported)?.map(|crs| crs.projection))
}

fn add_shapes(
    reader: &GeometryReader,
    geometry: Json,
    shapes: &mut Vec<Shape>,
) -> Result<(), FeatureError> {
    let [x, y, z, points, paths, rings] =
        geometry.members(["x", "y", "z", "points", "paths", "rings"]);
    let mut add = |outline| reader.add_shape(shapes, outline);
    if !points.is_null() {
        for_each_in(points, |point| {
            add(Some(Outline::Point(reader.position(point)?)))
        })
    } else if !paths.is_null() {
        for_each_in(paths, |path| add(Outline::line(reader.positions(path)?)))
    } else if !rings.is_null() {
        polygons(reader.rings(rings)?)
            .into_iter()
            .map(Outline::polygon)
            .try_for_each(add)
    } else if x.number().is_some() {
        // A point names its z, so it needs no `hasZ`.
        let with_heights = GeometryReader {
            has_heights: true,
            ..*reader
        };
        add(Some(Outline::Point(
            with_heights.place([x, y, z].map(Json::number))?,
        )))
    } else if geometry
        .members(["curvePaths", "curveRings"])
        .iter()
        .any(|curves| !curves.is_null())
    {
        Err(FeatureError::Curves)
    } else {
        Ok(())
    }
}

pub fn read(root: Json, given: Option<&Projection>, document: &mut Document) -> Decoded<()> {
    let [features, mut reference, has_z, transform, is_partial] = root.members([
        "features",
        "spatialReference",
        "hasZ",
        "transform",
        "exceededTransferLimit",
    ]);
    if !transform.is_null() {
        return unsupported(
            "its coordinates are quantised; query it again without quantizationParameters",
        );
    }
    if let Some(first) = first_feature(features).filter(|_| reference.is_null()) {
        [reference] = first.members(["geometry"])[0].members(["spatialReference"]);
    }
    document.budget.spend_on_crs()?;
    let projection =
        given.map_or_else(|| projection(reference), |given| Ok(Some(given.clone())))?;
    document.format = "esrijson";
    document.is_planar = projection.as_ref().is_none_or(Projection::is_in_degrees);
    if is_partial.text() == "true" {
        document
            .warn("the server gave only its first features; ask for the rest with resultOffset");
    }
    let mut count = 0;
    features.try_for_each(|value| {
        let [geometry, attributes] = value.members(["geometry", "attributes"]);
        let reader = GeometryReader {
            projection: projection.as_ref(),
            budget: &document.budget,
            // Without `hasZ`, a third number is a measure and not a height.
            has_heights: has_z.text() == "true",
        };
        let mut feature = described(attributes)?;
        let outcome = add_shapes(&reader, geometry, &mut feature.shapes);
        count += 1;
        document.add(outcome.map(|()| feature), || format!("feature {count}"))
    })
}
