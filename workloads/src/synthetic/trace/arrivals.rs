//! When things happen.

use std::f64::consts::TAU;

use rand::RngExt;

use super::options::DAY_MS;
use crate::synthetic::sampling::{Random, wait};

/// A Poisson process whose rate may swing over the day, lowest at the start of each.
#[derive(Clone, Debug)]
pub(super) struct Arrivals {
    next_ms: f64,
    end_ms: f64,
    mean_rate: f64,
    daily_cycle: f64,
    random: Random,
}

impl Arrivals {
    /// `mean_rate` is per millisecond.
    pub fn new(
        during_ms: std::ops::Range<f64>,
        mean_rate: f64,
        daily_cycle: f64,
        random: Random,
    ) -> Self {
        let (next_ms, end_ms) = (during_ms.start, during_ms.end);
        let mut arrivals = Self {
            next_ms,
            end_ms,
            mean_rate,
            daily_cycle,
            random,
        };
        arrivals.advance();
        arrivals
    }

    /// The time of the next arrival, or infinity when there are no more.
    pub fn next_ms(&self) -> f64 {
        self.next_ms
    }

    /// Draws arrivals at the day's highest rate, and keeps each in proportion to the rate then.
    pub fn advance(&mut self) {
        let peak = 1.0 + self.daily_cycle;
        loop {
            self.next_ms += wait(self.mean_rate * peak, &mut self.random);
            if self.mean_rate == 0.0 || self.next_ms >= self.end_ms {
                self.next_ms = f64::INFINITY;
                return;
            }
            if self.daily_cycle == 0.0 {
                return;
            }
            let level = 1.0 - self.daily_cycle * libm::cos(TAU * self.next_ms / DAY_MS);
            if self.random.random::<f64>() * peak < level {
                return;
            }
        }
    }
}
