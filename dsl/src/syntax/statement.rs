//! Parsed pairs to statements.

use super::expression::{Reader, Reading, comparison, parts};
use super::{Item, Pair, Rule, Statement};
use crate::{
    Code, Comparison, Constraint, DataFile, Diagnostic, Expr, Extern, Kind, Order, Quality, Span,
};

fn refusal<T>(span: Span, message: &str, help: impl Into<String>) -> Reading<T> {
    Err(Diagnostic::new(Code::Syntax, span, message).help(help))
}

impl Reader<'_> {
    /// Adds what one `;`-ended piece states. `in_constraints` is whether a `subject to` has been met.
    pub fn statements(
        self,
        pairs: pest::iterators::Pairs<Rule>,
        in_constraints: &mut bool,
        out: &mut Vec<Statement>,
    ) -> Reading<()> {
        for pair in pairs {
            let (rule, span) = (pair.as_rule(), self.span(&pair));
            let inner: Vec<Pair> = parts(pair).collect();
            match rule {
                Rule::subject_to => *in_constraints = true,
                Rule::set => {
                    for item in &inner[1..] {
                        out.push(self.set(item.clone())?);
                    }
                }
                Rule::param => out.extend(
                    self.items(&inner[1..], false)?
                        .into_iter()
                        .map(Statement::Param),
                ),
                Rule::var => out.extend(
                    self.items(&inner[1..], true)?
                        .into_iter()
                        .map(Statement::Var),
                ),
                Rule::let_ => out.push(Statement::Let(
                    self.span(&inner[1]),
                    self.expr(inner[2].clone())?,
                )),
                Rule::start => out.push(Statement::Start(
                    self.span(&inner[1]),
                    self.expr(inner[2].clone())?,
                )),
                Rule::data => out.push(Statement::Data(self.data_file(&inner[1..]))),
                Rule::extern_ => {
                    let concave = inner[1].as_rule() == Rule::concave;
                    out.extend(inner[2..].iter().map(|name| {
                        Statement::Extern(Extern {
                            name: self.span(name),
                            concave,
                        })
                    }));
                }
                Rule::objective => out.push(Statement::Objective {
                    maximize: inner[0].as_rule() == Rule::maximize,
                    keyword: self.span(&inner[0]),
                    expr: self.expr(inner[1].clone())?,
                }),
                Rule::solve => out.push(Statement::Solve(
                    self.span(&inner[1]),
                    self.settings(&inner[2..])?,
                )),
                Rule::stop => out.extend(
                    self.settings(&inner[1..])?
                        .into_iter()
                        .map(|(n, v)| Statement::Stop(n, v)),
                ),
                Rule::constraint if *in_constraints => {
                    out.push(Statement::Constraint(self.constraint(inner, span)?))
                }
                Rule::constraint => {
                    let is_assignment = inner
                        .get(1)
                        .is_some_and(|relation| relation.as_str() == "=");
                    let or_let = if is_assignment {
                        ", or `let` to name an expression"
                    } else {
                        ""
                    };
                    let help = format!("write `subject to` before the first constraint{or_let}");
                    return refusal(span, "this constraint comes before any `subject to`", help);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn data_file(self, inner: &[Pair]) -> DataFile {
        let string = &inner[inner.len() - 1];
        let (span, width) = (self.span(string).range(), |quote: Option<char>| {
            quote.map_or(0, char::len_utf8)
        });
        let mut quotes = string.as_str().chars();
        let path = Span::new(
            span.start + width(quotes.next()),
            span.end - width(quotes.next_back()),
        );
        DataFile {
            name: (inner.len() == 2).then(|| self.span(&inner[0])),
            path,
        }
    }

    fn settings(self, pairs: &[Pair]) -> Reading<Vec<(Span, Expr)>> {
        let setting = |pair: &Pair| {
            let inner: Vec<Pair> = parts(pair.clone()).collect();
            Ok((self.span(&inner[0]), self.expr(inner[1].clone())?))
        };
        pairs.iter().map(setting).collect()
    }

    /// The names of a declaration. Bounds and qualities reach back over the bare names before them.
    fn items(self, pairs: &[Pair], variables: bool) -> Reading<Vec<Item>> {
        let mut items = pairs
            .iter()
            .map(|pair| self.item(pair.clone(), variables))
            .collect::<Reading<Vec<_>>>()?;
        let is_bounded = |item: &Item| {
            item.lower.is_some() || item.upper.is_some() || !item.qualities.is_empty()
        };
        if variables
            && let Some(item) = items
                .iter()
                .find(|item| item.value.is_some() || item.rust.is_some())
        {
            let name = &self.text[item.name.range()];
            let help = format!(
                "give a first point with `start {name} = ...;`, or make `{name}` a `param`"
            );
            return refusal(item.name, "a variable cannot be given a value", help);
        }
        for k in (1..items.len()).rev() {
            if !is_bounded(&items[k - 1])
                && items[k - 1].value.is_none()
                && items[k - 1].rust.is_none()
            {
                (items[k - 1].lower, items[k - 1].upper) =
                    (items[k].lower.clone(), items[k].upper.clone());
                items[k - 1].qualities = items[k].qualities.clone();
            }
        }
        Ok(items)
    }

    fn item(self, pair: Pair, is_variable: bool) -> Reading<Item> {
        let mut item = Item {
            name: Span::default(),
            sizes: Vec::new(),
            qualities: Vec::new(),
            lower: None,
            upper: None,
            fallback: None,
            value: None,
            rust: None,
        };
        for part in parts(pair) {
            let span = self.span(&part);
            match part.as_rule() {
                Rule::name => item.name = span,
                Rule::rust => item.rust = Some(span),
                Rule::sizes => {
                    item.sizes = parts(part)
                        .map(|size| self.expr(size))
                        .collect::<Reading<_>>()?
                }
                Rule::quality if !is_variable => {
                    let message = format!("only a variable can be declared `{}`", part.as_str());
                    return refusal(
                        span,
                        &message,
                        "give a parameter limits, as in `param a >= 0`",
                    );
                }
                Rule::quality => {
                    item.qualities
                        .extend(parts(part).map(|word| match word.as_rule() {
                            Rule::positive => Quality::Positive,
                            Rule::integer => Quality::Integer,
                            Rule::symmetric => Quality::Symmetric,
                            Rule::psd => Quality::Semidefinite,
                            _ => Quality::Binary,
                        }))
                }
                Rule::fallback
                    if is_variable || item.sizes.is_empty() || item.fallback.is_some() =>
                {
                    let help = "it fills the gaps in a table, as in `param most[foods] else inf`; a default follows `=`";
                    return refusal(
                        span,
                        "only a parameter with sizes takes an `else`, and only one",
                        help,
                    );
                }
                Rule::fallback => {
                    item.fallback = parts(part)
                        .last()
                        .map(|value| self.expr(value))
                        .transpose()?
                }
                Rule::bound => {
                    let inner: Vec<Pair> = parts(part).collect();
                    let last = Some(self.expr(inner[1].clone())?);
                    let (lower, upper) = match inner[0].as_rule() {
                        Rule::at_least => (last, None),
                        Rule::at_most => (None, last),
                        _ => (Some(self.expr(inner[0].clone())?), last),
                    };
                    if lower.is_some() && item.lower.is_some()
                        || upper.is_some() && item.upper.is_some()
                    {
                        return refusal(
                            span,
                            "this side is bounded twice",
                            "write `in [lower, upper]`",
                        );
                    }
                    (item.lower, item.upper) = (lower.or(item.lower), upper.or(item.upper));
                }
                _ => item.value = Some(self.expr(part)?),
            }
        }
        Ok(item)
    }

    fn constraint(self, inner: Vec<Pair>, span: Span) -> Reading<Constraint> {
        let mut constraint = Constraint {
            name: None,
            span,
            relation: Comparison::Equal,
            order: Order::Entrywise,
            sides: Vec::new(),
            clauses: Vec::new(),
            axes: crate::Axes::default(),
        };
        for part in inner {
            let at = self.span(&part);
            match (part.as_rule(), comparison(part.as_rule())) {
                (Rule::name, _) => constraint.name = Some(at),
                (Rule::clauses | Rule::guard, _) => constraint.clauses = self.clauses(part, 0)?,
                (_, None) => constraint.sides.push(self.expr(part)?),
                (_, Some(strict @ (Comparison::Less | Comparison::Greater))) => {
                    let help = format!(
                        "write `{}=`, with a small margin if the ends must differ",
                        strict.symbol()
                    );
                    return refusal(at, "a constraint cannot be a strict inequality", help);
                }
                (_, Some(Comparison::Unequal)) => {
                    return refusal(
                        at,
                        "a constraint cannot use `!=`",
                        "choose one side, with `<=` or `>=`",
                    );
                }
                (_, Some(relation)) => {
                    let order = match part.as_rule() {
                        Rule::precedes | Rule::succeeds => Order::Semidefinite,
                        _ => Order::Entrywise,
                    };
                    let chains = constraint.sides.len() == 2
                        && order == constraint.order
                        && relation == constraint.relation
                        && relation != Comparison::Equal;
                    if constraint.sides.len() > 1 && !chains {
                        let help = "a chain is `lo <= e <= hi`; end each other constraint with `;`";
                        return refusal(at, "this comparison cannot continue the constraint", help);
                    }
                    constraint.relation = relation;
                    constraint.order = order;
                }
            }
        }
        match self.sign_of_a_second_constraint(&constraint) {
            Some(at) => {
                let help =
                    "add `;` to the line before, or indent this line if it continues a chain";
                refusal(
                    at,
                    "this line reads as a new constraint, but the one before has not ended",
                    help,
                )
            }
            None => Ok(constraint),
        }
    }

    /// Without its `;`, `a <= b` followed by a line `-c <= d` would be the chain `a <= b - c <= d`.
    ///
    /// Such a line begins no farther right than the statement, with a minus that touches its operand.
    fn sign_of_a_second_constraint(self, constraint: &Constraint) -> Option<Span> {
        let [
            _,
            Expr {
                kind: Kind::Sum(terms),
                ..
            },
            _,
        ] = &constraint.sides[..]
        else {
            return None;
        };
        let indent = || {
            self.text[..constraint.span.start as usize]
                .chars()
                .rev()
                .take_while(|&c| c != '\n')
                .count()
        };
        terms.windows(2).find_map(|pair| {
            let (end, next) = (pair[0].1.span.end as usize, pair[1].1.span);
            let line = self.text[end..next.start as usize].rsplit_once('\n')?.1;
            let sign = line.trim_start();
            let touches = sign
                .strip_prefix(['-', '−'])
                .is_some_and(|rest| !rest.starts_with(char::is_whitespace));
            let start = next.start as usize - sign.len();
            (touches && line.len() - sign.len() <= indent())
                .then(|| Span::new(start, next.end as usize))
        })
    }
}
