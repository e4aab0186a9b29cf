//! Marks the expressions that are worth evaluating once: constants, and whatever a loop would repeat unchanged.

use crate::{Clause, Definition, Expr, Function, Kind, Model, Operator, Rank};

pub fn share(model: &mut Model) {
    let mut slots = model.symbols.len();
    for &k in &model.order {
        if let Definition::Let(expr)
        | Definition::Param {
            default: Some(expr),
            ..
        } = &mut model.symbols[k].definition
        {
            mark(expr, 0, Use::Constant, &mut slots);
        }
    }
    if let Some(objective) = &mut model.objective {
        mark(&mut objective.expr, 0, Use::Derived, &mut slots);
    }
    for constraint in &mut model.constraints {
        let depth = constraint.loop_count();
        constraint
            .sides
            .iter_mut()
            .for_each(|side| mark(side, depth, Use::Derived, &mut slots));
    }
    model.slots = slots;
}

/// What reads an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// Only the binder, as part of a constant.
    Constant,
    /// Derived code, once.
    Derived,
    /// Derived code, once for each entry of another array.
    Repeated,
}

/// `depth` counts the loops round the expression.
fn mark(expr: &mut Expr, depth: usize, reader: Use, slots: &mut usize) {
    let is_trivial = match &expr.kind {
        Kind::Number(_) | Kind::Symbol(_) | Kind::Index(_) | Kind::Tuple(_) => true,
        Kind::Binary(operator, ..) => operator.is_condition(),
        Kind::Select(base, _) => {
            !expr.is_constant() && matches!(base.kind, Kind::Symbol(_)) && reader != Use::Repeated
        }
        // A generator under a reduction may be ragged, and then has no value of its own.
        Kind::Generator(body, _) => !body.is_scalar(),
        _ => false,
    };
    let wanted =
        depth > 0 || reader == Use::Repeated || reader == Use::Derived && expr.is_constant();
    let shared = wanted && !is_trivial && expr.is_invariant(depth);
    let inner = match &expr.kind {
        Kind::Generator(_, clauses) => {
            depth
                + clauses
                    .iter()
                    .filter(|clause| matches!(clause, Clause::For { .. }))
                    .count()
        }
        _ => depth,
    };
    // Inside a shared expression, only its own loops can repeat anything.
    if !shared || has_loop(expr) || !expr.is_constant() {
        let is_derived = !shared && reader != Use::Constant || !expr.is_constant();
        let is_product = match &expr.kind {
            Kind::Binary(Operator::Times, a, b) => {
                !a.is_scalar() && !b.is_scalar() && !expr.is_scalar()
            }
            kind => matches!(kind, Kind::Call(Function::QuadForm, _)),
        };
        let broadcasts = !expr.is_scalar() && !matches!(expr.kind, Kind::Generator(..));
        expr.for_each_child_mut(&mut |child| {
            let is_repeated = !child.is_constant()
                && (is_product && child.rank != Rank::Row || broadcasts && child.is_scalar());
            mark(
                child,
                inner,
                if is_repeated {
                    Use::Repeated
                } else if is_derived {
                    Use::Derived
                } else {
                    Use::Constant
                },
                slots,
            );
        });
    }
    if shared {
        let placeholder = Expr {
            kind: Kind::Name,
            axes: expr.axes.clone(),
            ..*expr
        };
        expr.kind = Kind::Shared(*slots, std::mem::replace(expr, placeholder).into());
        *slots += 1;
    }
}

fn has_loop(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found |= matches!(inner.kind, Kind::Generator(..)));
    found
}
