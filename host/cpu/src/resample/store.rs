//! Results that have a row in each lane, encoded and written to their rows.

use texwarp_core::requests::Plane;
use texwarp_kernels::filter::convert::{Export, split};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::texel::{ALPHA, each};
use texwarp_kernels::lanes::closure;

use super::memory::{Grid, write};
use super::transpose::transpose;
use crate::formats::{by_format, plain};
use crate::simd::{Vector, WIDEST, prefetch, stage};
use crate::transfer;

/// The most numbers that a square of words holds. So many results may be read, however few there are.
pub const SQUARE_NUMBERS: usize = 4 * WIDEST;

/// How far along each row the output is asked for.
const AHEAD_BYTES: usize = 192;

/// A rectangle of up to a vector's width of rows. Each texel has a vector for each channel.
#[derive(Clone, Copy)]
pub struct Results<V> {
    pub vectors: *mut V,
    pub may_have_nan: bool,
    pub corner: [usize; 2],
    pub size: [usize; 2],
}

impl<V: Vector> Results<V> {
    /// Turns the results into the numbers to store, before they are rounded.
    ///
    /// # Safety
    /// They have been written.
    #[inline(always)]
    pub unsafe fn make_codes(self, mut format: Format) {
        let mut count = self.size[0];
        if format == format.verbatim() {
            return;
        } else if format.channels == 3 {
            (format.channels, count) = (1, 3 * count);
        }
        by_format!(
            V,
            [srgb_grey8, any_rgba8, any],
            |format| for i in 0..count {
                let channels = usize::from(format.channels);
                let slot = closure!(|slot: usize| self
                    .vectors
                    .wrapping_add(i * channels + slot.min(channels - 1)));
                // SAFETY: each slot is a channel of one of the results.
                unsafe {
                    let codes = format.codes(each!(|c| slot(c).read()));
                    each!(|c| match format.component {
                        _ if !format.has(c) => {}
                        // Division by a faint alpha can leave the range of `i32`.
                        Component::U16 if c != ALPHA => slot(c).write(codes[c].limit(0.0, 65535.0)),
                        _ => slot(c).write(codes[c]),
                    });
                }
            }
        )
    }

    /// Rounds the numbers and writes them. An exporting output takes them by way of `spare`.
    ///
    /// # Safety
    /// The results have been written, and the rectangle of the output is this thread's. `spare` has as many
    /// bytes as the results.
    #[inline(always)]
    pub unsafe fn store(self, format: Format, output: &Plane, spare: *mut u8) {
        use Component::{F16, F32, U8, U16};
        let ([left, top], width) = (self.corner, self.size[0]);
        let (bytes, numbers) = (
            format.texel_bytes() as usize,
            width * usize::from(format.channels),
        );
        let rows = match output.surface.is_exporting() {
            true => Grid {
                start: spare,
                pitch: width * bytes,
            },
            false => Grid::of(output).from(top as isize, left * bytes),
        };
        macro_rules! pack {
            ($component:expr, |$four:ident| $word:expr) => {
                stage!(
                    V,
                    self.pack($component, closure!(|$four: [V; 4]| $word), numbers, rows)
                )
            };
        }
        // SAFETY: the rows have room for the numbers.
        unsafe {
            match format.component {
                U8 => pack!(U8, |four| V::to_bytes(four)),
                U16 => pack!(U16, |four| V::to_shorts(four[0], four[1])),
                F16 => pack!(F16, |four| const { plain(F16, 4, false) }.encode(four)[0]),
                F32 if self.may_have_nan => {
                    pack!(F32, |four| const { plain(F32, 4, false) }.encode(four)[0])
                }
                F32 => pack!(F32, |four| four[0].to_bits()),
            }
            if output.surface.is_exporting() {
                export::<V>(format, rows, output, self.corner, self.size);
            }
        }
    }

    /// Numbers are packed into words first, so that there is less to transpose.
    #[inline(always)]
    unsafe fn pack(
        self,
        component: Component,
        to_word: impl Fn([V; 4]) -> V::Int,
        numbers: usize,
        rows: Grid,
    ) {
        let (bytes, height, lanes) = (component.bytes() as usize, self.size[1], V::WIDTH as usize);
        let (per_word, square) = (4 / bytes, size_of::<V>() / bytes);
        let mut staged = [V::splat(0.0); WIDEST];
        // The last square overlaps the one before it.
        for x in
            (0..numbers.div_ceil(square)).map(|i| (i * square).min(numbers.saturating_sub(square)))
        {
            let is_whole = numbers >= square && height == lanes;
            let target = match is_whole {
                true => rows.from(0, x * bytes),
                false => Grid {
                    start: staged.as_mut_ptr().cast(),
                    pitch: size_of::<V>(),
                },
            };
            // SAFETY: a square of results is readable. Only a whole one is written straight to the rows.
            unsafe {
                let word = closure!(|word: usize| {
                    let numbers =
                        each!(|i| self.vectors.add(x + word * per_word + i % per_word).read());
                    V::from_bits(to_word(numbers))
                });
                transpose::<V>(
                    closure!(|four: usize| each!(|i| word(4 * four + i))),
                    closure!(|y, vector| {
                        prefetch(target.at(y, AHEAD_BYTES));
                        write(target.at(y, 0), vector)
                    }),
                );
                for (y, vector) in staged
                    .iter()
                    .enumerate()
                    .take(if is_whole { 0 } else { height })
                {
                    match numbers >= square {
                        true => write(rows.at(y, x * bytes), *vector),
                        false => vector.store_first(rows.at(y, 0), numbers * bytes),
                    }
                }
            }
        }
    }
}

/// Takes stored texels to a rectangle of an output that is exporting.
///
/// # Safety
/// The rows have the texels, and the rectangle is this thread's to write.
#[inline(always)]
pub unsafe fn export<V: Vector>(
    format: Format,
    rows: Grid,
    output: &Plane,
    [left, top]: [usize; 2],
    [width, height]: [usize; 2],
) {
    // SAFETY: an exporting output's address is its record's, and the caller vouches for the texels.
    unsafe {
        let export = &*(output.surface.address as *const Export);
        by_format!(V, [rgb8, any], |format| for y in 0..height {
            for x in V::steps(0..width as u32) {
                let (bytes, count) = (format.texel_bytes(), width as u32 - x);
                let stored = V::load_texels(rows.at(y, (x * bytes) as usize), bytes, count);
                let (at, numbers) = (
                    [left as u32 + x, (top + y) as u32],
                    split::<V>(stored, format.component.bytes()),
                );
                transfer::store::<V>(export, at, count.min(V::WIDTH), numbers);
            }
        })
    }
}
