//! Two ends and the air between them, called in the order in which the services call them.

use std::collections::VecDeque;
use std::sync::LazyLock;

use blindlink_link::{Config, Endpoint, Layout, Role, Session, Stream};
use blindlink_modem::{Format, Traffic};
use num_complex::Complex32;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub const FRAMES_IN_FLIGHT: u64 = 4;

/// Drawing noise afresh would take longer than the link does, so frames take it from a random place in here.
static NOISE: LazyLock<Vec<Complex32>> = LazyLock::new(|| {
    let mut rng = StdRng::seed_from_u64(0);
    let mut draw = || Complex32::from_polar(exponential(&mut rng).sqrt(), rng.random_range(0.0..std::f32::consts::TAU));
    (0..1 << 20).map(|_| draw()).collect()
});

pub fn exponential(rng: &mut StdRng) -> f32 {
    -(1.0 - rng.random::<f32>()).ln()
}

pub fn from_db(db: f32) -> f32 {
    10f32.powf(db / 10.0)
}

/// The symbol SNR of `ic` with 4 antennas and 2 users on Rayleigh fading.
pub fn faded_snr(snr_db: f32, rng: &mut StdRng) -> f32 {
    from_db(snr_db) / 4.0 * (0..6).map(|_| exponential(rng)).sum::<f32>()
}

/// Block b meets `snr[b % snr.len()]`, so that one value is a flat channel, and one for each subcarrier is OFDM.
pub fn pass(symbols: &mut [Complex32], snr: &[f32], rng: &mut StdRng) {
    let noise = &NOISE[rng.random_range(0..NOISE.len() - symbols.len())..];
    let gains: Vec<f32> = snr.iter().map(|snr| snr.sqrt()).collect();
    for ((block, noise), gain) in symbols.chunks_mut(2).zip(noise.chunks(2)).zip(gains.iter().cycle()) {
        block.iter_mut().zip(noise).for_each(|(y, noise)| *y = *y * gain + noise);
    }
}

pub fn format(frame: usize, uplink_slots: usize) -> Format {
    let mut format = Format::default();
    (format.traffic, format.frame, format.gain_span, format.uplink_slots) = (Traffic::Link, frame, frame, uplink_slots);
    format
}

pub fn config(role: Role) -> Config {
    Config { role, user: 1, frames_in_flight: FRAMES_IN_FLIGHT }
}

pub trait End {
    fn make(role: Role, format: &Format) -> Self;
    fn send(&mut self, frame: u64, snr: &[f32], out: &mut [Complex32]);
    fn hear(&mut self, frame: u64, y: &[Complex32]);
}

impl<S: Stream + Default> End for Endpoint<S> {
    fn make(role: Role, format: &Format) -> Self {
        Self::new(config(role), format, S::default()).unwrap()
    }
    fn send(&mut self, frame: u64, snr: &[f32], out: &mut [Complex32]) {
        self.transmit(frame, snr, out);
    }
    fn hear(&mut self, frame: u64, y: &[Complex32]) {
        self.receive(frame, y);
    }
}

impl End for Session {
    fn make(role: Role, format: &Format) -> Self {
        Self::new(config(role), format).unwrap()
    }
    fn send(&mut self, frame: u64, snr: &[f32], out: &mut [Complex32]) {
        self.transmit(frame, snr, out);
    }
    fn hear(&mut self, frame: u64, y: &[Complex32]) {
        self.receive(frame, y);
    }
}

pub struct Cell<E> {
    pub bs: E,
    pub ue: E,
    pub format: Format,
    pub frame: u64,
    pub rng: StdRng,
    /// The share of frames, each way, to which something bad happens.
    pub fault_rate: f64,
    symbols: [usize; 2],
    uplinks: VecDeque<(u64, Vec<Complex32>)>,
    /// What the base station and the UE heard lately.
    history: [VecDeque<(u64, Vec<Complex32>)>; 2],
}

impl<E: End> Cell<E> {
    pub fn new(format: Format, seed: u64) -> Self {
        Self {
            bs: E::make(Role::BaseStation, &format),
            ue: E::make(Role::Ue, &format),
            format,
            frame: 0,
            rng: StdRng::seed_from_u64(seed),
            fault_rate: 0.0,
            symbols: [Layout::downlink(&format), Layout::uplink(&format)].map(|layout| layout.unwrap().symbols()),
            uplinks: VecDeque::new(),
            history: Default::default(),
        }
    }

    /// Replaces an end. What it has sent is still in flight.
    pub fn restart(&mut self, role: Role) {
        *(if role == Role::Ue { &mut self.ue } else { &mut self.bs }) = E::make(role, &self.format);
        self.history[role as usize].clear();
    }

    /// The emulator restarts, and counts frames from 0.
    pub fn restart_air(&mut self) {
        self.frame = 0;
        self.uplinks.clear();
        self.history = Default::default();
    }

    /// One frame of Rayleigh block fading, which the base station knows.
    pub fn step(&mut self, snr_db: f32) {
        let snr = [faded_snr(snr_db, &mut self.rng)];
        self.step_with(&snr, &snr);
    }

    pub fn step_with(&mut self, predicted: &[f32], snr: &[f32]) {
        if let Some((_, uplink)) = self.uplinks.pop_front_if(|(frame, _)| *frame == self.frame) {
            self.carry(Role::BaseStation, uplink, snr);
        }
        let [mut downlink, mut uplink] = self.symbols.map(|symbols| vec![Complex32::ZERO; symbols]);
        self.bs.send(self.frame, predicted, &mut downlink);
        self.carry(Role::Ue, downlink, snr);
        self.ue.send(self.frame + FRAMES_IN_FLIGHT, &[], &mut uplink);
        self.uplinks.push_back((self.frame + FRAMES_IN_FLIGHT, uplink));
        self.frame += 1;
    }

    fn carry(&mut self, to: Role, mut y: Vec<Complex32>, snr: &[f32]) {
        let Self { rng, frame, .. } = self;
        let (end, history) = (if to == Role::Ue { &mut self.ue } else { &mut self.bs }, &mut self.history[to as usize]);
        pass(&mut y, snr, rng);
        if rng.random_bool(self.fault_rate) {
            let earlier = history.get(rng.random_range(0..8));
            let start = rng.random_range(0..y.len());
            let burst = start..rng.random_range(start..=y.len());
            match (rng.random_range(0..8), earlier) {
                (0, _) => end.hear(*frame, &y),
                (1, Some((old_frame, old))) => end.hear(*old_frame, old),
                (2, Some((_, old))) => y.clone_from(old),
                (3, _) => y[burst].iter_mut().for_each(|y| *y = -*y),
                // Leaves the header, which is BPSK, and makes half the data's bits confidently wrong.
                (4, _) => y.iter_mut().for_each(|y| *y = y.conj()),
                (5, _) => y[start] = [f32::NAN, f32::INFINITY, 1e3][rng.random_range(0..3)].into(),
                _ => return,
            }
        }
        end.hear(*frame, &y);
        history.push_front((*frame, y));
        history.truncate(8);
    }
}

/// An endless stream in which each byte follows from its place, and which checks every byte that it is given.
#[derive(Default)]
pub struct Numbered {
    pub sent: u64,
    pub received: u64,
    pub paused: bool,
}

fn byte_at(place: u64) -> u8 {
    (place.wrapping_mul(place ^ 0x9e37_79b9_7f4a_7c15) >> 56) as u8
}

impl Stream for Numbered {
    fn fill(&mut self, payload: &mut Vec<u8>, limit: usize) {
        if !self.paused {
            payload.extend((self.sent..).take(limit).map(byte_at));
            self.sent += limit as u64;
        }
    }

    fn deliver(&mut self, bytes: &[u8]) {
        assert!((self.received..).zip(bytes).all(|(place, &byte)| byte == byte_at(place)), "at {}", self.received);
        self.received += bytes.len() as u64;
    }

    fn restart(&mut self) {
        (self.sent, self.received) = (0, 0);
    }
}
