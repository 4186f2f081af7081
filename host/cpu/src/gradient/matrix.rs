//! The gradient of a warp's matrix, from the slopes of its pixels, in the one order that a GPU keeps too.

use texwarp_core::requests::{Plane, WarpPlan};
use texwarp_kernels::filter::format::{Format, canonical};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::slopes::{ColumnSums, MatrixSums, SQUARE_SIDE, UserMatrix};
use texwarp_kernels::lanes::Lanes;

use crate::codec;
use crate::cpu::Cpu;
use crate::simd::{Vector, portable};

const SIDE: usize = SQUARE_SIDE as usize;

/// # Safety
/// The output has 3x3 `f32`, which are this thread's to write.
pub unsafe fn write_gradient(cpu: &Cpu, plan: &WarpPlan, slopes: &Plane, output: Surface) {
    type V = portable::Floats;
    let (conventions, view) = (plan.spec.transform.conventions(), slopes.view());
    let matrix = UserMatrix::new(
        plan.spec.given_matrix(),
        conventions.is_inverse,
        conventions.shift,
    );
    let [across, down] = slopes
        .shape
        .size
        .map(|side| side.div_ceil(SQUARE_SIDE) as usize);
    let squares = cpu
        .workers
        .map(across * down, slopes.shape.texels(), |square| {
            let [left, top] = [square % across, square / across].map(|at| at as u32 * SQUARE_SIDE);
            let mut columns = [ColumnSums::default(); SIDE];
            for y in top..view.height().min(top + SQUARE_SIDE) {
                let row: &[[f32; 2]] = bytemuck::cast_slice(view.row(y));
                for ((column, &slopes), x) in
                    columns.iter_mut().zip(&row[left as usize..]).zip(left..)
                {
                    matrix.add_pixel(column, [x, y], slopes);
                }
            }
            let mut sums: [_; SIDE] =
                std::array::from_fn(|i| matrix.of_column(columns[i], left + i as u32));
            for half in (0..SIDE.ilog2()).rev().map(|bit| 1 << bit) {
                (0..half).for_each(|i| sums[i] = plus(sums[i], sums[i + half]));
            }
            sums[0]
        });
    let format = Format {
        channels: 1,
        ..Format::WORKING
    };
    for (y, row) in (0..).zip(matrix.gradient(squares.into_iter().fold([0.0; 9], plus))) {
        // SAFETY: a row has three numbers, here and in the output.
        unsafe {
            let [bits, ..] = V::load_texels(row.as_ptr().cast(), 4, 3);
            codec::store::<V>(
                output,
                format,
                [0, y],
                3,
                [canonical(V::from_bits(bits)).to_bits(); 4],
            );
        }
    }
}

fn plus(left: MatrixSums, right: MatrixSums) -> MatrixSums {
    std::array::from_fn(|i| left[i] + right[i])
}
