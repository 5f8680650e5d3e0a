//! The air between a base station and its UEs, frame by frame.

mod blocks;
mod clocks;
mod medium;
mod observed;
mod per_subcarrier;
mod resampler;
mod stage;

use std::fmt;

use blindlink_modem::{Format, Matrices, Pool, SampleSource, Signal};
use num_complex::Complex32;

use crate::knowledge::View;
use crate::survey::Survey;
use crate::{ChannelConfig, Heard, Model};
use clocks::Clocks;
use stage::Stage;

/// Carries frames both ways through one reciprocal channel, and adds unit noise.
///
/// Channel and noise are functions of the seed, the link and the sample index, so frames may come in any order, or
/// not at all. The one thing that it remembers is the end of the last downlink, whose echoes the next
/// frame hears. Any other frame starts from silence.
pub struct Air {
    /// Each setting with its first frame, in order.
    settings: Vec<(u64, Format, ChannelConfig)>,
    /// The two settings that were used last, by their first frame: the uplink runs ahead of the downlink.
    stages: Vec<(u64, Stage)>,
    /// The last survey, with its model and whether that had a rate. A new seed or SNR need not read a trace again.
    survey: Option<(Model, bool, Survey)>,
    /// The frame that `past` comes just before.
    after_past: Option<u64>,
    past: Signal,
    pool: Pool,
    clocks: Clocks,
}

impl Air {
    /// Fails as [`ChannelConfig::check`] does.
    pub fn new(format: &Format, config: &ChannelConfig) -> Result<Self, String> {
        config.check(format)?;
        let settings = vec![(0, *format, config.clone())];
        let (stages, survey, after_past, past, pool, clocks) = Default::default();
        Ok(Self { settings, stages, survey, after_past, past, pool, clocks })
    }

    /// Shares the work among these threads, which have no effect on any sample.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.pool = pool;
        self.stages.clear();
    }

    /// Carries a frame's uplink part, scaled by √(P/K), with the oscillators and clocks of the frame's first sample.
    ///
    /// The pilots cross the channel of that sample, with the age and error of the base station's knowledge. The data
    /// slots cross the true channel, which Doppler moves on from there.
    ///
    /// # Panics
    /// Unless `sent` has, for each of the K users, `None` or 2 × [`Format::uplink_samples`] samples.
    pub fn uplink(&mut self, frame: u64, sent: &[Option<&Signal>], heard: &mut Signal) {
        self.uplink_to(frame, sent, Heard::Whole(heard));
    }

    /// As [`uplink`](Self::uplink), for a caller that may not need the whole signal at once.
    #[doc(hidden)]
    pub fn uplink_to(&mut self, frame: u64, sent: &[Option<&Signal>], heard: Heard) {
        self.stage(frame);
        let (_, format, config) = &self.settings[self.place(frame)];
        self.stages[0].1.uplink(frame, &self.clocks.send(&self.pool, format, config, frame, sent), heard);
    }

    /// Carries a frame's downlink part, scaled by √P, to the users in the mask `attached`. The other signals of
    /// `heard` stay as they are.
    ///
    /// # Panics
    /// Unless `sent` has N × [`Format::frame`] samples and `heard` has K signals.
    pub fn downlink(&mut self, frame: u64, sent: &Signal, attached: u32, heard: &mut [Signal]) {
        self.downlink_from(frame, sent, attached, heard);
    }

    /// As [`downlink`](Self::downlink), for a caller that may not have the whole signal at once.
    #[doc(hidden)]
    pub fn downlink_from(&mut self, frame: u64, sent: &dyn SampleSource, attached: u32, heard: &mut [Signal]) {
        self.stage(frame);
        let past = (self.after_past == Some(frame)).then_some(&self.past);
        self.stages[0].1.downlink(frame, sent, past, attached, heard);
        let (_, format, config) = &self.settings[self.place(frame)];
        self.clocks.listen(&self.pool, format, config, frame, attached, heard);
        self.remember(frame + 1, sent);
    }

    /// The channel that the downlink plays, without the UEs' clocks. One that moves is taken at the frame's start.
    pub fn truth(&mut self, frame: u64, out: &mut Matrices) {
        self.stage(frame).matrices(View::Downlink, frame, out);
    }

    /// The [`truth`](Self::truth) of an OFDM cell with echoes as each link's impulse response, where that is shorter.
    ///
    /// Gives the samples of each. A subcarrier's matrix is their Fourier transform at its frequency.
    #[doc(hidden)]
    pub fn impulse_responses(&mut self, frame: u64, out: &mut Vec<Complex32>) -> Option<usize> {
        self.stage(frame).impulse_responses(frame, out)
    }

    /// What a genie tells the base station: the truth, aged and with mismatch and error, or an unrelated channel for
    /// [`Csit::None`](crate::Csit::None).
    pub fn genie(&mut self, frame: u64, out: &mut Matrices) {
        self.stage(frame).matrices(View::Known, frame, out);
    }

    /// Says what the base station sent just before `frame`, the next downlink: a signal, or silence.
    ///
    /// A downlink that follows the one before it hears that one's echoes, and any other starts from silence. A caller
    /// that shares frames among threads primes the first of each share, so that no count depends on the sharing.
    ///
    /// # Panics
    /// Unless `previous` has N antennas.
    #[doc(hidden)]
    pub fn prime(&mut self, frame: u64, previous: Option<&Signal>) {
        self.after_past = None;
        let Some(previous) = previous else { return };
        assert_eq!(previous.antennas(), self.settings[0].2.antennas, "a downlink has a row for each antenna");
        self.remember(frame, previous);
    }

    /// Keeps as much of `sent` as echoes into `frame`.
    fn remember(&mut self, frame: u64, sent: &dyn SampleSource) {
        let (antennas, len) = sent.shape();
        let kept = self.stage(frame).memory().min(len);
        self.after_past = Some(frame);
        self.past.reshape(antennas, kept);
        (0..antennas).for_each(|antenna| sent.read(antenna, len - kept, self.past.antenna_mut(antenna)));
    }

    /// Uses a new setting from a frame on, in place of any that were to start there or later. Earlier frames keep
    /// theirs. On failure nothing changes.
    pub fn reconfigure(&mut self, from_frame: u64, format: &Format, config: &ChannelConfig) -> Result<(), String> {
        config.check(format)?;
        let cell = |format: &Format, config: &ChannelConfig| (format.frame, format.users, config.antennas);
        if cell(format, config) != cell(&self.settings[0].1, &self.settings[0].2) {
            return Err("`frame`, `users` and `antennas` cannot change during a run: start a new one".into());
        }
        self.settings.retain(|&(first, ..)| first < from_frame);
        self.stages.retain(|&(first, _)| first < from_frame);
        self.settings.push((from_frame, *format, config.clone()));
        Ok(())
    }

    /// Drops the settings that only frames before `frame` have. Those frames must not be asked for again.
    #[doc(hidden)]
    pub fn forget_before(&mut self, frame: u64) {
        self.settings.drain(..self.settings.partition_point(|&(first, ..)| first <= frame).saturating_sub(1));
    }

    /// Where a frame's setting is.
    fn place(&self, frame: u64) -> usize {
        self.settings.partition_point(|&(first, ..)| first <= frame) - 1
    }

    /// Brings a frame's stage to the front.
    fn stage(&mut self, frame: u64) -> &mut Stage {
        let (first, format, config) = &self.settings[self.place(frame)];
        match self.stages.iter().position(|(built, _)| built == first) {
            Some(place) => self.stages.swap(0, place),
            None => {
                let (model, is_timed) = (&config.model, config.trace_rate_hz.is_some());
                self.survey.take_if(|(known, was_timed, _)| !known.shares_trace(model) || *was_timed != is_timed);
                let (.., survey) =
                    self.survey.get_or_insert_with(|| (model.clone(), is_timed, Survey::new(model, is_timed)));
                self.stages.insert(0, (*first, Stage::new(format, config, survey, &self.pool)));
                self.stages.truncate(2);
            }
        }
        &mut self.stages[0].1
    }
}

impl fmt::Debug for Air {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Air").field("settings", &self.settings).finish_non_exhaustive()
    }
}
