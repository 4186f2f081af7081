//! `cargo xtask ptx --check`.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::hashes::Hashes;
use super::{Modules, kernel_text};
use crate::files;

/// Users wait while the driver compiles each kernel that their job runs, so its size is rationed.
const MAX_KERNEL_BYTES: usize = 550_000;

/// Fails unless the PTX was built from the present sources, and each kernel is within the limit.
pub fn check(kernels: &Path) -> Result<()> {
    let modules = Modules::of(kernels)?;
    ensure_current(kernels, &modules)
        .context("the PTX is out of date; run `cargo xtask ptx` and commit kernels/ptx")?;

    let mut largest = 0;
    for name in &modules.names {
        let module = files::read_text(&modules.ptx_path(name))?;
        for kernel in kernel_text::kernels(&module) {
            let bytes = kernel_text::alone(&module, kernel).len();
            ensure!(
                bytes <= MAX_KERNEL_BYTES,
                "{kernel} takes {bytes} bytes, over the limit of {MAX_KERNEL_BYTES}; \
                 split it into variants, or inline and unroll less"
            );
            largest = bytes.max(largest);
        }
    }
    println!("The PTX is current. Its largest kernel takes {largest} of {MAX_KERNEL_BYTES} bytes.");
    Ok(())
}

fn ensure_current(kernels: &Path, modules: &Modules) -> Result<()> {
    let mut problems = Vec::new();
    for name in &modules.names {
        if !modules.ptx_path(name).exists() {
            problems.push(format!("kernels/ptx/{name}.ptx is missing"));
        }
    }
    for name in modules.left_over()? {
        problems.push(format!("kernels/ptx/{name}.ptx is left over"));
    }
    if problems.is_empty() {
        let present = Hashes::of_sources(kernels)?.with_ptx(kernels, modules)?;
        problems = present.changes_since(&Hashes::load(kernels)?);
    }
    ensure!(problems.is_empty(), problems.join("\n"));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use tempfile::TempDir;

    /// A kernels package whose PTX has just been built.
    struct Package(TempDir);

    impl Package {
        fn built() -> Self {
            let package = Self(TempDir::new().unwrap());
            for path in [
                "Cargo.toml",
                "src/filter/lod.rs",
                "src/gpu/entry/mod.rs",
                "src/gpu/entry/warp.rs",
                "ptx/warp.ptx",
            ] {
                package.write(path, "one\ntwo\n");
            }
            package.record();
            package
        }

        fn record(&self) {
            let kernels = self.0.path();
            let sources = Hashes::of_sources(kernels).unwrap();
            let all = sources.with_ptx(kernels, &Modules::of(kernels).unwrap());
            all.unwrap().save(kernels).unwrap();
        }

        fn write(&self, path: &str, text: &str) {
            files::write(&self.0.path().join(path), text).unwrap();
        }

        #[track_caller]
        fn assert_refused(&self, reason: &str) {
            let message = format!("{:#}", check(self.0.path()).unwrap_err());
            assert!(message.contains(reason), "{message}");
        }
    }

    #[test]
    fn line_endings_and_editor_files_do_not_matter() {
        let package = Package::built();
        for path in ["src/filter/lod.rs", "ptx/warp.ptx", "ptx/sources.sha256"] {
            let text = files::read_text(&package.0.path().join(path)).unwrap();
            package.write(path, &text.replace('\n', "\r\n"));
        }
        package.write("src/.lib.rs.swp", "swap");
        check(package.0.path()).unwrap();
    }

    #[test]
    fn an_edited_or_added_file_is_named() {
        for (path, reason) in [
            ("Cargo.toml", "Cargo.toml has changed"),
            ("src/filter/lod.rs", "lod.rs has changed"),
            ("src/filter/ewa.rs", "ewa.rs is new"),
            ("src/gpu/entry/scan.rs", "scan.ptx is missing"),
            ("ptx/warp.ptx", "warp.ptx has changed"),
            ("ptx/old.ptx", "old.ptx is left over"),
            ("ptx/sources.sha256", "damaged line"),
        ] {
            let package = Package::built();
            package.write(path, "three\n");
            package.assert_refused(reason);
        }
    }

    #[test]
    fn a_removed_file_is_named() {
        for (path, reason) in [
            ("src/filter/lod.rs", "lod.rs was removed"),
            ("src/gpu/entry/warp.rs", "no kernel module"),
            ("ptx/warp.ptx", "warp.ptx is missing"),
            ("ptx/sources.sha256", "run `cargo xtask ptx`"),
        ] {
            let package = Package::built();
            fs::remove_file(package.0.path().join(path)).unwrap();
            package.assert_refused(reason);
        }
    }

    #[test]
    fn the_size_limit_is_on_each_kernel() {
        let package = Package::built();
        let full = |name| format!(".visible .entry {name}(") + &"x".repeat(MAX_KERNEL_BYTES - 18);
        package.write("ptx/warp.ptx", &(full("a") + &full("b")));
        package.record();
        check(package.0.path()).unwrap();

        package.write("ptx/warp.ptx", &(full("a") + &full("b") + "x"));
        package.record();
        package.assert_refused("b takes 550001 bytes, over the limit");
    }
}
