//! Paths made of other paths: a part of them, their antennas paired, or several joined.

use num_complex::Complex32;

use super::{DelayLayout, PathShape, Paths, row};
use crate::error::{Result, refuse};
use crate::limits::{byte_size, check_size, zeroed};
use crate::pairing::{Pairing, form_users};
use crate::trace::check_selection;

/// One user's snapshots, in runs: the snapshot at which each starts, and its paths. A gap between runs has no path.
pub(crate) type Track = Vec<(usize, Paths)>;

impl Paths {
    /// Keeps the first `antennas` base-station antennas, and the first `ue_antennas` of the first `users` users.
    ///
    /// # Errors
    /// If any is zero or more than the trace has.
    pub fn select(&mut self, antennas: usize, users: usize, ue_antennas: usize) -> Result<()> {
        let old = self.shape;
        check_selection((antennas, old.antennas), (users, old.users))?;
        if !(1..=old.ue_antennas).contains(&ue_antennas) {
            refuse!(
                "`ue-antennas={ue_antennas}` does not fit the trace: give 1 to {}, the number it has",
                old.ue_antennas
            );
        }
        self.regroup(PathShape { antennas, users, ue_antennas, ..old }, self.layout, |user, ue| (user, ue))
    }

    /// Gives each user two antennas, as a cell needs: its first two or, where there is one user or one antenna for
    /// each, neighbours. A note says which.
    ///
    /// # Errors
    /// If there is one user with one antenna.
    pub fn pair(&mut self) -> Result<()> {
        let (users, pairing) = form_users(self.shape.users, self.shape.ue_antennas, &mut self.notes)?;
        let layout = DelayLayout { per_pair: self.layout.per_pair || pairing == Pairing::Users, ..self.layout };
        self.regroup(PathShape { users, ue_antennas: 2, ..self.shape }, layout, |user, ue| match pairing {
            Pairing::Own => (user, ue),
            Pairing::Antennas => (0, 2 * user + ue),
            Pairing::Users => (2 * user + ue, 0),
        })
    }

    /// `source` tells which of the present users and UE antennas each new one is.
    fn regroup(
        &mut self,
        shape: PathShape,
        layout: DelayLayout,
        source: impl Fn(usize, usize) -> (usize, usize),
    ) -> Result<()> {
        if shape != self.shape {
            let mut new = Self::gathered(shape, layout, |[time, user, bs, ue]| {
                let (user, ue) = source(user, ue);
                self.link([time, user, bs, ue])
            })?;
            new.first_arrivals_s = (0..shape.users).map(|user| self.first_arrivals_s[source(user, 0).0]).collect();
            new.notes = std::mem::take(&mut self.notes);
            *self = new;
        }
        Ok(())
    }

    /// Joins the first user of each run, for as many snapshots as the shortest track has. No track is empty.
    pub(crate) fn joined(tracks: &[Track], max_bytes: u64) -> Result<Self> {
        let runs = || tracks.iter().flatten().map(|(_, run)| run);
        let ends = |run: &Self| (run.shape.antennas, run.shape.ue_antennas);
        let (antennas, ue_antennas) = ends(&tracks[0][0].1);
        if let Some((other_bs, other_ue)) = runs().map(ends).find(|&own| own != (antennas, ue_antennas)) {
            refuse!(
                "the users' paths must agree in their antennas, but one has {antennas} at the base station and \
                 {ue_antennas} of its own, and another {other_bs} and {other_ue}"
            );
        }
        let lengths =
            || tracks.iter().filter_map(|track| track.last()).map(|(start, run)| start.saturating_add(run.shape.time));
        let (time, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
        let paths = runs().map(|run| run.shape.paths).max().unwrap_or(0);
        let shape = PathShape { time, users: tracks.len(), antennas, ue_antennas, paths };
        check_size(byte_size(&shape.lengths(), size_of::<Complex32>()), max_bytes)?;
        let layout = DelayLayout {
            moving: runs().any(|run| run.layout.moving || run.shape.time < time),
            per_pair: runs().any(|run| run.layout.per_pair),
        };
        let mut joined = Self::gathered(shape, layout, |[time, user, bs, ue]| {
            let begun = &tracks[user][..tracks[user].partition_point(|&(start, _)| start <= time)];
            let run = begun.last().filter(|(start, run)| time - start < run.shape.time);
            run.map_or((&[][..], &[][..]), |(start, run)| run.link([time - start, 0, bs, ue]))
        })?;
        joined.first_arrivals_s = tracks.iter().map(|track| track[0].1.first_arrivals_s[0]).collect();
        if longest > time {
            joined.notes.push(format!("cut to {time} snapshots, the length of the shortest user's; one has {longest}"));
        }
        Ok(joined)
    }

    /// Paths with no gain. Their size has been checked against the limit.
    pub(crate) fn empty(shape: PathShape, layout: DelayLayout) -> Result<Self> {
        let (gains, delays_s) =
            (zeroed(shape.lengths().iter().product())?, zeroed(shape.delay_lengths(layout).iter().product())?);
        Ok(Self::unsettled(shape, layout, gains, delays_s))
    }

    /// Takes each link from `source`, and pads one that has fewer paths.
    fn gathered<'a>(
        shape: PathShape,
        layout: DelayLayout,
        source: impl Fn([usize; 4]) -> (&'a [Complex32], &'a [f32]),
    ) -> Result<Self> {
        let mut new = Self::empty(shape, layout)?;
        for (link, out) in shape.links().zip(new.gains.chunks_exact_mut(shape.paths)) {
            let (gains, delays_s) = source(link);
            out[..gains.len()].copy_from_slice(gains);
            new.delays_s[row(shape.delay_lengths(layout), link)..][..delays_s.len()].copy_from_slice(delays_s);
        }
        new.longest_delay_s = new.delays_s.iter().copied().fold(0.0, f32::max);
        Ok(new)
    }
}
