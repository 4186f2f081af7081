//! An operation on an image in which some numbers are missing.
//!
//! The source is split into its values, with zero for what is missing, and into weights of 1 and 0.
//! The operation filters both, and each result is their quotient.

mod mask;

use std::sync::Arc;

use mask::Mask;

use super::{Delivers, Outline, Planned, Resident, Stages, Work};
use crate::{Error, Filter, NumberType, PixelView, Pixels, Result, VerifyTally, Wrap, cpu};
use texwarp_core::requests::{Export, MaskSpec, Session};
use texwarp_core::{Edges, Layout, Outside, Shape, Strided, Workers, require};
use texwarp_golden::HostCopy;

/// An operation whose builder has [`nodata_setter`].
pub(crate) trait Maskable: Delivers<Output: Pictures> {
    fn nodata(&self) -> Option<f64>;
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

/// An output of one image, or of several.
pub(crate) trait Pictures: Send + Sync {
    fn images(&self) -> &[Pixels];
    fn of_images(images: Vec<Pixels>) -> Self;
}

impl Pictures for Pixels {
    fn images(&self) -> &[Pixels] {
        std::slice::from_ref(self)
    }

    fn of_images(mut images: Vec<Pixels>) -> Self {
        images.remove(0)
    }
}

impl Pictures for Vec<Pixels> {
    fn images(&self) -> &[Pixels] {
        self
    }

    fn of_images(images: Vec<Pixels>) -> Self {
        images
    }
}

/// What serves an operation, for a source of one type.
pub(crate) enum Masking<O> {
    /// Nothing is missing, or no texels are mixed.
    Plain(O),
    Masked(Masked<O>),
}

impl<O: Maskable> Masking<O> {
    pub fn of(operation: &O, number: NumberType) -> Result<Self> {
        let mut operation = operation.clone();
        let Some(given) = operation.nodata() else {
            return Ok(Self::Plain(operation));
        };
        let nodata = number.value_of(number.bits_of(given));
        require!(
            number.holds(given) && nodata.is_finite() == given.is_finite(),
            "nodata is {given}, which {number} cannot hold"
        );
        require!(
            number != NumberType::F64 || given.is_nan() || f64::from(given as f32) == given,
            "nodata is {given:e}, which float64 loses as it is filtered in 32 bits: replace it with NaN"
        );
        if let Some(option) = operation.joins_channels() {
            return Err(Error::invalid(format_args!(
                "{option} cannot be combined with nodata"
            )));
        }
        let is_border_missing = (operation.edges()).is_none_or(|edges| edges.border == [0.0; 4]);
        if !operation.copies() {
            return Ok(Self::Masked(Masked {
                operation,
                spec: MaskSpec { nodata, number },
                is_border_missing,
            }));
        }
        if let Some(edges) = operation.edges().filter(|_| is_border_missing) {
            let is_scaled = [NumberType::U8, NumberType::U16].contains(&number);
            edges.border = [(nodata / if is_scaled { number.white() } else { 1.0 }) as f32; 4];
        }
        Ok(Self::Plain(operation))
    }
}

#[derive(Clone)]
pub(crate) struct Masked<O> {
    operation: O,
    spec: MaskSpec,
    is_border_missing: bool,
}

pub(crate) struct MaskedPlan<O: Stages> {
    mask: Mask,
    /// For the values, and for the weights.
    parts: [Part<O>; 2],
}

struct Part<O: Stages> {
    operation: O,
    plan: O::Plan,
}

impl<O: Maskable> MaskedPlan<O> {
    /// Filters the values and the weights. `judge` sees each with its source.
    fn filter(
        &self,
        session: &mut dyn Session,
        sources: &[Pixels; 2],
        mut judge: impl FnMut(&mut dyn Session, &O, &Resident, &O::Output) -> Result<()>,
    ) -> Result<Vec<O::Output>> {
        let planes = session.upload(&sources.each_ref().map(Pixels::view))?;
        let mut sources: Vec<_> = planes.into_iter().map(Resident::new).collect();
        let jobs = [0, 1].map(|source| Planned {
            source,
            plan: &self.parts[source].plan,
        });
        let outputs = O::execute(session, &mut sources, &jobs)?;
        for ((part, source), output) in self.parts.iter().zip(&sources).zip(&outputs) {
            judge(session, &part.operation, source, output)?;
        }
        Ok(outputs)
    }
}

fn pairs<P: Pictures>(outputs: &[P]) -> impl Iterator<Item = [PixelView<'_>; 2]> {
    let pairs = outputs[0].images().iter().zip(outputs[1].images());
    pairs.map(|(values, weights)| [values.view(), weights.view()])
}

impl<O: Maskable> Stages for Masked<O> {
    type Plan = MaskedPlan<O>;
    type Output = O::Output;

    fn plan(&self, source: Shape) -> Result<MaskedPlan<O>> {
        let (mask, mut operation) = (Mask::new(self.spec, source)?, self.operation.clone());
        let mut borders = [[0.0; 4]; 2];
        if let Some(edges) = operation.edges().filter(|_| !self.is_border_missing) {
            borders = mask.split_border(&edges.resolve(&source, Wrap::Border)?);
        }
        let part = |index: usize| -> Result<_> {
            let (mut operation, shape) = (operation.clone(), mask.parts[index]);
            if let Some(edges) = operation.edges() {
                edges.border = Outside::color_of(&borders[index][..shape.channels]);
            }
            let plan = operation.plan(shape)?;
            Ok(Part { operation, plan })
        };
        Ok(MaskedPlan {
            parts: [part(0)?, part(1)?],
            mask,
        })
    }

    fn filter(plan: &MaskedPlan<O>) -> Option<Filter> {
        O::filter(&plan.parts[0].plan)
    }

    fn device_operand(&self) -> Option<Strided> {
        self.operation.device_operand()
    }

    fn bytes(plan: &MaskedPlan<O>, source: &Shape) -> usize {
        let parts = plan.parts.iter().zip(&plan.mask.parts);
        let bytes = parts.map(|(part, shape)| shape.bytes() + O::bytes(&part.plan, shape));
        source.bytes() + bytes.sum::<usize>()
    }

    fn work(plan: &MaskedPlan<O>, source: &Shape) -> Work {
        let [values, weights] = [0, 1].map(|i| O::work(&plan.parts[i].plan, &plan.mask.parts[i]));
        let sources = source.bytes() + plan.mask.parts.iter().map(Shape::bytes).sum::<usize>();
        Work {
            nanoseconds: values.nanoseconds + weights.nanoseconds,
            bus_bytes: values.bus_bytes + weights.bus_bytes + sources,
            ..values
        }
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<MaskedPlan<O>>],
    ) -> Result<Vec<O::Output>> {
        let run = |&Planned { source, plan }: &Planned<MaskedPlan<O>>| {
            require!(
                !sources[source].storage.is_indirect(),
                "nodata needs the whole image, not a compressed or virtual texture"
            );
            let base = session.download(vec![sources[source].base().clone()])?;
            let outputs =
                plan.filter(session, &plan.mask.split(base[0].view())?, |_, _, _, _| {
                    Ok(())
                })?;
            let joined = pairs(&outputs).map(|pair| plan.mask.join(pair));
            joined.collect::<Result<_>>().map(Pictures::of_images)
        };
        jobs.iter().map(run).collect()
    }

    /// The two parts are gone, so they are made again: by the CPU, whose bytes a GPU shares, or else by
    /// the model. They are judged, and then the result is judged against their quotient.
    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        layout: Layout,
        output: &O::Output,
    ) -> Result<VerifyTally> {
        let (plan, own) = (self.plan(source.shape())?, Arc::new(Workers::new(1)));
        let mask = texwarp_golden::masks::Mask::new(self.spec, source.shape());
        let sources = mask.split(source.base(), plan.mask.parts)?;
        let judge =
            |session: &mut dyn Session, operation: &O, source: &Resident, output: &O::Output| {
                (operation.verify(workers, &source.host_copy(session)?, layout, output)).map(drop)
            };
        let check = |session: &mut dyn Session| {
            let parts = plan.filter(session, &sources, judge)?;
            let results = pairs(&parts).zip(output.images());
            let tallies = results.map(|(pair, image)| mask.check(workers, pair, image.view()));
            tallies.collect::<Result<Vec<_>>>().map(VerifyTally::total)
        };
        check(&mut *cpu::start(None, &own)?.open()?)
            .or_else(|error| check(&mut *texwarp_golden::start(&own).open()?).or(Err(error)))
    }
}

impl<O: Maskable> Delivers for Masked<O> {
    fn outlines(plan: &MaskedPlan<O>) -> Vec<Outline> {
        let number = plan.mask.source.component().into();
        let outlines = O::outlines(&plan.parts[0].plan).into_iter();
        outlines
            .map(|outline| Outline { number, ..outline })
            .collect()
    }

    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<MaskedPlan<O>>],
        exports: &[Export],
    ) -> Result<()> {
        let outputs = Self::execute(session, sources, jobs)?;
        let images = outputs.iter().flat_map(Pictures::images);
        let planes = session.upload(&images.map(Pixels::view).collect::<Vec<_>>())?;
        // SAFETY: the same contract.
        unsafe { session.export_planes(&planes, exports) }
    }

    fn results(output: &O::Output) -> Vec<&[u8]> {
        O::results(output)
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        self.operation.edges()
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        Ok(Self {
            operation: self.operation.on_host(session)?,
            ..*self
        })
    }
}
