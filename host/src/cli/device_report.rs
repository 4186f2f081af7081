//! `texwarp report`: all the evidence of one device, in two files that can be made public.

use std::path::{Path, PathBuf, is_separator};
use std::time::Duration;

use serde_json::{Value, json};
use texwarp_io::atomic;

use super::bench::{Plan, Results};
use super::options::EngineArgs;
use super::supervisor::{Program, Supervisor};
use super::terminal::{Stop, say};
use super::verify::Findings;
use super::worker::{Device, system};
use crate::jobs::args::values;

/// Of the JSON.
const VERSION: u32 = 1;

const NAME: &str = "texwarp-report";

/// The shares of the time that `verify` gets, and that each kernel and each point of the break-even does.
/// The driver's compiler and the setting up take the rest.
const VERIFY_SHARE: f64 = 0.5;
const KERNEL_SHARE: f64 = 1.0 / 300.0;

/// The smaller fits most GPUs' L2 cache, and the larger fits none.
const SIDES: [u32; 2] = [512, 4096];

/// No step takes nearly so long, even with the driver's compiler.
const PATIENCE: Duration = Duration::from_secs(180);

#[derive(clap::Args)]
pub struct ReportArgs {
    /// The name of both files, which get .md and .json, or their folder
    #[arg(short, long, value_name = "OUT", default_value = NAME)]
    output: PathBuf,
    /// About how long it takes
    #[arg(long, default_value_t = 120.0, value_parser = values::positive)]
    seconds: f64,
    #[command(flatten)]
    engine: EngineArgs,
}

struct Report<'a> {
    supervisor: Supervisor<'a>,
    findings: Option<Findings>,
    bench: Option<(Plan, Results)>,
    /// How many of the faults are of `verify`.
    verify_faults: usize,
}

pub fn run(args: &ReportArgs, program: &Program) -> Result<(), Stop> {
    let paths = ["md", "json"].map(|extension| path_of(&args.output, extension));
    let mut report = Report {
        supervisor: Supervisor::new(program, &args.engine),
        findings: None,
        bench: None,
        verify_faults: 0,
    };
    report.supervisor.patience = Some(PATIENCE);
    // The files are written after each part, so that a run that is cut short leaves what it had.
    // They are also written first, so that a folder that cannot take them costs no time.
    if !paths.iter().any(|path| path.exists()) {
        report.write(&paths)?;
    }

    say(format_args!(
        "verifying for {:.0} seconds",
        VERIFY_SHARE * args.seconds
    ));
    report.findings = Some(Findings::gather(
        &mut report.supervisor,
        VERIFY_SHARE * args.seconds,
        0,
        None,
    )?);
    report.verify_faults = report.supervisor.faults.len();
    report.write(&paths)?;

    if let Some(device) = &report.supervisor.device {
        say(format_args!("timing the kernels"));
        let plan = Plan {
            side: if device.gpu.is_some() && !device.is_emulated {
                SIDES.into()
            } else {
                Vec::new()
            },
            seconds: KERNEL_SHARE * args.seconds,
            ..Plan::default()
        };
        let (results, _) = plan.gather(&mut report.supervisor, false)?;
        report.bench = Some((plan, results));
        report.write(&paths)?;
    }

    (report.supervisor.account().iter()).for_each(|line| say(format_args!("{line}")));
    say(format_args!(
        "wrote {} and {}",
        paths[0].display(),
        paths[1].display()
    ));
    match report.has_passed() {
        true => Ok(()),
        false => Err(Stop::failed(
            "the device has not passed: please send both files with a bug",
        )),
    }
}

fn path_of(output: &Path, extension: &str) -> PathBuf {
    let mut name = match output.extension().and_then(|own| own.to_str()) {
        _ if output.is_dir() || output.to_string_lossy().ends_with(is_separator) => {
            output.join(NAME)
        }
        Some("md" | "json") => output.with_extension(""),
        _ => output.into(),
    };
    name.as_mut_os_string().push(format!(".{extension}"));
    name
}

impl Report<'_> {
    fn has_passed(&self) -> bool {
        self.bench.is_some()
            && self.supervisor.faults.is_empty()
            && self.findings.as_ref().is_some_and(|own| own.failed() == 0)
    }

    fn write(&self, [markdown, json]: &[PathBuf; 2]) -> crate::Result<()> {
        let write = |path: &Path, text: String| {
            atomic::write(path, text.as_bytes()).map_err(|error| error.in_file(path))
        };
        write(json, format!("{:#}\n", anonymous(self.to_json())))?;
        write(markdown, without_paths(&self.to_markdown()))
    }

    fn to_json(&self) -> Value {
        let Supervisor {
            device,
            faults,
            abandoned,
            ..
        } = &self.supervisor;
        let bench = |(plan, results): &(Plan, Results)| {
            results.to_json(plan, device.as_ref(), &faults[self.verify_faults..], None)
        };
        json!({
            "version": VERSION,
            "texwarp": env!("CARGO_PKG_VERSION"),
            "system": system(),
            "device": device,
            "passed": self.has_passed(),
            "verify": self.findings,
            "bench": self.bench.as_ref().map(bench),
            "faults": faults,
            "abandoned": abandoned,
        })
    }

    fn to_markdown(&self) -> String {
        let (supervisor, fenced) = (&self.supervisor, |text: String| {
            format!("```text\n{text}\n```")
        });
        let outcome = match (&self.findings, &self.bench) {
            (Some(own), Some((_, results))) => format!(
                "{}: {} of {} jobs failed, {} benchmarks ran, and there were {} faults",
                if self.has_passed() {
                    "passed"
                } else {
                    "FAILED"
                },
                own.failed(),
                own.jobs(),
                results.rows.len(),
                supervisor.faults.len()
            ),
            _ if supervisor.abandoned.is_some() => "FAILED: the run was given up".into(),
            _ => "unfinished".into(),
        };
        let mut facts = vec![
            ("texwarp", env!("CARGO_PKG_VERSION").into()),
            ("system", system()),
        ];
        facts.extend(supervisor.device.iter().flat_map(facts_of));
        facts.push(("outcome", outcome));
        let facts = facts
            .into_iter()
            .map(|(name, text)| format!("\n| {name} | {} |", text.replace('|', "\\|")));
        let mut parts = vec![format!(
            "# texwarp report\n\n| | |\n| --- | --- |{}",
            String::from_iter(facts)
        )];
        if !supervisor.faults.is_empty() {
            parts.push(format!(
                "## Faults\n\n{}",
                fenced(supervisor.account().join("\n"))
            ));
        }
        parts.extend(
            self.findings
                .as_ref()
                .filter(|own| own.jobs() > 0)
                .map(|own| format!("## Verify\n\n{own}")),
        );
        if let Some(((plan, results), device)) = self.bench.as_ref().zip(supervisor.device.as_ref())
        {
            let lines =
                (0..results.rows.len()).flat_map(|index| results.lines(index, device, plan.cold));
            parts.push(format!(
                "## Bench\n\n{}",
                fenced(Vec::from_iter(lines).join("\n"))
            ));
            let absent = if device.gpu.is_some() {
                "It faulted."
            } else {
                "It needs a GPU, and there is none."
            };
            parts.push(format!(
                "## Break-even\n\n{}",
                results
                    .break_even_text(device)
                    .map_or(absent.into(), fenced)
            ));
        }
        parts.join("\n\n") + "\n"
    }
}

fn facts_of(device: &Device) -> Vec<(&'static str, String)> {
    let mut facts = vec![("device", format!("{} ({})", device.backend, device.name))];
    if let Some(gpu) = &device.gpu {
        let (memory, l2) = (gpu.memory_bytes >> 20, gpu.l2_bytes >> 10);
        let (capability, count) = (&gpu.compute_capability, gpu.multiprocessors);
        let release = gpu
            .driver
            .as_ref()
            .map_or(String::new(), |own| format!("{own}, "));
        facts.extend([
            ("GPU", format!("compute capability {capability}, {count} multiprocessors, {memory} MiB, L2 of {l2} KiB")),
            ("driver", format!("{release}for CUDA {}", gpu.driver_cuda)),
            ("CPU", device.cpu.clone()),
        ]);
    }
    facts.extend(device.notices.iter().map(|notice| ("note", notice.clone())));
    facts
}

fn anonymous(value: Value) -> Value {
    match value {
        Value::String(text) => without_paths(&text).into(),
        Value::Array(items) => items.into_iter().map(anonymous).collect(),
        Value::Object(fields) => fields
            .into_iter()
            .map(|(key, own)| (key, anonymous(own)))
            .collect(),
        other => other,
    }
}

/// Only the system's loader and the driver's compiler put paths in a message. One may have spaces, so it is
/// taken to run to the next colon or bracket.
fn without_paths(text: &str) -> String {
    let (mut result, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let begins_word =
            result.ends_with([' ', '(', '\'', '"', '`', '\n', '=']) || result.is_empty();
        let drive = rest
            .get(1..3)
            .filter(|&next| first.is_ascii_alphabetic() && next == ":\\");
        let is_path = drive.is_some()
            || ["/", "~/", "./", "../", "\\\\"]
                .iter()
                .any(|start| rest.starts_with(start));
        let skipped = drive.map_or(0, |_| 2);
        let length = match begins_word && is_path {
            true => {
                result += "<path>";
                skipped
                    + rest[skipped..]
                        .find([':', ')', '\n'])
                        .unwrap_or(rest.len() - skipped)
            }
            false => {
                result.push(first);
                first.len_utf8()
            }
        };
        rest = &rest[length..];
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_taken_out_and_kernels_keep_their_slashes() {
        for (text, wanted) in [
            (
                "not found (/home/Ann Lee/lib/libcuda.so.1: file too short). See",
                "not found (<path>: file too short). See",
            ),
            ("C:\\Users\\ann\\nvcuda.dll: bad", "<path>: bad"),
            (
                "bench warp-aniso/data 3 GB/s",
                "bench warp-aniso/data 3 GB/s",
            ),
        ] {
            assert_eq!(without_paths(text), wanted);
        }
    }
}
