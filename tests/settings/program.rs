//! What all commands share: help, completions, logs and standard output.

use crate::{program, settings};

fn stdout(line: &str) -> String {
    let output = program(line).output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let help = stdout("--help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let names: Vec<_> = names.filter(|name| *name != "help").chain(["trace info", "trace convert"]).collect();
    assert!(names.len() >= 14, "{names:?}");
    for name in names {
        let help = stdout(&format!("{name} --help"));
        let example = help.split_once("Example:").map(|(_, example)| example);
        assert!(example.is_some_and(|example| example.contains(&format!("blindlink {name}"))), "{help}");
    }
}

#[test]
fn completions_know_the_flags_and_their_choices() {
    for shell in ["bash", "fish", "zsh"] {
        let script = stdout(&format!("completions {shell}"));
        assert!(script.contains("doppler-hz") && script.contains("ic-printed-pa"), "{shell}");
    }
    settings("completions bsh").refused_with(&["nearest valid value is bash"]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = program("completions bash --log-level debug");
    assert!(command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().success());
}

#[test]
fn logs_are_plain_text_or_json_lines() {
    let text = settings("demo BLINDLINK_SNRR=1").stderr();
    assert!(text.contains("WARN") && !text.contains('\x1b'), "{text}");
    assert_eq!(settings("demo BLINDLINK_SNRR=1 --log-level error").stderr(), "");

    let outcome = settings("demo --log-format json BLINDLINK_SNRR=1 BLINDLINK_SIMD=mmx");
    outcome.refused_with(&["BLINDLINK_SIMD", "portable"]);
    let level = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["level"].take();
    assert_eq!(outcome.stderr().lines().map(level).collect::<Vec<_>>(), ["WARN", "ERROR"]);

    let failed = program("demo --log-format json --log-level off --trace absent.npy").output().unwrap();
    let event: serde_json::Value = serde_json::from_slice(&failed.stderr).unwrap();
    assert!(event["message"].as_str().unwrap().contains("absent.npy"), "{event}");
}
