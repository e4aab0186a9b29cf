//! The lines of a report that give the entries of arrays.

use crate::report::number;
use epicut::Table;

/// The most numbers on one line.
const ACROSS: usize = 8;
/// The most entries of a short array, where each has a line.
const SHORT: usize = 12;
/// The most lines of one array.
pub const LINES: usize = 24;
/// The share of an array's largest entry under which one is rounding.
const ROUNDING: f64 = 1e-12;
/// The share under which a long array leaves an entry out. An interior-point method ends that far from a bound of 0.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Brief,
    All,
}

impl Detail {
    pub fn limit(self, brief: usize) -> usize {
        match self {
            Self::Brief => brief,
            Self::All => usize::MAX,
        }
    }
}

/// A name with its value, or a remark alone.
pub type Line = Vec<String>;

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .filter(|x| x.is_finite())
        .fold(0.0, |largest, x| largest.max(x.abs()))
}

fn figure(value: f64, scale: f64) -> String {
    number(
        if value.abs() < ROUNDING * scale {
            0.0
        } else {
            value
        },
        6,
    )
}

/// A line for each entry, or if there are many, for those that are not 0 and a count of the others.
fn listed(
    values: &[f64],
    name_of: impl Fn(usize) -> String,
    whole: &str,
    detail: Detail,
) -> Vec<Line> {
    let scale = largest(values.iter().copied());
    let line = |k: usize| vec![name_of(k), figure(values[k], scale)];
    if values.len() <= detail.limit(SHORT) {
        return (0..values.len()).map(line).collect();
    }
    let (small, kept): (Vec<usize>, Vec<usize>) =
        (0..values.len()).partition(|&k| values[k].abs() <= NEGLIGIBLE * scale);
    let mut lines: Vec<Line> = kept.iter().take(LINES).map(|&k| line(k)).collect();
    let residue = largest(small.iter().map(|&k| values[k]));
    let zero = match residue > ROUNDING * scale {
        true => format!("within {} of 0", number(1.05 * residue, 2)),
        false => "0".into(),
    };
    lines.extend(match (kept.len() - lines.len(), small.len()) {
        (0, 0) => None,
        (0, count) if kept.is_empty() => Some(vec![format!("all {count} {whole} are {zero}")]),
        (0, 1) => Some(vec![format!("{} is {zero}", name_of(small[0]))]),
        (0, count) => Some(vec![format!("the other {count} {whole} are {zero}")]),
        (more, _) => Some(vec![format!(
            "and {more} more {whole} that are not 0, which --all gives"
        )]),
    });
    lines
}

fn array(table: &Table, detail: Detail) -> Vec<Line> {
    let name = table.name();
    let values = table.values();
    let scale = largest(values.iter().copied());
    let row = |entries: &[f64]| {
        let figures: Vec<String> = entries.iter().map(|&x| figure(x, scale)).collect();
        format!("[{}]", figures.join(", "))
    };
    match table.extents().filter(|_| !table.has_labels()).as_deref() {
        _ if values.is_empty() => vec![vec![name.into(), "[]".into()]],
        Some(&[length]) if length <= SHORT => vec![vec![name.into(), row(values)]],
        Some(&[rows, cols]) if cols <= ACROSS && rows <= detail.limit(ACROSS) => {
            let each = values.chunks(cols).enumerate();
            each.map(|(i, entries)| vec![format!("{name}[{i}, ..]"), row(entries)])
                .collect()
        }
        _ => listed(
            values,
            |k| table.name_of(k),
            &format!("entries of {name}"),
            detail,
        ),
    }
}

/// The lines of several arrays. Many scalars, as an MPS file has, are treated as one long array.
pub fn lines(tables: &[Table], detail: Detail) -> Vec<Line> {
    if tables.len() > detail.limit(LINES) && tables.iter().all(|table| table.headings().is_empty())
    {
        let values: Vec<f64> = tables.iter().map(|table| table.values()[0]).collect();
        return listed(
            &values,
            |k| tables[k].name().to_owned(),
            "variables",
            detail,
        );
    }
    tables
        .iter()
        .flat_map(|table| array(table, detail))
        .collect()
}
