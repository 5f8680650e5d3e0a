//! `blindlink-sim` 0.1.0.

use std::fmt::Debug;
use std::ops::ControlFlow;

use blindlink_channel::ChannelConfig;
use blindlink_mimo::Scheme;
use blindlink_modem::{Format, Modulation};
use blindlink_sim::{BlockErrors, Coverage, Measurement, Point, Progress, Stop, measure, measure_watched};
use serde::Serialize;

use crate::AutoTraits;

const _: fn(&Point, &Stop, usize) -> Result<Measurement, String> = measure;
fn measure_watched_call(
    point: &Point,
    stop: &Stop,
    threads: usize,
    watch: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Measurement, String> {
    measure_watched(point, stop, threads, watch)
}

fields!(BlockErrors { blocks: u64, block_errors: u64, bler: f64, bler_low: f64, bler_high: f64 }, ..);
implements!(BlockErrors: Clone, Copy, Debug, PartialEq, Serialize, AutoTraits);

fields!(Coverage { played: u64, matrices: u64, playable: u64, bits_to_cover: u64 }, ..);
implements!(Coverage: Clone, Copy, Debug, Eq, PartialEq, Serialize, AutoTraits);

fields!(Measurement {
    bits: u64, bit_errors: u64, ber: f64, ber_low: f64, ber_high: f64, theory: Option<f64>, fades: u64,
    coded: Option<BlockErrors>, trace: Option<Coverage>, seconds: f64
}, ..);
implements!(Measurement: Clone, Copy, Debug, PartialEq, Serialize, AutoTraits);

fields!(Point {
    scheme: Scheme, ue_antennas: usize, format: Format, channel: ChannelConfig, code_rate: Option<f64>
}, ..);
implements!(Point: Clone, Debug, AutoTraits);
const _: fn(&Point) -> Result<(), String> = Point::check;
const _: fn(Scheme, Modulation, usize, usize, f64) -> Point = Point::new;
const _: fn(Scheme, Format, ChannelConfig) -> Point = Point::in_cell;
const _: fn(&Point) -> f64 = Point::ebn0_db;
const _: fn(&mut Point, f64) = Point::set_ebn0_db;
const _: fn(&Point) -> Option<f64> = Point::closed_form;

fields!(Progress { bits: u64, bit_errors: u64, share: f64 }, ..);
implements!(Progress: Clone, Copy, Debug, PartialEq, AutoTraits);

fields!(Stop { bits: Option<u64>, errors: Option<u64>, seconds: Option<f64> }, ..);
implements!(Stop: Clone, Copy, Debug, Default, PartialEq, AutoTraits);
const _: fn(u64) -> Stop = Stop::bits;
const _: fn(u64) -> Stop = Stop::errors;
const _: fn(f64) -> Stop = Stop::seconds;
