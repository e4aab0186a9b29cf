//! Andrianova's four methods, which are one scheme with different auxiliary functions.

use crate::method::margin::{self, Shape};
use crate::method::policy::margin::{Auto, Margin};
use crate::method::policy::{BarrierKind, Fold, Side};
use std::sync::Arc;

/// A method of the scheme: its own policies with their defaults, and a margin.
macro_rules! by_margin {
    ($(#[$doc:meta])* $method:ident { $($(#[$own:meta])* $name:ident: $kind:ty = $default:expr;)* }) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $method { $($name: $kind,)* margin: Arc<dyn Margin> }

        impl Default for $method {
            fn default() -> Self {
                Self { $($name: $default,)* margin: Arc::new(Auto) }
            }
        }

        setters!($method {
            $($(#[$own])* $name: $kind => $name;)*
            /// By how much the set is shrunk or enlarged. The default needs no constants.
            margin: impl Margin => margin as Arc::new;
        });
    };
}

macro_rules! penalized {
    ($(#[$doc:meta])* $method:ident, $name:literal) => {
        by_margin! {
            $(#[$doc])*
            $method {
                /// The power of each violation, at least 1. The default is 2.
                power: f64 = 2.0;
                /// How the violations make one penalty.
                fold: Fold = Fold::Sum;
            }
        }
        describe!($method, $name, Convex,
            |self, run| margin::solve(run, Shape::$method { power: self.power, fold: self.fold }, Side::Outer, &*self.margin),
            "power = {}, fold = {}, margin = {}", self.power, self.fold, self.margin.name());
    };
}

penalized! {
    /// Minimizes `f + αP` for a penalty P on a shrunken set, with α growing, until a point is
    /// feasible. After Andrianova.
    Penalty, "penalty"
}

penalized! {
    /// Minimizes `[f − β]₊ + αP` on a shrunken set, and raises the target β by each minimum. After Andrianova.
    Parametrization, "parametrization"
}

by_margin! {
    /// Minimizes `max(f − β, αψ)` for the largest constraint ψ, and moves β to the value found. After Andrianova.
    ///
    /// It also takes an objective that is a ratio `a / b`, with `a − βb` in place of `f − β`.
    Centers {
        /// From which side it comes.
        side: Side = Side::Inner;
    }
}
describe!(
    Centers,
    "centers",
    Nothing,
    |self, run| margin::solve(run, Shape::Centers, self.side, &*self.margin),
    "side = {}, margin = {}",
    self.side,
    self.margin.name()
);

by_margin! {
    /// Minimizes `f` plus a shrinking multiple of a barrier of an enlarged set, until the bracket
    /// closes. After Andrianova.
    Barrier {
        /// The barrier on each slack.
        kind: BarrierKind = BarrierKind::Log;
    }
}
describe!(
    Barrier,
    "barrier",
    Convex,
    |self, run| margin::solve(run, Shape::Barrier(self.kind), Side::Inner, &*self.margin),
    "kind = {}, margin = {}",
    self.kind,
    self.margin.name()
);
