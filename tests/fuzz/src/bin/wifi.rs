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
        let starts_alike = |more: &[u8]| {
            let longer = Sample::open(&[bytes, more].concat(), FORMATS).map(|sample| sample.load(&options));
            let Some(Ok(Loaded::Response(longer))) = longer else { return false };
            longer.coefficients().starts_with(trace.coefficients())
        };
        // An Atheros log may open with a flag byte, which is not repeated.
        assert!(starts_alike(bytes) || starts_alike(&bytes[1..]), "{trace:?} does not start its own repetition");
    }
});
