//! Operations from and into callers' arrays on the host.

use fastrand::Rng;
use half::{bf16, f16};
use texwarp::{
    ArrayLayout, ArrayOperation, ArraySource, ArrayView, ArrayViewMut, Blur, ComponentType, Engine,
    Filter, Image, Mips, Number, Remap, Resize, ResizeFilter, Result, Sample, Sampler, Sat,
    Transform, Warp,
};
use texwarp_tests::{from_fn, noise, on_every_backend, same_bytes_everywhere};

use crate::warp_properties::any_warp;

/// Interleaved, planar, or with its axes in any order and gaps between its numbers; and its length.
pub fn any_layout(rng: &mut Rng, sizes: [usize; 4]) -> (ArrayLayout, usize) {
    let (mut order, kind) = ([3, 2, 1, 0], rng.u8(0..3));
    match kind {
        0 => {}
        1 => order = [2, 1, 3, 0],
        _ => rng.shuffle(&mut order),
    }
    let (mut strides, mut length) = ([0; 4], 1);
    for axis in order {
        strides[axis] = length + rng.usize(0..2) * usize::from(kind == 2);
        length = strides[axis] * sizes[axis];
    }
    (ArrayLayout::strided(sizes, strides), length)
}

fn filled<T: Number, U: Number + Default, O: ArrayOperation>(
    engine: &Engine,
    (numbers, layout): (&[T], ArrayLayout),
    images: usize,
    operation: &O,
    seed: u64,
) -> Result<Vec<U>> {
    let (source, rng) = (ArrayView::new(numbers, layout)?, &mut Rng::with_seed(seed));
    let result = ArraySource::from(source).results(operation)?[0];
    let (layout, length) = any_layout(rng, [images, result.height, result.width, result.channels]);
    let mut stored = vec![U::default(); length];
    let mut output = ArrayViewMut::new(&mut stored, layout)?;
    if U::TYPE.is_float() && rng.bool() {
        let mean: Vec<_> = (0..result.channels).map(|_| rng.f64()).collect();
        output = output.normalize(&mean, &[0.2])?;
    }
    engine.run_into([(source, operation)], [output])?;
    Ok(stored)
}

fn check<T: Number, U: Number + Default + PartialEq>(
    runner: &texwarp_tests::Runner,
    rng: &mut Rng,
    number: fn(&mut Rng) -> T,
) {
    let map = from_fn([19, 5], 2, ComponentType::F32, |x, y, axis| {
        [1.7 * x as f32, 2.1 * y as f32][axis]
    });
    for round in 0..8 {
        let sizes = [
            rng.usize(1..3),
            rng.usize(1..30),
            rng.usize(1..40),
            rng.usize(1..8),
        ];
        let (layout, length) = any_layout(rng, sizes);
        let numbers: Vec<_> = (0..length).map(|_| number(rng)).collect();
        let (source, seed, what) = (
            (&numbers[..], layout),
            rng.u64(..),
            (T::TYPE, U::TYPE, layout, round),
        );
        let warp = any_warp(rng).sampler(Sampler::new().filter(*rng.choice(Filter::ALL).unwrap()));
        let resize = Resize::new(rng.u32(1..50), rng.u32(1..20));
        runner.check_work(what, |engine| match round % 4 {
            0 => filled::<T, U, _>(engine, source, sizes[0], &warp, seed),
            1 => filled(engine, source, sizes[0], &resize, seed),
            2 => filled(engine, source, sizes[0], &Blur::new(1.5), seed),
            _ => filled(engine, source, sizes[0], &Remap::new(&map)?, seed),
        });
    }
}

same_bytes_everywhere! {
    fn random_arrays_of_every_type_layout_and_depth(runner) {
        let rng = &mut Rng::with_seed(1);
        check::<u8, u8>(runner, rng, |rng| rng.u8(..));
        check::<u8, f16>(runner, rng, |rng| rng.u8(..));
        check::<u8, f32>(runner, rng, |rng| rng.u8(..));
        check::<u16, u8>(runner, rng, |rng| rng.u16(..));
        check::<u16, f64>(runner, rng, |rng| rng.u16(..));
        check::<i16, i16>(runner, rng, |rng| rng.i16(..));
        check::<f16, f32>(runner, rng, |rng| f16::from_f32(rng.f32()));
        check::<f32, u16>(runner, rng, |rng| rng.f32());
        check::<f64, f64>(runner, rng, |rng| rng.f64());
        check::<bf16, bf16>(runner, rng, |rng| bf16::from_f32(rng.f32()));
        check::<u8, bf16>(runner, rng, |rng| rng.u8(..));
    }
}

fn plain<T: Number + Default, U: Number + Default>(
    engine: &Engine,
    numbers: &[T],
    width: usize,
    operation: &impl ArrayOperation,
) -> Result<Vec<U>> {
    let source = ArrayView::new(
        numbers,
        ArrayLayout::nhwc(1, 1, width, numbers.len() / width),
    )?;
    let result = ArraySource::from(source).results(operation)?[0];
    let mut stored = vec![U::default(); result.height * result.width * result.channels];
    let layout = ArrayLayout::nhwc(1, result.height, result.width, result.channels);
    engine.run_into(
        [(source, operation)],
        [ArrayViewMut::new(&mut stored, layout)?],
    )?;
    Ok(stored)
}

fn shift(filter: Filter, border: f32) -> Warp {
    let sampler = Sampler::new().filter(filter).border([border; 4]);
    Warp::new(Transform::from_rows(&[1.0, 0.0, 0.75, 0.0, 1.0, 0.0]).unwrap()).sampler(sampler)
}

on_every_backend! {
    fn a_stack_gives_what_its_images_give_in_planes_and_normalised(engine) {
        let rng = &mut Rng::with_seed(2);
        let images = [(); 3].map(|()| noise(rng, [21, 13], 3, ComponentType::U8));
        let warps = [-20.0, 5.0, 70.0].map(|degrees| Warp::new(Transform::rotation(degrees).unwrap()).size(11, 9));
        let frames: Vec<u8> = images.iter().flat_map(Image::as_bytes).copied().collect();
        let (mean, std, mut batch) = ([0.1, 0.5, 0.9], [0.5, 1.0, 2.0], vec![0f32; 3 * 3 * 99]);
        let source = ArrayView::new(&frames, ArrayLayout::nhwc(3, 13, 21, 3)).unwrap();
        let output = ArrayViewMut::new(&mut batch, ArrayLayout::nchw(3, 3, 9, 11)).unwrap();
        engine.run_into(source.images().zip(&warps), [output.normalize(&mean, &std).unwrap()]).unwrap();
        for (index, planes) in batch.chunks(3 * 99).enumerate() {
            let alone = engine.run(&images[index], &warps[index]).unwrap();
            for (place, &code) in alone.as_bytes().iter().enumerate() {
                let (channel, pixel) = (place % 3, place / 3);
                let expected = (f64::from(code) / 255.0 - mean[channel]) / std[channel];
                assert!((f64::from(planes[99 * channel + pixel]) - expected).abs() < 1e-6);
            }
        }
    }

    fn labels_pass_exactly_with_a_border_of_their_own(engine) {
        let nearest = |border| shift(Filter::Nearest, border);
        let wide = [i64::MIN + 1, 7, i64::MAX, -2, 5, 6];
        assert_eq!(plain::<_, i64>(engine, &wide, 3, &nearest(-1.0)).unwrap(), [-1, -1, wide[0], 7, wide[2], -2]);
        assert_eq!(plain::<_, u32>(engine, &[u32::MAX - 1, 3], 2, &nearest(255.0)).unwrap(), [255, u32::MAX - 1]);
        assert_eq!(plain::<_, i8>(engine, &[-128i8, 3], 2, &nearest(-7.0)).unwrap(), [-7, -128]);
        assert_eq!(plain::<_, bool>(engine, &[false, true, true], 3, &nearest(1.0)).unwrap(), [true, false, true]);
        assert_eq!(plain::<_, f64>(engine, &[0.1, 1e300, 0.0], 3, &nearest(0.5)).unwrap(), [0.5, 0.1, 1e300]);
        let doubled = Resize::new(4, 1).filter(ResizeFilter::Nearest);
        assert_eq!(plain::<_, u64>(engine, &[u64::MAX, 1], 2, &doubled).unwrap(), [u64::MAX, u64::MAX, 1, 1]);
    }

    fn labels_of_another_type_are_cast_and_not_scaled(engine) {
        let nearest = |border| shift(Filter::Nearest, border);
        assert_eq!(plain::<_, i64>(engine, &[3u8, 200, 0], 3, &nearest(1.0)).unwrap(), [255, 3, 200]);
        assert_eq!(plain::<_, u8>(engine, &[259i64, 7, 0], 3, &nearest(-1.0)).unwrap(), [255, 3, 7]);
        assert_eq!(plain::<_, i32>(engine, &[-300i16, 0], 2, &nearest(5.0)).unwrap(), [5, -300]);
        assert_eq!(plain::<_, f64>(engine, &[u32::MAX, 0], 2, &nearest(0.0)).unwrap(), [0.0, u32::MAX.into()]);
        assert_eq!(plain::<_, bf16>(engine, &[-3i8, 0], 2, &nearest(2.0)).unwrap(), [2.0, -3.0].map(bf16::from_f32));
        assert_eq!(plain::<_, bool>(engine, &[1i64 << 40, 0], 2, &nearest(0.0)).unwrap(), [false, true]);
        assert_eq!(plain::<_, i64>(engine, &[-2.75f64, 0.0], 2, &nearest(f32::NAN)).unwrap(), [0, -2]);
    }

    fn int16_and_many_channels_are_filtered_as_data(engine) {
        let heights = plain::<_, i16>(engine, &[-400i16, 0, 800, 0], 2, &shift(Filter::Bilinear, -1000.0));
        assert_eq!(heights.unwrap(), [-850, -750, -100, 0]);
        let bands: Vec<u8> = [[0; 2051], [200; 2051]].concat();
        assert_eq!(plain::<_, u8>(engine, &bands, 2, &Resize::new(1, 1).filter(ResizeFilter::Box)).unwrap(), [100; 2051]);
        assert_eq!(plain::<_, u32>(engine, &bands[2046..2056], 2, &Sat::new()).unwrap(), [[0; 5], [200; 5]].concat());
        assert_eq!(plain::<_, f64>(engine, &[-3i16, 5], 2, &Sat::new()).unwrap(), [-3.0, 2.0]);
        assert_eq!(plain::<_, i16>(engine, &[-3i16, 5], 2, &Mips::new()).unwrap(), [1]);
        assert_eq!(plain::<_, f32>(engine, &[-3i16, 5], 2, &Sample::new(&[0.5, 0.5], 2)).unwrap(), [1.0]);
    }

    fn what_cannot_be_done_is_said_before_anything_is_written(engine) {
        let (turn, mut stored) = (shift(Filter::Aniso, 0.0), [9u8; 8]);
        for (error, cause) in [
            (plain::<_, i32>(engine, &[1, 2], 2, &turn).err(), "int32 holds labels"),
            (plain::<_, f32>(engine, &[1, 2], 2, &turn).err(), "int32 holds labels"),
            (plain::<_, i64>(engine, &[1u8, 2], 2, &turn).err(), "cannot be scaled to int64"),
            (plain::<_, i8>(engine, &[1i8, 2], 2, &shift(Filter::Nearest, 0.5)).err(), "one of its own numbers"),
            (plain::<u8, u8>(engine, &[], 1, &turn).err(), "at least 1 channel"),
            (plain::<_, u8>(engine, &[0u8; 10], 2, &Mips::new().normal_map(true)).err(), "at most 4 channels"),
            (plain::<_, u8>(engine, &[0u8; 4], 4, &Resize::new(1, 1).crop(1.0, 0.0, 4.5, 1.0)).err(), "not within the 4x1"),
            (plain::<_, u8>(engine, &[0u8; 4], 4, &Resize::new(1, 1).crop(f64::NAN, 0.0, 1.0, 1.0)).err(), "is empty"),
            (ArrayView::new(&[0u8; 5], ArrayLayout::nchw(1, 1, 2, 3)).err(), "needs 6 numbers"),
            (ArrayView::new(&[0u8; 5], ArrayLayout::strided([2; 4], [usize::MAX; 4])).err(), "end of memory"),
        ] {
            let error = error.expect(cause).to_string();
            assert!(error.contains(cause), "{error}");
        }
        let source = ArrayView::new(&[0u8; 4], ArrayLayout::nhwc(2, 1, 2, 1)).unwrap();
        for (layout, cause) in [
            (ArrayLayout::nhwc(2, 2, 1, 1), "a result is 1 high and 2 wide"),
            (ArrayLayout::nhwc(1, 1, 2, 1), "2 results, and the output has room for 1"),
            (ArrayLayout::nhwc(3, 1, 2, 1), "room for 3"),
            (ArrayLayout::strided([2, 1, 2, 1], [1, 0, 1, 0]), "overlap each other"),
        ] {
            let error = engine.run_into([(source, &turn)], [ArrayViewMut::new(&mut stored, layout).unwrap()]).unwrap_err();
            assert!(error.to_string().contains(cause) && stored == [9; 8], "{error}");
        }
    }
}
