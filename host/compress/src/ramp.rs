//! The blocks of one channel: BC3's alpha, BC4 and BC5.

use texwarp_core::blocks::TEXELS;
use texwarp_core::blocks::bc::ramp_palette;

pub fn encode(values: [u8; TEXELS]) -> u64 {
    let fit = |ends: [u8; 2]| {
        let palette = ramp_palette(ends);
        let (error, indices) = values.iter().rfold((0, 0), |(error, indices), &value| {
            let nearest = (0..8)
                .map(|index| u32::from(palette[index].abs_diff(value)).pow(2) << 3 | index as u32)
                .fold(u32::MAX, u32::min);
            (
                error + (nearest >> 3),
                indices << 3 | u64::from(nearest & 7),
            )
        });
        (error, indices << 16 | u64::from(u16::from_le_bytes(ends)))
    };
    let range = |counts: fn(&u8) -> bool| {
        values
            .into_iter()
            .filter(counts)
            .fold([255, 0], |[low, high]: [u8; 2], value| {
                [low.min(value), high.max(value)]
            })
    };
    // Descending ends have six blends between them. Ascending ones have four, and 0 and 255.
    let ([low, high], inner) = (range(|_| true), range(|value| (1..255).contains(value)));
    let mut best = fit([high, low]).min(fit(inner));
    while best.0 > 0 {
        let [first, last] = (best.1 as u16).to_le_bytes();
        let moves = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)];
        match moves
            .map(|(a, b)| {
                fit([
                    first.saturating_add_signed(a),
                    last.saturating_add_signed(b),
                ])
            })
            .into_iter()
            .min()
        {
            Some(nearby) if nearby.0 < best.0 => best = nearby,
            _ => break,
        }
    }
    best.1
}
