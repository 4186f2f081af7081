//! Batches, textures and borrowed pixels give what single jobs give.

use fastrand::Rng;
use texwarp::{ComponentType, ErrorKind, Image, ImageView, Texture, Transform, Warp};
use texwarp_tests::{any_kind, noise, on_every_backend};

use crate::warp_properties::any_warp;

on_every_backend! {
    fn a_bad_job_fails_alone(engine) {
        let rng = &mut Rng::with_seed(1);
        let (image, good) = (any_kind(rng, [20, 30]), any_warp(rng));
        let bad = good.clone().size(0, 5);
        let results = engine.run_batch([(&image, &good), (&image, &bad), (&image, &good)]);
        assert_eq!(results[1].as_ref().unwrap_err().kind(), ErrorKind::InvalidInput);
        let alone = engine.run(&image, &good).unwrap();
        assert_eq!([&results[0], &results[2]].map(|result| result.as_ref().unwrap()), [&alone; 2]);
    }

    fn a_texture_gives_what_its_image_gives(engine) {
        let rng = &mut Rng::with_seed(2);
        let image = any_kind(rng, [75, 41]);
        let texture = Texture::new(engine, &image).unwrap();
        for warp in (0..20).map(|_| any_warp(rng)) {
            assert_eq!(texture.warp(&warp).unwrap(), engine.run(&image, &warp).unwrap());
        }
    }

    fn a_strided_crop_gives_what_its_copy_gives(engine) {
        let rng = &mut Rng::with_seed(3);
        let whole = noise(rng, [50, 40], 3, ComponentType::U8);
        let crop = ImageView::with_stride(31, 22, 3, &whole.components::<u8>().unwrap()[457..], 150).unwrap();
        let copy = crop.to_image().unwrap();
        for warp in (0..10).map(|_| any_warp(rng)) {
            assert_eq!(engine.run(crop, &warp).unwrap(), engine.run(&copy, &warp).unwrap());
        }
    }

    fn threads_can_share_an_engine(engine) {
        let rng = &mut Rng::with_seed(4);
        let jobs: Vec<_> = (0..4).map(|_| (any_kind(rng, [60, 60]), any_warp(rng))).collect();
        let together: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = jobs.iter().map(|(image, warp)| scope.spawn(move || engine.run(image, warp))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap().unwrap()).collect()
        });
        for ((image, warp), result) in jobs.iter().zip(together) {
            assert_eq!(result, engine.run(image, warp).unwrap());
        }
    }

    fn an_image_larger_than_a_transfer_arrives_whole(engine) {
        let image = Image::from_vec(400_001, 3, 4, (0..4_800_012).map(|i| i as f32).collect()).unwrap();
        let identity = Warp::new(Transform::rotation(0.0).unwrap());
        assert_eq!(engine.run(&image, &identity).unwrap(), image);
    }
}
