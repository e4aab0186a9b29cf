//! The factors of the basis, and the point and duals that follow from them.

use super::{Place, SparseMaster, Vertex};
use crate::linalg::Sparse;
use crate::model::linear::dot;
use epicut_graph::simd;

/// The most updates between factorizations.
const MOST_UPDATES: usize = 80;

/// A basis to return to, while the rows stay the same.
pub(crate) struct Snapshot {
    vertex: Vertex,
    factorizations: usize,
    updates: usize,
}

impl SparseMaster {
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

    /// Adds a multiple of a variable's column to a vector.
    #[inline]
    pub(super) fn scatter(&self, j: usize, weight: f64, out: &mut [f64]) {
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
    pub(super) fn refactor(&mut self) {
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

    pub(super) fn is_due_for_refactoring(&self) -> bool {
        let (factors, updates) = self.lu.sizes();
        !self.is_factored
            || self.lu.update_count() >= MOST_UPDATES
            || updates > 4 * (factors + self.costs.len())
    }

    pub(super) fn compute_point(&mut self) {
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

    pub(super) fn compute_duals(&mut self) {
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
    pub(super) fn refine_duals(&mut self) {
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
    pub(super) fn move_basics(&mut self, solved: &[f64], step: f64) {
        for (&j, &rate) in self.at.basis.iter().zip(solved) {
            self.at.x[j as usize] -= step * rate;
        }
    }

    /// Puts a variable, whose solved column is given, in the place of one that goes to a bound.
    pub(super) fn exchange(&mut self, row: usize, entering: usize, solved: &[f64], place: Place) {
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
