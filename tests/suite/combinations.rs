//! Features that work together because one executor does them all.

use fastrand::Rng;
use texwarp::cust::context::Context;
use texwarp::cust::device::Device;
use texwarp::cust::memory::{DeviceBuffer, DeviceCopy};
use texwarp::{
    ArrayLayout, ArrayOperation, ArraySource, ArrayView, ArrayViewMut, Backend, Blur, Color,
    Engine, Filter, Image, Mips, Number, Resize, ResizeFilter, Sampler, Transform, Warp, Wrap,
};
use texwarp_tests::{Emulator, on_emulator, on_every_backend};

/// Runs a job from planes on the GPU to planes there, and holds it to the CPU's bytes. Gives what came
/// back over the bus meanwhile, and the engine's notices.
fn between_device_arrays<T>(
    emulator: &Emulator,
    verify: bool,
    (numbers, layout): (&[T], ArrayLayout),
    operation: &impl ArrayOperation,
) -> (u64, Vec<String>)
where
    T: Number + DeviceCopy + Default + PartialEq,
{
    let engine = Engine::builder()
        .backend(Backend::Cuda)
        .verify(verify)
        .build()
        .unwrap();
    let _context = Context::new(Device::get_device(0).unwrap()).unwrap();
    let source = ArrayView::new(numbers, layout).unwrap();
    let result = ArraySource::from(source).results(operation).unwrap()[0];
    let mut expected = vec![T::default(); result.channels * result.height * result.width];
    let [frames, mut stored] =
        [numbers, &expected].map(|numbers| DeviceBuffer::from_slice(numbers).unwrap());
    let (planes, cpu) = (
        ArrayLayout::nchw(1, result.channels, result.height, result.width),
        Engine::builder().backend(Backend::Cpu).build(),
    );
    cpu.unwrap()
        .run_into(
            [(source, operation)],
            [ArrayViewMut::new(&mut expected, planes).unwrap()],
        )
        .unwrap();
    let before = emulator.bytes_to_host();
    let source = ArrayView::on_device(&frames, layout).unwrap();
    engine
        .run_into(
            [(source, operation)],
            [ArrayViewMut::on_device(&mut stored, planes).unwrap()],
        )
        .unwrap();
    let fetched = emulator.bytes_to_host() - before;
    assert!(stored.as_host_vec().unwrap() == expected);
    (
        fetched,
        engine
            .take_notices()
            .iter()
            .map(ToString::to_string)
            .collect(),
    )
}

fn heights(count: usize) -> Vec<i16> {
    let rng = &mut Rng::with_seed(1);
    (0..count)
        .map(|_| {
            if rng.u8(..) < 60 {
                -9999
            } else {
                rng.i16(-500..3000)
            }
        })
        .collect()
}

on_every_backend! {
    fn each_of_many_bands_has_the_levels_that_it_has_alone(engine) {
        let rng = &mut Rng::with_seed(1);
        let planes: Vec<u16> = (0..6 * 6 * 10).map(|_| rng.u16(0..9)).collect();
        let (source, mips) = (ArrayView::new(&planes, ArrayLayout::nchw(1, 6, 6, 10)).unwrap(), Mips::new().nodata(0.0));
        let shapes = ArraySource::from(source).results(&mips).unwrap();
        let mut levels: Vec<_> = shapes.iter().map(|shape| vec![0u16; 6 * shape.height * shape.width]).collect();
        let outputs = levels.iter_mut().zip(&shapes).map(|(level, shape)| ArrayViewMut::new(level, ArrayLayout::nchw(1, 6, shape.height, shape.width)).unwrap());
        engine.run_into([(source, &mips)], outputs).unwrap();
        for (band, plane) in planes.chunks(60).enumerate() {
            let alone = engine.run(&Image::from_vec(10, 6, 1, plane.to_vec()).unwrap().with_color(Color::Data), &mips).unwrap();
            assert_eq!(alone.len(), levels.len());
            for (alone, level) in alone.iter().zip(&levels) {
                assert_eq!(alone.components::<u16>().unwrap(), level.chunks(level.len() / 6).nth(band).unwrap());
            }
        }
    }

    fn nodata_goes_into_another_type_with_a_mean(engine) {
        let source = ArrayView::new(&[10u8, 0, 30, 50, 0, 0], ArrayLayout::nhwc(1, 1, 6, 1)).unwrap().with_color(Color::Data);
        let (halve, mut stored) = (Resize::new(3, 1).filter(ResizeFilter::Area).nodata(0.0), [0f32; 3]);
        let output = ArrayViewMut::new(&mut stored, ArrayLayout::nhwc(1, 1, 3, 1)).unwrap();
        engine.run_into([(source, &halve)], [output.normalize(&[20.0 / 255.0], &[10.0 / 255.0]).unwrap()]).unwrap();
        assert_eq!(stored.map(|number| (number * 1000.0).round()), [-1000.0, 2000.0, -2000.0]);
    }

    fn a_label_that_f32_cannot_hold_is_the_nodata_of_a_copy(engine) {
        let source = ArrayView::new(&[7i32, 8], ArrayLayout::nhwc(1, 1, 2, 1)).unwrap();
        let shift = Warp::new(Transform::from_rows(&[1.0, 0.0, 1.0, 0.0, 1.0, 0.0]).unwrap());
        let (shift, mut stored) = (shift.sampler(Sampler::new().filter(Filter::Nearest)).nodata(i32::MAX.into()), [0; 2]);
        engine.run_into([(source, &shift)], [ArrayViewMut::new(&mut stored, ArrayLayout::nhwc(1, 1, 2, 1)).unwrap()]).unwrap();
        assert_eq!(stored, [i32::MAX, 7]);
    }
}

on_emulator! {
    fn nodata_on_a_device_array_copies_nothing_to_the_host() {
        let (emulator, numbers) = (Emulator::builder().start(), heights(5 * 30 * 41));
        let source = (&numbers[..], ArrayLayout::nchw(1, 5, 30, 41));
        let turn = Warp::new(Transform::from_rows(&[0.4, 0.1, 0.0, -0.1, 0.4, 3.0]).unwrap()).nodata(-9999.0);
        assert_eq!(between_device_arrays(&emulator, false, source, &turn), (0, vec![]));
        assert_eq!(between_device_arrays(&emulator, false, source, &Resize::pad(17, 17).nodata(-9999.0)), (0, vec![]));
        assert_eq!(between_device_arrays(&emulator, false, source, &Blur::new(1.5).nodata(-9999.0)), (0, vec![]));
        between_device_arrays(&emulator, true, source, &turn);
    }

    fn a_device_array_too_large_for_one_pass_is_resized_there_in_bands() {
        let numbers = heights(2 * 900 * 130);
        let source = (&numbers[..], ArrayLayout::nchw(1, 2, 900, 130));
        // As floats, the source would be twice as large as the array.
        let emulator = Emulator::builder().memory(2 * size_of_val(&numbers[..])).counters(false).start();
        for resize in [Resize::new(40, 300), Resize::pad(40, 400).nodata(-9999.0), Resize::new(40, 300).wrap(Wrap::Repeat)] {
            assert_eq!(between_device_arrays(&emulator, false, source, &resize), (0, vec![]));
        }
        assert_eq!(between_device_arrays(&emulator, true, source, &Resize::new(40, 300).nodata(-9999.0)).1, [""; 0]);
    }

    fn such_an_array_is_warped_from_pages_and_blurred_by_the_cpu() {
        let numbers = heights(2 * 600 * 500);
        let source = (&numbers[..], ArrayLayout::nchw(1, 2, 600, 500));
        let emulator = Emulator::builder().memory(5 * size_of_val(&numbers[..]) / 2).counters(false).start();
        let shrink = Warp::new(Transform::from_rows(&[0.1, 0.02, 0.0, 0.0, 0.1, 0.0]).unwrap()).size(60, 60);
        assert_eq!(between_device_arrays(&emulator, true, source, &shrink).1, [""; 0]);
        let codes: Vec<_> = numbers.iter().map(|&number| number as u16).collect();
        let source = (&codes[..], ArrayLayout::nchw(1, 1, 1200, 500));
        let (_, notices) = between_device_arrays(&emulator, false, source, &Blur::new(90.0));
        assert!(notices.len() == 1 && notices[0].contains("ran on the CPU"), "{notices:?}");
    }
}
