//! A hunt for false answers: models of every class, built round an optimum that is known exactly, in random units.
//!
//! Each term of the objective is least at the planted point, each constraint has a known slope there, and the linear
//! cost is what makes the Lagrangian stationary. All data are small dyadic numbers, so nothing is rounded.

use crate::support::{any_status, problem, seeds};
use epicut::Status;
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Linear,
    Quadratic,
    Conic,
    Semidefinite,
    Integer,
    Ratio,
    Geometric,
    Infeasible,
    Unbounded,
}

/// Functions of a vector `R` that are never negative, and 0 where it is. Each class adds to those before it.
const POLYHEDRAL: [&str; 4] = [
    "norm1(R)",
    "norm_inf(R)",
    "sum(pos(R))",
    "sum_largest(abs(R), 1)",
];
const SQUARES: [&str; 1] = ["sum_squares(R)"];
const CURVED: [&str; 10] = [
    "norm(R)",
    "norm(R, 3)",
    "sum(huber(R, 0.5))",
    "sum(abs(R)^1.5)",
    "sum(exp(R / 8) - R / 8 - 1)",
    "sum(R / 8 - log(1 + R / 8))",
    "sum(kl_div(2 + R, 2))",
    "(norm(concat(R, 1)) - 1)",
    "quad_over_lin(R, 4 + sum(R))",
    "(mean(4 + R) - geo_mean(4 + R))",
];

/// The same for a symmetric matrix `S` of order 2.
const SPECTRAL: [&str; 5] = [
    "norm_nuclear(S)",
    "norm_spectral(S)",
    "(lambda_max(S) - lambda_min(S))",
    "(trace(S) - log_det(identity(2) + S))",
    "(trace_inverse(identity(2) + S) + trace(S) - 2)",
];

/// A model in `D`, the step from the planted point, whose objective is 0 there.
struct Planted<'r> {
    rng: &'r mut Rng,
    point: Vec<f64>,
    /// Those of `D`.
    bounds: [Vec<f64>; 2],
    cost: Vec<f64>,
    terms: Vec<String>,
    /// Each is a left side and its relation to 0.
    rows: Vec<(String, &'static str)>,
}

impl<'r> Planted<'r> {
    fn new(rng: &'r mut Rng, class: Class) -> Self {
        let most = match class {
            Class::Integer | Class::Ratio | Class::Geometric => 6,
            _ if rng.u8(..8) == 0 => 60,
            _ => 10,
        };
        let n = rng.usize(1..=most);
        let mut this = Self {
            point: (0..n).map(|_| f64::from(rng.i8(-9..=9))).collect(),
            bounds: [f64::NEG_INFINITY, f64::INFINITY].map(|side| vec![side; n]),
            cost: vec![0.0; n],
            terms: Vec::new(),
            rows: Vec::new(),
            rng,
        };
        let is_boxed = matches!(class, Class::Integer | Class::Ratio);
        for j in 0..n {
            for (side, sign) in [(0, -1.0), (1, 1.0)] {
                match this.rng.u8(..6) {
                    0 => {
                        this.bounds[side][j] = 0.0;
                        this.cost[j] -= sign * this.multiplier();
                    }
                    1 if !is_boxed => this.bounds[side][j] = sign * 1e6,
                    k if k == 2 || is_boxed => this.bounds[side][j] = sign * 4.0,
                    _ => {}
                }
            }
        }
        this
    }

    /// It is often 0, which makes the optimum degenerate.
    fn multiplier(&mut self) -> f64 {
        f64::from(self.rng.u8(..5)) / 2.0
    }

    fn slope(&mut self) -> Vec<f64> {
        let is_dense = self.rng.bool();
        let entry = |_| match is_dense || self.rng.u8(..3) == 0 {
            true => f64::from(self.rng.i8(-4..=4)),
            false => 0.0,
        };
        (0..self.point.len()).map(entry).collect()
    }

    fn price(&mut self, multiplier: f64, slope: &[f64]) {
        for (cost, slope) in self.cost.iter_mut().zip(slope) {
            *cost -= multiplier * slope;
        }
    }

    /// One of these functions of random rows of `D`.
    fn bowl(&mut self, functions: &[&str]) -> String {
        let count = self.rng.usize(1..=self.point.len() + 1);
        let rows: Vec<_> = (0..count).map(|_| self.slope()).collect();
        let [a, b, c] = [(); 3].map(|()| format!("dot({:?}, D)", self.slope()));
        functions[self.rng.usize(..functions.len())]
            .replace('R', &format!("({rows:?} * D)"))
            .replace('S', &format!("[[{a}, {b}], [{b}, {c}]]"))
    }

    fn add_linear_rows(&mut self) {
        for _ in 0..self.rng.usize(..=self.point.len() + 2) {
            let slope = self.slope();
            let (room, relation, multiplier) = match self.rng.u8(..5) {
                0 => (0, "==", self.multiplier() - 1.0),
                1 | 2 => (self.rng.u8(1..9), "<=", 0.0),
                _ => (0, "<=", self.multiplier()),
            };
            self.price(multiplier, &slope);
            self.rows
                .push((format!("dot({slope:?}, D) - {room}"), relation));
        }
    }

    /// A curved constraint that binds. The spare variable `s` gives it an interior, and is 0 at the optimum.
    fn add_curved_row(&mut self, functions: &[&str]) {
        let (bowl, slope, multiplier) = (self.bowl(functions), self.slope(), self.multiplier());
        self.price(multiplier, &slope);
        self.rows
            .push((format!("{bowl} + dot({slope:?}, D) - s"), "<="));
        self.terms.push(format!("{multiplier} * s"));
    }

    /// A matrix that is `diag(0, 1)` at the optimum, so that only its first entry has a price.
    fn add_matrix_row(&mut self) {
        let (first, multiplier) = (self.slope(), self.multiplier());
        let [b, c] = [(); 2].map(|()| format!("dot({:?}, D)", self.slope()));
        self.price(-multiplier, &first);
        let matrix = format!("[[dot({first:?}, D) + s, {b}], [{b}, 1 + {c}]]");
        self.rows.push((
            format!("[[1, 0], [2, 1]] * {matrix} * [[1, 2], [0, 1]]"),
            ">>",
        ));
        self.terms.push(format!("{multiplier} * s"));
    }

    fn fill(&mut self, class: Class) {
        let mut functions = POLYHEDRAL.to_vec();
        let is_curved = match class {
            Class::Linear | Class::Quadratic => false,
            Class::Conic | Class::Semidefinite => true,
            _ => self.rng.bool(),
        };
        if class == Class::Quadratic || is_curved {
            functions.extend(SQUARES.repeat(3));
        }
        if is_curved {
            functions.extend(CURVED);
        }
        if class == Class::Semidefinite {
            functions.extend(SPECTRAL.repeat(3));
            self.add_matrix_row();
        }
        self.add_linear_rows();
        for _ in 0..self.rng.u8(..3) {
            let bowl = self.bowl(&functions);
            self.terms.push(bowl);
            if is_curved && self.rng.bool() {
                self.add_curved_row(&functions);
            }
        }
    }

    /// The statements but the objective, and that, in the units that `unit` draws.
    fn text(&mut self, class: Class, unit: fn(&mut Rng) -> f64) -> (String, String) {
        let is_whole = class == Class::Integer;
        let units: Vec<f64> = (0..self.point.len())
            .map(|_| if is_whole { 1.0 } else { unit(self.rng) })
            .collect();
        let [lower, upper] = self.bounds.each_ref().map(|steps| {
            let places = steps.iter().zip(&self.point).zip(&units);
            places
                .map(|((step, at), unit)| (at + step) / unit)
                .collect::<Vec<_>>()
        });
        let mut text = format!(
            "var y[{}] {} in [{lower:?}, {upper:?}];\nvar s >= 0;\nlet D = {units:?} .* y - {:?};\n",
            units.len(),
            if is_whole { "integer" } else { "" },
            self.point,
        );
        for (left, relation) in &self.rows {
            text += &format!("subject to {:e} * ({left}) {relation} 0;\n", unit(self.rng));
        }
        let terms: String = self.terms.iter().map(|term| format!(" + {term}")).collect();
        (text, format!("dot({:?}, D){terms}", self.cost))
    }
}

/// By the inequality of the means, the sum of a monomial and its inverse is least where each is 1.
fn geometric(planted: &mut Planted, unit: fn(&mut Rng) -> f64) -> (String, f64) {
    let units: Vec<f64> = planted.point.iter().map(|_| unit(planted.rng)).collect();
    let count = planted.rng.u8(1..6);
    let mut monomial = || {
        let powers = planted.slope().into_iter().zip(&units).enumerate();
        let factors =
            powers.map(|(j, (power, unit))| format!("({unit:e} * y[{j}])^{}", power / 2.0));
        format!("({})", factors.collect::<Vec<_>>().join(" * "))
    };
    let pairs: Vec<String> = (0..count)
        .map(|_| monomial())
        .map(|m| format!("{m} + 1 / {m}"))
        .collect();
    let text = format!(
        "var y[{}] positive; minimize {}; subject to {} + {} <= 3; {} == 1",
        units.len(),
        pairs.join(" + "),
        monomial(),
        monomial(),
        monomial(),
    );
    (text, f64::from(2 * count))
}

/// A model, its optimum, and the unit of its objective.
fn model(rng: &mut Rng, class: Class) -> (String, f64, f64) {
    let unit: fn(&mut Rng) -> f64 = match rng.u8(..3) {
        0 => |_| 1.0,
        1 => |rng| 2.0_f64.powi(rng.i32(-8..=8)),
        _ => |rng| 2.0_f64.powi(rng.i32(-26..=26)),
    };
    let (scale, least) = (unit(rng), f64::from(rng.i8(-2..=6)).powi(3));
    let mut planted = Planted::new(rng, class);
    if class == Class::Geometric {
        let (text, optimum) = geometric(&mut planted, unit);
        return (text, optimum, 1.0);
    }
    planted.fill(class);
    if class == Class::Infeasible {
        let (bowl, slope) = (
            planted.bowl(&[&POLYHEDRAL[..], &CURVED].concat()),
            planted.slope(),
        );
        planted
            .rows
            .push((format!("{bowl} + dot({slope:?}, D) + 0.125"), "<="));
        planted.rows.push((format!("dot({slope:?}, D)"), ">="));
    }
    let (text, objective) = planted.text(class, unit);
    let (goal, optimum) = match class {
        Class::Infeasible => (format!("minimize {scale:e} * ({objective})"), f64::INFINITY),
        Class::Unbounded => (
            format!("var t; subject to t <= s + D[0]; minimize {scale:e} * ({objective} + t)"),
            f64::NEG_INFINITY,
        ),
        // The numerator less `least` times the denominator is the planted objective.
        Class::Ratio => (
            format!("minimize {scale:e} * ({objective} + {least} * (5 + D[0])) / (5 + D[0])"),
            least,
        ),
        _ if planted.rng.bool() => (
            format!("maximize {scale:e} * ({least} - ({objective}))"),
            least,
        ),
        _ => (
            format!("minimize {scale:e} * ({least} + {objective})"),
            least,
        ),
    };
    (text + &goal, optimum, scale)
}

#[test]
fn no_planted_model_gets_a_false_answer() {
    use Class::*;
    let classes = [
        Linear,
        Quadratic,
        Conic,
        Conic,
        Semidefinite,
        Integer,
        Ratio,
        Geometric,
        Infeasible,
        Unbounded,
    ];
    let (mut open, mut faults) = (Vec::new(), Vec::new());
    for seed in seeds(500) {
        let class = classes[seed as usize % classes.len()];
        let (text, optimum, unit) = model(&mut Rng::with_seed(seed), class);
        let found = any_status(problem(&text).iterations(5_000).seconds(20.0).solve());
        let [lower, upper] = [found.lower(), found.upper()].map(|side| side / unit);
        let slack = 1e-9 * optimum.abs().clamp(1.0, 1e3);
        let is_true = match found.status() {
            Status::Infeasible => class == Infeasible,
            Status::Unbounded => class == Unbounded,
            _ => lower - slack <= optimum && optimum <= upper + slack,
        };
        let line = format!(
            "seed {seed}, {class:?}: {} in [{lower:e}, {upper:e}], for {optimum}",
            found.status()
        );
        if !is_true {
            faults.push(format!("{line}\n{text}"));
        } else if matches!(
            found.status(),
            Status::Stopped | Status::Stalled | Status::Converged
        ) {
            open.push(line);
        }
    }
    println!("{} open\n{}", open.len(), open.join("\n"));
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(20 * open.len() <= seeds(500).count());
}
