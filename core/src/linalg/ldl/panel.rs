//! `YᵀWY` for a dense `Y` stored by rows and a diagonal `W`, by faer's kernels.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

/// Rows are weighted this many at a time, so that the copy stays in the cache.
const BLOCK: usize = 256;

/// A share of the rows with this many multiply-adds repays starting a thread.
const SHARE_WORK: usize = 8_000_000;

/// The rows are cut into at most this many shares. The cut does not depend on the machine, so neither does the sum.
const MOST_SHARES: usize = 4;

/// Overwrites the lower triangle of `product`, which is stored by columns.
pub(super) fn weighted_gram(rows: &[f64], weights: &[f64], product: &mut [f64]) {
    let width = rows.len() / weights.len();
    let worthwhile = (rows.len() * width / 2 / SHARE_WORK).min(weights.len() / width);
    let shares = 1 << worthwhile.clamp(1, MOST_SHARES).ilog2();
    let length = weights.len().div_ceil(shares);
    let mut parts = rows.chunks(length * width).zip(weights.chunks(length));
    let Some((first_rows, first_weights)) = parts.next() else {
        return;
    };
    if shares == 1 {
        return one_share(first_rows, first_weights, product);
    }
    std::thread::scope(|scope| {
        let work = |(rows, weights)| {
            scope.spawn(move || {
                let mut own = vec![0.0; width * width];
                one_share(rows, weights, &mut own);
                own
            })
        };
        let others: Vec<_> = parts.map(work).collect();
        one_share(first_rows, first_weights, product);
        for other in others {
            let own = other
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            epicut_graph::simd::axpy(1.0, &own, product);
        }
    });
}

fn one_share(rows: &[f64], weights: &[f64], product: &mut [f64]) {
    let width = rows.len() / weights.len();
    let mut weighted = Vec::with_capacity(BLOCK.min(weights.len()) * width);
    let mut accumulation = Accum::Replace;
    for (block, weights) in rows.chunks(BLOCK * width).zip(weights.chunks(BLOCK)) {
        weighted.clear();
        for (row, weight) in block.chunks_exact(width).zip(weights) {
            weighted.extend(row.iter().map(|entry| weight * entry));
        }
        matmul(
            MatMut::from_column_major_slice_mut(product, width, width),
            BlockStructure::TriangularLower,
            accumulation,
            MatRef::from_column_major_slice(&weighted, width, weights.len()),
            BlockStructure::Rectangular,
            MatRef::from_row_major_slice(block, weights.len(), width),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
        accumulation = Accum::Add;
    }
}
