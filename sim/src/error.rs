//! Why a point was not measured.

use blindlink_channel::ConfigError;
use blindlink_mimo::{PrecoderError, Scheme, SchemeError};
use blindlink_modem::Modulation;

/// A batch holds sixteen whole fades, so longer ones would leave a caller who wants to stop waiting.
pub(crate) const MAX_COHERENCE: u64 = 1 << 22;

/// Why a point was not measured. A message names a setting in backticks.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its case means")]
pub enum Error {
    /// The caller's precoder failed, or gave weights that cannot be sent.
    #[error(transparent)]
    Precoder(#[from] PrecoderError),
    #[error(transparent)]
    Scheme(#[from] SchemeError),
    #[error(transparent)]
    Channel(#[from] ConfigError),
    /// Another part of the cell, such as the code, refused its settings.
    #[error(transparent)]
    Cell(Box<dyn std::error::Error + Send + Sync>),
    #[error("a precoder serves every user's two additions, so it cannot stand in for {0}: use `scheme=ic`")]
    NoPlaceForPrecoder(Scheme),
    #[error("`ue-antennas` is {ue_antennas}, but {scheme} has 2: drop it, or use `scheme=dual-ostbc`")]
    UeAntennas { scheme: Scheme, ue_antennas: usize },
    #[error(
        "{scheme} is simulated on uncoded flat block fading alone: drop `{setting}`, or use dual-alamouti, tdma-da, \
         eigen, bd or an ic scheme"
    )]
    NeedsBlockFading { scheme: Scheme, setting: &'static str },
    #[error("differential carries PSK alone, not {0}: use bpsk, qpsk or 8psk")]
    NeedsPsk(Modulation),
    #[error("a fade of {0} slots is past the simulator's limit of {MAX_COHERENCE}: lower `coherence` or `frame`")]
    FadeTooLong(u64),
    #[error("`gain-span` is {span}, but the gain changes every {coherence} slots: lower it, or raise `coherence`")]
    GainSpan { span: usize, coherence: u64 },
    #[error("`seconds` is {0}, but must be above 0")]
    Seconds(f64),
    #[error("not one fade was over in {0} s: raise `seconds`, or lower `coherence` or `frame`")]
    NoFadeInTime(f64),
}

impl Error {
    pub(crate) fn cell(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Cell(cause.into())
    }
}
