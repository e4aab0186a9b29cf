//! A plane under the Lagrangian, and the one rule for its least value.
//!
//! The gradient is known only to within the rounding of its terms, and the worst case is charged: to a finite bound,
//! or to the objective's curvature. What neither can take must be rounding, and is charged over a step as long as the
//! point. Otherwise there is no bound.

use super::Evaluated;
use crate::base::Pool;
use crate::base::tolerance::{
    ASSUMED_WORTH, INFINITE_BOUND, POLE, ROUNDING_RESIDUAL, UNDER_EVERY_SLOPE, VALUE_ROUNDING,
};
use crate::model::plane::Plane;
use epicut_graph::{Form, Graph, HessianPart, Program, simd};

/// An entry that should be 0 comes out as rounding of the largest, so none counts as less than this share of that.
const LEAST_ENTRY: f64 = 1e-3;

/// The plane `value + gradient·(x - point)`, which lies under the objective on the feasible set.
pub(super) struct Minorant {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The sum of the sizes of the terms of each entry of the gradient.
    pub size: Vec<f64>,
    /// The same for the constants in the value.
    constants: f64,
    /// The relative precision to which they were summed.
    pub precision: f64,
    /// What else each entry's rounding is relative to. It may be empty.
    allowance: Vec<f64>,
}

/// Where the variables may go from a point. The objective's Hessian is at least `moduli`, which may be short.
pub(super) struct Region<'a> {
    pub point: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub moduli: &'a [f64],
    /// The least slope that the objective is written to have. A residual near it may be that slope.
    pub slightest_slope: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Least {
    pub bound: f64,
    pub lagrangian: f64,
    pub residual_worth: f64,
    /// The part of the charge that is for residuals taken as zero.
    pub assumed: f64,
    pub rounding: f64,
}

impl Least {
    pub const NONE: Self = Self {
        residual_worth: f64::INFINITY,
        ..Self::exactly(f64::NEG_INFINITY)
    };

    pub const fn exactly(bound: f64) -> Self {
        Self {
            bound,
            lagrangian: bound,
            residual_worth: 0.0,
            assumed: 0.0,
            rounding: 0.0,
        }
    }

    pub fn times(self, factor: f64) -> Self {
        let [bound, lagrangian, residual_worth, assumed, rounding] = [
            self.bound,
            self.lagrangian,
            self.residual_worth,
            self.assumed,
            self.rounding,
        ]
        .map(|value| factor * value);
        Self {
            bound,
            lagrangian,
            residual_worth,
            assumed,
            rounding,
        }
    }
}

impl Minorant {
    pub fn new(columns: usize) -> Self {
        Self::from_pool(columns, &mut Pool::default())
    }

    fn from_pool(columns: usize, pool: &mut Pool) -> Self {
        Self {
            value: 0.0,
            gradient: pool.zeros(columns),
            size: pool.zeros(columns),
            constants: 0.0,
            precision: f64::EPSILON,
            allowance: Vec::new(),
        }
    }

    pub fn into_gradient(self, pool: &mut Pool) -> Vec<f64> {
        pool.give(self.size);
        pool.give(self.allowance);
        self.gradient
    }

    /// The tangent of the Lagrangian. The adjoints of the nodes follow the entries of the variables.
    pub fn of_lagrangian(
        at: &Evaluated,
        values: &[f64],
        multipliers: &[f64],
        pool: &mut Pool,
    ) -> Self {
        let mut this = Self::from_pool(at.program.graph.column_count(), pool);
        this.add_function(&at.program.graph, 1.0, at.program.objective, values);
        this.add_rows(at.program, values, multipliers);
        this.sweep(at);
        this
    }

    #[inline]
    pub fn add_term(&mut self, j: usize, term: f64) {
        self.gradient[j] += term;
        self.size[j] += term.abs();
    }

    fn add_run(&mut self, first: usize, weight: f64, coefficients: &[f64]) {
        let sums = self.gradient[first..]
            .iter_mut()
            .zip(&mut self.size[first..]);
        for ((entry, size), a) in sums.zip(coefficients) {
            *entry += weight * a;
            *size += (weight * a).abs();
        }
    }

    #[inline]
    fn add_form(&mut self, graph: &Graph, weight: f64, form: Form) {
        match graph.as_run(form) {
            Some((first, coefficients, scale)) => self.add_run(first, weight * scale, coefficients),
            None => {
                for (j, a) in graph.terms(form) {
                    self.add_term(j, weight * a);
                }
            }
        }
    }

    #[inline]
    pub fn add_function(&mut self, graph: &Graph, weight: f64, form: Form, values: &[f64]) {
        self.value += weight * graph.value(form, values);
        self.constants += (weight * form.constant).abs();
        self.add_form(graph, weight, form);
    }

    /// A positive multiplier is on the upper side. One on a side that is infinite leaves no bound.
    pub fn add_rows(&mut self, program: &Program, values: &[f64], multipliers: &[f64]) {
        for (row, &y) in program
            .constraints
            .iter()
            .zip(multipliers)
            .filter(|pair| *pair.1 != 0.0)
        {
            let side = if y > 0.0 { row.upper } else { row.lower };
            self.add_function(&program.graph, y, row.form.plus(-side), values);
        }
    }

    pub fn add_plane(&mut self, weight: f64, plane: &Plane, point: &[f64]) {
        self.value += weight * (simd::dot(&plane.gradient, point) - plane.level());
        self.add_run(0, weight, &plane.gradient);
    }

    /// The slopes of an eigenvalue are known only to the rounding of the whole matrix, however small they come out.
    pub fn add_eigenvalue_rounding(&mut self, graph: &Graph, weight: f64, node: usize) {
        for &entry in graph.arguments(node) {
            for (j, a) in graph.terms(entry) {
                self.size[j] += weight * a.abs();
            }
        }
    }

    /// Passes the adjoints of the nodes down to the variables.
    pub fn sweep(&mut self, at: &Evaluated) {
        let graph = &at.program.graph;
        for node in at.nodes.iter().rev().map(|&node| node as usize) {
            let adjoint = self.gradient[graph.variables() + node];
            for (&u, &slope) in graph
                .arguments(node)
                .iter()
                .zip(&at.tape.slopes[graph.argument_range(node)])
            {
                if adjoint != 0.0 && slope != 0.0 {
                    self.add_form(graph, adjoint * slope, u);
                }
            }
        }
    }

    /// Allows for each slope that is no more than the rounding of its arguments makes it: the atom is at its own
    /// minimum, where the slope would be 0. A larger slope gets no allowance, since between nearly dependent columns
    /// a residual as small as the point's rounding can be a long way from the optimum.
    pub fn allow_for_rounding_of_the_point(&mut self, at: &Evaluated, pool: &mut Pool) {
        let graph = &at.program.graph;
        let n = graph.variables();
        let least = LEAST_ENTRY * simd::norm_inf(&at.tape.values[..n]);
        let mut sizes = pool.copy(&at.tape.values);
        for (j, size) in sizes.iter_mut().enumerate() {
            *size = size.abs().max(if j < n { least } else { 0.0 });
        }
        self.allowance = pool.zeros(graph.column_count());
        let mut magnitudes = pool.empty();
        let mut moves = pool.empty();
        for node in at.nodes.iter().rev().map(|&node| node as usize) {
            let arguments = graph.arguments(node);
            let range = graph.argument_range(node);
            let slopes = &at.tape.slopes[range.clone()];
            let adjoint = self.gradient[n + node].abs();
            magnitudes.clear();
            magnitudes.extend(
                arguments
                    .iter()
                    .map(|u| graph.magnitude(u.homogeneous(), &sizes)),
            );
            moves.clear();
            moves.extend(
                slopes
                    .iter()
                    .map(|slope| self.allowance[n + node] * slope.abs()),
            );
            let curvature = |second: f64| {
                Some(adjoint * second.abs())
                    .filter(|&own| own < POLE)
                    .unwrap_or(0.0)
            };
            graph.atom(node).hessian(
                graph,
                &at.tape.inputs[range],
                at.tape.values[n + node],
                slopes,
                |part| match part {
                    HessianPart::Entry(i, j, second) => {
                        moves[i] += curvature(second) * magnitudes[j];
                        moves[j] += if i == j {
                            0.0
                        } else {
                            curvature(second) * magnitudes[i]
                        };
                    }
                    HessianPart::Outer(second, vector) => {
                        let along: f64 = vector
                            .iter()
                            .zip(&magnitudes)
                            .map(|(v, magnitude)| v.abs() * magnitude)
                            .sum();
                        for (own, v) in moves.iter_mut().zip(vector) {
                            *own += curvature(second) * along * v.abs();
                        }
                    }
                },
            );
            for ((&u, &own), slope) in arguments.iter().zip(&moves).zip(slopes) {
                if own.is_normal() && adjoint * slope.abs() <= ROUNDING_RESIDUAL * own {
                    for (j, a) in graph.terms(u) {
                        self.allowance[j] += own * a.abs();
                    }
                }
            }
        }
        for vector in [sizes, magnitudes, moves] {
            pool.give(vector);
        }
    }

    /// The residuals taken as zero may be worth `negligible`, and a small share of the bound.
    pub fn least(&self, region: &Region, negligible: f64) -> Least {
        let mut least = Least {
            rounding: VALUE_ROUNDING * self.constants,
            ..Least::exactly(self.value)
        };
        for (j, (&residual, &x)) in self.gradient.iter().zip(region.point).enumerate() {
            let (lower, upper) = (region.lower[j], region.upper[j]);
            if lower == upper && x == lower || self.size[j] == 0.0 && residual == 0.0 {
                continue;
            }
            let noise = self.precision * self.size[j];
            let reach = 1.0 + x.abs();
            least.rounding += VALUE_ROUNDING * self.size[j] * x.abs();
            let room = if residual > 0.0 { x - lower } else { upper - x };
            least.residual_worth += residual.abs() * room.abs().min(reach);
            // The most that the plane can fall over a step to each bound, and whether it is safe from an infinite one.
            let fall = |bound: f64| {
                if (x - bound).abs() < INFINITE_BOUND {
                    residual * (x - bound) + noise * (x - bound).abs()
                } else {
                    0.0
                }
            };
            let is_safe = (x - lower < INFINITE_BOUND || residual + noise < 0.0)
                && (upper - x < INFINITE_BOUND || residual - noise > 0.0);
            let to_bounds = fall(lower).max(fall(upper));
            let is_rounding = residual.abs()
                <= ROUNDING_RESIDUAL * (self.size[j] + self.allowance.get(j).unwrap_or(&0.0))
                && residual.abs().max(noise) <= UNDER_EVERY_SLOPE * region.slightest_slope;
            least.bound -= match region.moduli.get(j).filter(|&&sigma| sigma > 0.0) {
                Some(sigma) => {
                    let step = (-residual / sigma).max(lower - x).min(upper - x);
                    let curved = -step * (residual + 0.5 * sigma * step)
                        + noise * (step.abs() + noise / sigma);
                    if is_safe {
                        curved.min(to_bounds)
                    } else {
                        curved
                    }
                }
                None if is_safe => to_bounds,
                None if is_rounding => {
                    let assumed = residual.abs().max(noise) * reach;
                    least.assumed += assumed;
                    to_bounds.max(0.0) + assumed
                }
                None => to_bounds.max((residual.abs() + noise) * room),
            };
        }
        least.bound -= least.rounding;
        least.lagrangian -= least.rounding;
        if !(least.bound.is_finite()
            && least.assumed <= negligible + ASSUMED_WORTH * least.bound.abs())
        {
            least.bound = f64::NEG_INFINITY;
        }
        least
    }
}
