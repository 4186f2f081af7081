//! Every instruction at its edges, against the PTX ISA's text. See docs/emulator-evidence.md.

mod case;
#[expect(dead_code, reason = "no case reads the counters")]
#[path = "../evidence/device.rs"]
mod device;
mod expectation;
mod frame;
#[path = "../evidence/toolkit.rs"]
mod toolkit;

use case::Case;
use std::collections::BTreeSet;

/// Makes a test of each file in `cases/`.
macro_rules! families {
    ($($family:ident),*) => {
        const FAMILIES: &[&str] = &[$(stringify!($family)),*];
        $(#[test]
        fn $family() {
            assert_family(stringify!($family));
        })*
    };
}

families!(
    approximations,
    atomics,
    barriers,
    bits,
    comparisons,
    control,
    conversions,
    floats,
    integers,
    memory,
    operands,
    warps
);

fn assert_family(family: &str) {
    let cases = Case::read_all(family);
    assert!(!cases.is_empty());
    let failures: Vec<_> = cases.iter().filter_map(|case| case.check().err()).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn every_opcode_has_a_case() {
    let cases: Vec<_> = FAMILIES.iter().copied().flat_map(Case::read_all).collect();
    let mut used: BTreeSet<_> = cases.iter().flat_map(Case::opcodes).collect();
    // A fetch needs a texture object, so its cases are in driver/textures.rs.
    used.insert("tex");
    let known: BTreeSet<_> = cuda::opcodes().collect();
    let differences: Vec<_> = known.symmetric_difference(&used).collect();
    assert!(
        differences.is_empty(),
        "untested or unknown: {differences:?}"
    );
}

#[test]
fn every_file_of_cases_is_run() {
    let files = case::folder().read_dir().unwrap();
    let mut files: Vec<_> = files.map(|file| file.unwrap().file_name()).collect();
    files.sort();
    let listed = FAMILIES.iter().map(|family| format!("{family}.txt").into());
    assert_eq!(files, listed.collect::<Vec<std::ffi::OsString>>());
}

/// The decoder is laxer than ptxas, and a case in invalid PTX would prove nothing.
#[test]
#[ignore = "needs ptxas; .ci/run runs it"]
fn ptxas_accepts_every_case() {
    let cases: Vec<_> = FAMILIES.iter().copied().flat_map(Case::read_all).collect();
    let source = toolkit::scratch_file("cases.ptx");
    std::fs::write(&source, frame::module(&cases)).unwrap();
    toolkit::run(
        toolkit::tool("ptxas")
            .args(["--gpu-name=sm_90", "--opt-level=0", "--output-file"])
            .args([&source.with_extension("cubin"), &source]),
    );
}
