//! The methods. Each is a value that holds its policies, and starts from `default()`.

/// The name of a method, what it needs of a model, and its policies as a report shows them.
macro_rules! describe {
    ($method:ident, $name:literal, $need:ident, |$this:ident, $run:ident| $body:expr $(, $($policies:tt)+)?) => {
        impl $crate::run::Method for $method {
            fn need(&self) -> epicut_graph::Need {
                epicut_graph::Need::$need
            }

            fn name(&self) -> &'static str {
                $name
            }

            fn run(&$this, $run: &mut $crate::run::Run) -> $crate::base::Ending {
                $body
            }
        }

        impl std::fmt::Display for $method {
            fn fmt(&$this, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str($name)?;
                $(write!(f, "({})", format_args!($($policies)+))?;)?
                Ok(())
            }
        }

        impl std::fmt::Debug for $method {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}

/// Builder methods, one for each policy.
macro_rules! setters {
    ($method:ident { $($(#[$doc:meta])* $name:ident: $kind:ty => $($field:ident).+ $(as $wrap:path)?;)* }) => {
        impl $method {
            $(
                $(#[$doc])*
                #[must_use]
                pub fn $name(mut self, $name: $kind) -> Self {
                    self.$($field).+ = $($wrap)?($name);
                    self
                }
            )*
        }
    };
}

/// The builder methods of the dropping rule.
macro_rules! dropping_setters {
    ($method:ident) => {
        setters!($method {
            /// Which cuts stay at a recorded point. The default is those that bind.
            keep: impl crate::method::policy::keep::Keep => dropping.keep as std::sync::Arc::new;
            /// How the threshold for recording a point shrinks. The default is a tenth of the last measure.
            eps: impl crate::method::policy::eps::Eps => dropping.eps as std::sync::Arc::new;
        });
    };
}

mod branch_and_cut;
mod by_margin;
mod conic;
mod cuts;
mod direct;
mod epigraph_cuts;
mod level;
mod margin;
mod multipliers;
mod outside_integer;
mod parallel_cuts;
pub mod policy;
mod polyhedral_projection;
pub(crate) mod smooth;
mod workers;

mod primal_dual;
mod subgradient_cuts;
mod supporting_planes;

pub use branch_and_cut::BranchAndCut;
pub use by_margin::{Barrier, Centers, Parametrization, Penalty};
pub(crate) use describe;
pub use direct::{ActiveSet, Conic, Linear, Newton};
pub use epigraph_cuts::EpigraphCuts;
pub use level::Level;
pub use multipliers::{Multipliers, Uzawa};
pub use parallel_cuts::ParallelCuts;
pub use polyhedral_projection::PolyhedralProjection;
pub use primal_dual::PrimalDual;
pub use subgradient_cuts::SubgradientCuts;
pub use supporting_planes::{ProjectionCuts, SupportingPlanes};

pub use crate::run::Method;
