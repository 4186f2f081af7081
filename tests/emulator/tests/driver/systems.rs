//! Virtual machines: their devices, their memory and their injected failures.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use cuda::config::Config;
use std::thread;

#[test]
fn each_device_has_its_own_memory_which_its_contexts_share() {
    let _first = Context::with(Config {
        devices: 2,
        memory: 1000,
        ..Config::default()
    });
    let allocate = || cuMemAlloc_v2((&mut 0).into(), 600);
    assert_eq!(output(|count| cuDeviceGetCount(count)), 2);
    ok(allocate());

    let second = output(|device| cuDeviceGet(device, 1));
    let open = || Context(output(|context| cuCtxCreate_v2(context, 0, second)));
    let holder = open();
    assert_eq!(output(|device| cuCtxGetDevice(device)), second);
    ok(allocate());
    let _rival = open();
    assert_eq!(allocate(), Status::OutOfMemory);
    drop(holder);
    ok(allocate());
}

#[test]
fn handles_lead_to_their_system_from_any_thread() {
    let primary = |memory| {
        cuda::configure_thread(Config {
            memory,
            ..Config::default()
        });
        let device = output(|device| cuDeviceGet(device, 0));
        (
            memory,
            device,
            output(|context| cuDevicePrimaryCtxRetain(context, device)),
        )
    };
    for (memory, device, context) in [primary(1000), primary(2000)] {
        let other = thread::spawn(move || {
            ok(cuCtxSetCurrent(context));
            assert_eq!(
                output(|free| cuMemGetInfo_v2(free, (&mut 0).into())),
                memory
            );
            ok(cuCtxSetCurrent(0));
            ok(cuDevicePrimaryCtxRelease_v2(device));
        });
        other.join().unwrap();
    }
}

#[test]
fn the_chosen_call_alone_fails_and_has_no_effect() {
    // Creating the context is the first call.
    let _context = Context::with(Config {
        memory: 20,
        fail_call: Some(3),
        fail_with: Status::NotSupported,
        ..Config::default()
    });
    let outcomes = [(); 4].map(|()| cuMemAlloc_v2((&mut 0).into(), 10));
    assert_eq!(
        outcomes,
        [
            Status::Success,
            Status::NotSupported,
            Status::Success,
            Status::OutOfMemory
        ]
    );
}

#[test]
fn a_system_needs_its_own_initialisation_and_a_device() {
    for (settings, outcome) in [
        (c"TEXWARP_EMULATOR_DEVICES=1", Status::Success),
        (c"TEXWARP_EMULATOR_DEVICES=0", Status::NoDevice),
    ] {
        // SAFETY: the settings are a C string.
        let system = unsafe { texwarp_emulator_start(settings.as_ptr()) };
        assert_eq!(cuDeviceGetCount((&mut 0).into()), Status::NotInitialized);
        assert_eq!(cuInit(0), outcome);
        texwarp_emulator_stop(system);
    }
}

#[test]
fn a_setting_that_makes_no_sense_is_refused() {
    for (name, value) in [
        ("SEEDS", "1"),
        ("SEED", "x"),
        ("RESIDENT_BLOCKS", "0"),
        ("DEVICES", "17"),
        ("FAIL_CALL", "0"),
        ("FAIL_WITH", "0"),
    ] {
        let problem = Config::default().set(&format!("TEXWARP_EMULATOR_{name}"), value);
        assert!(problem.unwrap_err().contains(name));
    }
}
