//! The objective and the constraints, as rows of the program.

use super::verify::{Curvature, Demand};
use super::{Binder, Origin, Reading, bound::Member, value::Value};
use crate::{Code, Comparison, Constraint as Statement, Degree, Order, Span};
use epicut_graph::{Constraint, Form, Interval};

/// `form relation 0`.
fn row(form: Form, relation: Comparison) -> Constraint {
    let lower = if relation == Comparison::AtMost {
        f64::NEG_INFINITY
    } else {
        0.0
    };
    Constraint::between(
        lower,
        form,
        if relation == Comparison::AtLeast {
            f64::INFINITY
        } else {
            0.0
        },
    )
}

fn is_curved(statement: &Statement) -> bool {
    statement
        .sides
        .iter()
        .any(|side| side.degree == Degree::Curved)
}

impl Binder<'_> {
    pub(super) fn objective(&mut self) -> Option<()> {
        let Some(objective) = &self.model.objective else {
            return Some(());
        };
        let (span, sign) = (
            objective.expr.span,
            if objective.maximize { -1.0 } else { 1.0 },
        );
        self.stack.clear();
        let form = self.scalar(&objective.expr)?;
        self.require_finite(form, span)?;
        self.bound.program.objective = form.times(sign);
        if self.reading == Reading::Literal {
            return Some(());
        }
        let needed = if objective.maximize {
            Curvature::Concave
        } else {
            Curvature::Convex
        };
        let recognized = self.recognize(form);
        if self.is_quotient(form)
            && !self.has_curvature(recognized, needed)
            && self.ratio_objective(form.times(sign), span).is_some()
        {
            return Some(());
        }
        self.require_finite(recognized, span)?;
        self.bound.program.objective = recognized.times(sign);
        self.verify(recognized, needed, Demand::Objective);
        Some(())
    }

    /// States an affine constraint. Of a curved chain it takes only the signs that an affine link gives.
    pub(super) fn affine_part(&mut self, index: usize) -> Option<()> {
        let statement = &self.model.constraints[index];
        if statement.order == Order::Semidefinite {
            return Some(());
        }
        if !is_curved(statement) {
            return self.state(index);
        }
        for (subject, relation, bound) in statement.links() {
            let sides = [&statement.sides[subject], &statement.sides[bound]];
            if sides.iter().all(|side| side.degree != Degree::Curved) {
                self.each(&statement.clauses, &mut |this| {
                    let (a, b) = (this.value(sides[0])?, this.value(sides[1])?);
                    let (rows, cols) = this
                        .common_shape(sides.into_iter().zip([&a, &b]), statement.span)?
                        .unwrap_or((1, 1));
                    for k in 0..this.allocate((rows, cols), statement.span)? {
                        let form = this.bound.program.graph.add(a.at(k), -b.at(k));
                        this.narrow(row(form, relation));
                    }
                    Some(())
                })?;
            }
        }
        Some(())
    }

    pub(super) fn curved_part(&mut self, index: usize) -> Option<()> {
        let statement = &self.model.constraints[index];
        if statement.order == Order::Semidefinite {
            self.state_matrices(index)
        } else if is_curved(statement) {
            self.state(index)
        } else {
            Some(())
        }
    }

    /// Narrows the range of a variable by a constraint on it alone.
    fn narrow(&mut self, row: Constraint) {
        let graph = &self.bound.program.graph;
        if self.probe.is_some() && graph.terms(row.form).any(|term| term.1.is_nan()) {
            // Zeros in the data may leave any one of these variables alone in the row.
            let known = graph
                .terms(row.form)
                .filter(|term| !term.1.is_nan())
                .count();
            graph
                .variables_of(row.form)
                .filter(|_| known <= 1)
                .for_each(|(j, _)| self.ranges[j] = Interval::UNKNOWN);
        } else if let Some((j, low, high)) = row.as_bounds(graph) {
            let range = &mut self.ranges[j];
            let is_pending = low.is_nan() || high.is_nan() || range.is_unknown();
            *range = if is_pending {
                Interval::UNKNOWN
            } else {
                Interval::new(range.low.max(low), range.high.min(high))
            };
        }
    }

    fn state(&mut self, index: usize) -> Option<()> {
        let statement = &self.model.constraints[index];
        let (mut entry, loops, curved) = (0, statement.loop_count(), is_curved(statement));
        self.stack.clear();
        self.bound.families[index].rows.start = self.bound.origins.len();
        self.each(&statement.clauses, &mut |this| {
            let mut sides = [const { Value::Scalar(Form::ZERO) }; 3];
            for (value, side) in sides.iter_mut().zip(&statement.sides) {
                *value = this.value(side)?;
            }
            let shape = this
                .common_shape(statement.sides.iter().zip(&sides), statement.span)?
                .unwrap_or((1, 1));
            if let Some(deep) = statement
                .sides
                .iter()
                .find(|side| side.rank.dimensions() > 2)
            {
                let extents = this.deep_extents(deep)?;
                this.bound.families[index].deep_extents.extend(extents);
            }
            let family = &mut this.bound.families[index];
            family.members.push(Member {
                first: entry as usize,
                shape,
            });
            family
                .indices
                .extend(this.indices[..loops].iter().map(|&i| i as i64));
            let count = this.allocate(shape, statement.span)?;
            this.bound
                .program
                .constraints
                .reserve(count.min(crate::limits::LENGTH));
            this.bound.origins.reserve(count.min(crate::limits::LENGTH));
            for k in 0..count {
                let origin = Origin::Statement {
                    statement: index as u32,
                    entry,
                };
                this.state_entry(
                    statement,
                    [0, 1, 2].map(|side| sides[side].at(k)),
                    origin,
                    curved,
                )?;
                entry += 1;
            }
            Some(())
        })?;
        self.bound.families[index].rows.end = self.bound.origins.len();
        Some(())
    }

    fn state_entry(
        &mut self,
        statement: &Statement,
        sides: [Form; 3],
        origin: Origin,
        curved: bool,
    ) -> Option<()> {
        let ([first, middle, last], span) = (sides, statement.span);
        if statement.sides.len() == 3
            && first.is_constant()
            && last.is_constant()
            && self.is_affine(middle)
        {
            let (low, high) = if statement.relation == Comparison::AtLeast {
                (last, first)
            } else {
                (first, last)
            };
            if statement.relation != Comparison::Equal {
                self.require_finite(middle, span)?;
                return self.add_row(
                    Constraint::between(low.constant, middle, high.constant),
                    origin,
                    curved,
                    span,
                );
            }
        }
        for (subject, relation, bound) in statement.links() {
            let relation = if statement.relation == Comparison::Equal {
                Comparison::Equal
            } else {
                relation
            };
            let form = self.bound.program.graph.add(sides[subject], -sides[bound]);
            if form.constant.is_nan() && !sides.iter().any(|side| side.constant.is_nan()) {
                return self.not_a_number(span);
            }
            self.require_finite(form.homogeneous(), span)?;
            let form = if self.is_affine(form) || self.reading == Reading::Literal {
                form
            } else {
                self.curved_link(form, sides[bound], relation, statement)?
            };
            self.add_row(row(form, relation), origin, curved, span)?;
        }
        Some(())
    }

    /// Judges `form relation 0`, where the form is one side less the other, and returns the form of its row.
    fn curved_link(
        &mut self,
        written: Form,
        bound: Form,
        relation: Comparison,
        statement: &Statement,
    ) -> Option<Form> {
        let needed = match relation {
            Comparison::AtMost => Curvature::Convex,
            Comparison::AtLeast => Curvature::Concave,
            _ => Curvature::Affine,
        };
        let mut form = self.recognize(written);
        let demand = Demand::Constraint {
            relation: statement.relation,
            bound: self.recognize(bound),
        };
        let mut denominator = None;
        if self.is_quotient(written)
            && !self.has_curvature(form, needed)
            && let Some(cleared) = self.cleared(written, statement.relation, needed)
        {
            form = cleared.0;
            denominator = Some(cleared.1);
        }
        self.require_finite(form.homogeneous(), statement.span)?;
        self.verify(form, needed, demand);
        // Verifying may add the rows of domains, so only now is the place of this one known.
        let row = self.bound.origins.len();
        self.bound
            .denominators
            .extend(denominator.map(|form| (row, form)));
        Some(form)
    }

    fn add_row(&mut self, row: Constraint, origin: Origin, curved: bool, span: Span) -> Option<()> {
        if !curved {
            self.narrow(row);
        }
        self.bound.program.constraints.push(row);
        self.bound.origins.push(origin);
        self.spend(0, span)
    }

    /// Checks that no coefficient of a form, nor its constant, is infinite.
    #[inline]
    pub(super) fn require_finite(&mut self, form: Form, span: Span) -> Option<()> {
        let graph = &self.bound.program.graph;
        if graph.has_finite_coefficients(form) && form.constant.is_finite() {
            return Some(());
        }
        let is_infinite =
            form.constant.is_infinite() || graph.terms(form).any(|term| term.1.is_infinite());
        if self.probe.is_none() || is_infinite {
            self.infinite_coefficient(span)
        } else {
            Some(())
        }
    }

    pub(super) fn infinite_coefficient<T>(&mut self, span: Span) -> Option<T> {
        let help = "`inf` may be a bound or a whole side of an inequality; elsewhere, check the data for overflow";
        self.refuse(
            Code::Data,
            span,
            format!("{} has a coefficient that is not finite", self.quote(span)),
            help,
        )
    }
}
