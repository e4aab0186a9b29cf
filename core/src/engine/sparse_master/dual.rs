//! The dual simplex method, with steepest edges and a ratio test that flips bounds (Koberstein, 2005).

use super::{FEASIBILITY, LEAST_PIVOT, OPTIMALITY, Place, Solved, SparseMaster};
use crate::base::Clock;
use epicut_graph::simd;

/// After this many pivots in a row that gain nothing, the costs are perturbed.
const MOST_DEGENERATE: usize = 40;

/// The size of that perturbation, relative to the cost.
const PERTURBATION: f64 = 1e-6;

/// A pivot that differs by more than this share between its row and its column calls for new factors.
const DISAGREEMENT: f64 = 1e-7;

/// A shorter step is taken in place of a pivot under this share of that step's own.
const POOR_PIVOT: f64 = 1e-4;

/// Cancellation in the update must not take a weight to zero.
const LEAST_WEIGHT: f64 = 1e-4;

/// A variable whose reduced cost moves towards the wrong sign.
#[derive(Clone, Copy)]
struct Breakpoint {
    variable: u32,
    rate: f64,
    room: f64,
}

#[derive(Default)]
pub(super) struct Scratch {
    inverse_row: Vec<f64>,
    tableau_row: Vec<f64>,
    column: Vec<f64>,
    breakpoints: Vec<Breakpoint>,
    flips: Vec<u32>,
}

fn zeroed(values: &mut Vec<f64>, length: usize) {
    values.clear();
    values.resize(length, 0.0);
}

impl SparseMaster {
    pub(super) fn dual_method(&mut self, cutoff: f64, limit: usize, clock: &Clock) -> Solved {
        let mut scratch = std::mem::take(&mut self.scratch);
        let solved = self.dual_pivots(
            &mut scratch,
            (cutoff - self.constant) * self.cost_scale,
            limit,
            clock,
        );
        self.scratch = scratch;
        self.at.value = simd::dot(&self.at.costs, &self.at.x);
        solved
    }

    fn dual_pivots(
        &mut self,
        scratch: &mut Scratch,
        cutoff: f64,
        limit: usize,
        clock: &Clock,
    ) -> Solved {
        if !self.is_factored {
            self.refactor();
        }
        self.make_dual_feasible(&mut scratch.column);
        let mut degenerate = 0;
        loop {
            let Some((row, shortfall)) = self.leaving_row() else {
                return Solved::Optimal;
            };
            if self.at.value > cutoff {
                return Solved::CutOff;
            }
            if self.pivots >= limit || self.pivots % 32 == 31 && clock.has_run_out() {
                return Solved::Unfinished;
            }
            if self.is_due_for_refactoring() {
                self.refactor();
                self.make_dual_feasible(&mut scratch.column);
                continue;
            }
            self.price(row, shortfall.signum(), scratch);
            let entering = self.ratio_test(shortfall.abs(), scratch);
            let Some(entering) = entering else {
                self.duals.clone_from(&scratch.inverse_row);
                return Solved::Infeasible;
            };
            zeroed(&mut scratch.column, self.rows.len());
            self.scatter(entering, 1.0, &mut scratch.column);
            self.lu.solve(&mut scratch.column);
            let pivot = shortfall.signum() * scratch.column[row];
            let agrees =
                (pivot - scratch.tableau_row[entering]).abs() <= DISAGREEMENT * pivot.abs();
            if !agrees && self.lu.update_count() > 0 {
                self.is_factored = false;
                self.refactor();
                self.make_dual_feasible(&mut scratch.column);
                continue;
            }
            if !pivot.is_normal() {
                return Solved::Unfinished;
            }
            let step = self.step_duals(row, entering, shortfall.signum(), scratch);
            self.update_weights(row, entering, scratch);
            self.step_point(row, entering, shortfall.signum(), scratch);
            degenerate = if step > 0.0 { 0 } else { degenerate + 1 };
            if degenerate > MOST_DEGENERATE {
                self.perturb();
                degenerate = 0;
            }
        }
    }

    /// Puts each variable outside the basis on the bound that its reduced cost asks for. Where that is infinite, the
    /// cost is shifted instead.
    fn make_dual_feasible(&mut self, change: &mut Vec<f64>) {
        zeroed(change, self.rows.len());
        for j in 0..self.costs.len() {
            let place = self.at.places[j];
            if place == Place::Basic {
                continue;
            }
            let cost = self.at.reduced_costs[j];
            let prefers_upper = cost < -OPTIMALITY || place == Place::Upper && cost <= OPTIMALITY;
            let (place, x, wrong) =
                if self.upper[j].is_finite() && (prefers_upper || self.lower[j].is_infinite()) {
                    (Place::Upper, self.upper[j], cost)
                } else if self.lower[j].is_finite() {
                    (Place::Lower, self.lower[j], -cost)
                } else {
                    (Place::Free, self.at.x[j], cost.abs())
                };
            if wrong > OPTIMALITY {
                self.at.costs[j] -= cost;
                self.at.reduced_costs[j] = 0.0;
            }
            self.at.places[j] = place;
            if x != self.at.x[j] {
                self.scatter(j, x - self.at.x[j], change);
                self.at.x[j] = x;
            }
        }
        self.lu.solve(change);
        self.move_basics(change, 1.0);
        self.at.value = simd::dot(&self.at.costs, &self.at.x);
    }

    /// The row whose violation is steepest, and by how much its variable must rise.
    fn leaving_row(&self) -> Option<(usize, f64)> {
        let mut best = None;
        let mut steepest = 0.0;
        for (row, &j) in self.at.basis.iter().enumerate() {
            let j = j as usize;
            let x = self.at.x[j];
            let violation = (self.lower[j] - x).max(x - self.upper[j]);
            if violation > FEASIBILITY
                && violation * violation > steepest * self.at.weights[j]
                && violation > FEASIBILITY * FEASIBILITY.sqrt() * x.abs()
            {
                steepest = violation * violation / self.at.weights[j];
                best = Some((
                    row,
                    if x < self.lower[j] {
                        violation
                    } else {
                        -violation
                    },
                ));
            }
        }
        best
    }

    /// Computes `sign` times a row of the inverse and of the tableau.
    fn price(&self, row: usize, sign: f64, scratch: &mut Scratch) {
        zeroed(&mut scratch.inverse_row, self.rows.len());
        scratch.inverse_row[row] = sign;
        self.lu.solve_transposed(&mut scratch.inverse_row);
        zeroed(&mut scratch.tableau_row, self.columns.len());
        for (terms, &y) in self.rows.iter().zip(&scratch.inverse_row) {
            if y != 0.0 {
                for &(j, a) in terms {
                    scratch.tableau_row[j as usize] += y * a;
                }
            }
        }
        scratch.tableau_row.extend_from_slice(&scratch.inverse_row);
    }

    /// The entering variable, and in `flips` those that go to their other bound. There is none if flips cannot make
    /// up the shortfall. Breakpoints within Harris's tolerance of each other are passed together.
    fn ratio_test(&self, mut shortfall: f64, scratch: &mut Scratch) -> Option<usize> {
        let Scratch {
            tableau_row,
            breakpoints,
            flips,
            ..
        } = scratch;
        breakpoints.clear();
        flips.clear();
        for (j, &rate) in tableau_row.iter().enumerate() {
            if rate.abs() <= LEAST_PIVOT {
                continue;
            }
            let room = match self.at.places[j] {
                Place::Lower if rate < 0.0 => self.at.reduced_costs[j],
                Place::Upper if rate > 0.0 => -self.at.reduced_costs[j],
                Place::Free => 0.0,
                Place::Basic | Place::Lower | Place::Upper => continue,
            };
            if self.lower[j] < self.upper[j] {
                breakpoints.push(Breakpoint {
                    variable: j as u32,
                    rate: rate.abs(),
                    room: room.max(0.0),
                });
            }
        }
        let mut earlier: Option<(Breakpoint, usize)> = None;
        while !breakpoints.is_empty() {
            let reach = breakpoints
                .iter()
                .map(|own| (own.room + OPTIMALITY) / own.rate)
                .fold(f64::INFINITY, f64::min);
            let passed = flips.len();
            let mut best: Option<Breakpoint> = None;
            breakpoints.retain(|own| {
                let is_reached = own.room <= reach * own.rate;
                if is_reached {
                    let j = own.variable as usize;
                    shortfall -= own.rate * (self.upper[j] - self.lower[j]);
                    flips.push(own.variable);
                    best = best.filter(|best| best.rate >= own.rate).or(Some(*own));
                }
                !is_reached
            });
            let best = best?;
            if earlier.is_none_or(|earlier| best.rate >= POOR_PIVOT * earlier.0.rate.min(1.0)) {
                earlier = Some((best, passed));
            }
            if shortfall <= FEASIBILITY {
                let (chosen, passed) = earlier?;
                flips.truncate(passed);
                return Some(chosen.variable as usize);
            }
        }
        None
    }

    /// Returns the length of the step.
    fn step_duals(&mut self, row: usize, entering: usize, sign: f64, scratch: &Scratch) -> f64 {
        let at = &mut self.at;
        let step = -at.reduced_costs[entering] / scratch.tableau_row[entering];
        if step > 0.0 {
            simd::axpy(step, &scratch.tableau_row, &mut at.reduced_costs);
        } else {
            at.costs[entering] -= at.reduced_costs[entering];
        }
        at.reduced_costs[entering] = 0.0;
        at.reduced_costs[at.basis[row] as usize] = sign * step.max(0.0);
        step
    }

    /// The recurrence of Forrest and Goldfarb. It overwrites the row of the inverse.
    fn update_weights(&mut self, row: usize, entering: usize, scratch: &mut Scratch) {
        let Scratch {
            inverse_row,
            column,
            tableau_row,
            ..
        } = scratch;
        let weight = simd::dot(inverse_row, inverse_row);
        self.lu.solve(inverse_row);
        let inverse_pivot = column[row].recip();
        // The row of the inverse carries the same sign as that of the tableau.
        let cross = 2.0 * (tableau_row[entering] * inverse_pivot).signum();
        for ((&j, &entry), &product) in self
            .at
            .basis
            .iter()
            .zip(column.iter())
            .zip(inverse_row.iter())
        {
            if entry != 0.0 {
                let ratio = entry * inverse_pivot;
                let own = &mut self.at.weights[j as usize];
                *own = (*own + ratio * (ratio * weight - cross * product)).max(LEAST_WEIGHT);
            }
        }
        self.at.weights[entering] = (weight * inverse_pivot * inverse_pivot).max(LEAST_WEIGHT);
    }

    fn step_point(&mut self, row: usize, entering: usize, sign: f64, scratch: &mut Scratch) {
        if !scratch.flips.is_empty() {
            let change = &mut scratch.inverse_row;
            change.fill(0.0);
            for j in scratch.flips.iter().map(|&j| j as usize) {
                let is_low = self.at.places[j] == Place::Lower;
                let x = if is_low { self.upper[j] } else { self.lower[j] };
                self.scatter(j, x - self.at.x[j], change);
                self.at.x[j] = x;
                self.at.places[j] = if is_low { Place::Upper } else { Place::Lower };
            }
            self.lu.solve(change);
            self.move_basics(change, 1.0);
        }
        let leaving = self.at.basis[row] as usize;
        let (place, bound) = if sign > 0.0 {
            (Place::Lower, self.lower[leaving])
        } else {
            (Place::Upper, self.upper[leaving])
        };
        let step = (self.at.x[leaving] - bound) / scratch.column[row];
        self.move_basics(&scratch.column, step);
        self.at.x[entering] += step;
        self.exchange(row, entering, &scratch.column, place);
        self.at.value = simd::dot(&self.at.costs, &self.at.x);
    }

    /// Moves each reduced cost a little away from zero, by uneven amounts.
    fn perturb(&mut self) {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        for j in 0..self.costs.len() {
            let size =
                PERTURBATION * (1.0 + self.costs[j].abs()) * (1.0 + (GOLDEN * j as f64).fract());
            let shift = match self.at.places[j] {
                Place::Lower => size,
                Place::Upper => -size,
                Place::Basic | Place::Free => continue,
            };
            self.at.costs[j] += shift;
            self.at.reduced_costs[j] += shift;
        }
    }
}
