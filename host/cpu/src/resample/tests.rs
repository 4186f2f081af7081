//! Holds every instruction set to the kernels' maths, taken a texel at a time.

use std::sync::Arc;

use fastrand::Rng;
use texwarp_core::requests::{Axis, Extent, Plane, ResampleRequest, Rows, Weights, Window};
use texwarp_core::{Alpha, Color, ComponentType, NumberType, Outside, Shape, Workers, Wrap};
use texwarp_kernels::filter::convolve::{Sum, repeated};
use texwarp_kernels::filter::ringing::Floor;
use texwarp_kernels::filter::srgb::LINEAR_OF_CODE;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::Word;

use super::decode::block_numbers;
use crate::cpu::Cpu;
use crate::simd::{Vector, vectorised};
use crate::tests::instruction_sets;

fn plane(shape: Shape, bytes: &[u8]) -> Plane<'static> {
    let plane = Rows::on_host(Extent::of(&shape)).unwrap().as_plane(shape);
    for (y, row) in (0..).zip(bytes.chunks(shape.row_bytes())) {
        // SAFETY: nothing else has these rows yet.
        unsafe { plane.write_row(y, row) };
    }
    plane
}

/// Floats are mostly small and positive. Some images have a few that need care.
fn random_bytes(rng: &mut Rng, shape: Shape) -> Vec<u8> {
    const ODD: [f32; 6] = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN, -0.0, -1.0];
    let rarity = [usize::MAX, 300][rng.usize(..2)];
    let mut number = || {
        let is_odd = rng.usize(..rarity) == 0;
        match shape.component() {
            ComponentType::F32 if is_odd => ODD[rng.usize(..ODD.len())].to_bits(),
            ComponentType::F32 => rng.f32().to_bits(),
            ComponentType::F16 if is_odd => [0xfe01, 0x7c00, 0x7bff, 0x8000][rng.usize(..4)],
            ComponentType::F16 => rng.u32(0x1000..0x3c00),
            _ => rng.u32(..),
        }
    };
    (0..shape.texels() * shape.channels)
        .flat_map(|_| {
            number()
                .to_le_bytes()
                .into_iter()
                .take(shape.number.bytes())
        })
        .collect()
}

fn convolve(
    job: &ResampleRequest,
    weights: &Weights,
    output: usize,
    read: impl Fn(i32) -> Texel<f32>,
) -> Texel<f32> {
    let (span, format) = (&weights.spans[output], job.meaning.format());
    let (mut sum, mut floor) = (Sum::for_format(format), Floor::default());
    for (tap, &weight) in (0..).zip(weights.of(output)) {
        let texel = read(span.start + tap as i32);
        sum.add_tap(tap, weights.run_length, weight, texel);
        if span.is_central(tap) {
            floor.add_central(texel);
        }
        if format.component.is_float() {
            floor.add_signed(weight, texel);
        }
    }
    let border = job.outside.decoded_border(&job.meaning);
    let sum = sum.finish_span(span, border);
    match job.meaning.is_light() && span.has_floor() {
        true => span.raise(floor, border, sum),
        false => sum,
    }
}

fn expected(job: &ResampleRequest) -> Vec<u8> {
    let (format, [width, height]) = (job.meaning.format(), job.source.shape.size);
    let [across, down] = [0, 1].map(|i| Weights::new(&job.axes[i], job.outside.wrap[i]));
    let bytes = format.texel_bytes() as usize;
    let decode = |stored: &[u8]| {
        let mut words = [0i32; 4];
        bytemuck::bytes_of_mut(&mut words)[..bytes].copy_from_slice(stored);
        format.decode::<f32>(words.map(Word))
    };
    let texels: Vec<_> = job.source.bytes().chunks(bytes).map(decode).collect();
    let mut result = Vec::new();
    for y in 0..down.spans.len() {
        let column = |x| {
            convolve(job, &down, y, |row| {
                texels[(repeated(row, height) * width + x) as usize]
            })
        };
        let columns: Vec<_> = (0..width).map(column).collect();
        for x in 0..across.spans.len() {
            let texel = convolve(job, &across, x, |column| {
                columns[repeated(column, width) as usize]
            });
            result.extend(&bytemuck::bytes_of(&format.encode(texel).map(|word| word.0))[..bytes]);
        }
    }
    result
}

#[test]
fn every_instruction_set_gives_the_bytes_of_the_scalar_maths() {
    use ComponentType::{F16, F32, U8, U16};
    use Window::{Area, CatmullRom, Lanczos3, Nearest, Tent};
    let (mut rng, workers) = (Rng::with_seed(1), Arc::new(Workers::new(1)));
    for case in 0..300 {
        // One side in four is long enough for several tiles, or for several runs in a sum.
        let mut sides = [(); 4].map(|_| rng.u32(1..40));
        if case % 4 == 0 {
            sides = sides.map(|side| side.div_ceil(4));
            sides[rng.usize(..4)] = rng.u32(200..900);
        }
        // Bytes that shrink are decoded in place, unless their sums have several runs.
        if case % 10 == 5 {
            sides = [
                rng.u32(130..260),
                rng.u32(8..90),
                rng.u32(1..20),
                rng.u32(1..5),
            ];
        }
        let (size, outputs) = ([sides[0], sides[1]], [sides[2], sides[3]]);
        let mut shape = Shape {
            color: [Color::Data, Color::Data, Color::Srgb, Color::Auto][rng.usize(..4)],
            alpha: [Alpha::Straight, Alpha::Separate][rng.usize(..2)],
            ..Shape::new(
                size,
                rng.usize(1..=4),
                [U8, U8, U16, F16, F32][rng.usize(..5)],
            )
            .unwrap()
        };
        if case % 10 == 5 {
            shape = Shape {
                channels: 4,
                number: NumberType::U8,
                ..shape
            };
        }
        let source = plane(shape, &random_bytes(&mut rng, shape));
        let window = [Nearest, Area, Tent, CatmullRom, Lanczos3][rng.usize(..5)];
        let outside = Outside {
            wrap: [(); 2].map(|_| Wrap::ALL[rng.usize(..Wrap::ALL.len())]),
            border: [0.0, 1.0, 1.0, 1.0],
        };
        let (result, mut wanted) = (
            Shape {
                size: outputs,
                ..shape
            },
            None,
        );
        for instructions in instruction_sets() {
            let output = plane(result, &vec![0xa5; result.bytes()]);
            let jobs = [ResampleRequest {
                spec: None,
                source: &source,
                meaning: shape,
                axes: Axis::pair(size, outputs, window),
                outside,
                output: Some(&output),
                unrounded: None,
            }];
            let workers = workers.clone();
            super::run(
                &Cpu {
                    instructions,
                    workers,
                },
                &jobs.each_ref(),
            )
            .unwrap();
            assert!(
                output.bytes() == wanted.get_or_insert_with(|| expected(&jobs[0])),
                "case {case} by {}: {shape:?} to {outputs:?}, {window:?}, {outside:?}",
                instructions.simd()
            );
        }
    }
}

#[test]
fn every_code_gets_its_linear_light_in_every_place_of_a_block() {
    #[inline(always)]
    fn linear<V: Vector>(codes: &[u8; 64]) -> Vec<f32> {
        // SAFETY: no block has more codes, and its vectors are as many floats.
        unsafe {
            let block = V::load_linear(codes.as_ptr());
            std::slice::from_raw_parts(block.as_ptr().cast(), block_numbers::<V>()).to_vec()
        }
    }
    for (set, first) in
        instruction_sets().flat_map(|set| (0..=255u8).map(move |first| (set, first)))
    {
        let codes: [u8; 64] = std::array::from_fn(|i| first.wrapping_add((37 * i) as u8));
        for (light, code) in vectorised!(set, |V| linear::<V>(&codes))
            .into_iter()
            .zip(codes)
        {
            assert_eq!(
                light,
                f32::from(LINEAR_OF_CODE[usize::from(code)]),
                "{code} by {}",
                set.simd()
            );
        }
    }
}
