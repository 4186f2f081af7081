//! A summed-area table in one pass. A block scans the rows of its tile, looks back along the tiles
//! to its left, sums its columns, and looks back along the tiles above.

use crate::filter::format::ANY_FORMAT;
use crate::filter::texel::{ALPHA, each};
use crate::gpu::scan::{self, Link, Total};
use crate::gpu::shared::shared_array;
use crate::gpu::{block, global, texels, thread};
use crate::lanes::closure;
use crate::launch::table::{BAND_ROWS, BANDS, SumJob, TILE_ROWS, TILE_SUMS, texels_per_lane};
use crate::launch::{Batch, WARP_LANES};

/// A lane's sums in one row.
type Quad<T> = [T; 4];

shared_array!(row_sums: [u64; 4 * TILE_ROWS]);
shared_array!(column_sums: [u64; BANDS * TILE_SUMS]);

#[inline(always)]
pub unsafe fn tile<T: Total, const VARIANT: u8>(batch: &Batch<SumJob, ()>) {
    // SAFETY: the whole block is here and stays together. Tickets make sure that the tiles to the
    // left and above have started. Shared sums are written and read between barriers.
    unsafe {
        let (mut job, task) = block::load_task(batch, block::take_ticket(batch));
        if VARIANT != ANY_FORMAT {
            job.format = job.format.fixed::<VARIANT>().verbatim();
        }
        block::prepare_decoding(job.format);
        let (lane, band, element) = (thread::lane_id(), thread::warp_id(), thread::index());
        let (channels, texels) = (
            u32::from(job.format.channels),
            texels_per_lane(job.format.channels),
        );
        let (x, top) = (
            (task.at[0] * WARP_LANES + lane) * texels,
            task.at[1] * TILE_ROWS + band * BAND_ROWS,
        );
        let count = |row: u32| {
            if top + row < job.size[1] {
                texels.min(job.size[0].saturating_sub(x))
            } else {
                0
            }
        };
        let row_sum = |row: u32, c: usize| {
            row_sums()
                .cast::<T>()
                .element((band * BAND_ROWS + row) * channels + c as u32)
        };
        let column_sums = column_sums().cast::<T>();
        let band_sums = column_sums.cast::<Quad<T>>().element(element);

        let mut rows = [[T::ZERO; 4]; BAND_ROWS as usize];
        // Most lanes are far from an edge. Their loads are in flight together, and nothing is clipped.
        let is_whole = VARIANT == 1 && count(BAND_ROWS - 1) == texels;
        let mut words = [0; BAND_ROWS as usize];
        if is_whole {
            let first = job.source.address_of(x, top, 1);
            words = each_row(closure!(|row: u32| global::load_u32(
                first + u64::from(row) * u64::from(job.source.pitch)
            )));
        } else if VARIANT == 1 {
            words = each_row(closure!(|row: u32| load_bytes(
                job.source.address_of(x, top + row, 1),
                count(row)
            )));
        }
        update::<T, VARIANT>(
            &mut rows,
            #[inline(always)]
            |row, _| {
                let quad = match VARIANT {
                    1 => each!(|i| T::from_words([words[row as usize] >> (8 * i) & 0xff, 0])),
                    _ => load(&job, x, top + row, count(row)),
                };
                let (quad, lane_sums) = scan_lane(quad, channels);
                let earlier = each!(|c| {
                    if c as u32 >= channels {
                        return T::ZERO;
                    }
                    let (exclusive, inclusive) = scan::across_warp(lane_sums[c]);
                    if lane == WARP_LANES - 1 {
                        row_sum(row, c).write(inclusive);
                    }
                    exclusive
                });
                add(spread(earlier, channels), quad)
            },
        );
        thread::sync_threads();

        let (left, above) = links::<T>(&job, task.at);
        let own_row = row_sums().cast::<T>().element(element);
        let carry = left.look_back(if element < left.length {
            own_row.read()
        } else {
            T::ZERO
        });
        if element < left.length {
            own_row.write(carry);
        }
        thread::sync_threads();

        let mut running = [T::ZERO; 4];
        update::<T, VARIANT>(
            &mut rows,
            #[inline(always)]
            |row, quad| {
                let carry = each!(|c| if (c as u32) < channels {
                    row_sum(row, c).read()
                } else {
                    T::ZERO
                });
                running = add(running, add(spread(carry, channels), quad));
                running
            },
        );
        band_sums.write(running);
        thread::sync_threads();

        let mut band_starts = [T::ZERO; BANDS as usize + 1];
        if element < TILE_SUMS {
            for band in 0..BANDS as usize {
                band_starts[band + 1] = band_starts[band]
                    + column_sums
                        .element(band as u32 * TILE_SUMS + element)
                        .read();
            }
        }
        let carry = above.look_back(band_starts[BANDS as usize]);
        if element < TILE_SUMS {
            for band in 0..BANDS {
                column_sums
                    .element(band * TILE_SUMS + element)
                    .write(carry + band_starts[band as usize]);
            }
        }
        thread::sync_threads();

        let start = band_sums.read();
        if is_whole {
            let first = job.output.address_of(x, top, size_of::<T>() as u32);
            each_row(closure!(|row: u32| {
                let address = first + u64::from(row) * u64::from(job.output.pitch);
                store(address, add(start, rows[row as usize]), 4)
            }));
            return;
        }
        update::<T, VARIANT>(
            &mut rows,
            #[inline(always)]
            |row, quad| {
                let address = job
                    .output
                    .address_of(x, top + row, channels * size_of::<T>() as u32);
                store(address, add(start, quad), count(row) * channels);
                quad
            },
        );
    }
}

/// Replaces each row by `body(row, quad)`. Registers cannot be indexed, so the long bodies of the
/// general variant run in a loop that rotates the rows past them.
#[inline(always)]
fn update<T: Total, const VARIANT: u8>(
    rows: &mut [Quad<T>; BAND_ROWS as usize],
    mut body: impl FnMut(u32, Quad<T>) -> Quad<T>,
) {
    if VARIANT == ANY_FORMAT {
        for row in 0..BAND_ROWS {
            let [a, b, c, d, e, f, g, h] = *rows;
            *rows = [b, c, d, e, f, g, h, body(row, a)];
        }
    } else {
        *rows = each_row(closure!(|row: u32| body(row, rows[row as usize])));
    }
}

/// Unrolled, so that the row is a constant.
#[inline(always)]
fn each_row<T>(mut body: impl FnMut(u32) -> T) -> [T; BAND_ROWS as usize] {
    [
        body(0),
        body(1),
        body(2),
        body(3),
        body(4),
        body(5),
        body(6),
        body(7),
    ]
}

#[inline(always)]
fn add<T: Total>(a: Quad<T>, b: Quad<T>) -> Quad<T> {
    each!(|i| a[i] + b[i])
}

/// The running sums of a lane's texels, and the last of them for each channel.
#[inline(always)]
fn scan_lane<T: Total>([a, b, c, d]: Quad<T>, channels: u32) -> (Quad<T>, Quad<T>) {
    match channels {
        1 => ([a, a + b, a + b + c, a + b + c + d], [a + b + c + d; 4]),
        2 => ([a, b, a + c, b + d], [a + c, b + d, a, b]),
        _ => ([a, b, c, d], [a, b, c, d]),
    }
}

/// A value for each channel, repeated for each of a lane's texels.
#[inline(always)]
fn spread<T: Total>([a, b, c, d]: Quad<T>, channels: u32) -> Quad<T> {
    match channels {
        1 => [a; 4],
        2 => [a, b, a, b],
        _ => [a, b, c, d],
    }
}

/// The tile's place in its row of tiles, and in its column.
#[inline(always)]
fn links<T: Total>(job: &SumJob, at: [u32; 2]) -> (Link, Link) {
    let channels = job.format.channels;
    let tiles = SumJob::tiles(job.size, channels);
    let (tile, bytes) = (u64::from(at[1] * tiles[0] + at[0]), size_of::<T>() as u32);
    let tile_bytes = u64::from(SumJob::published_sums(channels) * bytes);
    let link = |axis: usize, step: u32, length: u32, offset: u32| Link {
        flag: job.flags + 8 * tile + 4 * axis as u64,
        sums: job.published + tile * tile_bytes + u64::from(offset * bytes),
        length,
        flag_step: 8 * u64::from(step),
        sums_step: tile_bytes * u64::from(step),
        is_first: at[axis] == 0,
        is_last: at[axis] + 1 == tiles[axis],
    };
    (
        link(0, 1, TILE_ROWS * u32::from(channels), 2 * TILE_SUMS),
        link(1, tiles[0], TILE_SUMS, 0),
    )
}

/// The first `count` bytes of the aligned word at `address`, and zeros after them.
#[inline(always)]
unsafe fn load_bytes(address: u64, count: u32) -> u32 {
    // SAFETY: the caller vouches for those bytes.
    unsafe {
        match count {
            4 => global::load_u32(address),
            _ => (0..count).fold(0, |word, i| {
                word | global::load_u8(address + u64::from(i)) << (8 * i)
            }),
        }
    }
}

/// The `count` texels from (`x`, `y`) on, and zeros after them.
#[inline(always)]
unsafe fn load<T: Total>(job: &SumJob, x: u32, y: u32, count: u32) -> Quad<T> {
    let bytes = job.format.texel_bytes();
    let address = job.source.address_of(x, y, bytes);
    // SAFETY: the texels exist.
    unsafe {
        let mut quad = [0.0; 4];
        for i in (0..count).rev() {
            let texel = job
                .format
                .decode::<f32>(texels::load(address + u64::from(i * bytes), bytes));
            quad = match job.format.channels {
                1 => [texel[0], quad[0], quad[1], quad[2]],
                2 => [texel[0], texel[ALPHA], quad[0], quad[1]],
                _ => texel,
            };
        }
        each!(|i| T::of(if job.finite_only && !quad[i].is_finite() {
            0.0
        } else {
            quad[i]
        }))
    }
}

/// Stores the first `count` sums. Four start at a multiple of their size.
#[inline(always)]
unsafe fn store<T: Total>(address: u64, quad: Quad<T>, count: u32) {
    let quad = each!(|i| quad[i].canonical());
    let [a, b, c, d] = each!(|i| quad[i].words());
    // SAFETY: the sums are within the table, and are this thread's.
    unsafe {
        if count == 4 && T::WORDS == 1 {
            global::store_u32x4(address, [a[0], b[0], c[0], d[0]]);
        } else if count == 4 {
            global::store_u32x4(address, [a[0], a[1], b[0], b[1]]);
            global::store_u32x4(address + 16, [c[0], c[1], d[0], d[1]]);
        } else {
            each!(|i| if i < 3 && (i as u32) < count {
                scan::store(address + (i * size_of::<T>()) as u64, quad[i]);
            });
        }
    }
}
