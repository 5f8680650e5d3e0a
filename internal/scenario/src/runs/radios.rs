//! From settings to the channel between other people's radios.

use std::sync::Arc;

use blindlink_channel::{Model, RadioConfig, response_as_paths};
use blindlink_trace::{Loaded, Paths};

use crate::keys::*;
use crate::{Error, Settings};

/// The middle share of the band that a radio is taken to use.
const USED_BAND: f64 = 0.8;

impl Settings {
    /// The checked channel between a base station of these `antennas` and its UEs. It reads the trace, if there is one.
    pub fn radios(&self, antennas: usize, users: usize, sample_rate_hz: f64) -> Result<RadioConfig, Error> {
        let ue_antennas = self.require(&RADIO_UE_ANTENNAS)?;
        let (model, lead_s) = match self.model() {
            Some(model) => (self.refuse_spacing().map(|()| model)?, 0.0),
            None => {
                let (mut paths, lead_s) = self.read_paths(sample_rate_hz)?;
                let (its_users, its_antennas) = (paths.shape().users, paths.shape().antennas);
                if users > its_users || antennas > its_antennas {
                    let why = format!(
                        "it has {its_users} users and {its_antennas} antennas at the base station, but {users} and \
                         {antennas} are needed: use fewer, or a larger trace. It may be one file for each user"
                    );
                    return Err(self.unusable(&TRACE, why));
                }
                // All users stay, so that a user's channel is the same whichever others are played.
                paths.select(antennas, its_users, ue_antennas).map_err(Error::refused)?;
                paths.normalize(self.normalization()?);
                (Model::Paths(Arc::new(paths)), lead_s)
            }
        };
        let config = RadioConfig {
            channel: self.channel(model, antennas)?,
            sample_rate_hz,
            users,
            ue_antennas,
            snr_db: self.get(&RADIO_SNR),
            level_db: self.get(&LEVEL_DB),
            uplink_level_db: self.get(&UPLINK_LEVEL_DB),
            flight_time_us: self.all(&FLIGHT_TIME_US),
            cfo_hz: self.all(&RADIO_CFO_HZ),
            fdd: self.on(&FDD),
            lead_s,
        };
        config.validate().map_err(Error::refused)?;
        warn_of_snapshots(&config);
        Ok(config)
    }

    /// The whole trace as paths, and their lead.
    fn read_paths(&self, sample_rate_hz: f64) -> Result<(Paths, f64), Error> {
        let trace = match self.read_trace(&self.all(&TRACE))? {
            Loaded::Paths(paths) => return self.refuse_spacing().map(|()| (paths, 0.0)),
            Loaded::Response(trace) => trace,
        };
        // A cell lays a response on its own subcarriers. Any other signal has to be told their frequencies.
        let spacing_khz = match trace.shape().subcarriers {
            1 => self.refuse_spacing().map(|()| *RadioConfig::TRACE_SPACING_KHZ.end())?,
            subcarriers => {
                let spacing_khz: f64 = self.require(&TRACE_SPACING_KHZ)?;
                let band_mhz = subcarriers as f64 * spacing_khz / 1e3;
                if band_mhz * 1e6 < USED_BAND * sample_rate_hz {
                    tracing::warn!(
                        "the trace covers the middle {band_mhz:.3} MHz of the band, and repeats outside that"
                    );
                }
                spacing_khz
            }
        };
        response_as_paths(&trace, spacing_khz).map_err(Error::refused)
    }

    fn refuse_spacing(&self) -> Result<(), Error> {
        if self.given(&TRACE_SPACING_KHZ) {
            let advice = "only a `trace` of several subcarriers has a spacing, so remove it";
            return Err(Error::NoEffect { setting: self.origin(&TRACE_SPACING_KHZ), advice });
        }
        Ok(())
    }
}

fn warn_of_snapshots(config: &RadioConfig) {
    let Model::Paths(paths) = &config.channel.model else { return };
    match (config.channel.trace_rate_hz, paths.shape().time) {
        (None, 1) => {}
        (None, count) => {
            tracing::warn!("only the first of the trace's {count} snapshots is played: add `trace-rate-hz`")
        }
        (Some(rate_hz), _) => {
            if let Some(warning) = config.channel.model.trace_motion(rate_hz).and_then(|motion| motion.warning) {
                tracing::warn!("{warning}");
            }
        }
    }
}
