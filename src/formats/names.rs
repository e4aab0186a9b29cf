//! Names that a format can hold.

use super::{Format, lp, mps};
use std::collections::{HashMap, HashSet};

/// The most bytes that CPLEX and Gurobi take in a name, less room for a suffix.
const LONGEST: usize = 240;

/// Words with a meaning of their own in the language.
const RESERVED: &[&str] = &[
    "for",
    "in",
    "if",
    "inf",
    "pi",
    "minimize",
    "minimise",
    "maximize",
    "maximise",
    "subject_to",
    "sqrt",
];

impl Format {
    /// A character as it is written in a name.
    fn spell(self, c: char) -> char {
        match (self, c) {
            (Self::Opt, _) if unicode_ident::is_xid_continue(c) && c != '·' => c,
            (Self::Mps | Self::Sdpa, _) if !c.is_whitespace() && !c.is_control() => c,
            (Self::Lp, '[') => '(',
            (Self::Lp, ']') => ')',
            (Self::Lp, _) if c.is_alphanumeric() || "!\"#$%&(),.?@'{}|~".contains(c) => c,
            _ => '_',
        }
    }

    /// Whether some reader would take a name for a keyword, a number or a comment.
    fn mistakes(self, name: &str) -> bool {
        let lower = name.to_ascii_lowercase();
        match self {
            Self::Opt => {
                !name.starts_with(|c| c == '_' || unicode_ident::is_xid_start(c))
                    || RESERVED.contains(&&*lower)
            }
            Self::Mps => {
                name.starts_with(['$', '*', '\'', '"'])
                    || mps::is_section_name(name)
                    || ["bnd", "rng"].contains(&&*lower)
            }
            Self::Sdpa => false,
            Self::Lp => {
                name.starts_with(|c: char| c.is_ascii_digit() || c == '.')
                    || lower.starts_with("inf")
                    || lower.starts_with("nan")
                    || lp::is_keyword(&lower)
            }
        }
    }

    fn legal_name(self, name: &str) -> String {
        let mut legal: String = name.chars().map(|c| self.spell(c)).collect();
        if legal.is_empty() || self.mistakes(&legal) {
            legal.insert(0, '_');
        }
        while legal.len() > LONGEST {
            legal.pop();
        }
        legal
    }

    /// A distinct, legal name for each of these. One that is legal as it stands is never changed to make room for another.
    pub(super) fn legal_names<'n>(self, names: impl Iterator<Item = &'n str>) -> Vec<String> {
        let wishes = names.map(|name| {
            let legal = self.legal_name(name);
            let claim = if legal == name {
                Claim::Own
            } else {
                Claim::Made
            };
            (legal, claim)
        });
        distinct(wishes.collect())
    }
}

/// Whose choice a name is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// The user's, which comes first.
    Own,
    Made,
}

/// Gives each name that is already taken the first free suffix of `_2`, `_3` and so on.
pub fn distinct(wishes: Vec<(String, Claim)>) -> Vec<String> {
    let mut taken = HashSet::with_capacity(wishes.len());
    let mut losers = Vec::new();
    for claim in [Claim::Own, Claim::Made] {
        for (index, (name, _)) in wishes.iter().enumerate().filter(|own| own.1.1 == claim) {
            if !taken.insert(name.as_str()) {
                losers.push(index);
            }
        }
    }
    // A suffixed name shows its stem and its number, so two of them cannot clash.
    let mut latest: HashMap<&str, usize> = HashMap::new();
    let mut renamed = Vec::new();
    for index in losers {
        let stem = wishes[index].0.as_str();
        let number = latest.entry(stem).or_insert(1);
        let name = loop {
            *number += 1;
            let name = format!("{stem}_{number}");
            if !taken.contains(name.as_str()) {
                break name;
            }
        };
        renamed.push((index, name));
    }
    let mut names: Vec<String> = wishes.into_iter().map(|wish| wish.0).collect();
    for (index, name) in renamed {
        names[index] = name;
    }
    names
}
