//! Why a precoder gave no weights that can be sent.

use std::error::Error;

use blindlink_modem::{MAX_ANTENNAS, MAX_USERS};

use crate::SchemeError;

/// Why a precoder gave no weights that can be sent. A channel is numbered by its place in the batch.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its case means")]
pub enum PrecoderError {
    #[error(
        "{coefficients} coefficients are no batch of channels for {users} users and {antennas} antennas: each channel \
         has 2 for each user and antenna, with from 1 to {MAX_USERS} users and from 1 to {MAX_ANTENNAS} antennas"
    )]
    Channels { coefficients: usize, users: usize, antennas: usize },
    #[error("the precoder's weights have the shape {found:?}, but must be [batch, user, 2, bs] = {expected:?}")]
    Shape { expected: [usize; 4], found: Vec<usize> },
    #[error("the precoder's weights for user {user} on channel {channel} are not finite: give zeros to send nothing")]
    NotFinite { channel: usize, user: usize },
    #[error(
        "the precoder's weights use {power} times the power on channel {channel}: their squared magnitudes must sum \
         to at most 1 over all users (in OFDM, as a mean over the frame's subcarriers)"
    )]
    TooMuchPower { channel: usize, power: f32 },
    #[error(transparent)]
    Scheme(#[from] SchemeError),
    /// The precoder's own error, which can be had back by downcasting.
    #[error("the precoder failed: {0}")]
    Own(#[source] Box<dyn Error + Send + Sync>),
}

impl PrecoderError {
    /// Wraps a precoder's own error or message.
    pub fn own(error: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Own(error.into())
    }
}
