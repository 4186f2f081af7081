//! Gradients whose answers are known, those that are refused, and the scatter under the emulator's instruments.

use std::collections::BTreeSet;

use fastrand::Rng;
use texwarp::{
    Alpha, Backend, Color, ComponentType, Engine, ErrorKind, Filter, Image, Operation, Remap,
    Resize, Sample, Sampler, Simd, Texture, TextureData, TextureKind, Transform, Warp, Wrap,
};
use texwarp_tests::{
    Emulator, Lanes, constant, cpu, from_fn, noise, numbers, on_emulator, on_every_backend,
};

use crate::gradient_properties::{Case, LOOKS, as_data, filters, signed};

fn scaling(factor: f64, filter: Filter, side: u32) -> Warp {
    let matrix = Transform::from_rows(&[factor, 0.0, 0.0, 0.0, factor, 0.0]).unwrap();
    Warp::new(matrix)
        .size(side, side)
        .sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat))
}

fn map_numbers(image: &Image, change: impl Fn(usize, f32) -> f32) -> Image {
    let all = image.components::<f32>().unwrap().iter().enumerate();
    let all = all.map(|(index, &number)| change(index, number)).collect();
    as_data(Image::from_vec(image.width(), image.height(), image.channels(), all).unwrap())
}

on_every_backend! {
    fn a_filtered_shrink_reaches_every_texel_and_a_bilinear_one_a_quarter(engine) {
        let ones = constant([8, 8], ComponentType::F32, &[1.0]);
        let by_source = |filter| numbers(&engine.run(&ones, &scaling(0.25, filter, 8).adjoint(32, 32)).unwrap());
        for filter in [Filter::Aniso, Filter::Trilinear, Filter::Ewa, Filter::Lanczos3] {
            assert!(by_source(filter).iter().all(|number| (16.0 * number - 1.0).abs() < 1e-3), "{filter}");
        }
        let reached = by_source(Filter::Bilinear).into_iter().filter(|&number| number != 0.0);
        assert_eq!(Vec::from_iter(reached), [0.25; 256]);
    }

    fn each_channel_keeps_its_precision_at_any_size(engine) {
        let (gradient, sizes) = (signed(&mut Rng::with_seed(1), [9, 9], 3), [1e-20, 1.0, 1e20]);
        let adjoint = scaling(0.37, Filter::Aniso, 9).adjoint(23, 25);
        let plain = numbers(&engine.run(&gradient, &adjoint).unwrap());
        let scaled = engine.run(&map_numbers(&gradient, |index, number| number * sizes[index % 3]), &adjoint);
        for ((scaled, plain), size) in numbers(&scaled.unwrap()).iter().zip(plain).zip(sizes.iter().cycle()) {
            assert!((scaled / f64::from(*size) - plain).abs() < 5e-8, "{scaled} and {plain}");
        }
    }

    fn a_small_gradient_beside_a_large_one_is_kept(engine) {
        let gradient = Image::from_vec(2, 1, 1, vec![1e6f32, 1.2345e-3]).unwrap();
        let map = Image::from_vec(2, 1, 2, vec![0.5f32, 0.5, 2.0, 0.5]).unwrap();
        let adjoint = Remap::new(&map).unwrap().sampler(Sampler::new().filter(Filter::Bilinear)).adjoint(3, 1);
        let by_source = numbers(&engine.run(&gradient, &adjoint).unwrap());
        assert!(by_source[0] == 1e6 && by_source[1..].iter().all(|half| (half / 6.1725e-4 - 1.0).abs() < 1e-5), "{by_source:?}");
    }

    fn what_is_not_finite_reaches_its_own_texels_alone(engine) {
        let (rng, pixel) = (&mut Rng::with_seed(2), 2 * (4 * 12 + 5));
        let (source, gradient) = (signed(rng, [40, 40], 2), signed(rng, [12, 12], 2));
        let lone = map_numbers(&gradient, |index, _| f32::from(index == pixel));
        let (warp, resize) = (scaling(0.3, Filter::Aniso, 12), Resize::new(12, 12).filter(texwarp::ResizeFilter::Bilinear));
        for odd in [f32::INFINITY, f32::NEG_INFINITY, f32::NAN] {
            let spoilt = map_numbers(&gradient, |index, number| if index == pixel { odd } else { number });
            for adjoint in [warp.adjoint(40, 40), resize.adjoint(40, 40)] {
                let [own, plain, weights] = [&spoilt, &gradient, &lone].map(|gradient| numbers(&engine.run(gradient, &adjoint).unwrap()));
                assert!(weights.iter().any(|&weight| weight > 0.0));
                for ((own, plain), weight) in own.into_iter().zip(plain).zip(weights) {
                    let is_odd = own == f64::from(odd) || (own.is_nan() && odd.is_nan());
                    assert!(if weight > 0.0 { is_odd } else { (own - plain).abs() < 1e-7 }, "{own}, {plain} and {weight}");
                }
            }
            let by_matrix = numbers(&engine.run(&source, &warp.matrix_gradient(&spoilt)).unwrap());
            assert!(by_matrix.iter().all(|number| !number.is_finite()), "{by_matrix:?}");
        }
    }

    fn the_identity_is_a_copy_and_still_has_a_gradient_by_its_matrix(engine) {
        let ramp = as_data(from_fn([8, 6], 1, ComponentType::F32, |x, y, _| 3.0 * x as f32 - y as f32));
        let pixel = as_data(from_fn([8, 6], 1, ComponentType::F32, |x, y, _| f32::from((x, y) == (4, 2))));
        let identity = Transform::from_rows(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0]).unwrap();
        let ewa = Warp::new(identity).sampler(Sampler::new().filter(Filter::Ewa));
        assert!(engine.run(&ramp, &ewa.adjoint(8, 6)).unwrap() == ramp);
        // The pixel's centre is (4.5, 2.5), and the source moves against the matrix.
        let by_rows = [3.0, -1.0, -11.0].map(|slope| [4.5, 2.5, 1.0].map(|at| slope * at));
        for (transform, sign) in [(identity.inverse(), 1.0), (identity, -1.0)] {
            let by_matrix = numbers(&engine.run(&ramp, &Warp::new(transform).matrix_gradient(&pixel)).unwrap());
            let mut pairs = by_matrix.iter().zip(by_rows.as_flattened());
            assert!(pairs.all(|(own, wanted)| (own - sign * wanted).abs() < 1e-4), "{by_matrix:?}");
        }
    }

    fn a_lookup_at_a_corner_of_a_cube_reaches_three_faces(engine) {
        let (one, corner) = (constant([1, 1], ComponentType::F32, &[3.0]), [1.0, 1.0, 1.0]);
        let by_faces = numbers(&engine.run(&one, &Sample::new(&corner, 3).cube_adjoint(4)).unwrap());
        let sums = Vec::from_iter(by_faces.chunks(16).map(|face| (face.iter().sum::<f64>() * 1e5).round() / 1e5));
        assert_eq!(sums, [1.0, 0.0, 1.0, 0.0, 1.0, 0.0]);
    }

    fn lookups_that_are_not_valid_have_no_gradient(engine) {
        let (source, gradient) = (signed(&mut Rng::with_seed(3), [4, 24], 1), constant([2, 1], ComponentType::F32, &[f32::NAN]));
        let map = Image::from_vec(2, 1, 2, vec![f32::NAN, 1.0, 1e30, 1.0]).unwrap();
        let remap = Remap::new(&map).unwrap().sampler(Sampler::new().wrap(Wrap::Repeat));
        let cube = Texture::from_data(engine, &TextureData::new(TextureKind::Cube, 6, vec![source.clone()]).unwrap()).unwrap();
        let sample = Sample::new(&[0.0, 0.0, 0.0, f32::INFINITY, 1.0, 0.0], 3);
        for result in [
            engine.run(&gradient, &remap.adjoint(4, 24)),
            engine.run(&source, &remap.position_gradient(&gradient)),
            engine.run(&gradient, &sample.cube_adjoint(4)),
            engine.run(&cube, &sample.position_gradient(&gradient)),
        ] {
            assert!(numbers(&result.unwrap()).iter().all(|&number| number == 0.0));
        }
    }
}

#[test]
fn what_has_no_gradient_is_refused_by_name() {
    fn refusal<'a, O: Operation<Output = Image>>(
        source: impl Into<texwarp::Source<'a>>,
        operation: &O,
    ) -> String {
        let error = cpu(Simd::Portable, 1).run(source, operation).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        error.to_string()
    }
    let rng = &mut Rng::with_seed(4);
    let (floats, bytes) = (
        signed(rng, [8, 8], 4),
        noise(rng, [8, 8], 4, ComponentType::U8),
    );
    let (warp, sharp) = (
        scaling(0.5, Filter::Aniso, 8),
        scaling(0.5, Filter::Lanczos3, 8),
    );
    let (grey, points) = (signed(rng, [8, 8], 1), [0.5; 3 * 64]);
    let turn = Warp::new(Transform::rotation(30.0).unwrap()).size(8, 8);
    let endless =
        Warp::new(texwarp::glam::DMat3::IDENTITY).sampler(Sampler::new().border([f32::NAN; 4]));
    for (message, cause) in [
        (
            refusal(&bytes, &warp.adjoint(8, 8)),
            "a gradient holds floats",
        ),
        (refusal(&floats, &warp.adjoint(0, 8)), "is empty"),
        (
            refusal(&floats, &Resize::new(9, 8).adjoint(4, 4)),
            "the result is 9x8, and its gradient 8x8",
        ),
        (
            refusal(&floats, &Resize::pad(8, 8).adjoint(4, 2)),
            "a padded resize",
        ),
        (
            refusal(&floats, &Resize::new(8, 8).nodata(0.0).adjoint(4, 4)),
            "nodata",
        ),
        (
            refusal(&floats, &scaling(0.5, Filter::Sat, 8).adjoint(8, 8)),
            "the sat filter",
        ),
        (
            refusal(&floats, &Sample::new(&points, 2).adjoint(8, 8)),
            "96 points",
        ),
        (
            refusal(
                &floats,
                &Sample::new(&points, 3).projective(true).adjoint(8, 8),
            ),
            "projective",
        ),
        (
            refusal(
                &floats,
                &scaling(0.5, Filter::Rip, 8).matrix_gradient(&floats),
            ),
            "the rip filter",
        ),
        (
            refusal(&bytes, &warp.matrix_gradient(&floats)),
            "only a source of floats",
        ),
        (
            refusal(&floats, &warp.matrix_gradient(&grey)),
            "4 channels, and the gradient 1",
        ),
        (
            refusal(&floats, &turn.matrix_gradient(&floats)),
            "only a matrix",
        ),
        (
            refusal(&floats, &endless.matrix_gradient(&floats)),
            "not finite",
        ),
        (
            refusal(
                &floats.clone().with_alpha(Alpha::Straight),
                &warp.matrix_gradient(&floats),
            ),
            "straight alpha",
        ),
        (
            refusal(
                &floats.clone().with_color(Color::Auto),
                &sharp.matrix_gradient(&floats),
            ),
            "ringing",
        ),
    ] {
        assert!(message.contains(cause), "{message}");
    }
}

on_emulator! {
    fn aggregation_cuts_the_atomics_of_an_enlargement() {
        let (emulator, gradient) = (Emulator::builder().start(), signed(&mut Rng::with_seed(5), [64, 64], 3));
        for degrees in [0f64, 17.0, 45.0] {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let matrix = Transform::from_rows(&[4.0 * cos, 4.0 * sin, 0.3, -4.0 * sin, 4.0 * cos, 0.7]).unwrap();
            let warp = Warp::new(matrix).size(64, 64).sampler(Sampler::new().wrap(Wrap::Repeat));
            emulator.engine().unwrap().run(&gradient, &warp.adjoint(32, 32)).unwrap();
            let scatter = emulator.launches().into_iter().rfind(|launch| launch.kernel == "scatter_bilinear");
            // Alone, each pixel would add three numbers to each of four texels.
            let cut = f64::from(64 * 64 * 3 * 4) / scatter.unwrap().global_atomics as f64;
            println!("{cut:.1} times fewer at {degrees} degrees");
            assert!(cut >= 4.0, "{cut} at {degrees} degrees");
        }
        emulator.engine().unwrap().run(&gradient, &Resize::new(64, 64).adjoint(16, 16)).unwrap();
        let spreads = emulator.launches().into_iter().rev().take(2);
        assert_eq!(Vec::from_iter(spreads.map(|launch| (launch.kernel, launch.global_atomics))), vec![("spread".into(), 0); 2]);
    }

    fn every_kernel_gives_the_same_bytes_under_any_schedule() {
        let rng = &mut Rng::with_seed(6);
        let case = |(filter, &looks)| Case::new(rng, looks, Sampler::new().filter(filter).wrap(Wrap::Clamp), [35, 3]);
        let cases = Vec::from_iter(filters().zip(LOOKS.iter().cycle().skip(1)).map(case));
        let results = |engine: &Engine| {
            Vec::from_iter(cases.iter().map(|case| [case.by_source(engine).unwrap(), case.by_positions(engine).unwrap()]))
        };
        let wanted = results(&cpu(Simd::Portable, 1));
        let entries = include_str!("../../kernels/ptx/gradient.ptx").split(".entry ").skip(1);
        let kernels = BTreeSet::from_iter(entries.map(|entry| entry.split('(').next().unwrap().to_owned()));
        for (seed, lanes) in [(1, Lanes::Reconverging), (2, Lanes::Hostile), (3, Lanes::Hostile)] {
            let emulator = Emulator::builder().seed(seed).lanes(lanes).checks(true).start();
            assert!(results(&emulator.engine().unwrap()) == wanted);
            assert!(kernels.is_subset(&emulator.launches().into_iter().map(|launch| launch.kernel).collect()));
        }
    }

    fn verification_catches_a_broken_kernel() {
        let case = Case::new(&mut Rng::with_seed(7), LOOKS[0], Sampler::new().wrap(Wrap::Repeat), [20, 9]);
        let failure = |(original, replacement), run: fn(&Case, &Engine) -> texwarp::Result<Image>| {
            let emulator = Emulator::builder().start();
            emulator.edit_ptx(original, replacement);
            let engine = Engine::builder().backend(Backend::Cuda).verify(true).build().unwrap();
            run(&case, &engine).err().map(|error| error.kind())
        };
        assert_eq!(failure(("red.global.add.u64", "red.global.max.u64"), Case::by_source), Some(ErrorKind::Verification));
        assert_eq!(failure(("add.rn.f64", "sub.rn.f64"), Case::by_positions), Some(ErrorKind::Verification));
    }
}
