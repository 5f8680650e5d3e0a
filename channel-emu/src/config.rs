//! What the emulator owns.

use std::path::PathBuf;
use std::time::Duration;

use blindlink_channel::{ChannelConfig, Csit};
use blindlink_modem::Format;
use blindlink_proto::v1::{self, ChangeRequest, SampleType};

/// Antennas times users times samples, up to which a frame takes milliseconds on any channel.
const BRIEF_FRAME_PRODUCTS: usize = 1 << 19;

/// The settings of a cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The format. Its pilots are sent only while the base station sounds, and its traffic is the base station's choice.
    pub format: Format,
    /// The channel, its seed and the SNR.
    pub channel: ChannelConfig,
    /// Gives the format's gain span, at the start and after each change, so that a change acts as a fresh start does.
    /// It is told whether the scheme levels the band.
    pub gain_span: fn(&Format, &ChannelConfig, bool) -> usize,
    /// What the operator calls the channel.
    pub channel_name: String,
    /// How samples travel.
    pub sample_type: SampleType,
    /// How long a node may take over one frame before it is dropped.
    pub stall_timeout: Duration,
    /// Whether frames are paced at the sample rate.
    pub realtime: bool,
    /// The multiple of the sample rate at which they are paced, if they are.
    pub pace: f64,
    /// Whether frame 0 waits for every UE, as a reproducible run needs.
    pub wait_for_all: bool,
    /// Changes to make at given frames.
    pub timeline: Vec<ChangeRequest>,
    /// Whether and where the downlink is recorded.
    pub recording: Option<Recording>,
    /// Threads for the signal processing. `None` leaves the number to `Pool::for_cell`.
    pub threads: Option<usize>,
}

/// Where SigMF recordings of the downlink go.
#[derive(Clone, Debug)]
pub struct Recording {
    /// It is made if need be.
    pub folder: PathBuf,
    /// The most that all the recordings' samples may take together.
    pub limit_bytes: u64,
    /// Whether earlier recordings in the folder are removed, and not refused.
    pub overwrite: bool,
}

impl Config {
    /// Whether a frame may take so long that the connections need a thread of their own to stay alive.
    pub fn has_long_frames(&self) -> bool {
        self.channel.antennas * self.format.users * self.format.frame > BRIEF_FRAME_PRODUCTS
    }

    /// A cell that runs as fast as it can for whoever is attached.
    pub fn new(format: Format, channel: ChannelConfig) -> Self {
        Self {
            format,
            channel,
            gain_span: |format, _, _| format.gain_span,
            channel_name: String::new(),
            sample_type: SampleType::Int16,
            stall_timeout: Duration::from_secs(2),
            realtime: false,
            pace: 1.0,
            wait_for_all: false,
            timeline: Vec::new(),
            recording: None,
            threads: None,
        }
    }
}

/// The protocol's name for a kind of knowledge.
pub fn wire_csit(csit: Csit) -> v1::Csit {
    match csit {
        Csit::Sounded => v1::Csit::Sounded,
        Csit::None => v1::Csit::None,
        _ => v1::Csit::Genie,
    }
}
