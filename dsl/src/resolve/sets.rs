//! Sets, loops over them, and conditions on labels.

use super::Resolver;
use crate::{Code, Comparison, Definition, Expr, Kind, Set, Span};

/// What an open loop runs over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    Range,
    Set(usize),
    /// Something whose fault has been reported.
    Faulty,
}

/// An open loop, with the name of its index or those of the parts of its tuple.
pub(super) struct Loop<'a> {
    pub names: Vec<&'a str>,
    domain: Domain,
}

impl<'a> Loop<'a> {
    pub fn range(name: &'a str) -> Self {
        Self {
            names: vec![name],
            domain: Domain::Range,
        }
    }

    pub fn set(&self) -> Option<usize> {
        match self.domain {
            Domain::Set(set) => Some(set),
            Domain::Range | Domain::Faulty => None,
        }
    }

    pub fn is_sound(&self) -> bool {
        self.domain != Domain::Faulty
    }
}

/// A name that a loop over a set binds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LoopLabel {
    pub level: usize,
    /// What the loop runs over.
    pub over: usize,
    /// The part of the tuple that it names, unless it names the whole member.
    pub part: Option<usize>,
}

impl Resolver<'_> {
    pub(super) fn name_of(&self, symbol: usize) -> &str {
        &self.model.symbols[symbol].name
    }

    pub(super) fn level_of(&self, name: &str) -> Option<usize> {
        self.loops
            .iter()
            .rposition(|open| open.names.contains(&name))
    }

    pub(super) fn set_named(&self, name: Span) -> Option<usize> {
        let found = self.names.get(self.text(name)).copied();
        found.filter(|&k| self.model.symbols[k].as_set().is_some())
    }

    /// The set that an expression names, unless a loop's index hides it.
    pub(super) fn set_in(&self, expr: &Expr) -> Option<usize> {
        self.set_named(expr.span)
            .filter(|_| self.level_of(self.text(expr.span)).is_none())
    }

    fn require_set(&mut self, name: Span) -> Option<usize> {
        let set = self.find(name, "set", |definition| {
            matches!(definition, Definition::Set(_))
        })?;
        self.sound[set].then_some(set)
    }

    pub(super) fn define_set(&mut self, k: usize, set: &mut Set) -> Option<()> {
        let within: Vec<usize> = set
            .within
            .iter()
            .map(|&name| self.require_set(name))
            .collect::<Option<_>>()?;
        set.root = k;
        set.parts = vec![k];
        match within[..] {
            [] => {}
            [parent] => {
                set.parent = Some(parent);
                set.root = self.model.set(parent).root;
                if self.width(parent) > 1 {
                    set.parts = self.model.set(parent).parts.clone();
                }
            }
            _ => {
                if let Some(nested) = within.iter().position(|&part| self.width(part) > 1) {
                    let message = "a part of a tuple cannot be a tuple";
                    let help =
                        "list the sets of its parts in its place, as in `(towns, towns, goods)`";
                    return self.refuse(Code::Shape, set.within[nested], message, help);
                }
                set.parts = within;
            }
        }
        let width = set.parts.len();
        let Some(odd) = set
            .default
            .iter()
            .flatten()
            .find(|member| member.len() != width)
        else {
            return Some(());
        };
        let message = format!(
            "a member of `{}` has {}, but this has {}",
            self.name_of(k),
            labels(width),
            odd.len()
        );
        let help = "a set of pairs is declared as in `set arcs in (towns, towns)`";
        self.refuse(Code::Shape, odd[0].to(odd[odd.len() - 1]), message, help)
    }

    /// The number of labels in a member of a set.
    pub(super) fn width(&self, set: usize) -> usize {
        self.model.set(set).parts.len()
    }

    /// Opens the loop `for labels in set`. `whole` spans the labels.
    pub(super) fn enter_set(&mut self, whole: Span, labels: &[Span], set: &mut Expr) -> Option<()> {
        let found = self.set_of_loop(whole, labels, set);
        self.loops.push(Loop {
            names: labels.iter().map(|&name| self.text(name)).collect(),
            domain: found.map_or(Domain::Faulty, Domain::Set),
        });
        set.kind = Kind::Symbol(found?);
        Some(())
    }

    fn set_of_loop(&mut self, whole: Span, names: &[Span], over: &Expr) -> Option<usize> {
        let text = self.source.quote(over.span);
        let is_other = self.names.contains_key(&*text) || self.model.sets().next().is_none();
        if self.set_in(over).is_none()
            && !self.excused.contains(&*text)
            && (is_other || !matches!(over.kind, Kind::Name))
        {
            let help = "a loop runs over a range, as in `for i in 0..n`, or over a name declared with `set`";
            return self.refuse(
                Code::Syntax,
                over.span,
                format!("{text} is neither a range nor a set"),
                help,
            );
        }
        let set = self.require_set(over.span)?;
        if names.len() == 1 {
            return Some(set);
        }
        if names.len() != self.width(set) {
            let message = format!(
                "a member of `{text}` has {}, not {}",
                labels(self.width(set)),
                names.len()
            );
            return self.refuse(Code::Shape, whole, message, "give one name to each part");
        }
        // In AMPL such a name picks out the tuples that hold it, so hiding it would silently change the meaning.
        for (k, &span) in names.iter().enumerate() {
            let name = self.text(span);
            let is_repeated = names[..k].iter().any(|&earlier| self.text(earlier) == name);
            if name != "_" && (is_repeated || self.level_of(name).is_some()) {
                let help = format!(
                    "give the part a new name, and filter on it, as in `if {name}2 == {name}`"
                );
                return self.refuse(
                    Code::Name,
                    span,
                    format!("`{name}` is already an index here"),
                    help,
                );
            }
        }
        Some(set)
    }

    pub(super) fn loop_label(&self, expr: &Expr) -> Option<LoopLabel> {
        let name = matches!(expr.kind, Kind::Name).then(|| self.text(expr.span))?;
        let level = self.level_of(name)?;
        let open = &self.loops[level];
        let part = open.names.iter().position(|&own| own == name);
        Some(LoopLabel {
            level,
            over: open.set()?,
            part: part.filter(|_| open.names.len() > 1),
        })
    }

    /// The set that a loop's label is a member of.
    pub(super) fn home(&self, label: LoopLabel) -> usize {
        label
            .part
            .map_or(label.over, |part| self.model.set(label.over).parts[part])
    }

    pub(super) fn is_label(&self, expr: &Expr) -> bool {
        matches!(expr.kind, Kind::Text) || self.loop_label(expr).is_some()
    }

    /// Whether an expression is one label that stands for a whole member of a set.
    pub(super) fn is_whole_member(&self, expr: &Expr, set: usize) -> bool {
        self.width(set) == 1
            || self
                .loop_label(expr)
                .is_some_and(|label| self.width(self.home(label)) > 1)
    }

    pub(super) fn label_as_number<T>(&mut self, span: Span, set: usize) -> Option<T> {
        let help = format!(
            "for arithmetic, loop over the positions: `for k in 0..len({})`",
            self.name_of(set)
        );
        self.refuse(
            Code::Shape,
            span,
            format!("`{}` is a label, not a number", self.text(span)),
            help,
        )
    }

    /// Resolves a label that must be able to lie in this set.
    pub(super) fn label(&mut self, expr: &mut Expr, set: usize) -> Option<()> {
        let root = self.model.set(set).root;
        let text = self.source.quote(expr.span);
        let wanted = self.name_of(set).to_owned();
        let Some(label) = self.loop_label(expr) else {
            if matches!(expr.kind, Kind::Text) && self.width(set) == 1 {
                expr.kind = Kind::Label(root);
                return Some(());
            }
            if !matches!(expr.kind, Kind::Text | Kind::Tuple(_)) {
                self.expr(expr)?;
            }
            let help = format!(
                "write a label in quotes, even a year, or take one from `for i in {wanted}`"
            );
            return self.refuse(
                Code::Shape,
                expr.span,
                format!("{text} is not a label of `{wanted}`"),
                help,
            );
        };
        let home = self.home(label);
        if self.model.set(home).root != root {
            let message = format!(
                "`{text}` is a label of `{}`, but this takes one of `{wanted}`",
                self.name_of(home)
            );
            let help = format!(
                "check the order of the indices; a subset is declared as in `set part in {wanted};`"
            );
            return self.refuse(Code::Shape, expr.span, message, help);
        }
        expr.kind = Kind::Index(label.level);
        if label.over != root {
            expr.kind = Kind::Member(label.over, label.part, expr.clone().into());
        }
        Some(())
    }

    /// Resolves the labels of one member of a set: one for the whole, or one for each part.
    pub(super) fn member(&mut self, items: &mut [Expr], set: usize, span: Span) -> Option<()> {
        if let [whole] = items
            && self.is_whole_member(whole, set)
        {
            return self.label(whole, set);
        }
        let parts = self.model.set(set).parts.clone();
        if items.len() != parts.len() {
            let name = self.name_of(set);
            let message = format!(
                "a member of `{name}` has {}, but this gives {}",
                labels(parts.len()),
                items.len()
            );
            let help = format!(
                "give a label for each part; to pick by one part, filter: `for (i, j) in {name} if i == t`"
            );
            return self.refuse(Code::Shape, span, message, help);
        }
        items
            .iter_mut()
            .zip(parts)
            .try_for_each(|(item, part)| self.label(item, part))
    }

    /// The condition `labels in set`.
    pub(super) fn membership(&mut self, labels: &mut Expr, set: &mut Expr) -> Option<()> {
        let k = self.require_set(set.span)?;
        set.kind = Kind::Symbol(k);
        let mut items = match &labels.kind {
            Kind::Tuple(items) => items.clone(),
            _ => vec![labels.clone()],
        };
        self.member(&mut items, k, labels.span)?;
        labels.kind = Kind::Tuple(items);
        Some(())
    }

    pub(super) fn compare_labels(
        &mut self,
        comparison: Comparison,
        left: &mut Expr,
        right: &mut Expr,
    ) -> Option<()> {
        let span = left.span.to(right.span);
        let Some(label) = self.loop_label(left).or(self.loop_label(right)) else {
            let help =
                r#"compare it with the label of a loop, as in `for f in foods if f != "milk"`"#;
            return self.refuse(
                Code::Shape,
                span,
                "nothing here says which set the label is of",
                help,
            );
        };
        let set = self.home(label);
        if !matches!(comparison, Comparison::Equal | Comparison::Unequal) {
            let help = format!(
                "for an order, loop over the positions: `for k in 0..len({})`",
                self.name_of(set)
            );
            return self.refuse(
                Code::Shape,
                span,
                "labels compare only by `==` and `!=`",
                help,
            );
        }
        self.label(left, set).and(self.label(right, set))
    }
}

fn labels(count: usize) -> String {
    format!("{count} label{}", if count == 1 { "" } else { "s" })
}
