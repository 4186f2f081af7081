//! `texwarp bench`.

use std::time::Instant;

use serde_json::json;

use super::break_even::BreakEven;
use super::options::EngineArgs;
use super::terminal::{Stop, print, say_notices};
use super::workloads::{Scene, Workload, best_seconds};
use crate::Backend;
use crate::jobs::args::values;

/// Of the JSON.
const VERSION: u32 = 1;

/// The name by which the filter chooses the comparison of the GPU with the CPU.
const BREAK_EVEN: &str = "break-even";

#[derive(clap::Args)]
pub struct BenchArgs {
    /// Run only the kernels whose names contain this
    #[arg(default_value = "", hide_default_value = true)]
    filter: String,
    /// The side of the test image [default: 2048, and 256 on the emulator]
    #[arg(long, value_parser = clap::value_parser!(u32).range(256..=16384))]
    side: Option<u32>,
    /// How long each kernel is repeated for; its best time counts
    #[arg(long, default_value_t = 0.3, value_parser = values::positive)]
    seconds: f64,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    engine: EngineArgs,
}

pub fn run(args: &BenchArgs) -> Result<(), Stop> {
    let start = Instant::now();
    let engine = args.engine.builder().build_on_best_device()?;
    let opening = start.elapsed();
    say_notices(&engine);
    let (device, is_emulated) = (
        engine.device_name(),
        engine.device_name().contains("emulator"),
    );
    let side = args
        .side
        .unwrap_or(if is_emulated { 256 } else { 2048 })
        .next_multiple_of(256);
    let weighs = engine.backend() == Backend::Cuda && BREAK_EVEN.contains(&args.filter);
    // It comes first, since it times the first job of all.
    let break_even = weighs.then(|| {
        let cpu = args.engine.builder().backend(Backend::Cpu);
        BreakEven::measure(
            &engine,
            opening,
            cpu,
            side,
            if is_emulated { 0.0 } else { args.seconds },
        )
    });
    let break_even = break_even.transpose()?;
    let scene = Scene::new(&engine, side)?;
    let mut workloads = scene.workloads();
    if !weighs
        && !workloads
            .iter()
            .any(|workload| workload.name.contains(&args.filter))
    {
        return Err(Stop(
            format!("no kernel's name contains {:?}", args.filter),
            2,
        ));
    }
    workloads.retain(|workload| workload.name == "copy" || workload.name.contains(&args.filter));

    if !args.json {
        print(format_args!(
            "{} ({device}), {side}x{side}",
            engine.backend()
        ));
        match is_emulated {
            true => print(format_args!(
                "The emulator's speed says nothing of a GPU's, so there are no times."
            )),
            false => print(format_args!(
                "{:<22}{:>10}{:>10}{:>10}",
                "kernel", "ms", "GB/s", "of a copy"
            )),
        }
    }
    let (mut copy_rate, mut rows) = (None, Vec::new());
    for workload @ Workload { name, bytes, .. } in &workloads {
        // The first run compiles the kernel, and builds what it reads.
        workload.time()?;
        let seconds = (!is_emulated)
            .then(|| best_seconds(args.seconds, || workload.time()))
            .transpose()?;
        let figures = seconds.map(|seconds| {
            let rate = *bytes as f64 / seconds / 1e9;
            [seconds * 1e3, rate, rate / *copy_rate.get_or_insert(rate)]
        });
        match figures {
            _ if args.json => {}
            Some([time, rate, share]) => print(format_args!(
                "{name:<22}{time:>10.3}{rate:>10.2}{:>9.1}%",
                100.0 * share
            )),
            None => print(format_args!("{name:<22}ran")),
        }
        let [time, rate, share] = [0, 1, 2].map(|figure| figures.map(|figures| figures[figure]));
        rows.push(json!({"name": name, "bytes": bytes, "milliseconds": time, "gigabytes_per_second": rate, "share_of_copy": share}));
    }
    match &break_even {
        Some(_) if args.json => {}
        Some(_) if is_emulated => print(format_args!("{BREAK_EVEN:<22}ran")),
        Some(break_even) => print(format_args!("\n{break_even}")),
        None => {}
    }
    if args.json {
        let break_even = break_even
            .filter(|_| !is_emulated)
            .map(|found| found.to_json());
        print(format_args!(
            "{:#}",
            json!({"version": VERSION, "backend": engine.backend().name(), "device": device, "side": side, "kernels": rows, "break_even": break_even})
        ));
    }
    Ok(())
}
