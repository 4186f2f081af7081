//! Texels to compressed blocks, on the CPU's threads.

mod bc7;
mod colors;
mod eac;
mod etc;
mod ramp;

use std::array;

use texwarp_core::blocks::{SIDE, TEXELS, missing_codec};
use texwarp_core::{BlockCoding, BlockFormat, Layout, PixelLevels, PixelView, Result, Workers};

/// About how many filtered texels an encoded one is worth.
const COST: usize = 100;

/// Red, green, blue and alpha of each texel, in rows from the top, with white at 255.
type Block = [[f64; 4]; TEXELS];

/// The blocks of each level, slice after slice. `finished` is told the count of each row that is done.
pub fn levels(
    workers: &Workers,
    data: &PixelLevels,
    format: BlockFormat,
    finished: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Vec<u8>>> {
    if !(cfg!(feature = "block-codecs") || BlockFormat::ALL.contains(&format)) {
        return Err(missing_codec(format));
    }
    let (layout, has_alpha) = (data.layout(), data.levels[0].shape.has_alpha());
    let coding = format.coding(has_alpha);
    // All levels share one list, so that no thread idles while the small ones are done.
    let mut rows = Vec::new();
    for number in 0..data.levels.len() {
        let level = layout.level(number);
        let count = coding.counts(level.size)[1] * level.slices as usize;
        rows.extend((0..count).map(|row| (number, row)));
    }
    let work = data.levels[0].shape.texels() * COST;
    let encoded = workers.map(rows.len(), work, |index| {
        let (number, row) = rows[index];
        let blocks = row_of_blocks(
            data.levels[number].view(),
            layout.level(number),
            row,
            coding,
        );
        let bytes = match coding {
            BlockCoding::Bc7 => {
                bc7::encode(&blocks.iter().map(codes).collect::<Vec<_>>(), has_alpha)
            }
            _ => Ok(Vec::from_iter(blocks.iter().flat_map(|block| {
                encode(coding, block)
                    .to_le_bytes()
                    .into_iter()
                    .take(coding.bytes())
            }))),
        };
        finished(blocks.len());
        bytes
    });
    let mut levels = vec![Vec::new(); data.levels.len()];
    for (&(number, _), bytes) in rows.iter().zip(encoded) {
        levels[number].extend(bytes?);
    }
    Ok(levels)
}

/// Blocks that overhang a slice repeat its last texels.
fn row_of_blocks(image: PixelView, level: Layout, row: usize, coding: BlockCoding) -> Vec<Block> {
    let ([width, height], [across, down]) = (level.size, coding.counts(level.size));
    let (top, white) = ((row / down) as u32 * height, image.component_type().white());
    let texel = |x: usize, y: usize| {
        let y = (SIDE * (row % down) + y) as u32;
        let numbers = image.numbers((x as u32).min(width - 1), top + y.min(height - 1));
        let [a, b, c, d] = numbers.map(|number| number * 255.0 / white);
        match image.channels() {
            _ if coding.channels() < 3 => [a, b, c, d],
            1 => [a, a, a, 255.0],
            2 => [a, a, a, b],
            3 => [a, b, c, 255.0],
            _ => [a, b, c, d],
        }
    };
    let block = |column| array::from_fn(|i| texel(SIDE * column + i % SIDE, i / SIDE));
    (0..across).map(block).collect()
}

fn codes(block: &Block) -> [[u8; 4]; TEXELS] {
    block.map(|texel| texel.map(|number| number.round() as u8))
}

/// As its bytes lie, from the lowest.
fn encode(coding: BlockCoding, block: &Block) -> u128 {
    let texels = &codes(block);
    let ramp = |channel: usize| ramp::encode(texels.map(|texel| texel[channel]));
    let eleven_bits = |channel: usize| eac::channel(block.map(|texel| texel[channel] / 255.0));
    let [low, high] = match coding {
        BlockCoding::Bc1 => [colors::encode(texels, true), 0],
        BlockCoding::Bc2 => [
            texels.iter().rfold(0, |bits, texel| {
                bits << 4 | ((u64::from(texel[3]) + 8) / 17)
            }),
            colors::encode(texels, false),
        ],
        BlockCoding::Bc3 => [ramp(3), colors::encode(texels, false)],
        BlockCoding::Bc4 => [ramp(0), 0],
        BlockCoding::Bc5 => [ramp(0), ramp(1)],
        // These are big-endian.
        BlockCoding::Etc2 => [etc::encode(texels).swap_bytes(), 0],
        BlockCoding::Etc2Alpha => [
            eac::alpha(texels.map(|texel| texel[3])),
            etc::encode(texels),
        ]
        .map(u64::swap_bytes),
        BlockCoding::EacR => [eleven_bits(0).swap_bytes(), 0],
        BlockCoding::EacRg => [0, 1].map(|channel| eleven_bits(channel).swap_bytes()),
        _ => unreachable!("{coding:?} has no encoder of single blocks"),
    };
    u128::from(low) | u128::from(high) << 64
}
