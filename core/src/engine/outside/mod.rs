//! The outside solvers. What they say is only a proposal, which the caller checks.

pub mod frame;
pub mod integer;
mod watch;

use crate::base::{Clock, Fault};
use crate::linalg::{Entry, by_columns};
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};
use epicut_graph::Form;
use epicut_graph::{Cone, ConicForm};
use frame::Frame;
use good_lp::{
    DualValues, Expression, ProblemVariables, ResolutionError, SolutionWithDual, SolverModel,
    Variable,
};
use watch::{Watcher, watched};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    /// Or nearly: the point and duals are worth checking.
    Solved,
    Infeasible,
    Unbounded,
    #[default]
    Failed,
}

#[derive(Debug, Default)]
pub struct Reply {
    pub verdict: Verdict,
    pub x: Vec<f64>,
    pub z: Vec<f64>,
    pub iterations: usize,
}

/// Settings that succeed on different problems. All but the usual are scaled by the point of the last attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    Usual,
    /// For exponential and power cones, on whose boundary the usual steps can jam.
    ShortSteps,
    /// For nearly dependent columns, which the usual regularization hides.
    Unregularized,
}

/// What Clarabel may leave of a proof of infeasibility or of a ray. We make our own, so it is strict.
const RAY_TOLERANCE: f64 = 1e-14;

/// The share of the way to a cone's boundary that a short step goes, which keeps the iterates central.
const SHORT_STEP: f64 = 0.9;

/// With short steps, Clarabel gives up its primal-dual scaling only at a step under this.
const LATE_SWITCH: f64 = 1e-3;

/// Replaces Clarabel's usual regularization where that hides small coefficients.
const SLIGHT_REGULARIZATION: f64 = 1e-12;

/// What Clarabel is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub preset: Preset,
    pub feasibility: f64,
    pub relative_gap: f64,
    pub gap: f64,
    pub iterations: usize,
}

pub fn through_clarabel(
    form: &ConicForm,
    frame: Frame,
    request: Request,
    clock: &Clock,
    watcher: Option<Watcher>,
) -> Result<Reply, Fault> {
    let n = form.lower.len();
    let arena = &form.arena;
    let units = &frame.columns;
    let curvature = |&(i, j, v): &Entry| (i, j, 2.0 * v * units[i] * units[j] * frame.objective);
    let hessian = by_columns(n, n, form.quadratic.iter().map(curvature));
    let terms = |&(i, row, factor): &Entry| {
        arena
            .terms(form.rows[row])
            .map(move |(j, a)| (i, j, -a * factor * units[j]))
    };
    let matrix = by_columns(form.rows.len(), n, frame.rows.iter().flat_map(terms));
    let mut levels = vec![0.0; form.rows.len()];
    let mut cost = vec![0.0; n];
    for &(i, row, factor) in frame.rows.iter() {
        levels[i] += factor * form.rows[row].constant;
    }
    for (j, a) in arena.terms(form.cost) {
        cost[j] += a * units[j] * frame.objective;
    }
    let cone = |(cone, range): &(Cone, std::ops::Range<usize>)| match *cone {
        Cone::Zero => SupportedConeT::ZeroConeT(range.len()),
        Cone::Nonnegative => SupportedConeT::NonnegativeConeT(range.len()),
        Cone::SecondOrder | Cone::Rotated => SupportedConeT::SecondOrderConeT(range.len()),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(p) => SupportedConeT::PowerConeT(p),
        Cone::Semidefinite => unreachable!("`Need::ScalarFormulas` admits no matrix"),
    };
    let cones: Vec<_> = form.cones.iter().map(cone).collect();
    let mut settings = DefaultSettings {
        verbose: false,
        max_iter: request.iterations as u32,
        tol_feas: request.feasibility,
        tol_gap_rel: request.relative_gap,
        tol_gap_abs: request.gap,
        // Its presolve would drop a row whose side is 1e20 or more, and its usual test takes a
        // generous bound for a ray.
        presolve_enable: false,
        tol_infeas_abs: RAY_TOLERANCE,
        tol_infeas_rel: RAY_TOLERANCE,
        ..DefaultSettings::default()
    };
    match request.preset {
        Preset::Usual => {}
        Preset::ShortSteps => {
            settings.max_step_fraction = SHORT_STEP;
            settings.min_switch_step_length = LATE_SWITCH;
        }
        Preset::Unregularized => settings.static_regularization_constant = SLIGHT_REGULARIZATION,
    }
    watched("Clarabel", form, clock, watcher, move |should_stop| {
        let Ok(mut solver) =
            DefaultSolver::new(&hessian, &cost, &matrix, &levels, &cones, settings)
        else {
            return Reply::default();
        };
        solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
            should_stop(info.iterations as usize)
        });
        solver.solve();
        let clarabel::solver::DefaultSolution {
            x,
            z,
            status,
            iterations,
            ..
        } = solver.solution;
        let (x, z) = frame.undo(x, &z);
        Reply {
            verdict: verdict(status),
            x,
            z,
            iterations: iterations as usize,
        }
    })
}

fn verdict(status: SolverStatus) -> Verdict {
    match status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
            Verdict::Infeasible
        }
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Verdict::Unbounded,
        _ => Verdict::Solved,
    }
}

/// A linear program in good_lp's terms.
struct Linear {
    unsolved: good_lp::variable::UnsolvedProblem,
    variables: Vec<Variable>,
    constraints: Vec<good_lp::Constraint>,
}

impl Linear {
    fn new(form: &ConicForm) -> Self {
        let mut declared = ProblemVariables::new();
        let variables = declared.add_vector(good_lp::variable(), form.lower.len());
        let expression = |row: Form| {
            let mut sum = Expression::with_capacity(row.term_count());
            for (j, a) in form.arena.terms(row) {
                sum.add_mul(a, variables[j]);
            }
            sum
        };
        let rows = form.cones.iter().flat_map(|(cone, range)| {
            form.rows[range.clone()]
                .iter()
                .map(move |&row| (*cone, row))
        });
        let constraint = |(cone, row): (Cone, Form)| {
            if cone == Cone::Zero {
                expression(-row).eq(row.constant)
            } else {
                expression(-row).leq(row.constant)
            }
        };
        Self {
            constraints: rows.map(constraint).collect(),
            unsolved: declared.minimise(expression(form.cost)),
            variables,
        }
    }
}

fn solve_linear<M>(
    mut model: M,
    linear: (Vec<Variable>, Vec<good_lp::Constraint>),
    judge: fn(&M::Solution) -> Verdict,
) -> Reply
where
    M: SolverModel<Error = ResolutionError, Solution: for<'a> SolutionWithDual<'a>>,
{
    let references: Vec<_> = linear
        .1
        .into_iter()
        .map(|constraint| model.add_constraint(constraint))
        .collect();
    match model.solve() {
        Ok(mut solution) => {
            let verdict = judge(&solution);
            let x = linear
                .0
                .iter()
                .map(|&variable| good_lp::Solution::value(&solution, variable))
                .collect();
            let duals = solution.compute_dual();
            Reply {
                verdict,
                x,
                z: references.into_iter().map(|row| -duals.dual(row)).collect(),
                iterations: 1,
            }
        }
        Err(ResolutionError::Infeasible) => Reply {
            verdict: Verdict::Infeasible,
            ..Reply::default()
        },
        Err(ResolutionError::Unbounded) => Reply {
            verdict: Verdict::Unbounded,
            ..Reply::default()
        },
        Err(_) => Reply::default(),
    }
}

/// Solves a form with only linear cones through good_lp's Clarabel back end.
pub fn through_good_lp(form: &ConicForm, tolerance: f64, clock: &Clock) -> Result<Reply, Fault> {
    let Linear {
        unsolved,
        variables,
        constraints,
    } = Linear::new(form);
    let seconds = clock.seconds_left();
    watched("good_lp", form, clock, None, move |_| {
        let mut model = unsolved.using(good_lp::clarabel);
        model
            .settings()
            .tol_feas(tolerance)
            .tol_gap_abs(tolerance)
            .tol_gap_rel(tolerance)
            .time_limit(seconds);
        // good_lp calls an unbounded problem optimal, so the verdict is Clarabel's own.
        solve_linear(model, (variables, constraints), |solution| {
            verdict(solution.inner().status)
        })
    })
}

/// The same through HiGHS.
#[cfg(feature = "highs")]
pub fn through_highs(form: &ConicForm, tolerance: f64, clock: &Clock) -> Result<Reply, Fault> {
    let Linear {
        unsolved,
        variables,
        constraints,
    } = Linear::new(form);
    let seconds = clock.seconds_left();
    watched("HiGHS", form, clock, None, move |_| {
        /// The least tolerance that HiGHS accepts.
        const LEAST_TOLERANCE: f64 = 1e-10;
        let tolerance = tolerance.max(LEAST_TOLERANCE);
        let model = unsolved.using(good_lp::highs).set_time_limit(seconds);
        let model = model
            .set_option("primal_feasibility_tolerance", tolerance)
            .set_option("dual_feasibility_tolerance", tolerance);
        solve_linear(model, (variables, constraints), |_| Verdict::Solved)
    })
}
