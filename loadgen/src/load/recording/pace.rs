//! Whether replies kept pace with the schedule. A target that takes long over each reply ends late
//! too, but only one that falls behind has response times that grow as the run goes.

/// A slope counts once it is this many times its standard error.
const SIGNIFICANT: f64 = 3.0;

/// The sums for a straight line through response time against due time, both in seconds.
#[derive(Clone, Copy, Default)]
pub struct Pace([f64; 6]);

impl Pace {
    #[inline]
    pub fn add(&mut self, due_ns: u64, response_ns: u64) {
        let (x, y) = (due_ns as f64 * 1e-9, response_ns as f64 * 1e-9);
        self.join(&Self([1.0, x, y, x * x, x * y, y * y]));
    }

    #[inline]
    pub fn join(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(sum, part)| *sum += part);
    }

    /// The seconds that the target took over each second of the schedule, which is at least 1.
    pub fn stretch(&self) -> f64 {
        let [count, x, y, xx, xy, yy] = self.0;
        let (xx, xy, yy) = (xx - x * x / count, xy - x * y / count, yy - y * y / count);
        let slope = xy / xx;
        let error = ((yy - slope * xy).max(0.0) / (count - 2.0) / xx).sqrt();
        if count > 2.0 && slope > SIGNIFICANT * error {
            1.0 + slope
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(response_ms: impl Fn(u64) -> u64) -> f64 {
        let mut pace = Pace::default();
        (0..100).for_each(|turn| pace.add(turn * 20_000_000, response_ms(turn) * 1_000_000));
        (pace.stretch() * 1e3).round() / 1e3
    }

    #[test]
    fn only_a_growing_backlog_stretches_the_run() {
        assert_eq!(stretch(|_| 800), 1.0);
        assert_eq!(stretch(|turn| turn * 7_919 % 2_000), 1.0);
        // A request comes every 20 ms, and each takes 50 ms of one worker.
        assert_eq!(stretch(|turn| 50 + 30 * turn), 2.5);
        assert_eq!(Pace::default().stretch(), 1.0);
    }
}
