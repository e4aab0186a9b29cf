//! A table's numbers, in the order of the sets and size names of its parameter.

use super::sets::Written;
use super::source::{Slot, slots, width_of_axis};
use super::{Keys, Names, Sets, Table, indices, quoted};
use crate::{Code, Datum, Diagnostic, Kind, Model, Rank, Symbol, limits};
use epicut_graph::Matrix;
use std::collections::HashMap;
use std::sync::Arc;

/// A matrix with `else 0` is kept sparse if it has this many entries for each that is given.
const SPARSE_RATIO: usize = 64;

/// The labels that one parameter has along a size name.
struct Ordering {
    size: usize,
    parameter: usize,
    labels: Vec<String>,
    names: Names,
    doubtful: Option<String>,
    /// Whether the labels are worth showing, and a difference from others worth a warning.
    is_telling: bool,
}

impl Ordering {
    /// The position here of each of these labels, if they are the same labels.
    fn permutation(&self, labels: &[&str]) -> Option<Vec<usize>> {
        (labels.len() == self.labels.len()).then_some(())?;
        if labels.iter().eq(&self.labels) {
            return Some((0..labels.len()).collect());
        }
        let mut is_taken = vec![false; labels.len()];
        let position = |label: &&str| {
            self.names
                .find(label)
                .filter(|&k| !std::mem::replace(&mut is_taken[k], true))
        };
        labels.iter().map(position).collect()
    }
}

/// The labels met so far on axes that are over no set.
#[derive(Default)]
pub struct Sizes {
    orderings: Vec<Ordering>,
    warnings: Vec<Diagnostic>,
}

impl Sizes {
    /// The position of each label: that in an earlier table with the same labels along the same size name, or else its own.
    fn positions(
        &mut self,
        model: &Model,
        parameter: usize,
        axis: usize,
        labels: &[&str],
        keys: &Keys,
    ) -> Vec<usize> {
        let symbol = &model.symbols[parameter];
        let Some(&Kind::Symbol(size)) = symbol.sizes.get(axis).map(|size| &size.kind) else {
            return (0..labels.len()).collect();
        };
        let earlier = || {
            self.orderings
                .iter()
                .filter(|own| own.size == size && own.doubtful == keys.doubtful)
        };
        if let Some(positions) = earlier().find_map(|own| own.permutation(labels)) {
            return positions;
        }
        // A data frame numbers its rows and columns, which says nothing of what they are.
        let is_telling =
            keys.doubtful.is_none() && !counted(labels).is_some_and(|own| own.is_sorted());
        let is_rival = |own: &&Ordering| {
            own.is_telling && own.parameter != parameter && own.labels.len() == labels.len()
        };
        if let Some(other) = earlier().find(is_rival).filter(|_| is_telling) {
            let [first, size] = [other.parameter, size].map(|k| &model.symbols[k].name);
            let example = labels
                .iter()
                .find(|label| other.names.find(label).is_none());
            let example = example.map_or(String::new(), |&label| {
                format!(", such as {}", quoted([label]))
            });
            let message = format!(
                "`{}` has other labels along `{size}` than `{first}`{example}, so the two are matched by position",
                symbol.name
            );
            let help =
                format!("give both the same labels; with `set {size};` a difference is an error");
            self.warnings
                .push(Diagnostic::new(Code::Data, symbol.span, message).help(help));
        }
        let mut names = Names::default();
        for label in labels {
            names.insert(label);
        }
        self.orderings.push(Ordering {
            size,
            parameter,
            labels: labels.iter().map(|&label| label.to_owned()).collect(),
            names,
            doubtful: keys.doubtful.clone(),
            is_telling,
        });
        (0..labels.len()).collect()
    }

    /// Labels each size name whose tables all agree, and returns the warnings about the others.
    pub fn finish(mut self, sets: &mut Sets) -> Vec<Diagnostic> {
        self.orderings.retain(|own| own.is_telling);
        let sizes: Vec<usize> = self.orderings.iter().map(|own| own.size).collect();
        for own in self.orderings {
            let is_alone = sizes.iter().filter(|&&size| size == own.size).count() == 1;
            if is_alone && own.names.labels().len() == own.labels.len() {
                sets.label_size(own.size, own.names);
            }
        }
        self.warnings
    }
}

pub fn labels_for_numbers(symbol: &Symbol, table: &Table) -> Diagnostic {
    let name = &symbol.name;
    let first = quoted(table.sides[0].labels.first().map(|label| &*label.text));
    Diagnostic::new(
        Code::Data,
        symbol.span,
        format!("`{name}` takes numbers, but its data are labels, such as {first}"),
    )
    .help(format!("give numbers, or declare it as `set {name};`"))
    .in_file(table.file.as_deref(), None)
}

struct Aligner<'a> {
    model: &'a Model,
    sets: &'a Sets,
    parameter: usize,
    symbol: &'a Symbol,
    table: &'a Table,
}

/// One axis of a parameter: its length, and the index that each row of a side has on it.
struct Axis {
    side: usize,
    length: usize,
    indices: Vec<usize>,
    /// Its labels by index, if it is over no set.
    labels: Vec<String>,
}

/// `Err(None)` means that a set is faulty, which has been reported.
pub fn table(
    model: &Model,
    sets: &Sets,
    sizes: &mut Sizes,
    parameter: usize,
    table: &Table,
) -> Result<Datum, Option<Diagnostic>> {
    let symbol = &model.symbols[parameter];
    let aligner = Aligner {
        model,
        sets,
        parameter,
        symbol,
        table,
    };
    let slots = match slots(model, symbol, table) {
        Some(slots) => slots,
        // A table with no rows does not show how many labels a row has.
        None if table.values.is_empty() && symbol.rank != Rank::Scalar => {
            let width = aligner.width();
            let sides = vec![Arc::new(Keys::new(width, Vec::new()))];
            return self::table(
                model,
                sets,
                sizes,
                parameter,
                &Table {
                    sides,
                    ..table.clone()
                },
            );
        }
        None => return Err(Some(aligner.misshapen())),
    };
    let axes: Vec<Axis> = slots
        .iter()
        .enumerate()
        .map(|(axis, slot)| aligner.axis(axis, slot, sizes))
        .collect::<Result<_, _>>()?;
    Ok(aligner.fill(&axes)?)
}

impl Aligner<'_> {
    /// The number of labels that an entry takes.
    fn width(&self) -> usize {
        (0..self.symbol.rank.dimensions())
            .map(|axis| width_of_axis(self.model, self.symbol, axis))
            .sum()
    }

    fn fault(&self, code: Code, message: String, help: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, self.symbol.span, message)
            .help(help)
            .in_file(self.table.file.as_deref(), None)
    }

    fn misshapen(&self) -> Diagnostic {
        if self.table.sides.iter().all(|keys| keys.width == 0) {
            let extents: Vec<usize> = self.table.sides.iter().map(|keys| keys.count).collect();
            let Symbol { name, rank, .. } = self.symbol;
            let message = format!(
                "`{name}` is declared as {}, but its data are {}",
                rank.noun(),
                Rank::described(&extents)
            );
            return self.fault(
                Code::Data,
                message,
                "mend the data, or give it a size for each axis",
            );
        }
        let given: usize = self.table.sides.iter().map(|keys| keys.width.max(1)).sum();
        let message = format!(
            "an entry of `{}` takes {} label(s), but its data have {given}",
            self.symbol.name,
            self.width()
        );
        self.fault(
            Code::Data,
            message,
            "give one label for each axis, and for each part of a tuple",
        )
    }

    fn written<'w>(&'w self, labels: &'w [super::Label]) -> Written<'w> {
        Written {
            labels,
            file: self.table.file.as_deref(),
            span: self.symbol.span,
        }
    }

    fn axis(
        &self,
        axis: usize,
        slot: &Slot,
        sizes: &mut Sizes,
    ) -> Result<Axis, Option<Diagnostic>> {
        let keys = &self.table.sides[slot.side];
        let rows = (0..keys.count).map(|row| &keys.row(row)[slot.columns.clone()]);
        let mut found = Axis {
            side: slot.side,
            length: keys.count,
            indices: (0..keys.count).collect(),
            labels: Vec::new(),
        };
        match self.symbol.axes.set(axis) {
            Some(set) => {
                found.length = self.sets.get(set).ok_or(None)?.count();
                if !slot.columns.is_empty() {
                    let locate = |labels| self.sets.locate(self.model, set, &self.written(labels));
                    found.indices = rows.map(locate).collect::<Result<_, _>>()?;
                } else if found.length != keys.count {
                    let [name, set] = [self.parameter, set].map(|k| &self.model.symbols[k].name);
                    let message = format!(
                        "`{name}` has {} entries with no labels along `{set}`, which has {}",
                        keys.count, found.length
                    );
                    return Err(Some(self.fault(
                        Code::Shape,
                        message,
                        "label them, or give one for each member in order",
                    )));
                }
            }
            None if slot.columns.is_empty() => {}
            None => {
                let mut labels: Vec<&str> = rows.map(|labels| &*labels[0].text).collect();
                let mut distinct = Names::default();
                if keys.width > 1 {
                    found.indices = labels
                        .iter()
                        .map(|label| distinct.find_or_insert(label))
                        .collect();
                    labels = distinct.labels().iter().map(String::as_str).collect();
                }
                let positions = match keys.width > 1 {
                    true => counted(&labels),
                    false => None,
                };
                let positions = positions.unwrap_or_else(|| {
                    sizes.positions(self.model, self.parameter, axis, &labels, keys)
                });
                found.length = labels.len();
                found.labels = vec![String::new(); labels.len()];
                for (label, &position) in labels.iter().zip(&positions) {
                    found.labels[position] = (*label).to_owned();
                }
                for index in &mut found.indices {
                    *index = positions[*index];
                }
            }
        }
        Ok(found)
    }

    /// For each side, how far along the array each of its rows lies. No two may lie together.
    fn offsets(&self, axes: &[Axis]) -> Result<Vec<Vec<usize>>, Diagnostic> {
        let sides = &self.table.sides;
        let mut offsets: Vec<Vec<usize>> = sides.iter().map(|keys| vec![0; keys.count]).collect();
        let mut stride = 1;
        for axis in axes.iter().rev() {
            for (offset, index) in offsets[axis.side].iter_mut().zip(&axis.indices) {
                *offset += stride * index;
            }
            stride *= axis.length.max(1);
        }
        for (keys, offsets) in sides.iter().zip(&offsets).filter(|side| side.0.width > 0) {
            let mut rows = HashMap::with_capacity(offsets.len());
            for (row, offset) in offsets.iter().enumerate() {
                if let Some(first) = rows.insert(offset, row) {
                    return Err(self.written(keys.row(row)).repeated(&keys.row(first)[0]));
                }
            }
        }
        Ok(offsets)
    }

    fn fill(&self, axes: &[Axis]) -> Result<Datum, Diagnostic> {
        let Symbol { name, fallback, .. } = self.symbol;
        let extents: Vec<usize> = axes.iter().map(|axis| axis.length).collect();
        let (rows, cols) = Rank::shape_of(&extents);
        let size = rows.saturating_mul(cols);
        let values = &self.table.values;
        let is_sparse = axes.len() == 2
            && size / SPARSE_RATIO > values.len()
            && fallback
                .as_ref()
                .is_some_and(|value| matches!(value.kind, Kind::Number(0.0)));
        if size > limits::ENTRIES && !is_sparse {
            let message = format!(
                "`{name}` would be {}, past the limit of {} entries",
                Rank::described(&extents),
                limits::ENTRIES
            );
            return Err(self.fault(
                Code::Limit,
                message,
                "declare it over a set of tuples, as in `set arcs in (towns, towns)`",
            ));
        }
        let offsets = self.offsets(axes)?;
        let places = offsets.into_iter().reduce(|outer, inner| {
            outer
                .iter()
                .flat_map(|first| inner.iter().map(move |offset| first + offset))
                .collect()
        });
        let given = places
            .iter()
            .flatten()
            .zip(values)
            .filter(|entry| !entry.1.is_nan());
        if is_sparse {
            let entries: Vec<_> = given
                .map(|(place, &value)| (place / cols, place % cols, value))
                .collect();
            return Ok(Datum::Matrix(Arc::new(Matrix::sparse(
                rows, cols, &entries,
            ))));
        }
        let mut entries = vec![f64::NAN; size];
        for (&place, &value) in given {
            entries[place] = value;
        }
        let mut gaps = (0..size).filter(|&k| fallback.is_none() && entries[k].is_nan());
        if let Some(first) = gaps.next() {
            return Err(self.gap(axes, indices(&extents, first), gaps.count()));
        }
        Ok(Datum::of(&extents, Matrix::dense(rows, cols, entries)))
    }

    fn gap(&self, axes: &[Axis], first: impl Iterator<Item = usize>, others: usize) -> Diagnostic {
        let spelt = first.enumerate().map(|(axis, index)| {
            let members = self
                .symbol
                .axes
                .set(axis)
                .and_then(|set| self.sets.get(set));
            match (members, axes[axis].labels.get(index)) {
                (Some(members), _) => quoted(members.labels(index)),
                (None, Some(label)) => quoted([&**label]),
                (None, None) => index.to_string(),
            }
        });
        let name = &self.symbol.name;
        let more = if others > 0 {
            format!(", nor for {others} more")
        } else {
            String::new()
        };
        let message = format!(
            "there is no value for {name}[{}]{more}",
            spelt.collect::<Vec<_>>().join(", ")
        );
        self.fault(
            Code::Data,
            message,
            format!("add it, or say what a gap means, as in `param {name}[...] else 0;`"),
        )
    }
}

/// The positions that labels spell out, if they are the numbers from 0 on in any order.
fn counted(labels: &[&str]) -> Option<Vec<usize>> {
    let position = |label: &&str| {
        label
            .parse()
            .ok()
            .filter(|k: &usize| *k < labels.len() && k.to_string() == *label)
    };
    labels.iter().map(position).collect()
}
