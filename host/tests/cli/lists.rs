//! `texwarp batch`.

use crate::support::Folder;

const PLAIN: &str = "command,input,output,scale,matrix,size,inverse\nresize,../leaves.png,out/a.png,0.25,,,\nwarp,../leaves.png,out/b.png,,\"4.5,0,0,0,4,0\",20x30,true\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_list_gives_what_its_flags_give_however_it_was_saved() {
    let folder = Folder::new();
    folder.succeed("resize leaves.png -o flags/a.png --scale 0.25 --backend cpu");
    folder.succeed("warp leaves.png -o flags/b.png --matrix 4.5,0,0,0,4,0 --size 20x30 --inverse --backend cpu");
    let german = "sep=;\r\nMeine Bilder;;\r\n\r\nCommand;INPUT;Output;Scale;Matrix;Size;Inverse\r\nResize;..\\leaves.png;out\\a.png;0,25;;;\r\n;;;;;;\r\nWARP;../leaves.png;out/b.png;;4,5 0 0 0 4 0;20X30;WAHR\r\n";
    let json = r#"{"version": 1, "command": "resize", "input": "../leaves.png", "output": "out/a.png", "scale": 0.25, "filter": null}

{"Command": "warp", "input": "../leaves.png", "output": "out/b.png", "matrix": [[4.5, 0, 0], [0, 4, 0]], "size": [20, 30], "inverse": true}"#;
    let lists = [
        ("csv", PLAIN.into()),
        ("csv", format!("\u{feff}{PLAIN}").into_bytes()),
        ("csv", utf16(&format!("\u{feff}{german}"), u16::to_le_bytes)),
        ("csv", utf16(&german.replace(';', "\t"), u16::to_be_bytes)),
        ("jsonl", json.into()),
    ];
    for (number, (extension, bytes)) in lists.iter().enumerate() {
        folder.write(&format!("{number}/jobs.{extension}"), bytes);
        folder.succeed(&format!("batch {number}/jobs.{extension} --backend cpu"));
        assert!(
            folder.tree(&format!("{number}/out")) == folder.tree("flags"),
            "list {number}"
        );
    }
}

#[test]
fn the_commas_of_a_position_or_a_crop_separate_or_are_decimal() {
    let folder = Folder::new();
    folder.succeed("warp leaves.png -o flags/a.png --matrix 1,0,0,0,1,0,0,-0.02,1 --visible 10,70");
    folder.succeed("resize leaves.png -o flags/b.png --scale 1 --crop 1.5,2,30,40");
    let list = "command;input;output;matrix;visible;scale;crop
warp;leaves.png;out/a.png;1 0 0 0 1 0 0 -0.02 1;10,70;;
resize;leaves.png;out/b.png;;;1;1,5 2 30 40";
    folder.write("jobs.csv", list);
    folder.succeed("batch jobs.csv");
    assert!(folder.tree("out") == folder.tree("flags"));
}

#[test]
fn a_fault_names_its_row_before_any_work() {
    let folder = Folder::new();
    for (list, cause) in [
        (
            PLAIN.replace("inverse", "invert"),
            "row 3: unknown key \"invert\"",
        ),
        (
            PLAIN
                .replace("\nwarp", "\n\n\nwarp")
                .replace("20x30", "20x"),
            "row 5: invalid value '20x'",
        ),
        (
            PLAIN.replace("true", "maybe"),
            "row 3: inverse is true or false",
        ),
        (PLAIN.replace('"', ""), "row 3: column 8 has no name"),
        (
            PLAIN.replace("4.5,0,0,0,4,0", "4,5 0,1 0 0 4,5 0"),
            "could be decimal",
        ),
        (PLAIN.replace("0.25", ""), "row 2: give exactly one of size"),
        (
            PLAIN
                .replace("matrix", "quad")
                .replace("4.5,0,0,0,4,0", "0,0,9,0,9,9,0,9"),
            "row 3: 'inverse' cannot be used with 'quad'",
        ),
        (PLAIN.replace("resize", "shrink"), "row 2: unknown command"),
        (
            PLAIN.replace("out/b", "./x/../out/a"),
            "would both be written",
        ),
        (
            PLAIN.replace("out/b.png", "../leaves.png"),
            "would be replaced",
        ),
        ("{}\n{".into(), "row 1: it has no input"),
        (r#"{"version": 2}"#.into(), "version 2"),
        ("a,b\n".into(), "no row names the columns"),
    ] {
        folder.write("in/jobs.csv", list);
        folder.fail("batch in/jobs.csv", 2, cause);
        assert!(!folder.path("in/out").exists());
    }
    folder.write(
        "in/jobs.csv",
        b"command,input,output\nsat,caf\xe9.png,a.npy",
    );
    folder.fail("batch in/jobs.csv", 2, "row 2: it is not UTF-8");
}

#[test]
fn a_job_survives_the_way_to_another_process() {
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/../data/jobs");
    for extension in ["csv", "jsonl"] {
        let jobs = texwarp::jobs::open(format!("{samples}.{extension}")).unwrap();
        assert_eq!(jobs.len(), 4);
        for job in jobs {
            let copy = texwarp::jobs::from_json(&job.to_json().unwrap(), "elsewhere")
                .unwrap()
                .remove(0);
            assert!(copy.input().is_file() && copy.to_json().unwrap() == job.to_json().unwrap());
        }
    }
}
