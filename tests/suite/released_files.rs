//! The files in `tests/released`, which release 0.1.0 stored or read.

use std::path::{Path, PathBuf};

use texwarp::{
    BlockFormat, CompressedData, Difference, Engine, Filter, Image, Mips, Sample, Sampler, Texture,
    TextureData, TextureKind,
};
use texwarp_tests::on_every_backend;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("released")
        .join(name)
}

/// What the stored pyramids were made of. Their smaller levels are black where they cannot be seen.
fn pyramid() -> TextureData {
    let source = Image::open(released("source.png")).unwrap();
    let engine = texwarp_tests::engine(texwarp::Backend::Cpu);
    let blackened = |level: Image| {
        let mut bytes = level.as_bytes().to_vec();
        bytes
            .chunks_mut(4)
            .filter(|texel| texel[3] == 0)
            .for_each(|texel| texel.fill(0));
        Image::from_vec(level.width(), level.height(), 4, bytes)
            .unwrap()
            .with_color(level.color())
    };
    let smaller = engine.run(&source, &Mips::new()).unwrap();
    let smaller = smaller.into_iter().map(blackened).collect();
    TextureData::new(TextureKind::D2, 1, [vec![source], smaller].concat()).unwrap()
}

/// The filtered values at the centre of every texel of every level.
fn every_texel(texture: &Texture) -> Vec<f32> {
    let mut points = Vec::new();
    for level in 0..7 {
        let [width, height] = [96, 80].map(|side: u32| side >> level);
        let centre = |at: u32, side: u32| (at as f32 + 0.5) / side as f32;
        for at in 0..width * height {
            let (x, y) = (at % width, at / width);
            points.extend([centre(x, width), centre(y, height), level as f32]);
        }
    }
    let nearest = Sampler::new().filter(Filter::NearestMipmapNearest);
    let sample = Sample::new(&points, 3).sampler(nearest);
    texture.sample(&sample).unwrap().into_vec()
}

fn every_texel_of(engine: &Engine, data: &TextureData) -> Vec<f32> {
    every_texel(&Texture::from_data(engine, data).unwrap())
}

#[test]
fn stored_pyramids_keep_every_level() {
    let expected = pyramid();
    for name in ["chain.dds", "chain.ktx2"] {
        let stored = TextureData::open(released(name)).unwrap();
        assert_eq!((stored.kind(), stored.levels().len()), (TextureKind::D2, 7));
        for (found, level) in stored.levels().iter().zip(expected.levels()) {
            assert!(found.as_bytes() == level.as_bytes(), "{name}");
        }
    }
}

#[test]
fn stored_blocks_keep_every_level() {
    let blocks = CompressedData::open(released("bc3.dds")).unwrap();
    assert_eq!(blocks.format(), BlockFormat::Bc3);
    let (stored, expected) = (blocks.decode().unwrap(), pyramid());
    assert_eq!(stored.levels().len(), 7);
    for (found, level) in stored.levels().iter().zip(expected.levels()) {
        let psnr = Difference::between(found, level).unwrap().psnr();
        assert!(psnr > 24.0, "{psnr} dB at a width of {}", level.width());
    }
}

on_every_backend! {
    fn stored_textures_are_sampled_as_they_were_made(engine) {
        let expected = every_texel_of(engine, &pyramid());
        for name in ["chain.dds", "chain.ktx2"] {
            let texture = Texture::open(engine, released(name)).unwrap();
            assert!(every_texel(&texture) == expected, "{name}");
        }
        let paged = Texture::reader().cache(8 << 20).open(engine, released("tiled.tif"));
        assert!(every_texel(&paged.unwrap()) == expected);

        let decoded = TextureData::open(released("bc3.dds")).unwrap();
        let compressed = Texture::open(engine, released("bc3.dds")).unwrap();
        assert!(every_texel(&compressed) == every_texel_of(engine, &decoded));
    }
}
