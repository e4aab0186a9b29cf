//! Zabotin and Yarullin (2014).

use crate::base::{Ending, Flow};
use crate::engine::master::Polyhedron;
use crate::method::cuts::{
    self, Anchors, End, Plane, Relaxation, Subject, Treatment, Trial, cross,
};
use crate::method::policy::improve::{Context, Found, Improve, Search, Stay};
use crate::method::policy::{Dropping, Flaw, Master};
use crate::model::oracle::Target;
use crate::run::Run;
use std::sync::Arc;

/// Minimizes the height over cuts of the objective's epigraph, and cuts where the segment from the minimizer to an
/// anchor inside the epigraph crosses the graph. Nonlinear constraints get supporting planes in the same master.
///
/// Zabotin and Yarullin (2014).
#[derive(Clone)]
pub struct EpigraphCuts {
    dropping: Dropping,
    improve: Arc<dyn Improve>,
    split: Option<bool>,
    shrink: bool,
    floor: bool,
    anchors: usize,
    lift: Option<f64>,
    master: Master,
}

impl Default for EpigraphCuts {
    fn default() -> Self {
        let dropping = Dropping::default();
        let improve = Arc::new(Stay);
        let master = Master::Dense;
        Self {
            dropping,
            improve,
            split: None,
            shrink: false,
            floor: false,
            anchors: 1,
            lift: None,
            master,
        }
    }
}

dropping_setters!(EpigraphCuts);
setters!(EpigraphCuts {
    /// How to move from a recorded point to a lower one. The default is to stay.
    improve: impl Improve => improve as Arc::new;
    /// Whether each term of a sum gets its own height. By default, above two variables, they form at most 64 groups.
    split: bool => split as Some;
    /// Whether a feasible point also cuts away the side on which the objective rises.
    shrink: bool => shrink;
    /// Whether the height stays at or above the best lower bound, even after a drop.
    floor: bool => floor;
    /// The number of anchors. The first is above the first point, and the others are above the best.
    anchors: usize => anchors;
    /// How far the first anchor is above the graph. The default follows the size of the objective.
    lift: f64 => lift as Some;
    /// What solves the master problem.
    master: Master => master;
});
describe!(
    EpigraphCuts,
    "epigraph_cuts",
    Convex,
    |self, run| self.solve(run),
    "{}{}",
    self.dropping,
    self.other_policies()
);

/// The most terms under `split = true`. Past it they share heights, so that the master stays small enough.
const MOST_TERMS: usize = 500;
/// The most anchors that are used.
const MOST_ANCHORS: usize = 64;

/// `shrink` cuts only at a point with no more violation than this. An infeasible one could cut off the optimum.
const FEASIBLE_TO_ROUNDING: f64 = 1e-14;

/// A point inside the epigraph of every term.
struct Anchor {
    point: Vec<f64>,
    values: Vec<f64>,
    lift: f64,
}

impl Anchor {
    fn new(run: &mut Run, relaxation: &Relaxation, point: Vec<f64>, lift: f64) -> Self {
        let values: Vec<f64> = (0..relaxation.term_count())
            .map(|k| run.oracle.value(relaxation.term(k), &point))
            .collect();
        Self {
            lift: lift / values.len().max(1) as f64,
            point,
            values,
        }
    }

    /// Cuts term `k` where the segment to a point under its graph crosses it. Returns whether it could.
    fn cut(
        &self,
        run: &mut Run,
        relaxation: &mut Relaxation,
        k: usize,
        outside: (Plane, f64),
    ) -> bool {
        let inside = End {
            point: &self.point,
            height: self.values[k] + self.lift,
        };
        let crossing = inside.height.is_finite().then(|| {
            cross(
                &mut run.oracle,
                relaxation.term(k),
                inside,
                self.lift,
                outside,
            )
        });
        crossing
            .flatten()
            .map(|crossing| relaxation.add(&mut run.counts, Subject::Term(k), &crossing.plane))
            .is_some()
    }
}

struct State<'m> {
    settings: &'m EpigraphCuts,
    first: Anchor,
    interior_points: Anchors,
    region: Polyhedron,
    lowest: Option<Found>,
}

impl EpigraphCuts {
    fn other_policies(&self) -> String {
        let given = [
            Some(format!("improve = {}", self.improve.name())),
            self.split.map(|split| format!("split = {split}")),
            self.shrink.then(|| "shrink = true".into()),
            self.floor.then(|| "floor = true".into()),
            (self.anchors != 1).then(|| format!("anchors = {}", self.anchors)),
            self.lift.map(|lift| format!("lift = {lift}")),
            (self.master != Master::Dense).then(|| format!("master = {}", self.master)),
        ];
        given
            .into_iter()
            .flatten()
            .flat_map(|policy| [", ".into(), policy])
            .collect()
    }

    fn solve(&self, run: &mut Run) -> Ending {
        let no_anchor = Flaw::unless(self.anchors > 0, "anchors", 0.0, "at least 1");
        Flaw::refuse(
            no_anchor.or(self
                .lift
                .and_then(|lift| Flaw::unless_positive("lift", lift))),
        )?;
        let problem = run.problem;
        let base = cuts::prepare(run)?;
        let treatment = match self.split {
            Some(false) => Treatment::Whole,
            Some(true) => Treatment::Split(MOST_TERMS),
            // In the plane a split saves nothing, and cuts of the whole can be drawn.
            None if problem.variables() <= 2
                && !problem.graph().is_affine(problem.objective.form) =>
            {
                Treatment::Whole
            }
            None => Treatment::Split(cuts::NATURAL_LIMIT),
        };
        let mut relaxation = Relaxation::new(run, treatment, self.master, base.clone())?;
        relaxation.has_floor = self.floor;
        let size = run.oracle.value(Target::Objective, &base).abs().max(1.0);
        let first = Anchor::new(
            run,
            &relaxation,
            base,
            self.lift.map_or(size, |lift| lift / problem.unit.abs()),
        );
        let mut region = Polyhedron::new(
            &problem.program.lower,
            &problem.program.upper,
            problem.linear,
        );
        for row in problem.rows().iter() {
            region.push_form(problem.graph(), row.form, row.lower, row.upper);
        }
        let mut state = State {
            settings: self,
            first,
            interior_points: Anchors::new(run),
            region,
            lowest: None,
        };
        cuts::iterate(run, relaxation, &self.dropping, |run, relaxation, trial| {
            state.cut(run, relaxation, trial)
        })
    }
}

impl State<'_> {
    fn cut(
        &mut self,
        run: &mut Run,
        relaxation: &mut Relaxation,
        mut trial: Trial,
    ) -> Flow<Option<f64>> {
        if self.settings.shrink
            && trial.violated.is_empty()
            && run.describe(&trial.point).worst <= FEASIBLE_TO_ROUNDING
        {
            let plane = Plane::at(&mut run.oracle, Target::Objective, trial.point.clone());
            relaxation.add(&mut run.counts, Subject::Better, &plane);
        }
        if trial.is_recorded {
            self.improve(run, relaxation, &mut trial)?;
        }
        let measure = trial
            .is_recorded
            .then(|| trial.measure(run))
            .filter(|&measure| measure > 0.0);
        for (j, crossing) in self.interior_points.support(run, relaxation, &mut trial)? {
            relaxation.add(&mut run.counts, Subject::Nonlinear(j), &crossing.plane);
        }
        let others = self.other_anchors(run, relaxation);
        for (k, (plane, height)) in trial.terms.into_iter().zip(trial.heights).enumerate() {
            if plane.value > height || plane.value.is_nan() {
                for anchor in &others {
                    anchor.cut(run, relaxation, k, (plane.clone(), height));
                }
                if !self.first.cut(run, relaxation, k, (plane.clone(), height)) {
                    relaxation.linearize(run, Subject::Term(k), plane, height);
                }
            }
        }
        Ok(measure)
    }

    /// The anchors after the first: above the best point, each a quarter as high as the last.
    fn other_anchors(&self, run: &mut Run, relaxation: &Relaxation) -> Vec<Anchor> {
        let Some(best) = run
            .best()
            .filter(|_| self.settings.anchors > 1)
            .map(|best| best.point.clone())
        else {
            return Vec::new();
        };
        let gap =
            (run.upper() - relaxation.model_value(&relaxation.master.x)).max(f64::MIN_POSITIVE);
        let lifts =
            (1..self.settings.anchors.min(MOST_ANCHORS)).map(|k| gap * 0.25_f64.powi(k as i32 - 1));
        lifts
            .map(|lift| Anchor::new(run, relaxation, best.clone(), lift))
            .collect()
    }

    /// Looks for a lower point of Q, and has the terms cut from there if it is above the master's height.
    fn improve(&mut self, run: &mut Run, relaxation: &mut Relaxation, trial: &mut Trial) -> Flow {
        let value = run.oracle.value(Target::Objective, &trial.point);
        let (least_gap, share) = run.gap_parts();
        let gap = move |value: f64| least_gap.max(share * value.abs());
        let mut boxed = self.region.clone();
        relaxation.artificial.apply(&mut boxed);
        let problem = run.problem;
        let derived = run.oracle.derived;
        let clock = run.clock.clone();
        let earlier = self.lowest.as_ref();
        let context = Context {
            problem,
            derived,
            region: &self.region,
            boxed,
            clock,
            scaled_point: &trial.point,
            user_point: &problem.unscaled(&trial.point),
            value,
            earlier,
            gap: &gap,
        };
        let mut objective =
            |x: &[f64], gradient: &mut [f64]| run.oracle.evaluate(Target::Objective, x, gradient);
        let mut search = Search::new(&context, &mut objective);
        self.settings.improve.improve(&mut search);
        let Search {
            found,
            calls_elsewhere,
            ..
        } = search;
        run.counts.oracle_calls += calls_elsewhere;
        if found.value < value || found.is_minimum {
            run.offer(&found.point);
            if found.is_minimum && run.upper() <= found.value + gap(found.value) {
                cuts::surround(run, relaxation, &found.point, gap(found.value))?;
            }
            if found.value > relaxation.model_value(&relaxation.master.x) {
                trial.terms = (0..trial.terms.len())
                    .map(|k| Plane::at(&mut run.oracle, relaxation.term(k), found.point.clone()))
                    .collect();
            }
            self.lowest = self
                .lowest
                .take()
                .filter(|lowest| lowest.value < found.value)
                .or(Some(found));
        }
        run.poll()
    }
}
