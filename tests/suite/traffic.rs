//! The streaming kernels against their memory floors and their twins, as the emulator counts them.

use fastrand::Rng;
use texwarp::{
    Alpha, Backend, Blur, Color, ComponentType, Engine, Filter, Image, Mips, Operation, Resize,
    Sampler, Sat, Transform, Warp, Wrap,
};
use texwarp_tests::{Emulator, Lanes, Launch, engine, noise, on_emulator};

#[path = "../emulator/tests/evidence/twins/counts.rs"]
mod twins;

const SIZES: [[u32; 2]; 2] = [[1024, 1024], [1023, 777]];

fn picture(size: [u32; 2], channels: usize) -> Image {
    noise(&mut Rng::with_seed(1), size, channels, ComponentType::U8)
}

fn launches<O: Operation>(images: &[Image], operation: &O) -> Vec<Launch> {
    let emulator = Emulator::builder().lanes(Lanes::Reconverging).start();
    let results = emulator
        .engine()
        .unwrap()
        .run_batch(images.iter().map(|image| (image, operation)));
    results.into_iter().for_each(|result| drop(result.unwrap()));
    emulator.launches()
}

/// Bytes in the sectors touched for each texel, and the share of them that was asked for.
fn traffic(launches: &[Launch], [width, height]: [u32; 2]) -> (f64, f64) {
    let total = |count: fn(&Launch) -> u64| launches.iter().map(count).sum::<u64>() as f64;
    let moved = total(|launch| 32 * (launch.load_sectors + launch.store_sectors));
    (
        moved / f64::from(width * height),
        total(|launch| launch.load_bytes + launch.store_bytes) / moved,
    )
}

on_emulator! {
    fn a_box_pyramid_is_near_its_floor() {
        for (size, most_launches, limit) in [(SIZES[0], 1, 1.03), (SIZES[1], 3, 1.2)] {
            let launches = launches(&[picture(size, 4)], &Mips::new());
            let (moved, used) = traffic(&launches, size);
            println!("{size:?}: {} launches, {} of the floor, {used} used", launches.len(), moved / (16.0 / 3.0));
            assert!(launches.len() <= most_launches && moved <= limit * 16.0 / 3.0 && used >= 0.9, "{launches:?}");
        }
    }

    fn a_table_is_near_its_floor() {
        for size in SIZES {
            let launches = launches(&[picture(size, 1)], &Sat::new());
            let (moved, used) = traffic(&launches, size);
            println!("{size:?}: {} launches, {} of the floor, {used} used", launches.len(), moved / 5.0);
            assert!(launches.len() == 1 && moved <= 1.2 * 5.0 && used >= 0.9, "{launches:?}");
        }
    }

    fn the_kernels_stay_near_their_twins() {
        let data = [picture(SIZES[0], 4).with_color(Color::Data).with_alpha(Alpha::Separate)];
        // The plane that the twin draws.
        let to_source = Transform::from_rows(&[3.0, 0.0, -1536.0, 0.0, 9.0, 0.0, 0.0, 2.0 / 1024.0, 1.0]).unwrap();
        let warp = |filter, width| {
            Warp::new(to_source.inverse()).size(width, 1024).sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat))
        };
        let excesses = [
            // Ours also finishes the chain.
            (launches(&data, &Mips::new()), twins::PYRAMID, 1.13),
            (launches(&[picture(SIZES[0], 1)], &Sat::new()), twins::TABLE, 0.93),
            (launches(&data, &warp(Filter::Bilinear, 1024)), twins::WARP, 1.07),
            (launches(&[picture(SIZES[0], 3)], &Resize::scale(0.25)), twins::RESIZE, 0.73),
            (launches(&data, &warp(Filter::Aniso, 64)), twins::ANISO, 1.05),
        ].map(|(launches, twin, limit)| {
            let Launch { kernel, warp_instructions, .. } = launches.last().unwrap();
            let ratio = *warp_instructions as f64 / twin as f64;
            println!("{kernel}: {warp_instructions} warp instructions, {ratio:.3} of its twin's");
            ratio / limit
        });
        assert!(excesses.iter().all(|&excess| excess <= 1.0), "{excesses:?}");
    }

    fn the_verbatim_kernels_give_the_bytes_of_the_cpu() {
        for size in [[192, 128], [143, 77]] {
            let image = picture(size, 4).with_color(Color::Data).with_alpha(Alpha::Separate);
            let (emulator, cpu) = (Emulator::builder().start(), engine(Backend::Cpu));
            let gpu = emulator.engine().unwrap();
            assert!(gpu.run(&image, &Mips::new()).unwrap() == cpu.run(&image, &Mips::new()).unwrap());
            assert_eq!(emulator.launches()[0].kernel, "pyramid_verbatim");
            for wrap in [Wrap::Border, Wrap::Clamp, Wrap::Repeat, Wrap::Mirror] {
                let sampler = Sampler::new().filter(Filter::Bilinear).wrap(wrap);
                // It shrinks too much for patches.
                let warp = Warp::new(Transform::from_rows(&[0.3, 0.2, 9.0, -0.2, 0.3, 40.0]).unwrap()).size(150, 101).sampler(sampler);
                assert!(gpu.run(&image, &warp).unwrap() == cpu.run(&image, &warp).unwrap(), "{wrap:?}");
                assert_eq!(emulator.launches().pop().unwrap().kernel, "warp_bilinear_verbatim");
            }
        }
    }

    fn a_resize_uses_the_sectors_that_it_touches() {
        for size in SIZES {
            let launches = launches(&[picture(size, 4)], &Resize::scale(0.25));
            // Lanes share the loads of weights, so the bytes that they ask for exceed those moved.
            let moved = traffic(&launches, size).0 / (4.0 + 4.0 / 16.0);
            let stored = launches[0].store_bytes as f64 / (32 * launches[0].store_sectors) as f64;
            println!("{size:?}: {moved} of the floor, {stored} of the stores used");
            assert!(launches.len() == 1 && moved <= 5.8 && stored >= 0.9, "{launches:?}");
        }
    }

    fn a_table_is_right_under_every_schedule() {
        let images = [picture(SIZES[1], 1), noise(&mut Rng::with_seed(2), [150, 300], 3, ComponentType::F32)];
        let tables = |engine: Engine| engine.run_batch(images.iter().zip([&Sat::new(); 2])).into_iter().map(Result::unwrap).collect::<Vec<_>>();
        let expected = tables(engine(Backend::Cpu));
        for (seed, resident) in (0..).zip([1, 2, 3, 7, 16, 200]) {
            let emulator = Emulator::builder().seed(seed).lanes(Lanes::Hostile).resident_blocks(resident).start();
            assert!(tables(emulator.engine().unwrap()) == expected, "{resident} resident");
        }
    }

    fn mixed_sizes_take_no_more_launches_than_one_image() {
        let images = [[200, 90], [1, 1], [33, 70], [64, 64], [5, 130]].map(|size| picture(size, 4));
        assert_eq!(launches(&images, &Sat::new()).len(), 1);
        assert_eq!(launches(&images, &Resize::new(40, 30)).len(), 1);
        assert_eq!(launches(&images, &Blur::new(2.0)).len(), 1);
        assert_eq!(launches(&images, &Mips::new()).len(), launches(&images[..1], &Mips::new()).len());
    }

    fn the_cost_of_a_blur_is_bounded_at_any_radius() {
        let floats = [noise(&mut Rng::with_seed(1), [256, 256], 1, ComponentType::F32)];
        // A map has the table read at any radius.
        let ones = Image::from_vec(256, 256, 1, vec![1f32; 256 * 256]).unwrap();
        let cost = |radius| launches(&floats, &Blur::with_map(ones.clone(), radius)).pop().unwrap().warp_instructions;
        // A box that overhangs an edge reads a few more entries.
        let costs = [1.0, 30.0, 1000.0, 1e6].map(cost);
        assert!(costs[1] < 2 * costs[0] && costs[2] < 3 * costs[0] && costs[3] == costs[2], "{costs:?}");
        for (radius, kernel) in [(1.0, "running_u32"), (30.0, "running_u32"), (80.0, "running_u32"), (100.0, "boxes_u")] {
            let blur = launches(&[picture([256, 256], 1)], &Blur::new(radius)).pop().unwrap();
            println!("{radius}: {} against {}", blur.warp_instructions, cost(radius));
            assert!(blur.kernel.starts_with(kernel) && blur.warp_instructions < cost(radius), "{blur:?} {costs:?}");
        }
        for (radius, percent) in [(1.0, 72), (30.0, 108), (80.0, 155)] {
            let blurs = launches(&floats, &Blur::new(radius));
            println!("{radius}, floats: {} against {}", blurs[0].warp_instructions, cost(radius));
            assert!(blurs.len() == 1 && 100 * blurs[0].warp_instructions < percent * cost(radius), "{blurs:?}");
        }
    }
}
