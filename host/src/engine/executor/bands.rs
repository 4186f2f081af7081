//! Cuts a part's result into bands of rows, each of which fits some memory.

use std::ops::Range;
use std::slice;

use texwarp_core::requests::Plane;
use texwarp_core::{Filter, HostPages, Result};

use super::load::load;
use super::memories::{Holder, Memories};
use super::part::{Input, Part};
use crate::engine::devices::Device;
use crate::engine::handle::Engine;
use crate::ops::Resident;

/// Halves the rows until each band `fits`, or gives `None` if one cannot be cut small enough.
pub fn bands(
    rows: Range<u32>,
    fits: &impl Fn(Range<u32>) -> Option<bool>,
) -> Option<Vec<Range<u32>>> {
    if fits(rows.clone())? {
        return Some(vec![rows]);
    }
    // Cuts at powers of two keep bands on the kernels' tiles.
    let middle = rows.start + (rows.len() as u32).next_power_of_two() / 2;
    let first = bands(
        Some(rows.start..middle).filter(|first| !first.is_empty())?,
        fits,
    )?;
    Some([first, bands(middle..rows.end, fits)?].concat())
}

/// The bands of a part whose values and weights would be too large to stay in the CPU's caches.
pub fn in_cache<'p, 'a>(
    part: &'p Part<'a>,
    threads: usize,
) -> Option<impl Iterator<Item = Part<'a>> + 'p> {
    /// For each thread. Bands of fewer rows would mostly repeat the source rows of their neighbours.
    const BYTES: usize = 12 << 20;
    const LEAST_ROWS: usize = 16;
    let (plan, room) = (&part.plan, BYTES * threads);
    // Each band of a warp would need the whole source.
    let is_cut = plan.band.is_some() || plan.layers[0].plan.lookups().is_some();
    if plan.missing.is_none() || is_cut || plan.source_bytes() <= room {
        return None;
    }
    let fits = |rows: Range<u32>| {
        Some(plan.band(rows.clone())?.source_bytes() <= room || rows.len() <= LEAST_ROWS * threads)
    };
    Some(
        bands(part.rows(), &fits)?
            .into_iter()
            .filter_map(|rows| part.band(rows)),
    )
}

/// Hands `run` the bands of a part that does not fit `gpu` whole, and says whether it could be cut.
pub fn on_gpu(
    engine: &Engine,
    gpu: &Device,
    holder: Option<Holder>,
    part: &Part,
    run: impl Fn(&Part) -> Result<()>,
) -> Result<bool> {
    let in_bands = |input: Input, room: usize, bytes: fn(&Part) -> usize| {
        let band = |rows| part.band(rows).map(|band| Part { input, ..band });
        let Some(bands) = bands(part.rows(), &|rows| Some(bytes(&band(rows)?) <= room)) else {
            return Ok(false);
        };
        (bands.into_iter().filter_map(band))
            .try_for_each(|band| run(&band))
            .map(|()| true)
    };
    // What is left of the free memory is for tables, the rows' padding, and other users of the device.
    let (free, layer) = (gpu.processor.free_bytes()?, &part.plan.layers[0]);
    let Some((filter, top_level)) = layer.plan.lookups() else {
        // Under `auto` a texture is at home on the host, and only a band of it has to come.
        let home = part
            .texture()
            .map(|texture| part.plan.view_of(texture.resident().base().strided()));
        let input = home.map_or(part.input, |base| Input::Array(base.into()));
        return in_bands(input, free / 2, |band| {
            band.plan.source_bytes() + band.plan.drawn_bytes()
        });
    };
    if matches!(filter, Filter::Sat | Filter::Rip)
        || part.plan.missing.is_some()
        || part.band(part.rows()).is_none()
    {
        return Ok(false);
    }

    // Lookups may fall anywhere, so the source and its pyramid stay on the host as a virtual texture.
    let (room, mut host) = (
        free / 3,
        Memories::open(engine, &engine.shared.devices.host, holder)?,
    );
    let mut source = load(&mut host, &[part])?.sources[0].clone();
    if source.storage.is_indirect() {
        return Ok(false);
    }
    Resident::prepare(
        host.computing(),
        slice::from_mut(&mut source),
        &[(0, filter, top_level)],
    )?;
    let pages = HostPages::new(source.levels.iter().map(Plane::view).collect(), room);
    if !pages.hold_any_lookup(filter, room) {
        return Ok(false);
    }
    let paged = Resident::paged(
        &mut *gpu.processor.open()?,
        &engine.shared.workers,
        pages,
        room,
    )?;
    let outcome = in_bands(Input::Paged(&paged), room, |band| {
        band.plan.layers[0].plan.results()[0].bytes()
    });
    // The cache is about to go, and work on the caller's stream may still read it.
    gpu.shared().reclaim().and(outcome)
}
