//! Takes the users' pilots apart, at one antenna of the base station.

use blindlink_modem::kernel::{Quaternion, from_planes, load, steps, store, to_planes};
use blindlink_modem::simd::*;
use blindlink_modem::{Format, LANES, Multiplexer, SampleSource, Symbols, Tile, Waveform, pilot, vectorized};
use num_complex::Complex32;

pub(super) struct Correlator {
    format: Format,
    multiplexer: Multiplexer,
    /// The pilots' conjugates on the first subcarrier, over one period of 2K slots, for the first K of the 2K senders.
    /// Sender K + m has those of sender m with every second one negated, so the two share their sums.
    covers: Vec<[Complex32; 2]>,
    /// What takes the pilots' chirp off each subcarrier, in whole tiles.
    unchirp: Vec<[Complex32; LANES]>,
    /// The periods, summed: so a period is transformed once, however many are sent. A row is a pair of slots.
    slots: Symbols,
    /// The flat waveform's pilots.
    samples: Vec<Complex32>,
}

impl Correlator {
    pub fn new(format: &Format) -> Self {
        let users = format.users;
        let subcarriers = if let Waveform::Ofdm(ofdm) = format.waveform { ofdm.subcarriers } else { 1 };
        let cover = |sender: usize, slot| pilot(format, sender / 2, sender % 2, slot, 0).conj();
        let pair = |at: usize| [0, 1].map(|slot| cover(at / users, at % users * 2 + slot));
        let first = pilot(format, 0, 0, 0, 0);
        let unchirp = |tile: usize| std::array::from_fn(|lane| first / pilot(format, 0, 0, 0, tile * LANES + lane));
        Self {
            format: *format,
            multiplexer: Multiplexer::new(format.waveform),
            covers: (0..users * users).map(pair).collect(),
            unchirp: (0..subcarriers.div_ceil(LANES)).map(unchirp).collect(),
            slots: Symbols::new(users, subcarriers),
            samples: Vec::new(),
        }
    }

    /// Writes `responses`, times `scale`, as `[user][UE antenna][subcarrier]`, each padded to whole tiles.
    pub fn correlate(&mut self, heard: &dyn SampleSource, antenna: usize, scale: f32, responses: &mut [Complex32]) {
        self.fold(heard, antenna);
        vectorized!(level(), simd => self.uncover(simd, scale, responses.as_chunks_mut().0));
    }

    fn fold(&mut self, heard: &dyn SampleSource, antenna: usize) {
        let (period, slot_samples, end) =
            (2 * self.format.users, self.format.slot_samples(), self.format.pilot_samples());
        if self.format.waveform == Waveform::Flat {
            self.samples.resize(end, Complex32::ZERO);
            let pilots = heard.view(antenna, 0, &mut self.samples);
            let sum = |slot: usize| pilots.iter().skip(slot).step_by(period).sum();
            return (0..period / 2).for_each(|row| self.slots.set(row, [sum(2 * row), sum(2 * row + 1)]));
        }
        for slot in 0..period {
            let starts = (slot * slot_samples..end).step_by(period * slot_samples);
            self.multiplexer.read_sum(heard, antenna, starts, slot % 2, self.slots.row_mut(slot / 2));
        }
    }

    #[inline(always)]
    fn uncover<S: Simd>(&self, simd: S, scale: f32, responses: &mut [[Complex32; LANES]]) {
        let (users, width) = (self.format.users, self.unchirp.len());
        for (tile, unchirp) in self.unchirp.iter().enumerate() {
            let unchirp = to_planes(simd, unchirp, scale);
            for (sender, covers) in self.covers.chunks_exact(users).enumerate() {
                let mut planes = [[[0.0; LANES]; 2]; 2];
                for lane in steps::<S>() {
                    let [a_re, a_im, b_re, b_im] = self.sums(simd, covers, tile, lane).0;
                    let (cos, sin) = (load(simd, &unchirp[0], lane), load(simd, &unchirp[1], lane));
                    let both = [(a_re + b_re, a_im + b_im), (a_re - b_re, a_im - b_im)];
                    for ([to_re, to_im], (re, im)) in planes.iter_mut().zip(both) {
                        store::<S>(re.mul_sub(cos, im * sin), to_re, lane);
                        store::<S>(re.mul_add(sin, im * cos), to_im, lane);
                    }
                }
                responses[sender * width + tile] = from_planes(simd, &planes[0], 1.0);
                responses[(users + sender) * width + tile] = from_planes(simd, &planes[1], 1.0);
            }
        }
    }

    /// The correlations of the even slots and of the odd ones with their `covers`.
    #[inline(always)]
    fn sums<S: Simd>(&self, simd: S, covers: &[[Complex32; 2]], tile: usize, lane: usize) -> Quaternion<S> {
        let mut sums = Quaternion::zero(simd).0;
        let rows: &[Tile] = &self.slots.tiles()[tile..];
        for (row, [even, odd]) in covers.iter().enumerate() {
            let [a_re, a_im, b_re, b_im] = Quaternion::load(simd, &rows[row * self.unchirp.len()], lane).0;
            sums = [
                (-a_im).mul_add(even.im, a_re.mul_add(even.re, sums[0])),
                a_im.mul_add(even.re, a_re.mul_add(even.im, sums[1])),
                (-b_im).mul_add(odd.im, b_re.mul_add(odd.re, sums[2])),
                b_im.mul_add(odd.re, b_re.mul_add(odd.im, sums[3])),
            ];
        }
        Quaternion(sums)
    }
}
