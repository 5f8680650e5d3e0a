//! One lane again in double precision, where users are nearly alike or a link is dead. This decides on outages.

use blindlink_modem::Tile;
use nalgebra::Quaternion;

use super::fast::{Directions, LIVE_ENERGY, OUTAGE_SHARE};

/// Loading, as a share of each channel's energy, that keeps identical users invertible. It is five digits under the
/// outage threshold and five over the rounding error.
const SAFETY_LOADING: f64 = 1e-11;

/// The buffers of the slow path.
#[derive(Clone, Debug, Default)]
pub(super) struct Precise {
    /// `[user][antenna]`, zero for a user who is left out.
    channels: Vec<Quaternion<f64>>,
    norms: Vec<f64>,
    inverse: Vec<Quaternion<f64>>,
}

impl Precise {
    /// Replaces one lane of `directions` with the rows of (G* G + loading I)^-1 G*, or zero for a user in outage.
    pub fn redo(&mut self, channels: &[Tile], lane: usize, loading: f64, directions: &mut Directions) {
        let (antennas, users) = (directions.antennas, directions.energy.len());
        self.channels.clear();
        self.channels.extend(
            channels.iter().map(|Tile([w, x, y, z])| {
                Quaternion::new(w[lane].into(), x[lane].into(), y[lane].into(), z[lane].into())
            }),
        );
        self.norms.clear();
        self.norms.extend(self.channels.chunks(antennas).map(|h| h.iter().map(Quaternion::norm_squared).sum::<f64>()));
        for user in 0..users {
            if !(LIVE_ENERGY[0]..=LIVE_ENERGY[1]).contains(&(self.norms[user] as f32)) {
                self.leave_out(user, antennas);
            }
        }
        self.invert(antennas, 0.0);
        let mut outages = 0u32;
        for user in 0..users {
            let gain = self.inverse[user * users + user].w.recip();
            let outage = self.norms[user] == 0.0 || gain < f64::from(OUTAGE_SHARE) * self.norms[user];
            outages |= u32::from(outage) << user;
        }
        let in_outage = |user: usize| outages >> user & 1 == 1;
        if loading > 0.0 {
            (0..users).filter(|&user| in_outage(user)).for_each(|user| self.leave_out(user, antennas));
            self.invert(antennas, loading);
        }
        for user in 0..users {
            let row = if in_outage(user) { &[][..] } else { &self.inverse[user * users..][..users] };
            let (mut response, mut energy) = (0.0, 0.0);
            for antenna in 0..antennas {
                let column = self.channels[antenna..].iter().step_by(antennas);
                let weight = sum(row.iter().zip(column).map(|(entry, h)| entry * h.conjugate()));
                response += (weight * self.channels[user * antennas + antenna]).w;
                energy += weight.norm_squared();
                let Tile(planes) = &mut directions.weights[user * antennas + antenna];
                for (plane, part) in planes.iter_mut().zip([weight.w, weight.i, weight.j, weight.k]) {
                    plane[lane] = part as f32;
                }
            }
            (directions.response[user][lane], directions.energy[user][lane]) = (response as f32, energy as f32);
        }
    }

    fn leave_out(&mut self, user: usize, antennas: usize) {
        self.channels[user * antennas..][..antennas].fill(Quaternion::default());
        self.norms[user] = 0.0;
    }

    /// Gauss-Jordan elimination in place. The matrix is positive definite, so it needs no pivoting.
    fn invert(&mut self, antennas: usize, loading: f64) {
        let (users, inverse) = (self.norms.len(), &mut self.inverse);
        inverse.clear();
        for left in self.channels.chunks(antennas) {
            let entry = |right: &[Quaternion<f64>]| sum(left.iter().zip(right).map(|(l, r)| l.conjugate() * r));
            inverse.extend(self.channels.chunks(antennas).map(entry));
        }
        for (user, &norm) in self.norms.iter().enumerate() {
            inverse[user * users + user].w += if norm > 0.0 { loading + SAFETY_LOADING * norm } else { 1.0 };
        }
        for pivot in 0..users {
            let diagonal = std::mem::replace(&mut inverse[pivot * users + pivot], Quaternion::identity());
            let reciprocal = diagonal.conjugate() / diagonal.norm_squared();
            inverse[pivot * users..][..users].iter_mut().for_each(|entry| *entry = reciprocal * *entry);
            for row in (0..users).filter(|&row| row != pivot) {
                let factor = std::mem::take(&mut inverse[row * users + pivot]);
                for column in 0..users {
                    let removed = factor * inverse[pivot * users + column];
                    inverse[row * users + column] -= removed;
                }
            }
        }
    }
}

fn sum(terms: impl Iterator<Item = Quaternion<f64>>) -> Quaternion<f64> {
    terms.fold(Quaternion::default(), |sum, term| sum + term)
}
