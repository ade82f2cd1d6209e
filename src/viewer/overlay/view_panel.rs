//! Detail, exaggeration and light.

use bevy_egui::egui::{Slider, SliderClamping, Ui};

use super::{desk::Desk, lab_panel};
use crate::navigation::{Aid, Moment};

const DAY: i64 = 86_400;

fn sun_sliders(ui: &mut Ui, time: &mut Moment) {
    let year = jiff::Timestamp::from_second(time.0).map_or(1970, |time| {
        jiff::tz::TimeZone::UTC.to_datetime(time).year()
    });
    let new_year = Moment::parse(&format!("{year:04}-01-01")).map_or(time.0, |start| start.0);
    let mut day = (time.0 - new_year) / DAY;
    let mut minute = time.0.rem_euclid(DAY) / 60;
    let date = ui
        .add(
            Slider::new(&mut day, 0..=364)
                .clamping(SliderClamping::Edits)
                .show_value(false)
                .text("Date"),
        )
        .on_hover_text("The day of the year");
    let hour = ui
        .add(
            Slider::new(&mut minute, 0..=1439)
                .show_value(false)
                .text("Time"),
        )
        .on_hover_text("The time of day, UTC");
    if date.changed() || hour.changed() {
        *time = Moment(new_year + day * DAY + minute * 60);
    }
    ui.horizontal(|ui| {
        ui.label(format!("{} UTC", time.to_string().replace('T', " ")));
        if ui
            .button("Now")
            .on_hover_text("Put the sun where it is at this moment")
            .clicked()
        {
            *time = Moment::now();
        }
    });
}

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    lab_panel::aid_switch(ui, desk, Aid::Labels);
    let before = (desk.globe.streamer.criteria, desk.sun.0);
    let criteria = &mut desk.globe.streamer.criteria;
    let slider = |value, range| {
        Slider::new(value, range)
            .logarithmic(true)
            .clamping(SliderClamping::Edits)
    };
    ui.spacing_mut().slider_width = 120.0;
    ui.add(
        slider(&mut criteria.max_screen_error, 0.5..=32.0)
            .max_decimals(2)
            .text("Screen error"),
    )
    .on_hover_text(
        "The pixels of error allowed before a tile is refined. Less is sharper and slower",
    );
    ui.add(
        slider(&mut criteria.exaggeration, 0.25..=20.0)
            .max_decimals(2)
            .text("Exaggeration"),
    )
    .on_hover_text("Multiplies every height");
    ui.horizontal(|ui| {
        let light = &mut desk.sun.0;
        if ui
            .radio(light.is_none(), "Fixed light")
            .on_hover_text("Always from the left, so that relief shows everywhere")
            .clicked()
        {
            *light = None;
        }
        if ui
            .radio(light.is_some(), "Sunlight")
            .on_hover_text("The real sun, at a date and time")
            .clicked()
        {
            light.get_or_insert_with(Moment::now);
        }
    });
    if let Some(time) = &mut desk.sun.0 {
        sun_sliders(ui, time);
    }
    if before != (desk.globe.streamer.criteria, desk.sun.0) {
        desk.pace.keep_going();
    }
}
