//! Fitting count = α · x^-β.
//!
//! The paper does not name its method. Its α are close to the counts at x = 1 that its totals
//! imply, and its β for queries would give far more queries than it has if they held in the tail.
//! Least squares on the counts themselves behaves so: the first few points decide it.

use serde::Serialize;

/// How [`PowerLaw::fit`] works, for reports.
pub const FITTING_METHOD: &str = "least squares of count = alpha * x^-beta on the counts (not \
    their logarithms) for x from 1 to 1,000, zeros included; it describes the common, small values \
    of x, not the tail";

const LARGEST_X: usize = 1000;
const EXPONENTS: std::ops::Range<f64> = -2.0..16.0;
const GRID_STEPS: u32 = 36;

/// The law count = α · x^-β.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PowerLaw {
    /// α, the fitted count at x = 1.
    pub alpha: f64,
    /// β, the exponent.
    pub beta: f64,
    /// The share of the counts' sum of squares that the law explains. Well under 1, it is no law.
    pub explained: f64,
}

impl PowerLaw {
    /// Fits `(x, count)` points. Fewer than three in the fitted range give no law.
    ///
    /// ```
    /// use gutentag_workloads::analysis::PowerLaw;
    ///
    /// let points: Vec<_> = (1..=1000).map(|x| (x, 5_000_000 / (x * x))).collect();
    /// let law = PowerLaw::fit(&points).unwrap();
    /// assert!((law.beta - 2.0).abs() < 1e-3 && (law.alpha - 5e6).abs() < 10.0);
    /// ```
    pub fn fit(points: &[(u64, u64)]) -> Option<Self> {
        let mut counts = vec![0.0; LARGEST_X];
        for &(x, count) in points
            .iter()
            .filter(|(x, _)| (1..=LARGEST_X as u64).contains(x))
        {
            counts[x as usize - 1] += count as f64;
        }
        if counts.iter().filter(|&&count| count > 0.0).count() < 3 {
            return None;
        }
        // The best of a grid, then of a finer grid around it, and so on.
        let (mut range, mut best) = (EXPONENTS, None);
        for _ in 0..5 {
            let step = (range.end - range.start) / f64::from(GRID_STEPS);
            let law = (0..=GRID_STEPS)
                .map(|place| Self::with_exponent(range.start + step * f64::from(place), &counts))
                .max_by(|a, b| a.explained.total_cmp(&b.explained))?;
            range = law.beta - step..law.beta + step;
            best = Some(law);
        }
        best
    }

    /// The fitted count at `x`.
    pub fn at(&self, x: f64) -> f64 {
        self.alpha * libm::pow(x, -self.beta)
    }

    /// With β fixed, the best α is a linear regression through the origin.
    fn with_exponent(beta: f64, counts: &[f64]) -> Self {
        let (mut products, mut law_squares, mut count_squares) = (0.0, 0.0, 0.0);
        for (x, count) in (1..).zip(counts) {
            let shape = libm::pow(f64::from(x), -beta);
            products += shape * count;
            law_squares += shape * shape;
            count_squares += count * count;
        }
        let alpha = products / law_squares;
        Self {
            alpha,
            beta,
            explained: alpha * products / count_squares,
        }
    }
}
