//! The ways into the engine, for operations that may have a number for what is missing.

use super::{arrays, batch};
use crate::ops::{Draws, Maskable, Masking};
use crate::{ArrayShape, ArraySource, ArrayViewMut, Engine, Pending, Result, Source, Texture};
use texwarp_core::requests::StreamHandle;
use texwarp_core::require;

fn has_nodata<S, O: Maskable>(jobs: &[(S, &O)]) -> bool {
    jobs.iter()
        .any(|(_, operation)| operation.nodata().is_some())
}

pub fn run<O: Maskable>(engine: &Engine, jobs: &[(Source, &O)]) -> Vec<Result<O::Output>> {
    if !has_nodata(jobs) {
        return batch::run(engine, jobs);
    }
    let masking = |(source, operation): &(Source, &O)| {
        Masking::of(*operation, source.0.clone()?.shape().component().into())
    };
    let (maskings, mut plain, mut masked) =
        (Vec::from_iter(jobs.iter().map(masking)), vec![], vec![]);
    for ((source, _), masking) in jobs.iter().zip(&maskings) {
        match masking {
            Ok(Masking::Plain(operation)) => plain.push((source.clone(), operation)),
            Ok(Masking::Masked(operation)) => masked.push((source.clone(), operation)),
            Err(_) => {}
        }
    }
    let mut outputs = [batch::run(engine, &plain), batch::run(engine, &masked)].map(Vec::into_iter);
    let output = |masking: &Result<Masking<O>>| {
        let is_masked = matches!(masking.as_ref().map_err(Clone::clone)?, Masking::Masked(_));
        outputs[usize::from(is_masked)]
            .next()
            .expect("each job has an output")
    };
    maskings.iter().map(output).collect()
}

pub fn keep<O: Maskable + Draws>(
    engine: &Engine,
    source: &Source,
    operation: &O,
) -> Result<Texture> {
    if operation.nodata().is_none() {
        return batch::keep(engine, source, operation);
    }
    Texture::new(
        engine,
        &run(engine, &[(source.clone(), operation)]).remove(0)?,
    )
}

pub fn results<O: Maskable>(source: &ArraySource, operation: &O) -> Result<Vec<ArrayShape>> {
    match Masking::of(operation, source.number())? {
        Masking::Plain(operation) => arrays::results(source, &operation),
        Masking::Masked(operation) => arrays::results(source, &operation),
    }
}

/// # Safety
/// As [`Engine::queue_on`].
pub unsafe fn queue<O: Maskable>(
    engine: &Engine,
    jobs: &[(ArraySource, &O)],
    outputs: &[ArrayViewMut],
    stream: StreamHandle,
) -> Result<Pending> {
    if !has_nodata(jobs) {
        // SAFETY: the same contract.
        return unsafe { arrays::queue(engine, jobs, outputs, stream) };
    }
    let maskings = jobs
        .iter()
        .map(|(source, operation)| Masking::of(*operation, source.number()));
    let (maskings, mut plain, mut masked) = (maskings.collect::<Result<Vec<_>>>()?, vec![], vec![]);
    for (&(source, _), masking) in jobs.iter().zip(&maskings) {
        match masking {
            Masking::Plain(operation) => plain.push((source, operation)),
            Masking::Masked(operation) => masked.push((source, operation)),
        }
    }
    require!(
        plain.is_empty() || masked.is_empty(),
        "some jobs filter around nodata and others do not: give each kind a call of its own"
    );
    // SAFETY: the same contract.
    unsafe {
        match masked.is_empty() {
            true => arrays::queue(engine, &plain, outputs, stream),
            false => arrays::queue(engine, &masked, outputs, stream),
        }
    }
}
