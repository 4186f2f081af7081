//! Texels that cannot be seen take the colours of the nearest that can.

use fastrand::Rng;
use texwarp::{
    Alpha, Color, ComponentType, Image, MipFilter, Mips, TextureData, TextureKind, Wrap,
};
use texwarp_tests::{from_fn, noise, numbers, on_every_backend, same_bytes_everywhere};

const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
const BLUE: [f32; 4] = [0.0, 0.0, 1.0, 1.0];
const HIDDEN_GREEN: [f32; 4] = [0.0, 1.0, 0.0, 0.0];

/// A red bar at the left edge, and a blue one that ends before the right edge.
fn bars(height: u32, component: ComponentType) -> Image {
    from_fn([64, height], 4, component, |x, _, c| match x {
        ..6 => RED[c],
        42..50 => BLUE[c],
        _ => HIDDEN_GREEN[c],
    })
}

fn texels(level: &Image) -> Vec<[f64; 4]> {
    let white = level.component_type().white();
    numbers(level)
        .chunks(4)
        .map(|texel| std::array::from_fn(|c| texel[c] / white))
        .collect()
}

fn flat(image: Image) -> TextureData {
    TextureData::new(TextureKind::D2, 1, vec![image]).unwrap()
}

on_every_backend! {
    fn no_level_keeps_the_hidden_colour_and_nothing_else_changes(engine) {
        let kinds = [(TextureKind::D2, 1, 9), (TextureKind::Array, 2, 18), (TextureKind::Cube, 6, 384)];
        for (&component, (kind, slices, height)) in ComponentType::ALL.iter().zip(kinds.into_iter().cycle()) {
            let data = TextureData::new(kind, slices, vec![bars(height, component)]).unwrap();
            let mips = Mips::new().filter(MipFilter::Kaiser);
            let [plain, bled] = [false, true].map(|bleed| mips.clone().bleed(bleed).of_slices(engine, &data).unwrap());
            for (plain, bled) in plain.levels().iter().zip(bled.levels()) {
                for (plain, bled) in texels(plain).into_iter().zip(texels(bled)) {
                    assert!(if plain[3] > 0.0 { plain == bled } else { bled[1] == 0.0 && bled[3] == plain[3] }, "{plain:?} {bled:?}");
                }
            }
        }
    }

    fn the_nearest_colour_wins_and_repeat_looks_across_the_edge(engine) {
        let row = |wrap| texels(&Mips::new().bleed(true).wrap(wrap).of_slices(engine, &flat(bars(4, ComponentType::U8))).unwrap().levels()[0]);
        let (clamped, repeated) = (row(Wrap::Clamp), row(Wrap::Repeat));
        let (red, blue) = ([1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]);
        assert_eq!([clamped[6], clamped[41], clamped[50], clamped[63], repeated[63]], [red, blue, blue, blue, red]);
        assert!(clamped[14][0] > clamped[14][2] && clamped[33][2] > clamped[33][0]);
    }

    fn one_texel_colours_the_levels_in_which_it_is_too_faint_to_see(engine) {
        let speck = from_fn([75, 64], 4, ComponentType::U8, |x, y, c| if (x, y) == (74, 3) { RED[c] } else { HIDDEN_GREEN[c] });
        for level in engine.run(&speck, &Mips::new().bleed(true)).unwrap() {
            assert!(texels(&level).iter().all(|texel| texel[..3] == [1.0, 0.0, 0.0]), "{level:?}");
        }
    }

    fn an_image_with_nothing_to_bleed_is_left_alone(engine) {
        let unseen = from_fn([9, 5], 4, ComponentType::U8, |_, _, c| HIDDEN_GREEN[c]);
        let others = [Alpha::Premultiplied, Alpha::Separate].map(|alpha| bars(4, ComponentType::U8).with_alpha(alpha));
        for image in [unseen, noise(&mut Rng::with_seed(1), [9, 5], 3, ComponentType::U8)].into_iter().chain(others) {
            assert!(engine.run(&image, &Mips::new().bleed(true)).unwrap() == engine.run(&image, &Mips::new()).unwrap());
        }
    }
}

same_bytes_everywhere! {
    fn bleeding_combines_with_every_other_option(runner) {
        let rng = &mut Rng::with_seed(2);
        for round in 0..24 {
            let (size, channels) = ([rng.u32(1..50), rng.u32(1..50)], [4, 4, 2][round % 3]);
            let (share, values) = (rng.f32().powi(3), Vec::from_iter((0..10_000).map(|_| rng.f32())));
            let image = from_fn(size, channels, ComponentType::ALL[round % 4], |x, y, c| {
                let first = 4 * (50 * y + x) as usize;
                if c + 1 == channels && values[first] > share { 0.0 } else { values[first + c] }
            });
            let mut mips = (Mips::new().bleed(true).filter(rng.choice(MipFilter::ALL).copied().unwrap()))
                .wrap(rng.choice(Wrap::ALL).copied().unwrap())
                .normal_map(channels == 4 && rng.u8(..3) == 0);
            if rng.bool() {
                mips = mips.alpha_coverage(0.1);
            }
            runner.check(&[(image.with_color(rng.choice(Color::ALL).copied().unwrap()), mips)]);
        }
    }
}
