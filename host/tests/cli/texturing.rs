//! `render`, `panorama`, and compressed and virtual textures.

use texwarp::{BlockFormat, ComponentType, CompressedData, TextureData, TextureKind};

use crate::support::Folder;

const SCENE: &str = "size = [30, 20]\nmaterial.a.texture = 'tiles.png'\nobject = [{ shape = 'cube', material = 'a' }]";

#[test]
fn scenes_are_drawn_from_folders_and_job_lists() {
    let folder = Folder::new();
    folder.write("a.toml", SCENE);
    folder.write("in/b.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3");
    folder.write("in/c.obj", "f 1 2 3");
    folder.succeed("render a.toml -o a.png --background #804020 --samples 2 --verify");
    assert_eq!(
        (
            folder.image("a.png").width(),
            &folder.image("a.png").as_bytes()[..3]
        ),
        (30, &[0x80, 0x40, 0x20][..])
    );
    folder.fail(
        "render in -o out --size 8x8",
        1,
        "c.obj:1: the index 1 is out of range",
    );
    assert_eq!(
        folder.tree("out").into_keys().collect::<Vec<_>>(),
        ["b.png"]
    );

    folder.write(
        "jobs.csv",
        "command,input,output,size,background\nrender,a.toml,b.exr,9x9,white",
    );
    folder.succeed("batch jobs.csv");
    assert_eq!(
        (
            folder.image("b.exr").width(),
            folder.image("b.exr").component_type()
        ),
        (9, ComponentType::F32)
    );
    folder.fail("render a.toml -o tiles.png", 1, "is part of the scene");
}

#[test]
fn a_panorama_goes_to_a_cube_and_back() {
    let folder = Folder::new();
    for cube in ["cube.ktx2", "strip.png"] {
        folder.succeed(&format!("panorama tiles.png -o {cube} --size 12x12"));
        folder.succeed(&format!("panorama {cube} -o {cube}.png"));
    }
    assert_eq!(
        TextureData::open(folder.path("cube.ktx2")).unwrap().kind(),
        TextureKind::Cube
    );
    assert_eq!(
        folder.image("cube.ktx2.png").as_bytes(),
        folder.image("strip.png.png").as_bytes()
    );
    assert_eq!(folder.image("strip.png.png").width(), 48);
    folder.fail(
        "panorama tiles.png -o a.png --size 8x4",
        1,
        "six square faces",
    );
}

#[test]
fn levels_are_compressed_and_their_losses_said() {
    let folder = Folder::new();
    assert!(
        folder
            .succeed("mips leaves.png -o a.dds --compress bc1")
            .stderr
            .contains("alpha as on or off")
    );
    assert!(
        folder
            .succeed("mips leaves.png -o a.ktx2 --compress bc5")
            .stderr
            .contains("keeps 2 of the 4 channels")
    );
    assert_eq!(
        CompressedData::open(folder.path("a.ktx2"))
            .unwrap()
            .format(),
        BlockFormat::Bc5
    );
    assert_eq!(
        TextureData::open(folder.path("a.dds"))
            .unwrap()
            .levels()
            .len(),
        9
    );
    folder.fail(
        "mips leaves.png -o {level}.dds --compress bc1",
        2,
        "cannot hold compressed levels",
    );
}

#[test]
fn a_tiled_pyramid_is_warped_through_a_cache() {
    let folder = Folder::new();
    folder.succeed("mips tiles.png -o a.tif");
    let warp = "--matrix 0.1,0.05,0,-0.03,0.2,9 --size 60x50 --wrap repeat";
    folder.succeed(&format!("warp a.tif -o paged.png --cache 1M {warp}"));
    folder.succeed(&format!("warp tiles.png -o resident.png {warp}"));
    assert_eq!(folder.image("paged.png"), folder.image("resident.png"));
    folder.fail(
        &format!("warp tiles.png -o b.png --cache 1M {warp}"),
        1,
        "texwarp mips INPUT -o OUT.tif",
    );
}
