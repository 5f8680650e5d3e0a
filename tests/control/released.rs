//! A script written against a release keeps working: each of its flags, JSON keys and metrics is still there.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::common::{Air, blindlink, json_of};
use crate::metrics::{METRICS, scrape};
use crate::{Cell, SLOW};

/// Never rewritten. A release that adds names adds the `names.txt` that this test leaves in `target/tmp`.
const RELEASES: &[&str] = &[include_str!("../formats/names-0.1.0.txt")];

const REPORTS: &[&str] = &[
    "demo --bits 1e3 --frame 256 --timeline frame=1,snr=5 --record r --trace TRACE",
    "demo --send TRACE --receive-dir in --snr 20",
    "ue --replay r/ue0",
    "ber --bits 1 --code-rate 1/2 --trace TRACE",
    "trace info TRACE",
];

fn add_flags(command: &str, names: &mut BTreeSet<String>) {
    let help = String::from_utf8(blindlink(&format!("{command} --help")).output().unwrap().stdout).unwrap();
    let flags = help.lines().filter_map(|line| line.strip_prefix("      --")?.split([' ', '[']).next());
    names.extend(flags.map(|flag| format!("flag{command} --{flag}")));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let inner = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    inner.filter(|name| *name != "help").for_each(|name| add_flags(&format!("{command} {name}"), names));
}

fn add_keys(path: &str, value: &Value, names: &mut BTreeSet<String>) {
    match value {
        Value::Object(map) => map.iter().for_each(|(key, value)| add_keys(&format!("{path}.{key}"), value, names)),
        Value::Array(items) => items.iter().for_each(|item| add_keys(&format!("{path}[]"), item, names)),
        _ => drop(names.insert(format!("json {path}"))),
    }
}

#[test]
fn every_released_name_still_stands() {
    let (mut names, folder) = (BTreeSet::new(), tempfile::tempdir().unwrap());
    add_flags("", &mut names);
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/traces/example.npy");
    std::fs::copy(example, folder.path().join("TRACE")).unwrap();
    for line in REPORTS {
        add_keys(line.split(' ').next().unwrap(), &json_of(blindlink(line).current_dir(&folder)), &mut names);
    }
    let cell = Cell::attach(Air::start(&format!("{SLOW} --wait-for-all {METRICS}")), METRICS);
    ["status", "pause"].iter().for_each(|action| add_keys("ctl", &cell.ctl(action), &mut names));
    let samples = [&cell.air.process, &cell.base_station, &cell.ues[0]].map(scrape).into_iter().flatten();
    // A label's name is kept, and its value left out.
    names.extend(samples.map(|(sample, _)| format!("metric {}", sample.split('"').step_by(2).collect::<String>())));

    let today: String = names.iter().flat_map(|name| [name, "\n"]).collect();
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("names.txt"), today).unwrap();
    for released in RELEASES {
        assert!(released.lines().count() > 300);
        let missing: Vec<_> = released.lines().filter(|name| !names.contains(*name)).collect();
        assert_eq!(missing, [""; 0], "these were removed or renamed");
    }
}
