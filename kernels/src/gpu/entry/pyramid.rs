//! The box pyramid kernel: several levels a pass, with each source texel read once.

use crate::filter::format::{ANY_FORMAT, Format};
use crate::filter::halving::{OddShares, halve, mean, overlap};
use crate::filter::level::level_size;
use crate::filter::texel::{self, Texel, each};
use crate::gpu::shared::shared_array;
use crate::gpu::{block, texels, thread};
use crate::launch::Batch;
use crate::launch::pyramid::{PyramidPass, STRIP_DEPTH, STRIP_SIZE, STRIPS_PER_BLOCK, TILE_SIDE};

type Passes = Batch<PyramidPass, ()>;

super::kernels! { batch: Passes;
    pyramid_any = run::<ANY_FORMAT>(&batch);
    pyramid_r8 = run::<1>(&batch);
    pyramid_rgb8 = run::<3>(&batch);
    pyramid_rgba8 = run::<4>(&batch);
}

#[inline(always)]
unsafe fn run<const VARIANT: u8>(batch: &Passes) {
    // SAFETY: the whole block is here and takes one branch. The host vouches for the surfaces.
    unsafe {
        let (mut pass, task) = block::load_task(batch, thread::block_index());
        pass.source_format = pass.source_format.fixed::<VARIANT>();
        pass.format = pass.format.fixed::<VARIANT>();
        block::prepare_decoding(pass.source_format);
        if pass.shape.tiled {
            reduce_tile(&pass, task.at);
        } else {
            reduce_strip(
                &pass,
                [
                    task.at[0],
                    task.at[1] * STRIPS_PER_BLOCK + thread::warp_id(),
                ],
            );
        }
    }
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
        texels::write(&pass.outputs[depth as usize - 1], pass.format, x, y, texel);
        if depth >= STRIP_DEPTH && depth == pass.shape.depth && pass.carry.address != 0 {
            texels::write(&pass.carry, Format::WORKING, x, y, pass.format.trim(texel));
        }
    }
}

shared_array!(fourth_level: [Texel<f32>; 16]);

/// Takes 64x64 texels through two levels in registers, two by shuffles within the warps, and two
/// more in the first warp. The source's sizes are multiples of 8.
#[inline(always)]
unsafe fn reduce_tile(pass: &PyramidPass, tile: [u32; 2]) {
    // A thread has 4x4 texels, a warp 8x4 threads, and the block 2x4 warps.
    let (lane, warp) = (thread::lane_id(), thread::warp_id());
    let (column, row) = (warp % 2 * 8 + lane % 8, warp / 2 * 4 + lane / 8);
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
                let above = texels::read_four(&pass.source, pass.source_format, x, y + 2 * half, 4);
                let below =
                    texels::read_four(&pass.source, pass.source_format, x, y + 2 * half + 1, 4);
                let columns = each!(|i| mean(above[i], below[i]),);
                let pair = [mean(columns[0], columns[1]), mean(columns[2], columns[3])];
                texels::write_two(
                    &pass.outputs[0],
                    pass.format,
                    x / 2,
                    y / 2 + half,
                    pair,
                    true,
                );
                value = mean(mean(upper[0], pair[0]), mean(upper[1], pair[1]));
                upper = pair;
            }
            emit(pass, 2, [x >> 2, y >> 2], value);
        }

        value = mean_of_lanes(pass, value, 8, 1);
        if (column | row) % 2 == 0 {
            emit(pass, 3, [x >> 3, y >> 3], value);
        }
        value = mean_of_lanes(pass, value, 16, 2);
        if (column | row) % 4 == 0 {
            emit(pass, 4, [x >> 4, y >> 4], value);
            fourth_level().element(row + column / 4).write(value);
        }

        thread::sync_threads();
        if warp == 0 {
            let (column, row) = (lane % 4, lane / 4);
            value = mean_of_lanes(pass, fourth_level().element(lane % 16).read(), 4, 1);
            if row < 4 && (column | row) % 2 == 0 {
                emit(
                    pass,
                    5,
                    [2 * tile[0] + column / 2, 2 * tile[1] + row / 2],
                    value,
                );
            }
            value = mean_of_lanes(pass, value, 8, 2);
            if lane == 0 {
                emit(pass, 6, tile, value);
            }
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

/// Streams the rows of a strip through three levels of any size. A lane has four columns, and gets
/// the third texel of an odd width from its neighbour.
#[inline(always)]
unsafe fn reduce_strip(pass: &PyramidPass, strip: [u32; 2]) {
    let strips = pass.shape.strips();
    if strip[1] >= strips[1] {
        return;
    }
    let (lane, size, format) = (thread::lane_id(), pass.shape.source_size, pass.format);
    let (size1, size2) = (level_size(size, 1), level_size(size, 2));
    let (left, top) = (strip[0] * STRIP_SIZE[0], strip[1] * STRIP_SIZE[1]);
    let right = size[0].min(left + STRIP_SIZE[0] + overlap(size[0], STRIP_DEPTH));
    let bottom = size[1].min(top + STRIP_SIZE[1] + overlap(size[1], STRIP_DEPTH));
    let x = left + 4 * lane;
    // One wide load beats three narrow ones, so a lane that needs any of its texels reads them all.
    let count = if x < right { size[0] - x } else { 0 };

    // What lies in the overlap is stored by the next strip, if there is one.
    let owns_columns = 4 * lane < STRIP_SIZE[0] || strip[0] + 1 == strips[0];
    let owned_bottom = if strip[1] + 1 == strips[1] {
        u32::MAX
    } else {
        top + STRIP_SIZE[1]
    };

    let mut held = ([[0.0; 4]; 4], [[0.0; 4]; 2], [[0.0; 4]; 1]);
    // SAFETY: texels are read where they exist and written by their owner. Rows are the same for
    // the whole warp, so it reaches each shuffle together.
    unsafe {
        for y in top..bottom {
            let mut row = texels::read_four(&pass.source, pass.source_format, x, y, count);
            let Some(y1) = halve_down(&mut held.0, &mut row, y, top, size[1]) else {
                continue;
            };
            let next = texels::shuffle_down(format, row[0], 1);
            let mut row = [
                halve([row[0], row[1], row[2]], (x / 2) as f32, size[0]),
                halve([row[2], row[3], next], (x / 2 + 1) as f32, size[0]),
            ];
            if owns_columns && 2 * y1 < owned_bottom && x / 2 < size1[0] {
                texels::write_two(
                    &pass.outputs[0],
                    format,
                    x / 2,
                    y1,
                    row,
                    x / 2 + 1 < size1[0],
                );
            }

            let Some(y2) = halve_down(&mut held.1, &mut row, y1, top / 2, size1[1]) else {
                continue;
            };
            let next = texels::shuffle_down(format, row[0], 1);
            let mut row = [halve([row[0], row[1], next], (x / 4) as f32, size1[0])];
            if owns_columns && 4 * y2 < owned_bottom {
                emit(pass, 2, [x / 4, y2], row[0]);
            }

            let Some(y3) = halve_down(&mut held.2, &mut row, y2, top / 4, size2[1]) else {
                continue;
            };
            let (second, third) = (
                texels::shuffle_down(format, row[0], 1),
                texels::shuffle_down(format, row[0], 2),
            );
            if owns_columns && lane % 2 == 0 {
                emit(
                    pass,
                    3,
                    [x / 8, y3],
                    halve([row[0], second, third], (x / 8) as f32, size2[0]),
                );
            }
        }
    }
}

/// Folds row `y` of a level into `held`. If that completes a row of the next level, `row` becomes
/// that row and its number is returned. The strip's rows start at `top`.
#[inline(always)]
fn halve_down<const N: usize>(
    held: &mut [Texel<f32>; N],
    row: &mut [Texel<f32>; N],
    y: u32,
    top: u32,
    height: u32,
) -> Option<u32> {
    if height == 1 {
        return Some(0);
    }
    if y == top || (height | y).is_multiple_of(2) {
        *held = *row;
        return None;
    }
    let output = (y - 1) / 2;
    if height.is_multiple_of(2) {
        for i in 0..N {
            row[i] = mean(held[i], row[i]);
        }
        return Some(output);
    }
    let shares = OddShares::new(output as f32, height);
    if y % 2 == 1 {
        for i in 0..N {
            held[i] = texel::lerp(held[i], row[i], shares.second);
        }
        return None;
    }
    // An output's third row is also the next one's first.
    for i in 0..N {
        (row[i], held[i]) = (texel::lerp(held[i], row[i], shares.third), row[i]);
    }
    Some(output)
}
