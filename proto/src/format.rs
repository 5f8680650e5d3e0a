//! The cell's format, between its wire and its checked form.

use blindlink_modem::{Format, Modulation, Ofdm, Traffic, Waveform};

use crate::v1;

const MODULATIONS: [(Modulation, v1::Modulation); 5] = [
    (Modulation::Bpsk, v1::Modulation::Bpsk),
    (Modulation::Qpsk, v1::Modulation::Qpsk),
    (Modulation::Psk8, v1::Modulation::Psk8),
    (Modulation::Qam16, v1::Modulation::Qam16),
    (Modulation::Qam64, v1::Modulation::Qam64),
];

const TRAFFIC: [(Traffic, v1::Traffic); 3] = [
    (Traffic::Test, v1::Traffic::Test),
    (Traffic::Addressed, v1::Traffic::Addressed),
    (Traffic::Link, v1::Traffic::Link),
];

macro_rules! convert {
    ($ours:ty, $wire:ty, $table:ident) => {
        impl From<$ours> for $wire {
            fn from(value: $ours) -> Self {
                $table.iter().find(|(ours, _)| *ours == value).expect("the table is complete").1
            }
        }

        impl From<$wire> for $ours {
            fn from(value: $wire) -> Self {
                $table.iter().find(|(_, wire)| *wire == value).expect("the table is complete").0
            }
        }
    };
}
convert!(Modulation, v1::Modulation, MODULATIONS);
convert!(Traffic, v1::Traffic, TRAFFIC);

/// Why a format from the wire cannot be used.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// This field has a value from a later release.
    #[error("{0} {1} is unknown to this version: upgrade it")]
    Unknown(&'static str, i32),
    /// It fails [`Format::check`].
    #[error("{0}")]
    Invalid(String),
}

impl v1::Format {
    /// The wire form of a format that has passed its check.
    pub fn new(format: &Format, sample_type: v1::SampleType, first_frame: u64) -> Self {
        let ofdm = match format.waveform {
            Waveform::Ofdm(Ofdm { fft_size, subcarriers, prefix }) => Some(v1::Ofdm {
                fft_size: fft_size as u32,
                subcarriers: subcarriers as u32,
                prefix_samples: prefix as u32,
            }),
            _ => None,
        };
        Self {
            first_frame,
            ofdm,
            frame_samples: format.frame as u32,
            sample_rate_hz: format.sample_rate_hz,
            sample_type: sample_type.into(),
            takes_repeats: false,
            users: format.users as u32,
            pilot_slots: format.pilot_slots as u32,
            uplink_slots: format.uplink_slots as u32,
            traffic: v1::Traffic::from(format.traffic).into(),
            modulation: v1::Modulation::from(format.modulation).into(),
            gain_span: u32::try_from(format.gain_span).unwrap_or(u32::MAX - 1),
            sync_blocks: format.sync_blocks as u32,
            track_timing: format.track_timing,
        }
    }

    /// The format, or what is wrong with it.
    pub fn checked(&self) -> Result<Format, FormatError> {
        let unknown = FormatError::Unknown;
        let mut format = Format::default();
        format.waveform = self.ofdm.map_or(Waveform::Flat, |ofdm| {
            Waveform::Ofdm(Ofdm {
                fft_size: ofdm.fft_size as usize,
                subcarriers: ofdm.subcarriers as usize,
                prefix: ofdm.prefix_samples as usize,
            })
        });
        format.frame = self.frame_samples as usize;
        format.sample_rate_hz = self.sample_rate_hz;
        format.users = self.users as usize;
        format.pilot_slots = self.pilot_slots as usize;
        format.uplink_slots = self.uplink_slots as usize;
        format.traffic = v1::Traffic::try_from(self.traffic).map_err(|_| unknown("traffic", self.traffic))?.into();
        format.modulation =
            v1::Modulation::try_from(self.modulation).map_err(|_| unknown("modulation", self.modulation))?.into();
        format.gain_span = self.gain_span as usize;
        format.sync_blocks = self.sync_blocks as usize;
        format.track_timing = self.track_timing;
        format.check().map(|()| format).map_err(FormatError::Invalid)
    }
}

impl v1::Csit {
    /// Its name as a setting.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Sounded => "sounded",
            Self::Genie => "genie",
            Self::None => "none",
        }
    }
}
