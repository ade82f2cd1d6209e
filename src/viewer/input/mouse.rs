//! The mouse and the trackpad, turned into camera moves and picks. Positions are logical pixels from the top left.

use bevy::{
    ecs::system::SystemParam,
    input::{
        ButtonState,
        keyboard::Key,
        mouse::{MouseScrollUnit, MouseWheel},
    },
    math::DVec2,
    prelude::*,
    window::{PrimaryWindow, WindowEvent},
};
use bevy_egui::egui;

use super::{
    actions::{CameraMotion, ToolParams},
    keys::UiContext,
};
use crate::{
    cull::View,
    geodesy::Ellipsoid,
    navigation::{CameraController, Gesture, TerrainQueries, closing_in},
    viewer::{
        Globe, GlobeCamera,
        app::pacing::FramePacing,
        layers::moving::Moving,
        tools::{
            feature_selection::FeatureSelection,
            lab::{Lab, PickedModel},
        },
    },
};

/// A press that travels less than this many pixels is a click.
const CLICK_TRAVEL: f64 = 4.0;
const DOUBLE_CLICK_SECONDS: f64 = 0.4;
const ZOOM_PER_NOTCH: f64 = 0.28;
const ZOOM_PER_PIXEL: f64 = 0.005;
const ZOOM_PER_PINCH: f64 = 1.5;

#[derive(Clone, Copy)]
struct Press {
    button: MouseButton,
    travel: f64,
}

#[derive(Clone, Copy)]
struct Click {
    cursor: DVec2,
    /// Seconds since the end of the click's frame. Events have no timestamp, and one slow frame must not split a
    /// double click.
    age: f64,
}

#[derive(Default)]
pub struct Mouse {
    cursor: DVec2,
    held: Option<Press>,
    last_click: Option<Click>,
    is_control_down: bool,
}

/// The mouse, and everything that it moves.
#[derive(SystemParam)]
pub struct MouseParams<'w, 's> {
    mouse: Local<'s, Mouse>,
    camera: Single<'w, 's, &'static mut GlobeCamera>,
    globe: Res<'w, Globe>,
    motion: ResMut<'w, CameraMotion>,
    lab: ResMut<'w, Lab>,
    tools: ToolParams<'w>,
    choice: ResMut<'w, FeatureSelection>,
    moving: ResMut<'w, Moving>,
    pacing: ResMut<'w, FramePacing>,
    ui_context: UiContext<'w, 's>,
}

/// A trackpad reports physical pixels.
fn zoom_of(wheel: &MouseWheel, scale_factor: f32) -> f64 {
    match wheel.unit {
        MouseScrollUnit::Line => f64::from(wheel.y) * ZOOM_PER_NOTCH,
        MouseScrollUnit::Pixel => f64::from(wheel.y / scale_factor) * ZOOM_PER_PIXEL,
    }
}

impl MouseParams<'_, '_> {
    /// Whether the UI covers the cursor's position. egui's own pointer is a frame old, which on a slow machine may be
    /// far away.
    fn is_over_ui(&mut self) -> bool {
        let cursor = self.mouse.cursor.as_vec2();
        self.ui_context.iter_mut().any(|mut context| {
            let context = context.get_mut();
            let point = egui::pos2(cursor.x, cursor.y) / context.zoom_factor();
            let layer = context.layer_id_at(point);
            layer.is_some_and(|layer| layer != egui::LayerId::background())
        })
    }

    fn move_to(&mut self, cursor: DVec2) {
        let step = cursor.distance(self.mouse.cursor);
        self.mouse.cursor = cursor;
        if let Some(press) = &mut self.mouse.held {
            press.travel += step;
        }
    }

    fn press(&mut self, button: MouseButton, lens: &View) {
        if self.mouse.held.is_some() || self.is_over_ui() {
            return;
        }
        let gesture = match button {
            MouseButton::Left | MouseButton::Middle | MouseButton::Right
                if self.motion.standing.is_some() =>
            {
                Gesture::Look
            }
            MouseButton::Left if !self.mouse.is_control_down => Gesture::Pan,
            MouseButton::Left | MouseButton::Middle => Gesture::Orbit,
            MouseButton::Right => Gesture::Zoom,
            _ => return,
        };
        self.mouse.held = Some(Press {
            button,
            travel: 0.0,
        });
        self.motion.tour = None;
        let view = lens.moved_to(&self.camera.pose);
        let surface = self.globe.surface(&self.camera.pose);
        self.motion
            .controller
            .press(gesture, self.mouse.cursor, &view, &surface);
    }

    fn drag(&mut self, lens: &View) {
        let surface = self.globe.surface(&self.camera.pose);
        let pose = &mut self.camera.pose;
        self.motion
            .controller
            .drag(pose, self.mouse.cursor, self.pacing.seconds, lens, &surface);
    }

    fn release(&mut self, button: MouseButton, lens: &View) {
        let Some(press) = self.mouse.held.take_if(|press| press.button == button) else {
            return;
        };
        if press.travel >= CLICK_TRAVEL {
            self.drag(lens);
            self.motion.controller.release();
            return;
        }
        self.motion.controller = CameraController::default();
        if button == MouseButton::Left {
            self.click(lens);
        }
    }

    fn click(&mut self, lens: &View) {
        let cursor = self.mouse.cursor;
        let pose = self.camera.pose;
        let view = lens.moved_to(&pose);
        let point = self.globe.surface(&pose).pick(view.eye(), view.ray(cursor));
        let last_click = self.mouse.last_click.take();
        if self
            .tools
            .take_click(point.map(|point| Ellipsoid::WGS84.to_geodetic(point)))
        {
            self.pacing.keep_going();
        } else if last_click.is_some_and(|click| click.cursor.distance(cursor) < CLICK_TRAVEL) {
            self.lab.picked = None;
            self.lab.picked_model = None;
            if let Some(point) = point {
                self.motion.fly(pose, closing_in(&pose, point));
            }
        } else if self.moving.click(cursor, &self.globe) {
            self.lab.picked = None;
            self.pacing.keep_going();
        } else {
            self.mouse.last_click = Some(Click { cursor, age: 0.0 });
            self.choice.click = Some(cursor);
            self.lab.picked = point.map(|point| Ellipsoid::WGS84.to_geodetic(point));
            self.lab.picked_model = PickedModel::at(&self.globe, view.eye(), view.ray(cursor));
        }
    }

    fn zoom(&mut self, amount: f64, lens: &View) {
        self.motion.tour = None;
        self.motion.standing = None;
        self.motion.controller.zoom(
            &self.camera.pose,
            amount,
            self.mouse.cursor,
            lens,
            &self.globe.surface(&self.camera.pose),
        );
    }

    fn lose_focus(&mut self) {
        self.mouse.held = None;
        self.mouse.is_control_down = false;
        self.motion.controller.release();
    }

    fn age_last_click(&mut self) {
        if let Some(click) = &mut self.mouse.last_click {
            click.age += self.pacing.seconds;
            self.pacing.keep_going();
        }
    }
}

/// Events are taken in order, so a whole drag inside one slow frame does what it would in many fast ones.
pub fn follow_mouse(
    mut events: MessageReader<WindowEvent>,
    window: Single<&Window, With<PrimaryWindow>>,
    mut params: MouseParams,
) {
    let Some(lens) = params.globe.seen else {
        return;
    };
    params
        .mouse
        .last_click
        .take_if(|click| click.age > DOUBLE_CLICK_SECONDS);
    params.age_last_click();
    let mut zoom = 0.0;
    for event in events.read() {
        match event {
            WindowEvent::CursorMoved(moved) => params.move_to(moved.position.as_dvec2()),
            WindowEvent::KeyboardInput(key) if key.logical_key == Key::Control => {
                params.mouse.is_control_down = key.state.is_pressed();
            }
            WindowEvent::KeyboardFocusLost(_) => params.lose_focus(),
            WindowEvent::MouseButtonInput(input) => match input.state {
                ButtonState::Pressed => params.press(input.button, &lens),
                ButtonState::Released => params.release(input.button, &lens),
            },
            WindowEvent::MouseWheel(wheel) => zoom += zoom_of(wheel, window.scale_factor()),
            WindowEvent::PinchGesture(pinch) => zoom += f64::from(pinch.0) * ZOOM_PER_PINCH,
            _ => {}
        }
    }
    if params
        .mouse
        .held
        .is_some_and(|press| press.travel >= CLICK_TRAVEL)
    {
        params.drag(&lens);
    }
    if zoom != 0.0 && zoom.is_finite() && !params.is_over_ui() {
        params.zoom(zoom, &lens);
    }
}

#[cfg(test)]
mod tests {
    use bevy::input::touch::TouchPhase;

    use super::*;

    #[test]
    fn the_same_swipe_zooms_as_far_on_a_dense_screen() {
        let swipe = |y| MouseWheel {
            unit: MouseScrollUnit::Pixel,
            x: 0.0,
            y,
            window: Entity::PLACEHOLDER,
            phase: TouchPhase::Moved,
        };
        assert_eq!(zoom_of(&swipe(80.0), 2.0), zoom_of(&swipe(40.0), 1.0));
    }
}
