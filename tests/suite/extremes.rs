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
        let blur = |image| (image, Blur::new(rng.f32() * 9.0).wrap_axes(any_wrap(rng), any_wrap(rng)));
        runner.check(&images.iter().cycle().take(16).cloned().map(blur).collect::<Vec<_>>());
        let shrink = Transform::from_rows(&[0.3, 0.05, 0.0, 0.0, 0.4, 0.0]).unwrap();
        let shrink = Warp::new(shrink).sampler(Sampler::new().filter(Filter::Sat).wrap(Wrap::Mirror));
        runner.check(&images.map(|image| (image, shrink.clone())));
    }
}

on_every_backend! {
    fn a_fill_value_changes_no_box_that_it_is_not_in(engine) {
        let [plain, wild] = [0.5, -3.4e38].map(|fill| numbers(&engine.run(&filled([50, 40], 1, fill), &Blur::new(3.0)).unwrap()));
        let below = 50 * 15..50 * 40;
        assert!(below.into_iter().all(|index| (plain[index] - wild[index]).abs() < 1e-6));
        assert!(wild[50 * 14 + 33] < -1e36);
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
        let [usual, wild] = [0.5, 1e30].map(|fill| instructions(&filled([128, 128], 1, fill), &Blur::new(25.0)));
        assert!(wild < 3 * usual, "{wild} against {usual}");
    }

    fn a_resize_costs_about_the_same_transposed() {
        let picture = |size| noise(&mut Rng::with_seed(1), size, 3, U8);
        let wide = instructions(&picture([4000, 8]), &Resize::new(64, 1024));
        let tall = instructions(&picture([8, 4000]), &Resize::new(1024, 64));
        assert!(wide < 4 * tall && tall < 4 * wide, "{wide} against {tall}");
    }
}
