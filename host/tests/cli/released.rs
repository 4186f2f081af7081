//! The command line of releases 0.1.0 and 0.2.0: flags with their values and defaults, job lists,
//! and reports.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::Value;
use texwarp::Image;

use crate::support::Folder;

/// A line for each command: its name, and then its flags.
const FLAGS: &str = include_str!("../../../tests/released/flags.txt");

// Each of these three enlarges, shrinks by more than 16 to 1, and looks beyond the edges.
const WARP: &str = "warp noise.png --inverse --matrix .1,.05,-2,.01,.1,-.5,0,-.045,1 --size 40x22";
const REMAP: &str = "remap noise.png --map map.npy";
const SAMPLE: &str = "sample source.png --points points.npy";
const RESIZE: &str = "resize noise.png --size 40x30";
const MIPS: &str = "mips source.png --filter kaiser";
const SAT: &str = "sat source.png";
const BLUR: &str = "blur source.png --radius 2.5";
const RENDER: &str = "render lit.toml";
const PANORAMA: &str = "panorama wide.png";

const CALLS: &[&str] = &[
    WARP, REMAP, SAMPLE, RESIZE, MIPS, SAT, BLUR, RENDER, PANORAMA,
];
const SAMPLING: &[&str] = &[WARP, REMAP, SAMPLE];
const FILTERING: &[&str] = &[WARP, REMAP, SAMPLE, RESIZE, MIPS, BLUR, RENDER, PANORAMA];
const EDGED: &[&str] = &[WARP, REMAP, SAMPLE, RESIZE, MIPS, BLUR];
const PICTURES: &[&str] = &[WARP, REMAP, RESIZE, BLUR, RENDER];

const FILTERS: &str = "ewa trilinear bilinear bicubic nearest sat rip \
    nearest-mipmap-nearest linear-mipmap-nearest nearest-mipmap-linear catmull-rom lanczos3";
const COLORS: &str = "white #ff000080 0.5 0.5,0.5 1,0,0 1,0,0,0.5";

const LIT: &str = "size = [48, 32]
camera = { position = [0, 1.5, 0], target = [0, 1, -6] }
light = [{ direction = [1, -1, -1] }]
material.tiled.stage = [{ texture = 'source.png', scale = 9 }]
object = [
    { shape = 'plane', material = 'tiled', scale = 200 },
    { shape = 'sphere', material = 'tiled', translate = [0, 1, -4] },
]";

/// Calls, what is added to them, the value that changes nothing, and values that change the result.
#[rustfmt::skip]
const VALUES: &[(&[&str], &str, &str, &str)] = &[
    (FILTERING, "--color", "auto", "data"),
    (FILTERING, "--color", "srgb", ""),
    (FILTERING, "--alpha", "straight", "premultiplied separate"),
    (&[WARP, REMAP, SAMPLE, RENDER], "--filter", "aniso", FILTERS),
    (&[WARP, REMAP, SAMPLE, RENDER], "--max-anisotropy", "16", "1 15"),
    (SAMPLING, "--max-anisotropy", "", "17 64"),
    (SAMPLING, "--mag-filter", "linear", "nearest bicubic"),
    (SAMPLING, "--lod-bias", "0", "-30 -0.5 30"),
    (SAMPLING, "--min-lod", "", "1.5"),
    (SAMPLING, "--max-lod", "", "0.5"),
    (SAMPLING, "--filter trilinear --lod-formula", "exact", "no-sqrt"),
    (&[WARP, REMAP], "--centers", "half", "integer"),
    (&[WARP, REMAP], "--wrap", "border", "clamp repeat mirror mirror-once reflect-101 repeat,clamp"),
    (&[SAMPLE, RESIZE, MIPS, BLUR], "--wrap", "clamp", "border repeat mirror mirror-once reflect-101 clamp,repeat"),
    (&[RENDER], "--wrap", "repeat", "border clamp mirror mirror-once reflect-101 repeat,clamp"),
    (EDGED, "--wrap border --border", "transparent", COLORS),
    (EDGED, "--wrap border --background", "transparent", "white 1,0,0"),
    (&[WARP, REMAP, RESIZE, MIPS, BLUR], "--color data --alpha separate --nodata", "", "0"),
    (&["warp source.png --matrix 1,0,-48,0,1,-40,0,-0.02,1"], "--visible", "10,10", "10,70"),
    (&[RESIZE], "--crop", "0,0,96,80", "1.5,2,50,60"),
    (PICTURES, "--format png --compression", "normal", "none fast best"),
    (&[MIPS], "--compression", "none", "fast normal best"),
    (&[PANORAMA], "--format png --compression", "normal", "none"),
    (&[SAMPLE, SAT], "--compression", "normal", ""),
    (PICTURES, "--format", "png", "jpg tif webp bmp tga gif pam exr hdr dds ktx2 npy"),
    (PICTURES, "--format jpg --quality", "90", "1 100"),
    (&[MIPS], "--format", "ktx2", "dds"),
    (&[PANORAMA], "--format", "png", "ktx2 dds"),
    (&[SAMPLE, SAT], "--format", "npy", ""),
    (&["warp source.png --rotate -12.5"], "--size", "112x99", "20x10"),
    (&[RESIZE], "--filter", "lanczos3", "catmull-rom mitchell bilinear box area nearest"),
    (&["mips source.png"], "--filter", "box", "kaiser lanczos3"),
    (&[MIPS], "--alpha-coverage", "", "0.5"),
    (&[MIPS], "--compress", "", "bc1 bc2 bc3 bc4 bc5"),
    (&[SAMPLE], "--kind", "2d", ""),
    (&["sample source.png --points three.npy"], "--compare", "",
        "less-equal less greater-equal greater equal not-equal always never"),
    (&["sample stack.png --points three.npy"], "--kind", "", "array 3d cube"),
    (&["sample stack.png --points three.npy --kind array"], "--slices", "6", "3"),
    (&["sample stack.png --points three.npy --kind 3d"], "--wrap", "clamp", "clamp,clamp,repeat"),
    (&["sample row.png --points three.npy"], "--kind", "", "1d"),
    (&["blur source.png --radius-map source.png"], "--radius", "255", "3"),
    (&[RENDER], "--size", "48x32", "20x10"),
    (&[RENDER], "--samples", "1", "2 8"),
    (&[RENDER], "--format npy --depth", "u8", "u16 f16 f32"),
    (&[RENDER], "--format exr --depth", "f32", "u8"),
    (&[RENDER], "--camera", "0,1.5,0,0,1,-6", "-1,2,3,0,0,-4"),
    (&[RENDER], "--shading", "phong", "unlit flat gouraud"),
    (&[RENDER], "--border", "transparent", COLORS),
    (&[RENDER], "--background", "transparent", "white"),
    (&[PANORAMA], "--to", "cube", ""),
    (&["panorama stack.png"], "--to", "equirectangular", "cube"),
    (&[PANORAMA], "--size", "16x16", "8x8"),
    (&[PANORAMA], "--filter", "aniso", FILTERS),
];

/// Flags with no value, each of which changes the result.
const SWITCHES: &[(&str, &str)] = &[
    ("warp source.png --matrix 2,0,0,0,2,0", "--inverse"),
    ("resize photo.jpg --scale 0.1", "--full-decode"),
    ("sample source.png --points three.npy", "--projective"),
    ("resize source.png --fit 200x200", "--shrink-only"),
    (MIPS, "--normal-map"),
    (RENDER, "--affine"),
];

/// Ways to ask for one result.
const SYNONYMS: &[&[&str]] = &[
    &[
        "warp source.png --matrix -1,0,96,0,-1,80",
        "warp source.png --matrix -2,0,192,0,-2,160,0,0,2",
        "warp source.png --quad 96,80,0,80,0,0,96,0",
        "warp source.png --rotate 180",
    ],
    &[
        "resize source.png --size 48x40",
        "resize source.png --fit 48x48",
        "resize source.png --fill 48x40",
        "resize source.png --scale 0.5",
        "resize source.png --fit 48x",
        "resize source.png --fit x40",
        "resize source.png --pad 48x40",
    ],
    &[
        "warp tiled.tif --rotate 30",
        "warp tiled.tif --rotate 30 --cache 8M",
    ],
    &[
        "remap tiled.tif --map map.npy",
        "remap tiled.tif --map map.npy --cache 8M",
    ],
    &[
        "sample tiled.tif --points points.npy",
        "sample tiled.tif --points points.npy --cache 8M",
    ],
    &[SAMPLE, "sample source.png --points points.npy --coherent"],
    &[SAT, "sat source.png --color data --alpha separate"],
];

/// These choose how a run is made, and not its results.
const RUNS: &[&str] = &[
    "--backend auto --device all --threads 1 --memory 512M --shard 0/1 --verify=0.5 -q",
    "--backend cpu --device 0,1 --memory 2G --verify --skip-existing --report run.jsonl --quiet",
];

/// Every operation takes these, which change nothing in the usual outputs of the calls above.
const IDLE: &str = "--quality 50 --metadata keep";

/// Calls that write no results or name their own, and words that they print.
const OTHERS: &[(&str, &str)] = &[
    (
        "compare source.png chain.dds --output d.png --gain 4",
        "inf",
    ),
    ("mips source.png --rip --output rip/{level}.png", ""),
    (
        "bench copy --backend cpu --device 0 --threads 1 --side 256 --seconds 0.01 --json",
        "gigabytes_per_second",
    ),
    (
        "verify --backend cpu --device 0 --threads 1 --seconds 0.01 --seed 3",
        "",
    ),
    ("devices", "cpu"),
    ("completions bash", "resize"),
    ("completions elvish", "resize"),
    ("completions fish", "resize"),
    ("completions powershell", "resize"),
    ("completions zsh", "resize"),
    ("--version", "texwarp"),
];

/// The release's files, and the other inputs of the calls above.
fn folder() -> Folder {
    let folder = Folder::new();
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released");
    for entry in walkdir::WalkDir::new(&released).into_iter().flatten() {
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(&released).unwrap();
            folder.write(name.to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }
    folder.write("lit.toml", LIT);
    let save = |name, image: texwarp::Result<Image>| image.unwrap().save(folder.path(name));
    let source = folder.image("source.png");
    for (name, width, height) in [
        ("wide.png", 64, 32),
        ("stack.png", 8, 48),
        ("row.png", 64, 1),
    ] {
        let texels = source.as_bytes().iter().copied();
        let texels = texels.take(4 * (width * height) as usize).collect();
        save(name, Image::from_vec(width, height, 4, texels)).unwrap();
    }
    let noise = (0..96 * 80 * 4u32).map(|at| (at.wrapping_pow(3) % 251) as u8);
    save("noise.png", Image::from_vec(96, 80, 4, noise.collect())).unwrap();
    save("photo.jpg", Ok(folder.image("tiles.png"))).unwrap();

    let position = |at: u16| {
        let (x, y) = (f32::from(at % 40) + 0.5, f32::from(at / 40) + 0.5);
        [0.07 * x * x + 0.05 * y - 2.0, 0.01 * x + 0.2 * y * y - 0.5]
    };
    let map = (0..40 * 22).flat_map(position).collect();
    save("map.npy", Image::from_vec(40, 22, 2, map)).unwrap();
    let point = |at: u16| {
        let (turn, minor) = (f32::from(at), f32::from(at % 7).exp2() / 2000.0);
        let ((sine, cosine), major) = (turn.sin_cos(), minor * f32::from(1 + at % 31));
        let [s, t] = [1.3, 2.9].map(|rate| 0.5 + 2.0 * (rate * turn).sin().powi(5));
        let [along, across] = [[cosine, sine], [-sine, cosine]];
        [[s, t], along.map(|d| d * major), across.map(|d| d * minor)]
    };
    for (name, columns) in [("points.npy", 6), ("three.npy", 3)] {
        let row = |at| {
            let [[s, t], [a, b], [c, d]] = point(at);
            let third = if columns == 3 { 9.0 * a } else { a };
            [s, t, third, b, c, d].into_iter().take(columns as usize)
        };
        let rows = (0..400).flat_map(row).collect();
        save(name, Image::from_vec(columns, 400, 1, rows)).unwrap();
    }
    folder
}

/// The files that a call writes.
fn results(folder: &Folder, call: &str) -> BTreeMap<String, Vec<u8>> {
    let output = if call.starts_with("batch") {
        ""
    } else {
        "--output out/"
    };
    let outcome = folder.run(&format!("{call} {output}"));
    let files = folder.tree("out");
    assert!(
        outcome.status == 0 && !files.is_empty(),
        "{call}: {}",
        outcome.stderr
    );
    fs::remove_dir_all(folder.path("out")).unwrap();
    files
}

#[test]
fn every_flag_is_in_the_help_and_in_a_test() {
    let mut calls: Vec<String> = SYNONYMS.concat().into_iter().map(Into::into).collect();
    for (bases, flag, ..) in VALUES {
        calls.extend(bases.iter().map(|base| format!("{base} {flag} --output")));
    }
    calls.extend(SWITCHES.iter().map(|(base, flag)| format!("{base} {flag}")));
    calls.extend(CALLS.iter().map(|base| format!("{base} {IDLE}")));
    for base in CALLS.iter().chain(&["batch"]) {
        calls.extend(RUNS.iter().map(|flags| format!("{base} {flags}")));
    }
    calls.extend(OTHERS.iter().map(|(call, _)| call.to_string()));

    let folder = Folder::new();
    for line in FLAGS.lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = folder.succeed(&format!("{command} --help")).stdout;
        let listed: Vec<_> = help.split([' ', '[', ']', '\n']).collect();
        let tested = calls.iter().filter(|call| call.starts_with(command));
        let tested: Vec<_> = tested.flat_map(|call| call.split(' ')).collect();
        for flag in flags.split(' ') {
            assert!(listed.contains(&flag), "{command} --help lacks {flag}");
            assert!(
                flag == "--help" || tested.contains(&flag),
                "no test has {command} {flag}"
            );
        }
    }
}

#[test]
fn flags_keep_their_values_and_defaults() {
    let (folder, mut faults) = (folder(), Vec::new());
    for (bases, added, default, others) in VALUES {
        let (context, flag) = added.rsplit_once(' ').unwrap_or(("", added));
        for base in *bases {
            let plain = results(&folder, &format!("{base} {context}"));
            for value in default.split_whitespace().chain(others.split_whitespace()) {
                let call = format!("{base} {context} {flag} {value}");
                if (results(&folder, &call) == plain) != (value == *default) {
                    faults.push(call);
                }
            }
        }
    }
    for (base, flag) in SWITCHES {
        let call = format!("{base} {flag}");
        if results(&folder, &call) == results(&folder, base) {
            faults.push(call);
        }
    }
    assert!(faults.is_empty(), "ignored, or no default: {faults:#?}");
}

#[test]
fn synonyms_agree() {
    let folder = folder();
    for calls in SYNONYMS {
        let first = results(&folder, calls[0]);
        for call in &calls[1..] {
            assert!(results(&folder, call) == first, "{call}");
        }
    }
}

#[test]
fn the_flags_of_a_run_leave_its_results_alone() {
    let folder = folder();
    for base in CALLS.iter().chain(&["batch jobs.csv"]) {
        let plain = results(&folder, base);
        let lossless = CALLS.contains(base).then_some(&IDLE);
        for flags in RUNS.iter().chain(lossless) {
            let call = format!("{base} {flags}");
            assert!(results(&folder, &call) == plain, "{call}");
        }
        let golden = results(&folder, &format!("{base} --backend golden"));
        assert!(golden.keys().eq(plain.keys()), "{base}");
    }
}

#[test]
fn the_other_commands_answer() {
    let folder = folder();
    for (call, words) in OTHERS {
        let printed = folder.succeed(call).stdout;
        assert!(printed.contains(words), "{call}: {printed}");
    }
    assert_eq!(folder.image("d.png").width(), 96);
    assert_eq!(folder.image("rip/2_0.png").width(), 24);
}

#[test]
fn a_benchmarks_json_keeps_its_keys_and_kernels() {
    let folder = folder();
    let call = "bench mips --backend cpu --threads 1 --side 512 --seconds 0.01 --json";
    let released = fs::read_to_string(folder.path("bench.json")).unwrap();
    let [found, released]: [Value; 2] =
        [folder.succeed(call).stdout, released].map(|text| serde_json::from_str(&text).unwrap());
    let has_keys_of = |found: &Value, released: &Value| {
        let mut keys = released.as_object().unwrap().keys();
        keys.all(|key| found.get(key).is_some())
    };
    assert!(has_keys_of(&found, &released) && found["version"] == released["version"]);
    for kernel in released["kernels"].as_array().unwrap() {
        let mut rows = found["kernels"].as_array().unwrap().iter();
        let row = rows.find(|row| row["name"] == kernel["name"]).unwrap();
        assert!(has_keys_of(row, kernel) && row["bytes"] == kernel["bytes"]);
    }
}

#[test]
fn the_job_lists_and_the_scene_give_their_pictures() {
    let folder = folder();
    folder.succeed("batch jobs.csv");
    folder.succeed("batch jobs.jsonl");
    folder.succeed("render scene.toml -o out/scene.png --filter trilinear");
    let expected = folder.tree("expected");
    assert!(folder.tree("out").keys().eq(expected.keys()));
    for name in expected.keys() {
        let [found, expected] = ["out", "expected"].map(|at| folder.image(&format!("{at}/{name}")));
        if name != "small.png" {
            assert!(found == expected, "{name}");
            continue;
        }
        // Its ringing has been corrected.
        let pairs = found.as_bytes().iter().zip(expected.as_bytes());
        let changed = pairs.filter(|(found, expected)| found != expected).count();
        assert!(
            found.width() == expected.width() && 8 * changed < expected.as_bytes().len(),
            "{changed}"
        );
    }
}

#[test]
fn its_report_resumes() {
    let folder = folder();
    let report = || fs::read_to_string(folder.path("report.jsonl")).unwrap();
    let finished = report();
    // The run was stopped after its first job.
    folder.write(
        "report.jsonl",
        finished.split_inclusive('\n').next().unwrap(),
    );
    folder.write("out/small.png", "left alone");
    folder.succeed("batch jobs.csv --skip-existing --report report.jsonl");
    assert_eq!(report(), finished);
    assert_eq!(folder.tree("out")["small.png"], b"left alone");
    assert!(folder.image("out/turned.png") == folder.image("expected/turned.png"));
}
