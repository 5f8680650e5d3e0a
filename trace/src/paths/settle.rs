//! From paths as a file holds them to paths that can be played.

use num_complex::Complex32;

use super::{DelayLayout, Paths, row};
use crate::error::{Error, Result, refuse};
use crate::limits::zeroed;

/// No radio path takes a second, so a longer delay is in another unit.
const NOT_SECONDS: f32 = 1.0;
/// Past this flight time, a 32-bit float rounds a delay by a thousandth of a cycle at the edge of a 20 MHz band.
const COARSE_S: f32 = 2e-3;
/// A shorter first arrival is only the offset of an antenna from the middle of its array.
const NOTABLE_S: f32 = 1e-9;
/// The most users whose first arrival a note names.
const NAMED_USERS: usize = 4;

/// Whether a delay is what some tool writes for an unused path: NaN, -1 or a whole second.
fn marks_unused(delay_s: f32) -> bool {
    !delay_s.is_finite() || (delay_s.abs() - 1.0).abs() < 1e-3
}

impl Paths {
    /// Clears the unused paths, checks the others, and takes off each user's first arrival.
    ///
    /// Delays that cannot be seconds give [`Error::NeedsOptions`], with no suggestion.
    pub(crate) fn settled(mut self) -> Result<Self> {
        let spans = self.clear_and_measure()?;
        if spans.iter().all(|(first, last)| first > last) {
            refuse!("every path's gain is zero, so there is no channel to play");
        }
        let latest = spans.iter().map(|span| span.1).fold(0.0, f32::max);
        if latest >= NOT_SECONDS {
            let message = format!(
                "the delays reach {latest}, which cannot be seconds. Are they nanoseconds? Then say so with \
                 `delays=NAME:ns`, or save them in seconds"
            );
            return Err(Error::NeedsOptions { message, suggestion: Vec::new() });
        }
        for (user, &(first, last)) in spans.iter().enumerate() {
            // As floats, so that a delay right at the limit passes.
            if last - first > Self::MAX_DELAY_S as f32 {
                refuse!(
                    "user {user} has a path {:.1} µs after its first, past the limit of {:.0} µs: leave out the late \
                     paths, or name the unit if it is not seconds, as in `delays=NAME:us`",
                    f64::from(last - first) * 1e6,
                    Self::MAX_DELAY_S * 1e6
                );
            }
        }
        let firsts: Vec<f32> = spans.iter().map(|&(first, last)| if first <= last { first } else { 0.0 }).collect();
        for layout in [(false, false), (false, true), (true, false), (true, true)] {
            let layout = DelayLayout { moving: layout.0, per_pair: layout.1 };
            let is_smaller = layout.moving <= self.layout.moving && layout.per_pair <= self.layout.per_pair;
            if is_smaller && let Some(delays_s) = self.delays_after(&firsts, layout)? {
                (self.delays_s, self.layout) = (delays_s, layout);
                break;
            }
        }
        self.first_arrivals_s.iter_mut().zip(&firsts).for_each(|(sum, &first)| *sum += f64::from(first));
        self.longest_delay_s = self.delays_s.iter().copied().fold(0.0, f32::max);
        self.note_arrivals(&firsts);
        Ok(self)
    }

    /// Zeroes the gains that only pad the array, and gives each user's earliest and latest delay.
    fn clear_and_measure(&mut self) -> Result<Vec<(f32, f32)>> {
        let lengths = self.shape.delay_lengths(self.layout);
        let mut spans = vec![(f32::INFINITY, f32::NEG_INFINITY); self.shape.users];
        for (link, gains) in self.shape.links().zip(self.gains.chunks_exact_mut(self.shape.paths)) {
            let [time, user, ..] = link;
            for (path, (gain, &delay)) in gains.iter_mut().zip(&self.delays_s[row(lengths, link)..]).enumerate() {
                if *gain == Complex32::ZERO || (!gain.is_finite() && marks_unused(delay)) {
                    *gain = Complex32::ZERO;
                } else if gain.is_finite() && delay.is_finite() && !(delay < 0.0 && marks_unused(delay)) {
                    spans[user] = (spans[user].0.min(delay), spans[user].1.max(delay));
                } else {
                    refuse!(
                        "path {path} of user {user} has the gain {gain} and the delay {delay} in snapshot {time}: \
                         give an unused path a gain of zero, and check that the delays belong to these gains"
                    );
                }
            }
        }
        Ok(spans)
    }

    /// The delays less `firsts`, laid out anew, unless two paths in use would then disagree on one.
    fn delays_after(&self, firsts: &[f32], layout: DelayLayout) -> Result<Option<Vec<f32>>> {
        let lengths = self.shape.delay_lengths(layout);
        let mut all = zeroed::<f32>(lengths.iter().product())?;
        all.fill(f32::NAN);
        for link in self.shape.links() {
            let (gains, delays) = self.link(link);
            for ((gain, delay), kept) in gains.iter().zip(delays).zip(&mut all[row(lengths, link)..]) {
                if *gain != Complex32::ZERO {
                    let delay = delay - firsts[link[1]];
                    if !kept.is_nan() && *kept != delay {
                        return Ok(None);
                    }
                    *kept = delay;
                }
            }
        }
        all.iter_mut().filter(|delay| delay.is_nan()).for_each(|delay| *delay = 0.0);
        Ok(Some(all))
    }

    fn note_arrivals(&mut self, firsts: &[f32]) {
        if firsts.iter().any(|first| first.abs() >= NOTABLE_S) {
            let named: Vec<String> =
                firsts.iter().take(NAMED_USERS).map(|first| format!("{:.1}", first * 1e9)).collect();
            let more = if firsts.len() > NAMED_USERS { ", ..." } else { "" };
            self.notes.push(format!("took off each user's first arrival: {}{more} ns", named.join(", ")));
        }
        if firsts.iter().any(|first| first.abs() > COARSE_S) {
            self.notes.push("delays this long are rounded: take the flight time off before saving them".into());
        }
    }
}
