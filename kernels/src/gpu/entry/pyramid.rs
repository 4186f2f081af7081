//! The box pyramid kernel: several levels a pass, with each source texel read once.

mod strip;
mod tail;

use crate::filter::format::Format;
use crate::filter::halving::mean;
use crate::filter::level::{Surface, level_size};
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{Texel, each};
use crate::gpu::shared::shared_array;
use crate::gpu::{block, scalar, texels, thread};
use crate::lanes::closure;
use crate::launch::pyramid::{PyramidPass, STRIP_DEPTH, TAIL_TEXELS, TILE_SIDE};
use crate::launch::{BLOCK_THREADS, Batch, Task, WARP_LANES};

type Passes = Batch<PyramidPass, ()>;

#[inline(always)]
pub unsafe fn run<T: FormatPolicy>(batch: &Passes) {
    // SAFETY: the whole block is here and takes one branch. The host vouches for the surfaces.
    unsafe {
        let (_, task) = block::load_task(batch, thread::block_index());
        let pass = pass::<T>();
        block::prepare_codes(pass.format);
        if pass.shape.tiled {
            reduce_tile::<T>(&pass, task.at);
            tail::finish::<T>();
        } else {
            strip::reduce::<T>(task.at);
        }
    }
}

/// Read where it is needed, which leaves the registers to the texels.
///
/// # Safety
/// The block has loaded it.
#[inline(always)]
unsafe fn pass<T: FormatPolicy>() -> PyramidPass {
    thread::compiler_barrier();
    // SAFETY: this module's kernels load a `PyramidPass` before a barrier, and never write it again.
    let pass: PyramidPass = unsafe { block::job() };
    PyramidPass {
        source_format: pass.source_format.fixed::<T>(),
        format: pass.format.fixed::<T>(),
        ..pass
    }
}

/// # Safety
/// The block has loaded its pass.
#[inline(always)]
unsafe fn output(depth: u32) -> Surface {
    // SAFETY: the pass was loaded before a barrier, and nothing writes it again.
    unsafe { block::job::<PyramidPass>() }.outputs[depth as usize - 1]
}

/// Stores a texel of the pass's level `depth`, if the pass makes that level and the texel exists.
/// A pass that another follows is at least [`STRIP_DEPTH`] deep.
#[inline(always)]
unsafe fn emit(pass: &PyramidPass, depth: u32, [x, y]: [u32; 2], texel: Texel<f32>) {
    let [width, height] = level_size(pass.shape.source_size, depth);
    if depth > pass.shape.depth || x >= width || y >= height {
        return;
    }
    // SAFETY: the texel is within the level, and the caller is its only writer.
    unsafe {
        texels::write_one(&output(depth), pass.format, x, y, texel);
        let carry = block::job::<PyramidPass>().carry;
        if depth >= STRIP_DEPTH && depth == pass.shape.depth && carry.address != 0 {
            texels::write(&carry, Format::WORKING, x, y, pass.format.trim(texel));
        }
    }
}

shared_array!(
    /// What a strip's threads hold, or else a tail's levels.
    spare_texels: [Texel<f32>; strip::HELD * BLOCK_THREADS]
);
const _: () = assert!(strip::HELD * BLOCK_THREADS >= TAIL_TEXELS + TAIL_TEXELS / 2);

shared_array!(third_level: [Texel<f32>; 64]);

/// Takes 64x64 texels through two levels in registers, one by shuffles within the warps, and three
/// more in the first warp, whose stores then fill their sectors. The source's sizes are multiples of 8.
#[inline(always)]
unsafe fn reduce_tile<T: FormatPolicy>(pass: &PyramidPass, tile: [u32; 2]) {
    // A thread has 4x4 texels, a warp 8x4 threads, and the block 2x4 warps.
    let (lane, warp) = (thread::lane_id(), thread::warp_id());
    let place = closure!(|lane: u32, warp: u32| (warp % 2 * 8 + lane % 8, warp / 2 * 4 + lane / 8));
    let (column, row) = place(lane, warp);
    let (x, y) = (
        tile[0] * TILE_SIDE + 4 * column,
        tile[1] * TILE_SIDE + 4 * row,
    );

    // SAFETY: a thread reads and writes only for its own texels, where they exist. All threads
    // reach the barrier, and whole warps the shuffles.
    unsafe {
        let mut value = [0.0; 4];
        if x < pass.shape.source_size[0] && y < pass.shape.source_size[1] {
            let mut upper = [[0.0; 4]; 2];
            for half in 0..2 {
                // The code for any format has no registers to keep the pass in.
                let pass = &if T::IS_ANY { self::pass::<T>() } else { *pass };
                let read = closure!(|row| texels::read_four(
                    &pass.source,
                    pass.source_format,
                    x,
                    y + 2 * half + row,
                    4
                ));
                let (above, below) = (read(0), read(1));
                let columns = each!(|i| mean(above[i], below[i]));
                let pair = [mean(columns[0], columns[1]), mean(columns[2], columns[3])];
                texels::write_two(&output(1), pass.format, x / 2, y / 2 + half, pair, true);
                value = mean(mean(upper[0], pair[0]), mean(upper[1], pair[1]));
                upper = pair;
            }
            emit(&self::pass::<T>(), 2, [x >> 2, y >> 2], value);
        }
        let pass = &self::pass::<T>();

        value = mean_of_lanes(pass, value, 8, 1);
        // Worked out anew, since the code for any format has no registers to keep them in.
        let (column, row) = match T::IS_ANY {
            true => {
                let index = scalar::opaque(thread::index());
                place(index % WARP_LANES, index / WARP_LANES)
            }
            false => (column, row),
        };
        if (column | row) % 2 == 0 {
            third_level().element(row / 2 * 8 + column / 2).write(value);
        }
        thread::sync_threads();
        if warp == 0 {
            finish_tile(pass, block::task::<Task<()>>().at);
        }
    }
}

/// A lane has a column of two texels of the third level. The whole warp calls this.
#[inline(always)]
unsafe fn finish_tile(pass: &PyramidPass, tile: [u32; 2]) {
    let (column, row) = (thread::lane_id() % 8, thread::lane_id() / 8 * 2);
    let (x, y) = (8 * tile[0] + column, 8 * tile[1] + row);
    // SAFETY: the level was written before a barrier, and each texel has one lane to store it.
    unsafe {
        let upper = third_level().element(8 * row + column).read();
        let lower = third_level().element(8 * row + 8 + column).read();
        emit(pass, 3, [x, y], upper);
        emit(pass, 3, [x, y + 1], lower);
        let mut value = mean(upper, lower);
        value = mean(value, texels::shuffle_xor(pass.format, value, 1));
        if column % 2 == 0 {
            emit(pass, 4, [x >> 1, y >> 1], value);
        }
        value = mean_of_lanes(pass, value, 8, 2);
        if (column | row) % 4 == 0 {
            emit(pass, 5, [x >> 2, y >> 2], value);
        }
        value = mean_of_lanes(pass, value, 16, 4);
        if column | row == 0 {
            emit(pass, 6, tile, value);
        }
    }
}

/// The mean of a square of four lanes, which each of them gets. The whole warp calls this.
#[inline(always)]
unsafe fn mean_of_lanes(
    pass: &PyramidPass,
    value: Texel<f32>,
    down: u32,
    across: u32,
) -> Texel<f32> {
    // SAFETY: the caller vouches for the warp.
    unsafe {
        let column = mean(value, texels::shuffle_xor(pass.format, value, down));
        mean(column, texels::shuffle_xor(pass.format, column, across))
    }
}
