//! The `hil` command.

fn main() -> std::process::ExitCode {
    hil_runner::cli::main()
}
