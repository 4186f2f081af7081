//! Real pictures, from the outside samples.

use texwarp::{Image, Transform, Warp};
use texwarp_tests::{golden, largest_difference, same_bytes_everywhere, shared};

same_bytes_everywhere! {
    #[cfg_attr(not(shared_files), ignore = "needs the sample pictures in ../shared")]
    #[allow(unused_attributes)]
    fn photos_in_perspective_are_within_a_code_of_golden(runner) {
        let tilt = Transform::from_rows(&[0.9, -0.35, 110.0, 0.05, 0.25, 30.0, 0.0002, -0.0011, 1.0]).unwrap();
        let job = |name| (Image::open(shared(name)).unwrap(), Warp::new(tilt));
        let jobs = ["images/coffee.png", "images/rocket.jpg"].map(job);
        for ((photo, warp), result) in jobs.iter().zip(runner.check(&jobs)) {
            assert!(largest_difference(&result, &golden().run(photo, warp).unwrap()) <= 1.0);
        }
    }
}
