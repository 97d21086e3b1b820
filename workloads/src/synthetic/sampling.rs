//! Random draws that give the same values on every platform.

use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Open01};
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(super) type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// A generator for one purpose, so that changing one option leaves the other draws alone.
pub(super) fn stream(seed: u64, purpose: &str) -> Random {
    Random::seed_from_u64(xxh3_64_with_seed(purpose.as_bytes(), seed))
}

/// A hash of `values`, for draws that must come out the same each time they are made.
pub(super) fn mix(seed: u64, values: &[u64]) -> u64 {
    values.iter().fold(seed, |hash, value| {
        xxh3_64_with_seed(&value.to_le_bytes(), hash)
    })
}

/// A hash as a number from 0 up to 1.
pub(super) fn fraction(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

/// One of `items`, which must not be empty.
pub(super) fn pick<T: Copy>(items: &[T], random: &mut Random) -> T {
    items[random.random_range(0..items.len())]
}

/// The wait for the next event of a Poisson process with `rate` events in a unit of time.
pub(super) fn wait(rate: f64, random: &mut Random) -> f64 {
    -libm::log(Open01.sample(random)) / rate
}

/// The Zipf-Mandelbrot weight of `rank`, which counts from 1.
pub(super) fn zipf_weight(rank: f64, skew: f64, shift: f64) -> f64 {
    libm::pow(rank + shift, -skew)
}

/// The value in `low..high` at which `is_below` turns false.
pub(super) fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *(if is_below(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

/// Draws ranks from 0 with Zipf-Mandelbrot weights.
///
/// Ranks within a 512th of each other share a band and an equal chance. So the table has some
/// thousands of rows however many ranks there are, and a draw computes no power.
#[derive(Clone, Debug)]
pub(super) struct ZipfRanks {
    band_starts: Vec<u64>,
    bands: WeightedAliasIndex<f64>,
}

impl ZipfRanks {
    pub fn new(ranks: u64, skew: f64, shift: f64) -> Self {
        let ranks = ranks.max(1);
        let (mut band_starts, mut weights, mut start) = (vec![0], Vec::new(), 0);
        while start < ranks {
            let width = (start / 512).clamp(1, ranks - start);
            let middle = start as f64 + (width + 1) as f64 / 2.0;
            weights.push(width as f64 * zipf_weight(middle, skew, shift));
            start += width;
            band_starts.push(start);
        }
        let bands = WeightedAliasIndex::new(weights).expect("the weights are positive and finite");
        Self { band_starts, bands }
    }

    pub fn draw(&self, random: &mut Random) -> u64 {
        let band = self.bands.sample(random);
        random.random_range(self.band_starts[band]..self.band_starts[band + 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_pass_a_chi_squared_test_against_their_law() {
        const DRAWS: usize = 400_000;
        const RANKS: u64 = (1 << 16) - 1;
        let octave = |rank: u64| (rank + 1).ilog2() as usize;
        for (skew, shift) in [(0.5, 0.0), (1.0, 0.0), (1.0, 100.0), (1.5, 5.0)] {
            let (mut expected, mut seen) = ([0.0; 16], [0.0; 16]);
            for rank in 0..RANKS {
                expected[octave(rank)] += ((rank + 1) as f64 + shift).powf(-skew);
            }
            let (ranks, mut random) = (ZipfRanks::new(RANKS, skew, shift), stream(1, "test"));
            for _ in 0..DRAWS {
                seen[octave(ranks.draw(&mut random))] += 1.0;
            }
            let to_draws = DRAWS as f64 / expected.iter().sum::<f64>();
            let chi_squared: f64 = (expected.iter().zip(seen))
                .map(|(weight, seen)| (seen - weight * to_draws).powi(2) / (weight * to_draws))
                .sum();
            // The 99.9th percentile with 15 degrees of freedom.
            assert!(chi_squared < 37.7, "skew {skew}: {chi_squared}");
        }
    }
}
