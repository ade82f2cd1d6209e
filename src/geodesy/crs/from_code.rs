//! Builds a system from its row in the registry.

use super::{Crs, CrsError, Projection, VerticalCrs, projection::Definition, registry::REGISTRY};

pub fn crs(code: u32) -> Result<Crs, CrsError> {
    let unknown = CrsError::UnknownCode(code);
    match REGISTRY.cells(code)[..] {
        ["compound", horizontal, vertical] => {
            let codes = horizontal.parse().ok().zip(vertical.parse().ok());
            let (horizontal, vertical) = codes.ok_or(unknown)?;
            Crs::compound(horizontal, vertical)
        }
        ["unsupported", name] => Err(CrsError::UnsupportedCode {
            code,
            name: name.into(),
        }),
        [
            "projected" | "geographic",
            proj_string,
            axes,
            shifts,
            ref rest @ ..,
        ] => {
            let definition = Definition {
                proj_string: proj_string.into(),
                shifts: REGISTRY.shifts(shifts),
                degrees_per_unit: rest.first().and_then(|unit| unit.parse().ok()),
            };
            Ok(Crs {
                projection: Projection::new(definition)?,
                has_northing_first: axes.starts_with('n'),
                vertical: vertical(code).unwrap_or_default(),
            })
        }
        ["vertical", ..] => Err(CrsError::Invalid(format!(
            "EPSG:{code} is for heights only; give both, as in EPSG:4326+{code}"
        ))),
        _ => Err(unknown),
    }
}

pub fn vertical(code: u32) -> Option<VerticalCrs> {
    match REGISTRY.cells(code)[..] {
        ["vertical", metres_up] => {
            let metres_up: f64 = metres_up.parse().ok()?;
            Some(VerticalCrs {
                metres_per_unit: Some(metres_up.abs()),
                is_depth: metres_up < 0.0,
                is_ellipsoidal: false,
            })
        }
        ["projected" | "geographic", _, axes, ..] => {
            axes.ends_with('h').then_some(VerticalCrs::ELLIPSOIDAL)
        }
        _ => None,
    }
}
