//! Texels to blocks.

mod colors;
mod ramp;

use std::array;

use texwarp_core::blocks::{SIDE, TEXELS};
use texwarp_core::{BlockFormat, Pixels};
use texwarp_core::{Layout, Workers};

/// About how many filtered texels an encoded one is worth.
const COST: usize = 100;

pub fn level(workers: &Workers, format: BlockFormat, layout: Layout, image: &Pixels) -> Vec<u8> {
    let ([width, height], shape) = (layout.size, image.shape);
    let [across, down] = layout.size.map(|side| (side as usize).div_ceil(SIDE));
    let texel = |slice: usize, x: usize, y: usize| {
        let numbers = image.view().numbers(
            (x as u32).min(width - 1),
            slice as u32 * height + (y as u32).min(height - 1),
        );
        let [a, b, c, d] =
            numbers.map(|number| (number * 255.0 / shape.component().white()).round() as u8);
        match shape.channels {
            _ if format.channels() < 4 => [a, b, c, d],
            1 => [a, a, a, 255],
            2 => [a, a, a, b],
            3 => [a, b, c, 255],
            _ => [a, b, c, d],
        }
    };
    let rows = workers.map(
        down * layout.slices as usize,
        shape.texels() * COST,
        |row| {
            let texels = |column: usize| {
                array::from_fn(|i| {
                    texel(
                        row / down,
                        SIDE * column + i % SIDE,
                        SIDE * (row % down) + i / SIDE,
                    )
                })
            };
            (0..across)
                .flat_map(|column| {
                    block(format, &texels(column))
                        .to_le_bytes()
                        .into_iter()
                        .take(format.bytes())
                })
                .collect::<Vec<_>>()
        },
    );
    rows.concat()
}

fn block(format: BlockFormat, texels: &[[u8; 4]; TEXELS]) -> u128 {
    let ramp = |channel: usize| ramp::encode(texels.map(|texel| texel[channel]));
    let [low, high] = match format {
        BlockFormat::Bc1 => [colors::encode(texels, true), 0],
        BlockFormat::Bc2 => [
            texels.iter().rfold(0, |bits, texel| {
                bits << 4 | ((u64::from(texel[3]) + 8) / 17)
            }),
            colors::encode(texels, false),
        ],
        BlockFormat::Bc3 => [ramp(3), colors::encode(texels, false)],
        BlockFormat::Bc4 => [ramp(0), 0],
        BlockFormat::Bc5 => [ramp(0), ramp(1)],
        _ => unreachable!("{format} has no encoder"),
    };
    u128::from(low) | u128::from(high) << 64
}
