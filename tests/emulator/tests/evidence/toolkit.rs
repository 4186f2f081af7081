//! Runs NVIDIA's tools, from where `cargo xtask tools` installs them.

use std::path::{Path, PathBuf};
use std::process::Command;

pub fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A command for `nvcc` or `ptxas`. A missing tool fails the test.
pub fn tool(name: &str) -> Command {
    let tools = std::env::var_os("TEXWARP_TOOLS_DIR").filter(|folder| !folder.is_empty());
    let libraries = workspace()
        .join(tools.unwrap_or("target/tools".into()))
        .join("venv/lib");
    // The folders' names hold the versions: python3.11/site-packages/nvidia/cu13.
    let program = entries(&libraries)
        .flat_map(|python| entries(&python.join("site-packages/nvidia")))
        .map(|release| release.join("bin").join(name))
        .filter(|program| program.exists())
        .max();
    let place = libraries.display();
    Command::new(program.unwrap_or_else(|| panic!("no {name} in {place}; run `cargo xtask tools`")))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let listing = folder.read_dir().into_iter().flatten();
    listing.map(|entry| entry.expect("a readable folder").path())
}

/// Fails the test, with the tool's own message, unless it succeeds.
pub fn run(command: &mut Command) {
    let output = command.output().expect("the tool starts");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}\n{message}");
}

/// A path in the target directory that no other test uses. The file stays, so that the PTX line
/// in a report can be looked up.
pub fn scratch_file(name: &str) -> PathBuf {
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("main").replace("::", "-");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
    std::fs::create_dir_all(&folder).expect("a writable target directory");
    folder.join(name)
}
