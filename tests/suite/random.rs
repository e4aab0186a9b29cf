//! Random convex models over the whole language, each feasible at a known point.

use fastrand::Rng;

/// How hard a model is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Temper {
    /// Well scaled and strongly convex, with room inside every inequality.
    Mild,
    /// Degenerate, badly scaled or nearly infeasible.
    Harsh,
}

/// Convex in `A` and `B`, which are affine, and in `P` and `Q`, which are affine and positive at the known point.
const TERMS: &[&str] = &[
    "abs(A)",
    "square(A)",
    "exp(A)",
    "pos(A)",
    "neg(A)",
    "softplus(A)",
    "huber(A, 0.5)",
    "rel_entropy(P, Q)",
    "max(A, B, 0.3)",
    "(-sqrt(P))",
    "(-log(P))",
    "(-entropy(P))",
    "(-min(A, B))",
    "norm([A, B, 0.1])",
    "norm([A, B])",
    "norm([A, B, 1], 3)",
    "norm1([A, B])",
    "norm_inf([A, B])",
    "sum_squares([A, B])",
    "quad_form([A, B], [[2, 1], [1, 1]])",
    "quad_over_lin([A, B], P)",
    "log_sum_exp([A, B, 0])",
    "sum_largest([A, B, P], 2)",
    "(-geo_mean([P, Q, 2]))",
    "A^4",
    "P^1.5",
    "P^-0.5",
    "(-P^0.3)",
    "(A^2 + A * B + B^2)",
    "sqrt(A^2 + 3 * B^2 + 1)",
    "P * log(P / Q)",
    "log(exp(A) + 3 * exp(B))",
    "exp(abs(A))",
    "pos(A^2 - 1)^2",
    "max(A^2, exp(B))",
    "(-log(sqrt(P) + 1))",
    "(-sqrt(min(P, Q)))",
];

pub struct Generator {
    pub rng: Rng,
    point: Vec<f64>,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let point = (0..rng.usize(1..=5))
            .map(|_| f64::from(rng.i32(-20..=20)) / 10.0)
            .collect();
        Self { rng, point }
    }

    fn tenths(&mut self, range: std::ops::RangeInclusive<i32>) -> f64 {
        f64::from(self.rng.i32(range)) / 10.0
    }

    /// An affine expression in `X` with this value at the known point.
    fn affine(&mut self, value: f64) -> String {
        let slope: Vec<f64> = (0..self.point.len())
            .map(|_| {
                if self.rng.u8(0..4) == 0 {
                    0.0
                } else {
                    self.tenths(-15..=15)
                }
            })
            .collect();
        format!("(dot({slope:?}, X - known) + {value})")
    }

    fn term(&mut self) -> String {
        let [a, b, p, q] = [-10..=10, -10..=10, 2..=20, 2..=20]
            .map(|range| self.tenths(range))
            .map(|value| self.affine(value));
        let term = TERMS[self.rng.usize(..TERMS.len())]
            .replace('A', &a)
            .replace('B', &b)
            .replace('P', &p)
            .replace('Q', &q);
        format!("{} * {term}", self.tenths(1..=30))
    }

    /// A model with two constraints that cancel to eight digits, and its optimum.
    ///
    /// The objective is made stationary at a point with multipliers of 2. All data are integers, so that holds exactly.
    pub fn nearly_dependent_model(&mut self) -> (String, f64) {
        let n = self.rng.usize(2..=4);
        let [point, common, first, second] = [-9..=9, 1..=3, -4..=4, -4..=4].map(|range| {
            (0..n)
                .map(|_| self.rng.i32(range.clone()))
                .collect::<Vec<_>>()
        });
        let slope: Vec<i32> = first
            .iter()
            .zip(&second)
            .map(|(a, b)| -2 * (a + b))
            .collect();
        let optimum = f64::from(slope.iter().zip(&point).map(|(g, x)| g * x).sum::<i32>());
        let mut text =
            format!("param p = {point:?}; var x[{n}] in [-20, 20]; minimize dot({slope:?}, x)");
        text += ["", " + sum_squares(x - p)", " + norm1(x - p)"][self.rng.usize(..3)];
        for (sign, own) in [("", first), ("-", second)] {
            let bend = if self.rng.bool() {
                "(x[0] - p[0])^2 + "
            } else {
                ""
            };
            text +=
                &format!("; subject to {bend}dot({sign}1e8 * {common:?} + {own:?}, x - p) <= 0");
        }
        (text, optimum)
    }

    /// A model in `x`, whose constraints `c0`, `c1`, ... each have `shift[k]` added on the right.
    pub fn model(&mut self, temper: Temper) -> String {
        let (n, is_harsh) = (self.point.len(), temper == Temper::Harsh);
        let mut side = |sign: f64| -> Vec<f64> {
            let room = |rng: &mut Rng| {
                if rng.bool() {
                    f64::INFINITY
                } else {
                    f64::from(rng.i32(i32::from(!is_harsh)..=20)) / 10.0
                }
            };
            self.point
                .iter()
                .map(|x| x + sign * room(&mut self.rng))
                .collect()
        };
        let (lower, upper) = (side(-1.0), side(1.0));
        let scale = |rng: &mut Rng| {
            if is_harsh && rng.bool() {
                10.0_f64.powi(rng.i32(-9..=9))
            } else {
                1.0
            }
        };
        let mut terms: Vec<String> = (0..self.rng.usize(..=3)).map(|_| self.term()).collect();
        terms.push(self.affine(0.0));
        terms.push(
            if is_harsh {
                ["0", "9 * norm1(X)", "sum_squares(X)", "9 * norm(X)"][self.rng.usize(..4)]
            } else {
                "sum_squares(X)"
            }
            .into(),
        );
        let objective = format!(
            "{:e} * ({})",
            scale(&mut self.rng),
            terms.join(" + ").replace('X', "x")
        );
        let mut text = format!(
            "param known = {:?}, shift = zeros(8);\nvar x[{n}] in [{lower:?}, {upper:?}];\n",
            self.point
        );
        text += &if self.rng.bool() {
            format!("minimize {objective};\n")
        } else {
            format!("maximize -{objective};\n")
        };
        let mut left = String::new();
        for k in 0..self.rng.usize(..=4) {
            let (factor, is_equality) = (scale(&mut self.rng), k + 1 < n && self.rng.u8(0..4) == 0);
            if is_equality || !is_harsh || k == 0 || self.rng.u8(0..5) > 0 {
                left = if is_equality || self.rng.bool() {
                    self.affine(0.0)
                } else {
                    format!("({} + {})", self.term(), self.affine(0.0))
                };
            }
            let room = if is_harsh {
                [1e-7, 1e-3, 0.5, 0.5][self.rng.usize(..4)]
            } else {
                self.tenths(1..=10)
            };
            let (relation, room) = if is_equality {
                ("==", 0.0)
            } else {
                ("<=", room)
            };
            let (varying, known) = (left.replace('X', "x"), left.replace('X', "known"));
            text += &format!(
                "subject to c{k}: {factor:e} * {varying} {relation} {factor:e} * ({known} + {room}) + shift[{k}];\n"
            );
        }
        text
    }
}
