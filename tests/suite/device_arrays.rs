//! Operations from and into `cust`'s device memory.

use fastrand::Rng;
use texwarp::cust::context::Context;
use texwarp::cust::device::Device;
use texwarp::cust::memory::{
    AsyncCopyDestination, CopyDestination, DeviceBuffer, DeviceCopy, LockedBuffer,
};
use texwarp::cust::stream::{Stream, StreamFlags};
use texwarp::{
    ArrayLayout, ArrayOperation, ArraySource, ArrayView, ArrayViewMut, Backend, Blur, Engine,
    Filter, Mips, Number, Remap, Resize, Sample, Sampler, Sat, Transform, Warp,
};
use texwarp_tests::{Allocations, Emulator, on_emulator};

use crate::arrays::any_layout;

fn enter(ordinal: u32) -> Context {
    Context::new(Device::get_device(ordinal).unwrap()).unwrap()
}

fn cpu() -> Engine {
    Engine::builder().backend(Backend::Cpu).build().unwrap()
}

fn bytes(length: usize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(1);
    (0..length).map(|_| rng.u8(..)).collect()
}

fn turn(degrees: f64) -> Warp {
    Warp::new(Transform::rotation(degrees).unwrap()).size(20, 12)
}

/// Each mix of host and device, in random layouts and at any offset, gives the CPU's numbers.
fn check<T, U>(
    engine: &Engine,
    rng: &mut Rng,
    number: fn(&mut Rng) -> T,
    operation: &impl ArrayOperation,
) where
    T: Number + DeviceCopy,
    U: Number + DeviceCopy + Default + PartialEq,
{
    let sizes = [
        2,
        rng.usize(2..20),
        4 * rng.usize(1..8) + rng.usize(0..2),
        rng.usize(1..7),
    ];
    let ((layout, length), offset) = (any_layout(rng, sizes), rng.usize(0..2));
    let numbers: Vec<_> = (0..offset + length).map(|_| number(rng)).collect();
    let on_host = ArrayView::new(&numbers[offset..], layout).unwrap();
    let results = ArraySource::from(on_host).results(operation).unwrap();
    let places = (0..2)
        .flat_map(|_| &results)
        .map(|result| any_layout(rng, [1, result.height, result.width, result.channels]));
    let places: Vec<_> = places.collect();
    let fresh = || places.iter().map(|&(_, length)| vec![U::default(); length]);
    let to_host = |engine: &Engine, source: ArrayView| {
        let mut all: Vec<_> = fresh().collect();
        let outputs = all
            .iter_mut()
            .zip(&places)
            .map(|(stored, place)| ArrayViewMut::new(stored, place.0).unwrap());
        engine.run_into([(source, operation)], outputs).unwrap();
        all
    };
    let to_device = |source: ArrayView| {
        let mut all: Vec<_> = fresh()
            .map(|zeros| DeviceBuffer::from_slice(&zeros).unwrap())
            .collect();
        let outputs = all
            .iter_mut()
            .zip(&places)
            .map(|(stored, place)| ArrayViewMut::on_device(stored, place.0).unwrap());
        engine.run_into([(source, operation)], outputs).unwrap();
        all.iter()
            .map(|stored| stored.as_host_vec().unwrap())
            .collect::<Vec<_>>()
    };
    let buffer = DeviceBuffer::from_slice(&numbers).unwrap();
    let slice = buffer.index(offset..numbers.len());
    let (on_device, expected) = (
        ArrayView::on_device(&slice, layout).unwrap(),
        to_host(&cpu(), on_host),
    );
    assert!(to_device(on_device) == expected, "{layout:?} to {places:?}");
    assert!(
        to_device(on_host) == expected && to_host(engine, on_device) == expected,
        "{layout:?}"
    );
}

on_emulator! {
    fn every_operation_takes_and_fills_device_arrays() {
        let (emulator, rng) = (Emulator::builder().counters(false).start(), &mut Rng::with_seed(1));
        {
            let engine = Engine::builder().backend(Backend::Cuda).verify(true).build().unwrap();
            let _context = enter(0);
            let shrink = Warp::new(Transform::from_rows(&[0.4, 0.1, 0.0, 0.0, 0.4, 0.0]).unwrap());
            let nearest = turn(30.0).sampler(Sampler::new().filter(Filter::Nearest));
            for _ in 0..8 {
                check::<u8, f32>(&engine, rng, |rng| rng.u8(..), &shrink);
                check::<u8, u8>(&engine, rng, |rng| rng.u8(..), &Resize::new(12, 7));
                check::<u8, u32>(&engine, rng, |rng| rng.u8(..), &Sat::new());
                check::<f32, f64>(&engine, rng, |rng| rng.f32(), &Sat::new());
                check::<f32, f32>(&engine, rng, |rng| rng.f32(), &Mips::new());
                check::<u16, u16>(&engine, rng, |rng| rng.u16(..), &Blur::new(2.0));
                check::<i16, i16>(&engine, rng, |rng| rng.i16(..), &shrink);
                check::<f64, f64>(&engine, rng, |rng| rng.f64(), &turn(10.0));
                check::<i64, i64>(&engine, rng, |rng| rng.i64(..), &nearest);
                check::<u8, f32>(&engine, rng, |rng| rng.u8(..), &Sample::new(&[0.3, 0.4, 0.9, 0.1], 2));
            }
        }
        assert_eq!(emulator.live_allocations(), Allocations::default());
    }

    fn maps_and_points_stay_on_the_device() {
        let emulator = Emulator::builder().start();
        let (engine, _context) = (emulator.engine().unwrap(), enter(0));
        let image = texwarp::Image::from_vec(8, 8, 1, bytes(64)).unwrap();
        let planes = DeviceBuffer::from_slice(&[0.25f64, 0.5, 0.75, 0.125, 0.375, 0.625]).unwrap();
        let pairs = [0.25f32, 0.125, 0.5, 0.375, 0.75, 0.625];
        let (mut codes, mut values, row) = ([0u8; 3], [0f32; 3], ArrayLayout::nhwc(1, 1, 3, 1));

        let remap = Remap::on_device(ArrayView::on_device(&planes, ArrayLayout::nchw(1, 2, 1, 3)).unwrap()).unwrap();
        engine.run_into([(&image, &remap)], [ArrayViewMut::new(&mut codes, row).unwrap()]).unwrap();
        let map = texwarp::ImageView::new(3, 1, 2, &pairs).unwrap();
        assert_eq!(codes, cpu().run(&image, &Remap::new(map).unwrap()).unwrap().as_bytes());
        assert!(engine.run(&image, &remap).unwrap_err().to_string().contains("run_into"));

        let columns = ArrayLayout::strided([1, 3, 2, 1], [0, 1, 3, 0]);
        let sample = Sample::on_device(ArrayView::on_device(&planes, columns).unwrap()).unwrap();
        engine.run_into([(&image, &sample)], [ArrayViewMut::new(&mut values, row).unwrap()]).unwrap();
        assert_eq!(values, cpu().run(&image, &Sample::new(&pairs, 2)).unwrap().values());
    }

    fn a_batch_is_as_many_launches_as_one_image_and_no_picture_crosses_the_bus() {
        let cost = |images: usize| {
            let emulator = Emulator::builder().checks(false).start();
            let (engine, _context) = (Engine::new().unwrap(), texwarp::cust::quick_init().unwrap());
            let frames = DeviceBuffer::from_slice(&bytes(images * 75 * 100 * 3)).unwrap();
            let mut batch = DeviceBuffer::from_slice(&vec![0u16; images * 3 * 12 * 20]).unwrap();
            let shrink = |index| Warp::new(Transform::from_rows(&[0.2, 0.001 * index as f64, 0.0, 0.0, 0.16, 0.0]).unwrap()).size(20, 12);
            let (warps, before): (Vec<_>, _) = ((0..images).map(shrink).collect(), emulator.bytes_to_device());
            let source = ArrayView::on_device(&frames, ArrayLayout::nhwc(images, 75, 100, 3)).unwrap();
            let output = ArrayViewMut::on_device(&mut batch, ArrayLayout::nchw(images, 3, 12, 20)).unwrap();
            engine.run_into(source.images().zip(&warps), [output.into_f16().unwrap().normalize(&[0.5], &[0.2]).unwrap()]).unwrap();
            // Only the jobs' tables go.
            let sent = emulator.bytes_to_device() - before;
            assert!(emulator.bytes_to_host() == 0 && sent < images as u64 * 2200, "{sent}");
            emulator.launches().into_iter().map(|launch| launch.kernel).collect::<Vec<_>>()
        };
        assert_eq!(cost(1), ["pyramid_rgb8", "derive_tiles", "patch_probes_rgb8"]);
        assert_eq!(cost(24), cost(1));
    }

    #[ignore = "prints the figures of docs/arrays.md, and takes minutes"]
    fn the_cost_of_a_training_batch() {
        let emulator = Emulator::builder().checks(false).start();
        let (engine, _context) = (emulator.engine().unwrap(), enter(0));
        let frames = DeviceBuffer::from_slice(&bytes(256 * 375 * 500 * 3)).unwrap();
        let mut batch = DeviceBuffer::from_slice(&vec![0f32; 256 * 3 * 224 * 224]).unwrap();
        let source = ArrayView::on_device(&frames, ArrayLayout::nhwc(256, 375, 500, 3)).unwrap();
        let shrink = |index| Warp::new(Transform::from_rows(&[0.448, 0.0002 * index as f64, 0.0, 0.0, 0.597, 0.0]).unwrap()).size(224, 224);
        let warps: Vec<_> = (0..256).map(shrink).collect();
        // The uploads above are counted as they happen.
        texwarp::cust::context::CurrentContext::synchronize().unwrap();
        for name in ["resize", "warp"] {
            let (launches, sent) = (emulator.launches().len(), emulator.bytes_to_device());
            let output = [ArrayViewMut::on_device(&mut batch, ArrayLayout::nchw(256, 3, 224, 224)).unwrap().normalize(&[0.5], &[0.2]).unwrap()];
            match name {
                "resize" => engine.run_into([(source, &Resize::new(224, 224))], output).unwrap(),
                _ => engine.run_into(source.images().zip(&warps), output).unwrap(),
            }
            let kernels: Vec<_> = emulator.launches().into_iter().skip(launches).map(|launch| launch.kernel).collect();
            println!("{name}: {kernels:?}, {} bytes to the GPU", emulator.bytes_to_device() - sent);
            assert!(emulator.bytes_to_host() == 0 && kernels.len() < 16);
        }
    }

    fn work_on_the_callers_stream_follows_it_and_does_not_stop_the_host() {
        let emulator = Emulator::builder().start();
        let (engine, _context) = (emulator.engine().unwrap(), enter(0));
        let (stream, layout) = (Stream::new(StreamFlags::DEFAULT, None).unwrap(), ArrayLayout::nhwc(1, 12, 20, 1));
        let pictures: Vec<_> = bytes(20 * 240).chunks(240).map(|codes| LockedBuffer::from_slice(codes).unwrap()).collect();
        let mut frame = DeviceBuffer::from_slice(&[0u8; 240]).unwrap();
        let mut results: Vec<_> = pictures.iter().map(|_| DeviceBuffer::from_slice(&[0u8; 240]).unwrap()).collect();
        let (mut pending, waits) = (Vec::new(), emulator.waits());
        for (picture, result) in pictures.iter().zip(&mut results) {
            // SAFETY: all of it outlives the wait below, and is used on this stream alone.
            unsafe {
                frame.async_copy_from(picture, &stream).unwrap();
                let (source, output) = (ArrayView::on_device(&frame, layout).unwrap(), ArrayViewMut::on_device(result, layout).unwrap());
                pending.push(engine.queue_into([(source, &turn(15.0))], [output], &stream).unwrap());
            }
            assert!(pending.len() > 1 || (emulator.waits() == waits && emulator.launches().is_empty()));
        }
        assert!(emulator.call_count("cuMemAllocHost") <= 20 + 8, "the sessions in flight are bounded");
        pending[19].wait().unwrap();
        assert!(pending[0].is_done().unwrap());
        for (picture, result) in pictures.iter().zip(&results) {
            let view = texwarp::ImageView::new(20, 12, 1, picture).unwrap();
            assert_eq!(result.as_host_vec().unwrap(), cpu().run(view, &turn(15.0)).unwrap().as_bytes());
        }
    }

    fn a_batch_whose_working_memory_does_not_fit_is_halved() {
        let emulator = Emulator::builder().checks(false).memory(2 << 20).start();
        let (engine, _context) = (emulator.engine().unwrap(), enter(0));
        let (codes, layout) = (bytes(16 * 160 * 160), ArrayLayout::nhwc(16, 160, 160, 1));
        let (frames, mut blurred, mut expected) = (DeviceBuffer::from_slice(&codes).unwrap(), DeviceBuffer::from_slice(&codes).unwrap(), codes.clone());
        let source = ArrayView::on_device(&frames, layout).unwrap();
        engine.run_into([(source, &Blur::new(90.0))], [ArrayViewMut::on_device(&mut blurred, layout).unwrap()]).unwrap();
        let source = ArrayView::new(&codes, layout).unwrap();
        cpu().run_into([(source, &Blur::new(90.0))], [ArrayViewMut::new(&mut expected, layout).unwrap()]).unwrap();
        assert!(blurred.as_host_vec().unwrap() == expected && emulator.launches().len() > 2);
    }

    fn wrong_memory_is_refused_before_any_launch() {
        let emulator = Emulator::builder().devices(2).start();
        let engine = emulator.engine().unwrap();
        let (_second, mut far) = (enter(1), DeviceBuffer::from_slice(&[0u8; 480]).unwrap());
        let (_first, mut near) = (enter(0), DeviceBuffer::from_slice(&[0u8; 480]).unwrap());
        near.copy_from(&bytes(480)).unwrap();
        let layout = ArrayLayout::nhwc(1, 12, 20, 1);
        for (engine, source, mut output, cause) in [
            (&engine, near.index(0..240), near.index(239..479), "overlaps an input"),
            (&engine, near.index(0..240), far.index(0..240), "one array is on GPU 0, and another on GPU 1"),
            (&engine, far.index(0..240), far.index(240..480), "on GPU 1, and the engine's devices are [0]"),
            (&cpu(), near.index(0..240), near.index(240..480), "the back end is cpu"),
        ] {
            let (source, output) = (ArrayView::on_device(&source, layout).unwrap(), ArrayViewMut::on_device(&mut output, layout).unwrap());
            let error = engine.run_into([(source, &turn(1.0))], [output]).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
        assert!(emulator.launches().is_empty() && near.as_host_vec().unwrap() == bytes(480));
        assert!(ArrayViewMut::on_device(&mut far, ArrayLayout::nhwc(1, 481, 1, 1)).is_err());
    }
}
