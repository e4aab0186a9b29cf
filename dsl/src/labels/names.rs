//! A list of distinct labels, and the one rule by which a label is looked up.

use std::collections::HashMap;
use std::sync::OnceLock;
use unicode_normalization::UnicodeNormalization;

/// A label without regard to case, to spacing, or to how its accents and widths are encoded.
pub fn fold(label: &str) -> String {
    let spaced = label.split_whitespace().collect::<Vec<_>>().join(" ");
    if spaced.is_ascii() {
        return spaced.to_ascii_lowercase();
    }
    // By way of capitals, so that ß meets SS.
    spaced.to_uppercase().to_lowercase().nfkc().collect()
}

#[derive(Clone, Debug, Default)]
pub struct Names {
    labels: Vec<String>,
    exact: HashMap<String, usize>,
    /// `None` where several labels fold alike. It is made at the first inexact search.
    folded: OnceLock<HashMap<String, Option<usize>>>,
}

fn enter_folded(folded: &mut HashMap<String, Option<usize>>, label: &str, position: usize) {
    folded
        .entry(fold(label))
        .and_modify(|shared| *shared = None)
        .or_insert(Some(position));
}

impl Names {
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The position of exactly this label, which is added if it is new.
    pub(super) fn insert(&mut self, label: &str) -> usize {
        if let Some(&position) = self.exact.get(label) {
            return position;
        }
        let position = self.labels.len();
        self.labels.push(label.to_owned());
        self.exact.insert(label.to_owned(), position);
        if let Some(folded) = self.folded.get_mut() {
            enter_folded(folded, label, position);
        }
        position
    }

    /// The position of the label that this one matches, which is added if there is none.
    pub(super) fn find_or_insert(&mut self, label: &str) -> usize {
        self.find(label).unwrap_or_else(|| self.insert(label))
    }

    /// The position of a label: exactly if possible, and else of the only one that folds alike.
    pub fn find(&self, label: &str) -> Option<usize> {
        if let Some(&position) = self
            .exact
            .get(label)
            .or_else(|| self.exact.get(label.trim()))
        {
            return Some(position);
        }
        let folded = self.folded.get_or_init(|| {
            let mut folded = HashMap::new();
            for (position, label) in self.labels.iter().enumerate() {
                enter_folded(&mut folded, label, position);
            }
            folded
        });
        *folded.get(&fold(label))?
    }

    /// What to say of a label that is not here: the nearest one, or else the first few.
    pub fn advice(&self, label: &str) -> String {
        const LISTED: usize = 6;
        let all = || self.labels.iter().map(String::as_str);
        let folded = fold(label);
        let alike: Vec<&str> = all()
            .filter(|own| fold(own) == folded)
            .take(LISTED)
            .collect();
        if !alike.is_empty() {
            return format!(
                "it could be any of {}; write it exactly",
                super::quoted(alike)
            );
        }
        match crate::nearest(label, all()) {
            Some(near) => format!("did you mean {}?", super::quoted([near])),
            None if self.labels.is_empty() => "the set is empty".into(),
            None => {
                let more = if self.labels.len() > LISTED {
                    ", …"
                } else {
                    ""
                };
                format!("its labels are {}{more}", super::quoted(all().take(LISTED)))
            }
        }
    }
}
