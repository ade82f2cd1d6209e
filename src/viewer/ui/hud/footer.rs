//! The footer, with the position and the scale bar.

use bevy::math::DVec2;
use bevy_egui::egui::{self, Align2, Color32, Context, Stroke, Ui, Vec2};

use crate::{
    cull::View,
    geodesy::format_position,
    layer::sources::embedded::GEOID,
    viewer::{
        Globe,
        ui::{
            params::UiParams,
            state::{Readout, ReadoutKey},
            widgets::{
                cards,
                round::{self, ONE_TWO_FIVE},
            },
        },
        units::Units,
    },
};

const LONGEST_BAR: f32 = 90.0;

fn scale_bar(ui: &mut Ui, metres_per_point: f64, units: Units) {
    let max_metres = metres_per_point * f64::from(LONGEST_BAR);
    let unit = if max_metres < units.long().metres {
        units.short()
    } else {
        units.long()
    };
    let max = max_metres / unit.metres;
    let mut amounts = round::numbers_near(max, &ONE_TWO_FIVE);
    let amount = amounts.rfind(|amount| *amount <= max).unwrap_or(max);
    let metres = amount * unit.metres;
    let (rect, response) =
        ui.allocate_exact_size(Vec2::new(LONGEST_BAR, 14.0), egui::Sense::hover());
    let left = rect.left_bottom();
    let width = (metres / metres_per_point) as f32;
    let outline = [(0.0, -4.0), (0.0, 0.0), (width, 0.0), (width, -4.0)]
        .map(|offset| left + Vec2::from(offset));
    ui.painter()
        .line(outline.into(), Stroke::new(1.2, Color32::WHITE));
    let label = if amount < 1.0 {
        format!("{} {}", amount as f32, unit.symbol)
    } else {
        format!(
            "{} {}",
            cards::grouped(amount.round() as usize),
            unit.symbol
        )
    };
    ui.painter().text(
        left + Vec2::new(4.0, -2.0),
        Align2::LEFT_BOTTOM,
        label,
        egui::FontId::proportional(11.0),
        Color32::WHITE,
    );
    response.on_hover_text(
        "The scale of the ground in the middle of the view, or failing that below it",
    );
}

impl Readout {
    /// Picks the ground under the cursor, and for the scale bar: in the viewport's middle, or else near its bottom.
    fn pick(&mut self, globe: &Globe, view: &View, cursor: Option<DVec2>) {
        const SCALE_PLACES: [DVec2; 2] = [DVec2::new(0.5, 0.5), DVec2::new(0.5, 0.9)];
        let ground_at = |share: DVec2| globe.ground().pick(view.eye(), view.ray(view.size * share));
        let ground = SCALE_PLACES.into_iter().find_map(ground_at);
        self.under_cursor = cursor.and_then(|pixel| globe.ground_at(pixel));
        self.metres_per_pixel = ground.map(|point| point.0.distance(view.frame.eye) / view.focal);
    }
}

fn refresh(context: &Context, params: &mut UiParams, view: View) {
    let scale = f64::from(context.zoom_factor());
    let hover = context
        .pointer_hover_pos()
        .filter(|_| !context.is_pointer_over_egui());
    let cursor = hover.map(|point| DVec2::new(point.x.into(), point.y.into()) * scale);
    let key = Some(ReadoutKey {
        view,
        cursor,
        revision: params.globe.streamer.revision(),
    });
    let readout = &mut params.panels.readout;
    if readout.made_for != key {
        readout.made_for = key;
        readout.pick(&params.globe, &view, cursor);
    }
}

pub fn readout(context: &Context, params: &mut UiParams) {
    let Some(view) = params.globe.seen else {
        return;
    };
    refresh(context, params, view);
    let readout = &params.panels.readout;
    let units = params.panels.units;
    let eye = params.camera.pose.position;
    let exaggeration = params.globe.exaggeration();
    cards::card(context, "readout", Align2::LEFT_BOTTOM, Vec2::ZERO, |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        ui.horizontal(|ui| {
            if let Some(metres) = readout.metres_per_pixel {
                scale_bar(ui, metres * f64::from(context.zoom_factor()), units);
            }
            ui.weak("Eye");
            let height = units.altitude(eye.height);
            let text = format!("{}  {height}", format_position(eye));
            ui.label(text)
                .on_hover_text("The camera, and its height above the ellipsoid");
            ui.weak("Heading");
            ui.label(format!(
                "{:03.0}°",
                params.camera.pose.heading.round().rem_euclid(360.0)
            ));
            if let Some(ground) = readout.under_cursor.filter(|_| exaggeration > 0.0) {
                let sea_level = f64::from(GEOID.interpolate(ground.lon, ground.lat));
                let above_sea = units.height(ground.height / exaggeration - sea_level);
                ui.weak("Cursor");
                let text = format!("{}  {above_sea} above sea", format_position(ground));
                ui.label(text);
            }
        });
    });
}
