//! A line of an MPS file as fields.

use crate::formats::builder::{Word, syntax};
use epicut_dsl::Diagnostic;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Fields lie in set columns, so a name may hold spaces.
    Fixed,
    /// Spaces separate the fields.
    Free,
}

/// The characters of each fixed field, from 0.
const FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];
/// From here on, a punched card held its sequence number.
const CARD_WIDTH: usize = 72;

pub fn words(line: Word<'_>) -> impl Iterator<Item = Word<'_>> {
    line.text.split_whitespace().map(move |text| {
        let offset = text.as_ptr().addr() - line.text.as_ptr().addr();
        Word::at(line.span.start as usize + offset, text)
    })
}

/// Some bytes of a word, without the spaces round them.
pub fn trimmed(word: Word<'_>, bytes: Range<usize>) -> Word<'_> {
    let text = word.text[bytes.clone()].trim_start();
    let start = word.span.start as usize + bytes.end - text.len();
    Word::at(start, text.trim_end())
}

impl Layout {
    /// Puts the fields of a line that are not blank in `fields`.
    pub fn split<'t>(self, line: Word<'t>, fields: &mut Vec<Word<'t>>) -> Result<(), Diagnostic> {
        fields.clear();
        if self == Self::Free {
            fields.extend(words(line));
            return Ok(());
        }
        let is_ascii = line.text.is_ascii();
        let byte = |column: usize| match is_ascii {
            true => column.min(line.text.len()),
            false => (line.text.char_indices().nth(column)).map_or(line.text.len(), |at| at.0),
        };
        let require_blank = |columns: Range<usize>| {
            let stray = trimmed(line, byte(columns.start)..byte(columns.end));
            if stray.text.is_empty() {
                return Ok(());
            }
            Err(syntax(
                stray.span,
                "this lies outside the fields of fixed MPS",
                "begin the fields in columns 2, 5, 15, 25, 40 and 50, or take the spaces out of all names",
            ))
        };
        let mut end = 0;
        for (index, columns) in FIELDS.into_iter().enumerate() {
            require_blank(end..columns.start)?;
            let field = trimmed(line, byte(columns.start)..byte(columns.end));
            if index == 4 && field.text.starts_with('$') && fields.len() < 4 {
                // A comment, unless a number follows: then it is the name of a row.
                let value = trimmed(line, byte(FIELDS[5].start)..byte(FIELDS[5].end));
                if as_number(value).is_none() {
                    return Ok(());
                }
            }
            fields.extend((!field.text.is_empty()).then_some(field));
            end = columns.end;
        }
        require_blank(end..CARD_WIDTH)
    }
}

/// Whether a word begins a comment, in a place where a line may end.
pub fn is_comment(word: Word) -> bool {
    word.text.starts_with(['$', '*'])
}

/// A number, perhaps infinite, and perhaps with Fortran's `D` before its exponent.
pub fn as_number(word: Word) -> Option<f64> {
    let text = word.text;
    let value: f64 = text.parse().ok().or_else(|| {
        let respelt = text.replace(['d', 'D'], "e").replace('−', "-");
        respelt.parse().ok()
    })?;
    (!value.is_nan()).then_some(value)
}

pub fn number(word: Word) -> Result<f64, Diagnostic> {
    as_number(word).ok_or_else(|| {
        syntax(
            word.span,
            format!("{} is not a number", word.quoted()),
            "write it like 12, -0.5 or 1e-3",
        )
    })
}
