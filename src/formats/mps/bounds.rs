//! The BOUNDS section.

use super::fields::{as_number, is_comment, number};
use super::read::Reader;
use crate::formats::builder::{Side, Word, syntax, unsupported};
use epicut_dsl::Diagnostic;

/// What a type of bound does to one side.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Keeps,
    /// Sets it to the line's number.
    Takes,
    Sets(f64),
}

struct BoundType {
    lower: Effect,
    upper: Effect,
    is_integer: bool,
}

impl BoundType {
    fn named(word: Word) -> Result<Self, Diagnostic> {
        use Effect::{Keeps, Sets, Takes};
        let name = word.text.to_ascii_uppercase();
        let (lower, upper) = match &*name {
            "UP" | "UI" => (Keeps, Takes),
            "LO" | "LI" => (Takes, Keeps),
            "FX" => (Takes, Takes),
            "FR" => (Sets(f64::NEG_INFINITY), Sets(f64::INFINITY)),
            "MI" => (Sets(f64::NEG_INFINITY), Keeps),
            "PL" => (Keeps, Sets(f64::INFINITY)),
            "BV" => (Sets(0.0), Sets(1.0)),
            "SC" | "SI" => {
                let section = format!("`{name}` in BOUNDS");
                return Err(unsupported(word.span, &section, "a semi-continuous column"));
            }
            _ => {
                return Err(syntax(
                    word.span,
                    format!("{} is not a type of bound", word.quoted()),
                    "write UP, LO, FX, FR, MI, PL, BV, LI or UI",
                ));
            }
        };
        Ok(Self {
            lower,
            upper,
            is_integer: matches!(&*name, "UI" | "LI" | "BV"),
        })
    }
}

impl<'t> Reader<'t> {
    /// `TYPE [SET] COLUMN [VALUE]`.
    pub(super) fn bound(&mut self, line: Word<'t>, fields: &[Word<'t>]) -> Result<(), Diagnostic> {
        let kind = BoundType::named(fields[0])?;
        let needs_value = kind.lower == Effect::Takes || kind.upper == Effect::Takes;
        let is_column = |word: Word| self.builder.find_column(word.text).is_some();
        let rest = &fields[1..];
        let comment = (1..rest.len()).find(|&k| is_comment(rest[k]) && !is_column(rest[k]));
        let (set, name, value) = match rest[..comment.unwrap_or(rest.len())] {
            [set, name, value] => (Some(set), name, Some(value)),
            [name, value] if needs_value && (is_column(name) || !is_column(value)) => {
                (None, name, Some(value))
            }
            [name, value] if !is_column(value) && as_number(value).is_some() => {
                (None, name, Some(value))
            }
            [set, name] if !needs_value => (Some(set), name, None),
            [name] if !needs_value => (None, name, None),
            _ => {
                let value = if needs_value { " VALUE" } else { "" };
                return Err(syntax(
                    line.span,
                    "this bound has the wrong number of fields",
                    format!("write `{} SET COLUMN{value}`", fields[0].text),
                ));
            }
        };
        let value = value.map(number).transpose()?;
        let column = self.known_column(name)?;
        if !self.is_first_set(set) {
            return Ok(());
        }
        for (side, effect) in [(Side::Lower, kind.lower), (Side::Upper, kind.upper)] {
            if let (Effect::Sets(bound), _) | (Effect::Takes, Some(bound)) = (effect, value) {
                self.builder.set_bound(column, side, bound, line.span);
            }
        }
        if kind.is_integer {
            self.builder.make_integer(column);
        }
        Ok(())
    }
}
