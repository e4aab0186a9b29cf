//! A program in positive variables x, written in y = log x.
//!
//! Every node gets its sign and the logarithm of its size, as a form in y. That of a monomial is affine, and that of a
//! posynomial is a log-sum-exp. A row P - M ≤ 0, with its terms parted by sign, becomes log P - log M ≤ 0.

use super::quantity::{Log, Quantity, Terms};
use crate::Logarithms;
use epicut_graph::{Atom, Constraint, Form, Graph, Program};

#[derive(Clone, Copy)]
pub enum Place {
    Objective,
    Row(usize),
    Node(usize),
}

/// Why a program is not geometric.
#[derive(Clone, Copy)]
pub struct Obstacle {
    pub place: Place,
    /// What follows the text of the place in a message.
    pub reason: &'static str,
}

const FOREIGN: &str = "is not made of sums, products and powers of positive terms";
const SUBTRACTS: &str = "subtracts, and a posynomial only adds";
const MIXED: &str = "has a sum or a maximum where only a monomial may stand";

/// One side of a row, in logarithms.
enum Side {
    Always,
    Never,
    /// `difference` is log P - log M, and `size` is the logarithm of either, since they agree where the row binds.
    Compares {
        difference: Form,
        size: Form,
    },
}

struct Rewriter<'a> {
    given: &'a Graph,
    graph: Graph,
    columns: Vec<Quantity>,
}

type Rewriting<T> = Result<T, &'static str>;

/// `maximizes` says that the program's objective is minus the user's.
pub fn rewrite(given: &Program, maximizes: bool) -> Result<Logarithms, Obstacle> {
    let at = |place: Place| move |reason| Obstacle { place, reason };
    let mut program = Program::empty();
    let variables = program.add_variables(given.graph.variables(), 0.0, 0.0);
    for (j, (&lower, &upper)) in given.lower.iter().zip(&given.upper).enumerate() {
        // Crossed bounds stand for an upper bound that no positive number meets.
        (program.lower[j], program.upper[j]) = if upper <= 0.0 {
            (1.0, 0.0)
        } else {
            (lower.max(0.0).ln(), upper.ln())
        };
    }
    program.start = given
        .start
        .iter()
        .map(|&x| if x > 0.0 { x.ln() } else { f64::NAN })
        .collect();
    let mut this = Rewriter {
        given: &given.graph,
        graph: std::mem::take(&mut program.graph),
        columns: variables
            .into_iter()
            .map(|y| Quantity::Positive(Log::affine(y)))
            .collect(),
    };
    this.columns
        .resize(given.graph.column_count(), Quantity::Zero);
    for node in given.live_nodes().into_iter().map(|node| node as usize) {
        this.columns[given.graph.variables() + node] =
            this.node(node).map_err(at(Place::Node(node)))?;
    }
    let (objective, sign) = this
        .objective(given.objective)
        .map_err(at(Place::Objective))?;
    let mut sizes = Vec::with_capacity(given.constraints.len());
    for (k, row) in given.constraints.iter().enumerate() {
        let (row, size) = this.row(row).map_err(at(Place::Row(k)))?;
        program.constraints.push(row);
        sizes.push(size);
    }
    program.graph = this.graph;
    program.objective = objective;
    Ok(Logarithms {
        program,
        maximizes: sign < 0.0,
        sign: if maximizes { -sign } else { sign },
        sizes,
    })
}

impl Rewriter<'_> {
    fn terms(&self, form: Form) -> Terms {
        let mut terms = Terms::default();
        for (column, weight) in self.given.terms(form) {
            terms.push(self.columns[column].times(weight));
        }
        terms.push(Quantity::Positive(Log::affine(Form::ZERO)).times(form.constant));
        terms
    }

    fn product(&mut self, factors: impl IntoIterator<Item = Log>) -> Log {
        let factors: Vec<Log> = factors.into_iter().collect();
        Log {
            form: self.graph.sum(factors.iter().map(|factor| factor.form)),
            is_convex: factors.iter().all(|factor| factor.is_convex),
            is_concave: factors.iter().all(|factor| factor.is_concave),
        }
    }

    /// The logarithm of a sum if `atom` is `LogSumExp`, and of a maximum if it is `Max`.
    fn gather(&mut self, atom: Atom, parts: &[Log]) -> Log {
        let first = parts[0];
        let graph = &mut self.graph;
        let is_alike = |part: &Log| graph.terms(part.form).eq(graph.terms(first.form));
        if parts.iter().all(is_alike) {
            let constants: Vec<f64> = parts.iter().map(|part| part.form.constant).collect();
            let constant = atom.evaluate(graph, &constants, &mut constants.clone());
            return Log {
                form: first.form.homogeneous().plus(constant),
                ..first
            };
        }
        let forms: Vec<Form> = parts.iter().map(|part| part.form).collect();
        Log {
            form: graph.apply(atom, &forms),
            is_convex: parts.iter().all(|part| part.is_convex),
            is_concave: false,
        }
    }

    fn sum(&mut self, terms: &Terms) -> Rewriting<Quantity> {
        Ok(match (&terms.positive[..], &terms.negative[..]) {
            ([_, ..], [_, ..]) => return Err(SUBTRACTS),
            _ if terms.is_pending => Quantity::Pending,
            ([], []) => Quantity::Zero,
            (parts, []) => Quantity::Positive(self.gather(Atom::LogSumExp, parts)),
            ([], parts) => Quantity::Negative(self.gather(Atom::LogSumExp, parts)),
        })
    }

    /// Σ |u|^p over the arguments that are not 0.
    fn sum_of_powers(&mut self, u: &[Quantity], p: f64) -> Rewriting<Log> {
        let powers: Vec<Log> = u.iter().filter_map(|u| Some(u.size()?.power(p))).collect();
        if powers.is_empty() {
            Err(FOREIGN)
        } else {
            Ok(self.gather(Atom::LogSumExp, &powers))
        }
    }

    fn node(&mut self, node: usize) -> Rewriting<Quantity> {
        let atom = self.given.atom(node);
        let mut u = Vec::new();
        for &argument in self.given.arguments(node) {
            u.push(self.sum(&self.terms(argument))?);
        }
        let is_pending = u.iter().any(|u| matches!(u, Quantity::Pending));
        if is_pending {
            // Any monomial will do to find whether the atom has a place here.
            u.fill(Quantity::Positive(Log::affine(Form::ZERO)));
        }
        let value = self.atom(atom, &u)?;
        Ok(if is_pending { Quantity::Pending } else { value })
    }

    fn atom(&mut self, atom: Atom, u: &[Quantity]) -> Rewriting<Quantity> {
        let size = |k: usize| u[k].size().ok_or(FOREIGN);
        let sign = |k: usize| {
            if matches!(u[k], Quantity::Negative(_)) {
                -1.0
            } else {
                1.0
            }
        };
        let last = u.len().checked_sub(1).ok_or(FOREIGN)?;
        let is_positive = |k: usize| matches!(u[k], Quantity::Positive(_));
        if !atom.domain(u.len()).all(is_positive) {
            return Err(FOREIGN);
        }
        let (sign, log) = match atom {
            Atom::Product => (sign(0) * sign(1), self.product([size(0)?, size(1)?])),
            Atom::Quotient => (
                sign(0) * sign(1),
                self.product([size(0)?, size(1)?.power(-1.0)]),
            ),
            Atom::Abs => (1.0, size(0)?),
            Atom::Square => (1.0, size(0)?.power(2.0)),
            Atom::Power(p) => (1.0, size(0)?.power(p)),
            Atom::SignedPower(p) if is_positive(0) || p.fract() == 0.0 => {
                (f64::powf(sign(0), p), size(0)?.power(p))
            }
            Atom::Reciprocal(p) => (1.0, size(0)?.power(-p)),
            Atom::NegRoot(p) => (-1.0, size(0)?.power(p)),
            Atom::NegWeightedMean(share) => (
                -1.0,
                self.product([size(0)?.power(share), size(1)?.power(1.0 - share)]),
            ),
            Atom::NegGeoMean => (
                -1.0,
                self.product(u.iter().filter_map(|u| u.size()))
                    .power((u.len() as f64).recip()),
            ),
            Atom::NegHarmonicMean => (
                -1.0,
                self.sum_of_powers(u, -1.0)?
                    .power(-1.0)
                    .scaled(u.len() as f64),
            ),
            Atom::Norm(p) => (1.0, self.sum_of_powers(u, p)?.power(p.recip())),
            Atom::QuadOverLin => {
                let squares = self.sum_of_powers(&u[..last], 2.0)?;
                (1.0, self.product([squares, size(last)?.power(-1.0)]))
            }
            Atom::Max => return Ok(self.maximum(u)),
            Atom::Quadratic { matrix, .. } => {
                let mut terms = Terms::default();
                for (i, j, entry) in self
                    .given
                    .matrix(matrix)
                    .entries()
                    .filter(|entry| entry.0 <= entry.1)
                {
                    let product = self.product([size(i)?, size(j)?]);
                    let weight = sign(i) * sign(j) * entry * if i == j { 1.0 } else { 2.0 };
                    terms.push(Quantity::Positive(product).times(weight));
                }
                return self.sum(&terms);
            }
            Atom::SignedPower(_)
            | Atom::SumLargest(_)
            | Atom::Exp
            | Atom::NegLog
            | Atom::NegEntropy
            | Atom::Softplus
            | Atom::Huber(_)
            | Atom::RelEntropy
            | Atom::KlDiv
            | Atom::LogSumExp
            | Atom::Perspective(_)
            | Atom::Assumed
            | Atom::Extern { .. }
            | Atom::GeneralPower
            | Atom::LambdaMax
            | Atom::LambdaSumLargest(_)
            | Atom::NormSpectral(_)
            | Atom::NormNuclear(_)
            | Atom::TraceInverse
            | Atom::MatrixFrac
            | Atom::NegLogDet
            | Atom::NegDetRoot
            | Atom::Determinant
            | Atom::Sin
            | Atom::Cos => return Err(FOREIGN),
        };
        Ok(Quantity::Positive(log).times(sign))
    }

    fn maximum(&mut self, u: &[Quantity]) -> Quantity {
        let mut terms = Terms::default();
        for &piece in u {
            terms.push(piece);
        }
        if !terms.positive.is_empty() {
            return Quantity::Positive(self.gather(Atom::Max, &terms.positive));
        }
        if terms.negative.len() < u.len() {
            return Quantity::Zero;
        }
        // max(-a, -b) = -1 / max(1 / a, 1 / b).
        let inverses: Vec<Log> = terms.negative.iter().map(|log| log.power(-1.0)).collect();
        Quantity::Negative(self.gather(Atom::Max, &inverses).power(-1.0))
    }

    /// The form to minimize, and the sign of the given objective, which is 0 for a constant.
    fn objective(&mut self, form: Form) -> Rewriting<(Form, f64)> {
        if form.is_constant() {
            return Ok((Form::ZERO, 0.0));
        }
        let terms = Terms {
            is_pending: false,
            ..self.terms(form)
        };
        match self.sum(&terms)? {
            Quantity::Positive(log) if log.is_convex => Ok((log.form, 1.0)),
            Quantity::Negative(log) if log.is_concave => Ok((-log.form, -1.0)),
            Quantity::Negative(_) if terms.negative.len() > 1 => {
                Err("is a sum, and only a monomial can be maximized")
            }
            Quantity::Positive(_) | Quantity::Negative(_) => Err(MIXED),
            Quantity::Zero | Quantity::Pending => Ok((Form::ZERO, 0.0)),
        }
    }

    /// `form <= 0`.
    fn side(&mut self, form: Form) -> Rewriting<Side> {
        if form.constant.is_infinite() {
            return Ok(if form.constant < 0.0 {
                Side::Always
            } else {
                Side::Never
            });
        }
        let terms = self.terms(form);
        if terms.positive.is_empty() {
            return Ok(Side::Always);
        }
        if terms.negative.is_empty() {
            return Ok(Side::Never);
        }
        let smaller = self.gather(Atom::LogSumExp, &terms.positive);
        let larger = self.gather(Atom::LogSumExp, &terms.negative);
        if !larger.is_concave && terms.negative.len() > 1 {
            return Err("bounds a sum from below");
        }
        if !smaller.is_convex || !larger.is_concave {
            return Err(MIXED);
        }
        Ok(Side::Compares {
            difference: self.graph.add(smaller.form, -larger.form),
            size: if larger.form.is_constant() {
                smaller.form
            } else {
                larger.form
            },
        })
    }

    /// The row in logarithms, and the logarithm of the size of its sides.
    fn row(&mut self, row: &Constraint) -> Rewriting<(Constraint, Form)> {
        let infinity = f64::INFINITY;
        let above = self.side(row.form.plus(-row.upper))?;
        let below = self.side((-row.form).plus(row.lower))?;
        Ok(match (above, below) {
            (Side::Never, _) | (_, Side::Never) => {
                (Constraint::nonpositive(Form::constant(1.0)), Form::ZERO)
            }
            (Side::Always, Side::Always) => (
                Constraint::between(-infinity, Form::ZERO, infinity),
                Form::ZERO,
            ),
            (Side::Compares { difference, size }, Side::Always) => {
                (Constraint::nonpositive(difference), size)
            }
            (Side::Always, Side::Compares { difference, size }) => {
                (Constraint::between(0.0, -difference, infinity), size)
            }
            (
                Side::Compares { difference, size },
                Side::Compares {
                    difference: other, ..
                },
            ) => {
                let sum = self.graph.add(difference, other);
                if !sum.is_constant() || !self.graph.is_affine(difference) {
                    return Err(MIXED);
                }
                // The other side reads `sum - difference <= 0`.
                (Constraint::between(sum.constant, difference, 0.0), size)
            }
        })
    }
}
