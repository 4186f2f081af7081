use texwarp_core::{Backend, Layout, NumberType, Pixels, Shape, Wrap};

use super::bands::bands;
use super::groups::groups;
use super::{JobPlan, StreamedJob};
use crate::engine::Engine;
use crate::ops::{AnyOperation, Blur, Mips, Resize, ResizeFilter, Sat};

fn noise(rng: &mut fastrand::Rng, shape: Shape) -> Pixels {
    let fill = |_, row: &mut [u8]| {
        for bytes in row.chunks_mut(shape.number.bytes()) {
            shape.number.write(rng.u8(0..9).into(), bytes);
        }
    };
    Pixels::from_rows(shape, fill).unwrap()
}

#[test]
fn groups_hold_each_channel_once_in_texels_that_the_kernels_take() {
    for &number in NumberType::ALL {
        for channels in [1, 3, 4, 5, 9] {
            let groups = groups(
                Shape::of_array([2, 2], channels, number),
                [0.0; 4],
                Default::default(),
                true,
                false,
            )
            .unwrap();
            assert!(
                groups
                    .iter()
                    .flat_map(|group| group.channels.clone())
                    .eq(0..channels)
            );
            for group in groups {
                let shape = group.shape.as_filtered();
                assert!(
                    shape.format().channels <= 4
                        && shape.format().texel_bytes() as usize == shape.texel_bytes()
                );
                assert!(group.shape.number == number || number.bytes() == 8);
            }
        }
    }
}

#[test]
fn results_have_all_channels_and_only_pictures_keep_the_type() {
    let source = Shape::of_array([8, 4], 6, NumberType::I16);
    let results = |operation: AnyOperation| {
        let plan = JobPlan::new(source, Layout::flat(source.size), &operation).unwrap();
        Vec::from_iter(
            plan.results
                .iter()
                .map(|shape| (shape.size, shape.channels, shape.number)),
        )
    };
    assert_eq!(results(Sat::new().into()), [([8, 4], 6, NumberType::F64)]);
    let levels = [[4, 2], [2, 1], [1, 1]].map(|size| (size, 6, NumberType::I16));
    assert_eq!(results(Mips::new().nodata(-1.0).into()), levels);
}

#[test]
fn bands_cover_the_rows_in_order_and_begin_on_powers_of_two() {
    let all = bands(0..1000, &|rows| Some(rows.len() <= 100)).unwrap();
    assert!(all.iter().cloned().flatten().eq(0..1000));
    assert!(
        all.iter()
            .all(|rows| rows.len() <= 100 && rows.start % 64 == 0)
    );
    assert_eq!(bands(0..1000, &|rows| Some(!rows.contains(&700))), None);
}

#[test]
fn a_streamed_resize_gives_the_bytes_of_a_whole_one_and_passes_the_judge() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let numbers = [
        NumberType::U8,
        NumberType::U16,
        NumberType::I16,
        NumberType::F32,
        NumberType::F64,
    ];
    let mut streamed = 0;
    for round in 0..200 {
        let backend = [Backend::Cpu, Backend::Cpu, Backend::Golden][round % 3];
        let engine = Engine::builder()
            .backend(backend)
            .threads(1)
            .verify(true)
            .build()
            .unwrap();
        let shape = Shape::of_array(
            [rng.u32(8..40), rng.u32(20..120)],
            rng.usize(1..7),
            numbers[round % 5],
        );
        let (source, [width, height]) = (noise(rng, shape), [rng.u32(1..50), rng.u32(1..150)]);
        let resize = [Resize::new, Resize::fill, Resize::pad][rng.usize(..3)](width, height);
        let resize = resize
            .filter(*rng.choice(ResizeFilter::ALL).unwrap())
            .wrap(*rng.choice(Wrap::ALL).unwrap());
        let resize = if rng.bool() {
            resize.crop(2.3, 7.6, 7.0, 19.1)
        } else {
            resize
        };
        let operation = AnyOperation::from(if rng.bool() {
            resize.nodata(3.0)
        } else {
            resize
        });
        let Some(job) = StreamedJob::new(&engine, shape, &operation, rng.usize(..40_000)).unwrap()
        else {
            continue;
        };
        let mut rest = source.as_bytes();
        let read = |rows: &mut [u8]| {
            rows.copy_from_slice(rest.split_off(..rows.len()).unwrap());
            Ok(())
        };
        let result = job
            .run(&engine, read)
            .unwrap_or_else(|error| panic!("{error}: {shape:?} {operation:?}"));
        assert!(
            rest.is_empty() && result == engine.run(&source, &operation).unwrap()[0],
            "{shape:?} {operation:?}"
        );
        streamed += 1;
    }
    assert!(streamed > 150, "{streamed}");
}

#[test]
fn what_reads_all_rows_at_once_is_not_streamed() {
    let (engine, shape) = (
        Engine::new().unwrap(),
        Shape::of_array([50, 500], 1, NumberType::U8),
    );
    let repeating = Resize::new(5, 50).wrap(Wrap::Repeat);
    for operation in [Blur::new(1.0).into(), Sat::new().into(), repeating.into()] {
        assert!(
            StreamedJob::new(&engine, shape, &operation, 1000)
                .unwrap()
                .is_none()
        );
    }
}
