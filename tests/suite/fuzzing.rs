//! Our own parsers, on mutations of files that we make. `TEXWARP_FUZZ_SECONDS` makes a long run of each.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use texwarp::{
    Backend, BlockFormat, ComponentType, CompressedData, Engine, Image, Mips, Result, Scene,
    Texture, TextureData, TextureKind, Transform, Warp, jobs,
};
use texwarp_tests::noise;

const QUICK_TURNS: u64 = 400;
const NUMBERS: [u32; 12] = [
    0,
    1,
    2,
    3,
    6,
    16,
    255,
    4096,
    65_535,
    1 << 24,
    i32::MAX as u32,
    u32::MAX,
];
const WORDS: [&str; 16] = [
    "-",
    "0",
    "99999999999",
    "1e999",
    "nan",
    ",",
    "\"",
    "\n",
    " ",
    "(",
    "]",
    "{",
    "\\",
    "é",
    "x",
    "\u{feff}",
];

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    // Headers and directories lie at the ends.
    let (length, near) = (bytes.len(), rng.usize(..=bytes.len().min(300)));
    let at = [near, length - near, rng.usize(..=length)][rng.usize(..3)];
    let until = |start: usize, count: usize| start..length.min(start + count);
    let (range, new) = match rng.u8(..12) {
        0 => (at..length, Vec::new()),
        1 => (until(at, rng.usize(..9)), Vec::new()),
        2 | 3 => (
            until(at, rng.usize(..2)),
            WORDS[rng.usize(..WORDS.len())].into(),
        ),
        4 => (until(at, 8), bytes[until(rng.usize(..=length), 8)].to_vec()),
        5..=7 => (until(at, 1), vec![rng.u8(..)]),
        _ => (
            until(at & !1, 4),
            NUMBERS[rng.usize(..NUMBERS.len())].to_le_bytes().into(),
        ),
    };
    bytes.splice(range, new);
}

/// A case that fails stays in the file that the message names.
fn fuzz(name: &str, seeds: &[Vec<u8>], read: impl Fn(&Path) -> Result<()>) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fuzzing");
    let path = folder.join(name);
    fs::create_dir_all(&folder).unwrap();
    let seconds = std::env::var("TEXWARP_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (end, mut counts) = (Instant::now() + Duration::from_secs(seconds), [0; 2]);
    for turn in (0..).take_while(|&turn| turn < QUICK_TURNS || Instant::now() < end) {
        let (rng, mut bytes) = (
            &mut Rng::with_seed(turn),
            seeds[turn as usize % seeds.len()].clone(),
        );
        let is_seed = turn < seeds.len() as u64;
        (0..if is_seed { 0 } else { rng.u8(1..4) }).for_each(|_| mutate(rng, &mut bytes));
        fs::write(&path, bytes).unwrap();
        let error = read(&path).err().map(|error| error.to_string());
        // Readers turn a panic into an error.
        let is_sound = error
            .as_ref()
            .is_none_or(|text| !is_seed && !text.contains("gave up"));
        assert!(is_sound, "{}, turn {turn}: {error:?}", path.display());
        counts[usize::from(error.is_some())] += 1;
    }
    println!("{name}: {} read, {} refused", counts[0], counts[1]);
    assert!(counts[1] > 0);
}

fn engine() -> Engine {
    Engine::builder()
        .backend(Backend::Cpu)
        .threads(1)
        .build()
        .unwrap()
}

fn saved<T>(name: &str, save: impl FnOnce(&Path) -> Result<T>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    save(&folder.path().join(name)).unwrap();
    fs::read(folder.path().join(name)).unwrap()
}

fn pyramid(size: [u32; 2], channels: usize, component: ComponentType) -> TextureData {
    let base = noise(&mut Rng::with_seed(1), size, channels, component);
    let smaller = engine().run(&base, &Mips::new()).unwrap();
    TextureData::new(TextureKind::D2, 1, [vec![base], smaller].concat()).unwrap()
}

fn look_at(texture: Result<Texture>) -> Result<()> {
    texture?
        .warp(&Warp::new(Transform::from_rows(&[0.3, 0.1, 0.0, -0.1, 0.3, 2.0])?).size(8, 8))
        .map(drop)
}

fn fuzz_container(name: &str) {
    let engine = engine();
    let faces = noise(&mut Rng::with_seed(1), [4, 24], 3, ComponentType::U8);
    let stacks = [TextureKind::Cube, TextureKind::D3]
        .map(|kind| TextureData::new(kind, 6, vec![faces.clone()]).unwrap());
    let flat = [
        pyramid([9, 5], 4, ComponentType::U8),
        pyramid([3, 7], 1, ComponentType::F16),
    ];
    let mut seeds: Vec<_> = flat
        .iter()
        .chain(&stacks)
        .map(|data| saved(name, |path| data.save(path)))
        .collect();
    let blocks = |format| {
        saved(name, |path| {
            CompressedData::encode(&engine, &flat[0], format)?.save(path)
        })
    };
    seeds.extend([BlockFormat::Bc1, BlockFormat::Bc3].map(blocks));
    fuzz(name, &seeds, |path| match TextureData::open(path)?.kind() {
        TextureKind::D2 => look_at(Texture::open(&engine, path)),
        _ => Ok(()),
    });
}

#[test]
fn dds() {
    fuzz_container("a.dds");
}

#[test]
fn ktx2() {
    fuzz_container("a.ktx2");
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// ASTC that is legal in blocks of any size. Other formats take any bytes.
fn some_blocks(bytes: usize) -> Vec<u8> {
    let mut blocks = vec![0; bytes];
    Rng::with_seed(1).fill(&mut blocks);
    (blocks.chunks_exact_mut(16)).for_each(|block| block[..3].copy_from_slice(&[0x42, 0, 1]));
    blocks
}

fn fuzz_read_only(name: &str, seeds: &[Vec<u8>]) {
    fuzz(name, seeds, |path| TextureData::open(path).map(drop));
}

#[test]
fn ktx1() {
    let seed = |&(number, format, internal, bytes): &(u32, u32, u32, u32)| {
        let header = words(&[
            0x0403_0201,
            number,
            1,
            format,
            internal,
            0,
            8,
            8,
            0,
            0,
            1,
            1,
            28,
            23,
        ]);
        let pair = b"KTXorientation\0S=r,T=u\0\0";
        let level = [words(&[bytes]), some_blocks(bytes as usize)].concat();
        [&b"\xABKTX 11\xBB\r\n\x1a\n"[..], &header, pair, &level].concat()
    };
    let formats = [
        (0x1401, 0x1907, 0x8051, 192),
        (0, 0, 0x9278, 64),
        (0, 0, 0x9273, 64),
        (0, 0, 0x93b4, 64),
        (0, 0, 0x8c01, 32),
    ];
    fuzz_read_only("a.ktx", &formats.iter().map(seed).collect::<Vec<_>>());
}

#[test]
fn pvr() {
    let seed = |format| {
        let header = words(&[
            0x0352_5650,
            0,
            format,
            0,
            1,
            0,
            16,
            16,
            1,
            1,
            1,
            2,
            15,
            0x0352_5650,
            3,
            3,
        ]);
        [header, vec![0, 1, 0], some_blocks(320)].concat()
    };
    let legacy = words(&[52, 16, 16, 0, 0x19, 128, 4, 0, 0, 0, 1, 0x2152_5650, 1]);
    fuzz_read_only(
        "a.pvr",
        &[
            seed(0),
            seed(3),
            seed(24),
            seed(27),
            [legacy, some_blocks(128)].concat(),
        ],
    );
}

#[test]
fn astc() {
    let seed = |side| {
        [
            vec![
                0x13, 0xab, 0xa1, 0x5c, side, side, 1, 13, 0, 0, 9, 0, 0, 1, 0, 0,
            ],
            some_blocks(192),
        ]
        .concat()
    };
    fuzz_read_only("a.astc", &[4, 6, 12].map(seed));
}

#[test]
fn npy() {
    let seed = |&component| {
        saved("a.npy", |path| {
            noise(&mut Rng::with_seed(1), [3, 2], 3, component).save(path)
        })
    };
    fuzz(
        "a.npy",
        &Vec::from_iter(ComponentType::ALL.iter().map(seed)),
        |path| Image::open(path).map(drop),
    );
}

#[test]
fn tiled_tiff() {
    let (engine, pyramids) = (
        engine(),
        [
            pyramid([5, 2], 3, ComponentType::U8),
            pyramid([2, 3], 1, ComponentType::F32),
        ],
    );
    fuzz(
        "tiled.tif",
        &pyramids.map(|data| saved("a.tif", |path| data.save(path))),
        |path| look_at(Texture::reader().cache(16 << 20).open(&engine, path)),
    );
}

#[test]
fn plain_tiff() {
    let seed = |(channels, &component)| {
        saved("a.tif", |path| {
            noise(&mut Rng::with_seed(1), [5, 4], channels, component).save(path)
        })
    };
    fuzz(
        "plain.tif",
        &Vec::from_iter((1..).zip(ComponentType::ALL).map(seed)),
        |path| Image::open(path).map(drop),
    );
}

#[test]
fn materials() {
    let (engine, picture) = (
        engine(),
        saved("a.png", |path| {
            Image::from_vec(1, 1, 3, vec![9u8; 3])?.save(path)
        }),
    );
    let seed = "newmtl a\nKd 1 0.5 0\nd 0.5\nKe 0 0 0\nmap_Kd -s 2 2 1 -o 0.5 0 -clamp on TILES.PNG\nnewmtl b\nTr 0.2\nmap_d tiles.png\n";
    fuzz("a.mtl", &[seed.into()], |path| {
        fs::write(path.with_file_name("tiles.png"), &picture).unwrap();
        let mesh = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl a\nf 1/1 2/1 3/1\nusemtl b\nf 3/1 2/1 1/1\n";
        fs::write(path.with_extension("obj"), mesh).unwrap();
        let scene = Scene::open(&engine, path.with_extension("obj"))?;
        match scene
            .notices()
            .iter()
            .find(|notice| notice.to_string().contains("PNG"))
        {
            Some(_) => Image::open(path).map(drop),
            None => Ok(()),
        }
    });
}

#[test]
fn job_lists() {
    let seeds = [
        "command,input,output,fit,matrix,border\nresize,a.png,b.jpg,9x,,red\nwarp,a.png,c.png,,\"1,0,0,0,1,0\",0.5\n",
        "\u{feff}Title\r\nOp;Input;Out;Radius;Remarks\r\nblur;a.png;d/{stem}.png;1,5;none\r\n",
        r#"{"version":1,"command":"warp","input":"a.png","output":"b.png","quad":[[0,0],[4,0],[4,4],[0,4]],"size":[4,4]}"#,
    ];
    fuzz("list.txt", &seeds.map(Vec::from), |path| {
        jobs::open(path).map(drop)
    });
}
