//! [`Taps::two`] in three stages, for a CPU to run apart. In one go, a pair is a long chain of
//! instructions, and few such chains overlap.

use core::mem::MaybeUninit;

use super::{Tap, Taps};
use crate::filter::state::{INDIRECT, TILED};
use crate::filter::texel::Texel;
use crate::lanes::{Int, Lanes, Mask, closure, split_pair};

/// Two neighbouring texels.
pub(super) struct Pair<F: Lanes> {
    /// In bytes.
    offsets: [F::Int; 2],
    /// A vector of each texel, or if they lie side by side, eight bytes for each lane.
    words: MaybeUninit<[F::Int; 2]>,
    inside: [F::Mask; 2],
    at_edge: bool,
    fetch: Fetch,
}

#[derive(Clone, Copy)]
enum Fetch {
    SideBySide,
    Apart,
    /// The texels lie too near the end of their memory for a wide read, and have been read.
    Done,
}

impl<F: Lanes, const ROUTE: u8> Taps<'_, F, ROUTE> {
    /// Whether the stages serve these texels, and pay. A variant has 8-bit texels, in less than 2 GiB.
    #[inline(always)]
    pub fn has_stages(&self) -> bool {
        F::GATHERS_PAIRS
            && Self::IS_PLAIN
            && ROUTE & (INDIRECT | TILED) == 0
            && !self.is_any_format
            && !self.needs_anchor()
    }

    #[inline(always)]
    pub(super) fn place_two(&self, x: F::Int, y: F::Int, along_row: F::Mask) -> Pair<F> {
        let (int, surface) = (F::Int::splat, &self.level.surface);
        let (pitch, bytes) = (
            int(surface.pitch as i32),
            int(self.format().texel_bytes() as i32),
        );
        let offset = closure!(|x: F::Int, y: F::Int| y * pitch + x * bytes);
        let first = offset(x, y);
        let [width, height] = self.level.size;
        let is_readable = first.lt(int(surface
            .gather_limit
            .saturating_sub(surface.pitch as i32)));
        if (x.below(width - 1) & y.below(height - 1) & is_readable).all() {
            return Pair {
                offsets: [first, first + F::Int::select(along_row, bytes, pitch)],
                words: MaybeUninit::uninit(),
                inside: [F::Mask::splat(true); 2],
                at_edge: false,
                fetch: if along_row.all() {
                    Fetch::SideBySide
                } else {
                    Fetch::Apart
                },
            };
        }

        let [[left, right], [upper, lower]] = self.wrapped(
            [x, F::Int::select(along_row, x + int(1), x)],
            [y, F::Int::select(along_row, y, y + int(1))],
        );
        let mut pair = Pair::<F> {
            words: MaybeUninit::uninit(),
            offsets: [
                offset(left.within, upper.within),
                offset(right.within, lower.within),
            ],
            inside: [left.inside & upper.inside, right.inside & lower.inside],
            at_edge: true,
            fetch: Fetch::Apart,
        };
        if !pair.offsets[0]
            .max(pair.offsets[1])
            .lt(int(surface.gather_limit))
            .all()
        {
            pair.words.write([
                self.tap(left, upper).stored[0],
                self.tap(right, lower).stored[0],
            ]);
            pair.fetch = Fetch::Done;
        } else if (pair.offsets[1] - pair.offsets[0] - bytes).below(1).all() {
            pair.fetch = Fetch::SideBySide;
        }
        pair
    }

    /// # Safety
    /// These taps placed the pair, and it has not been fetched.
    #[inline(always)]
    pub(super) unsafe fn fetch_two(&self, pair: &mut Pair<F>) {
        let (base, lanes) = (
            self.level.surface.address as *const u8,
            size_of::<F::Int>() / 4,
        );
        let (offsets, words) = (
            pair.offsets.as_ptr().cast::<u32>(),
            pair.words.as_mut_ptr().cast::<u32>(),
        );
        // SAFETY: a vector is its lanes in order, and the gather limit allows eight bytes at each
        // offset. The accesses are volatile, or the compiler would make gathers of these loops.
        unsafe {
            let texel = closure!(|i: usize| base.add(offsets.add(i).read_volatile() as usize));
            match pair.fetch {
                Fetch::SideBySide => {
                    for lane in 0..lanes {
                        let both = texel(lane).cast::<u64>().read_unaligned();
                        words.cast::<u64>().add(lane).write_volatile(both);
                    }
                }
                Fetch::Apart => {
                    for i in 0..2 * lanes {
                        words
                            .add(i)
                            .write_volatile(texel(i).cast::<u32>().read_unaligned());
                    }
                }
                Fetch::Done => {}
            }
        }
    }

    /// # Safety
    /// The pair has been fetched.
    #[inline(always)]
    pub(super) unsafe fn decode_two(&self, pair: &Pair<F>) -> [Texel<F>; 2] {
        // SAFETY: the same contract.
        let (mut words, zero) = (unsafe { pair.words.assume_init() }, F::Int::splat(0));
        if matches!(pair.fetch, Fetch::SideBySide) {
            words = split_pair(F::unzip(words), self.format().texel_bytes());
        }
        let tap = closure!(|i: usize| Tap {
            stored: [words[i], zero, zero, zero],
            inside: pair.inside[i],
        });
        self.resolve([tap(0), tap(1)], pair.at_edge)
    }
}
