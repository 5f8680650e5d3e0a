//! The transmission schemes, and which cells each can serve.

use std::fmt;

/// A way to send data over N base-station antennas to K users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// One user; the precoder is the channel's conjugate transpose.
    DualAlamouti,
    /// Downlink interference cancellation, with equal powers.
    Ic,
    /// [`Ic`](Self::Ic) with the powers that equalise the users.
    IcPa,
    /// The paper's two-stage precoder as printed, for two users.
    IcPrinted,
    /// [`IcPrinted`](Self::IcPrinted) with the powers that equalise the users.
    IcPrintedPa,
    /// [`Ic`](Self::Ic) regularised against noise, with one scale for all users.
    IcMmse,
    /// Dual Alamouti to the strongest user alone.
    TdmaDa,
    /// Ordinary zero forcing to each user's first antenna.
    Zf,
    /// The blind dual of a rate-3/4 orthogonal code, for a UE with three or four antennas.
    DualOstbc,
    /// Two transmit antennas and N receive antennas.
    Alamouti,
    /// K users send Alamouti blocks at once, and the base station separates them.
    UplinkIc,
    /// Differential Alamouti, for PSK.
    Differential,
    /// The strongest eigenmode.
    Svd,
    /// Block diagonalisation, with Alamouti on the two strongest directions left.
    Bd,
    /// [`IcPa`](Self::IcPa) carried across an OFDM frame's subcarriers, so that all have one SNR.
    IcLevel,
    /// Regularised zero forcing among the users' strongest eigenmodes, and an MMSE receiver that is told the channel.
    Eigen,
}

impl Scheme {
    /// All schemes.
    pub const ALL: &[Self] = &[
        Self::DualAlamouti,
        Self::Ic,
        Self::IcPa,
        Self::IcLevel,
        Self::IcPrinted,
        Self::IcPrintedPa,
        Self::IcMmse,
        Self::TdmaDa,
        Self::Zf,
        Self::DualOstbc,
        Self::Alamouti,
        Self::UplinkIc,
        Self::Differential,
        Self::Svd,
        Self::Bd,
        Self::Eigen,
    ];

    /// The name that the command line uses.
    pub const fn name(self) -> &'static str {
        match self {
            Self::DualAlamouti => "dual-alamouti",
            Self::Ic => "ic",
            Self::IcPa => "ic-pa",
            Self::IcPrinted => "ic-printed",
            Self::IcPrintedPa => "ic-printed-pa",
            Self::IcMmse => "ic-mmse",
            Self::TdmaDa => "tdma-da",
            Self::Zf => "zf",
            Self::DualOstbc => "dual-ostbc",
            Self::Alamouti => "alamouti",
            Self::UplinkIc => "uplink-ic",
            Self::Differential => "differential",
            Self::Svd => "svd",
            Self::Bd => "bd",
            Self::IcLevel => "ic-level",
            Self::Eigen => "eigen",
        }
    }

    /// Whether the scheme implies K = 1.
    pub const fn is_single_user(self) -> bool {
        matches!(self, Self::DualAlamouti | Self::DualOstbc | Self::Alamouti | Self::Differential | Self::Svd)
    }

    /// Whether the receiver must be told the channel.
    pub const fn receiver_needs_channel(self) -> bool {
        matches!(self, Self::Alamouti | Self::UplinkIc | Self::Svd | Self::Bd | Self::Eigen)
    }

    /// Whether the receiver is the two additions of dual Alamouti, which is all that a UE service does.
    pub const fn has_dual_alamouti_receiver(self) -> bool {
        matches!(
            self,
            Self::DualAlamouti
                | Self::Ic
                | Self::IcPa
                | Self::IcLevel
                | Self::IcPrinted
                | Self::IcPrintedPa
                | Self::IcMmse
                | Self::TdmaDa
        )
    }

    /// Whether each of so many users hears some of the others' signals, so that its noise is not Gaussian.
    #[doc(hidden)]
    pub const fn leaves_interference(self, users: usize) -> bool {
        matches!(self, Self::IcMmse | Self::Eigen) && users > 1
    }

    /// Says why the scheme cannot serve `users` with `antennas`, and what would.
    #[inline]
    pub fn validate(self, antennas: usize, users: usize) -> Result<(), SchemeError> {
        let needs_users = |needed| Err(SchemeError::Users { scheme: self, needed, users });
        match self {
            _ if self.is_single_user() && users != 1 => needs_users(1),
            Self::IcPrinted | Self::IcPrintedPa if users != 2 => needs_users(2),
            Self::Bd if antennas < 2 * users => Err(SchemeError::TooFewAntennasForBd { antennas, users }),
            _ if self != Self::TdmaDa && users > antennas => {
                Err(SchemeError::TooManyUsers { scheme: self, antennas, users })
            }
            _ => Ok(()),
        }
    }

    /// As [`validate`](Self::validate), with the error as text.
    pub fn check(self, antennas: usize, users: usize) -> Result<(), String> {
        self.validate(antennas, users).map_err(|error| error.to_string())
    }

    /// As [`validate`](Self::validate), for a blind precoder. A cell for more users may have one attached.
    #[inline]
    pub(crate) fn validate_precoder(self, antennas: usize, users: usize) -> Result<(), SchemeError> {
        match users {
            _ if !self.has_dual_alamouti_receiver() => Err(SchemeError::OtherReceiver(self)),
            1 => Ok(()),
            _ => self.validate(antennas, users),
        }
    }
}

/// Why a scheme cannot serve a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its case means")]
pub enum SchemeError {
    #[error(
        "{scheme} serves {}, not {users}: use `users={needed}`, or `scheme=ic`",
        if *needed == 1 { "one user" } else { "two users" }
    )]
    Users { scheme: Scheme, needed: usize, users: usize },
    #[error(
        "more users ({users}) than antennas ({antennas}): {scheme} cannot separate them; lower `users` or raise \
         `antennas`"
    )]
    TooManyUsers { scheme: Scheme, antennas: usize, users: usize },
    #[error("bd needs two antennas for each user: {users} users need `antennas={}` or more, not {antennas}", 2 * users)]
    TooFewAntennasForBd { antennas: usize, users: usize },
    #[error("{0} needs another receiver than a UE's two additions: use `scheme=ic`")]
    OtherReceiver(Scheme),
    #[error("dual-ostbc needs `ue-antennas=3` or 4, not {0}; for 2, use dual-alamouti")]
    UeAntennas(usize),
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
