//! The UI's style, and the cards and rows that several panels use.

use std::ops::RangeInclusive;

use bevy_egui::{
    EguiContexts,
    egui::{
        self, Align2, Color32, Context, Rect, Response, RichText, Sense, TextStyle, TextWrapMode,
        Ui, Vec2, WidgetText,
        text::{CCursor, CCursorRange},
    },
};

pub use crate::viewer::units::grouped;
use crate::viewer::{
    palette::{self, Rgb},
    units::{Unit, Units},
};

pub const WARNING: Color32 = Color32::from_rgb(255, 200, 110);
pub const ACCENT: Color32 = Color32::from_rgb(38, 112, 176);
pub const PANEL_WIDTH: f32 = 272.0;
/// Points round a card, and between its edge and what it holds.
pub const MARGIN: f32 = 10.0;
pub const PADDING: f32 = 12.0;
const MIN_SCROLL_HEIGHT: f32 = 40.0;
const CARD: Color32 = Color32::from_rgb(17, 21, 29);
const CONTROL: Color32 = Color32::from_rgb(40, 47, 60);
const TRACK: Color32 = Color32::from_rgb(52, 60, 75);
const CARD_ROUNDING: u8 = 8;
const CONTROL_ROUNDING: u8 = 4;
const SWATCH_SIZE: Vec2 = Vec2::splat(10.0);
const SWATCH_ROUNDING: f32 = 2.0;
const CAPTION_SIZE: f32 = 10.0;
const CAPTION_SPACING: f32 = 0.8;

pub fn set_style(mut contexts: EguiContexts) {
    let Ok(context) = contexts.ctx_mut() else {
        return;
    };
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let visuals = &mut style.visuals;
        visuals.window_fill = CARD;
        visuals.window_stroke = egui::Stroke::new(1.0, Color32::from_white_alpha(10));
        visuals.window_shadow = egui::Shadow::NONE;
        visuals.window_corner_radius = CARD_ROUNDING.into();
        visuals.weak_text_color = Some(Color32::from_gray(150));
        visuals.selection.bg_fill = ACCENT;
        visuals.selection.stroke.color = Color32::WHITE;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
        widgets.noninteractive.bg_stroke.color = CONTROL;
        widgets.inactive.fg_stroke.color = Color32::from_gray(220);
        widgets.inactive.weak_bg_fill = CONTROL;
        widgets.inactive.bg_fill = TRACK;
        widgets.hovered.weak_bg_fill = TRACK;
        for state in [
            &mut widgets.inactive,
            &mut widgets.hovered,
            &mut widgets.active,
        ] {
            state.corner_radius = CONTROL_ROUNDING.into();
        }
        // A blinking cursor would keep the window redrawing.
        visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        // A floating bar would lie over the buttons at the right.
        style.spacing.scroll = egui::style::ScrollStyle::solid();
        style.spacing.item_spacing = Vec2::new(6.0, 4.0);
        style.spacing.button_padding = Vec2::new(6.0, 2.0);
    });
}

fn room_id() -> egui::Id {
    egui::Id::new("room")
}

/// Keeps this frame's cards out of a strip along the bottom.
pub fn reserve_bottom(context: &Context, height: f32) {
    let screen = context.content_rect();
    let room = screen.with_max_y(screen.bottom() - height);
    context.data_mut(|data| data.insert_temp(room_id(), room));
}

/// Where cards may go.
pub fn room(context: &Context) -> Rect {
    let reserved = context.data(|data| data.get_temp(room_id()));
    reserved.unwrap_or_else(|| context.content_rect())
}

/// A floating box, held `inset` further in than the usual margin from a corner or an edge. Returns what it covers.
pub fn card(
    context: &Context,
    name: &str,
    anchor: Align2,
    inset: Vec2,
    contents: impl FnOnce(&mut Ui),
) -> Rect {
    let offset = -anchor.to_sign() * (inset + Vec2::splat(MARGIN));
    card_within(context, name, room(context), anchor, offset, contents)
}

/// A card of a given width along the bottom, as near to the middle as the panel allows. `lift` raises it.
pub fn bottom_card(
    context: &Context,
    name: &str,
    width: f32,
    lift: f32,
    contents: impl FnOnce(&mut Ui),
) {
    let room = room(context);
    let beside_panel = PANEL_WIDTH + 2.0 * (PADDING + MARGIN);
    let outer_width = width + 2.0 * PADDING;
    let left = (room.center().x - outer_width / 2.0).max(beside_panel);
    let offset = Vec2::new(left, -lift - MARGIN);
    card_within(context, name, room, Align2::LEFT_BOTTOM, offset, |ui| {
        ui.set_width(width);
        contents(ui);
    });
}

fn card_within(
    context: &Context,
    name: &str,
    room: Rect,
    anchor: Align2,
    offset: Vec2,
    contents: impl FnOnce(&mut Ui),
) -> Rect {
    let area = egui::Area::new(egui::Id::new(name))
        .constrain_to(room)
        .anchor(anchor, offset)
        .fade_in(false);
    let shown = area.show(context, |ui| {
        let padding = Vec2::new(PADDING, PADDING - 3.0);
        egui::Frame::window(ui.style())
            .inner_margin(padding)
            .show(ui, contents)
    });
    shown.response.rect
}

/// The rest of a card, which scrolls if the card would otherwise reach below the screen's row `bottom`.
pub fn scroll_above(ui: &mut Ui, bottom: f32, contents: impl FnOnce(&mut Ui)) {
    let height = (bottom - MARGIN - PADDING - ui.cursor().top()).max(MIN_SCROLL_HEIGHT);
    egui::ScrollArea::vertical()
        .max_height(height)
        .min_scrolled_height(height)
        .auto_shrink([false, true])
        .show(ui, contents);
}

/// Small capitals.
pub fn caption_text(text: &str) -> RichText {
    RichText::new(text.to_uppercase())
        .size(CAPTION_SIZE)
        .extra_letter_spacing(CAPTION_SPACING)
        .weak()
}

/// A heading above a group of controls.
pub fn caption(ui: &mut Ui, text: &str) {
    ui.label(caption_text(text));
}

/// Paints a line of text in a corner or at a side of a rectangle. That costs far less than a label in a layout.
pub fn paint_text(ui: &Ui, within: Rect, anchor: Align2, text: impl Into<WidgetText>) {
    let galley = text.into().into_galley(
        ui,
        Some(TextWrapMode::Extend),
        f32::INFINITY,
        TextStyle::Body,
    );
    let place = anchor.align_size_within_rect(galley.size(), within);
    ui.painter()
        .galley(place.min, galley, ui.visuals().text_color());
}

/// Takes a row of the whole width.
pub fn row(ui: &mut Ui, height: f32) -> (Rect, Response) {
    ui.allocate_exact_size(Vec2::new(ui.available_width(), height), Sense::hover())
}

/// Logs where a control is, so that a script can click it by name. `RUST_LOG=controls=debug` turns it on.
pub fn log_position(name: &str, control: &Response) {
    let centre = control.rect.center() * control.ctx.pixels_per_point();
    log_pixel(name, centre);
}

/// As [`log_position`], for what is only painted.
pub fn log_pixel(name: &str, pixel: egui::Pos2) {
    tracing::debug!(target: "controls", "{name:?} is at {:.0} {:.0}", pixel.x, pixel.y);
}

pub fn title(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).size(16.0).strong());
}

fn paint_swatch(ui: &Ui, rect: Rect, colour: Rgb) {
    ui.painter()
        .rect_filled(rect, SWATCH_ROUNDING, palette::for_egui(colour));
}

pub fn swatch(ui: &mut Ui, colour: Rgb) {
    let (rect, _) = ui.allocate_exact_size(SWATCH_SIZE, Sense::hover());
    paint_swatch(ui, rect, colour);
}

/// A name on the left and a value on the right.
pub fn figure(
    ui: &mut Ui,
    colour: Option<Rgb>,
    name: &str,
    value: impl Into<RichText>,
    tooltip: &str,
) {
    let (mut rect, response) = row(ui, ui.spacing().interact_size.y);
    if let Some(colour) = colour {
        paint_swatch(
            ui,
            Align2::LEFT_CENTER.align_size_within_rect(SWATCH_SIZE, rect),
            colour,
        );
        rect.min.x += SWATCH_SIZE.x + ui.spacing().item_spacing.x;
    }
    paint_text(ui, rect, Align2::LEFT_CENTER, name);
    paint_text(ui, rect, Align2::RIGHT_CENTER, value.into());
    response.on_hover_text(tooltip);
}

/// A heading with a button that closes its card. Returns whether that was clicked.
pub fn closable_heading(ui: &mut Ui, title: &str) -> bool {
    let heading = ui.horizontal(|ui| {
        self::title(ui, title);
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.small_button("×").on_hover_text("Close (Esc)").clicked()
        })
    });
    heading.inner.inner
}

/// In metres, for the figures of the culling, which stay metric.
pub fn length(metres: f64) -> String {
    Units::Metric.length(metres)
}

/// A button that a script can find by its label. Returns whether it was clicked.
pub fn button(ui: &mut Ui, label: &str, tooltip: &str) -> bool {
    let button = ui.button(label).on_hover_text(tooltip);
    log_position(label, &button);
    button.clicked()
}

/// A box of text that selects all of it when it is entered, so that typing or pasting replaces it.
pub fn replacing_box(
    ui: &mut Ui,
    name: &str,
    text: &mut String,
    hint: &str,
    width: f32,
) -> Response {
    let edit = egui::TextEdit::singleline(text)
        .id_salt(name)
        .hint_text(hint)
        .desired_width(width);
    let mut shown = edit.show(ui);
    let response = shown.response.response;
    // The click that gives the focus ends a frame later, and would move the cursor.
    let entered = response.id.with("entered");
    if response.gained_focus() {
        ui.data_mut(|data| data.insert_temp(entered, true));
    }
    if ui.data(|data| data.get_temp(entered)) == Some(true) && !response.changed() {
        let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()));
        shown.state.cursor.set_char_range(Some(all));
        shown.state.store(ui.ctx(), response.id);
    }
    let is_pressed = ui.input(|input| input.pointer.any_down());
    ui.data_mut(|data| *data.get_temp_mut_or_default::<bool>(entered) &= is_pressed);
    log_position(name, &response);
    response
}

/// A box for a length in metres, shown in `unit`.
pub fn length_box(
    ui: &mut Ui,
    metres: &mut f64,
    unit: Unit,
    range: RangeInclusive<f64>,
) -> Response {
    let mut shown = *metres / unit.metres;
    let input = egui::DragValue::new(&mut shown)
        .range(range.start() / unit.metres..=range.end() / unit.metres)
        .speed(0.2)
        .max_decimals(1)
        .suffix(format!(" {}", unit.symbol));
    let response = ui.add(input);
    if response.changed() {
        *metres = (shown * unit.metres).clamp(*range.start(), *range.end());
    }
    response
}

/// What `--help` says of a flag's value.
pub fn help_of(value: &impl clap::ValueEnum) -> String {
    let help = value
        .to_possible_value()
        .and_then(|value| value.get_help().cloned());
    help.unwrap_or_default().to_string()
}

/// Cut to what fits a line of a card.
pub fn shortened(text: &str) -> String {
    const MAX_CHARACTERS: usize = 44;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Shortens a title to its end, which is the most informative part of an address.
pub fn ending(title: &str) -> String {
    const LONGEST_TITLE: usize = 22;
    match title.chars().count().saturating_sub(LONGEST_TITLE) {
        0 => title.into(),
        surplus => format!("…{}", title.chars().skip(surplus + 1).collect::<String>()),
    }
}
