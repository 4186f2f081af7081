//! `auto`: when work goes to the GPU, and what happens when that fails.

use fastrand::Rng;
use texwarp::{
    Backend, BlockFormat, Blur, ComponentType, CompressedData, Engine, EngineBuilder, ErrorKind,
    GpuCosts, Image, Mips, Render, Resize, Result, Sat, Scene, Simd, Texture, Transform, Warp,
};
use texwarp_tests::{Emulator, cpu, noise, on_emulator};

const FREE_GPU: &str = "startup=0,batch=0,bus=inf,speedup=inf";
const LAUNCH_FAILED: u32 = 719;

fn picture(side: u32) -> Image {
    noise(&mut Rng::with_seed(1), [side; 2], 4, ComponentType::U8)
}

fn turn() -> Warp {
    Warp::new(Transform::from_rows(&[0.4, 0.1, 0.0, -0.1, 0.4, 8.0]).unwrap()).size(32, 32)
}

fn auto(costs: &str) -> EngineBuilder {
    Engine::builder()
        .threads(1)
        .gpu_costs(costs.parse().unwrap())
}

/// Work of every kind that `auto` places by itself.
fn mixed_work(engine: &Engine) -> Result<Vec<Image>> {
    let (image, other) = (picture(48), picture(20));
    let texture = Texture::new(engine, &image)?;
    let blocks = CompressedData::encode(engine, &texture.to_data()?, BlockFormat::Bc1)?;
    let scene = Scene::reader().parse(engine, "object = [{ shape = 'cube' }]", "")?;
    let mut results = vec![texture.warp(&turn())?];
    for result in engine.run_batch([(&image, &turn()), (&other, &turn())]) {
        results.push(result?);
    }
    let kept = engine.run_to_texture(&texture, &Resize::new(30, 30))?;
    results.push(Texture::from_compressed(engine, &blocks)?.warp(&turn())?);
    results.push(scene.render(&Render::new().size(16, 16))?);
    results.extend([
        kept.warp(&turn())?,
        kept.to_image()?,
        texture.warp(&turn())?,
    ]);
    Ok(results)
}

#[test]
fn costs_are_read_as_they_are_printed_and_nonsense_is_named() {
    let costs: GpuCosts = "bus=1.25e10, startup=0.25".parse().unwrap();
    assert_ne!(costs, GpuCosts::default());
    assert_eq!(costs.to_string().parse::<GpuCosts>().unwrap(), costs);
    for (text, cause) in [
        ("bus=0", "above 0"),
        ("batch=-1", "from 0"),
        ("startup", "number"),
        ("pcie=1", "pcie"),
    ] {
        let error = text.parse::<GpuCosts>().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

on_emulator! {
    fn small_jobs_make_no_driver_call() {
        let emulator = Emulator::builder().start();
        let engine = Engine::builder().all_devices().gpu_costs(GpuCosts::default()).build().unwrap();
        mixed_work(&engine).unwrap();
        engine.run(&picture(1024), &Warp::new(Transform::rotation(17.0).unwrap())).unwrap();
        assert_eq!((emulator.calls(), engine.backend(), engine.take_notices()), (0, Backend::Cpu, vec![]));
    }

    fn a_gpu_that_pays_gives_the_same_bytes() {
        let (emulator, engine) = (Emulator::builder().start(), auto(FREE_GPU).verify(true).build().unwrap());
        assert_eq!(emulator.calls(), 0);
        assert!(mixed_work(&engine).unwrap() == mixed_work(&cpu(Simd::Portable, 1)).unwrap());
        let launches = emulator.launches();
        for family in ["patch_probes", "resample", "indirect", "shade"] {
            assert!(launches.iter().any(|launch| launch.kernel.starts_with(family)), "{family}");
        }
        assert_eq!((engine.backend(), engine.take_notices()), (Backend::Cuda, vec![]));
    }

    fn cheap_operations_stay_on_the_cpu_beside_a_running_gpu() {
        let (emulator, engine) = (Emulator::builder().start(), auto("startup=0,batch=0").build().unwrap());
        let image = picture(64);
        engine.run(&image, &Blur::new(2.0)).unwrap();
        let launches = emulator.launches().len();
        assert!(launches > 0);
        engine.run(&image, &Sat::new()).unwrap();
        engine.run(&image, &Mips::new()).unwrap();
        assert_eq!(emulator.launches().len(), launches);
    }

    fn many_cores_keep_what_one_would_send() {
        let emulator = Emulator::builder().start();
        auto("startup=0,batch=0").threads(64).build().unwrap().run(&picture(64), &Blur::new(2.0)).unwrap();
        assert_eq!(emulator.calls(), 0);
    }

    fn a_series_of_calls_starts_the_gpu_once_it_would_have_paid() {
        let (emulator, engine) = (Emulator::builder().start(), auto("startup=0.00002,batch=0").build().unwrap());
        let image = picture(64);
        let call = |_: &usize| (engine.run(&image, &Blur::new(2.0)).unwrap(), emulator.calls() == 0).1;
        let on_the_cpu = (0..100).take_while(call).count();
        assert!((2..100).contains(&on_the_cpu), "{on_the_cpu}");
    }

    fn a_texture_is_uploaded_once_its_uses_repay_that() {
        let (emulator, engine) = (Emulator::builder().start(), auto("startup=0,batch=0").build().unwrap());
        let texture = Texture::new(&engine, &picture(512)).unwrap();
        let uploaded = |_| (texture.warp(&turn()).unwrap(), emulator.bytes_to_device()).1;
        let uploaded: Vec<_> = (0..20).map(uploaded).collect();
        let pyramid = 512 * 512 * 4 * 4 / 3;
        assert!(uploaded[0] == 0 && (pyramid..2 * pyramid).contains(&uploaded[19]), "{uploaded:?}");
    }

    fn a_fault_at_any_driver_call_costs_one_notice_and_no_job() {
        let expected = mixed_work(&cpu(Simd::Portable, 1)).unwrap();
        let healthy = Emulator::builder().checks(false).start();
        let engine = auto(FREE_GPU).build().unwrap();
        mixed_work(&engine).unwrap();
        let survives = |call| {
            let _emulator = Emulator::builder().checks(false).fail_call(call).fail_with(LAUNCH_FAILED).fail_sticky(true).start();
            let engine = auto(FREE_GPU).build().unwrap();
            assert!(mixed_work(&engine).unwrap() == expected, "call {call}");
            // The last calls of that work only tidy up, and this job meets their fault.
            engine.run(&picture(4), &Resize::new(2, 2)).unwrap();
            let notices = engine.take_notices();
            assert!(notices.len() == 1 && notices[0].to_string().contains("status 719"), "call {call}: {notices:?}");
            assert_eq!(engine.backend(), Backend::Cpu);
        };
        for call in (1..=healthy.calls()).step_by(3) {
            // A thread whose context could not be put back is no place for the next try.
            std::thread::scope(|scope| scope.spawn(|| survives(call)).join().unwrap());
        }
    }

    fn a_module_that_the_driver_refuses_moves_auto_and_fails_cuda() {
        let emulator = Emulator::builder().start();
        emulator.edit_ptx("fma.rn.f32", "fma.nonsense.f32");
        let (engine, image) = (auto(FREE_GPU).build().unwrap(), picture(48));
        assert!(engine.run(&image, &turn()).unwrap() == cpu(Simd::Portable, 1).run(&image, &turn()).unwrap());
        let error = emulator.engine().unwrap().run(&image, &turn()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Backend);
        assert!(error.to_string().contains("The compiler's log: ") && error.to_string().contains("nonsense"), "{error}");
        assert_eq!(engine.take_notices()[0].to_string(), format!("finishing on the CPU, because {error}"));
    }

    fn a_machine_without_a_gpu_is_remarked_on_only_if_one_was_named() {
        let emulator = Emulator::builder().devices(0).start();
        assert_eq!(emulator.engine().unwrap_err().kind(), ErrorKind::Backend);
        for (builder, notices) in [(auto(FREE_GPU), 0), (auto(FREE_GPU).devices([0]), 1)] {
            let engine = builder.build().unwrap();
            mixed_work(&engine).unwrap();
            assert_eq!((engine.backend(), engine.take_notices().len()), (Backend::Cpu, notices));
        }
    }
}
