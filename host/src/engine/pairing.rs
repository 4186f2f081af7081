//! Pairs the results of each image of each job with the images of callers' outputs.

use texwarp_core::{Few, NumberType, Result, Shape, Strided, require};

use super::executor::{Input, JobPlan, MOST_PARTS, Output, Part};
use super::handle::Engine;
use super::planner::{Arrays, Planner};
use super::source::{ArraySource, Origin};
use crate::data::ArrayViewMut;
use crate::ops::AnyOperation;

/// What is left of a batch.
#[derive(Clone)]
pub struct Pairing<'p, 'a> {
    engine: &'p Engine,
    jobs: &'p [(ArraySource<'a>, &'a AnyOperation<'a>)],
    views: &'p [ArrayViewMut<'p>],
    /// The next image of the first job, and of the first view.
    next_source: usize,
    next_output: usize,
    /// How many results there have been, and how many images the outputs have.
    results: usize,
    room: usize,
}

impl<'p, 'a> Pairing<'p, 'a> {
    /// # Safety
    /// As [`Part::of_job`], for the arrays of the views and all parts that it gives.
    pub unsafe fn new(
        engine: &'p Engine,
        jobs: &'p [(ArraySource<'a>, &'a AnyOperation<'a>)],
        views: &'p [ArrayViewMut<'p>],
    ) -> Result<Self> {
        require!(
            (views.windows(2))
                .all(|pair| pair[0].stack.first.is_on_device == pair[1].stack.first.is_on_device),
            "the outputs are all on the host, or all on a GPU"
        );
        Ok(Self {
            engine,
            jobs,
            views,
            next_source: 0,
            next_output: 0,
            results: 0,
            room: views.iter().map(|view| view.stack.images).sum(),
        })
    }

    pub fn is_done(&self) -> bool {
        self.jobs.is_empty()
    }

    /// Once it is done.
    pub fn check_count(&self) -> Result<()> {
        let Self { results, room, .. } = *self;
        require!(
            results == room,
            "there are {results} results, and the output has room for {room}"
        );
        Ok(())
    }

    /// Those of the next images. Only parts that `will_run` count towards the share that is verified.
    pub fn next_parts(
        &mut self,
        planner: &mut Planner<'a>,
        will_run: bool,
    ) -> Result<Few<Part<'a>>> {
        let mut parts = Few::with_capacity(self.images_left().min(MOST_PARTS));
        while let Some((source, operation)) = self.jobs.first().filter(|_| parts.len() < MOST_PARTS)
        {
            if self.next_source < source.count() {
                self.pair(source, operation, planner, will_run, &mut parts)?;
                self.next_source += 1;
            } else {
                (self.jobs, self.next_source) = (&self.jobs[1..], 0);
            }
        }
        Ok(parts)
    }

    fn images_left(&self) -> usize {
        let jobs = self.jobs.iter().take(MOST_PARTS);
        jobs.map(|(source, _)| source.count()).sum::<usize>() - self.next_source
    }

    /// `labels` is the type of a result whose texels are copies, and whether they are labels whatever that is.
    fn take_output(&mut self, labels: Option<(NumberType, bool)>) -> Option<Output<'p>> {
        while self.next_output == self.views.first()?.stack.images {
            (self.views, self.next_output) = (&self.views[1..], 0);
        }
        let (view, index) = (&self.views[0], self.next_output);
        self.next_output += 1;
        let own = view.stack.first.number;
        let is_cast = |(number, are_labels): (NumberType, bool)| {
            number != own && (are_labels || number.holds_labels() || own.holds_labels())
        };
        Some(Output {
            is_cast: view.normalization.is_none() && labels.is_some_and(is_cast),
            array: view.stack.image(index),
            mask: view.mask.map(|mask| mask.image(index)),
            normalization: view.normalization.as_deref().unwrap_or_default(),
        })
    }

    /// Whether a resize gains by taking each plane of this source in place. A lookup never does, since it
    /// would find each position again, and nor does a GPU, which converts as it loads and stores.
    fn suits_planes(&self, source: &Strided, output: &Output) -> bool {
        /// Below this, a job for each plane costs more than interleaving them.
        const LEAST_TEXELS: usize = 5000;
        let shared = &self.engine.shared;
        is_planar(&output.array)
            && source.texels() + output.array.texels() >= LEAST_TEXELS
            && shared.devices.gpus().is_empty()
            // The tally counts the pixels of each group.
            && !shared.uses_golden()
    }

    fn pair(
        &mut self,
        source: &ArraySource<'a>,
        operation: &'a AnyOperation<'a>,
        planner: &mut Planner<'a>,
        will_run: bool,
        parts: &mut Few<Part<'a>>,
    ) -> Result<()> {
        let ((shape, layout), mut input) = (source.shape()?, source.input(self.next_source));
        let (has_mask, masks_border, are_labels) = match &source.0 {
            Origin::Array(array) => (array.mask.is_some(), array.masks_border, array.holds_labels),
            Origin::Texture(_) => (false, false, false),
        };
        let labels = (operation.copies() && operation.makes_pictures())
            .then_some((shape.number, are_labels));
        let output = || self.clone().take_output(labels);
        let arrays = Arrays {
            // Only a copy is planned otherwise for it.
            is_converted: operation.copies()
                && output().is_some_and(|output| converts(&shape, &output)),
            has_mask,
            is_planar: matches!((&input, operation), (Input::Array(array), AnyOperation::Resize(_))
                if is_planar(&array.pixels) && output().is_some_and(|output| self.suits_planes(&array.pixels, &output))),
        };
        let plan = planner.plan(shape, layout, operation, arrays)?;
        plan.check_input(self.engine, input)?;
        let mut outputs: Few<_> = plan
            .results
            .iter()
            .map_while(|_| self.take_output(labels))
            .collect();
        (plan.results.iter().zip(&outputs))
            .try_for_each(|(result, output)| check_fit(result, output, has_mask))?;
        self.results += plan.results.len();
        if self.results > self.room {
            return Ok(());
        }
        let is_verified = will_run && self.engine.shared.verifies_next();
        // Where texels are copied, so are their flags, by a job of their own.
        if let (true, Input::Array(array)) = (operation.copies(), &mut input)
            && let (Some(flags), Some(output)) = (array.mask.take(), outputs[0].mask.take())
        {
            let mut operation = operation.clone();
            (operation.nodata_mut().into_iter()).for_each(|nodata| *nodata = None);
            (operation.edges().into_iter())
                .for_each(|edges| edges.set_border([masks_border.into(); 4]));
            let (plan, outputs) = (
                JobPlan::new(flags.shape, layout, &operation)?,
                [output.into()],
            );
            // SAFETY: a view's mask has the sizes of its array, and is borrowed with it.
            parts.extend(unsafe {
                Part::of_job(&plan, Input::Array(flags.into()), &outputs, is_verified)
            });
        }
        // SAFETY: each output has been found to fit its result, and `Pairing::new` requires the rest.
        parts.extend(unsafe { Part::of_job(plan, input, &outputs, is_verified) });
        Ok(())
    }
}

fn is_planar(array: &Strided) -> bool {
    array.channels > 1 && !array.is_on_device && array.some_channels(0..1).pitch().is_some()
}

fn converts(result: &Shape, output: &Output) -> bool {
    (output.array.number != result.number && !output.is_cast) || !output.normalization.is_empty()
}

fn check_fit(result: &Shape, output: &Output, is_masked: bool) -> Result<()> {
    let describe =
        |&Shape {
             size: [width, height],
             channels,
             ..
         }: &Shape| { format!("{height} high and {width} wide, with {channels} channels") };
    let (array, number) = (&output.array, output.array.number);
    require!(
        (array.size, array.channels) == (result.size, result.channels),
        "a result is {}, and its output {}",
        describe(result),
        describe(array)
    );
    require!(
        !converts(result, output) || !(result.number.holds_labels() || number.holds_labels()),
        "a result of {} cannot be scaled to {number}: labels are only cast, under the nearest filter \
         and with no mean or std",
        result.number
    );
    require!(
        is_masked || output.mask.is_none(),
        "the output has a mask, and its source has none"
    );
    Ok(())
}
