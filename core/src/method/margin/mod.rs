//! Andrianova's scheme: minimize auxiliary functions of a shrunken or enlarged set until a point crosses the border.

mod auxiliary;

pub(crate) use auxiliary::{Auxiliary, Inequality, Shape};

use crate::base::tolerance::ROUNDING;
use crate::base::{Ending, Fault, Flow, Halt, Stop};
use crate::method::cuts::{self, between};
use crate::method::policy::margin::{Margin, Size};
use crate::method::policy::{Flaw, Fold, Side};
use crate::model::oracle::Target;
use crate::run::{Purpose, Run};
use auxiliary::values_at;
use epicut_graph::simd;

/// What α is multiplied by after each minimization. Each shrinks the error by about λ/(λ + α).
const GROWTH: f64 = 10.0;
const LARGEST_ALPHA: f64 = 1e13;
/// Minimizations at the largest α before the method has stalled. One that gives no bound counts as several.
const LAST_TRIES: usize = 12;
/// The shares of the gap that go to the margin and to each inexact minimization.
const MARGIN_SHARE: f64 = 0.5;
const INNER_SHARE: f64 = 0.01;

/// The depth of the set is only compared with the margin, so this relative gap is enough.
const DEPTH_ACCURACY: f64 = 1e-3;

/// With no interior point, one with less violation is near enough for a projection to keep its value.
const WORTH_A_POLISH: f64 = 1e-5;

/// A point strictly inside every inequality.
struct Inside {
    point: Vec<f64>,
    values: Vec<f64>,
    objective: f64,
}

/// The minimizer of an auxiliary function.
struct Iterate {
    point: Vec<f64>,
    value: f64,
    /// The largest inequality, or 0.
    violation: f64,
}

/// What a minimization has changed, beside the gap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Motion {
    Moving,
    /// The value has not changed.
    Level,
    /// Nor has the point, which is feasible or nearing the set. This is the classical stop.
    Still,
}

impl Iterate {
    fn motion(&self, run: &Run, previous: &Self, gap: f64) -> Motion {
        let mut step = self.point.clone();
        simd::axpy(-1.0, &previous.point, &mut step);
        let step = run.problem.unscaled(&step);
        let is_level = (self.value - previous.value).abs() <= gap;
        let is_short = simd::dot(&step, &step).sqrt() <= gap * run.problem.unit.abs();
        // While α is too small, the point can stand still on a corner of the bounds, far under the optimum.
        let is_nearing = self.violation <= run.violation().max(0.5 * previous.violation);
        if !is_level {
            Motion::Moving
        } else if is_short && is_nearing {
            Motion::Still
        } else {
            Motion::Level
        }
    }
}

struct Scheme<'m> {
    shape: Shape,
    side: Side,
    margin: &'m dyn Margin,
    inequalities: Vec<Inequality>,
    inside: Option<Inside>,
    /// How much of the automatic margin is used. It shrinks if a crossing leaves the bracket open.
    caution: f64,
    /// A given margin that is known to leave some point.
    checked: f64,
}

pub(crate) fn solve(run: &mut Run, shape: Shape, side: Side, margin: &dyn Margin) -> Ending {
    let power = if let Shape::Penalty { power, .. } | Shape::Parametrization { power, .. } = shape {
        power
    } else {
        1.0
    };
    Flaw::refuse(
        margin
            .flaw()
            .or(Flaw::unless(power >= 1.0, "power", power, "at least 1")),
    )?;
    let problem = run.problem;
    let base = cuts::base_point(run)?;
    let inequalities = Inequality::all(run.problem);
    let all: Vec<usize> = (0..problem.nonlinear.len()).collect();
    let interior = if inequalities.is_empty() {
        None
    } else {
        cuts::inside(run, &base, &all, true)?
    };
    let inside = interior.as_ref().map(|interior| Inside {
        values: values_at(run, inequalities.iter().map(|g| g.form), &interior.point),
        objective: run.oracle.value(Target::Objective, &interior.point),
        point: interior.point.clone(),
    });
    run.interior = interior;
    let start = inside.as_ref().map_or(base, |inside| inside.point.clone());
    run.offer(&start);
    let mut scheme = Scheme {
        shape,
        side,
        margin,
        inequalities,
        inside,
        caution: 1.0,
        checked: 0.0,
    };
    let ending = scheme.iterate(run, start);
    if let Err(Halt::Stopped | Halt::Stalled | Halt::Converged) = ending {
        let last = run.last.clone();
        if !last.is_empty() {
            scheme.offer(run, &last);
            if !matches!(ending, Err(Halt::Stopped)) {
                cuts::close(run, &last)?;
            }
        }
    }
    ending
}

impl Scheme<'_> {
    fn iterate(&mut self, run: &mut Run, start: Vec<f64>) -> Ending {
        let is_ratio = run.problem.program.ratio.is_some();
        let mut here = Iterate {
            value: run.oracle.value(Target::Objective, &start),
            point: start,
            violation: 0.0,
        };
        let mut alpha = if matches!(self.shape, Shape::Barrier(_)) {
            self.inequalities.len().max(1) as f64 / (1.0 + here.value.abs())
        } else {
            1.0
        };
        let mut beta = None;
        let mut tries = 0;
        loop {
            let (gap, size) = self.gap_and_size(run, here.value);
            let margins = self.margins(run, size, gap)?;
            let (shape, level) = self.next_function(run, beta, here.value, gap);
            let auxiliary = Auxiliary::new(
                run,
                &self.inequalities,
                &margins,
                shape,
                (alpha, level),
                &here.point,
            );
            let minimum = auxiliary.minimize(run, INNER_SHARE * gap)?;
            run.offer_evidence(minimum.evidence);
            let previous = std::mem::replace(&mut here, self.evaluate(run, minimum.point));
            let is_inside = here.violation == 0.0;
            if is_inside
                || self.inside.is_none()
                || self.side == Side::Inner && size != Size::Classical
            {
                self.offer(run, &here.point);
            }
            run.tick(&here.point)?;

            let has_crossed = is_inside == (self.side == Side::Outer) && shape == self.shape;
            let motion = beta.map_or(Motion::Moving, |_| here.motion(run, &previous, gap));
            match size {
                Size::Classical if motion == Motion::Still => return Err(Halt::Converged),
                Size::Given(_) if has_crossed && self.side == Side::Outer && !is_ratio => {
                    return Err(Halt::Converged);
                }
                // Pulling an interior method's point back costs in proportion to the margin, which the user has set.
                Size::Given(_) if has_crossed && motion != Motion::Moving => {
                    run.last = run.best().map_or(here.point, |best| best.point.clone());
                    return Err(Halt::Converged);
                }
                _ if has_crossed && margins.iter().any(|&p| p != 0.0) => self.caution *= 0.1,
                _ => {}
            }
            beta = match shape {
                Shape::Parametrization { .. } => Some(level + minimum.least.max(0.0)),
                _ if shape == self.shape => Some(here.value),
                _ => Some(run.lower()),
            }
            .filter(|beta| beta.is_finite());
            // With no inequalities, only a gap first judged from a far point can call for a second minimization.
            tries += if self.inequalities.is_empty() && !is_ratio {
                LAST_TRIES / 2
            } else {
                usize::from(alpha >= LARGEST_ALPHA)
            };
            if !minimum.least.is_finite() {
                tries += LAST_TRIES / 4;
            }
            if tries > LAST_TRIES || !here.value.is_finite() && !is_ratio {
                return Err(Halt::Stalled);
            }
            alpha = (GROWTH * alpha).min(LARGEST_ALPHA);
        }
    }

    fn evaluate(&self, run: &mut Run, point: Vec<f64>) -> Iterate {
        let value = run.oracle.value(Target::Objective, &point);
        let values = values_at(run, self.inequalities.iter().map(|g| g.form), &point);
        Iterate {
            point,
            value,
            violation: values.into_iter().fold(0.0, f64::max),
        }
    }

    /// The gap to aim at from a point of this value, and the margin that the policy gives for it.
    fn gap_and_size(&self, run: &mut Run, value: f64) -> (f64, Size) {
        let lower = run.lower();
        let (gap, sure_gap) = if lower.is_finite() {
            let nearest_zero = 0.0_f64.max(lower).min(run.upper().max(lower));
            let gap = run.gap_at(nearest_zero);
            (gap, gap)
        } else {
            // Until there is a bound, the objective may yet come near 0, where the gap is at its smallest.
            (run.gap_at(value), run.gap_at(0.0))
        };
        let allowed = (1.0 - 2.0 * INNER_SHARE) * sure_gap * run.problem.unit.abs();
        (gap, self.margin.size(allowed))
    }

    /// The next auxiliary function and its β. A method that starts from below first finds a bound by a penalty step.
    fn next_function(
        &self,
        run: &mut Run,
        beta: Option<f64>,
        value: f64,
        gap: f64,
    ) -> (Shape, f64) {
        let penalty = Shape::Penalty {
            power: 2.0,
            fold: Fold::Sum,
        };
        let (shape, beta) = match (self.shape, beta) {
            (Shape::Penalty { .. } | Shape::Barrier(_), _) => (self.shape, 0.0),
            _ if self.inequalities.is_empty() && run.problem.program.ratio.is_none() => {
                (penalty, 0.0)
            }
            (_, Some(beta)) => (self.shape, beta),
            (Shape::Centers, None) if self.side == Side::Inner && run.best().is_some() => {
                (self.shape, run.upper())
            }
            (_, None) if run.problem.program.ratio.is_some() => {
                (Shape::Centers, if value.is_finite() { value } else { 0.0 })
            }
            (_, None) => (penalty, 0.0),
        };
        let Some(ratio) = run.problem.program.ratio else {
            return (shape, beta);
        };
        // Just under the best value, a - βb is positive on the whole set, which proves β with no bound on b.
        let beta = beta.min(run.upper() - 0.5 * gap);
        (
            shape,
            if run.problem.graph().is_affine(ratio.denominator) {
                beta
            } else if ratio.has_convex_denominator {
                beta.min(ratio.offset)
            } else {
                beta.max(ratio.offset)
            },
        )
    }

    /// Each inequality's p, in its scaled units.
    fn margins(&mut self, run: &mut Run, size: Size, gap: f64) -> Flow<Vec<f64>> {
        let count = self.inequalities.len();
        let sign = if self.side == Side::Outer { 1.0 } else { -1.0 };
        Ok(match (size, &self.inside) {
            (Size::Given(p), _) => {
                Flaw::refuse(Flaw::unless(p >= 0.0, "the margin", p, "at least 0"))?;
                if self.side == Side::Outer && p > self.checked && count > 0 {
                    self.require_some_point(run, p)?;
                }
                self.inequalities
                    .iter()
                    .map(|g| sign * p * run.problem.sources[g.owner].scale.abs())
                    .collect()
            }
            (Size::Auto, Some(inside)) if run.lower().is_finite() => {
                let depth = -inside
                    .values
                    .iter()
                    .fold(f64::NEG_INFINITY, |a, &b| a.max(b));
                let share =
                    (MARGIN_SHARE * gap / (inside.objective - run.lower()).max(0.0)).min(0.5);
                vec![sign * depth * share * self.caution; count]
            }
            // With no interior, an interior method has room only within the tolerance.
            (_, None) if self.side == Side::Inner => {
                vec![-0.1 * run.violation().min(gap) * self.caution; count]
            }
            _ => vec![0.0; count],
        })
    }

    /// Refuses a margin by which no point satisfies the inequalities.
    fn require_some_point(&mut self, run: &mut Run, margin: f64) -> Flow {
        let problem = run.problem;
        let unit = |g: &Inequality| problem.sources[g.owner].scale.abs().recip();
        let known = self
            .inside
            .iter()
            .flat_map(|inside| inside.values.iter().zip(&self.inequalities))
            .map(|(value, g)| -value * unit(g));
        self.checked = known.reduce(f64::min).unwrap_or(0.0);
        if margin > self.checked {
            let forms = self
                .inequalities
                .iter()
                .map(|g| g.form.times(unit(g)))
                .collect();
            let program = cuts::deepest_program(problem, forms, -2.0 * margin, &run.start, true);
            let outcome = run.solve_inner(
                program,
                Stop::gaps(DEPTH_ACCURACY * margin, DEPTH_ACCURACY),
                Purpose::Auxiliary,
            )?;
            // With no point at all, it is the problem that is at fault, and the diagnosis says how.
            if outcome.lower > 0.0 {
                return Err(Halt::Stalled);
            }
            if outcome.lower > -margin {
                return Err(Fault::EmptyMargin {
                    margin,
                    depth: (-outcome.lower).max(0.0),
                }
                .into());
            }
            self.checked = margin.max(-outcome.upper);
        }
        Ok(())
    }

    /// Offers a point, pulled back towards the interior point if it is outside.
    fn offer(&self, run: &mut Run, x: &[f64]) {
        let Some(inside) = &self.inside else {
            run.offer(x);
            if !run.is_optimal() && run.describe(x).worst < WORTH_A_POLISH {
                run.offer_polished(x);
            }
            return;
        };
        let values = values_at(run, self.inequalities.iter().map(|g| g.form), x);
        let pull = values
            .iter()
            .zip(&inside.values)
            .map(|(outer, inner)| outer.max(0.0) / (outer.max(0.0) - inner))
            .fold(0.0, f64::max);
        run.offer(&between(
            x,
            &inside.point,
            if pull > 0.0 {
                (pull + ROUNDING).min(1.0)
            } else {
                0.0
            },
        ));
    }
}
