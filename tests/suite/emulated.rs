//! The CUDA back end under the emulator's instruments.

use std::path::Path;
use std::process::{self, Command};
use std::{env, fs};

use fastrand::Rng;
use texwarp::{
    Backend, Color, ComponentType, Engine, ErrorKind, Image, Resize, Texture, Transform, Warp,
};
use texwarp_tests::{Allocations, Emulator, Lanes, Launch, noise, on_emulator};

const PYRAMID_PTX: &str = include_str!("../../kernels/ptx/pyramid.ptx");

fn picture(side: u32) -> Image {
    noise(&mut Rng::with_seed(1), [side; 2], 4, ComponentType::U8).with_color(Color::Srgb)
}

fn turn() -> Warp {
    Warp::new(Transform::rotation(30.0).unwrap()).size(32, 32)
}

on_emulator! {
fn removing_a_barrier_of_the_pyramid_kernel_is_caught() {
    const BARRIER: &str = "bar.sync 0;";
    let mut kernels = PYRAMID_PTX.split(".entry ");
    let kernel = kernels.find(|text| text.starts_with("pyramid_rgba8(")).unwrap();
    assert!(kernel.contains(BARRIER));
    // The one before a block reports its arrival orders global memory, where races are not looked for.
    let before_arrival = kernel[..kernel.find("atom.acq_rel").unwrap()].rfind(BARRIER);
    for (at, _) in kernel.match_indices(BARRIER).filter(|&(at, _)| Some(at) != before_arrival) {
        for (seed, lanes) in (0..4).zip([Lanes::Reconverging, Lanes::Hostile].repeat(2)) {
            let build = |replacement| {
                let emulator = Emulator::builder().seed(seed).lanes(lanes).start();
                let before = &kernel[..at];
                emulator.edit_ptx(&format!("{before}{BARRIER}"), &format!("{before}{replacement}"));
                // Tiles with a tail, and a strip of two warps whose every level has an odd width.
                let images = [picture(72), noise(&mut Rng::with_seed(1), [143, 16], 4, ComponentType::U8)];
                let engine = emulator.engine().unwrap();
                let built = images.iter().try_for_each(|image| Texture::new(&engine, image).map(drop));
                (built.err().map(|error| error.kind()), emulator.last_report())
            };
            assert_eq!(build(BARRIER), (None, None));
            let (error, report) = build("");
            assert_eq!(error, Some(ErrorKind::Backend), "the barrier at byte {at}");
            let report = report.unwrap();
            assert!(report.starts_with("kernel `pyramid_rgba8`, PTX line "), "{report}");
            assert!(report.contains("races") || report.contains("uninitialised"), "{report}");
        }
    }
}

fn a_pyramid_reads_each_texel_once_and_stays_on_the_device() {
    let emulator = Emulator::builder().start();
    Texture::new(&emulator.engine().unwrap(), &picture(256)).unwrap();
    let (first, bytes) = (&emulator.launches()[0], 256 * 256 * 4);
    assert_eq!(first.kernel, "pyramid_rgba8");
    for moved in [first.load_bytes, 32 * first.load_sectors, emulator.bytes_to_device()] {
        assert!((bytes..bytes + bytes / 20).contains(&moved), "{moved} in {first:?}");
    }
    assert_eq!(emulator.bytes_to_host(), 0);
}

fn an_engine_keeps_its_own_machine_on_other_threads() {
    let used = Emulator::builder().start();
    let engine = used.engine().unwrap();
    let idle = Emulator::builder().start();
    let texture = Texture::new(&engine, &picture(32)).unwrap();
    let live = used.live_allocations();
    assert!(live.device_bytes > 32 * 32 * 4 && live.pinned > 0, "{live:?}");

    std::thread::spawn(move || engine.run(&texture, &turn()).unwrap()).join().unwrap();
    assert!(used.launches().last().unwrap().kernel.contains("bilinear"));
    assert_eq!(used.bytes_to_host(), 32 * 32 * 4);
    assert_eq!(used.live_allocations(), Allocations::default());
    assert_eq!((idle.launches(), idle.live_allocations()), Default::default());
}

fn a_subprocess_takes_its_settings_from_variables() {
    let name = format!("counters-{}.jsonl", process::id());
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let passes = |devices| {
            let settings = Emulator::builder().devices(devices).counters_file(&file);
        let mut test = Command::new(env::current_exe().unwrap());
        test.args(["--exact", "batches::a_bad_job_fails_alone::cuda"]).envs(settings.variables());
        test.output().unwrap().status.success()
    };
    assert!(!passes(0) && passes(1));
    let lines = fs::read_to_string(&file).unwrap();
    fs::remove_file(file).unwrap();
    let mut launches = lines.lines().filter_map(|line| serde_json::from_str::<Launch>(line).ok());
    assert!(launches.any(|launch| launch.blocks > 0), "{lines}");
}

fn verification_catches_a_kernel_that_computes_wrongly() {
    let emulator = Emulator::builder().start();
    emulator.edit_ptx("fma.rn.f32", "fma.rn.sat.f32");
    let engine = Engine::builder().backend(Backend::Cuda).verify(true).build().unwrap();
    let image = picture(40).with_color(Color::Data);
    assert_eq!(engine.run(&image, &turn()).unwrap_err().kind(), ErrorKind::Verification);
    assert_eq!(engine.run(&image, &Resize::new(9, 9)).unwrap_err().kind(), ErrorKind::Verification);
}

}

on_emulator! {
    fn a_cold_run_overwrites_the_cache_once_and_a_warm_one_does_not() {
        let emulator = Emulator::builder().start();
        let engine = Engine::builder().backend(Backend::Cuda).build().unwrap();
        let scene = texwarp::cli::workloads::Scene::new(&engine, 256).unwrap();
        let copy = scene.workloads().remove(0);
        let fills_after = |time: texwarp::Result<_>| time.map(|_| emulator.call_count("cuMemsetD8Async")).unwrap();
        let fills = [fills_after(copy.time()), fills_after(copy.time_cold()), fills_after(copy.time())];
        assert_eq!([fills[1] - fills[0], fills[2] - fills[1]], [1, 0]);
    }
}
