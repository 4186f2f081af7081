//! Compressed, virtual and tiled textures give the bytes of plain ones.

use std::sync::LazyLock;

use fastrand::Rng;
use tempfile::TempDir;
use texwarp::{
    BlockFormat, ComponentType, CompressedData, Engine, Filter, Image, Mips, Remap, Resize,
    Sampler, Texture, TextureData, TextureKind, Transform, Warp, Wrap,
};
use texwarp_tests::{
    Emulator, Lanes, any_kind, constant, from_fn, largest_difference, noise, on_emulator,
    on_every_backend, same_bytes_everywhere,
};

use crate::sampling_properties::{any_points, any_texture};
use crate::warp_properties::sampler_with;

const PAGE_TEXELS: usize = 256 * 256;

fn cpu() -> Engine {
    static CPU: LazyLock<Engine> = LazyLock::new(|| {
        Engine::builder()
            .backend(texwarp::Backend::Cpu)
            .build()
            .unwrap()
    });
    CPU.clone()
}

fn with_levels(data: &TextureData) -> TextureData {
    Texture::from_data(&cpu(), data).unwrap().to_data().unwrap()
}

fn pyramid(image: Image) -> TextureData {
    with_levels(&TextureData::new(TextureKind::D2, 1, vec![image]).unwrap())
}

fn indirect_filters() -> impl Iterator<Item = Filter> {
    Filter::ALL
        .iter()
        .copied()
        .filter(|filter| ![Filter::Sat, Filter::Rip].contains(filter))
}

/// From a texel a pixel to the horizon, turned.
fn receding() -> Warp {
    receding_by(1)
}

/// The same view in pixels that are `step` times as large.
fn receding_by(step: u32) -> Warp {
    let mut rows = [80.0, 30.0, -900.0, -25.0, 4.0, 9000.0, 0.1, 1.0, -3.0];
    for row in rows.chunks_mut(3) {
        row[0] *= f64::from(step);
        row[1] *= f64::from(step);
    }
    Warp::new(Transform::from_rows(&rows).unwrap().inverse()).size(70 / step, 45 / step)
}

same_bytes_everywhere! {
    fn blocks_in_place_give_the_bytes_of_expanded_ones(runner) {
        let rng = &mut Rng::with_seed(1);
        for (filter, round) in indirect_filters().zip(0..) {
            for (&format, number) in BlockFormat::ALL.iter().zip(round..) {
                let kind = TextureKind::ALL[number % TextureKind::ALL.len()];
                let kind = if crate::sampling_properties::reads(filter, kind) { kind } else { TextureKind::D2 };
                let Ok(blocks) = CompressedData::encode(&cpu(), &with_levels(&any_texture(rng, kind)), format) else {
                    assert_eq!(format, BlockFormat::Bc5);
                    continue;
                };
                let (points, sample) = any_points(rng, kind, filter);
                let sample = sample(&points);
                let in_place = runner.check_work((&blocks, &sample), |engine| Texture::from_compressed(engine, &blocks)?.sample(&sample));
                assert!(in_place == Texture::from_data(&cpu(), &blocks.decode().unwrap()).unwrap().sample(&sample).unwrap(), "{blocks:?} {sample:?}");
            }
            let blocks = CompressedData::encode(&cpu(), &pyramid(noise(rng, [61, 47], 4, ComponentType::U8)), BlockFormat::Bc3).unwrap();
            let warp = receding().sampler(sampler_with(rng, filter));
            let in_place = runner.check_work(&warp, |engine| Texture::from_compressed(engine, &blocks)?.warp(&warp));
            assert!(in_place == cpu().run(&Texture::from_data(&cpu(), &blocks.decode().unwrap()).unwrap(), &warp).unwrap(), "{warp:?}");
        }
    }

    fn a_tiny_cache_gives_the_bytes_of_a_resident_texture(runner) {
        let (rng, folder) = (&mut Rng::with_seed(2), TempDir::new().unwrap());
        let path = folder.path().join("a.tif");
        for filter in indirect_filters() {
            let image = any_kind(rng, [900, 700]);
            let cache = 16 * PAGE_TEXELS * image.channels() * image.component_type().bytes();
            let resident = Texture::new(&cpu(), &image).unwrap();
            resident.to_data().unwrap().save(&path).unwrap();

            let warp = receding_by(2).sampler(sampler_with(rng, filter));
            let map = from_fn([40, 9], 2, ComponentType::F32, |x, y, axis| [x as f32 * 23.3, y as f32 * 77.7][axis]);
            let remap = Remap::new(&map).unwrap().sampler(sampler_with(rng, filter));
            let (points, sample) = any_points(rng, TextureKind::D2, filter);
            let run = |engine: &Engine, texture: &Texture| {
                let pictures = [texture.warp(&warp)?, engine.run(texture, &remap)?].map(|picture| picture.as_bytes().to_vec());
                Ok((pictures, texture.sample(&sample(&points))?))
            };
            let paged = runner.check_work((&image, &warp), |engine| run(engine, &Texture::reader().cache(cache).open(engine, &path)?));
            assert!(paged == run(&cpu(), &resident).unwrap(), "{image:?} {warp:?}");
        }
    }

    fn a_turned_texture_gives_the_bytes_of_a_turned_image(runner) {
        let image = noise(&mut Rng::with_seed(3), [131, 77], 4, ComponentType::U8);
        for filter in [Filter::Bilinear, Filter::Trilinear, Filter::Aniso] {
            let turn = Transform::from_rows(&[0.3, 2.1, -20.0, -1.7, 0.4, 60.0]).unwrap().inverse();
            let warp = Warp::new(turn).sampler(Sampler::new().filter(filter).wrap(Wrap::Mirror));
            assert!(runner.check_work(filter, |engine| Texture::new(engine, &image)?.warp(&warp)) == cpu().run(&image, &warp).unwrap());
        }
    }
}

on_every_backend! {
    fn what_an_indirect_texture_cannot_do_is_said(engine) {
        let (folder, data) = (TempDir::new().unwrap(), pyramid(noise(&mut Rng::with_seed(4), [600, 600], 1, ComponentType::U8)));
        let path = folder.path().join("a.tif");
        data.save(&path).unwrap();
        let blocks = Texture::from_compressed(engine, &CompressedData::encode(engine, &data, BlockFormat::Bc4).unwrap()).unwrap();
        let paged = Texture::reader().cache(PAGE_TEXELS * 9).open(engine, &path).unwrap();
        for texture in [&blocks, &paged] {
            let rip = receding().sampler(Sampler::new().filter(Filter::Rip));
            for error in [engine.run(texture, &Resize::new(2, 2)).err(), engine.run(texture, &Mips::new()).err(), texture.warp(&rip).err()] {
                assert!(error.unwrap().to_string().contains("can only be warped"));
            }
        }
        assert!(paged.to_image().is_err() && blocks.to_image().unwrap().width() == 600);

        let mut file = std::fs::read(&path).unwrap();
        file[20..5000].fill(0xff);
        std::fs::write(&path, file).unwrap();
        let error = Texture::reader().cache(PAGE_TEXELS * 9).open(engine, &path).unwrap().warp(&Warp::new(Transform::rotation(0.0).unwrap())).unwrap_err();
        assert!(error.to_string().contains("a.tif: the file is damaged or cut short: tile 0 of level 0"), "{error}");
    }
}

#[test]
fn a_cache_too_small_for_one_lookup_is_an_error() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.tif");
    pyramid(constant([600, 600], ComponentType::U8, &[0.5]))
        .save(&path)
        .unwrap();
    let turn = Warp::new(Transform::rotation(10.0).unwrap());
    let error = |pages: usize| {
        Texture::reader()
            .cache(pages * PAGE_TEXELS)
            .open(&cpu(), &path)
            .and_then(|texture| texture.warp(&turn))
            .unwrap_err()
            .to_string()
    };
    assert!(
        error(0).contains("holds no page")
            && error(2).contains("cannot hold all that one lookup reads")
    );
}

#[test]
fn blocks_come_back_from_their_files() {
    let (rng, folder) = (&mut Rng::with_seed(5), TempDir::new().unwrap());
    for (&format, &kind) in BlockFormat::ALL
        .iter()
        .flat_map(|format| TextureKind::ALL.iter().map(move |kind| (format, kind)))
    {
        let data = with_levels(&any_texture(rng, kind));
        let Ok(blocks) = CompressedData::encode(&cpu(), &data, format) else {
            assert_eq!((format, data.levels()[0].channels()), (BlockFormat::Bc5, 1));
            continue;
        };
        for name in ["a.dds", "a.ktx2"] {
            blocks.save(folder.path().join(name)).unwrap();
            let (read, written) = (
                CompressedData::open(folder.path().join(name))
                    .unwrap()
                    .decode()
                    .unwrap(),
                blocks.decode().unwrap(),
            );
            let bytes = |data: &TextureData| {
                data.levels()
                    .iter()
                    .map(|level| level.as_bytes().to_vec())
                    .collect::<Vec<_>>()
            };
            assert!(
                read.slices() == data.slices() && bytes(&read) == bytes(&written),
                "{name} {kind} {blocks:?}"
            );
        }
    }
}

#[test]
fn smooth_pictures_and_flat_colours_survive_compression() {
    let smooth = from_fn([37, 22], 4, ComponentType::U8, |x, y, channel| {
        0.55 + (x + 2 * y) as f32 / 400.0 * (channel as f32 - 1.0)
    });
    let flats = (0..64).map(|step| {
        constant(
            [4, 4],
            ComponentType::U8,
            &[step as f32 / 63.3, 1.0 - step as f32 / 71.0, 0.3, 1.0],
        )
    });
    for (image, slack) in flats.map(|flat| (flat, 2.0)).chain([(smooth, 6.0)]) {
        let data = TextureData::new(TextureKind::D2, 1, vec![image]).unwrap();
        let again = CompressedData::encode(&cpu(), &data, BlockFormat::Bc3)
            .unwrap()
            .decode()
            .unwrap();
        assert!(
            largest_difference(&again.levels()[0], &data.levels()[0]) <= slack,
            "{:?} {:?}",
            &data.levels()[0].as_bytes()[..4],
            &again.levels()[0].as_bytes()[..4]
        );
    }
}

on_emulator! {
    fn tiles_are_read_where_they_touch_fewer_sectors() {
        let image = noise(&mut Rng::with_seed(6), [256, 256], 4, ComponentType::U8);
        let emulator = Emulator::builder().lanes(Lanes::Reconverging).start();
        let texture = Texture::new(&emulator.engine().unwrap(), &image).unwrap();
        let engine = emulator.engine().unwrap();
        for filter in [Filter::Bilinear, Filter::Trilinear, Filter::Aniso] {
            for degrees in [10.0, 30.0, 45.0, 89.0] {
                let warp = Warp::new(Transform::rotation(degrees).unwrap()).size(160, 160).sampler(Sampler::new().filter(filter));
                let [rows, kept] = [engine.run(&image, &warp).map(|_| emulator.launches()), texture.warp(&warp).map(|_| emulator.launches())].map(|launches| launches.unwrap().pop().unwrap());
                let ratios = [(kept.load_sectors, rows.load_sectors), (kept.warp_instructions, rows.warp_instructions)].map(|(kept, rows)| kept as f64 / rows as f64);
                println!("{} at {degrees}: {ratios:.2?} of the sectors and the instructions of rows", kept.kernel);
                // The other two filters read a plain turn from patches.
                assert!(if degrees < 25.0 || filter != Filter::Trilinear { kept.kernel == rows.kernel } else { ratios[0] < 0.85 && ratios[1] < 1.1 });
            }
        }
    }

    fn a_warp_asks_for_its_missing_pages_with_one_atomic() {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("a.tif");
        pyramid(noise(&mut Rng::with_seed(7), [512, 512], 1, ComponentType::U8)).save(&path).unwrap();
        let emulator = Emulator::builder().start();
        let texture = Texture::reader().cache(1 << 20).open(&emulator.engine().unwrap(), &path).unwrap();
        texture.warp(&Warp::new(Transform::rotation(0.0).unwrap()).size(64, 64)).unwrap();
        // The first row of each of four tiles misses, and then nothing does.
        assert_eq!(emulator.launches().iter().map(|launch| launch.global_atomics).collect::<Vec<_>>(), [4, 0]);
    }
}
