//! What a cell broadcasts about itself. It comes from configuration alone, never from the channel.

use crate::Modulation;

/// The most base-station antennas.
pub const MAX_ANTENNAS: usize = 256;
/// The most users.
pub const MAX_USERS: usize = 32;
/// The most samples that one node sends or hears in one part of a frame, over all its antennas.
pub const MAX_FRAME_SAMPLES: usize = 1 << 24;

/// How blocks become samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Waveform {
    /// A block is two successive samples.
    Flat,
    /// A block is two successive symbols on one subcarrier.
    Ofdm(Ofdm),
}

/// The shape of an OFDM symbol. Transforms are unitary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ofdm {
    /// Points in the transform.
    pub fft_size: usize,
    /// Used subcarriers, centred on the carrier.
    pub subcarriers: usize,
    /// Samples in the cyclic prefix.
    pub prefix: usize,
}

impl Ofdm {
    /// Samples in a symbol with its prefix.
    pub fn period(&self) -> usize {
        self.fft_size + self.prefix
    }

    /// Symbols in `samples`: as many whole pairs as fit.
    pub fn symbols_in(&self, samples: usize) -> usize {
        samples / (2 * self.period()) * 2
    }

    /// Where a symbol's transform window starts, in a stretch of `samples`.
    ///
    /// Spare samples lengthen the prefix of the first symbol of each half, as in NR.
    pub fn window(&self, samples: usize, symbol: usize) -> usize {
        let symbols = self.symbols_in(samples);
        let spare = samples - symbols * self.period();
        let lengthened = if symbol < symbols / 2 { spare / 2 } else { spare };
        lengthened + symbol * self.period() + self.prefix
    }

    /// The subcarriers that share a gain unless a setting says otherwise: one resource block of LTE and NR.
    ///
    /// A UE's narrowest window reaches a sixth of the span to each side, so six bands give a levelled band one gain.
    #[doc(hidden)]
    pub fn gain_span(&self, is_levelled: bool) -> usize {
        if is_levelled { 6 * self.subcarriers } else { self.subcarriers.min(12) }
    }
}

/// What the downlink carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traffic {
    /// The uncoded test stream.
    Test,
    /// The test stream behind a header that says whom the frame is for.
    Addressed,
    /// The coded two-way link.
    Link,
}

/// A cell's format. A frame is an uplink part (pilots, then data) and then a downlink part.
///
/// A slot is one sample of the flat waveform, or one OFDM symbol.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Format {
    /// How blocks become samples.
    pub waveform: Waveform,
    /// Downlink samples on each antenna in a frame.
    pub frame: usize,
    /// Downlink samples in a second.
    pub sample_rate_hz: f64,
    /// K, the users in the pilot plan.
    pub users: usize,
    /// Pilot slots for each user, an even number; 0 where the base station does not sound.
    pub pilot_slots: usize,
    /// Data slots in the uplink part, an even number. They are sent only with [`Traffic::Link`].
    pub uplink_slots: usize,
    /// What the downlink carries.
    pub traffic: Traffic,
    /// The test stream's constellation.
    pub modulation: Modulation,
    /// Flat: the slots, counted from sample 0, over which one gain holds. OFDM: the subcarriers over which it
    /// changes little.
    pub gain_span: usize,
    /// Blocks of sync word in each downlink part, numbered first; 0 where UEs do not track their phase.
    pub sync_blocks: usize,
    /// Whether UEs find their timing from the sync word too. It needs OFDM, and [moves the word](Self::place).
    pub track_timing: bool,
}

impl Default for Format {
    fn default() -> Self {
        Self {
            waveform: Waveform::Flat,
            frame: 30720,
            sample_rate_hz: 30.72e6,
            users: 2,
            pilot_slots: 64,
            uplink_slots: 7680,
            traffic: Traffic::Test,
            modulation: Modulation::Qpsk,
            gain_span: 30720,
            sync_blocks: 0,
            track_timing: false,
        }
    }
}

impl Format {
    /// Samples in a slot.
    pub fn slot_samples(&self) -> usize {
        match self.waveform {
            Waveform::Flat => 1,
            Waveform::Ofdm(ofdm) => ofdm.period(),
        }
    }

    /// Rows and columns of blocks in `samples`. Flat has one row; OFDM has a row for each pair of symbols.
    pub fn grid(&self, samples: usize) -> (usize, usize) {
        match self.waveform {
            Waveform::Flat => (1, samples / 2),
            Waveform::Ofdm(ofdm) => (ofdm.symbols_in(samples) / 2, ofdm.subcarriers),
        }
    }

    /// Blocks in the downlink part, sync word and header included.
    pub fn blocks(&self) -> usize {
        let (rows, columns) = self.grid(self.frame);
        rows * columns
    }

    /// Samples on each antenna in the pilots of all users.
    pub fn pilot_samples(&self) -> usize {
        self.users * self.pilot_slots * self.slot_samples()
    }

    /// Samples on each antenna in the uplink part.
    pub fn uplink_samples(&self) -> usize {
        let data_slots = if self.traffic == Traffic::Link { self.uplink_slots } else { 0 };
        self.pilot_samples() + data_slots * self.slot_samples()
    }

    /// Says what is wrong with the format, with settings named in backticks. The other methods assume that it passed.
    pub fn check(&self) -> Result<(), String> {
        let require = |holds: bool, problem: String| if holds { Ok(()) } else { Err(problem) };
        let Self { frame, users, pilot_slots, uplink_slots, gain_span, .. } = *self;
        let longest = MAX_FRAME_SAMPLES / 2;
        require((1..=MAX_USERS).contains(&users), format!("`users` is {users}, but must be from 1 to {MAX_USERS}"))?;
        require(
            self.sample_rate_hz.is_finite() && self.sample_rate_hz > 0.0,
            "the sample rate must be above 0".into(),
        )?;
        for (setting, slots) in [("frame", frame), ("pilot-slots", pilot_slots), ("uplink-slots", uplink_slots)] {
            require(slots <= longest, format!("`{setting}` is {slots}, past the limit of {longest}"))?;
            require(slots % 2 == 0, format!("`{setting}` is {slots}, but a block takes two slots: use {}", slots + 1))?;
        }
        if let Waveform::Ofdm(Ofdm { fft_size, subcarriers, prefix }) = self.waveform {
            require(
                (8..=1 << 16).contains(&fft_size),
                format!("`fft-size` is {fft_size}, but must be from 8 to 65536"),
            )?;
            require(
                (1..=fft_size).contains(&subcarriers),
                format!(
                    "`subcarriers` is {subcarriers}, but a transform of {fft_size} points has room for 1 to {fft_size}: change it or `fft-size`"
                ),
            )?;
            require(
                prefix <= fft_size,
                format!("`cyclic-prefix` is {prefix}, longer than the symbol: use at most {fft_size}"),
            )?;
        } else {
            require(gain_span % 2 == 0, format!("a gain holds for whole blocks, not for {gain_span} slots"))?;
        }
        require(gain_span > 0, "`gain-span` must be above 0".into())?;
        let shortest = 2 * self.slot_samples();
        require(frame >= shortest, format!("`frame` is {frame}, too short for one block: use at least {shortest}"))?;
        require(
            self.uplink_samples() <= longest,
            format!(
                "the uplink part has {} samples, past the limit of {longest}: lower `pilot-slots`",
                self.uplink_samples()
            ),
        )?;
        if self.track_timing {
            require(
                self.waveform != Waveform::Flat,
                "`track-timing` needs subcarriers: use `waveform=ofdm`, or `track-phase` on the flat waveform".into(),
            )?;
            require(self.sync_blocks > 0, "`track-timing` needs a sync word, but the format has none".into())?;
        }
        let tracking = if self.track_timing { "track-timing" } else { "track-phase" };
        require(
            self.sync_blocks < self.blocks(),
            format!(
                "`{tracking}` puts a sync word of {} blocks in a frame that holds {}: raise `frame`",
                self.sync_blocks,
                self.blocks()
            ),
        )
    }
}
