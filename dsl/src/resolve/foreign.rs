//! The names of functions in CVXPY, CVX, JuMP and NumPy, and what the language has in their place.

/// What to write for each group of names.
const SPELLINGS: &[(&[&str], &str)] = &[
    (&["entr"], "entropy(x)"),
    (&["rel_entr"], "rel_entropy(x, y)"),
    (&["xlogy"], "x * log(y)"),
    (&["logistic", "log1pexp"], "softplus(x)"),
    (&["logsumexp"], "log_sum_exp(v)"),
    (&["logaddexp"], "log_sum_exp([a, b])"),
    (&["expm1"], "exp(x) - 1"),
    (&["exp2"], "2^x"),
    (&["inv_pos", "invpos", "reciprocal"], "1 / x"),
    (&["inv_prod", "prod_inv"], "1 / prod(v)"),
    (&["power", "pow", "pow_p"], "x^p"),
    (&["pow_abs"], "abs(x)^p"),
    (&["pow_pos"], "pos(x)^p"),
    (&["square_pos"], "pos(x)^2"),
    (&["abs2", "square_abs"], "x^2"),
    (&["cbrt"], "x^(1 / 3)"),
    (&["absolute", "fabs"], "abs(x)"),
    (&["relu"], "pos(x)"),
    (&["scalene"], "a * pos(x) + b * neg(x)"),
    (&["hypot"], "norm([a, b])"),
    (&["multiply", "mul_elemwise", "times"], "a .* b"),
    (&["divide"], "a ./ b"),
    (&["matmul", "mtimes"], "A * B"),
    (&["inner", "vdot", "scalar_product"], "dot(a, b)"),
    (&["mod", "rem"], "a % b"),
    (
        &["maximum", "amax", "fmax", "max_elemwise", "max_entries"],
        "max(a, b)` or `max(v)",
    ),
    (
        &["minimum", "amin", "fmin", "min_elemwise", "min_entries"],
        "min(a, b)` or `min(v)",
    ),
    (&["clip", "clamp"], "min(max(x, lo), hi)"),
    (&["ptp"], "max(v) - min(v)"),
    (&["transpose", "adjoint"], "A.T"),
    (&["tr"], "trace(A)"),
    (&["logdet"], "log_det(X)"),
    (&["det_rootn"], "det(X)^(1 / n)"),
    (&["det_inv"], "exp(-log_det(X))"),
    (&["eigmax"], "lambda_max(X)"),
    (&["eigmin"], "lambda_min(X)"),
    (&["lambda_sum_smallest"], "-lambda_sum_largest(-X, k)"),
    (&["norm_nuc", "normnuc", "nuclearnorm"], "norm_nuclear(A)"),
    (&["sigma_max", "opnorm"], "norm_spectral(A)"),
    (&["tr_inv", "trace_inv"], "trace_inverse(X)"),
    (&["diagm", "diagonal"], "diag(v)"),
    (&["eye", "speye"], "identity(n)"),
    (&["fill", "full"], "c * ones(n)"),
    (&["arange", "range"], "[i for i in 0..n]"),
    (&["length", "numel", "size"], "len(v)"),
    (&["vec"], "flatten(A.T)` by columns, or `flatten(A)"),
    (&["ravel"], "flatten(A)"),
    (&["concatenate", "append"], "concat(a, b)"),
    (&["hcat", "horzcat", "column_stack"], "hstack(a, b)"),
    (
        &["vcat", "vertcat", "stack"],
        "vstack(a, b)` for rows, or `concat(a, b)",
    ),
    (
        &["bmat", "block", "hvcat"],
        "vstack(hstack(A, B), hstack(C, D))",
    ),
    (&["repmat", "tile"], "kron(ones(m, n), A)"),
    (&["convolve"], "conv(u, v)"),
    (&["ediff1d"], "diff(v)"),
    (&["total_variation"], "tv(v)"),
    (&["sum_entries"], "sum(v)"),
    (&["sumsquares", "sum_square_abs"], "sum_squares(v)"),
    (&["sum_log"], "sum(log(v))"),
    (&["sumlargest"], "sum_largest(v, k)"),
    (&["sumsmallest"], "sum_smallest(v, k)"),
    (&["norm_largest"], "sum_largest(abs(v), k)"),
    (&["pnorm"], "norm(v, p)"),
    (&["norm_fro"], "norm(A)"),
    (&["norms", "mixed_norm"], "[norm(A[i, ..]) for i in 0..m]"),
    (&["quadform"], "quad_form(v, P)"),
    (&["quadoverlin"], "quad_over_lin(v, y)"),
    (&["matrixfrac"], "matrix_frac(v, X)"),
    (&["geomean", "gmean"], "geo_mean(v)"),
    (&["harmmean", "hmean"], "harmonic_mean(v)"),
    (&["average", "avg"], "mean(v)"),
    (&["var"], "variance(v)"),
    (&["stdev", "stddev"], "std(v)"),
    (&["product"], "prod(v)"),
    (&["inverse"], "inv(A)"),
    (&["solve"], "inv(A) * b"),
    (&["sgn"], "sign(x)"),
    (&["rint", "around"], "round(x)"),
    (&["tan"], "sin(x) / cos(x)"),
    (&["perspective"], "y * f(x / y)"),
    (&["xexp"], "assume_convex(x * exp(x))` for `x >= 0"),
];

const SPECTRAL: &[&str] = &[
    "eig",
    "eigvals",
    "svd",
    "trace_sqrtm",
    "sqrtm",
    "pf_eigenvalue",
    "von_neumann_entr",
];

/// Names for which the language has nothing.
const LACKING: &[&str] = &[
    "acos",
    "arccos",
    "arcsin",
    "arctan",
    "argmax",
    "argmin",
    "argsort",
    "asin",
    "atan",
    "berhu",
    "chol",
    "cholesky",
    "corrcoef",
    "cosh",
    "cov",
    "cross",
    "cummax",
    "cumprod",
    "dotsort",
    "erf",
    "expm",
    "gamma",
    "gmatmul",
    "imag",
    "log_normcdf",
    "loggamma",
    "logit",
    "logspace",
    "median",
    "partial_trace",
    "partial_transpose",
    "percentile",
    "pinv",
    "polyval",
    "quantile",
    "rand",
    "randn",
    "rank",
    "real",
    "conj",
    "sigmoid",
    "sinh",
    "softmax",
    "sort",
    "tanh",
    "toeplitz",
    "tril",
    "triu",
    "upper_tri",
    "where",
];

/// The help for a call of this name, if another tool has a function of it.
pub(super) fn advice(name: &str) -> Option<String> {
    let is_among = |names: &[&str]| names.iter().any(|own| own.eq_ignore_ascii_case(name));
    if let Some((_, ours)) = SPELLINGS.iter().find(|spelling| is_among(spelling.0)) {
        Some(format!("write `{ours}`"))
    } else if is_among(SPECTRAL) {
        Some("of the functions of eigenvalues, the language has `lambda_max`, `lambda_min`, `lambda_sum_largest`, `log_det` and `trace_inverse`; supply another with `extern`".into())
    } else {
        is_among(LACKING).then(|| {
            format!("the language has no `{name}`; if you need it of data, compute it beforehand and give it as a `param`")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_foreign_name_is_one_of_our_own() {
        let groups = SPELLINGS.iter().map(|spelling| spelling.0);
        for name in groups.chain([SPECTRAL, LACKING]).flatten() {
            assert_eq!(crate::Function::named(name), None);
        }
    }
}
