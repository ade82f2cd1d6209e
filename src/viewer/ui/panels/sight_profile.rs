//! The plot of a sight line over its ground, with its Fresnel zone.

use bevy_egui::egui::{Color32, Ui};
use egui_plot::{Line, Plot, Points};

use super::plots;
use crate::{
    analysis::{ProfilePoint, Sight, fresnel_radius},
    geodesy::Geodetic,
    layer::sources::embedded::GEOID,
    viewer::{ui::hud::sight_marks, units::Units},
};

const MODEL_TOPS: Color32 = Color32::from_rgb(235, 215, 180);
const ZONE: Color32 = Color32::from_rgb(110, 180, 255);
const MAX_MODEL_POINTS: usize = 2000;

/// Heights are above sea level. `frequency` is in megahertz.
pub fn show(ui: &mut Ui, sight: &Sight, frequency: Option<f64>, units: Units) {
    let plotted = |distance: f64, place: Geodetic| {
        plots::profile_point(
            units,
            distance,
            place.height - f64::from(GEOID.interpolate(place.lon, place.lat)),
        )
    };
    let at_height = |point: &ProfilePoint, height: f64| {
        plotted(
            point.share * sight.distance,
            point.position.at_height(height),
        )
    };
    let on_ground = |point: &ProfilePoint| at_height(point, point.ground);
    plots::profile(Plot::new("sight profile"), units).show(ui, |plot| {
        plot.line(plots::ground_line(
            "Ground",
            &sight.samples.iter().map(on_ground).collect::<Vec<_>>(),
        ));
        let tops = sight
            .model_profile
            .iter()
            .step_by(sight.model_profile.len().div_ceil(MAX_MODEL_POINTS).max(1));
        plot.points(
            Points::new("Models", tops.map(on_ground).collect::<Vec<_>>())
                .color(MODEL_TOPS)
                .radius(1.0),
        );
        for (megahertz, side) in frequency
            .into_iter()
            .flat_map(|megahertz| [(megahertz, -1.0), (megahertz, 1.0)])
        {
            let on_edge = |point: &ProfilePoint| {
                at_height(
                    point,
                    point.position.height
                        + side * fresnel_radius(megahertz, sight.distance, point.share),
                )
            };
            let edge: Vec<_> = sight.profile.iter().map(on_edge).collect();
            plot.line(Line::new("Fresnel zone", edge).color(ZONE));
        }
        for (name, colour, points) in sight_marks::stretches(sight) {
            let line: Vec<_> = points
                .iter()
                .map(|point| at_height(point, point.position.height))
                .collect();
            plot.line(Line::new(name, line).color(colour).width(2.0));
        }
        let tightest = plotted(sight.tightest.distance, sight.tightest.position);
        plot.points(
            Points::new("Tightest", vec![tightest])
                .color(Color32::WHITE)
                .radius(2.5),
        );
    });
}
