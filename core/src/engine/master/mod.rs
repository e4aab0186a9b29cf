//! The master problem: a linear or strictly convex quadratic objective over a polyhedron whose rows come and go.

mod artificial_box;
mod good_lp;
mod polyhedron;
mod quadratic;
mod simplex;

pub(crate) use artificial_box::ArtificialBox;
pub(crate) use polyhedron::{Polyhedron, Side};

use crate::base::{Clock, Fault, Flow};
use crate::model::Problem;
use quadratic::Quadratic;
use simplex::Simplex;

/// The most columns of a dense master. Past it, one factorization takes more than a second.
pub(crate) const COLUMN_LIMIT: usize = 1_800;

/// A Cholesky pivot that keeps this share of its diagonal entry leaves five digits for the solution.
const LEAST_PIVOT: f64 = 1e-11;

/// The first tolerance on a row, relative to its terms: a few roundings of an inner product.
const FEASIBILITY: f64 = 16.0 * f64::EPSILON;

/// An excess, relative to the terms of its row, that rounding in an ill-conditioned basis can explain.
const EXCUSABLE: f64 = 1e-10;

/// A solve that cycles loosens its tolerance after each round of steps, and fails when it reaches this.
const LOOSEST_FEASIBILITY: f64 = 1e-7;

/// Refuses a problem that would need a dense master with this many columns.
pub(crate) fn require_room(problem: &Problem, columns: usize) -> Flow {
    let instead = if problem.structure.has_promise {
        "multipliers"
    } else {
        "conic"
    };
    if columns <= COLUMN_LIMIT {
        Ok(())
    } else {
        Err(Fault::TooLarge {
            columns,
            limit: COLUMN_LIMIT,
            instead,
        }
        .into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Solved {
    Optimal,
    /// The multipliers hold a combination of constraints that no point satisfies.
    Infeasible,
    /// Rounding or the clock ended the solve.
    Failed,
}

#[derive(Clone, Debug)]
enum Engine {
    Simplex(Simplex),
    Quadratic(Quadratic),
    GoodLp,
}

/// What every engine reads and writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub polyhedron: Polyhedron,
    /// The slope at `origin`, which if empty is 0. An origin near the solution keeps the slope's small digits.
    pub cost: Vec<f64>,
    pub origin: Vec<f64>,
    pub x: Vec<f64>,
    /// By constraint, bounds first. With them the gradient of the Lagrangian is 0. Positive is on the upper side.
    pub y: Vec<f64>,
    /// Whether each constraint is in the working set, or has been excused.
    held: Vec<bool>,
    row_values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Master {
    state: State,
    engine: Engine,
}

impl std::ops::Deref for Master {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl std::ops::DerefMut for Master {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

impl Master {
    /// A linear master. A variable with a cost needs a bound on the cheap side. Those with no cost wait at `rest` if it
    /// is not NaN, and otherwise at a bound.
    pub fn linear(polyhedron: Polyhedron, cost: Vec<f64>, rest: Vec<f64>) -> Self {
        Self::with(polyhedron, cost, Engine::Simplex(Simplex::new(rest)))
    }

    /// A linear master that good_lp solves afresh each time.
    pub fn through_good_lp(polyhedron: Polyhedron, cost: Vec<f64>) -> Self {
        Self::with(polyhedron, cost, Engine::GoodLp)
    }

    /// A quadratic master, which needs [`Self::set_hessian`] before it is solved.
    pub fn quadratic(polyhedron: Polyhedron, cost: Vec<f64>) -> Self {
        let engine = Engine::Quadratic(Quadratic::new(polyhedron.n));
        Self::with(polyhedron, cost, engine)
    }

    /// A master that projects minus its cost on the polyhedron.
    pub fn projection(polyhedron: Polyhedron) -> Self {
        let n = polyhedron.n;
        let mut master = Self::quadratic(polyhedron, vec![0.0; n]);
        master.set_hessian(&vec![0.0; n * n], &vec![1.0; n]);
        master
    }

    fn with(polyhedron: Polyhedron, cost: Vec<f64>, engine: Engine) -> Self {
        Self {
            state: State {
                x: vec![0.0; polyhedron.n],
                polyhedron,
                cost,
                ..State::default()
            },
            engine,
        }
    }

    /// Sets the Hessian to a dense matrix plus a diagonal, unless that is not safely definite. The working set is kept.
    pub fn set_hessian(&mut self, hessian: &[f64], diagonal: &[f64]) -> bool {
        self.set_hessian_down_to(hessian, diagonal, LEAST_PIVOT)
    }

    /// The same, with the share of its diagonal entry that each Cholesky pivot must keep.
    pub fn set_hessian_down_to(
        &mut self,
        hessian: &[f64],
        diagonal: &[f64],
        least_pivot: f64,
    ) -> bool {
        if let Engine::Quadratic(engine) = &mut self.engine {
            engine.factor(hessian, diagonal, least_pivot)
        } else {
            false
        }
    }

    /// The Hessian, with its diagonal added, or nothing for a linear master.
    pub fn hessian(&self) -> &[f64] {
        if let Engine::Quadratic(engine) = &self.engine {
            &engine.hessian
        } else {
            &[]
        }
    }

    /// Starts from the working set of a master of the same size, and from its factors too if they still hold.
    ///
    /// Returns whether they do, which for a quadratic master is when the normals and this Hessian are unchanged.
    pub fn resume_from(&mut self, earlier: &Self, hessian: &[f64]) -> bool {
        if earlier.polyhedron.n != self.polyhedron.n
            || earlier.polyhedron.len() != self.polyhedron.len()
        {
            return false;
        }
        let unchanged =
            earlier.hessian() == hessian && earlier.polyhedron.has_the_normals_of(&self.polyhedron);
        match (&mut self.engine, &earlier.engine) {
            (Engine::Quadratic(own), Engine::Quadratic(other)) if unchanged => {
                own.clone_from(other)
            }
            (Engine::Quadratic(own), Engine::Quadratic(other)) => own.guess_from(other),
            (Engine::Simplex(own), Engine::Simplex(other)) => own.guess_from(other),
            _ => return false,
        }
        unchanged
    }

    /// Empties the working set of a quadratic master, and keeps its factor.
    pub fn release(&mut self) {
        if let Engine::Quadratic(engine) = &mut self.engine {
            engine.release();
        }
        self.x.fill(0.0);
    }

    pub fn solve(&mut self, clock: &Clock) -> Solved {
        let State {
            polyhedron,
            y,
            held,
            ..
        } = &mut self.state;
        y.clear();
        y.resize(polyhedron.len(), 0.0);
        held.clear();
        held.resize(polyhedron.len(), false);
        let solved = match &mut self.engine {
            Engine::Simplex(engine) => engine.solve(&mut self.state, clock),
            Engine::Quadratic(engine) => engine.solve(&mut self.state, clock),
            Engine::GoodLp => good_lp::solve(&mut self.state, clock),
        };
        if epicut_graph::simd::all_finite(&self.x) {
            solved
        } else {
            Solved::Failed
        }
    }

    /// Whether a row binds at the last solution.
    pub fn is_active(&self, row: usize) -> bool {
        self.held
            .get(self.polyhedron.n + row)
            .is_some_and(|&held| held)
    }

    /// Removes the rows that are not kept. The working set survives, less those.
    pub fn retain(&mut self, keeps: &[bool]) {
        let n = self.polyhedron.n;
        let mut next = n..;
        let places: Vec<_> = (0..n)
            .map(Some)
            .chain(
                keeps
                    .iter()
                    .map(|&kept| if kept { next.next() } else { None }),
            )
            .collect();
        self.polyhedron.retain(keeps);
        match &mut self.engine {
            Engine::Simplex(engine) => engine.renumber(&places),
            Engine::Quadratic(engine) => engine.renumber(&places),
            Engine::GoodLp => {}
        }
    }
}

/// Counts the steps of one solve. It loosens the tolerance when they drag on, since that is rounding going round.
struct Patience<'a> {
    steps: usize,
    round: usize,
    /// Steps between looks at the clock.
    period: usize,
    tolerance: f64,
    clock: &'a Clock,
}

impl<'a> Patience<'a> {
    fn new(polyhedron: &Polyhedron, clock: &'a Clock) -> Self {
        let period = 1 + 1_000_000 / (polyhedron.n * polyhedron.n + polyhedron.stored() + 1);
        Self {
            steps: 0,
            round: 50 + 10 * polyhedron.n + polyhedron.len(),
            period,
            tolerance: FEASIBILITY,
            clock,
        }
    }

    fn allows_a_step(&mut self) -> bool {
        self.steps += 1;
        if self.steps.is_multiple_of(self.round) {
            self.tolerance *= 4.0;
        }
        self.tolerance < LOOSEST_FEASIBILITY
            && !(self.steps.is_multiple_of(self.period) && self.clock.has_run_out())
    }
}

#[cfg(test)]
mod tests;
