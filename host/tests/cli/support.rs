//! A folder to run the program in.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use texwarp::Image;

pub struct Folder(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stderr: String,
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

    /// Runs `texwarp` with the words of `line`.
    pub fn run(&self, line: &str) -> Outcome {
        let mut texwarp = Command::new(env!("CARGO_BIN_EXE_texwarp"));
        let output = texwarp
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .output()
            .unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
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
