//! Which modules load, and what is said of the others.

use crate::harness::{Context, assert_reported, kernel};
use cuda::Status;
use std::fs;
use std::path::Path;

#[test]
fn every_committed_kernel_loads() {
    let context = Context::new();
    let mut kernels = 0;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../kernels/ptx");
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "ptx") {
            let ptx = fs::read_to_string(&path).unwrap();
            let module = context.load(&ptx).unwrap();
            for definition in ptx.split(".entry ").skip(1) {
                context.function(module, definition.split('(').next().unwrap());
                kernels += 1;
            }
        }
    }
    assert!(kernels > 0);
}

#[test]
fn what_is_not_understood_is_an_error() {
    let context = Context::new();
    for (body, report) in [
        (
            "frob.b32 %r0, %r1;",
            "PTX line 11: `frob.b32`: unknown instruction",
        ),
        ("add.frob.u32 %r0, %r1, 1;", "unknown modifier `.frob`"),
        ("add.u32 %r0, %r1;", "too few operands"),
        ("add.u32 %r0, %r1, 1, 2;", "too many operands"),
        ("add.u64 %r0, %r1, 1;", "wrong width"),
        ("mov.u32 %tid.x, 1;", "read-only"),
        ("bra nowhere;", "`nowhere` is not defined"),
        (".shared .align 3 .b8 bytes[4];", "cannot align"),
        (&"{".repeat(100_000), "nested too deeply"),
        (
            &format!("mov.b32 %r0, {}", "(".repeat(100_000)),
            "nested too deeply",
        ),
    ] {
        assert_eq!(context.load(&kernel(body)), Err(Status::InvalidPtx));
        assert_reported(report);
    }
}

#[test]
fn a_truncated_kernel_is_an_error() {
    let (context, ptx) = (Context::new(), kernel(""));
    for length in ptx.find(".entry").unwrap() + 1..ptx.len() {
        assert_eq!(context.load(&ptx[..length]), Err(Status::InvalidPtx));
    }
}

#[test]
fn device_functions_and_module_variables_work() {
    let definitions = "
        .global .align 4 .u32 table[2] = {5, 7};
        .func (.param .b32 product) scale(.param .b32 factor) {
            .reg .b32 %a, %b;
            ld.param.b32 %a, [factor]; ld.global.u32 %b, [table+4];
            mul.lo.u32 %a, %a, %b; st.param.b32 [product], %a; ret;
        }
        .visible";
    let body = ".param .b32 in, out; st.param.b32 [in], %thread;
        call.uni (out), scale, (in); ld.param.b32 %result, [out];";
    let context = Context::new();
    let (ptx, buffer) = (
        kernel(body).replace(".visible", definitions),
        context.zeroed(3),
    );
    context.launch_module(&ptx, [1, 3], buffer, 0).unwrap();
    assert_eq!(context.read(buffer, 3).unwrap(), [0, 7, 14]);
}
