//! A sparse simplex method that resumes from its last basis when bounds change and rows come or go.
//!
//! It holds `Ax + s = 0`, with bounds on the columns `x` and the slacks `s`, scaled by powers of two. Whatever it is
//! given or returns is in the caller's units. Its multipliers are only a proposal, for the check to judge.

mod dual;
mod primal;
mod scaling;
#[cfg(test)]
mod tests;

use crate::base::Clock;
use crate::linalg::{Lu, Sparse};
use crate::model::linear::{LinearProgram, LinearRow, dot};
use epicut_graph::simd;

/// By how much a scaled variable may pass its bound.
pub(crate) const FEASIBILITY: f64 = 1e-9;

/// By how much a scaled reduced cost may have the wrong sign during the dual method.
const OPTIMALITY: f64 = 1e-9;

/// A smaller entry of the tableau is never a pivot.
const LEAST_PIVOT: f64 = 1e-9;

/// A multiplier under this share of the largest is the rounding of a zero.
const NOISE: f64 = 1e-14;

/// The most updates between factorizations.
const MOST_UPDATES: usize = 80;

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

/// A basis to return to, while the rows stay the same.
pub(crate) struct Snapshot {
    vertex: Vertex,
    factorizations: usize,
    updates: usize,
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

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            vertex: self.at.clone(),
            factorizations: self.factorizations,
            updates: self.lu.update_count(),
        }
    }

    pub fn restore(&mut self, snapshot: &mut Snapshot) {
        self.at.clone_from(&snapshot.vertex);
        if snapshot.factorizations == self.factorizations {
            self.lu.undo_updates(snapshot.updates);
        } else {
            self.refactor();
            *snapshot = self.snapshot();
        }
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

    /// Adds a multiple of a variable's column to a vector.
    #[inline]
    fn scatter(&self, j: usize, weight: f64, out: &mut [f64]) {
        match self.columns.get(j) {
            Some(column) => {
                for &(i, a) in column {
                    out[i as usize] += weight * a;
                }
            }
            None => out[j - self.columns.len()] += weight,
        }
    }

    /// Factors the basis, mends it if it is singular, and computes the point and the duals afresh.
    fn refactor(&mut self) {
        let n = self.columns.len();
        let places = &mut self.at.places;
        let basic: Vec<usize> = (0..n).filter(|&j| places[j] == Place::Basic).collect();
        let columns: Vec<&Sparse> = basic.iter().map(|&j| &self.columns[j]).collect();
        let has_unit = places[n..]
            .iter()
            .map(|&place| place == Place::Basic)
            .collect();
        self.at.basis.clear();
        self.at.basis.extend((n..places.len()).map(|j| j as u32));
        for (j, row) in basic.into_iter().zip(self.lu.factor(has_unit, &columns)) {
            match row {
                Some(row) => self.at.basis[row] = j as u32,
                None => places[j] = Place::Free,
            }
        }
        for &j in &self.at.basis {
            places[j as usize] = Place::Basic;
        }
        self.is_factored = true;
        self.factorizations += 1;
        self.compute_duals();
        self.compute_point();
    }

    fn is_due_for_refactoring(&self) -> bool {
        let (factors, updates) = self.lu.sizes();
        !self.is_factored
            || self.lu.update_count() >= MOST_UPDATES
            || updates > 4 * (factors + self.costs.len())
    }

    fn compute_point(&mut self) {
        let mut right = vec![0.0; self.rows.len()];
        for (j, &x) in self.at.x.iter().enumerate() {
            if x != 0.0 && self.at.places[j] != Place::Basic {
                self.scatter(j, -x, &mut right);
            }
        }
        self.lu.solve(&mut right);
        for (&j, value) in self.at.basis.iter().zip(right) {
            self.at.x[j as usize] = value;
        }
        self.at.value = simd::dot(&self.at.costs, &self.at.x);
    }

    fn compute_duals(&mut self) {
        let Vertex {
            costs,
            reduced_costs,
            basis,
            ..
        } = &mut self.at;
        self.duals.clear();
        self.duals.extend(basis.iter().map(|&j| costs[j as usize]));
        self.lu.solve_transposed(&mut self.duals);
        reduced_costs.copy_from_slice(costs);
        for (i, &y) in self
            .duals
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
        {
            reduced_costs[self.columns.len() + i] -= y;
            for &(j, a) in &self.rows[i] {
                reduced_costs[j as usize] -= y * a;
            }
        }
        for &j in basis.iter() {
            reduced_costs[j as usize] = 0.0;
        }
    }

    /// One step of iterative refinement, which leaves the basic columns only the rounding of their own terms.
    fn refine_duals(&mut self) {
        let residual = |&j: &u32| {
            let own = |column| dot(column, &self.duals);
            let priced = self.columns.get(j as usize).map_or_else(
                || self.duals[j as usize - self.columns.len()],
                |column| own(column),
            );
            self.at.costs[j as usize] - priced
        };
        let mut step: Vec<f64> = self.at.basis.iter().map(residual).collect();
        self.lu.solve_transposed(&mut step);
        simd::axpy(1.0, &step, &mut self.duals);
    }

    /// Moves the basic variables by `-step` times a solved column.
    fn move_basics(&mut self, solved: &[f64], step: f64) {
        for (&j, &rate) in self.at.basis.iter().zip(solved) {
            self.at.x[j as usize] -= step * rate;
        }
    }

    /// Puts a variable, whose solved column is given, in the place of one that goes to a bound.
    fn exchange(&mut self, row: usize, entering: usize, solved: &[f64], place: Place) {
        let leaving = self.at.basis[row] as usize;
        self.at.x[leaving] = if place == Place::Lower {
            self.lower[leaving]
        } else {
            self.upper[leaving]
        };
        self.at.places[leaving] = place;
        self.at.places[entering] = Place::Basic;
        self.at.basis[row] = entering as u32;
        self.lu.update(row, solved);
        self.pivots += 1;
    }
}

/// Keeps the first `fixed` entries, and the later ones that are marked.
fn retain_from<T>(values: &mut Vec<T>, fixed: usize, keeps: &[bool]) {
    let mut marks = std::iter::repeat_n(&true, fixed).chain(keeps);
    values.retain(|_| marks.next() == Some(&true));
}
