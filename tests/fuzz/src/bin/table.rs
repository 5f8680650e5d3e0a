//! Text tables. Saving one as Windows does, in UTF-16 with CR LF, must not change what is read.

#![no_main]

use blindlink_fuzz::{Sample, assert_same};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(sample) = Sample::open(bytes, &["table"]) else { return };
    let Some((options, trace)) = sample.traces().pop() else { return };
    let Ok(text) = str::from_utf8(bytes) else { return };
    if !text.contains(['\0', '\r']) {
        let text = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let twin: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_same(&trace, Sample::open(&twin, &["table"]).expect("the UTF-16 file is a table").load(&options));
    }
});
