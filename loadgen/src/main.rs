//! The `gutentag` command.

fn main() -> std::process::ExitCode {
    gutentag::cli::main()
}
