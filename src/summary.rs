//! What kind of problem a model is.

use crate::Error;
use crate::instance::Instance;
use epicut_core::{Fault, Plan};
use epicut_dsl::methods::METHODS;
use std::fmt;

/// The narrowest kind that a problem belongs to, once its maxima and absolute values are written as inequalities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// A linear objective and linear constraints.
    Linear,
    /// A quadratic objective and linear constraints.
    Quadratic,
    /// Any other convex problem in the language's own functions.
    Convex,
    /// A convex problem by the user's word: it has an `extern` or `assume_` part.
    Oracle,
    /// A quasiconvex ratio over a convex set.
    Ratio,
    /// A geometric program, which is convex in the logarithms of its variables and is solved in them.
    Geometric,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Linear => "linear",
            Self::Quadratic => "quadratic",
            Self::Convex => "convex",
            Self::Oracle => "oracle",
            Self::Ratio => "ratio",
            Self::Geometric => "geometric",
        })
    }
}

/// The kind and size of a problem, and how it would be solved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Its kind.
    pub class: Class,
    /// Whether the objective is maximized.
    pub maximizes: bool,
    /// The number of scalar variables.
    pub variables: usize,
    /// How many of them are integers.
    pub integers: usize,
    /// The number of linear constraints, apart from those on one variable, which are bounds.
    pub linear_constraints: usize,
    /// The number of nonlinear constraints.
    pub nonlinear_constraints: usize,
    /// The text of each expression, such as `log_det(X)`, that adds the domain of positive definite matrices.
    pub definite_domains: Vec<String>,
    /// The method that `auto` takes first.
    pub method: &'static str,
    /// Why it does.
    pub reason: &'static str,
    /// The name of each method that can take a problem of this form.
    pub applicable: Vec<&'static str>,
}

impl Summary {
    pub(crate) fn of(instance: &Instance) -> Result<Self, Error> {
        let (problem, plan) = (instance.solved(), Plan::of(instance.solved()));
        if let Some(call) = &instance.model.method
            && let Some((lack, instead)) = call
                .info()
                .need
                .unmet(problem.scaled_program(), problem.structure)
        {
            return Err(instance.explain(
                Fault::Unsuitable { lack, instead },
                call.info().name,
                Some(call.span),
            ));
        }
        let class = match problem.structure.class {
            _ if instance.geometric.is_some() => Class::Geometric,
            _ if problem.scaled_program().ratio.is_some() => Class::Ratio,
            _ if problem.structure.has_promise => Class::Oracle,
            epicut_graph::Class::Linear => Class::Linear,
            epicut_graph::Class::Quadratic => Class::Quadratic,
            epicut_graph::Class::Nonlinear => Class::Convex,
        };
        let (linear_constraints, nonlinear_constraints) = problem.constraint_counts();
        let applicable = METHODS.iter().filter(|method| {
            method
                .need
                .unmet(problem.scaled_program(), problem.structure)
                .is_none()
        });
        let mut spans = instance.bound.definite_domains.clone();
        spans.sort_by_key(|span| (span.start, span.end));
        spans.dedup();
        Ok(Self {
            definite_domains: spans
                .into_iter()
                .map(|span| instance.model.source.quote(span))
                .collect(),
            class,
            maximizes: instance.maximizes(),
            variables: instance.variables(),
            integers: problem.structure.integers,
            linear_constraints: linear_constraints.saturating_sub(instance.bound.auxiliaries.len()),
            nonlinear_constraints,
            method: plan.first(),
            reason: plan.reason,
            applicable: applicable.map(|method| method.name).collect(),
        })
    }
}
