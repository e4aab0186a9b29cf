//! Conjugate gradients for a Newton system whose factors hold only the diagonal of some Schur complements.
//!
//! A determinant's block keeps `SZ = wI`, so its condition does not grow along the path, and the factors take all that
//! does. With the system as `K + E`, every residual of `K⁻¹` lies in the rows of the variables, where the reduced
//! system is positive definite (Gould, Hribar and Nocedal, 2001).

use super::blocks::Block;
use crate::linalg::Ldl;
use epicut_graph::simd;

/// The share of the first residual that is left if no tolerance is given.
const REDUCTION: f64 = 1e-6;

/// Overwrites a right side with the solution, to a tolerance or for at most so many steps. Returns the steps taken.
pub(super) fn solve(
    factors: &mut Ldl,
    blocks: &[Block],
    x: &mut [f64],
    tolerance: Option<f64>,
    most: usize,
) -> usize {
    factors.solve(x);
    if !blocks.iter().any(Block::is_implicit) {
        return 0;
    }
    let add_rest = |weight: f64, u: &[f64], out: &mut [f64]| {
        for block in blocks {
            block.add_implicit_part(weight, u, out);
        }
    };
    // `factored` is `K` times the direction.
    let [mut residual, mut direction, mut factored, mut work] =
        [(); 4].map(|()| vec![0.0; x.len()]);
    add_rest(-1.0, x, &mut residual);
    let enough = tolerance.unwrap_or(REDUCTION * simd::norm_inf(&residual));
    let mut previous = f64::INFINITY;
    for step in 0..most {
        if simd::norm_inf(&residual) <= enough {
            return step;
        }
        work.copy_from_slice(&residual);
        factors.solve(&mut work);
        let alignment = simd::dot(&residual, &work);
        let kept = alignment / std::mem::replace(&mut previous, alignment);
        for (old, new) in [(&mut direction, &work), (&mut factored, &residual)] {
            for (old, new) in old.iter_mut().zip(new) {
                *old = new + kept * *old;
            }
        }
        work.copy_from_slice(&factored);
        add_rest(1.0, &direction, &mut work);
        let length = alignment / simd::dot(&direction, &work);
        if !length.is_finite() {
            break;
        }
        simd::axpy(length, &direction, x);
        simd::axpy(-length, &work, &mut residual);
    }
    most
}
