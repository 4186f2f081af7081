//! Regions, and the texels that indices beyond an image stand for.

use fastrand::Rng;
use texwarp_core::{Region, Wrap};
use texwarp_kernels::lanes::Word;

#[test]
fn pieces_tile_a_region_with_the_texels_that_repeat_gives() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let image = [rng.u32(1..9), rng.u32(1..9)];
        let region = Region {
            start: [rng.i32(-20..20), rng.i32(-20..20)],
            size: image.map(|side| rng.u32(1..=side)),
        };
        let mut hits = vec![0; region.texels()];
        for (piece, at) in region.pieces(image) {
            assert!(piece.texels() > 0);
            for axis in 0..2 {
                let side = image[axis] as i32;
                assert_eq!(
                    piece.start[axis],
                    (region.start[axis] + at[axis] as i32).rem_euclid(side)
                );
                assert!(piece.range(axis).end <= side, "{piece:?} of {region:?}");
            }
            for y in at[1]..at[1] + piece.size[1] {
                for x in at[0]..at[0] + piece.size[0] {
                    hits[(y * region.size[0] + x) as usize] += 1;
                }
            }
        }
        assert!(
            hits.iter().all(|&count| count == 1),
            "{region:?} in {image:?}"
        );
    }
}

#[test]
fn a_union_is_the_smallest_region_that_holds_both() {
    let union = Region::of_ranges([-2..1, 4..5]).union(Region::of_ranges([3..6, 0..2]));
    assert_eq!(union, Region::of_ranges([-2..6, 0..5]));
}

#[test]
fn texels_of_holds_all_that_the_kernels_address() {
    for &wrap in Wrap::ALL {
        for size in 1..=9 {
            let side = size as i32;
            let ranges = (-30..30).flat_map(|start| (start + 1..=30).map(move |end| start..end));
            for indices in ranges {
                let held = wrap.texels_of(indices.clone(), size);
                let case = format!("{wrap} takes {indices:?} of {size} to {held:?}");
                assert!((1..=size as usize).contains(&held.len()), "{case}");
                assert!(
                    wrap == Wrap::Repeat || (held.start >= 0 && held.end <= side),
                    "{case}"
                );
                for index in indices {
                    let Word(texel) = wrap.for_kernels().apply::<f32>(Word(index), size);
                    let place = (texel - held.start).rem_euclid(side);
                    assert!(place < held.len() as i32, "{case}, without {texel}");
                }
            }
        }
    }
}

#[test]
fn indices_well_within_an_image_need_only_themselves() {
    for &wrap in Wrap::ALL {
        assert_eq!(wrap.texels_of(10..20, 100), 10..20, "{wrap}");
    }
}
