//! The primal simplex method, which takes a feasible basis from shifted costs to the true ones.

use super::{FEASIBILITY, LEAST_PIVOT, Place, Solved, SparseMaster};
use crate::base::Clock;
use epicut_graph::simd;

/// A reduced cost of the wrong sign under this share of the largest dual is rounding.
const WRONG_SIGN: f64 = 1e-13;

/// One under this share gets only [`SLIGHT_PIVOTS`], since it may be rounding too.
const SLIGHT: f64 = 1e-9;
const SLIGHT_PIVOTS: usize = 20;

/// What stops the entering variable.
enum Block {
    Row(usize, Place),
    OwnBound,
}

impl SparseMaster {
    pub(super) fn primal_method(&mut self, limit: usize, clock: &Clock) -> Solved {
        self.at.costs.clone_from(&self.costs);
        let mut slight_pivots = 0;
        let solved = loop {
            self.compute_duals();
            let size = 1.0 + simd::norm_inf(&self.duals);
            let Some(entering) = self.entering(WRONG_SIGN * size) else {
                break Solved::Optimal;
            };
            let cost = self.at.reduced_costs[entering];
            let is_slight = cost.abs() <= SLIGHT * size;
            slight_pivots += usize::from(is_slight);
            if is_slight && slight_pivots > SLIGHT_PIVOTS {
                break Solved::Optimal;
            }
            if self.pivots >= limit || clock.has_run_out() {
                break Solved::Unfinished;
            }
            if self.is_due_for_refactoring() {
                self.refactor();
                continue;
            }
            if !self.advance(entering, -cost.signum()) {
                break if is_slight {
                    Solved::Optimal
                } else {
                    Solved::Unbounded
                };
            }
        };
        self.at.value = simd::dot(&self.at.costs, &self.at.x);
        solved
    }

    /// The variable whose reduced cost is most wrong.
    fn entering(&self, mut worst: f64) -> Option<usize> {
        let mut found = None;
        for (j, &cost) in self.at.reduced_costs.iter().enumerate() {
            let wrong = match self.at.places[j] {
                Place::Lower => -cost,
                Place::Upper => cost,
                Place::Free => cost.abs(),
                Place::Basic => continue,
            };
            if wrong > worst && self.lower[j] < self.upper[j] {
                worst = wrong;
                found = Some(j);
            }
        }
        found
    }

    /// Moves a variable in a direction as far as it can go. If nothing stops it, it only records the ray.
    fn advance(&mut self, entering: usize, sign: f64) -> bool {
        let mut column = vec![0.0; self.rows.len()];
        self.scatter(entering, 1.0, &mut column);
        self.lu.solve(&mut column);
        let Some((block, length)) = self.block(entering, sign, &column) else {
            self.ray = vec![0.0; self.costs.len()];
            self.ray[entering] = sign;
            for (&j, rate) in self.at.basis.iter().zip(&column) {
                self.ray[j as usize] = -sign * rate;
            }
            return false;
        };
        self.move_basics(&column, sign * length);
        self.at.x[entering] += sign * length;
        match block {
            Block::Row(row, place) => {
                self.at.weights[entering] = 1.0;
                self.exchange(row, entering, &column, place);
            }
            Block::OwnBound => {
                self.at.places[entering] = if sign > 0.0 {
                    Place::Upper
                } else {
                    Place::Lower
                };
                self.pivots += 1;
            }
        }
        true
    }

    /// Harris's ratio test: the largest pivot among the rows that block within the tolerance.
    fn block(&self, entering: usize, sign: f64, column: &[f64]) -> Option<(Block, f64)> {
        let moving = || (0..column.len()).filter(|&row| column[row].abs() > LEAST_PIVOT);
        let falls = |row: usize| sign * column[row] > 0.0;
        let room = |j: usize, falls: bool| {
            if falls {
                self.at.x[j] - self.lower[j]
            } else {
                self.upper[j] - self.at.x[j]
            }
        };
        let length = |row: usize, slack: f64| {
            (room(self.at.basis[row] as usize, falls(row)).max(0.0) + slack) / column[row].abs()
        };
        let reach = moving()
            .map(|row| length(row, 0.5 * FEASIBILITY))
            .fold(f64::INFINITY, f64::min);
        let own = room(entering, sign < 0.0);
        if own <= reach {
            return own.is_finite().then_some((Block::OwnBound, own));
        }
        let row = moving()
            .filter(|&row| length(row, 0.0) <= reach)
            .max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()))?;
        Some((
            Block::Row(
                row,
                if falls(row) {
                    Place::Lower
                } else {
                    Place::Upper
                },
            ),
            length(row, 0.0),
        ))
    }
}
