//! Radios that keep time as srsRAN does: each fills its transmit stream up to n before it reads up to n.
//!
//! The base station sends a pulse in every subframe. UE k answers each 4 subframes and k + 1 samples later, so the place
//! of an answer within a subframe says whose it is, and whether the bridge has kept that UE's timing.

use std::collections::VecDeque;
use std::time::Duration;

use blindlink_bridge::{Order, Role};
use blindlink_channel::Model;
use blindlink_modem::num_complex::Complex32;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{Core, config, rx, tx};

pub const SUBFRAME: usize = 500;
const LEAD: usize = 4 * SUBFRAME;
/// What a radio fetches ahead of its reading.
const BUFFER: usize = 20 * SUBFRAME;

struct Radio {
    /// The samples that it has read, and those that it has made.
    read: usize,
    made: usize,
    /// For each antenna.
    unsent: Vec<VecDeque<Complex32>>,
    unread: Vec<VecDeque<Complex32>>,
}

pub struct Cell {
    pub core: Core,
    radios: Vec<Option<Radio>>,
    /// One that is frozen keeps its connections.
    pub frozen: Vec<bool>,
    antennas: usize,
    random: StdRng,
    /// For each UE, the answers that came at its place.
    pub answers: Vec<usize>,
    /// Those at nobody's place.
    pub strays: usize,
}

impl Cell {
    pub fn new(users: usize, antennas: usize, seed: u64) -> Self {
        Self {
            core: Core::new(&config(Model::Rayleigh, users, antennas, 1e3 * SUBFRAME as f64)),
            radios: (0..=users).map(|_| None).collect(),
            frozen: vec![false; 1 + users],
            antennas,
            random: StdRng::seed_from_u64(seed),
            answers: vec![0; users],
            strays: 0,
        }
    }

    pub fn start(&mut self, radio: usize) {
        let queues = vec![VecDeque::new(); self.antennas];
        self.radios[radio].get_or_insert(Radio { read: 0, made: 0, unsent: queues.clone(), unread: queues });
    }

    pub fn kill(&mut self, radio: usize) {
        self.radios[radio] = None;
        let mut ports: Vec<_> = self.core.ports.iter().copied().filter(|id| id.radio == radio).collect();
        while !ports.is_empty() {
            self.core.router.disconnect(ports.swap_remove(self.random.random_range(0..ports.len())), "killed");
            self.core.run();
        }
    }

    /// Lets one port of one radio move.
    pub fn step(&mut self) {
        let id = self.core.ports[self.random.random_range(0..self.core.ports.len())];
        let count = self.random.random_range(1..3 * SUBFRAME);
        let Some(radio) = &mut self.radios[id.radio] else { return };
        let is_connected = self.core.router.order(tx(id.radio, id.antenna)) != Order::Quit;
        if self.core.router.is_free(id) {
            self.core.router.connect(id);
        } else if self.frozen[id.radio] {
            return;
        } else if id.role == Role::Rx && radio.unread[id.antenna].len() < BUFFER {
            radio.unread[id.antenna].extend(self.core.receive(rx(id.radio, id.antenna), count));
        } else if id.role == Role::Tx && is_connected && self.core.router.order(id) == Order::Read {
            let unsent = &mut radio.unsent[id.antenna];
            self.core.send(id, &unsent.drain(..count.min(unsent.len())).collect::<Vec<_>>());
        }
        self.core.run();
        self.work(id.radio);
    }

    fn work(&mut self, index: usize) {
        let Some(radio) = self.radios[index].as_mut().filter(|_| !self.frozen[index]) else { return };
        // Transmitting blocks until the samples have been taken.
        if radio.unsent.iter().any(|unsent| !unsent.is_empty()) {
            return;
        }
        let mut made = vec![Complex32::ZERO; (radio.read + SUBFRAME).saturating_sub(radio.made)];
        if made.is_empty() && radio.unread.iter().all(|unread| unread.len() >= SUBFRAME) {
            let heard: Vec<Vec<_>> = radio.unread.iter_mut().map(|unread| unread.drain(..SUBFRAME).collect()).collect();
            let pulses = (0..SUBFRAME).filter(|&at| heard.iter().any(|antenna| antenna[at].norm() > 0.0));
            made.resize(radio.read + LEAD + SUBFRAME + index - radio.made, Complex32::ZERO);
            let subframe = made.len() - SUBFRAME;
            for at in pulses {
                match self.answers.get_mut(at.wrapping_sub(1)) {
                    _ if index > 0 => made[subframe + at] = Complex32::ONE,
                    Some(answers) => *answers += 1,
                    // What comes before its first pulse can be answered is meant for an earlier base station.
                    None => self.strays += usize::from(radio.read >= 2 * LEAD),
                }
            }
            if index == 0 {
                made[subframe] = Complex32::ONE;
            }
            radio.read += SUBFRAME;
        }
        radio.made += made.len();
        radio.unsent.iter_mut().for_each(|unsent| unsent.extend(&made));
    }

    /// Runs until each of `users` has answered `count` times more, with no time passing. `false` if that does not happen.
    pub fn hears(&mut self, users: &[usize], count: usize) -> bool {
        self.answers.fill(0);
        (0..(300 + 20 * count) * self.core.ports.len()).any(|_| {
            self.step();
            users.iter().all(|&user| self.answers[user] >= count)
        })
    }

    /// Lets time pass while all that can move does.
    pub fn wait(&mut self, time: Duration) {
        for _ in 0..10 {
            (0..20 * self.core.ports.len()).for_each(|_| self.step());
            self.core.router.tick(time / 10);
        }
    }
}
