//! `auto`: which methods to try, in which order, and why.

use crate::base::{Ending, Fault, Halt};
use crate::engine::master::COLUMN_LIMIT;
use crate::method::conic::{self, Backend};
use crate::method::policy::improve::QuasiNewton;
use crate::method::smooth::{self, active_set, newton};
use crate::method::{Centers, EpigraphCuts, Level, Method, Multipliers, describe};
use crate::model::Problem;
use crate::run::Run;
use crate::solve::change::Change;
use crate::solve::diagnose;
use epicut_graph::{Atom, Class};

/// Chooses a method by the model's structure and size, and tries another if that stalls, keeping the best bracket.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Auto;
describe!(Auto, "auto", Nothing, |self, run| follow(run, Depth::Whole));

/// A method that `auto` may take.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    ActiveSet,
    Newton,
    Conic,
    Level,
    QuasiNewton,
    Multipliers,
    Centers,
    /// The same choices again, after a change of variables.
    Changed,
}

/// Newton's method converges in far fewer iterations than this, or not at all.
const NEWTON_PATIENCE: usize = 60;
/// Up to this many variables the level method needs no more oracle calls than BFGS and its proof.
const FEW: usize = 12;
/// The most variables for which cuts close a bracket in seconds.
const MANY: usize = 300;

impl Choice {
    pub fn name(self) -> &'static str {
        match self {
            Self::ActiveSet => "active_set",
            Self::Newton => "newton",
            Self::Conic => "conic",
            Self::Level => "level",
            Self::QuasiNewton => "epigraph_cuts(improve = quasi_newton, split = false)",
            Self::Multipliers => "multipliers",
            Self::Centers => "centers",
            Self::Changed => "auto after a change of variables",
        }
    }

    /// Runs the method for at most this many more iterations, after which it counts as stalled.
    fn run(self, run: &mut Run, budget: Option<usize>) -> Ending {
        let (given, own) = (
            run.stop.iterations,
            budget.map(|budget| run.counts.iterations + budget),
        );
        run.stop.iterations = [given, own].into_iter().flatten().min();
        let ending = match self {
            Self::ActiveSet => active_set::solve(run),
            Self::Newton => newton::solve(run, NEWTON_PATIENCE),
            Self::Conic => conic::solve(run, Backend::Clarabel),
            Self::Level => Level::default().run(run),
            Self::QuasiNewton => EpigraphCuts::default()
                .improve(QuasiNewton)
                .split(false)
                .run(run),
            Self::Multipliers => Multipliers::default().run(run),
            Self::Centers => Centers::default().run(run),
            Self::Changed => Change::try_each(run),
        };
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
#[doc(hidden)]
pub struct Plan {
    pub choices: &'static [Choice],
    pub reason: &'static str,
}

impl Plan {
    pub fn of(problem: &Problem) -> Self {
        use Choice::*;
        let (n, class) = (problem.variables(), problem.structure.class);
        let (choices, reason): (&[Choice], _) = if problem.program.ratio.is_some() {
            (&[Centers], "the objective is a ratio")
        } else if problem.structure.has_promise {
            match n {
                _ if n > MANY => (
                    &[Multipliers, Level],
                    "only values and subgradients are known, and it is too large for cuts",
                ),
                _ if n > FEW && problem.nonlinear.is_empty() => (
                    &[QuasiNewton, Level],
                    "only values and subgradients are known, and BFGS is quick if they are smooth",
                ),
                _ => (&[Level], "only values and subgradients are known"),
            }
        } else {
            let Costs { dense, sparse } = Costs::of(problem);
            match (class, dense <= sparse) {
                (Class::Nonlinear, true) => (
                    &[Newton, Conic, Changed, Level],
                    "it is small and dense enough for Newton steps",
                ),
                (_, true) => (
                    &[ActiveSet, Conic, Changed, Level],
                    "it is small and dense enough for the dense master",
                ),
                (Class::Nonlinear, false) => (
                    &[Conic, Changed, Newton, Level, Multipliers],
                    "it is large or sparse",
                ),
                (_, false) => (
                    &[Conic, Changed, ActiveSet, Multipliers],
                    "it is large or sparse",
                ),
            }
        };
        Self { choices, reason }
    }
}

/// Rough times in nanoseconds, fitted to the benchmarks. Only their order matters.
struct Costs {
    dense: f64,
    sparse: f64,
}

impl Costs {
    fn of(problem: &Problem) -> Self {
        let (graph, (more_columns, more_rows)) = (problem.graph(), smooth::growth(problem));
        let (columns, rows) = (
            problem.variables() + more_columns,
            problem.program.constraints.len() + more_rows,
        );
        if columns <= 30 && rows <= 2_000 || columns > COLUMN_LIMIT {
            return Self {
                dense: if columns > COLUMN_LIMIT {
                    f64::INFINITY
                } else {
                    0.0
                },
                sparse: 1.0,
            };
        }
        let (n, m) = (columns as f64, rows as f64);
        let arguments = problem
            .live
            .iter()
            .flat_map(|&node| graph.arguments(node as usize));
        let lengths = arguments
            .chain(problem.program.constraints.iter().map(|row| &row.form))
            .map(|form| form.term_count() as f64);
        let (mut terms, squares) = lengths.fold((0.0, 0.0), |(terms, squares), length| {
            (terms + length, squares + length * length)
        });
        let (mut cones, mut fill) = (0.0, squares.min(terms * m));
        for atom in problem.live.iter().map(|&node| graph.atom(node as usize)) {
            match atom {
                Atom::Quadratic { matrix, .. } => {
                    let (stored, order) = (
                        graph.matrix(matrix).stored().len() as f64,
                        graph.matrix(matrix).rows() as f64,
                    );
                    (terms, fill) = (terms + 0.5 * stored, fill + 0.3 * stored * stored / order);
                }
                Atom::Square | Atom::Product | Atom::Abs | Atom::Max | Atom::SumLargest(_) => {
                    cones += 1.0
                }
                _ => cones += 12.0,
            }
        }
        let bounded = problem
            .program
            .lower
            .iter()
            .zip(&problem.program.upper)
            .map(|(lower, upper)| f64::from(lower.is_finite()) + f64::from(upper.is_finite()));
        let bounds: f64 = bounded.sum();
        let steps = if problem.structure.class == Class::Linear {
            2.0 * n.min(m) + (0.1 * m).min(5.0 * n)
        } else {
            n.min(m + 0.3 * bounds)
        };
        let step = 0.35 * n * n + terms.min(n * m) + 6.0 * (n + m);
        let dense = match problem.structure.class {
            Class::Linear => steps * step,
            Class::Quadratic => 0.1 * n * n * n + 0.15 * squares + 1.3 * steps * step,
            Class::Nonlinear => {
                8.0 * (0.1 * n * n * n + 0.15 * squares + 10.0 * terms + 0.6 * steps * step)
            }
        };
        Self {
            dense,
            sparse: 14.0 * (130.0 * (n + m + bounds + cones) + 30.0 * terms + fill),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    /// The user's own problem, which is diagnosed before the slow methods are tried.
    Whole,
    Nested,
}

/// Solves a subproblem as `auto` would.
pub(crate) fn nested(run: &mut Run) -> Ending {
    follow(run, Depth::Nested)
}

fn follow(run: &mut Run, depth: Depth) -> Ending {
    let (problem, mut ending) = (run.problem, Halt::Stalled);
    let (n, columns) = (
        problem.variables(),
        problem.variables() + smooth::growth(problem).0,
    );
    for (place, &choice) in Plan::of(problem).choices.iter().enumerate() {
        let lacked_memory = matches!(ending, Halt::Failed(_));
        let fits = match choice {
            Choice::ActiveSet | Choice::Newton => {
                place == 0
                    || columns
                        <= if depth == Depth::Whole {
                            COLUMN_LIMIT
                        } else {
                            3 * MANY
                        }
            }
            Choice::Level if depth == Depth::Nested && !problem.structure.has_promise => {
                n <= 2 * FEW
            }
            Choice::Level => {
                n <= if problem.structure.has_promise {
                    COLUMN_LIMIT - 1
                } else {
                    MANY / 3
                }
            }
            Choice::Multipliers => {
                let is_needed =
                    lacked_memory || problem.structure.class == Class::Nonlinear && n > MANY / 3;
                place == 0
                    || depth == Depth::Whole && problem.structure.polyhedral == 0 && is_needed
            }
            Choice::Changed => depth == Depth::Whole && !Change::candidates(run).is_empty(),
            _ => true,
        };
        if !fits || matches!(ending, Halt::Converged) {
            continue;
        }
        if place > 0
            && !lacked_memory
            && depth == Depth::Whole
            && run.route.last() != Some(&Choice::Newton)
            && run.route.last() != Some(&Choice::QuasiNewton)
        {
            diagnose::diagnose(run)?;
        }
        if let Some(best) = &run.best {
            run.start.clone_from(&best.point);
        }
        run.route.push(choice);
        let budget = match choice {
            Choice::QuasiNewton => Some(12),
            Choice::Level if depth == Depth::Nested || !problem.structure.has_promise => {
                Some(300 + 50 * n)
            }
            _ => None,
        };
        let Err(halt) = choice.run(run, budget);
        run.check()?;
        match halt {
            Halt::Stalled | Halt::Converged => ending = halt,
            Halt::Failed(ref fault) if matches!(**fault, Fault::TooManyBytes { .. }) => {
                ending = halt
            }
            other => return Err(other),
        }
    }
    Err(ending)
}
