//! Lookups whose right answers are known.

use texwarp::ComponentType::{F32, U8};
use texwarp::{
    Color, Comparison, Engine, Filter, Image, LodFormula, Magnification, Remap, Sample, Sampler,
    Texture, TextureData, TextureKind, Transform, Warp, Wrap,
};
use texwarp_tests::{agree, constant, from_fn, numbers, on_every_backend};

fn texture(engine: &Engine, kind: TextureKind, slices: u32, levels: Vec<Image>) -> Texture {
    Texture::from_data(engine, &TextureData::new(kind, slices, levels).unwrap()).unwrap()
}

fn at(texture: &Texture, sampler: Sampler, point: &[f32]) -> f32 {
    texture
        .sample(&Sample::new(point, point.len()).sampler(sampler))
        .unwrap()
        .values()[0]
}

fn with(filter: Filter) -> Sampler {
    Sampler::new().filter(filter)
}

/// Level n is all n.
fn numbered_levels(engine: &Engine) -> Texture {
    texture(
        engine,
        TextureKind::D2,
        1,
        (0..5)
            .map(|n| constant([16 >> n; 2], F32, &[n as f32]))
            .collect(),
    )
}

#[track_caller]
fn assert_near(value: f32, expected: f32) {
    assert!((value - expected).abs() < 1e-5, "{value} is not {expected}");
}

on_every_backend! {
    fn the_level_follows_opengl(engine) {
        let (levels, trilinear) = (numbered_levels(engine), with(Filter::Trilinear));
        let derivatives = [0.5, 0.5, 3.0 / 16.0, 4.0 / 16.0, 0.0, 1.0 / 16.0];
        assert_near(at(&levels, trilinear.clone(), &derivatives), 5f32.log2());
        assert_near(at(&levels, trilinear.clone().lod_formula(LodFormula::NoSqrt), &derivatives), 2.0);
        assert_near(at(&levels, trilinear.clone().lod_bias(-1.0), &derivatives), 2.5f32.log2());
        assert_near(at(&levels, trilinear.clone().lod_range(0.0, 1.25), &derivatives), 1.25);
        assert_near(at(&levels, trilinear.lod_range(3.5, 9.0), &derivatives), 3.5);
        for (lod, nearest) in [(0.5, 0.0), (0.51, 1.0), (2.5, 2.0), (99.0, 4.0), (-3.0, 0.0)] {
            assert_near(at(&levels, with(Filter::LinearMipmapNearest), &[0.5, 0.5, lod]), nearest);
        }
        assert_near(at(&levels, Sampler::new(), &[0.5, 0.5, 1.75]), 1.75);
        assert_near(at(&levels, with(Filter::Bilinear), &[0.5, 0.5, 1.75]), 0.0);
    }

    fn a_stored_chain_that_stops_early_is_used_as_it_is(engine) {
        let short = texture(engine, TextureKind::D2, 1, vec![constant([8, 8], F32, &[1.0]), constant([4, 4], F32, &[7.0])]);
        for filter in [Filter::Trilinear, Filter::Aniso, Filter::Ewa] {
            assert_near(at(&short, with(filter), &[0.5, 0.5, 9.0, 0.0, 0.0, 9.0]), 7.0);
        }
    }

    fn each_magnification_filter_has_its_own_curve(engine) {
        let squares = texture(engine, TextureKind::D1, 1, vec![from_fn([8, 1], 1, F32, |x, _, _| (x * x) as f32)]);
        for (filter, expected) in [(Magnification::Nearest, 9.0), (Magnification::Linear, 10.75), (Magnification::Bicubic, 3.25 * 3.25)] {
            assert_near(at(&squares, Sampler::new().magnification(filter), &[3.75 / 8.0]), expected);
        }
    }

    fn layers_stay_apart_and_depths_blend(engine) {
        let slices = || vec![from_fn([4, 16], 1, F32, |_, y, _| (y / 4) as f32)];
        let (array, volume) = (texture(engine, TextureKind::Array, 4, slices()), texture(engine, TextureKind::D3, 4, slices()));
        for (layer, expected) in [(-5.0, 0.0), (1.4, 1.0), (1.6, 2.0), (50.0, 3.0)] {
            assert_near(at(&array, Sampler::new(), &[0.5, 0.99, layer, 2.0]), expected);
        }
        assert_near(at(&volume, Sampler::new(), &[0.5, 0.5, 0.25]), 0.5);
        assert_near(at(&volume, Sampler::new().wrap_depth(Wrap::Repeat), &[0.5, 0.5, 0.0]), 1.5);
        assert_near(at(&volume, Sampler::new(), &[0.5, 0.5, 0.1, 2.0]), 1.5);
    }

    fn taps_cross_to_the_neighbouring_faces(engine) {
        let cube = texture(engine, TextureKind::Cube, 6, vec![from_fn([8, 48], 1, F32, |_, y, _| (1 << (y / 8)) as f32)]);
        let value = |axis: usize, sign: f32| (1 << (2 * axis + usize::from(sign < 0.0))) as f32;
        for direction in (0..27).map(|i| [i % 3, i / 3 % 3, i / 9].map(|step| step as f32 - 1.0)).filter(|&direction| direction != [0.0; 3]) {
            let faces: Vec<_> = (0..3).filter(|&axis| direction[axis] != 0.0).map(|axis| value(axis, direction[axis])).collect();
            let ([x, y, z], mean) = (direction, faces.iter().sum::<f32>() / faces.len() as f32);
            for lod in [0.0, 1.5, 3.0] {
                assert_near(at(&cube, Sampler::new(), &[x, y, z, lod]), mean);
            }
        }
        for filter in [Filter::Aniso, Filter::Ewa] {
            let across_an_edge = at(&cube, with(filter), &[1.0, 0.0, 1.0, 0.5, 0.0, -0.5, 0.0, 0.1, 0.0]);
            assert_near(across_an_edge, (value(0, 1.0) + value(2, 1.0)) / 2.0);
        }
    }

    fn a_depth_test_is_filtered_after_it_is_made(engine) {
        let depths = Texture::new(engine, &Image::from_vec(2, 1, 1, vec![0.2f32, 0.8]).unwrap()).unwrap();
        let lit = |point: &[f32]| depths.sample(&Sample::new(point, 4).projective(true).compare(Comparison::LessOrEqual)).unwrap().values()[0];
        assert_near(lit(&[0.75, 1.0, 2.0, 1.0]), 0.25);
        assert_near(lit(&[0.75, 1.0, 2.0, 0.4]), 1.0);
        assert_near(lit(&[0.75, 1.0, 2.0, 1.7]), 0.0);
    }

    fn results_are_linear_with_straight_alpha(engine) {
        let image = Image::from_vec(2, 1, 2, vec![188u8, 255, 7, 0]).unwrap();
        let samples = engine.run(&image, &Sample::new(&[0.5, 0.5], 2)).unwrap();
        assert!((samples.values()[0] - 0.5029).abs() < 1e-4 && samples.values()[1] == 0.5, "{samples:?}");
        assert!(engine.run(&image, &Sample::new(&[], 2)).unwrap().values().is_empty());
    }

    fn wild_coordinates_give_the_border(engine) {
        let wild = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e20, -1e20];
        let image = constant([5, 30], F32, &[1.0]);
        let pairs: Vec<_> = wild.iter().flat_map(|&far| [far, 0.5, 0.5, far]).collect();
        let triples: Vec<_> = wild.iter().flat_map(|&far| [far, 0.5, 0.5, 0.5, 0.5, far]).collect();
        let map = Image::from_vec(5, 2, 2, pairs.clone()).unwrap();
        for (&filter, &wrap) in Filter::ALL.iter().zip(Wrap::ALL.iter().cycle()) {
            let sampler = with(filter).wrap(wrap).border([0.25; 4]);
            assert!(agree(&engine.run(&image, &Remap::new(&map).unwrap().sampler(sampler.clone())).unwrap(), &[0.25], 0.0));
            assert_eq!(engine.run(&image, &Sample::new(&pairs, 2).sampler(sampler)).unwrap().values(), [0.25; 10]);
        }
        for kind in [TextureKind::Array, TextureKind::D3, TextureKind::Cube] {
            let sample = Sample::new(&triples, 3).sampler(Sampler::new().border([0.25; 4]));
            assert_eq!(texture(engine, kind, 6, vec![image.clone()]).sample(&sample).unwrap().values(), [0.25; 10]);
        }
    }

    fn a_map_does_not_smear_across_its_seams_or_holes(engine) {
        let checks = from_fn([64, 8], 1, U8, |x, y, _| ((x + y) % 2) as f32);
        let source = |x: u32| if x < 9 { x } else { x + 40 };
        let map = from_fn([20, 8], 2, F32, |x, y, axis| if x == 14 { f32::NAN } else { [source(x), y][axis] as f32 + 0.5 });
        let expected = from_fn([20, 8], 1, U8, |x, y, _| if x == 14 { 0.0 } else { ((source(x) + y) % 2) as f32 });
        assert!(agree(&engine.run(&checks, &Remap::new(&map).unwrap()).unwrap(), &numbers(&expected), 1.0));
    }

    fn a_shrinking_map_or_ewa_warp_does_not_alias(engine) {
        let columns = from_fn([64, 64], 1, U8, |x, _, _| f32::from(x % 8 == 0)).with_color(Color::Data);
        for phase in [0.0, 1.3, 4.0, 6.5] {
            let sampler = |filter| with(filter).wrap(Wrap::Repeat);
            let map = from_fn([8, 8], 2, F32, |x, y, axis| 8.0 * [x, y][axis] as f32 + phase);
            assert!(agree(&engine.run(&columns, &Remap::new(&map).unwrap().sampler(sampler(Filter::Aniso))).unwrap(), &[255.0 / 8.0], 3.0));
            let shrink = Warp::new(Transform::from_rows(&[8.0, 0.0, phase.into(), 0.0, 8.0, 0.0]).unwrap().inverse()).size(8, 8);
            assert!(agree(&engine.run(&columns, &shrink.sampler(sampler(Filter::Ewa))).unwrap(), &[255.0 / 8.0], 3.0));
        }
    }

    fn ewa_covers_a_pixel_as_far_as_the_horizon(engine) {
        for (horizon, cut) in [(8.0, [1.0, 0.0]), (8.25, [1.0, 0.25]), (7.75, [0.75, 0.0])] {
            let to_source = Transform::from_rows(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0 / horizon, 1.0]).unwrap().inverse();
            let warp = Warp::new(to_source).size(1, 40).sampler(with(Filter::Ewa).wrap(Wrap::Repeat));
            let column = engine.run(&constant([16, 16], F32, &[1.0]), &warp).unwrap();
            assert!(agree(&column, &[&[1.0; 7][..], &cut, &[0.0; 31]].concat(), 1e-5), "{:?}", numbers(&column));
        }
    }

    fn ewa_keeps_the_light_of_an_image_smaller_than_a_pixel(engine) {
        for (size, scale) in [([16, 16], 1.0 / 50.0), ([256, 2], 1.0 / 20.0)] {
            for shift in [4.0, 4.3, 4.5] {
                let warp = Warp::new(Transform::from_rows(&[scale, 0.0, shift, 0.0, scale, shift]).unwrap()).size(24, 10);
                let light: f64 = numbers(&engine.run(&constant(size, F32, &[1.0]), &warp.sampler(with(Filter::Ewa))).unwrap()).iter().sum();
                let area = f64::from(size[0] * size[1]) * scale * scale;
                assert!((light / area - 1.0).abs() < 0.12, "{light} for {area}");
            }
        }
    }
}
