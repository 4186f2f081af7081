//! The texture filters.

use super::address::Wrap;
use super::boxes::{Table, WIDEST_BOX};
use super::elementary::log2;
use super::footprint::{Footprint, Jacobian};
use super::format::Format;
use super::level::{Coordinate, FARTHEST, Level, Position};
use super::texel::{self, Texel};
use crate::lanes::{Int, Lanes, Mask, Stored};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Filter {
    Nearest,
    Bilinear,
    Trilinear,
    Aniso,
    /// The levels are those of a RIP map, row by row.
    Rip,
    /// The one level's surface is a summed-area table.
    Sat,
}

impl Filter {
    /// Whether it is compiled for each [`Format::variant`], or for any format alone.
    pub const fn has_variants(self) -> bool {
        !matches!(self, Self::Rip | Self::Sat)
    }
}

/// How a texture is read.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct SamplerState {
    pub border: Texel<f32>,
    pub format: Format,
    pub wrap: [Wrap; 2],
    pub max_anisotropy: f32,
    /// The coarsest level that may be read.
    pub top_level: u32,
}

/// The standard deviation, in output pixels, of the window that a footprint is weighted by.
const WINDOW_SIGMA: f32 = 0.44;

/// The bell (1 - t^2)^3 stands in for a Gaussian. It reaches zero, smoothly, at 3 sigma.
const WINDOW_RADIUS: f32 = 3.0 * WINDOW_SIGMA;

/// Keeps the first probe's share of the weight from being 0 / 0.
const LEAST_WEIGHT: f32 = 1e-12;

/// A texture and the way to read it.
#[derive(Clone, Copy)]
pub struct Sampler {
    levels: *const Level,
    state: SamplerState,
}

/// A texel that has been read but not decoded.
#[derive(Clone, Copy)]
struct Tap<F: Lanes> {
    stored: Stored<F>,
    /// The lanes that do not take the border colour instead.
    inside: F::Mask,
}

impl Sampler {
    /// # Safety
    /// While the sampler is in use, `levels` points to levels `0..=state.top_level`, whose surfaces
    /// are readable and hold texels of `state.format`. `VARIANT` serves that format.
    #[inline(always)]
    pub unsafe fn new<const VARIANT: u8>(levels: *const Level, state: &SamplerState) -> Self {
        Self {
            levels,
            state: SamplerState {
                format: state.format.fixed::<VARIANT>(),
                ..*state
            },
        }
    }

    #[inline(always)]
    pub fn format(&self) -> Format {
        self.state.format
    }

    #[inline(always)]
    pub fn border<F: Lanes>(&self) -> Texel<F> {
        texel::splat(self.state.border)
    }

    #[inline(always)]
    pub fn sample<F: Lanes>(
        &self,
        filter: Filter,
        at: &Position<F>,
        jacobian: &Jacobian<F>,
    ) -> Texel<F> {
        match filter {
            Filter::Nearest => {
                let [x, y] = at.on_base(0.0);
                self.resolve(self.wrapped_tap(&self.level(0), x.whole, y.whole), true)
            }
            Filter::Bilinear => self.bilinear(&self.level(0), at.on_base(0.5)),
            Filter::Trilinear => blend_levels(
                jacobian.isotropic_lod(),
                self.state.top_level,
                #[inline(always)]
                |index, _| self.bilinear_on(index, at),
            ),
            Filter::Aniso => {
                let footprint =
                    Footprint::new(jacobian, self.state.max_anisotropy, self.state.top_level);
                blend_levels(
                    footprint.lod,
                    self.state.top_level,
                    #[inline(always)]
                    |index, wanted| {
                        self.assemble(&self.level(index), index, at, &footprint, wanted)
                    },
                )
            }
            Filter::Rip => {
                let ([width, height], [across2, down2]) = (self.level(0).size, jacobian.extents2());
                let (top_x, top_y) = (31 - width.leading_zeros(), 31 - height.leading_zeros());
                blend_levels(
                    log2(down2) * 0.5,
                    top_y,
                    #[inline(always)]
                    |row, _| {
                        blend_levels(
                            log2(across2) * 0.5,
                            top_x,
                            #[inline(always)]
                            |column, _| self.bilinear_on(row * (top_x + 1) + column, at),
                        )
                    },
                )
            }
            Filter::Sat => self.box_mean(at, jacobian),
        }
    }

    #[inline(always)]
    fn bilinear_on<F: Lanes>(&self, index: u32, at: &Position<F>) -> Texel<F> {
        let level = self.level(index);
        self.bilinear(&level, at.between_centers(&level))
    }

    /// The mean over the upright box that is as wide and as high as the footprint.
    #[inline(always)]
    fn box_mean<F: Lanes>(&self, at: &Position<F>, jacobian: &Jacobian<F>) -> Texel<F> {
        let (
            Level { surface, size, .. },
            SamplerState {
                border,
                wrap,
                format,
                ..
            },
        ) = (self.level(0), self.state);
        let table = Table {
            surface,
            border,
            size,
            wrap,
            channels: format.channels,
        };
        let ([across2, down2], far) = (jacobian.extents2(), FARTHEST as f32);
        let [u, v] = [at.offset[0].limit(-far, far), at.offset[1].limit(-far, far)];
        F::map_lanes(
            [u, v, across2.sqrt(), down2.sqrt()],
            #[inline(always)]
            |[u, v, width, height]| {
                let center = [
                    f64::from(at.origin[0]) + f64::from(u),
                    f64::from(at.origin[1]) + f64::from(v),
                ];
                // SAFETY: `new`'s caller vouches for the table.
                unsafe {
                    table.mean(
                        center,
                        [width.min(WIDEST_BOX).into(), height.min(WIDEST_BOX).into()],
                    )
                }
            },
        )
    }

    #[inline(always)]
    fn level(&self, index: u32) -> Level {
        // SAFETY: `new`'s caller vouches for the levels up to the top one.
        unsafe { *self.levels.add(index.min(self.state.top_level) as usize) }
    }

    #[inline(always)]
    fn bilinear<F: Lanes>(&self, level: &Level, [u, v]: [Coordinate<F>; 2]) -> Texel<F> {
        let one = F::Int::splat(1);
        let (x, y) = (u.whole, v.whole);
        let at_edge = !Self::interior::<F>(level, x, y);
        let taps = if at_edge {
            let (right, below) = (x + one, y + one);
            [
                self.wrapped_tap(level, x, y),
                self.wrapped_tap(level, right, y),
                self.wrapped_tap(level, x, below),
                self.wrapped_tap(level, right, below),
            ]
        } else {
            let bytes = self.state.format.texel_bytes();
            // SAFETY: the four texels are interior.
            let ([a, b], [c, d]) = unsafe {
                (
                    F::gather_pair(&level.surface, bytes, x, y),
                    F::gather_pair(&level.surface, bytes, x, y + one),
                )
            };
            [
                Tap::interior(a),
                Tap::interior(b),
                Tap::interior(c),
                Tap::interior(d),
            ]
        };
        let upper = texel::lerp(
            self.resolve(taps[0], at_edge),
            self.resolve(taps[1], at_edge),
            u.fraction,
        );
        let lower = texel::lerp(
            self.resolve(taps[2], at_edge),
            self.resolve(taps[3], at_edge),
            u.fraction,
        );
        texel::lerp(upper, lower, v.fraction)
    }

    /// Footprint assembly on one level: the weighted mean of probes along the footprint's line.
    ///
    /// There is a probe wherever the line crosses the centres of a column of texels (a row, if it is
    /// steep). Such a probe needs two texels, not four, and no column is skipped or counted twice.
    #[inline(always)]
    fn assemble<F: Lanes>(
        &self,
        level: &Level,
        index: u32,
        at: &Position<F>,
        footprint: &Footprint<F>,
        wanted: F::Mask,
    ) -> Texel<F> {
        let (zero, one) = (F::splat(0.0), F::splat(1.0));
        let steep = footprint.steep;
        let [u, v] = at.between_centers(level);
        let (along, across) = (
            Coordinate::select(steep, v, u),
            Coordinate::select(steep, u, v),
        );

        // A line of no length leaves the tent of a bilinear lookup; a long one, the bell.
        let to_level2 = WINDOW_RADIUS * WINDOW_RADIUS * f32::from_bits((127 - 2 * index) << 23);
        let reach2 = F::select(wanted, footprint.along2, zero).fma(F::splat(to_level2), one);
        let (reach, tent_share) = (reach2.sqrt(), reach2.reciprocal());
        let per_reach = reach * tent_share;
        let slope = F::select(wanted, footprint.along_across, zero) * to_level2 * tent_share;

        let mut column = (along.fraction - reach).floor() + 1.0;
        let (mut mean, mut total) = ([zero; 4], zero);
        loop {
            let distance = column - along.fraction;
            let live = distance.lt(reach);
            if !live.any() {
                return mean;
            }
            let t = distance.abs() * per_reach;
            let parabola = (one - t).fma(t, one - t);
            let weight = (parabola * parabola * parabola).lerp(one - t, tent_share);
            let weight = weight.max(F::splat(LEAST_WEIGHT));
            total = total + weight;

            let crossing = Coordinate::<F>::new(across.whole, distance.fma(slope, across.fraction));
            let probe = self.probe(level, steep, along.whole + column.round_to_int(), crossing);
            mean = texel::select(live, texel::lerp(mean, probe, weight / total), mean);
            column = column + 1.0;
        }
    }

    /// Interpolates within one column of texels, or within one row where `in_row`.
    #[inline(always)]
    fn probe<F: Lanes>(
        &self,
        level: &Level,
        in_row: F::Mask,
        line: F::Int,
        at: Coordinate<F>,
    ) -> Texel<F> {
        let next = at.whole + F::Int::splat(1);
        let (x, y) = (
            F::Int::select(in_row, at.whole, line),
            F::Int::select(in_row, line, at.whole),
        );
        let (x2, y2) = (
            F::Int::select(in_row, next, line),
            F::Int::select(in_row, line, next),
        );
        let at_edge = !Self::interior::<F>(level, x, y);
        let [first, second] = if at_edge {
            [
                self.wrapped_tap(level, x, y),
                self.wrapped_tap(level, x2, y2),
            ]
        } else {
            let bytes = self.state.format.texel_bytes();
            // SAFETY: both texels are interior.
            let (first, second) = unsafe {
                (
                    F::gather(&level.surface, bytes, x, y),
                    F::gather(&level.surface, bytes, x2, y2),
                )
            };
            [Tap::interior(first), Tap::interior(second)]
        };
        texel::lerp(
            self.resolve(first, at_edge),
            self.resolve(second, at_edge),
            at.fraction,
        )
    }

    /// Whether the 2x2 texels from (`x`, `y`) on are within the level, in every lane.
    #[inline(always)]
    fn interior<F: Lanes>(level: &Level, x: F::Int, y: F::Int) -> bool {
        (x.below(level.size[0] - 1) & y.below(level.size[1] - 1)).all()
    }

    #[inline(always)]
    fn wrapped_tap<F: Lanes>(&self, level: &Level, x: F::Int, y: F::Int) -> Tap<F> {
        let ([wrap_x, wrap_y], [width, height]) = (self.state.wrap, level.size);
        let inside = (x.below(width) | F::Mask::splat(wrap_x != Wrap::Border))
            & (y.below(height) | F::Mask::splat(wrap_y != Wrap::Border));
        let (x, y) = (wrap_x.apply::<F>(x, width), wrap_y.apply::<F>(y, height));
        // SAFETY: wrapped indices are within the level.
        let stored = unsafe { F::gather(&level.surface, self.state.format.texel_bytes(), x, y) };
        Tap { stored, inside }
    }

    #[inline(always)]
    fn resolve<F: Lanes>(&self, tap: Tap<F>, at_edge: bool) -> Texel<F> {
        let value = self.state.format.decode(tap.stored);
        if at_edge {
            texel::select(tap.inside, value, self.border())
        } else {
            value
        }
    }
}

impl<F: Lanes> Tap<F> {
    #[inline(always)]
    fn interior(stored: Stored<F>) -> Self {
        Self {
            stored,
            inside: F::Mask::splat(true),
        }
    }
}

/// Blends the two levels around `lod`. It visits one level at a time, so that all lanes read the
/// same surface; `filter` is told which of them want the result.
#[inline(always)]
fn blend_levels<F: Lanes>(lod: F, top: u32, filter: impl Fn(u32, F::Mask) -> Texel<F>) -> Texel<F> {
    let lod = lod.min(F::splat(top as f32));
    let coarse_share = lod - lod.floor();
    let fine = lod.floor().round_to_int();
    let coarse = F::Int::select(
        F::splat(0.0).lt(coarse_share),
        fine + F::Int::splat(1),
        fine,
    );

    let mut blend = [F::splat(0.0); 4];
    let (mut index, last) = (fine.smallest(), coarse.largest());
    while index <= last {
        let here = F::Int::splat(index);
        let wanted = !(here.lt(fine) | coarse.lt(here));
        if wanted.any() {
            let value = filter(index as u32, wanted);
            let value = texel::select(
                fine.lt(here),
                texel::lerp(blend, value, coarse_share),
                value,
            );
            blend = texel::select(wanted, value, blend);
        }
        index += 1;
    }
    blend
}
