//! Takes a batch of jobs through an operation's stages.

mod resident;
mod schedule;
pub(crate) mod slices;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use resident::Resident;
pub(crate) use tree::Tree;

use crate::backend::{Plane, Processor, Session, Workers};
use crate::error::require;
use crate::ops::Input;
use crate::pixels::Shape;
use crate::texture_data::Layout;
use crate::{Engine, Filter, Image, ImageView, Result, Source, Texture};

/// An operation, written once for all back ends.
pub(crate) trait Stages {
    /// The operation, checked against one source and with nothing left open.
    type Plan: Sync;
    type Output: Send + Sync;

    fn plan(&self, source: Shape) -> Result<Self::Plan>;

    /// `source` has the layout's slices stacked.
    fn plan_texture(&self, source: Shape, layout: Layout) -> Result<Self::Plan> {
        require!(
            layout.is_flat(),
            "a texture of kind {} can only be sampled",
            layout.kind
        );
        self.plan(source)
    }

    /// The filter of an operation that reads its source by lookups alone.
    fn filter(_: &Self::Plan) -> Option<Filter> {
        None
    }

    /// About how much memory a job takes beside its source: its output, and what is built for it.
    fn bytes(plan: &Self::Plan, source: &Shape) -> usize;

    /// Gives one output for each job.
    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Job<Self::Plan>],
    ) -> Result<Vec<Self::Output>>;

    fn verify(
        workers: &Workers,
        plan: &Self::Plan,
        source: &Evidence,
        output: &Self::Output,
    ) -> Result<()>;
}

/// An operation whose result is one image.
pub(crate) trait Draws: Stages<Output = Image> {
    /// As [`Stages::execute`], but the results stay with the back end.
    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Job<Self::Plan>],
    ) -> Result<Vec<Plane<'static>>>;
}

/// A source, and what the back end built from it, on the host.
pub(crate) struct Evidence {
    /// The source first.
    pub pyramid: Vec<Image>,
    /// Its levels were given, not built.
    pub is_stored: bool,
    /// Without the source.
    pub rip_map: Vec<Image>,
    /// A virtual texture has these in place of a pyramid.
    pub pages: Option<crate::golden::Pages>,
}

impl Evidence {
    pub fn base(&self) -> ImageView<'_> {
        self.pyramid[0].view()
    }
}

pub(crate) struct Job<'a, Plan> {
    /// An index into the batch's sources.
    pub source: usize,
    pub plan: &'a Plan,
}

pub(crate) fn run<O: Stages>(engine: &Engine, jobs: &[(Source, &O)]) -> Vec<Result<O::Output>> {
    let plans: Vec<_> = jobs
        .iter()
        .map(|(source, operation)| plan(engine, source, *operation))
        .collect();
    let valid: Vec<_> = plans
        .iter()
        .flatten()
        .map(|(input, plan)| (*input, plan))
        .collect();
    let mut outputs = schedule::run::<O>(engine, &valid).into_iter();
    plans
        .into_iter()
        .map(|plan| plan.and_then(|_| outputs.next().expect("each job has an output")))
        .collect()
}

fn plan<'a, O: Stages>(
    engine: &Engine,
    source: &Source<'a>,
    operation: &O,
) -> Result<(Input<'a>, O::Plan)> {
    let input = source.0.clone()?;
    let layout = match input {
        Input::Pixels(view) => Layout::flat(view.shape.size),
        Input::Texture(texture) => {
            require!(
                Arc::ptr_eq(&texture.engine.0, &engine.0),
                "the texture belongs to another engine"
            );
            texture.layout
        }
    };
    let plan = operation.plan_texture(input.shape(), layout)?;
    if let Input::Texture(texture) = input {
        texture.check_filter(O::filter(&plan))?;
    }
    Ok((input, plan))
}

/// Runs one job on the first device, and leaves its result there.
pub(crate) fn keep<O: Draws>(engine: &Engine, source: &Source, operation: &O) -> Result<Texture> {
    let (input, plan) = plan(engine, source, operation)?;
    let mut session = engine.0.processors[0].open()?;
    let mut sources = Resident::of_sources(&mut *session, &[input])?;
    let plane = O::draw(
        &mut *session,
        &mut sources,
        &[Job {
            source: 0,
            plan: &plan,
        }],
    )?
    .remove(0);
    session.finish()?;
    if let Input::Texture(texture) = input {
        texture.keep(&sources[0]);
    }
    if engine.0.verifies_next() {
        let output = session.download(vec![plane.clone()])?.remove(0);
        O::verify(
            &engine.0.workers,
            &plan,
            &sources[0].evidence(&mut *session)?,
            &output,
        )?;
    }
    Ok(Texture::of_plane(engine, plane))
}

/// Runs jobs in one session. An error of the whole is one that fewer jobs might not meet.
fn run_together<O: Stages>(
    engine: &Engine,
    processor: &dyn Processor,
    jobs: &[(Input, &O::Plan)],
) -> Result<Vec<Result<O::Output>>> {
    let (mut distinct, mut indices) = (Vec::new(), HashMap::new());
    let mut index_of = |source: Input<'_>, position: usize| {
        *indices.entry(source.identity()).or_insert_with(|| {
            distinct.push(jobs[position].0);
            distinct.len() - 1
        })
    };
    let jobs = jobs.iter().enumerate().map(|(i, &(source, plan))| Job {
        source: index_of(source, i),
        plan,
    });
    let jobs: Vec<_> = jobs.collect();

    let mut session = processor.open()?;
    let mut sources = Resident::of_sources(&mut *session, &distinct)?;
    let outputs = O::execute(&mut *session, &mut sources, &jobs)?;
    // The outputs have arrived, so what was built for them is complete.
    for (source, resident) in distinct.iter().zip(&sources) {
        if let Input::Texture(texture) = source {
            texture.keep(resident);
        }
    }
    let checked = jobs.iter().zip(outputs).map(|(job, output)| {
        if engine.0.verifies_next() {
            let evidence = sources[job.source].evidence(&mut *session)?;
            O::verify(&engine.0.workers, job.plan, &evidence, &output)?;
        }
        Ok(output)
    });
    Ok(checked.collect())
}
