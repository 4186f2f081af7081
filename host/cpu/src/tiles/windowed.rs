//! Cubic and Lanczos interpolation of a tile from its patch.

use std::mem::MaybeUninit;

use texwarp_kernels::filter::interpolation::{MOST_TAPS, Sum, Weights, central_floor, offset};
use texwarp_kernels::filter::ringing::KEPT_BY_LOOKUP;
use texwarp_kernels::filter::state::{Interpolation, SamplerState};
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Mask, closure};

use super::interpolation::Interpolator;
use super::lookahead::Lookahead;
use super::places::Placed;
use super::runs::{Run, load_run};
use crate::formats::{PlainFormat, by_plain_format};
use crate::simd::{Planar, Vector, stage};

const WEIGHED_AT_ONCE: usize = 8;

/// A vector of lookups that has been placed, with its weights across and down.
struct Weighed<V: Vector> {
    offsets: V::Int,
    at: [u32; 2],
    weights: [Weights<V>; 2],
}

/// As many as one load brings, and as divide the taps.
const fn columns_at_once(texel_bytes: u32, taps: u32) -> u32 {
    let (loaded, most) = (16 / texel_bytes, if taps == 4 { 4 } else { 3 });
    if loaded < most { loaded } else { most }
}

impl Interpolator {
    /// Cubic or Lanczos interpolation of a plain patch. It gives `false` if a float may lie under its floor, which
    /// takes all its taps to know.
    ///
    /// # Safety
    /// `results` has room for the tile, as [`Target::Unrounded`].
    #[inline(always)]
    pub unsafe fn windowed<V: Vector>(
        &self,
        kind: Interpolation,
        state: &SamplerState,
        results: Planar,
        lookahead: &mut Lookahead,
    ) -> bool {
        let (format, is_anchored) = (self.format, state.format.needs_anchor());
        let (is_light, is_float) = (state.options.is_light, state.format.component.is_float());
        let convolve = closure!(move |lookups: &[Weighed<V>]| {
            macro_rules! convolve {
                ($taps:literal) => {
                    by_plain_format!(V, format, |T, is_anchored| {
                        let (this, format, mut is_right) = (*self, T::FORMAT, true);
                        for Weighed {
                            offsets,
                            at,
                            weights,
                        } in lookups
                        {
                            let (weights, offsets) =
                                (weights.each_ref(), std::ptr::from_ref(offsets).cast());
                            let placed = &Placed {
                                at: *at,
                                offsets,
                                fractions: [V::splat(0.0); 2],
                            };
                            let (mut mean, may_ring) =
                                this.convolve::<V, T, $taps>(is_anchored, placed, weights);
                            if is_light && may_ring {
                                let floor = central_floor(weights, self.central(*placed));
                                is_right &= !(is_float
                                    && floor.may_raise_in(format, mean, KEPT_BY_LOOKUP).any());
                                mean = floor.raise(
                                    mean,
                                    KEPT_BY_LOOKUP,
                                    (weights[0].total * weights[1].total).reciprocal(),
                                );
                            }
                            // SAFETY: the pixel begins a vector of the tile.
                            unsafe { results.write(format, at[1] * TILE_SIDE + at[0], mean) };
                        }
                        is_right
                    })
                };
            }
            match kind {
                Interpolation::Lanczos3 => convolve!(6),
                _ => convolve!(4),
            }
        });
        // The sums are bound by arithmetic, so placing gains nothing by their loop, and all formats share this one.
        stage!(V, {
            let (mut lookups, mut count, mut is_right) =
                ([const { MaybeUninit::uninit() }; WEIGHED_AT_ONCE], 0, true);
            let [width, height] = self.places.extent;
            let weigh = closure!(|Placed {
                                      at,
                                      offsets,
                                      fractions,
                                  }: Placed<V>| {
                // SAFETY: a vector of offsets has been placed, and `count` lookups weighed.
                unsafe {
                    let weights = [
                        Weights::new(kind, fractions[0]),
                        Weights::new(kind, fractions[1]),
                    ];
                    lookups[count].write(Weighed::<V> {
                        offsets: offsets.cast::<V::Int>().read(),
                        at,
                        weights,
                    });
                    count += 1;
                    if count == WEIGHED_AT_ONCE
                        || (at[0] + V::WIDTH >= width && at[1] + 1 == height)
                    {
                        let lookups = std::slice::from_raw_parts(
                            lookups.as_ptr().cast(),
                            std::mem::take(&mut count),
                        );
                        is_right &= convolve(lookups);
                    }
                }
            });
            self.places
                .sweep::<V, true>(format.texel_bytes(), lookahead, weigh);
            is_right
        })
    }

    /// [`Interpolator::square`], out of the way of a loop that seldom needs it.
    #[inline(always)]
    fn central<V: Vector>(&self, placed: Placed<V>) -> [Texel<V>; 4] {
        by_plain_format!(V, self.format, |T| self.square::<V, T>(&placed))
    }

    /// The sum down each column, and then across them. It also tells whether that may lie under its floor.
    #[inline(always)]
    fn convolve<V: Vector, T: PlainFormat, const TAPS: u32>(
        &self,
        is_anchored: bool,
        placed: &Placed<V>,
        [across, down]: [&Weights<V>; 2],
    ) -> (Texel<V>, bool) {
        let (format, at_once) = (T::FORMAT, const { columns_at_once(T::BYTES, TAPS) });
        let first = 1 - TAPS as i32 / 2;
        let (mut columns, mut brightest) = (
            [MaybeUninit::<Texel<V>>::uninit(); MOST_TAPS],
            [V::splat(f32::NEG_INFINITY); 4],
        );
        for group in 0..TAPS / at_once {
            let left = first + (group * at_once) as i32;
            // SAFETY: the interpolator was promised that the taps lie within the patch.
            let row = closure!(|tap: u32| unsafe {
                let addresses =
                    self.addresses(placed, left as isize * T::BYTES as isize, offset(tap));
                load_run!(V, columns_at_once(T::BYTES, TAPS) * T::BYTES, addresses)
            });
            let [a, b, c, d] = each!(|tap| row(tap as u32));
            let [e, f] = if const { TAPS > 4 } {
                [row(4), row(5)]
            } else {
                [Run(a.0), Run(a.0)]
            };
            let rows = [a, b, c, d, e, f];
            let mut add_column = closure!(|x: usize| {
                let is_central = (0..2).contains(&(left + x as i32));
                let mut sum = closure!(|c: usize| {
                    let number = closure!(|tap: u32| rows[tap as usize].number::<T>(x, c));
                    if is_central {
                        brightest[c] = number(0).max(number(1).max(brightest[c]));
                    }
                    Sum::of::<TAPS>(
                        is_anchored,
                        closure!(|tap: u32| (down.values[tap as usize], number(tap))),
                    )
                });
                let mut sums = [sum(0), V::splat(0.0), V::splat(0.0), V::splat(0.0)];
                if const { T::FORMAT.channels > 1 } {
                    [sums[1], sums[2]] = [sum(1), sum(2)];
                }
                if const { T::FORMAT.channels > 3 } {
                    sums[3] = sum(3);
                }
                columns[(group * at_once) as usize + x].write(sums);
            });
            add_column(0);
            if const { columns_at_once(T::BYTES, TAPS) > 1 } {
                add_column(1);
            }
            if const { columns_at_once(T::BYTES, TAPS) > 2 } {
                add_column(2);
            }
            if const { columns_at_once(T::BYTES, TAPS) > 3 } {
                add_column(3);
            }
        }
        let mean = format.trim(each!(|c| Sum::of::<TAPS>(
            is_anchored,
            closure!(|tap: u32| {
                // SAFETY: the groups have written a column for each tap.
                let column = unsafe { columns[(offset(tap) - first) as usize].assume_init_ref() };
                (across.values[tap as usize], column[c])
            })
        )));
        // No floor lies above that of the brightest texel which can be central.
        let [red, green, blue, alpha] = each!(|c| match format.has(c) {
            true => mean[c].lt(brightest[c] * KEPT_BY_LOOKUP),
            false => V::Mask::splat(false),
        });
        (mean, (red | green | blue | alpha).any())
    }
}
