//! A source that has to be converted is converted only where a job reads it.

use fastrand::Rng;
use texwarp::{
    ArrayLayout, ArrayOperation, ArraySource, ArrayView, ArrayViewMut, Backend, ComponentType,
    Engine, Filter, Number, Remap, Resize, ResizeFilter, Sample, Sampler, Transform, Warp, Wrap,
};
use texwarp_tests::{Emulator, from_fn, golden, on_emulator};

fn run<T: Number + Default>(
    engine: &Engine,
    source: ArrayView,
    operation: &impl ArrayOperation,
) -> Vec<T> {
    let result = ArraySource::from(source).results(operation).unwrap()[0];
    let mut stored = vec![T::default(); result.height * result.width * result.channels];
    let layout = ArrayLayout::nhwc(1, result.height, result.width, result.channels);
    engine
        .run_into(
            [(source, operation)],
            [ArrayViewMut::new(&mut stored, layout).unwrap()],
        )
        .unwrap();
    stored
}

/// Small jobs anywhere in and around a source. Interleaved rows are read in place, and so whole.
fn check_random_crops(
    engine: &Engine,
    rounds: usize,
    planar: impl Fn(&[f32], ArrayLayout, &mut dyn FnMut(ArrayView)),
) {
    let (rng, [width, height]) = (&mut Rng::with_seed(1), [301, 222]);
    let pixels: Vec<f32> = (0..width * height * 2).map(|_| rng.f32()).collect();
    let planes: Vec<f32> = (0..2)
        .flat_map(|channel| pixels.iter().copied().skip(channel).step_by(2))
        .collect();
    let whole = ArrayView::new(&pixels, ArrayLayout::nhwc(1, height, width, 2)).unwrap();
    planar(
        &planes,
        ArrayLayout::nchw(1, 2, height, width),
        &mut |planes| {
            for round in 0..rounds {
                let [x, y] = [width, height].map(|side| (rng.f64() * 1.6 - 0.3) * side as f64);
                let ((sine, cosine), step) = (rng.f64().sin_cos(), (rng.f64() * 4.0 - 1.5).exp2());
                let (stretch, wrap) = (1.0 + 2.0 * rng.f64(), *rng.choice(Wrap::ALL).unwrap());
                let rows = [
                    step * cosine,
                    -step * sine / stretch,
                    x,
                    step * sine,
                    step * cosine / stretch,
                    y,
                ];
                let at = |x: u32, y: u32, axis: usize| {
                    rows[3 * axis] * f64::from(x)
                        + rows[3 * axis + 1] * f64::from(y)
                        + rows[3 * axis + 2]
                };
                let sampler = Sampler::new()
                    .filter(*rng.choice(Filter::ALL).unwrap())
                    .wrap(wrap)
                    .lod_bias(rng.f32() * 2.0 - 1.0);
                macro_rules! check {
                    ($operation:expr) => {{
                        let operation = $operation;
                        assert!(
                            run::<f32>(engine, planes, &operation)
                                == run::<f32>(engine, whole, &operation),
                            "{operation:?}"
                        );
                    }};
                }
                match round % 4 {
                    0 => check!(
                        Warp::new(Transform::from_rows(&rows).unwrap().inverse())
                            .size(7, 5)
                            .sampler(sampler)
                    ),
                    1 => {
                        let map = from_fn([7, 5], 2, ComponentType::F32, |x, y, axis| {
                            at(x, y, axis) as f32
                        });
                        check!(Remap::new(&map).unwrap().sampler(sampler))
                    }
                    2 => {
                        let point = [x, y, rows[0], rows[3], rows[1], rows[4]];
                        let point: Vec<_> = (0..6)
                            .map(|i| (point[i] / [width, height][i % 2] as f64) as f32)
                            .collect();
                        let columns = *rng.choice(&[2, 3, 6]).unwrap();
                        check!(Sample::new(&point[..columns], columns).sampler(sampler))
                    }
                    _ => {
                        let [left, top] = [(x, width), (y, height)]
                            .map(|(at, side)| at.clamp(0.0, side as f64 - 20.0));
                        let resize = Resize::new(rng.u32(1..30), rng.u32(1..30)).crop(
                            left,
                            top,
                            left + 20.0,
                            top + 20.0,
                        );
                        check!(
                            resize
                                .filter(*rng.choice(ResizeFilter::ALL).unwrap())
                                .wrap(wrap)
                        )
                    }
                }
            }
        },
    );
}

fn on_host(numbers: &[f32], layout: ArrayLayout, check: &mut dyn FnMut(ArrayView)) {
    check(ArrayView::new(numbers, layout).unwrap());
}

#[test]
fn a_region_gives_the_bytes_of_the_whole_source() {
    check_random_crops(
        &Engine::builder().backend(Backend::Cpu).build().unwrap(),
        3000,
        on_host,
    );
    check_random_crops(&golden(), 60, on_host);
}

on_emulator! {
    fn on_a_gpu_nothing_reads_what_was_not_converted() {
        use texwarp::cust::{context::Context, device::Device, memory::DeviceBuffer};

        let emulator = Emulator::builder().counters(false).start();
        let (engine, _context) = (emulator.engine().unwrap(), Context::new(Device::get_device(0).unwrap()).unwrap());
        check_random_crops(&engine, 40, |numbers, layout, check| {
            check(ArrayView::on_device(&DeviceBuffer::from_slice(numbers).unwrap(), layout).unwrap());
        });
    }
}

/// The rest of the source is memory that cannot be read.
#[test]
#[cfg(unix)]
fn a_small_crop_reads_only_the_rows_around_it() {
    const SIDE: usize = 4096;
    let (length, readable) = (4 * SIDE * SIDE, 4 * SIDE * 2000..4 * SIDE * 2200);
    // SAFETY: the mapping is fresh, and stays for the rest of the process.
    let start = unsafe {
        let start = libc::mmap(
            std::ptr::null_mut(),
            length,
            libc::PROT_NONE,
            libc::MAP_PRIVATE | libc::MAP_ANON,
            -1,
            0,
        );
        assert_eq!(
            libc::mprotect(start.add(readable.start), readable.len(), libc::PROT_READ),
            0
        );
        start as u64
    };
    let view = |number, channels, [across, deep]: [i64; 2]| {
        // SAFETY: the numbers are within the mapping, and the jobs must read only its readable rows.
        unsafe {
            ArrayView::from_raw(
                start,
                number,
                [1, SIDE, SIDE, channels],
                [0, 4 * SIDE as i64, across, deep],
                false,
            )
        }
        .unwrap()
    };
    let engine = Engine::builder().backend(Backend::Cpu).build().unwrap();
    let resize = Resize::new(32, 32).crop(1000.0, 2070.0, 1064.0, 2134.0);
    let warp = Warp::new(
        Transform::from_rows(&[1.9, 0.5, 1000.0, -0.5, 1.9, 2080.0])
            .unwrap()
            .inverse(),
    )
    .size(32, 32);
    let planar = view(u8::TYPE, 3, [1, SIDE as i64]);
    let (signed, floats) = (view(i16::TYPE, 2, [4, 2]), view(f32::TYPE, 1, [4, 0]));
    assert_eq!(
        [
            run::<u8>(&engine, planar, &resize),
            run(&engine, planar, &warp)
        ],
        [[0; 3 * 32 * 32]; 2]
    );
    assert_eq!(
        [
            run::<i16>(&engine, signed, &resize),
            run(&engine, signed, &warp)
        ],
        [[0; 2 * 32 * 32]; 2]
    );
    assert_eq!(
        run::<f32>(&engine, floats, &resize.nodata(-1.0)),
        [0.0; 32 * 32]
    );
    assert_eq!(
        run::<f32>(&engine, floats, &warp.nodata(-1.0)),
        [0.0; 32 * 32]
    );
}
