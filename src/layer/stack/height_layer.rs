//! A terrain source as one layer of a stack. It converts the datum, and blends its edges into the layers beneath.

use std::sync::{Arc, OnceLock};

use futures_util::future::join_all;
use glam::Vec4;

use crate::{
    format::mesh::Surface,
    geodesy::{HeightRange, Region},
    io::LoadError,
    layer::{
        Datum, GroundSample, Relief, SampleGrid,
        sampling::{
            edge_blend::{self, EdgeBlend, Ramp},
            resample::Filter,
        },
        source::{Certainty, HeightBounds, RasterWindow, SampleRequest, Source},
        sources::embedded::GEOID,
    },
};

/// The edge ramp's width is this share of the layer's size, up to a maximum in degrees, and at least two samples.
const RAMP_SHARE: f64 = 1.0 / 16.0;
const WIDEST_RAMP: f64 = 0.03;
/// Where a Mercator world ends, its last row is joined to the polar cap over a longer ramp.
const POLAR_RAMP: f64 = 1.0;
const POLAR_LATITUDE: f64 = 83.0;
/// The error of `f32` heights on their way through a filter, in metres.
const ROUNDING: f32 = 0.02;

#[derive(Clone)]
pub struct HeightLayer {
    pub source: Arc<dyn Source>,
    adds_geoid: bool,
    is_datum_overridden: bool,
}

/// A terrain layer's data under one region.
pub struct Heights {
    raster_window: Option<Arc<dyn RasterWindow>>,
    /// Coarsest first.
    edge_blends: Vec<EdgeBlend>,
    ramps: OnceLock<Vec<Ramp>>,
    ramp_width: f64,
    has_soft_edge: bool,
    procedural_detail: f32,
    adds_geoid: bool,
    pub finest: f64,
    pub error: Option<LoadError>,
}

impl HeightLayer {
    pub fn new(source: Arc<dyn Source>, datum: Datum) -> Self {
        let is_datum_overridden = datum != Datum::Auto;
        let datum = if is_datum_overridden {
            datum
        } else {
            source.metadata().datum
        };
        Self {
            source,
            adds_geoid: datum == Datum::Egm96,
            is_datum_overridden,
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source)
            && self.adds_geoid == other.adds_geoid
            && self.is_datum_overridden == other.is_datum_overridden
    }

    /// In degrees.
    fn ramp_width(&self, region: &Region) -> f64 {
        let metadata = self.source.metadata();
        if metadata.has_soft_edge {
            return 0.0;
        }
        if !metadata.coverage.is_regional() && region.north.max(-region.south) > POLAR_LATITUDE {
            return POLAR_RAMP;
        }
        let by_size = (metadata.coverage.height() * RAMP_SHARE).min(WIDEST_RAMP);
        by_size.max(
            metadata
                .finest
                .map_or(0.0, |finest| (2.0 / finest).min(POLAR_RAMP)),
        )
    }

    /// Loads the layer under a region; `None` if the region is outside its coverage.
    pub async fn load(&self, request: SampleRequest) -> Option<Heights> {
        let metadata = self.source.metadata();
        let request = SampleRequest {
            is_datum_overridden: self.is_datum_overridden,
            ..request
        };
        let ramp_width = self.ramp_width(&request.region);
        if !metadata
            .coverage
            .overlaps(&request.region.grown(ramp_width))
        {
            return None;
        }
        let loaded = self.source.load(request).await;
        let mut heights = Heights {
            raster_window: loaded.raster_window,
            edge_blends: Vec::new(),
            ramps: OnceLock::new(),
            ramp_width,
            has_soft_edge: metadata.has_soft_edge,
            procedural_detail: metadata.procedural_detail,
            adds_geoid: self.adds_geoid,
            finest: loaded.finest,
            error: loaded.error,
        };
        if heights.is_whole() || metadata.has_soft_edge || heights.error.is_some() {
            return Some(heights);
        }

        // Blending cells that are finer than the request, or much finer than the data, would add nothing.
        let finest_cell = 1.0
            / request
                .per_degree
                .min(metadata.finest.map_or(f64::INFINITY, |finest| 4.0 * finest));
        let load_edge_blend = async |sample_grid: edge_blend::BlendGrid| {
            let request = SampleRequest {
                region: sample_grid.nodes.extent(),
                per_degree: 1.0 / sample_grid.cell,
                tile: None,
                ..request
            };
            (sample_grid, self.source.load(request).await)
        };
        let blend_grids: Vec<_> =
            edge_blend::blend_grids(&request.region, ramp_width, finest_cell).collect();
        for (sample_grid, loaded) in join_all(blend_grids.into_iter().map(load_edge_blend)).await {
            heights.error = heights.error.or(loaded.error);
            heights
                .edge_blends
                .extend(loaded.raster_window.map(|raster_window| EdgeBlend {
                    sample_grid,
                    raster_window,
                }));
        }
        Some(heights)
    }
}

impl Heights {
    pub fn is_whole(&self) -> bool {
        self.raster_window
            .as_ref()
            .is_some_and(|raster_window| raster_window.is_whole())
    }

    pub fn per_degree(&self) -> f64 {
        self.raster_window
            .as_ref()
            .map_or(0.0, |raster_window| raster_window.per_degree())
    }

    pub fn certainty(&self) -> Certainty {
        let excerpts = self.raster_window.iter().chain(
            self.edge_blends
                .first()
                .map(|edge_blend| &edge_blend.raster_window),
        );
        excerpts
            .map(|raster_window| raster_window.certainty())
            .max()
            .unwrap_or(Certainty::Known)
    }

    /// The layer's own heights on its own datum, without the edge ramp; `None` in a hole.
    pub fn altitudes(&self, sample_grid: &SampleGrid) -> Vec<Option<f32>> {
        let altitude = |value: Vec4| (value.w > 0.0).then(|| value.x / value.w);
        self.own_values(sample_grid, Filter::Linear)
            .into_iter()
            .map(altitude)
            .collect()
    }

    /// Whether the layer gives most of the ground at each place.
    pub fn coverage(&self, sample_grid: &SampleGrid) -> impl Iterator<Item = bool> {
        let values = self.own_values(sample_grid, Filter::Linear);
        values.into_iter().map(edge_blend::is_ground)
    }

    /// The layer's samples. Coverage is 0 or 1, unless the layer has a soft edge.
    fn own_values(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let Some(raster_window) = &self.raster_window else {
            return vec![Vec4::ZERO; sample_grid.count()];
        };
        let mut values = raster_window.sample(sample_grid, filter);
        if self.has_soft_edge {
            return values;
        }
        for value in &mut values {
            *value = if edge_blend::is_ground(*value) {
                *value / value.w
            } else {
                Vec4::ZERO
            };
        }
        values
    }

    /// Composites the layer over the ground at each grid point.
    pub fn lay_over(&self, spots: &mut [GroundSample], sample_grid: &SampleGrid, filter: Filter) {
        let mut values = self.own_values(sample_grid, filter);
        if values.iter().any(|value| value.w < 1.0) {
            let ramps = self
                .ramps
                .get_or_init(|| self.edge_blends.iter().map(EdgeBlend::ramp).collect());
            for ramp in ramps.iter().rev() {
                for (value, beneath) in values.iter_mut().zip(ramp.sample(sample_grid)) {
                    *value += beneath * (1.0 - value.w);
                }
            }
        }
        let marks_water = self
            .raster_window
            .as_ref()
            .is_some_and(|raster_window| raster_window.marks_water());
        for ((spot, value), (lon, lat)) in spots.iter_mut().zip(values).zip(sample_grid.places()) {
            if value.w > 0.0 {
                let altitude = value.x / value.w;
                let geoid = if self.adds_geoid {
                    GEOID.interpolate(lon, lat)
                } else {
                    0.0
                };
                let own = GroundSample {
                    height: altitude + geoid,
                    altitude,
                    water: value.z / value.w,
                    unmarked: f32::from(!marks_water),
                    procedural_detail: self.procedural_detail,
                };
                *spot = spot.blend(own, value.w.min(1.0));
            }
        }
    }

    fn source_range(&self, region: &Region) -> HeightBounds {
        let mut range = self
            .raster_window
            .as_ref()
            .map_or(HeightBounds::NOTHING, |raster_window| {
                raster_window.range(region)
            });
        let widest = self
            .edge_blends
            .first()
            .map(|edge_blend| &edge_blend.raster_window)
            .or(self.raster_window.as_ref());
        if !range.is_whole
            && let Some(raster_window) = widest
        {
            // The ramp's last cell is interpolated, so it extends a quarter beyond the ramp's width.
            range.span = range.span.union(
                raster_window
                    .range(&region.grown(self.ramp_width * 1.25))
                    .span,
            );
        }
        range
    }

    /// The heights above the ellipsoid that the layer and its ramp can give in part of the region.
    pub fn range(&self, region: &Region) -> HeightBounds {
        let HeightBounds { span, is_whole } = self.source_range(region);
        if !self.adds_geoid || span.is_empty() {
            return HeightBounds { span, is_whole };
        }
        let geoid = GEOID.span(region, 0);
        HeightBounds {
            span: HeightRange::new(span.low + geoid.low, span.high + geoid.high),
            is_whole,
        }
    }

    /// How far the terrain can rise above points that are `spacing` degrees apart. `None` unless they are closer than
    /// its finest samples.
    pub fn max_overshoot(&self, region: &Region, spacing: f64) -> Option<f32> {
        let raster_window = self
            .raster_window
            .as_ref()
            .filter(|raster_window| raster_window.per_degree() >= self.finest)?;
        let samples_apart = spacing * raster_window.per_degree();
        if samples_apart >= 1.0 {
            return None;
        }
        let mut metres =
            raster_window.max_overshoot(samples_apart, raster_window.range(region).span);
        if self.adds_geoid {
            let geoid = GEOID.span(region, 0);
            metres += (spacing * GEOID.per_degree()).min(1.0) as f32 * (geoid.high - geoid.low);
        }
        Some(metres + ROUNDING)
    }

    /// The columns and rows of a texture that keeps the layer's detail.
    pub fn texture_size(&self, region: &Region, max: usize) -> Option<[usize; 2]> {
        Some(self.raster_window.as_ref()?.texture_size(region, max))
    }

    pub fn relief(&self, region: &Region) -> Option<Arc<Relief>> {
        self.raster_window.as_ref()?.relief(region)
    }

    /// The source's own triangles, if they fill exactly the tile that was asked for.
    pub fn mesh(&self, region: &Region) -> Option<Arc<Surface>> {
        let mut mesh = self.raster_window.as_ref()?.mesh()?;
        if self.adds_geoid {
            let surface = Arc::make_mut(&mut mesh);
            for vertex in 0..surface.heights.len() {
                let place = region.at(surface.uv(vertex).x.into(), surface.uv(vertex).y.into());
                surface.heights[vertex] += GEOID.interpolate(place.lon, place.lat);
            }
        }
        Some(mesh)
    }
}
