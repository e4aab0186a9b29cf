//! Multipliers and tangents as the duals of a linear program that relaxes the problem, which the polish can refine.

use super::{Certificate, ConeDuals, Evidence, Multipliers, Subject, Tangents};
use crate::model::Problem;
use crate::transform::cones::matrix_constraint;
use epicut_graph::{Class, Cone, ConicForm, Constraint, Form, Graph, Program, simd};
use std::sync::Arc;

/// A bound takes part if the point is this near it, relative to the point.
const NEAR_BOUND: f64 = 1e-7;

impl Certificate {
    /// The evidence as cone duals, if it is of a kind that has them. A gradient that was summed from cancelling terms
    /// cannot stand as data, so multipliers have them only in a linear program.
    pub fn cone_duals(&self, problem: &Problem) -> Option<ConeDuals> {
        match &self.evidence {
            Evidence::ConeDuals(given) => Some(given.clone()),
            Evidence::Multipliers(given) => of_multipliers(problem, given),
            Evidence::Tangents(given) => of_tangents(problem, given),
            Evidence::Ranges
            | Evidence::Equivalent(_)
            | Evidence::Lagrangian(..)
            | Evidence::Auxiliary(_)
            | Evidence::Whole(_) => None,
        }
    }
}

struct Linearization {
    form: ConicForm,
    x: Vec<f64>,
    z: Vec<f64>,
}

impl Linearization {
    fn new(program: &Program, point: &[f64]) -> Self {
        Self {
            form: ConicForm::new(&program.lower, &program.upper),
            x: point.to_vec(),
            z: Vec::new(),
        }
    }

    fn state(&mut self, cone: Cone, row: Form, dual: f64) -> usize {
        self.z.push(dual);
        self.form.state(cone, &[row])
    }

    /// States the side of a constraint that its multiplier is on.
    fn add_row(&mut self, graph: &Graph, row: &Constraint, y: f64) {
        let is_equation = row.lower == row.upper;
        let link = (is_equation || y != 0.0).then(|| {
            let (sign, side) = if y < 0.0 {
                (-1.0, row.lower)
            } else {
                (1.0, row.upper)
            };
            let room = self
                .form
                .arena
                .copy_variables(graph, row.form)
                .plus(-side)
                .times(-sign);
            (
                self.state(
                    if is_equation {
                        Cone::Zero
                    } else {
                        Cone::Nonnegative
                    },
                    room,
                    y.abs(),
                ),
                sign,
            )
        });
        self.form.links.push([link, None]);
    }

    /// Lets each bound that the point is on take up what is left of the gradient.
    fn finish(mut self) -> ConeDuals {
        let mut gradient = vec![0.0; self.x.len()];
        self.form.arena.scatter(self.form.cost, 1.0, &mut gradient);
        for (&row, z) in self.form.rows.iter().zip(&self.z) {
            self.form.arena.scatter(row, -z, &mut gradient);
        }
        for (j, residual) in gradient.into_iter().enumerate() {
            let (sign, bound) = if residual > 0.0 {
                (1.0, self.form.lower[j])
            } else {
                (-1.0, self.form.upper[j])
            };
            if (self.x[j] - bound).abs() <= NEAR_BOUND * (1.0 + self.x[j].abs()) {
                let room = self.form.arena.unit(j).plus(-bound).times(sign);
                let cone = if self.form.lower[j] == self.form.upper[j] {
                    Cone::Zero
                } else {
                    Cone::Nonnegative
                };
                self.state(cone, room, residual.abs());
            }
        }
        ConeDuals::new(Arc::new(self.form), self.x, self.z)
    }
}

fn of_multipliers(problem: &Problem, given: &Multipliers) -> Option<ConeDuals> {
    let program = given
        .lifted
        .as_ref()
        .map_or(&problem.program, |lifted| &lifted.program);
    if problem.structure.class != Class::Linear
        || given.lifted.is_none() && !problem.live.is_empty()
    {
        return None;
    }
    let mut this = Linearization::new(program, &given.point);
    this.form.cost = this
        .form
        .arena
        .copy_variables(&program.graph, program.objective);
    for (row, &y) in program.constraints.iter().zip(&given.multipliers) {
        this.add_row(&program.graph, row, y);
    }
    Some(this.finish())
}

/// What a tangent of a matrix constraint is lowered by to stand as data. Its slopes, over a step as long as
/// the point, are known only to the rounding of the whole matrix, and its weight can be as large as 1e10.
fn eigenvalue_rounding(graph: &Graph, form: Form, point: &[f64]) -> f64 {
    matrix_constraint(graph, form).map_or(0.0, |(node, weight)| {
        let size = |&entry: &Form| graph.magnitude(entry, point) + graph.largest_coefficient(entry);
        f64::EPSILON * weight * graph.arguments(node).iter().map(size).sum::<f64>()
    })
}

/// Each term gets a height above its tangents, and each nonlinear constraint one that must not be positive.
fn of_tangents(problem: &Problem, given: &Tangents) -> Option<ConeDuals> {
    let graph = problem.graph();
    let n = problem.variables();
    let mut this = Linearization::new(&problem.program, &given.point);
    let uncut = Some(given.uncut_part(problem)).filter(|&form| graph.is_affine(form))?;
    let mut cost = vec![this.form.arena.copy_variables(graph, uncut)];
    for (row, &y) in problem.rows().iter().zip(&given.rows) {
        this.add_row(graph, row, y);
    }
    let terms = given.objective.terms();
    let heights: Vec<Form> = (0..terms + problem.nonlinear.len())
        .map(|_| this.form.variable())
        .collect();
    this.x.resize(n + terms, f64::NEG_INFINITY);
    this.x.resize(n + heights.len(), 0.0);
    let mut totals = vec![0.0; heights.len()];
    for &(subject, ref plane, weight) in &given.cuts {
        let k = match subject {
            Subject::Term(k) => k,
            Subject::Nonlinear(j) => terms + j,
            Subject::Better => return None,
        };
        let rounding = match subject {
            Subject::Nonlinear(j) => {
                eigenvalue_rounding(graph, problem.nonlinear[j].form, &given.point)
            }
            Subject::Term(_) | Subject::Better => 0.0,
        };
        let under = this
            .form
            .arena
            .run(0, &plane.gradient)
            .plus(-plane.level() - rounding);
        this.x[n + k] = this.x[n + k].max(this.form.arena.value(under, &given.point));
        let room = this.form.arena.add(heights[k], -under);
        this.state(Cone::Nonnegative, room, weight);
        totals[k] += weight;
    }
    for (&height, &total) in heights.iter().zip(&totals).skip(terms) {
        let row = this.state(Cone::Nonnegative, -height, total);
        this.form.links.push([Some((row, 1.0)), None]);
    }
    cost.extend(&heights[..terms]);
    this.form.cost = this.form.arena.sum(cost);
    simd::all_finite(&this.x).then(|| this.finish())
}
