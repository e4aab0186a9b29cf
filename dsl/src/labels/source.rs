//! Where the labels of a set come from.

use super::{Keys, Label, Table};
use crate::{Code, Datum, Diagnostic, Model, Span, Symbol};
use std::{ops::Range, sync::Arc};

/// Some columns of one side of a table, in which members of a set stand.
pub struct Listing {
    pub file: Option<String>,
    pub keys: Arc<Keys>,
    /// The first column of each member in a row.
    pub columns: Vec<usize>,
    /// The name that these are the data of, or for a default, each member.
    pub spans: Vec<Span>,
}

impl Listing {
    pub fn span(&self, row: usize) -> Span {
        self.spans[row.min(self.spans.len() - 1)]
    }
}

pub enum Source {
    /// Data by the set's name, or its default. A member may not repeat.
    Stated(Listing),
    /// The members in other data, in order of first appearance.
    Gathered(Vec<Listing>),
}

/// Where the keys of one axis of a parameter lie in its table.
pub struct Slot {
    pub side: usize,
    /// None of them, if the side goes by position.
    pub columns: Range<usize>,
}

/// The number of labels that one index of an axis takes.
pub fn width_of_axis(model: &Model, symbol: &Symbol, axis: usize) -> usize {
    symbol
        .axes
        .set(axis)
        .map_or(1, |set| model.set(set).parts.len())
}

/// The slot of each axis, if the table has the labels that the parameter takes.
pub fn slots(model: &Model, symbol: &Symbol, table: &Table) -> Option<Vec<Slot>> {
    let mut slots = Vec::new();
    for (side, keys) in table.sides.iter().enumerate() {
        let mut column = 0;
        if keys.width == 0 {
            slots.push(Slot {
                side,
                columns: 0..0,
            });
        }
        while column < keys.width {
            let end = column + width_of_axis(model, symbol, slots.len());
            slots.push(Slot {
                side,
                columns: column..end,
            });
            column = end;
        }
        (column == keys.width).then_some(())?;
    }
    (slots.len() == symbol.rank.dimensions()).then_some(slots)
}

/// The labelled axes of a parameter's data that are over a set.
fn in_parameter(model: &Model, data: &[Option<Datum>], k: usize, set: usize) -> Vec<Listing> {
    let symbol = &model.symbols[k];
    let Some(Some(Datum::Table(table))) = data.get(k) else {
        return Vec::new();
    };
    let slots = slots(model, symbol, table).unwrap_or_default();
    let on_side = |(side, keys): (usize, &Arc<Keys>)| {
        let own = slots.iter().enumerate().filter(|(axis, slot)| {
            slot.side == side && !slot.columns.is_empty() && symbol.axes.set(*axis) == Some(set)
        });
        let columns: Vec<usize> = own.map(|(_, slot)| slot.columns.start).collect();
        (!columns.is_empty()).then(|| Listing {
            file: table.file.clone(),
            keys: keys.clone(),
            columns,
            spans: vec![symbol.span],
        })
    };
    table.sides.iter().enumerate().filter_map(on_side).collect()
}

fn stated(model: &Model, data: &[Option<Datum>], k: usize) -> Result<Option<Listing>, Diagnostic> {
    let Symbol { name, span, .. } = &model.symbols[k];
    let width = model.set(k).parts.len();
    let mut file = None;
    let mut spans = vec![*span];
    let keys = match (data.get(k).and_then(Option::as_ref), &model.set(k).default) {
        (Some(Datum::Labels(table)), _) => {
            file.clone_from(&table.file);
            table.sides[0].clone()
        }
        // Years and the like come as numbers.
        (Some(Datum::Vector(numbers) | Datum::Matrix(numbers)), _)
            if numbers.size() == 0
                || !numbers.is_sparse()
                    && (width == 1 && numbers.rows() == 1 || numbers.cols() == width) =>
        {
            let labels = numbers
                .stored()
                .iter()
                .map(|number| Label::new(number.to_string()));
            Arc::new(Keys::new(width, labels.collect()))
        }
        (Some(_), _) => {
            let error = Diagnostic::new(
                Code::Data,
                *span,
                format!("`{name}` is a set, but its data are not a list of labels"),
            );
            return Err(error.help(
                r#"give a list such as ["a", "b"], or for tuples [["a", "b"], ["b", "c"]]"#,
            ));
        }
        (None, Some(members)) => {
            spans = members
                .iter()
                .map(|labels| labels[0].to(labels[width - 1]))
                .chain([*span])
                .collect();
            let labels = members
                .iter()
                .flatten()
                .map(|&label| Label::new(model.source.unquoted(label)));
            Arc::new(Keys::new(width, labels.collect()))
        }
        (None, None) => return Ok(None),
    };
    if keys.width != width && keys.count > 0 {
        let message = format!(
            "the members of `{name}` have {width} label(s) each, but those in its data have {}",
            keys.width
        );
        let error = Diagnostic::new(Code::Data, *span, message).in_file(file.as_deref(), None);
        return Err(error.help("a set of pairs is declared as in `set arcs in (towns, towns)`"));
    }
    Ok(Some(Listing {
        file,
        keys,
        columns: vec![0],
        spans,
    }))
}

/// The first that there is of: data by the set's name; its default; the first parameter over it with no `else`; the sets
/// of tuples over it and its subsets; and all the parameters over it.
///
/// `known` holds the sources of the sets that are declared in terms of this one.
pub fn source(
    model: &Model,
    data: &[Option<Datum>],
    k: usize,
    known: &[Option<Source>],
) -> Result<Option<Source>, Diagnostic> {
    if let Some(listing) = stated(model, data, k)? {
        return Ok(Some(Source::Stated(listing)));
    }
    let complete = model
        .params()
        .filter(|(_, symbol)| symbol.fallback.is_none());
    if let Some(first) = complete
        .flat_map(|(param, _)| in_parameter(model, data, param, k))
        .next()
    {
        return Ok(Some(Source::Gathered(vec![first])));
    }
    let mut in_tuples = Vec::new();
    let mut in_subsets = Vec::new();
    for (other, set) in model.sets() {
        let listings = match &known[other] {
            Some(Source::Stated(listing)) => std::slice::from_ref(listing),
            Some(Source::Gathered(listings)) => listings,
            None => continue,
        };
        let (offsets, found): (Vec<usize>, _) = match set.parent {
            Some(parent) if parent == k => (vec![0], &mut in_subsets),
            Some(_) => continue,
            None => (
                (0..set.parts.len())
                    .filter(|&part| set.parts[part] == k)
                    .collect(),
                &mut in_tuples,
            ),
        };
        for listing in listings.iter().filter(|_| !offsets.is_empty()) {
            let columns = listing
                .columns
                .iter()
                .flat_map(|first| offsets.iter().map(move |offset| first + offset));
            found.push(Listing {
                file: listing.file.clone(),
                keys: listing.keys.clone(),
                columns: columns.collect(),
                spans: listing.spans.clone(),
            });
        }
    }
    if !in_tuples.is_empty() {
        return Ok(Some(Source::Gathered(in_tuples)));
    }
    let in_parameters = model
        .params()
        .flat_map(|(param, _)| in_parameter(model, data, param, k));
    let rest: Vec<Listing> = in_parameters.chain(in_subsets).collect();
    Ok((!rest.is_empty()).then_some(Source::Gathered(rest)))
}
