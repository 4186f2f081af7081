//! BC7, ETC2 and EAC. `tests/outside` compares them with libktx, Mesa and other decoders.

use fastrand::Rng;
use tempfile::TempDir;
use texwarp::BlockFormat::{Bc7, EacR, EacRg, Etc2};
use texwarp::{
    Backend, BlockFormat, ComponentType, CompressedData, Engine, Filter, Image, Mips, Sample,
    Sampler, Texture, TextureData, TextureKind, Transform, Warp,
};
use texwarp_tests::{
    constant, from_fn, largest_difference, noise, on_every_backend, same_bytes_everywhere,
};

use crate::sampling_properties::{any_points, any_texture, reads};

fn cpu(threads: usize) -> Engine {
    Engine::builder()
        .backend(Backend::Cpu)
        .threads(threads)
        .build()
        .unwrap()
}

fn flat(image: Image) -> TextureData {
    TextureData::new(TextureKind::D2, 1, vec![image]).unwrap()
}

fn round_trip(image: &Image, format: BlockFormat) -> Image {
    let blocks = CompressedData::encode(&cpu(1), &flat(image.clone()), format).unwrap();
    blocks.decode().unwrap().levels()[0].clone()
}

/// Any bytes are blocks of ETC2, and these take every mode. `format` is PVR's number.
fn random_blocks(rng: &mut Rng, format: u32) -> CompressedData {
    let header = [0x0352_5650, 0, format, 0, 0, 0, 61, 94, 1, 1, 1, 1, 0u32];
    let blocks = std::iter::repeat_with(|| rng.u8(..)).take(16 * 24 * 16);
    let folder = TempDir::new().unwrap();
    let bytes: Vec<_> = header
        .iter()
        .flat_map(|word| word.to_le_bytes())
        .chain(blocks)
        .collect();
    std::fs::write(folder.path().join("a.pvr"), bytes).unwrap();
    CompressedData::open(folder.path().join("a.pvr")).unwrap()
}

same_bytes_everywhere! {
    fn the_kernels_decode_every_mode_of_etc2_as_the_host_does(runner) {
        let copy = Warp::new(Transform::rotation(0.0).unwrap()).sampler(Sampler::new().filter(Filter::Nearest));
        for format in [6, 22, 23, 24] {
            let blocks = random_blocks(&mut Rng::with_seed(format.into()), format).with_alpha(texwarp::Alpha::Separate);
            let in_place = runner.check_work(format, |engine| Texture::from_compressed(engine, &blocks)?.warp(&copy));
            assert!(in_place.as_bytes() == blocks.decode().unwrap().levels()[0].as_bytes(), "{blocks:?}");
        }
    }

    fn etc2_in_place_gives_the_bytes_of_expanded_blocks(runner) {
        let (rng, cpu) = (&mut Rng::with_seed(1), cpu(1));
        let filters = Filter::ALL.iter().filter(|filter| ![Filter::Sat, Filter::Rip].contains(filter));
        for (&filter, &kind) in filters.zip(TextureKind::ALL.iter().cycle()) {
            let kind = if reads(filter, kind) { kind } else { TextureKind::D2 };
            let levels = Texture::from_data(&cpu, &any_texture(rng, kind)).unwrap().to_data().unwrap();
            let blocks = CompressedData::encode(&cpu, &levels, Etc2).unwrap();
            let (points, sample) = any_points(rng, kind, filter);
            let sample = sample(&points);
            let in_place = runner.check_work((&blocks, &sample), |engine| Texture::from_compressed(engine, &blocks)?.sample(&sample));
            assert!(in_place == Texture::from_data(&cpu, &blocks.decode().unwrap()).unwrap().sample(&sample).unwrap(), "{blocks:?} {sample:?}");
        }
    }
}

on_every_backend! {
    fn etc2_stays_in_blocks_and_bc7_and_eac_are_expanded(engine) {
        let data = flat(constant([8, 8], ComponentType::U8, &[0.2, 0.2, 0.2])).with_color(texwarp::Color::Data);
        for format in [Bc7, Etc2, EacR, EacRg] {
            let texture = Texture::from_compressed(engine, &CompressedData::encode(engine, &data, format).unwrap()).unwrap();
            assert!((texture.sample(&Sample::new(&[0.5, 0.5], 2)).unwrap().values()[0] - 0.2).abs() < 0.005);
            assert_eq!(engine.run(&texture, &Mips::new()).is_err(), format == Etc2);
        }
    }
}

#[test]
fn blocks_come_back_from_the_files_that_hold_them() {
    let (rng, folder, cpu) = (&mut Rng::with_seed(2), TempDir::new().unwrap(), cpu(2));
    for format in [Bc7, Etc2, EacR, EacRg] {
        assert_eq!(format.name().parse::<BlockFormat>().unwrap(), format);
        for &kind in TextureKind::ALL {
            let data = Texture::from_data(&cpu, &any_texture(rng, kind))
                .unwrap()
                .to_data()
                .unwrap();
            let Ok(blocks) = CompressedData::encode(&cpu, &data, format) else {
                assert_eq!((format, data.levels()[0].channels()), (EacRg, 1));
                continue;
            };
            for name in ["a.ktx2", "a.dds"] {
                let path = folder.path().join(name);
                if let Err(error) = blocks.save(&path) {
                    assert!(
                        format != Bc7 && error.to_string().contains("a.dds: DDS cannot hold"),
                        "{error}"
                    );
                    continue;
                }
                let read = CompressedData::open(&path).unwrap();
                let bytes = |blocks: &CompressedData| {
                    Vec::from_iter(
                        blocks
                            .decode()
                            .unwrap()
                            .levels()
                            .iter()
                            .map(|level| level.as_bytes().to_vec()),
                    )
                };
                assert!(
                    read.format() == format && bytes(&read) == bytes(&blocks),
                    "{name} {kind} {blocks:?}"
                );
            }
        }
    }
}

#[test]
fn the_blocks_do_not_depend_on_the_threads() {
    let data = flat(noise(
        &mut Rng::with_seed(3),
        [70, 45],
        4,
        ComponentType::U8,
    ));
    for format in [Bc7, Etc2, EacRg] {
        let [one, three] = [1, 3].map(|threads| {
            CompressedData::encode(&cpu(threads), &data, format)
                .unwrap()
                .decode()
                .unwrap()
        });
        assert!(one == three, "{format}");
    }
}

#[test]
fn etc2_keeps_flat_alpha_and_cut_outs_exactly() {
    let image = from_fn([1024, 8], 4, ComponentType::U8, |x, y, _| match y {
        ..4 => (x / 4) as f32 / 255.0,
        _ => ((x / 4) >> ((x + 3 * y) % 8) & 1) as f32,
    });
    let alphas =
        |image: &Image| Vec::from_iter(image.as_bytes().iter().skip(3).step_by(4).copied());
    assert_eq!(alphas(&round_trip(&image, Etc2)), alphas(&image));
}

#[test]
fn bc7_keeps_clear_blocks_clear() {
    let image = from_fn([64, 16], 4, ComponentType::U8, |x, y, c| match c {
        3 => f32::from(u8::from(x % 16 < 4)),
        _ => (x + 2 * y + 30 * c as u32) as f32 / 170.0,
    });
    let again = round_trip(&image, Bc7);
    let mut pairs = image
        .as_bytes()
        .iter()
        .zip(again.as_bytes())
        .skip(3)
        .step_by(4);
    assert!(pairs.all(|(&given, &kept)| kept == given || (given, kept) == (255, 254)));
}

#[test]
fn etc2_follows_gradients_and_edges_between_hues() {
    let smooth = from_fn([37, 22], 3, ComponentType::U8, |x, y, c| {
        0.5 + (x + 2 * y) as f32 / 200.0 * (c as f32 - 1.0)
    });
    // Its colours have 4 bits a channel, and lie in no halves, so that the T and H modes alone fit.
    let hues = from_fn([16, 16], 3, ComponentType::U8, |x, y, c| {
        [[0.8, 0.2, 0.2], [0.2, 0.4, 1.0]][((x + y) % 3 % 2) as usize][c]
    });
    assert!(largest_difference(&round_trip(&smooth, Etc2), &smooth) <= 4.0);
    assert_eq!(round_trip(&hues, Etc2).as_bytes(), hues.as_bytes());
}

#[test]
fn eac_keeps_more_than_8_bits() {
    let ramp = from_fn([1024, 4], 1, ComponentType::U16, |x, _, _| {
        x as f32 / 1023.0
    });
    assert!(largest_difference(&round_trip(&ramp, EacR), &ramp) < 65535.0 / 1500.0);
}
