//! Double-double arithmetic: a number as the unevaluated sum of two doubles, with about 32 digits.

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Double {
    high: f64,
    low: f64,
}

impl Double {
    /// Adds `a * b`. Knuth's two-sum and a fused multiply-add give both rounding errors exactly.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.high + product;
        let part = sum - self.high;
        self.low += a.mul_add(b, -product) + ((self.high - (sum - part)) + (product - part));
        self.high = sum;
    }

    #[inline]
    pub fn rounded(self) -> f64 {
        self.high + self.low
    }

    /// The nearest double, and what it leaves.
    pub fn split(self) -> (f64, f64) {
        let mut sum = Self::from(self.high);
        sum.add_product(self.low, 1.0);
        (sum.high, sum.low)
    }
}

impl From<f64> for Double {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}
