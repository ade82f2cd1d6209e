//! Map projections given by their method and parameters, as well-known text and GeoTIFF's keys give them.

/// How the ellipsoid is mapped to the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    TransverseMercator,
    /// With westings and southings.
    SouthOrientatedMercator,
    Mercator,
    /// A sphere's formula on an ellipsoid's coordinates.
    PseudoMercator,
    /// Hotine's variant A, whose false origin is where its centre line meets the equator.
    ObliqueMercator,
    /// Hotine's variant B, whose false origin is its centre.
    CentredObliqueMercator,
    ConformalConic,
    PolarStereographic,
    /// Any other, by its name in PROJ. It takes the parameters as they are.
    Named(&'static str),
}

/// A method with its parameters. Angles are degrees, and lengths metres.
#[derive(Clone, Copy)]
pub struct MapProjection {
    pub method: Method,
    pub origin_lon: f64,
    pub origin_lat: Option<f64>,
    pub first_parallel: Option<f64>,
    pub second_parallel: Option<f64>,
    pub scale_factor: f64,
    pub false_easting: f64,
    pub false_northing: f64,
    /// Of an oblique projection's centre line.
    pub azimuth: f64,
    /// From the centre line to the grid; the azimuth if `None`.
    pub grid_angle: Option<f64>,
    pub metres_per_unit: f64,
    /// The directions of the axes, as PROJ's `+axis` spells them.
    pub axes: &'static str,
}

impl MapProjection {
    pub const WEST_SOUTH: &str = "wsu";
    pub const SOUTH_WEST: &str = "swu";

    pub fn new(method: Method, metres_per_unit: f64) -> Self {
        Self {
            method,
            origin_lon: 0.0,
            origin_lat: None,
            first_parallel: None,
            second_parallel: None,
            scale_factor: 1.0,
            false_easting: 0.0,
            false_northing: 0.0,
            azimuth: 0.0,
            grid_angle: None,
            metres_per_unit,
            axes: "enu",
        }
    }

    /// A zone of the Universal Transverse Mercator.
    pub fn utm(zone: u32, is_southern: bool, metres_per_unit: f64) -> Self {
        Self {
            origin_lon: f64::from(zone) * 6.0 - 183.0,
            scale_factor: 0.9996,
            false_easting: 500_000.0,
            false_northing: if is_southern { 10_000_000.0 } else { 0.0 },
            ..Self::new(Method::TransverseMercator, metres_per_unit)
        }
    }

    fn oblique_mercator_words(&self, origin_lat: f64) -> String {
        let grid_angle = self.grid_angle.unwrap_or(self.azimuth);
        if self.azimuth == 90.0 && grid_angle == 90.0 {
            return format!("somerc +lat_0={origin_lat}");
        }
        let variant = match self.method {
            Method::ObliqueMercator => " +no_uoff",
            _ => "",
        };
        format!(
            "omerc{variant} +lat_0={origin_lat} +lonc={} +alpha={} +gamma={grid_angle}",
            self.origin_lon, self.azimuth
        )
    }

    /// The method's name, and the latitudes that it takes.
    fn method_words(&self) -> String {
        let origin = self.origin_lat.unwrap_or(0.0);
        let first = self.first_parallel.unwrap_or(origin);
        let second = self.second_parallel.unwrap_or(first);
        match self.method {
            Method::TransverseMercator | Method::SouthOrientatedMercator => {
                format!("tmerc +lat_0={origin}")
            }
            Method::Mercator if first == 0.0 => "merc".into(),
            Method::Mercator => format!("merc +lat_ts={first}"),
            Method::PseudoMercator => "webmerc".into(),
            Method::ObliqueMercator | Method::CentredObliqueMercator => {
                self.oblique_mercator_words(origin)
            }
            Method::ConformalConic => {
                let origin = self
                    .origin_lat
                    .unwrap_or(if first == second { first } else { 0.0 });
                format!("lcc +lat_0={origin} +lat_1={first} +lat_2={second}")
            }
            Method::PolarStereographic => {
                format!("stere +lat_0={} +lat_ts={first}", 90_f64.copysign(first))
            }
            Method::Named(name @ ("aea" | "eqdc")) => {
                format!("{name} +lat_0={origin} +lat_1={first} +lat_2={second}")
            }
            Method::Named(name @ ("eqc" | "cea")) => {
                let true_scale = self.first_parallel.unwrap_or(0.0);
                format!("{name} +lat_0={origin} +lat_ts={true_scale}")
            }
            Method::Named(name) => format!("{name} +lat_0={origin}"),
        }
    }

    /// A PROJ string that lacks only the ellipsoid.
    pub(super) fn proj_words(&self) -> String {
        // Esri turns a map round with a negative scale factor.
        let is_turned = self.method == Method::SouthOrientatedMercator || self.scale_factor < 0.0;
        let axes = if is_turned {
            Self::WEST_SOUTH
        } else {
            self.axes
        };
        format!(
            "+proj={} +lon_0={} +k_0={} +x_0={} +y_0={} +to_meter={} +axis={axes}",
            self.method_words(),
            self.origin_lon,
            self.scale_factor.abs(),
            self.false_easting,
            self.false_northing,
            self.metres_per_unit,
        )
    }
}
