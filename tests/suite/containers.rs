//! DDS, KTX2 and .npy files. `tests/outside` compares them with other readers and writers.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use tempfile::TempDir;
use texwarp::TextureKind::{Array, Cube, D1, D2, D3};
use texwarp::{Alpha, Color, ComponentType, ErrorKind, Image, TextureData, TextureKind};
use texwarp_tests::{noise, shared};

const CONTAINERS: [&str; 2] = ["a.dds", "a.ktx2"];
/// A kind, its slices, and the stacked size of each level.
const CHAINS: [(TextureKind, u32, &[[u32; 2]]); 6] = [
    (D1, 1, &[[5, 1], [2, 1], [1, 1]]),
    (D2, 1, &[[7, 3], [3, 1], [1, 1]]),
    (D2, 1, &[[9, 16], [4, 8]]),
    (Array, 3, &[[5, 6], [2, 3], [1, 3]]),
    (D3, 9, &[[3, 18], [1, 4], [1, 2], [1, 1]]),
    (Cube, 6, &[[3, 18], [1, 6]]),
];

fn textures(rng: &mut Rng, channels: usize, component: ComponentType) -> [TextureData; 6] {
    CHAINS.map(|(kind, slices, sizes)| {
        let levels = sizes
            .iter()
            .map(|&size| noise(rng, size, channels, component));
        TextureData::new(kind, slices, levels.collect()).unwrap()
    })
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: texwarp::Result<T>, kind: ErrorKind, cause: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(cause), "{error}");
}

#[test]
fn every_texture_comes_back_with_its_meaning() {
    let (folder, mut rng) = (TempDir::new().unwrap(), Rng::with_seed(1));
    let meanings = [
        (Color::Srgb, Alpha::Straight),
        (Color::Data, Alpha::Straight),
        (Color::Srgb, Alpha::Premultiplied),
        (Color::Data, Alpha::Premultiplied),
    ];
    for &component in ComponentType::ALL {
        for channels in 1..=4 {
            let meanings = &meanings[..if channels % 2 == 0 { 4 } else { 2 }];
            for texture in textures(&mut rng, channels, component) {
                for &(color, alpha) in meanings {
                    let texture = texture.clone().with_color(color).with_alpha(alpha);
                    for path in CONTAINERS.map(|name| folder.path().join(name)) {
                        texture.save(&path).unwrap();
                        assert_eq!(TextureData::open(&path).unwrap(), texture, "{path:?}");
                        assert_eq!(Image::open(&path).unwrap(), texture.levels()[0]);
                    }
                }
            }
        }
    }
}

#[test]
fn images_come_back_from_every_container() {
    let (folder, mut rng) = (TempDir::new().unwrap(), Rng::with_seed(2));
    for &component in ComponentType::ALL {
        let is_integer = component.white() > 1.0;
        for channels in 1..=4 {
            let image = noise(&mut rng, [5, 3], channels, component);
            let tagged =
                image
                    .clone()
                    .with_color(if is_integer { Color::Srgb } else { Color::Data });
            for (name, expected) in [("a.dds", &tagged), ("a.ktx2", &tagged), ("a.npy", &image)] {
                let (path, renamed) = (folder.path().join(name), folder.path().join("a.png"));
                let notices = image.save(&path).unwrap();
                let lacks_srgb = name == "a.dds" && component == ComponentType::U16 && channels > 1;
                assert_eq!(notices.len(), usize::from(lacks_srgb));
                fs::rename(path, &renamed).unwrap();
                assert_eq!(&Image::open(renamed).unwrap(), expected, "{name}");
            }
        }
    }
}

#[test]
fn two_channels_of_data_stay_separate() {
    let folder = TempDir::new().unwrap();
    let pairs = noise(&mut Rng::with_seed(3), [4, 4], 2, ComponentType::U8);
    let pairs = pairs.with_color(Color::Data).with_alpha(Alpha::Separate);
    for path in CONTAINERS.map(|name| folder.path().join(name)) {
        pairs.save(&path).unwrap();
        assert_eq!(Image::open(path).unwrap(), pairs);
    }
}

#[test]
fn any_image_is_a_texture_of_one_level() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../data/leaves.png");
    let texture = TextureData::open(&path).unwrap();
    assert_eq!((texture.kind(), texture.slices()), (D2, 1));
    assert_eq!(texture.levels(), [Image::open(path).unwrap()]);
    let saved = texture.save(TempDir::new().unwrap().path().join("a.png"));
    assert_refused(saved, ErrorKind::InvalidInput, "use dds, ktx2 or tif");
}

#[test]
fn levels_that_make_no_texture_are_refused() {
    let grey = |[width, height]: [u32; 2]| {
        Image::from_vec(width, height, 1, vec![0u8; (width * height) as usize]).unwrap()
    };
    let cases: [(_, _, &[[u32; 2]], _); 9] = [
        (D2, 1, &[], "at least one level"),
        (D1, 1, &[[4, 2]], "one row"),
        (D2, 2, &[[4, 4]], "one slice"),
        (Array, 0, &[[4, 4]], "into 0 slices"),
        (Array, 3, &[[4, 4]], "into 3 slices"),
        (Cube, 6, &[[4, 12]], "six square faces"),
        (D2, 1, &[[5, 4], [3, 2]], "level 1 must be 2x2, not 3x2"),
        (D3, 4, &[[4, 16], [2, 8]], "level 1 must be 2x4"),
        (D2, 1, &[[1, 1], [1, 1]], "at most 1 levels"),
    ];
    for (kind, slices, sizes, cause) in cases {
        let texture = TextureData::new(kind, slices, sizes.iter().copied().map(grey).collect());
        assert_refused(texture, ErrorKind::InvalidInput, cause);
    }
    let mixed = vec![grey([2, 2]), Image::from_vec(1, 1, 1, vec![0u16]).unwrap()];
    assert_refused(
        TextureData::new(D2, 1, mixed),
        ErrorKind::InvalidInput,
        "of u16",
    );
}

#[test]
fn headers_are_checked_before_anything_is_allocated() {
    let folder = TempDir::new().unwrap();
    let image = noise(&mut Rng::with_seed(4), [4, 4], 4, ComponentType::U8);
    let cases: [(_, usize, &[u32], _); 9] = [
        ("a.dds", 12, &[60_000, 60_000], "cut short"),
        ("a.dds", 12, &[1 << 24, 1 << 24], "the limit is 16 GiB"),
        ("a.dds", 140, &[u32::MAX], "slices stacked"),
        ("a.dds", 128, &[30], "R8G8B8A8_UInt is not supported"),
        ("a.ktx2", 20, &[60_000, 60_000], "cut short"),
        ("a.ktx2", 40, &[u32::MAX], "at most 3 levels"),
        ("a.ktx2", 12, &[1_000_066_000], "HDR ASTC is not supported"),
        ("a.ktx2", 44, &[9], "scheme 9 is not supported"),
        ("a.npy", 0, &[0], "does not start as a .npy file"),
    ];
    for (name, offset, words, cause) in cases {
        let path = folder.path().join(name);
        image.save(&path).unwrap();
        let mut file = fs::read(&path).unwrap();
        let patch = words.iter().flat_map(|word| word.to_le_bytes());
        file.splice(offset..offset + 4 * words.len(), patch);
        fs::write(&path, file).unwrap();
        assert_refused(Image::open(path), ErrorKind::Format, cause);
    }
}

/// Cuts `file` short and flips its bits, `rounds` times each.
fn assert_damage_is_survived(file: &[u8], rounds: usize, rng: &mut Rng) {
    let folder = TempDir::new().unwrap();
    let open = |bytes: &[u8]| {
        fs::write(folder.path().join("damaged"), bytes).unwrap();
        let outcome = TextureData::open(folder.path().join("damaged"));
        outcome
            .map_err(|error| assert_eq!(error.kind(), ErrorKind::Format, "{error}"))
            .ok()
    };
    let whole = open(file);
    for round in 0..rounds {
        // A DDS file that has lost only small levels passes for one with a wrong count.
        if let Some(cut) = open(&file[..rng.usize(..file.len())]) {
            assert!(file.starts_with(b"DDS "));
            assert!(whole.as_ref().unwrap().levels().starts_with(cut.levels()));
        }
        let mut flipped = file.to_vec();
        let reach = file
            .len()
            .min(if round % 4 == 0 { usize::MAX } else { 300 });
        for _ in 0..rng.usize(1..=3) {
            flipped[rng.usize(..reach)] ^= 1 << rng.u8(..8);
        }
        open(&flipped);
    }
}

#[test]
fn damaged_files_give_errors_and_never_panic() {
    let (folder, mut rng) = (TempDir::new().unwrap(), Rng::with_seed(5));
    for (channels, component) in [(2, ComponentType::U8), (3, ComponentType::F32)] {
        for texture in textures(&mut rng, channels, component) {
            let [dds, ktx2, npy] =
                ["a.dds", "a.ktx2", "a.npy"].map(|name| folder.path().join(name));
            texture.save(&dds).unwrap();
            texture.save(&ktx2).unwrap();
            texture.levels()[0].save(&npy).unwrap();
            for path in [dds, ktx2, npy] {
                assert_damage_is_survived(&fs::read(path).unwrap(), 200, &mut rng);
            }
        }
    }
}

/// A sample's kind, its width, height, slices, levels and channels, and its colours.
#[rustfmt::skip]
const SAMPLES: [(&str, TextureKind, [u32; 5], Color); 21] = [
    ("dds/BC1_Pretoria_Gardens_DX10.dds", Cube, [128, 128, 6, 8, 3], Color::Data),
    ("dds/DX10_BC1_UNORM.dds", D2, [129, 66, 1, 8, 4], Color::Data),
    ("dds/DX10_BC3_UNORM_SRGB.dds", D2, [129, 66, 1, 8, 4], Color::Srgb),
    ("dds/DX10_BC4_UNORM.dds", D2, [129, 66, 1, 8, 1], Color::Data),
    ("dds/DX10_BC5_UNORM.dds", D2, [129, 66, 1, 8, 2], Color::Data),
    ("dds/DX9_BC1_UNORM.dds", D2, [129, 66, 1, 8, 4], Color::Auto),
    ("dds/DX9_BC3_UNORM.dds", D2, [129, 66, 1, 8, 4], Color::Auto),
    ("dds/TestVolume_Noise3D_BC1.dds", D3, [64, 64, 64, 7, 4], Color::Data),
    ("dds/array_size_0.dds", D2, [32, 32, 1, 1, 4], Color::Srgb),
    ("dds/dds_pixel_format_size_24.dds", D2, [32, 32, 1, 1, 4], Color::Auto),
    ("dds/wrong_mipmap_count_1.dds", D2, [32, 32, 1, 1, 4], Color::Auto),
    ("dds/wrong_mipmap_count_2.dds", D2, [32, 32, 1, 6, 4], Color::Auto),
    ("ktx2/3dtex_7_reference_u.ktx2", D3, [16, 16, 7, 1, 4], Color::Srgb),
    ("ktx2/arraytex_7_mipmap_reference_u.ktx2", Array, [16, 16, 7, 5, 4], Color::Srgb),
    ("ktx2/color_grid_zstd.ktx2", D2, [1024, 1024, 1, 1, 4], Color::Srgb),
    ("ktx2/orient-down-metadata-u.ktx2", D2, [128, 128, 1, 1, 3], Color::Srgb),
    ("ktx2/orient-up-metadata-u.ktx2", D2, [128, 128, 1, 1, 3], Color::Srgb),
    ("ktx2/rg_reference_u.ktx2", D2, [32, 32, 1, 1, 2], Color::Data),
    ("ktx2/rgb-mipmap-reference-u.ktx2", D2, [64, 64, 1, 7, 3], Color::Srgb),
    ("ktx2/rgba-reference-u.ktx2", D2, [128, 128, 1, 1, 4], Color::Srgb),
    ("ktx2/texturearray_bc3_unorm.ktx2", Array, [256, 256, 7, 1, 4], Color::Data),
];

fn sample(name: &str) -> texwarp::Result<TextureData> {
    TextureData::open(shared("files").join(name))
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn samples_are_read() {
    for (name, kind, counts, color) in SAMPLES {
        let texture = sample(name).unwrap();
        let (levels, base) = (texture.levels().len() as u32, &texture.levels()[0]);
        let found = [
            texture.width(),
            texture.height(),
            texture.slices(),
            levels,
            base.channels() as u32,
        ];
        assert_eq!(
            (texture.kind(), found, base.color()),
            (kind, counts, color),
            "{name}"
        );
    }
    let basis = sample("ktx2/alpha_simple_basis.ktx2");
    assert_refused(
        basis,
        ErrorKind::Format,
        "Basis Universal (ETC1S) is not supported",
    );
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn samples_with_orientation_come_upright() {
    let [up, down] =
        ["up", "down"].map(|way| sample(&format!("ktx2/orient-{way}-metadata-u.ktx2")));
    assert_eq!(up.unwrap(), down.unwrap());
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn samples_are_rewritten_as_khronos_wrote_them() {
    let folder = TempDir::new().unwrap();
    // The header up to the metadata's length, the descriptor, and the texels.
    let parts = |file: &[u8], texel_bytes: usize| {
        let word = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize;
        [
            &file[..60],
            &file[word(48)..][..word(52)],
            &file[file.len() - texel_bytes..],
        ]
        .map(<[u8]>::to_vec)
    };
    for stem in [
        "3dtex_7_reference_u",
        "arraytex_7_mipmap_reference_u",
        "rg_reference_u",
        "rgb-mipmap-reference-u",
    ] {
        let (theirs, ours) = (
            shared(&format!("files/ktx2/{stem}.ktx2")),
            folder.path().join("a.ktx2"),
        );
        let texture = TextureData::open(&theirs).unwrap();
        texture.save(&ours).unwrap();
        let bytes = texture
            .levels()
            .iter()
            .map(|level| level.as_bytes().len())
            .sum();
        let [ours, theirs] = [ours, theirs].map(|path| parts(&fs::read(path).unwrap(), bytes));
        assert!(ours == theirs, "{stem}");
    }
}

#[test]
#[cfg_attr(not(shared_files), ignore = "needs the sample files in ../shared")]
fn damaged_samples_give_errors_and_never_panic() {
    let mut rng = Rng::with_seed(6);
    for (name, ..) in SAMPLES {
        assert_damage_is_survived(&fs::read(shared("files").join(name)).unwrap(), 60, &mut rng);
    }
}
