//! The logs of the Intel 5300 and Atheros tools. A longer capture must start with the snapshots of a shorter one.

#![no_main]

use blindlink_fuzz::Sample;
use blindlink_trace::Loaded;

const FORMATS: &[&str] = &["intel5300", "atheros"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(sample) = Sample::open(bytes, FORMATS) else { return };
    let Some((options, Loaded::Response(trace))) = sample.traces().pop() else { return };
    assert_eq!(trace.shape().users, 1);
    // What follows a log that is cut off would be read as the rest of its last record.
    if !trace.notes().iter().any(|note| note.starts_with("the log is")) {
        let twice = Sample::open(&bytes.repeat(2), FORMATS).expect("the longer log opens").load(&options);
        let Ok(Loaded::Response(twice)) = twice else { panic!("{twice:?}") };
        assert!(twice.coefficients().starts_with(trace.coefficients()), "{twice:?} does not start with {trace:?}");
    }
});
