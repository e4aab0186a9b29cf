//! Marks the expressions that are worth evaluating once: constants, and whatever a loop would repeat unchanged.

use crate::{Clause, Definition, Expr, Kind, Model, Operator};

pub fn share(model: &mut Model) {
    let mut slots = model.symbols.len();
    for &k in &model.order {
        if let Definition::Let(expr) | Definition::Param { default: Some(expr), .. } = &mut model.symbols[k].definition {
            mark(expr, 0, false, &mut slots);
        }
    }
    if let Some(objective) = &mut model.objective {
        mark(&mut objective.expr, 0, true, &mut slots);
    }
    for constraint in &mut model.constraints {
        let depth = constraint.loop_count();
        constraint.sides.iter_mut().for_each(|side| mark(side, depth, true, &mut slots));
    }
    model.slots = slots;
}

/// `depth` counts the loops round the expression. `feeds_variables` is whether derived code will read it if constant.
fn mark(expr: &mut Expr, depth: usize, feeds_variables: bool, slots: &mut usize) {
    let is_trivial = match &expr.kind {
        Kind::Number(_) | Kind::Symbol(_) | Kind::Index(_) => true,
        Kind::Binary(operator, ..) => matches!(operator, Operator::Compare(_) | Operator::And | Operator::Or),
        Kind::Select(base, _) => !expr.is_constant() && matches!(base.kind, Kind::Symbol(_)),
        // A generator under a reduction may be ragged, and then has no value of its own.
        Kind::Generator(body, _) => !body.is_scalar(),
        _ => false,
    };
    let wanted = depth > 0 || feeds_variables && expr.is_constant();
    let shared = wanted && !is_trivial && expr.is_invariant(depth);
    let inner = match &expr.kind {
        Kind::Generator(_, clauses) => depth + clauses.iter().filter(|clause| matches!(clause, Clause::For { .. })).count(),
        _ => depth,
    };
    // Inside a shared expression, only its own loops can repeat anything.
    if !shared || has_loop(expr) || !expr.is_constant() {
        let feeds_variables = !shared && feeds_variables || !expr.is_constant();
        expr.for_each_child_mut(&mut |child| mark(child, inner, feeds_variables, slots));
    }
    if shared {
        let placeholder = Expr { kind: Kind::Name, ..*expr };
        expr.kind = Kind::Shared(*slots, std::mem::replace(expr, placeholder).into());
        *slots += 1;
    }
}

fn has_loop(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found |= matches!(inner.kind, Kind::Generator(..)));
    found
}
