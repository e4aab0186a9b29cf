//! Units change nothing: a model and its twin, with each variable, each row and the objective rescaled by 1e-8 to 1e8.

use crate::support::{any_status, problem, seeds};
use epicut::{Solution, Status, method};
use fastrand::Rng;

/// A model in the entries of `X`.
#[derive(Default)]
struct Model {
    lower: Vec<f64>,
    upper: Vec<f64>,
    objective: String,
    /// Each is a left side, a relation and a right side.
    rows: Vec<(String, &'static str, String)>,
    /// The optimum, where it is known.
    optimum: Option<f64>,
}

fn numbers(rng: &mut Rng, count: usize, least: f64, most: f64) -> Vec<f64> {
    (0..count)
        .map(|_| (100.0 * (least + (most - least) * rng.f64())).round() / 100.0)
        .collect()
}

fn matrix(rng: &mut Rng, rows: usize, cols: usize, least: f64, most: f64) -> Vec<Vec<f64>> {
    (0..rows).map(|_| numbers(rng, cols, least, most)).collect()
}

impl Model {
    fn within(n: usize, lower: f64, upper: f64) -> Self {
        Self {
            lower: vec![lower; n],
            upper: vec![upper; n],
            ..Self::default()
        }
    }

    fn free(n: usize) -> Self {
        Self::within(n, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// Rows that hold at a point, with this much room.
    fn add_rows(&mut self, rows: &[Vec<f64>], relation: &'static str, point: &[f64], room: f64) {
        for row in rows {
            self.rows.push((
                format!("dot({row:?}, X)"),
                relation,
                format!("dot({row:?}, {point:?}) + {room}"),
            ));
        }
    }

    fn fit(rng: &mut Rng) -> Self {
        let n = rng.usize(1..=6);
        let m = n + rng.usize(2..=40);
        let design = if rng.bool() {
            matrix(rng, m, n, -2.0, 2.0)
        } else {
            (1..=m)
                .map(|t| {
                    (0..n as i32)
                        .map(|k| (t as f64 / m as f64).powi(k))
                        .collect()
                })
                .collect()
        };
        let residual = format!("{design:?} * X - {:?}", numbers(rng, m, -3.0, 3.0));
        let loss = [
            "sum_squares(R)",
            "norm1(R)",
            "norm(R)",
            "norm_inf(R)",
            "sum(huber(R, 0.5))",
            "sum(softplus(R)) + sum_squares(X)",
        ];
        let penalty = ["", "", " + 0.3 * norm1(X)", " + 0.1 * sum_squares(X)"];
        let objective = loss[rng.usize(..loss.len())].replace('R', &residual)
            + penalty[rng.usize(..penalty.len())];
        Self {
            objective,
            ..if rng.u8(..4) == 0 {
                Self::within(n, 0.0, f64::INFINITY)
            } else {
                Self::free(n)
            }
        }
    }

    /// States, and then the inputs that drive them.
    fn chain(rng: &mut Rng) -> Self {
        let steps = rng.usize(3..=60);
        let [decay, gain, first] = [(0.5, 1.05), (0.05, 1.0), (1.0, 5.0)]
            .map(|(least, most)| numbers(rng, 1, least, most)[0]);
        let mut model = Self::free(2 * steps + 1);
        let tracking = format!("X[..{steps}] - {:?}", numbers(rng, steps, -2.0, 2.0));
        let effort = ["sum_squares", "norm1"][rng.usize(..2)];
        model.objective = format!("sum_squares({tracking}) + {effort}(X[{}..])", steps + 1);
        for t in 0..steps {
            model.rows.push((
                format!("X[{}]", t + 1),
                "==",
                format!("{decay} * X[{t}] + {gain} * X[{}]", steps + 1 + t),
            ));
        }
        if rng.bool() {
            model.rows.push(("X[0]".into(), "==", first.to_string()));
        }
        if rng.bool() {
            model.lower[steps + 1..].fill(-1.0);
            model.upper[steps + 1..].fill(1.0);
        }
        model
    }

    fn entropy(rng: &mut Rng) -> Self {
        let n = rng.usize(3..=50);
        let [point, prior] = [(); 2].map(|()| numbers(rng, n, 0.1, 2.0));
        let mut model = Self::within(n, 0.0, f64::INFINITY);
        let objectives = [
            "-sum(entropy(X))",
            "sum(rel_entropy(X, P))",
            "-dot(P, log(X))",
            "-geo_mean(X)",
            "sum(P ./ X)",
        ];
        model.objective =
            objectives[rng.usize(..objectives.len())].replace('P', &format!("{prior:?}"));
        model.add_rows(&[vec![1.0; n]], "==", &point, 0.0);
        let count = rng.usize(..n.min(5) - 1);
        model.add_rows(
            &matrix(rng, count, n, -1.0, 1.0),
            ["==", "<="][rng.usize(..2)],
            &point,
            0.0,
        );
        model
    }

    fn zero_optimum(rng: &mut Rng) -> Self {
        let n = rng.usize(2..=30);
        let point = numbers(rng, n, 0.2, 3.0);
        let m = rng.usize(1..=2 * n);
        let residual = format!("{:?} * (X - P)", matrix(rng, m, n, -2.0, 2.0));
        let objectives = [
            "sum_squares(R)",
            "norm1(R)",
            "norm(R)",
            "sum(rel_entropy(X, P) - X + P)",
            "sum(exp(R) - R - 1)",
        ];
        let objective = objectives[rng.usize(..objectives.len())]
            .replace('R', &residual)
            .replace('P', &format!("{point:?}"));
        let mut model = Self {
            objective,
            optimum: Some(0.0),
            ..Self::within(n, 0.0, [f64::INFINITY, 100.0][rng.usize(..2)])
        };
        let count = rng.usize(..2);
        model.add_rows(&matrix(rng, count, n, -1.0, 1.0), "==", &point, 0.0);
        model
    }

    fn generous_bounds(rng: &mut Rng) -> Self {
        let n = rng.usize(2..=40);
        let plenty = [1e6, 1e9, 1e12][rng.usize(..3)];
        let point = numbers(rng, n, 0.0, 2.0);
        let costs = numbers(rng, n, 0.1, 2.0);
        let (lower, objective) = match rng.u8(..3) {
            0 => (0.0, format!("-dot({costs:?}, X)")),
            1 => (-plenty, format!("sum_squares(X - 1) - dot({costs:?}, X)")),
            _ => (-plenty, format!("norm1(X - {point:?} - {costs:?})")),
        };
        let mut model = Self {
            objective,
            ..Self::within(n, lower, plenty)
        };
        let m = rng.usize(1..=n);
        model.add_rows(&matrix(rng, m, n, 0.1, 2.0), "<=", &point, 0.5);
        if rng.u8(..3) == 0 {
            model
                .rows
                .push((format!("norm(X - {point:?})"), "<=", "2".into()));
        }
        model
    }

    /// The model with the units that `unit` draws, and that of its objective.
    fn text(&self, mut unit: impl FnMut() -> f64) -> (String, f64) {
        let units: Vec<f64> = self.lower.iter().map(|_| unit()).collect();
        let objective_unit = unit();
        let [lower, upper] = [&self.lower, &self.upper].map(|bounds| {
            bounds
                .iter()
                .zip(&units)
                .map(|(bound, unit)| bound / unit)
                .collect::<Vec<_>>()
        });
        let mut text = format!(
            "var y[{}] in [{lower:?}, {upper:?}];\nlet X = {units:?} .* y;\nminimize {objective_unit:e} * ({});\n",
            units.len(),
            self.objective
        );
        for (left, relation, right) in &self.rows {
            let unit = unit();
            text += &format!("subject to {unit:e} * ({left}) {relation} {unit:e} * ({right});\n");
        }
        (text, objective_unit)
    }
}

/// How many of the seeds leave the model or its twin open. It panics at a false answer.
fn open_pairs(name: &str, count: u64) -> Vec<String> {
    let mut open = Vec::new();
    for seed in seeds(count) {
        let rng = &mut Rng::with_seed(seed);
        let model = [
            Model::fit,
            Model::chain,
            Model::entropy,
            Model::zero_optimum,
            Model::generous_bounds,
        ][seed as usize % 5](rng);
        let (plain, _) = model.text(|| 1.0);
        let (twin, unit) = model.text(|| 10.0_f64.powf(16.0 * rng.f64() - 8.0));
        let solve =
            |problem: epicut::Problem| any_status(problem.solve_with(method::parse(name).unwrap()));
        let first = solve(problem(&plain));
        let second = solve(problem(&twin).gap(1e-8 * unit).relative_gap(1e-6));
        let bracket =
            |solution: &Solution, unit: f64| [solution.lower() / unit, solution.upper() / unit];
        let brackets = [
            bracket(&first, 1.0),
            bracket(&second, unit),
            model
                .optimum
                .map_or([f64::NEG_INFINITY, f64::INFINITY], |known| [known; 2]),
        ];
        let lower = brackets
            .iter()
            .map(|own| own[0])
            .fold(f64::NEG_INFINITY, f64::max);
        let upper = brackets
            .iter()
            .map(|own| own[1])
            .fold(f64::INFINITY, f64::min);
        let statuses = [first.status(), second.status()];
        // Rescaling rounds the data, which moves the optimum by a little.
        let is_false = lower - upper > 1e-10 * (1.0 + upper.abs())
            || statuses
                .iter()
                .any(|status| matches!(status, Status::Infeasible | Status::Unbounded));
        assert!(
            !is_false,
            "seed {seed}, {name}: {statuses:?} {brackets:?}\n{twin}"
        );
        if statuses != [Status::Optimal; 2] {
            open.push(format!("seed {seed}: {statuses:?} {brackets:?}"));
        }
    }
    open
}

#[test]
fn a_model_and_its_twin_in_other_units_both_close_and_agree() {
    for (name, count) in [("auto", 1_000), ("primal_dual", 500)] {
        let open = open_pairs(name, count);
        assert!(
            100 * open.len() <= seeds(count).count(),
            "{name}: {open:#?}"
        );
    }
}
