use super::*;

#[test]
fn each_format_becomes_the_file_that_numpy_writes() {
    let folder = Folder::new();
    for source in ["table.csv", "v73.mat --variable log{:}.csi", "archive.npz --variable re,im"] {
        folder.stdout(&format!("trace convert {source} --normalize none --out out.npy"));
        assert_eq!(folder.read("out.npy"), folder.read("native.npy"), "{source}");
    }
}

#[test]
fn users_have_unit_power_unless_told_otherwise() {
    let folder = Folder::new();
    folder.stdout("trace convert native.npy --out out.npy");
    for user in [0, 1] {
        assert_near(&folder.json("trace info out.npy")["trace"]["users"][user]["power_db"], 0.0, 1e-5);
    }
}

#[test]
fn drops_are_reported() {
    let output = Folder::new().run("trace convert intel.dat --out out.npy");
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("dropped 1 of 4 records"));
}

#[test]
fn a_refusal_writes_nothing_and_harms_nothing() {
    let folder = Folder::new();
    let before = folder.read("native.npy");
    for (line, words) in [
        ("native.npy", "--out FILE is needed"),
        ("native.npy --out ./native.npy", "would be lost"),
        ("native.npy --out nowhere/out.npy", "no folder nowhere"),
        ("native.npy --out .", "name a file"),
        ("missing.npy --out native.npy", "missing.npy"),
        ("archive.npz --out native.npy", "--variable H --axes"),
        ("table.csv --max-trace-gib 1e-6 --out out.npy", "--max-trace-gib"),
    ] {
        folder.assert_refused(&format!("trace convert {line}"), words);
    }
    assert_eq!(folder.read("native.npy"), before);
}

#[test]
fn a_scenario_gives_the_same_options() {
    let folder = Folder::new();
    let scenario = "variable = 'log{:}.csi'\naxes = ['time', 'subcarrier', 'user', 'bs', 'ue']\nnormalize = 'none'";
    std::fs::write(folder.path("cell.toml"), scenario).unwrap();
    folder.stdout("trace convert v73.mat --config cell.toml --out out.npy");
    assert_eq!(folder.read("out.npy"), folder.read("native.npy"));
}

/// The file is `trace/tests/data/table.csv` as release 0.1 converted it. It must open for ever: never write it again.
#[test]
fn a_trace_that_the_first_release_wrote_still_opens() {
    let trace = blindlink_trace::load(&[project("tests/formats/trace-0.1.npy")], &Default::default()).unwrap();
    assert_eq!(trace.shape().lengths(), [3, 2, 2, 3, 2]);
    for (n, h) in trace.coefficients().iter().enumerate() {
        assert_eq!((h.re, h.im), (n as f32 + 1.0, -((n % 7) as f32)));
    }
}

#[test]
fn a_name_in_a_code_page_is_taken_only_if_that_file_exists() {
    let folder = Folder::new();
    std::fs::write(folder.path("cell.toml"), b"trace = 'B\xFCro.npy'").unwrap();
    let line = "demo --config cell.toml --show-settings";
    folder.assert_refused(line, "save it as UTF-8");
    std::fs::rename(folder.path("native.npy"), folder.path("Büro.npy")).unwrap();
    assert!(folder.stdout(line).contains("Büro.npy"));
}
