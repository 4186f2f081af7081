//! Brings a chunk's sources to the device that computes, as planes that the kernels read.

use texwarp_core::requests::{Extent, Plane, Rows, SplitRequest, Storage, TransferRequest};
use texwarp_core::{Buffer, Few, Numbering, Region, Result, Shape, require};

use super::memories::Memories;
use super::part::{Array, Input, Part};
use crate::ops::Resident;

/// A chunk's sources. Parts that read the same share it, and so its pyramid.
pub struct Loaded<'a> {
    pub sources: Few<Resident<'a>>,
    /// For each part.
    pub places: Few<Place>,
}

#[derive(Clone, Copy)]
pub struct Place {
    /// Among the sources: the part's first layer, which the others follow, and its texture if it has one.
    pub layers: usize,
    pub texture: Option<usize>,
    /// What the layers were made from, unless they are a texture's own.
    pub array: Option<Array>,
}

/// An array that has to be converted, or split into values and weights.
struct Conversion<'p, 'a> {
    part: &'p Part<'a>,
    array: Array,
    /// Its first layer, among the sources.
    first: usize,
    /// Within the layers. The rest of them stays blank.
    region: Region,
}

pub fn load<'a>(memories: &mut Memories, parts: &[&Part<'a>]) -> Result<Loaded<'a>> {
    let mut known = Numbering::with_capacity(parts.len());
    let mut readers = Few::<Few<&Part>>::with_capacity(parts.len());
    let indices = parts.iter().map(|&part| {
        let missing = (part.plan.missing).map(|missing| missing.nodata().map(f64::to_bits));
        let index = known.number(
            part.input.address(),
            (
                part.input.identity(),
                part.region(),
                part.plan.layers[0].shape,
                missing,
                part.plan.is_transposed,
            ),
        );
        match readers.get_mut(index) {
            Some(others) => others.push(part),
            None => readers.push(Few::One(part)),
        }
        index
    });
    let indices: Few<_> = indices.collect();

    let (mut sources, mut places) = (
        Few::with_capacity(readers.len()),
        Few::with_capacity(readers.len()),
    );
    let mut conversions = Vec::new();
    for readers in &readers {
        let (part, mut texture) = (readers[0], None);
        let array = match part.input {
            Input::Array(array) if memories.device.is_gpu() => Some(array),
            Input::Array(array) => Some(memories.array_on_host(array)?),
            Input::Paged(resident) => {
                sources.push(resident.clone());
                None
            }
            Input::Texture(own) => {
                let resident = own.resident_on(memories.device, memories.computing())?;
                require!(
                    part.plan.missing.is_none() || !resident.storage.is_indirect(),
                    "nodata needs the whole image, not a compressed or virtual texture"
                );
                let is_whole = part.plan.missing.is_none()
                    && !part.plan.is_transposed
                    && part.region() == Region::whole(own.shape().size);
                let array =
                    (!is_whole).then(|| part.plan.view_of(resident.base().strided()).into());
                texture = Some(sources.len());
                sources.push(resident);
                array
            }
        };
        let layers = sources.len() - usize::from(array.is_none());
        places.push(Place {
            layers,
            texture,
            array,
        });
        let Some(array) = array else { continue };
        match in_place(memories, part, array) {
            Some(plane) => sources.push(Resident::new(plane)),
            None => {
                let region = wanted(readers, array.pixels.is_on_device);
                conversions.push(Conversion {
                    part,
                    array,
                    first: layers,
                    region,
                });
                // These are replaced as the array is converted.
                sources.extend(
                    (part.plan.planes()).map(|_| Resident::stored(Vec::new(), Storage::Texels)),
                );
            }
        }
    }
    for on_gpu in [false, true]
        .into_iter()
        .filter(|_| !conversions.is_empty())
    {
        let there = conversions
            .iter()
            .filter(|conversion| conversion.array.pixels.is_on_device == on_gpu);
        convert(memories, &there.collect::<Vec<_>>(), &mut sources)?;
    }
    if memories.device.is_gpu() {
        let on_host = sources
            .iter_mut()
            .filter(|source| !source.base().strided().is_on_device);
        let on_host: Vec<_> = on_host.collect();
        let planes = memories.cross(
            on_host.iter().map(|source| source.base().clone()).collect(),
            true,
        )?;
        (on_host.into_iter().zip(planes))
            .for_each(|(source, plane)| *source = Resident::new(plane));
    }
    for (readers, place) in readers.iter().zip(&places) {
        if place.texture.is_none() {
            let plan = &readers[0].plan;
            let planes = sources[place.layers..]
                .iter_mut()
                .take(plan.planes().count());
            planes.for_each(|source| source.slices = plan.layout.slices);
        }
    }
    let places = indices.iter().map(|&index| places[index]).collect();
    Ok(Loaded { sources, places })
}

/// The part's one layer, if the kernels can read it where the array is.
pub fn in_place(memories: &mut Memories, part: &Part, array: Array) -> Option<Plane<'static>> {
    let [layer] = &part.plan.layers[..] else {
        return None;
    };
    let pixels = match part.plan.band {
        Some(band) => {
            (array
                .pieces(band.region, part.plan.group.shape.size)
                .next()?
                .0)
                .pixels
        }
        None => array.pixels,
    };
    if pixels.size != layer.shape.size || layer.shape.channels > 4 {
        return None;
    }
    let session = memories.session(pixels.is_on_device);
    // SAFETY: the session is that of the array's memory, and the part keeps the array alive.
    unsafe { session.in_place(&pixels, layer.shape) }
}

/// The region of one source's layers that these parts read.
fn wanted(readers: &[&Part], on_gpu: bool) -> Region {
    let whole = Region::whole(readers[0].plan.layers[0].shape.size);
    let region = |part: &&Part| {
        let layer = &part.plan.layers[0];
        // A GPU builds a pyramid over all of its base, and the judge is to see all of the source.
        let builds_levels = (layer.plan.lookups()).is_some_and(|(_, top_level)| top_level > 0);
        match part.is_verified || (on_gpu && builds_levels) {
            true => whole,
            false => layer.plan.reads(&layer.shape),
        }
    };
    let region = readers.iter().map(region).reduce(Region::union);
    region
        .filter(|region| 2 * region.texels() < whole.texels())
        .unwrap_or(whole)
}

/// Fills new planes beside the arrays, which are all in one memory.
fn convert(
    memories: &mut Memories,
    conversions: &[&Conversion],
    sources: &mut [Resident],
) -> Result<()> {
    let Some(on_gpu) = conversions
        .first()
        .map(|first| first.array.pixels.is_on_device)
    else {
        return Ok(());
    };
    let layers = conversions.iter().flat_map(|conversion| {
        (conversion.part.plan.planes()).map(|shape| (shape, conversion.region.size != shape.size))
    });
    let session = memories.session(on_gpu);
    let planes = match on_gpu {
        true => session.allocate(&layers.map(|(shape, _)| shape).collect::<Vec<_>>())?,
        false => layers.map(on_host).collect::<Result<_>>()?,
    };
    let (mut planes, mut transfers, mut splits) = (
        planes.into_iter(),
        Vec::with_capacity(conversions.len()),
        Vec::new(),
    );
    for &&Conversion {
        part,
        array,
        first,
        region,
    } in conversions
    {
        let layers: Few<_> = planes.by_ref().take(part.plan.planes().count()).collect();
        let start = [0, 1].map(|axis| part.region().start[axis] + region.start[axis]);
        for (piece, at) in array.pieces(Region { start, ..region }, part.plan.group.shape.size) {
            let start = [0, 1].map(|axis| region.start[axis] + at[axis] as i32);
            let to = |layer: usize| {
                layers[layer].strided().part(Region {
                    start,
                    size: piece.pixels.size,
                })
            };
            match part.plan.missing {
                None => transfers.extend((0..layers.len()).map(|index| {
                    let channels = 4 * index..4 * index + layers[index].shape.channels;
                    TransferRequest::unscaled(piece.pixels.some_channels(channels), to(index))
                })),
                Some(missing) => splits.push(SplitRequest {
                    missing,
                    from: piece.pixels,
                    mask: piece.mask,
                    layers: [0, 1].map(to),
                }),
            }
        }
        (first..)
            .zip(layers)
            .for_each(|(index, plane)| sources[index] = Resident::new(plane));
    }
    // SAFETY: the parts keep their arrays alive in this session's memory, and the planes are fresh.
    unsafe {
        session
            .transfer(&transfers)
            .and_then(|()| session.split(&splits))
    }
}

/// A plane that is only partly written is zero elsewhere, which costs nothing until it is touched.
fn on_host((shape, is_sparse): (Shape, bool)) -> Result<Plane<'static>> {
    let extent = Extent::of(&shape);
    let buffer = match is_sparse {
        true => Buffer::sparse(extent.bytes(), extent.alignment),
        false => extent.allocate(),
    };
    Ok(Plane {
        shape,
        rows: Rows::owning(extent, buffer?),
    })
}
