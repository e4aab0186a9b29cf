//! The parameters that change between solves of a small LP or QP, which need no new binding.

use crate::instance::Instance;
use crate::{Data, Script, Shape};
use epicut_core::{Repeat, WithData};
use epicut_dsl::{Bound, Datum, Origin, Rank};
use epicut_graph::{Class, Interval, Matrix};
use std::collections::HashMap;
use std::{ops::Range, sync::Arc};

/// The most entries of the moving parameters, and of the variables. Each is a column while the model is taken apart.
const ENTRIES: usize = 10_000;

#[derive(Debug)]
struct Parameter {
    symbol: usize,
    shape: Shape,
    entries: Range<usize>,
}

/// The entries of the moving parameters, one after another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Moved {
    layout: Option<Arc<[Parameter]>>,
    entries: Vec<f64>,
}

impl Moved {
    pub fn is_repeated(&self) -> bool {
        self.layout.is_some()
    }

    /// Each symbol with its entries.
    pub fn parameters(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.layout()
            .iter()
            .map(|own| (own.symbol, &self.entries[own.entries.clone()]))
    }

    fn layout(&self) -> &[Parameter] {
        self.layout.as_deref().unwrap_or_default()
    }

    /// Takes the entries of another. Once it has a layout, it keeps it.
    pub(super) fn follow(&mut self, other: &Self) {
        if self.layout.is_none() {
            self.layout.clone_from(&other.layout);
        }
        self.entries.clone_from(&other.entries);
    }
}

pub(super) struct Moving {
    pub repeat: Repeat,
    pub moved: Moved,
    /// The declared limits of each entry.
    limits: Vec<Interval>,
    /// New entries, until they have passed.
    proposed: Vec<f64>,
}

/// The entries and the shape of a parameter, unless its data have labels or are sparse.
fn plain<'b>(script: &Script, bound: &'b Bound, symbol: usize) -> Option<(&'b [f64], Shape)> {
    if let Some(Datum::Table(_) | Datum::Labels(_)) = script.data[symbol] {
        return None;
    }
    script.model.symbols[symbol]
        .as_set()
        .is_none()
        .then_some(())?;
    match (
        bound.constants[symbol].as_ref()?,
        script.model.symbols[symbol].rank,
    ) {
        (Datum::Scalar(number), _) => Some((std::slice::from_ref(number), Shape::Scalar)),
        (Datum::Vector(own), Rank::Vector) if !own.is_sparse() => {
            Some((own.stored(), Shape::Vector(own.size())))
        }
        (Datum::Matrix(own), Rank::Matrix) if !own.is_sparse() => {
            Some((own.stored(), Shape::Matrix(own.rows(), own.cols())))
        }
        _ => None,
    }
}

impl Moving {
    /// There is none unless these symbols, which rise, are plain arrays that move only the vectors of a small LP or QP.
    pub fn new(script: &Script, instance: &Instance, symbols: &[usize]) -> Option<Self> {
        let Instance { model, bound, .. } = instance;
        let structure = instance.problem.structure;
        let is_as_written = instance.listing.is_none()
            && instance.geometric.is_none()
            && bound.auxiliaries.is_empty()
            && bound.denominators.is_empty();
        let is_small = instance.variables() <= ENTRIES && instance.row_count() <= ENTRIES;
        (is_as_written && is_small && structure.class <= Class::Quadratic).then_some(())?;
        (structure.integers == 0 && instance.problem.scaled_program().ratio.is_none())
            .then_some(())?;
        let mut layout = Vec::new();
        let mut entries = Vec::new();
        let mut limits = Vec::new();
        for &symbol in symbols {
            let (own, shape) = plain(script, bound, symbol)?;
            let first = entries.len();
            (first + own.len() <= ENTRIES).then_some(())?;
            entries.extend_from_slice(own);
            limits.extend(epicut_dsl::limits_of(model, bound, symbol)?);
            layout.push(Parameter {
                symbol,
                shape,
                entries: first..entries.len(),
            });
        }
        let whole =
            epicut_dsl::bind_with_moving(model, &script.data, symbols, epicut_core::is_definite)?;
        Some(Self {
            repeat: Repeat::new(with_data(instance, whole, symbols), &entries)?,
            proposed: entries.clone(),
            moved: Moved {
                layout: Some(layout.into()),
                entries,
            },
            limits,
        })
    }

    pub fn entries(&mut self) -> (&mut Repeat, &[f64]) {
        (&mut self.repeat, &self.moved.entries)
    }

    /// Takes data that are plainly sound, and returns whether it did. The binder judges any others.
    #[inline]
    pub fn set(&mut self, symbol: usize, data: &impl Data) -> bool {
        let Some(own) = self.moved.layout().iter().find(|own| own.symbol == symbol) else {
            return false;
        };
        let fits = match (own.shape, data.data_shape()) {
            (Shape::Vector(length), Shape::Matrix(1, given) | Shape::Matrix(given, 1)) => {
                length == given
            }
            (shape, given) => shape == given,
        };
        if !fits {
            return false;
        }
        let range = own.entries.clone();
        let proposed = &mut self.proposed[range.clone()];
        let present = &mut self.moved.entries[range.clone()];
        data.write_entries(proposed);
        let each = proposed.iter().zip(&*present).zip(&self.limits[range]);
        let is_sound = each.fold(true, |all, ((&new, &old), limits)| {
            all & (limits.low <= new)
                & (new <= limits.high)
                & ((new + old).is_finite() | (new == old))
        });
        if is_sound {
            present.copy_from_slice(proposed);
        }
        is_sound
    }

    /// Gives a script the present entries.
    pub fn write_to(&self, script: &mut Script) {
        for (own, (symbol, entries)) in self.moved.layout().iter().zip(self.moved.parameters()) {
            script.data[symbol] = Some(match own.shape {
                Shape::Scalar => Datum::Scalar(entries[0]),
                Shape::Matrix(rows, cols) => {
                    Datum::Matrix(Arc::new(Matrix::dense(rows, cols, entries.to_vec())))
                }
                _ => Datum::Vector(Arc::new(Matrix::vector(entries.to_vec()))),
            });
        }
    }
}

/// Ties the program in which some symbols are variables to the instance's.
fn with_data(instance: &Instance, whole: Bound, symbols: &[usize]) -> WithData {
    let key = |origin: &Origin| match *origin {
        Origin::Statement { statement, entry } => Some((statement, entry)),
        _ => None,
    };
    let own_rows = instance.bound.origins.iter().enumerate().rev();
    let rows: HashMap<_, _> = own_rows
        .filter_map(|(row, origin)| Some((key(origin)?, row)))
        .collect();
    let blocks = whole
        .blocks
        .iter()
        .filter(|block| symbols.contains(&block.symbol));
    WithData {
        columns: blocks.flat_map(|block| block.columns()).collect(),
        rows: whole
            .origins
            .iter()
            .map(|origin| rows.get(&key(origin)?).copied())
            .collect(),
        program: whole.program,
        maximizes: instance.maximizes(),
    }
}
