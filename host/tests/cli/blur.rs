//! `texwarp blur`.

use texwarp::Image;

use crate::support::Folder;

fn save_row(folder: &Folder, name: &str, row: [u8; 5]) {
    let image = Image::from_vec(5, 1, 1, row.to_vec()).unwrap();
    image.save(folder.path(name)).unwrap();
}

#[test]
fn the_radius_comes_from_a_flag_a_map_or_both() {
    let folder = Folder::new();
    save_row(&folder, "row.png", [150, 0, 0, 0, 30]);
    save_row(&folder, "pixels.png", [0, 1, 2, 0, 1]);
    save_row(&folder, "shares.png", [0, 0, 255, 0, 0]);
    for (flags, expected) in [
        ("--radius 0", [150, 0, 0, 0, 30]),
        ("--radius 1", [100, 50, 0, 10, 20]),
        ("--radius 1 --wrap repeat", [60, 50, 0, 10, 60]),
        ("--radius-map pixels.png", [150, 50, 36, 0, 20]),
        ("--radius-map shares.png --radius 2", [150, 0, 36, 0, 30]),
    ] {
        folder.succeed(&format!(
            "blur row.png -o out.png --color data --verify {flags}"
        ));
        assert_eq!(folder.image("out.png").as_bytes(), expected, "{flags}");
    }
}

#[test]
fn wrong_calls_are_refused() {
    let folder = Folder::new();
    for (flags, status, cause) in [
        ("", 2, "required"),
        ("--radius -1", 2, "from 0 up"),
        ("--radius inf", 2, "from 0 up"),
        ("--radius-map gone.png", 1, "gone.png: cannot read it"),
        (
            "--radius-map tiles.png",
            1,
            "the radius map is 512x512, and the image 256x256",
        ),
    ] {
        folder.fail(
            &format!("blur leaves.png -o out.png {flags}"),
            status,
            cause,
        );
    }
}
