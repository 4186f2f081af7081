//! `texwarp bench`.

use std::time::Instant;

use serde_json::json;

use super::options::EngineArgs;
use super::workloads::{Scene, Workload};
use super::{Stop, print, say};
use crate::Result;
use crate::jobs::args::values;

/// Of the JSON.
const VERSION: u32 = 1;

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
    let engine = args.engine.builder().build()?;
    engine
        .take_notices()
        .iter()
        .for_each(|notice| say(format_args!("note: {notice}")));
    let (device, is_emulated) = (
        engine.device_name(),
        engine.device_name().contains("emulator"),
    );
    let side = args
        .side
        .unwrap_or(if is_emulated { 256 } else { 2048 })
        .next_multiple_of(256);
    let scene = Scene::new(&engine, side)?;
    let mut workloads = scene.workloads();
    if !workloads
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
            .then(|| best_seconds(workload, args.seconds))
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
    if args.json {
        print(format_args!(
            "{:#}",
            json!({"version": VERSION, "backend": engine.backend().name(), "device": device, "side": side, "kernels": rows})
        ));
    }
    Ok(())
}

fn best_seconds(workload: &Workload, seconds: f64) -> Result<f64> {
    let (start, mut best, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 2 || start.elapsed().as_secs_f64() < seconds {
        (best, runs) = (best.min(workload.time()?.as_secs_f64()), runs + 1);
    }
    Ok(best)
}
