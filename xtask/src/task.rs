//! The command line of `cargo xtask`.

use std::ffi::OsString;

use anyhow::{Result, bail};

pub const USAGE: &str = "\
Usage: cargo xtask COMMAND

  ptx [MODULE...]         regenerate kernels/ptx from the Rust kernels
  ptx --check             fail if the PTX is out of date or too large
  ptx --lint              run clippy on the kernels as compiled for the GPU
  assemble                assemble the PTX with ptxas; fail on any use of local memory
  emulate -- ARGS         run `texwarp ARGS` with the cuda back end on the emulator
  test [--gpu] [-- ARGS]  run `cargo test ARGS` with CUDA on the emulator, or on a GPU
  test --arm [-- ARGS]    run the CPU's tests for aarch64, under qemu-user
  profile [FILTER]        count what the kernels do in each workload, on the emulator
  build-cuda              make a release build of the command line, with the cuda back end
  data                    regenerate the sample pictures in data/
  tools                   install NVIDIA's tools and print where they are";

#[derive(Debug, PartialEq)]
pub enum Task {
    Help,
    Ptx { modules: Vec<String> },
    CheckPtx,
    LintPtx,
    Assemble,
    Emulate(Vec<OsString>),
    Test(Vec<OsString>),
    TestOnGpu(Vec<OsString>),
    TestOnArm(Vec<OsString>),
    Profile { filter: String },
    BuildCuda,
    Data,
    Tools,
}

impl Task {
    /// Whatever follows the first `--` is passed on untouched.
    pub fn parse(args: impl IntoIterator<Item = OsString>) -> Result<Self> {
        let mut args = args.into_iter();
        let own: Vec<_> = (args.by_ref().take_while(|arg| arg != "--"))
            .map(|arg| arg.to_string_lossy().into_owned())
            .collect();
        let own: Vec<_> = own.iter().map(String::as_str).collect();
        let passed: Vec<_> = args.collect();

        Ok(match own[..] {
            ["emulate"] => Self::Emulate(passed),
            ["test"] => Self::Test(passed),
            ["test", "--gpu"] => Self::TestOnGpu(passed),
            ["test", "--arm"] => Self::TestOnArm(passed),
            _ if !passed.is_empty() => bail!("unexpected arguments around `--`\n\n{USAGE}"),
            [] | ["help"] | [.., "-h" | "--help"] => Self::Help,
            ["ptx", "--check"] => Self::CheckPtx,
            ["ptx", "--lint"] => Self::LintPtx,
            ["ptx", ref names @ ..] if !names.iter().any(|name| name.starts_with('-')) => {
                let modules = names.iter().map(|&name| name.into()).collect();
                Self::Ptx { modules }
            }
            ["assemble"] => Self::Assemble,
            ["profile"] => Self::Profile { filter: "".into() },
            ["profile", filter] if !filter.starts_with('-') => Self::Profile {
                filter: filter.into(),
            },
            ["build-cuda"] => Self::BuildCuda,
            ["data"] => Self::Data,
            ["tools"] => Self::Tools,
            _ => bail!("`{}` is not a command\n\n{USAGE}", own.join(" ")),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &str) -> Vec<OsString> {
        line.split(' ').map(OsString::from).collect()
    }

    #[test]
    fn passes_on_what_follows_the_first_separator() {
        let task = Task::parse(words("test --gpu -- wrap -- --help")).unwrap();
        assert_eq!(task, Task::TestOnGpu(words("wrap -- --help")));
    }

    #[test]
    fn refuses_what_it_would_otherwise_ignore() {
        for line in ["test --gpus", "ptx warp --check", "data -- x", "emulate a"] {
            assert!(Task::parse(words(line)).is_err(), "{line}");
        }
    }
}
