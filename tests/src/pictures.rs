//! Pictures for the tests.

use fastrand::Rng;
use half::f16;
use texwarp::{Alpha, Color, ComponentType, Image};

/// An image of `value(x, y, channel)`, with white at 1.
pub fn from_fn(
    [width, height]: [u32; 2],
    channels: usize,
    component: ComponentType,
    mut value: impl FnMut(u32, u32, usize) -> f32,
) -> Image {
    let places = (0..height)
        .flat_map(|y| (0..width).flat_map(move |x| (0..channels).map(move |c| (x, y, c))));
    let values = places.map(|(x, y, channel)| value(x, y, channel));
    match component {
        ComponentType::U8 => Image::from_vec(
            width,
            height,
            channels,
            values.map(|v| (v * 255.0).round() as u8).collect(),
        ),
        ComponentType::U16 => Image::from_vec(
            width,
            height,
            channels,
            values.map(|v| (v * 65535.0).round() as u16).collect(),
        ),
        ComponentType::F16 => {
            Image::from_vec(width, height, channels, values.map(f16::from_f32).collect())
        }
        _ => Image::from_vec(width, height, channels, values.collect()),
    }
    .unwrap()
}

pub fn constant(size: [u32; 2], component: ComponentType, texel: &[f32]) -> Image {
    from_fn(size, texel.len(), component, |_, _, channel| texel[channel])
}

/// The harshest picture there is, with plenty of pure black, white and transparent texels.
pub fn noise(rng: &mut Rng, size: [u32; 2], channels: usize, component: ComponentType) -> Image {
    from_fn(size, channels, component, |_, _, _| {
        (rng.f32() * 1.4 - 0.2).clamp(0.0, 1.0)
    })
}

/// Noise of a random type, channel count and meaning. Half of it is 8-bit, which has more variants.
pub fn any_kind(rng: &mut Rng, size: [u32; 2]) -> Image {
    let component = if rng.bool() {
        ComponentType::U8
    } else {
        *rng.choice(&ComponentType::ALL[1..]).unwrap()
    };
    any_layout(rng, size, component)
}

/// 8-bit noise of a random channel count and meaning.
pub fn any_bytes(rng: &mut Rng, size: [u32; 2]) -> Image {
    any_layout(rng, size, ComponentType::U8)
}

fn any_layout(rng: &mut Rng, size: [u32; 2], component: ComponentType) -> Image {
    let channels = rng.usize(1..=4);
    noise(rng, size, channels, component)
        .with_color(*rng.choice(Color::ALL).unwrap())
        .with_alpha(*rng.choice(Alpha::ALL).unwrap())
}

/// The stored numbers.
pub fn numbers(image: &Image) -> Vec<f64> {
    fn widen<T: texwarp::Component + Into<f64> + Copy>(image: &Image) -> Vec<f64> {
        image
            .components::<T>()
            .unwrap()
            .iter()
            .map(|&number| number.into())
            .collect()
    }
    match image.component_type() {
        ComponentType::U8 => widen::<u8>(image),
        ComponentType::U16 => widen::<u16>(image),
        ComponentType::F16 => widen::<f16>(image),
        _ => widen::<f32>(image),
    }
}
