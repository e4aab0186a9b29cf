//! Labels as positions, and the members of a set that a filter lets through.
//!
//! A probe knows no set that data give, so there these come to `None` with no error.

use super::Binder;
use crate::labels::{Members, quoted};
use crate::{Clause, Code, Comparison, Expr, Kind, Operator};
use std::borrow::Cow;

/// Rising positions in a set, among which are all that pass a condition.
type Candidates<'m> = Cow<'m, [usize]>;

/// The loop that a filter is for.
#[derive(Clone, Copy)]
struct Search<'m> {
    level: usize,
    members: &'m Members,
}

impl Search<'_> {
    /// The part of the loop's member that an expression is.
    fn part(self, label: &Expr) -> Option<usize> {
        let (part, index) = match &label.kind {
            Kind::Member(_, part, index) => (*part, &**index),
            _ => (None, label),
        };
        matches!(index.kind, Kind::Index(own) if own == self.level).then_some(())?;
        part.or((self.members.parts.len() == 1).then_some(0))
    }

    /// Whether a label is fixed before the loop begins.
    fn knows(self, label: &Expr) -> bool {
        let mut known = true;
        label.walk(&mut |inner| {
            known &= !matches!(inner.kind, Kind::Index(own) if own >= self.level)
        });
        known
    }
}

fn fewer<'m>(a: Option<Candidates<'m>>, b: Option<Candidates<'m>>) -> Option<Candidates<'m>> {
    a.into_iter()
        .chain(b)
        .min_by_key(|positions| positions.len())
}

fn rising(positions: impl Iterator<Item = usize>) -> Candidates<'static> {
    let mut positions: Vec<usize> = positions.collect();
    positions.sort_unstable();
    positions.dedup();
    positions.into()
}

impl Binder<'_> {
    /// The value of a label, which is its position in its root set; or of a [`Kind::Position`].
    pub(super) fn label(&mut self, expr: &Expr) -> Option<usize> {
        let model = self.model;
        match &expr.kind {
            Kind::Label(set) => {
                let text = model.source.unquoted(expr.span);
                self.bound.sets.get(*set)?.parts[0].find(text).or_else(|| {
                    let message = format!(
                        "{} is not in `{}`",
                        quoted([text]),
                        model.symbols[*set].name
                    );
                    let help = self.bound.sets.advice(model, *set, text);
                    self.refuse(Code::Shape, expr.span, message, help)
                })
            }
            Kind::Member(set, part, index) => {
                let position = self.number(index)? as usize;
                let ids = self.bound.sets.get(*set)?.ids(position);
                match part {
                    Some(part) => Some(ids[*part]),
                    None => self.bound.sets.get(model.set(*set).root)?.position(ids),
                }
            }
            Kind::Position(set, labels) => {
                let ids = self.ids(*set, labels)?;
                let members = self.bound.sets.get(*set)?.clone();
                members.position(&ids).or_else(|| {
                    let name = &model.symbols[*set].name;
                    let text = self.quote(expr.span);
                    let text = if labels.len() > 1 {
                        format!("({text})")
                    } else {
                        text
                    };
                    let help = format!(
                        "add it to the set, or loop only over members: `if {text} in {name}`"
                    );
                    self.refuse(
                        Code::Shape,
                        expr.span,
                        format!("{} is not in `{name}`", quoted(members.spelt(&ids))),
                        help,
                    )
                })
            }
            _ => self.number(expr).map(|position| position as usize),
        }
    }

    /// The ids of the member that these labels give, as a whole or part by part.
    fn ids(&mut self, set: usize, labels: &[Expr]) -> Option<Vec<usize>> {
        self.bound.sets.get(set)?;
        let [whole] = labels else {
            return labels.iter().map(|label| self.label(label)).collect();
        };
        let position = self.label(whole)?;
        Some(
            self.bound
                .sets
                .get(self.model.set(set).root)?
                .ids(position)
                .to_vec(),
        )
    }

    /// The condition `labels in set`.
    pub(super) fn is_member(&mut self, labels: &Expr, set: &Expr) -> Option<bool> {
        let (Kind::Tuple(labels), &Kind::Symbol(set)) = (&labels.kind, &set.kind) else {
            return None;
        };
        let ids = self.ids(set, labels)?;
        Some(self.bound.sets.get(set)?.position(&ids).is_some())
    }

    /// The positions worth trying in a loop over these members, if a later condition narrows them.
    pub(super) fn candidates<'m>(
        &mut self,
        level: usize,
        members: &'m Members,
        rest: &[Clause],
    ) -> Option<Candidates<'m>> {
        let mut best = None;
        for clause in rest {
            if let Clause::If(condition) = clause {
                best = fewer(best, self.passing(Search { level, members }, condition));
            }
        }
        best
    }

    fn passing<'m>(&mut self, search: Search<'m>, condition: &Expr) -> Option<Candidates<'m>> {
        let Kind::Binary(operator, left, right) = &condition.kind else {
            return None;
        };
        match operator {
            Operator::And => fewer(self.passing(search, left), self.passing(search, right)),
            Operator::Or => {
                let first = self.passing(search, left)?;
                let second = self.passing(search, right)?;
                Some(rising(first.iter().chain(&*second).copied()))
            }
            Operator::Compare(Comparison::Equal) => {
                let (part, key) =
                    [(left, right), (right, left)]
                        .into_iter()
                        .find_map(|(own, key)| {
                            Some((search.part(own)?, key)).filter(|_| search.knows(key))
                        })?;
                Some(search.members.having(part, self.label(key)?).into())
            }
            // As in `for j in towns if (t, j) in arcs`: only the arcs from t give a j.
            Operator::In => {
                let (Kind::Tuple(labels), &Kind::Symbol(set)) = (&left.kind, &right.kind) else {
                    return None;
                };
                let (free, part) = labels
                    .iter()
                    .enumerate()
                    .find_map(|(k, label)| Some((k, search.part(label)?)))?;
                let fixed = labels.iter().position(|label| search.knows(label))?;
                let tuples = self.bound.sets.get(set)?.clone();
                let matching = tuples.having(fixed, self.label(&labels[fixed])?).iter();
                Some(rising(
                    matching
                        .flat_map(|&tuple| search.members.having(part, tuples.ids(tuple)[free]))
                        .copied(),
                ))
            }
            _ => None,
        }
    }
}
