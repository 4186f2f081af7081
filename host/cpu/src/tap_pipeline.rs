//! Weighted pairs of texels in three stages: place, fetch and add. In one go, a pair is a long chain
//! of instructions, and few such chains overlap.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use texwarp_kernels::filter::accumulator::{Accumulator, SumPolicy, add_as_pairs};
use texwarp_kernels::filter::policy::{FormatPolicy, Policy};
use texwarp_kernels::filter::taps::{Tap, Taps};
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, Mask, closure, split_pair};
use texwarp_kernels::storage::AccessPolicy;

use super::probe_queue::{ProbeQueue, Probes};
use super::simd::{Vector, recast};

const CAPACITY: usize = 16;

/// Selects the pipeline. It serves plain 2D textures in rows, whose format has a class of its own:
/// those have 8-bit texels, in less than 2 GiB, and need no anchor.
#[derive(Clone, Copy)]
pub struct Pipelined<V>(PhantomData<V>);

impl<V: Vector> SumPolicy for Pipelined<V> {
    type Scratch<F: Lanes> = (Entries<F>, Probes<F>);

    #[inline(always)]
    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        (entries, probes): &'a mut Self::Scratch<F>,
    ) -> impl Accumulator<F> {
        assert!(const { F::GATHERS_PAIRS && Taps::<F, P>::IS_PLAIN });
        assert!(const { P::Access::IS_IN_ROWS && !P::Format::IS_ANY });
        let zero = [F::splat(0.0); 4];
        Pipeline::<F, V, P> {
            vector: PhantomData,
            probes: ProbeQueue::new(probes),
            taps,
            entries: &mut entries.0,
            length: 0,
            run: zero,
            total: zero,
        }
    }
}

pub struct Entries<F: Lanes>([MaybeUninit<Entry<F>>; CAPACITY]);

impl<F: Lanes> Default for Entries<F> {
    #[inline(always)]
    fn default() -> Self {
        Self([const { MaybeUninit::uninit() }; CAPACITY])
    }
}

struct Entry<F: Lanes> {
    pair: Pair<F>,
    weights: [F; 2],
    ends_run: bool,
}

struct Pipeline<'a, F: Lanes, V, P> {
    vector: PhantomData<V>,
    /// Those that lie along a row. It is empty unless `entries` is.
    probes: ProbeQueue<'a, F>,
    taps: &'a Taps<'a, F, P>,
    /// The first `length` have been placed, and all of those but the last fetched.
    entries: &'a mut [MaybeUninit<Entry<F>>; CAPACITY],
    length: usize,
    run: Texel<F>,
    total: Texel<F>,
}

impl<F: Lanes, V: Vector, P: Policy> Accumulator<F> for Pipeline<'_, F, V, P> {
    #[inline(always)]
    fn add_pair(
        &mut self,
        [x, y]: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 2],
        _anchor: impl Fn() -> Texel<F>,
    ) {
        self.add_probes();
        if self.length == CAPACITY {
            self.drain();
        }
        let pair = Pair::place(self.taps, x, y, along_row);
        self.entries[self.length].write(Entry {
            pair,
            weights,
            ends_run: false,
        });
        // A fetch needs no vector unit, so the one before runs beside this placing.
        self.fetch_last();
        self.length += 1;
    }

    /// Four texels of a row are one load.
    #[inline(always)]
    fn add_four(
        &mut self,
        [x, y]: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        let (level, format, int) = (self.taps.level(), self.taps.format(), F::Int::splat);
        let ([width, height], surface, bytes) = (level.size, &level.surface, format.texel_bytes());
        let offsets = y * int(surface.pitch as i32) + x * int(bytes as i32);
        let is_inside = x.below(width.saturating_sub(3))
            & y.below(height)
            & offsets.lt(int(surface.gather_limit));
        if !((along_row & is_inside).all() && self.probes.has_room()) {
            return add_as_pairs(self, [x, y], along_row, weights, anchor);
        }
        if self.length > 0 {
            self.drain();
        }
        self.probes.push(offsets, None, weights);
    }

    #[inline(always)]
    fn end_run(&mut self) {
        self.add_probes();
        match self.entries[..self.length].last_mut() {
            // SAFETY: it has been placed.
            Some(last) => unsafe { last.assume_init_mut() }.ends_run = true,
            None => {
                (self.total, self.run) =
                    (each!(|c| self.total[c] + self.run[c]), [F::splat(0.0); 4])
            }
        }
    }

    #[inline(always)]
    fn total(mut self) -> Texel<F> {
        self.drain();
        self.total
    }

    #[inline(always)]
    fn only_run(mut self) -> Texel<F> {
        self.add_probes();
        self.drain();
        self.run
    }
}

impl<F: Lanes, V: Vector, P: Policy> Pipeline<'_, F, V, P> {
    #[inline(always)]
    fn add_probes(&mut self) {
        let (start, format) = (
            self.taps.level().surface.address as *const u8,
            self.taps.format(),
        );
        let bytes = format.texel_bytes();
        for probe in self.probes.take() {
            // SAFETY: the 16 bytes at each offset are four texels, or else within the gather limit.
            let quads = each!(|lane| unsafe {
                V::load_quads(closure!(
                    |quad: usize| start.add(probe.offsets.lane(4 * quad + lane))
                ))
            });
            let words = recast::<V, F>(V::transpose_quads(quads));
            let texels = each!(|tap| {
                let (word, shift) = (tap * bytes as usize / 4, tap as u32 * bytes % 4 * 8);
                let mut stored = words[word].to_bits() >> shift;
                if shift + 8 * bytes > 32 {
                    stored = stored | words[word + 1].to_bits() << (32 - shift);
                }
                format.decode::<F>([stored; 4])
            });
            let ([a, b, c, d], run) = (probe.weights, self.run);
            self.run = each!(|i| texels[3][i].fma(
                d,
                texels[2][i].fma(c, texels[1][i].fma(b, texels[0][i].fma(a, run[i])))
            ));
        }
    }

    #[inline(always)]
    fn fetch_last(&mut self) {
        if let Some(last) = self.entries[..self.length].last_mut() {
            // SAFETY: these taps placed it, and only the last has not been fetched.
            unsafe { last.assume_init_mut().pair.fetch(self.taps) };
        }
    }

    #[inline(always)]
    fn drain(&mut self) {
        self.fetch_last();
        for entry in &self.entries[..self.length] {
            // SAFETY: all have been placed and fetched.
            let (entry, [first, second]) = unsafe {
                let entry = entry.assume_init_ref();
                (entry, entry.pair.decode(self.taps))
            };
            let ([a, b], run, total) = (entry.weights, self.run, self.total);
            let run = each!(|c| second[c].fma(b, first[c].fma(a, run[c])));
            (self.run, self.total) = match entry.ends_run {
                true => ([F::splat(0.0); 4], each!(|c| total[c] + run[c])),
                false => (run, total),
            };
        }
        self.length = 0;
    }
}

/// Two neighbouring texels.
struct Pair<F: Lanes> {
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

impl<F: Lanes> Pair<F> {
    #[inline(always)]
    fn place<P: Policy>(taps: &Taps<F, P>, x: F::Int, y: F::Int, along_row: F::Mask) -> Self {
        let (int, surface) = (F::Int::splat, &taps.level().surface);
        let (pitch, bytes) = (
            int(surface.pitch as i32),
            int(taps.format().texel_bytes() as i32),
        );
        let offset = closure!(|x: F::Int, y: F::Int| y * pitch + x * bytes);
        let first = offset(x, y);
        let [width, height] = taps.level().size;
        let is_readable = first.lt(int(surface
            .gather_limit
            .saturating_sub(surface.pitch as i32)));
        if (x.below(width - 1) & y.below(height - 1) & is_readable).all() {
            return Self {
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

        let [[left, right], [upper, lower]] = taps.wrapped(
            [x, F::Int::select(along_row, x + int(1), x)],
            [y, F::Int::select(along_row, y, y + int(1))],
        );
        let mut pair = Self {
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
            // SAFETY: wrapped indices are within the level, which has one slice.
            pair.words.write(unsafe {
                [
                    taps.read(left.within, upper.within, int(0))[0],
                    taps.read(right.within, lower.within, int(0))[0],
                ]
            });
            pair.fetch = Fetch::Done;
        } else if (pair.offsets[1] - pair.offsets[0] - bytes).below(1).all() {
            pair.fetch = Fetch::SideBySide;
        }
        pair
    }

    /// # Safety
    /// These taps placed the pair, and it has not been fetched.
    #[inline(always)]
    unsafe fn fetch<P: Policy>(&mut self, taps: &Taps<F, P>) {
        let (base, lanes) = (
            taps.level().surface.address as *const u8,
            size_of::<F::Int>() / 4,
        );
        let (offsets, words) = (
            self.offsets.as_ptr().cast::<u32>(),
            self.words.as_mut_ptr().cast::<u32>(),
        );
        // SAFETY: a vector is its lanes in order, and the gather limit allows eight bytes at each
        // offset. The accesses are volatile, or the compiler would make gathers of these loops.
        unsafe {
            let texel = closure!(|i: usize| base.add(offsets.add(i).read_volatile() as usize));
            match self.fetch {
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
    unsafe fn decode<P: Policy>(&self, taps: &Taps<F, P>) -> [Texel<F>; 2] {
        // SAFETY: the same contract.
        let (mut words, zero) = (unsafe { self.words.assume_init() }, F::Int::splat(0));
        if matches!(self.fetch, Fetch::SideBySide) {
            words = split_pair(F::unzip(words), taps.format().texel_bytes());
        }
        let tap = closure!(|i: usize| Tap {
            stored: [words[i], zero, zero, zero],
            inside: self.inside[i],
        });
        taps.resolve([tap(0), tap(1)], self.at_edge)
    }
}
