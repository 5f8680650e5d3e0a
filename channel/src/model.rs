//! The named choices: a channel model, a level of antenna correlation, and the base station's knowledge.

use std::sync::Arc;

use blindlink_trace::{Paths, Trace};

use crate::Profile;
use crate::error::{ConfigError, require};

/// Where a channel's coefficients come from. Every model but a trace has mean |h|² = 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// Flat, with CN(0, 1) coefficients.
    #[default]
    Rayleigh,
    /// Fixed, with orthogonal users and |h| = 1.
    Awgn,
    /// Flat: a plane wave for each user, plus Rayleigh fading.
    Rician,
    /// A tapped delay line. It needs OFDM.
    Tdl(Profile),
    /// Matrices from a file, already cut to the cell's antennas and users, and scaled.
    Trace(Arc<Trace>),
    /// Paths from a file, cut and scaled likewise. In a cell they need OFDM.
    Paths(Arc<Paths>),
}

impl Model {
    /// Every model that has a name.
    pub const ALL: &[Self] = &[
        Self::Rayleigh,
        Self::Awgn,
        Self::Rician,
        Self::Tdl(Profile::TdlA),
        Self::Tdl(Profile::TdlB),
        Self::Tdl(Profile::TdlC),
        Self::Tdl(Profile::TdlD),
        Self::Tdl(Profile::TdlE),
        Self::Tdl(Profile::TdlA30),
        Self::Tdl(Profile::TdlB100),
        Self::Tdl(Profile::TdlC300),
        Self::Tdl(Profile::Epa),
        Self::Tdl(Profile::Eva),
        Self::Tdl(Profile::Etu),
    ];

    /// The model's name on the command line, or `trace`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Rayleigh => "rayleigh",
            Self::Awgn => "awgn",
            Self::Rician => "rician",
            Self::Tdl(profile) => profile.name(),
            Self::Trace(_) | Self::Paths(_) => "trace",
        }
    }

    /// The model in [`Self::ALL`] with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|model| model.name() == name).cloned()
    }

    /// Whether it is convolved in time, and so needs OFDM in a cell.
    #[doc(hidden)]
    pub fn has_echoes(&self) -> bool {
        matches!(self, Self::Tdl(_) | Self::Paths(_))
    }

    /// Whether sounding may smooth it over the band. A measured frequency response need not be that of short echoes.
    #[doc(hidden)]
    pub fn is_smooth(&self) -> bool {
        !matches!(self, Self::Trace(_))
    }

    /// A trace's snapshots, its users, and the antennas of the base station and of a UE.
    pub(crate) fn trace_size(&self) -> Option<(usize, usize, (usize, usize))> {
        match self {
            Self::Trace(trace) => Some(trace.shape()).map(|shape| (shape.time, shape.users, (shape.antennas, 2))),
            Self::Paths(paths) => {
                Some(paths.shape()).map(|shape| (shape.time, shape.users, (shape.antennas, shape.ue_antennas)))
            }
            Self::Rayleigh | Self::Awgn | Self::Rician | Self::Tdl(_) => None,
        }
    }

    /// Whether both share one trace in memory, which is quicker to tell than whether they are equal.
    pub(crate) fn shares_trace(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Trace(one), Self::Trace(other)) => Arc::ptr_eq(one, other),
            (Self::Paths(one), Self::Paths(other)) => Arc::ptr_eq(one, other),
            _ => false,
        }
    }

    /// The model, in a message.
    pub(crate) fn mention(&self) -> String {
        match self {
            Self::Trace(_) => "a trace".into(),
            Self::Paths(_) => "a trace of paths".into(),
            model => format!("`channel={}`", model.name()),
        }
    }

    pub(crate) fn check_flat(&self) -> Result<(), ConfigError> {
        require!(!self.has_echoes(), Conflict("waveform"), "{} has echoes, which need `waveform=ofdm`", self.mention());
        Ok(())
    }

    /// Refuses a value other than 0 for a setting that only a fading model has.
    pub(crate) fn check_fades(&self, setting: &'static str, value: f64) -> Result<(), ConfigError> {
        require!(
            value == 0.0 || !matches!(self, Self::Awgn | Self::Trace(_) | Self::Paths(_)),
            NoEffect(setting),
            "on {}, whose matrices are given: drop it, or use a fading model such as `channel=rayleigh`",
            self.mention()
        );
        Ok(())
    }
}

/// How the base station learns the channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Csit {
    /// It estimates the channel from the UEs' pilots.
    #[default]
    Sounded,
    /// It is told the channel.
    Genie,
    /// It is given an unrelated channel.
    None,
}

impl Csit {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Sounded, Self::Genie, Self::None];

    /// The choice's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sounded => "sounded",
            Self::Genie => "genie",
            Self::None => "none",
        }
    }

    /// The choice with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|csit| csit.name() == name)
    }
}

/// The downlink correlation levels of TS 38.101-4 and TS 36.101.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correlation {
    /// Independent antennas.
    #[default]
    Low,
    /// 0.3 at the base station and 0.9 at the UE.
    Medium,
    /// 0.3 at the base station and 0.3874 at the UE.
    MediumA,
    /// 0.9 at both ends.
    High,
}

impl Correlation {
    /// Every level.
    pub const ALL: &[Self] = &[Self::Low, Self::Medium, Self::MediumA, Self::High];

    /// The level's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::MediumA => "medium-a",
            Self::High => "high",
        }
    }

    /// The level with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|level| level.name() == name)
    }

    /// The level's `bs_correlation` and `ue_correlation`, for a [`ChannelConfig`](crate::ChannelConfig).
    pub fn coefficients(self) -> (f64, f64) {
        match self {
            Self::Low => (0.0, 0.0),
            Self::Medium => (0.3, 0.9),
            Self::MediumA => (0.3, 0.3874),
            Self::High => (0.9, 0.9),
        }
    }
}
