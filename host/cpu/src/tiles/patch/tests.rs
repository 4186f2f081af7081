//! Each kind of patch holds the level's wrapped texels wherever a tile's lookups may read.

use fastrand::Rng;
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::state::{Options, SamplerState};
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::lanes::Word;

use super::{Patch, Room};
use crate::simd::vectorised;
use crate::tests::{all_formats, instruction_sets};
use crate::tiles::Reach;

const RADIUS: f32 = 2.0;

fn decode(format: Format, bytes: &[u8]) -> Texel<f32> {
    let mut words = [0i32; 4];
    let length = format.texel_bytes() as usize;
    bytemuck::bytes_of_mut(&mut words)[..length].copy_from_slice(&bytes[..length]);
    format.decode(words.map(Word))
}

fn texel_of(patch: &Patch, at: [i32; 2]) -> Texel<f32> {
    assert!((0..2).all(|axis| (patch.corner[axis].into()..=patch.last()[axis]).contains(&at[axis].into())));
    // SAFETY: the patch has just been found to hold the texel.
    let bytes = unsafe {
        let start = patch.start.add(patch.offset_of(at) as usize);
        std::slice::from_raw_parts(start, patch.format.texel_bytes() as usize)
    };
    decode(patch.format, bytes)
}

#[test]
fn wrapping_decoding_and_transposing_keep_every_tap() {
    use Wrap::{Border, Clamp, Mirror, MirrorOnce, Reflect101, Repeat};
    let (mut rng, mut room) = (Rng::with_seed(5), Room::default());
    for (set, format) in
        instruction_sets().flat_map(|set| all_formats().map(move |format| (set, format)))
    {
        let (size, bytes) = ([rng.u32(1..90), rng.u32(1..90)], format.texel_bytes());
        // With the top bits of each byte clear, floats are finite.
        let top = if format.component.is_float() {
            0x3b
        } else {
            0xff
        };
        let texels: Vec<u8> = (0..size[0] * size[1] * bytes)
            .map(|_| rng.u8(..=top))
            .collect();
        let wrap =
            [0; 2].map(|_| [Border, Clamp, Repeat, Mirror, MirrorOnce, Reflect101][rng.usize(..6)]);
        let surface = Surface::new(texels.as_ptr() as u64, size[0] * bytes, texels.len());
        let level = Level::new(surface, size, size, wrap);
        let state = SamplerState {
            border: [0.0; 4],
            format,
            wrap,
            max_anisotropy: 1.0,
            top_level: 0,
            options: Options::PLAIN,
        };
        let expected = |at: [i32; 2]| {
            let [x, y] = [0, 1].map(|axis| wrap[axis].apply::<f32>(Word(at[axis]), size[axis]).0);
            match (0..2).any(|axis| wrap[axis] == Border && [x, y][axis] != at[axis]) {
                true => [0.0; 4],
                false => decode(
                    format,
                    &texels[((y as u32 * size[0] + x as u32) * bytes) as usize..],
                ),
            }
        };

        let [u, v] = [0; 2].map(|_| [0; 3].map(|_| 3.0 * (rng.f32() - 0.5)));
        let origin = size.map(|side| rng.i32(-40..side as i32 + 40));
        let transform = TileTransform {
            origin,
            u,
            v,
            w: [0.0, 0.0, 1.0],
            ..Default::default()
        };
        let reach = Reach::of_warp(&transform, [32; 2], false).unwrap();
        let (around, room) = ((&reach, RADIUS), &mut room);
        // SAFETY: the level is that of `texels`, and each patch is made from the one before.
        let [stored, decoded, transposed] = unsafe {
            vectorised!(set, |V| {
                let stored =
                    Patch::stored::<V>(&state, &level, around, 1 << 16, &mut room.wrapped).unwrap();
                let decoded = stored.decoded::<V>(&mut room.decoded).unwrap();
                [
                    stored,
                    decoded,
                    decoded.transposed::<V>(&mut room.transposed).unwrap(),
                ]
            })
        };
        for pixel in 0..32 * 32 {
            let offset =
                transform.visible_offset::<f32, true>((pixel % 32) as f32, (pixel / 32) as f32);
            let before = [0, 1].map(|axis| origin[axis] + (offset[axis] - 0.5).floor() as i32);
            for [right, down] in [[-1, -1], [2, -1], [-1, 2], [2, 2]] {
                let [x, y] = [before[0] + right, before[1] + down];
                let found = [
                    texel_of(&stored, [x, y]),
                    texel_of(&decoded, [x, y]),
                    texel_of(&transposed, [y, x]),
                ];
                assert_eq!(
                    found,
                    [expected([x, y]); 3],
                    "{format:?} {wrap:?} by {}",
                    set.simd()
                );
            }
        }
    }
}
