//! The members of each set.

use super::source::{Listing, Source, source};
use super::{Label, Names, quoted};
use crate::{Code, Datum, Diagnostic, Model, Span};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

/// The members of one set. Each is a tuple of one or more ids, and an id is a label's position in its root set.
#[derive(Clone, Debug, Default)]
pub struct Members {
    /// The labels of the root set of each part.
    pub parts: Vec<Arc<Names>>,
    ids: Vec<usize>,
    /// By ids. A root set of plain labels needs none, since there an id is the position.
    positions: Option<HashMap<Box<[usize]>, usize>>,
    /// For each part and each id, the rising positions of the members that have it there.
    by_part: OnceLock<Vec<Vec<Vec<usize>>>>,
    /// The file or name that the labels came from, for messages.
    origin: String,
}

impl Members {
    pub fn count(&self) -> usize {
        self.ids.len() / self.parts.len()
    }

    pub fn ids(&self, position: usize) -> &[usize] {
        &self.ids[position * self.parts.len()..][..self.parts.len()]
    }

    pub fn position(&self, ids: &[usize]) -> Option<usize> {
        match &self.positions {
            Some(positions) => positions.get(ids).copied(),
            None => Some(ids[0]),
        }
    }

    pub fn spelt<'s>(&'s self, ids: &'s [usize]) -> impl Iterator<Item = &'s str> {
        ids.iter()
            .zip(&self.parts)
            .map(|(&id, names)| &*names.labels()[id])
    }

    pub fn labels(&self, position: usize) -> impl Iterator<Item = &str> {
        self.spelt(self.ids(position))
    }

    /// The rising positions of the members that have this id as this part.
    pub fn having(&self, part: usize, id: usize) -> &[usize] {
        let by_part = self.by_part.get_or_init(|| {
            let empty = |names: &Arc<Names>| vec![Vec::new(); names.labels().len()];
            let mut by_part: Vec<_> = self.parts.iter().map(empty).collect();
            for position in 0..self.count() {
                for (lists, &id) in by_part.iter_mut().zip(self.ids(position)) {
                    lists[id].push(position);
                }
            }
            by_part
        });
        &by_part[part][id]
    }

    fn of_names(names: Arc<Names>, origin: String) -> Self {
        Self {
            ids: (0..names.labels().len()).collect(),
            parts: vec![names],
            origin,
            ..Self::default()
        }
    }
}

/// The members of each set, by symbol; and of each size name whose tables agree on their labels.
#[derive(Clone, Debug, Default)]
pub struct Sets(Vec<Option<Arc<Members>>>);

/// Some labels, with what is needed to place a fault in them.
pub(super) struct Written<'w> {
    pub labels: &'w [Label],
    pub file: Option<&'w str>,
    pub span: Span,
}

impl Written<'_> {
    pub fn quoted(&self) -> String {
        quoted(self.labels.iter().map(|label| &*label.text))
    }

    pub fn fault(&self, part: usize, message: String, help: String) -> Diagnostic {
        Diagnostic::new(Code::Data, self.span, message)
            .help(help)
            .in_file(self.file, self.labels[part].place)
    }

    pub fn repeated(&self, first: &Label) -> Diagnostic {
        let earlier = match (first.place, self.labels[0].place) {
            (Some((row, _)), Some((own, _))) if row != own => format!(", first in row {row}"),
            (Some((_, column)), _) => format!(", first in column {column}"),
            _ => String::new(),
        };
        self.fault(
            0,
            format!("{} is given twice{earlier}", self.quoted()),
            "remove one, or merge the two".into(),
        )
    }
}

fn each_member(listing: &Listing, width: usize) -> impl Iterator<Item = Written<'_>> {
    (0..listing.keys.count).flat_map(move |row| {
        listing.columns.iter().map(move |&column| Written {
            labels: &listing.keys.row(row)[column..][..width],
            file: listing.file.as_deref(),
            span: listing.span(row),
        })
    })
}

impl Sets {
    pub fn get(&self, symbol: usize) -> Option<&Arc<Members>> {
        self.0.get(symbol)?.as_ref()
    }

    pub(super) fn label_size(&mut self, symbol: usize, names: Names) {
        self.0.resize(self.0.len().max(symbol + 1), None);
        self.0[symbol] = Some(Arc::new(Members::of_names(Arc::new(names), String::new())));
    }

    /// The sets that the text alone gives, with the faults in them.
    pub(crate) fn of_defaults(model: &Model, errors: &mut Vec<Diagnostic>) -> Self {
        let stated = |k| model.set(k).default.is_some();
        Self::build(model, &[], stated, errors)
    }

    pub(super) fn of(model: &Model, data: &[Option<Datum>], errors: &mut Vec<Diagnostic>) -> Self {
        Self::build(model, data, |_| true, errors)
    }

    fn build(
        model: &Model,
        data: &[Option<Datum>],
        is_wanted: impl Fn(usize) -> bool,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let is_set = |&k: &usize| model.symbols[k].as_set().is_some() && is_wanted(k);
        let order: Vec<usize> = model.order.iter().copied().filter(is_set).collect();
        let Some(&last) = order.iter().max() else {
            return Self::default();
        };
        let mut sources: Vec<Option<Source>> = model.symbols.iter().map(|_| None).collect();
        for &k in order.iter().rev() {
            match source(model, data, k, &sources) {
                Ok(None) => errors.push(unlabelled(model, k)),
                Ok(found) => sources[k] = found,
                Err(error) => errors.push(error),
            }
        }
        let mut sets = Self(vec![None; last + 1]);
        for &k in &order {
            match sources[k]
                .as_ref()
                .map(|source| sets.members(model, k, source))
            {
                Some(Ok(members)) => sets.0[k] = Some(Arc::new(members)),
                Some(Err(error)) => errors.extend(error),
                None => {}
            }
        }
        sets
    }

    /// `Err(None)` means that a set which this one lies in is unknown.
    fn members(
        &self,
        model: &Model,
        k: usize,
        source: &Source,
    ) -> Result<Members, Option<Diagnostic>> {
        let set = model.set(k);
        let listings = match source {
            Source::Stated(listing) => std::slice::from_ref(listing),
            Source::Gathered(listings) => listings,
        };
        let is_stated = matches!(source, Source::Stated(_));
        let origin = listings[0].file.clone().unwrap_or_default();
        let first_of = |position: usize| &listings[0].keys.row(position)[0];
        if set.within.is_empty() {
            let mut names = Names::default();
            for (number, listing) in listings.iter().enumerate() {
                // In a list of its own, each spelling is a label. Elsewhere labels recur, and not always in one case.
                let is_list = number == 0 && listing.keys.width == 1;
                for written in each_member(listing, 1) {
                    let count = names.labels().len();
                    let label = written.labels[0].text.trim();
                    let position = if is_list {
                        names.insert(label)
                    } else {
                        names.find_or_insert(label)
                    };
                    if is_stated && position < count {
                        return Err(Some(written.repeated(first_of(position))));
                    }
                }
            }
            return Ok(Members::of_names(Arc::new(names), origin));
        }
        let parts = match set.parent {
            Some(parent) => self.get(parent).ok_or(None)?.parts.clone(),
            None => {
                let names = |&part: &usize| Some(self.get(part)?.parts[0].clone());
                set.parts
                    .iter()
                    .map(names)
                    .collect::<Option<_>>()
                    .ok_or(None)?
            }
        };
        let mut ids = Vec::new();
        let mut positions = HashMap::new();
        for written in listings
            .iter()
            .flat_map(|listing| each_member(listing, parts.len()))
        {
            let own: Box<[usize]> = match set.parent {
                Some(parent) => self
                    .get(parent)
                    .ok_or(None)?
                    .ids(self.locate(model, parent, &written)?)
                    .into(),
                None => self.ids_of_parts(model, k, &written)?,
            };
            match positions.get(&own) {
                Some(&position) if is_stated => {
                    return Err(Some(written.repeated(first_of(position))));
                }
                Some(_) => {}
                None => {
                    ids.extend_from_slice(&own);
                    positions.insert(own, positions.len());
                }
            }
        }
        Ok(Members {
            parts,
            ids,
            positions: Some(positions),
            origin,
            ..Members::default()
        })
    }

    /// The id of each label of a tuple, which must lie in the set of its part.
    fn ids_of_parts(
        &self,
        model: &Model,
        k: usize,
        written: &Written,
    ) -> Result<Box<[usize]>, Option<Diagnostic>> {
        let id = |(labels, &part)| {
            let position = self.locate(model, part, &Written { labels, ..*written })?;
            Ok(self.get(part).ok_or(None)?.ids(position)[0])
        };
        written
            .labels
            .chunks(1)
            .zip(&model.set(k).parts)
            .map(id)
            .collect()
    }

    /// The position in a set of the member with these labels.
    pub(super) fn locate(
        &self,
        model: &Model,
        k: usize,
        written: &Written,
    ) -> Result<usize, Option<Diagnostic>> {
        let members = self.get(k).ok_or(None)?;
        let advice = match written.labels {
            [label] => match members.parts[0]
                .find(&label.text)
                .map(|id| members.position(&[id]))
            {
                Some(Some(position)) => return Ok(position),
                Some(None) => None,
                None => Some(self.advice(model, k, &label.text)),
            },
            _ => match members.position(&self.ids_of_parts(model, k, written)?) {
                Some(position) => return Ok(position),
                None => None,
            },
        };
        let name = &model.symbols[k].name;
        let from = match &*members.origin {
            "" => String::new(),
            file => format!(", whose labels come from {file}"),
        };
        let message = format!("{} is not in `{name}`{from}", written.quoted());
        let help = advice.unwrap_or_else(|| format!("add it to `{name}`, or remove it here"));
        Err(Some(written.fault(0, message, help)))
    }

    /// What to say of a label that a set lacks.
    pub(crate) fn advice(&self, model: &Model, k: usize, label: &str) -> String {
        let holds = |&(other, set): &(usize, &crate::Set)| {
            set.within.is_empty()
                && self
                    .get(other)
                    .is_some_and(|own| own.parts[0].find(label).is_some())
        };
        match (model.sets().find(holds), self.get(k)) {
            (Some((other, _)), _) => format!(
                "it is a label of `{}`; check the order of the axes",
                model.symbols[other].name
            ),
            (None, members) => members
                .map(|own| own.parts[0].advice(label))
                .unwrap_or_default(),
        }
    }

    /// The subscript of an entry, as in `["oats", 2]`, from the set and the index of each axis.
    pub fn subscript(&self, indices: impl IntoIterator<Item = (Option<usize>, usize)>) -> String {
        let each =
            indices
                .into_iter()
                .map(|(set, index)| match set.and_then(|set| self.get(set)) {
                    Some(members) => quoted(members.labels(index)),
                    None => index.to_string(),
                });
        let indices: Vec<String> = each.collect();
        if indices.is_empty() {
            String::new()
        } else {
            format!("[{}]", indices.join(", "))
        }
    }

    /// The subscript of entry `k` of an array with these axes, counted along its rows.
    pub fn place(&self, axes: &crate::Axes, extents: &[usize], k: usize) -> String {
        self.subscript(
            super::indices(extents, k)
                .enumerate()
                .map(|(axis, index)| (axes.set(axis), index)),
        )
    }
}

fn unlabelled(model: &Model, k: usize) -> Diagnostic {
    let symbol = &model.symbols[k];
    let name = &symbol.name;
    let help = format!(
        r#"give a parameter over it a table with labels, or list them: `set {name} = ["a", "b"];`"#
    );
    Diagnostic::new(
        Code::Data,
        symbol.span,
        format!("nothing gives the labels of `{name}`"),
    )
    .help(help)
}
