//! The signal processing of one direction: bytes in, bytes out.

use std::sync::Arc;

use blindlink_channel::{ConfigError, Level, RadioChannel, RadioConfig};
use blindlink_modem::num_complex::Complex32;
use blindlink_modem::simd::level;
use blindlink_modem::{Pool, Signal, vectorized};
use blindlink_proto::v1::ChangeRequest;
use bytemuck::{cast_slice, cast_slice_mut};
use bytes::Bytes;

use crate::{Direction, SAMPLE_BYTES};

/// A sample of more power could overflow on its way, and make another radio's samples infinite. It counts as not finite.
const LARGEST_POWER: f32 = 1e24;

/// A stretch of samples that is ready to be carried.
pub struct Block {
    pub(crate) start: u64,
    pub(crate) len: usize,
    /// These take effect at its start.
    pub(crate) changes: Vec<ChangeRequest>,
    /// Each sender's pieces, antenna by antenna. One that is silent has no antennas.
    pub(crate) sent: Vec<Vec<Vec<Bytes>>>,
    /// Whether each receiver wants it.
    pub(crate) wanted: Vec<bool>,
}

/// What became of a [`Block`].
pub struct Carried {
    pub(crate) start: u64,
    pub(crate) len: usize,
    /// For each sender's antennas: the energy, and the samples that were not finite.
    pub(crate) sent: Vec<Vec<(f32, usize)>>,
    /// For each receiver's antennas: the energy, and the samples.
    pub(crate) heard: Vec<Vec<(f32, Bytes)>>,
    pub(crate) level: Level,
}

/// The channel to each receiver of one direction.
pub struct Channels {
    receivers: Vec<RadioChannel>,
    users: usize,
    inputs: Vec<Signal>,
    pool: Pool,
}

impl Channels {
    /// Starts at sample 0.
    pub fn new(radios: &RadioConfig, direction: Direction, threads: usize) -> Result<Self, ConfigError> {
        let pool = Pool::new(threads);
        let mut receivers: Vec<_> = match direction {
            Direction::Downlink => (0..radios.users).map(|user| RadioChannel::downlink(radios, user)).collect(),
            Direction::Uplink => RadioChannel::uplink(radios).map(|channel| vec![channel]),
        }?;
        // Several receivers are the jobs themselves.
        if let [receiver] = &mut receivers[..] {
            receiver.set_pool(pool.clone());
        }
        Ok(Self { receivers, users: radios.users, inputs: Vec::new(), pool })
    }

    /// The samples by which the filters make every path late.
    pub fn filter_delay(&self) -> usize {
        self.receivers[0].filter_delay()
    }

    /// Carries the router's next block.
    pub fn carry(&mut self, block: Block) -> Carried {
        let Block { start, len, changes, sent, wanted } = block;
        for change in &changes {
            self.change(change, start).expect("the router has checked the change");
        }
        self.inputs.resize_with(sent.len(), Signal::default);
        let sent = self.inputs.iter_mut().zip(sent).map(|(input, antennas)| gather(&antennas, len, input)).collect();
        let inputs: Vec<_> = self.inputs.iter().map(|input| Some(input).filter(|it| it.antennas() > 0)).collect();
        let mut heard = vec![Vec::new(); wanted.len()];
        self.pool.for_each(self.receivers.iter_mut().zip(wanted).zip(&mut heard), |((channel, is_wanted), heard)| {
            if is_wanted {
                let mut output = Signal::default();
                channel.process(&inputs, len, &mut output);
                *heard = scatter(output);
            } else {
                channel.skip(&inputs, len);
            }
        });
        Carried { start, len, sent, heard, level: self.receivers[0].level() }
    }

    fn change(&mut self, change: &ChangeRequest, sample: u64) -> Result<(), ConfigError> {
        for channel in &mut self.receivers {
            change.snr_db.map_or(Ok(()), |snr_db| channel.set_snr_db(Some(snr_db)))?;
            change.doppler_hz.map_or(Ok(()), |doppler_hz| channel.set_doppler_hz(doppler_hz, sample))?;
            for (user, &loss_db) in change.path_loss_db.iter().cycle().take(self.users).enumerate() {
                channel.set_path_loss_db(user, loss_db)?;
            }
        }
        Ok(())
    }
}

/// Joins each antenna's pieces in `input`, with zeros for the samples that are not finite.
fn gather(antennas: &[Vec<Bytes>], len: usize, input: &mut Signal) -> Vec<(f32, usize)> {
    input.reshape(antennas.len(), len);
    let each = |(samples, pieces): (&mut [Complex32], &Vec<Bytes>)| {
        let mut rest: &mut [u8] = cast_slice_mut(samples);
        for piece in pieces {
            rest.split_off_mut(..piece.len()).expect("the pieces add up to the block").copy_from_slice(piece);
        }
        // The sum shows whether any sample is wrong, so a clean block is read once.
        let sum = energy(samples);
        if sum <= LARGEST_POWER {
            return (sum, 0);
        }
        let is_wrong = |sample: &&mut Complex32| !(0.0..=LARGEST_POWER).contains(&sample.norm_sqr());
        let wrong = samples.iter_mut().filter(is_wrong).map(|sample| *sample = Complex32::ZERO).count();
        (energy(samples), wrong)
    };
    input.samples_mut().chunks_mut(len).zip(antennas).map(each).collect()
}

/// Lends each antenna's samples to its port, without a copy.
fn scatter(output: Signal) -> Vec<(f32, Bytes)> {
    struct Owner(Arc<Signal>);
    impl AsRef<[u8]> for Owner {
        fn as_ref(&self) -> &[u8] {
            cast_slice(self.0.samples())
        }
    }
    let output = Arc::new(output);
    let (mut bytes, size) = (Bytes::from_owner(Owner(output.clone())), output.len() * SAMPLE_BYTES);
    (0..output.antennas()).map(|antenna| (energy(output.antenna(antenna)), bytes.split_to(size))).collect()
}

fn energy(samples: &[Complex32]) -> f32 {
    let (runs, rest) = cast_slice::<_, f32>(samples).as_chunks::<64>();
    let mut sums = [0.0; 64];
    vectorized!(level(), _simd => for run in runs {
        for (sum, part) in sums.iter_mut().zip(run) {
            *sum += part * part;
        }
    });
    sums.iter().sum::<f32>() + rest.iter().map(|part| part * part).sum::<f32>()
}
