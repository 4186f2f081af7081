//! How work reaches a GPU: decoders, streams, waits, the pool, and the size of a launch.

use std::path::Path;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use fastrand::Rng;
use texwarp::{
    Backend, Blur, ComponentType, Engine, Filter, Image, Resize, Result, Sampler, Sat, Simd,
    Texture, TextureData, TextureKind, Transform, Warp,
};
use texwarp_tests::{Emulator, any_kind, cpu, noise, on_emulator};

fn rgba(size: [u32; 2]) -> Image {
    noise(&mut Rng::with_seed(1), size, 4, ComponentType::U8)
}

fn corner() -> Warp {
    Warp::new(Transform::rotation(0.0).unwrap()).size(4, 4)
}

fn reference() -> Engine {
    cpu(Simd::Portable, 2)
}

const DECODERS: usize = 6;

/// How many have begun, and whether one gave up waiting for the others.
static DECODING: (Mutex<(usize, bool)>, Condvar) = (Mutex::new((0, false)), Condvar::new());

/// No decoder goes on until all have begun, so they are all at work at once, or else one gives up.
#[cfg_attr(not(feature = "cuda"), expect(dead_code))]
fn meet_the_other_decoders(input: &Path) {
    if input
        .extension()
        .is_some_and(|extension| extension == "photo")
    {
        let mut state = DECODING.0.lock().unwrap();
        state.0 += 1;
        DECODING.1.notify_all();
        let is_early = |state: &mut (usize, bool)| !state.0.is_multiple_of(DECODERS) && !state.1;
        let (mut state, waited) = DECODING
            .1
            .wait_timeout_while(state, Duration::from_secs(60), is_early)
            .unwrap();
        state.1 |= waited.timed_out();
    }
}

on_emulator! {
    fn every_thread_decodes_large_photos_on_every_backend() {
        #[cfg(feature = "cuda")]
        texwarp::jobs::DECODING_OBSERVER.set(meet_the_other_decoders).unwrap();
        let folder = tempfile::TempDir::new().unwrap();
        let photo = folder.path().join("photo.png");
        Image::from_vec(6000, 4000, 3, vec![9u16; 72_000_000]).unwrap().save(&photo).unwrap();
        let row = |number| {
            std::fs::copy(&photo, folder.path().join(format!("{number}.photo"))).unwrap();
            format!(r#"{{"command":"warp","input":"{number}.photo","output":"{number}.png","rotate":0,"size":"4x4","filter":"nearest"}}"#)
        };
        let rows = (0..DECODERS).map(row).collect::<Vec<_>>().join("\n");
        for backend in [Backend::Cuda, Backend::Cpu] {
            let _emulator = Emulator::builder().checks(false).start();
            let engine = Engine::builder().backend(backend).threads(DECODERS).build().unwrap();
            let jobs = texwarp::jobs::from_json(&rows, folder.path()).unwrap();
            let runner = texwarp::jobs::Runner::new(&engine).memory(4 << 30);
            runner.run(jobs, |outcome| assert!(outcome.error().is_none(), "{outcome:?}")).unwrap();
        }
        assert_eq!(*DECODING.0.lock().unwrap(), (2 * DECODERS, false));
    }

    fn many_callers_share_three_streams_that_neither_block_nor_spin() {
        let (emulator, image) = (Emulator::builder().start(), rgba([64, 64]));
        let engine = emulator.engine().unwrap();
        std::thread::scope(|scope| {
            for _ in 0..12 {
                scope.spawn(|| engine.run(&image, &Resize::new(50, 50)).unwrap());
            }
        });
        assert!((1..=3).contains(&emulator.non_blocking_streams()) && emulator.waits() == 12);
        assert_eq!((emulator.blocking_streams(), emulator.spinning_waits()), (0, 0));
    }

    fn removing_any_wait_is_caught() {
        // With two levels given nothing is built, and the ring goes round both ways.
        let levels = vec![rgba([2304, 2048]), rgba([1152, 1024])];
        let (large, small) = (TextureData::new(TextureKind::D2, 1, levels).unwrap(), rgba([40, 40]));
        let other = noise(&mut Rng::with_seed(2), [2048, 2000], 4, ComponentType::U8);
        let work = |engine: &Engine| -> Result<Vec<Image>> {
            let kept = engine.run_to_texture(&small, &Resize::new(20, 20))?;
            let texture = Texture::from_data(engine, &large)?;
            // Otherwise a slot that is read too early might still hold the right bytes.
            let mut results = vec![engine.run(&other, &corner())?];
            results.push(engine.run(&kept, &Blur::new(1.0))?);
            results.extend_from_slice(texture.to_data()?.levels());
            Ok(results)
        };
        let (expected, healthy) = (work(&reference()).unwrap(), Emulator::builder().start());
        assert!(work(&healthy.engine().unwrap()).unwrap() == expected);
        let mut reports = 0;
        for wait in 1..=healthy.waits() {
            let emulator = Emulator::builder().skip_wait(wait).start();
            let outcome = work(&emulator.engine().unwrap());
            assert!(!outcome.is_ok_and(|results| results == expected), "wait {wait} of {}", healthy.waits());
            reports += emulator.last_report().iter().filter(|report| report.contains("pinned")).count();
        }
        assert!(healthy.waits() >= 10 && reports >= 3, "{reports} of {}", healthy.waits());
    }

    fn large_batches_reuse_their_memory_and_an_outlier_leaves_no_lasting_mark() {
        let emulator = Emulator::builder().checks(false).start();
        let engine = emulator.engine().unwrap();
        let large = |height: u32| Image::from_vec(5000, height, 3, vec![0f32; 15_000 * height as usize]).unwrap();
        let allocations = |height| (engine.run(&large(height), &corner()).unwrap(), emulator.call_count("cuMemAlloc")).1;
        assert_eq!([allocations(4700), allocations(4900)], [allocations(4800); 2]);
        assert!(emulator.call_count("cuMemFree") == 0 && emulator.live_allocations().device_bytes > 256 << 20);

        (0..20).for_each(|_| drop(engine.run(&rgba([50, 50]), &corner()).unwrap()));
        assert!(emulator.live_allocations().device_bytes < 1 << 20);
    }

    fn a_job_loads_only_the_kernels_that_it_runs() {
        let image = rgba([64, 64]);
        let shrink = Warp::new(Transform::from_rows(&[0.3, 0.0, 0.0, 0.0, 0.3, 0.0]).unwrap());
        let loaded = |work: &dyn Fn(&Engine)| {
            let emulator = Emulator::builder().start();
            work(&emulator.engine().unwrap());
            let (modules, launches) = (emulator.modules(), emulator.launches());
            assert!(modules.iter().all(|kernels| launches.iter().any(|launch| *kernels == [launch.kernel.clone()])));
            modules.len()
        };
        assert_eq!(loaded(&|_| ()), 0);
        assert_eq!(loaded(&|engine| drop(engine.run(&image, &Resize::new(9, 9)).unwrap())), 1);
        assert_eq!(loaded(&|engine| drop(engine.run(&image, &Blur::new(1.0)).unwrap())), 1);
        assert_eq!(loaded(&|engine| drop(engine.run(&image, &shrink).unwrap())), 3);
    }

    fn weights_that_repeat_stay_on_the_device_and_take_bounded_memory() {
        let (emulator, image) = (Emulator::builder().checks(false).start(), rgba([300, 4]));
        let engine = emulator.engine().unwrap();
        let sent = |width| {
            let (before, resize) = (emulator.bytes_to_device(), Resize::new(width, 3));
            assert!(engine.run(&image, &resize).unwrap() == reference().run(&image, &resize).unwrap());
            emulator.bytes_to_device() - before - 4 * 1216
        };
        let [first, other, again] = [200, 100, 200].map(sent);
        assert!(first > 200 * 32 && other > 100 * 32 && again < 256, "{first} {other} {again}");
        // Each of these has 1.4 MB of them.
        assert!((25_000..25_030).rev().all(|width| sent(width) > 1 << 20));
        let held = emulator.live_allocations().device_bytes;
        assert!(sent(100) > 100 * 32 && held < 24 << 20, "{held}");
    }

    fn an_extreme_reduction_is_spread_over_many_warps_and_keeps_its_bytes() {
        let rng = &mut Rng::with_seed(3);
        for resize in [Resize::new(1, 1), Resize::new(3, 2).wrap(texwarp::Wrap::Border).border([0.5; 4]), Resize::new(2, 1).wrap(texwarp::Wrap::Repeat)] {
            let (emulator, image) = (Emulator::builder().checks(false).start(), any_kind(rng, [1100, 2100]));
            assert!(emulator.engine().unwrap().run(&image, &resize).unwrap() == reference().run(&image, &resize).unwrap(), "{image:?}");
            let blocks: Vec<_> = emulator.launches().iter().map(|launch| launch.blocks).collect();
            assert_eq!(blocks, [5, 1]);
        }
    }

    fn a_sum_too_long_for_one_thread_moves_to_the_cpu() {
        let (emulator, image) = (Emulator::builder().start(), rgba([1, 3 << 19]));
        let engine = emulator.engine().unwrap();
        assert!(engine.run(&image, &Resize::new(1, 1)).unwrap() == reference().run(&image, &Resize::new(1, 1)).unwrap());
        assert!(emulator.launches().is_empty() && engine.take_notices()[0].to_string().contains("1572864 texels"));
    }

    fn long_work_is_cut_into_several_launches() {
        let emulator = Emulator::builder().checks(false).start();
        let (engine, image) = (emulator.engine().unwrap(), rgba([8, 8]));
        let sampler = Sampler::new().filter(Filter::Ewa).max_anisotropy(64);
        let enlarge = Warp::new(Transform::from_rows(&[4.0, 0.0, 0.0, 0.0, 4000.0, 0.0]).unwrap()).size(2, 32_000).sampler(sampler);
        assert!(engine.run(&image, &enlarge).unwrap() == reference().run(&image, &enlarge).unwrap());
        let filtering = emulator.launches().into_iter().filter(|launch| launch.kernel.contains("ewa"));
        assert_eq!((filtering.count(), emulator.launches().len()), (2, 3));

        // The table's tiles look back across the cut.
        let tall = noise(&mut Rng::with_seed(1), [1, 64 * 16_500], 1, ComponentType::U8);
        assert!(engine.run(&tall, &Sat::new()).unwrap() == reference().run(&tall, &Sat::new()).unwrap());
        assert_eq!(emulator.launches().len(), 5);
    }
}
