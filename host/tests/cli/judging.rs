//! `--judge`.

use serde_json::{Value, json};
use texwarp::Image;

use crate::support::Folder;

const SHRINK: &str = "resize tiles.png --size 40x30 --filter area";

fn verdict(folder: &Folder, line: &str, status: i32) -> Value {
    let outcome = folder.run(&format!("{line} --json"));
    assert_eq!(outcome.status, status, "{}", outcome.stderr);
    serde_json::from_str(&outcome.stdout).unwrap()
}

/// Our own result, with the red of the pixel (7, 5) raised by three codes.
fn with_one_wrong_pixel() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    folder.succeed(&format!("{SHRINK} -o own.png"));
    let own = folder.image("own.png");
    let (channels, mut numbers) = (own.channels(), own.as_bytes().to_vec());
    numbers[(5 * 40 + 7) * channels] += 3;
    let pixel = numbers[(5 * 40 + 7) * channels..][..channels].to_vec();
    let theirs = Image::from_vec(40, 30, channels, numbers).unwrap();
    theirs.save(folder.path("theirs.png")).unwrap();
    (folder, pixel)
}

#[test]
fn a_verdict_finds_one_wrong_pixel_and_blames_nothing() {
    let (folder, pixel) = with_one_wrong_pixel();
    let pass = verdict(&folder, &format!("{SHRINK} --judge own.png"), 0);
    assert_eq!(
        [
            &pass["version"],
            &pass["passed"],
            &pass["causes"],
            &pass["worst"]
        ],
        [&json!(1), &json!(true), &json!([]), &json!([])]
    );

    let line = format!("{SHRINK} --judge theirs.png");
    let found = verdict(&folder, &line, 1);
    assert!(
        found["failed"] == 1
            && found["pixels"] == 1200
            && found["unjudged"] == 0
            && found["causes"] == json!([])
    );
    assert!(found["interior"]["failed"] == 1 && found["edge"]["failed"] == 0);
    let worst = &found["worst"][0];
    assert!(worst["x"] == 7 && worst["y"] == 5);
    assert_eq!(
        worst["got"],
        json!(Vec::from_iter(pixel.iter().map(|&code| f64::from(code))))
    );
    assert!((worst["wanted"][0].as_f64().unwrap() + 3.0 - f64::from(pixel[0])).abs() < 0.55);
    let raised = |channel: usize| {
        found["mean_error"][channel].as_f64().unwrap()
            - pass["mean_error"][channel].as_f64().unwrap()
    };
    assert!((raised(0) - 3.0 / 1200.0).abs() < 1e-9 && raised(1) == 0.0);
    assert!(
        folder
            .run(&line)
            .stdout
            .contains("none of the usual mistakes")
    );

    verdict(&folder, &format!("{line} --tolerance 1"), 1);
    verdict(&folder, &format!("{line} --tolerance 3"), 0);
}

#[test]
fn the_map_shows_that_pixel_alone() {
    let (folder, _) = with_one_wrong_pixel();
    for name in ["map.png", "map.npy"] {
        folder.fail(
            &format!("{SHRINK} --judge theirs.png --errors {name}"),
            1,
            "has not passed",
        );
    }
    let picture = folder.image("map.png");
    let lit = picture
        .as_bytes()
        .chunks(3)
        .enumerate()
        .filter(|(_, color)| *color != [0; 3]);
    assert_eq!(Vec::from_iter(lit), [(5 * 40 + 7, &[255, 140, 0][..])]);
    let errors = folder.image("map.npy");
    let numbers = errors
        .as_bytes()
        .chunks(4)
        .map(|bytes| f32::from_ne_bytes(bytes.try_into().unwrap()));
    let large = numbers
        .enumerate()
        .filter(|(_, error)| error.abs() > 0.55)
        .map(|(index, _)| index);
    assert_eq!(Vec::from_iter(large), [(5 * 40 + 7) * errors.channels()]);
}

#[test]
fn a_folder_gets_a_verdict_for_each_file() {
    let folder = Folder::new();
    folder.fill("in", 4);
    folder.succeed("blur in --radius 1 -o out");
    folder.succeed("blur in/0002.png --radius 1 --color data -o out/0002.png");
    let outcome = folder.run("blur in --radius 1 --judge out --json");
    let causes = outcome
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["causes"].take());
    assert_eq!(Value::from_iter(causes), json!([[], [], ["gamma"], []]));
    assert!(outcome.status == 1 && outcome.stderr.contains("1 of 4"));
}

#[test]
fn a_wrong_call_is_refused_and_no_file_is_harmed() {
    let (folder, _) = with_one_wrong_pixel();
    let before = folder.tree("");
    for (words, status, cause) in [
        ("--judge leaves.png", 1, "and the result 40x30"),
        ("--judge absent.png", 1, "absent.png"),
        ("--judge own.png -o out.png", 2, "cannot be used with"),
        ("-o out.png --tolerance 1", 2, "cannot be used with"),
        (
            "--judge own.png --tolerance loose",
            2,
            "f32, texture-unit or a number",
        ),
        ("--judge own.png --tolerance=-1", 2, "from 0 up"),
        ("--judge own.png --errors own.png", 2, "own.png"),
        ("--judge own.png --errors tiles.png", 2, "tiles.png"),
    ] {
        folder.fail(&format!("{SHRINK} {words}"), status, cause);
    }
    folder.fail(
        "mips tiles.png --compress bc1 --judge own.png",
        2,
        "no one right answer",
    );
    assert!(folder.tree("") == before);
}
