//! A file that holds one parameter over sets, as a long table or as a grid; or the members of one set.

use super::keys::{self, has_text, names_set};
use super::sheet::{Row, Sheet, require_width};
use super::table::{self, has_years, refuse_a_total, rows_above_data, with_narrow_commas};
use super::{Array, Role, Wanted, delimiter, long};
use crate::args::Decimal;
use crate::failure::{Fault, tell};
use epicut_dsl::labels::Keys;
use std::collections::HashSet;

fn parse(text: &str, wanted: Wanted) -> Result<Sheet, Fault> {
    let text = &*with_narrow_commas(text);
    Sheet::parse(
        text,
        delimiter::find(text, |spaced| table::spaces_for(wanted, spaced))?,
    )
}

/// The first column that holds anything.
fn start_of(rows: &[Row]) -> usize {
    let start = |row: &Row| (0..row.width()).find(|&column| !row.cell(column).is_empty());
    rows.iter().filter_map(start).min().unwrap_or(0)
}

struct Grid<'m> {
    wanted: Wanted<'m>,
    header: Option<Row>,
    /// 1 if the header has no corner, so that its cells stand one column early.
    shift: usize,
    body: Vec<Row>,
    start: usize,
    width: usize,
}

pub fn one(text: &str, wanted: Wanted, decimal: Option<Decimal>) -> Result<Array, Fault> {
    let mut sheet = parse(text, wanted)?;
    let above = rows_above_data(&sheet.rows);
    let is_named = |row: &Row| {
        let first = if wanted.keys.len() == 1 {
            0
        } else {
            wanted.keys.len()
        };
        let is_own = |column| long::find(&[wanted], row.cell(column)).is_some();
        // A title may be the name alone.
        (first..row.width()).any(is_own)
            && sheet.rows.iter().all(|other| other.width() <= row.width())
    };
    if sheet.rows[..above].iter().any(is_named)
        && let Some((_, array)) = long::named(text, &[wanted], decimal)?.pop()
    {
        return Ok(array);
    }
    let Some(mut grid) = Grid::find(std::mem::take(&mut sheet.rows), above, wanted) else {
        return table::one(text, wanted, decimal);
    };
    let count = grid.count_of_keys(&sheet, decimal)?;
    if count == 0 && (grid.header.is_none() || grid.width == grid.start + 1) {
        return table::one(text, wanted, decimal);
    }
    let columns: Vec<usize> = (grid.start + count..grid.width).collect();
    long::drop_units(&mut grid.body, &columns);
    require_width(&grid.body, grid.width)?;
    refuse_a_total(&grid.body)?;
    let sides = grid.sides(count)?;
    let has_gaps = |_| wanted.role == Role::ParameterWithGaps;
    Ok(Array::table(
        sides,
        sheet.numbers(&grid.body, &columns, has_gaps, decimal)?,
    ))
}

impl<'m> Grid<'m> {
    /// The table among rows of which the first `above` hold no number. `None` if it has no rows.
    fn find(mut rows: Vec<Row>, above: usize, wanted: Wanted<'m>) -> Option<Self> {
        let data = || rows[above..].iter().filter(|row| !row.is_comment);
        let first = data().next()?;
        let width = data().map(Row::width).max()?;
        let start = start_of(&rows[above..]);
        (start < width).then_some(())?;
        let fits = |row: &Row| row.width() >= width && row.stored() == first.stored();
        let corner = first.cell(start);
        let is_corner = corner.is_empty()
            || names_set(corner, wanted.keys[0])
            || long::find(&[wanted], corner).is_some();
        let has_numbers_for_labels = (is_corner
            || has_text(&rows[above..], start) && has_years(first, start + 1))
            && data().count() > 1;
        let lacks_corner = |&k: &usize| {
            rows[k].width() + 1 == width && width > 2 && has_text(&rows[above..], start)
        };
        let whole = (rows[..above].iter().position(fits))
            .or(rows[..above].iter().rposition(|row| row.width() >= width))
            .or(has_numbers_for_labels.then_some(above));
        let header = whole.or(above.checked_sub(1).filter(lacks_corner));
        let mut body = rows.split_off(header.map_or(above, |k| k + 1));
        body.retain(|row| !row.is_comment);
        let header = header.and_then(|_| rows.pop());
        let shift = usize::from(whole.is_none() && header.is_some());
        let width = header
            .as_ref()
            .map_or(width, |row| (row.width() + shift).max(start + 1));
        Some(Self {
            wanted,
            header,
            shift,
            body,
            start,
            width,
        })
    }

    fn heading(&self, column: usize) -> Option<&str> {
        let header = self.header.as_ref()?;
        Some(
            column
                .checked_sub(self.shift)
                .map_or("", |own| header.cell(own)),
        )
    }

    /// Whether the text shows a column to hold labels, and not values.
    fn is_key(&self, column: usize) -> bool {
        let names_a_set = |heading: &str| {
            heading.is_empty() || self.wanted.keys.iter().any(|set| names_set(heading, set))
        };
        let texts = self
            .body
            .iter()
            .filter(|row| keys::is_text_label(row.cell(column)))
            .count();
        // One word among numbers is a slip or a unit, except where a key must stand.
        2 * texts > self.body.len()
            || texts > 0 && column == self.start && self.width > column + 1
            || self.heading(column).is_some_and(names_a_set)
    }

    /// The number of leading columns that hold keys.
    fn count_of_keys(&self, sheet: &Sheet, decimal: Option<Decimal>) -> Result<usize, Fault> {
        let wanted = self.wanted.keys.len();
        let columns = self.width - self.start;
        let shown = (0..wanted.min(columns - 1))
            .rfind(|&k| self.is_key(self.start + k))
            .map_or(0, |last| last + 1);
        if columns != wanted + 1 || shown == wanted {
            return Ok(shown);
        }
        // The columns would do for a long table whose last key is a number.
        if wanted == 1 && self.header.is_none() && table::may_have_decimal_commas(sheet, &self.body)
        {
            return match decimal {
                Some(Decimal::Comma) => Ok(0),
                Some(Decimal::Point) => Ok(1),
                None => {
                    let message =
                        "these could be labels with their values, or numbers with decimal commas";
                    let help =
                        "add a header, or say which with `--decimal point` or `--decimal comma`";
                    Err(Fault::new(message, help).at(self.body[0].line, 1))
                }
            };
        }
        let mut seen = HashSet::new();
        let leading = |row| {
            (0..wanted - 1)
                .map(|k| Row::cell(row, self.start + k))
                .collect::<Vec<_>>()
        };
        let repeats = !self.body.iter().all(|row| seen.insert(leading(row)));
        let is_long = self.wanted.dimensions == 1 && (wanted > 1 || self.body.len() > 1)
            || repeats && (shown > 0 || self.header.is_some());
        Ok(if is_long { wanted } else { shown })
    }

    fn sides(&self, count: usize) -> Result<Vec<Keys>, Fault> {
        let first = self.start + count;
        let mut columns: Vec<usize> = (self.start..first).collect();
        if let Some(header) = self.header.as_ref().filter(|_| self.shift == 0) {
            columns = keys::in_order_of_sets(header, columns, &self.wanted.keys[..count]);
        }
        let down = match count {
            0 => Keys::positional(self.body.len()),
            _ => keys::require_filled(keys::down(&self.body, &columns))?,
        };
        let across = || match &self.header {
            Some(header) => keys::require_filled(keys::across(
                header,
                first - self.shift..self.width - self.shift,
            )),
            None => Ok(Keys::positional(self.width - first)),
        };
        let values = self.width - first;
        match (self.wanted.keys.len() - count, self.wanted.dimensions) {
            (0, _) if values == 1 => Ok(vec![down]),
            (0 | 1, 1) if self.wanted.keys.len() == 1 && self.body.len() == 1 => {
                Ok(vec![across()?])
            }
            (0, _) | (_, 1) => {
                let name = self.wanted.name;
                let message =
                    format!("the table has {values} columns of values, and none is named `{name}`");
                let help = format!(
                    "head one of them `{name}`, after {} key column(s)",
                    self.wanted.keys.len()
                );
                Err(Fault::new(message, help).at(
                    self.header
                        .as_ref()
                        .or(self.body.first())
                        .map_or(1, |row| row.line),
                    first + 1,
                ))
            }
            _ => Ok(vec![down, across()?]),
        }
    }
}

/// The members of a set, from the leading columns of a file.
pub fn members(text: &str, wanted: Wanted) -> Result<Array, Fault> {
    const HEADINGS: [&str; 6] = ["name", "label", "id", "key", "from", "to"];
    let mut rows = parse(text, wanted)?.rows;
    rows.retain(|row| !row.is_comment);
    let start = start_of(&rows);
    let columns: Vec<usize> = (start..start + wanted.keys.len()).collect();
    let is_heading = |cell: &str| {
        wanted
            .keys
            .iter()
            .chain(&[wanted.name])
            .chain(&HEADINGS)
            .any(|set| names_set(cell, set))
    };
    let is_header = |row: &Row| columns.iter().all(|&column| is_heading(row.cell(column)));
    let above = rows_above_data(&rows);
    let width = rows.last().map_or(0, Row::width);
    let stands_over_numbers = |&k: &usize| {
        above < rows.len() && rows[k].width() >= width && width > start + columns.len()
    };
    match rows
        .iter()
        .take(6)
        .position(is_header)
        .or((0..above).find(stands_over_numbers))
    {
        Some(header) => drop(rows.drain(..=header)),
        None if above == 0 => {}
        None => tell(&format!(
            "note: no header names `{}`, so the first row, `{}`, was taken for a member",
            wanted.name,
            rows[0].cell(start)
        )),
    }
    keys::require_filled(keys::down(&rows, &columns)).map(Array::labels)
}
