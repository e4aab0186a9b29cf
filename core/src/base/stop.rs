//! When to stop.

/// The stopping rules. `None` is the default of each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stop {
    pub gap: Option<f64>,
    pub relative_gap: Option<f64>,
    pub violation: Option<f64>,
    pub iterations: Option<usize>,
    pub seconds: Option<f64>,
}

impl Stop {
    pub const RELATIVE_GAP: f64 = 1e-6;
    pub const GAP: f64 = 1e-8;
    pub const VIOLATION: f64 = 1e-8;

    /// The share of the objective that the gap may be.
    pub(crate) fn relative_part(&self) -> f64 {
        self.relative_gap.unwrap_or(if self.gap.is_none() {
            Self::RELATIVE_GAP
        } else {
            0.0
        })
    }

    /// For a subproblem: an absolute and a relative gap, of which the larger holds.
    pub(crate) fn gaps(gap: f64, relative_gap: f64) -> Self {
        Self {
            gap: Some(gap),
            relative_gap: Some(relative_gap),
            ..Self::default()
        }
    }
}
