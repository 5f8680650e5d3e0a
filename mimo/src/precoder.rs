//! The seam at which any precoder for the blind receiver plugs in.

mod channels;
mod error;
mod weights;

pub use channels::Channels;
pub use error::PrecoderError;
pub use weights::Weights;

/// Gives the weights with which a base station serves blind receivers.
///
/// User k's channel H_k is N × 2, and its weights W_k are 2 × N. With A(a, b) = \[\[a, b\], \[−b\*, a\*\]\], the base
/// station sends √P Σ A(s1, s2) W_k. The user's two additions then give its symbols at the gain √(P/2) trace(W_k H_k),
/// where that is real and all else cancels. The squared magnitudes of all users' weights may sum to at most 1.
///
/// Each [`Scheme`](crate::Scheme) with the dual Alamouti receiver is a precoder, and so is any function with the
/// signature of [`design`](Self::design).
///
/// ```
/// use blindlink_mimo::{Channels, Precoder, Scheme, Weights};
/// use num_complex::Complex32;
///
/// // One channel, for one user and one antenna. The weights are its conjugate, at unit power.
/// let channels = Channels::new(1, 1, &[Complex32::new(0.0, 3.0), Complex32::new(4.0, 0.0)])?;
/// let mut weights = Weights::zeros(&channels);
/// Scheme::DualAlamouti.design(&channels, 10.0, &mut weights)?;
/// weights.check(&channels)?;
/// assert!((weights.get(0, 0, 0)[0] - Complex32::new(0.0, -0.6)).norm() < 1e-6);
/// # Ok::<(), blindlink_mimo::PrecoderError>(())
/// ```
pub trait Precoder: Send + Sync {
    /// Fills `weights`, which come as [zeros](Weights::zeros), for a batch of `channels` as the base station knows them.
    ///
    /// `power` is P, as a ratio to the noise. Batches come in any order and on several threads, so the weights must
    /// depend on these arguments alone.
    fn design(&self, channels: &Channels, power: f32, weights: &mut Weights) -> Result<(), PrecoderError>;
}

impl<F: Fn(&Channels, f32, &mut Weights) -> Result<(), PrecoderError> + Send + Sync> Precoder for F {
    fn design(&self, channels: &Channels, power: f32, weights: &mut Weights) -> Result<(), PrecoderError> {
        self(channels, power, weights)
    }
}
