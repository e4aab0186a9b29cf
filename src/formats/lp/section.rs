//! The sections of an LP file.

use super::token::{Kind, Token, Tokens};
use crate::formats::flat::Sense;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    Bounds,
    General,
    Binary,
    End,
    /// One that states these things, which epicut cannot solve.
    Unsupported(&'static str),
}

/// Each spelling of a header, token by token. A longer one comes before any that begins it.
const HEADERS: &[(&[&str], Section)] = {
    use Section::*;
    const SEMI: Section = Unsupported("semi-continuous columns");
    const GENERAL: Section = Unsupported("general constraints");
    &[
        (&["minimize"], Objective(Sense::Minimize)),
        (&["minimise"], Objective(Sense::Minimize)),
        (&["minimum"], Objective(Sense::Minimize)),
        (&["min"], Objective(Sense::Minimize)),
        (&["maximize"], Objective(Sense::Maximize)),
        (&["maximise"], Objective(Sense::Maximize)),
        (&["maximum"], Objective(Sense::Maximize)),
        (&["max"], Objective(Sense::Maximize)),
        (&["subject", "to"], Constraints),
        (&["such", "that"], Constraints),
        (&["st"], Constraints),
        (&["st."], Constraints),
        (&["s.t."], Constraints),
        // A lazy row is part of the problem, whenever a solver chooses to look at it.
        (&["lazy", "constraints"], Constraints),
        (&["user", "cuts"], Unsupported("optional cuts")),
        (&["bounds"], Bounds),
        (&["bound"], Bounds),
        (&["general", "constraints"], GENERAL),
        (&["gencons"], GENERAL),
        (&["generals"], General),
        (&["general"], General),
        (&["gen"], General),
        (&["integers"], General),
        (&["integer"], General),
        (&["binaries"], Binary),
        (&["binary"], Binary),
        (&["bin"], Binary),
        (&["semi", "-", "continuous"], SEMI),
        (&["semis"], SEMI),
        (&["semi"], SEMI),
        (&["sos"], Unsupported("special ordered sets")),
        (&["pwlobj"], Unsupported("a piecewise objective")),
        (&["end"], End),
    ]
};

/// Whether a word in lower case has a meaning of its own to some reader.
pub fn is_keyword(word: &str) -> bool {
    ["free", "int"].contains(&word) || HEADERS.iter().any(|header| header.0[0] == word)
}

/// A header, as it is written.
#[derive(Clone, Copy)]
pub struct Header<'t> {
    pub section: Section,
    pub first: Token<'t>,
    pub last: Token<'t>,
    /// What follows it.
    pub rest: Tokens<'t>,
}

impl<'t> Header<'t> {
    /// The header that these tokens spell, though they may yet prove to be a name.
    pub fn spelt_by(tokens: Tokens<'t>) -> Option<Self> {
        let first = tokens.peek();
        if first.kind != Kind::Name {
            return None;
        }
        let mut candidates = HEADERS.iter().filter(|header| first.word.is(header.0[0]));
        candidates.find_map(|&(spelling, section)| {
            let mut rest = tokens;
            let mut last = rest.advance();
            for expected in &spelling[1..] {
                last = rest.advance();
                if !last.word.is(expected) || last.begins_line {
                    return None;
                }
            }
            Some(Self {
                section,
                first,
                last,
                rest,
            })
        })
    }

    pub fn is_one_word(&self) -> bool {
        self.first.word.span == self.last.word.span
    }
}
