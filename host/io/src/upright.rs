//! Turns a picture as its EXIF orientation says.

use image::metadata::Orientation;
use texwarp_core::{Pixels, Result, Shape};

pub fn swaps_axes(orientation: Orientation) -> bool {
    orientation.to_exif() >= 5
}

/// Which axes of the upright picture run backwards.
pub fn reversed_axes(orientation: Orientation) -> [bool; 2] {
    let exif = orientation.to_exif();
    [matches!(exif, 2 | 3 | 6 | 7), matches!(exif, 3 | 4 | 7 | 8)]
}

pub fn size(orientation: Orientation, [width, height]: [u32; 2]) -> [u32; 2] {
    match swaps_axes(orientation) {
        true => [height, width],
        false => [width, height],
    }
}

pub fn turn(orientation: Orientation, stored: Pixels) -> Result<Pixels> {
    /// A square of this side stays in the cache either way round.
    const BLOCK: usize = 32;

    if orientation == Orientation::NoTransforms {
        return Ok(stored);
    }
    let shape = Shape {
        size: size(orientation, stored.shape.size),
        ..stored.shape
    };
    let (is_swapped, reversed) = (swaps_axes(orientation), reversed_axes(orientation));
    let [across, down] = shape.size.map(|side| side as usize);
    let (width, bytes) = (stored.width() as usize, shape.texel_bytes());
    let blocks = (0..down)
        .step_by(BLOCK)
        .flat_map(|top| (0..across).step_by(BLOCK).map(move |left| (top, left)));
    Pixels::filled(shape, |upright| {
        for (top, left) in blocks {
            for y in top..down.min(top + BLOCK) {
                for x in left..across.min(left + BLOCK) {
                    let u = if reversed[0] { across - 1 - x } else { x };
                    let v = if reversed[1] { down - 1 - y } else { y };
                    let [column, row] = if is_swapped { [v, u] } else { [u, v] };
                    let from = &stored.as_bytes()[(row * width + column) * bytes..];
                    let to = &mut upright[(y * across + x) * bytes..];
                    match bytes {
                        3 => to[..3].copy_from_slice(&from[..3]),
                        _ => to[..bytes].copy_from_slice(&from[..bytes]),
                    }
                }
            }
        }
        Ok(())
    })
}
