//! The choices that are made when a filter is compiled, each as a type.
//!
//! Code that asks a policy does so by `if const`. Were the other branches left for the optimiser to
//! remove, it would take gigabytes and hours.

use core::marker::PhantomData;

use super::accumulator::{Immediate, SumPolicy};
use super::format::FormatClass;
use super::general::General;
use super::sampler::{Lookup, Sampler};
use super::state::Options;
use super::stencil::TapSink;
use super::texel::Texel;
use crate::catalog::Listed;
use crate::lanes::Lanes;
use crate::storage::AccessPolicy;

/// All the choices for one [`Sampler`].
pub trait Policy: Copy {
    type Filter: FilterPolicy;
    type Access: AccessPolicy;
    type Format: FormatPolicy;
    type Sum: SumPolicy;
}

/// The [`Policy`] with these parts.
#[derive(Clone, Copy)]
pub struct Select<Filter, Access, Format, Sum = Immediate>(
    PhantomData<(Filter, Access, Format, Sum)>,
);

impl<M: FilterPolicy, A: AccessPolicy, T: FormatPolicy, S: SumPolicy> Policy
    for Select<M, A, T, S>
{
    type Filter = M;
    type Access = A;
    type Format = T;
    type Sum = S;
}

/// Selects the filter. Each has a row in [`crate::catalog`].
pub trait FilterPolicy: Listed + Copy {
    const READS_DERIVATIVES: bool = true;

    /// [`FilterPolicy::filter`] itself gives the border colour in the lanes that are not valid.
    const FILLS_INVALID_LANES: bool = false;

    /// Gives the sink the weighted means that a lookup is a blend of, with shares that add up to `share`. The
    /// value, the adjoint and the derivative by the position all follow from these. Unless a filter says otherwise,
    /// it interpolates on the levels that its row names.
    ///
    /// It must be `#[inline(always)]`, as must all that it calls.
    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        General::taps(sampler, lookup, share, sink)
    }

    /// The value of a lookup. A filter may sum the same taps in an order of its own, to be faster, to keep a
    /// constant exact, or for a floor under ringing.
    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        sampler.gather::<Self, F>(lookup)
    }

    /// The options again, with those that this filter ignores made known to the compiler.
    #[inline(always)]
    fn fixed(_options: Options) -> Options {
        Options::PLAIN
    }

    /// Where in a plain pyramid a lookup reads, for a back end that prefetches.
    #[inline(always)]
    fn level_read<P: Policy>(_sampler: &Sampler<P>, _lookup: &Lookup<f32>) -> Option<f32> {
        None
    }
}

/// Selects the texel formats that code is compiled for.
pub trait FormatPolicy: Copy {
    const CLASS: FormatClass;
    const IS_ANY: bool = matches!(Self::CLASS, FormatClass::Any);
    const IS_WIDE: bool = matches!(
        Self::CLASS,
        FormatClass::WideGrey | FormatClass::WideRgb | FormatClass::WideRgba
    );
    const SLOTS: u32 = Self::CLASS.slots();
}

macro_rules! format_policies {
    ($($policy:ident = $class:ident,)*) => {$(
        #[doc = concat!("Selects [`FormatClass::", stringify!($class), "`].")]
        #[derive(Clone, Copy)]
        pub struct $policy;

        impl FormatPolicy for $policy {
            const CLASS: FormatClass = FormatClass::$class;
        }
    )*};
}

format_policies! {
    AnyFormat = Any,
    R8 = R8,
    Rgb8 = Rgb8,
    Rgba8 = Rgba8,
    VerbatimRgba8 = VerbatimRgba8,
    WideGrey = WideGrey,
    WideRgb = WideRgb,
    WideRgba = WideRgba,
}
