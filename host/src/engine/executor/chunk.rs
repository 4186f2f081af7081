//! Takes some parts through one session.

use std::collections::HashMap;

use texwarp_core::Result;

use super::load::{self, Loaded};
use super::memories::Memories;
use super::part::{Input, Part};
use super::store;
use super::verify::verify;
use crate::ops::{AnyPlan, Planned, Resident};

/// Gives each part's verdict. An error of the whole is one that fewer parts might not meet.
pub fn run(mut memories: Memories, parts: &[&Part]) -> Result<Vec<Result<()>>> {
    let (device, memories) = (memories.device, &mut memories);
    let cropped = crop(memories, parts);
    let parts =
        (parts.iter().zip(&cropped)).map(|(&part, cropped)| cropped.as_ref().unwrap_or(part));
    let parts: Vec<_> = parts.collect();
    let loaded = load::load(memories, &parts)?;
    let targets = store::targets(memories, &parts, &loaded)?;
    let Loaded {
        mut sources,
        places,
    } = loaded;

    let mut jobs = Vec::new();
    for ((part, place), targets) in parts.iter().zip(&places).zip(&targets) {
        for planes in [&targets.direct, &targets.staged] {
            let layers = (place.layers..)
                .zip(&part.plan.layers)
                .zip(planes.chunks(part.destinations.len()));
            jobs.extend(layers.map(|((source, layer), outputs)| Planned {
                source,
                plan: &layer.plan,
                outputs,
            }));
        }
    }
    AnyPlan::draw(memories.computing(), &mut sources, &jobs)?;
    store::store(memories, &parts, &targets)?;
    if parts[0].destinations[0].export.to.is_on_device && !memories.is_queued {
        memories.session(true).finish()?;
    }

    for ((part, place), targets) in parts.iter().zip(&places).zip(&targets) {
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
                let tally = verify(memories, part, &sources, place, targets)?;
                memories.engine.shared.count_verified(tally);
            }
            Ok(())
        });
    Ok(verdicts.collect())
}

/// Where a source has to be converted or uploaded, and its parts together read less than all of it,
/// each takes its own region as its source.
fn crop<'a>(memories: &mut Memories, parts: &[&Part<'a>]) -> Vec<Option<Part<'a>>> {
    let mut texels = HashMap::<_, usize>::new();
    let crops = parts.iter().map(|part| {
        let is_copied = match part.input {
            _ if part.plan.band.is_some() => return None,
            Input::Array(array) => {
                array.pixels.is_on_device != memories.device.is_gpu()
                    || load::in_place(memories, part, array).is_none()
            }
            _ => part.plan.missing.is_some() || part.plan.is_transposed,
        };
        let cropped = is_copied.then(|| part.band(part.rows()))??;
        *texels.entry(part.input.identity()).or_default() += cropped.region().texels();
        Some(cropped)
    });
    let crops: Vec<_> = crops.collect();
    let saves = |part: &Part| texels[&part.input.identity()] < part.plan.group.shape.texels();
    crops.into_iter().map(|crop| crop.filter(saves)).collect()
}
