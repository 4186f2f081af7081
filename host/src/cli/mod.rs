//! The command line. It is in the library only to share the grammar of jobs, and is no part of the
//! library's interface.

mod bench;
mod compare;
mod device_report;
mod flags;
mod judge;
mod options;
mod progress;
mod report;
mod run;
mod supervisor;
mod terminal;
mod verify;
mod worker;
pub mod workloads;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use flags::Subcommands;
use options::RunArgs;
use supervisor::Program;
use terminal::{Stop, print, say};

use crate::jobs::args::FileArgs;
use crate::jobs::settings::Settings;
use crate::{Backend, Engine, jobs};

/// Batched, alias-free image resampling, on CUDA and on the CPU.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 all done; 1 a job, a verification, a verdict or a benchmark failed; 2 a wrong call; 130 interrupted."
)]
struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Operation(Subcommands<Invocation>),
    /// Run a list of jobs
    Batch {
        /// A .jsonl or .csv file with one job a row, and keys named as the flags
        jobs: PathBuf,
        #[command(flatten)]
        run: RunArgs,
    },
    /// Print the PSNR and the largest error between two images
    Compare(compare::CompareArgs),
    /// Time each kernel, against a copy on the same device
    Bench(bench::BenchArgs),
    /// Check this device against the golden model, in about a minute
    Verify(verify::VerifyArgs),
    /// Verify and time this device for about two minutes, and write a report that can be made public
    Report(device_report::ReportArgs),
    /// List what can compute
    Devices,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
struct Invocation {
    /// Files, folders or globs
    #[arg(value_name = "INPUT", required = true, help_heading = None)]
    inputs: Vec<PathBuf>,
    /// A file, a folder, or a pattern with {stem}
    #[arg(short, long, value_name = "OUT", help_heading = None, required_unless_present = "judge")]
    output: Option<PathBuf>,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    judging: judge::JudgeArgs,
}

fn execute(command: Command, program: &Program) -> Result<(), Stop> {
    match command {
        Command::Operation(operation) => {
            let (
                args,
                Invocation {
                    inputs,
                    output,
                    files,
                    run,
                    judging,
                },
            ) = operation.split();
            let settings = Settings::new(args, files, Vec::new(), Vec::new());
            settings.operation()?;
            match (output, &judging.judge) {
                (Some(output), _) => run::jobs(settings.jobs(&inputs, &output)?, None, &run),
                (None, Some(theirs)) => {
                    judge::run(&settings.jobs_to_judge(&inputs, theirs)?, &judging, &run)
                }
                (None, None) => unreachable!("clap requires one of them"),
            }
        }
        Command::Batch { jobs: list, run } => run::jobs(jobs::open(&list)?, Some(&list), &run),
        Command::Compare(args) => compare::run(&args),
        Command::Bench(args) => bench::run(&args, program),
        Command::Verify(args) => verify::run(&args, program),
        Command::Report(args) => device_report::run(&args, program),
        Command::Devices => {
            print(format_args!(
                "cpu: {}",
                Engine::builder()
                    .backend(Backend::Cpu)
                    .build()?
                    .device_name()
            ));
            match Engine::gpus() {
                Ok(names) => names
                    .iter()
                    .enumerate()
                    .for_each(|(number, name)| print(format_args!("cuda {number}: {name}"))),
                Err(error) => print(format_args!("cuda: none, because {error}")),
            }
            if let Some(warning) = texwarp_io::JPEG_WARNING {
                print(format_args!("warning: {warning}"));
            }
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "texwarp", &mut script);
            print(format_args!("{}", String::from_utf8_lossy(&script)));
            Ok(())
        }
    }
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let program = std::env::current_exe().map(PathBuf::into_os_string);
    run_words(std::env::args_os(), program.into_iter().collect()).into()
}

/// Runs a command line, whose first word is the program's name, and gives its exit status. `program` has
/// the words that start it again in a fresh process.
pub fn run_words(words: impl IntoIterator<Item = OsString>, program: Vec<OsString>) -> u8 {
    // A write beyond `ulimit -f` then fails as any other does, and does not end the process.
    // SAFETY: no handler is installed.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    // A codec's panic becomes its file's error, which says all that a user needs.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !texwarp_io::file::is_decoding() {
            usual(panic);
        }
    }));
    match execute(Args::parse_from(words).command, &Program(program)) {
        Ok(()) => 0,
        Err(Stop(message, status)) => {
            say(format_args!("error: {message}"));
            status
        }
    }
}
