//! A channel as paths: a gain and a delay each, snapshot after snapshot.

mod profile;
mod reshape;
mod settle;

pub(crate) use reshape::Track;

use std::fmt;

use num_complex::Complex32;

use crate::error::{Result, refuse};
use crate::trace::{Normalize, energy};

/// The lengths of the axes of a trace of paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathShape {
    /// Snapshots.
    pub time: usize,
    /// Users.
    pub users: usize,
    /// Base-station antennas.
    pub antennas: usize,
    /// Antennas of each user.
    pub ue_antennas: usize,
    /// Paths between two antennas, the unused ones included.
    pub paths: usize,
}

impl PathShape {
    /// The lengths of the gains, as `[time, user, bs, ue, path]`.
    pub fn lengths(&self) -> [usize; 5] {
        [self.time, self.users, self.antennas, self.ue_antennas, self.paths]
    }

    /// The lengths of the delays: those of the gains, with 1 for each axis that shares them.
    pub fn delay_lengths(&self, layout: DelayLayout) -> [usize; 5] {
        let [bs, ue] = if layout.per_pair { [self.antennas, self.ue_antennas] } else { [1, 1] };
        [if layout.moving { self.time } else { 1 }, self.users, bs, ue, self.paths]
    }

    /// Each `[time, user, bs, ue]`, in the order of the gains.
    pub fn links(&self) -> impl Iterator<Item = [usize; 4]> + use<> {
        let Self { time, users, antennas, ue_antennas: ue, .. } = *self;
        (0..time * users * antennas * ue)
            .map(move |n| [n / (ue * antennas * users), n / (ue * antennas) % users, n / ue % antennas, n % ue])
    }
}

/// What delays depend on, besides the user and the path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DelayLayout {
    /// Each snapshot has its own. A path then need not keep its number from one snapshot to the next.
    pub moving: bool,
    /// Each pair of antennas has its own.
    pub per_pair: bool,
}

/// Finite gains a and delays τ, which give the response H(f) = Σ a exp(-2πi f τ), with f counted from the carrier.
///
/// Each user's first arrival has been taken off its delays, as timing advance does. An unused path has no gain.
///
/// ```
/// use blindlink_trace::{DelayLayout, PathShape, Paths};
/// use num_complex::Complex32;
///
/// let shape = PathShape { time: 1, users: 1, antennas: 1, ue_antennas: 1, paths: 2 };
/// let paths = Paths::new(shape, vec![Complex32::ONE; 2], &[1e-6, 1.2e-6], DelayLayout::default())?;
/// assert!((paths.first_arrival_s(0) - 1e-6).abs() < 1e-12 && (paths.delay_spread_s(0) - 1e-7).abs() < 1e-12);
/// # Ok::<(), blindlink_trace::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Paths {
    pub(crate) shape: PathShape,
    pub(crate) layout: DelayLayout,
    pub(crate) gains: Vec<Complex32>,
    pub(crate) delays_s: Vec<f32>,
    pub(crate) first_arrivals_s: Vec<f64>,
    pub(crate) longest_delay_s: f32,
    pub(crate) notes: Vec<String>,
}

/// Where the paths of one link start, in an array of `lengths`. An axis of length 1 is shared.
pub(crate) fn row(lengths: [usize; 5], link: [usize; 4]) -> usize {
    let along = link.into_iter().zip(lengths);
    along.fold(0, |row, (index, length)| row * length + if length == 1 { 0 } else { index }) * lengths[4]
}

impl Paths {
    /// The most paths between two antennas.
    pub const MAX_PATHS: usize = 4096;
    /// The longest delay after a user's first arrival: a detour of 30 km.
    pub const MAX_DELAY_S: f64 = 100e-6;

    /// Takes gains in the order of [`PathShape::lengths`], and delays in that of [`PathShape::delay_lengths`].
    /// The delay of a path with no gain can be anything.
    ///
    /// # Errors
    /// If an axis is empty, a count does not fit the shape, a path is not finite, or a limit is passed.
    pub fn new(shape: PathShape, gains: Vec<Complex32>, delays_s: &[f64], layout: DelayLayout) -> Result<Self> {
        let count = |lengths: [usize; 5]| lengths.into_iter().try_fold(1, usize::checked_mul);
        if gains.is_empty() || count(shape.lengths()) != Some(gains.len()) {
            refuse!("{} gains do not make paths of shape {:?}", gains.len(), shape.lengths());
        }
        if count(shape.delay_lengths(layout)) != Some(delays_s.len()) {
            refuse!("{} delays do not fit the gains, which need {:?}", delays_s.len(), shape.delay_lengths(layout));
        }
        check_count(shape.paths)?;
        let delays_s = delays_s.iter().map(|&delay| delay as f32).collect();
        Self::unsettled(shape, layout, gains, delays_s).settled()
    }

    pub(crate) fn unsettled(shape: PathShape, layout: DelayLayout, gains: Vec<Complex32>, delays_s: Vec<f32>) -> Self {
        let first_arrivals_s = vec![0.0; shape.users];
        Self { shape, layout, gains, delays_s, first_arrivals_s, longest_delay_s: 0.0, notes: Vec::new() }
    }

    /// The lengths of the axes.
    pub fn shape(&self) -> PathShape {
        self.shape
    }

    /// What the delays depend on. Those that a file merely repeats count as shared.
    pub fn layout(&self) -> DelayLayout {
        self.layout
    }

    /// What was assumed, taken off, paired or cut while loading: one sentence each, to be shown to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The gain of each path between two antennas.
    ///
    /// # Panics
    /// If an index is outside the shape.
    pub fn gains(&self, time: usize, user: usize, bs: usize, ue: usize) -> &[Complex32] {
        &self.gains[self.start(self.shape.lengths(), [time, user, bs, ue])..][..self.shape.paths]
    }

    /// The delay of each of those paths after the user's first arrival, from 0 to [`Self::MAX_DELAY_S`].
    ///
    /// # Panics
    /// If an index is outside the shape.
    pub fn delays_s(&self, time: usize, user: usize, bs: usize, ue: usize) -> &[f32] {
        &self.delays_s[self.start(self.shape.delay_lengths(self.layout), [time, user, bs, ue])..][..self.shape.paths]
    }

    fn start(&self, lengths: [usize; 5], link: [usize; 4]) -> usize {
        let inside = link.into_iter().zip(self.shape.lengths()).all(|(index, length)| index < length);
        assert!(inside, "{link:?} is outside the trace");
        row(lengths, link)
    }

    /// The gains and the delays of one `[time, user, bs, ue]`.
    pub(crate) fn link(&self, [time, user, bs, ue]: [usize; 4]) -> (&[Complex32], &[f32]) {
        (self.gains(time, user, bs, ue), self.delays_s(time, user, bs, ue))
    }

    /// What was taken off a user's delays: the earliest of them, over all its snapshots and antennas.
    ///
    /// # Panics
    /// If the trace has no such user.
    pub fn first_arrival_s(&self, user: usize) -> f64 {
        self.first_arrivals_s[user]
    }

    /// The longest delay of any user.
    pub fn longest_delay_s(&self) -> f64 {
        self.longest_delay_s.into()
    }

    /// The summed power of each user's paths, as a mean over the snapshots and the pairs of antennas.
    pub fn user_powers(&self) -> Vec<f64> {
        let PathShape { time, users, antennas, ue_antennas, paths } = self.shape;
        let mut powers = vec![0.0; users];
        for (gains, user) in self.gains.chunks_exact(antennas * ue_antennas * paths).zip((0..users).cycle()) {
            powers[user] += energy(gains) / (time * antennas * ue_antennas) as f64;
        }
        powers
    }

    /// Scales the gains in place, by [`Self::user_powers`]. A user with no path stays so.
    pub fn normalize(&mut self, how: Normalize) {
        let user_len = self.shape.antennas * self.shape.ue_antennas * self.shape.paths;
        how.apply(self.user_powers(), &mut self.gains, user_len);
    }
}

/// Refuses more than [`Paths::MAX_PATHS`].
pub(crate) fn check_count(paths: usize) -> Result<()> {
    if paths > Paths::MAX_PATHS {
        refuse!("it has {paths} paths, past the limit of {}: keep the strongest, or check the axes", Paths::MAX_PATHS);
    }
    Ok(())
}

impl fmt::Debug for Paths {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { shape, layout, notes, .. } = self;
        formatter
            .debug_struct("Paths")
            .field("shape", shape)
            .field("layout", layout)
            .field("notes", notes)
            .finish_non_exhaustive()
    }
}
