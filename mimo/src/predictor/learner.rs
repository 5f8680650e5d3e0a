//! What one user's soundings have shown: how its channel moves, and whether that is worth predicting.

use std::collections::VecDeque;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::autoregression::Autoregression;
use super::{HISTORY, ORDER};

/// The model is fitted to this many frames. A window that ends, unlike one that fades, keeps nothing of an earlier speed.
pub(super) const WINDOW_FRAMES: usize = 64;
/// Once it has its full order, it is fitted anew after this many.
const FRAMES_BETWEEN_FITS: usize = 8;
/// A sounding that the model misses by this many times its usual error is of another channel. Even one coefficient
/// alone does that by chance in only six frames of a million.
const SURPRISE: f64 = 12.0;
/// Noise aside, the model must leave at most this share of what repeating the last sounding leaves. Fades that last a
/// few frames and then jump leave 0.7 or more.
const MOST_ERROR: f64 = 0.55;
/// Repeating the last sounding must leave at least this many times the noise. On a still channel it leaves twice that.
/// Block fading beside a line of sight looks just the same, and there what seems to be noise is the channel.
const LEAST_MOTION: f64 = 3.0;

/// What is kept of a frame.
#[derive(Clone)]
struct Record {
    /// Its sounding's inner products with itself and with those before it.
    products: [Complex64; HISTORY],
    /// How many of those are of one unbroken channel.
    soundings: usize,
}

#[derive(Clone)]
struct Fit {
    model: Autoregression,
    /// The factor by which a fit to so few frames may understate its error.
    doubt: f64,
    /// Whether it clearly beats the last sounding.
    gains: bool,
    age_frames: usize,
}

#[derive(Clone)]
pub(super) struct Learner {
    follow_phase: bool,
    /// The latest first.
    records: VecDeque<Record>,
    /// How many of the latest soundings are of one unbroken channel.
    soundings: usize,
    fit: Option<Fit>,
}

impl Learner {
    pub fn new(follow_phase: bool) -> Self {
        Self { follow_phase, records: VecDeque::new(), soundings: 0, fit: None }
    }

    pub fn forget(&mut self) {
        self.records.clear();
        self.interrupt();
    }

    /// The next sounding does not follow the last, but the channel still moves as it did.
    pub fn interrupt(&mut self) {
        (self.soundings, self.fit) = (0, None);
    }

    /// How many of the latest soundings a filter may use.
    pub fn soundings(&self) -> usize {
        self.soundings
    }

    /// The model, if it does clearly better than the last sounding would.
    pub fn model(&self) -> Option<&Autoregression> {
        self.fit.as_ref().filter(|fit| fit.gains && self.soundings > 1).map(|fit| &fit.model)
    }

    /// Takes a new sounding's inner products with itself and those before it. Says whether the model has changed.
    pub fn learn(&mut self, products: [Complex64; HISTORY]) -> bool {
        if !products.iter().all(|product| product.is_finite()) {
            self.forget();
            return true;
        }
        let was_full = self.soundings == HISTORY;
        self.soundings = HISTORY.min(self.soundings + 1);
        self.records.truncate(WINDOW_FRAMES + ORDER - 1);
        self.records.push_front(Record { products, soundings: self.soundings });
        if self.is_surprised() {
            // One surprise is a jump, as at the end of a trace. Another soon after is a new speed.
            self.records.truncate(if was_full { usize::MAX } else { 1 });
            (self.soundings, self.records[0].soundings) = (1, 1);
        } else if let Some(fit) = self.fit.as_mut().filter(|fit| was_full && fit.model.order() == ORDER) {
            fit.age_frames += 1;
            if fit.age_frames < FRAMES_BETWEEN_FITS {
                return false;
            }
        }
        self.fit = self.best_fit();
        true
    }

    fn is_surprised(&self) -> bool {
        let miss = |model: &Autoregression| model.miss(|i, j| self.product(0, i, j));
        self.fit.as_ref().is_some_and(|Fit { model, doubt, .. }| miss(model) > SURPRISE * doubt * model.error)
    }

    /// The mean of y_(n-i) conj(y_(n-j)) over the coefficients, where frame n is `age` frames old.
    fn product(&self, age: usize, i: usize, j: usize) -> Complex64 {
        let product = self.records[age + i.min(j)].products[i.abs_diff(j)];
        if i <= j { product } else { product.conj() }
    }

    /// The ages of the frames that a model of this order can be fitted to.
    fn usable(&self, order: usize) -> impl Iterator<Item = usize> {
        let window = self.records.iter().take(WINDOW_FRAMES).enumerate();
        window.filter_map(move |(age, record)| (record.soundings > order).then_some(age))
    }

    /// The order grows with the frames at hand, so that the first predictions come after a few.
    fn best_fit(&self) -> Option<Fit> {
        let order = (1..=self.soundings.min(ORDER)).rev().find(|&order| self.usable(order).count() >= order.max(2))?;
        let ages: Vec<_> = self.usable(order).collect();
        let frames = ages.len() as f64;
        let mut covariance = DMatrix::zeros(order + 1, order + 1);
        for (i, j) in (0..=order).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let mean = ages.iter().map(|age| self.records[age + i].products[j - i]).sum::<Complex64>() / frames;
            (covariance[(i, j)], covariance[(j, i)]) = (mean, mean.conj());
        }
        // The energy in a step from one sounding to the next varies by 1/n of its squared mean, where n coefficients
        // move independently. So this counts antennas that fade alike as one, and rare jumps as next to none.
        let step = |&age| (self.product(age, 0, 0) + self.product(age, 1, 1)).re - 2.0 * self.product(age, 0, 1).norm();
        let (sum, squares) = ages.iter().map(step).fold((0.0, 0.0), |sums, it| (sums.0 + it, sums.1 + it * it));
        let variation = (squares * frames / f64::max(sum * sum, f64::MIN_POSITIVE) - 1.0).max(0.0);
        let independent = frames / (variation + 1.0 / frames);
        // A fit understates its error on new soundings by 2 order / n on average, and by twice that now and then.
        let doubt = 1.0 + 4.0 * order as f64 / independent;
        let model @ Autoregression { error, noise, error_if_held, .. } =
            Autoregression::fit(&covariance, self.follow_phase)?;
        // The noise is read from the spectrum's troughs, which a short fit deepens, so it is in more doubt still.
        let moves = error_if_held > LEAST_MOTION * noise * doubt.powf(1.5);
        let gains = moves && doubt * error - noise < MOST_ERROR * (error_if_held - noise);
        Some(Fit { model, doubt, gains, age_frames: 0 })
    }
}
