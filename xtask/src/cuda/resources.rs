//! What each kernel takes of a GPU, according to `ptxas -v`.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::toolkit::Toolkit;
use crate::process;

/// One kernel's needs. Its stack, spills and local memory include the functions it calls.
#[derive(Debug, Default, PartialEq)]
pub struct KernelResources {
    pub name: String,
    pub registers: u32,
    /// Static shared memory only: a launch chooses the size of an `.extern .shared` array.
    pub shared_bytes: u32,
    pub stack_bytes: u32,
    pub spill_store_bytes: u32,
    pub spill_load_bytes: u32,
    pub local_bytes: u32,
}

impl KernelResources {
    /// Whether anything lives off chip that should be in registers.
    pub fn uses_local_memory(&self) -> bool {
        self.stack_bytes + self.spill_store_bytes + self.spill_load_bytes + self.local_bytes > 0
    }
}

/// Assembles `ptx` into `cubin` for an architecture such as `sm_86`, and describes its kernels.
pub fn assemble(
    toolkit: &Toolkit,
    ptx: &Path,
    architecture: &str,
    cubin: &Path,
) -> Result<Vec<KernelResources>> {
    let mut ptxas = Command::new(toolkit.program("ptxas"));
    ptxas.arg(ptx).args(["-v", "-arch", architecture, "-o"]);
    parse(&process::capture(ptxas.arg(cubin))?.stderr)
}

/// Refuses a report that it cannot read, lest a change of format pass for an absence of spills.
fn parse(report: &str) -> Result<Vec<KernelResources>> {
    let sections = report.split("Compiling entry function '").skip(1);
    let kernels: Option<Vec<_>> = sections.map(parse_kernel).collect();
    let kernels = kernels.with_context(|| format!("cannot read ptxas's report:\n{report}"))?;
    ensure!(!kernels.is_empty(), "ptxas reported no kernel:\n{report}");
    Ok(kernels)
}

/// A kernel's section runs on through the functions that it calls.
fn parse_kernel(section: &str) -> Option<KernelResources> {
    let largest = |unit| figures(section, unit).max();
    let total = |unit| figures(section, unit).reduce(|sum, figure| sum + figure);
    let whole_stack = largest(" bytes cumulative stack size").unwrap_or(0);
    Some(KernelResources {
        name: section.split_once('\'')?.0.to_owned(),
        registers: largest(" registers")?,
        shared_bytes: largest(" bytes smem").unwrap_or(0),
        stack_bytes: largest(" bytes stack frame")?.max(whole_stack),
        spill_store_bytes: total(" bytes spill stores")?,
        spill_load_bytes: total(" bytes spill loads")?,
        local_bytes: largest(" bytes lmem").unwrap_or(0),
    })
}

/// Each number in `text` that `unit` follows.
fn figures(text: &str, unit: &str) -> impl Iterator<Item = u32> {
    text.match_indices(unit)
        .filter_map(|(at, _)| text[..at].rsplit(' ').next()?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    const REPORT: &str = "\
ptxas info    : 0 bytes gmem
ptxas info    : Compiling entry function 'pyramid' for 'sm_75'
ptxas info    : Function properties for pyramid
    0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads
ptxas info    : Used 32 registers, used 1 barriers, 1024 bytes smem, 360 bytes cmem[0]
ptxas info    : Compile time = 2.090 ms
ptxas info    : Compiling entry function 'warp' for 'sm_75'
ptxas info    : Function properties for warp
    16 bytes stack frame, 4 bytes spill stores, 0 bytes spill loads
ptxas info    : Used 255 registers, used 0 barriers, 40 bytes cumulative stack size
ptxas info    : Function properties for callee
    24 bytes stack frame, 8 bytes spill stores, 20 bytes spill loads
";

    #[test]
    fn reads_each_kernel_with_its_callees() {
        let pyramid = KernelResources {
            name: "pyramid".into(),
            registers: 32,
            shared_bytes: 1024,
            ..Default::default()
        };
        let warp = KernelResources {
            name: "warp".into(),
            registers: 255,
            stack_bytes: 40,
            spill_store_bytes: 12,
            spill_load_bytes: 20,
            ..Default::default()
        };
        assert!(!pyramid.uses_local_memory());
        assert!(warp.uses_local_memory());
        assert_eq!(parse(REPORT).unwrap(), [pyramid, warp]);
    }

    #[test]
    fn local_memory_counts_without_a_stack_frame() {
        let report = REPORT.replace("1024 bytes smem", "64 bytes lmem");
        assert!(parse(&report).unwrap()[0].uses_local_memory());
    }

    #[test]
    fn an_unfamiliar_report_is_an_error() {
        assert!(parse("").is_err());
        assert!(parse(&REPORT.replace("spill stores", "spilled")).is_err());
    }
}
