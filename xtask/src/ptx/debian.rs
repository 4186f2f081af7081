//! Unpacks Debian's current rustc into a folder, without root and without installing anything.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{files, process};

const PACKAGES: [&str; 4] = [
    "rustc-web",
    "rust-web-src",
    "rust-web-clippy",
    STANDARD_LIBRARY,
];
const STANDARD_LIBRARY: &str = "libstd-rust-web-dev";

pub fn fetch_compiler(destination: &Path) -> Result<()> {
    eprintln!("Fetching Debian's rustc into {}", destination.display());
    // An interrupted fetch must not pass for a compiler, so the folder gets its name last.
    let scratch = destination.with_extension(std::process::id().to_string());
    let fetched = unpack_compiler(&scratch).and_then(|root| {
        fs::rename(root, destination)
            .with_context(|| format!("cannot create {}", destination.display()))
    });
    let removed = fs::remove_dir_all(&scratch);
    fetched?;
    removed.with_context(|| format!("cannot remove {}", scratch.display()))
}

fn unpack_compiler(scratch: &Path) -> Result<PathBuf> {
    let apt = PrivateApt::create(scratch)?;
    apt.run("apt-get", ["update"])?;

    // The versioned names change with Debian's releases, so apt is asked for them, and for the
    // shared libraries that this machine lacks.
    let dependencies = apt.run("apt-cache", ["depends", STANDARD_LIBRARY])?;
    let simulate = ["install", "--simulate", "--no-install-recommends"];
    let plan = apt.run("apt-get", simulate.into_iter().chain(PACKAGES))?;
    let mut packages = BTreeSet::from(PACKAGES);
    packages.extend(words_after("Depends:", &dependencies));
    packages.extend(words_after("Inst", &plan).filter(|name| is_run_time_library(name)));
    apt.run("apt-get", ["download"].into_iter().chain(packages))?;

    let root = scratch.join("root");
    for archive in files::stems(scratch, "deb")? {
        let archive = scratch.join(format!("{archive}.deb"));
        process::capture(Command::new("dpkg-deb").arg("-x").arg(archive).arg(&root))?;
    }
    Ok(root)
}

/// apt with package lists and a cache of its own, in the folder that it downloads to.
struct PrivateApt<'a> {
    folder: &'a Path,
}

impl<'a> PrivateApt<'a> {
    fn create(folder: &'a Path) -> Result<Self> {
        files::create_dir(&folder.join("lists/partial"))?;
        files::create_dir(&folder.join("cache/archives/partial"))?;
        // The machine's update hooks maintain its own caches, which this update leaves alone.
        let configuration = format!(
            "Dir::State::Lists \"{0}/lists\";\n\
             Dir::Cache \"{0}/cache\";\n\
             #clear APT::Update::Post-Invoke;\n\
             #clear APT::Update::Post-Invoke-Success;\n",
            folder.display()
        );
        files::write(&folder.join("apt.conf"), configuration)?;
        Ok(Self { folder })
    }

    fn run<'s>(&self, program: &str, args: impl IntoIterator<Item = &'s str>) -> Result<String> {
        let mut command = Command::new(program);
        command
            .args(args)
            .arg("--config-file")
            .arg(self.folder.join("apt.conf"))
            .env("LC_ALL", "C")
            .current_dir(self.folder);
        Ok(process::capture(&mut command)?.stdout)
    }
}

/// The second word of each line whose first word is `label`.
fn words_after<'a>(label: &'a str, text: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&first| first == label)?;
        words.next()
    })
}

/// The C library is never taken: it works only with the loader of the same build.
fn is_run_time_library(package: &str) -> bool {
    package.contains("lib") && !package.ends_with("-dev") && package != "libc6"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_the_missing_shared_libraries_from_a_simulated_install() {
        let plan = "Reading package lists...\n\
                    Inst libc6 [2.36-8] (2.36-9 Debian:12 [amd64])\n\
                    Inst libz3-4 (4.8.12-3.1 Debian:12 [amd64])\n\
                    Inst gcc (4:12.2.0-3 Debian:12 [amd64])\n\
                    Inst libc6-dev (2.36-9 Debian:12 [amd64])\n\
                    Conf libedit2 (3.1 Debian:12 [amd64])\n";
        let taken = words_after("Inst", plan).filter(|name| is_run_time_library(name));
        assert_eq!(taken.collect::<Vec<_>>(), ["libz3-4"]);
    }
}
