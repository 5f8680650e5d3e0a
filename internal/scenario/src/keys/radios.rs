//! The channel between other people's radios, which `apply` and `bridge` share.

use blindlink_channel::{RadioConfig, limits};

use super::cell::{ANTENNAS, SEED, SNR};
use super::channel::{CHANNEL, TRACE_FILE};
use crate::{Group, Key};

/// All that [`Settings::radios`](crate::Settings::radios) reads, but for the keys of an uplink.
pub const RADIO_GROUPS: &[Group] = &[RADIOS, CHANNEL, TRACE_FILE];

pub const RADIOS: Group = Group {
    heading: "Radios",
    keys: &[RADIO_UE_ANTENNAS, RADIO_SNR, LEVEL_DB, FLIGHT_TIME_US, RADIO_CFO_HZ, TRACE_SPACING_KHZ, SEED],
};

pub const RADIO_ANTENNAS: Key =
    Key { help: "Antennas at the base station", ..ANTENNAS }.default_described("as many as send");
pub const RADIO_SAMPLE_RATE_HZ: Key = Key::number("sample-rate-hz", 1.0, 1e12, "The signal's sample rate, in Hz");
pub const RADIO_UE_ANTENNAS: Key = Key::count("ue-antennas", 1, 8, "Antennas at a UE").default("1");
pub const RADIO_SNR: Key =
    Key { help: "The signal's level over the noise at one antenna, in dB", ..SNR }.default_described("no noise");
pub const LEVEL_DB: Key = Key::within(
    "level-db",
    RadioConfig::LEVEL_DB,
    "The power to which `snr` refers, over all antennas that send; a sample of 1 has 0 dB",
)
.default_described("that of the signal while it is on, measured and then held");
pub const FLIGHT_TIME_US: Key =
    Key::within("flight-time-us", RadioConfig::FLIGHT_TIME_US, "A delay in µs for each UE, or one for all")
        .default_described("none")
        .many();
pub const RADIO_CFO_HZ: Key =
    Key::within("cfo-hz", limits::CFO_HZ, "A frequency offset in Hz for each UE, or one for all")
        .default_described("none")
        .many();
pub const TRACE_SPACING_KHZ: Key = Key::within(
    "trace-spacing-khz",
    RadioConfig::TRACE_SPACING_KHZ,
    "The step between the subcarriers of a trace that is a frequency response, in kHz",
);

pub const UPLINK_LEVEL_DB: Key =
    Key::within("uplink-level-db", RadioConfig::LEVEL_DB, "As `level-db`, for the UEs alone")
        .default_described("`level-db`");
pub const FDD: Key = Key::switch("fdd", "Let the uplink fade independently of the downlink, as on another carrier");
