//! Thin images, far radii, fill values and long batches: their results, and what they cost a GPU.

use fastrand::Rng;
use texwarp::ComponentType::{F32, U8};
use texwarp::{
    ArrayLayout, ArrayView, ArrayViewMut, Backend, Blur, Filter, Image, Operation, Resize,
    ResizeFilter, Sampler, Transform, Warp, Wrap,
};
use texwarp_tests::{
    Emulator, Lanes, any_kind, engine, from_fn, noise, numbers, on_emulator, on_every_backend,
    same_bytes_everywhere,
};

fn any_wrap(rng: &mut Rng) -> Wrap {
    *rng.choice(Wrap::ALL).unwrap()
}

/// Noise with one texel and one corner of `fill`.
fn filled(size: [u32; 2], channels: usize, fill: f32) -> Image {
    let rng = &mut Rng::with_seed(1);
    from_fn(size, channels, F32, |x, y, c| {
        let is_filled = (x, y, c) == (30, 11, 0) || (x < 9 && y < 5);
        if is_filled { fill } else { rng.f32() }
    })
}

/// The same blur by running sums, and by a map of ones, which reads the table.
fn both_blurs(size: [u32; 2], radius: f32) -> [Blur; 2] {
    [
        Blur::new(radius),
        Blur::with_map(from_fn(size, 1, F32, |_, _, _| 1.0), radius),
    ]
}

fn instructions(image: &Image, operation: &impl Operation) -> u64 {
    let emulator = Emulator::builder().lanes(Lanes::Reconverging).start();
    emulator.engine().unwrap().run(image, operation).unwrap();
    let launches = emulator.launches();
    launches.iter().map(|launch| launch.warp_instructions).sum()
}

same_bytes_everywhere! {
    fn radii_far_beyond_the_image(runner) {
        let rng = &mut Rng::with_seed(1);
        let job = |_| {
            let (size, radius) = ([rng.u32(1..40), rng.u32(1..40)], (rng.f32() * 12.0).exp2());
            let blur = Blur::new(if rng.bool() { radius.round() } else { radius });
            (any_kind(rng, size), blur.wrap_axes(any_wrap(rng), any_wrap(rng)).border([0.5, 0.2, 1.0, 0.7]))
        };
        runner.check(&(0..120).map(job).collect::<Vec<_>>());
    }

    fn thin_images(runner) {
        let rng = &mut Rng::with_seed(2);
        let blur = |width| (any_kind(rng, [width, 150]), Blur::new(2.5).wrap_axes(any_wrap(rng), any_wrap(rng)));
        runner.check(&(1..9).map(blur).collect::<Vec<_>>());
        let resize = Resize::new(9, 500).wrap_axes(Wrap::Border, Wrap::Mirror);
        let resizes = [resize.clone(), resize.clone().crop(5.5, 1.0, 800.0, 4.0), resize.nodata(0.0)];
        runner.check(&resizes.map(|resize| (any_kind(rng, [900, 4]), resize)));
    }

    fn boxes_around_fill_values(runner) {
        let rng = &mut Rng::with_seed(3);
        let images = [(1, 1e30), (2, -3.4e38), (3, 2e5), (4, 1e12)].map(|(channels, fill)| filled([50, 40], channels, fill));
        let blurs = |image: &Image| both_blurs([50, 40], rng.f32() * 9.0).map(|blur| (image.clone(), blur.wrap_axes(any_wrap(rng), any_wrap(rng))));
        runner.check(&images.iter().cycle().take(16).flat_map(blurs).collect::<Vec<_>>());
        let shrink = Transform::from_rows(&[0.3, 0.05, 0.0, 0.0, 0.4, 0.0]).unwrap();
        let shrink = Warp::new(shrink).sampler(Sampler::new().filter(Filter::Sat).wrap(Wrap::Mirror));
        runner.check(&images.map(|image| (image, shrink.clone())));
    }

    fn floats_across_strips_and_bands(runner) {
        let rng = &mut Rng::with_seed(4);
        for (size, channels, radius) in [([1500, 9], 4, 2.0), ([700, 5], 2, 39.5), ([70, 530], 1, 0.3), ([150, 260], 3, 17.0)] {
            let blur = Blur::new(radius).wrap_axes(any_wrap(rng), any_wrap(rng)).border([0.5, 0.2, 1.0, 0.7]);
            runner.check(&[(noise(rng, size, channels, F32), blur)]);
        }
    }

    fn floats_that_each_step_rounds_away(runner) {
        // Each texel moves the mean of those before it by just under half of its last digit.
        let ramp = from_fn([1, 200], 1, F32, |_, y, _| 1.0 + 0.49 * f32::EPSILON * y as f32);
        let dots = from_fn([70, 70], 1, F32, |x, y, _| if (x + 3 * y) % 47 == 0 { 0.7 } else { 0.0 });
        runner.check(&[(ramp, Blur::new(80.0)), (dots.clone(), Blur::new(8.0)), (dots, Blur::new(16.01))]);
    }
}

on_every_backend! {
    fn a_fill_value_changes_no_box_that_it_is_not_in(engine) {
        for blur in both_blurs([50, 40], 3.0) {
            let [plain, wild] = [0.5, -3.4e38].map(|fill| numbers(&engine.run(&filled([50, 40], 1, fill), &blur).unwrap()));
            let below = 50 * 15..50 * 40;
            assert!(below.into_iter().all(|index| (plain[index] - wild[index]).abs() < 1e-6));
            assert!(wild[50 * 14 + 33] < -1e36);
        }
    }

    fn a_blur_keeps_flat_floats_and_stays_finite(engine) {
        for radius in [0.0, 0.4, 1.0, 7.3, 31.0, 63.5] {
            let blurred = |number: &dyn Fn(u32) -> f32| {
                numbers(&engine.run(&from_fn([9, 34], 1, F32, |x, y, _| number(x + y)), &Blur::new(radius)).unwrap())
            };
            for flat in [0.3, f32::MIN] {
                assert!(blurred(&|_| flat).iter().all(|&mean| mean == f64::from(flat)), "{radius}");
            }
            assert!(blurred(&|index| [f32::MIN, f32::MAX][index as usize % 2]).into_iter().all(f64::is_finite), "{radius}");
        }
    }

    fn a_border_that_is_not_finite_fills_only_the_boxes_that_reach_it(engine) {
        let image = from_fn([12, 12], 1, F32, |_, _, _| 1.0);
        for (radius, clear, border) in [(2.0, 2..10, f32::NAN), (2.5, 3..9, f32::NAN), (2.0, 2..10, f32::INFINITY)] {
            let found = numbers(&engine.run(&image, &Blur::new(radius).wrap(Wrap::Border).border([border; 4])).unwrap());
            let wanted = |index: usize| if clear.contains(&(index % 12)) && clear.contains(&(index / 12)) { 1.0 } else { border };
            assert!((0..144).all(|index| found[index].to_string() == wanted(index).to_string()), "{radius}: {found:?}");
        }
    }
}

#[test]
fn a_long_stack_keeps_its_order() {
    const IMAGES: usize = 5000;
    let stack = Vec::from_iter((0..4 * IMAGES).map(|index| (index / 4) as u16));
    let source = ArrayView::new(&stack, ArrayLayout::nhwc(IMAGES, 2, 2, 1)).unwrap();
    let (mut results, resize) = (
        vec![0u16; IMAGES],
        Resize::new(1, 1).filter(ResizeFilter::Nearest),
    );
    let run = |results: &mut [u16]| {
        let layout = ArrayLayout::nhwc(results.len(), 1, 1, 1);
        engine(Backend::Cpu).run_into([(source, &resize)], [ArrayViewMut::new(results, layout)?])
    };
    // A fault of its last image is found before the first is written.
    assert!(run(&mut results[1..]).is_err() && results == [0; IMAGES]);
    run(&mut results).unwrap();
    assert!(results.into_iter().eq(0..IMAGES as u16));
}

on_emulator! {
    fn a_fill_value_does_not_slow_a_blur() {
        for blur in both_blurs([128, 128], 25.0) {
            let [usual, wild] = [0.5, 1e30].map(|fill| instructions(&filled([128, 128], 1, fill), &blur));
            assert!(wild < 3 * usual, "{wild} against {usual}");
        }
    }

    fn a_resize_costs_about_the_same_transposed() {
        let picture = |size| noise(&mut Rng::with_seed(1), size, 3, U8);
        let wide = instructions(&picture([4000, 8]), &Resize::new(64, 1024));
        let tall = instructions(&picture([8, 4000]), &Resize::new(1024, 64));
        assert!(wide < 4 * tall && tall < 4 * wide, "{wide} against {tall}");
    }
}
