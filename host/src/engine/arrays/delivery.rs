//! Takes the parts of a batch through a back end.
//!
//! # Safety
//! For every function here: the parts' arrays are alive, and nothing else uses them until the work is done.

#![allow(clippy::missing_safety_doc)]

use std::collections::HashMap;

use super::parts::{Part, PartSource};
use crate::engine::{Device, batch};
use crate::ops::{Delivers, Planned, Resident, Work};
use crate::{Engine, ErrorKind, Result, Source, golden};
use texwarp_core::requests::{Export, Plane, Session, StreamHandle, TransferRequest};

/// For each of the CPU's threads: little enough to be still in its cache from one step to the next.
const WAVE_BYTES: usize = 2 << 20;

/// Enough for the scheduler to keep several GPUs busy.
const GPU_WAVE_BYTES: usize = 512 << 20;

/// For arrays that are all on the host.
pub unsafe fn from_host<O: Delivers>(engine: &Engine, parts: &[Part<O>]) -> Result<()> {
    let saving = |part: &Part<O>| {
        let (shape, upload) = (part.source.shape(), part.source.texture().is_none());
        let work = O::work(&part.plan, &shape);
        let bus_bytes = work.bus_bytes + shape.bytes() * usize::from(upload);
        engine
            .saving(Work { bus_bytes, ..work })
            .unwrap_or(0.0)
            .max(0.0)
    };
    let is_for_gpu = !engine
        .gpus_for(parts.iter().map(saving).sum(), parts.len())
        .is_empty();
    let limit = match is_for_gpu {
        true => GPU_WAVE_BYTES,
        false => WAVE_BYTES * engine.shared.workers.threads(),
    };
    let (host, mut bytes) = (&engine.shared.devices.host, 0);
    let waves = parts.chunk_by(|last, next| {
        let shape = last.source.shape();
        bytes += shape.bytes() + O::bytes(&last.plan, &shape);
        // Jobs on one source share its pyramid.
        let goes_on = bytes < limit || key(&last.source) == key(&next.source);
        bytes *= usize::from(goes_on);
        goes_on
    });
    for wave in waves {
        // SAFETY: the same contract.
        unsafe {
            match is_for_gpu {
                true => through_scheduler(engine, wave),
                false => together(engine, host, &mut *host.processor.open()?, wave),
            }
        }?;
    }
    Ok(())
}

/// For arrays of which some are on `gpu`. What does not fit there at once is halved.
pub unsafe fn on_stream<O: Delivers>(
    engine: &Engine,
    gpu: &Device,
    parts: &[Part<O>],
    stream: StreamHandle,
) -> Result<()> {
    // SAFETY: the same contract, and the caller's stream is alive.
    let attempt = || unsafe { together(engine, gpu, &mut *gpu.shared().open_on(stream)?, parts) };
    let is_exhausted = |outcome: &Result<()>| matches!(outcome, Err(error) if error.kind() == ErrorKind::OutOfMemory);
    let mut outcome = attempt();
    if is_exhausted(&outcome) {
        gpu.shared().reclaim()?;
        outcome = attempt();
    }
    if !is_exhausted(&outcome) || parts.len() == 1 {
        return outcome;
    }
    // SAFETY: as above.
    (parts.chunks(parts.len().div_ceil(2)))
        .try_for_each(|half| unsafe { on_stream(engine, gpu, half, stream) })
}

/// Equal for sources that are the same memory with the same meaning.
fn key(source: &PartSource) -> impl Eq + std::hash::Hash + use<> {
    match *source {
        PartSource::Array(array, shape) => Ok((array, shape)),
        PartSource::Texture(texture) => Err(std::ptr::from_ref(texture).addr()),
    }
}

/// The sources that differ, and which of them each part reads.
fn distinct<'a, O: Delivers>(parts: &[Part<'a, O>]) -> (Vec<PartSource<'a>>, Vec<usize>) {
    let (mut sources, mut known) = (Vec::new(), HashMap::new());
    let indices = parts.iter().map(|part| {
        *known.entry(key(&part.source)).or_insert_with(|| {
            sources.push(part.source);
            sources.len() - 1
        })
    });
    let indices = indices.collect();
    (sources, indices)
}

/// A plane for each of the sources that is an array there.
unsafe fn import(
    session: &mut dyn Session,
    sources: &[PartSource],
    on_device: bool,
) -> Result<Vec<Plane<'static>>> {
    let arrays = sources.iter().filter_map(|source| match *source {
        PartSource::Array(array, shape) if array.is_on_device == on_device => Some((array, shape)),
        _ => None,
    });
    // SAFETY: the same contract.
    unsafe { session.import(&arrays.collect::<Vec<_>>()) }
}

/// So such a batch gets all that others do: several GPUs, parts that fit, and the CPU after a fault.
unsafe fn through_scheduler<O: Delivers>(engine: &Engine, parts: &[Part<O>]) -> Result<()> {
    let (mut host, (sources, indices)) = (
        engine.shared.devices.host.processor.open()?,
        distinct(parts),
    );
    // SAFETY: the same contract.
    let planes = unsafe { import(&mut *host, &sources, false) }?;
    let mut views = planes.iter().map(|plane| Source::from(plane.view()));
    let sources: Vec<_> = (sources.iter())
        .filter_map(|source| source.texture().map(Source::from).or_else(|| views.next()))
        .collect();
    let jobs = parts
        .iter()
        .zip(indices)
        .map(|(part, index)| (sources[index].clone(), &part.operation));
    let outputs = batch::run(engine, &jobs.collect::<Vec<_>>());
    let outputs = outputs.into_iter().collect::<Result<Vec<_>>>()?;
    let transfers: Vec<_> = parts.iter().zip(&outputs).flat_map(transfers_of).collect();
    // SAFETY: the same contract, and the outputs are on the host.
    unsafe {
        host.transfer(&transfers)?;
        let mut checked = transfers
            .iter()
            .filter(|_| engine.shared.settings.verify_share > 0.0);
        checked.try_for_each(|transfer| golden::check_transfer(transfer))
    }
}

/// From a part's output, which is on the host, to its arrays.
fn transfers_of<O: Delivers>((part, output): (&Part<O>, &O::Output)) -> Vec<TransferRequest> {
    let results = O::results(output).into_iter().zip(O::outlines(&part.plan));
    let transfers = results
        .zip(&part.exports)
        .map(|((bytes, outline), &export)| TransferRequest {
            from: export.to.packed_at(bytes.as_ptr(), outline.number),
            export,
        });
    transfers.collect()
}

unsafe fn together<O: Delivers>(
    engine: &Engine,
    device: &Device,
    session: &mut dyn Session,
    parts: &[Part<O>],
) -> Result<()> {
    let (mut host, (distinct, indices)) = (
        engine.shared.devices.host.processor.open()?,
        distinct(parts),
    );
    // SAFETY: the same contract, and only a GPU is given arrays on one.
    let (on_host, on_device) = unsafe {
        (
            import(&mut *host, &distinct, false)?,
            import(session, &distinct, true)?,
        )
    };
    let uploaded = session.upload(&on_host.iter().map(Plane::view).collect::<Vec<_>>())?;
    let mut planes = [uploaded.into_iter(), on_device.into_iter()];
    let sources = distinct.iter().map(|source| match source {
        PartSource::Array(array, _) => {
            let plane = planes[usize::from(array.is_on_device)].next();
            Ok(Resident::new(plane.expect("each array has a plane")))
        }
        PartSource::Texture(texture) => texture.resident_on(device, session),
    });
    let mut sources = sources.collect::<Result<Vec<_>>>()?;

    let jobs = parts.iter().zip(&indices).map(|(part, &source)| Planned {
        source,
        plan: &part.plan,
    });
    let jobs: Vec<_> = jobs.collect();
    let exports: Vec<_> = parts
        .iter()
        .flat_map(|part| part.exports.iter().copied())
        .collect();
    if exports[0].to.is_on_device == device.is_gpu() {
        // SAFETY: the same contract.
        unsafe { O::deliver(session, &mut sources, &jobs, &exports) }?;
    } else {
        let outputs = O::execute(session, &mut sources, &jobs)?;
        let transfers: Vec<_> = parts.iter().zip(&outputs).flat_map(transfers_of).collect();
        // SAFETY: the same contract, and the outputs are on the host.
        unsafe { host.transfer(&transfers) }?;
    }
    device.note_use();

    for (source, resident) in distinct.iter().zip(&sources) {
        if let Some(texture) = source
            .texture()
            .filter(|texture| texture.lacks(device, resident))
        {
            // Other streams may read what is kept.
            session.finish()?;
            texture.keep(device, resident);
        }
    }
    let mut checked = parts
        .iter()
        .zip(indices)
        .filter(|_| engine.shared.verifies_next());
    // SAFETY: the same contract.
    checked
        .try_for_each(|(part, index)| unsafe { verify(engine, session, part, &mut sources[index]) })
}

/// Makes the part's output again, on the host, and judges first that and then what the arrays hold of it.
unsafe fn verify<O: Delivers>(
    engine: &Engine,
    session: &mut dyn Session,
    part: &Part<O>,
    source: &mut Resident,
) -> Result<()> {
    let (operation, layout) = (part.operation.on_host(session)?, part.source.layout());
    let job = Planned {
        source: 0,
        plan: &operation.plan_texture(part.source.shape(), layout)?,
    };
    let output = O::execute(session, std::slice::from_mut(source), &[job])?.remove(0);
    batch::verify(engine, session, &operation, source, layout, &output)?;
    for TransferRequest {
        from,
        export: Export { mut to, scaling },
    } in transfers_of((part, &output))
    {
        let copy;
        // SAFETY: the same contract, and what is checked is on the host.
        unsafe {
            if to.is_on_device {
                let rows = session.pack(to, to.number)?;
                copy = session.download_rows(vec![rows])?.remove(0);
                to = to.packed_at(copy.start(), to.number);
            }
            golden::check_transfer(&TransferRequest {
                from,
                export: Export { to, scaling },
            })?;
        }
    }
    Ok(())
}
