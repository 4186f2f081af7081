//! What an operation supplies. The executor does all else: batches, channel groups, conversion,
//! missing data, bands and verification.

use std::ops::Range;

use texwarp_core::requests::{Plane, Session};
use texwarp_core::{
    Band, Edges, Few, Filter, Layout, NumberType, Pixels, Region, Result, Shape, Stack, Strided,
    VerifyTally, require,
};
use texwarp_golden::{HostCopy, Judge};

use super::resident::Resident;

/// An operation as its user has set it up.
pub(crate) trait Builder: Clone {
    type Plan: Plan;

    /// `source` has at most four channels, and the layout's slices stacked.
    fn plan(&self, source: Shape, layout: Layout) -> Result<Self::Plan>;

    /// Has the golden model judge the results. It is given no plan, so that a fault there shows.
    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally>;

    /// Is told of its source as the user gave that, before it is cut into groups and layers, and may refuse it.
    fn admit(&mut self, _number: NumberType, _is_masked: bool) -> Result<()> {
        Ok(())
    }

    /// If it reads outside its source.
    fn edges(&mut self) -> Option<&mut Edges> {
        None
    }

    /// The number that stands for a missing one, if it takes any.
    fn nodata_mut(&mut self) -> Option<&mut Option<f64>> {
        None
    }

    /// Whether each result is a copy of one texel.
    fn copies(&self) -> bool {
        false
    }

    /// Whether it chooses the texel to copy by the majority filter, for which each texel of a group is one class.
    fn votes(&self) -> bool {
        false
    }

    /// Whether its results are texels of the source's kind, and not sums or samples.
    fn makes_pictures(&self) -> bool {
        true
    }

    /// The option by which one channel depends on which the others are, if any.
    fn joins_channels(&self) -> Option<&'static str> {
        None
    }

    /// The same operation for the source with x and y exchanged, if that is far less work.
    fn transposed(&self, _source: &Shape) -> Option<Self> {
        None
    }

    /// The gradient that it reads beside its source, if its one result is a sum over the channels of both. Its plan is
    /// then for all channels, and draws from a source for each four.
    fn gradient(&self) -> Option<Stack> {
        None
    }

    /// Its map or its points, if they are on a GPU.
    fn device_operand(&self) -> Option<Strided> {
        None
    }

    /// The same operation, with a copy of its [device operand](Builder::device_operand).
    fn on_host(&self, _session: &mut dyn Session) -> Result<Self> {
        Ok(self.clone())
    }
}

/// An operation that has been checked against one source, with nothing left open.
pub(crate) trait Plan: Sized + Sync {
    /// Whether its kernels can convert their one result as they store it in a caller's array.
    fn can_export(&self) -> bool {
        false
    }

    fn results(&self) -> Few<Shape>;

    /// About how much memory it takes beside its source: its results, and what is built for them.
    fn bytes(&self, source: &Shape) -> usize;

    fn work(&self, source: &Shape) -> Work;

    /// The filter and the coarsest level, if it reads its source by lookups alone.
    fn lookups(&self) -> Option<(Filter, u32)> {
        None
    }

    /// The plan for some rows of its one result, and the region that this plan takes as its source.
    /// `None` if the result cannot be cut there.
    fn band(&self, _rows: Range<u32>, _source: &Shape) -> Option<(Self, Region)> {
        None
    }

    /// A region of its source, outside which no texel changes the results.
    fn reads(&self, source: &Shape) -> Region {
        Region::whole(source.size)
    }

    /// Makes the requests that fill every job's outputs.
    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()>;
}

/// One job of a batch.
pub(crate) struct Planned<'a, P> {
    /// An index into the batch's sources.
    pub source: usize,
    pub plan: &'a P,
    /// One for each of the plan's results.
    pub outputs: &'a [Plane<'a>],
}

/// What a job read and made, on the host.
pub(crate) struct Evidence<'a> {
    pub judge: &'a Judge<'a>,
    pub source: &'a HostCopy<'a>,
    /// The source's channels after the first four, in fours.
    pub further: &'a [HostCopy<'a>],
    pub layout: Layout,
    pub results: &'a [Pixels],
    /// If those are only a part of the job's.
    pub band: Option<Band>,
}

/// What a job takes, beside the upload of its source.
#[derive(Clone, Copy, Default)]
pub(crate) struct Work {
    /// On one core.
    pub nanoseconds: f64,
    /// Its operands and its output.
    pub bus_bytes: usize,
    /// The terms of its longest sum, which one GPU thread would add.
    pub longest_sum: usize,
}

impl Work {
    pub fn new(nanoseconds: f64, bus_bytes: usize) -> Self {
        Self {
            nanoseconds,
            bus_bytes,
            longest_sum: 0,
        }
    }
}

pub(super) fn require_flat(layout: Layout) -> Result<()> {
    require!(
        layout.is_flat(),
        "a texture of kind {} can only be sampled",
        layout.kind
    );
    Ok(())
}

/// The setter of a builder with a `nodata` field.
macro_rules! nodata_setter {
    () => {
        /// Takes this stored number, which may be NaN, as missing. Such texels get no weight, and
        /// neither does the default border. A pixel with less than half of its weight left is missing.
        pub fn nodata(self, nodata: f64) -> Self {
            Self {
                nodata: Some(nodata),
                ..self
            }
        }
    };
}
pub(super) use nodata_setter;
