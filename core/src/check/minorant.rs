//! Weak duality: the least value, within the bounds, of a plane under the Lagrangian.

use crate::model::tape::Tape;
use epicut_graph::{Form, Graph, Program};

/// The one threshold under which a slope in a free variable counts as zero, relative to the terms that sum to it.
///
/// A thousand roundings: what a refined solve leaves, and far below any slope that data can mean.
pub(crate) const ROUNDING_SLOPE: f64 = 1024.0 * f64::EPSILON;

/// What the slopes taken as zero may be worth over a step as long as the point, relative to the bound. Far along a ray,
/// and beside a pole, every slope looks like rounding, and this refuses such a point.
const DOUBT: f64 = 1e-9;

/// A second derivative this large, in scaled units, belongs to a pole or a tip, and says nothing of a step beyond it.
const POLE: f64 = 1e10;

/// A bound this many times farther than the point's own size is as good as none.
const FAR: f64 = 1e6;

/// The plane `value + slope·(x - point)`, which lies under the objective on the feasible set.
#[derive(Clone, Debug)]
pub(crate) struct Minorant {
    pub value: f64,
    pub slope: Vec<f64>,
    /// The sum of the sizes of the terms of each slope.
    pub size: Vec<f64>,
    /// What else each slope's rounding is relative to. It may be empty.
    allowance: Vec<f64>,
    /// What a bound near 0 is relative to: 1 in the user's units or the scaled ones, whichever is less.
    unit: f64,
}

impl Minorant {
    /// The user's objective is `unit` times this one.
    pub fn new(unit: f64) -> Self {
        let (slope, size, allowance) = Default::default();
        Self {
            value: 0.0,
            slope,
            size,
            allowance,
            unit: unit.abs().recip().min(1.0),
        }
    }

    pub fn reset(&mut self, columns: usize, value: f64) {
        self.value = value;
        self.allowance.clear();
        for buffer in [&mut self.slope, &mut self.size] {
            buffer.clear();
            buffer.resize(columns, 0.0);
        }
    }

    #[inline]
    pub fn add(&mut self, weight: f64, terms: impl Iterator<Item = (usize, f64)>) {
        for (j, a) in terms {
            self.slope[j] += weight * a;
            self.size[j] += (weight * a).abs();
        }
    }

    #[inline(always)]
    fn add_form(&mut self, graph: &Graph, weight: f64, form: Form) {
        if form.term_count() < 8 {
            self.add(weight, graph.terms(form))
        } else {
            self.add_long_form(graph, weight, form)
        }
    }

    fn add_long_form(&mut self, graph: &Graph, weight: f64, form: Form) {
        let Some((first, coefficients, scale)) = graph.as_run(form) else {
            return self.add(weight, graph.terms(form));
        };
        let sums = self.slope[first..].iter_mut().zip(&mut self.size[first..]);
        for ((slope, size), term) in sums.zip(coefficients.iter().map(|a| weight * scale * a)) {
            *slope += term;
            *size += term.abs();
        }
    }

    /// Becomes the tangent of the Lagrangian at the tape's point, where `live` has been evaluated.
    ///
    /// A positive multiplier is on the upper side. The slopes of the nodes follow those of the variables.
    pub fn set_tangent(
        &mut self,
        program: &Program,
        live: &[u32],
        tape: &Tape,
        multipliers: &[f64],
    ) {
        let graph = &program.graph;
        self.reset(
            graph.column_count(),
            graph.value(program.objective, &tape.values),
        );
        self.add_form(graph, 1.0, program.objective);
        for (row, &y) in program
            .constraints
            .iter()
            .zip(multipliers)
            .filter(|pair| *pair.1 != 0.0)
        {
            self.value += y
                * (graph.value(row.form, &tape.values)
                    - if y > 0.0 { row.upper } else { row.lower });
            self.add_form(graph, y, row.form);
        }
        for node in live.iter().rev().map(|&node| node as usize) {
            let adjoint = self.slope[graph.variables() + node];
            for (&u, &slope) in graph
                .arguments(node)
                .iter()
                .zip(&tape.slopes[graph.argument_range(node)])
            {
                if adjoint != 0.0 && slope != 0.0 {
                    self.add_form(graph, adjoint * slope, u);
                }
            }
        }
    }

    /// Allows for the point itself being rounded, which moves the slopes by the Hessian times as much.
    pub fn allow_for_curvature(&mut self, hessian: &[f64], point: &[f64]) {
        // An entry that should be 0 comes out as rounding of the largest.
        let noise = 1e-3 * epicut_graph::simd::norm_inf(point);
        let own = |(j, row): (usize, &[f64])| {
            noise * row[j].abs()
                + row
                    .iter()
                    .zip(point)
                    .map(|(h, x)| (h * x).abs())
                    .sum::<f64>()
        };
        let rows = hessian.chunks_exact(point.len().max(1)).enumerate();
        self.allowance.extend(rows.map(|(j, row)| {
            if row[j].abs() < POLE {
                own((j, row))
            } else {
                0.0
            }
        }));
    }

    /// The least value within the bounds, or minus infinity. The Hessian is at least `moduli` along the diagonal.
    pub fn least(&self, point: &[f64], lower: &[f64], upper: &[f64], moduli: &[f64]) -> f64 {
        self.least_and_doubt(point, lower, upper, moduli).0
    }

    /// The same, with what the slopes that were taken as zero are worth.
    pub fn least_and_doubt(
        &self,
        point: &[f64],
        lower: &[f64],
        upper: &[f64],
        moduli: &[f64],
    ) -> (f64, f64) {
        let (mut charge, mut doubt) = (0.0, 0.0);
        for (j, (&slope, &x)) in self.slope.iter().zip(point).enumerate() {
            if lower[j] == upper[j] && x == lower[j] {
                continue;
            }
            // A slope within the rounding of its terms has no known sign.
            let (noise, reach) = (0.25 * f64::EPSILON * self.size[j], 1.0 + x.abs());
            let room = if slope > 0.0 {
                x - lower[j]
            } else {
                upper[j] - x
            };
            let farthest = if slope.abs() <= noise {
                (x - lower[j]).max(upper[j] - x)
            } else {
                room
            };
            let is_rounding = slope.abs()
                <= ROUNDING_SLOPE * (self.size[j] + self.allowance.get(j).unwrap_or(&0.0));
            match moduli.get(j) {
                Some(&sigma) if sigma > 0.0 && slope.abs() < sigma * room => {
                    charge += 0.5 * slope * slope / sigma
                }
                _ if farthest > FAR * reach && is_rounding => {
                    doubt += slope.abs().max(noise) * reach
                }
                _ if slope == 0.0 => {}
                _ => charge += slope.abs() * room,
            }
        }
        let least = self.value - charge - doubt;
        (
            if least.is_finite() && doubt <= DOUBT * (self.unit + least.abs()) {
                least
            } else {
                f64::NEG_INFINITY
            },
            doubt,
        )
    }
}

/// Sets to zero the multipliers that are rounding beside the largest, and says whether there were any.
pub(crate) fn drop_noise(multipliers: &mut [f64]) -> bool {
    let noise = ROUNDING_SLOPE * epicut_graph::simd::norm_inf(multipliers).max(1.0);
    multipliers
        .iter_mut()
        .filter(|y| **y != 0.0 && y.abs() <= noise)
        .map(|y| *y = 0.0)
        .count()
        > 0
}
