//! Matrix constraints. `A ⪯ B` is the one row `λ_max(A − B) <= 0`.

use super::{Binder, Origin, bound::Member, value::Value};
use crate::{Code, Comparison, Constraint as Statement, Expr, Quality, Span};
use epicut_graph::{Atom, Constraint, Form, symmetric};

impl Binder<'_> {
    /// The row which says that a matrix is negative semidefinite.
    fn nonpositive_matrix(&mut self, triangle: &[Form], span: Span) -> Constraint {
        let largest = self.spectral_atom(Atom::LambdaMax, triangle, span);
        // The zero eigenvalue of a constant matrix may round to either side.
        let size: f64 = triangle.iter().map(|form| form.constant.abs()).sum();
        let is_rounding = largest.is_constant() && largest.constant <= 8.0 * f64::EPSILON * size;
        Constraint::nonpositive(if is_rounding {
            Form::constant(largest.constant.min(0.0))
        } else {
            largest
        })
    }

    fn push_matrix_row(&mut self, row: Constraint, relation: Comparison, origin: Origin) {
        let bound = &mut self.bound;
        bound.matrix_rows.insert(bound.origins.len(), relation);
        bound.program.constraints.push(row);
        bound.origins.push(origin);
    }

    /// States that each `psd` variable is so.
    pub(super) fn semidefinite_variables(&mut self) {
        for block in self.bound.blocks.clone() {
            let symbol = &self.model.symbols[block.symbol];
            if symbol.is(Quality::Semidefinite) && !block.columns().is_empty() {
                let graph = &mut self.bound.program.graph;
                let negated: Vec<Form> = block.columns().map(|j| -graph.unit(j)).collect();
                let row = self.nonpositive_matrix(&negated, symbol.span);
                self.push_matrix_row(row, Comparison::AtLeast, Origin::Declaration(symbol.span));
            }
        }
    }

    /// States the domain `X ⪰ 0` of a function, unless `X` is declared `psd`.
    pub(super) fn require_semidefinite(&mut self, triangle: &[Form], span: Span) {
        if triangle.iter().all(|form| form.is_constant()) {
            return;
        }
        self.bound.definite_domains.push(span);
        let columns = (self.bound.program.graph.as_block(triangle))
            .map(|first| first..first + triangle.len());
        let is_declared = self.bound.blocks.iter().any(|block| {
            Some(block.columns()) == columns
                && self.model.symbols[block.symbol].is(Quality::Semidefinite)
        });
        if !is_declared {
            let negated: Vec<Form> = triangle.iter().map(|&form| -form).collect();
            let row = Constraint {
                is_domain: true,
                ..self.nonpositive_matrix(&negated, span)
            };
            self.bound.program.constraints.push(row);
            self.bound.origins.push(Origin::Domain(span));
        }
    }

    fn matrix_side(&mut self, side: &Expr) -> Option<Value> {
        let value = self.value(side)?;
        if let Value::Scalar(form) = value
            && (!form.is_constant() || form.constant.abs() > 0.0)
        {
            let text = self.quote(side.span);
            let message =
                format!("a scalar side of a matrix constraint must be 0, but this is {text}");
            let help = format!(
                "write `{} * identity(n)` to bound the eigenvalues, or use `>=` or `<=` to compare entry by entry",
                if let crate::Kind::Sum(_) = side.kind {
                    format!("({text})")
                } else {
                    text
                }
            );
            return self.refuse(Code::Shape, side.span, message, help);
        }
        self.require_affine_entries(&value, side.span)?;
        Some(value)
    }

    /// States one member of a statement, and returns its shape.
    fn matrix_member(&mut self, statement: &Statement, origin: Origin) -> Option<(usize, usize)> {
        let span = statement.span;
        let sides = statement.sides.iter().map(|side| self.matrix_side(side));
        let sides: Vec<Value> = sides.collect::<Option<_>>()?;
        let shape = self.common_shape(statement.sides.iter().zip(&sides), span)??;
        for (subject, relation, bound) in statement.links() {
            let mut pair = [&sides[subject], &sides[bound]];
            if relation == Comparison::AtLeast {
                pair.reverse();
            }
            let triangle = self.triangle(pair, |_| "the difference of the sides".into(), span)?;
            if triangle.is_empty() {
                continue;
            }
            self.afford_eigenvalues(&triangle, symmetric::order(triangle.len()), span)?;
            let row = self.nonpositive_matrix(&triangle, span);
            self.push_matrix_row(row, relation, origin);
        }
        Some(shape)
    }

    pub(super) fn state_matrices(&mut self, index: usize) -> Option<()> {
        let statement = &self.model.constraints[index];
        let loops = statement.loop_count();
        let mut first = 0;
        self.stack.clear();
        self.bound.families[index].rows.start = self.bound.origins.len();
        self.each(&statement.clauses, &mut |this| {
            let origin = Origin::Statement {
                statement: index as u32,
                entry: first as u32,
            };
            let shape = this.matrix_member(statement, origin)?;
            let family = &mut this.bound.families[index];
            family.members.push(Member { first, shape });
            (family.indices).extend(this.indices[..loops].iter().map(|&i| i as i64));
            first += shape.0 * shape.1;
            Some(())
        })?;
        self.bound.families[index].rows.end = self.bound.origins.len();
        Some(())
    }
}
