//! The check without data, which is binding with NaN for every unknown number.
//!
//! Unknown sizes need real values, so the model is bound twice with different ones. A fault that both runs report in
//! the same words does not depend on them.

use super::Binder;
use crate::{Diagnostic, Model, labels::Sets, methods};
use epicut_graph::Structure;

/// Cells and loop steps that a probe may use. It keeps a build quick whatever the sizes are.
const BUDGET: usize = 200_000;

#[derive(Clone, Copy)]
pub struct Probe {
    /// Whether a parameter's default is its value.
    pub defaults_are_fixed: bool,
    /// Whether different unknown sizes get different values.
    distinct: bool,
    /// Whether the expression in hand is a size, a range or a subscript.
    pub sizing: bool,
    /// Whether any size has been made up.
    pub guessed: bool,
}

impl Probe {
    pub fn stand_in(&mut self, symbol: usize) -> f64 {
        self.guessed = true;
        if self.distinct {
            (5 + 2 * (symbol % 8)) as f64
        } else {
            3.0
        }
    }
}

impl Binder<'_> {
    #[inline]
    pub(super) fn budget(&self, limit: usize) -> usize {
        if self.probe.is_some() { BUDGET } else { limit }
    }

    /// Whether sizes may differ from those that the data will give.
    pub(super) fn sizes_are_guessed(&self) -> bool {
        self.probe
            .is_some_and(|probe| probe.guessed && !probe.sizing)
    }
}

pub fn probe(model: &Model, defaults_are_fixed: bool) -> Vec<Diagnostic> {
    let first = run(model, defaults_are_fixed, false);
    if first.exhausted && defaults_are_fixed {
        return [first.errors, probe(model, false)].concat();
    }
    if first.errors.is_empty() || !first.sizes_are_guessed() {
        return first.errors;
    }
    let second = run(model, defaults_are_fixed, true).errors;
    first
        .errors
        .into_iter()
        .filter(|error| second.contains(error))
        .collect()
}

fn run(model: &Model, defaults_are_fixed: bool, distinct: bool) -> Binder<'_> {
    let probe = Probe {
        defaults_are_fixed,
        distinct,
        sizing: false,
        guessed: false,
    };
    let mut errors = Vec::new();
    let sets = match defaults_are_fixed {
        true => Sets::of_defaults(model, &mut errors),
        false => Sets::default(),
    };
    let mut binder = Binder {
        probe: Some(probe),
        errors,
        ..Binder::new(model, &[], sets)
    };
    let whole = binder.run() && binder.errors.is_empty() && !model.incomplete;
    let mut binder = binder.or_geometric();
    // The kind of a program in logarithms depends on the signs of its data.
    if let Some(call) = model
        .method
        .as_ref()
        .filter(|_| whole && binder.bound.logarithms.is_none())
    {
        let program = &binder.bound.program;
        // The integers may yet be relaxed, so only a solve can refuse them.
        let structure = Structure {
            integers: 0,
            ..Structure::of(program, &program.live_nodes())
        };
        if let Some((lack, instead)) = call.info().need.unmet(program, structure) {
            binder.errors.push(methods::unsuitable(
                call.info().name,
                Some(call.span),
                lack,
                instead,
            ));
        }
    }
    binder
}
