//! The lines of ROWS, COLUMNS, RHS, RANGES and the quadratic sections.

use super::fields::{is_comment, number};
use super::read::{Reader, RowType, misshapen};
use super::section::{Quadratic, Section};
use crate::formats::builder::{Word, require_finite, syntax, unsupported};
use epicut_dsl::{Code, Diagnostic};

impl<'t> Reader<'t> {
    pub(super) fn row(&mut self, line: Word, fields: &[Word<'t>]) -> Result<(), Diagnostic> {
        let (kind, name) = match *fields {
            [kind, name] => (kind, name),
            [kind, name, more, ..] if is_comment(more) => (kind, name),
            _ => return Err(misshapen(line, "`TYPE ROW`")),
        };
        let kind = match kind.text {
            "N" | "n" => RowType::Free,
            "L" | "l" => RowType::AtMost,
            "G" | "g" => RowType::AtLeast,
            "E" | "e" => RowType::Equal,
            _ => {
                let message = format!("{} is not a type of row", kind.quoted());
                return Err(syntax(kind.span, message, "write N, L, G or E"));
            }
        };
        let row = self.add_draft(name, kind);
        if self.rows.insert(name.text, row).is_some() {
            let message = format!("the row {} is declared twice", name.quoted());
            return Err(Diagnostic::new(Code::Name, name.span, message).help("rename one of them"));
        }
        Ok(())
    }

    /// The fields before any comment, which may follow the first pair of a name and a number.
    fn uncommented<'f>(&self, fields: &'f [Word<'t>]) -> &'f [Word<'t>] {
        let is_name = |word: Word| {
            self.rows.contains_key(word.text) || self.builder.find_column(word.text).is_some()
        };
        let begins_comment = |&k: &usize| is_comment(fields[k]) && !is_name(fields[k]);
        &fields[..(2..fields.len())
            .find(begins_comment)
            .unwrap_or(fields.len())]
    }

    /// `COLUMN ROW VALUE [ROW VALUE]`, or a marker.
    pub(super) fn column(&mut self, line: Word, fields: &[Word<'t>]) -> Result<(), Diagnostic> {
        let is_marker = |word: &Word| word.is("'MARKER'") || word.is("\"MARKER\"");
        if let Some(at) = fields.iter().position(is_marker) {
            let kind = fields.get(at + 1).map_or("", |word| word.text);
            self.is_in_integers = match &*kind.trim_matches(['\'', '"']).to_ascii_uppercase() {
                "INTORG" => true,
                "INTEND" => false,
                "SOSORG" | "SOSEND" => {
                    return Err(unsupported(
                        line.span,
                        "this marker in COLUMNS",
                        "a special ordered set (SOS)",
                    ));
                }
                _ => {
                    return Err(misshapen(
                        line,
                        "`NAME 'MARKER' 'INTORG'`, or the same with `'INTEND'`",
                    ));
                }
            };
            return Ok(());
        }
        let fields = self.uncommented(fields);
        let (column, pairs) = match (fields.len(), self.latest_column) {
            (3 | 5, Some(latest)) if self.builder.model.columns[latest].name == fields[0].text => {
                (latest, &fields[1..])
            }
            (3 | 5, _) => (self.builder.column(fields[0])?, &fields[1..]),
            _ => {
                return Err(misshapen(
                    line,
                    "`COLUMN ROW VALUE`, and perhaps another `ROW VALUE`",
                ));
            }
        };
        self.latest_column = Some(column);
        if self.is_in_integers {
            self.builder.make_integer(column);
        }
        for &[name, value] in pairs.as_chunks().0 {
            let coefficient = require_finite(number(value)?, value.span)?;
            let row = self.known_row(name)?;
            let term = (column, coefficient, name.span.to(value.span));
            self.drafts[row].terms.linear.push(term);
        }
        Ok(())
    }

    /// Whether a record belongs to the first set of its section. The others are alternatives, and are left out.
    pub(super) fn is_first_set(&mut self, set: Option<Word<'t>>) -> bool {
        let (Some((section, keyword)), Some(set)) = (self.section, set) else {
            return true;
        };
        let Some(&(_, first)) = self.sets.iter().find(|own| own.0 == section) else {
            self.sets.push((section, set.text));
            return true;
        };
        if first != set.text {
            let help = "give all the lines of a section the same name for their set";
            self.builder.warnings.add(set.span, help, || {
                format!(
                    "this line is ignored: only the first set of {}, `{first}`, is read",
                    keyword.text
                )
            });
        }
        first == set.text
    }

    /// `[SET] ROW VALUE [ROW VALUE]`. Only the count tells whether the set is named, since a row's name may be a numeral.
    pub(super) fn sides(
        &mut self,
        section: Section,
        line: Word,
        fields: &[Word<'t>],
    ) -> Result<(), Diagnostic> {
        let fields = self.uncommented(fields);
        let (set, pairs) = match fields.len() {
            2 | 4 => (None, fields),
            3 | 5 => (Some(fields[0]), &fields[1..]),
            _ => {
                return Err(misshapen(
                    line,
                    "`SET ROW VALUE`, and perhaps another `ROW VALUE`",
                ));
            }
        };
        for &[name, value] in pairs.as_chunks().0 {
            if !self.rows.contains_key(name.text) && self.rows.contains_key(value.text) {
                return Err(misshapen(
                    line,
                    "`SET ROW VALUE`, and perhaps another `ROW VALUE`",
                ));
            }
            let row = self.known_row(name)?;
            let value = number(value)?;
            if !self.is_first_set(set) {
                break;
            }
            let draft = &mut self.drafts[row];
            let slot = if section == Section::Rhs {
                &mut draft.rhs
            } else {
                &mut draft.range
            };
            if slot.replace(value).is_some_and(|earlier| earlier != value) {
                let message =
                    || format!("this value for {} replaces an earlier one", name.quoted());
                self.builder.warnings.add(
                    name.span,
                    "give each row one right side and one range",
                    message,
                );
            }
            if section == Section::Ranges && draft.kind == RowType::Free {
                let message = || {
                    format!(
                        "the range of {} is ignored, since its type is N",
                        name.quoted()
                    )
                };
                self.builder
                    .warnings
                    .add(name.span, "give the row the type L, G or E", message);
            }
        }
        Ok(())
    }

    /// `COLUMN COLUMN VALUE [COLUMN VALUE]`.
    pub(super) fn products(
        &mut self,
        kind: Quadratic,
        line: Word,
        fields: &[Word<'t>],
    ) -> Result<(), Diagnostic> {
        let fields = self.uncommented(fields);
        if !matches!(fields.len(), 3 | 5) {
            return Err(misshapen(line, "`COLUMN COLUMN VALUE`"));
        }
        let i = self.known_column(fields[0])?;
        for &[name, value] in fields[1..].as_chunks().0 {
            let j = self.known_column(name)?;
            let coefficient = kind.weight(i, j) * require_finite(number(value)?, value.span)?;
            let pair = if kind.lists_both_triangles() {
                (i, j)
            } else {
                (i.min(j), i.max(j))
            };
            let terms = &mut self.drafts[self.quadratic_row.0].terms;
            terms.quadratic.push((pair, coefficient, line.span));
        }
        Ok(())
    }
}
