//! `cargo xtask profile`.

mod counts;

use std::fs;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};

use crate::cuda::emulator::Emulator;
use crate::cuda::occupancy::{ARCHITECTURE, occupancy};
use crate::cuda::resources::{self, KernelResources};
use crate::cuda::toolkit::Toolkit;
use crate::ptx::{Modules, kernel_text};
use crate::workspace::Workspace;
use crate::{files, process};
use counts::{Counts, KernelCounts};

const PROGRAM: &str = "workloads";

/// Runs the workloads whose names contain `filter` on the emulator, and prints what was counted.
pub fn profile(workspace: &Workspace, filter: &str) -> Result<()> {
    let emulator = Emulator::build(workspace)?;
    process::run(workspace.cargo("build").args([
        "--package=texwarp-benches",
        "--features=cuda",
        "--bin",
        PROGRAM,
    ]))?;
    let workloads = || -> Result<Command> {
        let mut command = Command::new(workspace.target.join("debug").join(PROGRAM));
        emulator.expose_to(&mut command)?;
        Ok(command)
    };

    let names = process::capture(&mut workloads()?)?.stdout;
    let chosen: Vec<_> = names.lines().filter(|name| name.contains(filter)).collect();
    ensure!(
        !chosen.is_empty(),
        "no workload matches `{filter}`; there are:\n{}",
        names.trim_end()
    );

    println!("Counted on the emulator. Registers, spills and occupancy are for {ARCHITECTURE}.");
    let file = workspace
        .target
        .join(format!("profile-{}.jsonl", std::process::id()));
    for name in chosen {
        files::write(&file, "")?;
        let outcome = process::run(
            workloads()?
                .arg(name)
                .env("TEXWARP_EMULATOR_LANES", "reconverging")
                .env("TEXWARP_EMULATOR_COUNTERS_FILE", &file),
        );
        let lines = files::read(&file);
        fs::remove_file(&file)?;
        outcome?;
        print(workspace, name, &Counts::parse(str::from_utf8(&lines?)?)?)?;
    }
    Ok(())
}

/// What a kernel takes of a GPU, and the seconds that ptxas takes over it as the host loads it.
fn assemble(workspace: &Workspace, kernel: &str) -> Result<(KernelResources, f64)> {
    let modules = Modules::of(&workspace.kernels())?;
    let (toolkit, folder) = (
        Toolkit::find_or_fetch(workspace)?,
        workspace.target.join("cubin"),
    );
    files::create_dir(&folder)?;
    for name in &modules.names {
        let module = files::read_text(&modules.ptx_path(name))?;
        if kernel_text::kernels(&module).any(|own| own == kernel) {
            let [ptx, cubin] = ["ptx", "cubin"].map(|kind| folder.join(format!("{kernel}.{kind}")));
            files::write(&ptx, kernel_text::alone(&module, kernel))?;
            let start = Instant::now();
            let mut needs = resources::assemble(&toolkit, &ptx, ARCHITECTURE, &cubin)?;
            return Ok((needs.remove(0), start.elapsed().as_secs_f64()));
        }
    }
    bail!("no module has the kernel {kernel}")
}

/// A column for each kernel.
fn print(workspace: &Workspace, workload: &str, counts: &Counts) -> Result<()> {
    let copied = |name| counts.copies.get(name).unwrap_or(0);
    println!(
        "\n{workload}: {} bytes to the device, {} to the host",
        copied("bytes_to_device"),
        copied("bytes_to_host")
    );
    let columns = counts
        .kernels
        .iter()
        .map(|kernel| column(workspace, kernel));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    for (row, (label, _)) in columns.first().into_iter().flatten().enumerate() {
        let cells = columns
            .iter()
            .map(|column| format!(" {:>24}", column[row].1));
        println!("  {label:<22}{}", cells.collect::<String>());
    }
    Ok(())
}

fn column(workspace: &Workspace, kernel: &KernelCounts) -> Result<Vec<(String, String)>> {
    let (needs, seconds) = assemble(workspace, &kernel.name)?;
    let sum = |name: &str| {
        kernel
            .sums
            .get(name)
            .with_context(|| format!("{name} was not counted"))
    };
    let shared_bytes = needs.shared_bytes + kernel.dynamic_shared_bytes;
    let occupancy = occupancy(kernel.threads_per_block, needs.registers, shared_bytes);
    let lanes = sum("active_lanes")? as f64 / sum("warp_instructions")? as f64;

    let mut cells = vec![
        ("kernel".into(), kernel.name.clone()),
        ("launches".into(), kernel.launches.to_string()),
        ("seconds in ptxas".into(), format!("{seconds:.2}")),
        ("registers".into(), needs.registers.to_string()),
        ("spilled bytes".into(), needs.spill_store_bytes.to_string()),
        ("shared bytes".into(), shared_bytes.to_string()),
        ("occupancy".into(), format!("{:.0}%", 100.0 * occupancy)),
        ("active lanes of 32".into(), format!("{lanes:.1}")),
    ];
    for name in [
        "blocks",
        "warp_instructions",
        "load_bytes",
        "load_sectors",
        "distinct_load_sectors",
        "store_bytes",
        "store_sectors",
        "distinct_store_sectors",
        "bank_conflicts",
        "global_atomics",
        "shared_atomics",
    ] {
        cells.push((name.replace('_', " "), sum(name)?.to_string()));
    }
    Ok(cells)
}
