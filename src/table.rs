//! Results by label.

use crate::instance::Instance;
use crate::labelled::{Key, labels_of};
use crate::{Solution, Value};
use epicut_dsl::labels::{Members, indices, quoted};
use epicut_dsl::{Clause, Constraint, Definition, Kind, Order};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::{fmt, ops::Index};

/// What one index of an entry runs over.
#[derive(Clone)]
enum Axis {
    /// With the name of the set of each part.
    Set(Arc<Members>, Vec<String>),
    /// A size name whose tables have labels.
    Size(Arc<Members>, String),
    /// A loop over a range, with the name of its index.
    Range(String),
    Position,
}

impl Axis {
    fn members(&self) -> Option<&Members> {
        match self {
            Self::Set(members, _) | Self::Size(members, _) => Some(members),
            Self::Range(_) | Self::Position => None,
        }
    }

    /// An index as it stands in the name of an entry.
    fn spell(&self, index: i64) -> String {
        match self {
            Self::Set(members, _) | Self::Size(members, _) => {
                quoted(members.labels(index as usize))
            }
            Self::Range(name) => format!("{name} = {index}"),
            Self::Position => index.to_string(),
        }
    }
}

fn subscript(axes: &[Axis], indices: &[i64]) -> String {
    let each: Vec<String> = axes
        .iter()
        .zip(indices)
        .map(|(axis, &index)| axis.spell(index))
        .collect();
    if each.is_empty() {
        String::new()
    } else {
        format!("[{}]", each.join(", "))
    }
}

/// The entries of a variable, of a `let` or of a constraint's duals, each with its labels.
///
/// An axis that is over no set has its indices for labels, as in `"0"`.
///
/// ```
/// let text = r#"set foods = ["oats", "milk"]; var buy[foods] >= [2, 3]; minimize sum(buy)"#;
/// let buy = epicut::Script::parse(text)?.solve()?.table("buy").unwrap();
/// assert_eq!((buy["milk"], buy.get("tea")), (3.0, None));
/// # Ok::<(), epicut::Error>(())
/// ```
#[derive(Clone)]
pub struct Table {
    name: String,
    /// Those of the loops of a family, and then those of one member.
    axes: Vec<Axis>,
    loops: usize,
    /// One for each axis, entry after entry.
    indices: Vec<i64>,
    values: Vec<f64>,
    entries: OnceLock<HashMap<Vec<i64>, usize>>,
}

impl Table {
    fn new(name: &str, axes: Vec<Axis>, values: Vec<f64>) -> Self {
        Self {
            name: name.to_owned(),
            axes,
            loops: 0,
            indices: Vec::new(),
            values,
            entries: OnceLock::new(),
        }
    }

    fn push_indices(&mut self, of_loops: &[i64], extents: &[usize]) {
        for k in 0..extents.iter().product() {
            self.indices.extend_from_slice(of_loops);
            self.indices
                .extend(indices(extents, k).map(|index| index as i64));
        }
    }

    fn indices_of(&self, entry: usize) -> &[i64] {
        &self.indices[entry * self.axes.len()..][..self.axes.len()]
    }

    /// The name that the model gives it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every entry, along the rows and in loop order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// For each label of an entry, the name of its set, size or loop index, or else nothing.
    pub fn headings(&self) -> Vec<&str> {
        let mut headings = Vec::new();
        for axis in &self.axes {
            match axis {
                Axis::Set(_, parts) => headings.extend(parts.iter().map(String::as_str)),
                Axis::Size(_, name) | Axis::Range(name) => headings.push(name),
                Axis::Position => headings.push(""),
            }
        }
        headings
    }

    /// Each entry with its labels, in the order of [`values`](Self::values).
    pub fn iter(&self) -> impl Iterator<Item = (Vec<String>, f64)> {
        self.values.iter().enumerate().map(|(entry, &value)| {
            let mut labels = Vec::new();
            for (axis, &index) in self.axes.iter().zip(self.indices_of(entry)) {
                match axis.members() {
                    Some(members) => {
                        labels.extend(members.labels(index as usize).map(str::to_owned))
                    }
                    None => labels.push(index.to_string()),
                }
            }
            (labels, value)
        })
    }

    /// The entry with a label, as in `get("oats")`, or with several, as in `get(("Riverside", "North"))`.
    ///
    /// Labels are matched as those in data are.
    pub fn get(&self, labels: impl Key) -> Option<f64> {
        self.find(&labels).map(|entry| self.values[entry])
    }

    fn find(&self, key: &impl Key) -> Option<usize> {
        let mut labels = labels_of(key).ok()?.into_iter().map(|label| label.text);
        let mut wanted = Vec::new();
        for axis in &self.axes {
            wanted.push(match axis.members() {
                Some(members) => {
                    let ids = members
                        .parts
                        .iter()
                        .map(|names| names.find(&labels.next()?));
                    members.position(&ids.collect::<Option<Vec<_>>>()?)? as i64
                }
                None => labels.next()?.parse().ok()?,
            });
        }
        let entries = self.entries.get_or_init(|| {
            (0..self.values.len())
                .map(|entry| (self.indices_of(entry).to_vec(), entry))
                .collect()
        });
        entries
            .get(&wanted)
            .copied()
            .filter(|_| labels.next().is_none())
    }

    /// The name of an entry, as in `buy["oats"]`.
    #[doc(hidden)]
    pub fn name_of(&self, entry: usize) -> String {
        let (loops, own) = self.axes.split_at(self.loops);
        let indices = self.indices_of(entry);
        format!(
            "{}{}{}",
            self.name,
            subscript(loops, indices),
            subscript(own, &indices[self.loops..])
        )
    }

    /// Whether any axis is over a set.
    #[doc(hidden)]
    pub fn has_sets(&self) -> bool {
        self.axes.iter().any(|axis| matches!(axis, Axis::Set(..)))
    }

    /// Whether any axis has labels, from a set or from the tables along a size name.
    #[doc(hidden)]
    pub fn has_labels(&self) -> bool {
        self.axes.iter().any(|axis| axis.members().is_some())
    }

    /// The lengths of the axes, if the entries fill an array in order and there are any.
    #[doc(hidden)]
    pub fn extents(&self) -> Option<Vec<usize>> {
        let last = self.indices_of(self.values.len().checked_sub(1)?);
        let extents: Vec<usize> = last
            .iter()
            .map(|&index| usize::try_from(index).ok()?.checked_add(1))
            .collect::<Option<_>>()?;
        let size = extents
            .iter()
            .try_fold(1, |size: usize, &length| size.checked_mul(length))?;
        let is_in_place = |k| {
            indices(&extents, k)
                .map(|index| index as i64)
                .eq(self.indices_of(k).iter().copied())
        };
        (size == self.values.len() && (0..size).all(is_in_place)).then_some(extents)
    }
}

/// As [`Table::get`], with a panic if there is no such entry.
impl<K: Key + fmt::Debug> Index<K> for Table {
    type Output = f64;

    fn index(&self, labels: K) -> &f64 {
        match self.find(&labels) {
            Some(entry) => &self.values[entry],
            None => panic!("`{}` has no entry {labels:?}", self.name),
        }
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl Instance {
    fn axis_over(&self, set: Option<usize>) -> Option<Axis> {
        let members = self.bound.sets.get(set?)?.clone();
        let parts = self.model.set(set?).parts.iter();
        Some(Axis::Set(
            members,
            parts
                .map(|&part| self.model.symbols[part].name.clone())
                .collect(),
        ))
    }

    fn axes_of_loops(&self, constraint: &Constraint) -> Vec<Axis> {
        let axis = |clause: &Clause| match clause {
            Clause::For { name, .. } => Some(
                self.axis_over(clause.set())
                    .unwrap_or_else(|| Axis::Range(self.model.text(*name).to_owned())),
            ),
            Clause::If(_) => None,
        };
        constraint.clauses.iter().filter_map(axis).collect()
    }

    /// The subscripts of one entry of a statement, as in `["protein"]` or `[i = 3][0]`.
    pub fn subscripts(&self, statement: usize, entry: usize) -> String {
        let constraint = &self.model.constraints[statement];
        let family = &self.bound.families[statement];
        let (member, k) = family.locate(entry);
        let loops = self.axes_of_loops(constraint);
        let extents = family.extents(member, constraint.rank());
        let of_member = subscript(&loops, &family.indices[member * loops.len()..]);
        match constraint.order {
            Order::Entrywise => of_member + &self.bound.sets.place(&constraint.axes, &extents, k),
            Order::Semidefinite => of_member,
        }
    }

    fn table_of_symbol(&self, k: usize, values: Vec<f64>) -> Table {
        let symbol = &self.model.symbols[k];
        let extents = self.bound.extents(k, symbol.rank);
        let along_size = |axis: usize| match symbol.sizes.get(axis)?.kind {
            Kind::Symbol(size) => Some(Axis::Size(
                self.bound.sets.get(size)?.clone(),
                self.model.symbols[size].name.clone(),
            )),
            _ => None,
        };
        let axis = |axis| {
            self.axis_over(symbol.axes.set(axis))
                .or_else(|| along_size(axis))
                .unwrap_or(Axis::Position)
        };
        let mut table = Table::new(&symbol.name, (0..extents.len()).map(axis).collect(), values);
        table.push_indices(&[], &extents);
        table
    }

    fn table_of_statement(&self, name: &str, statement: usize, values: Vec<f64>) -> Table {
        let constraint = &self.model.constraints[statement];
        let family = &self.bound.families[statement];
        let rank = constraint.rank();
        let mut table = Table::new(name, self.axes_of_loops(constraint), values);
        table.loops = table.axes.len();
        let own = (0..rank.dimensions()).map(|axis| self.axis_over(constraint.axes.set(axis)));
        table
            .axes
            .extend(own.map(|axis| axis.unwrap_or(Axis::Position)));
        for member in 0..family.members.len() {
            table.push_indices(
                &family.indices[member * table.loops..][..table.loops],
                &family.extents(member, rank),
            );
        }
        table
    }
}

impl Solution {
    /// A variable by label, or the value of a `let` or a parameter. It is `None` for a `let` that has no value at the
    /// point, or that calls an `extern` function.
    pub fn table(&self, name: &str) -> Option<Table> {
        if self.instance.listing.is_some() {
            return Some(Table::new(name, Vec::new(), self.variable(name)?.entries()));
        }
        let (k, entries) = self.entries_of(name)?;
        Some(self.instance.table_of_symbol(k, entries))
    }

    /// The same as [`table`](Self::table), in the shape that the model gives it.
    pub fn value(&self, name: &str) -> Option<Value> {
        if self.instance.listing.is_some() {
            return self.variable(name);
        }
        let (k, entries) = self.entries_of(name)?;
        Some(self.instance.shaped_as(k, &entries))
    }

    fn entries_of(&self, name: &str) -> Option<(usize, Vec<f64>)> {
        let Instance { model, bound, .. } = &*self.instance;
        let k = model
            .symbols
            .iter()
            .position(|symbol| symbol.name == name)?;
        let entries = match model.symbols[k].definition {
            Definition::Set(_) => return None,
            Definition::Var { .. } => bound
                .blocks
                .iter()
                .find(|block| block.symbol == k)?
                .entries(self.point())
                .into_owned(),
            _ => {
                let moved: Vec<_> = self.moved.parameters().collect();
                epicut_dsl::evaluate(model, bound, &moved, self.point(), k)?
            }
        };
        Some((k, entries))
    }

    /// Each variable by label, in the order of declaration.
    pub fn tables(&self) -> impl Iterator<Item = Table> {
        let mut blocks = self.instance.bound.blocks.iter();
        self.variables()
            .map(move |(name, value)| match blocks.next() {
                Some(block) => self.instance.table_of_symbol(block.symbol, value.entries()),
                None => Table::new(name, Vec::new(), value.entries()),
            })
    }

    /// The shadow prices of the constraint with this name, by the labels of its loops and then of its own axes.
    pub fn dual_table(&self, name: &str) -> Option<Table> {
        self.dual_tables().find(|table| table.name == name)
    }

    /// The same for each named constraint.
    pub fn dual_tables(&self) -> impl Iterator<Item = Table> {
        let constraints = &self.instance.model.constraints;
        let mut named = (0..constraints.len()).filter(|&k| constraints[k].name.is_some());
        self.named_duals()
            .map(move |(name, duals)| match named.next() {
                Some(statement) => {
                    self.instance
                        .table_of_statement(name, statement, duals.entries())
                }
                None => Table::new(name, Vec::new(), duals.entries()),
            })
    }

    /// Each set with its name and its members in order. A member is one label, or the labels of a tuple.
    pub fn sets(&self) -> impl Iterator<Item = (&str, Vec<Vec<&str>>)> {
        let Instance { model, bound, .. } = &*self.instance;
        model.sets().filter_map(|(k, _)| {
            let members = bound.sets.get(k)?;
            let each = (0..members.count()).map(|position| members.labels(position).collect());
            Some((&*model.symbols[k].name, each.collect()))
        })
    }
}
