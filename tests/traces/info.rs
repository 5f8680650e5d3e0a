use super::*;

/// User 0 is diag(2, 1). User 1 hears base-station antenna 0 alone, and with one antenna.
const TWO_USERS: &str = "user,bs,ue,h\n0,0,0,2j\n0,0,1,0\n0,1,0,0\n0,1,1,1\n1,0,0,1\n1,0,1,0\n1,1,0,0\n1,1,1,0\n";

#[test]
fn the_figures_of_one_matrix_are_those_worked_by_hand() {
    let folder = Folder::new();
    std::fs::write(folder.path("two.csv"), TWO_USERS).unwrap();
    let report = folder.json("trace info two.csv --normalize none --modulation bpsk --snr 10");
    let (users, forecast) = (&report["trace"]["users"], &report["forecast"]);
    assert_near(&users[0]["power_db"], 10.0 * 1.25f64.log10(), 1e-6);
    assert_near(&users[0]["condition_db"], 20.0 * 2f64.log10(), 1e-6);
    assert!(users[1]["condition_db"].is_null());
    // Each keeps a fifth of its energy, so the gains are 1 and 1/5, and the symbol SNRs P g / 4 are 2.5 and 0.5.
    assert_near(&forecast["users"][0]["loss_db"], 10.0 * 5f64.log10(), 1e-4);
    assert_near(&forecast["users"][1]["loss_db"], 10.0 * 5f64.log10(), 1e-4);
    let (q_of_root_5, q_of_1) = (0.012_674, 0.158_655);
    assert_near(&forecast["points"][0]["ber"], (q_of_root_5 + q_of_1) / 2.0, 1e-4);
}

#[test]
fn users_with_one_channel_are_in_outage() {
    let folder = Folder::new();
    let line = "trace info intel.dat intel.dat";
    let forecast = &folder.json(line)["forecast"];
    assert_near(&forecast["users"][1]["outage"], 1.0, 0.0);
    assert_near(&forecast["points"][5]["ber"], 0.5, 1e-3);
    assert!(folder.stdout(line).contains("barely tell the users apart"));
}

#[test]
fn the_expected_ber_is_what_a_run_gives() {
    let folder = Folder::new();
    let expected = folder.json("trace info example.npy --snr 4")["forecast"]["points"][0]["ber"].as_f64().unwrap();
    let point = &folder.json("ber --trace example.npy --snr 4 --bits 1e6")["points"][0];
    // Four standard deviations of a Poisson count.
    let tolerance = 4.0 * (expected / point["bits"].as_f64().unwrap()).sqrt();
    assert_near(&point["ber"], expected, tolerance);
}

#[test]
fn the_command_to_try_works_whatever_the_file_is_called() {
    let folder = Folder::new();
    let name = "-it's $(a) file.npz";
    std::fs::rename(folder.path("archive.npz"), folder.path(name)).unwrap();
    let program = Path::new(env!("CARGO_BIN_EXE_blindlink"));
    let first = Command::new(program).current_dir(&folder.0).args(["trace", "info", "--", name]).output().unwrap();
    let text = String::from_utf8(first.stdout).unwrap();
    assert!(first.status.success() && text.contains("re (real [3, 2, 2, 3, 2])"), "{text}");
    if cfg!(unix) {
        let mut shell = Command::new("/bin/sh");
        shell.env_clear().env("PATH", program.parent().unwrap()).current_dir(&folder.0);
        let second = shell.args(["-c", text.lines().last().unwrap()]).output().unwrap();
        assert!(String::from_utf8_lossy(&second.stdout).contains("Read as time"), "{second:?}");
    }
}

#[test]
fn a_file_with_one_antenna_at_an_end_gets_no_command_to_try() {
    let folder = Folder::new();
    std::fs::copy(project("trace/tests/data/cases/tones_by_antennas.mat"), folder.path("tones.mat")).unwrap();
    assert!(folder.json("trace info tones.mat")["command"].is_null());
    assert!(folder.stdout("trace info tones.mat").contains("a single antenna"));
    let refusal = String::from_utf8(folder.run("ber --trace tones.mat").stderr).unwrap();
    assert!(refusal.contains("a single antenna") && !refusal.contains("A guess that fits"), "{refusal}");
}

#[test]
fn gains_are_drawn_as_maps_or_as_lines() {
    let folder = Folder::new();
    for (source, is_map) in [("example.npy", true), ("native.npy --axes time,_,user,bs,ue", false)] {
        folder.stdout(&format!("trace info {source} --plot gain.svg"));
        let figure = String::from_utf8(folder.read("gain.svg")).unwrap();
        assert!(figure.contains("User 1") && figure.contains("Snapshot"));
        assert_eq!(figure.contains("Subcarrier"), is_map);
    }
}

#[test]
fn what_cannot_be_done_is_refused() {
    let folder = Folder::new();
    for (line, words) in [
        ("native.npy --plot gain.pdf", ".svg or .png"),
        ("archive.npz --plot gain.svg", "nothing was drawn"),
        ("native.npy --antennas 4", "give 1 to 3"),
        ("native.npy --antennas 1 --users 2", "more users"),
        ("archive.npz --variable G", "not in the file"),
    ] {
        folder.assert_refused(&format!("trace info {line}"), words);
    }
}
