//! Other crates' types, and results that stay with the engine.

use fastrand::Rng;
use texwarp::glam::{Affine2, vec2};
use texwarp::image::{DynamicImage, GrayImage, Rgb, RgbImage};
use texwarp::{Blur, ComponentType, ErrorKind, Mips, Resize, Transform, Warp};
use texwarp_tests::{Emulator, noise, on_emulator, on_every_backend};

fn shrink() -> Warp {
    Warp::new(Transform::from_rows(&[0.2, 0.05, 1.0, 0.0, 0.1, 2.0]).unwrap()).size(8, 8)
}

on_every_backend! {
    fn image_and_glam_types_go_in_and_come_out(engine) {
        let ramp = RgbImage::from_fn(9, 7, |x, y| Rgb([x as u8, y as u8, 3]));
        let shift = Warp::new(Affine2::from_translation(vec2(2.0, 1.0)));
        let shifted: RgbImage = engine.run(&ramp, &shift).unwrap().try_into().unwrap();
        assert_eq!(shifted.get_pixel(5, 5), &Rgb([3, 4, 3]));
        let dynamic = engine.run(&DynamicImage::from(ramp), &shift).unwrap();
        assert!(GrayImage::try_from(dynamic.clone()).is_err());
        assert_eq!(DynamicImage::try_from(dynamic).unwrap(), shifted.into());
        assert_eq!(engine.run(&RgbImage::new(0, 4), &shift).unwrap_err().kind(), ErrorKind::InvalidInput);
    }

    fn a_chain_of_textures_gives_what_a_chain_of_images_gives(engine) {
        let (image, resize) = (noise(&mut Rng::with_seed(1), [70, 50], 4, ComponentType::U8), Resize::scale(0.9));
        let (kept, copied) = (engine.run_to_texture(&image, &resize).unwrap(), engine.run(&image, &resize).unwrap());
        assert_eq!(kept.to_image().unwrap(), copied);
        assert_eq!(kept.warp(&shrink()).unwrap(), engine.run(&copied, &shrink()).unwrap());
        assert_eq!(kept.to_data().unwrap().levels()[1..], engine.run(&copied, &Mips::new()).unwrap());
    }
}

on_emulator! {
    fn a_chain_of_textures_stays_on_the_device_and_builds_its_pyramid_once() {
        let emulator = Emulator::builder().start();
        let (engine, image) = (emulator.engine().unwrap(), noise(&mut Rng::with_seed(1), [64, 64], 4, ComponentType::U8));
        let blurred = engine.run_to_texture(&image, &Blur::new(1.0)).unwrap();
        for _ in 0..2 {
            engine.run_to_texture(&blurred, &shrink()).unwrap();
        }
        assert_eq!(emulator.bytes_to_host(), 0);
        assert_eq!(emulator.launches().iter().filter(|launch| launch.kernel.starts_with("pyramid")).count(), 1);
    }
}
