//! The channel array that every reader produces.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

use crate::error::{Error, Result, refuse};

/// The lengths of a trace's axes. The fifth axis, the UE's antennas, always has length 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Snapshots.
    pub time: usize,
    /// Subcarriers in a snapshot.
    pub subcarriers: usize,
    /// Users, with two antennas each.
    pub users: usize,
    /// Base-station antennas.
    pub antennas: usize,
}

impl Shape {
    /// The number of (time, subcarrier) pairs.
    pub fn matrices(&self) -> usize {
        self.time * self.subcarriers
    }

    /// The lengths as `[time, subcarrier, user, bs, ue]`.
    pub fn lengths(&self) -> [usize; 5] {
        [self.time, self.subcarriers, self.users, self.antennas, 2]
    }

    /// The coefficients in one matrix.
    pub(crate) fn matrix_len(&self) -> usize {
        self.users * self.antennas * 2
    }
}

/// How a trace is scaled before it is played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normalize {
    /// Each user has mean |h|² = 1.
    #[default]
    User,
    /// The whole trace has mean |h|² = 1, and the users keep their ratio.
    Global,
    /// The values stay as they are.
    None,
}

impl Normalize {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::User, Self::Global, Self::None];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Global => "global",
            Self::None => "none",
        }
    }

    /// Scales values in which the users, of these mean `powers`, take turns with `user_len` each.
    pub(crate) fn apply(self, powers: Vec<f64>, values: &mut [Complex32], user_len: usize) {
        let powers = match self {
            Self::None => return,
            Self::User => powers,
            Self::Global => vec![powers.iter().sum::<f64>() / powers.len() as f64],
        };
        // In f64, since the gain for a very weak trace need not fit an f32.
        let gains = powers.iter().map(|&power| if power > 0.0 { power.sqrt().recip() } else { 1.0 });
        for (own, gain) in values.chunks_exact_mut(user_len).zip(gains.collect::<Vec<f64>>().iter().cycle()) {
            for part in bytemuck::cast_slice_mut::<_, f32>(own) {
                *part = (f64::from(*part) * gain) as f32;
            }
        }
    }
}

impl FromStr for Normalize {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(name.trim())) {
            Some(&choice) => Ok(choice),
            None => refuse!("`normalize` takes user, global or none, not {name:?}"),
        }
    }
}

/// Finite channel coefficients as `[time][subcarrier][user][base-station antenna][UE antenna]`. No axis is empty.
#[derive(Clone, PartialEq)]
pub struct Trace {
    pub(crate) shape: Shape,
    pub(crate) coefficients: Vec<Complex32>,
    pub(crate) notes: Vec<String>,
}

impl Trace {
    /// Wraps coefficients that are already in the trace's order.
    ///
    /// # Errors
    /// If an axis is empty, the count does not fit the shape, or a value is not finite.
    pub fn from_coefficients(shape: Shape, coefficients: Vec<Complex32>) -> Result<Self> {
        let wanted = shape.lengths().into_iter().try_fold(1, usize::checked_mul);
        if coefficients.is_empty() || wanted != Some(coefficients.len()) {
            refuse!("{} coefficients do not make a trace of shape {:?}", coefficients.len(), shape.lengths());
        }
        if let Some(index) = coefficients.iter().position(|h| !h.is_finite()) {
            refuse!("coefficient {index} of the trace is not finite");
        }
        Ok(Self { shape, coefficients, notes: Vec::new() })
    }

    /// The lengths of the axes.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// What was dropped, paired or cut while loading: one sentence each, to be shown to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Every coefficient, matrix after matrix.
    pub fn coefficients(&self) -> &[Complex32] {
        &self.coefficients
    }

    /// One matrix, as `[user][base-station antenna][UE antenna]`.
    ///
    /// # Panics
    /// If an index is outside the shape.
    pub fn matrix(&self, time: usize, subcarrier: usize) -> &[Complex32] {
        assert!(subcarrier < self.shape.subcarriers, "subcarrier {subcarrier} is outside the trace");
        let len = self.shape.matrix_len();
        &self.coefficients[(time * self.shape.subcarriers + subcarrier) * len..][..len]
    }

    /// Keeps the first `antennas` base-station antennas and the first `users` users, in place.
    ///
    /// # Errors
    /// If either is zero or more than the trace has.
    pub fn select(&mut self, antennas: usize, users: usize) -> Result<()> {
        let old = self.shape;
        check_selection((antennas, old.antennas), (users, old.users))?;
        if (antennas, users) == (old.antennas, old.users) {
            return Ok(());
        }
        let mut kept = 0;
        for matrix in 0..old.matrices() {
            for user in 0..users {
                let from = (matrix * old.users + user) * old.antennas * 2;
                self.coefficients.copy_within(from..from + antennas * 2, kept);
                kept += antennas * 2;
            }
        }
        self.coefficients.truncate(kept);
        self.coefficients.shrink_to_fit();
        self.shape = Shape { antennas, users, ..old };
        Ok(())
    }

    /// Mean |h|² of each user.
    pub fn user_powers(&self) -> Vec<f64> {
        let mut powers = vec![0.0; self.shape.users];
        let link_len = self.shape.antennas * 2;
        for (link, user) in self.coefficients.chunks_exact(link_len).zip((0..self.shape.users).cycle()) {
            powers[user] += energy(link);
        }
        powers.iter().map(|sum| sum / (self.shape.matrices() * link_len) as f64).collect()
    }

    /// Scales the trace in place. A user whose channel is zero throughout stays zero.
    pub fn normalize(&mut self, how: Normalize) {
        if how != Normalize::None {
            how.apply(self.user_powers(), &mut self.coefficients, self.shape.antennas * 2);
        }
    }
}

/// Refuses antennas or users, each given as (wanted, present), that a trace lacks.
pub(crate) fn check_selection(
    (antennas, all_antennas): (usize, usize),
    (users, all_users): (usize, usize),
) -> Result<()> {
    if !(1..=all_antennas).contains(&antennas) {
        refuse!("`antennas={antennas}` does not fit the trace: give 1 to {all_antennas}, the number it has");
    }
    if !(1..=all_users).contains(&users) {
        refuse!(
            "`users={users}` does not fit the trace: give 1 to {all_users}, the number it has, or one `trace` for each \
             user"
        );
    }
    Ok(())
}

impl fmt::Debug for Trace {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Trace").field("shape", &self.shape).field("notes", &self.notes).finish_non_exhaustive()
    }
}

/// The sum of |h|².
pub(crate) fn energy(coefficients: &[Complex32]) -> f64 {
    coefficients.iter().map(|h| f64::from(h.re).powi(2) + f64::from(h.im).powi(2)).sum()
}
