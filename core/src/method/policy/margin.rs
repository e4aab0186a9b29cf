//! By how much Andrianova's methods shrink or enlarge the feasible set.
//!
//! The constants describe the largest constraint F. `lipschitz` is the Lipschitz constant of the objective.

use super::Flaw;

/// The size of a margin.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// None: the classical method, which stops when its point and value stand still.
    Classical,
    /// Worked out from an interior point and a lower bound.
    Auto,
    /// This much, in the units of the constraints.
    Given(f64),
}

/// A rule for the margin.
pub trait Margin: Send + Sync + 'static {
    /// The margin that makes the error in the objective at most `gap`.
    fn size(&self, gap: f64) -> Size;

    /// How a report names the policy.
    fn name(&self) -> String {
        "custom".into()
    }

    #[doc(hidden)]
    fn flaw(&self) -> Option<Flaw> {
        None
    }
}

/// −F(v)·min(1, ε/(f(v) − ℓ)), for an interior point v and a lower bound ℓ. It needs no constants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Auto;

impl Margin for Auto {
    fn size(&self, _: f64) -> Size {
        Size::Auto
    }

    fn name(&self) -> String {
        "auto".into()
    }
}

/// No margin, and the classical heuristic stop.
#[derive(Clone, Copy, Debug, Default)]
pub struct Classical;

impl Margin for Classical {
    fn size(&self, _: f64) -> Size {
        Size::Classical
    }

    fn name(&self) -> String {
        "none".into()
    }
}

macro_rules! formula {
    ($(#[$doc:meta])* $policy:ident $word:literal ($($constant:ident),*), |$gap:pat_param| $size:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $policy { $($constant: f64),* }

        impl $policy {
            /// Every number must be above 0.
            pub fn new($($constant: f64),*) -> Self {
                Self { $($constant),* }
            }
        }

        impl Margin for $policy {
            fn size(&self, $gap: f64) -> Size {
                let Self { $($constant),* } = *self;
                Size::Given($size)
            }

            fn name(&self) -> String {
                format!("{}({})", $word, [$(self.$constant.to_string()),*].join(", "))
            }

            fn flaw(&self) -> Option<Flaw> {
                None$(.or(Flaw::unless_positive(stringify!($constant), self.$constant)))*
            }
        }
    };
}

formula! {
    /// The margin `p`, whatever the gap.
    Fixed "fixed" (p), |_| p
}

formula! {
    /// σε²/(2L²), where the Hessian of F is at least `sigma`.
    StronglyConvex "strongly_convex" (sigma, lipschitz), |gap| 0.5 * sigma * (gap / lipschitz).powi(2)
}

formula! {
    /// c·(ε/L)^r, where F is uniformly convex with the modulus c·t^r.
    UniformlyConvex "uniformly_convex" (c, r, lipschitz), |gap| c * (gap / lipschitz).powf(r)
}

formula! {
    /// βε/L, where F grows by at least `beta` per unit of distance from the set.
    Approximable "approximable" (beta, lipschitz), |gap| beta * gap / lipschitz
}

formula! {
    /// κε²/(4L²), where F is strongly quasiconvex with the constant `kappa`.
    Quasiconvex "quasiconvex" (kappa, lipschitz), |gap| 0.25 * kappa * (gap / lipschitz).powi(2)
}
