//! Wrong calls get an error that names the cause.

use std::fmt::Debug;

use texwarp::{
    Backend, ComponentType, ErrorKind, Image, ImageView, Result, Sampler, Texture, Transform, Warp,
};
use texwarp_tests::{constant, engine};

#[track_caller]
pub fn assert_refused(result: Result<impl Debug>, cause: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(error.to_string().contains(cause), "{error}");
}

/// The example in the documentation of `Error`, which its own crate cannot run.
#[test]
fn an_absent_file_has_the_systems_error_as_its_source() {
    let error = Image::open("absent.png").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    let cause = std::error::Error::source(&error).unwrap();
    let cause = cause.downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(cause.kind(), std::io::ErrorKind::NotFound);
}

#[test]
fn transforms() {
    assert_refused(Transform::from_rows(&[1.0; 5]), "6 or 9 numbers, not 5");
    assert_refused(
        Transform::from_rows(&[1.0, 2.0, 0.0, 2.0, 4.0, 0.0]),
        "singular",
    );
    assert_refused(
        Transform::from_rows(&[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
        "singular",
    );
    assert_refused(Transform::from_rows(&[0.0; 9]), "singular");
    assert_refused(
        Transform::from_rows(&[1.0, 0.0, f64::NAN, 0.0, 1.0, 0.0]),
        "not finite",
    );
    assert_refused(Transform::rotation(f64::INFINITY), "not finite");
    assert_refused(
        Transform::quad([[0.0, 0.0], [9.0, 9.0], [9.0, 0.0], [0.0, 9.0]]),
        "not convex",
    );
}

#[test]
fn images() {
    assert_refused(Image::from_vec(0, 4, 1, Vec::<u8>::new()), "0x4 is empty");
    assert_refused(Image::from_vec(1, 1, 5, vec![0u8; 5]), "1 to 4 channels");
    assert_refused(Image::from_vec(2, 2, 3, vec![0u8; 11]), "12 values, not 11");
    assert_refused(ImageView::with_stride(4, 2, 1, &[0u8; 8], 3), "stride 3");
    assert_refused(
        ImageView::with_stride(4, 2, 1, &[0u8; 8], 5),
        "need 9 values",
    );
    assert_refused(
        constant([1, 1], ComponentType::U8, &[0.0]).into_vec::<f32>(),
        "holds u8, not f32",
    );
}

#[test]
fn warps() {
    let (cpu, image) = (
        engine(Backend::Cpu),
        constant([4, 4], ComponentType::U8, &[0.5; 4]),
    );
    let warp = || Warp::new(Transform::rotation(10.0).unwrap());
    assert_refused(cpu.run(&image, &warp().size(7, 0)), "7x0 is empty");
    assert_refused(
        cpu.run(&image, &warp().size(1 << 20, 1 << 20)),
        "the limit is 16 GiB",
    );
    assert_refused(
        cpu.run(&image, &warp().sampler(Sampler::new().max_anisotropy(65))),
        "1 to 64",
    );
    assert_refused(
        cpu.run(&image, &warp().sampler(Sampler::new().border([255.0; 4]))),
        "from 0 to 1",
    );
    let elsewhere = Texture::new(&engine(Backend::Cpu), &image).unwrap();
    assert_refused(cpu.run(&elsewhere, &warp()), "another engine");
}
