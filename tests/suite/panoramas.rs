//! Panoramas to cube maps, and back.

use std::f32::consts::{PI, TAU};

use texwarp::{ComponentType, Image, Panorama, Sample, Texture};
use texwarp_tests::{
    from_fn, largest_difference, numbers, on_every_backend, same_bytes_everywhere,
};

/// Each texel holds its own direction.
fn directions([width, height]: [u32; 2]) -> Image {
    from_fn([width, height], 3, ComponentType::F32, |x, y, axis| {
        let (longitude, down) = (
            (x as f32 + 0.5) / width as f32 * TAU - PI,
            (y as f32 + 0.5) / height as f32 * PI,
        );
        [
            longitude.sin() * down.sin(),
            down.cos(),
            longitude.cos() * down.sin(),
        ][axis]
    })
}

on_every_backend! {
    fn every_direction_keeps_its_colour(engine) {
        let panorama = directions([128, 64]);
        let cube = Texture::from_data(engine, &Panorama::new().to_cube(&Texture::new(engine, &panorama).unwrap()).unwrap()).unwrap();
        let all = panorama.components::<f32>().unwrap();
        let found = cube.sample(&Sample::new(all, 3)).unwrap();
        assert!(found.values().iter().zip(all).all(|(found, wanted)| (found - wanted).abs() < 0.01));
        assert!(largest_difference(&Panorama::new().to_equirectangular(&cube).unwrap(), &panorama) < 0.01);
    }

    fn meridians_blend_at_the_poles_and_the_seam(engine) {
        let meridians = from_fn([1024, 512], 1, ComponentType::F32, |x, _, _| f32::from(x % 4 == 0));
        let cube = Panorama::new().size(15, 15).to_cube(&Texture::new(engine, &meridians).unwrap()).unwrap();
        assert!(numbers(&cube.levels()[0]).iter().all(|value| (value - 0.25).abs() < 0.01));
    }
}

#[test]
fn a_ring_around_the_pole_stays_sharp() {
    let (engine, side) = (texwarp_tests::engine(texwarp::Backend::Cpu), 256);
    let cap = from_fn([2048, 1024], 1, ComponentType::F32, |_, y, _| {
        f32::from(y < 6)
    });
    let cube = Panorama::new()
        .size(side, side)
        .to_cube(&Texture::new(&engine, &cap).unwrap())
        .unwrap();
    // The cap's radius is 2.36 texels of the top face.
    let middle_row =
        &numbers(&cube.levels()[0])[(side * (2 * side + side / 2) + side / 2) as usize..][..5];
    assert!(
        middle_row[0] > 0.99 && middle_row[1] > 0.9 && middle_row[3] < 0.03,
        "{middle_row:?}"
    );
}

same_bytes_everywhere! {
    fn both_ways_on_8_bit_colour_with_alpha(runner) {
        let panorama = texwarp_tests::noise(&mut fastrand::Rng::with_seed(1), [90, 41], 4, ComponentType::U8);
        let cube = runner.check_work("to a cube", |engine| Panorama::new().to_cube(&Texture::new(engine, &panorama)?));
        let again = runner.check_work("back", |engine| Panorama::new().size(33, 20).to_equirectangular(&Texture::from_data(engine, &cube)?));
        assert_eq!((cube.width(), again.width()), (23, 33));
    }
}
