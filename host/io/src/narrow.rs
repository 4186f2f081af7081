//! The image that stands for pixels of any shape, where only an image will do.

use texwarp_core::{ComponentType, Notice, NumberType, Result, Shape};

use crate::numbers::bits_of;

/// It has the first `shown` channels. Numbers that no image has become `f32`.
pub fn shape(stored: Shape, shown: usize) -> Result<Shape> {
    let is_own = |&component: &ComponentType| stored.number == component.into();
    let component = ComponentType::ALL.iter().copied().find(is_own);
    Ok(Shape {
        color: stored.color,
        alpha: stored.alpha,
        ..Shape::new(stored.size, shown, component.unwrap_or(ComponentType::F32))?
    })
}

/// A finite `f64` that is too large for `f32` becomes the largest one.
pub fn number(value: f64, stored: NumberType) -> f64 {
    match stored {
        NumberType::F64 => ComponentType::F32.round(ComponentType::F32.saturate(value)),
        _ => value,
    }
}

/// Turns pixels of `stored` into pixels of `image`, until either slice ends.
pub fn pixels(stored: &Shape, bytes: &[u8], image: &Shape, narrowed: &mut [u8]) {
    if (stored.number, stored.channels) == (image.number, image.channels) {
        let length = bytes.len().min(narrowed.len());
        return narrowed[..length].copy_from_slice(&bytes[..length]);
    }
    let pixels = bytes.chunks_exact(stored.texel_bytes());
    for (from, to) in pixels.zip(narrowed.chunks_exact_mut(image.texel_bytes())) {
        if stored.number == image.number {
            to.copy_from_slice(&from[..to.len()]);
            continue;
        }
        let numbers = from.chunks_exact(stored.number.bytes());
        for (from, to) in numbers.zip(to.as_chunks_mut().0) {
            let value = stored.number.value_of(bits_of(from));
            *to = (ComponentType::F32.saturate(value) as f32).to_ne_bytes();
        }
    }
}

/// What `image` lacks of `stored`.
pub fn losses(stored: &Shape, image: &Shape) -> Vec<Notice> {
    let (shown, channels, number) = (image.channels, stored.channels, stored.number);
    let mut notices = Vec::new();
    if shown < channels {
        notices.push(Notice(format!(
            "only {shown} of the input's {channels} channels are used: a tif, exr or npy of one level keeps all"
        )));
    }
    if number != image.number {
        notices.push(Notice(format!(
            "the input's {number} is read as f32: a tif or npy of one level keeps its type"
        )));
    }
    notices
}
