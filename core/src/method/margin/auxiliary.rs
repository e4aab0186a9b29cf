//! The auxiliary functions of Andrianova's methods, each written with slack variables so that it is smooth.

use crate::base::{Flow, Stop};
use crate::check::{self, Evidence};
use crate::method::policy::{BarrierKind, Fold};
use crate::model::Problem;
use crate::model::tape::{Function, NoExterns, Tape};
use crate::run::{Purpose, Run};
use epicut_graph::{Atom, Constraint, Form, Program};

/// How far under 0 the height of the centres may go, relative to β. Only an unbounded level set gets there.
const FLOOR_DEPTH: f64 = 1e3;

/// A barrier's slack starts at no less than this over α, so that the first point is inside its domain.
const FIRST_SLACK: f64 = 1e-3;

/// One `g <= 0`.
#[derive(Clone, Copy)]
pub struct Inequality {
    pub form: Form,
    /// The constraint that it is a side of, and the sign of that side's multiplier.
    pub owner: usize,
    pub sign: f64,
}

impl Inequality {
    /// Every side of every constraint but the equalities and the domains, which the inner solver keeps.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let rows = problem
            .program
            .constraints
            .iter()
            .enumerate()
            .filter(|(_, row)| row.lower < row.upper && !row.is_domain);
        let sides = rows.flat_map(|(owner, row)| {
            [(row.upper, 1.0), (row.lower, -1.0)].map(|(level, sign)| Self {
                form: row.form.plus(-level).times(sign),
                owner,
                sign,
            })
        });
        sides
            .filter(|side| side.form.constant.is_finite())
            .collect()
    }
}

/// The values of some forms at a point.
pub fn values_at(run: &mut Run, forms: impl IntoIterator<Item = Form>, x: &[f64]) -> Vec<f64> {
    let graph = run.problem.graph();
    let tape = &mut run.oracle.tape;
    tape.visit(x);
    tape.forward(graph, &run.problem.live, run.oracle.externs);
    forms
        .into_iter()
        .map(|form| graph.value(form, &tape.values))
        .collect()
}

/// With ψ the largest `g + p`, and P a penalty on the `g + p`:
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// f + αP.
    Penalty { power: f64, fold: Fold },
    /// [f - β]₊ + αP.
    Parametrization { power: f64, fold: Fold },
    /// max(f - β, αψ).
    Centers,
    /// f + (a barrier) / α.
    Barrier(BarrierKind),
}

/// A row `g + p - slack <= 0` of the auxiliary program.
struct Slackened {
    inequality: Inequality,
    margin: f64,
    slack: Form,
}

pub struct Auxiliary {
    pub program: Program,
    /// The part of the objective that is in the slacks.
    cost: Form,
    /// The constraint of the problem behind each of the first rows.
    kept: Vec<usize>,
    slackened: Vec<Slackened>,
    /// The slack of the last row, `f - β - slack <= 0`, unless `f - β` is in the objective.
    height: Option<Form>,
    beta: f64,
}

/// What one minimization gives.
pub struct Minimum {
    pub point: Vec<f64>,
    /// A lower bound on the auxiliary function.
    pub least: f64,
    pub evidence: Evidence,
}

impl Auxiliary {
    pub fn new(
        run: &mut Run,
        inequalities: &[Inequality],
        margins: &[f64],
        shape: Shape,
        (alpha, beta): (f64, f64),
        start: &[f64],
    ) -> Self {
        let problem = run.problem;
        let values = values_at(run, inequalities.iter().map(|g| g.form), start);
        let excesses: Vec<f64> = values.iter().zip(margins).map(|(g, p)| g + p).collect();
        let worst = excesses.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
        let mut program = Program {
            ratio: None,
            start: start.to_vec(),
            constraints: Vec::new(),
            ..problem.program.clone()
        };
        // Forms from outside the graph stay valid as it gains variables, since their terms are stored in it.
        let (level, at_start) = match problem.program.ratio {
            Some(ratio) => {
                let parts = values_at(run, [ratio.numerator, ratio.denominator], start);
                let beta = beta - ratio.offset;
                (
                    program
                        .graph
                        .add(ratio.numerator, ratio.denominator.times(-beta)),
                    parts[0] - beta * parts[1],
                )
            }
            None => (
                problem.objective.form.plus(-beta),
                values_at(run, [problem.objective.form], start)[0] - beta,
            ),
        };
        let count = inequalities.len();
        let infinity = f64::INFINITY;
        let variables = |program: &mut Program, starts: &[f64], lower: f64| {
            program.start.extend(starts);
            program.add_variables(starts.len(), lower, infinity)
        };
        let mut height = None;
        let (slacks, costs): (Vec<Form>, Vec<Form>) = match shape {
            Shape::Penalty { power, fold } | Shape::Parametrization { power, fold } => {
                // Each slack carries α's root, so that the objective keeps its scale as α grows.
                let root = alpha.powf(power.recip());
                let own = variables(
                    &mut program,
                    &vec![
                        0.0;
                        if fold == Fold::Sum {
                            count
                        } else {
                            count.min(1)
                        }
                    ],
                    0.0,
                );
                if matches!(shape, Shape::Parametrization { .. }) {
                    height = Some(variables(&mut program, &[at_start.max(0.0)], 0.0)[0]);
                }
                let atom = if power == 2.0 {
                    Atom::Square
                } else {
                    Atom::Power(power)
                };
                let costs = own
                    .iter()
                    .map(|&s| {
                        if power == 1.0 {
                            s
                        } else {
                            program.graph.apply(atom, &[s])
                        }
                    })
                    .collect();
                (
                    (0..count)
                        .map(|j| own[j % own.len()].times(root.recip()))
                        .collect(),
                    costs,
                )
            }
            Shape::Centers => {
                // The floor keeps a minimum in existence when the level set is unbounded.
                let t = variables(
                    &mut program,
                    &[at_start.max(alpha * worst.min(0.0))],
                    -FLOOR_DEPTH * (1.0 + beta.abs()),
                )[0];
                height = Some(t);
                (vec![t.times(alpha.recip()); count], Vec::new())
            }
            Shape::Barrier(kind) => {
                let room: Vec<f64> = excesses
                    .iter()
                    .map(|excess| (-excess).max(FIRST_SLACK / alpha))
                    .collect();
                let own = variables(&mut program, &room, 0.0);
                // Without a ceiling, a logarithm would draw the point away along any direction in which f is level.
                for (upper, room) in program.upper[start.len()..].iter_mut().zip(&room) {
                    *upper = 1.0 + 2.0 * room;
                }
                let (atom, weight) = if kind == BarrierKind::Log {
                    (Atom::NegLog, alpha.recip())
                } else {
                    (Atom::Reciprocal(1.0), alpha.powi(-2))
                };
                (
                    own.iter().map(|&s| -s).collect(),
                    own.iter()
                        .map(|&s| program.graph.apply(atom, &[s]).times(weight))
                        .collect(),
                )
            }
        };
        let mut is_kept = vec![true; problem.program.constraints.len()];
        for g in inequalities.iter() {
            is_kept[g.owner] = false;
        }
        let kept: Vec<usize> = (0..is_kept.len()).filter(|&i| is_kept[i]).collect();
        program
            .constraints
            .extend(kept.iter().map(|&i| problem.program.constraints[i]));
        let slackened: Vec<_> = (0..count)
            .map(|j| Slackened {
                inequality: inequalities[j],
                margin: margins[j],
                slack: slacks[j],
            })
            .collect();
        for (form, slack) in slackened
            .iter()
            .map(|row| (row.inequality.form.plus(row.margin), row.slack))
            .chain(height.map(|t| (level, t)))
        {
            program
                .constraints
                .push(Constraint::nonpositive(program.graph.add(form, -slack)));
        }
        let cost = program.graph.sum(costs.into_iter().chain(height));
        program.objective = if height.is_some() {
            cost
        } else {
            program.graph.add(level, cost)
        };
        Self {
            program,
            cost,
            kept,
            slackened,
            height,
            beta,
        }
    }

    /// Minimizes to this gap.
    pub fn minimize(self, run: &mut Run, gap: f64) -> Flow<Minimum> {
        let stop = Stop {
            violation: run.stop.violation,
            ..Stop::gaps(gap, 0.0)
        };
        let outcome = run.solve_inner(self.program.clone(), stop, Purpose::Auxiliary)?;
        let graph = &self.program.graph;
        let mut point = outcome.warm.point;
        let mut tape = Tape::new(graph);
        tape.visit(&point);
        tape.forward(graph, Function::new(graph, self.cost).nodes(), &NoExterns);
        let value = |form: Form| graph.value(form, &tape.values);
        let slackened = |row: &Slackened| check::Slackened {
            owner: row.inequality.owner,
            sign: row.inequality.sign,
            excess: value(row.slack) - row.margin,
        };
        point.truncate(run.problem.variables());
        let denominator = run
            .problem
            .program
            .ratio
            .map_or(1.0, |ratio| values_at(run, [ratio.denominator], &point)[0]);
        let evidence = Evidence::Auxiliary(Box::new(check::Auxiliary {
            inner: outcome.proved,
            beta: self.beta,
            kept: self.kept,
            slackened: self.slackened.iter().map(slackened).collect(),
            height: self.height.map(value),
            cost: value(self.cost),
            denominator,
        }));
        Ok(Minimum {
            point,
            least: outcome.lower,
            evidence,
        })
    }
}
