//! The services and the demo, as real processes over loopback.

mod blindness;
mod changes;
mod clocks;
#[path = "../common/mod.rs"]
mod common;
mod deadlines;
mod error_rates;
mod files;
mod lifecycle;
mod prediction;
mod recordings;
mod refusals;
mod threads;

use std::path::{Path, PathBuf};

use common::number;
use serde_json::Value;

/// A row of the reference's error rates.
fn reference_ber(scheme: &str, antennas: usize, users: usize, modulation: &str, snr_db: i32) -> f64 {
    let start = format!("{scheme},{antennas},{users},{modulation},{snr_db},");
    let row = include_str!("../../mimo/tests/data/ber.csv").lines().find_map(|line| line.strip_prefix(&start));
    row.unwrap_or_else(|| panic!("no row {start}")).split(',').next().unwrap().parse().unwrap()
}

/// Checks a user's BER, where at most `together` errors share one cause, to 4.5 standard errors and `slack` more.
fn assert_ber(user: &Value, expected: f64, together: f64, slack: f64) {
    let tolerance = 4.5 * (together / (expected * number(&user["bits"]))).sqrt() + slack;
    assert!(tolerance < 0.2, "too few bits to tell: {user}");
    assert!((number(&user["ber"]) / expected - 1.0).abs() < tolerance, "{user} is not {expected} within {tolerance}");
}

/// For tests that count a transfer's frames, which go on while a node waits for a slow disk.
fn folder_in_memory() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn users(report: &Value) -> &[Value] {
    report["users"].as_array().unwrap()
}

/// Writes a trace of this shape, whose coefficients `coefficient` gives by their flat index.
fn write_npy(folder: &Path, shape: &[usize], coefficient: impl Fn(usize) -> [f32; 2]) -> PathBuf {
    let axes: String = shape.iter().map(|length| format!("{length},")).collect();
    let header = format!("{:<117}\n", format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({axes})}}"));
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat();
    bytes.extend((0..shape.iter().product()).flat_map(coefficient).flat_map(f32::to_le_bytes));
    let path = folder.join("trace.npy");
    std::fs::write(&path, bytes).unwrap();
    path
}

/// A coefficient that looks random.
fn scrambled(index: usize) -> [f32; 2] {
    let angle = ((index * index * 7919 + index) % 1009) as f32;
    [angle.cos(), angle.sin()]
}
