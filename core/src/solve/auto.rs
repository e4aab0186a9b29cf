//! `auto`: which methods to try, in which order, and why.

use super::change::Change;
use super::diagnose::{diagnose, refutes};
use super::predict;
use crate::base::{Ending, Fault, Flow, Halt};
use crate::engine::master::COLUMN_LIMIT;
use crate::method::policy::improve::QuasiNewton;
use crate::method::smooth::newton;
use crate::method::{
    ActiveSet, BranchAndCut, Centers, Conic, EpigraphCuts, Level, Multipliers, PrimalDual, describe,
};
use crate::model::Problem;
use crate::run::{Method, Run, Subsolver};
use crate::transform::lift::growth;
use epicut_graph::{Class, Program};

pub(super) const NAME: &str = "auto";

/// Chooses a method by the model's structure and size, and tries another if that stalls, keeping the best bracket.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Auto;

describe!(Auto, "auto", Anything, |self, run| follow(
    run,
    Depth::Whole
));

/// The same for a subproblem, with no diagnosis and none of the slow methods.
pub(super) struct Inner;

impl Subsolver for Inner {
    fn solve(&self, run: &mut Run) -> Ending {
        follow(run, Depth::Inner)
    }

    fn refutes(&self, run: &mut Run, program: Program) -> Flow<bool> {
        refutes(run, program)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Whole,
    Inner,
}

/// A method that `auto` may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Choice {
    ActiveSet,
    Newton,
    PrimalDual,
    Conic,
    Level,
    QuasiNewton,
    Multipliers,
    Centers,
    BranchAndCut,
    /// The same choices again, after a change of variables.
    Changed,
}

/// If cuts round the point of BFGS have proved nothing in this many iterations, the function is not smooth.
const QUASI_NEWTON_PATIENCE: usize = 12;

/// Up to this many variables the level method needs no more oracle calls than BFGS and its proof.
const FEW: usize = 12;

/// The most variables for which cuts close a bracket in seconds.
const MANY: usize = 300;

impl Choice {
    /// With its policies, as a report shows it.
    fn label(self) -> &'static str {
        match self {
            Self::QuasiNewton => "epigraph_cuts(improve = quasi_newton, split = false)",
            Self::Changed => "auto after a change of variables",
            choice => choice.solver(),
        }
    }

    fn solver(self) -> &'static str {
        match self {
            Self::ActiveSet => "active_set",
            Self::Newton => "newton",
            Self::PrimalDual => "primal_dual",
            Self::Conic => "conic",
            Self::Level => "level",
            Self::QuasiNewton => "epigraph_cuts",
            Self::Multipliers => "multipliers",
            Self::Centers => "centers",
            Self::BranchAndCut => "branch_and_cut",
            Self::Changed => "change_of_variables",
        }
    }

    /// Whether it can follow others that have ended so.
    fn can_follow(self, run: &Run, depth: Depth, ending: &Halt) -> bool {
        let problem = run.problem;
        let n = problem.variables();
        let is_whole = depth == Depth::Whole;
        match self {
            Self::ActiveSet | Self::Newton => {
                n + growth(problem).0 <= if is_whole { COLUMN_LIMIT } else { 3 * MANY }
            }
            Self::Level if problem.structure.has_promise => n < COLUMN_LIMIT,
            Self::Level => is_whole && n <= MANY / 3,
            Self::Multipliers => {
                let lacked_memory = matches!(ending, Halt::Failed(_));
                let is_needed =
                    lacked_memory || problem.structure.class == Class::Nonlinear && n > MANY / 3;
                is_whole && problem.structure.polyhedral == 0 && is_needed
            }
            Self::Changed => is_whole && !Change::candidates(run).is_empty(),
            Self::PrimalDual
            | Self::Conic
            | Self::QuasiNewton
            | Self::Centers
            | Self::BranchAndCut => true,
        }
    }

    /// The iterations after which it counts as stalled.
    fn patience(self, problem: &Problem, depth: Depth) -> Option<usize> {
        let is_a_last_resort = depth == Depth::Inner || !problem.structure.has_promise;
        match self {
            Self::QuasiNewton => Some(QUASI_NEWTON_PATIENCE),
            Self::Level if is_a_last_resort => Some(Level::usual_iterations(problem.variables())),
            _ => None,
        }
    }

    fn run(self, run: &mut Run, depth: Depth) -> Ending {
        let given = run.stop.iterations;
        let own = self
            .patience(run.problem, depth)
            .map(|patience| run.counts.iterations + patience);
        run.stop.iterations = [given, own].into_iter().flatten().min();
        let ending = run.as_solver(self.solver(), |run| match self {
            Self::ActiveSet => ActiveSet.run(run),
            Self::Newton => newton::solve(run, predict::newton_steps_to_break_even(run.problem)),
            Self::PrimalDual => PrimalDual.run(run),
            Self::Conic => Conic.run(run),
            Self::Level => Level::default().run(run),
            Self::QuasiNewton => EpigraphCuts::default()
                .improve(QuasiNewton)
                .split(false)
                .run(run),
            Self::Multipliers => Multipliers::default().run(run),
            Self::Centers => Centers::default().run(run),
            Self::BranchAndCut => BranchAndCut::default().run(run),
            Self::Changed => Change::try_each(run),
        });
        run.stop.iterations = given;
        let is_spent = own == Some(run.counts.iterations) && given != own;
        if is_spent && matches!(ending, Err(Halt::Stopped)) {
            run.poll().and(Err(Halt::Stalled))
        } else {
            ending
        }
    }
}

/// The methods that `auto` will try on a problem, in order.
pub struct Plan {
    choices: &'static [Choice],
    pub reason: &'static str,
}

impl Plan {
    pub fn of(problem: &Problem) -> Self {
        use Choice::*;
        let n = problem.variables();
        let is_nonlinear = problem.structure.class == Class::Nonlinear;
        let (choices, reason): (&[Choice], _) = if !problem.integers.is_empty() {
            (&[BranchAndCut], "it has integer variables")
        } else if problem.program.ratio.is_some() {
            (&[Centers], "the objective is a ratio")
        } else if problem.structure.has_promise {
            if n > MANY {
                (
                    &[Multipliers, Level],
                    "only values and subgradients are known, and it is too large for cuts",
                )
            } else if n > FEW && problem.nonlinear.is_empty() {
                (
                    &[QuasiNewton, Level],
                    "only values and subgradients are known, and BFGS is quick if they are smooth",
                )
            } else {
                (&[Level], "only values and subgradients are known")
            }
        } else if problem.structure.has_matrices {
            (&[PrimalDual, Level], "it has semidefinite matrices")
        } else {
            match (predict::is_dense_quicker(problem), is_nonlinear) {
                (true, true) => (
                    &[Newton, PrimalDual, Changed, Conic, Level],
                    "it is small and dense enough for Newton steps",
                ),
                (true, false) => (
                    &[ActiveSet, PrimalDual, Changed, Conic, Level],
                    "it is small and dense enough for the dense master",
                ),
                (false, true) => (
                    &[PrimalDual, Conic, Changed, Newton, Level, Multipliers],
                    "it is large or sparse",
                ),
                (false, false) => (
                    &[PrimalDual, Conic, Changed, ActiveSet, Multipliers],
                    "it is large or sparse",
                ),
            }
        };
        Self { choices, reason }
    }

    /// The method that it tries first.
    pub fn first(&self) -> &'static str {
        self.choices[0].label()
    }
}

fn follow(run: &mut Run, depth: Depth) -> Ending {
    let mut ending = Halt::Stalled;
    let mut previous = None;
    for &choice in Plan::of(run.problem).choices {
        if let Some(previous) = previous {
            if !choice.can_follow(run, depth, &ending) {
                continue;
            }
            // Newton's steps often stall on a problem that has an optimum, so another method comes before a diagnosis.
            let is_telling = !matches!(previous, Choice::Newton | Choice::QuasiNewton)
                && matches!(ending, Halt::Stalled);
            if depth == Depth::Whole && is_telling {
                diagnose(run)?;
            }
        }
        if let Some(best) = run.best() {
            run.start = best.point.clone();
        }
        run.route.push(choice.label());
        let Err(halt) = choice.run(run, depth);
        run.check()?;
        ending = match halt {
            Halt::Stalled => halt,
            Halt::Failed(ref fault) if matches!(**fault, Fault::TooManyBytes { .. }) => halt,
            Halt::Failed(fault) if matches!(*fault, Fault::Panicked { .. }) => Halt::Stalled,
            halt => return Err(halt),
        };
        previous = Some(choice);
    }
    Err(ending)
}
