//! Long tables: a header that names parameters, and leading columns that hold the keys.

use super::delimiter::{self, NO_DELIMITER, Spaced, Spaces};
use super::keys::{self, has_text, names_set};
use super::sheet::{Row, Sheet, require_width};
use super::table::{
    begins_with_units, counts_rows, folded, is_text, may_have_decimal_commas, refuse_a_total,
    rows_above_data, with_narrow_commas,
};
use super::{Array, Role, Wanted};
use crate::args::Decimal;
use crate::failure::{Fault, tell};
use epicut_dsl::labels::Keys;

/// The parameter that a heading names.
pub fn find<'m>(wanted: &[Wanted<'m>], heading: &str) -> Option<Wanted<'m>> {
    let whole = |word: &str| {
        let parameters = || wanted.iter().filter(|own| own.role != Role::Set);
        let plain = folded(word);
        let alike = || parameters().filter(|own| folded(own.name) == plain);
        let exact = parameters().find(|own| own.name == word);
        exact
            .or_else(|| alike().find(|own| own.dimensions == 1))
            .or_else(|| alike().next())
            .copied()
    };
    // The later lines of a header's cell may give a unit or a year.
    whole(heading).or_else(|| whole(heading.split_once('\n')?.0))
}

struct LongTable<'m> {
    sheet: Sheet,
    header: Row,
    body: Vec<Row>,
    /// Each column that names a parameter.
    columns: Vec<(usize, Wanted<'m>)>,
}

/// The arrays that a header names.
pub fn named<'m>(
    text: &str,
    wanted: &[Wanted<'m>],
    decimal: Option<Decimal>,
) -> Result<Vec<(&'m str, Array)>, Fault> {
    let table = LongTable::parse(text, wanted)?;
    let columns: Vec<usize> = table.columns.iter().map(|own| own.0).collect();
    let has_gaps = |column| {
        table
            .columns
            .iter()
            .any(|own| own.0 == column && own.1.role == Role::ParameterWithGaps)
    };
    let numbers = table
        .sheet
        .numbers(&table.body, &columns, has_gaps, decimal)?;
    let array = |(k, &(column, own)): (usize, &(usize, Wanted<'m>))| {
        let values = numbers
            .iter()
            .skip(k)
            .step_by(columns.len())
            .copied()
            .collect();
        let keys = if own.keys.is_empty() {
            table.labels_of_plain(own)
        } else {
            table.keys(column, own)?
        };
        Ok(match keys {
            Some(keys) => (own.name, Array::table([keys], values)),
            None => (own.name, Array::Vector(values)),
        })
    };
    table.columns.iter().enumerate().map(array).collect()
}

impl<'m> LongTable<'m> {
    fn parse(text: &str, wanted: &[Wanted<'m>]) -> Result<Self, Fault> {
        let by_header = |spaced: &Spaced| {
            let header = spaced.header.unwrap_or_default();
            let has_several = find(wanted, header).is_none()
                && header
                    .split_whitespace()
                    .any(|word| find(wanted, word).is_some());
            Some(if has_several {
                Spaces::Separate
            } else {
                Spaces::Group
            })
        };
        let text = &*with_narrow_commas(text);
        let mut sheet = Sheet::parse(text, delimiter::find(text, by_header)?)?;
        let matches = |row: &Row| {
            (0..row.width())
                .filter(|&column| find(wanted, row.cell(column)).is_some())
                .count()
        };
        let above = rows_above_data(&sheet.rows).max(usize::from(
            sheet.rows.first().is_some_and(|row| matches(row) > 0),
        ));
        let Some(header) =
            (0..above).max_by_key(|&k| (matches(&sheet.rows[k]), sheet.rows[k].width()))
        else {
            return Err(Fault::new(
                "the file has no header to name its columns",
                "add one, or write `--data NAME=FILE` for one array",
            ));
        };
        if sheet.rows[header].stored() == 1
            && may_have_decimal_commas(&sheet, &sheet.rows[header + 1..])
        {
            sheet = Sheet::parse(text, NO_DELIMITER)?;
        }
        let mut body: Vec<Row> = sheet
            .rows
            .drain(header + 1..)
            .filter(|row| !row.is_comment)
            .collect();
        let header = sheet.rows.remove(header);
        let columns = columns_of_parameters(&header, wanted)?;
        let values: Vec<usize> = columns.iter().map(|own| own.0).collect();
        drop_units(&mut body, &values);
        require_width(&body, header.width())?;
        if body.is_empty()
            && !columns.is_empty()
            && columns
                .iter()
                .any(|own| own.1.keys.is_empty() || own.1.role == Role::Parameter)
        {
            let help = "check that it is the right file; for no data, write `--set NAME=[]`";
            return Err(Fault::new("the file has a header and no rows", help).at(header.line, 1));
        }
        refuse_a_total(&body)?;
        Ok(Self {
            sheet,
            header,
            body,
            columns,
        })
    }

    /// The columns that hold something and name no parameter.
    fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.header.width()).filter(|&column| {
            let is_filled = !self.header.cell(column).is_empty()
                || self.body.iter().any(|row| !row.cell(column).is_empty());
            is_filled && self.columns.iter().all(|own| own.0 != column)
        })
    }

    /// The labels of a vector or matrix that is over no set, which only serve to align it with others.
    fn labels_of_plain(&self, own: Wanted) -> Option<Keys> {
        let leading: Vec<usize> = self
            .others()
            .take_while(|&column| column < self.columns[0].0)
            .collect();
        let texts: Vec<usize> = self
            .others()
            .filter(|&column| is_text(&self.body, column))
            .collect();
        match (own.dimensions, &leading[..]) {
            (1, &[first, ..])
                if has_text(&self.body, first)
                    || texts.is_empty() && self.header.cell(first).is_empty() =>
            {
                Some(keys::down(&self.body, &[first]))
            }
            (1, _) if !texts.is_empty() => Some(keys::down(&self.body, &texts[..1])),
            (1, &[first, ..])
                if self
                    .body
                    .iter()
                    .all(|row| row.cell(first).parse::<i64>().is_ok()) =>
            {
                Some(Keys {
                    doubtful: Some(folded(self.header.cell(first))),
                    ..keys::down(&self.body, &[first])
                })
            }
            // With no repeat in the first key it is a matrix of one column.
            (2, &[first, _])
                if texts.starts_with(&leading)
                    && self.body[1..]
                        .iter()
                        .any(|row| row.cell(first) == self.body[0].cell(first)) =>
            {
                Some(keys::down(&self.body, &leading))
            }
            _ => None,
        }
    }

    /// The keys of a parameter over sets, or `None` if it goes by position.
    fn keys(&self, column: usize, own: Wanted) -> Result<Option<Keys>, Fault> {
        let count = own.keys.len();
        let heading = |column| self.header.cell(column);
        let is_named = |&column: &usize| own.keys.iter().any(|set| names_set(heading(column), set));
        // A key may be a parameter too, as `year` is in `param year[years]`.
        let is_key = |&other: &usize| other < self.columns[0].0 || is_named(&other);
        let mut leading: Vec<usize> = self
            .others()
            .chain(self.columns.iter().map(|own| own.0))
            .filter(is_key)
            .collect();
        leading.sort_unstable();
        let named: Vec<usize> = leading.iter().copied().filter(is_named).collect();
        let texts: Vec<usize> = self
            .others()
            .filter(|&column| has_text(&self.body, column))
            .collect();
        // A data frame writes its row numbers first.
        if leading.len() > count
            && heading(leading[0]).is_empty()
            && counts_rows(&self.body, leading[0])
        {
            leading.remove(0);
        }
        let mut evident = [&leading[..], &texts].concat();
        evident.sort_unstable();
        evident.dedup();
        let found = match () {
            () if named.len() == count => named,
            () if leading.len() >= count => leading[..count].to_vec(),
            () if evident.len() == count => evident,
            () if evident.is_empty() && own.dimensions == 1 => return Ok(None),
            () => {
                let has = evident.len();
                let message = format!(
                    "`{}` takes {count} key column(s), but the table has {has} that could be keys",
                    own.name
                );
                let help = format!(
                    "put the keys first, as in `{},{}`; a grid is read by `data {1} = \"FILE\";`",
                    own.keys.join(","),
                    own.name
                );
                return Err(Fault::new(message, help).at(self.header.line, column + 1));
            }
        };
        let ordered = keys::in_order_of_sets(&self.header, found, own.keys);
        keys::require_filled(keys::down(&self.body, &ordered)).map(Some)
    }
}

fn columns_of_parameters<'m>(
    header: &Row,
    wanted: &[Wanted<'m>],
) -> Result<Vec<(usize, Wanted<'m>)>, Fault> {
    let mut columns: Vec<(usize, Wanted)> = Vec::new();
    for column in 0..header.width() {
        let Some(own) = find(wanted, header.cell(column)) else {
            continue;
        };
        if header.cell(column) != own.name
            && (0..header.width()).any(|other| header.cell(other) == own.name)
        {
            continue;
        }
        if columns.iter().any(|earlier| earlier.1.name == own.name) {
            let message = format!("two columns are named `{}`", own.name);
            return Err(Fault::new(message, "rename or remove one").at(header.line, column + 1));
        }
        columns.push((column, own));
    }
    Ok(columns)
}

/// Takes a row of units off the top. A row whose values are all empty is an entry with gaps.
pub fn drop_units(body: &mut Vec<Row>, values: &[usize]) {
    let has_words = |row: &Row| {
        values.iter().any(|&column| !row.cell(column).is_empty())
            || keys::is_units_corner(row.cell(0))
    };
    let is_dashes = |row: &Row| {
        row.width() > 1
            && row.cell(0).is_empty()
            && (0..row.width()).all(|column| ["", "-"].contains(&row.cell(column)))
    };
    if begins_with_units(body) && has_words(&body[0]) || body.first().is_some_and(is_dashes) {
        let line = body.remove(0).line;
        tell(&format!(
            "note: row {line} has no numbers, and was taken for the units"
        ));
    }
}
