//! Subscripts. Labels become positions, so that a selection ends with at most one subscript for each axis.

use super::Resolver;
use super::expression::Found;
use super::sets::LoopLabel;
use crate::{Axes, Clause, Code, Expr, Kind, Rank, Span, Subscript};

impl Resolver<'_> {
    pub(super) fn select(&mut self, expr: &mut Expr) -> Found {
        let Kind::Select(base, subscripts) = &mut expr.kind else {
            return None;
        };
        let is_sound = self.expr(base).is_some();
        let mut outcome = is_sound.then_some(());
        let mut written = std::mem::take(subscripts).into_iter().peekable();
        let mut kept = Vec::new();
        while let Some(mut subscript) = written.next() {
            let set = base.axes.set(subscripts.len());
            let own = match (&mut subscript, set) {
                (Subscript::At(index), Some(set)) if self.is_label(index) => {
                    let more = if self.is_whole_member(index, set) {
                        0
                    } else {
                        self.width(set) - 1
                    };
                    let mut items = vec![index.clone()];
                    while items.len() <= more
                        && let Some(Subscript::At(part)) =
                            written.next_if(|next| matches!(next, Subscript::At(_)))
                    {
                        items.push(part);
                    }
                    *index = self.position(items, set)?;
                    Some(())
                }
                (Subscript::At(index), None) if self.is_label(index) => {
                    is_sound.then_some(())?;
                    if subscripts.len() < base.rank.dimensions() {
                        return self.unlabelled(base, index.span);
                    }
                    Some(())
                }
                (Subscript::At(index), Some(set)) if self.set_in(index).is_some() => {
                    kept.push(self.set_in(index));
                    self.positions_of_subset(index, set)
                }
                (
                    Subscript::At(Expr {
                        kind: Kind::List(items),
                        rank,
                        ..
                    }),
                    Some(set),
                ) if items.iter().any(|item| self.is_label(item)) => {
                    for item in items {
                        *item = self.position(vec![item.clone()], set)?;
                    }
                    *rank = Rank::Vector;
                    kept.push(None);
                    Some(())
                }
                (Subscript::At(index), Some(_)) if self.is_unknown_word(index) => {
                    let word = self.text(index.span);
                    let help = format!(
                        "a label needs quotes, as in `\"{word}\"`, and an index needs a `for`"
                    );
                    self.refuse(
                        Code::Name,
                        index.span,
                        format!("unknown name `{word}`"),
                        help,
                    )
                }
                (Subscript::At(index), _) => {
                    let mut own = self.constant(index, "an index");
                    match index.rank.dimensions() {
                        0 => {}
                        1 => kept.push(index.axes.set(0)),
                        _ => own = self.require_scalar(index, "an index"),
                    }
                    own
                }
                (Subscript::Slice(start, end), _) => {
                    kept.push(set.filter(|_| start.is_none() && end.is_none()));
                    let mut own = Some(());
                    for bound in [start, end].into_iter().flatten() {
                        own = self.constant_scalar(bound, "the end of a slice").and(own);
                    }
                    own
                }
            };
            outcome = outcome.and(own);
            subscripts.push(subscript);
        }
        outcome?;
        if subscripts.len() > base.rank.dimensions() {
            return self.too_many_indices(base, expr.span);
        }
        kept.extend((subscripts.len()..base.rank.dimensions()).map(|axis| base.axes.set(axis)));
        let rank = Rank::with_dimensions(kept.len());
        expr.axes = Axes(kept);
        Some((rank, base.degree))
    }

    fn is_unknown_word(&self, index: &Expr) -> bool {
        let word = self.text(index.span);
        let is_known = self.names.contains_key(word)
            || self.excused.contains(word)
            || self.level_of(word).is_some();
        matches!(index.kind, Kind::Name) && !is_known
    }

    /// The position in a set of the member that these labels give.
    fn position(&mut self, mut items: Vec<Expr>, set: usize) -> Option<Expr> {
        let span = items[0].span.to(items[items.len() - 1].span);
        // The member that a loop over this very set is at needs no search.
        if let Some(LoopLabel { level, over, .. }) = self.loop_label(&items[0])
            && over == set
            && (items.len() == self.width(set) || self.is_whole_member(&items[0], set))
            && items.iter().enumerate().all(|(k, item)| {
                let part = (items.len() > 1).then_some(k);
                self.loop_label(item) == Some(LoopLabel { level, over, part })
            })
        {
            return Some(Expr::new(Kind::Index(level), span));
        }
        self.member(&mut items, set, span)?;
        Some(self.position_of_resolved(items, set, span))
    }

    fn position_of_resolved(&self, mut items: Vec<Expr>, set: usize, span: Span) -> Expr {
        if items.len() == 1 && self.model.set(set).root == set {
            return items.remove(0);
        }
        Expr::new(Kind::Position(set, items), span)
    }

    /// Turns the name of a set into the vector of the positions that its members have in `set`.
    fn positions_of_subset(&mut self, index: &mut Expr, set: usize) -> Option<()> {
        let subset = self.set_in(index).filter(|&subset| self.sound[subset])?;
        let span = index.span;
        if self.model.set(subset).root != self.model.set(set).root {
            let [own, wanted] = [subset, set].map(|k| self.name_of(k));
            let message = format!("`{own}` is not a subset of `{wanted}`");
            let help = format!("declare it as `set {own} in {wanted};`");
            return self.refuse(Code::Shape, span, message, help);
        }
        let level = self.loops.len();
        let at = |kind| Expr::new(kind, span);
        let label = at(Kind::Member(subset, None, at(Kind::Index(level)).into()));
        let body = self.position_of_resolved(vec![label], set, span);
        let clause = Clause::For {
            name: span,
            labels: vec![span],
            level,
            start: at(Kind::Number(0.0)),
            end: at(Kind::Symbol(subset)),
        };
        index.kind = Kind::Generator(body.into(), vec![clause]);
        index.rank = Rank::Vector;
        Some(())
    }

    fn unlabelled(&mut self, base: &Expr, label: Span) -> Found {
        let [text, name] = [label, base.span].map(|span| self.source.quote(span));
        let message = format!("{text} is a label, but this axis of {name} is not over a set");
        let help = "declare the array over the set, as in `x[foods]`, or index it by a number";
        self.refuse(Code::Shape, label, message, help)
    }

    fn too_many_indices(&mut self, base: &Expr, span: Span) -> Found {
        let text = self.source.quote(base.span);
        let takes = match base.rank.dimensions() {
            0 => "no index".into(),
            1 => "one index".into(),
            2 => "two indices".into(),
            count => format!("{count} indices"),
        };
        let help = match base.rank {
            Rank::Scalar => format!("declare it with a size, as in `var {text}[3];`"),
            _ if base.axes.0.iter().flatten().any(|&set| self.width(set) > 1) => {
                "an axis of tuples takes a label for each part, or else one number or slice".into()
            }
            _ => "remove the extra index".into(),
        };
        self.refuse(
            Code::Shape,
            span,
            format!("{text} is {}, so it takes {takes}", base.rank.noun()),
            help,
        )
    }
}
