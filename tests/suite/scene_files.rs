//! Scene files as people write them, and the faults in them.

use tempfile::TempDir;
use texwarp::{Backend, Engine, Image, Render, Result, Scene};

use crate::rendering::data;

const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";

/// Opens the first of the files, with a picture beside them.
fn open(files: &[(&str, &[u8])]) -> Result<Scene> {
    let folder = TempDir::new().unwrap();
    std::fs::copy(data().join("light-map.png"), folder.path().join("a b.png")).unwrap();
    files
        .iter()
        .for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    Scene::open(
        &Engine::builder().backend(Backend::Cpu).build().unwrap(),
        folder.path().join(files[0].0),
    )
}

fn picture(files: &[(&str, &[u8])]) -> Image {
    open(files)
        .unwrap()
        .render(&Render::new().size(32, 32))
        .unwrap()
}

#[track_caller]
fn refuses(files: &[(&str, &str)], cause: &str) {
    let error = open(
        &files
            .iter()
            .map(|(name, text)| (*name, text.as_bytes()))
            .collect::<Vec<_>>(),
    )
    .unwrap_err()
    .to_string();
    assert!(cause.split('*').all(|part| error.contains(part)), "{error}");
}

#[test]
fn a_fault_in_a_scene_names_its_line() {
    for (text, cause) in [
        (
            "[[object]]\nshape = 'quad'\ncolour = 1",
            "a.toml:3: unknown key `colour`",
        ),
        (
            "[material.a]\n[[material.a.stage]]\n\ntexture = 'none.png'",
            "a.toml:4: *none.png: cannot read it",
        ),
        (
            "[[object]]\npositions = [[0, 0, 0]]\ntriangles = [\n[0, 0, 0],\n[0, 1, 0]]",
            "a.toml:5: the index 1 is out of range",
        ),
        (
            "[[object]]\nshape = 'quad'\nmaterial = 'b'",
            "a.toml:3: there is no [material.b]",
        ),
        (
            "[[object]]\nname = 'a'\nparent = 'a'",
            "a.toml:3: no object before this one",
        ),
        ("[[object]]\nshape = 'teapot'", "a.toml:2: unknown shape"),
        (
            "[[object]]\nshape = 'cube'\nsubdivide = 40",
            "a.toml:3: subdividing 12 triangles",
        ),
        ("[[object]]\nscale = nan", "a.toml:2: expected a number"),
        (
            "[[object]]\n\nmesh = 'none.obj'",
            "a.toml:3: *none.obj: cannot read it",
        ),
        (
            "\n[camera]\nposition = [0, 0, 0]",
            "a.toml:2: the position and the target",
        ),
        (
            "[[light]]\nposition = [0, 1, 0]\nshadow = true",
            "a.toml:1: *give it a target",
        ),
        (
            "[[material.a.stage]]\ntexture = 'a b.png'\nrgb = 'add(texture, texture1)'",
            "a.toml:3: there is no texture1",
        ),
        (
            "[[material.a.stage]]\ntexture = 'a b.png'\nmax_anisotropy = 99",
            "a.toml:1: the greatest anisotropy",
        ),
        ("later = 1\nversion = 2", "a.toml:2: it is of version 2"),
        ("size = [1, 2, 3]", "a.toml:1: expected 2 numbers"),
        ("\n\nsize = [", "a.toml:3: "),
        ("", "has no [[object]]"),
    ] {
        refuses(&[("a.toml", text)], cause);
    }
}

#[test]
fn a_fault_in_a_mesh_names_its_line() {
    for (rest, mtl, cause) in [
        (
            "f 1 2 3\nf 1 2 5\nf 1 2 3",
            "",
            "a.obj:10: the index 5 is out of range: there are 4 positions",
        ),
        (
            "f 1/1 2/2 3/-5",
            "",
            "a.obj:9: the index -5 is out of range",
        ),
        ("f 0 1 2", "", "a.obj:9: the index 0"),
        ("f 1//1 2//1 3//1", "", "a.obj:9: *0 normals"),
        ("\nv 1 2\nf 1 2 3", "", "a.obj:10: position parse error"),
        ("v 1,5 2 3", "", "a.obj:9: \"1,5\" is not a finite number"),
        (
            "mtllib none.mtl\nf 1 2 3",
            "",
            "a.obj:9: *none.mtl: cannot read it",
        ),
        (
            "mtllib a.mtl\nusemtl a\nf 1 2 3",
            "newmtl a\n\nmap_Kd none.png",
            "a.mtl:3: *none.png: cannot read it",
        ),
        (
            "mtllib a.mtl\nusemtl a\nf 1 2 3",
            "newmtl a\n# b\nKd 1 x 1\nNs 1",
            "a.mtl:3: material parse error",
        ),
        ("", "", "it has no faces"),
    ] {
        refuses(
            &[("a.obj", &format!("{SQUARE}{rest}")), ("a.mtl", mtl)],
            cause,
        );
    }
}

#[test]
fn an_exporters_habits_change_nothing() {
    let plain = picture(&[
        (
            "a.obj",
            format!("mtllib a.mtl\n{SQUARE}usemtl a\nf 1/1 2/2 3/3\nf 1/1 3/3 4/4").as_bytes(),
        ),
        ("a.mtl", b"newmtl a\nmap_Kd a b.png"),
    ]);
    let obj = format!("{SQUARE}f 1 1 1 # a point\nl 1 2\nusemtl\tmy wall\ng x\nf\t-4/-4 -3/-3 \\\n -2/-2 -1/-1\nmtllib my file.mtl").replace('\n', "\r\n");
    let utf16: Vec<u8> = "\u{feff}"
        .encode_utf16()
        .chain(obj.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let mtl =
        b"# \xe9\nnewmtl my wall\n\tKd 0\n\tmap_Kd -s 1 1 1 -blendu on C:\\Users\\me\\a b.png\n";
    assert!(plain == picture(&[("A.OBJ", &utf16), ("my file.mtl", mtl)]));

    // The camera frames it: the middle is covered, and the edges are not.
    let alpha = |x: usize, y: usize| plain.as_bytes()[4 * (32 * y + x) + 3];
    assert!(
        alpha(16, 16) == 255
            && (0..32).all(|i| alpha(i, 0) | alpha(0, i) | alpha(i, 31) | alpha(31, i) == 0)
    );
}

#[test]
fn what_is_not_drawn_is_said() {
    let scene = open(&[
        (
            "a.obj",
            format!("mtllib a.mtl\n{SQUARE}usemtl a\nf 1 2 3\nusemtl b\nf 1 3 4").as_bytes(),
        ),
        ("a.mtl", b"newmtl a\nmap_Ks a b.png"),
    ])
    .unwrap();
    let said: Vec<_> = scene.notices().iter().map(ToString::to_string).collect();
    assert!(
        said[0].ends_with("a.mtl:2: map_ks is not drawn")
            && said[1].contains("a.obj:12: there is no material \"b\""),
        "{said:?}"
    );
}

#[test]
fn damaged_scenes_never_panic() {
    let (rng, engine) = (
        &mut fastrand::Rng::with_seed(1),
        Engine::builder().backend(Backend::Cpu).build().unwrap(),
    );
    let mut drawn = 0;
    for name in ["hierarchy", "projector", "shading", "bump"] {
        let text = std::fs::read_to_string(data().join(format!("scenes/{name}.toml"))).unwrap();
        let digits: Vec<_> = text
            .match_indices(char::is_numeric)
            .map(|(at, _)| at)
            .collect();
        for _ in 0..25 {
            let at = *rng.choice(&digits).unwrap();
            let damaged = [
                &text[..at],
                rng.choice(["0", "-1", "1e11", "1e-300", "99999", "", "inf"])
                    .unwrap(),
                &text[at + 1..],
            ]
            .concat();
            let scene = Scene::reader().parse(&engine, &damaged, data().join("scenes"));
            drawn += u32::from(
                scene
                    .and_then(|scene| scene.render(&Render::new().size(16, 16)))
                    .is_ok(),
            );
        }
    }
    assert!(drawn > 30);
}
