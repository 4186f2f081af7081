//! Gives each part planes to draw into, and takes what it drew to its arrays.

use texwarp_core::requests::{Extent, JoinRequest, Plane, Rows, TransferRequest};
use texwarp_core::{Few, Result, Shape};
use texwarp_kernels::filter::convert;
use texwarp_kernels::launch::record;

use super::load::Loaded;
use super::memories::Memories;
use super::part::{Destination, Part};
use crate::ops::AnyPlan;

/// The planes that one part draws into.
#[derive(Default)]
pub struct Targets {
    /// The arrays themselves, or outputs that convert each texel on its way to them.
    pub direct: Few<Plane<'static>>,
    /// New planes, layer after layer. Without direct ones they are stored afterwards. With them, they
    /// are for the judge, who cannot read an output that converts.
    pub staged: Vec<Plane<'static>>,
}

pub fn targets(memories: &mut Memories, parts: &[&Part], loaded: &Loaded) -> Result<Few<Targets>> {
    let on_gpu = memories.device.is_gpu();
    let session = memories.computing();
    let (mut all, mut converting, mut staged) =
        (Few::with_capacity(parts.len()), Vec::new(), Vec::new());
    for (index, (part, place)) in parts.iter().zip(&loaded.places).enumerate() {
        let (plan, export) = (&part.plan.layers[0].plan, part.destinations[0].export);
        let shapes = plan.results();
        all.push(Targets::default());
        let targets = &mut all[index];
        let is_near = part.plan.missing.is_none() && export.to.is_on_device == on_gpu;
        let can_export = plan.can_export()
            && session.exports_as_it_draws()
            && !loaded.sources[place.layers].storage.is_indirect();
        let in_place = |(destination, &shape): (&Destination, &Shape)| {
            // SAFETY: the array is in this session's memory, and the part keeps it alive.
            let plane = unsafe { session.in_place(&destination.export.to, shape) }?;
            // The other kernels are written for rows as their own back end allocates them.
            let is_usual = !on_gpu && plane.surface.pitch as usize == shape.row_bytes();
            (destination.export.copies(shape.number) && (can_export || is_usual)).then_some(plane)
        };
        if is_near {
            targets.direct = Few::with_capacity(shapes.len());
            targets
                .direct
                .extend(part.destinations.iter().zip(&shapes).map_while(in_place));
            if targets.direct.len() < shapes.len() {
                targets.direct = Few::new();
            }
        }
        // An output converts word by word, and a wide label is two words.
        let is_one_word = shapes[0].number.bytes() == shapes[0].component().bytes();
        // The CPU's resize makes whole texels, which are sooner copied afterwards than taken apart for an output.
        let is_copied_whole = !on_gpu
            && matches!(plan, AnyPlan::Resize(_))
            && export.copies(shapes[0].number)
            && (
                export.to.channels,
                export.to.number.bytes(),
                export.to.strides[2],
            ) == (4, 4, 4);
        let converts = is_near
            && can_export
            && is_one_word
            && export.labels.is_none()
            && !is_copied_whole
            && targets.direct.is_empty();
        if converts {
            converting.push((index, shapes[0], export.for_kernels(shapes[0].number)));
        }
        if targets.direct.is_empty() && (!converts || part.is_verified) {
            let shapes = part
                .plan
                .layers
                .iter()
                .flat_map(|layer| layer.plan.results());
            staged.extend(shapes.map(|shape| (index, shape)));
        }
    }
    if !staged.is_empty() {
        let planes =
            session.allocate(&staged.iter().map(|&(_, shape)| shape).collect::<Vec<_>>())?;
        (staged.into_iter().zip(planes))
            .for_each(|((index, _), plane)| all[index].staged.push(plane));
    }
    if !converting.is_empty() {
        let records: Vec<_> = converting.iter().map(|&(.., record)| record).collect();
        let extent = Extent::of_list::<convert::Export>(records.len());
        let table = session.allocate_rows(&[extent])?.remove(0);
        // SAFETY: the rows are fresh.
        unsafe { session.write_rows(&table, 0, &record::to_bytes(&records)) }?;
        for (row, (index, shape, _)) in converting.into_iter().enumerate() {
            all[index].direct =
                Few::One(table.exporting(row * size_of::<convert::Export>(), shape));
        }
    }
    Ok(all)
}

/// Takes the staged results to their arrays, which are all in one memory. They cross the bus as they
/// are, and are converted or joined beside the arrays.
pub fn store(memories: &mut Memories, parts: &[&Part], targets: &[Targets]) -> Result<()> {
    if targets.iter().all(|targets| !targets.direct.is_empty()) {
        return Ok(());
    }
    let on_gpu = parts[0].destinations[0].export.to.is_on_device;
    let is_far = on_gpu != memories.device.is_gpu();
    let (mut copies, mut others, mut planes) = (Vec::<(Rows, Rows)>::new(), Vec::new(), Vec::new());
    for (part, targets) in parts
        .iter()
        .zip(targets)
        .filter(|(_, targets)| targets.direct.is_empty())
    {
        for (index, destination) in part.destinations.iter().enumerate() {
            let (plane, export) = (&targets.staged[index], &destination.export);
            let is_copy =
                is_far && part.plan.missing.is_none() && export.copies(plane.shape.number);
            // SAFETY: the session is that of the array's memory, and the part keeps the array alive.
            let array = unsafe { memories.session(on_gpu).in_place(&export.to, plane.shape) };
            match array.filter(|_| is_copy) {
                Some(array) => copies.push((plane.rows.clone(), array.rows)),
                None => {
                    others.push((part.plan.missing, destination));
                    planes.extend(
                        targets.staged[index..]
                            .iter()
                            .step_by(part.destinations.len())
                            .cloned(),
                    );
                }
            }
        }
    }
    if is_far {
        planes = memories.cross(planes, on_gpu)?;
    }
    let (mut layers, mut transfers, mut joins) =
        (planes.iter().map(Plane::strided), Vec::new(), Vec::new());
    let mut layer = || layers.next().expect("each destination has its layers");
    for (missing, &Destination { export, mask }) in others {
        match missing {
            None => transfers.push(TransferRequest {
                from: layer(),
                export,
            }),
            Some(missing) => joins.push(JoinRequest {
                missing,
                layers: [layer(), layer()],
                export,
                mask,
            }),
        }
    }
    // SAFETY: the parts have their arrays to themselves, and the planes have been drawn.
    unsafe {
        if on_gpu {
            let gpu = memories.session(true);
            (copies.iter())
                .try_for_each(|(plane, array)| gpu.write_rows(array, 0, plane.bytes()))?;
        } else if !copies.is_empty() {
            memories.session(true).download_into(&copies)?;
        }
        let session = memories.session(on_gpu);
        if !transfers.is_empty() {
            session.transfer(&transfers)?;
        }
        if joins.is_empty() {
            Ok(())
        } else {
            session.join(&joins)
        }
    }
}
