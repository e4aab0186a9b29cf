//! The atoms' kernels by name, for constant folding and generated code.
//!
//! A scalar kernel returns `(value, slope)`. An array kernel returns the value and writes the slopes. Where there is no
//! derivative the slope is a subgradient, and outside the domain the value is NaN.

pub use crate::atom::entropy::{entropy, kl_div, log, neg_entropy, rel_entropy};
pub use crate::atom::exponential::{add_exponential, exp, log_sum_exp, softplus};
pub use crate::atom::mean::geo_mean;
pub use crate::atom::nonconvex::{cos, sin};
pub use crate::atom::norm::{norm, root_of_squares};
pub use crate::atom::polyhedral::{abs, extreme, max, neg, pos, sum_largest};
pub use crate::atom::power::{power, raise, sqrt};
pub use crate::atom::quadratic::{huber, over_positive, square};
