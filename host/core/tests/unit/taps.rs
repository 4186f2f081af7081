//! A new filter gets its value from its taps. Those that sum in an order of their own must agree with that.

use texwarp_core::{Alpha, Color, ComponentType, Filter, Layout, Sampler, Shape, Wrap};
use texwarp_kernels::filter::footprint::Jacobian;
use texwarp_kernels::filter::general::General;
use texwarp_kernels::filter::held::HeldState;
use texwarp_kernels::filter::level::{Level, Position, Surface, level_count, level_size};
use texwarp_kernels::filter::policy::{AnyFormat, Select};
use texwarp_kernels::filter::sampler::{self, Lookup};
use texwarp_kernels::storage::InRows;

const SIZE: [u32; 2] = [37, 22];

#[test]
fn the_gather_of_a_filters_taps_is_its_value() {
    let mut rng = fastrand::Rng::with_seed(1);
    let shape = Shape {
        color: Color::Data,
        alpha: Alpha::Separate,
        ..Shape::new(SIZE, 4, ComponentType::F32).unwrap()
    };
    // No filter minds that a level is not the mean of the one below.
    let numbers = Vec::from_iter((0..shape.numbers()).map(|_| rng.f32()));
    let surface = Surface::new(numbers.as_ptr() as u64, 16 * SIZE[0], shape.bytes());
    let has_taps = |filter: &&Filter| !matches!(filter, Filter::Rip | Filter::Sat);
    for &filter in Filter::ALL.iter().filter(has_taps) {
        for &wrap in Wrap::ALL {
            let options = Sampler::new().filter(filter).wrap(wrap).border([0.5; 4]);
            let resolved = options.resolve(&shape, Layout::flat(SIZE), wrap).unwrap();
            let state = resolved.state(&shape, level_count(SIZE) - 1);
            let level = |index| Level::new(surface, level_size(SIZE, index), SIZE, state.wrap);
            let levels = Vec::from_iter((0..level_count(SIZE)).map(level));
            // SAFETY: each level lies within the numbers, and the general code serves any filter.
            let sampler: sampler::Sampler<Select<General, InRows, AnyFormat>> =
                unsafe { sampler::Sampler::new(levels.as_ptr(), HeldState::new(&state)) };
            for scale in [0.3, 1.2, 3.0, 9.0, 50.0].repeat(8) {
                let mut pair = |limit: f32| [(); 2].map(|()| limit * (2.0 * rng.f32() - 1.0));
                let at = Position {
                    origin: [18, 11],
                    offset: pair(25.0),
                };
                let (du, dv) = (pair(scale), pair(scale));
                let lookup = Lookup::flat(at, Jacobian { du, dv }, true);
                let (own, gathered) = (
                    sampler.sample(&lookup),
                    sampler.gather::<General, f32>(&lookup),
                );
                assert!(
                    (0..4).all(|c| (own[c] - gathered[c]).abs() < 1e-5),
                    "{filter}, {wrap}, {scale}: {own:?} and {gathered:?}"
                );
            }
        }
    }
}
