//! Footprint assembly of scattered points, as the emulator counts it.

use fastrand::Rng;
use texwarp::{ComponentType, Sample, Sampler, Samples, Texture, Wrap};
use texwarp_tests::{Emulator, Lanes, Launch, noise, on_emulator};

use crate::sampling_properties::ellipse;

const POINTS: usize = 1 << 14;

fn scattered(anisotropy: impl Fn(&mut Rng, usize) -> f32) -> Vec<f32> {
    let rng = &mut Rng::with_seed(1);
    let point = |number| {
        let (minor, anisotropy) = (
            (rng.f32() * 4.0 - 1.0).exp2() / 512.0,
            anisotropy(rng, number),
        );
        [rng.f32(), rng.f32()]
            .into_iter()
            .chain(ellipse(rng, minor, anisotropy))
    };
    (0..POINTS).flat_map(point).collect()
}

fn run(emulator: Emulator, sample: Sample, max_anisotropy: u32) -> (Samples, Launch) {
    let image = noise(&mut Rng::with_seed(2), [512, 512], 4, ComponentType::U8);
    let texture = Texture::new(&emulator.engine().unwrap(), &image).unwrap();
    let samples = texture
        .sample(
            &sample.sampler(
                Sampler::new()
                    .wrap(Wrap::Repeat)
                    .max_anisotropy(max_anisotropy),
            ),
        )
        .unwrap();
    (samples, emulator.launches().pop().unwrap())
}

fn reconverging() -> Emulator {
    Emulator::builder().lanes(Lanes::Reconverging).start()
}

fn active_share(launch: &Launch) -> f64 {
    launch.active_lanes as f64 / (32 * launch.warp_instructions) as f64
}

on_emulator! {
    fn queues_fill_the_warps_and_change_no_result() {
        let points = scattered(|rng, _| 1.0 + 15.0 * rng.f32());
        let (expected, direct) = run(reconverging(), Sample::new(&points, 6).coherent(true), 16);
        let (samples, queued) = run(reconverging(), Sample::new(&points, 6), 16);
        for launch in [&direct, &queued] {
            println!("{:.1}% of lanes in {launch:?}", 100.0 * active_share(launch));
        }
        assert!(samples == expected);
        assert!(active_share(&queued) >= 0.85 && queued.warp_instructions < direct.warp_instructions);
        assert!(queued.global_atomics <= POINTS as u64 / 8 && queued.shared_atomics < POINTS as u64);
        for seed in 1..3 {
            let hostile = Emulator::builder().seed(seed).lanes(Lanes::Hostile).start();
            assert!(run(hostile, Sample::new(&points[..6 * 3000], 6), 16).0.values() == &expected.values()[..4 * 3000]);
        }
    }

    fn a_warp_shares_a_very_long_footprint() {
        let cost = |long: f32| {
            let points = scattered(|_, number| if number % 2048 == 0 { long } else { 1.0 });
            run(reconverging(), Sample::new(&points, 6), 64).1.warp_instructions
        };
        // Alone in its lane, the longer footprint would take twice the turns.
        assert!(cost(64.0) < cost(30.0), "{} and {}", cost(64.0), cost(30.0));
    }
}
