//! Inputs to pyramids, resizes and tables that other resamplers get wrong.

use fastrand::Rng;
use texwarp::ComponentType::{F32, U8, U16};
use texwarp::{
    Alpha, Backend, Blur, Color, ComponentType, Filter, Image, MipFilter, Mips, Resize,
    ResizeFilter, Sampler, Sat, SumType, Transform, Warp, Wrap,
};
use texwarp_tests::{
    agree, constant, engine, from_fn, largest_difference, noise, numbers, on_every_backend,
};

fn row(codes: &[u8]) -> Image {
    Image::from_vec(codes.len() as u32, 1, 1, codes.to_vec())
        .unwrap()
        .with_color(Color::Data)
}

fn coverage(image: &Image) -> f64 {
    let passing = numbers(image)
        .chunks(4)
        .filter(|texel| texel[3] >= 127.5)
        .count();
    passing as f64 / f64::from(image.width() * image.height())
}

on_every_backend! {
    fn enlarging_by_warp_and_by_resize_is_the_same_picture(engine) {
        let image = noise(&mut Rng::with_seed(1), [9, 7], 3, U8);
        let scale = Transform::from_rows(&[3.0, 0.0, 0.0, 0.0, 5.0, 0.0]).unwrap();
        let warp = Warp::new(scale).size(27, 35).sampler(Sampler::new().filter(Filter::Bilinear).wrap(Wrap::Clamp));
        let resized = engine.run(&image, &Resize::new(27, 35).filter(ResizeFilter::Bilinear)).unwrap();
        assert_eq!(largest_difference(&engine.run(&image, &warp).unwrap(), &resized), 0.0);
    }

    fn two_texels_enlarge_to_a_ramp(engine) {
        let ramp = engine.run(&row(&[0, 255]), &Resize::new(4, 1).filter(ResizeFilter::Bilinear)).unwrap();
        assert_eq!(ramp.as_bytes(), [0, 64, 191, 255]);
    }

    fn odd_sizes_drop_no_texel(engine) {
        assert_eq!(engine.run(&row(&[0, 0, 255]), &Mips::new()).unwrap()[0].as_bytes(), [85]);
    }

    fn a_chain_ends_at_one_texel(engine) {
        for &filter in MipFilter::ALL {
            let levels = engine.run(&constant([1, 8], U8, &[0.5]), &Mips::new().filter(filter)).unwrap();
            let sizes: Vec<_> = levels.iter().map(|level| (level.width(), level.height())).collect();
            assert_eq!(sizes, [(1, 4), (1, 2), (1, 1)]);
        }
    }

    fn hidden_colour_does_not_bleed(engine) {
        let red = [255u8, 0, 0, 255];
        let image = Image::from_vec(2, 2, 4, [red, red, red, [0, 255, 0, 0]].concat()).unwrap();
        assert_eq!(engine.run(&image, &Mips::new()).unwrap()[0].as_bytes(), [255, 0, 0, 191]);
        assert_eq!(engine.run(&image, &Resize::new(1, 1)).unwrap().as_bytes(), [255, 0, 0, 191]);
    }

    fn alpha_that_is_data_wipes_no_colour(engine) {
        let image = constant([6, 6], U8, &[0.2, 0.4, 0.6, 0.0]).with_alpha(Alpha::Separate);
        let mut results = engine.run(&image, &Mips::new()).unwrap();
        results.extend([engine.run(&image, &Resize::new(4, 9)).unwrap(), engine.run(&image, &Blur::new(2.0)).unwrap()]);
        assert!(results.iter().all(|result| agree(result, &[51.0, 102.0, 153.0, 0.0], 0.0)));
    }

    fn foliage_keeps_its_coverage(engine) {
        let rng = &mut Rng::with_seed(2);
        let mask = from_fn([64, 64], 4, U8, |_, _, c| if c < 3 || rng.f32() < 0.2 { 1.0 } else { 0.0 });
        assert_eq!(coverage(&engine.run(&mask, &Mips::new()).unwrap()[2]), 0.0);
        for level in engine.run(&mask, &Mips::new().alpha_coverage(0.5)).unwrap() {
            let half_a_texel = 0.5 / f64::from(level.width() * level.height());
            assert!((coverage(&level) - coverage(&mask)).abs() <= half_a_texel, "{level:?}");
        }
    }

    fn normals_stay_unit_vectors(engine) {
        let tilted = from_fn([8, 8], 3, U16, |x, _, c| [[0.2, 0.5, 0.9], [0.8, 0.5, 0.9]][x as usize % 2][c]);
        for level in engine.run(&tilted, &Mips::new().normal_map(true)).unwrap() {
            assert!(agree(&level, &[32767.5, 32767.5, 65535.0], 1.0));
        }
    }

    fn shrinking_does_not_darken(engine) {
        let checks = from_fn([512, 512], 1, U8, |x, y, _| ((x + y) % 2) as f32);
        assert!(agree(&engine.run(&checks, &Resize::new(32, 32)).unwrap(), &[187.5], 0.5));
        assert!(agree(&engine.run(&checks, &Mips::new()).unwrap()[3], &[187.5], 0.5));
    }

    fn a_constant_stays_constant(engine) {
        for &component in ComponentType::ALL {
            let image = constant([37, 21], component, &[0.3, 0.7, 0.11]);
            let texel = &numbers(&image)[..3];
            let mut results = vec![engine.run(&image, &Blur::new(3.3)).unwrap()];
            for &filter in ResizeFilter::ALL {
                results.push(engine.run(&image, &Resize::new(11, 50).filter(filter)).unwrap());
            }
            for &filter in MipFilter::ALL {
                results.extend(engine.run(&image, &Mips::new().filter(filter)).unwrap());
            }
            assert!(results.iter().all(|result| agree(result, texel, 0.0)), "{component}");
        }
    }

    fn windowed_levels_honour_the_wrap_mode(engine) {
        let spike = from_fn([16, 1], 1, F32, |x, _, _| f32::from(x == 0));
        let last = |wrap| numbers(&engine.run(&spike, &Mips::new().filter(MipFilter::Kaiser).wrap(wrap)).unwrap()[0])[7];
        assert!(last(Wrap::Clamp) == 0.0 && last(Wrap::Repeat) > 0.1);
    }

    fn rows_whose_sums_fill_32_bits_are_exact(engine) {
        for width in [65_537, 65_538] {
            let image = Image::from_vec(width, 2, 1, vec![u16::MAX; 2 * width as usize]).unwrap();
            let table = engine.run(&image, &Sat::new()).unwrap();
            for (y, row) in (1..).zip(table.sums::<u64>().unwrap().chunks(width as usize)) {
                assert!((1..).zip(row).all(|(x, &sum)| sum == 65_535 * x * y), "width {width}");
            }
        }
    }

    fn a_small_box_in_the_far_corner_of_a_float_image_is_right(engine) {
        let side = 600;
        let image = from_fn([side; 2], 1, F32, |x, y, _| if x.min(y) < side - 2 { 10_000.0 } else { 0.001 });
        let table = engine.run(&image, &Sat::new()).unwrap();
        let back = |x: u32, y: u32| table.sums::<f64>().unwrap()[((side - 1 - y) * side + side - 1 - x) as usize];
        assert!((back(0, 0) - back(2, 0) - back(0, 2) + back(2, 2) - 0.004).abs() < 2e-6);
    }
}

/// Every sum is known, so the golden model is not needed.
fn sums_of_white_are_exact(engine: &texwarp::Engine) {
    let side = 4105;
    let table = engine
        .run(
            &Image::from_vec(side, side, 1, vec![255u8; (side * side) as usize]).unwrap(),
            &Sat::new(),
        )
        .unwrap();
    assert_eq!(table.sum_type(), SumType::U64);
    for (y, row) in (1..).zip(table.sums::<u64>().unwrap().chunks(side as usize)) {
        assert!(
            (1..).zip(row).all(|(x, &sum)| sum == 255 * x * y),
            "row {y}"
        );
    }
}

#[test]
fn sums_beyond_32_bits_are_exact_on_the_host() {
    sums_of_white_are_exact(&engine(Backend::Cpu));
    sums_of_white_are_exact(&texwarp_tests::golden());
}

#[test]
#[cfg_attr(not(feature = "cuda"), ignore = "needs CUDA: run `cargo xtask test`")]
fn sums_beyond_32_bits_are_exact_on_cuda() {
    // The emulator's checks would take gigabytes at this size.
    let _machine = cfg!(feature = "emulator").then(|| {
        texwarp_tests::Emulator::builder()
            .checks(false)
            .counters(false)
            .start()
    });
    sums_of_white_are_exact(
        &texwarp::Engine::builder()
            .backend(Backend::Cuda)
            .build()
            .unwrap(),
    );
}
