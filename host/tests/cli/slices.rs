//! Inputs that hold several pictures.

use texwarp::{Image, TextureData, TextureKind};

use crate::support::Folder;

/// Six solid slices of 4x4, at 0, 40, 80 and so on.
fn folder_with(kind: TextureKind) -> Folder {
    let folder = Folder::new();
    let image = Image::from_vec(4, 24, 1, (0..96_u8).map(|i| i / 16 * 40).collect()).unwrap();
    let texture = TextureData::new(kind, 6, vec![image]).unwrap();
    texture.save(folder.path("in.ktx2")).unwrap();
    folder
}

#[test]
fn a_cube_stays_a_cube_and_other_commands_say_that_they_stack_it() {
    let folder = folder_with(TextureKind::Cube);
    folder.succeed("mips in.ktx2 -o out.ktx2 --backend cpu");
    let cube = TextureData::open(folder.path("out.ktx2")).unwrap();
    assert_eq!((cube.kind(), cube.levels().len()), (TextureKind::Cube, 3));
    assert_eq!(cube.levels()[2].as_bytes(), [0, 40, 80, 120, 160, 200]);
    let outcome = folder.succeed("resize in.ktx2 -o out.png --scale 1 --backend cpu");
    assert!(outcome.stderr.contains("one stacked picture"));
}

#[test]
fn a_volume_takes_the_box_alone() {
    let folder = folder_with(TextureKind::D3);
    folder.succeed("mips in.ktx2 -o out.ktx2 --backend cpu");
    let volume = TextureData::open(folder.path("out.ktx2")).unwrap();
    assert_eq!(volume.levels()[1].height(), 2 * 3);
    folder.fail(
        "mips in.ktx2 -o out.ktx2 --filter kaiser --backend cpu",
        1,
        "take the box filter",
    );
}
