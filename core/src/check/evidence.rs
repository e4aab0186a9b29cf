//! What a method may propose for a lower bound. None of it is a bound taken on trust.

use super::{Auxiliary, Proved, WholeBound};
use crate::model::Problem;
use crate::model::oracle::Oracle;
use crate::model::plane::Plane;
use crate::model::tape::Tape;
use crate::transform::implied::Implied;
use crate::transform::lift::Lifted;
use epicut_graph::{ConicForm, Form, Program};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Evidence {
    /// Nothing but the ranges of the objective's atoms.
    Ranges,
    Multipliers(Multipliers),
    Tangents(Tangents),
    ConeDuals(ConeDuals),
    /// A checked bound on the same problem in other variables.
    Equivalent(Arc<Proved>),
    /// A checked bound on the Lagrangian, plain or augmented, and the multipliers to report with it.
    Lagrangian(Arc<Proved>, Vec<f64>),
    Auxiliary(Box<Auxiliary>),
    /// The least checked bound of the parts of a search tree.
    Whole(WholeBound),
}

/// A point at which the Lagrangian with these multipliers is stationary.
#[derive(Clone, Debug)]
pub(crate) struct Multipliers {
    /// The smooth program that the point and the multipliers belong to, if it is not the problem's own.
    pub lifted: Option<Arc<Lifted>>,
    pub point: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Multipliers {
    /// The program, its live nodes, and their values at the point. `own` holds the tape of a lifted program.
    pub(super) fn evaluate<'t>(
        &'t self,
        oracle: &'t mut Oracle,
        own: &'t mut Option<Tape>,
    ) -> (&'t Program, &'t [u32], &'t mut Tape) {
        let (program, nodes, tape) = match &self.lifted {
            Some(lifted) => (
                &lifted.program,
                &lifted.live,
                own.insert(Tape::new(&lifted.program.graph)),
            ),
            None => (
                &oracle.problem.program,
                &oracle.problem.live,
                &mut oracle.tape,
            ),
        };
        tape.visit(&self.point);
        tape.forward(&program.graph, nodes, oracle.externs);
        (program, nodes, tape)
    }
}

/// What a cut bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Nonlinear(usize),
    Term(usize),
    /// The points better than a feasible one.
    Better,
}

/// How a master problem held the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Objective {
    Exact,
    /// By cuts of the whole, as term 0.
    Whole,
    /// By its affine part, and cuts of this many terms that add up to the rest.
    Split(usize),
}

impl Objective {
    pub fn terms(self) -> usize {
        match self {
            Self::Exact => 0,
            Self::Whole => 1,
            Self::Split(count) => count,
        }
    }
}

/// A minimizer over linear rows and tangents, with the multiplier of each.
#[derive(Clone, Debug)]
pub(crate) struct Tangents {
    pub point: Vec<f64>,
    pub objective: Objective,
    pub rows: Vec<f64>,
    pub cuts: Vec<(Subject, Arc<Plane>, f64)>,
}

impl Tangents {
    /// The part of the objective that no cut stands for.
    pub(super) fn uncut_part(&self, problem: &Problem) -> Form {
        let form = problem.objective.form;
        match self.objective {
            Objective::Exact => form,
            Objective::Whole => Form::ZERO,
            Objective::Split(_) => form
                .part(0..problem.graph().variables_of(form).count())
                .plus(form.constant),
        }
    }
}

/// A point of a conic form that relaxes the problem, and a dual for each of its rows.
#[derive(Clone, Debug)]
pub(crate) struct ConeDuals {
    pub form: Arc<ConicForm>,
    pub x: Vec<f64>,
    pub z: Vec<f64>,
    /// What each entry of `x` and of `z` lacks to be right in twice the precision.
    pub low_parts: Option<[Vec<f64>; 2]>,
    /// Bounds to charge in place of the form's own.
    pub implied: Option<Arc<Implied>>,
}

impl ConeDuals {
    pub fn new(form: Arc<ConicForm>, x: Vec<f64>, z: Vec<f64>) -> Self {
        Self {
            form,
            x,
            z,
            low_parts: None,
            implied: None,
        }
    }
}
