//! An operation on a source, as the subject of a verdict.

use std::cell::OnceCell;
use std::sync::Arc;

use glam::DVec2;
use texwarp_core::requests::SplitRequest;
use texwarp_core::{Layout, NumberType, Pixels, Result, Shape, Strided, require};
use texwarp_golden::{Bounds, Expected, Focus, HostCopy};

use super::claim::{Claim, Curves, Reader, gathered, number_at};
use super::mistakes::Mistake;
use super::subject::{Marks, Rerun, Subject, in_two_passes};
use super::tolerance::Tolerance;
use crate::engine::{ArraySource, Engine, GroupPlan, JobPlan, Origin, Texture};
use crate::ops::{AnyOperation, Evidence};

/// All of it is on the host.
pub(crate) struct Request<'a> {
    pub(super) cpu: Engine,
    pub(super) source: HostCopy<'static>,
    pub(super) layout: Layout,
    pub(super) mask: Option<Pixels>,
    /// The source, if it is virtual.
    pub(super) paged: Option<Texture>,
    /// Those of the source's file, if it was linearised.
    pub curves: Option<Arc<Curves>>,
    pub(super) operation: AnyOperation<'a>,
    plan: JobPlan<'a>,
    pub(super) has_base: bool,
    shapes: Vec<Shape>,
    /// The source's levels as the reruns take them.
    pub(super) floats: OnceCell<Option<Vec<Pixels>>>,
}

/// What the golden model is shown in place of a back end's results.
enum Shown<'s> {
    Theirs(&'s [Pixels]),
    Marks(&'s Marks),
}

impl<'a> Request<'a> {
    /// For one image.
    pub fn new(
        cpu: &Engine,
        reader: &Reader,
        source: ArraySource,
        operation: &AnyOperation<'a>,
    ) -> Result<Self> {
        require!(
            !matches!(
                operation,
                AnyOperation::Adjoint(_) | AnyOperation::PositionGradient(_)
            ),
            "another program's gradient cannot be judged"
        );
        let (shape, layout) = source.shape()?;
        let operation = match operation.device_operand() {
            Some(operand) => operation.on_host(&mut *reader.session(operand)?)?,
            None => operation.clone(),
        };
        let (copy, mask, texture) = match source.0 {
            Origin::Texture(texture) => (texture.host_copy()?, None, Some(texture)),
            Origin::Array(array) => {
                let mask = array.mask.filter(|_| !operation.copies());
                let mask = mask.map(|mask| reader.copy(mask.first)).transpose()?;
                (
                    HostCopy::of_base(reader.copy(array.stack().first)?),
                    mask,
                    None,
                )
            }
        };
        let plan = JobPlan::for_arrays(shape, layout, &operation, false, mask.is_some())?;
        let first = &plan.groups[0];
        if let Some(texture) = texture {
            let filter = first.layers[0].plan.lookups().map(|(filter, _)| filter);
            texture.check_use(&texture.engine, filter)?;
        }
        require!(
            copy.pages.is_none() || first.missing.is_none(),
            "a virtual texture cannot be judged with nodata"
        );
        let has_base = begins_with_source(&operation);
        Ok(Self {
            cpu: cpu.clone(),
            paged: texture.filter(|_| copy.pages.is_some()).cloned(),
            source: copy,
            layout,
            mask,
            curves: None,
            operation,
            shapes: (has_base.then_some(shape).into_iter())
                .chain(plan.results.iter().copied())
                .collect(),
            plan,
            has_base,
            floats: OnceCell::new(),
        })
    }

    /// Whether white in one type of result is white in another.
    pub fn converts(&self) -> bool {
        !matches!(self.operation, AnyOperation::Sat(_))
    }

    /// For all of the plan's results.
    fn expect_groups(&self, shown: &Shown, tolerance: Tolerance) -> Result<Vec<Expected>> {
        let blank =
            |shape: &Shape| Expected::filled(shape.size, shape.channels, Bounds::exactly(0.0));
        let mut all = self.plan.results.iter().map(blank);
        if self.plan.results.iter().all(Shape::is_empty) {
            return all.collect();
        }
        if let [only] = &self.plan.groups[..]
            && !only.is_transposed
            && !only.group.is_halved
        {
            return self.expect_group(only, shown, tolerance);
        }
        let mut all = all.by_ref().collect::<Result<Vec<_>>>()?;
        for plan in &self.plan.groups {
            let own = self.expect_group(plan, shown, tolerance)?;
            for (index, (whole, own)) in all.iter_mut().zip(own).enumerate() {
                let channels = plan.group.channels.clone();
                for pixel in 0..own.bounds.len() / own.channels {
                    let first = place_of(plan, own.size, pixel) * whole.channels + channels.start;
                    let bounds = &mut whole.bounds[first..][..channels.len()];
                    match shown {
                        Shown::Theirs(theirs) if plan.group.is_halved => {
                            bounds[0] = of_halves(own.pixel(pixel), &theirs[index], first)
                        }
                        _ => bounds.copy_from_slice(own.pixel(pixel)),
                    }
                }
            }
        }
        Ok(all)
    }

    fn expect_group(
        &self,
        plan: &GroupPlan,
        shown: &Shown,
        tolerance: Tolerance,
    ) -> Result<Vec<Expected>> {
        let copies = self.layers(plan)?;
        let mut layers = Vec::new();
        for (index, layer) in plan.layers.iter().enumerate() {
            let result = |(index, &shape): (usize, &Shape)| match shown {
                // SAFETY: the pixels are borrowed.
                Shown::Theirs(theirs) => unsafe {
                    gathered(plan.view_of(theirs[index].view().strided()), shape)
                },
                Shown::Marks(marks) => {
                    let place = |pixel| place_of(plan, shape.size, pixel);
                    marks.image(index + usize::from(self.has_base), shape, place)
                }
            };
            let results = layer
                .plan
                .results()
                .iter()
                .enumerate()
                .map(result)
                .collect::<Result<Vec<_>>>()?;
            let focus = match shown {
                Shown::Theirs(_) => Focus::Disagreement,
                Shown::Marks(_) => Focus::Marks,
            };
            let judge = tolerance.judge(&self.cpu.shared.workers, focus);
            layer.operation.verify(&Evidence {
                further: &[],
                judge: &judge,
                source: copies.get(index).unwrap_or(&self.source),
                layout: plan.layout,
                results: &results,
                band: None,
            })?;
            self.source.outcome()?;
            layers.push(judge.take_expected());
        }
        match plan.missing {
            None => Ok(layers.remove(0)),
            Some(missing) => (layers[0].iter().zip(&layers[1]))
                .map(|(values, weights)| texwarp_golden::expect_join(&missing, values, weights))
                .collect(),
        }
    }

    /// The planes that a group filters, or none if that is the source as it is.
    fn layers(&self, plan: &GroupPlan) -> Result<Vec<HostCopy<'static>>> {
        let shapes = Vec::from_iter(plan.layers.iter().map(|layer| layer.shape));
        if shapes == [self.source.shape()] && plan.missing.is_none() && !plan.is_transposed {
            return Ok(Vec::new());
        }
        let from = plan.view_of(self.source.base().strided());
        let Some(missing) = plan.missing else {
            // SAFETY: the source is borrowed.
            return Ok(vec![HostCopy::of_base(unsafe {
                gathered(from, shapes[0])
            }?)]);
        };
        let mut session = self.cpu.home().open()?;
        let planes = session.allocate(&shapes)?;
        let split = SplitRequest {
            missing,
            from,
            mask: (self.mask.as_ref()).map(|mask| plan.view_of(mask.view().strided())),
            layers: [0, 1].map(|index| -> Strided { planes[index].strided() }),
        };
        // SAFETY: the source and its mask are borrowed on the host, and the planes are fresh.
        unsafe { session.split(&[split]) }?;
        Ok(session
            .download(planes)?
            .into_iter()
            .map(HostCopy::of_base)
            .collect())
    }
}

impl Subject for Request<'_> {
    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn expect(&self, claims: &[Claim], tolerance: Tolerance) -> Result<Vec<Expected>> {
        let with_base = |mut expected: Vec<Expected>| {
            if self.has_base {
                expected.insert(0, self.expect_base()?);
            }
            Ok(expected)
        };
        // A result that has been converted no longer says which of the model's candidates it is.
        let first = &self.plan.groups[0];
        let is_converted =
            self.shapes.len() == 1 && claims[0].is_scaled() && !first.group.is_halved;
        if first.missing.is_some() || is_converted {
            let expect =
                |marks: &Marks| with_base(self.expect_groups(&Shown::Marks(marks), tolerance)?);
            return in_two_passes(claims, tolerance, expect);
        }
        // Black stands in for the levels that they have not made.
        let own = |index: usize| match claims.get(index) {
            Some(claim) => claim.to_own(),
            None => Pixels::filled(self.shapes[index], |_| Ok(())),
        };
        let theirs = (usize::from(self.has_base)..self.shapes.len()).map(own);
        let theirs = theirs.collect::<Result<Vec<_>>>()?;
        with_base(self.expect_groups(&Shown::Theirs(&theirs), tolerance)?)
    }

    fn edges(&self) -> Option<Vec<Pixels>> {
        self.border_shares()
    }

    fn mistakes(&self) -> Vec<Mistake> {
        self.possible_mistakes()
    }

    fn numbers(&self) -> usize {
        self.source.shape().numbers() + self.shapes.iter().map(Shape::numbers).sum::<usize>()
    }

    fn rerun(&self, mistakes: &[Mistake]) -> Option<Rerun> {
        self.run_with(mistakes)
    }

    fn in_source(&self, shift: DVec2) -> DVec2 {
        (self.operation.slope(self.plane())).map_or(shift, |slope| slope * shift)
    }
}

impl Request<'_> {
    /// The source with no more channels than an operation plans for.
    pub(super) fn plane(&self) -> Shape {
        let shape = self.source.shape();
        shape
            .with_channels(shape.channels.min(4))
            .with_number(NumberType::F32)
    }

    /// A pyramid's first level is the source, with anything under its mask.
    fn expect_base(&self) -> Result<Expected> {
        let mut expected = Expected::around(self.source.base(), |_| 0.0)?;
        for (index, bounds) in expected.bounds.iter_mut().enumerate() {
            if self
                .mask
                .as_ref()
                .is_some_and(|mask| number_at(mask, index) != 0.0)
            {
                *bounds = Bounds::anything(f64::NAN, texwarp_golden::Standing::Loose);
            }
        }
        Ok(expected)
    }
}

/// Whether its results are a whole pyramid's, whose first level is not made.
pub(super) fn begins_with_source(operation: &AnyOperation) -> bool {
    matches!(operation, AnyOperation::Mips(mips) if mips.is_whole && !mips.makes_base())
}

/// The index in the whole result of a pixel of a group's, which has this size.
fn place_of(plan: &GroupPlan, [width, height]: [u32; 2], pixel: usize) -> usize {
    match plan.is_transposed {
        true => pixel % width as usize * height as usize + pixel / width as usize,
        false => pixel,
    }
}

/// For the number of 64 bits with this index, which is copied as two of 32.
fn of_halves(halves: &[Bounds], theirs: &Pixels, index: usize) -> Bounds {
    let bits = halves[0].wanted as u64 | (halves[1].wanted as u64) << 32;
    let (number, got) = (theirs.shape.number, number_at(theirs, index));
    let bounds = Bounds::exactly(number.value_of(bits));
    let is_same = theirs.as_bytes()[8 * index..][..8] == bits.to_le_bytes();
    // Two labels beyond 2^53 may be the same `f64`, so bounds that hold nothing stand for the right one.
    match number.holds_labels() && !is_same && got == bounds.wanted {
        true => Bounds {
            least: f64::INFINITY,
            ..bounds
        },
        false => bounds,
    }
}
