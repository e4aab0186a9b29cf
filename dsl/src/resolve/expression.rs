//! Names, ranks and degrees of expressions. `None` means that a fault has been reported.

use super::{Resolver, declare::predefined};
use crate::{Clause, Code, Degree, Diagnostic, Expr, Function, Kind, Operator, Rank, Span, limits};

pub(super) type Found = Option<(Rank, Degree)>;

pub(super) fn highest<'e>(exprs: impl IntoIterator<Item = &'e Expr>) -> Degree {
    exprs
        .into_iter()
        .map(|expr| expr.degree)
        .max()
        .unwrap_or(Degree::Constant)
}

pub(super) fn product_degree(a: &Expr, b: &Expr) -> Degree {
    if a.is_constant() || b.is_constant() {
        highest([a, b])
    } else {
        Degree::Curved
    }
}

pub(super) fn curved_unless_constant(degree: Degree) -> Degree {
    if degree == Degree::Constant {
        degree
    } else {
        Degree::Curved
    }
}

impl Resolver<'_> {
    pub(super) fn expr(&mut self, expr: &mut Expr) -> Option<()> {
        let span = expr.span;
        (expr.rank, expr.degree) = match &mut expr.kind {
            Kind::Name => self.name(expr)?,
            Kind::Apply(..) => self.apply(expr)?,
            Kind::Negate(inner) => self.expr(inner).map(|()| (inner.rank, inner.degree))?,
            Kind::Transpose(inner) => {
                self.expr(inner)?;
                let rank = match inner.rank {
                    Rank::Vector => Rank::Row,
                    Rank::Row => Rank::Vector,
                    Rank::Array(_) => {
                        let message = "an array of more than two axes has no transpose";
                        return self.refuse(
                            Code::Shape,
                            span,
                            message,
                            "take a slice first, as in `A[k, .., ..].T`",
                        );
                    }
                    other => other,
                };
                (rank, inner.degree)
            }
            Kind::Sum(terms) => {
                self.all(terms.iter_mut().map(|term| &mut term.1))?;
                let terms = terms.iter().map(|term| &term.1);
                (self.common_rank(terms.clone(), span)?, highest(terms))
            }
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right, span)?,
            Kind::Select(..) => self.select(expr)?,
            Kind::Text => {
                let help = r#"a label is an index, as in `buy["milk"]`, or is compared after `if`; a norm is written `norm(x, inf)`"#;
                return self.refuse(Code::Syntax, span, "text has no value here", help);
            }
            Kind::Tuple(_) => {
                let help = "write a vector as `[a, b]`, and index by a tuple as `flow[i, j]`";
                return self.refuse(Code::Syntax, span, "a tuple has no value here", help);
            }
            Kind::List(items) => {
                self.all(items.iter_mut())?;
                (self.stacked(items, span)?, highest(&*items))
            }
            Kind::Generator(body, clauses) => {
                self.generator(body, clauses)?;
                (self.stacked(std::slice::from_ref(body), span)?, body.degree)
            }
            _ => (expr.rank, expr.degree),
        };
        self.infer_axes(expr)
    }

    /// Resolves every expression, even after a fault in one.
    pub(super) fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) -> Option<()> {
        let faults = exprs
            .into_iter()
            .map(|expr| self.expr(expr))
            .filter(Option::is_none)
            .count();
        (faults == 0).then_some(())
    }

    fn name(&mut self, expr: &mut Expr) -> Found {
        let name = self.text(expr.span);
        if let Some(level) = self.level_of(name) {
            if let Some(set) = self.loops[level].set() {
                return self.label_as_number(expr.span, set);
            }
            self.loops[level].is_sound().then_some(())?;
            expr.kind = Kind::Index(level);
        } else if self.set_named(expr.span).is_some() {
            let help =
                format!("count it with `len({name})`, or loop over it with `for i in {name}`");
            return self.refuse(
                Code::Shape,
                expr.span,
                format!("`{name}` is a set, not a number"),
                help,
            );
        } else if let Some(&k) = self.names.get(name) {
            expr.kind = Kind::Symbol(k);
            return self.sound[k]
                .then(|| (self.model.symbols[k].rank, self.model.symbols[k].degree));
        } else if let Some(value) = predefined(name) {
            expr.kind = Kind::Number(value);
        } else {
            return self.unknown_name(expr.span);
        }
        Some((Rank::Scalar, Degree::Constant))
    }

    fn unknown_name(&mut self, span: Span) -> Found {
        let name = self.text(span);
        if !self.excused.insert(name) || self.errors.len() > crate::limits::ERRORS {
            return None;
        }
        let error = Diagnostic::new(Code::Name, span, format!("unknown name `{name}`"));
        let before = self.source.text()[..span.start as usize].trim_end();
        let known = self
            .names
            .keys()
            .chain(self.loops.iter().flat_map(|open| &open.names))
            .copied()
            .filter(|known| name.len() > 1 || known.eq_ignore_ascii_case(name));
        self.fail(match Function::named(name).filter(|function| !function.yields_to_a_name()) {
            Some(function) => error.help(format!(
                "`{name}` is a function: write `{}`",
                function.usage()
            )),
            None if self.extern_index(name).is_some() => {
                error.help(format!("`{name}` is a function: write `{name}(v)`"))
            }
            None if name == "T" && before.ends_with('^') || name.ends_with('ᵀ') => {
                error.help("write a transpose as `A.T`")
            }
            None if name.len() == 1
                && before.ends_with('[')
                && !self.model.symbols.is_empty()
                && !before.ends_with("([")
                && !self.is_a_size(span) =>
            {
                error.help(format!(
                    "give it a range, as in `for {name} in 0..n`, or declare it: `param {name};`"
                ))
            }
            None if name == "e" => error.help("write `exp(x)` for e^x, or declare `e`"),
            None => error.suggest(
                name,
                known,
                format!("declare it: `var {name};` or `param {name};`"),
            ),
        })
    }

    /// Whether a place directly follows the name and bracket of a declaration.
    fn is_a_size(&self, span: Span) -> bool {
        self.model
            .symbols
            .iter()
            .any(|symbol| symbol.span.end + 1 == span.start)
    }

    /// The rank of an operation entry by entry.
    pub(super) fn common_rank<'e>(
        &mut self,
        exprs: impl Iterator<Item = &'e Expr>,
        span: Span,
    ) -> Option<Rank> {
        let mut arrays = exprs.filter(|expr| !expr.is_scalar());
        let Some(first) = arrays.next() else {
            return Some(Rank::Scalar);
        };
        let Some(other) = arrays.find(|other| other.rank.dimensions() != first.rank.dimensions())
        else {
            return Some(first.rank);
        };
        let [a, b] = [first, other]
            .map(|expr| format!("{} is {}", self.source.quote(expr.span), expr.rank.noun()));
        let help = "only a scalar broadcasts; go row by row, as in `[A[i, ..] - v for i in 0..m]`";
        self.refuse(Code::Shape, span, format!("{a}, but {b}"), help)
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: &mut Expr,
        right: &mut Expr,
        span: Span,
    ) -> Found {
        if operator.is_condition() {
            let help = "a condition goes after `if`; a constraint is a statement of its own";
            return self.refuse(Code::Syntax, span, "a comparison has no value here", help);
        }
        self.all([&mut *left, &mut *right])?;
        let [a, b] = [&*left, &*right].map(|expr| move |this: &Self| this.source.quote(expr.span));
        let rank = match (operator, left.rank, right.rank) {
            (Operator::Times, Rank::Scalar, rank) | (Operator::Times, rank, Rank::Scalar) => rank,
            (Operator::Times, Rank::Array(_), _) | (Operator::Times, _, Rank::Array(_)) => {
                let help = "use `.*` entry by entry, or take a slice, as in `A[k, .., ..]`";
                return self.refuse(
                    Code::Shape,
                    span,
                    "`*` cannot multiply an array of more than two axes",
                    help,
                );
            }
            (Operator::Times, Rank::Row, Rank::Vector) => Rank::Scalar,
            (Operator::Times, Rank::Row, Rank::Matrix) => Rank::Row,
            (Operator::Times, Rank::Matrix, Rank::Vector) => Rank::Vector,
            (Operator::Times, Rank::Matrix, Rank::Matrix)
            | (Operator::Times, Rank::Vector, Rank::Row) => Rank::Matrix,
            (Operator::Times, Rank::Vector, Rank::Matrix) => {
                let help = format!("write `{}.T * {}`", a(self), b(self));
                return self.refuse(
                    Code::Shape,
                    span,
                    "a vector cannot multiply a matrix from the left",
                    help,
                );
            }
            (Operator::Times, Rank::Matrix, Rank::Row) => {
                return self.refuse(
                    Code::Shape,
                    span,
                    "a matrix cannot multiply a transposed vector",
                    "remove the `.T`",
                );
            }
            (Operator::Times, ..) => {
                let (a, b) = (a(self), b(self));
                let help = format!(
                    "write `dot({a}, {b})` for their inner product, or use `.*` entry by entry"
                );
                return self.refuse(Code::Shape, span, "`*` cannot multiply two vectors", help);
            }
            (Operator::Over, ..) if !left.is_scalar() && !right.is_scalar() => {
                return self.refuse(
                    Code::Shape,
                    span,
                    "`/` cannot divide two arrays",
                    "use `./` to divide entry by entry",
                );
            }
            _ => self.common_rank([&*left, &*right].into_iter(), span)?,
        };
        let degree = match operator {
            Operator::Times | Operator::EntryTimes => product_degree(left, right),
            Operator::Over | Operator::EntryOver if right.is_constant() => left.degree,
            Operator::Remainder => {
                [&*left, &*right]
                    .into_iter()
                    .try_for_each(|side| self.require_constant(side, "each side of `%`"))?;
                Degree::Constant
            }
            _ => curved_unless_constant(highest([&*left, &*right])),
        };
        Some((rank, degree))
    }

    /// The rank of a list of these items.
    fn stacked(&mut self, items: &[Expr], span: Span) -> Option<Rank> {
        let inner = items.first().map_or(0, |item| item.rank.dimensions());
        if let Some(odd) = items.iter().find(|item| item.rank.dimensions() != inner) {
            let message = format!(
                "this entry is {}, but the first is {}",
                odd.rank.noun(),
                items[0].rank.noun()
            );
            return self.refuse(
                Code::Shape,
                odd.span,
                message,
                "join scalars and vectors with `concat(a, b)`",
            );
        }
        if inner == limits::AXES {
            return self.too_many_axes(span);
        }
        Some(Rank::with_dimensions(inner + 1))
    }

    pub(super) fn too_many_axes<T>(&mut self, span: Span) -> Option<T> {
        let message = format!("an array has at most {} axes", limits::AXES);
        self.refuse(
            Code::Limit,
            span,
            message,
            "fold two indices into one, or use a set of tuples",
        )
    }

    pub(super) fn generator(&mut self, body: &mut Expr, clauses: &mut [Clause]) -> Option<()> {
        let outer = self.loops.len();
        let outcome = self.enter(clauses).and(self.expr(body));
        self.loops.truncate(outer);
        outcome
    }

    /// Resolves clauses and brings their indices into scope.
    pub(super) fn enter(&mut self, clauses: &mut [Clause]) -> Option<()> {
        let mut outcome = Some(());
        for clause in clauses {
            let own = match clause {
                Clause::If(condition) => self.condition(condition),
                Clause::For {
                    name,
                    labels,
                    level,
                    end,
                    ..
                } if !labels.is_empty() => {
                    *level = self.loops.len();
                    self.enter_set(*name, labels, end)
                }
                Clause::For {
                    name,
                    level,
                    start,
                    end,
                    ..
                } => {
                    let ends = self
                        .constant_scalar(start, "the end of a range")
                        .and(self.constant_scalar(end, "the end of a range"));
                    *level = self.loops.len();
                    self.loops.push(super::sets::Loop::range(self.text(*name)));
                    ends
                }
            };
            outcome = outcome.and(own);
        }
        outcome
    }

    fn condition(&mut self, expr: &mut Expr) -> Option<()> {
        match &mut expr.kind {
            Kind::Binary(Operator::And | Operator::Or, left, right) => {
                self.condition(left).and(self.condition(right))
            }
            Kind::Binary(Operator::In | Operator::NotIn, left, right) => {
                self.membership(left, right)
            }
            Kind::Binary(Operator::Compare(comparison), left, right)
                if self.is_label(left) || self.is_label(right) =>
            {
                self.compare_labels(*comparison, left, right)
            }
            Kind::Binary(Operator::Compare(_), left, right) => self
                .constant_scalar(left, "a condition")
                .and(self.constant_scalar(right, "a condition")),
            _ => {
                let help = format!("write `{} != 0`", self.source.quote(expr.span));
                self.refuse(
                    Code::Syntax,
                    expr.span,
                    "a condition must be a comparison",
                    help,
                )
            }
        }
    }
}
