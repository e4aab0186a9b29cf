//! A sparse simplex method that resumes from its last basis when bounds change and rows come or go.
//!
//! It holds `Ax + s = 0`, with bounds on the columns `x` and the slacks `s`, scaled by powers of two. Whatever it is
//! given or returns is in the caller's units. Its multipliers are only a proposal, for the check to judge.

mod basis;
mod dual;
mod primal;
mod scaling;
#[cfg(test)]
mod tests;

use crate::base::Clock;
use crate::linalg::{Lu, Sparse};
use crate::model::linear::{LinearProgram, LinearRow};
use epicut_graph::simd;

/// By how much a scaled variable may pass its bound.
pub(crate) const FEASIBILITY: f64 = 1e-9;

/// By how much a scaled reduced cost may have the wrong sign during the dual method.
const OPTIMALITY: f64 = 1e-9;

/// A smaller entry of the tableau is never a pivot.
const LEAST_PIVOT: f64 = 1e-9;

/// A multiplier under this share of the largest is the rounding of a zero.
const NOISE: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Basic,
    Lower,
    Upper,
    /// Not basic, and with no bound to rest on.
    Free,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Solved {
    Optimal,
    /// The multipliers are a ray of the dual.
    Infeasible,
    /// The value has passed the cutoff.
    CutOff,
    /// [`SparseMaster::ray`] leads from a feasible point down without end.
    Unbounded,
    /// The pivots or the time ran out.
    Unfinished,
}

/// What a pivot changes. Each vector but `basis` has the columns and then the slacks.
#[derive(Clone, Default)]
struct Vertex {
    x: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The costs as shifted to keep the basis dual feasible.
    costs: Vec<f64>,
    places: Vec<Place>,
    /// The squared length of each basic variable's row of the inverse.
    weights: Vec<f64>,
    basis: Vec<u32>,
    value: f64,
}

#[derive(Default)]
pub(crate) struct SparseMaster {
    columns: Vec<Sparse>,
    rows: Vec<Sparse>,
    column_scales: Vec<f64>,
    row_scales: Vec<f64>,
    cost_scale: f64,
    constant: f64,
    costs: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    at: Vertex,
    lu: Lu,
    is_factored: bool,
    factorizations: usize,
    /// The duals, or the row of the inverse that shows infeasibility.
    duals: Vec<f64>,
    ray: Vec<f64>,
    scratch: dual::Scratch,
    pub pivots: usize,
}

impl SparseMaster {
    /// A master with these rows. The columns are scaled to suit them and the `samples` of rows to come.
    pub fn new(program: &LinearProgram, samples: &[LinearRow]) -> Self {
        let n = program.lower.len();
        let column_scales = scaling::of_columns(program, samples);
        let mut this = Self {
            columns: vec![Vec::new(); n],
            cost_scale: scaling::of_costs(&program.objective.terms, &column_scales),
            column_scales,
            constant: program.objective.constant,
            costs: vec![0.0; n],
            lower: vec![0.0; n],
            upper: vec![0.0; n],
            ..Self::default()
        };
        for &(j, cost) in &program.objective.terms {
            this.costs[j as usize] = cost * this.column_scales[j as usize] * this.cost_scale;
        }
        for j in 0..n {
            this.set_bounds(j, program.lower[j], program.upper[j]);
            this.push_variable(Place::Lower, this.costs[j]);
        }
        for row in &program.rows {
            this.add_row(row);
        }
        this
    }

    fn push_variable(&mut self, place: Place, cost: f64) {
        self.at.x.push(0.0);
        self.at.reduced_costs.push(cost);
        self.at.costs.push(cost);
        self.at.places.push(place);
        self.at.weights.push(1.0);
    }

    #[inline]
    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        self.lower[j] = lower / self.column_scales[j];
        self.upper[j] = upper / self.column_scales[j];
    }

    /// The size of a column that counts as 1.
    pub fn column_scale(&self, j: usize) -> f64 {
        self.column_scales[j]
    }

    /// The violation of a row that counts as 1.
    pub fn row_unit(&self, row: &LinearRow) -> f64 {
        scaling::row_unit(&row.terms, &self.column_scales)
    }

    pub fn add_row(&mut self, row: &LinearRow) {
        let scale = self.row_unit(row).recip();
        let scaled = |&(j, a): &(u32, f64)| (j, a * scale * self.column_scales[j as usize]);
        let terms: Sparse = row.terms.iter().map(scaled).collect();
        for &(j, a) in &terms {
            self.columns[j as usize].push((self.rows.len() as u32, a));
        }
        self.rows.push(terms);
        self.row_scales.push(scale);
        self.lower.push(-scale * row.upper);
        self.upper.push(-scale * row.lower);
        self.costs.push(0.0);
        self.push_variable(Place::Basic, 0.0);
        self.is_factored = false;
    }

    /// Keeps the rows that are marked. The basis stays optimal if none of the others binds.
    pub fn retain_rows(&mut self, keeps: &[bool]) {
        let n = self.columns.len();
        retain_from(&mut self.rows, 0, keeps);
        retain_from(&mut self.row_scales, 0, keeps);
        retain_from(&mut self.at.places, n, keeps);
        let Vertex {
            x,
            reduced_costs,
            costs,
            weights,
            ..
        } = &mut self.at;
        for values in [
            x,
            reduced_costs,
            costs,
            weights,
            &mut self.costs,
            &mut self.lower,
            &mut self.upper,
        ] {
            retain_from(values, n, keeps);
        }
        for column in &mut self.columns {
            column.clear();
        }
        for (i, row) in self.rows.iter().enumerate() {
            for &(j, a) in row {
                self.columns[j as usize].push((i as u32, a));
            }
        }
        self.is_factored = false;
    }

    pub fn is_factored(&self) -> bool {
        self.is_factored
    }

    /// Makes the next solve begin with new factors and the true costs.
    pub fn refresh(&mut self) {
        self.at.costs.clone_from(&self.costs);
        self.is_factored = false;
    }

    /// Whether a row's slack is out of the basis.
    pub fn binds(&self, row: usize) -> bool {
        self.at.places[self.columns.len() + row] != Place::Basic
    }

    pub fn value(&self) -> f64 {
        self.at.value / self.cost_scale + self.constant
    }

    pub fn point(&self, point: &mut Vec<f64>) {
        point.clear();
        point.extend(
            self.at
                .x
                .iter()
                .zip(&self.column_scales)
                .map(|(x, scale)| x * scale),
        );
    }

    pub fn ray(&self) -> Vec<f64> {
        self.ray
            .iter()
            .zip(&self.column_scales)
            .map(|(rate, scale)| rate * scale)
            .collect()
    }

    /// One for each row, positive on the upper side, after a solve that ended so.
    pub fn multipliers(&self, solved: Solved, multipliers: &mut Vec<f64>) {
        let largest = simd::norm_inf(&self.duals);
        let factor = if solved == Solved::Infeasible {
            largest.recip()
        } else {
            -self.cost_scale.recip()
        };
        let unscaled = |(&y, scale): (&f64, &f64)| {
            if y.abs() > NOISE * largest {
                factor * y * scale
            } else {
                0.0
            }
        };
        multipliers.clear();
        multipliers.extend(self.duals.iter().zip(&self.row_scales).map(unscaled));
    }

    /// The multiples of the rows that add up to a basic column's row of the tableau, with 1 for that column.
    pub fn tableau_multipliers(&self, j: usize) -> Option<Sparse> {
        let place = self
            .at
            .basis
            .iter()
            .position(|&k| k as usize == j)
            .filter(|_| self.is_factored)?;
        let mut row = vec![0.0; self.rows.len()];
        row[place] = self.column_scales[j];
        self.lu.solve_transposed(&mut row);
        let noise = LEAST_PIVOT * simd::norm_inf(&row);
        let entries = row.iter().enumerate().filter(|entry| entry.1.abs() > noise);
        Some(
            entries
                .map(|(i, y)| (i as u32, y * self.row_scales[i]))
                .collect(),
        )
    }

    /// Solves by the dual method, and by the primal one for what shifted costs have left. It may end at the cutoff.
    pub fn solve(&mut self, cutoff: f64, clock: &Clock) -> Solved {
        let limit = self.pivots + 1000 + 20 * self.costs.len();
        let solved = self.dual_method(cutoff, limit, clock);
        match solved {
            Solved::Optimal => self.primal_method(limit, clock),
            Solved::Infeasible => solved,
            Solved::CutOff | Solved::Unbounded | Solved::Unfinished => {
                self.compute_duals();
                solved
            }
        }
    }

    /// A few pivots of the dual method, for an estimate of the value.
    pub fn probe(&mut self, cutoff: f64, pivots: usize, clock: &Clock) -> Solved {
        let solved = self.dual_method(cutoff, self.pivots + pivots, clock);
        if solved != Solved::Infeasible && self.value() >= cutoff {
            self.compute_duals();
        }
        solved
    }

    /// Solves with the costs tilted towards each infinite bound. The true reduced costs then lean away from those
    /// bounds by more than their rounding, so that the multipliers prove a bound.
    pub fn solve_tilted(&mut self, tilt: f64, clock: &Clock) -> Solved {
        let costs = self.costs.clone();
        let size = tilt * (1.0 + simd::norm_inf(&self.duals));
        for j in 0..self.columns.len() {
            self.costs[j] += size
                * (f64::from(self.lower[j].is_infinite()) - f64::from(self.upper[j].is_infinite()));
        }
        self.at.costs.clone_from(&self.costs);
        self.refactor();
        let solved = self.solve(f64::INFINITY, clock);
        self.costs = costs;
        if solved == Solved::Optimal {
            self.refine_duals();
        }
        solved
    }
}

/// Keeps the first `fixed` entries, and the later ones that are marked.
fn retain_from<T>(values: &mut Vec<T>, fixed: usize, keeps: &[bool]) {
    let mut marks = std::iter::repeat_n(&true, fixed).chain(keeps);
    values.retain(|_| marks.next() == Some(&true));
}
