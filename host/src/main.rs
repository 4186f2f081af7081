//! The `texwarp` command.

fn main() -> std::process::ExitCode {
    texwarp::cli::main()
}
