//! What the code that the macros generate runs on.

use crate::data::Converted;
use crate::instance::Instance;
use crate::model::{Resident, Typed};
use crate::problem::{Builder, Closure};
use crate::{Error, Problem, Script, Solution};
pub use epicut_dsl::Model;
use epicut_dsl::{Datum, Origin};
use epicut_graph::Matrix;

use std::sync::{Arc, LazyLock, OnceLock};

/// A checked model in the form that the macro wrote it, decoded once.
pub struct Compiled {
    bytes: &'static [u8],
    model: OnceLock<Arc<Model>>,
    native: &'static Native,
    builder: Builder,
}

impl Compiled {
    pub const fn new(bytes: &'static [u8], native: &'static Native, builder: Builder) -> Self {
        Self {
            bytes,
            model: OnceLock::new(),
            native,
            builder,
        }
    }

    fn model(&self) -> &Arc<Model> {
        self.model
            .get_or_init(|| Arc::new(Model::from_bytes(self.bytes)))
    }

    /// The data by symbol, from each with its symbol.
    fn data<const N: usize>(
        &self,
        given: [(usize, Converted); N],
        length: usize,
    ) -> Result<Vec<Option<Datum>>, Error> {
        let model = self.model();
        let mut data = vec![None; length];
        let mut faults = Vec::new();
        for (k, converted) in given {
            match converted {
                Ok(datum) => data[k] = Some(datum),
                Err(unfit) => faults.push(unfit.diagnostic(&model.symbols[k])),
            }
        }
        if faults.is_empty() {
            Ok(data)
        } else {
            Err(Error::faults(&model.source, faults))
        }
    }

    fn native(&self) -> Option<&'static Native> {
        let has_code = self.native.objective.is_some()
            || self.native.links.iter().flatten().any(Option::is_some);
        has_code.then_some(self.native)
    }

    pub fn bind<'a, S, const N: usize>(
        &self,
        given: [(usize, Converted); N],
        wrap: fn(Solution) -> S,
    ) -> Problem<'a, S> {
        let model = self.model();
        let data = self.data(given, if N == 0 { 0 } else { model.symbols.len() });
        let bind = || Instance::new(model.clone(), &data?);
        Problem::of(bind, self.native(), self.builder, wrap)
    }

    pub fn resident<S: Typed, const N: usize>(
        &self,
        given: [(usize, Converted); N],
    ) -> Result<Resident<S>, Error> {
        let model = self.model();
        let script = Script::compiled(model.clone(), self.data(given, model.symbols.len())?);
        Resident::new(script, self.native(), self.builder)
    }
}

/// One scalar constraint of a statement: its loop indices, and its row and column in the member.
#[derive(Default)]
pub struct Place<'a> {
    pub indices: &'a [i64],
    pub row: usize,
    pub col: usize,
}

/// Derived code: the value at `x`, with `weight` times a subgradient added to a slice that is not empty.
pub type Code = fn(&Context, &Place, &[f64], f64, &mut [f64], &mut Vec<f64>) -> f64;

/// The derived code of a model. What has none is evaluated from the graph.
pub struct Native {
    pub objective: Option<Code>,
    /// For each statement, each link of its chain.
    pub links: &'static [[Option<Code>; 2]],
}

/// Where a value lies: a variable among the columns, or a shared expression in the scratch space.
#[derive(Clone, Copy, Default)]
pub struct Area {
    pub first: usize,
    pub rows: usize,
    pub cols: usize,
}

/// The data and sizes that derived code reads, by slot.
pub struct Context {
    native: &'static Native,
    instance: Arc<Instance>,
    /// Worked out at the first evaluation, since most solves never use derived code.
    layout: OnceLock<Layout>,
}

pub struct Layout {
    areas: Vec<Area>,
    scalars: Vec<f64>,
    arrays: Vec<Arc<Matrix>>,
    pub scratch: usize,
    /// Whether the matrix of every `quad_form` is symmetric as given.
    pub are_forms_symmetric: bool,
}

impl Layout {
    fn new(instance: &Instance) -> Self {
        static EMPTY: LazyLock<Arc<Matrix>> = LazyLock::new(Arc::default);
        let (bound, mut scratch) = (&instance.bound, 0);
        let mut areas: Vec<Area> = bound
            .shapes
            .iter()
            .map(|&(rows, cols)| Area {
                first: usize::MAX,
                rows,
                cols,
            })
            .collect();
        bound
            .blocks
            .iter()
            .for_each(|block| areas[block.symbol].first = block.first);
        let is_data = |slot: usize| {
            instance
                .model
                .symbols
                .get(slot)
                .is_some_and(|symbol| symbol.degree == epicut_dsl::Degree::Constant)
        };
        for (_, area) in areas
            .iter_mut()
            .enumerate()
            .filter(|(slot, area)| area.first == usize::MAX && !is_data(*slot))
        {
            area.first = scratch;
            scratch += area.rows * area.cols;
        }
        let scalar = |datum: &Option<Datum>| {
            if let Some(Datum::Scalar(value)) = datum {
                *value
            } else {
                f64::NAN
            }
        };
        let array = |datum: &Option<Datum>| match datum {
            Some(Datum::Vector(vector)) if vector.is_sparse() => Arc::new(vector.to_dense()),
            Some(Datum::Vector(array) | Datum::Matrix(array)) => array.clone(),
            _ => EMPTY.clone(),
        };
        Self {
            areas,
            scalars: bound.constants.iter().map(scalar).collect(),
            arrays: bound.constants.iter().map(array).collect(),
            scratch,
            are_forms_symmetric: bound.are_forms_symmetric,
        }
    }

    #[inline(always)]
    pub fn area(&self, slot: usize) -> Area {
        self.areas[slot]
    }

    #[inline(always)]
    pub fn scalar(&self, slot: usize) -> f64 {
        self.scalars[slot]
    }

    #[inline(always)]
    pub fn array(&self, slot: usize) -> &Matrix {
        &self.arrays[slot]
    }
}

impl Context {
    pub(crate) fn new(native: &'static Native, instance: &Arc<Instance>) -> Self {
        Self {
            native,
            instance: instance.clone(),
            layout: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| Layout::new(&self.instance))
    }
}

impl epicut_core::Derived for Context {
    #[inline]
    fn evaluate(
        &self,
        constraint: Option<usize>,
        x: &[f64],
        weight: f64,
        gradient: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> Option<f64> {
        match constraint {
            None => {
                let code = self.native.objective?;
                Some(code(self, &Place::default(), x, weight, gradient, scratch))
            }
            Some(row) => self.evaluate_row(row, x, weight, gradient, scratch),
        }
    }
}

impl Context {
    #[inline(never)]
    fn evaluate_row(
        &self,
        row: usize,
        x: &[f64],
        weight: f64,
        gradient: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> Option<f64> {
        let (bound, origin) = (&self.instance.bound, self.instance.bound.origins[row]);
        let Origin::Statement { statement, entry } = origin else {
            return None;
        };
        // The row of a ratio is not the formula as written.
        if bound
            .denominators
            .binary_search_by_key(&row, |cleared| cleared.0)
            .is_ok()
        {
            return None;
        }
        // The second link of a chain follows the first, with at most some domains between them.
        let earlier = bound.origins[..row]
            .iter()
            .rev()
            .find(|earlier| matches!(earlier, Origin::Statement { .. }));
        let code = self.native.links[statement as usize][usize::from(earlier == Some(&origin))]?;
        let family = &bound.families[statement as usize];
        let (member, k) = family.locate(entry as usize);
        let (cols, loops) = (
            family.members[member].shape.1,
            family.indices.len() / family.members.len(),
        );
        Some(code(
            self,
            &Place {
                indices: &family.indices[member * loops..],
                row: k / cols,
                col: k % cols,
            },
            x,
            weight,
            gradient,
            scratch,
        ))
    }
}

/// A closure with the signature of an `extern` function, so that a wrong one gets a plain error.
#[diagnostic::on_unimplemented(
    message = "an `extern` function must be a closure or function `FnMut(&[f64], &mut [f64]) -> f64`, but this is `{Self}`",
    label = "needs a Rust function of this name",
    note = "it returns the value at the first slice, and writes a subgradient in the second"
)]
pub trait Function<'a> {
    fn boxed(self) -> Closure<'a>;
}

#[diagnostic::do_not_recommend]
impl<'a, F: FnMut(&[f64], &mut [f64]) -> f64 + 'a> Function<'a> for F {
    fn boxed(self) -> Closure<'a> {
        Box::new(self)
    }
}
