//! What is written is read again: whole, by rows, narrowed to an image, and by pages.

use std::path::{Path, PathBuf};

use texwarp_core::{
    Color, ErrorKind, NumberType, Page, PageSource, PixelLevels, Pixels, Shape, TextureKind,
};
use texwarp_io::file::{Input, Keeps, Reading, Writing};
use texwarp_io::profile::Metadata;
use texwarp_io::tiled_tiff::TiledFile;
use texwarp_io::{npy, text};

/// Each number is its index, modulo a prime that every type but `bool` holds.
fn counting(size: [u32; 2], channels: usize, number: NumberType) -> Pixels {
    let pixels = Pixels::filled(Shape::of_array(size, channels, number), |bytes| {
        for (index, bytes) in bytes.chunks_exact_mut(number.bytes()).enumerate() {
            let bits = number.bits_of((index % 127) as f64);
            bytes.copy_from_slice(&bits.to_le_bytes()[..bytes.len()]);
        }
        Ok(())
    });
    pixels.unwrap()
}

/// An empty folder for one test.
fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("io").join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

fn saved(folder: &Path, name: &str, pixels: &Pixels) -> PathBuf {
    let path = folder.join(name);
    let metadata = Metadata::default();
    Writing::default().image(pixels, &metadata, &path).unwrap();
    path
}

fn open(path: &Path, keeps: Keeps) -> Input<'_> {
    let reading = Reading {
        keeps,
        ..Reading::default()
    };
    Input::open(path.into(), reading).unwrap()
}

#[test]
fn pixels_of_any_shape_come_back_whole_and_by_rows() {
    let folder = folder("any-shape");
    let is_stored = |number: &&NumberType| ![NumberType::Bool, NumberType::BF16].contains(number);
    for &number in NumberType::ALL.iter().filter(is_stored) {
        for (channels, name) in [(1, "a.tif"), (3, "a.npy"), (6, "a.tif"), (7, "a.npy")] {
            let pixels = counting([37, 11], channels, number);
            let path = saved(&folder, name, &pixels);
            let mut input = open(&path, Keeps::Pixels);
            let shape = input.shape;
            assert_eq!((shape.size, shape.channels), ([37, 11], channels));
            assert_eq!(shape.number, number);
            let mut rows = vec![0; shape.bytes()];
            for band in rows.chunks_mut(4 * shape.row_bytes()) {
                input.read_rows(band).unwrap();
            }
            assert!(rows == pixels.as_bytes(), "{name} {shape:?}");
            let whole = open(&path, Keeps::Pixels).decode().unwrap();
            assert!(whole.data.levels[0].as_bytes() == rows, "{name} {shape:?}");
            assert_eq!(whole.description.notices, []);
        }
    }
}

#[test]
fn an_image_stands_for_more_and_says_what_it_lacks() {
    let folder = folder("narrowed");
    let path = saved(&folder, "a.tif", &counting([3, 2], 6, NumberType::I16));
    let image = open(&path, Keeps::Image).decode().unwrap();
    let numbers = image.data.levels[0].components::<f32>().unwrap();
    assert_eq!(numbers, [0.0, 6.0, 12.0, 18.0, 24.0, 30.0]);
    let notices = image.description.notices;
    assert!(notices[0].0.starts_with("only 1 of the input's 6 channels"));
    assert!(notices[1].0.starts_with("the input's int16 is read as f32"));
    assert_eq!(open(&path, Keeps::Channels).shape.channels, 6);
}

#[test]
fn a_format_of_images_refuses_other_pixels() {
    let (folder, pixels) = (folder("refused"), counting([3, 2], 5, NumberType::U8));
    for name in ["a.png", "a.dds"] {
        let path = folder.join(name);
        let written = Writing::default().image(&pixels, &Metadata::default(), &path);
        let message = written.unwrap_err().to_string();
        assert!(message.contains("cannot hold 5 channels"), "{message}");
        assert!(!path.exists());
    }
}

#[test]
fn an_array_is_read_in_either_order_and_refused_if_it_is_short() {
    let folder = folder("order");
    let (path, header) = (
        folder.join("a.npy"),
        "{'descr': '>u2', 'fortran_order': True, 'shape': (2, 3)}",
    );
    let numbers = [1u16, 4, 2, 5, 3, 6].map(u16::to_be_bytes);
    let version_and_length = [1, 0, header.len() as u8, 0];
    let file = [
        npy::MAGIC,
        &version_and_length,
        header.as_bytes(),
        numbers.as_flattened(),
    ]
    .concat();
    std::fs::write(&path, &file).unwrap();
    assert_eq!(open(&path, Keeps::Image).streaming_bytes, None);
    let image = texwarp_io::read_image(&path).unwrap();
    assert_eq!(image.components::<u16>().unwrap(), [1, 2, 3, 4, 5, 6]);

    std::fs::write(&path, &file[..file.len() - 1]).unwrap();
    let error = texwarp_io::read_image(&path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Format);
}

#[test]
fn the_pages_of_a_tiled_tiff_hold_its_pixels_and_then_zeros() {
    let folder = folder("pages");
    let path = folder.join("a.tif");
    for (channels, number) in [
        (1, NumberType::F32),
        (2, NumberType::U8),
        (3, NumberType::U16),
    ] {
        let level = |level: u32| counting([300 >> level, (270 >> level).max(1)], channels, number);
        let data = PixelLevels::new(TextureKind::D2, 1, (0..9).map(level).collect()).unwrap();
        let writing = Writing::default();
        writing.texture(&data, &Metadata::default(), &path).unwrap();
        let file = TiledFile::open(&path, Color::Auto, None, |_| unreachable!()).unwrap();
        assert_eq!(file.shapes().len(), 9);
        for (level, at) in [(0, [0, 0]), (0, [1, 1]), (1, [0, 0]), (8, [0, 0])] {
            let page = file.read(Page { level, at }).unwrap();
            let (stored, [left, top]) = (data.levels[level].view(), at.map(|at| 256 * at));
            for (x, y) in (0..256).flat_map(|x| (0..256).map(move |y| (x, y))) {
                let expected = match left + x < stored.width() && top + y < stored.height() {
                    true => stored.numbers(left + x, top + y),
                    false => [0.0; 4],
                };
                assert_eq!(page.view().numbers(x, y), expected);
            }
        }
    }
}

#[test]
fn text_is_decoded_from_utf_8_and_utf_16() {
    let units = || "\u{feff}é,\u{1f600}\r\nb\r".encode_utf16();
    let little: Vec<_> = units().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = units().flat_map(u16::to_be_bytes).collect();
    let plain = "\u{feff}é,\u{1f600}\r\nb\r\u{1a}".as_bytes();
    for bytes in [plain, &little, &big, &little[2..], &big[2..]] {
        assert_eq!(text::decode(bytes), ("é,\u{1f600}\nb\n".into(), None));
    }
    assert_eq!(text::decode(b"a\n\xe9\n").1, Some((2, "UTF-8")));
    let cut_short = &little[..little.len() - 1];
    assert_eq!(text::decode(cut_short).1, Some((2, "UTF-16LE")));
}
