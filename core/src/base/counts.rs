//! What a solve has cost.

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub iterations: usize,
    pub oracle_calls: usize,
    pub cuts_made: usize,
    pub cuts_peak: usize,
}
