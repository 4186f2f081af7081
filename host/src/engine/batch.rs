//! Takes a batch of jobs through an operation's stages.

use std::collections::HashMap;

use super::{Device, Input, schedule};
use crate::ops::{Draws, Planned, Resident, Stages, Work};
use crate::{Engine, Result, Source, Texture};
use texwarp_core::requests::Session;
use texwarp_core::{Layout, require};

/// A job that has been planned.
pub(super) struct Ready<'a, O: Stages> {
    pub source: Input<'a>,
    pub operation: &'a O,
    pub plan: O::Plan,
}

impl<'a, O: Stages> Ready<'a, O> {
    fn new(engine: &Engine, source: &Source<'a>, operation: &'a O) -> Result<Self> {
        let source = source.0.clone()?;
        require!(
            operation.device_operand().is_none(),
            "a map or points on a GPU need Engine::run_into"
        );
        let plan = operation.plan_texture(source.shape(), source.layout())?;
        if let Input::Texture(texture) = source {
            texture.check_use(engine, O::filter(&plan))?;
        }
        Ok(Self {
            source,
            operation,
            plan,
        })
    }

    /// `resident` is the source, with what was built for `output`.
    fn verify(
        &self,
        engine: &Engine,
        session: &mut dyn Session,
        resident: &Resident,
        output: &O::Output,
    ) -> Result<()> {
        verify(
            engine,
            session,
            self.operation,
            resident,
            self.source.layout(),
            output,
        )
    }
}

pub(super) fn verify<O: Stages>(
    engine: &Engine,
    session: &mut dyn Session,
    operation: &O,
    source: &Resident,
    layout: Layout,
    output: &O::Output,
) -> Result<()> {
    let (shared, source) = (&engine.shared, source.host_copy(session)?);
    shared.count_verified(operation.verify(&shared.workers, &source, layout, output)?);
    Ok(())
}

pub(crate) fn run<O: Stages>(engine: &Engine, jobs: &[(Source, &O)]) -> Vec<Result<O::Output>> {
    let jobs: Vec<_> = jobs
        .iter()
        .map(|(source, operation)| Ready::new(engine, source, *operation))
        .collect();
    let valid: Vec<_> = jobs.iter().flatten().collect();
    let mut outputs = schedule::run(engine, &valid).into_iter();
    jobs.into_iter()
        .map(|job| job.and_then(|_| outputs.next().expect("each job has an output")))
        .collect()
}

/// Under `auto`, the seconds that a running GPU should save on these jobs of one source.
pub(super) fn saving<'a, O: Stages<Plan: 'a>>(
    engine: &Engine,
    source: Input,
    plans: impl Iterator<Item = &'a O::Plan>,
) -> Option<f64> {
    let shape = source.shape();
    let savings = plans.map(|plan| engine.saving(O::work(plan, &shape)));
    let saving = savings.sum::<Option<f64>>()?;
    Some(match source {
        Input::Pixels(_) => saving + engine.saving(Work::new(0.0, shape.bytes()))?,
        Input::Texture(texture) => Texture::less_uploads(engine, [texture], saving),
    })
}

/// Runs one job, and leaves its result with the engine.
pub(crate) fn keep<O: Draws>(engine: &Engine, source: &Source, operation: &O) -> Result<Texture> {
    let ready = Ready::new(engine, source, operation)?;
    let (input, plan) = (ready.source, &ready.plan);
    let saving = saving::<O>(engine, input, [plan].into_iter());
    engine.on_one_device(saving.unwrap_or(0.0), |device| {
        let mut session = device.processor.open()?;
        let mut sources = upload(device, &mut *session, &[input])?;
        let job = Planned { source: 0, plan };
        let plane = O::draw(&mut *session, &mut sources, &[job])?.remove(0);
        session.finish()?;
        if let Input::Texture(texture) = input {
            texture.keep(device, &sources[0]);
        }
        if engine.shared.verifies_next() {
            let output = session.download(vec![plane.clone()])?.remove(0);
            ready.verify(engine, &mut *session, &sources[0], &output)?;
        }
        Texture::of_plane(engine, device, &mut *session, plane)
    })
}

/// Runs one job that is too large for a GPU, if its operation can be cut into parts.
pub(super) fn run_in_parts<O: Stages>(
    engine: &Engine,
    gpu: &Device,
    job: &Ready<O>,
) -> Result<Option<O::Output>> {
    let host = &engine.shared.devices.host;
    let mut session = host.processor.open()?;
    let mut source = upload(host, &mut *session, &[job.source])?.remove(0);
    let output = O::execute_in_parts(
        &engine.shared.workers,
        &*gpu.processor,
        &mut *session,
        &mut source,
        &job.plan,
    )?;
    if let Some(output) = output.as_ref().filter(|_| engine.shared.verifies_next()) {
        job.verify(engine, &mut *session, &source, output)?;
    }
    Ok(output)
}

/// Runs jobs in one session. An error of the whole is one that fewer jobs might not meet.
pub(super) fn run_together<O: Stages>(
    engine: &Engine,
    device: &Device,
    jobs: &[&Ready<O>],
) -> Result<Vec<Result<O::Output>>> {
    let (mut distinct, mut indices) = (Vec::new(), HashMap::new());
    let mut index_of = |source: Input<'_>, position: usize| {
        *indices.entry(source.identity()).or_insert_with(|| {
            distinct.push(jobs[position].source);
            distinct.len() - 1
        })
    };
    let planned = jobs.iter().enumerate().map(|(i, job)| Planned {
        source: index_of(job.source, i),
        plan: &job.plan,
    });
    let planned: Vec<_> = planned.collect();

    let mut session = device.processor.open()?;
    let mut sources = upload(device, &mut *session, &distinct)?;
    let outputs = O::execute(&mut *session, &mut sources, &planned)?;
    // The outputs have arrived, so what was built for them is complete.
    for (source, resident) in distinct.iter().zip(&sources) {
        if let Input::Texture(texture) = source {
            texture.keep(device, resident);
        }
    }
    let checked = outputs.into_iter().enumerate().map(|(i, output)| {
        if engine.shared.verifies_next() {
            jobs[i].verify(engine, &mut *session, &sources[planned[i].source], &output)?;
        }
        Ok(output)
    });
    Ok(checked.collect())
}

/// Uploads those sources that are not textures.
fn upload<'a>(
    device: &Device,
    session: &mut dyn Session,
    sources: &[Input<'a>],
) -> Result<Vec<Resident<'a>>> {
    let views = sources.iter().filter_map(|source| match *source {
        Input::Pixels(view) => Some(view),
        Input::Texture(_) => None,
    });
    let mut uploaded = session.upload(&views.collect::<Vec<_>>())?.into_iter();
    let resident = sources.iter().map(|source| match *source {
        Input::Pixels(_) => Ok(Resident::new(
            uploaded.next().expect("each view has a plane"),
        )),
        Input::Texture(texture) => texture.resident_on(device, session),
    });
    resident.collect()
}
