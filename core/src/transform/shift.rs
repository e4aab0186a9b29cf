//! A move of the origin, for variables such as times that are large and differ by little.

use super::rewritten;
use crate::model::Problem;
use epicut_graph::{Form, Graph, Program, simd};

/// A nearer point costs too few digits to be worth the move, and a farther one has none left to give back.
const WORTHWHILE: std::ops::Range<f64> = 1e4..1e15;

impl Problem {
    pub(crate) fn is_worth_a_shift(&self, origin: &[f64]) -> bool {
        simd::all_finite(origin)
            && [origin, &self.unscaled(origin)]
                .iter()
                .any(|origin| WORTHWHILE.contains(&simd::norm_inf(origin)))
    }
}

/// The program in `x - origin`. Each new constant is rounded once, however its terms cancel.
pub fn shifted(old: &Program, origin: &[f64]) -> Program {
    let graph = &old.graph;
    let moved = |form: Form, constant: f64| {
        if constant.is_finite() {
            graph.exact_value(form.homogeneous().plus(constant), origin)
        } else {
            constant
        }
    };
    let mut new = rewritten(old, |form, new: &mut Graph| {
        new.form(graph.terms(form), moved(form, form.constant))
    });
    for (row, old) in new.constraints.iter_mut().zip(&old.constraints) {
        (row.form, row.lower, row.upper) = (
            row.form.homogeneous(),
            -moved(old.form, -old.lower),
            -moved(old.form, -old.upper),
        );
    }
    for bounds in [&mut new.lower, &mut new.upper] {
        simd::axpy(-1.0, origin, bounds);
    }
    new
}
