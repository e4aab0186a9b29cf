//! Observed progress: a method goes on for as long as its error keeps halving.

/// Runs out after so many steps in a row that have halved none of `N` errors.
pub(crate) struct Patience<const N: usize> {
    records: [f64; N],
    idle: usize,
    most_idle: usize,
}

impl<const N: usize> Patience<N> {
    pub fn new(most_idle: usize) -> Self {
        Self {
            records: [f64::INFINITY; N],
            idle: 0,
            most_idle,
        }
    }

    /// Counts a step that left these errors, and returns whether another is worth taking.
    pub fn lasts(&mut self, errors: [f64; N]) -> bool {
        self.idle += 1;
        for (record, error) in self.records.iter_mut().zip(errors) {
            if error < 0.5 * *record {
                (*record, self.idle) = (error, 0);
            }
        }
        self.idle <= self.most_idle
    }
}
