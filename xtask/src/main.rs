//! Developer commands, run as `cargo xtask`.

mod files;
mod process;
mod ptx;
mod workspace;

fn main() -> anyhow::Result<()> {
    let workspace = workspace::Workspace::locate()?;
    let args: Vec<String> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["ptx", "--check"] => ptx::check(&workspace.kernels()),
        ["ptx", "--lint"] => ptx::lint(&workspace),
        ["ptx", ..] => ptx::build(&workspace, &args[1..]),
        _ => anyhow::bail!("usage: cargo xtask ptx [MODULE... | --check | --lint]"),
    }
}
