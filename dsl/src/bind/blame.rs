//! Puts a fault of convexity into words, on the smallest expression that has it.

use super::Binder;
use super::verify::{Curvature, Demand};
use crate::{Code, Comparison, Diagnostic, Span};
use epicut_graph::{Atom, Form, Monotonicity};

/// An expression that made an atom, or turned one over.
pub struct Mark {
    span: Span,
    form: Form,
    /// The negative factor, if that is what turned it.
    factor: Option<f64>,
}

impl Curvature {
    fn word(self) -> &'static str {
        match self {
            Self::Convex => "convex",
            Self::Concave => "concave",
            Self::Affine => "affine",
        }
    }

    fn with_article(self) -> String {
        format!(
            "{} {}",
            if self == Self::Affine { "an" } else { "a" },
            self.word()
        )
    }

    /// That of a convex atom with this weight.
    fn of(weight: f64) -> Self {
        if weight < 0.0 {
            Self::Concave
        } else {
            Self::Convex
        }
    }

    fn opposite(self) -> Self {
        match self {
            Self::Convex => Self::Concave,
            Self::Concave => Self::Convex,
            Self::Affine => self,
        }
    }
}

const PROMISE: &str = "if you know the curvature of the whole, wrap it in `assume_convex(...)` or `assume_concave(...)`";

impl Binder<'_> {
    /// Notes the value of an expression whose own function is concave, so that a message can say so.
    #[inline]
    pub(super) fn mark(&mut self, form: Form, span: Span) -> Form {
        if self
            .bound
            .program
            .graph
            .atoms_of(form)
            .next()
            .is_some_and(|atom| atom.1 < 0.0)
        {
            self.marks.push(Mark {
                span,
                form,
                factor: None,
            });
        }
        form
    }

    #[inline]
    pub(super) fn weighted(&mut self, form: Form, factor: f64, span: Span) -> Form {
        if factor < 0.0 && !self.is_affine(form) {
            self.marks.push(Mark {
                span,
                form: form.times(factor),
                factor: Some(factor),
            });
        }
        form.times(factor)
    }

    fn is_blamed(&self, span: Span) -> bool {
        self.errors.len() >= crate::limits::ERRORS
            || self
                .errors
                .iter()
                .any(|error| error.span.is_some_and(|s| s.contains(span)))
    }

    /// Reports a node with this weight in a form that needs a curvature. `together` is for a test of many terms at once.
    pub(super) fn blame(
        &mut self,
        node: usize,
        weight: f64,
        needed: Curvature,
        demand: Demand,
        together: bool,
    ) {
        let span = self.bound.spans[node];
        if self.is_blamed(span) {
            return;
        }
        let graph = &self.bound.program.graph;
        let divisor = (graph.atom(node) == Atom::Quotient).then(|| graph.arguments(node)[1]);
        let lacks_sign = divisor.is_some_and(|divisor| self.sign(divisor).is_none());
        let graph = &self.bound.program.graph;
        let weight_in = |form: Form| {
            graph
                .atoms_of(form)
                .find(|atom| atom.0 == node)
                .map(|atom| atom.1)
        };
        // On the far side of a relation, everything is the other way round.
        let (weight, needed) = match demand {
            Demand::Constraint { bound, .. } if weight_in(bound).is_some() => {
                (-weight, needed.opposite())
            }
            _ => (weight, needed),
        };
        // So it is inside `min`, which is minus the maximum of minus its arguments.
        let (weight, needed) = match demand {
            Demand::Argument(outer) if self.mirrored.contains(&self.bound.spans[outer]) => {
                (-weight, needed.opposite())
            }
            _ => (weight, needed),
        };
        let (need, fix) = self.demand_in_words(demand, needed);
        let around = match demand {
            Demand::Argument(outer) => self.near_miss_at(self.bound.spans[outer]),
            _ => None,
        };
        let error = if let Some(error) = around.or(self.near_miss_at(span).filter(|_| !lacks_sign))
        {
            error
        } else if lacks_sign {
            let message = format!(
                "{} has a denominator that may have either sign, but {need}",
                self.quote(span)
            );
            let help = "give the denominator a sign by bounds on its variables, as in `var x >= 0`";
            Diagnostic::new(Code::Convexity, span, message)
                .label("not convex")
                .help(help)
        } else if !graph.atom(node).is_convex() {
            self.not_convex(node, &need, needed, demand, together)
        } else if needed != Curvature::Affine && !self.composes(node) {
            let message = format!(
                "{} is not known to be convex or concave, but {need}",
                self.quote(span)
            );
            Diagnostic::new(Code::Convexity, span, message)
                .label("a function of a curved argument")
                .help(PROMISE)
        } else {
            let found = Curvature::of(weight);
            let marks = self
                .marks
                .iter()
                .filter_map(|mark| Some((mark, Curvature::of(weight_in(mark.form)?))));
            let own = marks
                .clone()
                .find(|mark| mark.0.span == span)
                .map_or(Curvature::Convex, |mark| mark.1);
            let turned = marks
                .filter(|mark| mark.1 == found && own != found)
                .map(|mark| mark.0)
                .next();
            let (span, text) = (
                turned.map_or(span, |mark| mark.span),
                self.quote(turned.map_or(span, |mark| mark.span)),
            );
            let (message, label) = match turned.map(|mark| mark.factor) {
                _ if needed == Curvature::Affine => (
                    format!("{text} is not affine, but {need}"),
                    "not affine".into(),
                ),
                Some(Some(factor)) => (
                    format!("{text} is {}, but {need}", found.word()),
                    format!("a {} term times {factor}", own.word()),
                ),
                None if own != found => {
                    let label = format!("{}, with a minus sign", own.word());
                    (
                        format!("{text} is {} and is subtracted, but {need}", own.word()),
                        label,
                    )
                }
                _ => (
                    format!("{text} is {}, but {need}", found.word()),
                    found.word().into(),
                ),
            };
            let fix = if together {
                "the quadratic terms are tested together, and the others do not outweigh this one"
            } else {
                fix
            };
            Diagnostic::new(Code::Convexity, span, message)
                .label(label)
                .help(fix)
        };
        self.fail::<()>(error);
    }

    /// The error for an expression that resembles a known form, if this one does.
    fn near_miss_at(&self, span: Span) -> Option<Diagnostic> {
        let miss = self.recognition.near_misses.get(&span)?;
        let message = format!(
            "{} {}, so it is not known to be convex or concave",
            self.quote(span),
            miss.reason
        );
        Some(
            Diagnostic::new(Code::Convexity, span, message)
                .label("not convex")
                .help(miss.help),
        )
    }

    fn demand_in_words(&self, demand: Demand, needed: Curvature) -> (String, &'static str) {
        let kind = needed.with_article();
        match demand {
            Demand::Objective if needed == Curvature::Convex => (
                format!("minimize needs {kind} expression"),
                "a concave term can be maximized, or subtracted; check its sign",
            ),
            Demand::Objective => (
                format!("maximize needs {kind} expression"),
                "a convex term can be minimized, or subtracted; check its sign",
            ),
            Demand::Ratio if self.model.maximizes() => (
                format!("this part of a ratio must be {}", needed.word()),
                "maximize a concave numerator over a convex denominator",
            ),
            Demand::Ratio => (
                format!("this part of a ratio must be {}", needed.word()),
                "minimize a convex, nonnegative numerator over a concave denominator",
            ),
            Demand::Constraint {
                relation: Comparison::Equal,
                ..
            } => (
                "== needs affine sides".into(),
                "use an inequality, with the convex side as the smaller one",
            ),
            Demand::Constraint { relation, .. } => (
                format!("this side of {} needs {kind} expression", relation.symbol()),
                "a convex constraint reads `convex <= concave`; check the direction and the signs",
            ),
            Demand::Argument(outer) => (
                format!(
                    "{} needs {kind} argument",
                    self.quote(self.bound.spans[outer])
                ),
                match self.bound.program.graph.atom(outer) {
                    Atom::Max | Atom::SumLargest(_) => {
                        "the smallest of concave terms is concave, and the largest of convex terms is convex; check the signs"
                    }
                    _ => PROMISE,
                },
            ),
        }
    }

    /// Whether each curved argument of a node bends the way that its atom needs.
    fn composes(&self, node: usize) -> bool {
        let graph = &self.bound.program.graph;
        let (atom, arguments) = (graph.atom(node), graph.arguments(node));
        let fits = |(k, &u): (usize, &Form)| {
            let sign = if atom.monotonicity(k, arguments.len()) == Monotonicity::Falling {
                -1.0
            } else {
                1.0
            };
            graph.atoms_of(u).all(|(inner, weight)| {
                graph.atom(inner).is_convex() && (sign * weight > 0.0 || weight.is_nan())
            })
        };
        atom == Atom::Assumed || arguments.iter().enumerate().all(fits)
    }

    /// Whether an expression made several products, of which some have a variable in both factors.
    fn is_quadratic_form(&self, span: Span) -> bool {
        let graph = &self.bound.program.graph;
        let is_own =
            |&node: &usize| self.bound.spans[node] == span && graph.atom(node) == Atom::Product;
        let mut products = (0..graph.node_count())
            .filter(is_own)
            .map(|node| graph.arguments(node));
        let shares = |pair: &[Form]| {
            let first = |k: usize| graph.only_term(pair[k]).map(|term| term.0);
            (0..2).any(|k| {
                graph
                    .variables_of(pair[1 - k])
                    .any(|term| Some(term.0) == first(k))
            })
        };
        products.clone().nth(1).is_some() && products.any(shares)
    }

    fn not_convex(
        &self,
        node: usize,
        need: &str,
        needed: Curvature,
        demand: Demand,
        together: bool,
    ) -> Diagnostic {
        let (graph, span) = (&self.bound.program.graph, self.bound.spans[node]);
        let (reason, help) = match graph.atom(node) {
            Atom::Product if together => (
                "leaves the quadratic terms indefinite",
                "a product of variables needs squares that outweigh it, as in `x^2 + x*y + y^2`",
            ),
            Atom::Product if self.is_quadratic_form(span) => (
                "is a quadratic form that bends the wrong way in some direction",
                "its matrix must be positive semidefinite for it to be convex, or negative semidefinite to be concave",
            ),
            Atom::Product if graph.is_polynomial(node) => (
                "is a product of variables, which is neither convex nor concave",
                match demand {
                    Demand::Objective | Demand::Ratio | Demand::Argument(_)
                        if needed == Curvature::Concave =>
                    {
                        "with both factors bounded below by 0, `sqrt(x * y)` and `log(x * y)` are concave"
                    }
                    Demand::Objective | Demand::Ratio | Demand::Argument(_) => {
                        "make one factor a parameter, or add squares that outweigh it, as in `x^2 + x*y + y^2`"
                    }
                    _ => {
                        "with both factors bounded below by 0, `sqrt(x * y)` is concave, so `sqrt(x * y) >= c` is allowed"
                    }
                },
            ),
            Atom::Product => (
                "is a product of two varying factors, which is not known to be convex or concave",
                PROMISE,
            ),
            Atom::Quadratic { .. } => (
                "is neither convex nor concave, since its matrix is not semidefinite",
                "check the data; if they were rounded, add a small multiple of `identity(n)`",
            ),
            Atom::Quotient => (
                "is a quotient that is not known to be convex or concave",
                "a ratio may be the whole objective, to minimize `convex / concave` with both at least 0 or to maximize \
                 `concave / convex`, or it may be compared with a constant",
            ),
            Atom::SignedPower(p) if p.fract() != 0.0 => (
                "has a base that may be negative, and a domain that is not known to be convex",
                "bound the variables so that the base is at least 0, or raise `pos(...)` of it",
            ),
            Atom::SignedPower(_) => (
                "is neither convex nor concave while its base may have either sign",
                "give the base a sign with a bound, as in `var x >= 0`",
            ),
            Atom::Determinant => (
                "is neither convex nor concave",
                "`log(det(X))` is concave, and so is `det(X)^p` for 0 < p <= 1 / n",
            ),
            Atom::GeneralPower if self.quote(span).starts_with("e^") => {
                ("has the variable `e` as its base", "write `exp(x)` for e^x")
            }
            Atom::GeneralPower => (
                "has a varying exponent on a base that is not a positive constant",
                PROMISE,
            ),
            _ => ("is neither convex nor concave", PROMISE),
        };
        let message = format!("{} {reason}, but {need}", self.quote(span));
        Diagnostic::new(Code::Convexity, span, message)
            .label("not convex")
            .help(help)
    }

    /// Reports a function that rises or falls by the sign of its argument, where that sign is unknown.
    pub(super) fn blame_sign(&mut self, node: usize) -> Option<()> {
        let span = self.bound.spans[node];
        if let Some(error) = self.near_miss_at(span) {
            return self.fail(error);
        }
        let message = format!(
            "{} is not known to be convex: its argument is curved and may have either sign",
            self.quote(span)
        );
        let help = "the argument must be affine, convex and at least 0, or concave and at most 0; add a bound, or use `pos(...)`";
        self.fail(
            Diagnostic::new(Code::Convexity, span, message)
                .label("argument of unknown sign")
                .help(help),
        )
    }
}
