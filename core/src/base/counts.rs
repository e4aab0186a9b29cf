//! What a solve has cost.

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub iterations: usize,
    pub nodes: usize,
    pub oracle_calls: usize,
    pub cuts_made: usize,
    pub cuts_peak: usize,
}

/// What one solver did within a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// A method, or a step that serves every method, such as `polish`.
    pub solver: &'static str,
    /// How many times it ran.
    pub solves: usize,
    /// Its iterations in all.
    pub iterations: usize,
}

impl Work {
    #[doc(hidden)]
    pub fn total<'a>(parts: impl Iterator<Item = &'a Self>) -> Vec<Self> {
        let mut ledger = Ledger::default();
        for work in parts {
            ledger.add(work.solver, work.solves, work.iterations);
        }
        ledger.0
    }
}

/// The work of each solver, in the order in which they began.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger(pub Vec<Work>);

impl Ledger {
    pub fn add(&mut self, solver: &'static str, solves: usize, iterations: usize) {
        match self.0.iter_mut().find(|work| work.solver == solver) {
            Some(work) => {
                work.solves += solves;
                work.iterations += iterations;
            }
            None => self.0.push(Work {
                solver,
                solves,
                iterations,
            }),
        }
    }
}
