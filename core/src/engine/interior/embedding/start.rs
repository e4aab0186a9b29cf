//! The first point.

use super::Embedding;
use epicut_graph::simd;

/// The start is inside each cone by this share of the mean margin.
const START_MARGIN: f64 = 0.1;

impl Embedding<'_> {
    /// Starts from the least slacks and duals that satisfy the equations, moved inside the cones.
    pub(super) fn start_by_least_squares(&mut self) {
        let Self {
            problem,
            cones,
            kkt,
            at,
            step,
            ..
        } = self;
        let is_linear = simd::norm_inf(&problem.p_diagonal) == 0.0;
        step.x.fill(0.0);
        simd::axpy(-1.0, &problem.q, &mut step.x);
        at.s.copy_from_slice(&problem.b);
        if is_linear {
            at.z.fill(0.0);
            kkt.solve(problem, &mut at.x, &mut at.s, None);
            kkt.solve(problem, &mut step.x, &mut at.z, None);
        } else {
            at.x.copy_from_slice(&step.x);
            kkt.solve(problem, &mut at.x, &mut at.s, None);
            at.z.copy_from_slice(&at.s);
        }
        for (i, s) in at.s.iter_mut().enumerate() {
            *s = if i < problem.equations { 0.0 } else { -*s };
        }
        for u in [&mut at.s, &mut at.z] {
            let margins: Vec<f64> = cones.margins(u).collect();
            let least = margins.iter().copied().fold(f64::INFINITY, f64::min);
            let mean = margins.iter().map(|margin| margin.abs()).sum::<f64>()
                / margins.len().max(1) as f64;
            cones.add_identity((-least).max(0.0), u);
            cones.add_identity(
                ((START_MARGIN * mean).max(1.0) - least.max(0.0)).max(0.0),
                u,
            );
        }
        if cones.degree() > 0.0 && at.kappa > 0.0 {
            at.kappa = cones.complementarity(at.pair()) / cones.degree();
        }
    }
}
