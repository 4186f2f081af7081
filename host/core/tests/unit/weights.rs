//! The weights of separable filters, whole and in parts.

use fastrand::Rng;
use texwarp_core::Wrap;
use texwarp_core::requests::Window::{
    Area, Box, CatmullRom, Kaiser, Lanczos3, Mitchell, Nearest, Tent,
};
use texwarp_core::requests::{Axis, Weights};

/// Any window, wrap mode and scale, with or without a crop.
fn any_axis(rng: &mut Rng) -> (Axis, Wrap) {
    let windows = [
        Nearest, Box, Area, Tent, CatmullRom, Mitchell, Lanczos3, Kaiser,
    ];
    let (sources, outputs) = (rng.u32(1..80), rng.u32(1..80));
    let [mut axis, _] = Axis::pair([sources; 2], [outputs; 2], rng.choice(windows).unwrap());
    if rng.bool() {
        axis.origin = rng.f64() * axis.extent / 2.0;
        axis.extent = (axis.extent - axis.origin) * (0.1 + 0.9 * rng.f64());
    }
    (axis, *rng.choice(Wrap::ALL).unwrap())
}

#[test]
fn a_part_has_the_weights_of_the_whole_and_reads_only_its_own_texels() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..3000 {
        let (axis, wrap) = any_axis(&mut rng);
        let first = rng.u32(0..axis.outputs);
        let outputs = first..rng.u32(first + 1..=axis.outputs);
        let part = axis.part(outputs.clone(), wrap);
        let (whole, weights) = (Weights::new(&axis, wrap), Weights::new(&part, wrap));
        assert_eq!(weights.spans.len(), outputs.len());
        assert_eq!(weights.run_length, whole.run_length);
        for (index, output) in outputs.map(|output| output as usize).enumerate() {
            let case = format!("output {output} of {part:?} under {wrap}");
            let (span, wanted) = (weights.spans[index], whole.spans[output]);
            assert_eq!(weights.of(index), whole.of(output), "{case}");
            assert_eq!(span.start + part.first_source, wanted.start, "{case}");
            assert_eq!(span.border, wanted.border, "{case}");
            let [center, wanted] =
                [span.center, wanted.center].map(|c| [c.first, c.count, c.borders]);
            assert_eq!(center, wanted, "{case}");
            // A part that holds a whole repeating axis wraps as that axis does.
            let wraps = wrap == Wrap::Repeat && part.sources == axis.sources;
            assert!(
                wraps || (span.start >= 0 && span.end() <= part.sources as i32),
                "{case}"
            );
        }
    }
}

#[test]
fn the_weights_and_the_border_add_up_to_one() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..500 {
        let (axis, wrap) = any_axis(&mut rng);
        let weights = Weights::new(&axis, wrap);
        for (output, span) in weights.spans.iter().enumerate() {
            let total = weights.of(output).iter().sum::<f32>() + span.border;
            assert!(
                (total - 1.0).abs() < 1e-5,
                "{total} in {axis:?} under {wrap}"
            );
        }
    }
}

#[test]
fn a_tent_that_halves_folds_its_edge_by_the_wrap_mode() {
    let [axis, _] = Axis::pair([8; 2], [4; 2], Tent);
    let [clamped, bordered] = [Wrap::Clamp, Wrap::Border].map(|wrap| Weights::new(&axis, wrap));
    assert_eq!(clamped.of(1), [0.125, 0.375, 0.375, 0.125]);
    assert_eq!(clamped.of(0), [0.5, 0.375, 0.125]);
    assert_eq!(bordered.of(0), [0.375, 0.375, 0.125]);
    assert_eq!(bordered.spans[0].border, 0.125);
}
