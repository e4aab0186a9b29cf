//! The value of each declared name, and variables with their bounds.

use super::value::{Shape, Value};
use super::{Binder, Block, Storage};
use crate::{Code, Definition, Expr, Quality, Rank, Symbol, limits};
use epicut_graph::Form;
use std::rc::Rc;

impl Binder<'_> {
    pub(super) fn define(&mut self, k: usize) -> Option<()> {
        let symbol = &self.model.symbols[k];
        self.stack.clear();
        let value = match &symbol.definition {
            Definition::Size { .. } => return self.slots[k].as_ref().map(drop),
            Definition::Set(_) => {
                let members = self.bound.sets.get(k);
                Value::number(members.map_or(f64::NAN, |own| own.count() as f64))
            }
            Definition::Let(expr) => {
                let value = self.value(expr)?;
                if let Rank::Array(_) = expr.rank {
                    let extents = self.deep_extents(expr)?;
                    self.keep_extents(k, &extents);
                }
                value
            }
            Definition::Var { .. } => self.variable(k, symbol)?,
            Definition::Param { default, .. } => {
                let value = self.parameter(k, symbol, default.as_ref())?;
                self.check_limits(k, &value)?;
                if self.moving.contains(&k) {
                    self.columns_for(k, &value)
                } else {
                    value
                }
            }
        };
        self.slots[k] = Some((value, symbol.rank));
        Some(())
    }

    /// Records the lengths of a symbol's axes, if its shape does not tell them.
    pub(super) fn keep_extents(&mut self, k: usize, extents: &[usize]) {
        if extents.len() > 2 {
            self.bound.deep_extents.insert(k, extents.to_vec());
        }
    }

    /// The lengths of the axes of a symbol of this shape.
    pub(super) fn extents_of_symbol(&self, k: usize, shape: Shape) -> Vec<usize> {
        super::bound::extents(self.model.symbols[k].rank, shape, || {
            &self.bound.deep_extents[&k]
        })
    }

    /// Evaluates a size.
    pub(super) fn size(&mut self, expr: &Expr) -> Option<usize> {
        let size = self.whole_number(expr, "a size")?;
        if size < 0.0 {
            return self.refuse(
                Code::Shape,
                expr.span,
                format!("a size cannot be {size}"),
                "use 0 or more",
            );
        }
        if size > limits::LENGTH as f64 {
            let message = format!("a size of {size} is past the limit of {}", limits::LENGTH);
            return self.refuse(Code::Limit, expr.span, message, "check the size for a slip");
        }
        Some(size as usize)
    }

    fn storage(&mut self, symbol: &Symbol, shape: Shape) -> Option<Storage> {
        if !symbol.is_symmetric() {
            return Some(Storage::Full);
        }
        let is_over_two_sets = matches!(symbol.axes.0[..], [Some(a), Some(b)] if a != b);
        if symbol.rank == Rank::Matrix && shape.0 == shape.1 && !is_over_two_sets {
            return Some(Storage::Triangle);
        }
        let found = if is_over_two_sets {
            "over two different sets".into()
        } else {
            symbol.rank.sized(shape)
        };
        let message = format!(
            "only a square matrix can be symmetric, but `{}` is {found}",
            symbol.name
        );
        let help = "write `var X[n, n] symmetric`; the word covers the names before it, so declare the others apart";
        self.refuse(Code::Shape, symbol.span, message, help)
    }

    fn variable(&mut self, k: usize, symbol: &Symbol) -> Option<Value> {
        let mut sizes = [0; limits::AXES];
        for (size, expr) in sizes.iter_mut().zip(&symbol.sizes) {
            *size = self.size(expr)?;
        }
        let extents = &sizes[..symbol.sizes.len()];
        self.keep_extents(k, extents);
        let shape = Rank::shape_of(extents);
        let first = self.bound.program.graph.variables();
        let block = Block {
            symbol: k,
            first,
            rank: symbol.rank,
            shape,
            storage: self.storage(symbol, shape)?,
        };
        let count = block.columns().len();
        if first.saturating_add(count) > limits::VARIABLES {
            let message = format!(
                "this makes {} variables, and the limit is {}",
                first.saturating_add(count),
                limits::VARIABLES
            );
            return self.refuse(
                Code::Limit,
                symbol.span,
                message,
                "check the sizes for a slip",
            );
        }
        self.spend(count, symbol.span)?;
        let [lower, upper] = self.limits(k, shape)?;
        let program = &mut self.bound.program;
        let mut forms = program.add_variables(count, f64::NEG_INFINITY, f64::INFINITY);
        for entry in 0..shape.0 * shape.1 {
            // Two entries that share a column both bound it. A NaN, which waits for data, stays.
            let j = block.column(entry);
            let fixed = |side: Form, absent: f64| {
                if side.is_constant() {
                    side.constant
                } else {
                    absent
                }
            };
            let low = fixed(lower.at(entry), f64::NEG_INFINITY);
            let high = fixed(upper.at(entry), f64::INFINITY);
            if low > program.lower[j] || low.is_nan() {
                program.lower[j] = low;
            }
            if high < program.upper[j] || high.is_nan() {
                program.upper[j] = high;
            }
        }
        if block.storage == Storage::Triangle {
            forms = (0..shape.0 * shape.1)
                .map(|entry| forms[block.column(entry) - first])
                .collect();
        }
        for j in 0..count {
            if symbol.is(Quality::Positive) && program.lower[first + j] < 0.0 {
                program.lower[first + j] = 0.0;
            }
            if symbol.is(Quality::Binary) {
                program.lower[first + j] = program.lower[first + j].max(0.0);
                program.upper[first + j] = program.upper[first + j].min(1.0);
            }
            if symbol.is_integer() {
                program.make_integer(first + j);
            }
        }
        if !self.moving.is_empty() {
            self.state_moving_bounds(&forms, [&lower, &upper], symbol.span);
        }
        self.bound.blocks.push(block);
        Some(if symbol.rank == Rank::Scalar {
            Value::Scalar(forms[0])
        } else {
            Value::Forms(shape, Rc::new(forms))
        })
    }

    pub(super) fn limits(&mut self, k: usize, shape: Shape) -> Option<[Value; 2]> {
        let symbol = &self.model.symbols[k];
        let mut side = |expr: &Option<Expr>, absent: f64| match expr {
            Some(expr) => self.filling(expr, k, shape),
            None => Some(Value::number(absent)),
        };
        Some([
            side(&symbol.lower, f64::NEG_INFINITY)?,
            side(&symbol.upper, f64::INFINITY)?,
        ])
    }

    /// Evaluates a scalar, or an array of a symbol's shape.
    fn filling(&mut self, expr: &Expr, k: usize, shape: Shape) -> Option<Value> {
        let value = self.value(expr)?;
        if value.is_scalar() {
            return Some(value);
        }
        let extents = [
            self.extents_of_symbol(k, shape),
            self.extents_of(expr, &value)?,
        ];
        if extents[0] == extents[1] {
            return Some(value);
        }
        let [wanted, given] = extents.map(|own| Rank::described(&own));
        let message = format!(
            "`{}` is {wanted}, but this is {given}",
            self.model.symbols[k].name
        );
        self.refuse(
            Code::Shape,
            expr.span,
            message,
            "give a scalar, or an array of the declared shape",
        )
    }

    pub(super) fn first_point(&mut self, block: Block) -> Option<()> {
        let symbol = &self.model.symbols[block.symbol];
        let Definition::Var { start: Some(expr) } = &symbol.definition else {
            return Some(());
        };
        let value = self.filling(expr, block.symbol, block.shape)?;
        if value.entries().any(|form| form.constant.is_infinite()) {
            return self.refuse(
                Code::Data,
                expr.span,
                "a first point must be finite",
                "give numbers, or remove `start`",
            );
        }
        let program = &mut self.bound.program;
        program.start.resize(program.lower.len(), f64::NAN);
        // Backwards, so that of a symmetric matrix the upper triangle counts.
        for entry in (0..block.shape.0 * block.shape.1).rev() {
            program.start[block.column(entry)] = value.at(entry).constant;
        }
        Some(())
    }
}
