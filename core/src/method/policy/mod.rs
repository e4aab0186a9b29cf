//! The choices inside a method.
//!
//! [`keep`], [`eps`], [`improve`], [`margin`] and [`k`] are traits, which your own types may implement. The others are
//! closed lists.

pub mod eps;
pub mod improve;
pub mod k;
pub mod keep;
pub mod margin;

use crate::base::{Fault, Flow};
use std::{fmt, sync::Arc};

/// A number of a built-in policy that is out of its range. The solve reports it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Flaw(&'static str, f64, &'static str);

impl Flaw {
    pub(crate) fn unless(
        holds: bool,
        name: &'static str,
        value: f64,
        needed: &'static str,
    ) -> Option<Self> {
        (!holds || !value.is_finite()).then_some(Self(name, value, needed))
    }

    pub(crate) fn unless_positive(name: &'static str, value: f64) -> Option<Self> {
        Self::unless(value > 0.0, name, value, "above 0")
    }

    pub(crate) fn refuse(flaw: Option<Self>) -> Flow {
        flaw.map_or(Ok(()), |Self(name, value, needed)| {
            Err(Fault::BadPolicy {
                name,
                value,
                needed,
            }
            .into())
        })
    }
}

/// The two policies of the dropping rule.
#[derive(Clone)]
pub(crate) struct Dropping {
    pub keep: Arc<dyn keep::Keep>,
    pub eps: Arc<dyn eps::Eps>,
}

impl Default for Dropping {
    fn default() -> Self {
        Self {
            keep: Arc::new(keep::Active),
            eps: Arc::new(eps::Adaptive::new(0.1)),
        }
    }
}

impl fmt::Display for Dropping {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "keep = {}, eps = {}", self.keep.name(), self.eps.name())
    }
}

macro_rules! closed_policy {
    ($(#[$doc:meta])* $name:ident { $($(#[$own:meta])* $variant:ident $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$own])* $variant,)* }

        impl $name {
            #[doc(hidden)]
            pub fn named(word: &str) -> Self {
                match word { $($word => Self::$variant,)* _ => Self::default() }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(match self { $(Self::$variant => $word,)* })
            }
        }
    };
}

closed_policy! {
    /// What solves the master problem of a cutting method.
    Master {
        /// Our own dual active-set solver, which resumes from its last basis.
        #[default]
        Dense "dense",
        /// good_lp with its Clarabel back end, from nothing each time.
        GoodLp "good_lp",
    }
}

closed_policy! {
    /// What minimizes the Lagrangian in a method of multipliers.
    Inner {
        /// L-BFGS if the model is smooth or large, and otherwise cuts.
        #[default]
        Auto "auto",
        /// Limited-memory BFGS within the bounds.
        Lbfgs "lbfgs",
        /// Cuts of the epigraph.
        Cuts "cuts",
    }
}

closed_policy! {
    /// Which supporting planes an iteration adds.
    Planes {
        /// The one whose crossing is farthest from the master's point.
        Deepest "deepest",
        /// One for each violated constraint.
        #[default]
        Violated "violated",
    }
}

closed_policy! {
    /// Which constraints an iteration linearizes.
    Linearize {
        /// The most violated one.
        Max "max",
        /// Each violated one.
        #[default]
        Violated "violated",
    }
}

closed_policy! {
    /// Where branch and cut touches a nonlinear term that the master's point is under.
    Separation {
        /// Where the segment from a point above its graph to the master's point crosses it.
        #[default]
        SupportingPlanes "supporting_planes",
        /// At the master's point.
        SubgradientCuts "subgradient_cuts",
    }
}

closed_policy! {
    /// Where a subgradient cut is made at a recorded point.
    Mix {
        /// At the master's point.
        #[default]
        None "none",
        /// At a minimizer of an exterior penalty function over the polyhedron.
        Penalty "penalty",
    }
}

closed_policy! {
    /// How the violations make one penalty.
    Fold {
        /// The power of the largest.
        Max "max",
        /// The sum of their powers.
        #[default]
        Sum "sum",
    }
}

closed_policy! {
    /// From which side the method of centres comes.
    Side {
        /// From a feasible point.
        #[default]
        Inner "inner",
        /// From a lower bound.
        Outer "outer",
    }
}

closed_policy! {
    /// The barrier on each slack.
    BarrierKind {
        /// Minus its logarithm.
        #[default]
        Log "log",
        /// One over it.
        Inverse "inverse",
    }
}

closed_policy! {
    /// How the projection on a polyhedron sums up the rows met so far.
    Variant {
        /// In one aggregate, which a row can leave again.
        #[default]
        OneGroup "one_group",
        /// In two aggregates. A slack row can stay trapped in the first, and then it is very slow.
        TwoGroups "two_groups",
        /// In one equation, for equalities and bounds only.
        Nonnegative "nonnegative",
    }
}

/// In which order the projection on a polyhedron takes its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Order {
    /// Round the rows, skipping those with nothing to do.
    #[default]
    Cyclic,
    /// The first row whose residual reaches a threshold, which is kept under this share of the largest residual.
    Barrier(f64),
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Cyclic => f.write_str("cyclic"),
            Self::Barrier(share) => write!(f, "barrier({share})"),
        }
    }
}
