//! The duals of matrix constraints, in the user's signs.

use crate::instance::Instance;
use epicut_core::Outcome;
use epicut_dsl::Comparison;
use epicut_graph::symmetric;

impl Instance {
    /// Whether a row is written `A >> B` or `psd`, so that its right side is the smaller one of the row that is solved.
    pub fn is_reversed(&self, row: usize) -> bool {
        match &self.listing {
            Some(listing) => listing.matrix_order(row).is_some(),
            None => self.bound.matrix_rows.get(&row) == Some(&Comparison::AtLeast),
        }
    }

    /// Adds the dual of a matrix row to the entries of a full matrix of this order.
    pub fn add_matrix_dual(
        &self,
        row: usize,
        outcome: &Outcome,
        order: usize,
        entries: &mut [f64],
    ) {
        let Some((_, triangle)) = outcome.matrix_duals.iter().find(|own| own.0 == row) else {
            // The scalar dual is the trace, so only 0 tells the whole matrix.
            if outcome.duals.get(row).is_some_and(|&trace| trace != 0.0) {
                entries.fill(f64::NAN);
            }
            return;
        };
        let sign = if self.is_reversed(row) == self.maximizes() {
            -1.0
        } else {
            1.0
        };
        for ((i, j), dual) in symmetric::positions(order).zip(triangle) {
            entries[i * order + j] += sign * dual;
            entries[j * order + i] = entries[i * order + j];
        }
    }
}
