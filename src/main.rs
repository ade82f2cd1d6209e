//! The `horizon-globe` program.

fn main() -> std::process::ExitCode {
    quieten_mesa();
    horizon_globe::run_command_line()
}

/// Outside a desktop session, Mesa's device selection layer looks for Wayland and prints harmless errors.
#[expect(
    unsafe_code,
    reason = "setting a variable is the only way to switch the layer off"
)]
fn quieten_mesa() {
    if ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"]
        .iter()
        .all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: no other thread has been started, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
