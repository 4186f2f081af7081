//! A pyramid keeps the colours that a cut-out hides under alpha 0.

use fastrand::Rng;
use texwarp::{
    Alpha, Color, ComponentType, Image, MipFilter, Mips, RipMap, TextureData, TextureKind,
};
use texwarp_tests::{from_fn, noise, numbers, on_every_backend, same_bytes_everywhere};

/// Its left quarter is opaque white. The rest hides green in columns of 0.2 and 0.6.
fn cut_out(height: u32, component: ComponentType) -> Image {
    let texel = |x| match x {
        ..64 => [1.0; 4],
        _ => [0.0, 0.2 + 0.4 * (x % 2) as f32, 0.0, 0.0],
    };
    from_fn([256, height], 4, component, |x, _, c| texel(x)[c]).with_color(Color::Data)
}

/// `level` is 32 wide.
#[track_caller]
fn assert_padded(level: &Image) {
    let (found, white) = (numbers(level), level.component_type().white());
    for (x, wanted) in [(0, [1.0; 4]), (31, [0.0, 0.4, 0.0, 0.0])] {
        let is_near = (0..4).all(|c| (found[4 * x + c] / white - wanted[c]).abs() < 0.005);
        assert!(is_near, "{:?} at {x} of {level:?}", &found[4 * x..][..4]);
    }
}

on_every_backend! {
    fn where_all_parents_are_transparent_a_level_has_their_plain_mean(engine) {
        for &component in ComponentType::ALL {
            let image = cut_out(10, component);
            for &filter in MipFilter::ALL {
                assert_padded(&engine.run(&image, &Mips::new().filter(filter)).unwrap()[2]);
            }
            assert_padded(&engine.run(&image, &RipMap::new()).unwrap()[1][3]);
        }
    }

    fn so_has_each_kind_of_texture(engine) {
        for kind in [TextureKind::Array, TextureKind::D3] {
            let data = TextureData::new(kind, 2, vec![cut_out(16, ComponentType::U8)]).unwrap();
            assert_padded(&Mips::new().of_slices(engine, &data).unwrap().levels()[3]);
        }
    }

    fn a_parent_that_can_be_seen_at_all_gives_its_own_colour(engine) {
        let pair = Image::from_vec(2, 1, 4, vec![0u16, 0, 0, 2, 65535, 65535, 65535, 0]).unwrap();
        assert_eq!(numbers(&engine.run(&pair, &Mips::new()).unwrap()[0]), [0.0, 0.0, 0.0, 1.0]);
    }
}

same_bytes_everywhere! {
    fn cut_outs_with_large_holes(runner) {
        let rng = &mut Rng::with_seed(1);
        let mut job = |index: usize| {
            let (size, channels) = ([[128, 64], [70, 45], [33, 130]][index % 3], [4, 4, 2][index / 4 % 3]);
            let component = ComponentType::ALL[index % 4];
            let all = numbers(&noise(rng, size, channels, ComponentType::F32));
            let image = from_fn(size, channels, component, |x, y, c| match c + 1 == channels && (x / 19 + y / 23) % 2 == 0 {
                true => 0.0,
                false => all[(y * size[0] + x) as usize * channels + c] as f32,
            });
            let filter = if index < 12 { MipFilter::Box } else { MipFilter::Kaiser };
            (image.with_alpha(Alpha::Straight).with_color(*rng.choice(Color::ALL).unwrap()), Mips::new().filter(filter))
        };
        runner.check(&(0..16).map(&mut job).collect::<Vec<_>>());
    }
}
