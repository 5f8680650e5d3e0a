//! What turns white Gaussian numbers into a channel matrix: antenna correlation, a line of sight and path loss.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex32;

use crate::{ChannelConfig, Model};

/// One coefficient of `W` channels side by side: the real parts, then the imaginary parts.
///
/// `W` = 1 is a `Complex32`, and `W` = 16 is half a tile.
pub(crate) type Coefficient<const W: usize> = [[f32; W]; 2];

/// The standards' correlation matrices are singular in large arrays. This much on the diagonal lets them be factored.
const DIAGONAL_LOADING: f64 = 1e-9;

/// The most antennas at a UE.
pub(crate) const MAX_UE_ANTENNAS: usize = 16;

/// The layout of a matrix: `[user][base-station antenna][column]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dimensions {
    /// The number, among all users, of the first one here.
    pub first_user: usize,
    pub users: usize,
    pub antennas: usize,
    pub ue_antennas: usize,
    /// A UE's antennas and any padding.
    pub columns: usize,
}

impl Dimensions {
    /// All users, with their antennas padded to whole pairs.
    pub fn of_cell(users: usize, antennas: usize, ue_antennas: usize) -> Self {
        Self { first_user: 0, users, antennas, ue_antennas, columns: ue_antennas.next_multiple_of(2) }
    }

    pub fn per_user(&self) -> usize {
        self.antennas * self.columns
    }

    pub fn coefficients(&self) -> usize {
        self.users * self.per_user()
    }

    /// Each coefficient's user, base-station antenna and column, in order.
    pub fn positions(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let Self { first_user, antennas, columns, .. } = self;
        (0..self.coefficients())
            .map(move |at| (first_user + at / self.per_user(), at / columns % antennas, at % columns))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    pub dimensions: Dimensions,
    bs_root: Option<DMatrix<f32>>,
    ue_root: Option<DMatrix<f32>>,
    /// For each coefficient, the amplitude after path loss.
    gains: Vec<f32>,
    /// For each coefficient, its phase on the line of sight.
    direct: Vec<Complex32>,
    white: bool,
}

impl Geometry {
    pub fn new(config: &ChannelConfig, dimensions: Dimensions) -> Self {
        let Dimensions { first_user, users, antennas, ue_antennas, .. } = dimensions;
        let path_gains = config.path_gains(first_user + users);
        // A line of sight is one beam of a uniform array for each user. The fixed channel has one for each UE antenna
        // where there is room, so that schemes which null whole users meet no rank-one matrix.
        let full_rank = config.model == Model::Awgn && antennas >= users * ue_antennas;
        let phase = |(user, antenna, column): (usize, usize, usize)| {
            let beam = if full_rank { user + column * users } else { user };
            crate::phasor(TAU * (beam * antenna) as f64 / antennas as f64)
        };
        let bs_root = correlation_root(config.bs_correlation, antennas);
        let ue_root = correlation_root(config.ue_correlation, ue_antennas);
        Self {
            white: bs_root.is_none() && ue_root.is_none() && path_gains.iter().all(|&gain| gain == 1.0),
            dimensions,
            bs_root,
            ue_root,
            gains: dimensions.positions().map(|(user, ..)| path_gains[user]).collect(),
            direct: dimensions.positions().map(phase).collect(),
        }
    }

    /// Whether [`Self::shape`] leaves purely scattered power as it is.
    pub fn is_white(&self) -> bool {
        self.white
    }

    /// Turns a white matrix into one with these amplitudes of scattered and direct power.
    #[inline(always)]
    pub fn shape<const W: usize>(&self, matrix: &mut [Coefficient<W>], scattered: f32, direct: Complex32) {
        let columns = self.dimensions.columns;
        if let Some(root) = &self.bs_root {
            for user in matrix.chunks_exact_mut(self.dimensions.per_user()) {
                correlate(root, user.as_flattened_mut().as_flattened_mut(), columns * 2 * W);
            }
        }
        if let Some(root) = &self.ue_root {
            for antenna in matrix.chunks_exact_mut(columns) {
                correlate(root, antenna.as_flattened_mut().as_flattened_mut(), 2 * W);
            }
        }
        for (([re, im], &gain), &phase) in matrix.iter_mut().zip(&self.gains).zip(&self.direct) {
            let mean = direct * phase * gain;
            for lane in 0..W {
                re[lane] = re[lane] * (scattered * gain) + mean.re;
                im[lane] = im[lane] * (scattered * gain) + mean.im;
            }
        }
    }
}

/// The lower-triangular root of R, where R(i, j) = rho^(((i - j) / (n - 1))²). `None` is the identity.
fn correlation_root(rho: f64, antennas: usize) -> Option<DMatrix<f32>> {
    if rho == 0.0 || antennas == 1 {
        return None;
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => 1.0 + DIAGONAL_LOADING,
        distance => rho.powf((distance as f64 / (antennas - 1) as f64).powi(2)),
    };
    let factors = DMatrix::from_fn(antennas, antennas, entry).cholesky();
    Some(factors.expect("a loaded Gaussian kernel is positive definite").unpack().cast())
}

/// Multiplies rows of `width` numbers by a lower-triangular matrix, in place.
#[inline(always)]
fn correlate(root: &DMatrix<f32>, rows: &mut [f32], width: usize) {
    for index in (0..root.nrows()).rev() {
        let (earlier, row) = rows[..(index + 1) * width].split_at_mut(index * width);
        let own = root[(index, index)];
        for value in row.iter_mut() {
            *value *= own;
        }
        for (other, source) in earlier.chunks_exact(width).enumerate() {
            let weight = root[(index, other)];
            for (value, source) in row.iter_mut().zip(source) {
                *value += weight * source;
            }
        }
    }
}
