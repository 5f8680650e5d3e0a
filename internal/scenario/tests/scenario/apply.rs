//! A recording through a channel. `tests/system/test_apply.py` holds the samples to NumPy, and the files to `sigmf`.

use std::fs;
use std::ops::ControlFlow;

use blindlink_channel::Gaussian;
use blindlink_scenario::apply::{Error, Plan, Report};
use tempfile::TempDir;

/// A scratch folder, for which `@` stands in a run's settings.
struct Folder(TempDir);

impl Folder {
    /// With `sent.cf32`, which holds this many samples of noise, well inside full scale.
    fn new(samples: usize) -> Self {
        let (folder, mut parts) = (Self(tempfile::tempdir().unwrap()), vec![0.0; 2 * samples]);
        Gaussian::new(1, 0, 0).fill(&mut parts);
        folder.write("sent.cf32", parts.iter().flat_map(|part| (part / 8.0).to_le_bytes()).collect::<Vec<_>>());
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn files(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }

    fn plan(&self, line: &str) -> Result<Plan, Error> {
        let named = line.split_whitespace().map(|word| word.split_once('=').unwrap());
        let named = named.map(|(name, value)| (name, value.replace('@', &format!("{}/", self.0.path().display()))));
        Plan::new(&blindlink_scenario::Settings::new(blindlink_scenario::schemas::APPLY, named)?)
    }

    fn apply(&self, line: &str) -> Result<Report, Error> {
        self.plan(line)?.run(|_| ControlFlow::Continue(()))
    }
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    let folder = Folder::new(280_000);
    for link in ["channel=tdl-c", "channel=eva antennas=4 ue-antennas=3", "channel=rician antennas=2 cfo-hz=700"] {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let files = "in=@sent.cf32 out=@heard.cf32 sample-rate-hz=23.04e6";
            folder.apply(&format!("{files} {link} doppler-hz=300 snr=10 threads={threads}")).unwrap();
            folder.read("heard.cf32")
        });
        assert!(one == two && one == five, "{link}");
    }
}

#[test]
fn a_recording_of_any_length_comes_back_from_every_format() {
    for samples in [1, 11, 12, 8193, 131_072, 131_075] {
        let folder = Folder::new(samples);
        let names = ["sent.cf32", "a.npy", "b.sigmf-meta", "c.cs16", "d.sigmf-data", "e.cfile"];
        for pair in names.windows(2) {
            // The least flight time takes a filter, whose delay has to come off.
            let link = "channel=awgn sample-rate-hz=1e6 flight-time-us=1e-5";
            let report = folder.apply(&format!("in=@{} out=@{} {link}", pair[0], pair[1])).unwrap();
            assert_eq!((report.samples, report.clipped), (samples as u64, 0));
        }
        let parts = |name| folder.read(name).as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)).collect::<Vec<_>>();
        let (sent, heard) = (parts("sent.cf32"), parts("e.cfile"));
        assert!(sent.len() == heard.len() && sent.iter().zip(heard).all(|(a, b)| (a - b).abs() < 1e-3), "{samples}");
    }
}

#[test]
fn a_run_that_is_given_up_or_fails_leaves_the_old_files_and_no_others() {
    let folder = Folder::new(300_000);
    let line = "in=@sent.cf32 out=@heard.sigmf-meta sample-rate-hz=1e6 threads=2";
    let names = ["heard.sigmf-meta", "heard.sigmf-data"];
    names.iter().for_each(|name| folder.write(name, "old"));
    let given_up = folder.plan(line).unwrap().run(|_| ControlFlow::Break(()));
    assert!(matches!(given_up, Err(Error::Interrupted(_))));
    folder.write("sent.cf32", [folder.read("sent.cf32"), [0.0, f32::NAN].map(f32::to_le_bytes).concat()].concat());
    assert!(folder.apply(line).unwrap_err().to_string().contains("sample 300000 of antenna 0"));
    assert_eq!((folder.files(), names.map(|name| folder.read(name))), (3, [b"old".to_vec(), b"old".to_vec()]));
}

#[test]
fn what_cannot_be_done_is_refused_with_a_way_out() {
    let folder = Folder::new(1000);
    folder.apply("in=@sent.cf32 out=@rec.sigmf-meta sample-rate-hz=1e6").unwrap();
    folder.apply("in=@rec out=@whole.npy").unwrap();
    folder.write("cut.npy", &folder.read("whole.npy")[..1000]);
    folder.write("sent.bin", [0; 8]);
    folder.write("empty.cf32", []);
    let files = folder.files();
    for (line, words) in [
        ("in=@sent.cf32 out=@a.npy", "`sample-rate-hz=X` is needed"),
        ("in=@rec out=@a.npy sample-rate-hz=2e6", "says 1000000"),
        ("in=@rec out=@a.npy antennas=2", "it has 1 antennas"),
        ("in=@rec out=@a.npy in-type=int16", "remove `in-type`"),
        ("in=@rec out=@a.npy out-type=int16", "remove `out-type`"),
        ("in=@rec out=@a.cf32 out-type=int16", "its name says float32"),
        ("in=@rec out=@a.cu8", "only read"),
        ("in=@rec out=@a.wav", "`out-type=float32`"),
        ("in=@rec out=@a.npy level-db=0", "add `snr`"),
        ("in=@rec out=@a.npy trace-spacing-khz=15", "remove it"),
        ("in=@rec out=@a.npy user=2 path-loss-db=0,3", "2 values for 3 UEs"),
        ("in=@rec out=@a.npy doppler-hz=1e6", "`doppler-hz` is"),
        ("in=@rec out=@a.npy channel=tdl-c delay-spread-ns=1e7", "lower `delay-spread-ns`"),
        ("in=@rec out=@a.npy trace=@whole.npy axes=time user=1", "but 2 and 1 are needed"),
        ("in=@rec out=@none/a.npy", "there is no folder"),
        ("in=@rec.sigmf-meta out=@rec.sigmf-data", "would be lost"),
        ("in=@sent.cf32 out=@./sent.cf32 sample-rate-hz=1e6", "would be lost"),
        ("in=@sent.cf32 out=@a.npy antennas=3", "head -c 7992"),
        ("in=@sent.bin out=@a.npy", "`in-type=float32`"),
        ("in=@empty.cf32 out=@a.npy", "no samples"),
        ("in=@cut.npy out=@a.npy", "cut off"),
        ("in=@absent out=@a.npy", "cannot read it"),
        ("in=@ out=@a.npy", "name a file"),
    ] {
        let error = folder.apply(line).unwrap_err();
        assert!(error.is_input() && error.to_string().contains(words), "{line}: {error}");
    }
    assert_eq!(folder.files(), files);
}

#[test]
fn no_damage_to_a_header_panics_or_leaves_a_draft() {
    let folder = Folder::new(20);
    folder.apply("in=@sent.cf32 out=@rec.sigmf-meta sample-rate-hz=1e6 ue-antennas=2").unwrap();
    folder.apply("in=@rec out=@rec.npy ue-antennas=2").unwrap();
    folder.write("heard.cf32", []);
    for name in ["rec.sigmf-meta", "rec.npy"] {
        let (whole, mut refused) = (folder.read(name), 0);
        for at in 0..whole.len().min(300) {
            let mut damaged = whole.clone();
            damaged[at] = b"09[{\",-\xff"[at % 8];
            folder.write(name, damaged);
            refused += usize::from(folder.apply(&format!("in=@{name} out=@heard.cf32 sample-rate-hz=1e6")).is_err());
        }
        assert!(refused > 30 && folder.files() == 5, "{name}: {refused} refused");
    }
}

#[test]
fn a_scenario_s_keys_that_only_the_other_kind_of_run_has_are_named() {
    let folder = Folder::new(0);
    folder.write("both.toml", "channel = 'epa'\nscheme = 'bd'\nphase-offset-deg = 5\nflight-time-us = 3\nbits = 9");
    for (run, lost) in [("apply", &["phase-offset-deg", "scheme"][..]), ("ber", &["flight-time-us"])] {
        let settings = crate::load(&format!("{run} config={}", folder.0.path().join("both.toml").display()));
        assert_eq!(settings.warnings().len(), lost.len());
        assert!(settings.warnings().iter().zip(lost).all(|(warning, name)| warning.contains(name)), "{run}");
    }
}
