//! The channel between other people's radios, whose waveform and level are unknown.

mod config;
mod level;
mod link;
mod noise;
mod response;

use std::ops::Range;

use blindlink_modem::{Pool, Signal};
use num_complex::Complex32;

use crate::error::{ConfigError, within};
use crate::limits;
pub use config::RadioConfig;
pub use level::Level;
use level::LevelMeter;
use link::{Direction, Link};
use noise::Noise;
pub use response::response_as_paths;

/// What one receiver hears: the sum of its links, in noise that is set by the level of what is sent.
///
/// All of it is causal and a function of the sample index, so how the input is cut changes only the output's rounding.
pub struct RadioChannel {
    /// One for each sender.
    links: Vec<Link>,
    meter: LevelMeter,
    noise: Noise,
    snr_db: Option<f64>,
    position: u64,
    pool: Pool,
    /// For each link that is worked on at once: whether anything arrives, and what.
    arrivals: Vec<(bool, Signal)>,
}

impl RadioChannel {
    /// From the base station to the UE `user`, counted from 0.
    pub fn downlink(config: &RadioConfig, user: usize) -> Result<Self, ConfigError> {
        within("user", user as f64, 0.0..=config.users as f64 - 1.0)?;
        Self::new(config, Direction::Downlink, user..user + 1)
    }

    /// From all UEs to the base station.
    pub fn uplink(config: &RadioConfig) -> Result<Self, ConfigError> {
        Self::new(config, Direction::Uplink, 0..config.users)
    }

    fn new(config: &RadioConfig, direction: Direction, users: Range<usize>) -> Result<Self, ConfigError> {
        config.check_settings()?;
        let (receiver, level_db) = match direction {
            Direction::Downlink => (1 + users.start, config.level_db),
            Direction::Uplink => (0, config.uplink_level_db.or(config.level_db)),
        };
        let links = users.map(|user| Link::new(config, user, direction)).collect::<Result<Vec<_>, _>>()?;
        Ok(Self {
            meter: LevelMeter::new(links.len(), level_db),
            noise: Noise::new(config.channel.seed, receiver, links[0].antennas().1),
            links,
            snr_db: config.snr_db,
            position: 0,
            pool: Pool::default(),
            arrivals: Vec::new(),
        })
    }

    /// Carries the next `len` samples of each sender, which must be finite. `None` is silence.
    ///
    /// # Panics
    /// Unless `sent` has an entry for each sender, with its antennas and this length.
    pub fn process(&mut self, sent: &[Option<&Signal>], len: usize, heard: &mut Signal) {
        self.check_shapes(sent, len);
        self.sum_links(sent, len, heard);
        // Counted as the output is once it has been lined up with the input.
        let first = self.position.wrapping_sub(self.filter_delay() as u64);
        let noise_share = self.snr_db.map(|snr_db| crate::power(-snr_db));
        self.meter.follow(sent, len, |part, level| {
            if let Some(share) = noise_share {
                self.noise.add((level * share).sqrt() as f32, first, part, heard);
            }
        });
        self.position += len as u64;
    }

    fn sum_links(&mut self, sent: &[Option<&Signal>], len: usize, heard: &mut Signal) {
        let (at_once, antennas, position) = (self.pool.threads().min(sent.len()), self.antennas().1, self.position);
        self.arrivals.resize_with(at_once, Default::default);
        let mut is_silent = true;
        for (links, sent) in self.links.chunks_mut(at_once).zip(sent.chunks(at_once)) {
            let jobs = links.iter_mut().zip(sent).zip(&mut self.arrivals);
            self.pool.for_each(jobs, |((link, &sent), (arrives, arrival))| {
                *arrives = link.carry(sent, position, len, arrival);
            });
            for (_, arrival) in self.arrivals[..sent.len()].iter_mut().filter(|(arrives, _)| *arrives) {
                if std::mem::take(&mut is_silent) {
                    std::mem::swap(heard, arrival);
                } else {
                    heard.samples_mut().iter_mut().zip(arrival.samples()).for_each(|(sum, sample)| *sum += sample);
                }
            }
        }
        if is_silent {
            heard.reshape(antennas, len);
            heard.samples_mut().fill(Complex32::ZERO);
        }
    }

    /// As [`process`](Self::process) while nobody listens. It costs nothing, and these samples leave no echo.
    pub fn skip(&mut self, sent: &[Option<&Signal>], len: usize) {
        self.check_shapes(sent, len);
        self.meter.follow(sent, len, |_, _| {});
        self.links.iter_mut().for_each(Link::forget);
        self.position += len as u64;
    }

    fn check_shapes(&self, sent: &[Option<&Signal>], len: usize) {
        let shape = (self.antennas().0, len);
        assert_eq!(sent.len(), self.links.len(), "there is a signal or None for each sender");
        assert!(sent.iter().flatten().all(|sent| (sent.antennas(), sent.len()) == shape), "a signal is {shape:?}");
    }

    /// The antennas of each sender, and those of the receiver.
    pub fn antennas(&self) -> (usize, usize) {
        self.links[0].antennas()
    }

    /// The samples by which the filters make the output late. It is the same for every link of one configuration.
    pub fn filter_delay(&self) -> usize {
        self.links[0].filter_delay
    }

    /// The index of the next sample.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The level to which the SNR refers.
    pub fn level(&self) -> Level {
        self.meter.level()
    }

    /// Shares the work among these threads. The samples stay the same.
    pub fn set_pool(&mut self, pool: Pool) {
        match &mut self.links[..] {
            [only] => only.set_pool(pool),
            _ => self.pool = pool,
        }
    }

    /// Changes the SNR from the next sample on. `None` takes the noise away.
    pub fn set_snr_db(&mut self, snr_db: Option<f64>) -> Result<(), ConfigError> {
        snr_db.map_or(Ok(()), |snr_db| within("snr", snr_db, limits::SNR_DB))?;
        self.snr_db = snr_db;
        Ok(())
    }

    /// Changes the path loss of `user` from the next sample on, if its link is one of these.
    pub fn set_path_loss_db(&mut self, user: usize, loss_db: f64) -> Result<(), ConfigError> {
        within("path-loss-db", loss_db, limits::PATH_LOSS_DB)?;
        self.links.iter_mut().filter(|link| link.user == user).try_for_each(|link| link.set_path_loss_db(loss_db))
    }

    /// Changes the largest Doppler shift from the next sample on, so that the channel at the index `pivot` stays.
    ///
    /// With one pivot for both directions, they stay reciprocal even if one has run ahead.
    pub fn set_doppler_hz(&mut self, doppler_hz: f64, pivot: u64) -> Result<(), ConfigError> {
        self.links.iter_mut().try_for_each(|link| link.set_doppler_hz(doppler_hz, pivot))
    }
}
