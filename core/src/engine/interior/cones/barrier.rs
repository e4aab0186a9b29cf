//! The barriers of the duals of the exponential and power cones: `f(z) = -log ψ(z) - Σ c[i] log |z[i]|`, of degree 3.

pub(super) type Vector = [f64; 3];
pub(super) type Symmetric = [Vector; 3];

/// Newton's method for a conjugate point comes from below, and stops at a step whose square is rounding.
const NEWTON_STEPS: usize = 40;
const LAST_STEP: f64 = 1e-7;

/// Past this logarithm, the third entry of a slack is rounding beside the others.
const FLAT: f64 = 60.0;

#[derive(Clone, Copy)]
pub(super) enum Barrier {
    /// `ψ = z₁ - z₀ - z₀ log(-z₂ / z₀)`.
    Exponential,
    /// `ψ = φ - z₂²`, with `φ = (z₀ / p)^2p (z₁ / (1 - p))^(2 - 2p)`.
    Power(f64),
}

/// `ψ` at a point, with its derivatives.
#[derive(Clone, Copy, Default)]
pub(super) struct Expansion {
    pub psi: f64,
    slope: Vector,
    curvature: Symmetric,
}

#[inline(always)]
pub(super) fn dot(u: &Vector, v: &Vector) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

#[inline(always)]
pub(super) fn multiply(matrix: &Symmetric, u: &Vector) -> Vector {
    [dot(&matrix[0], u), dot(&matrix[1], u), dot(&matrix[2], u)]
}

#[inline(always)]
pub(super) fn each<T>(entry: impl Fn(usize) -> T) -> [T; 3] {
    [entry(0), entry(1), entry(2)]
}

fn monomial(p: f64, z: &Vector) -> f64 {
    (2.0 * p * (z[0] / p).ln() + (2.0 - 2.0 * p) * (z[1] / (1.0 - p)).ln()).exp()
}

/// By Cholesky's method, unless rounding has left the matrix indefinite.
fn solve(h: &Symmetric, b: &Vector) -> Option<Vector> {
    let [l1, l2] = [h[1][0] / h[0][0], h[2][0] / h[0][0]];
    let d1 = h[1][1] - l1 * h[1][0];
    let l3 = (h[2][1] - l2 * h[1][0]) / d1;
    let d2 = h[2][2] - l2 * h[2][0] - l3 * l3 * d1;
    let y1 = b[1] - l1 * b[0];
    let x2 = (b[2] - l2 * b[0] - l3 * y1) / d2;
    let x1 = y1 / d1 - l3 * x2;
    (d1 > 0.0 && d2 > 0.0).then(|| [b[0] / h[0][0] - l1 * x1 - l2 * x2, x1, x2])
}

/// The root of an increasing concave function, given with its slope, from a positive point under it.
fn root_from_below(mut v: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    for _ in 0..NEWTON_STEPS {
        let (value, slope) = function(v);
        let step = -value / slope;
        v += step;
        if step.abs() <= LAST_STEP * v || step.is_nan() {
            break;
        }
    }
    v
}

impl Barrier {
    /// The point at which `-∇f(z) = z`.
    pub fn centre(self) -> Vector {
        match self {
            Self::Exponential => [
                -1.051_383_943_750_229,
                0.556_409_618_604_338_5,
                1.258_967_886_464_460_2,
            ],
            Self::Power(p) => [(1.0 + p).sqrt(), (2.0 - p).sqrt(), 0.0],
        }
    }

    /// `c[i] / z[i]`.
    #[inline(always)]
    fn logarithms(self, z: &Vector) -> Vector {
        match self {
            Self::Exponential => [z[0].recip(), 0.0, z[2].recip()],
            Self::Power(p) => [(1.0 - p) / z[0], p / z[1], 0.0],
        }
    }

    /// `c[i] factor(i) / z[i]^(1 + power)`.
    #[inline(always)]
    fn separable(self, z: &Vector, power: i32, factor: impl Fn(usize) -> f64) -> Vector {
        let logarithms = self.logarithms(z);
        each(|i| {
            if logarithms[i] == 0.0 {
                0.0
            } else {
                logarithms[i] * factor(i) / z[i].powi(power)
            }
        })
    }

    pub fn holds_dual(self, z: &Vector) -> bool {
        match self {
            Self::Exponential => {
                z[0] < 0.0 && z[2] > 0.0 && z[1] - z[0] - z[0] * (-z[2] / z[0]).ln() > 0.0
            }
            Self::Power(p) => z[0] > 0.0 && z[1] > 0.0 && monomial(p, z) > z[2] * z[2],
        }
    }

    /// How far a slack is inside the cone, in logarithms. Outside it is not positive, or NaN.
    pub fn depth(self, s: &Vector) -> f64 {
        match self {
            Self::Exponential if s[1] > 0.0 => (s[2] / s[1]).ln() - s[0] / s[1],
            Self::Power(p) if s[0] > 0.0 && s[1] > 0.0 => {
                2.0 * (p * (s[0] / s[1]).ln() + (s[1] / s[2].abs()).ln())
            }
            Self::Exponential | Self::Power(_) => f64::NAN,
        }
    }

    pub fn expand(self, z: &Vector) -> Expansion {
        match self {
            Self::Exponential => {
                let log = (-z[2] / z[0]).ln();
                let inverse = z[2].recip();
                Expansion {
                    psi: z[1] - z[0] - z[0] * log,
                    slope: [-log, 1.0, -z[0] * inverse],
                    curvature: [
                        [z[0].recip(), 0.0, -inverse],
                        [0.0; 3],
                        [-inverse, 0.0, z[0] * inverse * inverse],
                    ],
                }
            }
            Self::Power(p) => {
                let phi = monomial(p, z);
                let [a, b] = [2.0 * p / z[0], (2.0 - 2.0 * p) / z[1]];
                let mixed = phi * a * b;
                Expansion {
                    psi: phi - z[2] * z[2],
                    slope: [phi * a, phi * b, -2.0 * z[2]],
                    curvature: [
                        [phi * a * (a - z[0].recip()), mixed, 0.0],
                        [mixed, phi * b * (b - z[1].recip()), 0.0],
                        [0.0, 0.0, -2.0],
                    ],
                }
            }
        }
    }

    /// `-∇f(z)`, which is a slack.
    pub fn shadow_slack(self, z: &Vector, at: &Expansion) -> Vector {
        let logarithms = self.logarithms(z);
        each(|i| at.slope[i] / at.psi + logarithms[i])
    }

    /// The Hessian less its largest part, `∇ψ∇ψᵀ / ψ²`.
    fn lesser_hessian(self, z: &Vector, at: &Expansion) -> Symmetric {
        let inverse = at.psi.recip();
        let diagonal = self.separable(z, 1, |_| 1.0);
        each(|i| each(|j| if i == j { diagonal[i] } else { 0.0 } - inverse * at.curvature[i][j]))
    }

    pub fn hessian(self, z: &Vector, at: &Expansion) -> Symmetric {
        let lesser = self.lesser_hessian(z, at);
        each(|i| each(|j| lesser[i][j] + at.slope[i] * at.slope[j] / (at.psi * at.psi)))
    }

    /// `(∇²f)⁻¹b`. With `∇ψ·x` in place of one unknown, the largest part is a single entry and swamps nothing.
    pub fn solve_hessian(self, z: &Vector, at: &Expansion, b: &Vector) -> Option<Vector> {
        let k = match self {
            Self::Exponential => 1,
            Self::Power(p) => usize::from(p < 0.5),
        };
        let [i, j] = [1 - k, 2];
        let lesser = self.lesser_hessian(z, at);
        let inverse = at.slope[k].recip();
        let column = |own: usize, weight: f64| {
            each(|row| f64::from(row == own && own != k) + if row == k { weight } else { 0.0 })
        };
        let basis = [
            column(k, inverse),
            column(i, -at.slope[i] * inverse),
            column(j, -at.slope[j] * inverse),
        ];
        let images = each(|own| multiply(&lesser, &basis[own]));
        let mut matrix = each(|row| each(|own| dot(&basis[row], &images[own])));
        matrix[0][0] += (at.psi * at.psi).recip();
        let y = solve(&matrix, &each(|own| dot(&basis[own], b)))?;
        Some(each(|row| {
            y[0] * basis[0][row] + y[1] * basis[1][row] + y[2] * basis[2][row]
        }))
    }

    /// `∇³f(z)[u, v]`.
    pub fn third_derivative(self, z: &Vector, at: &Expansion, u: &Vector, v: &Vector) -> Vector {
        let of_psi = match self {
            Self::Exponential => {
                let own = u[2] * v[2] / (z[2] * z[2]);
                [
                    own - u[0] * v[0] / (z[0] * z[0]),
                    0.0,
                    (u[0] * v[2] + u[2] * v[0]) / (z[2] * z[2]) - 2.0 * z[0] * own / z[2],
                ]
            }
            Self::Power(p) => {
                // In relative steps, each derivative of φ lowers one of its exponents by 1.
                let [a, b] = [2.0 * p, 2.0 - 2.0 * p];
                let [u, v] = [u, v].map(|step| [step[0] / z[0], step[1] / z[1]]);
                let second = |a: f64, b: f64| {
                    a * (a - 1.0) * u[0] * v[0]
                        + a * b * (u[0] * v[1] + u[1] * v[0])
                        + b * (b - 1.0) * u[1] * v[1]
                };
                [
                    at.slope[0] * second(a - 1.0, b),
                    at.slope[1] * second(a, b - 1.0),
                    0.0,
                ]
            }
        };
        let inverse = at.psi.recip();
        let [along_u, along_v] = [u, v].map(|step| inverse * dot(&at.slope, step));
        let [bent_u, bent_v] = [u, v].map(|step| multiply(&at.curvature, step));
        let weight = inverse * dot(&bent_u, v) - 2.0 * along_u * along_v;
        let separable = self.separable(z, 2, |i| u[i] * v[i]);
        each(|i| {
            inverse * (bent_u[i] * along_v + bent_v[i] * along_u + weight * at.slope[i] - of_psi[i])
                - 2.0 * separable[i]
        })
    }

    /// The dual at which `-∇f` is this slack. Each case comes down to one equation in a positive `v`.
    pub fn shadow_dual(self, s: &Vector) -> Vector {
        let depth = self.depth(s);
        match self {
            Self::Exponential => {
                // v + log(1 + v) = depth, where v = -1 / (z₀ s₁).
                let first = if depth < 2.0 {
                    0.5 * depth + depth * depth / (16.0 + 2.0 * depth)
                } else {
                    depth - (1.0 + depth - depth.ln()).ln()
                };
                let v =
                    root_from_below(first, |v| (v + v.ln_1p() - depth, 1.0 + (1.0 + v).recip()));
                let z0 = -(v * s[1]).recip();
                let log = -s[0] / s[1] - v;
                [
                    z0,
                    s[1].recip() + z0 * (1.0 + log),
                    (1.0 + v.recip()) / s[2],
                ]
            }
            Self::Power(p) => {
                // a log(1 + αv) + b log(1 + βv) - log(1 + v) = depth, where v = ψ / z₂².
                let [a, b] = [2.0 * p, 2.0 - 2.0 * p];
                let [alpha, beta] = [(1.0 + p) / a, (2.0 - p) / b];
                let equation = |v: f64| {
                    let value =
                        a * (alpha * v).ln_1p() + b * (beta * v).ln_1p() - v.ln_1p() - depth;
                    (
                        value,
                        (1.0 + p) / (1.0 + alpha * v) + (2.0 - p) / (1.0 + beta * v)
                            - (1.0 + v).recip(),
                    )
                };
                let far = (depth - a * alpha.ln() - b * beta.ln()).exp() - 1.0;
                let t = if depth < FLAT {
                    root_from_below(far.max(0.5 * depth), equation).recip()
                } else {
                    0.0
                };
                [
                    (a * t + 1.0 + p) / s[0],
                    (b * t + 2.0 - p) / s[1],
                    if t > 0.0 { -2.0 * t / s[2] } else { 0.0 },
                ]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CASES: [(Barrier, Vector); 4] = [
        (Barrier::Exponential, [-0.7, 0.9, 1.6]),
        (Barrier::Exponential, [-2.0, 40.0, 0.01]),
        (Barrier::Power(0.3), [0.8, 1.5, -1.1]),
        (Barrier::Power(0.9), [3.0, 0.2, 0.01]),
    ];

    #[track_caller]
    fn assert_near(found: Vector, expected: Vector, tolerance: f64) {
        assert!(
            (0..3).all(|i| (found[i] - expected[i]).abs() <= tolerance * (1.0 + expected[i].abs())),
            "{found:?} is not {expected:?}"
        );
    }

    #[test]
    fn the_two_shadows_undo_each_other_and_fix_the_centre() {
        for (barrier, z) in CASES {
            assert_near(
                barrier.shadow_dual(&barrier.shadow_slack(&z, &barrier.expand(&z))),
                z,
                1e-9,
            );
            assert_near(
                barrier.shadow_dual(&barrier.centre()),
                barrier.centre(),
                1e-8,
            );
        }
    }

    #[test]
    fn derivatives_agree_with_central_differences() {
        const STEP: f64 = 1e-6;
        for (barrier, z) in CASES {
            let u = each(|i| z[i] * [0.3, -0.5, 0.2][i]);
            let v = [-0.4, 0.1, 0.7];
            let along_u = |of: &dyn Fn(&Vector, &Expansion) -> Vector| {
                let [above, below] = [STEP, -STEP]
                    .map(|t| each(|i| z[i] + t * u[i]))
                    .map(|z| of(&z, &barrier.expand(&z)));
                each(|i| (above[i] - below[i]) / (2.0 * STEP))
            };
            let at = barrier.expand(&z);
            let second = along_u(&|z, at| barrier.shadow_slack(z, at).map(|entry| -entry));
            assert_near(multiply(&barrier.hessian(&z, &at), &u), second, 1e-6);
            assert_near(barrier.solve_hessian(&z, &at, &second).unwrap(), u, 1e-4);
            let third = along_u(&|z, at| multiply(&barrier.hessian(z, at), &v));
            assert_near(barrier.third_derivative(&z, &at, &u, &v), third, 1e-6);
        }
    }
}
