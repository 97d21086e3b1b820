//! From an arrival's number to its due time. Nothing here reads a clock.

use crate::scenario::{Load, nanos};

/// A stretch of the run over which the rate changes in a straight line.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    start_ns: u64,
    /// The arrivals before it.
    first: f64,
    rate: f64,
    /// The change of the rate in a second.
    slope: f64,
}

/// The inverse of the expected number of arrivals by each moment.
#[derive(Clone, Debug)]
pub struct Pacer {
    stretches: Vec<Stretch>,
    total: f64,
    end_ns: u64,
}

impl Pacer {
    /// The warm-up runs at the first rate, or if that is 0, at the mean rate.
    pub fn new(load: &Load) -> Self {
        let (warmup_ns, duration_ns) = (nanos(load.warmup), nanos(load.duration));
        let rates = load.rate.stretches();
        let end_of = |part: usize| {
            warmup_ns + (u128::from(duration_ns) * part as u128 / rates.len() as u128) as u64
        };
        let mean = rates
            .iter()
            .map(|(from, to)| (from + to) / 2.0)
            .sum::<f64>()
            / rates.len() as f64;
        let warmup = rates.first().map(|&(rate, _)| {
            if rate > 0.0 {
                (rate, rate)
            } else {
                (mean, mean)
            }
        });
        let (mut stretches, mut start_ns, mut first) = (Vec::new(), 0, 0.0);
        for (part, (from, to)) in warmup.into_iter().chain(rates.iter().copied()).enumerate() {
            let seconds = (end_of(part) - start_ns) as f64 / 1e9;
            let arrivals = (from + to) / 2.0 * seconds;
            if arrivals > 0.0 {
                stretches.push(Stretch {
                    start_ns,
                    first,
                    rate: from,
                    slope: (to - from) / seconds,
                });
            }
            (start_ns, first) = (end_of(part), first + arrivals);
        }
        Self {
            stretches,
            total: first,
            end_ns: warmup_ns + duration_ns,
        }
    }

    /// When `arrival` is due, or `None` if that is past the end. Whole numbers from 0 give even
    /// spacing, and sums of exponential gaps give a Poisson process.
    #[inline]
    pub fn due_ns(&self, arrival: f64) -> Option<u64> {
        if arrival >= self.total {
            return None;
        }
        let stretch = self.stretches[self
            .stretches
            .partition_point(|stretch| stretch.first <= arrival)
            - 1];
        let (count, rate) = (arrival - stretch.first, stretch.rate);
        let seconds = if stretch.slope == 0.0 {
            count / rate
        } else if count == 0.0 {
            0.0
        } else {
            // Solves rate × t + slope × t² / 2 = count, in the form that loses no digits.
            2.0 * count / (rate + (rate * rate + 2.0 * stretch.slope * count).max(0.0).sqrt())
        };
        Some(stretch.start_ns + (seconds * 1e9 + 0.5) as u64).filter(|&due_ns| due_ns < self.end_ns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due_ms(options: &str) -> Vec<u64> {
        let pacer = Pacer::new(&serde_yaml::from_str(options).unwrap());
        (0..)
            .map_while(|arrival| pacer.due_ns(f64::from(arrival)))
            .map(|ns| ns / 1_000_000)
            .collect()
    }

    #[test]
    fn spaces_arrivals_evenly_at_any_rate() {
        assert_eq!(
            due_ms("{rate: 4, duration: 1s, warmup: 500ms}"),
            [0, 250, 500, 750, 1_000, 1_250]
        );
        assert_eq!(due_ms("{rate: 0.1, duration: 30s}"), [0, 10_000, 20_000]);
        assert_eq!(due_ms("{rate: 3333, duration: 7s}").len(), 23_331);
    }

    #[test]
    fn steps_share_the_duration_and_may_pause() {
        assert_eq!(due_ms("{rate: [1, 0, 2], duration: 3s}"), [0, 2_000, 2_500]);
    }

    #[test]
    fn a_ramp_gives_the_area_under_its_line() {
        let before_half = |due: &[u64]| due.iter().filter(|&&ms| ms < 5_000).count();
        let up = due_ms("{rate: {from: 0, to: 200}, duration: 10s}");
        let down = due_ms("{rate: {from: 200, to: 0}, duration: 10s}");
        assert_eq!((up.len(), before_half(&up)), (1_000, 250));
        assert_eq!((down.len(), before_half(&down)), (1_000, 750));
        assert!(up.is_sorted() && down.is_sorted());
        assert_eq!(
            due_ms("{rate: {from: 0, to: 4}, duration: 1s, warmup: 1s}"),
            [0, 500, 1_000, 1_707]
        );
    }
}
