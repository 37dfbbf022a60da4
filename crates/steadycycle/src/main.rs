//! The `steadycycle` program.

fn main() -> std::process::ExitCode {
    steadycycle::run(std::env::args_os())
}
