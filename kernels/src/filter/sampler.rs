//! A texture lookup, and what every filter asks of its texture: levels, their taps, and a level of
//! detail.

use super::elementary::{exp2, log2};
use super::footprint::{Jacobian, bounded};
use super::format::Format;
use super::held::HeldState;
use super::level::{Level, Position, Surface};
use super::policy::{FilterPolicy, FormatPolicy, Policy};
use super::state::{Interpolation, Kind, Options};
use super::stencil::{Gather, counts};
use super::summed_area::WIDEST_BOX;
use super::taps::Taps;
use super::texel::{self, Texel};
use crate::catalog::{Listed, Method};
use crate::lanes::{Int, Lanes, Mask, closure, machine};

/// Where a texture is read.
#[derive(Clone, Copy)]
pub struct Lookup<F: Lanes> {
    pub at: Position<F>,
    pub jacobian: Jacobian<F>,
    /// A layer or a face, or a depth that runs from 0 to 1 through a volume.
    pub slice: F,
    /// The derivatives of the depth, in base texels.
    pub dw: [F; 2],
    /// A level of detail that stands in for the derivatives'.
    pub level: Option<F>,
    /// For a depth test, in the scale of the texture's codes.
    pub reference: F,
    /// The other lanes give the border colour.
    pub valid: F::Mask,
}

impl<F: Lanes> Lookup<F> {
    #[inline(always)]
    pub fn flat(at: Position<F>, jacobian: Jacobian<F>, valid: F::Mask) -> Self {
        let zero = F::splat(0.0);
        Self {
            at,
            jacobian,
            slice: zero,
            dw: [zero; 2],
            level: None,
            reference: zero,
            valid,
        }
    }

    /// The share that its taps divide, in the `wanted` lanes, of which so much lies on this side of a horizon.
    #[inline(always)]
    pub fn share(&self, visible: Option<F>, wanted: F::Mask) -> F {
        F::select(
            self.valid & wanted,
            visible.unwrap_or(F::splat(1.0)),
            F::splat(0.0),
        )
    }
}

/// A texture and the way to read it.
#[derive(Clone, Copy)]
pub struct Sampler<P> {
    levels: *const Level,
    state: HeldState<P>,
}

impl<P: Policy> Sampler<P> {
    /// # Safety
    /// While the sampler is in use, `levels` points to levels `0..=state.top_level`, whose surfaces
    /// are readable and hold their slices' texels in `state.format`, laid out as `P`'s filter and
    /// access expect. `P` serves that format, and the options are within their ranges. On a CPU, a
    /// texture of 2 GiB or more takes the policy for any format.
    #[inline(always)]
    pub unsafe fn new(levels: *const Level, state: HeldState<P>) -> Self {
        Self { levels, state }
    }

    #[inline(always)]
    pub fn state(&self) -> &HeldState<P> {
        &self.state
    }

    #[inline(always)]
    pub fn format(&self) -> Format {
        self.state.format
    }

    #[inline(always)]
    pub fn size(&self) -> [u32; 2] {
        self.level(0).size
    }

    #[inline(always)]
    pub fn is_ewa(&self) -> bool {
        P::Filter::METHOD.is(Method::Ewa) || self.state.options.method.is(Method::Ewa)
    }

    #[inline(always)]
    pub fn sample<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let value = P::Filter::filter(self, lookup);
        if const { P::Filter::FILLS_INVALID_LANES } {
            return value;
        }
        self.taps(0, lookup).or_border(lookup.valid, value)
    }

    /// The plain weighted sum of a filter's taps.
    #[inline(always)]
    pub fn gather<M: FilterPolicy, F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let list = closure!(|sink: &mut Gather<F>| M::taps(self, lookup, F::splat(1.0), sink));
        Gather::value(self.taps(0, lookup).border(), list)
    }

    /// The lookup's slice of level number `index`. Beyond the last of either, it is the last.
    #[inline(always)]
    pub fn taps<F: Lanes>(&self, index: u32, lookup: &Lookup<F>) -> Taps<'_, F, P> {
        // SAFETY: the index is limited.
        unsafe { self.taps_unchecked(index.min(self.state.top_level), lookup) }
    }

    /// [`Sampler::taps`], for a filter that cannot spare the register that the limit takes.
    ///
    /// # Safety
    /// `index` is at most the top level.
    #[inline(always)]
    pub unsafe fn taps_unchecked<F: Lanes>(
        &self,
        index: u32,
        lookup: &Lookup<F>,
    ) -> Taps<'_, F, P> {
        let (options, zero) = (&self.state.options, F::Int::splat(0));
        let slice = if matches!(options.kind, Kind::Array | Kind::Cube) {
            let last = F::Int::splat(options.slices as i32 - 1);
            lookup.slice.round_to_int().max(zero).min(last)
        } else {
            zero
        };
        // SAFETY: the caller vouches for the index, and `new`'s for the level, which has this slice.
        unsafe {
            let source = self.levels.add(index as usize);
            Taps::new(
                &self.state,
                self.load(source),
                source,
                slice,
                lookup.reference,
            )
        }
    }

    /// Beyond the last, it is the last.
    #[inline(always)]
    pub fn level(&self, index: u32) -> Level {
        // SAFETY: `new`'s caller vouches for the levels up to the top one.
        unsafe { self.load(self.levels.add(index.min(self.state.top_level) as usize)) }
    }

    /// # Safety
    /// The level is one of this sampler's.
    #[inline(always)]
    unsafe fn load(&self, source: *const Level) -> Level {
        // SAFETY: this sampler's levels are readable while it is in use.
        let mut level = unsafe { machine::load_level(source) };
        if !P::Format::IS_ANY && self.state.format.texel_bytes() == 4 {
            // A gather of whole words reads nothing beyond its texels.
            level.surface.gather_limit = Surface::NO_LIMIT;
        }
        level
    }

    /// For a plain 2D texture.
    #[inline(always)]
    pub fn bilinear_on<F: Lanes>(&self, index: u32, lookup: &Lookup<F>) -> Texel<F> {
        let taps = self.taps(index, lookup);
        taps.bilinear(lookup.at.between_centers(taps.level()))
    }

    /// OpenGL's level of detail, biased and clamped.
    #[inline(always)]
    pub fn lod<F: Lanes>(&self, lookup: &Lookup<F>) -> F {
        let Options {
            lod_bias,
            lod_range: [least, most],
            kind,
            max_norm,
            ..
        } = self.state.options;
        let (jacobian, [wx, wy]) = (
            lookup.jacobian.scaled(1.0),
            [bounded(lookup.dw[0]), bounded(lookup.dw[1])],
        );
        let [x2, y2] = jacobian.steps2();
        let rho2 = if max_norm {
            let largest = closure!(|[x, y]: [F; 2]| x.abs().max(y.abs()));
            let rho = largest(jacobian.du)
                .max(largest(jacobian.dv))
                .max(largest([wx, wy]));
            rho * rho
        } else if kind == Kind::Volume {
            wx.fma(wx, x2).max(wy.fma(wy, y2))
        } else {
            x2.max(y2)
        };
        let lod = match lookup.level {
            Some(level) => level,
            None => log2(rho2.max(F::splat(f32::MIN_POSITIVE))) * 0.5,
        };
        (lod + lod_bias).limit(least, most)
    }

    #[inline(always)]
    pub fn biased<F: Lanes>(&self, lookup: &Lookup<F>) -> Jacobian<F> {
        let bias = self.state.options.lod_bias;
        lookup
            .jacobian
            .scaled(if bias == 0.0 { 1.0 } else { exp2(bias) })
    }

    /// The squares of a texel's size at both ends of the range of levels, which ends at `top`.
    #[inline(always)]
    pub fn texel_range2(&self, top: u32) -> [f32; 2] {
        let ([least, most], top2) = (
            self.state.options.lod_range,
            f32::from_bits((127 + 2 * top) << 23),
        );
        if [least, most] == Options::PLAIN.lod_range {
            return [1.0, top2];
        }
        [exp2(2.0 * least).min(top2), exp2(2.0 * most).min(top2)]
    }

    /// For any kind of texture.
    #[inline(always)]
    pub fn interpolate<F: Lanes>(
        &self,
        filter: Interpolation,
        index: u32,
        lookup: &Lookup<F>,
    ) -> Texel<F> {
        let taps = self.taps(index, lookup);
        let at = lookup.at.between_centers(taps.level());
        let slices = (self.state.options.slices >> index).max(1);
        // SAFETY: each level of a volume has half the slices of the one before.
        unsafe { filter.at(taps, slices, at, lookup.slice) }
    }

    /// The squares of the footprint's width and height, within the range of levels.
    #[inline(always)]
    pub fn upright2<F: Lanes>(&self, lookup: &Lookup<F>) -> [F; 2] {
        let ([across2, down2], [least2, most2]) = (
            self.biased(lookup).extents2(),
            self.texel_range2((WIDEST_BOX as u32).ilog2()),
        );
        [across2.limit(least2, most2), down2.limit(least2, most2)]
    }
}

/// The finer level, the coarser one, and the share of that.
#[inline(always)]
fn levels_around<F: Lanes>(lod: F, top: u32) -> (F::Int, F::Int, F) {
    let lod = lod.min(F::splat(top as f32));
    let coarse_share = lod - lod.floor();
    let fine = lod.floor().round_to_int();
    let coarse = F::Int::select(
        F::splat(0.0).lt(coarse_share),
        fine + F::Int::splat(1),
        fine,
    );
    (fine, coarse, coarse_share)
}

/// Divides `share` among the levels that [`blend_levels`] would blend, and visits each that has some of it.
#[inline(always)]
pub fn share_among_levels<F: Lanes>(lod: F, top: u32, share: F, mut visit: impl FnMut(u32, F)) {
    let (fine, coarse, coarse_share) = levels_around(lod, top);
    let (zero, one) = (F::splat(0.0), F::splat(1.0));
    let (mut index, last) = (fine.smallest(), coarse.largest());
    while index <= last {
        let steps = F::Int::splat(index) - fine;
        let own = F::select(steps.below(2), coarse_share, zero);
        let own = share * F::select(steps.below(1), one - coarse_share, own);
        if counts(own).any() {
            visit(index as u32, own);
        }
        index += 1;
    }
}

/// Blends the two levels around `lod`. It visits one level at a time, so that all lanes read the
/// same surface; `filter` is told which of them want the result.
#[inline(always)]
pub fn blend_levels<F: Lanes>(
    lod: F,
    top: u32,
    filter: impl Fn(u32, F::Mask) -> Texel<F>,
) -> Texel<F> {
    let (fine, coarse, coarse_share) = levels_around(lod, top);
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
