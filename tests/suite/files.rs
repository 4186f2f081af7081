//! Picture files, checked against each other.

use std::fs;

use texwarp::{Alpha, Color, Image};
use texwarp_tests::shared;

fn sample(name: &str) -> Image {
    Image::open(shared("files").join(name)).unwrap()
}

fn through(extension: &str, image: &Image) -> texwarp::Result<Image> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("image").with_extension(extension);
    image.save(&path)?;
    Image::open(path)
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn interlaced_pngs_equal_plain_ones() {
    let mut pairs = 0;
    for entry in fs::read_dir(shared("files/png")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if &name[3..4] == "i" {
            let plain = format!("png/{}n{}", &name[..3], &name[4..]);
            assert_eq!(sample(&format!("png/{name}")), sample(&plain), "{name}");
            pairs += 1;
        }
    }
    assert_eq!(pairs, 18);
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn all_eight_orientations_come_out_upright() {
    let upright = sample("exif/Landscape_1.jpg");
    for number in 2..=8 {
        let photo = sample(&format!("exif/Landscape_{number}.jpg"));
        assert_eq!(
            (photo.width(), photo.height()),
            (upright.width(), upright.height())
        );
        // Each photo shows its own number, so they differ a little.
        let pairs = photo.as_bytes().iter().zip(upright.as_bytes());
        let total: usize = pairs.map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
        assert!(total < 4 * photo.as_bytes().len(), "{number}: {total}");
    }
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn a_gamma_of_one_means_data() {
    assert_eq!(sample("png/basn2c08.png").color(), Color::Data);
}

#[test]
fn colours_that_alpha_hid_do_not_show_in_a_jpeg() {
    let hidden = Image::from_vec(8, 8, 4, [0u8, 255, 0, 0].repeat(64)).unwrap();
    assert_eq!(through("jpg", &hidden).unwrap().as_bytes(), [0; 192]);
    let separate = through("jpg", &hidden.with_alpha(Alpha::Separate)).unwrap();
    assert!(separate.as_bytes()[1] > 250);
}

#[test]
fn lossless_formats_keep_sixteen_bits() {
    for channels in 1..=4 {
        let numbers = (0x0101..).take(2 * channels).collect::<Vec<u16>>();
        let image = Image::from_vec(2, 1, channels, numbers).unwrap();
        let plain = if channels % 2 == 1 { "pnm" } else { "pam" };
        for extension in ["png", "pam", plain] {
            assert_eq!(through(extension, &image).unwrap(), image, "{extension}");
        }
    }
}

#[test]
fn srgb_becomes_linear_light_in_an_exr() {
    for color in [Color::Auto, Color::Srgb] {
        let grey = Image::from_vec(1, 1, 3, vec![188u8; 3]).unwrap();
        let light = through("exr", &grey.with_color(color)).unwrap();
        assert!((light.components::<f32>().unwrap()[0] - 0.503).abs() < 0.001);
    }
}

#[test]
fn the_longest_side_that_is_written_can_be_read() {
    let strip = |width| Image::from_vec(width, 1, 1, vec![9u8; width as usize]).unwrap();
    for (extension, longest) in [
        ("jpg", 65500),
        ("gif", 65535),
        ("tga", 65535),
        ("webp", 16383),
    ] {
        assert_eq!(
            through(extension, &strip(longest)).unwrap().width(),
            longest
        );
        let error = through(extension, &strip(longest + 1)).unwrap_err();
        assert!(
            error.to_string().contains("holds sides of at most"),
            "{error}"
        );
    }
    assert_eq!(through("png", &strip(100_000)).unwrap(), strip(100_000));
}
