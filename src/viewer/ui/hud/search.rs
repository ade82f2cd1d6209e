//! The bar at the top right: the go-to box, the compass, and the home, online and help buttons.

use bevy_egui::egui::{self, Align2, Color32, Context, Key, Ui, Vec2};

use super::{
    online,
    places::{self, Destination, Place},
};
use crate::{
    features::{fleet::Fleet, gazetteer},
    layer::Stack,
    viewer::{
        input::actions::Action,
        layers::features::Overlays,
        ui::{params::UiParams, state::SearchBox, widgets::cards},
        units::Units,
    },
};

/// In a window narrower than this, the bar would cover the panel, and goes above the footer instead.
const NARROW: f32 = 720.0;

fn compass(ui: &mut Ui, params: &mut UiParams) {
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(24.0), egui::Sense::click());
    let north = Vec2::angled((-params.camera.pose.heading - 90.0).to_radians() as f32);
    ui.painter().circle_filled(
        rect.center(),
        12.0,
        ui.style().interact(&response).weak_bg_fill,
    );
    for (tip, colour) in [
        (north, Color32::from_rgb(240, 90, 70)),
        (-north, Color32::LIGHT_GRAY),
    ] {
        let needle = [tip * 10.0, tip.rot90() * 3.5, tip.rot90() * -3.5]
            .map(|offset| rect.center() + offset);
        ui.painter().add(egui::Shape::convex_polygon(
            needle.into(),
            colour,
            egui::Stroke::NONE,
        ));
    }
    if response
        .on_hover_text(format!(
            "Heading {:.0}°. Click to face north (N)",
            params.camera.pose.heading
        ))
        .clicked()
    {
        params.send(Action::NorthUp);
    }
}

/// Returns whether Enter was pressed in it.
fn field(
    ui: &mut Ui,
    search: &mut SearchBox,
    overlays: &Overlays,
    stack: &Stack,
    fleet: &Fleet,
) -> bool {
    let field = ui.add(
        egui::TextEdit::singleline(&mut search.typed)
            .hint_text("Go to a city, peak or lat, lon")
            .desired_width(170.0),
    );
    if std::mem::take(&mut search.wants_focus) {
        field.request_focus();
    }
    if field.changed() {
        search.matches = (!search.typed.trim().is_empty())
            .then(|| places::search_all(&search.typed, overlays, stack, fleet));
        search.highlighted = 0;
    }
    let pressed = |key| ui.input(|input| input.key_pressed(key));
    if field.has_focus() {
        search.highlighted = (search.highlighted + usize::from(pressed(Key::ArrowDown)))
            .saturating_sub(pressed(Key::ArrowUp).into());
    } else if pressed(Key::Escape) {
        *search = SearchBox::default();
    }
    let is_entered = field.lost_focus() && pressed(Key::Enter);
    field.on_hover_text(
        "A city, a peak, or latitude then longitude: 47.27, 11.39 or 27°59'17\"N 86°55'31\"E (G)",
    );
    is_entered
}

fn suggestions(
    ui: &mut Ui,
    search: &mut SearchBox,
    is_entered: bool,
    units: Units,
) -> Option<Place> {
    let matches = search
        .matches
        .as_ref()?
        .as_ref()
        .inspect_err(|cause| _ = ui.colored_label(cards::WARNING, cause.to_string()))
        .ok()?;
    search.highlighted = search.highlighted.min(matches.len() - 1);
    let mut chosen = is_entered.then_some(search.highlighted);
    for (index, place) in matches.iter().enumerate() {
        if ui
            .selectable_label(index == search.highlighted, place.label(units))
            .on_hover_text("Fly there")
            .clicked()
        {
            chosen = Some(index);
        }
    }
    ui.label(egui::RichText::new(gazetteer::CREDIT).small().weak());
    chosen.map(|index| matches[index].clone())
}

pub fn show(context: &Context, params: &mut UiParams) {
    let (anchor, inset) = match context.content_rect().width() < NARROW {
        true => (Align2::RIGHT_BOTTOM, Vec2::new(0.0, 60.0)),
        false => (Align2::RIGHT_TOP, Vec2::ZERO),
    };
    cards::card(context, "search", anchor, inset, |ui| {
        let row = ui.horizontal(|ui| {
            ui.set_height(24.0);
            let is_entered = field(
                ui,
                &mut params.panels.search,
                &params.overlays,
                params.globe.streamer.stack(),
                &params.moving.fleet,
            );
            compass(ui, params);
            params.button(ui, "Home", "Back to the whole Earth (H)", Action::Home);
            online::switch(ui, params);
            params.button(ui, " ? ", "Show the controls (F1)", Action::ToggleHelp);
            is_entered
        });
        ui.set_max_width(row.response.rect.width());
        online::consent(ui, params);
        let units = params.panels.units;
        if let Some(place) = suggestions(ui, &mut params.panels.search, row.inner, units) {
            params.panels.search = SearchBox::default();
            match place.destination {
                Destination::View(pose) => params.send(Action::FlyTo(pose)),
                Destination::Object(number) => {
                    params.moving.select(Some(number));
                    params.send(Action::ToggleFollow);
                }
                Destination::Landmark(landmark) => params.loader.visit(&params.globe, landmark),
                Destination::Region(region) => params.loader.show_region(&params.globe, region),
            }
        }
    });
}
