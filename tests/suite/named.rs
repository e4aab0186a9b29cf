//! Models that stay: `model!` and `Script::model`.

use crate::support::{any_status, assert_brackets, assert_near, seeds};
use epicut::method::{Conic, Level};
use epicut::nalgebra::{DMatrix, DVector};
use epicut::{Code, Error, Script, Solution, Status};
use std::collections::HashMap;

epicut::model! {
    /// The textbook form of a condensed control step.
    pub mod steering {
        param P[n, n], q[n], G[m, n], h[m];
        var u[n];
        minimize 0.5 * quad_form(u, P) + dot(q, u);
        subject to limits: G * u <= h;
    }

    pub(crate) mod blend {
        param cost[n], need[m], A[m, n];
        param most[n] >= 0 = 10;
        var x[n] in [0, most], spare;
        minimize dot(cost, x) + abs(spare - 1);
        subject to enough: A * x >= need; spare == x[0] - x[1];
    }

    mod shrink {
        param y[n], weight = 1, count = 2;
        var x[n], idle[count];
        let miss = x - y;
        let total = sum(y);
        minimize sum_squares(miss) + weight * norm1(x) + sum_squares(idle);
    }

    mod shop {
        set foods;
        param cost[foods];
        var buy[foods] integer in [0, 4];
        minimize dot(cost, buy);
        subject to sum(buy) >= 4.5;
    }

    mod own {
        extern convex f;
        param centre;
        var x[1] in [-10, 10];
        minimize f(x) + abs(x[0] - centre);
    }

    mod from_file = "../../examples/models/rosen_suzuki.opt";
}

fn random(rng: &mut fastrand::Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

fn matrix(rng: &mut fastrand::Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_vec(rows, cols, random(rng, rows * cols))
}

fn code(outcome: Result<(), Error>) -> Code {
    outcome.unwrap_err().diagnostics()[0].code()
}

/// The allocations of many steps, after the first few.
fn allocations(mut step: impl FnMut(f64)) -> u64 {
    (0..3).for_each(|k| step(f64::from(k)));
    allocation_counter::measure(|| (3..200).for_each(|k| step(f64::from(k)))).count_total
}

#[test]
fn a_repeated_qp_allocates_nothing() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let root = matrix(rng, 12, 12);
    let (mut q, mut h) = (random(rng, 12), DVector::from_element(30, 1.0));
    let mut model = steering::Model::new(steering::Params {
        P: root.tr_mul(&root) + DMatrix::identity(12, 12),
        q: &q,
        G: matrix(rng, 30, 12),
        h: &h,
    })
    .unwrap();
    model.settings().seconds(60.0);
    let mut has_bound = false;
    let count = allocations(|time| {
        for (j, q) in q.iter_mut().enumerate() {
            *q = 9.0 * (0.3 * time + j as f64).sin();
        }
        h[time as usize % 30] = 0.5 + rng.f64();
        model.set_q(&q).unwrap();
        model.set_h(&h).unwrap();
        let plan = model.solve().unwrap();
        assert_eq!(plan.u.as_slice(), plan.point());
        has_bound |= plan.duals().limits.min() < 0.0;
    });
    assert!(count == 0 && has_bound, "{count}");
}

#[test]
fn a_repeated_lp_allocates_nothing() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let mut model = blend::Model::new(blend::Params {
        cost: [1.0; 8],
        need: [1.0; 5],
        A: matrix(rng, 5, 8).abs(),
    })
    .unwrap();
    let count = allocations(|_| {
        model.set_cost([(); 8].map(|()| rng.f64() - 0.2)).unwrap();
        model.set_need([(); 5].map(|()| rng.f64())).unwrap();
        model.set_most([(); 8].map(|()| 1.0 + rng.f64())).unwrap();
        assert_eq!(model.solve().unwrap().status(), Status::Optimal);
    });
    assert_eq!(count, 0);
}

#[test]
fn a_repeated_solve_gives_the_closed_form_and_the_present_data() {
    let mut model = shrink::Model::new(shrink::Params { y: [0.0; 3] }).unwrap();
    let count = allocations(|time| {
        let y = [time.sin(), 3.0 * time.cos(), 0.0];
        model.set_y(y).unwrap();
        let found = model.solve().unwrap();
        for (x, y) in found.x.iter().zip(y) {
            assert_near(*x, y.signum() * (y.abs() - 0.5).max(0.0), 1e-9);
        }
    });
    assert_eq!(count, 0);
    model.set_y([2.0, -3.0, 0.25]).unwrap();
    let kept = model.solve().unwrap().clone();
    model.set_y([7.0; 3]).unwrap();
    model.solve().unwrap();
    assert!(kept.reason().unwrap().contains("only vectors"));
    assert_eq!(kept.value("y").unwrap().entries(), [2.0, -3.0, 0.25]);
    assert_eq!(kept.value("total").unwrap().entries(), [-0.75]);
    assert_near(kept.value("miss").unwrap().entries()[1], 0.5, 1e-9);
}

#[test]
fn a_set_that_fails_changes_nothing() {
    let identity = DMatrix::<f64>::identity(2, 2);
    let mut model = steering::Model::new(steering::Params {
        P: &identity,
        q: [-4, 0],
        G: &identity,
        h: [1, 1],
    })
    .unwrap();
    for _ in 0..4 {
        assert_eq!(code(model.set_q([1.0, 2.0, 3.0])), Code::Shape);
        assert_eq!(code(model.set_q([1.0, f64::NAN])), Code::Data);
        assert_eq!(code(model.set_q([1.0, f64::INFINITY])), Code::Data);
        assert_eq!(code(model.set_G([[1.0; 4]])), Code::Shape);
        assert_eq!(code(model.set_P([[1, 2], [2, 1]])), Code::Convexity);
        assert_brackets(model.solve().unwrap(), -3.5);
        model.set_q([-4, 0]).unwrap();
    }
    let mut model = shrink::Model::new(shrink::Params { y: [2.0] }).unwrap();
    assert_eq!(code(model.set_weight(-1)), Code::Convexity);
    assert_eq!(code(model.set_count(3)), Code::Shape);
    model.set_weight(2).unwrap();
    assert_brackets(model.solve().unwrap(), 3.0);
    let mut model = blend::Model::new(blend::Params {
        cost: [1, 2],
        need: [3],
        A: [[1, 1]],
    })
    .unwrap();
    for _ in 0..4 {
        model.set_most([1, 5]).unwrap();
        assert_eq!(code(model.set_most([-1, 5])), Code::Data);
        assert_brackets(model.solve().unwrap(), 7.0);
    }
}

#[test]
fn a_model_crosses_threads_with_its_functions() {
    let mut calls = 0;
    let f = move |x: &[f64], slope: &mut [f64]| {
        calls += 1;
        assert!(calls > 0);
        slope[0] = 2.0 * x[0];
        x[0] * x[0]
    };
    let mut model = own::Model::new(own::Params { f, centre: 0 }).unwrap();
    let solving = std::thread::spawn(move || {
        model.solve().unwrap();
        model.set_centre(3).unwrap();
        model.solve().unwrap().clone()
    });
    assert_brackets(&solving.join().unwrap(), 2.75);
}

#[test]
fn a_model_takes_labels_integers_files_methods_and_settings() {
    let cost = |oats: f64| HashMap::from([("milk", 2.0), ("oats", oats)]);
    let mut model = shop::Model::new(shop::Params {
        foods: ["oats", "milk"],
        cost: cost(1.0),
    })
    .unwrap();
    assert_eq!(model.solve().unwrap().buy.as_slice(), [4.0, 1.0]);
    model.set_cost(cost(3.0)).unwrap();
    assert_eq!(model.solve().unwrap().table("buy").unwrap()["oats"], 1.0);
    assert_eq!(
        code(model.solve_with(Conic::default()).map(drop)),
        Code::Method
    );
    model.settings().relax();
    assert_brackets(model.solve_with(Conic::default()).unwrap(), 9.5);

    let mut model = from_file::Model::new(from_file::Params {}).unwrap();
    let optimum = model.solve().unwrap().objective();
    assert_near(optimum, -44.866164, 1e-6);
    model.reset();
    model.settings().iterations(2);
    let stopped = model.solve_with(Level::default()).unwrap_err();
    assert_eq!(
        model.typed(stopped.solution().unwrap()).unwrap().status(),
        Status::Stopped
    );
    model.settings().gap(-1.0);
    assert_eq!(code(model.solve().map(drop)), Code::Data);
}

/// Every model declares these, and uses some.
const DECLARATIONS: &str = "param a[4], b[3], s, M[3, 4], w[4] >= 0, R[2, 2];";

const MODELS: [&str; 14] = [
    "var x[4]; minimize sum_squares(x) + dot(a, x); subject to c: M * x <= b",
    "var x[4]; minimize sum_squares(M * x - b) + 0.1 * sum_squares(x - a); subject to c: sum(x) == s",
    "var x[4] in [-w, w]; maximize dot(a, x) + s; subject to c: b - 1 <= M * x <= b + 1",
    "var x[4]; minimize dot(a, x); subject to c: M * x >= b; x >= -w",
    "var x[4]; minimize norm1(M * x - b) + norm_inf(x - a); subject to c: x[0] <= s",
    "var x[4] in [-1, 1]; minimize sum_squares(pos(M * x - b)) - dot(a, x - a); subject to c: max(x) <= s + 0.5",
    "var x[4]; minimize dot(w, abs(x - a)) + sum_squares(x); subject to c: s * x[0] <= 1",
    "var x[4]; let r = 2 * a - s; minimize quad_form(x - r, M.T * M + identity(4)); subject to c: x[i] <= r[i + 1] for i in 0..3",
    "var X[2, 2] in [-1, 1]; minimize sum_squares(X - R) + s * X[0, 1]; subject to c: norm1(X) <= w[0]",
    "var x[4]; minimize log_sum_exp(x - a) + norm(x); subject to c: M * x <= b",
    "var x[4]; minimize sum_squares(x); subject to c: x[i] >= a[i] for i in 0..4 if a[i] > s",
    "var x[4], y >= s; minimize (y - 1)^2 + square(max(x[0], y + 1)) + sum_squares(x - a); subject to c: s <= 0.8",
    "var x[4] integer in [-3, 3]; minimize sum_squares(x - 3 * a); subject to c: M * x <= b",
    "var x[4]; minimize 1e6 * sum_squares(1e-4 * x - a) + sum_largest(x, 2); subject to c: 1e-4 * M * x <= b",
];

fn assert_same(kept: &Solution, fresh: &Solution, context: &str) {
    assert_eq!(kept.status(), fresh.status(), "{context}");
    if fresh.status() == Status::Optimal {
        let slack = 1e-9 * (1.0 + fresh.objective().abs());
        let overlap = kept.upper().min(fresh.upper()) - kept.lower().max(fresh.lower());
        assert!(overlap >= -slack, "{context}\n{kept:?}\n{fresh:?}");
        assert_near(kept.objective(), fresh.objective(), 2e-6);
    }
}

#[test]
fn any_series_of_sets_gives_the_answer_of_a_fresh_model() {
    let shapes = [
        ("a", 4, 1),
        ("b", 3, 1),
        ("s", 1, 1),
        ("w", 4, 1),
        ("R", 2, 2),
        ("M", 3, 4),
    ];
    let mut repeated = 0;
    for seed in seeds(56) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let kind = seed as usize % MODELS.len();
        let text = MODELS[kind];
        let mut script = Script::parse(&format!("{DECLARATIONS} {text}")).unwrap();
        for (name, rows, cols) in shapes {
            script.set(name, matrix(rng, rows, cols).abs()).unwrap();
        }
        let mut model = script.model().unwrap();
        // Most series leave the matrix alone, and some change the sizes of the numbers.
        let choices = rng.usize(2..=shapes.len());
        let spread = rng.choice([0.0, 0.0, 4.0]).unwrap();
        for step in 0..40 {
            let context = format!("seed {seed}, step {step}: {text}");
            for _ in 0..rng.usize(0..3) {
                let (name, rows, cols) = shapes[rng.usize(..choices)];
                let mut data =
                    matrix(rng, rows, cols) * 10.0_f64.powf(spread * (2.0 * rng.f64() - 1.0));
                match rng.u8(..30) {
                    0 => data.fill(0.0),
                    1 => data[0] = f64::INFINITY,
                    2..20 if name == "w" => data = data.abs(),
                    _ => {}
                }
                let mut changed = script.clone();
                let is_sound = changed.set(name, &data).unwrap().model().is_ok();
                assert_eq!(model.set(name, &data).is_ok(), is_sound, "{context}");
                if is_sound {
                    script = changed;
                }
            }
            if rng.u8(..10) == 0 {
                model.reset();
            }
            let kept = any_status(model.solve().cloned());
            let fresh = any_status(script.solve());
            assert_same(&kept, &fresh, &context);
            repeated += usize::from(
                kept.reason()
                    .is_some_and(|own| own.contains("only vectors")),
            );
            // The first two are strictly convex, with independent rows, so their duals are unique.
            if kind < 2 && fresh.status() == Status::Optimal {
                let [kept, fresh] = [kept, fresh].map(|own| own.dual("c").unwrap().entries());
                for (kept, fresh) in kept.into_iter().zip(fresh) {
                    assert_near(kept, fresh, 1e-5);
                }
            }
        }
    }
    assert!(repeated > 10 * seeds(56).count(), "{repeated}");
}

epicut::model! {
    mod whole_corner {
        param a;
        var X[2, 2] psd;
        var k integer in [0, 20];
        minimize X[0, 0] + k;
        subject to off: X[0, 1] == a; X[1, 1] == k;
    }
}

#[test]
fn a_model_takes_integers_beside_matrices() {
    let mut model = whole_corner::Model::new(whole_corner::Params { a: 1.0 }).unwrap();
    // X is semidefinite when X₀₀ ≥ a² / k.
    for (a, k) in [(2.2, 2.0), (3.7, 4.0), (-0.5, 1.0)] {
        model.set_a(a).unwrap();
        let found = model.solve().unwrap();
        assert_eq!(found.k, k);
        assert_near(found.objective(), a * a / k + k, 1e-6);
        assert_near(found.X[(1, 0)], a, 1e-6);
    }
}
