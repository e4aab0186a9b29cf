//! The one check: evidence in, a bound or a refusal out. It knows no method.
//!
//! Every kind of evidence gives a plane under the objective on the feasible set, by weak duality. The bound is that
//! plane's least value within the bounds of the variables, under the one rule of [`minorant`].

mod cone_duals;
pub(crate) mod dual_cone;
mod evidence;
mod linearize;
mod matrix_duals;
mod matrix_point;
mod minorant;
mod node;
pub(crate) mod point;
pub(crate) mod ray;
mod subproblem;

pub(crate) use cone_duals::stationarity;
pub(crate) use evidence::{ConeDuals, Evidence, Multipliers, Objective, Subject, Tangents};
pub(crate) use node::{NodeBound, NodeCheck, NodeDuals, ReducedCosts, WholeBound};
pub(crate) use subproblem::{Auxiliary, Proved, Slackened};

use crate::base::Pool;
use crate::base::tolerance::ASSUMED_WORTH;
use crate::model::Problem;
use crate::model::oracle::Oracle;
use crate::model::tape::Tape;
use crate::transform::cones::matrix_constraint;
use epicut_graph::{Form, Interval, Program, simd};
use minorant::{Least, Minorant, Region};

/// A lower bound with the evidence for it. Only this module makes one.
#[derive(Clone, Debug)]
pub(crate) struct Certificate {
    least: Least,
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    evidence: Evidence,
}

impl Certificate {
    /// Minus infinity if the evidence proves nothing.
    pub fn bound(&self) -> f64 {
        self.least.bound
    }

    /// What the bound would be if the evidence left no residual.
    pub fn lagrangian(&self) -> f64 {
        self.least.lagrangian
    }

    /// What the residuals are worth over a step as long as the point. It is 0 at a stationary one.
    pub fn residual_worth(&self) -> f64 {
        self.least.residual_worth
    }

    /// What the bound has given up for rounding in large terms.
    pub fn rounding(&self) -> f64 {
        self.least.rounding
    }

    /// One for each constraint. A positive one is on the upper side.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The gradient of the Lagrangian, which the bounds take up.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    pub fn recycle(self, pool: &mut Pool) {
        pool.give(self.multipliers);
        pool.give(self.reduced_costs);
        if let Evidence::Multipliers(given) = self.evidence {
            pool.give(given.point);
            pool.give(given.multipliers);
        }
    }

    fn new(
        problem: &Problem,
        mut least: Least,
        mut multipliers: Vec<f64>,
        mut reduced_costs: Vec<f64>,
        evidence: Evidence,
    ) -> Self {
        multipliers.resize(problem.sources.len(), 0.0);
        reduced_costs.resize(problem.variables(), 0.0);
        if !(least.bound.is_finite() && simd::all_finite(&multipliers)) {
            least.bound = f64::NEG_INFINITY;
        }
        for entry in multipliers
            .iter_mut()
            .chain(&mut reduced_costs)
            .filter(|entry| !entry.is_finite())
        {
            *entry = 0.0;
        }
        Self {
            least,
            multipliers,
            reduced_costs,
            evidence,
        }
    }
}

/// What some evidence proves. `gap` is the gap asked for at an objective of 0, beside which a small bound is judged.
pub(crate) fn check(oracle: &mut Oracle, evidence: Evidence, gap: f64) -> Certificate {
    let problem = oracle.problem;
    let negligible = ASSUMED_WORTH.min(0.1 * gap);
    let (least, multipliers, reduced_costs) = match &evidence {
        Evidence::Ranges => (Least::exactly(by_ranges(oracle)), Vec::new(), Vec::new()),
        Evidence::Multipliers(given) => by_multipliers(oracle, given, negligible),
        Evidence::Tangents(given) => by_tangents(oracle, given, negligible),
        Evidence::ConeDuals(given) => cone_duals::check(given, negligible, problem.slightest_slope),
        Evidence::Equivalent(inner) => (
            inner.least,
            inner.multipliers.clone(),
            inner.reduced_costs.clone(),
        ),
        Evidence::Lagrangian(inner, multipliers) => (
            inner.least,
            multipliers.clone(),
            inner.reduced_costs.clone(),
        ),
        Evidence::Auxiliary(given) => given.check(problem),
        Evidence::Whole(given) => (
            Least::exactly(given.bound.value()),
            given.multipliers.clone(),
            given.reduced_costs.clone(),
        ),
    };
    Certificate::new(problem, least, multipliers, reduced_costs, evidence)
}

/// A bound, the multipliers of the constraints, and the reduced costs.
type Finding = (Least, Vec<f64>, Vec<f64>);

/// Interval arithmetic. It uses no constraint and no bound, so all its multipliers are zero.
fn by_ranges(oracle: &Oracle) -> f64 {
    let graph = oracle.problem.graph();
    let objective = &oracle.problem.objective;
    let has_variable = |form: Form| graph.variables_of(form).next().is_some();
    if has_variable(objective.form) {
        return f64::NEG_INFINITY;
    }
    let mut ranges = vec![Interval::ALL; graph.column_count()];
    let mut arguments = Vec::new();
    for node in objective.nodes().iter().map(|&node| node as usize) {
        let range = |&u: &Form| {
            if has_variable(u) {
                Interval::ALL
            } else {
                graph.range(u, &ranges)
            }
        };
        arguments.clear();
        arguments.extend(graph.arguments(node).iter().map(range));
        ranges[graph.variables() + node] = graph.atom(node).range(&arguments);
    }
    graph.range(objective.form, &ranges).low
}

/// A program with some of its nodes evaluated at a point.
struct Evaluated<'a> {
    program: &'a Program,
    nodes: &'a [u32],
    tape: &'a Tape,
}

/// The least value of a minorant. If the bounds alone cost too much, it is charged to the objective's curvature too,
/// and its residuals are allowed the rounding of the point.
fn least(
    problem: &Problem,
    at: &Evaluated,
    minorant: &mut Minorant,
    point: &[f64],
    has_curvature: bool,
    negligible: f64,
    pool: &mut Pool,
) -> Least {
    let mut region = Region {
        point,
        lower: &at.program.lower,
        upper: &at.program.upper,
        moduli: &[],
        slightest_slope: problem.slightest_slope,
    };
    let plain = minorant.least(&region, negligible);
    if !has_curvature
        || plain.lagrangian - plain.bound <= negligible + ASSUMED_WORTH * plain.lagrangian.abs()
    {
        return plain;
    }
    region.moduli = problem.objective_moduli();
    minorant.allow_for_rounding_of_the_point(at, pool);
    minorant.least(&region, negligible)
}

fn by_multipliers(oracle: &mut Oracle, given: &Multipliers, negligible: f64) -> Finding {
    let problem = oracle.problem;
    let mut pool = std::mem::take(&mut oracle.pool);
    let mut own_tape = None;
    let (program, nodes, tape) = given.evaluate(oracle, &mut own_tape);
    let at = Evaluated {
        program,
        nodes,
        tape,
    };
    let mut minorant = Minorant::of_lagrangian(&at, &tape.values, &given.multipliers, &mut pool);
    let least = least(
        problem,
        &at,
        &mut minorant,
        &given.point,
        !nodes.is_empty(),
        negligible,
        &mut pool,
    );
    let multipliers = pool.copy(&given.multipliers);
    let gradient = minorant.into_gradient(&mut pool);
    oracle.pool = pool;
    (least, multipliers, gradient)
}

fn by_tangents(oracle: &mut Oracle, given: &Tangents, negligible: f64) -> Finding {
    let problem = oracle.problem;
    let graph = problem.graph();
    let point = &given.point;
    let nodes = if given.objective == Objective::Exact {
        problem.objective.nodes()
    } else {
        &[]
    };
    if !nodes.is_empty() {
        oracle.tape.visit(point);
        oracle.tape.forward(graph, nodes, oracle.externs);
    }
    let at = Evaluated {
        program: &problem.program,
        nodes,
        tape: &oracle.tape,
    };
    let values = if nodes.is_empty() {
        point
    } else {
        &oracle.tape.values
    };
    let mut minorant = Minorant::new(graph.column_count());
    minorant.add_function(graph, 1.0, given.uncut_part(problem), values);
    minorant.add_rows(&problem.program, values, &given.rows);
    minorant.sweep(&at);
    // The tangents of each term must be a mean of planes under it. A cut that keeps the better points is one more
    // plane under the whole objective, so it adds to the objective's weight.
    let mut totals = vec![0.0; given.objective.terms()];
    let mut objective_weight = 1.0;
    let mut multipliers = given.rows.clone();
    multipliers.resize(problem.sources.len(), 0.0);
    for &(subject, _, weight) in &given.cuts {
        match subject {
            Subject::Nonlinear(j) => multipliers[problem.linear + j] += weight,
            Subject::Term(k) => totals[k] += weight,
            Subject::Better => objective_weight += weight,
        }
    }
    for (subject, plane, weight) in &given.cuts {
        let share = if let Subject::Term(k) = *subject {
            weight / totals[k]
        } else {
            *weight
        };
        minorant.add_plane(share, plane, point);
        if let Subject::Nonlinear(j) = *subject
            && let Some((node, own)) = matrix_constraint(graph, problem.nonlinear[j].form)
        {
            minorant.add_eigenvalue_rounding(graph, share * own, node);
        }
    }
    let has_curvature = !nodes.is_empty() && objective_weight == 1.0;
    let mut least = least(
        problem,
        &at,
        &mut minorant,
        point,
        has_curvature,
        negligible,
        &mut oracle.pool,
    );
    if totals.contains(&0.0) || given.cuts.iter().any(|cut| cut.2 < 0.0) {
        least = Least::NONE;
    }
    for entry in multipliers.iter_mut().chain(&mut minorant.gradient) {
        *entry /= objective_weight;
    }
    (
        least.times(objective_weight.recip()),
        multipliers,
        minorant.gradient,
    )
}
