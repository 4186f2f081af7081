//! Tests of the crate's own logic. The suite holds whole operations to the golden model.

use std::panic::catch_unwind;
use std::sync::Arc;

use fastrand::Rng;
use texwarp_core::requests::{Extent, Plane, Rows};
use texwarp_core::{ComponentType, Region, Shape, Simd, Workers};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::level::{Surface, level_count, level_size};
use texwarp_kernels::filter::lookups::{Map, MapUnits};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::lanes::{Int, Lanes, Word};

use crate::built::{Built, assert_built, within_built};
use crate::cpu::Cpu;
use crate::formats::{by_format, plain};
use crate::simd::{InstructionSet, Planar, Staged, Vector, portable, vectorised};
use crate::tiles::Reach;
use crate::{codec, formats, pyramid};

pub fn instruction_sets() -> impl Iterator<Item = InstructionSet> {
    let all = Simd::ALL.iter();
    all.filter_map(|&simd| InstructionSet::new(simd).ok())
}

pub fn all_formats() -> impl Iterator<Item = Format> {
    use Component::{F16, F32, U8, U16};
    let formats = (0..64).map(|i| Format {
        straight_alpha: i & 32 != 0,
        ..plain(
            [U8, U16, F16, F32][i & 3],
            (i >> 2 & 3) as u8 + 1,
            i & 16 != 0,
        )
    });
    formats.filter(|format| !format.straight_alpha || format.channels % 2 == 0)
}

#[test]
fn a_stage_gets_the_format_that_it_was_chosen_for() {
    for (set, format) in
        instruction_sets().flat_map(|set| all_formats().map(move |format| (set, format)))
    {
        let seen = vectorised!(set, |V| [
            by_format!(V, USUAL, |format| format),
            by_format!(V, CHANNELS, |format| format),
        ]);
        assert_eq!(seen, [format; 2]);
    }
}

#[test]
fn a_case_holds_only_its_own_formats() {
    let held = |case: fn(Format) -> Format| {
        all_formats()
            .filter(|&format| case(format) == format)
            .count()
    };
    let cases = [
        formats::rgb8,
        formats::srgb_grey8,
        formats::any_rgba8,
        formats::any8,
        formats::any,
    ];
    assert_eq!(cases.map(held), [1, 1, 4, 12, 48]);
}

#[test]
fn the_codec_gives_the_scalar_bytes_and_stops_at_the_end_of_a_row() {
    let mut rng = Rng::with_seed(1);
    for (set, format) in
        instruction_sets().flat_map(|set| all_formats().map(move |format| (set, format)))
    {
        let (width, bytes) = (rng.u32(1..50), format.texel_bytes() as usize);
        // With the top bits of each byte clear, floats are finite.
        let top = if format.component.is_float() {
            0x3b
        } else {
            0xff
        };
        let source: Vec<u8> = (0..width as usize * bytes)
            .map(|_| rng.u8(..=top))
            .collect();
        let scalar = source.chunks(bytes).flat_map(|texel| {
            let mut words = [0i32; 4];
            bytemuck::bytes_of_mut(&mut words)[..bytes].copy_from_slice(texel);
            let stored = format.encode(format.decode::<f32>(words.map(Word)));
            bytemuck::bytes_of(&stored.map(|word| word.0))[..bytes].to_vec()
        });
        let expected: Vec<u8> = scalar.chain([7; 64]).collect();

        let (mut output, mut row) = (vec![7; expected.len()], Staged::<{ 4 * 64 }>::new());
        let surface = Surface::new(
            output.as_mut_ptr() as u64,
            source.len() as u32,
            source.len(),
        );
        let (start, row) = (source.as_ptr(), Planar(row.at_mut(0)));
        // SAFETY: the source, the row and the output each have this width.
        unsafe {
            vectorised!(set, |V| {
                for x in V::steps(0..width) {
                    let stored =
                        V::load_texels(start.add(x as usize * bytes), bytes as u32, width - x);
                    row.write::<V>(format, x, format.decode(stored));
                }
                codec::encode::<V>(format, (row, 0), surface, [0, 0], [width, 1]);
            })
        };
        assert_eq!(output, expected, "{format:?} by {}", set.simd());
    }
}

/// A grey pyramid, whose levels after the base hold `blank` until they are built.
fn built(
    base: &[u8],
    size: [u32; 2],
    depth: u32,
    region: Region,
    blank: u8,
) -> Vec<Plane<'static>> {
    let level = |index| {
        let shape = Shape::new(level_size(size, index), 1, ComponentType::U8).unwrap();
        let plane = Rows::on_host(Extent::of(&shape)).unwrap().as_plane(shape);
        for (y, row) in (0..shape.size[1]).zip(base.chunks(shape.row_bytes())) {
            let blank = vec![blank; row.len()];
            // SAFETY: nothing else has these rows yet.
            unsafe { plane.write_row(y, if index == 0 { row } else { &blank }) };
        }
        plane
    };
    let levels: Vec<_> = (0..=depth).map(level).collect();
    let (instructions, workers) = (InstructionSet::best(), Arc::new(Workers::new(1)));
    pyramid::build(
        &Cpu {
            instructions,
            workers,
        },
        [(&levels[..], region)].into_iter(),
    )
    .unwrap();
    levels
}

#[test]
fn a_partly_built_pyramid_is_right_wherever_it_claims_to_be_filled() {
    let (mut rng, mut partial) = (Rng::with_seed(2), 0);
    for _ in 0..60 {
        let size = [rng.u32(2..1200), rng.u32(2..700)];
        let base: Vec<u8> = (0..size[0] * size[1]).map(|_| rng.u8(1..255)).collect();
        let depth = rng.u32(1..level_count(size));
        let ends = size.map(|side| {
            let start = rng.u32(..side);
            [start, side.min(start + rng.u32(1..60))]
        });
        let region = Region::of_ranges(ends.map(|[start, end]| start as i32..end as i32));
        let (whole, part) = (
            built(&base, size, depth, Region::whole(size), 0),
            built(&base, size, depth, region, 255),
        );
        for (address, filled) in pyramid::filled(&part, region) {
            let [[left, right], [top, bottom]] = [0, 1].map(|axis| {
                [filled.range(axis).start, filled.range(axis).end].map(|end| end as u32)
            });
            let index = part
                .iter()
                .position(|level| level.surface.address == address)
                .unwrap();
            let columns = left as usize..right as usize;
            for y in top..bottom {
                let [whole, part] = [&whole, &part]
                    .map(|levels| levels[index].view().row(y)[columns.clone()].to_vec());
                assert_eq!(
                    whole, part,
                    "{region:?} of {size:?}, level {index} of {depth}"
                );
            }
            // The claim takes in the texel under the middle of what was asked for.
            let level = part[index].shape.size;
            let [x, y] = [0, 1]
                .map(|axis| (ends[axis][0] + ends[axis][1] - 1) / 2 * level[axis] / size[axis]);
            assert!((left..right).contains(&x) && (top..bottom).contains(&y));
            partial += usize::from(part[index].bytes().contains(&255));
        }
    }
    assert!(partial > 30, "only {partial} levels were left partly blank");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only test builds check what is read")]
fn a_gather_beyond_what_is_built_is_caught() {
    let texels = [0u32; 64];
    let surface = Surface::new(texels.as_ptr() as u64, 32, 256);
    let built = Built::from([(surface.address, Region::of_ranges([2..6, 1..4]))]);
    for set in instruction_sets() {
        let is_caught = |x: i32, y: i32, is_pair: bool| {
            let read = || {
                vectorised!(set, |V| {
                    let (x, y) = (Int::splat(x), Int::splat(y));
                    // SAFETY: every texel that is asked for lies within the array.
                    unsafe {
                        match is_pair {
                            true => V::gather_pair(&surface, 4, x, y)[1][0].largest(),
                            false => V::gather(&surface, 4, x, y)[0].largest(),
                        }
                    }
                })
            };
            catch_unwind(|| within_built(built.keys().copied(), &built, || assert_eq!(read(), 0)))
                .is_err()
        };
        assert!(!is_caught(2, 1, false) && !is_caught(5, 3, false) && !is_caught(4, 3, true));
        assert!(is_caught(1, 1, false) && is_caught(2, 4, false) && is_caught(5, 3, true));
    }
    // The check ends with its tile, even if that panics.
    assert_built(surface.address, [0..8, 0..8]);
}

fn assert_within(reach: &Reach, lookup: Lookup<f32>) {
    for (offset, [low, high]) in lookup.at.offset.into_iter().zip(reach.bounds) {
        assert!(
            (low..=high).contains(&offset),
            "{offset} is not within {low} to {high}"
        );
    }
    assert!(lookup.jacobian.ellipse().major2 <= reach.major2 * 1.001);
}

#[test]
fn the_reach_of_a_warp_holds_each_pixel_and_its_footprint() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..100 {
        let extent = [rng.u32(1..=32), rng.u32(1..=32)];
        let mut row = |scale: f32| [0; 3].map(|_| (rng.f32() - 0.5) * scale);
        let (u, v, [a, b, _]) = (row(8.0), row(8.0), row(0.01));
        let transform = TileTransform {
            u,
            v,
            w: [a, b, 1.0],
            ..Default::default()
        };
        let reach = Reach::of_warp(&transform, extent, true).unwrap();
        for i in 0..extent[0] * extent[1] {
            let [x, y] = [i % extent[0], i / extent[0]].map(|at| at as f32);
            assert_within(&reach, transform.pixel(false, x, y).0);
        }
    }
}

#[test]
fn a_tile_that_the_horizon_crosses_has_no_reach() {
    let (u, v, w) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -0.05, 1.0]);
    assert!(
        Reach::of_warp(
            &TileTransform {
                u,
                v,
                w,
                ..Default::default()
            },
            [32; 2],
            true
        )
        .is_none()
    );
}

#[test]
fn the_reach_of_a_map_holds_each_pixel_unless_one_is_no_number() {
    let mut rng = Rng::with_seed(4);
    let position = |i: usize| {
        [
            (i % 40) as f32 * 1.5 + rng.f32(),
            (i / 40) as f32 - rng.f32(),
        ]
    };
    let mut positions: Vec<_> = (0..40 * 40).map(position).collect();
    let survey = |positions: &[[f32; 2]]| {
        let surface = Surface::new(positions.as_ptr() as u64, 320, 320 * 40);
        let map = Map {
            surface,
            size: [40; 2],
            units: MapUnits {
                scale: [1.25, 0.5],
                offset: [3.0, -2.0],
                shift: 0.5,
            },
        };
        // SAFETY: the map holds the tile.
        (map, unsafe {
            Reach::of_map::<portable::Floats>(&map, [32, 0], [8, 32], true)
        })
    };
    let (map, reach) = survey(&positions);
    for (x, y) in (0..8 * 32).map(|i| (Word(32 + i % 8), Word(i / 8))) {
        // SAFETY: the pixel is one of that tile's.
        assert_within(&reach.unwrap(), unsafe { map.lookup(true, x, y) });
    }
    positions[5 * 40 + 35][1] = f32::NAN;
    assert!(survey(&positions).1.is_none());
}
