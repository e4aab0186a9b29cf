//! A problem as the methods see it, and the way back to the user's units.

use super::tape::Function;
use crate::base::tolerance::FAR_OUT;
use epicut_graph::{Constraint, Form, Graph, Interval, Program, Structure, simd};
use std::borrow::Cow;
use std::sync::OnceLock;

/// Where a constraint of the problem comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub constraint: usize,
    /// The problem's form is this number times the program's.
    pub scale: f64,
    /// The largest coefficient, after scaling.
    pub size: f64,
    /// The same as the user wrote it, before the variables were scaled.
    pub written_size: f64,
}

/// A constraint on one variable that is now its bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tightening {
    pub constraint: usize,
    pub variable: usize,
    pub coefficient: f64,
    pub lower: f64,
    pub upper: f64,
}

/// A problem as the methods see it. It is always a minimization, and its linear rows come before
/// its nonlinear constraints.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The continuous relaxation, so that a program made from it is continuous too.
    pub(crate) program: Program,
    /// The variables that must be whole, rising.
    pub(crate) integers: Vec<usize>,
    pub(crate) linear: usize,
    pub(crate) objective: Function,
    /// Each nonlinear constraint, as a function that must not be positive.
    pub(crate) nonlinear: Vec<Function>,
    pub(crate) live: Vec<u32>,
    pub(crate) sources: Vec<Source>,
    pub(crate) tightenings: Vec<Tightening>,
    /// The constraints and bounds as given.
    pub(crate) given: Vec<Constraint>,
    pub(crate) declared: Vec<Interval>,
    /// The user's objective is this number times the problem's.
    pub(crate) unit: f64,
    /// The least slope that a term of the objective is written to have.
    pub(crate) slightest_slope: f64,
    /// The user's variables are these powers of two times the problem's. It is empty if all are 1.
    pub(crate) scales: Vec<f64>,
    /// Numbers whose diagonal matrix the objective's Hessian exceeds, once they have been needed.
    pub(crate) moduli: OnceLock<Vec<f64>>,
    /// A constraint that no point satisfies, seen without solving.
    pub(crate) impossible: Option<usize>,
    pub(crate) user_bounds: OnceLock<[Vec<f64>; 2]>,
    pub structure: Structure,
}

impl Problem {
    /// The program after scaling, which shows the problem's structure but not the user's numbers.
    pub fn scaled_program(&self) -> &Program {
        &self.program
    }

    /// Lets the whole variables take any value.
    pub fn relax(&mut self) {
        self.integers.clear();
        self.structure.integers = 0;
    }

    /// The lower and the upper bounds in the user's units, with the constraints on one variable taken in.
    pub fn bounds(&self) -> &[Vec<f64>; 2] {
        self.user_bounds.get_or_init(|| {
            [&self.program.lower, &self.program.upper]
                .map(|bounds| self.unscaled(bounds).into_owned())
        })
    }

    /// The user's variable is this times the problem's.
    #[inline]
    pub(crate) fn scale(&self, variable: usize) -> f64 {
        self.scales.get(variable).copied().unwrap_or(1.0)
    }

    /// A point or a direction in the user's units.
    pub(crate) fn unscaled<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        if self.scales.is_empty() {
            x.into()
        } else {
            x.iter()
                .zip(&self.scales)
                .map(|(x, scale)| x * scale)
                .collect()
        }
    }

    /// A point of the user's in the problem's units.
    pub(crate) fn scaled<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        if self.scales.is_empty() {
            x.into()
        } else {
            x.iter()
                .zip(&self.scales)
                .map(|(x, scale)| x / scale)
                .collect()
        }
    }

    /// Turns a gradient in the problem's variables into one in the user's.
    pub(crate) fn unscale_gradient(&self, gradient: &mut [f64]) {
        for (entry, scale) in gradient.iter_mut().zip(&self.scales) {
            *entry /= scale;
        }
    }

    /// The number of scalar variables.
    #[inline]
    pub fn variables(&self) -> usize {
        self.program.lower.len()
    }

    /// The number of linear rows and of nonlinear constraints, apart from bounds.
    pub fn constraint_counts(&self) -> (usize, usize) {
        (self.linear, self.nonlinear.len())
    }

    #[inline]
    pub(crate) fn graph(&self) -> &Graph {
        &self.program.graph
    }

    pub(crate) fn rows(&self) -> &[Constraint] {
        &self.program.constraints[..self.linear]
    }

    /// What a nonlinear constraint's value is multiplied by to be in the user's units.
    pub(crate) fn nonlinear_unit(&self, constraint: usize) -> f64 {
        self.sources[self.linear + constraint].scale.abs().recip()
    }

    pub(crate) fn clip(&self, x: &mut [f64]) {
        for ((x, &lower), &upper) in x
            .iter_mut()
            .zip(&self.program.lower)
            .zip(&self.program.upper)
        {
            *x = x.max(lower).min(upper);
        }
    }

    /// A variable whose bounds leave it no value.
    pub(crate) fn crossed_variable(&self) -> Option<usize> {
        let is_crossed = |(&lower, &upper): (&f64, &f64)| {
            lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY
        };
        self.program
            .lower
            .iter()
            .zip(&self.program.upper)
            .position(is_crossed)
    }

    /// Each affine argument that must not be negative.
    pub(crate) fn domain_forms(&self) -> impl Iterator<Item = Form> + '_ {
        domain_forms(self.graph(), &self.live)
    }

    /// Whether a point's terms are so large that a relative tolerance lets any violation pass.
    pub(crate) fn is_far_out(&self, x: &[f64]) -> bool {
        simd::norm_inf(x) > FAR_OUT * (1.0 + simd::norm_inf(&self.first_point()))
    }

    /// The first point: the one given, or else 0, moved inside the bounds and away from the edge of any domain.
    pub(crate) fn first_point(&self) -> Vec<f64> {
        let Program {
            lower,
            upper,
            start,
            graph,
            ..
        } = &self.program;
        let mut x = vec![0.0; self.variables()];
        self.clip(&mut x);
        for (j, _) in self.domain_forms().flat_map(|form| graph.terms(form)) {
            let margin = (0.5 * (upper[j] - lower[j])).min(1.0);
            x[j] = x[j].max(lower[j] + margin).min(upper[j] - margin);
        }
        for (x, &given) in x.iter_mut().zip(start).filter(|(_, given)| !given.is_nan()) {
            *x = given;
        }
        self.clip(&mut x);
        x
    }

    /// The given constraints whose shadow prices are more than an interior-point method leaves on slack ones.
    pub fn binding(&self, prices: &[f64]) -> Vec<usize> {
        let mut sizes = vec![0.0; prices.len()];
        for source in self.sources.iter() {
            sizes[source.constraint] = source.scale.recip();
        }
        for found in self.tightenings.iter() {
            sizes[found.constraint] = found.coefficient;
        }
        for (size, price) in sizes.iter_mut().zip(prices) {
            *size = (*size * price).abs();
        }
        // An interior point leaves this share of the largest price, or of a small one where none binds.
        const NOISE: f64 = 1e-5;
        const SMALL_PRICE: f64 = 1e-2;
        let noise = NOISE * simd::norm_inf(&sizes).max(SMALL_PRICE * self.unit.abs());
        (0..sizes.len()).filter(|&i| sizes[i] > noise).collect()
    }

    /// Shadow prices of the given constraints, from the multipliers of the rows and the reduced costs.
    pub(crate) fn shadow_prices(&self, rows: &[f64], reduced_costs: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.given.len()];
        let mut left = Vec::new();
        if !self.tightenings.is_empty() {
            reduced_costs.clone_into(&mut left);
            left.resize(self.variables(), 0.0);
        }
        self.write_shadow_prices(rows, &mut left, &mut prices);
        prices
    }

    /// The same over zeros. `left` starts as the reduced costs, and keeps those that no constraint takes.
    pub(crate) fn write_shadow_prices(&self, rows: &[f64], left: &mut [f64], prices: &mut [f64]) {
        for (source, y) in self.sources.iter().zip(rows) {
            prices[source.constraint] = 0.0 - self.unit * source.scale * y;
        }
        for &Tightening {
            constraint,
            variable: j,
            coefficient,
            lower,
            upper,
        } in &self.tightenings
        {
            if if left[j] < 0.0 {
                upper <= self.program.upper[j]
            } else {
                lower >= self.program.lower[j]
            } {
                prices[constraint] = 0.0 + self.unit * std::mem::take(&mut left[j]) / coefficient;
            }
        }
    }
}

pub(crate) fn domain_forms<'a>(
    graph: &'a Graph,
    live: &'a [u32],
) -> impl Iterator<Item = Form> + 'a {
    let domain = |&node: &u32| {
        let arguments = graph.arguments(node as usize);
        &arguments[graph.atom(node as usize).domain(arguments.len())]
    };
    live.iter()
        .flat_map(domain)
        .copied()
        .filter(|&form| graph.is_affine(form) && !form.is_constant())
}
