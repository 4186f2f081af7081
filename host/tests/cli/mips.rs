//! `texwarp mips`.

use std::fs;

use texwarp::{Color, Engine, Image, MipFilter, Mips, TextureData, Wrap};

use crate::support::Folder;

fn levels(folder: &Folder, name: &str) -> Vec<Image> {
    TextureData::open(folder.path(name))
        .unwrap()
        .levels()
        .to_vec()
}

#[test]
fn containers_and_patterns_hold_the_same_pyramid() {
    let folder = Folder::new();
    for out in ["a.dds", "a.ktx2", "folder/", "{stem}-{level}.png"] {
        folder.succeed(&format!(
            "mips leaves.png -o {out} --filter kaiser --wrap repeat"
        ));
    }
    let base = folder.image("leaves.png");
    let mips = Mips::new().filter(MipFilter::Kaiser).wrap(Wrap::Repeat);
    let mut expected = Engine::new().unwrap().run(&base, &mips).unwrap();
    expected.insert(0, base);
    assert_eq!(expected.len(), 9);
    for (level, image) in expected.iter().enumerate() {
        assert_eq!(&folder.image(&format!("leaves-{level}.png")), image);
    }
    let tagged: Vec<_> = expected
        .into_iter()
        .map(|image| image.with_color(Color::Srgb))
        .collect();
    for name in ["a.dds", "a.ktx2", "folder/leaves.ktx2"] {
        assert_eq!(levels(&folder, name), tagged, "{name}");
    }
}

#[test]
fn a_rip_map_halves_each_axis_on_its_own() {
    let folder = Folder::new();
    let image = Image::from_vec(4, 2, 1, vec![0u8, 20, 40, 60, 100, 120, 140, 160]).unwrap();
    image.save(folder.path("a.png")).unwrap();
    folder.succeed("mips a.png -o rip/{level}.png --rip --color data");
    assert_eq!(fs::read_dir(folder.path("rip")).unwrap().count(), 6);
    assert_eq!(folder.image("rip/0_0.png"), image);
    assert_eq!(folder.image("rip/1_0.png").as_bytes(), [10, 50, 110, 150]);
    assert_eq!(folder.image("rip/0_1.png").as_bytes(), [50, 70, 90, 110]);
    assert_eq!(folder.image("rip/2_1.png").as_bytes(), [80]);
}

#[test]
fn alpha_coverage_keeps_foliage_as_dense() {
    let folder = Folder::new();
    let coverage = |image: &Image| {
        let covered = image.as_bytes().chunks(4).filter(|texel| texel[3] >= 204);
        covered.count() as f64 / f64::from(image.width() * image.height())
    };
    let loss_at_level_4 = |flags| {
        folder.succeed(&format!("mips leaves.png -o a.dds {flags}"));
        let levels = levels(&folder, "a.dds");
        coverage(&levels[0]) - coverage(&levels[4])
    };
    assert!(loss_at_level_4("") > 0.05);
    assert!(loss_at_level_4("--alpha-coverage 0.8").abs() < 0.01);
}

#[test]
fn a_normal_map_keeps_unit_length_and_is_tagged_linear() {
    let folder = Folder::new();
    let ridge = Image::from_vec(2, 1, 3, vec![25u8, 128, 204, 230, 128, 204]).unwrap();
    ridge.save(folder.path("ridge.png")).unwrap();
    folder.succeed("mips ridge.png -o a.ktx2 --normal-map");
    let levels = levels(&folder, "a.ktx2");
    assert_eq!(levels[0], ridge.with_color(Color::Data));
    assert_eq!(levels[1].as_bytes(), [128, 128, 255]);
    folder.fail(
        "mips checker.png -o a.ktx2 --normal-map",
        1,
        "3 or 4 channels",
    );
}

#[test]
fn wrong_calls_are_refused() {
    let folder = Folder::new();
    for (flags, cause) in [
        (
            "-o a.png",
            "a .dds, .ktx2 or .tif file, or a pattern with {level}",
        ),
        ("-o a.dds --rip", "give a pattern with {level}"),
        ("-o {level}.png --rip --normal-map", "cannot be used with"),
        ("-o a.dds --alpha-coverage 0", "above 0 and at most 1"),
        ("-o a.dds --alpha-coverage 1.5", "above 0 and at most 1"),
        ("-o a.dds --filter nearest", "kaiser"),
        ("tiles.png -o {level}.png", "would both be written"),
    ] {
        folder.fail(&format!("mips leaves.png {flags}"), 2, cause);
    }
}
