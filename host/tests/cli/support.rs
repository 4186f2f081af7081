//! A folder to run the program in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use texwarp::Image;

pub struct Folder(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Folder {
    /// A temporary folder with copies of the sample pictures.
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        for name in ["checker.png", "leaves.png", "tiles.png"] {
            std::fs::copy(
                Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("../data")
                    .join(name),
                folder.path(name),
            )
            .unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn image(&self, name: &str) -> Image {
        Image::open(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Writes `count` small pictures of mixed sizes into a folder.
    pub fn fill(&self, folder: &str, count: u32) {
        for i in 0..count {
            let (width, height) = (5 + i * 7 % 31, 4 + i * 5 % 23);
            let image = Image::from_vec(
                width,
                height,
                3,
                (0..3 * width * height).map(|k| (k * i) as u8).collect(),
            );
            image
                .unwrap()
                .save(self.path(&format!("{folder}/{i:04}.png")))
                .unwrap();
        }
    }

    /// Every file under a folder, hidden ones too, with its bytes.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let root = self.path(folder);
        let files = walkdir::WalkDir::new(&root)
            .into_iter()
            .flatten()
            .filter(|entry| entry.file_type().is_file());
        files
            .map(|file| {
                (
                    file.path()
                        .strip_prefix(&root)
                        .unwrap()
                        .to_string_lossy()
                        .into(),
                    std::fs::read(file.path()).unwrap(),
                )
            })
            .collect()
    }

    /// `texwarp` with the words of `line`.
    pub fn command(&self, line: &str) -> Command {
        let mut texwarp = Command::new(env!("CARGO_BIN_EXE_texwarp"));
        texwarp
            .args(line.split_whitespace())
            .current_dir(self.0.path());
        texwarp
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    /// The two files of `texwarp report`.
    pub fn report(&self, name: &str) -> (String, serde_json::Value) {
        let [text, json] = ["md", "json"].map(|extension| {
            std::fs::read_to_string(self.path(&format!("{name}.{extension}"))).unwrap()
        });
        (text, serde_json::from_str(&json).unwrap())
    }

    #[track_caller]
    pub fn succeed(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        outcome
    }

    #[track_caller]
    pub fn fail(&self, line: &str, status: i32, cause: &str) {
        let outcome = self.run(line);
        assert_eq!(outcome.status, status, "{}", outcome.stderr);
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}
