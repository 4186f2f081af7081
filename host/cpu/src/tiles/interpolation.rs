//! Linear, cubic and Lanczos interpolation of a decoded patch. A quad of lanes holds one texel, or four
//! neighbours of grey, so that a tap is a plain load.

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::interpolation::{Sum, Weights, central_floor, offset};
use texwarp_kernels::filter::ringing::KEPT_BY_LOOKUP;
use texwarp_kernels::filter::state::Interpolation;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Mask, closure};

use super::patch::{Patch, QUAD};
use super::places::Places;
use crate::formats::any8;
use crate::simd::{Planar, Vector, stage};

/// The bytes of grey, and of three floats that are read where they are stored.
const GREY: u32 = 4;
const RGB: u32 = 12;

/// The filter stage for some pixels that have been placed in a patch. It is the same for all formats.
#[derive(Clone, Copy)]
pub struct Interpolator<'a> {
    pub patch: Patch,
    pub format: Format,
    pub is_light: bool,
    pub pixels: u32,
    pub places: &'a Places,
    pub results: Planar,
}

impl Interpolator<'_> {
    /// Gives up with `false` if a float may lie under its floor, which takes all its taps to know.
    ///
    /// # Safety
    /// The patch holds every tap of the pixels, and `results` has room for them.
    #[inline(always)]
    pub unsafe fn run<V: Vector>(self, kind: Interpolation) -> bool {
        use Interpolation::{CatmullRom, Lanczos3};
        let (stride, is_anchored) = (self.patch.stride, self.format.needs_anchor());
        macro_rules! call {
            ($method:ident<$($constant:tt),*>) => {
                // SAFETY: the lookups have been placed, in a patch of this stride.
                stage!(V, unsafe { self.$method::<V, $($constant),*>() })
            };
        }
        match (kind, stride, is_anchored) {
            (CatmullRom, GREY, false) => call!(windowed<4, GREY, false>),
            (CatmullRom, GREY, true) => call!(windowed<4, GREY, true>),
            (CatmullRom, _, false) => call!(windowed<4, QUAD, false>),
            (CatmullRom, _, true) => call!(windowed<4, QUAD, true>),
            (Lanczos3, GREY, false) => call!(windowed<6, GREY, false>),
            (Lanczos3, GREY, true) => call!(windowed<6, GREY, true>),
            (Lanczos3, _, false) => call!(windowed<6, QUAD, false>),
            (Lanczos3, _, true) => call!(windowed<6, QUAD, true>),
            (_, GREY, _) => call!(linear<GREY>),
            (_, RGB, _) => call!(linear<RGB>),
            _ => call!(linear<QUAD>),
        }
    }

    /// Reads for the lookups in one lane of each quad. The reader takes steps from their texels.
    #[inline(always)]
    unsafe fn reader<V: Vector, const STRIDE: u32>(
        &self,
        pixel: u32,
        lane: usize,
    ) -> impl Fn(i32, i32) -> V {
        let texels = each!(|quad| match 4 * (quad as u32) < V::WIDTH {
            // SAFETY: the lookups have been placed.
            true => unsafe {
                self.patch
                    .start
                    .add(self.places.offsets.lane(pixel as usize + 4 * quad + lane))
            },
            false => self.patch.start,
        });
        let pitch = self.patch.pitch as isize;
        closure!(move |across: i32, down: i32| {
            let step = down as isize * pitch + across as isize * STRIDE as isize;
            // SAFETY: the patch holds every tap.
            unsafe { V::load_quads(closure!(|quad: usize| texels[quad].offset(step))) }
        })
    }

    /// The two texels from each lookup's own on, in its row or in the next.
    #[inline(always)]
    unsafe fn pair<V: Vector, const STRIDE: u32>(&self, pixel: u32, down: i32) -> [Texel<V>; 2] {
        // SAFETY: the caller vouches for the lookups.
        let read = closure!(|across| V::transpose_quads(each!(|lane| unsafe {
            self.reader::<V, STRIDE>(pixel, lane)(across, down)
        })));
        let (first, zero) = (read(0), V::splat(0.0));
        match STRIDE {
            GREY => [[first[0], zero, zero, zero], [first[1], zero, zero, zero]],
            _ => [first, read(1)],
        }
    }

    #[inline(always)]
    unsafe fn linear<V: Vector, const STRIDE: u32>(self) -> bool {
        let format = self.format;
        for pixel in V::steps(0..self.pixels) {
            // SAFETY: the caller vouches for the lookups.
            unsafe {
                let (across, down) = (
                    self.places.fractions[0].get::<V>(pixel),
                    self.places.fractions[1].get::<V>(pixel),
                );
                let mix = closure!(|format: Format, [a, b, c, d]: [V; 4], across: V, down: V| {
                    format.mix(format.mix(a, b, across), format.mix(c, d, across), down)
                });
                let quads = closure!(|format: Format| V::transpose_quads(each!(|lane| {
                    let read = self.reader::<V, STRIDE>(pixel, lane);
                    mix(
                        format,
                        [read(0, 0), read(1, 0), read(0, 1), read(1, 1)],
                        across.spread(lane),
                        down.spread(lane),
                    )
                })));
                let value = if STRIDE == GREY {
                    let ([a, b], [c, d]) = (
                        self.pair::<V, STRIDE>(pixel, 0),
                        self.pair::<V, STRIDE>(pixel, 1),
                    );
                    [mix(format, [a[0], b[0], c[0], d[0]], across, down); 4]
                } else if format.component.is_float() {
                    quads(Format::WORKING)
                } else {
                    quads(any8(format))
                };
                self.results.write(Format::WORKING, pixel, value);
            }
        }
        true
    }

    #[inline(always)]
    unsafe fn windowed<V: Vector, const TAPS: u32, const STRIDE: u32, const IS_ANCHORED: bool>(
        self,
    ) -> bool {
        let kind = if TAPS == 4 {
            Interpolation::CatmullRom
        } else {
            Interpolation::Lanczos3
        };
        for pixel in V::steps(0..self.pixels) {
            // SAFETY: the caller vouches for the lookups.
            unsafe {
                let weights = closure!(|axis: usize| Weights::new(
                    kind,
                    self.places.fractions[axis].get::<V>(pixel)
                ));
                let (across, down) = (weights(0), weights(1));
                let (mut mean, mut may_ring) = (
                    [V::splat(0.0); 4],
                    V::Mask::splat(IS_ANCHORED || STRIDE == GREY),
                );
                if STRIDE == GREY {
                    let first = 1 - TAPS as i32 / 2;
                    let columns = closure!(|x: i32| V::transpose_quads(each!(|lane| {
                        column::<V, TAPS>(
                            IS_ANCHORED,
                            &down,
                            lane,
                            x,
                            &self.reader::<V, STRIDE>(pixel, lane),
                        )
                    })));
                    let columns = [
                        columns(first),
                        columns(if TAPS > 4 { first + 4 } else { first }),
                    ];
                    let term = closure!(|tap: u32| {
                        (
                            across.values[tap as usize],
                            columns.as_flattened()[(offset(tap) - first) as usize],
                        )
                    });
                    mean[0] = Sum::of::<TAPS>(IS_ANCHORED, term);
                } else {
                    for (lane, mean) in mean.iter_mut().enumerate() {
                        let read = self.reader::<V, STRIDE>(pixel, lane);
                        let term = closure!(|tap: u32| {
                            let sum =
                                column::<V, TAPS>(IS_ANCHORED, &down, lane, offset(tap), &read);
                            (across.values[tap as usize].spread(lane), sum)
                        });
                        *mean = Sum::of::<TAPS>(IS_ANCHORED, term);
                        if self.is_light && !IS_ANCHORED {
                            // No floor lies above that of the brightest texel which can be central.
                            let brightest =
                                read(0, 0).max(read(1, 0)).max(read(0, 1).max(read(1, 1)));
                            may_ring = may_ring | mean.lt(brightest * KEPT_BY_LOOKUP);
                        }
                    }
                    mean = V::transpose_quads(mean);
                }
                if self.is_light && may_ring.any() {
                    let ([a, b], [c, d]) = (
                        self.pair::<V, STRIDE>(pixel, 0),
                        self.pair::<V, STRIDE>(pixel, 1),
                    );
                    let floor = central_floor([&across, &down], [a, b, c, d]);
                    if self.format.component.is_float()
                        && floor.may_raise(mean, KEPT_BY_LOOKUP).any()
                    {
                        return false;
                    }
                    mean = floor.raise(
                        mean,
                        KEPT_BY_LOOKUP,
                        (across.total * down.total).reciprocal(),
                    );
                }
                self.results.write(Format::WORKING, pixel, mean);
            }
        }
        true
    }
}

/// The sum down the column `x` steps from the lookups in one lane of each quad.
#[inline(always)]
fn column<V: Vector, const TAPS: u32>(
    is_anchored: bool,
    down: &Weights<V>,
    lane: usize,
    x: i32,
    read: &impl Fn(i32, i32) -> V,
) -> V {
    let term = closure!(|tap: u32| (down.values[tap as usize].spread(lane), read(x, offset(tap))));
    Sum::of::<TAPS>(is_anchored, term)
}
