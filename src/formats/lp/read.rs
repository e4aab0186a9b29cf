//! Reads the sections of an LP file.

use super::expression::signed_number;
use super::section::{Header, Section};
use super::token::{Kind, Relation, Tokens};
use crate::formats::StandardFile;
use crate::formats::builder::{
    Builder, Side, Word, last_word, require_finite, syntax, unsupported, widened,
};
use crate::formats::flat::Row;
use crate::formats::names::{Claim, distinct};
use epicut_dsl::Diagnostic;

pub(super) struct Reader<'t> {
    pub tokens: Tokens<'t>,
    pub builder: Builder<'t>,
    /// The columns that are binary, whatever order their bounds come in.
    binaries: Vec<usize>,
}

pub fn read(text: &str) -> Result<StandardFile, Diagnostic> {
    let mut reader = Reader {
        tokens: Tokens::new(text),
        builder: Builder::default(),
        binaries: Vec::new(),
    };
    reader.sections()?;
    Ok(reader.finish())
}

/// The sides that `subject relation value` sets.
fn sides_of(relation: Relation) -> &'static [Side] {
    match relation {
        Relation::AtMost => &[Side::Upper],
        Relation::AtLeast => &[Side::Lower],
        Relation::Equal => &[Side::Lower, Side::Upper],
    }
}

impl<'t> Reader<'t> {
    /// The error for a next token that is not what it should be.
    pub fn expected(&self, what: &str, help: &str) -> Diagnostic {
        let found = self.tokens.peek();
        match found.kind {
            Kind::EndOfFile => syntax(
                last_word(self.tokens.text()),
                format!("the file ends where {what} should follow"),
                "it may have been cut short; a whole file ends with `End`",
            ),
            Kind::Arrow => unsupported(found.word.span, "`->`", "an indicator constraint"),
            _ if found.word.text.ends_with(';') => syntax(
                found.word.span,
                format!("expected {what}, but found {}", found.word.quoted()),
                "nothing ends with `;`: the format is that of CPLEX, and not of lp_solve",
            ),
            _ => syntax(
                found.word.span,
                format!("expected {what}, but found {}", found.word.quoted()),
                help,
            ),
        }
    }

    fn sections(&mut self) -> Result<(), Diagnostic> {
        let first = Header::spelt_by(self.tokens);
        let Some((Section::Objective(sense), rest)) = first.map(|own| (own.section, own.rest))
        else {
            let help = "an LP file begins with its objective, and a comment begins with `\\`";
            return Err(self.expected("`Minimize` or `Maximize`", help));
        };
        self.tokens = rest;
        self.builder.model.objective.sense = sense;
        self.objective()?;
        loop {
            let Some(header) = Header::spelt_by(self.tokens) else {
                let help =
                    "join terms with `+` or `-`, and put `Subject To` before the constraints";
                return Err(self.expected("a sign or a section", help));
            };
            self.tokens = header.rest;
            self.tokens.accept(Kind::Colon);
            let span = header.first.word.span.to(header.last.word.span);
            match header.section {
                Section::End => break,
                Section::Objective(_) => {
                    return Err(syntax(
                        span,
                        "this is a second objective",
                        "keep one of them",
                    ));
                }
                _ => {}
            }
            while !self.is_at_header(header.section) {
                match header.section {
                    _ if self.tokens.peek().kind == Kind::EndOfFile => {
                        return Err(self.expected("`End`", ""));
                    }
                    Section::Constraints => self.constraint()?,
                    Section::Bounds => self.bound()?,
                    Section::General | Section::Binary => self.integer(header.section)?,
                    Section::Unsupported(holds) => {
                        let section =
                            format!("the section `{}`", &self.tokens.text()[span.range()]);
                        return Err(unsupported(span, &section, holds));
                    }
                    Section::Objective(_) | Section::End => unreachable!("both were met above"),
                }
            }
        }
        let after = self.tokens.peek();
        if after.kind != Kind::EndOfFile {
            let help = "remove it, or move `End` to the end";
            let message = || "the text after `End` is ignored".into();
            self.builder.warnings.add(after.word.span, help, message);
        }
        Ok(())
    }

    /// Whether a header comes next. Rows and columns may be named like one, and what follows tells them apart.
    fn is_at_header(&self, within: Section) -> bool {
        let Some(header) = Header::spelt_by(self.tokens) else {
            return false;
        };
        let next = header.rest.peek();
        let is_column = self.builder.find_column(header.first.word.text).is_some();
        match (within, next.kind) {
            _ if !header.is_one_word() => true,
            (Section::General | Section::Binary, _) => {
                let before = &self.tokens.text()[..header.first.word.span.start as usize];
                !is_column || before.ends_with('\n') && next.begins_line
            }
            _ if next.begins_line => !matches!(next.kind, Kind::Colon | Kind::Relation(_)),
            (Section::Objective(_), _) => {
                header.section == Section::Constraints || next.kind == Kind::Name
            }
            (Section::Constraints, Kind::Sign(_)) => {
                header.section == Section::Bounds && !is_column && {
                    let mut rest = header.rest;
                    signed_number(&mut rest).is_some()
                        && matches!(rest.peek().kind, Kind::Relation(_))
                }
            }
            (Section::Constraints, Kind::Colon) | (_, Kind::Relation(_)) => false,
            _ => !next.word.is("free"),
        }
    }

    /// Takes `name:`, if it comes next.
    fn label(&mut self) -> Option<Word<'t>> {
        let mut rest = self.tokens;
        let first = rest.advance();
        let mut span = first.word.span;
        // A row's name may begin with a digit, since the colon shows what it is.
        if matches!(first.kind, Kind::Number(_) | Kind::Stray) {
            while rest.peek().word.span.start == span.end
                && matches!(rest.peek().kind, Kind::Name | Kind::Number(_))
            {
                span = span.to(rest.advance().word.span);
            }
        } else if first.kind != Kind::Name {
            return None;
        }
        rest.accept(Kind::Colon).then(|| {
            self.tokens = rest;
            Word::at(span.start as usize, &rest.text()[span.range()])
        })
    }

    fn objective(&mut self) -> Result<(), Diagnostic> {
        let within = Section::Objective(self.builder.model.objective.sense);
        let mut span = self.tokens.latest.word.span;
        self.tokens.accept(Kind::Colon);
        let is_bare_header = Header::spelt_by(self.tokens).is_some_and(|own| !own.is_one_word());
        if !is_bare_header && let Some(label) = self.label() {
            self.builder.model.objective.name = label.text.to_owned();
        }
        // On the line of its label, a lone word like `bin` is the objective's first column.
        let is_empty =
            self.is_at_header(within) && (self.tokens.peek().begins_line || !self.continues_term());
        if !is_empty {
            let start = self.tokens.peek().word.span;
            let sum = self.sum()?;
            span = start.to(self.tokens.latest.word.span);
            let objective = &mut self.builder.model.objective;
            objective.constant = require_finite(sum.constant, span)?;
            objective.body = sum.terms.into_body(span, &mut self.builder.warnings)?;
        }
        self.builder.model.objective.span = span;
        Ok(())
    }

    fn relation(&mut self) -> Option<Relation> {
        let Kind::Relation(relation) = self.tokens.peek().kind else {
            return None;
        };
        self.tokens.advance();
        Some(relation)
    }

    /// Takes `value relation`, if that comes next, as it bears on the subject that follows.
    fn left_side(&mut self) -> Option<(Relation, f64)> {
        let start = self.tokens;
        let found = signed_number(&mut self.tokens).and_then(|value| {
            let relation = self.relation()?;
            // In `0 >= 1` the subject is the 0.
            let mut rest = self.tokens;
            let is_last = signed_number(&mut rest).is_some()
                && (rest.peek().begins_line || rest.peek().kind == Kind::EndOfFile);
            (!is_last).then_some((relation.mirrored(), value))
        });
        if found.is_none() {
            self.tokens = start;
        }
        found
    }

    /// Takes any `relation value` after a subject, and returns it with the left side. There must be at least one.
    fn sides(
        &mut self,
        left: Option<(Relation, f64)>,
        help: &str,
    ) -> Result<Vec<(Side, f64)>, Diagnostic> {
        let span = self.tokens.peek().word.span;
        let right = match self.relation() {
            Some(relation) => match signed_number(&mut self.tokens) {
                Some(value) => Some((relation, value)),
                None => {
                    return Err(self.expected(
                        "a number",
                        "put the columns on the left, and one number on the right",
                    ));
                }
            },
            None if left.is_none() => return Err(self.expected("`<=`, `>=` or `=`", help)),
            None => None,
        };
        if let (Some((first, _)), Some((second, _))) = (left, right)
            && (first != second.mirrored() || first == Relation::Equal)
        {
            let message = "the two relations of a range must point the same way";
            return Err(syntax(span, message, "write it like `1 <= x <= 2`"));
        }
        let each = |(relation, value)| sides_of(relation).iter().map(move |&side| (side, value));
        Ok(left.into_iter().chain(right).flat_map(each).collect())
    }

    fn constraint(&mut self) -> Result<(), Diagnostic> {
        let start = self.tokens.peek().word.span;
        let label = self.label();
        if self.tokens.peek_second().kind == Kind::Colon
            && ["s1", "s2"]
                .iter()
                .any(|&kind| self.tokens.peek().word.is(kind))
        {
            return Err(unsupported(
                self.tokens.peek().word.span,
                "this row",
                "a special ordered set (SOS)",
            ));
        }
        let left = self.left_side();
        let sum = self.sum()?;
        let help = "join terms with `+` or `-`, and end a constraint like `<= 10`";
        let sides = self.sides(left, help)?;
        if let Some(span) = sum.constant_span {
            // Some solvers drop it, so the file has no one meaning.
            let message = "a constraint cannot have a constant among its terms";
            return Err(syntax(span, message, "move it to the right side"));
        }
        let span = start.to(self.tokens.latest.word.span);
        // Without this, `x >= 2 y` would end at the 2.
        let is_labelled = self.tokens.peek_second().kind == Kind::Colon;
        if !self.tokens.peek().begins_line
            && !is_labelled
            && !self.is_at_header(Section::Constraints)
        {
            let help = "put the columns on the left, and one number on the right";
            return Err(self.expected("the end of the constraint", help));
        }
        let mut row = Row {
            name: label.map_or("", |label| label.text).to_owned(),
            lower: f64::NEG_INFINITY,
            body: sum.terms.into_body(span, &mut self.builder.warnings)?,
            upper: f64::INFINITY,
            span,
        };
        for (side, value) in sides {
            match side {
                Side::Lower => row.lower = widened(value),
                Side::Upper => row.upper = widened(value),
            }
        }
        self.builder.add_row(row).map(drop)
    }

    /// The column that comes next in a section that says more of it.
    fn listed_column(&mut self, help: &str) -> Result<usize, Diagnostic> {
        if self.tokens.peek().kind != Kind::Name {
            return Err(self.expected("the name of a column", help));
        }
        let name = self.tokens.advance().word;
        if self.builder.find_column(name.text).is_none() {
            let message = || {
                format!(
                    "{} is in neither the objective nor a constraint",
                    name.quoted()
                )
            };
            self.builder
                .warnings
                .add(name.span, "check its spelling", message);
        }
        self.builder.column(name)
    }

    fn bound(&mut self) -> Result<(), Diagnostic> {
        const SHAPE: &str = "write a bound like `x <= 4`, `-1 <= x <= 1`, `x = 2` or `x free`";
        let start = self.tokens.peek().word.span;
        let left = self.left_side();
        let column = self.listed_column(SHAPE)?;
        let sides = if left.is_none() && self.tokens.peek().word.is("free") {
            self.tokens.advance();
            vec![
                (Side::Lower, f64::NEG_INFINITY),
                (Side::Upper, f64::INFINITY),
            ]
        } else {
            self.sides(left, SHAPE)?
        };
        let span = start.to(self.tokens.latest.word.span);
        for (side, value) in sides {
            self.builder.set_bound(column, side, value, span);
        }
        Ok(())
    }

    fn integer(&mut self, section: Section) -> Result<(), Diagnostic> {
        let column = self.listed_column("list the names, with spaces between them")?;
        self.builder.make_integer(column);
        if section == Section::Binary {
            self.binaries.push(column);
        }
        Ok(())
    }

    fn finish(mut self) -> StandardFile {
        let model = &mut self.builder.model;
        for &index in &self.binaries {
            let column = &mut model.columns[index];
            column.lower = column.lower.max(0.0);
            column.upper = column.upper.min(1.0);
        }
        let wishes = model
            .rows
            .iter()
            .zip(1..)
            .map(|(row, number)| match &*row.name {
                "" => (format!("R{number}"), Claim::Made),
                name => (name.to_owned(), Claim::Own),
            });
        let names = distinct(wishes.collect());
        for (row, name) in model.rows.iter_mut().zip(names) {
            if !row.name.is_empty() && row.name != name {
                let message = || {
                    format!(
                        "an earlier row is named `{}`, so this one is `{name}`",
                        row.name
                    )
                };
                self.builder
                    .warnings
                    .add(row.span, "give each row a name of its own", message);
            }
            row.name = name;
        }
        self.builder.finish()
    }
}
