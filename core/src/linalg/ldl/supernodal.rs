//! faer's supernodal factorization, for a factor with long columns.

use super::{Compressed, REPLACED_PIVOT, least_pivot};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    self, CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymmetricOrdering,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

pub(super) struct Supernodal {
    /// The matrix, which the caller fills in.
    pub upper: Compressed,
    starts: Vec<u32>,
    symbolic: SymbolicCholesky<u32>,
    values: Vec<f64>,
    memory: MemBuffer,
}

pub(super) fn regularization<'a>(signs: &'a [i8], diagonal: &[f64]) -> LdltRegularization<'a, f64> {
    let least = diagonal
        .iter()
        .map(|&entry| least_pivot(entry))
        .fold(REPLACED_PIVOT, f64::min);
    LdltRegularization {
        dynamic_regularization_signs: Some(signs),
        dynamic_regularization_delta: REPLACED_PIVOT,
        dynamic_regularization_epsilon: least,
    }
}

fn structure<'a>(starts: &'a [u32], upper: &'a Compressed) -> SymbolicSparseColMatRef<'a, u32> {
    SymbolicSparseColMatRef::new_unsorted_checked(
        upper.lines(),
        upper.lines(),
        starts,
        None,
        &upper.indices,
    )
}

impl Supernodal {
    /// Fails only for lack of memory.
    pub fn new(upper: Compressed) -> Option<Self> {
        let starts: Vec<u32> = upper.starts.iter().map(|&start| start as u32).collect();
        let settings = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let matrix = structure(&starts, &upper);
        let symbolic = cholesky::factorize_symbolic_cholesky(
            matrix,
            Side::Upper,
            SymmetricOrdering::Identity,
            settings,
        )
        .ok()?;
        let to_factor =
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let memory =
            MemBuffer::try_new(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
                .ok()?;
        Some(Self {
            upper,
            starts,
            values: vec![0.0; symbolic.len_val()],
            symbolic,
            memory,
        })
    }

    pub fn factor(&mut self, diagonal: &[f64], signs: &[i8]) -> bool {
        let upper = &self.upper;
        let matrix = SparseColMatRef::new(structure(&self.starts, upper), &upper.values);
        let stack = MemStack::new(&mut self.memory);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                Side::Upper,
                regularization(signs, diagonal),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let order = x.len();
        let right = MatMut::from_column_major_slice_mut(x, order, 1);
        let stack = MemStack::new(&mut self.memory);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            right,
            Par::Seq,
            stack,
        );
    }
}
