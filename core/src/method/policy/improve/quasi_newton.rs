//! BFGS over Q, with each step from the dense master.

use super::{Improve, Search};
use crate::engine::master::{Master, Solved};
use epicut_graph::simd;

/// It stops when a step promises less than this share of the gap. The cuts round the point need its slope that small.
const PROMISE_SHARE: f64 = 1e-5;

/// Keeps the first Hessian definite where the gradient vanishes.
const LEAST_CURVATURE: f64 = 1e-12;

/// Armijo's rule: the share of the predicted fall that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// BFGS from the lowest point known. When it has converged, a few cuts round its point prove the bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct QuasiNewton;

impl Improve for QuasiNewton {
    fn improve(&self, search: &mut Search) {
        let context = search.context;
        let earlier = context
            .earlier
            .filter(|earlier| earlier.value < context.value);
        // From a minimum found before there is nothing to gain, and the recorded point gives the better cut.
        if earlier.is_some_and(|earlier| earlier.is_minimum) {
            return;
        }
        let mut x = earlier
            .map_or(context.scaled_point, |earlier| &earlier.point)
            .to_vec();
        let n = x.len();
        let mut gradient = x.clone();
        let mut value = search.try_scaled(&mut x, &mut gradient);
        let mut master = Master::quadratic(context.region.clone(), vec![0.0; n]);
        let mut hessian = vec![0.0; n * n];
        let mut image = vec![0.0; n];
        let first = (simd::norm_inf(&gradient) / (1.0 + simd::norm_inf(&x))).max(LEAST_CURVATURE);
        for entry in hessian.iter_mut().step_by(n + 1) {
            *entry = first;
        }
        for _ in 0..50 + 20 * n {
            master.cost.clone_from(&gradient);
            master.origin.clone_from(&x);
            if context.clock.has_run_out()
                || !master.set_hessian(&hessian, &[])
                || master.solve(&context.clock) != Solved::Optimal
            {
                break;
            }
            let mut step: Vec<f64> = master
                .x
                .iter()
                .zip(&x)
                .map(|(to, from)| to - from)
                .collect();
            let slope = simd::dot(&gradient, &step);
            if -slope <= PROMISE_SHARE * (context.gap)(value) {
                break;
            }
            let Some((next, found, mut change)) = line_search(search, &x, &step, (value, slope))
            else {
                break;
            };
            for j in 0..n {
                (step[j], change[j], gradient[j]) =
                    (next[j] - x[j], change[j] - gradient[j], change[j]);
            }
            (x, value) = (next, found);
            simd::dot_rows(&hessian, &step, &mut image);
            let predicted = simd::dot(&step, &image);
            let actual = simd::dot(&step, &change);
            // Powell's damping keeps the estimate definite where the function is flat.
            let share = if actual < 0.01 * predicted {
                0.99 * predicted / (predicted - actual)
            } else {
                1.0
            };
            for j in 0..n {
                change[j] = share * change[j] + (1.0 - share) * image[j];
            }
            simd::add_outer(&mut hessian, n, -predicted.recip(), &image, &image);
            simd::add_outer(
                &mut hessian,
                n,
                simd::dot(&step, &change).recip(),
                &change,
                &change,
            );
        }
        search.found.is_minimum = true;
    }

    fn name(&self) -> String {
        "quasi_newton".into()
    }
}

/// A share of the step, at most all of it, that lowers the value enough: the point, its value and its gradient.
fn line_search(
    search: &mut Search,
    x: &[f64],
    step: &[f64],
    (value, slope): (f64, f64),
) -> Option<(Vec<f64>, f64, Vec<f64>)> {
    let mut share = 1.0;
    let mut gradient = vec![0.0; x.len()];
    for _ in 0..20 {
        let mut next: Vec<f64> = x.iter().zip(step).map(|(x, d)| x + share * d).collect();
        let found = search.try_scaled(&mut next, &mut gradient);
        if found <= value + SUFFICIENT_DECREASE * share * slope && simd::all_finite(&gradient) {
            return Some((next, found, gradient));
        }
        let parabola = -0.5 * slope * share / (found - value - share * slope);
        share *= if parabola.is_finite() {
            parabola.clamp(0.02, 0.5)
        } else {
            0.2
        };
    }
    None
}
