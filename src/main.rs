//! The `horizon-globe` program.

fn main() -> std::process::ExitCode {
    horizon_globe::run_command_line()
}
