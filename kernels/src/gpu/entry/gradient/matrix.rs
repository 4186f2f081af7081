//! The gradient of a warp's matrix, from the slopes of its pixels, in the one order that the CPU keeps too.

use crate::filter::slopes::{ColumnSums, MatrixSums, SQUARE_SIDE, UserMatrix};
use crate::gpu::{arrays, block, global, scalar, thread, warp};
use crate::lanes::closure;
use crate::launch::gradient::MatrixSumsJob;
use crate::launch::{BLOCK_THREADS, Batch, WARP_LANES};

const SQUARE_BYTES: u64 = size_of::<MatrixSums>() as u64;

/// # Safety
/// The job's matrix is readable.
#[inline(always)]
unsafe fn matrix(job: &MatrixSumsJob) -> UserMatrix {
    // SAFETY: the array has the job's count of numbers.
    let matrix = unsafe { arrays::load_matrix(&job.numbers, job.width, job.count) };
    UserMatrix::new(matrix, job.is_inverse, job.shift)
}

#[inline(always)]
fn nine<T>(value: impl Fn(usize) -> T) -> [T; 9] {
    let ([a, b, c, d], [e, f, g, h]) = (
        [value(0), value(1), value(2), value(3)],
        crate::each!(|i| value(4 + i)),
    );
    [a, b, c, d, e, f, g, h, value(8)]
}

/// A warp sums a square, with a lane for each column.
#[inline(always)]
pub unsafe fn matrix_sums(batch: &Batch<MatrixSumsJob, ()>) {
    const { assert!(SQUARE_SIDE == WARP_LANES) };
    // SAFETY: the whole block loads the task, and whole warps shuffle. Each square's sums have one thread.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        let (matrix, [width, height]) = (matrix(&job), job.size);
        let (x, top) = (
            task.at[0] * BLOCK_THREADS + thread::index(),
            task.at[1] * SQUARE_SIDE,
        );
        let (mut column, mut y) = (ColumnSums::default(), top);
        while x < width && y < height.min(top + SQUARE_SIDE) {
            thread::keep_rolled();
            let [by_u, by_v] = global::load_u32x2(job.slopes.address_of(x, y, 8));
            matrix.add_pixel(
                &mut column,
                [x, y],
                [f32::from_bits(by_u), f32::from_bits(by_v)],
            );
            y += 1;
        }
        let (mut sums, mut half) = (matrix.of_column(column, x), scalar::opaque(SQUARE_SIDE / 2));
        while half > 0 {
            let lane = thread::lane_id() ^ half;
            sums = nine(closure!(
                |i: usize| sums[i] + f64::from_bits(warp::shuffle_u64(sums[i].to_bits(), lane))
            ));
            half /= 2;
        }
        if thread::lane_id() == 0 && x < width {
            let square = task.at[1] * width.div_ceil(SQUARE_SIDE) + x / SQUARE_SIDE;
            let address = job.sums + u64::from(square) * SQUARE_BYTES;
            nine(closure!(|i: usize| arrays::store_u64(
                address + 8 * i as u64,
                sums[i].to_bits()
            )));
        }
    }
}

/// Nine lanes of one warp each add one number of all the squares.
#[inline(always)]
pub unsafe fn matrix_gradient(batch: &Batch<MatrixSumsJob, ()>) {
    // SAFETY: the whole block loads the task, and a whole warp shuffles. An earlier launch wrote the squares' sums.
    unsafe {
        let (job, _) = block::load_task(batch, thread::block_index());
        if thread::warp_id() > 0 {
            return;
        }
        let (first, mut sum) = (job.sums + u64::from(8 * thread::lane_id().min(8)), 0.0);
        for square in 0..job.size[0].div_ceil(SQUARE_SIDE) * job.size[1].div_ceil(SQUARE_SIDE) {
            sum += arrays::load_f64(first + u64::from(square) * SQUARE_BYTES);
        }
        let sums = nine(closure!(|i: usize| f64::from_bits(warp::shuffle_u64(
            f64::to_bits(sum),
            i as u32
        ))));
        let rows = matrix(&job).gradient(sums);
        if thread::lane_id() == 0 {
            nine(closure!(|i: usize| {
                arrays::store_floats(
                    &job.output,
                    1,
                    [i as u32 % 3, i as u32 / 3],
                    [rows[i / 3][i % 3]; 4],
                )
            }));
        }
    }
}
