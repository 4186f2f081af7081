//! The table of operations. Through it, one batch holds jobs of every kind.

use std::ops::Range;

use texwarp_core::requests::{BlurPlan, MipsPlan, SamplePlan, Session, WarpPlan};
use texwarp_core::{
    Edges, Few, Filter, Layout, NumberType, Region, Result, Shape, Stack, Strided, VerifyTally,
};

use super::blur::Blur;
use super::gradient::{Adjoint, AdjointPlan, PositionGradient, PositionPlan};
use super::mips::Mips;
use super::plan::{Builder, Evidence, Plan, Planned, Work};
use super::remap::{Remap, RemapPlan};
use super::resident::Resident;
use super::resize::{Resize, ResizePlan};
use super::rip::{RipMap, RipMapPlan};
use super::sample::Sample;
use super::sat::{Sat, SatPlan};
use super::warp::Warp;

/// Hands each method on to whichever variant there is.
macro_rules! forward {
    ($kinds:tt $(fn $name:ident $parameters:tt -> $result:ty;)*) => {
        $(forward!(@one $kinds $name $parameters $result);)*
    };
    (@one [$($kind:ident)*] $name:ident (&mut self) $result:ty) => {
        pub(crate) fn $name(&mut self) -> $result {
            match self { $(Self::$kind(inner) => inner.$name(),)* }
        }
    };
    (@one [$($kind:ident)*] $name:ident (&self) $result:ty) => {
        pub(crate) fn $name(&self) -> $result {
            match self { $(Self::$kind(inner) => inner.$name(),)* }
        }
    };
    (@one [$($kind:ident)*] $name:ident (&self, $argument:ident: $type:ty) $result:ty) => {
        pub(crate) fn $name(&self, $argument: $type) -> $result {
            match self { $(Self::$kind(inner) => inner.$name($argument),)* }
        }
    };
}

macro_rules! operations {
    ($($kind:ident($builder:ty) => $plan:ty,)*) => {
        /// The builder of any operation.
        #[allow(missing_docs)]
        #[derive(Clone, Debug)]
        pub enum AnyOperation<'a> {
            $($kind($builder),)*
        }

        pub(crate) enum AnyPlan<'a> {
            $($kind($plan),)*
        }

        $(impl<'a> From<$builder> for AnyOperation<'a> {
            fn from(builder: $builder) -> Self {
                Self::$kind(builder)
            }
        })*

        /// As [`Builder`].
        impl<'a> AnyOperation<'a> {
            forward! {
                [$($kind)*]
                fn verify(&self, evidence: &Evidence) -> Result<VerifyTally>;
                fn edges(&mut self) -> Option<&mut Edges>;
                fn nodata_mut(&mut self) -> Option<&mut Option<f64>>;
                fn copies(&self) -> bool;
                fn votes(&self) -> bool;
                fn makes_pictures(&self) -> bool;
                fn joins_channels(&self) -> Option<&'static str>;
                fn gradient(&self) -> Option<Stack>;
                fn device_operand(&self) -> Option<Strided>;
            }

            pub(crate) fn admit(&mut self, number: NumberType, is_masked: bool) -> Result<()> {
                match self {
                    $(Self::$kind(builder) => builder.admit(number, is_masked),)*
                }
            }

            pub(crate) fn plan(&self, source: Shape, layout: Layout) -> Result<AnyPlan<'a>> {
                match self {
                    $(Self::$kind(builder) => builder.plan(source, layout).map(AnyPlan::$kind),)*
                }
            }

            pub(crate) fn transposed(&self, source: &Shape) -> Option<Self> {
                match self {
                    $(Self::$kind(builder) => builder.transposed(source).map(Self::$kind),)*
                }
            }

            pub(crate) fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
                match self {
                    $(Self::$kind(builder) => builder.on_host(session).map(Self::$kind),)*
                }
            }
        }

        /// As [`Plan`].
        impl<'a> AnyPlan<'a> {
            forward! {
                [$($kind)*]
                fn can_export(&self) -> bool;
                fn results(&self) -> Few<Shape>;
                fn bytes(&self, source: &Shape) -> usize;
                fn work(&self, source: &Shape) -> Work;
                fn lookups(&self) -> Option<(Filter, u32)>;
                fn reads(&self, source: &Shape) -> Region;
            }

            pub fn band(&self, rows: Range<u32>, source: &Shape) -> Option<(Self, Region)> {
                match self {
                    $(Self::$kind(plan) => {
                        plan.band(rows, source).map(|(plan, region)| (Self::$kind(plan), region))
                    })*
                }
            }

            /// The jobs of each kind are drawn together.
            pub fn draw(session: &mut dyn Session, sources: &mut [Resident], jobs: &[Planned<Self>]) -> Result<()> {
                $(
                    let mut of_kind = Few::new();
                    for &Planned { source, plan, outputs } in jobs {
                        if let Self::$kind(plan) = plan {
                            of_kind.push(Planned { source, plan, outputs });
                        }
                    }
                    if !of_kind.is_empty() {
                        Plan::draw(session, sources, &of_kind)?;
                    }
                )*
                Ok(())
            }
        }
    };
}

operations! {
    Adjoint(Adjoint<'a>) => AdjointPlan<'a>,
    Blur(Blur) => BlurPlan,
    Mips(Mips) => MipsPlan,
    PositionGradient(PositionGradient<'a>) => PositionPlan<'a>,
    Remap(Remap<'a>) => RemapPlan<'a>,
    Resize(Resize) => ResizePlan,
    RipMap(RipMap) => RipMapPlan,
    Sample(Sample<'a>) => SamplePlan<'a>,
    Sat(Sat) => SatPlan,
    Warp(Warp) => WarpPlan,
}

impl AnyOperation<'_> {
    /// The same with a number for what is missing, if it can take one.
    #[cfg(feature = "jobs")]
    pub(crate) fn with_nodata(&self, nodata: f64) -> Option<Self> {
        let mut operation = self.clone();
        *operation.nodata_mut()? = Some(nodata);
        self.joins_channels().is_none().then_some(operation)
    }
}
