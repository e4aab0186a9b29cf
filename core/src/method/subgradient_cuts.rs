//! Zabotin and Yarullin (2022), §2.

use crate::base::{Ending, Flow};
use crate::method::cuts::{self, Plane, Relaxation, Subject, Treatment, Trial};
use crate::method::margin::{Auxiliary, Inequality, Shape};
use crate::method::policy::{Dropping, Fold, Linearize, Master, Mix};
use crate::model::oracle::Target;
use crate::run::Run;
use epicut_graph::Constraint;

/// Past this weight, rounding in the penalty swamps the objective.
const LARGEST_WEIGHT: f64 = 1e12;

/// Minimizes over a polyhedron, and cuts it by linearizing the violated constraints. It needs no interior point.
///
/// Zabotin and Yarullin (2022), §2.
#[derive(Clone, Default)]
pub struct SubgradientCuts {
    cuts: Linearize,
    mix: Mix,
    dropping: Dropping,
    master: Master,
}

dropping_setters!(SubgradientCuts);
setters!(SubgradientCuts {
    /// Which constraints an iteration linearizes.
    cuts: Linearize => cuts;
    /// Where it cuts at a recorded point.
    mix: Mix => mix;
    /// What solves the master problem.
    master: Master => master;
});
describe!(
    SubgradientCuts,
    "subgradient_cuts",
    Convex,
    |self, run| self.solve(run),
    "cuts = {}, mix = {}, {}, master = {}",
    self.cuts,
    self.mix,
    self.dropping,
    self.master
);

impl SubgradientCuts {
    fn solve(&self, run: &mut Run) -> Ending {
        let base = cuts::base_point(run)?;
        let relaxation = Relaxation::new(run, Treatment::Natural, self.master, base)?;
        let mut weight = 1.0_f64;
        cuts::iterate(
            run,
            relaxation,
            &self.dropping,
            |run, relaxation, mut trial| {
                if self.mix == Mix::Penalty && trial.is_recorded && !trial.violated.is_empty() {
                    weight = (10.0 * weight).min(LARGEST_WEIGHT);
                    move_to_penalty_point(run, relaxation, &mut trial, weight)?;
                }
                if self.cuts == Linearize::Max {
                    let size = |(j, plane): &(usize, Plane)| {
                        if plane.value.is_nan() {
                            f64::MAX
                        } else {
                            plane.value * run.problem.nonlinear_unit(*j)
                        }
                    };
                    trial.violated = trial
                        .violated
                        .drain(..)
                        .max_by(|a, b| size(a).total_cmp(&size(b)))
                        .into_iter()
                        .collect();
                }
                trial.cut_terms(run, relaxation);
                for (j, plane) in trial.violated {
                    relaxation.linearize(run, Subject::Nonlinear(j), plane, 0.0);
                }
                Ok(None)
            },
        )
    }
}

/// Takes the violated constraints at a minimizer of an exterior penalty function over the
/// polyhedron, if it is no lower.
fn move_to_penalty_point(
    run: &mut Run,
    relaxation: &Relaxation,
    trial: &mut Trial,
    weight: f64,
) -> Flow {
    let problem = run.problem;
    let nonlinear: Vec<Inequality> = Inequality::all(problem)
        .into_iter()
        .filter(|g| g.owner >= problem.linear)
        .collect();
    let shape = Shape::Penalty {
        power: 2.0,
        fold: Fold::Sum,
    };
    let mut auxiliary = Auxiliary::new(
        run,
        &nonlinear,
        &vec![0.0; nonlinear.len()],
        shape,
        (weight, 0.0),
        &trial.point,
    );
    for (terms, level) in relaxation.region_cuts() {
        let form = auxiliary.program.graph.form(terms, -level);
        auxiliary
            .program
            .constraints
            .push(Constraint::nonpositive(form));
    }
    let recorded = run.oracle.value(Target::Objective, &trial.point);
    let gap = run.gap_at(recorded);
    let point = auxiliary.minimize(run, gap)?.point;
    if run.oracle.value(Target::Objective, &point) >= recorded {
        let planes = (0..problem.nonlinear.len()).map(|j| {
            (
                j,
                Plane::at(&mut run.oracle, Target::Nonlinear(j), point.clone()),
            )
        });
        let violated: Vec<_> = planes.filter(|(_, plane)| plane.value > 0.0).collect();
        if !violated.is_empty() {
            trial.violated = violated;
        }
    }
    Ok(())
}
