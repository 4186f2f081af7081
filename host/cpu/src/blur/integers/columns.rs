//! The sums of the columns, from one row to the next.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::{Band, Sums};
use crate::formats::by_format;
use crate::lines::{Row, load, store};
use crate::simd::{Vector, stage};

/// Makes the sums of a row from those of the row before, which may lie in the same place.
#[derive(Clone, Copy)]
pub struct Slide {
    pub gained: *const u8,
    pub lost: *const u8,
    pub from: *mut u8,
    pub to: *mut u8,
}

impl Slide {
    pub const NONE: Self = Self {
        gained: std::ptr::null(),
        lost: std::ptr::null(),
        from: std::ptr::null_mut(),
        to: std::ptr::null_mut(),
    };
}

/// Writes the `value` of each step of a line, which is told how many of its places lie within that. The last
/// step may overlap the one before, so it is read first.
#[inline(always)]
fn update<T>(length: usize, step: u32, value: impl Fn(usize, u32) -> T, write: impl Fn(usize, T)) {
    let last = length.saturating_sub(step as usize);
    let (at_end, mut place) = (value(last, length.min(step as usize) as u32), 0);
    while place < last {
        write(place, value(place, step));
        place += step as usize;
    }
    write(last, at_end);
}

#[inline(always)]
fn repeated<I: Int>(change: I, times: i32) -> I {
    match times {
        1 => change,
        _ => change * I::splat(times),
    }
}

impl Band<'_> {
    /// Adds what each row gains and takes what it loses, so many `times`.
    ///
    /// # Safety
    /// The slides have whole rows of texels, and the first of a height's lines in this band's memory.
    #[inline(always)]
    pub(super) unsafe fn slide<V: Vector>(&self, slides: &[Slide], times: i32) {
        let (format, length) = (self.lines.format, self.length);
        let has_codes = self.lines.count() == 1 && !format.srgb && !self.boxes.is_wide;
        // SAFETY: each loop is chosen for the sums and the texels that it reads.
        unsafe {
            match (self.sums, has_codes, format.component) {
                (Sums::Short, ..) => stage!(V, slide_shorts::<V>(slides, times, length)),
                (_, true, Component::U8) => stage!(V, slide_codes::<V>(slides, times, length, 1)),
                (_, true, _) => stage!(V, slide_codes::<V>(slides, times, length, 2)),
                _ => by_format!(V, [srgb_rgb8, any_rgba8, srgb_grey8, any], |format| {
                    self.slide_decoded::<V>(slides, times, format)
                }),
            }
        }
    }

    /// # Safety
    /// As [`Band::slide`].
    #[inline(always)]
    unsafe fn slide_decoded<V: Vector>(&self, slides: &[Slide], times: i32, format: Format) {
        let (is_wide, bytes) = (self.boxes.is_wide, format.texel_bytes());
        let (mask, bits) = (
            V::Int::splat(self.boxes.low_mask()),
            u32::from(self.boxes.low_bits),
        );
        let (pitch, high_lines) = (self.pitch / size_of::<i32>(), self.lines_of(0, 1));
        let part = closure!(|lines: *mut u8, part: usize| Row {
            start: lines.wrapping_add(part * high_lines).cast(),
            pitch
        });
        for &Slide {
            gained,
            lost,
            from,
            to,
        } in slides
        {
            // SAFETY: the texels are within their rows, and spare lanes decode to zero.
            let value = closure!(|place: usize, count: u32| unsafe {
                let read = closure!(|row: *const u8| {
                    let texel = format.decode::<V>(V::load_texels(
                        row.add(place * bytes as usize),
                        bytes,
                        count,
                    ));
                    each!(|slot| texel[slot].round_to_int())
                });
                let (gained, lost) = (read(gained), read(lost));
                let changed = closure!(|number: usize, changes: [V::Int; 4]| {
                    let sums = part(from, number).read::<V>(format, place);
                    each!(|slot| V::from_bits(
                        sums[slot].to_bits() + repeated(changes[slot], times)
                    ))
                });
                match is_wide {
                    false => [changed(0, each!(|slot| gained[slot] - lost[slot])); 2],
                    true => [
                        changed(0, each!(|slot| (gained[slot] & mask) - (lost[slot] & mask))),
                        changed(
                            1,
                            each!(|slot| (gained[slot] >> bits) - (lost[slot] >> bits)),
                        ),
                    ],
                }
            });
            // SAFETY: the vectors begin within the lines, which have margins.
            let write = closure!(|place: usize, [low, high]: [[V; 4]; 2]| unsafe {
                part(to, 0).write(format, place, low);
                if is_wide {
                    part(to, 1).write(format, place, high);
                }
            });
            update(self.length, V::WIDTH, value, write);
        }
    }
}

/// # Safety
/// As [`Band::slide`], for one line of `length` codes of so many `bytes`.
#[inline(always)]
unsafe fn slide_codes<V: Vector>(slides: &[Slide], times: i32, length: usize, bytes: u32) {
    for &Slide {
        gained,
        lost,
        from,
        to,
    } in slides
    {
        // SAFETY: the codes are within their rows, and spare lanes are zero.
        unsafe {
            let value = closure!(|place: usize, count: u32| {
                let read = closure!(|row: *const u8| V::load_texels(
                    row.add(place * bytes as usize),
                    bytes,
                    count
                )[0]);
                load::<V::Int, _>(from.add(4 * place)) + repeated(read(gained) - read(lost), times)
            });
            update(
                length,
                V::WIDTH,
                value,
                closure!(|place, sums| store(to.add(4 * place), sums)),
            );
        }
    }
}

/// A lane holds two sums. Both fit their halves in the end, so any borrow between them is paid back.
///
/// # Safety
/// As [`Band::slide`], for one line of `length` bytes, which fill a vector of shorts.
#[inline(always)]
unsafe fn slide_shorts<V: Vector>(slides: &[Slide], times: i32, length: usize) {
    for &Slide {
        gained,
        lost,
        from,
        to,
    } in slides
    {
        // SAFETY: every step is within the rows.
        unsafe {
            let value = closure!(|place: usize, _| {
                let change = V::load_shorts(gained.add(place)) - V::load_shorts(lost.add(place));
                load::<V::Int, _>(from.add(2 * place)) + repeated(change, times)
            });
            update(
                length,
                2 * V::WIDTH,
                value,
                closure!(|place, sums| store(to.add(2 * place), sums)),
            );
        }
    }
}
