//! Has the golden model judge each step of a part: the split, the filter, and the store.

use texwarp_core::requests::{Export, JoinRequest, SplitRequest, TransferRequest};
use texwarp_core::{Region, Result, VerifyTally};

use texwarp_golden::Judge;

use super::load::Place;
use super::memories::Memories;
use super::part::{Destination, Part};
use super::store::Targets;
use crate::ops::{Evidence, Resident};

pub fn verify(
    memories: &mut Memories,
    part: &Part,
    sources: &[Resident],
    place: Place,
    targets: &Targets,
) -> Result<VerifyTally> {
    let (workers, plan) = (&*memories.engine.shared.workers, &part.plan);
    let is_in_place = targets.staged.is_empty();
    let drawn = if is_in_place {
        &targets.direct[..]
    } else {
        &targets.staged
    };
    let session = memories.computing();
    let drawn = session.download(drawn.to_vec())?;
    let (mut copies, mut tally) = (Vec::new(), VerifyTally::default());
    let results = drawn.chunks(part.destinations.len());
    for ((layer, results), source) in plan
        .layers
        .iter()
        .zip(results)
        .zip(&sources[place.layers..])
    {
        let source = source.host_copy(session)?;
        let further =
            &sources[place.layers + plan.layers.len()..place.layers + plan.planes().count()];
        let further = further.iter().map(|source| source.host_copy(session));
        let further = further.collect::<Result<Vec<_>>>()?;
        let evidence = Evidence {
            judge: &Judge::new(workers),
            source: &source,
            further: &further,
            layout: plan.layout,
            results,
            band: plan.band,
        };
        tally = layer.operation.on_host(session)?.verify(&evidence)?;
        copies.push(source);
    }
    if let Some(array) = place.array {
        let array = memories.array_on_host(array)?;
        for (piece, at) in array.pieces(part.region(), plan.group.shape.size) {
            let region = Region {
                start: at.map(|at| at as i32),
                size: piece.pixels.size,
            };
            let layer = |index: usize| copies[index].base().strided().part(region);
            if let Some(missing) = plan.missing {
                let split = SplitRequest {
                    missing,
                    from: piece.pixels,
                    mask: piece.mask,
                    layers: [0, 1].map(layer),
                };
                // SAFETY: the array and the copies of its layers are on the host.
                unsafe { texwarp_golden::check_split(workers, &split) }?;
            }
        }
    }
    let mut joined = Vec::new();
    for (index, &Destination { export, mask }) in part
        .destinations
        .iter()
        .enumerate()
        .filter(|_| !is_in_place)
    {
        let export = Export {
            to: memories.on_host(export.to)?,
            ..export
        };
        let mask = mask.map(|mask| memories.on_host(mask)).transpose()?;
        let layer = |layer: usize| {
            drawn[layer * part.destinations.len() + index]
                .view()
                .strided()
        };
        // SAFETY: the results and the arrays that they were stored in are on the host, or copied there.
        unsafe {
            match plan.missing {
                None => texwarp_golden::check_transfer(&TransferRequest {
                    from: layer(0),
                    export,
                })?,
                Some(missing) => {
                    let join = JoinRequest {
                        missing,
                        layers: [0, 1].map(layer),
                        export,
                        mask,
                    };
                    joined.push(texwarp_golden::check_join(workers, &join)?);
                }
            }
        }
    }
    Ok(if joined.is_empty() {
        tally
    } else {
        VerifyTally::total(joined)
    })
}
