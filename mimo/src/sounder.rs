//! The channel, estimated from the uplink's pilots.

mod correlator;

use blindlink_modem::kernel::to_planes;
use blindlink_modem::simd::*;
use blindlink_modem::{Format, LANES, Pool, SampleSource, Signal, Tile, Waveform, vectorized};
use num_complex::Complex32;

use crate::smoother::{Passband, Smoother};
use crate::strips::strips;
use crate::{Channels, Matrices};
use correlator::Correlator;

/// The antennas are cut into at most this many jobs. Each keeps a delay profile of its own, and costs a pass over that.
const MAX_JOBS: usize = 16;

/// Estimates the channel by least squares from the users' orthogonal [`pilot`](blindlink_modem::pilot)s.
///
/// Each coefficient's error has variance 2 / (P `pilot_slots`), before any smoothing.
pub struct Sounder {
    format: Format,
    antennas: usize,
    subcarriers: usize,
    smooth: bool,
    pool: Pool,
    workers: Vec<Worker>,
    /// `[base-station antenna][user][UE antenna][subcarrier]`, or as the smoother has analysed them.
    responses: Vec<Complex32>,
    /// `[job][user][bin]`: the energy at each delay.
    profiles: Vec<f32>,
    /// What the smoother keeps, for each user.
    passbands: Vec<Passband>,
    channels: Channels<'static>,
}

/// What one thread works in.
struct Worker {
    correlator: Correlator,
    smoother: Option<Smoother>,
    /// One antenna's responses, each padded to whole tiles.
    padded: Vec<Complex32>,
}

impl Worker {
    fn new(format: &Format, subcarriers: usize, smooth: bool) -> Self {
        let padded = vec![Complex32::ZERO; 2 * format.users * subcarriers.next_multiple_of(LANES)];
        Self { correlator: Correlator::new(format), smoother: smooth.then(|| Smoother::new(subcarriers)), padded }
    }
}

impl Sounder {
    /// A sounder for a format that passed [`Format::check`].
    ///
    /// With `smooth`, OFDM estimates are filtered across subcarriers, to the delay spread and the SNR that they show.
    /// That suits a physical channel, and not a trace.
    pub fn new(format: &Format, antennas: usize, smooth: bool) -> Self {
        let subcarriers = if let Waveform::Ofdm(ofdm) = format.waveform { ofdm.subcarriers } else { 1 };
        let (pool, workers, responses, profiles) = Default::default();
        Self {
            format: *format,
            antennas,
            subcarriers,
            smooth: smooth && subcarriers > 1,
            pool,
            workers,
            responses,
            profiles,
            passbands: vec![Passband::default(); format.users],
            channels: Channels::empty(format.users, antennas, format.waveform),
        }
    }

    /// Shares the work among these threads, by antenna. The estimates do not depend on them.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.pool = pool;
    }

    /// Estimates one matrix for the frame, or one for each subcarrier, from the uplink part that was `heard`.
    ///
    /// A user who sent nothing gets noise. A format with no pilots gives zeros.
    ///
    /// # Panics
    /// Unless `heard` has this cell's antennas and holds the pilots.
    pub fn estimate(&mut self, heard: &Signal, snr_db: f64, matrices: &mut Matrices) {
        self.sound(heard, snr_db);
        (matrices.users, matrices.antennas, matrices.span) = (self.format.users, self.antennas, self.span());
        self.channels.write(&self.pool, &mut matrices.coefficients);
    }

    /// As [`estimate`](Self::estimate), but it leaves the matrices in the tiles that a precoder takes.
    #[doc(hidden)]
    pub fn sound(&mut self, heard: &dyn SampleSource, snr_db: f64) -> &Channels<'static> {
        assert_eq!(heard.shape().0, self.antennas, "the base station's antennas");
        let (power, slots) = (10f64.powf(snr_db / 10.0), self.format.pilot_slots.max(1) as f64);
        // Each antenna sends K * slots pilots of energy 1/2, and they arrive times sqrt(P / K).
        self.analyse(heard, (2.0 / (slots * (power * self.format.users as f64).sqrt())) as f32);
        if self.smooth {
            let (noise, responses) = ((2.0 / (power * slots)) as f32, 2 * self.antennas);
            let profiles = self.profiles.chunks_exact(self.subcarriers);
            self.pool.for_each(self.passbands.iter_mut().enumerate(), |(user, passband)| {
                passband.choose(profiles.clone().skip(user).step_by(self.format.users), responses, noise);
            });
        }
        self.synthesise();
        &self.channels
    }

    /// The [`span`](Matrices::span) of an estimate.
    #[doc(hidden)]
    pub fn span(&self) -> u64 {
        if self.format.waveform == Waveform::Flat { self.format.frame as u64 } else { 0 }
    }

    fn antennas_per_job(&self) -> usize {
        self.antennas.div_ceil(MAX_JOBS).max(1)
    }

    /// From the pilots to `responses` and `profiles`. An antenna's share stays in the cache all the way.
    fn analyse(&mut self, heard: &dyn SampleSource, scale: f32) {
        let (subcarriers, each, size) =
            (self.subcarriers, self.antennas_per_job(), self.format.users * self.subcarriers);
        self.responses.resize(self.antennas * 2 * size, Complex32::ZERO);
        self.profiles.resize(self.antennas.div_ceil(each) * size, 0.0);
        let jobs = self.responses.chunks_mut(each * 2 * size).zip(self.profiles.chunks_mut(size)).enumerate();
        let new = || Worker::new(&self.format, subcarriers, self.smooth);
        self.pool.for_each_with(&mut self.workers, new, jobs, |worker, (job, (responses, profiles))| {
            profiles.fill(0.0);
            for (antenna, responses) in (job * each..).zip(responses.chunks_exact_mut(2 * size)) {
                worker.correlator.correlate(heard, antenna, scale, &mut worker.padded);
                let raw = worker.padded.chunks_exact(subcarriers.next_multiple_of(LANES));
                for (sender, (raw, response)) in raw.zip(responses.chunks_exact_mut(subcarriers)).enumerate() {
                    let profile = &mut profiles[sender / 2 * subcarriers..][..subcarriers];
                    match &mut worker.smoother {
                        Some(smoother) => smoother.analyse(&raw[..subcarriers], response, profile),
                        None => response.copy_from_slice(&raw[..subcarriers]),
                    }
                }
            }
        });
    }

    /// From `responses` to `channels`.
    fn synthesise(&mut self) {
        let (subcarriers, each, users) = (self.subcarriers, self.antennas_per_job(), self.format.users);
        let (size, padded_len) = (2 * users * subcarriers, subcarriers.next_multiple_of(LANES));
        let tiles = strips(self.channels.reshape(subcarriers), self.antennas, each);
        let jobs = self.responses.chunks(each * size).zip(tiles);
        let new = || Worker::new(&self.format, subcarriers, self.smooth);
        self.pool.for_each_with(&mut self.workers, new, jobs, |worker, (responses, mut tiles)| {
            for (user, passband) in self.passbands.iter().enumerate() {
                for (antenna, responses) in responses.chunks_exact(size).enumerate() {
                    let pair = responses.chunks_exact(subcarriers).skip(2 * user).take(2);
                    for (response, padded) in pair.zip(worker.padded.chunks_exact_mut(padded_len)) {
                        let (used, spare) = padded.split_at_mut(subcarriers);
                        match &mut worker.smoother {
                            Some(smoother) => smoother.synthesise(response, passband, used),
                            None => used.copy_from_slice(response),
                        }
                        // Zeros would look like outages, and take the design's slow path.
                        spare.fill(used[subcarriers - 1]);
                    }
                    let groups = tiles[user..].iter_mut().step_by(users).map(|strip| &mut strip[antenna]);
                    fill_tiles(&worker.padded[..padded_len], &worker.padded[padded_len..], groups);
                }
            }
        });
    }
}

/// Puts the responses to a UE's two antennas side by side.
fn fill_tiles<'a>(first: &[Complex32], second: &[Complex32], tiles: impl Iterator<Item = &'a mut Tile>) {
    vectorized!(level(), simd => {
        for (tile, (first, second)) in tiles.zip(first.as_chunks().0.iter().zip(second.as_chunks().0)) {
            let ([a_re, a_im], [b_re, b_im]) = (to_planes(simd, first, 1.0), to_planes(simd, second, 1.0));
            *tile = Tile([a_re, a_im, b_re, b_im]);
        }
    });
}
