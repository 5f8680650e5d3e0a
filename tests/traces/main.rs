//! `blindlink trace`, as a user meets it. The readers have tests of their own, in `trace/tests`.

mod convert;
mod info;
mod paths;
mod timed;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder with copies of the project's samples, in which the program runs.
struct Folder(TempDir);

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for name in ["native.npy", "v73.mat", "archive.npz", "table.csv", "intel.dat", "quadriga_lib.h5"] {
            std::fs::copy(project("trace/tests/data").join(name), folder.path(name)).unwrap();
        }
        for name in ["example.npy", "street.npz"] {
            std::fs::copy(project("examples/traces").join(name), folder.path(name)).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn run(&self, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_blindlink"));
        command.env_clear().current_dir(&self.0).args(line.split_whitespace()).output().unwrap()
    }

    #[track_caller]
    fn stdout(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.stdout(&format!("{line} --json"))).unwrap()
    }

    /// Also checks that the folder gained no file.
    #[track_caller]
    fn assert_refused(&self, line: &str, words: &str) {
        let files = || std::fs::read_dir(&self.0).unwrap().count();
        let (before, output) = (files(), self.run(line));
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {message}");
        assert!(message.contains(words), "{line}: no {words:?} in {message}");
        assert_eq!(files(), before, "{line}");
    }
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance), "{value} is not {expected}");
}
