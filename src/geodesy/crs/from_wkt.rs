//! Reads a system from well-known text: version 1 as GDAL and Esri write it, and version 2.

use super::{
    Crs, CrsError, GeodeticDatum, MapProjection, Method, Projection, VerticalCrs,
    wkt::{self, WktNode, folded},
};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &[
    "GEOGCS",
    "GEOGCRS",
    "GEODCRS",
    "GEOGRAPHICCRS",
    "BASEGEOGCRS",
    "BASEGEODCRS",
];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const COMPOUND: &[&str] = &["COMPD_CS", "COMPOUNDCRS"];
const DATUM: &[&str] = &["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];
const PARAMETER: &[&str] = &["PARAMETER"];
const AXIS: &[&str] = &["AXIS"];
/// The type of a vertical datum in version 1 that means heights above the ellipsoid.
const ELLIPSOIDAL_DATUM_TYPE: f64 = 2002.0;

pub fn read(text: &str) -> Result<Crs, CrsError> {
    let nodes = wkt::parse(text)?;
    let mut parts = Vec::new();
    for node in &nodes {
        match node.is(COMPOUND) {
            true => parts.extend(&node.children),
            false => parts.push(node),
        }
    }
    let mut crs = horizontal(parts.first().ok_or(CrsError::Unrecognised)?)?;
    // ArcGIS Pro may put the vertical system inside the horizontal one.
    let nested = parts.iter().filter_map(|part| part.child(VERTICAL));
    if let Some(node) = parts
        .iter()
        .copied()
        .chain(nested)
        .find(|part| part.is(VERTICAL))
    {
        crs.vertical = vertical(node);
    }
    Ok(crs)
}

fn code_of(node: &WktNode) -> Option<u32> {
    let id = node.child(&["AUTHORITY", "ID"])?;
    let is_registered = ["epsg", "esri"].contains(&folded(id.name()).as_str());
    id.values.get(1)?.parse().ok().filter(|_| is_registered)
}

/// The size of a node's unit, which version 2 may give with each axis, in metres or radians.
fn unit_of(node: &WktNode) -> Option<f64> {
    let unit = node.child(UNIT).or_else(|| node.child(AXIS)?.child(UNIT));
    unit?.number(1).filter(|size| *size > 0.0)
}

fn degrees_per_unit(node: &WktNode) -> f64 {
    unit_of(node).map_or(1.0, f64::to_degrees)
}

fn horizontal(node: &WktNode) -> Result<Crs, CrsError> {
    if node.is(&["BOUNDCRS"]) {
        return bound(node);
    }
    match code_of(node).map(Crs::from_code) {
        Some(Ok(crs)) if node.is(PROJECTED) => Ok(Crs {
            projection: crs
                .projection
                .in_unit(unit_of(node).unwrap_or(crs.projection.metres_per_unit()))?,
            ..crs
        }),
        None | Some(Err(CrsError::UnknownCode(_))) => spelt_out(node, None),
        Some(registered) => registered,
    }
}

/// Reads a WKT2 `BOUNDCRS`: a system with its own shift to WGS84.
fn bound(node: &WktNode) -> Result<Crs, CrsError> {
    /// The scale comes as a factor, where `TOWGS84` has parts per million.
    const SCALE_INDEX: usize = 6;
    let source = node
        .child(&["SOURCECRS"])
        .and_then(|source| source.children.first());
    let source = source.ok_or(CrsError::Unrecognised)?;
    let Some(shift) = node.child(&["ABRIDGEDTRANSFORMATION"]) else {
        return spelt_out(source, None);
    };
    let mut values: Vec<f64> = shift
        .all(PARAMETER)
        .filter_map(|each| each.number(1))
        .collect();
    let method = folded(shift.child(&["METHOD"]).map_or("", WktNode::name));
    if let Some(scale) = values.get_mut(SCALE_INDEX) {
        *scale = (*scale - 1.0) * 1e6;
    }
    if method.starts_with("coordinateframe") {
        values
            .iter_mut()
            .take(SCALE_INDEX)
            .skip(3)
            .for_each(|rotation| *rotation = -*rotation);
    }
    spelt_out(
        source,
        Some(values).filter(|values| [3, 7].contains(&values.len())),
    )
}

/// Builds a system from its components, when it has no known code.
fn spelt_out(node: &WktNode, to_wgs84: Option<Vec<f64>>) -> Result<Crs, CrsError> {
    let extension = node.all(&["EXTENSION"]).find(|each| each.name() == "PROJ4");
    let projection = if let Some(proj_string) = extension.and_then(|each| each.values.get(1)) {
        Projection::from_proj_string(proj_string)?
    } else if node.is(GEOGRAPHIC) {
        Projection::geographic(datum(node, to_wgs84)?, degrees_per_unit(node))?
    } else if let Some(base) = node.child(GEOGRAPHIC).filter(|_| node.is(PROJECTED)) {
        let map = map_projection(node, degrees_per_unit(base))?;
        Projection::projected(datum(base, to_wgs84)?, &map)?
    } else {
        return Err(CrsError::Invalid(
            "it is neither geographic nor projected".into(),
        ));
    };
    let has_height = node.all(AXIS).count() > 2 || node.child(&["LINUNIT"]).is_some();
    Ok(Crs {
        vertical: if has_height {
            VerticalCrs::ELLIPSOIDAL
        } else {
            VerticalCrs::default()
        },
        ..Crs::new(projection)
    })
}

fn datum(geographic: &WktNode, to_wgs84: Option<Vec<f64>>) -> Result<GeodeticDatum, CrsError> {
    let no_ellipsoid = || CrsError::Invalid("it has no ellipsoid".into());
    let node = geographic.child(DATUM).ok_or_else(no_ellipsoid)?;
    let ellipsoid = node
        .child(&["SPHEROID", "ELLIPSOID"])
        .ok_or_else(no_ellipsoid)?;
    let major = ellipsoid.number(1).ok_or_else(no_ellipsoid)? * unit_of(ellipsoid).unwrap_or(1.0);
    let minor = match ellipsoid.number(2).filter(|inverse| *inverse > 0.0) {
        Some(inverse_flattening) => major * (1.0 - 1.0 / inverse_flattening),
        None => major,
    };
    // Version 1 gives the prime meridian in degrees, whatever the system's unit.
    let meridian = geographic.child(&["PRIMEM", "PRIMEMERIDIAN"]);
    let meridian = meridian.and_then(|node| Some(node.number(1)? * degrees_per_unit(node)));
    let datum = GeodeticDatum::new([major, minor], meridian.unwrap_or(0.0));

    let own_shift = node.child(&["TOWGS84"]).map(|shift| {
        let values = (0..shift.values.len()).filter_map(|index| shift.number(index));
        values.collect()
    });
    Ok(match to_wgs84.or(own_shift) {
        Some(parameters) => datum.with_to_wgs84(&parameters),
        None => datum
            .with_shifts_of(node.name().trim_end_matches(" ensemble"))
            .with_shifts_from(code_of(geographic).and_then(GeodeticDatum::of_system)),
    })
}

fn vertical(node: &WktNode) -> VerticalCrs {
    let is_down = |axis: &WktNode| axis.values.get(1).is_some_and(|way| folded(way) == "down");
    let is_reversed =
        |each: &WktNode| folded(each.name()) == "direction" && each.number(1) == Some(-1.0);
    let datum_type = node
        .child(&["VERT_DATUM"])
        .and_then(|datum| datum.number(1));
    VerticalCrs {
        metres_per_unit: unit_of(node),
        is_depth: node.all(AXIS).any(is_down) || node.all(PARAMETER).any(is_reversed),
        // Esri marks ellipsoidal heights by giving a geodetic datum in place of a vertical one.
        is_ellipsoidal: datum_type == Some(ELLIPSOIDAL_DATUM_TYPE)
            || node.child(&["DATUM"]).is_some(),
    }
}

fn method_named(name: &str) -> Option<Method> {
    Some(match name {
        "transversemercator" | "gausskruger" | "transversemercatorcomplex" => {
            Method::TransverseMercator
        }
        "transversemercatorsouthorientated" => Method::SouthOrientatedMercator,
        "mercator" | "mercator1sp" | "mercator2sp" | "mercatorvarianta" | "mercatorvariantb" => {
            Method::Mercator
        }
        "mercatorauxiliarysphere" | "popularvisualisationpseudomercator" => Method::PseudoMercator,
        "hotineobliquemercator"
        | "hotineobliquemercatorvarianta"
        | "hotineobliquemercatorazimuthnaturalorigin"
        | "rectifiedskeworthomorphicnaturalorigin" => Method::ObliqueMercator,
        "hotineobliquemercatorvariantb"
        | "hotineobliquemercatorazimuthcenter"
        | "rectifiedskeworthomorphiccenter" => Method::CentredObliqueMercator,
        "lambertconformalconic"
        | "lambertconformalconic1sp"
        | "lambertconformalconic2sp"
        | "lambertconicconformal1sp"
        | "lambertconicconformal2sp" => Method::ConformalConic,
        "polarstereographic"
        | "polarstereographicvarianta"
        | "polarstereographicvariantb"
        | "stereographicnorthpole"
        | "stereographicsouthpole" => Method::PolarStereographic,
        _ => Method::Named(proj_name(name)?),
    })
}

fn proj_name(method: &str) -> Option<&'static str> {
    Some(match method {
        "albers" | "albersconicequalarea" | "albersequalarea" => "aea",
        "azimuthalequidistant" | "modifiedazimuthalequidistant" => "aeqd",
        "cassini" | "cassinisoldner" => "cass",
        "cylindricalequalarea" | "lambertcylindricalequalarea" => "cea",
        "equirectangular" | "equidistantcylindrical" | "platecarree" => "eqc",
        "equidistantconic" => "eqdc",
        "equalearth" => "eqearth",
        "gnomonic" => "gnom",
        "krovak" | "krovaknorthorientated" => "krovak",
        "lambertazimuthalequalarea" => "laea",
        "millercylindrical" => "mill",
        "mollweide" => "moll",
        "polyconic" | "americanpolyconic" => "poly",
        "robinson" => "robin",
        "sinusoidal" => "sinu",
        "stereographic" => "stere",
        "obliquestereographic" | "doublestereographic" => "sterea",
        _ => return None,
    })
}

/// A parameter that is not known is an error, since leaving it out would move the map.
fn set_parameter(
    map: &mut MapProjection,
    parameter: &WktNode,
    base_degrees: f64,
) -> Result<(), CrsError> {
    let unsupported = || CrsError::Unsupported(format!("the parameter {:?}", parameter.name()));
    let value = parameter.number(1).ok_or_else(unsupported)?;
    let degrees = value * unit_of(parameter).map_or(base_degrees, f64::to_degrees);
    let metres = value * unit_of(parameter).unwrap_or(map.metres_per_unit);
    let is_krovak = map.method == Method::Named("krovak");
    match folded(parameter.name()).as_str() {
        "centralmeridian"
        | "longitudeofcenter"
        | "longitudeoforigin"
        | "longitudeofnaturalorigin"
        | "longitudeoffalseorigin"
        | "longitudeofprojectioncentre" => map.origin_lon = degrees,
        "latitudeoforigin"
        | "latitudeofcenter"
        | "latitudeofnaturalorigin"
        | "latitudeoffalseorigin"
        | "latitudeofprojectioncentre" => map.origin_lat = Some(degrees),
        "standardparallel1" | "latitudeof1ststandardparallel" | "latitudeofstandardparallel" => {
            map.first_parallel = Some(degrees);
        }
        "standardparallel2" | "latitudeof2ndstandardparallel" => {
            map.second_parallel = Some(degrees)
        }
        "falseeasting" | "eastingatfalseorigin" | "eastingatprojectioncentre" => {
            map.false_easting = metres
        }
        "falsenorthing" | "northingatfalseorigin" | "northingatprojectioncentre" => {
            map.false_northing = metres
        }
        "azimuth" | "azimuthofinitialline" | "azimuthatprojectioncentre" => map.azimuth = degrees,
        name if name.starts_with("scalefactor") => map.scale_factor = value,
        // Esri's Krovak runs south and west, unless it is turned and mirrored.
        "xyplanerotation" if is_krovak && value == 0.0 => map.axes = MapProjection::SOUTH_WEST,
        // Krovak's other parameters are the same in every system that uses it.
        _ if is_krovak => {}
        "rectifiedgridangle" | "anglefromrectifiedtoskewgrid" | "xyplanerotation" => {
            map.grid_angle = Some(degrees);
        }
        "auxiliaryspheretype" if value == 0.0 => {}
        _ => return Err(unsupported()),
    }
    Ok(())
}

fn map_projection(node: &WktNode, base_degrees: f64) -> Result<MapProjection, CrsError> {
    let conversion = node.child(&["CONVERSION"]).unwrap_or(node);
    let name = conversion
        .child(&["PROJECTION", "METHOD"])
        .map_or("", WktNode::name);
    let method = method_named(&folded(name))
        .ok_or_else(|| CrsError::Unsupported(format!("the projection {name:?}")))?;
    let mut map = MapProjection::new(method, unit_of(node).unwrap_or(1.0));
    for parameter in conversion.all(PARAMETER) {
        set_parameter(&mut map, parameter, base_degrees)?;
    }
    let directions = node.all(AXIS).filter_map(|axis| axis.values.get(1));
    let directions: Vec<String> = directions.map(|way| folded(way)).take(2).collect();
    match directions.join(" ").as_str() {
        "south west" => map.axes = MapProjection::SOUTH_WEST,
        "west south" => map.axes = MapProjection::WEST_SOUTH,
        other if other.contains("west") => {
            return Err(CrsError::Unsupported(format!("axes that run {other}")));
        }
        _ => {}
    }
    Ok(map)
}
