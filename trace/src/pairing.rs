//! A UE has two antennas. This is the rule that makes such users of a file with other numbers.

use crate::error::{Result, refuse};

/// Where a user's two antennas come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pairing {
    /// Its own first two.
    Own,
    /// Neighbours among the one user's antennas.
    Antennas,
    /// Neighbours among users with one antenna.
    Users,
}

/// The number of two-antenna users, and how they are made.
pub(crate) fn form_users(users: usize, antennas: usize, notes: &mut Vec<String>) -> Result<(usize, Pairing)> {
    let (pairing, count, what) = match (users, antennas) {
        (1, 1) => {
            refuse!("a UE needs two antennas, but there is one user with one: the ue axis is absent or of length 1")
        }
        (_, 2) => return Ok((users, Pairing::Own)),
        (1, _) => (Pairing::Antennas, antennas, "UE antennas"),
        (_, 1) => (Pairing::Users, users, "one-antenna users"),
        _ => {
            notes.push(format!("took the first 2 of each user's {antennas} antennas"));
            return Ok((users, Pairing::Own));
        }
    };
    let made = if count < 4 { "one user".to_owned() } else { format!("{} users", count / 2) };
    let rest = if count % 2 == 1 { ", and dropped the last" } else { "" };
    notes.push(format!("paired neighbours among the {count} {what} into {made} with two antennas{rest}"));
    Ok((count / 2, pairing))
}
