//! The functions of the language: their names, and the shapes that they take and give.
//!
//! `bind/calls.rs` leads to the code that writes each in terms of atoms, which carry sign, monotonicity, curvature and domain.

use epicut_graph::kernel;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// How the rank of a call follows from its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signature {
    /// Entry by entry, with scalars broadcast.
    Entrywise,
    /// All entries of the first argument, and perhaps a scalar, to a scalar.
    Reduction,
    /// A reduction of one argument, or entry by entry on several.
    Extreme,
    /// Two arrays to a scalar.
    Pairing,
    /// Any arrays to a vector.
    Joining,
    /// A matrix to a vector.
    Margin,
    /// A vector to a matrix, or a matrix to a vector.
    Diagonal,
    /// One or two sizes to an array.
    Filling,
    /// A size to a matrix.
    Square,
    /// A vector, and perhaps a scalar, to a vector.
    Sequence,
    /// Two vectors to a vector.
    Convolution,
    /// Any array and two sizes to a matrix.
    Reshaping,
    /// Blocks to a matrix, or scalars to a vector.
    Stacking,
    /// Two vectors to a matrix.
    Outer,
    /// Two arrays to one of the higher rank.
    Kronecker,
    /// Two ends and a size to a vector.
    Spacing,
    /// A matrix to a matrix.
    Inverse,
    /// A vector or a matrix, whose shape matters, to a scalar.
    Measure,
    /// A matrix, and perhaps a vector before it or a count after it, to a scalar.
    Spectral,
    /// A generator of arrays to one of their shape.
    Accumulation,
}

macro_rules! functions {
    ($($variant:ident $name:literal $arguments:literal $signature:ident $count:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Function { $($variant),* }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// A call as the manual writes it.
            pub fn usage(self) -> &'static str {
                match self { $(Self::$variant => concat!($name, "(", $arguments, ")")),* }
            }

            pub fn signature(self) -> Signature {
                match self { $(Self::$variant => Signature::$signature),* }
            }

            pub fn argument_count(self) -> RangeInclusive<usize> {
                match self { $(Self::$variant => $count),* }
            }
        }
    };
}

functions! {
    Sum "sum" "v" Reduction 1..=1;
    Mean "mean" "v" Reduction 1..=1;
    Dot "dot" "a, b" Pairing 2..=2;
    Concat "concat" "a, b, ..." Joining 1..=usize::MAX;
    Diag "diag" "v" Diagonal 1..=1;
    RowSums "row_sums" "A" Margin 1..=1;
    ColumnSums "column_sums" "A" Margin 1..=1;
    Abs "abs" "x" Entrywise 1..=1;
    Square "square" "x" Entrywise 1..=1;
    Exp "exp" "x" Entrywise 1..=1;
    Pos "pos" "x" Entrywise 1..=1;
    Neg "neg" "x" Entrywise 1..=1;
    Softplus "softplus" "x" Entrywise 1..=1;
    Huber "huber" "x, m" Entrywise 1..=2;
    RelEntropy "rel_entropy" "x, y" Entrywise 2..=2;
    Max "max" "a, b, ..." Extreme 1..=usize::MAX;
    Sqrt "sqrt" "x" Entrywise 1..=1;
    Log "log" "x" Entrywise 1..=1;
    Entropy "entropy" "x" Entrywise 1..=1;
    Min "min" "a, b, ..." Extreme 1..=usize::MAX;
    Norm "norm" "v, p" Reduction 1..=2;
    Norm1 "norm1" "v" Reduction 1..=1;
    Norm2 "norm2" "v" Reduction 1..=1;
    NormInf "norm_inf" "v" Reduction 1..=1;
    SumSquares "sum_squares" "v" Reduction 1..=1;
    QuadForm "quad_form" "v, P" Pairing 2..=2;
    QuadOverLin "quad_over_lin" "v, y" Reduction 2..=2;
    LogSumExp "log_sum_exp" "v" Reduction 1..=1;
    SumLargest "sum_largest" "v, k" Reduction 2..=2;
    GeoMean "geo_mean" "v, weights" Reduction 1..=2;
    Len "len" "v" Reduction 1..=1;
    Sin "sin" "x" Entrywise 1..=1;
    Cos "cos" "x" Entrywise 1..=1;
    Floor "floor" "x" Entrywise 1..=1;
    Ceil "ceil" "x" Entrywise 1..=1;
    Identity "identity" "n" Square 1..=1;
    Zeros "zeros" "n" Filling 1..=2;
    Ones "ones" "n" Filling 1..=2;
    AssumeConvex "assume_convex" "e" Entrywise 1..=1;
    AssumeConcave "assume_concave" "e" Entrywise 1..=1;
    // From here on, `yields_to_a_name` holds.
    Cumsum "cumsum" "v" Sequence 1..=1;
    Diff "diff" "v, order" Sequence 1..=2;
    Reshape "reshape" "a, m, n" Reshaping 3..=3;
    Flatten "flatten" "A" Joining 1..=1;
    Hstack "hstack" "a, b, ..." Stacking 1..=usize::MAX;
    Vstack "vstack" "a, b, ..." Stacking 1..=usize::MAX;
    Outer "outer" "u, v" Outer 2..=2;
    Kron "kron" "A, B" Kronecker 2..=2;
    Conv "conv" "u, v" Convolution 2..=2;
    Tv "tv" "v" Measure 1..=1;
    KlDiv "kl_div" "x, y" Entrywise 2..=2;
    Variance "variance" "v" Reduction 1..=1;
    Std "std" "v" Reduction 1..=1;
    Cvar "cvar" "losses, level" Reduction 2..=2;
    Log2 "log2" "x" Entrywise 1..=1;
    Log10 "log10" "x" Entrywise 1..=1;
    Log1p "log1p" "x" Entrywise 1..=1;
    SumSmallest "sum_smallest" "v, k" Reduction 2..=2;
    HarmonicMean "harmonic_mean" "v" Reduction 1..=1;
    Linspace "linspace" "a, b, n" Spacing 3..=3;
    Inv "inv" "A" Inverse 1..=1;
    Det "det" "A" Measure 1..=1;
    Sign "sign" "x" Entrywise 1..=1;
    Round "round" "x" Entrywise 1..=1;
    Prod "prod" "v" Reduction 1..=1;
    Trace "trace" "A" Spectral 1..=1;
    SumArrays "sum_arrays" "A for i in 0..n" Accumulation 1..=1;
    LambdaMax "lambda_max" "X" Spectral 1..=1;
    LambdaMin "lambda_min" "X" Spectral 1..=1;
    LambdaSumLargest "lambda_sum_largest" "X, k" Spectral 2..=2;
    TraceInverse "trace_inverse" "X" Spectral 1..=1;
    MatrixFrac "matrix_frac" "v, X" Spectral 2..=2;
    LogDet "log_det" "X" Spectral 1..=1;
    NormSpectral "norm_spectral" "A" Spectral 1..=1;
    NormNuclear "norm_nuclear" "A" Spectral 1..=1;
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        let name = if name.eq_ignore_ascii_case("ln") {
            "log"
        } else {
            name
        };
        Self::ALL
            .iter()
            .copied()
            .find(|function| function.name().eq_ignore_ascii_case(name))
    }

    /// Whether a model's own name hides it, as it does every function that the first release lacked.
    pub fn yields_to_a_name(self) -> bool {
        self as usize > Self::AssumeConcave as usize
    }

    /// Whether this argument may not depend on a variable.
    pub fn needs_constant(self, argument: usize) -> bool {
        match self {
            Self::Floor | Self::Ceil | Self::Identity | Self::Zeros | Self::Ones => true,
            Self::Linspace | Self::Inv | Self::Sign | Self::Round => true,
            Self::Diff | Self::Reshape | Self::Cvar | Self::SumSmallest | Self::GeoMean => {
                argument > 0
            }
            Self::Huber
            | Self::Norm
            | Self::SumLargest
            | Self::QuadForm
            | Self::LambdaSumLargest => argument == 1,
            _ => false,
        }
    }

    /// The value on numbers of a function that works entry by entry. `v` is its second argument, if it has one.
    #[inline]
    pub fn entrywise(self, u: f64, v: f64) -> f64 {
        match self {
            Self::Abs => u.abs(),
            Self::Square => u * u,
            Self::Exp => u.exp(),
            Self::Pos => kernel::pos(u).0,
            Self::Neg => kernel::neg(u).0,
            Self::Softplus => kernel::softplus(u).0,
            Self::Huber => kernel::huber(u, v).0,
            Self::RelEntropy => kernel::rel_entropy(u, v).0,
            Self::Sqrt => u.sqrt(),
            Self::Log => u.ln(),
            Self::Entropy => kernel::entropy(u).0,
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Floor => u.floor(),
            Self::Ceil => u.ceil(),
            Self::KlDiv => kernel::kl_div(u, v).0,
            Self::Log2 => u.log2(),
            Self::Log10 => u.log10(),
            Self::Log1p => u.ln_1p(),
            Self::Sign if u == 0.0 => 0.0,
            Self::Sign => u.signum(),
            Self::Round => u.round_ties_even() + 0.0,
            _ => u,
        }
    }

    pub fn is_linear(self) -> bool {
        matches!(
            self,
            Self::Sum
                | Self::Mean
                | Self::Concat
                | Self::Diag
                | Self::RowSums
                | Self::ColumnSums
                | Self::Cumsum
                | Self::Diff
                | Self::Reshape
                | Self::Flatten
                | Self::Hstack
                | Self::Vstack
                | Self::Trace
                | Self::SumArrays
        )
    }

    pub fn is_logarithm(self) -> bool {
        matches!(self, Self::Log | Self::Log2 | Self::Log10 | Self::Log1p)
    }
}
