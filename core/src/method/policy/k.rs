//! The penalty coefficient K of the method of multipliers.

use super::Flaw;

/// What one minimization achieved.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The coefficient that it used.
    pub k: f64,
    /// The largest violation of feasibility or of complementarity after it, in the scaled problem.
    pub violation: f64,
    /// The same before it, which is infinite at first.
    pub previous_violation: f64,
}

/// A rule for K. The method converges for any K above 0.
pub trait Coefficient: Send + Sync + 'static {
    /// The first K, in the user's units. With `None`, K starts at 10 and applies to the scaled problem.
    fn first(&self) -> Option<f64>;

    /// The K of the next minimization.
    fn next(&self, progress: &Progress) -> f64;

    /// How a report names the policy.
    fn name(&self) -> String {
        "custom".into()
    }

    #[doc(hidden)]
    fn flaw(&self) -> Option<Flaw> {
        self.first().and_then(|k| Flaw::unless_positive("K", k))
    }
}

/// The same K throughout.
#[derive(Clone, Copy, Debug)]
pub struct Fixed(f64);

impl Fixed {
    /// `k` must be above 0.
    pub fn new(k: f64) -> Self {
        Self(k)
    }
}

impl Coefficient for Fixed {
    fn first(&self) -> Option<f64> {
        Some(self.0)
    }

    fn next(&self, _: &Progress) -> f64 {
        self.0
    }

    fn name(&self) -> String {
        format!("fixed({})", self.0)
    }
}

/// Multiplies K by a factor after each minimization.
#[derive(Clone, Copy, Debug)]
pub struct Growing(f64, f64);

impl Growing {
    /// `k` must be above 0, and `factor` at least 1.
    pub fn new(k: f64, factor: f64) -> Self {
        Self(k, factor)
    }
}

impl Coefficient for Growing {
    fn first(&self) -> Option<f64> {
        Some(self.0)
    }

    fn next(&self, progress: &Progress) -> f64 {
        progress.k * self.1
    }

    fn name(&self) -> String {
        format!("growing({}, {})", self.0, self.1)
    }

    fn flaw(&self) -> Option<Flaw> {
        Flaw::unless_positive("K", self.0).or(Flaw::unless(
            self.1 >= 1.0,
            "factor",
            self.1,
            "at least 1",
        ))
    }
}

/// Raises K fivefold whenever the violation falls to no less than a quarter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Adaptive;

impl Coefficient for Adaptive {
    fn first(&self) -> Option<f64> {
        None
    }

    fn next(&self, progress: &Progress) -> f64 {
        progress.k
            * if progress.violation > 0.25 * progress.previous_violation {
                5.0
            } else {
                1.0
            }
    }

    fn name(&self) -> String {
        "adaptive".into()
    }
}
