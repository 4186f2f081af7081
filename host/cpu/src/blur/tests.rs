use std::cell::Cell;

use fastrand::Rng;
use texwarp_core::ComponentType::{self, F16, F32, U8, U16};
use texwarp_core::requests::{BlurPlan, BlurRequest};
use texwarp_core::{Outside, Wrap};
use texwarp_kernels::filter::box_means::{BoxMeans, addend};
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::texel::{Texel, each};

use super::edges::wrapped;
use super::integers::Division;
use crate::samples;

/// Gives the texel at any position, unless that is the border.
type Texels<'a> = &'a dyn Fn(i32, i32) -> Option<Texel<f32>>;

/// Holds random blurs to `model`, which gives the unrounded pixels.
fn compare(
    components: &[ComponentType],
    is_exact: bool,
    model: fn(&Boxes, Texels) -> Vec<Texel<f32>>,
) {
    let (mut rng, cpus, mut compared) = (Rng::with_seed(5), samples::cpus(), 0);
    while compared < 150 {
        // The widest images of floats are cut into strips.
        let size = match rng.u8(..10) {
            0 => [rng.u32(500..900), rng.u32(1..6)],
            1 | 2 => [rng.u32(1..6), rng.u32(1..6)],
            _ => [rng.u32(1..90), rng.u32(1..40)],
        };
        let shape = samples::shape(&mut rng, size, components);
        let most = *rng.choice(&[4, 4, 9, 9, 22]).unwrap();
        let radius = rng.u8(..most) as f32 + if rng.u8(..4) == 0 { rng.f32() } else { 0.0 };
        let outside = Outside {
            wrap: [(); 2].map(|_| *rng.choice(Wrap::ALL).unwrap()),
            border: [[0.0; 4], [1.0, 0.0, 3.0, 2.0]][rng.usize(..2)],
        };
        let plan = BlurPlan {
            output: shape,
            radius,
            map: None,
            outside,
        };
        let Some(boxes) = plan
            .boxes()
            .filter(|boxes| boxes.is_exact == is_exact && !boxes.is_wide)
        else {
            continue;
        };
        let (source, format) = (samples::noise(&mut rng, shape), shape.format());
        let texels: Vec<_> = (samples::texels(&source).into_iter())
            .map(|stored| addend(format.decode::<f32>(stored)))
            .collect();
        let texel = |x, y| {
            Some(texels[(wrapped(&boxes, 1, y)? * size[0] + wrapped(&boxes, 0, x)?) as usize])
        };
        let expected = samples::bytes(
            format,
            model(&boxes, &texel)
                .into_iter()
                .map(|mean| format.encode(mean)),
        );
        for cpu in &cpus {
            let output = samples::blank(shape);
            let job = BlurRequest {
                plan: &plan,
                source: &source,
                table: None,
                map: None,
                output: &output,
            };
            super::run(cpu, &[job]).unwrap();
            assert!(
                output.bytes() == expected,
                "{boxes:?} by {}",
                cpu.instructions.simd()
            );
        }
        compared += 1;
    }
}

fn positions(boxes: &Boxes) -> impl Iterator<Item = (i32, i32)> {
    let [width, height] = boxes.size.map(|side| side as i32);
    (0..width * height).map(move |i| (i % width, i / width))
}

#[test]
fn running_sums_are_those_of_whole_boxes() {
    compare(&[U8, U8, U16], true, |boxes, texel| {
        let pixel = |(x, y): (i32, i32)| {
            let mut total = [0f32; 4];
            for number in 0..boxes.count().pow(2) {
                let [across, down] =
                    [number & 1, number >> 1].map(|more| (boxes.reach + more) as i32);
                let rows = (y - down..=y + down)
                    .flat_map(|y| (x - across..=x + across).filter_map(move |x| texel(x, y)));
                let sum = rows.fold([0; 4], |sum, texel| each!(|c| sum[c] + texel[c] as i32));
                let share = boxes.share(number & 1) * boxes.share(number >> 1);
                total = each!(|c| (sum[c] as f32).mul_add(share, total[c]));
            }
            boxes.mean([x as f32, y as f32], total)
        };
        positions(boxes).map(pixel).collect()
    });
}

#[test]
fn running_means_round_as_the_kernels_do() {
    compare(&[U16, F16, F32, F32, F32], false, |boxes, texel| {
        let (means, margin, [width, height]) =
            (BoxMeans::new(boxes), boxes.margin() as i32, boxes.size);
        let column = |x: i32| {
            let rows = vec![Cell::new([0.0; 4]); height as usize];
            means.down(
                0..height as i32,
                &mut [0.0; 4],
                |y| texel(x, y).unwrap_or(boxes.border),
                |y| rows[y as usize].get(),
                |y, mean| rows[y as usize].set(mean),
            );
            rows
        };
        let columns: Vec<_> = (-margin..width as i32 + margin).map(column).collect();
        let pixel = |(x, y): (i32, i32)| {
            let column = |right: i32| {
                columns[(x + margin - boxes.reach as i32 + right) as usize][y as usize].get()
            };
            means.mean(means.rest(column), |first| {
                means.run(|right| column(first + right))
            })
        };
        positions(boxes).map(pixel).collect()
    });
}

#[test]
fn a_division_in_16_bits_rounds_every_sum_as_floats_do() {
    for area in (1..=7).map(|reach: u32| (2 * reach + 1).pow(2)) {
        let Division { bias, factors } = Division::by(area);
        for sum in 0..=255 * area as u16 {
            let scaled = (factors.iter()).fold(u32::from(sum + bias), |short, &factor| {
                (short * u32::from(factor)) >> 16
            });
            assert_eq!(
                scaled as f32,
                (f32::from(sum) * (1.0 / area as f32)).round_ties_even()
            );
        }
    }
}
