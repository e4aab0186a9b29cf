//! How `epigraph_cuts` moves from a recorded point to a lower one, from which it then cuts.

mod quasi_newton;
mod search;

pub use quasi_newton::QuasiNewton;
pub use search::Search;
pub(crate) use search::{Context, Found};

use crate::method::cuts::between;
use epicut_graph::simd;

/// A way to look for a lower point. The method converges whatever it finds.
pub trait Improve: Send + Sync + 'static {
    /// Tries points through the search, which keeps the lowest.
    fn improve(&self, search: &mut Search);

    /// How a report names the policy.
    fn name(&self) -> String {
        "custom".into()
    }
}

/// Stays at the recorded point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stay;

impl Improve for Stay {
    fn improve(&self, _: &mut Search) {}

    fn name(&self) -> String {
        "none".into()
    }
}

/// One step of the conditional gradient method: to the lowest point on the way to the best vertex.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConditionalGradient;

impl Improve for ConditionalGradient {
    fn improve(&self, search: &mut Search) {
        let from = search.context.scaled_point;
        let mut gradient = search.context.scaled_point.to_vec();
        search.try_scaled(&mut from.to_vec(), &mut gradient);
        let Some(vertex) = search.lowest_scaled_vertex(&gradient) else {
            return;
        };
        let slope = |gradient: &[f64]| simd::dot(gradient, &vertex) - simd::dot(gradient, from);
        let first = slope(&gradient);
        let mut share = 1.0;
        let mut low = (0.0, first);
        let mut high = (1.0, f64::INFINITY);
        for _ in 0..12 {
            search.try_scaled(&mut between(from, &vertex, share), &mut gradient);
            let found = slope(&gradient);
            if found.abs() <= 0.01 * first.abs() || found < 0.0 && share == 1.0 {
                break;
            }
            *(if found < 0.0 { &mut low } else { &mut high }) = (share, found);
            let secant = low.1 / (low.1 - high.1);
            share = low.0 + (high.0 - low.0) * if secant > 0.0 { secant.min(0.9) } else { 0.5 };
        }
    }

    fn name(&self) -> String {
        "conditional_gradient".into()
    }
}

/// A few projected subgradient steps, whose length doubles after a success and shrinks after a failure.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subgradient;

impl Improve for Subgradient {
    fn improve(&self, search: &mut Search) {
        const STEPS: usize = 20;
        let mut x = search.context.scaled_point.to_vec();
        let mut gradient = search.context.scaled_point.to_vec();
        let mut value = search.try_scaled(&mut x, &mut gradient);
        let mut length = 0.1 * (1.0 + simd::norm_inf(&x));
        let mut next_gradient = gradient.clone();
        for _ in 0..STEPS {
            let step = length / simd::dot(&gradient, &gradient).sqrt();
            let aim: Vec<f64> = x.iter().zip(&gradient).map(|(x, g)| x - step * g).collect();
            let Some(mut next) = Some(aim)
                .filter(|aim| simd::all_finite(aim))
                .and_then(|aim| search.nearest_scaled(&aim, &[]))
            else {
                return;
            };
            let found = search.try_scaled(&mut next, &mut next_gradient);
            length *= if found < value { 2.0 } else { 0.25 };
            if found < value {
                (x, value) = (next, found);
                std::mem::swap(&mut gradient, &mut next_gradient);
            }
        }
    }

    fn name(&self) -> String {
        "subgradient".into()
    }
}

/// The other three at once, on threads, keeping the lowest point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Best;

impl Improve for Best {
    fn improve(&self, search: &mut Search) {
        search.race(&[&ConditionalGradient, &Subgradient, &QuasiNewton]);
    }

    fn name(&self) -> String {
        "best".into()
    }
}
