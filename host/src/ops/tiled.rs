//! A second copy of a texture's levels in tiles of 4x2 texels, for warps that run across its rows.

use glam::DVec3;
use texwarp_core::requests::{Pattern, Session};
use texwarp_core::{ErrorKind, Result};
use texwarp_kernels::catalog::Family;

use super::filtering::Lookups;
use super::resident::Resident;

/// Tiles touch clearly fewer sectors once an output row climbs this many texels for each that it
/// runs. docs/kernels.md has the counts.
const LEAST_SLOPE: f64 = 0.5;

/// Whether these lookups read the tiles, which it then has made.
pub fn prepare(
    session: &mut dyn Session,
    source: &mut Resident,
    lookups: &Lookups,
) -> Result<bool> {
    let (Pattern::Warp(plan), sampler) = (lookups.pattern, lookups.sampler) else {
        return Ok(false);
    };
    // For one warp alone, the copy would cost more than it saves.
    if !source.is_kept
        || plan.on_device.is_some()
        || source.storage.is_indirect()
        || sampler
            .method()
            .kernel(&[Family::Tiled], source.base().shape.format().class())
            .is_none()
    {
        return Ok(false);
    }
    let [width, height] = plan.output.size.map(f64::from);
    let (middle, step) = (
        plan.to_source * DVec3::new(width / 2.0, height / 2.0, 1.0),
        plan.to_source.x_axis,
    );
    let along_row = (step * middle.z - middle * step.z).abs();
    // A patch is read along the source's rows, however the output is turned.
    if along_row.y <= LEAST_SLOPE * along_row.x
        || lookups.request(source, false).for_patches().is_some()
    {
        return Ok(false);
    }
    if source.derived.tiled.len() < source.levels.len() {
        source.derived.tiled = match session.retile(&source.levels) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => Vec::new(),
            tiled => tiled?,
        };
    }
    Ok(!source.derived.tiled.is_empty())
}
