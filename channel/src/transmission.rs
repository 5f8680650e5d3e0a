//! A block of samples on its way from the antennas that send to those that hear, in either direction.

use std::ops::Range;

use blindlink_modem::{Pool, SampleSource, Signal};
use bytemuck::cast_slice;
use num_complex::Complex32;

use crate::kernels::{Aligned, WIDTH};
use crate::piece::{Inputs, Piece};

/// The most repeats of a piece that are carried together.
const MOST_COPIES: usize = 2;

/// Takes the samples of all antennas from the one that its first argument names. Pieces come in any order.
pub type Sink<'a> = &'a (dyn Fn(usize, &Signal) + Sync);

/// What the base station hears.
pub enum Heard<'a> {
    /// All of it.
    Whole(&'a mut Signal),
    /// Each piece is handed on while it is in the cache.
    InPieces(Sink<'a>),
}

/// Numbers the antennas at both ends, so that a channel need not know the direction.
#[derive(Clone, Copy)]
pub(crate) struct Links {
    pub is_uplink: bool,
    pub antennas: usize,
    pub users: usize,
    /// Only a UE that is alone may have other than two.
    pub ue_antennas: usize,
}

impl Links {
    #[inline(always)]
    pub fn inputs(&self) -> usize {
        if self.is_uplink { self.users * self.ue_antennas } else { self.antennas }
    }

    #[inline(always)]
    pub fn outputs(&self) -> usize {
        if self.is_uplink { self.antennas } else { self.users * self.ue_antennas }
    }

    /// Where a link is in a matrix.
    #[inline(always)]
    pub fn place(&self, input: usize, output: usize) -> usize {
        let (bs, ue) = if self.is_uplink { (output, input) } else { (input, output) };
        // A division by a variable would cost short fades dearly.
        let (user, antenna) = if self.ue_antennas == 2 { (ue / 2, ue % 2) } else { (0, ue) };
        (user * self.antennas + bs) * self.ue_antennas + antenna
    }
}

/// What one thread works in: a channel's own scratch, and the samples of a piece that is not part of a whole signal.
pub(crate) struct Worker<S> {
    pub own: S,
    sent: Aligned,
    later: Aligned,
    heard: [Signal; MOST_COPIES],
}

impl<S> From<S> for Worker<S> {
    fn from(own: S) -> Self {
        Self { own, sent: Aligned::default(), later: Aligned::default(), heard: Default::default() }
    }
}

/// A channel carries it by cutting it into [`Piece`]s, in order and without gaps, which threads [`share`](Self::share).
pub(crate) struct Transmission<'a> {
    pub links: Links,
    pub pool: &'a Pool,
    pub seed: u64,
    /// The index of the first sample.
    pub first: u64,
    pub len: usize,
    /// Scales every coefficient.
    pub gain: Complex32,
    /// What the inputs sent just before, if they sent anything.
    pub past: Option<&'a Signal>,
    pub noise_amplitude: f32,
    /// With a sink and a convolution that stands still, each piece may stand for `repeats` of them, `period` apart.
    /// Those whose inputs turn out to be the same to the bit are convolved once, and each gets noise of its own.
    pub repeats: usize,
    pub period: usize,
    /// Each input's source, and its number there, unless it is silent.
    sent: Vec<Option<(&'a dyn SampleSource, usize)>>,
    /// Each output's samples that no piece has had yet, unless it does not listen or there is a sink.
    heard: Vec<Option<&'a mut [Complex32]>>,
    sink: Option<Sink<'a>>,
}

impl<'a> Transmission<'a> {
    /// The `len` samples from the index `first`, at unit gain and in unit noise. Its ends have yet to be given.
    pub fn new(links: Links, pool: &'a Pool, seed: u64, first: u64, len: usize) -> Self {
        let ((past, sent, heard, sink), gain) = (Default::default(), Complex32::ONE);
        Self {
            links,
            pool,
            seed,
            first,
            len,
            gain,
            past,
            noise_amplitude: 1.0,
            repeats: 1,
            period: 0,
            sent,
            heard,
            sink,
        }
    }

    /// Gives the next `antennas` inputs their samples, if they send any.
    pub fn send(&mut self, antennas: usize, sent: Option<&'a dyn SampleSource>) {
        sent.inspect(|sent| assert_eq!(sent.shape(), (antennas, self.len), "the antennas and samples sent"));
        self.sent.extend((0..antennas).map(|antenna| Some((sent?, antenna))));
    }

    /// Gives the next `antennas` outputs a place for what they hear, if they listen.
    pub fn listen(&mut self, antennas: usize, heard: Option<Heard<'a>>) {
        match heard {
            Some(Heard::Whole(heard)) => {
                heard.reshape(antennas, self.len);
                self.heard.extend(heard.samples_mut().chunks_mut(self.len.max(1)).map(Some));
            }
            Some(Heard::InPieces(sink)) => self.sink = Some(sink),
            None => self.heard.extend((0..antennas).map(|_| None)),
        }
    }

    /// The samples from `start` up to the next index that is a multiple of `period`, or to the end.
    #[inline(always)]
    pub fn stretch(&self, start: usize, period: u64) -> Range<usize> {
        let left = period - (self.first + start as u64) % period;
        start..start + left.min((self.len - start) as u64) as usize
    }

    /// The samples of a piece: few enough that all antennas' stay in the second-level cache.
    pub fn piece_samples(&self) -> usize {
        ((1 << 16) / self.links.inputs().max(self.links.outputs())).min(1 << 13)
    }

    /// Has threads `carry` the next pieces, each of which may read its inputs up to `margin` samples beyond its ends.
    pub fn share<S: Send>(
        &mut self,
        workers: &mut Vec<Worker<S>>,
        mut new: impl FnMut() -> S,
        (pieces, margin): (&[Range<usize>], usize),
        carry: impl Fn(&mut S, &mut Piece) + Sync,
    ) {
        let mut rest = std::mem::take(&mut self.heard);
        let jobs = pieces.iter().map(|range| {
            let rows = rest.iter_mut().map(|row| row.as_mut()?.split_off_mut(..range.len()));
            (range.clone(), rows.collect::<Vec<_>>())
        });
        let work = |worker: &mut Worker<S>, (range, rows): (Range<usize>, Vec<Option<&mut [Complex32]>>)| {
            let Some(sink) = self.sink else {
                let sent = self.view(&range, margin, &mut worker.sent);
                return Piece::new(self, range, &sent, rows).finish(|piece| carry(&mut worker.own, piece));
            };
            let mut done = 0;
            while done < self.repeats {
                let range = range.start + done * self.period..range.end + done * self.period;
                let sent = self.view(&range, margin, &mut worker.sent);
                let is_copy =
                    |&copy: &usize| range.start >= margin && self.recurs(&sent, range.end, copy, &mut worker.later);
                let copies = 1 + (1..MOST_COPIES.min(self.repeats - done)).take_while(is_copy).count();
                let heard = &mut worker.heard[..copies];
                heard.iter_mut().for_each(|heard| heard.reshape(self.links.outputs(), range.len()));
                let rows = heard.iter_mut().flat_map(|heard| heard.samples_mut().chunks_mut(range.len())).map(Some);
                Piece::new(self, range.clone(), &sent, rows.collect()).finish(|piece| carry(&mut worker.own, piece));
                heard.iter().enumerate().for_each(|(copy, heard)| sink(range.start + copy * self.period, heard));
                done += copies;
            }
        };
        self.pool.for_each_with(workers, || new().into(), jobs, work);
        self.heard = rest;
    }

    /// The inputs in a range and its margins. `buffer` serves those that are not floats yet.
    fn view<'b>(&'b self, range: &Range<usize>, margin: usize, buffer: &'b mut Aligned) -> Inputs<'b> {
        let read = range.start.saturating_sub(margin)..self.len.min(range.end + margin);
        let stride = read.len().next_multiple_of(WIDTH);
        let rows = self.sent.iter().zip(buffer.resize(self.sent.len() * stride).chunks_exact_mut(stride));
        let view = |(sent, row): (&Option<(&'b dyn SampleSource, usize)>, &'b mut [Complex32])| {
            sent.map(|(source, antenna)| source.view(antenna, read.start, &mut row[..read.len()]))
        };
        (rows.map(view).collect(), read.start)
    }

    /// Whether the samples of `inputs` up to `end` come again so many periods later.
    fn recurs(&self, (inputs, origin): &Inputs, end: usize, periods: usize, buffer: &mut Aligned) -> bool {
        self.sent.iter().flatten().zip(inputs.iter().flatten()).all(|((source, antenna), samples)| {
            let later = source.view(*antenna, origin + periods * self.period, buffer.resize(end - origin));
            cast_slice::<_, u8>(later) == cast_slice::<_, u8>(&samples[..end - origin])
        })
    }
}
