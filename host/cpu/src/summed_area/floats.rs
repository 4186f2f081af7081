//! Tables of `f64`, added up in the order of the CUDA kernel so that they round alike: along the rows of a
//! tile, down a band, down the bands, and down the tiles. Each stage takes one band of one tile.

use texwarp_core::Result;
use texwarp_core::requests::SumRequest;
use texwarp_kernels::filter::addends::{Addends, LEAST_PEAK};
use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};
use texwarp_kernels::launch::WARP_LANES;
use texwarp_kernels::launch::summed_area::{BAND_ROWS, TILE_ROWS, TILE_SUMS, texels_per_lane};

use super::tile;
use crate::formats::by_format;
use crate::lines::{Aligned, Lines, Pace, load, store};
use crate::simd::{Doubles, Staged, Vector, prefetch_lines, stage};

const ROWS: usize = BAND_ROWS as usize;

/// The numbers from one row to the next, where a stage leaves them.
const PITCH: usize = TILE_SUMS as usize;

/// One band of one tile.
#[derive(Clone, Copy)]
struct Part {
    top: u32,
    rows: usize,
    /// The first number of each row, and how many there are.
    first: usize,
    count: usize,
}

#[inline(always)]
pub fn fill<V: Vector>(job: &SumRequest) -> Result<()> {
    let (format, addends) = (job.format(), job.addends);
    let place_of_peak = (job.peak.as_ref()).map(|row| row.surface.address as *mut f32);
    // SAFETY: the row has been zeroed, and only an earlier step's table of finite values has written it since.
    let peak = place_of_peak.map_or(0.0, |place| unsafe { place.read() });
    if addends.needs_peak() && peak == 0.0 {
        return Ok(());
    }
    let ([width, height], channels) = (job.source.shape.size, job.source.shape.channels);
    let length = width as usize * channels;
    let tile_length = (WARP_LANES * texels_per_lane(format.channels)) as usize * channels;
    let is_as_stored = format.component == Component::F32 && addends == Addends::Stored;
    // For each number of a row, the sum of this tile's bands so far, and that of the tiles above.
    let above = Aligned::zeroed(2 * length.next_multiple_of(PITCH) * size_of::<f64>())?;
    let (mut values, mut sums) = ([0f32; ROWS * PITCH], Staged::<{ 2 * ROWS * PITCH }>::new());
    let (values, sums) = (values.as_mut_ptr(), sums.at_mut::<f64>(0));
    let (mut greatest, mut pace) = (0, Pace::default());
    for top in (0..height).step_by(ROWS) {
        let (rows, mut carries) = (
            ROWS.min((height - top) as usize),
            [V::Doubles::zero(); ROWS],
        );
        pace.count(rows * length);
        for first in (0..length).step_by(tile_length) {
            let count = tile_length.min(length - first);
            let part = Part {
                top,
                rows,
                first,
                count,
            };
            let next = match first + count < length {
                true => [first + count, top as usize],
                false => [0, top as usize + ROWS],
            };
            // SAFETY: the part is within the source and the table, which one thread makes.
            unsafe {
                let values = if is_as_stored && count == tile_length {
                    let source = job.source.surface;
                    (
                        source.address_of(first as u32, top, 4) as *const f32,
                        source.pitch as usize,
                    )
                } else {
                    greatest = greatest.max(decode::<V>(job, part, peak, values));
                    (values.cast_const(), PITCH * size_of::<f32>())
                };
                let scan = match channels {
                    1 => scan::<V, 1>,
                    2 => scan::<V, 2>,
                    3 => scan::<V, 3>,
                    _ => scan::<V, 4>,
                };
                scan(job, part, next, values, &mut carries, sums);
                let above = above.start::<f64>().add(2 * first);
                match rows {
                    ROWS => stage!(
                        V,
                        add_down::<V::Doubles>(job, Part { rows: ROWS, ..part }, sums, above)
                    ),
                    _ => stage!(V, add_down::<V::Doubles>(job, part, sums, above)),
                }
            }
        }
    }
    let greatest = f32::from_bits(greatest as u32);
    if let Some(place) =
        place_of_peak.filter(|_| addends == Addends::Finite && greatest >= LEAST_PEAK)
    {
        // SAFETY: no other request of this step has the row.
        unsafe { place.write(greatest) };
    }
    Ok(())
}

/// Writes what a part adds up, and gives the bits of the greatest magnitude.
///
/// # Safety
/// The part is within the source, and `values` has room for a band of a tile.
#[inline(always)]
unsafe fn decode<V: Vector>(job: &SumRequest, part: Part, peak: f32, values: *mut f32) -> i32 {
    let (format, source, addends) = (
        Lines::of(job.format()).format,
        job.source.surface,
        job.addends,
    );
    by_format!(V, [grey_f32, any_grey, any], |format| {
        let (channels, unrounded) = (usize::from(format.channels), format.unrounded());
        let (left, width) = (
            (part.first / channels) as u32,
            (part.count / channels) as u32,
        );
        let mut greatest = V::Int::splat(0);
        for row in 0..part.rows {
            for x in V::steps(0..width) {
                // SAFETY: the texels are within the source's row, and a tile is whole vectors of them.
                unsafe {
                    let texels = V::read(
                        &source,
                        format,
                        [left + x, part.top + row as u32],
                        width - x,
                    );
                    let counted = format.trim(each!(|c| addends.of(texels[c], peak)));
                    // The bits of positive floats are in their order.
                    let [a, b, c, d] = each!(|c| counted[c].abs().to_bits());
                    greatest = greatest.max(a.max(b)).max(c.max(d));
                    let start = values.add(row * PITCH + x as usize * channels).cast();
                    V::store_texels(
                        start,
                        unrounded.texel_bytes(),
                        V::WIDTH,
                        unrounded.encode(counted),
                    );
                }
            }
        }
        greatest.largest()
    })
}

/// Scans each row of a part. That needs no memory, so the part from the `next` number and row on arrives meanwhile.
///
/// # Safety
/// `values` has whole rows of a tile, which lie `pitch` bytes apart. `sums` has room for them.
#[inline(always)]
unsafe fn scan<V: Vector, const CHANNELS: usize>(
    job: &SumRequest,
    part: Part,
    [left, top]: [usize; 2],
    (values, pitch): (*const f32, usize),
    carries: &mut [V::Doubles; ROWS],
    sums: *mut f64,
) {
    let (source, output) = (job.source.surface, job.output.surface);
    let bytes = job.source.shape.number.bytes() as u32;
    stage!(
        V,
        for (row, carry) in carries[..part.rows].iter_mut().enumerate() {
            let numbers = WARP_LANES as usize * texels_per_lane(CHANNELS as u8) as usize * CHANNELS;
            let [x, y] = [left as u32, (top + row) as u32];
            prefetch_lines(
                source.address_of(x, y, bytes) as *const u8,
                numbers * size_of::<f32>(),
            );
            prefetch_lines(
                output.address_of(x, y, 8) as *const u8,
                numbers * size_of::<f64>(),
            );
            // SAFETY: the row is one of the part's.
            unsafe {
                tile::scan::<_, CHANNELS>(
                    values.byte_add(row * pitch),
                    part.count,
                    carry,
                    sums.add(row * PITCH),
                )
            };
        }
    )
}

/// Adds the sums along a part's rows down its columns, and writes the table.
///
/// # Safety
/// The part is this thread's to write. `sums` has its rows, and `above` two vectors for each of a row's.
#[inline(always)]
unsafe fn add_down<D: Doubles>(job: &SumRequest, part: Part, sums: *const f64, above: *mut f64) {
    let output = job.output.surface;
    let start = output.address_of(part.first as u32, part.top, 8) as *mut f64;
    let ends_tile = (part.top + BAND_ROWS).is_multiple_of(TILE_ROWS);
    // SAFETY: the vectors are within the caller's rows, and only `count` lanes go to the table.
    let step = closure!(|place: usize, count: usize| unsafe {
        let (of_bands, of_tiles) = (above.add(2 * place), above.add(2 * place + D::WIDTH));
        let (bands, tiles): (D, D) = (load(of_bands), load(of_tiles));
        let above = tiles + bands;
        let write = closure!(|has_nan: bool| {
            let mut in_band = D::zero();
            for row in 0..part.rows {
                in_band = in_band + load(sums.add(row * PITCH + place));
                let total = if has_nan {
                    (above + in_band).canonical()
                } else {
                    above + in_band
                };
                let entry = start.byte_add(row * output.pitch as usize).add(place);
                match count < D::WIDTH {
                    true => total.store_first(entry, count),
                    false => store(entry, total),
                }
            }
            in_band
        });
        // A NaN goes on down its column, so the last row shows whether there is any.
        let in_band = write(false);
        if (above + in_band).has_nan() {
            write(true);
        }
        if ends_tile {
            store(of_tiles, tiles + (bands + in_band));
            store(of_bands, D::zero());
        } else {
            store(of_bands, bands + in_band);
        }
    });
    for vector in 0..part.count / D::WIDTH {
        step(vector * D::WIDTH, D::WIDTH);
    }
    if !part.count.is_multiple_of(D::WIDTH) {
        step(part.count / D::WIDTH * D::WIDTH, part.count % D::WIDTH);
    }
}
