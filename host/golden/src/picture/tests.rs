//! Known answers of sRGB, alpha and the wrap modes.

use glam::DVec4;
use texwarp_core::{ComponentType, Shape, Wrap};

use super::{Coding, linear_to_srgb, srgb_to_linear, wrapped};

fn bytes(channels: usize) -> Coding {
    Coding(Shape::new([1, 1], channels, ComponentType::U8).unwrap())
}

#[test]
fn the_srgb_curve_has_its_known_values() {
    for (encoded, linear) in [
        (0.0, 0.0),
        (0.04045, 0.003_130_8),
        (0.5, 0.214_041_1),
        (1.0, 1.0),
    ] {
        assert!((srgb_to_linear(encoded) - linear).abs() < 1e-7, "{encoded}");
        assert!((linear_to_srgb(linear) - encoded).abs() < 1e-6, "{linear}");
    }
}

#[test]
fn every_code_survives_and_half_of_the_light_is_188() {
    let coding = bytes(1);
    let stored = |value: DVec4| coding.round(|_, _| value).unwrap().as_bytes()[0];
    for code in 0..=255 {
        assert_eq!(stored(coding.decode([code.into(); 4]).value), code);
    }
    assert_eq!(stored(coding.white() / 2.0), 188);
}

#[test]
fn a_colour_that_cannot_be_seen_does_not_tint_its_neighbour() {
    let coding = bytes(4);
    let [red, clear] =
        [[255.0, 0.0, 0.0, 200.0], [0.0, 255.0, 0.0, 0.0]].map(|texel| coding.decode(texel).value);
    let mean = coding.round(|_, _| (red + clear) / 2.0).unwrap();
    assert_eq!(mean.as_bytes(), [255, 0, 0, 100]);
}

#[test]
fn each_wrap_mode_continues_three_texels_in_its_own_way() {
    for (wrap, wanted) in [
        (Wrap::Border, ".....012....."),
        (Wrap::Clamp, "0000001222222"),
        (Wrap::Repeat, "1201201201201"),
        (Wrap::Mirror, "1221001221001"),
        (Wrap::MirrorOnce, "2221001222222"),
        (Wrap::Reflect101, "1012101210121"),
    ] {
        let name = |index| wrapped(wrap, index, 3).map_or(".".into(), |texel| texel.to_string());
        assert_eq!((-5..8).map(name).collect::<String>(), wanted, "{wrap}");
    }
}
