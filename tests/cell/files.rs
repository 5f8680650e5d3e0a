//! Files over the coded link.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::clocks::TRACKED;
use crate::common::{Air, assert_fails, blindlink, json, json_of, number};

const NAMES: [&str; 2] = ["résumé final.bin", "naïve 雪.dat"];

fn contents(user: usize, bytes: usize) -> Vec<u8> {
    (0..bytes).map(|at| ((at * at + user).wrapping_mul(2_654_435_761) >> 13) as u8).collect()
}

/// A demo that sends two new files of `folder` to its subfolder `out`.
pub fn demo(folder: &Path, flags: &str, sizes: [usize; 2]) -> Command {
    let mut command = blindlink(&format!("demo {flags} --receive-dir out"));
    for (user, name) in NAMES.iter().enumerate() {
        fs::write(folder.join(name), contents(user, sizes[user])).unwrap();
        command.args(["--send", name]);
    }
    command.current_dir(folder);
    command
}

fn kept(folder: &Path, user: usize) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(folder.join(format!("out/ue{user}"))).into_iter().flatten();
    entries.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect()
}

#[test]
fn files_arrive_intact_and_one_seed_gives_one_result() {
    for (flags, sizes) in [
        ("--snr 2", [150_000, 0]),
        ("--snr 12 --scheme tdma-da", [60_000, 90_000]),
        ("--snr 20 --channel tdl-b --scheme ic-level", [90_000, 60_000]),
        ("--snr 10 --channel tdl-c --delay-spread-ns 300 --doppler-hz 20", [70_000, 50_000]),
        (&format!("--snr 18 --channel tdl-b --fft-size 512 {TRACKED}"), [70_000, 50_000]),
    ] {
        let folder = crate::folder_in_memory();
        let first = json_of(&mut demo(folder.path(), flags, sizes));
        for user in 0..2 {
            assert!(kept(folder.path(), user) == [contents(user, sizes[user])], "{flags}");
            assert!(folder.path().join(format!("out/ue{user}")).join(NAMES[user]).exists());
        }
        assert_eq!(json_of(demo(folder.path(), flags, sizes).arg("--overwrite"))["files"], first["files"]);
    }
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    let folder = tempfile::tempdir().unwrap();
    json_of(&mut demo(folder.path(), "", [10, 10]));
    assert_fails(&mut demo(folder.path(), "", [20, 20]), 2, &[NAMES[0], "--overwrite"]);
    assert_eq!(kept(folder.path(), 0), [contents(0, 10)]);
    json_of(&mut demo(folder.path(), "--overwrite", [20, 20]));
    assert_eq!(kept(folder.path(), 0), [contents(0, 20)]);
}

#[test]
fn a_hopeless_link_gives_up_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    assert_fails(
        &mut demo(folder.path(), "--snr=-20 --give-up-after 0.2", [5000; 2]),
        1,
        &["gave up", "header", "SNR"],
    );
    assert!(kept(folder.path(), 0).is_empty() && kept(folder.path(), 1).is_empty());
}

#[test]
fn a_ue_sends_a_file_up_to_the_base_station() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("upload");
    fs::write(&source, contents(1, 40_000)).unwrap();
    for (case, flags) in ["", &format!("--channel tdl-b --fft-size 512 {TRACKED}")].into_iter().enumerate() {
        let (air, folder) = (Air::start(flags), folder.path().join(case.to_string()));
        let _base_station = air.base_station(&format!("--receive-dir {}", folder.join("out").display()));
        let mut ue = air.ue(1, &format!("--send {}", source.display()));
        assert_eq!(ue.exit_code(), Some(0), "{}", ue.log());
        assert!(kept(&folder, 1) == [contents(1, 40_000)], "{flags}");
    }
}

#[test]
fn wrong_knowledge_slows_an_upload_as_much_with_pilots_as_with_a_genie() {
    let folder = crate::folder_in_memory();
    let source = folder.path().join("upload");
    fs::write(&source, contents(0, 200_000)).unwrap();
    let [exact, sounded, genie] = ["", "--csit-error-db 0", "--csit-error-db 0 --csit genie"].map(|flags| {
        let air = Air::start(&format!("--users 1 --snr 5 --seed 2 --stall-timeout 100 {flags}"));
        let _base_station = air.base_station(&format!("--overwrite --receive-dir {}/out", folder.path().display()));
        let mut ue = air.ue(0, &format!("--send {}", source.display()));
        assert_eq!(ue.exit_code(), Some(0), "{}", ue.log());
        number(&json(&format!("ctl --air {}", air.listen))["users"][0]["frames"])
    });
    assert!(sounded > 1.5 * exact && (0.7..1.4).contains(&(sounded / genie)), "{exact}, {sounded} and {genie} frames");
}
