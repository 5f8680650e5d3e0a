//! Sweeps in parts, and the files that hold them.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Folder, column};

const SWEEP: &str = "ber --scheme ic,bd --snr 0:4:8 --bits 3e6";
const SHORT: &str = "ber --snr 0 --bits 2e5";

fn two_shards() -> Folder {
    let folder = Folder::new();
    for index in 0..2 {
        folder.ends(0, &format!("{SHORT} --shard {index}/2 --out s{index}"));
    }
    folder
}

#[test]
fn five_shards_count_exactly_what_one_process_does() {
    let folder = Folder::new();
    for index in 0..5 {
        let flag = format!("--shard {index}/5");
        let array = format!("SLURM_ARRAY_TASK_ID={index} SLURM_ARRAY_TASK_COUNT=5");
        folder.ends(0, &format!("{SWEEP} {} --out s{index}", if index < 3 { flag } else { array }));
    }
    let (merged, whole) = (folder.points("merge s3 s1 s4 s0 s2"), folder.points(SWEEP));
    for field in ["scheme", "snr_db", "bits", "bit_errors", "ber_low", "ber_high", "theory"] {
        assert_eq!(column(&merged, field), column(&whole, field));
    }
}

#[test]
fn a_finished_shard_is_not_run_again_and_no_other_file_is_overwritten() {
    let folder = two_shards();
    let before = folder.read("s0");
    assert!(folder.ends(0, &format!("{SHORT} --shard 0/2 --out s0 --threads 1")).1.contains("already"));
    folder.refuses(&format!("{SHORT} --shard 1/2 --out s0"), &["holds shard 0/2"]);
    folder.refuses(&format!("{SHORT} --shard 0/2 --out s0 --seed 2"), &["another sweep", "--seed"]);
    assert_eq!(folder.read("s0"), before);
}

#[test]
fn merge_names_the_shard_that_is_wrong() {
    let folder = two_shards();
    folder.ends(0, &format!("{SHORT} --shard 1/2 --out seeded --seed 2"));
    folder.ends(0, &format!("{SHORT} --shard 1/3 --out third"));
    folder.ends(0, &format!("{SHORT} --out whole"));
    let text = folder.read("s1");
    folder.write("copy", &text);
    folder.write("cut", &text[..text.len() / 2]);
    folder.write("later", &text.replace("\"version\": 2", "\"version\": 3"));
    folder.write("altered", &text.replace("\"fades\": ", "\"fades\": 1"));
    let cases: [(&str, &[&str]); 10] = [
        ("", &["shard 1/2 is missing"]),
        ("s1 copy", &["shard 1/2 is repeated", "copy"]),
        ("seeded", &["seeded is foreign", "--seed is 2"]),
        ("third", &["third is foreign", "3 shards"]),
        ("whole", &["whole", "finished result"]),
        ("cut", &["cut is not a whole shard"]),
        ("later", &["later has format version 3"]),
        ("altered", &["altered is damaged"]),
        ("absent", &["cannot read absent"]),
        ("s1 --out s1", &["among the files"]),
    ];
    cases.iter().for_each(|(files, phrases)| folder.refuses(&format!("merge s0 {files}"), phrases));
}

#[test]
fn a_trace_is_known_by_its_values_and_not_by_its_name() {
    let folder = Folder::new();
    for (name, value, shard) in [("a", 1, 0), ("same", 1, 1), ("other", 2, 1)] {
        folder.write(&format!("{name}.csv"), &format!("ue,re,im\n0,1,0\n1,0,{value}\n"));
        folder.ends(0, &format!("{SHORT} --trace {name}.csv --shard {shard}/2 --out {name}"));
    }
    assert_eq!(folder.points("merge a same").len(), 1);
    folder.refuses("merge a other", &["other is foreign", "another trace"]);
}

#[test]
fn a_shard_needs_fixed_bits_and_a_file() {
    let folder = Folder::new();
    folder.refuses("ber --shard 0/2 --out s", &["--bits"]);
    folder.refuses("ber --shard 0/2 --bits 1e5", &["--out"]);
    folder.refuses("ber --shard 0/2 --bits 1e5 --errors 9 --out s", &["drop --errors"]);
    folder.refuses("ber --shard 0/2 --bits 1e5 --out s.csv", &["JSON", "blindlink merge"]);
    folder.refuses("ber --shard 2/2 --bits 1e5 --out s", &["count from 0"]);
    folder.refuses("SLURM_ARRAY_TASK_ID=0 SLURM_ARRAY_TASK_COUNT=2 ber --out s", &["Slurm", "--shard none"]);
}

#[test]
fn tasks_that_are_submitted_again_never_pass_for_a_smaller_array() {
    let folder = Folder::new();
    let task = |id: u32, first: u32, last: u32| {
        let array = [("ID", id), ("MIN", first), ("MAX", last), ("COUNT", last - first + 1)];
        let variables: String = array.iter().map(|(name, value)| format!("SLURM_ARRAY_TASK_{name}={value} ")).collect();
        format!("{variables}{SHORT} --out shard-{id}.json")
    };
    folder.refuses(&task(3, 3, 3), &["one task", "whole array", "--shard I/N"]);
    for id in 0..2 {
        folder.ends(0, &task(id, 0, 3));
    }
    folder.refuses(&task(3, 3, 3), &["/4 of this sweep", "--shard I/4"]);
    folder.refuses(&task(3, 2, 3), &["/4 of this sweep", "size is 2"]);
    folder.ends(0, &task(2, 0, 3));
    folder.ends(0, &format!("{} --shard 3/4", task(3, 3, 3)));
    let merged = folder.points("merge shard-0.json shard-1.json shard-2.json shard-3.json");
    assert_eq!(column(&merged, "bit_errors"), column(&folder.points(SHORT), "bit_errors"));
}

/// Every field of `old` is in `new`, with its value.
fn assert_keeps(old: &Value, new: &Value) {
    match (old, new) {
        (Value::Object(old), _) => old.iter().for_each(|(key, value)| assert_keeps(value, &new[key])),
        (Value::Array(old), _) => old.iter().enumerate().for_each(|(index, value)| assert_keeps(value, &new[index])),
        (Value::Number(a), Value::Number(b)) => {
            let [a, b] = [a, b].map(|number| number.as_f64().unwrap());
            assert!((a - b).abs() <= 1e-12 * a.abs(), "{a} became {b}");
        }
        _ => assert_eq!(old, new),
    }
}

/// Each row as an object, with its cells read as JSON where they are.
fn rows(text: &str) -> Value {
    let cell = |(name, text): (String, String)| (name, serde_json::from_str(&text).unwrap_or(Value::String(text)));
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<BTreeMap<String, String>>();
    rows.map(|row| Value::Object(row.unwrap().into_iter().map(cell).collect())).collect()
}

#[test]
fn shards_of_version_1_still_merge_into_the_result_of_version_1() {
    let folder = Folder::new();
    folder.write("s0", include_str!("../formats/shard-v1-0.json"));
    folder.write("s1", include_str!("../formats/shard-v1-1.json"));
    let csv = folder.ends(0, "merge s0 s1 --out merged --csv").0;
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_keeps(&parse(include_str!("../formats/result-v1.json")), &parse(&folder.read("merged")));
    assert_keeps(&rows(include_str!("../formats/result-v1.csv")), &rows(&csv));
}

#[test]
fn a_shard_of_the_first_release_is_not_joined_with_a_new_one() {
    let folder = Folder::new();
    folder.write("s0", include_str!("../formats/shard-v1-0.json"));
    let sweep = "ber --scheme ic,bd --snr 8 --csit-error-db -20,-10 --bits 1e5";
    folder.ends(0, &format!("{sweep} --shard 1/2 --out s1"));
    folder.refuses("merge s0 s1", &["blindlink 0.1.0"]);
    folder.refuses(&format!("{sweep} --shard 0/2 --out s0"), &["blindlink 0.1.0"]);
}
