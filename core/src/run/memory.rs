//! Runs that follow each other on one problem, and hand on their vectors.

use super::{Outcome, Run, Status, Subsolver};
use crate::base::{Clock, Counts, Ledger, Pool, Stop};
use crate::check::point::Candidate;
use crate::model::Problem;
use crate::model::oracle::Oracle;
use crate::model::tape::{NoExterns, Tape};

/// What a run allocates. It holds no knowledge: each run checks its point and its bound anew.
#[derive(Default)]
pub(crate) struct Memory {
    tape: Tape,
    pool: Pool,
    candidate: Candidate,
    ledger: Ledger,
}

impl Memory {
    pub fn of(problem: &Problem) -> Self {
        let graph = problem.graph();
        let lengths = [
            graph.column_count(),
            graph.argument_count(),
            problem.given.len(),
        ];
        Self {
            tape: Tape::new(graph),
            pool: Pool::stocked(lengths.into_iter().fold(1, usize::max)),
            candidate: Candidate::with_room(problem),
            ledger: Ledger::default(),
        }
    }
}

impl<'a> Run<'a> {
    pub(crate) fn resumed(
        problem: &'a Problem,
        start: &[f64],
        mut memory: Memory,
        stop: Stop,
        clock: Clock,
        subsolver: &'a dyn Subsolver,
    ) -> Self {
        memory.tape.forget();
        memory.ledger.0.clear();
        let start = memory.pool.copy(start);
        let last = memory.pool.empty();
        let oracle = Oracle::resumed(problem, &NoExterns as _, memory.tape, memory.pool);
        let mut run = Self::starting_at(start, oracle, stop, clock, subsolver);
        run.last = last;
        run.spare = memory.candidate;
        run.ledger = memory.ledger;
        run
    }

    pub(crate) fn into_memory(self) -> Memory {
        let mut pool = self.oracle.pool;
        if let Some(own) = self.certificate {
            own.checked.recycle(&mut pool);
        }
        pool.give(self.start);
        pool.give(self.last);
        pool.restock();
        Memory {
            tape: self.oracle.tape,
            pool,
            candidate: self.best.map_or(self.spare, |best| best.checked),
            ledger: self.ledger,
        }
    }

    /// Writes a closed bracket over an optimal result, whose variables are the first of this problem's. `rows` says
    /// which of its duals each constraint adds to.
    pub(crate) fn write_over(
        &mut self,
        outcome: &mut Outcome,
        rows: &[Option<usize>],
    ) -> Option<()> {
        let problem = self.problem;
        let upper = self.upper();
        self.refuse_a_crossing(upper).ok()?;
        let bracket = self.bracket(upper);
        let best = self.best.as_ref()?;
        let proving = self.certificate.as_ref()?;
        let pool = &mut self.oracle.pool;
        let mut prices = pool.zeros(problem.given.len());
        let mut left = pool.copy(proving.checked.reduced_costs());
        problem.write_shadow_prices(proving.checked.multipliers(), &mut left, &mut prices);
        outcome.duals.fill(0.0);
        for (row, price) in rows.iter().zip(&prices) {
            if let &Some(row) = row {
                outcome.duals[row] += price;
            }
        }
        pool.give(prices);
        pool.give(left);
        for (j, (out, x)) in outcome
            .warm
            .point
            .iter_mut()
            .zip(&best.checked.point)
            .enumerate()
        {
            *out = x * problem.scale(j);
        }
        outcome.status = Status::Optimal;
        outcome.objective = problem.unit * best.checked.value + 0.0;
        (outcome.lower, outcome.upper) = bracket;
        outcome.violation = best.checked.worst;

        outcome.point_by = Some(best.solver);
        outcome.bound_by = Some(proving.solver);
        outcome.work.clone_from(&self.ledger.0);
        outcome.counts = Counts {
            oracle_calls: self.oracle.tape.visits,
            ..self.counts
        };
        Some(())
    }
}
