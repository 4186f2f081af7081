//! `cargo xtask assemble`.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, ensure};

use crate::cuda::resources::{self, KernelResources};
use crate::cuda::toolkit::Toolkit;
use crate::files;
use crate::ptx::Modules;
use crate::workspace::Workspace;

/// Turing, Ampere, Hopper and Blackwell.
const ARCHITECTURES: [&str; 4] = ["sm_75", "sm_86", "sm_90", "sm_120"];
const WORKERS: usize = 2;

/// Assembles every module for every architecture, and fails if a kernel uses local memory.
pub fn assemble(workspace: &Workspace) -> Result<()> {
    let modules = Modules::of(&workspace.kernels())?;
    let toolkit = Toolkit::find_or_fetch(workspace)?;
    let cubins = workspace.target.join("cubin");
    files::create_dir(&cubins)?;

    let jobs: Vec<_> = (modules.names.iter())
        .flat_map(|module| ARCHITECTURES.map(|architecture| (module, architecture)))
        .collect();
    let next = AtomicUsize::new(0);
    let work = || -> Result<Vec<String>> {
        let mut faults = Vec::new();
        while let Some((module, architecture)) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let job = format!("{module} for {architecture}");
            let ptx = modules.ptx_path(module);
            ensure!(ptx.exists(), "{module} has no PTX; run `cargo xtask ptx`");
            let cubin = cubins.join(format!("{module}.{architecture}.cubin"));
            let kernels = resources::assemble(&toolkit, &ptx, architecture, &cubin)
                .with_context(|| format!("cannot assemble {job}"))?;
            println!("{job}: {}", summary(&kernels));
            let at_fault = kernels.iter().filter(|kernel| kernel.uses_local_memory());
            faults.extend(at_fault.map(|kernel| format!("  {job}: {}", local_memory(kernel))));
        }
        Ok(faults)
    };
    let outcomes = thread::scope(|scope| {
        let workers = [(); WORKERS].map(|()| scope.spawn(work));
        workers.map(|worker| worker.join().expect("a worker panicked"))
    });

    let mut faults = outcomes.into_iter().collect::<Result<Vec<_>>>()?.concat();
    faults.sort();
    ensure!(
        faults.is_empty(),
        "these kernels use local memory:\n{}\n\
         Look for an array indexed at run time, a call that was not inlined, \
         or too many live values.",
        faults.join("\n")
    );
    Ok(())
}

fn summary(kernels: &[KernelResources]) -> String {
    let most = |figure: fn(&KernelResources) -> u32| kernels.iter().map(figure).max().unwrap_or(0);
    format!(
        "{} kernel(s), at most {} registers and {} bytes of static shared memory",
        kernels.len(),
        most(|kernel| kernel.registers),
        most(|kernel| kernel.shared_bytes)
    )
}

fn local_memory(kernel: &KernelResources) -> String {
    format!(
        "{} (bytes: {} stack, {} spill stores, {} spill loads, {} other)",
        kernel.name,
        kernel.stack_bytes,
        kernel.spill_store_bytes,
        kernel.spill_load_bytes,
        kernel.local_bytes
    )
}
