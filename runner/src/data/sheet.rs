//! CSV text as rows of cells, and cells as numbers.

use super::number::{self, Reading};
use crate::args::Decimal;
use crate::failure::{Fault, tell};
use epicut_dsl::limits;

pub struct Row {
    /// Its line in the file, from 1.
    pub line: usize,
    cells: csv::StringRecord,
    pub is_comment: bool,
}

impl Row {
    /// A cell without the spaces and quotes round it. One past the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        let trimmed = |cell| {
            str::trim_matches(cell, |c: char| {
                c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
            })
        };
        trimmed(trimmed(self.cells.get(column).unwrap_or_default()).trim_matches('"'))
    }

    /// A cell as text, which keeps a quote at one end, as in `pipe 5"`.
    pub fn text(&self, column: usize) -> &str {
        let whole = self.cells.get(column).unwrap_or_default().trim();
        let is_wrapped = whole.starts_with('"') && whole.ends_with('"');
        if whole.contains('"') && !is_wrapped {
            whole
        } else {
            self.cell(column)
        }
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&column| !self.cell(column).is_empty())
            .map_or(0, |last| last + 1)
    }

    pub fn stored(&self) -> usize {
        self.cells.len()
    }

    fn has_number_from(&self, first: usize) -> bool {
        (first..self.stored()).any(|column| number::read(self.cell(column)).is_number())
    }

    /// Whether it begins with `#`, as a comment does, and as a label may.
    fn has_hash(&self) -> bool {
        self.cell(0).starts_with('#') && number::read(self.cell(0)) != Reading::Missing
    }

    /// The cell whose quote has swallowed other rows. A header or a label may hold a line break of its own.
    fn runaway_quote(&self, written: &[u8], delimiter: u8) -> Option<usize> {
        let mut broken = (0..self.stored()).filter(|&column| self.cells[column].contains('\n'));
        let last = broken.clone().next_back()?;
        if written.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            return Some(last);
        }
        let is_number = |text: &str| number::read(text.trim()).is_number();
        let is_header = self.stored() > 1 && !self.has_number_from(0);
        broken.find(|&column| {
            let lines = self.cell(column).lines();
            let mut later_cells = lines
                .clone()
                .flat_map(|line| line.split(char::from(delimiter)).skip(1));
            let begins_with_number = lines.clone().count() > 1 && lines.take(1).any(is_number);
            !is_header && (begins_with_number || later_cells.any(is_number))
        })
    }
}

/// Tells comments from rows whose label begins with `#`. Those have numbers, and the width of a table that has labels.
fn mark_comments(rows: &mut [Row]) {
    let plain = || rows.iter().filter(|row| !row.has_hash());
    let first_data = plain().find(|row| row.has_number_from(0));
    let is_above_data = |row: &&Row| first_data.is_none_or(|data| row.line < data.line);
    let header = plain().rfind(is_above_data);
    let sample = plain()
        .rfind(|row| row.has_number_from(0))
        .or(header)
        .or(rows.last());
    let width = sample.map_or(0, Row::width);
    let has_labels = !sample.is_some_and(|row| number::read(row.cell(0)).is_number())
        || header.is_some_and(|row| row.cell(0).is_empty());
    let top = header
        .filter(|row| row.width() >= width)
        .map_or(0, |row| row.line);
    for row in rows.iter_mut().filter(|row| row.has_hash()) {
        let fits = has_labels && row.line > top && (row.width()..=row.stored()).contains(&width);
        let is_gap = |column| number::read(row.cell(column)) == Reading::Missing;
        let has_values = row.has_number_from(1) || row.width() > 1 && (1..row.width()).all(is_gap);
        // `#1` with numbers is never taken for a comment: if it does not fit, that is an error.
        let is_tag = !row.cell(0).starts_with("# ") && row.has_number_from(1);
        row.is_comment = !(is_tag || fits && has_values);
    }
}

pub struct Sheet {
    /// Those that are not empty.
    pub rows: Vec<Row>,
    pub delimiter: u8,
}

/// A line with one space between its cells. A leading `#` is no cell: it begins a header, or a comment if numbers follow.
fn single_spaced(line: &str) -> String {
    let words: Vec<&str> = line.split_whitespace().collect();
    match &words[..] {
        ["#", rest @ ..] if rest.iter().any(|word| number::read(word).is_number()) => String::new(),
        ["#", rest @ ..] => format!("#{}", rest.join(" ")),
        _ => words.join(" "),
    }
}

impl Sheet {
    pub fn parse(text: &str, delimiter: u8) -> Result<Self, Fault> {
        let collapsed: String;
        let text = if delimiter == b' ' {
            collapsed = text
                .lines()
                .flat_map(|line| [single_spaced(line), "\n".into()])
                .collect();
            &collapsed
        } else {
            text
        };
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let (mut rows, mut cells, mut counted) = (Vec::new(), 0, (0, 1));
        let mut record = csv::StringRecord::new();
        while reader
            .read_record(&mut record)
            .map_err(|error| Fault::new(error.to_string(), "save the file as CSV again"))?
        {
            // The reader's own position is that of any empty lines before the record.
            let start = record
                .position()
                .map_or(0, |position| position.byte() as usize)
                .max(counted.0);
            let start = start
                + text.as_bytes()[start..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count();
            counted = (
                start,
                counted.1
                    + text.as_bytes()[counted.0..start]
                        .iter()
                        .filter(|&&byte| byte == b'\n')
                        .count(),
            );
            let row = Row {
                line: counted.1,
                cells: record.clone(),
                is_comment: false,
            };
            let end = reader.position().byte() as usize;
            if let Some(column) =
                row.runaway_quote(&text.as_bytes()[start..end.max(start)], delimiter)
            {
                return Err(Fault::new(
                    "this quote is not closed on its line",
                    "add the closing `\"`, or remove this one",
                )
                .at(row.line, column + 1));
            }
            cells += row.stored();
            if rows.len() > limits::LENGTH || cells > 2 * limits::ENTRIES {
                return Err(Fault::limit(
                    format!(
                        "the file has more than {} rows or {} cells",
                        limits::LENGTH,
                        limits::ENTRIES
                    ),
                    "store a large matrix sparsely",
                ));
            }
            // A quoted nothing on a line of its own is an empty cell, and not an empty row.
            if row.width() > 0 && !row.cell(0).starts_with("sep=")
                || text.as_bytes()[start..].starts_with(b"\"\"\n")
            {
                rows.push(row);
            }
        }
        mark_comments(&mut rows);
        Ok(Self { rows, delimiter })
    }

    /// The numbers in these columns of these rows, along the rows. The cells together show which decimal mark is meant.
    ///
    /// An empty cell is NaN in a column that may have one.
    pub fn numbers(
        &self,
        rows: &[Row],
        columns: &[usize],
        may_be_empty: impl Fn(usize) -> bool,
        given: Option<Decimal>,
    ) -> Result<Vec<f64>, Fault> {
        let places = || {
            rows.iter()
                .flat_map(|row| columns.iter().map(move |&column| (row, column)))
        };
        let shown = places().find_map(|(row, column)| {
            if let Reading::Marked(mark, _) = number::read(row.cell(column)) {
                Some(mark)
            } else {
                None
            }
        });
        if let Some(gap) = rows
            .windows(2)
            .find(|pair| pair[1].line > pair[0].line + 1 && pair[0].stored() == 1)
        {
            tell(&format!(
                "note: row {} of a file with one column is empty, and was skipped",
                gap[0].line + 1
            ));
        }
        let mark = given.or(shown);
        let value = |(row, column): (&Row, usize)| {
            let cell = row.cell(column);
            let fault = match (number::read(cell), mark) {
                (Reading::Plain(number), _)
                | (Reading::Ambiguous { point: number, .. }, Some(Decimal::Point))
                | (Reading::Ambiguous { comma: number, .. }, Some(Decimal::Comma)) => {
                    return Ok(number);
                }
                (Reading::Marked(own, number), _) if mark == Some(own) => return Ok(number),
                // Semicolons suggest a locale in which a point groups thousands. Elsewhere it is the decimal mark.
                (Reading::Ambiguous { point, .. }, None)
                    if self.delimiter != b';' && cell.contains('.') =>
                {
                    return Ok(point);
                }
                (Reading::Ambiguous { point, comma }, _) => Fault::new(
                    format!("`{cell}` could be {point} or {comma}"),
                    "say which, with `--decimal point` or `--decimal comma`",
                ),
                (Reading::Marked(..), _) => Fault::new(
                    format!("`{cell}` has another decimal mark than the rest"),
                    "use one mark throughout",
                ),
                _ if cell.is_empty() && may_be_empty(column) => return Ok(f64::NAN),
                _ if cell.is_empty() => Fault::new(
                    "this cell is empty",
                    "fill it in, remove the row, or say what a gap means, as in `param a[...] else 0;`",
                ),
                _ => Fault::new(
                    format!(
                        "`{}` is not a number",
                        cell.chars().take(40).collect::<String>()
                    ),
                    "replace it, or remove the row",
                ),
            };
            Err(fault.at(row.line, column + 1))
        };
        places().map(value).collect()
    }
}

/// Refuses a row that has cells beyond this width, or stops short of it.
pub fn require_width(rows: &[Row], width: usize) -> Result<(), Fault> {
    let Some(row) = rows
        .iter()
        .find(|row| row.width() > width || row.stored() < width)
    else {
        return Ok(());
    };
    let own = if row.stored() < width {
        row.stored()
    } else {
        row.width()
    };
    let fault = Fault::new(
        format!("this row has {own} cells, but the table has {width}"),
        "give every row the same cells; a number with a decimal comma needs quotes",
    );
    Err(fault.at(row.line, own.min(width) + 1))
}
