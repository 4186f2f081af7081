//! Bilinear warps of 8-bit texels, in three passes over a few rows: place, fetch and blend.
//!
//! In one pass, a pixel is a chain of some 200 cycles, and few of those overlap. Apart, each pass
//! runs at the processor's full width, and the fetches need none of its vector units.

use std::mem::MaybeUninit;

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::state::SamplerState;
use texwarp_kernels::filter::texel::{self, Texel};
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::{Int, Mask, closure};

use super::simd::Vector;

const BAND_ROWS: u32 = 8;

/// A value for each pixel in a row of a tile.
#[repr(C, align(64))]
struct Row<T>([MaybeUninit<T>; TILE_SIDE as usize]);

impl<T> Row<T> {
    #[inline(always)]
    fn at<U>(&mut self, x: u32) -> *mut U {
        self.0[x as usize..].as_mut_ptr().cast()
    }
}

/// What one pass leaves for the next.
struct Work {
    /// Of the upper left texel, in bytes.
    offsets: Row<u32>,
    fractions: [Row<f32>; 2],
    /// Two neighbours from the upper row, and from the lower. Grey has all four in the first.
    pairs: [Row<u64>; 2],
}

/// A tile of a warp whose format has a variant of its own.
pub struct Tile<'a> {
    pub state: &'a SamplerState,
    pub source: &'a Level,
    pub transform: &'a TileTransform,
    pub output: &'a Surface,
    pub start: [u32; 2],
    pub extent: [u32; 2],
}

impl Tile<'_> {
    /// Draws the rows that lie wholly within the source or wholly in its border, and gives a bit
    /// for each. `before_row` is called for every row.
    ///
    /// # Safety
    /// The source is readable, and the tile is this thread's to write.
    #[inline(always)]
    pub unsafe fn draw_easy_rows<V: Vector>(&self, mut before_row: impl FnMut(u32)) -> u32 {
        let (format, [width, height], [left, top]) = (self.state.format, self.extent, self.start);
        // SAFETY: all of it may be uninitialised.
        let mut band: [Work; BAND_ROWS as usize] =
            unsafe { std::mem::transmute(MaybeUninit::<[Work; BAND_ROWS as usize]>::uninit()) };
        let (mut inside, mut outside) = (0, 0);
        for first in (0..height).step_by(BAND_ROWS as usize) {
            let rows = first..height.min(first + BAND_ROWS);
            for (y, work) in rows.clone().zip(&mut band) {
                let [is_inside, is_outside] = self.place::<V>(y, work);
                inside |= u32::from(is_inside) << y;
                outside |= u32::from(is_outside) << y;
            }
            for (y, work) in rows.clone().zip(&mut band) {
                before_row(y);
                if inside >> y & 1 != 0 {
                    // SAFETY: the row has been placed within the source.
                    unsafe { self.fetch(work) };
                }
            }
            for (y, work) in rows
                .zip(&mut band)
                .filter(|(y, _)| (inside | outside) >> y & 1 != 0)
            {
                for x in (0..width).step_by(V::WIDTH as usize) {
                    // SAFETY: a row inside has been fetched, and the caller vouches for the output.
                    unsafe {
                        let value = match inside >> y & 1 {
                            0 => format.trim(texel::splat(self.state.border)),
                            _ => blend::<V>(format, work, x),
                        };
                        V::write(self.output, format, [left + x, top + y], width - x, value);
                    }
                }
            }
        }
        inside | outside
    }

    /// Says whether all the row's taps are within the source, and whether all are its border.
    #[inline(always)]
    fn place<V: Vector>(&self, y: u32, work: &mut Work) -> [bool; 2] {
        let (Level { surface, size, .. }, int) = (self.source, V::Int::splat);
        let (pitch, bytes) = (surface.pitch as i32, self.state.format.texel_bytes() as i32);
        let (mut inside, mut outside) = (V::Mask::splat(true), V::Mask::splat(true));
        for x in (0..TILE_SIDE).step_by(V::WIDTH as usize) {
            let columns = (V::iota() + x as f32).min(V::splat((self.extent[0] - 1) as f32));
            let (lookup, _) = self.transform.pixel(false, columns, V::splat(y as f32));
            let [u, v] = lookup.at.on_base(0.5);
            let offsets = v.whole * int(pitch) + u.whole * int(bytes);
            let is_readable = offsets.lt(int(surface.gather_limit.saturating_sub(pitch)));
            inside = inside
                & lookup.valid
                & u.whole.below(size[0] - 1)
                & v.whole.below(size[1] - 1)
                & is_readable;
            let is_beyond = closure!(|axis: usize, index: V::Int| {
                !(index + int(1)).below(size[axis] + 1)
                    & V::Mask::splat(self.state.wrap[axis] == Wrap::Border)
            });
            outside = outside & (!lookup.valid | is_beyond(0, u.whole) | is_beyond(1, v.whole));
            // SAFETY: a row holds whole vectors, which are their lanes in order.
            unsafe {
                work.offsets.at::<V::Int>(x).write(offsets);
                work.fractions[0].at::<V>(x).write(u.fraction);
                work.fractions[1].at::<V>(x).write(v.fraction);
            }
        }
        [inside.all(), outside.all()]
    }

    /// # Safety
    /// [`Tile::place`] found the row within the source.
    #[inline(always)]
    unsafe fn fetch(&self, work: &mut Work) {
        let Surface { address, pitch, .. } = self.source.surface;
        let (upper, lower) = (
            address as *const u8,
            (address + u64::from(pitch)) as *const u8,
        );
        for x in 0..TILE_SIDE {
            // SAFETY: the gather limit allows eight bytes at each offset. The read is volatile, or
            // the compiler would make this loop a gather again.
            unsafe {
                let offset = work.offsets.at::<u32>(x).read_volatile() as usize;
                if self.state.format.channels == 1 {
                    let pairs =
                        [upper, lower].map(|row| row.add(offset).cast::<u16>().read_unaligned());
                    work.pairs[0].at::<[u16; 2]>(0).add(x as usize).write(pairs);
                } else {
                    work.pairs[0]
                        .at::<u64>(x)
                        .write(upper.add(offset).cast::<u64>().read_unaligned());
                    work.pairs[1]
                        .at::<u64>(x)
                        .write(lower.add(offset).cast::<u64>().read_unaligned());
                }
            }
        }
    }
}

/// # Safety
/// The row has been fetched.
#[inline(always)]
unsafe fn blend<V: Vector>(format: Format, work: &mut Work, x: u32) -> Texel<V> {
    let zero = V::Int::splat(0);
    // SAFETY: the same contract.
    unsafe {
        let [across, down] = [
            work.fractions[0].at::<V>(x).read(),
            work.fractions[1].at::<V>(x).read(),
        ];
        let mut along_row = closure!(|row: usize| {
            let [first, second] = if format.channels == 1 {
                let all = work.pairs[0]
                    .at::<u32>(0)
                    .add(x as usize)
                    .cast::<V::Int>()
                    .read()
                    >> (16 * row as u32);
                [all, all >> 8]
            } else {
                let [low, high, ..] = V::load_texels(work.pairs[row].at(x), 8, V::WIDTH);
                [
                    low,
                    if format.channels == 3 {
                        low >> 24 | high << 8
                    } else {
                        high
                    },
                ]
            };
            texel::lerp(
                format.decode([first, zero, zero, zero]),
                format.decode([second, zero, zero, zero]),
                across,
            )
        });
        texel::lerp(along_row(0), along_row(1), down)
    }
}
