//! Known weights of the windows.

use texwarp_core::requests::Window;

use super::{Grid, bessel_i0, weights};

/// The output reads texels from `first` on, in these proportions.
#[track_caller]
fn assert_weights(
    window: Window,
    [sources, outputs]: [u32; 2],
    output: u32,
    first: i64,
    wanted: &[f64],
) {
    let grid = Grid {
        outputs,
        start: 0.0,
        step: sources.into(),
        unit: outputs.into(),
    };
    let mut taps = weights(window, grid, output, [0.0; 2]);
    taps.retain(|&(weight, _)| weight != 0.0);
    assert_eq!((taps[0].1, taps.len()), (first, wanted.len()));
    let scale = wanted.iter().sum::<f64>() / taps.iter().map(|tap| tap.0).sum::<f64>();
    for (&(weight, _), wanted) in taps.iter().zip(wanted) {
        assert!((weight * scale - wanted).abs() < 1e-9, "{taps:?}");
    }
}

#[test]
fn reductions() {
    assert_weights(Window::Nearest, [9, 3], 1, 4, &[1.0]);
    assert_weights(Window::Box, [9, 3], 1, 3, &[1.0; 3]);
    assert_weights(Window::Area, [5, 2], 1, 2, &[1.0, 2.0, 2.0]);
    assert_weights(Window::Tent, [8, 4], 1, 1, &[1.0, 3.0, 3.0, 1.0]);
}

#[test]
fn a_quarter_of_the_way_between_two_texels() {
    assert_weights(Window::Tent, [8, 16], 7, 3, &[3.0, 1.0]);
    assert_weights(
        Window::CatmullRom,
        [8, 16],
        7,
        2,
        &[-9.0, 111.0, 29.0, -3.0],
    );
}

#[test]
fn at_the_same_size_only_mitchell_blurs() {
    for window in [
        Window::Tent,
        Window::CatmullRom,
        Window::Lanczos3,
        Window::Kaiser,
    ] {
        assert_weights(window, [8, 8], 4, 4, &[1.0]);
    }
    assert_weights(Window::Mitchell, [8, 8], 4, 3, &[1.0, 16.0, 1.0]);
}

#[test]
fn the_bessel_function_has_its_known_values() {
    for (z, wanted) in [
        (0.0, 1.0),
        (1.0, 1.266_065_877_752),
        (4.0, 11.301_921_952_136),
    ] {
        assert!((bessel_i0(z) - wanted).abs() < 1e-11, "{z}");
    }
}
