//! A recording through a channel, from one file to another.

mod remarks;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use blindlink_channel::{RadioChannel, RadioConfig};
use blindlink_disk::Worker;
use blindlink_iq::{Output, Peaks, Reader};
use blindlink_modem::{Pool, Signal};
use serde::Serialize;

use crate::keys::*;
use crate::{Key, Settings};
use remarks::Loudness;

/// The samples in a block, over all antennas. It does not depend on the threads, so neither does the rounding.
const BLOCK_VALUES: usize = 1 << 17;
/// With many antennas, a block still has to repay the transforms at its edges.
const SHORTEST_BLOCK: usize = 1 << 12;
/// The output that may wait for the disk.
const BACKLOG_BYTES: usize = 4 << 20;

/// Why there is no output. The file of that name is then as it was.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its case means")]
pub enum Error {
    #[error(transparent)]
    Settings(#[from] crate::Error),
    #[error(transparent)]
    File(#[from] blindlink_iq::Error),
    #[error("cannot start a thread to write on: {0}")]
    Thread(std::io::Error),
    #[error("interrupted, so {} was not written", .0.display())]
    Interrupted(PathBuf),
}

impl Error {
    /// Whether other input would have avoided it.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Settings(_) | Self::File(blindlink_iq::Error::Unfit { .. }))
    }
}

/// What was written.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    /// The file of samples, and then any that describes them.
    pub files: Vec<String>,
    /// The samples on each antenna.
    pub samples: u64,
    /// Samples in a second.
    pub sample_rate_hz: f64,
    /// The antennas that sent.
    pub antennas: usize,
    /// The antennas that heard.
    pub ue_antennas: usize,
    /// The level, stated or measured. A recording of zeros has none.
    pub level_db: Option<f64>,
    /// The level over the noise, if there is any.
    pub snr_db: Option<f64>,
    /// The samples that did not fit into int16, over all antennas.
    pub clipped: u64,
}

/// A checked run, of which nothing has been written yet.
pub struct Plan {
    reader: Reader,
    output: Output,
    config: RadioConfig,
    channel: RadioChannel,
    threads: usize,
}

impl Plan {
    /// Opens the recording, and reads the trace if there is one.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let (path, out): (PathBuf, PathBuf) = (settings.require(&IQ_IN)?, settings.require(&IQ_OUT)?);
        let reader = Reader::open(&path, settings.get::<String>(&IN_TYPE).as_deref(), settings.get(&RADIO_ANTENNAS))?;
        let sample_rate_hz = match (reader.sample_rate_hz(), settings.get::<f64>(&RADIO_SAMPLE_RATE_HZ)) {
            (Some(stated), Some(given)) if (given / stated - 1.0).abs() > 1e-9 => {
                let why = format!("the recording says {stated}, and is not resampled: remove this setting");
                return Err(settings.unusable(&RADIO_SAMPLE_RATE_HZ, why).into());
            }
            (Some(stated), _) => stated,
            (None, _) => settings.require(&RADIO_SAMPLE_RATE_HZ)?,
        };
        if settings.given(&LEVEL_DB) && !settings.given(&RADIO_SNR) {
            return Err(crate::Error::NoEffect { setting: settings.origin(&LEVEL_DB), advice: "add `snr`" }.into());
        }
        let (out_type, ue_antennas) = (settings.get::<String>(&OUT_TYPE), settings.require(&RADIO_UE_ANTENNAS)?);
        let output = Output::new(&out, out_type.as_deref(), &reader, ue_antennas, sample_rate_hz)?;
        let read = [reader.paths(), &settings.all(&TRACE)].concat();
        output.paths().try_for_each(|path| settings.check_output(&IQ_OUT, path, &read))?;

        // Lists and files for several UEs may come from a scenario that the bridge shares.
        let user: usize = settings.require(&USER)?;
        let lengths = [PATH_LOSS_DB, FLIGHT_TIME_US, RADIO_CFO_HZ, TRACE]
            .map(|key: Key| settings.all::<crate::Value>(&key).len());
        let config =
            settings.radios(reader.antennas(), lengths.into_iter().fold(user + 1, usize::max), sample_rate_hz)?;
        let channel = RadioChannel::downlink(&config, user).map_err(crate::Error::refused)?;
        remarks::before(&config, &reader);
        Ok(Self { reader, output, config, channel, threads: settings.threads() })
    }

    /// The samples on each antenna.
    pub fn samples(&self) -> u64 {
        self.reader.samples()
    }

    /// Writes the output. After each block `watch` is told how many samples are done, and may give the run up.
    pub fn run(mut self, watch: impl FnMut(u64) -> ControlFlow<()>) -> Result<Report, Error> {
        let mut loudness = Loudness::default();
        let peaks = self.stream(&mut loudness, watch)?;
        let files = self.output.paths().map(|path| path.display().to_string()).collect();
        self.output.keep()?;
        remarks::after(&self.config, self.channel.level(), &loudness, peaks);
        let ((antennas, ue_antennas), level_db) = (self.channel.antennas(), self.channel.level().db());
        Ok(Report {
            files,
            samples: self.reader.samples(),
            sample_rate_hz: self.config.sample_rate_hz,
            antennas,
            ue_antennas,
            level_db,
            snr_db: level_db.and(self.config.snr_db),
            clipped: peaks.map_or(0, |peaks| peaks.clipped),
        })
    }

    fn stream(
        &mut self,
        loudness: &mut Loudness,
        mut watch: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<Option<Peaks>, Error> {
        let mut encoder = self.output.start()?;
        let mut writer =
            Worker::inline(move |(heard, skipped): (Signal, usize)| (encoder.write(&heard, skipped), heard));
        if self.threads > 1 {
            writer = writer.spawn("writer").map_err(Error::Thread)?;
        }
        self.channel.set_pool(Pool::new(self.threads));
        let (antennas, ue_antennas) = self.channel.antennas();
        let block = (BLOCK_VALUES / antennas.max(ue_antennas)).max(SHORTEST_BLOCK);
        let (mut sent, mut spares, mut peaks) = (Signal::default(), Vec::new(), None);
        // The filters' delay is cut from the start of the output, and made up by silence after the input.
        let (delay, samples) = (self.channel.filter_delay() as u64, self.reader.samples());
        while self.channel.position() < samples + delay {
            let (position, mut heard) = (self.channel.position(), spares.pop().unwrap_or_default());
            if position < samples {
                let energy = self.reader.read(block, &mut sent)?;
                loudness.add(&sent, energy);
                self.channel.process(&[Some(&sent)], sent.len(), &mut heard);
            } else {
                self.channel.process(&[None], delay as usize, &mut heard);
            }
            let (skipped, bytes) =
                (heard.len().min(delay.saturating_sub(position) as usize), size_of_val(heard.samples()));
            writer.push((heard, skipped), bytes);
            let most_bytes = if self.channel.position() < samples + delay { BACKLOG_BYTES } else { 0 };
            while writer.backlog_bytes() > most_bytes {
                if let Some((outcome, spare)) = writer.take(&mut Duration::from_secs(1)) {
                    peaks = outcome?;
                    spares.push(spare);
                }
            }
            if watch(self.channel.position().min(samples)).is_break() {
                return Err(Error::Interrupted(self.output.paths().next().map(Path::to_owned).unwrap_or_default()));
            }
        }
        Ok(peaks)
    }
}
