//! Cells as labels, and labels as cells that a spreadsheet leaves alone.

use super::number::{self, Reading};
use super::sheet::Row;
use super::table::folded;
use crate::failure::{Fault, tell};
use epicut_dsl::labels::{Keys, Label};
use std::{borrow::Cow, ops::Range};

/// Whether a label cannot be taken for a number or for a missing one.
pub fn is_text_label(label: &str) -> bool {
    number::read(label) == Reading::Text
}

/// Whether a spreadsheet would run a label or change it, or our own reader would take its row for a comment or a total.
fn needs_guard(label: &str) -> bool {
    let label = label.trim_start_matches('\'');
    let first = label.trim_start().chars().next().map(number::narrow);
    // A spreadsheet keeps 15 digits, and shows 11.
    let is_kept = label.len() <= 11
        && label
            .parse::<u64>()
            .is_ok_and(|whole| whole.to_string() == label);
    let is_date = number::begins_like_one(label)
        && label
            .chars()
            .all(|c| c.is_ascii_digit() || "-/:. ".contains(c));
    let is_changed = number::read(label).is_number()
        || is_date
        || ["true", "false"].contains(&&*label.to_lowercase());
    first.is_some_and(|c| "=+-@#\"".contains(c))
        || label.starts_with("sep=")
        || super::table::is_total(label)
        || is_changed && !is_kept
}

/// A label as a cell. A leading apostrophe makes a spreadsheet take it as text, and [`label`] takes that off again.
pub fn guarded(label: &str) -> Cow<'_, str> {
    if needs_guard(label) {
        format!("'{label}").into()
    } else {
        label.into()
    }
}

fn label(row: &Row, column: usize) -> Label {
    let cell = row.text(column);
    let bare = cell.strip_prefix('\'').filter(|rest| needs_guard(rest));
    // `="007"` is the other way to keep text as it is.
    let bare = bare.or_else(|| cell.strip_prefix("=\"")?.strip_suffix('"'));
    Label {
        text: bare.unwrap_or(cell).to_owned(),
        place: Some((row.line, column + 1)),
    }
}

/// The labels in these columns of each row.
pub fn down(rows: &[Row], columns: &[usize]) -> Keys {
    let labels = rows
        .iter()
        .flat_map(|row| columns.iter().map(move |&column| label(row, column)));
    Keys::new(columns.len(), labels.collect())
}

/// The labels in some cells of a header.
pub fn across(header: &Row, columns: Range<usize>) -> Keys {
    Keys::new(1, columns.map(|column| label(header, column)).collect())
}

pub fn require_filled(keys: Keys) -> Result<Keys, Fault> {
    match keys
        .labels
        .iter()
        .find(|label| label.text.is_empty())
        .and_then(|label| label.place)
    {
        Some((row, column)) => {
            let help = "fill it in; where cells were merged, repeat the label in each";
            Err(Fault::new("this cell has no label", help).at(row, column))
        }
        None => Ok(keys),
    }
}

/// Whether a heading is the name of a set, or its singular: `food` for `foods`, and `city` for `cities`.
pub fn names_set(heading: &str, set: &str) -> bool {
    let [heading, set] = [heading, set].map(folded);
    let plurals = [
        format!("{heading}s"),
        format!("{heading}es"),
        format!("{}ies", heading.trim_end_matches('y')),
    ];
    !heading.is_empty() && (heading == set || plurals.contains(&set))
}

/// The key columns in the order of the sets, if their headings name just those sets in another order.
pub fn in_order_of_sets(header: &Row, columns: Vec<usize>, sets: &[&str]) -> Vec<usize> {
    let mut left = columns.clone();
    let take = |set: &&str| {
        let found = left
            .iter()
            .position(|&column| names_set(header.cell(column), set))?;
        Some(left.remove(found))
    };
    let ordered = sets
        .iter()
        .map(take)
        .collect::<Option<_>>()
        .unwrap_or(columns);
    note_reversed_ends(header, &ordered);
    ordered
}

/// Keys go by their order, so arcs whose end stands before their start would silently run backwards.
fn note_reversed_ends(header: &Row, columns: &[usize]) {
    const ENDS: [(&str, &str); 3] = [
        ("from", "to"),
        ("origin", "destination"),
        ("source", "target"),
    ];
    let place = |word| {
        columns
            .iter()
            .position(|&column| folded(header.cell(column)) == word)
    };
    for (start, end) in ENDS {
        if place(end).is_some() && place(end) < place(start) {
            tell(&format!(
                "warning: the column `{end}` stands before `{start}`, so it gives the first label of each key"
            ));
        }
    }
}

/// Whether the first cell of a row under a header allows it to be a row of units.
pub fn is_units_corner(cell: &str) -> bool {
    ["", "_", "unit", "units"].contains(&&*folded(cell)) || cell.starts_with(['(', '['])
}

/// Whether a column has a cell that is no number, so that it can only hold labels.
pub fn has_text(rows: &[Row], column: usize) -> bool {
    rows.iter().any(|row| is_text_label(row.cell(column)))
}
