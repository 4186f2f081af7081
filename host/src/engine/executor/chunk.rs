//! Takes some parts through one session.

use std::sync::Arc;

use texwarp_core::{Few, Numbering, Result};

use super::load::{self, Loaded};
use super::memories::Memories;
use super::part::{Input, Part};
use super::store;
use super::verify::verify;
use crate::ops::{AnyPlan, Planned, Resident};

/// Gives each part's verdict. An error of the whole is one that fewer parts might not meet.
pub fn run(memories: &mut Memories, parts: &[&Part]) -> Result<Few<Result<()>>> {
    let device = memories.device;
    let cropped = crop(memories, parts);
    let mut parts: Few<_> = parts.iter().copied().collect();
    (cropped.iter()).for_each(|(index, cropped)| parts[*index] = cropped);
    let mut loaded = load::load(memories, &parts)?;
    let targets = store::targets(memories, &parts, &loaded)?;
    let Loaded { sources, places } = &mut loaded;
    let places = &*places;

    let mut jobs = Few::with_capacity(parts.len());
    for ((part, place), targets) in parts.iter().zip(places).zip(&targets) {
        for planes in [&targets.direct[..], &targets.staged]
            .into_iter()
            .filter(|planes| !planes.is_empty())
        {
            let layers = (place.layers..)
                .zip(part.plan.layers.iter())
                .zip(planes.chunks(part.destinations.len()));
            jobs.extend(layers.map(|((source, layer), outputs)| Planned {
                source,
                plan: &layer.plan,
                outputs,
            }));
        }
    }
    AnyPlan::draw(memories.computing(), sources, &jobs)?;
    store::store(memories, &parts, &targets)?;
    if parts[0].destinations[0].export.to.is_on_device && !memories.is_queued {
        memories.session(true).finish()?;
    }

    for ((part, place), targets) in parts.iter().zip(places).zip(&targets) {
        if let Some((texture, built)) = part
            .texture()
            .zip(place.texture.map(|index| &sources[index]))
            && texture.lacks(device, built)
        {
            // Other streams may read what is kept.
            memories.computing().finish()?;
            texture.keep(device, built);
        }
        if let (Some(texture), [drawn]) = (part.fills, &targets.staged[..])
            && !part.plan.is_transposed
        {
            texture.keep(device, &Resident::new(drawn.clone()));
        }
    }
    let verdicts = parts
        .iter()
        .zip(places)
        .zip(&targets)
        .map(|((part, place), targets)| {
            if part.is_verified {
                let tally = verify(memories, part, sources, *place, targets)?;
                memories.engine.shared.count_verified(tally);
            }
            Ok(())
        });
    Ok(verdicts.collect())
}

/// Where a source has to be converted or uploaded, and its parts together read less than all of it,
/// each takes its own region as its source. Gives those, with their indices.
fn crop<'a>(memories: &mut Memories, parts: &[&Part<'a>]) -> Vec<(usize, Part<'a>)> {
    let (mut sources, mut texels, mut crops) =
        (Numbering::with_capacity(0), Vec::new(), Vec::new());
    let mut reads_all = None;
    for (index, part) in parts.iter().enumerate() {
        let is_copied = match part.input {
            _ if part.plan.band.is_some() => false,
            Input::Array(array) => {
                array.pixels.is_on_device != memories.device.is_gpu()
                    || load::in_place(memories, part, array).is_none()
            }
            _ => part.plan.missing.is_some() || part.plan.is_transposed,
        };
        // Parts that share their layers read the same region of their sources.
        let is_whole = reads_all.is_some_and(|layers| Arc::ptr_eq(layers, &part.plan.layers));
        let cropped = (is_copied && !is_whole)
            .then(|| part.band(part.rows()))
            .flatten();
        let whole = part.plan.group.shape.texels();
        let Some(read) = (is_copied && is_whole)
            .then_some(whole)
            .or(cropped.as_ref().map(|part| part.region().texels()))
        else {
            continue;
        };
        let source = sources.number(part.input.address(), part.input.identity());
        texels.resize(texels.len().max(source + 1), 0);
        texels[source] += read;
        match read < whole {
            true => crops.extend(cropped.map(|cropped| (index, cropped))),
            false => reads_all = Some(&part.plan.layers),
        }
    }
    crops.retain(|(_, part)| {
        texels[sources.number(part.input.address(), part.input.identity())]
            < part.plan.group.shape.texels()
    });
    crops
}
