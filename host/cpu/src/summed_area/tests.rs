use fastrand::Rng;
use texwarp_core::ComponentType::{self, F16, F32, U8, U16};
use texwarp_core::SumType;
use texwarp_core::requests::SumRequest;
use texwarp_kernels::filter::addends::Addends;
use texwarp_kernels::launch::WARP_LANES;
use texwarp_kernels::launch::summed_area::{BAND_ROWS, TILE_ROWS, texels_per_lane};

use crate::lines::Lines;
use crate::samples;

/// The running sums of one channel of a row, as a warp makes them.
fn along_row(numbers: &[f64], texels_per_lane: usize) -> Vec<f64> {
    let (mut sums, mut carry) = (Vec::new(), 0.0);
    for tile in numbers.chunks(WARP_LANES as usize * texels_per_lane) {
        let mut lanes: Vec<_> = tile.chunks(texels_per_lane).map(<[f64]>::to_vec).collect();
        for lane in &mut lanes {
            (1..lane.len()).for_each(|texel| lane[texel] += lane[texel - 1]);
        }
        let mut totals: Vec<_> = lanes.iter().map(|lane| lane[lane.len() - 1]).collect();
        for distance in [1, 2, 4, 8, 16] {
            (distance..totals.len())
                .rev()
                .for_each(|lane| totals[lane] += totals[lane - distance]);
        }
        for (lane, before) in lanes.iter().zip([0.0].iter().chain(&totals)) {
            sums.extend(lane.iter().map(|own| carry + (before + own)));
        }
        carry += totals[totals.len() - 1];
    }
    sums
}

/// Integers this small are exact in any order.
fn compare(components: &[ComponentType]) {
    let (mut rng, cpus) = (Rng::with_seed(7), samples::cpus());
    for turn in 0..120 {
        // The largest tables of integers are shared among threads, or have sums of 64 bits.
        let size = match turn % 30 {
            0 => [rng.u32(400..500), rng.u32(400..500)],
            1..10 => [rng.u32(1..20), rng.u32(1..150)],
            _ => [rng.u32(1..400), rng.u32(1..20)],
        };
        let shape = samples::shape(&mut rng, size, components).verbatim();
        let (source, format, sum_type) = (
            samples::noise(&mut rng, shape),
            shape.format(),
            SumType::of(&shape),
        );
        let (texels, width) = (samples::texels(&source), size[0] as usize);
        let mut table = vec![0.0; shape.numbers()];
        for channel in 0..shape.channels {
            let slot = Lines::of(format).slot_of(channel);
            let mut columns = vec![[0.0; 3]; width];
            for (y, row) in (0..).zip(texels.chunks(width)) {
                let numbers: Vec<_> = row
                    .iter()
                    .map(|&texel| f64::from(format.decode::<f32>(texel)[slot]))
                    .collect();
                let sums = along_row(&numbers, texels_per_lane(format.channels) as usize);
                for (x, [tiles, bands, rows]) in columns.iter_mut().enumerate() {
                    if y % BAND_ROWS == 0 {
                        *bands += std::mem::take(rows);
                    }
                    if y % TILE_ROWS == 0 {
                        *tiles += std::mem::take(bands);
                    }
                    *rows += sums[x];
                    table[(y as usize * width + x) * shape.channels + channel] =
                        *tiles + *bands + *rows;
                }
            }
        }
        let stored = table.iter().map(|&sum: &f64| match sum_type {
            SumType::F64 if sum.is_nan() => f64::NAN.to_bits(),
            SumType::F64 => sum.to_bits(),
            _ => sum as u64,
        });
        let expected: Vec<_> = stored
            .flat_map(|sum| sum.to_le_bytes().into_iter().take(sum_type.bytes()))
            .collect();
        for cpu in &cpus {
            let output = samples::blank(sum_type.table_of(&shape));
            let job = SumRequest {
                source: &source,
                addends: Addends::Stored,
                sum_type,
                output: output.rows.clone(),
                peak: None,
            };
            super::run(cpu, &[job]).unwrap();
            assert!(
                output.bytes() == expected,
                "{shape:?} by {}",
                cpu.instructions.simd()
            );
        }
    }
}

#[test]
fn tables_of_floats_add_up_in_the_order_of_the_gpu() {
    compare(&[F16, F32, F32, F32]);
}

#[test]
fn tables_of_integers_are_exact() {
    compare(&[U8, U16]);
}
