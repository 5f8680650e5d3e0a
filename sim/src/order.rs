//! The order in which a run visits what changes too slowly for it to average: a trace, or an oscillator's phase.
//!
//! Played from its start, a short run would see one corner of either, and report that corner with a narrow interval.

/// 2^64 over the golden ratio. Its multiples spread over a circle more evenly than any other number's.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// A seeded shuffle of `0..length` that needs no table. Any first part of it is a fair sample of the whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shuffle {
    length: u64,
    bits: u32,
    keys: [u64; 3],
    /// Makes each place equally likely at each step, however weak the mixing of a few bits is.
    rotation: u64,
}

impl Shuffle {
    pub fn new(length: u64, seed: u64) -> Self {
        let length = length.max(1);
        let bits = length.next_power_of_two().trailing_zeros();
        let [first, keys @ ..] = [0, 1, 2, 3].map(|round| mix(fnv1a([seed, round])));
        Self { length, bits, keys, rotation: first % length }
    }

    /// Where step `step` of a run goes. Each `length` steps visit the next `length` places, each once.
    pub fn place(&self, step: u64) -> u64 {
        let within = step % self.length;
        step - within + self.shuffled(within)
    }

    /// The places in `0..length` of the steps from `first` on.
    pub fn looped(&self, first: u64) -> impl Iterator<Item = usize> {
        (first % self.length..self.length).chain((0..self.length).cycle()).map(|step| self.shuffled(step) as usize)
    }

    /// Each round is one-to-one on words of `bits` bits, so repeating them until the word is in range is too.
    #[inline]
    fn shuffled(&self, mut word: u64) -> u64 {
        let mask = (1 << self.bits) - 1;
        loop {
            for key in self.keys {
                word = word.wrapping_add(key >> 32).wrapping_mul(key | 1) & mask;
                word ^= word >> (self.bits / 2).max(1);
            }
            if word < self.length {
                return word.checked_sub(self.rotation).unwrap_or(word + self.length - self.rotation);
            }
        }
    }
}

/// A share of a turn for each frame. It is uniform over the seeds, and any few frames are spread round the circle.
pub(crate) fn spread_turn(seed: u64, frame: u64) -> f64 {
    mix(seed).wrapping_add(frame.wrapping_mul(GOLDEN)) as f64 / 2f64.powi(64)
}

/// A hash that no release of the standard library can change.
pub(crate) fn fnv1a(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x0100_0000_01b3))
}

fn mix(word: u64) -> u64 {
    (0..3).fold(word, |word, _| (word ^ word >> 32).wrapping_mul(GOLDEN))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pass_visits_every_place_once() {
        for (seed, length) in [1, 2, 3, 64, 65, 1000, 4097].into_iter().enumerate() {
            let shuffle = Shuffle::new(length, seed as u64);
            let mut second: Vec<_> = (length..2 * length).map(|step| shuffle.place(step)).collect();
            assert!(shuffle.looped(length).zip(&second).all(|(looped, place)| looped as u64 + length == *place));
            second.sort_unstable();
            assert!(second.into_iter().eq(length..2 * length), "{length}");
        }
    }

    /// The mean of 20 places varies between seeds as that of a sample drawn without replacement.
    #[test]
    fn the_first_steps_are_a_fair_sample() {
        const SEEDS: u64 = 4000;
        for length in [40, 1000, 1 << 20] {
            let middle = (length - 1) as f64 / 2.0;
            let mean = |seed| Shuffle::new(length, seed).looped(0).take(20).sum::<usize>() as f64 / 20.0;
            let variance = (0..SEEDS).map(|seed| (mean(seed) - middle).powi(2)).sum::<f64>() / SEEDS as f64;
            let expected = ((length + 1) * (length - 20)) as f64 / 12.0 / 20.0;
            assert!((variance / expected - 1.0).abs() < 4.5 * (2.0 / SEEDS as f64).sqrt(), "{length}: {variance}");
        }
    }
}
