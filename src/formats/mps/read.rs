//! Reads MPS, in one pass over the lines.

use super::fields::{Layout, as_number, is_comment, trimmed, words};
use super::section::{Quadratic, SECTIONS, Section};
use crate::formats::StandardFile;
use crate::formats::builder::{
    Builder, Stated, Terms, Word, last_word, require_finite, syntax, unsupported, widened,
};
use crate::formats::flat::{Row, Sense, merge};
use epicut_dsl::{Code, Diagnostic};
use std::collections::HashMap;

/// A file is free if it reads so throughout, and otherwise fixed. If it is neither, the reading that got further is blamed.
pub fn read(text: &str) -> Result<StandardFile, Diagnostic> {
    let mut free = Reader::new(Layout::Free);
    let as_free = match free.read(text) {
        Ok(()) => return free.finish(),
        Err(fault) => fault,
    };
    let reached = free.reached;
    drop(free);
    let mut fixed = Reader::new(Layout::Fixed);
    match fixed.read(text) {
        Ok(()) => fixed.finish(),
        Err(as_fixed) if fixed.reached > reached => Err(as_fixed),
        Err(_) => Err(as_free),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowType {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

/// A row until the whole file has been read.
pub(super) struct Draft<'t> {
    name: Word<'t>,
    pub kind: RowType,
    pub terms: Terms,
    pub rhs: Option<f64>,
    pub range: Option<f64>,
}

impl Draft<'_> {
    fn sides(&self) -> (f64, f64) {
        let rhs = widened(self.rhs.unwrap_or(0.0));
        let moved = |by: f64| if by.is_finite() { rhs + by } else { by };
        match (self.kind, self.range.map(widened)) {
            (RowType::Free, _) => (f64::NEG_INFINITY, f64::INFINITY),
            (RowType::AtMost, range) => (moved(-range.map_or(f64::INFINITY, f64::abs)), rhs),
            (RowType::AtLeast, range) => (rhs, moved(range.map_or(f64::INFINITY, f64::abs))),
            (RowType::Equal, None) => (rhs, rhs),
            (RowType::Equal, Some(range)) if range < 0.0 => (moved(range), rhs),
            (RowType::Equal, Some(range)) => (rhs, moved(range)),
        }
    }
}

pub(super) struct Reader<'t> {
    pub builder: Builder<'t>,
    layout: Layout,
    /// Where the latest line begins.
    reached: usize,
    pub section: Option<(Section, Word<'t>)>,
    pub drafts: Vec<Draft<'t>>,
    pub rows: HashMap<&'t str, usize>,
    objective_name: Option<Word<'t>>,
    /// The first set that each of RHS, RANGES and BOUNDS names.
    pub sets: Vec<(Section, &'t str)>,
    /// Whether an `INTORG` marker is open.
    pub is_in_integers: bool,
    pub latest_column: Option<usize>,
    /// The row of the open quadratic section, and the number of products that it had before.
    pub quadratic_row: (usize, usize),
}

impl<'t> Reader<'t> {
    fn new(layout: Layout) -> Self {
        Self {
            builder: Builder::default(),
            layout,
            reached: 0,
            section: None,
            drafts: Vec::new(),
            rows: HashMap::new(),
            objective_name: None,
            sets: Vec::new(),
            is_in_integers: false,
            latest_column: None,
            quadratic_row: (0, 0),
        }
    }

    fn read(&mut self, text: &'t str) -> Result<(), Diagnostic> {
        let mut fields = Vec::new();
        let mut start = 0;
        for whole in text.split('\n') {
            let line = Word::at(start, whole.trim_end());
            self.reached = start;
            start += whole.len() + 1;
            let content = trimmed(line, 0..line.text.len());
            if content.text.is_empty() || line.text.starts_with('*') {
                self.comment(content);
            } else if let Some((Section::End, _)) = self.section {
                let help = "remove it, or move ENDATA to the end";
                let message = || "the text after ENDATA is ignored".into();
                self.builder.warnings.add(content.span, help, message);
                break;
            } else if !self.header(line)? {
                self.record(line, content, &mut fields)?;
            }
        }
        match self.section {
            Some((Section::End, _)) => Ok(()),
            _ => Err(syntax(
                last_word(text),
                "the file ends without ENDATA",
                "it may have been cut short; if it is whole, add a last line `ENDATA`",
            )),
        }
    }

    fn comment(&mut self, line: Word) {
        // PuLP writes the sense so, and counts on the solver's command line to repeat it.
        if line.is("*SENSE:Maximize") {
            let help = "to maximize, put the line `OBJSENSE MAX` before ROWS";
            let message = || "a comment does not set the sense of the objective".into();
            self.builder.warnings.add(line.span, help, message);
        }
    }

    /// Begins a section if this line is a header, and says whether it is.
    fn header(&mut self, line: Word<'t>) -> Result<bool, Diagnostic> {
        let mut parts = words(line);
        let keyword = parts.next().expect("the line is not blank");
        let is_alone = keyword.span.end == line.span.end;
        let is_indented = keyword.span.start > line.span.start;
        if is_indented && !is_alone && self.section.is_some() {
            return Ok(false);
        }
        let Some(section) = Section::named(keyword.text) else {
            return match self.section {
                Some((Section::Sense | Section::ObjectiveName, _)) => Ok(false),
                Some(_) if !is_alone || is_indented => Ok(false),
                _ => Err(unknown_section(keyword)),
            };
        };
        // Free files need not indent their records, and a set is often named `RHS`.
        let has_number = parts
            .take_while(|&word| !is_comment(word))
            .any(|word| as_number(word).is_some());
        if has_number && !section.takes_argument() {
            return Ok(false);
        }
        self.close_section();
        self.section = Some((section, keyword));
        let after = (keyword.span.end - line.span.start) as usize;
        let argument = trimmed(line, after..line.text.len());
        match section {
            Section::Name => self.builder.model.name = argument.text.to_owned(),
            Section::Sense if !is_alone => self.sense(argument)?,
            Section::ObjectiveName if !is_alone => self.objective_name = Some(argument),
            Section::Quadratic(kind) => {
                let row = match kind.names_a_row() && !is_alone {
                    true => self.known_row(argument)?,
                    false if kind == Quadratic::Qcmatrix => {
                        let help = "write `QCMATRIX ROW`";
                        return Err(syntax(keyword.span, "QCMATRIX names no row", help));
                    }
                    false => self.objective_row()?.unwrap_or_else(|| {
                        self.add_draft(Word::at(line.span.start as usize, ""), RowType::Free)
                    }),
                };
                self.quadratic_row = (row, self.drafts[row].terms.quadratic.len());
            }
            _ => {}
        }
        Ok(true)
    }

    /// Warns of a matrix that should have both triangles, and is not symmetric.
    fn close_section(&mut self) {
        let Some((Section::Quadratic(kind), keyword)) = self.section else {
            return;
        };
        let (row, first) = self.quadratic_row;
        let entries = self.drafts[row].terms.quadratic[first..].iter();
        let mut skew: Vec<_> = entries
            .filter(|((i, j), ..)| kind.lists_both_triangles() && i != j)
            .map(|&((i, j), q, _)| if i < j { ((i, j), q) } else { ((j, i), -q) })
            .collect();
        merge(&mut skew);
        if let Some(&((i, j), _)) = skew.first() {
            let columns = &self.builder.model.columns;
            let help = "list both triangles; only QUADOBJ and QSECTION take one";
            self.builder.warnings.add(keyword.span, help, || {
                format!(
                    "{} is not symmetric in `{}` and `{}`, so each entry counts once, as it is written",
                    keyword.text, columns[i].name, columns[j].name
                )
            });
        }
    }

    fn record(
        &mut self,
        line: Word<'t>,
        content: Word<'t>,
        fields: &mut Vec<Word<'t>>,
    ) -> Result<(), Diagnostic> {
        let (section, keyword) = self.section.expect("the first line is a header");
        match section {
            Section::Unsupported(holds) => {
                let section = format!("the section {}", keyword.text);
                return Err(unsupported(keyword.span, &section, holds));
            }
            Section::Sense => return self.sense(content),
            Section::ObjectiveName if self.objective_name.is_none() => {
                self.objective_name = Some(content);
                return Ok(());
            }
            _ => self.layout.split(line, fields)?,
        }
        match section {
            _ if fields.is_empty() => Err(misshapen(content, "the fields from column 2 on")),
            Section::Rows => self.row(content, fields),
            Section::Columns => self.column(content, fields),
            Section::Rhs | Section::Ranges => self.sides(section, content, fields),
            Section::Bounds => self.bound(content, fields),
            Section::Quadratic(kind) => self.products(kind, content, fields),
            _ => Err(unknown_section(fields[0])),
        }
    }

    fn sense(&mut self, text: Word) -> Result<(), Diagnostic> {
        let mut parts = words(text).take_while(|&word| !is_comment(word));
        let word = parts.next().map(|word| word.text.to_ascii_uppercase());
        self.builder.model.objective.sense = match (word.as_deref(), parts.next()) {
            (Some("MIN" | "MINIMIZE" | "MINIMISE"), None) => Sense::Minimize,
            (Some("MAX" | "MAXIMIZE" | "MAXIMISE"), None) => Sense::Maximize,
            _ => {
                let message = format!("{} is not a sense", text.quoted());
                return Err(syntax(text.span, message, "write MIN or MAX"));
            }
        };
        Ok(())
    }

    pub fn add_draft(&mut self, name: Word<'t>, kind: RowType) -> usize {
        self.drafts.push(Draft {
            name,
            kind,
            terms: Terms::default(),
            rhs: None,
            range: None,
        });
        self.drafts.len() - 1
    }

    pub fn known_row(&self, name: Word) -> Result<usize, Diagnostic> {
        self.rows.get(name.text).copied().ok_or_else(|| {
            let names = self.drafts.iter().map(|draft| draft.name.text);
            let message = format!("there is no row {}", name.quoted());
            Diagnostic::new(Code::Name, name.span, message).suggest(
                name.text,
                names,
                "declare it in ROWS",
            )
        })
    }

    pub fn known_column(&self, name: Word) -> Result<usize, Diagnostic> {
        self.builder.find_column(name.text).ok_or_else(|| {
            let names = self.builder.model.columns.iter().map(|own| &*own.name);
            let message = format!("there is no column {}", name.quoted());
            let help = "give it an entry in COLUMNS, even if that is 0";
            Diagnostic::new(Code::Name, name.span, message).suggest(name.text, names, help)
        })
    }

    /// The row that OBJNAME names, or else the first of type N.
    fn objective_row(&self) -> Result<Option<usize>, Diagnostic> {
        let is_free = |draft: &Draft| draft.kind == RowType::Free;
        let Some(name) = self.objective_name else {
            return Ok(self.drafts.iter().position(is_free));
        };
        let row = self.known_row(name)?;
        if !is_free(&self.drafts[row]) {
            let message = format!(
                "{} is a constraint, so it cannot be the objective",
                name.quoted()
            );
            return Err(syntax(name.span, message, "name a row of type N"));
        }
        Ok(Some(row))
    }

    fn finish(self) -> Result<StandardFile, Diagnostic> {
        let objective_row = self.objective_row()?;
        let mut builder = self.builder;
        for (index, draft) in self.drafts.into_iter().enumerate() {
            let (lower, upper) = draft.sides();
            let name = draft.name;
            // A fault of a quadratic row is one of convexity, so it is shown at the products.
            let span = draft
                .terms
                .quadratic
                .first()
                .map_or(name.span, |term| term.2);
            let body = draft.terms.into_body(name.span, &mut builder.warnings)?;
            if Some(index) == objective_row {
                let objective = &mut builder.model.objective;
                objective.name = name.text.to_owned();
                objective.body = body;
                objective.constant = 0.0 - require_finite(draft.rhs.unwrap_or(0.0), name.span)?;
                objective.span = span;
                continue;
            }
            if draft.kind == RowType::Free && self.objective_name.is_none() {
                let help = "the first row of type N is the objective, unless OBJNAME names another";
                let message = || {
                    format!(
                        "{} is neither the objective nor a constraint",
                        name.quoted()
                    )
                };
                builder.warnings.add(name.span, help, message);
            }
            builder.add_row(Row {
                name: name.text.to_owned(),
                lower: widened(lower),
                body,
                upper: widened(upper),
                span,
            })?;
        }
        for (column, stated) in builder.model.columns.iter_mut().zip(&builder.stated) {
            if column.is_integer() && *stated == Stated::default() {
                column.upper = 1.0;
            }
        }
        Ok(builder.finish())
    }
}

pub(super) fn misshapen(line: Word, shape: &str) -> Diagnostic {
    syntax(
        line.span,
        "this line does not have the fields of its section",
        format!("write {shape}"),
    )
}

fn unknown_section(word: Word) -> Diagnostic {
    let message = format!("{} is not a section of an MPS file", word.quoted());
    let names = SECTIONS.iter().map(|section| section.0);
    let help = "the sections are NAME, ROWS, COLUMNS, RHS, RANGES, BOUNDS and ENDATA, and a comment begins with `*`";
    Diagnostic::new(Code::Syntax, word.span, message).suggest(word.text, names, help)
}
