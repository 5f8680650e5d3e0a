//! The channel, its traces and its impairments: all that a UE must never be told.

use blindlink_channel::{Correlation, Model, limits};
use blindlink_trace::Normalize;

use crate::{Group, Key};

pub const CHANNEL: Group = Group {
    heading: "Channel",
    keys: &[
        MODEL,
        TRACE,
        NORMALIZE,
        TRACE_RATE_HZ,
        K_FACTOR_DB,
        DELAY_SPREAD_NS,
        DOPPLER_HZ,
        CORRELATION,
        CORRELATION_LEVEL,
        BS_CORRELATION,
        UE_CORRELATION,
        PATH_LOSS_DB,
    ],
};

pub const MODEL: Key =
    Key::choice("channel", || Model::ALL.iter().map(Model::name).collect(), "The fading model").default("rayleigh");
pub const TRACE: Key =
    Key::path("trace", "FILE", "A channel file to play in place of a model; repeat it for one file for each user")
        .many();
pub const NORMALIZE: Key = Key::choice(
    "normalize",
    || Normalize::ALL.iter().map(|how| how.name()).collect(),
    "What in a trace is scaled to unit mean power",
)
.default("user");
pub const TRACE_RATE_HZ: Key =
    Key::within("trace-rate-hz", limits::TRACE_RATE_HZ, "A trace's snapshots in a second, between which it then moves")
        .default_described("none: each snapshot is held")
        .swept("Snapshots in a second")
        .sets(|channel, hz| channel.trace_rate_hz = Some(hz));
pub const COHERENCE: Key = Key::even_count("coherence", 2, 1_000_000_000_000, "Slots for which a flat channel holds")
    .default_described("a frame; in ber without sounding 2, or 64 for QAM and coded runs")
    .swept("Coherence (slots)");
pub const K_FACTOR_DB: Key = Key::within(
    "k-factor-db",
    limits::K_FACTOR_DB,
    "The Rician channel's direct power over its scattered power, in dB",
)
.default_described("10")
.swept("K factor (dB)")
.sets(|channel, db| channel.k_factor_db = Some(db));
pub const DELAY_SPREAD_NS: Key =
    Key::within("delay-spread-ns", limits::DELAY_SPREAD_NS, "The RMS delay spread of tdl-a to tdl-e, in ns")
        .default_described("100")
        .swept("Delay spread (ns)")
        .sets(|channel, ns| channel.delay_spread_ns = Some(ns));
pub const DOPPLER_HZ: Key =
    Key::within("doppler-hz", limits::DOPPLER_HZ, "The largest Doppler shift, in Hz; 0 is block fading")
        .default("0")
        .swept("Doppler shift (Hz)")
        .sets(|channel, hz| channel.doppler_hz = hz);
pub const CORRELATION: Key =
    Key::within("correlation", limits::BS_CORRELATION, "The correlation of the outermost antennas, at both ends")
        .default("0")
        .swept("Antenna correlation");
pub const CORRELATION_LEVEL: Key = Key::choice(
    "correlation-level",
    || Correlation::ALL.iter().map(|level| level.name()).collect(),
    "A level of TS 38.101-4, in place of `correlation`",
);
pub const BS_CORRELATION: Key =
    Key::within("bs-correlation", limits::BS_CORRELATION, "The correlation at the base station alone")
        .default_described("`correlation`")
        .swept("Correlation at the base station");
pub const UE_CORRELATION: Key =
    Key::within("ue-correlation", limits::UE_CORRELATION, "The correlation at the UEs alone")
        .default_described("`correlation`")
        .swept("Correlation at the UEs");
pub const PATH_LOSS_DB: Key =
    Key::within("path-loss-db", limits::PATH_LOSS_DB, "A loss in dB for each user, such as 0,6, or one for all")
        .default_described("none")
        .many()
        .sets(|channel, db| channel.path_loss_db.push(db));

/// How to read a channel file; [`Settings::load_options`](crate::Settings::load_options) gathers them.
pub const TRACE_FILE: Group = Group { heading: "Reading a trace", keys: &[VARIABLE, AXES, DELAYS, MAX_TRACE_GIB] };

pub const VARIABLE: Key =
    Key::text("variable", "NAME", "The array to read, such as H, csi{:}.csi, or RE,IM for two real ones");
pub const AXES: Key =
    Key::text("axes", "NAMES", "The array's axes in order, from time, subcarrier or path, user, bs and ue");
pub const DELAYS: Key =
    Key::text("delays", "NAME", "The array of the paths' delays, in seconds; NAME:ns or NAME:us for those units");
pub const MAX_TRACE_GIB: Key =
    Key::number("max-trace-gib", 1e-6, 1e6, "The most that a trace may decode to, in GiB").default("8");

/// An entry here is all that an impairment needs outside the channel's crate, but for its line in the compose file.
pub const IMPAIRMENTS: Group = Group {
    heading: "Impairments",
    keys: &[
        Key::within(
            "csit-error-db",
            limits::CSIT_ERROR_DB,
            "The power of an error in each coefficient that the base station uses, in dB",
        )
        .default_described("none")
        .swept("Knowledge error (dB)")
        .sets(|channel, db| channel.csit_error_db = Some(db)),
        Key::within("csit-delay", limits::CSIT_DELAY_MS, "The age of the base station's knowledge, in ms")
            .default("0")
            .swept("Age of knowledge (ms)")
            .sets(|channel, ms| channel.csit_delay_ms = ms),
        Key::within(
            "mismatch-gain-db",
            limits::MISMATCH_GAIN_DB,
            "The RMS gain between an antenna's transmit and receive chains, in dB",
        )
        .default("0")
        .swept("Gain mismatch (dB RMS)")
        .sets(|channel, db| channel.mismatch_gain_db = db),
        Key::within("mismatch-phase-deg", limits::MISMATCH_PHASE_DEG, "The RMS phase between those chains, in degrees")
            .default("0")
            .swept("Phase mismatch (degrees RMS)")
            .sets(|channel, degrees| channel.mismatch_phase_deg = degrees),
        Key::within("phase-offset-deg", limits::PHASE_OFFSET_DEG, "The phase of each UE's oscillator, in degrees")
            .default("0")
            .swept("Phase offset (degrees)")
            .sets(|channel, degrees| channel.phase_offset_deg = degrees),
        Key::within("cfo-hz", limits::CFO_HZ, "The frequency offset of each UE's oscillator, in Hz")
            .default("0")
            .swept("Frequency offset (Hz)")
            .sets(|channel, hz| channel.cfo_hz = hz),
        Key::within("timing-offset-ns", limits::TIMING_OFFSET_NS, "How late each UE's sample clock is in OFDM, in ns")
            .default("0")
            .swept("Timing offset (ns)")
            .sets(|channel, ns| channel.timing_offset_ns = ns),
        Key::within(
            "clock-ppm",
            limits::CLOCK_PPM,
            "How fast each UE's sample clock runs in OFDM, in parts per million",
        )
        .default("0")
        .swept("Clock error (ppm)")
        .sets(|channel, ppm| channel.clock_ppm = ppm),
        Key::within(
            "phase-offset-deg-per-ue",
            limits::PHASE_OFFSET_DEG,
            "What each UE adds to `phase-offset-deg`, such as 0,90",
        )
        .default_described("none")
        .many()
        .sets(|channel, degrees| channel.phase_offset_deg_per_ue.push(degrees)),
        Key::within("cfo-hz-per-ue", limits::CFO_HZ, "What each UE adds to `cfo-hz`, such as 200,-200")
            .default_described("none")
            .many()
            .sets(|channel, hz| channel.cfo_hz_per_ue.push(hz)),
        Key::within(
            "timing-offset-ns-per-ue",
            limits::TIMING_OFFSET_NS,
            "What each UE adds to `timing-offset-ns`, such as 500,-500",
        )
        .default_described("none")
        .many()
        .sets(|channel, ns| channel.timing_offset_ns_per_ue.push(ns)),
        Key::within("clock-ppm-per-ue", limits::CLOCK_PPM, "What each UE adds to `clock-ppm`, such as 2,-2")
            .default_described("none")
            .many()
            .sets(|channel, ppm| channel.clock_ppm_per_ue.push(ppm)),
    ],
};
