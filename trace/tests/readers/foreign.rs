//! Files that are not read here are named, with their way in.

use super::*;

#[test]
fn captures_and_tensors_are_named_with_the_tool_that_reads_them() {
    let recipes = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/trace-recipes.md")).unwrap();
    for (file, format, tool) in [
        ("nexmon.pcap", "Nexmon", "csiread"),
        ("picoscenes.csi", "PicoScenes", "csiread"),
        ("esp32.csv", "ESP32", "csiread"),
        ("analyser.s2p", "Touchstone", "scikit-rf"),
        ("tensor.tfrecord", "TFRecord", "TensorFlow"),
        ("tensor.pt", "PyTorch", "torch.load"),
        ("tensor_legacy.pt", "PyTorch", "torch.load"),
    ] {
        for words in [format, tool, "docs/trace-recipes.md"] {
            assert_refused(load_bytes(sample(&format!("cases/{file}")), &options("", "")), words);
        }
        assert!(recipes.contains(format) && recipes.contains(tool), "no recipe for {format}");
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    let cases: [(&[u8], &str); 11] = [
        (b"", "empty"),
        (b"\x1F\x8B\x08", "gzip"),
        (b"\xFD7zXZ\0", "unpack it"),
        (b"# Created by Octave 7", "save -v7"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x0A\x0D\x0D\x0A\x1C\0\0\0\x4D\x3C\x2B\x1A", "pcapng"),
        (b"! A note\n[Version] 2.0\n# GHz S MA R 50\n", "Touchstone"),
        (b"I (31) boot: ESP-IDF\r\nCSI_DATA,AP,-60,[1 2 ]\r\n", "ESP32"),
        (b"\n<!DOCTYPE html>\n", "web page"),
        (b"{\"H\": [1, 2]}", "JSON"),
        (&[1, 2, 3, 4, 5, 6], "none of the known formats"),
    ];
    for (bytes, words) in cases {
        assert_refused(load_bytes(bytes, &options("", "")), words);
    }
    assert_refused(load(&[sample_path("")], &options("", "")), "folder");
}

#[test]
fn a_table_whose_title_looks_foreign_is_still_a_table() {
    for title in ["# GHz 3.5\n", "CSI_DATA,of Monday\n", "[Version] 2\n"] {
        assert_is_sample(
            &load_bytes([title.as_bytes(), &sample("table.csv")].concat(), &options("", "")).unwrap(),
            title,
        );
    }
}
