//! Warps whose matrices lie on the GPU.

use fastrand::Rng;
use texwarp::cust::memory::{DeviceBuffer, DeviceCopy};
use texwarp::cust::stream::{Stream, StreamFlags};
use texwarp::glam::DMat3;
use texwarp::{
    ArrayLayout, ArrayView, ArrayViewMut, Backend, Centers, ComponentType, Engine, Filter, Image,
    Number, Sampler, Simd, Transform, Warp, Wrap,
};
use texwarp_tests::{Emulator, cpu, noise, on_emulator};

fn on_device<T: Number + DeviceCopy + 'static>(
    numbers: &[T],
    layout: ArrayLayout,
) -> ArrayView<'static> {
    let buffer = Box::leak(Box::new(DeviceBuffer::from_slice(numbers).unwrap()));
    ArrayView::on_device(buffer, layout).unwrap()
}

fn warped(engine: &Engine, image: &Image, warp: &Warp) -> texwarp::Result<Vec<u8>> {
    let mut bytes = vec![0u8; 35 * 40 * 4];
    let output = ArrayViewMut::new(&mut bytes, ArrayLayout::nhwc(1, 35, 40, 4))?;
    engine
        .run_into([(image, &warp.clone().size(40, 35))], [output])
        .map(|()| bytes)
}

const MATRICES: [[f64; 9]; 8] = [
    [0.9, 0.3, -4.0, -0.3, 0.9, 7.0, 0.0, 0.0, 1.0],
    [0.3, 0.05, 2.0, 0.0, 0.2, 1.0, 0.0, 0.0, 1.0],
    // The output stays within the source, along both axes and along one.
    [2.0, 0.0, 0.0, 0.0, 1.5, 0.0, 0.0, 0.0, 1.0],
    [2.0, 0.0, 0.0, 0.0, 0.5, 3.0, 0.0, 0.0, 1.0],
    // A copy.
    [0.0, -1.0, 33.0, 1.0, 0.0, -2.0, 0.0, 0.0, 1.0],
    // Horizons. The output shows source only on the far side of the last.
    [1.0, 0.2, 0.0, 0.1, 1.0, 0.0, 0.01, 0.03, 1.0],
    [-1.0, -0.2, 3.0, 0.1, -1.0, 0.0, 0.0, 0.06, -1.0],
    [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -0.1, 1.0],
];

on_emulator! {
    fn they_give_the_bytes_of_the_same_matrices_on_the_host() {
        let (_emulator, rng) = (Emulator::builder().start(), &mut Rng::with_seed(1));
        let engine = Engine::builder().backend(Backend::Cuda).verify(true).build().unwrap();
        let (_context, image) = (texwarp::cust::quick_init().unwrap(), noise(rng, [50, 44], 4, ComponentType::U8));
        let filters = [Filter::Aniso, Filter::Nearest, Filter::Ewa, Filter::CatmullRom, Filter::Sat];
        for (rows, filter) in MATRICES.iter().flat_map(|rows| filters.map(|filter| (rows, filter))) {
            let (is_usual, is_narrow) = (filter == Filter::Aniso, rng.bool());
            let options = [(); 4].map(|()| !is_usual && rng.u8(..3) == 0);
            let warp = |mut transform: Transform| {
                transform = if options[0] { transform.inverse() } else { transform };
                transform = if options[1] { transform.centers(Centers::Integer) } else { transform };
                transform = if options[2] { transform.visible(3.0, 40.0) } else { transform };
                let sampler = Sampler::new().filter(filter);
                Warp::new(transform).sampler(if options[3] { sampler.wrap(Wrap::Mirror) } else { sampler })
            };
            let height = if rows[6..8] == [0.0; 2] && rng.bool() { 2 } else { 3 };
            let (rows, matrix) = match is_narrow {
                true => {
                    let narrow = rows.map(|number| number as f32);
                    (narrow.map(f64::from), on_device(&narrow, ArrayLayout::nhwc(1, height, 3, 1)))
                }
                false => (*rows, on_device(rows, ArrayLayout::nhwc(1, 3 * height, 1, 1))),
            };
            let own = warp(DMat3::IDENTITY.into()).with_device_matrix(matrix).unwrap();
            let wanted = warped(&cpu(Simd::Portable, 1), &image, &warp(Transform::from_rows(&rows).unwrap()));
            assert!(warped(&engine, &image, &own).unwrap() == wanted.unwrap(), "{rows:?} {filter} {options:?}");
        }
    }

    fn one_that_the_host_would_refuse_gives_the_border_and_fails_verification() {
        let (emulator, image) = (Emulator::builder().start(), noise(&mut Rng::with_seed(1), [9, 9], 4, ComponentType::U8));
        let (engine, _context) = (emulator.engine().unwrap(), texwarp::cust::quick_init().unwrap());
        let verifying = Engine::builder().backend(Backend::Cuda).verify(true).build().unwrap();
        for (rows, cause) in [([1.0, 2.0, 0.0, 2.0, 4.0, 0.0], "singular"), ([1.0, 0.0, f64::NAN, 0.0, 1.0, 0.0], "not finite")] {
            let warp = Warp::new(DMat3::IDENTITY).sampler(Sampler::new().border([1.0; 4]));
            let warp = warp.with_device_matrix(on_device(&rows, ArrayLayout::nhwc(1, 2, 3, 1))).unwrap();
            assert!(warped(&engine, &image, &warp).unwrap().iter().all(|&byte| byte == 255));
            assert!(warped(&verifying, &image, &warp).unwrap_err().to_string().contains(cause));
        }
        let refusal = |matrix| Warp::new(DMat3::IDENTITY).with_device_matrix(matrix).unwrap_err().to_string();
        assert!(refusal(on_device(&[0f32; 4], ArrayLayout::nhwc(1, 2, 2, 1))).contains("6 or 9"));
        assert!(refusal(on_device(&[0u8; 6], ArrayLayout::nhwc(1, 2, 3, 1))).contains("holds floats"));
    }

    fn they_need_no_wait_and_no_copy_to_the_host() {
        let emulator = Emulator::builder().start();
        let (engine, _context) = (emulator.engine().unwrap(), texwarp::cust::quick_init().unwrap());
        let (stream, layout) = (Stream::new(StreamFlags::DEFAULT, None).unwrap(), ArrayLayout::nhwc(8, 20, 20, 1));
        let (frames, mut results) = (on_device(&[7u8; 3200], layout), DeviceBuffer::from_slice(&[0u8; 3200]).unwrap());
        let matrices = on_device(MATRICES.as_flattened(), ArrayLayout::nhwc(8, 3, 3, 1));
        let warps: Vec<_> = matrices.images().map(|matrix| Warp::new(DMat3::IDENTITY).with_device_matrix(matrix).unwrap()).collect();
        let (waits, output) = (emulator.waits(), ArrayViewMut::on_device(&mut results, layout).unwrap());
        // SAFETY: all of it outlives the wait below, and is used on this stream alone.
        let pending = unsafe { engine.queue_into(frames.images().zip(&warps), [output], &stream) }.unwrap();
        assert!(emulator.waits() == waits && emulator.launches().is_empty());
        pending.wait().unwrap();
        let kernels: Vec<_> = emulator.launches().into_iter().map(|launch| launch.kernel).collect();
        assert_eq!(kernels, ["pyramid_r8", "pyramid_any", "derive_tiles_of_matrix", "warp_aniso_r8", "warp_nearest_r8"]);
        assert_eq!(emulator.bytes_to_host(), 0);
    }
}
