//! Ranges of values, from which signs follow.

/// The values that an expression can take.
///
/// NaN ends stand for a range that depends on data not yet bound. Such a range passes both sign tests, so that a check
/// without data refuses only what no data could mend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const UNKNOWN: Self = Self::new(f64::NAN, f64::NAN);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn is_unknown(self) -> bool {
        self.low.is_nan() || self.high.is_nan()
    }

    pub fn is_nonnegative(self) -> bool {
        self.low >= 0.0 || self.is_unknown()
    }

    pub fn is_nonpositive(self) -> bool {
        self.high <= 0.0 || self.is_unknown()
    }

    /// The range of the absolute value.
    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    /// The part at or above zero.
    pub fn clip(self) -> Self {
        Self::new(self.low.max(0.0), self.high.max(0.0))
    }

    /// The ends rounded inwards to whole numbers. An end that is whole on paper, as 0.1 * 30 is, keeps that number.
    pub fn whole_part(self) -> Self {
        let above = |end: f64| {
            let is_whole = (end - end.round()).abs() <= 4.0 * f64::EPSILON * end.abs();
            if is_whole { end.round() } else { end.ceil() }
        };
        Self::new(above(self.low) + 0.0, 0.0 - above(-self.high))
    }

    /// The image under a monotone function.
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (f(self.low), f(self.high));
        if a.is_nan() || b.is_nan() {
            Self::ALL
        } else {
            Self::new(a.min(b), a.max(b))
        }
    }

    pub fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let (first, second) = (
            other.map(|b| product(self.low, b)),
            other.map(|b| product(self.high, b)),
        );
        Self::new(first.low.min(second.low), first.high.max(second.high))
    }
}
