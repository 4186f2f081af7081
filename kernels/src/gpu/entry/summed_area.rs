//! A summed-area table in one pass. A block scans the rows of its tile, looks back along the tiles
//! to its left, sums its columns, and looks back along the tiles above.

use core::marker::PhantomData;

use crate::filter::addends::{Addends, LEAST_PEAK};
use crate::filter::format::FormatClass;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{ALPHA, each};
use crate::gpu::scan::{self, Link, Total};
use crate::gpu::shared::{Shared, shared_array};
use crate::gpu::{atomic, block, global, texels, thread, warp};
use crate::lanes::closure;
use crate::launch::summed_area::{BAND_ROWS, BANDS, SumJob, TILE_ROWS, TILE_SUMS, texels_per_lane};
use crate::launch::{Batch, WARP_LANES};

/// A lane's sums in one row.
type Quad<T> = [T; 4];

/// A lane's sums in each row of its warp's band.
type Band<T> = [Quad<T>; BAND_ROWS as usize];

shared_array!(row_sums: [u64; 4 * TILE_ROWS]);
shared_array!(column_sums: [u64; BANDS * TILE_SUMS]);

#[inline(always)]
pub unsafe fn sum<T: Total, P: FormatPolicy>(batch: &Batch<SumJob, ()>) {
    // SAFETY: the whole block takes each step, in order and with a barrier between them.
    unsafe {
        let tile = Tile::<T, P>::take(batch);
        if Tile::<T, P>::TAKES_FLOATS && tile.job.addends.needs_peak() && peak(&tile.job) == 0.0 {
            return;
        }
        let mut rows = tile.scan_rows();
        thread::sync_threads();
        let (left, above) = links::<T>(&tile.job, tile.at);
        tile.look_left(&left);
        thread::sync_threads();
        tile.scan_columns(&mut rows);
        thread::sync_threads();
        tile.look_up(&above);
        thread::sync_threads();
        tile.store(rows);
    }
}

/// A block's tile, as one thread sees it.
///
/// # Safety
/// The whole block calls each step, after the one before it and a barrier.
struct Tile<T, P> {
    job: SumJob,
    at: [u32; 2],
    /// This lane's first texel.
    x: u32,
    top: u32,
    policies: PhantomData<(T, P)>,
}

impl<T: Total, P: FormatPolicy> Tile<T, P> {
    /// A lane's four texels are one word.
    const IS_R8: bool = matches!(P::CLASS, FormatClass::R8);

    const TAKES_FLOATS: bool = (P::IS_ANY || P::IS_WIDE) && T::WORDS == 2;

    /// Tiles are taken by ticket, so those to the left and above have started.
    #[inline(always)]
    unsafe fn take(batch: &Batch<SumJob, ()>) -> Self {
        // SAFETY: the whole block is here, and the host vouches for the batch.
        let (mut job, task) = unsafe { block::load_task(batch, block::take_ticket(batch)) };
        job.format = job.format.fixed::<P>();
        if Self::IS_R8 {
            job.format = job.format.verbatim();
        }
        // SAFETY: the whole block has this format.
        unsafe { block::prepare_codes(job.format) };
        Self {
            job,
            at: task.at,
            x: (task.at[0] * WARP_LANES + thread::lane_id()) * texels_per_lane(job.format.channels),
            top: task.at[1] * TILE_ROWS + thread::warp_id() * BAND_ROWS,
            policies: PhantomData,
        }
    }

    #[inline(always)]
    fn channels(&self) -> u32 {
        self.job.format.channels.into()
    }

    /// How many of this lane's texels in a row of its band exist.
    #[inline(always)]
    fn count(&self, row: u32) -> u32 {
        let [width, height] = self.job.size;
        if self.top + row < height {
            texels_per_lane(self.job.format.channels).min(width.saturating_sub(self.x))
        } else {
            0
        }
    }

    /// Most lanes are far from an edge. Their accesses are in flight together, and nothing is clipped.
    #[inline(always)]
    fn is_whole(&self) -> bool {
        Self::IS_R8 && self.count(BAND_ROWS - 1) == 4
    }

    #[inline(always)]
    fn row_sum(&self, row: u32, channel: usize) -> Shared<T> {
        let row = thread::warp_id() * BAND_ROWS + row;
        row_sums()
            .cast::<T>()
            .element(row * self.channels() + channel as u32)
    }

    /// This lane's place among the sums of the bands' columns.
    #[inline(always)]
    fn band_sums(&self) -> Shared<Quad<T>> {
        column_sums().cast::<Quad<T>>().element(thread::index())
    }

    /// For 8-bit grey, this lane's word of each row.
    #[inline(always)]
    unsafe fn load_words(&self) -> [u32; BAND_ROWS as usize] {
        let source = &self.job.source;
        if self.is_whole() {
            let first = source.address_of(self.x, self.top, 1);
            // SAFETY: all of these texels exist.
            each_row(closure!(|row: u32| unsafe {
                global::load_u32(first + u64::from(row) * u64::from(source.pitch))
            }))
        } else if Self::IS_R8 {
            // SAFETY: only texels that exist are counted.
            each_row(closure!(|row: u32| unsafe {
                load_bytes(
                    source.address_of(self.x, self.top + row, 1),
                    self.count(row),
                )
            }))
        } else {
            [0; BAND_ROWS as usize]
        }
    }

    /// Gives the running sums along each row of the tile, and leaves each row's total in `row_sums`.
    #[inline(always)]
    unsafe fn scan_rows(&self) -> Band<T> {
        let mut rows = [[T::ZERO; 4]; BAND_ROWS as usize];
        // SAFETY: the host vouches for the source.
        let words = unsafe { self.load_words() };
        update::<T>(
            &mut rows,
            P::IS_ANY || P::IS_WIDE,
            #[inline(always)]
            |row, _| {
                let quad = if Self::IS_R8 {
                    each!(|i| T::from_words([words[row as usize] >> (8 * i) & 0xff, 0]))
                } else {
                    // SAFETY: only texels that exist are counted.
                    unsafe { load::<T, P>(&self.job, self.x, self.top + row, self.count(row)) }
                };
                // SAFETY: the whole warp is at this row.
                unsafe { self.scan_row(row, quad) }
            },
        );
        rows
    }

    #[inline(always)]
    unsafe fn scan_row(&self, row: u32, quad: Quad<T>) -> Quad<T> {
        let (quad, lane_sums) = scan_lane(quad, self.channels());
        let earlier = each!(|c| {
            if c as u32 >= self.channels() {
                return T::ZERO;
            }
            // SAFETY: the whole warp has these channels, and its last lane alone writes the total.
            unsafe {
                let (exclusive, inclusive) = scan::across_warp(lane_sums[c]);
                if thread::lane_id() == WARP_LANES - 1 {
                    self.row_sum(row, c).write(inclusive);
                }
                exclusive
            }
        });
        add(spread(earlier, self.channels()), quad)
    }

    /// Replaces each of `row_sums` by the sum of that row in the tiles to the left.
    #[inline(always)]
    unsafe fn look_left(&self, left: &Link) {
        let own = row_sums().cast::<T>().element(thread::index());
        let has_row = thread::index() < left.length;
        // SAFETY: each sum was written before a barrier, and has one thread.
        unsafe {
            let carry = left.look_back(if has_row { own.read() } else { T::ZERO });
            if has_row {
                own.write(carry);
            }
        }
    }

    /// Adds what lies to the left, sums down the band, and leaves its last row in `column_sums`.
    #[inline(always)]
    unsafe fn scan_columns(&self, rows: &mut Band<T>) {
        let mut running = [T::ZERO; 4];
        update::<T>(
            rows,
            P::IS_ANY,
            #[inline(always)]
            |row, quad| {
                let carry = each!(|c| if (c as u32) < self.channels() {
                    // SAFETY: it was written before a barrier.
                    unsafe { self.row_sum(row, c).read() }
                } else {
                    T::ZERO
                });
                running = add(running, add(spread(carry, self.channels()), quad));
                running
            },
        );
        // SAFETY: the place is this thread's.
        unsafe { self.band_sums().write(running) };
    }

    /// Replaces each of `column_sums` by the sum of that column in the bands and tiles above.
    #[inline(always)]
    unsafe fn look_up(&self, above: &Link) {
        let column = thread::index();
        let of_band =
            closure!(|band: u32| column_sums().cast::<T>().element(band * TILE_SUMS + column));
        let mut starts = [T::ZERO; BANDS as usize + 1];
        // SAFETY: each column was written before a barrier, and has one thread.
        unsafe {
            if column < TILE_SUMS {
                for band in 0..BANDS as usize {
                    starts[band + 1] = starts[band] + of_band(band as u32).read();
                }
            }
            let carry = above.look_back(starts[BANDS as usize]);
            if column < TILE_SUMS {
                for band in 0..BANDS {
                    of_band(band).write(carry + starts[band as usize]);
                }
            }
        }
    }

    /// Adds what lies above, and stores this lane's part of the table.
    #[inline(always)]
    unsafe fn store(&self, mut rows: Band<T>) {
        let (output, bytes) = (&self.job.output, self.channels() * size_of::<T>() as u32);
        // SAFETY: it was written before a barrier.
        let start = unsafe { self.band_sums().read() };
        // SAFETY: the whole warp is here.
        if Self::IS_R8 && unsafe { warp::ballot(!self.is_whole()) } == 0 {
            let first = output.address_of(self.x, self.top, bytes);
            each_row(closure!(|row: u32| {
                let address = first + u64::from(row) * u64::from(output.pitch);
                let sums = add(start, rows[row as usize]);
                // SAFETY: all of these sums exist, are words, and are this thread's.
                unsafe { global::store_u32x4(address, each!(|i| sums[i].words()[0])) }
            }));
            return;
        }
        // A lane's sums would fill parts of sectors. They go by way of its band's, which are done with.
        let (line, lane) = (
            column_sums()
                .cast::<T>()
                .element(thread::warp_id() * TILE_SUMS),
            thread::lane_id(),
        );
        let per_lane = texels_per_lane(self.job.format.channels);
        let (left, own) = (
            self.x - lane * per_lane,
            line.element(lane * per_lane * self.channels()),
        );
        let length = (WARP_LANES * per_lane).min(self.job.size[0] - left) * self.channels();
        update::<T>(
            &mut rows,
            P::IS_ANY,
            closure!(|row, quad| {
                let (sums, y) = (add(start, quad), self.top + row);
                if y >= self.job.size[1] {
                    return quad;
                }
                // SAFETY: the whole warp has this row, and meets between the writes and the reads of its line.
                // Each sum that exists has one lane.
                unsafe {
                    warp::sync();
                    each!(|i| if i < 3 || self.channels() != 3 {
                        own.element(i as u32).write(sums[i].canonical());
                    });
                    warp::sync();
                    each!(|i| {
                        let index = lane + i as u32 * WARP_LANES;
                        if index < length {
                            let address = output.address_of(left, y, bytes)
                                + u64::from(index * size_of::<T>() as u32);
                            scan::store(address, line.element(index).read());
                        }
                    });
                }
                quad
            }),
        );
    }
}

/// Replaces each row by `body(row, quad)`. Registers cannot be indexed, so a body that
/// `is_long` runs in a loop that rotates the rows past it.
#[inline(always)]
fn update<T: Total>(
    rows: &mut Band<T>,
    is_long: bool,
    mut body: impl FnMut(u32, Quad<T>) -> Quad<T>,
) {
    if is_long {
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
unsafe fn load<T: Total, P: FormatPolicy>(job: &SumJob, x: u32, y: u32, count: u32) -> Quad<T> {
    let bytes = job.format.texel_bytes();
    let address = job.source.address_of(x, y, bytes);
    // SAFETY: the texels exist.
    unsafe {
        let mut quad = [0.0; 4];
        for i in (0..count.min(texels_per_lane(job.format.channels))).rev() {
            let texel = job
                .format
                .decode::<f32>(texels::load(address + u64::from(i * bytes), bytes));
            quad = match job.format.channels {
                1 => [texel[0], quad[0], quad[1], quad[2]],
                2 => [texel[0], texel[ALPHA], quad[0], quad[1]],
                _ => texel,
            };
        }
        if Tile::<T, P>::TAKES_FLOATS {
            let peak = peak(job);
            quad = each!(|i| job.addends.of(quad[i], peak));
            let greatest = (quad[0].abs().max(quad[1].abs())).max(quad[2].abs().max(quad[3].abs()));
            if greatest >= LEAST_PEAK && job.peak != 0 && job.addends == Addends::Finite {
                // The bits of positive floats are in their order.
                atomic::raise(job.peak, greatest.to_bits());
            }
        }
        each!(|i| T::of(quad[i]))
    }
}

/// What an earlier launch has found, if the job's addends depend on it.
#[inline(always)]
unsafe fn peak(job: &SumJob) -> f32 {
    match job.addends.needs_peak() {
        // SAFETY: the host gives such a job the address of a peak, which this launch does not write.
        true => f32::from_bits(unsafe { global::load_u32(job.peak) }),
        false => 0.0,
    }
}
