//! Files that are cut short, garbled or absurd.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use texwarp::{ErrorKind, Image, Resize};
use texwarp_tests::engine;

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("damaged-{}-{name}", std::process::id()))
}

fn sample(extension: &str) -> (PathBuf, Vec<u8>) {
    let leaves = Image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../data/leaves.png")).unwrap();
    let path = scratch(&format!("sample.{extension}"));
    engine(texwarp::Backend::Cpu)
        .run(&leaves, &Resize::new(33, 20))
        .unwrap()
        .save(&path)
        .unwrap();
    (path.clone(), fs::read(path).unwrap())
}

#[test]
fn truncated_and_flipped_files_never_panic() {
    let rng = &mut Rng::with_seed(1);
    for extension in [
        "png", "jpg", "webp", "tiff", "bmp", "tga", "gif", "ppm", "pam", "exr", "hdr", "dds",
        "ktx2", "npy",
    ] {
        let (path, bytes) = sample(extension);
        assert_eq!(Image::open(&path).unwrap().width(), 33);
        let open = |bytes: &[u8]| {
            fs::write(&path, bytes)
                .map(|()| Image::open(&path))
                .unwrap()
        };
        assert_eq!(
            open(&bytes[..bytes.len() * 3 / 4]).unwrap_err().kind(),
            ErrorKind::Format,
            "{extension}"
        );
        for turn in 0..120 {
            let mut copy = bytes.clone();
            match turn % 3 {
                0 => copy.truncate(rng.usize(..bytes.len())),
                1 => copy[rng.usize(..bytes.len().min(200))] ^= 1 << rng.u8(..8),
                _ => copy[rng.usize(..bytes.len())] ^= 1 << rng.u8(..8),
            }
            if let Err(error) = open(&copy) {
                assert!(
                    error.to_string().starts_with(path.to_str().unwrap()),
                    "{error}"
                );
            }
        }
        fs::remove_file(path).unwrap();
    }
}

#[test]
fn a_small_jpeg_cannot_claim_a_huge_picture() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("claim.jpg");
    let grey = Image::from_vec(8, 8, 1, vec![0u8; 64]).unwrap();
    grey.save(&path).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    let frame = bytes
        .windows(2)
        .position(|marker| marker == [0xff, 0xc0])
        .unwrap();
    bytes[frame + 5..][..4].copy_from_slice(&[16000u16.to_be_bytes(); 2].concat());
    fs::write(&path, bytes).unwrap();
    let error = Image::open(&path).unwrap_err().to_string();
    assert!(error.contains("cannot hold 16000x16000"), "{error}");
}

#[test]
fn sizes_are_checked_from_the_header() {
    let path = scratch("claim.pgm");
    for (header, cause) in [
        ("P5 20000000 1 255 ", "a side may be at most"),
        ("P5 200000 200000 255 ", "the limit is 16 GiB"),
        ("P5 30000 30000 255 ", "19 bytes cannot hold"),
    ] {
        fs::write(&path, header).unwrap();
        let error = Image::open(&path).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    fs::write(
        &path,
        [b"P5 100000 1 255 ".as_slice(), &[7; 100_000]].concat(),
    )
    .unwrap();
    assert_eq!(Image::open(&path).unwrap().as_bytes(), [7; 100_000]);
    fs::remove_file(path).unwrap();
}
