//! Flags, variables and scenario files, as a user meets them: through the program.

mod blindness;
mod flags;
mod forgotten;
mod program;
mod scenarios;

use std::process::{Command, Output};

use tempfile::TempDir;

/// The program, with none of the caller's settings. Words such as `BLINDLINK_SNR=3` in `line` are variables.
fn program(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_blindlink"));
    command.env_clear();
    for word in line.split_whitespace() {
        match word.split_once('=').filter(|_| word.starts_with("BLINDLINK_")) {
            Some((name, value)) => command.env(name, value),
            None => command.arg(word),
        };
    }
    command
}

/// What the program made of its settings.
struct Outcome {
    context: String,
    output: Output,
}

fn run(line: &str) -> Outcome {
    Outcome { context: line.into(), output: program(line).output().unwrap() }
}

fn settings(line: &str) -> Outcome {
    run(&format!("{line} --show-settings"))
}

fn folder_with(scenario: impl AsRef<[u8]>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cell.toml"), scenario).unwrap();
    folder
}

fn with_scenario(line: &str, scenario: impl AsRef<[u8]>) -> Outcome {
    let folder = folder_with(&scenario);
    let output = program(line).args(["--config", "cell.toml", "--show-settings"]).current_dir(&folder).output();
    let start: String = String::from_utf8_lossy(scenario.as_ref()).chars().take(200).collect();
    Outcome { context: format!("{line} with {start:?}"), output: output.unwrap() }
}

impl Outcome {
    fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.output.stderr).into_owned()
    }

    /// The `key = value` lines, sorted.
    #[track_caller]
    fn values(&self) -> Vec<String> {
        assert!(self.output.status.success(), "{}: {}", self.context, self.stderr());
        let text = String::from_utf8_lossy(&self.output.stdout);
        let mut values: Vec<_> = text.lines().filter_map(|line| Some(line.split_once("  # ")?.0.to_owned())).collect();
        values.sort();
        values
    }

    #[track_caller]
    fn refused_with(&self, phrases: &[&str]) {
        let message = self.stderr();
        assert_eq!(self.output.status.code(), Some(2), "{}: {message}", self.context);
        assert!(self.output.stdout.is_empty(), "{}", self.context);
        for phrase in phrases {
            assert!(message.contains(phrase), "{}: no {phrase:?} in {message}", self.context);
        }
    }
}
