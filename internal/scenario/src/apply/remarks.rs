//! Warnings of what makes an output other than its user may expect.

use blindlink_channel::{Level, Model, RadioConfig};
use blindlink_iq::{Peaks, Reader};
use blindlink_modem::Signal;

/// A signal's power varies by less, so a block this far above the level means that something else was measured.
const LOUDER_DB: f64 = 10.0;
/// A few zeros at the start are part of a waveform, and no silence.
const SHORTEST_SILENCE: u64 = 16;
/// With a peak of fewer steps, rounding to int16 leaves an SNR of about 30 dB or less.
const FEWEST_STEPS: f32 = 32.0;

/// What the level meter does not tell of a recording.
#[derive(Default)]
pub(super) struct Loudness {
    /// The zeros that it starts with.
    silence: u64,
    /// The power of its strongest block.
    loudest: f64,
}

impl Loudness {
    pub fn add(&mut self, block: &Signal, energy: f64) {
        if self.loudest == 0.0 {
            let first = |antenna| block.antenna(antenna).iter().position(|sample| sample.norm_sqr() > 0.0);
            let first = (0..block.antennas()).filter(|_| energy > 0.0).filter_map(first).min();
            self.silence += first.unwrap_or(block.len()) as u64;
        }
        // A short last block could be one peak.
        self.loudest = self.loudest.max(energy / block.len().max(super::SHORTEST_BLOCK) as f64);
    }
}

pub(super) fn before(config: &RadioConfig, reader: &Reader) {
    let samples = reader.samples();
    if reader.is_real() {
        tracing::warn!("the recording is real, so Q is taken as 0: if I and Q take turns in it, save it as complex");
    }
    if config.channel.antennas as u64 > samples {
        let antennas = config.channel.antennas;
        tracing::warn!("the recording has {antennas} antennas and only {samples} samples: are its axes swapped?");
    }
    if let (Model::Paths(paths), Some(rate_hz)) = (&config.channel.model, config.channel.trace_rate_hz) {
        let (trace_ms, own_ms) =
            (paths.shape().time as f64 / rate_hz * 1e3, samples as f64 / config.sample_rate_hz * 1e3);
        if own_ms > trace_ms * (1.0 + 1e-9) {
            tracing::warn!(
                "the recording lasts {own_ms:.3} ms, so the trace starts again, with a jump, every {trace_ms:.3} ms"
            );
        }
    }
}

pub(super) fn after(config: &RadioConfig, level: Level, loudness: &Loudness, peaks: Option<Peaks>) {
    let (silence, loudest_db) = (loudness.silence, 10.0 * loudness.loudest.log10());
    match level {
        _ if config.snr_db.is_none() => {}
        Level::Unknown => {
            tracing::warn!("the recording is all zeros, so it has no level and got no noise: give `level-db`")
        }
        Level::Held(db) if loudest_db > db + LOUDER_DB => tracing::warn!(
            "the level was held at {db:.2} dB, but the recording later reaches {loudest_db:.2} dB: if it starts with a \
             noise floor, give `level-db`"
        ),
        Level::Measuring(db) | Level::Held(db) if silence >= SHORTEST_SILENCE => tracing::warn!(
            "the recording starts with {silence} zeros, which got no noise since there was no level yet: for noise \
             from the start, give `level-db={db:.2}`"
        ),
        Level::Measuring(_) | Level::Held(_) | Level::Stated(_) => {}
    }
    let way_out = "write float32, or scale the input";
    match peaks {
        Some(peaks @ Peaks { clipped: clipped @ 1.., .. }) => tracing::warn!(
            "{clipped} samples were clipped, the largest by {:.1} dB, to fit into int16: {way_out}",
            peaks.db()
        ),
        Some(Peaks { steps, .. }) if steps > 0.0 && steps < FEWEST_STEPS => {
            tracing::warn!("the output reaches only {steps:.1} steps of int16, so rounding spoils it: {way_out}");
        }
        _ => {}
    }
}
