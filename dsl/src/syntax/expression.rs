//! Parsed pairs to expressions: precedence, and the limit on depth.

use super::{Pair, Rule};
use crate::{Clause, Code, Comparison, Diagnostic, Expr, Kind, Operator, Span, Subscript, limits};
use std::iter::Peekable;

pub type Reading<T> = Result<T, Diagnostic>;
type Items<'a> = Peekable<pest::iterators::Pairs<'a, Rule>>;

/// Reads the pairs of one statement, which starts at `offset` in `text`.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub text: &'a str,
    pub offset: usize,
}

/// How tightly each kind of operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

pub fn comparison(rule: Rule) -> Option<Comparison> {
    Some(match rule {
        Rule::less => Comparison::Less,
        Rule::at_most | Rule::precedes => Comparison::AtMost,
        Rule::greater => Comparison::Greater,
        Rule::at_least | Rule::succeeds => Comparison::AtLeast,
        Rule::equal => Comparison::Equal,
        Rule::unequal => Comparison::Unequal,
        _ => return None,
    })
}

/// An infix operator's level, the level of its right operand, and the operator unless it is a sign.
fn infix(rule: Rule) -> Option<(Level, Level, Option<Operator>)> {
    let product = |operator| (Level::Product, Level::Sign, Some(operator));
    Some(match rule {
        Rule::or => (Level::Or, Level::And, Some(Operator::Or)),
        Rule::and => (Level::And, Level::Comparison, Some(Operator::And)),
        Rule::member => (Level::Comparison, Level::Sum, Some(Operator::In)),
        Rule::not_member => (Level::Comparison, Level::Sum, Some(Operator::NotIn)),
        Rule::plus | Rule::minus => (Level::Sum, Level::Product, None),
        Rule::times => product(Operator::Times),
        Rule::entry_times => product(Operator::EntryTimes),
        Rule::over => product(Operator::Over),
        Rule::entry_over => product(Operator::EntryOver),
        Rule::remainder => product(Operator::Remainder),
        Rule::power => (Level::Power, Level::Power, Some(Operator::Power)),
        _ => (
            Level::Comparison,
            Level::Sum,
            Some(Operator::Compare(comparison(rule)?)),
        ),
    })
}

/// An expression, with the depth of its tree and its span counting any brackets round it.
struct Part {
    expr: Expr,
    height: usize,
    outer: Span,
}

impl Part {
    fn new(kind: Kind, span: Span, height: usize) -> Reading<Self> {
        if height > limits::DEPTH {
            Err(too_deep(span))
        } else {
            Ok(Self {
                expr: Expr::new(kind, span),
                height,
                outer: span,
            })
        }
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::Limit,
        span,
        format!(
            "this expression nests more than {} operations",
            limits::DEPTH
        ),
    )
    .help("name its inner parts with `let`")
}

fn height(expr: &Expr) -> usize {
    let mut tallest = 0;
    expr.for_each_child(&mut |child| tallest = tallest.max(height(child)));
    tallest + 1
}

/// The children of a pair that carry meaning.
pub fn parts(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    use Rule::*;
    pair.into_inner().filter(|p| {
        !matches!(
            p.as_rule(),
            comma | colon | assign | close_paren | close_bracket | in_word
        )
    })
}

impl Reader<'_> {
    pub fn span(self, pair: &Pair) -> Span {
        let start = self.offset + pair.as_span().start();
        Span::new(start, start + pair.as_str().trim_end().len())
    }

    pub fn expr(self, pair: Pair) -> Reading<Expr> {
        Ok(self.nested(pair, 0)?.expr)
    }

    fn nested(self, pair: Pair, depth: usize) -> Reading<Part> {
        self.climb(&mut pair.into_inner().peekable(), Level::Or, depth)
    }

    fn climb(self, items: &mut Items, least: Level, depth: usize) -> Reading<Part> {
        let mut left = self.operand(items, depth + 1)?;
        let mut previous = None;
        while let Some((level, tighter, operator)) =
            items.peek().and_then(|next| infix(next.as_rule()))
            && level >= least
        {
            let sign = if items
                .next()
                .is_some_and(|symbol| symbol.as_rule() == Rule::minus)
            {
                -1.0
            } else {
                1.0
            };
            let right = self.climb(items, tighter, depth + 1)?;
            let (span, continues) = (
                left.outer.to(right.outer),
                previous.replace(level) == Some(level),
            );
            let taller = left.height.max(right.height) + 1;
            left = match (operator, left.expr) {
                (
                    None,
                    Expr {
                        kind: Kind::Sum(mut terms),
                        ..
                    },
                ) if continues => {
                    terms.push((sign, right.expr));
                    Part::new(Kind::Sum(terms), span, left.height.max(right.height + 1))?
                }
                (None, first) => Part::new(
                    Kind::Sum(vec![(1.0, first), (sign, right.expr)]),
                    span,
                    taller,
                )?,
                (Some(Operator::Compare(_)), _) if continues => {
                    let error =
                        Diagnostic::new(Code::Syntax, span, "a condition cannot chain comparisons");
                    return Err(error.help("join them with `&&`, as in `0 < i && i < n`"));
                }
                (Some(operator), first) => Part::new(
                    Kind::Binary(operator, first.into(), right.expr.into()),
                    span,
                    taller,
                )?,
            };
        }
        Ok(left)
    }

    fn operand(self, items: &mut Items, depth: usize) -> Reading<Part> {
        let first = items
            .next()
            .expect("the grammar puts an operand after each operator");
        let start = self.span(&first);
        if depth > 2 * limits::DEPTH {
            return Err(too_deep(start));
        }
        let mut part = match first.as_rule() {
            Rule::plus => {
                return self.climb(items, Level::Sign, depth).map(|p| Part {
                    outer: start.to(p.outer),
                    ..p
                });
            }
            Rule::minus => {
                let inner = self.climb(items, Level::Sign, depth)?;
                let kind = match inner.expr.kind {
                    Kind::Number(value) => Kind::Number(-value),
                    _ => Kind::Negate(inner.expr.into()),
                };
                return Part::new(kind, start.to(inner.outer), inner.height + 1);
            }
            Rule::group if parts(first.clone()).count() == 1 => {
                let inner = first
                    .into_inner()
                    .next()
                    .expect("a group holds an expression");
                Part {
                    outer: start,
                    ..self.nested(inner, depth)?
                }
            }
            _ => measured(self.primary(first, depth)?, start)?,
        };
        while let Some(suffix) =
            items.next_if(|next| matches!(next.as_rule(), Rule::transpose | Rule::subscripts))
        {
            let span = part.outer.to(self.span(&suffix));
            let kind = match suffix.as_rule() {
                Rule::transpose => Kind::Transpose(part.expr.into()),
                _ => Kind::Select(
                    part.expr.into(),
                    parts(suffix)
                        .map(|s| self.subscript(s, depth))
                        .collect::<Reading<_>>()?,
                ),
            };
            part = measured(kind, span)?;
        }
        Ok(part)
    }

    fn primary(self, pair: Pair, depth: usize) -> Reading<Kind> {
        let elements = |pair: Pair| {
            parts(pair)
                .map(|element| self.element(element, depth))
                .collect::<Reading<Vec<_>>>()
        };
        match pair.as_rule() {
            Rule::number => self.number(&pair).map(Kind::Number),
            Rule::text => Ok(Kind::Text),
            Rule::group => parts(pair)
                .map(|item| Ok(self.nested(item, depth)?.expr))
                .collect::<Reading<_>>()
                .map(Kind::Tuple),
            Rule::list => {
                let mut items = elements(pair)?;
                let is_bare_generator = |item: &Expr| {
                    matches!(item.kind, Kind::Generator(..)) && !self.is_bracketed(item)
                };
                match items.iter().find(|item| is_bare_generator(item)) {
                    None => Ok(Kind::List(items)),
                    Some(_) if items.len() == 1 => Ok(items.remove(0).kind),
                    Some(item) => Err(Diagnostic::new(
                        Code::Syntax,
                        item.span,
                        "a `for` must be alone in its brackets",
                    )
                    .help("join the parts with `concat(a, [e for i in 0..n])`")),
                }
            }
            _ => {
                let mut inner = pair.into_inner();
                let name = self.span(&inner.next().expect("a reference begins with a name"));
                inner.next().map_or(Ok(Kind::Name), |arguments| {
                    Ok(Kind::Apply(name, elements(arguments)?))
                })
            }
        }
    }

    /// Whether a generator has brackets of its own, so that it starts before its body and ends after its clauses.
    fn is_bracketed(self, generator: &Expr) -> bool {
        let Kind::Generator(body, _) = &generator.kind else {
            return false;
        };
        self.text[generator.span.start as usize..body.span.start as usize].contains('[')
    }

    fn number(self, pair: &Pair) -> Reading<f64> {
        if pair.as_str() == "∞" {
            return Ok(f64::INFINITY);
        }
        let value = pair
            .as_str()
            .replace('_', "")
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|v: &f64| v.is_finite());
        let error = || Diagnostic::new(Code::Syntax, self.span(pair), "this number is too large");
        value.ok_or_else(|| error().help("write `inf` for no limit"))
    }

    fn element(self, pair: Pair, depth: usize) -> Reading<Expr> {
        let span = self.span(&pair);
        let mut inner = pair.into_inner();
        let body = self
            .nested(
                inner.next().expect("an element begins with an expression"),
                depth,
            )?
            .expr;
        match inner.next() {
            Some(clauses) => Ok(Expr::new(
                Kind::Generator(body.into(), self.clauses(clauses, depth)?),
                span,
            )),
            None => Ok(body),
        }
    }

    fn subscript(self, pair: Pair, depth: usize) -> Reading<Subscript> {
        let mut inner = pair.into_inner().peekable();
        let first = inner
            .next_if(|p| p.as_rule() == Rule::arithmetic)
            .map(|p| self.nested(p, depth))
            .transpose()?;
        match (first.map(|part| part.expr), inner.next()) {
            (Some(index), None) => Ok(Subscript::At(index)),
            (start, dots) => {
                let end = inner
                    .next()
                    .zip(dots)
                    .map(|(end, dots)| self.range_end(&dots, end, depth))
                    .transpose()?;
                Ok(Subscript::Slice(start, end))
            }
        }
    }

    /// The index past the last, for `..` or `..=`.
    fn range_end(self, dots: &Pair, end: Pair, depth: usize) -> Reading<Expr> {
        let end = self.nested(end, depth)?.expr;
        if dots.as_rule() == Rule::until {
            return Ok(end);
        }
        let span = end.span;
        Ok(Expr::new(
            Kind::Sum(vec![(1.0, end), (1.0, Expr::new(Kind::Number(1.0), span))]),
            span,
        ))
    }

    pub fn clauses(self, pair: Pair, depth: usize) -> Reading<Vec<Clause>> {
        let span = self.span(&pair);
        let mut clauses = Vec::new();
        for clause in parts(pair).filter(|p| p.as_rule() != Rule::for_word) {
            let inner: Vec<Pair> = parts(clause).collect();
            let name = self.span(&inner[0]);
            let first = self.nested(inner[1].clone(), depth)?.expr;
            clauses.push(match (inner[0].as_rule(), &inner[2..]) {
                (Rule::if_word, _) => Clause::If(first),
                (Rule::name, [dots, end]) => Clause::For {
                    name,
                    labels: Vec::new(),
                    level: 0,
                    start: first,
                    end: self.range_end(dots, end.clone(), depth)?,
                },
                (_, []) => Clause::For {
                    name,
                    labels: self.names(inner[0].clone()),
                    level: 0,
                    start: Expr::new(Kind::Number(0.0), first.span),
                    end: first,
                },
                _ => {
                    let error = Diagnostic::new(Code::Syntax, name, "a range has one index");
                    return Err(error.help("write `for i in 0..m for j in 0..n`"));
                }
            });
        }
        if clauses.len() > limits::CLAUSES {
            let message = format!(
                "a `for` may have at most {} ranges and conditions",
                limits::CLAUSES
            );
            return Err(
                Diagnostic::new(Code::Limit, span, message).help("join conditions with `&&`")
            );
        }
        Ok(clauses)
    }
}

fn measured(kind: Kind, span: Span) -> Reading<Part> {
    let expr = Expr::new(kind, span);
    Part::new(Kind::Name, span, height(&expr)).map(|part| Part { expr, ..part })
}
