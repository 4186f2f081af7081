//! `texwarp sat`.

use std::fs;

use texwarp::Image;

use crate::support::Folder;

#[test]
fn the_sums_go_to_an_npy_file() {
    let folder = Folder::new();
    let image = Image::from_vec(3, 2, 1, vec![1u8, 2, 3, 4, 5, 250]).unwrap();
    image.save(folder.path("a.png")).unwrap();
    folder.succeed("sat a.png -o sums.npy --verify");
    let file = fs::read(folder.path("sums.npy")).unwrap();
    let (header, sums) = file.split_at(file.len() - 24);
    let header = String::from_utf8_lossy(header);
    assert!(
        header.contains("u4'") && header.contains("(2,3,)"),
        "{header}"
    );
    assert_eq!(sums, [1, 3, 6, 5, 12, 265].map(u32::to_ne_bytes).concat());

    folder.succeed("sat a.png leaves.png -o tables/");
    assert_eq!(fs::read(folder.path("tables/a.npy")).unwrap(), file);
}

#[test]
fn wrong_calls_are_refused() {
    let folder = Folder::new();
    folder.fail("sat leaves.png -o sums.png", 2, "give a .npy file");
    folder.fail(
        "sat leaves.png tiles.png -o sums.npy",
        2,
        "would both be written",
    );
    folder.fail("sat leaves.png", 2, "required");
    folder.fail("sat gone.png -o sums.npy", 1, "gone.png: cannot read it");
}
