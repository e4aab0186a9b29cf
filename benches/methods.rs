//! Ratios between two ways of doing one job.

mod common;

use common::in_turns;
use epicut::method::{EpigraphCuts, ParallelCuts};
use epicut::nalgebra::DMatrix;
use epicut::nalgebra_sparse::{CooMatrix, CsrMatrix};
use epicut::policy::{Master, eps, keep};
use epicut::{Iteration, Polyhedron, Status};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

const TIME: Duration = Duration::from_secs(8);

fn row(job: &str, [one, other]: [&str; 2], [first, second]: [f64; 2]) {
    println!(
        "| {job} | {one}: {:.3} ms | {other}: {:.3} ms | {:.2} |",
        first * 1e3,
        second * 1e3,
        first / second
    );
}

fn masters() {
    let problem = epicut::problem! {
        var x[20] in [-50, 50];
        minimize sum((i + 1)^2 * (x[i] - (7 * i % 11 - 5))^2 for i in 0..20);
        stop at gap = 1e-5;
    };
    let method = EpigraphCuts::default()
        .keep(keep::Active)
        .eps(eps::Geometric::new(1.1))
        .split(false);
    let solve = |master| problem.solve_with(method.clone().master(master)).unwrap();
    let times = in_turns(TIME, || solve(Master::GoodLp), || solve(Master::Dense));
    row(
        "the shifted 2014 problem, n = 20",
        ["`master = good_lp`", "dense"],
        times,
    );
}

fn threads() {
    let (count, rows) = (16, 4_000);
    let a = DMatrix::from_fn(count * rows, 8, |i, j| {
        ((i * (j + 3) + j) as f64).sin() + (((i / rows + 1) * (j + 1)) as f64).cos()
    });
    let problem = epicut::problem! {
        param a[m, n], count, rows;
        var x[n] in [-10, 10];
        maximize sum(x);
        subject to mean(softplus(a[k * rows..(k + 1) * rows, ..] * x)) <= 1 for k in 0..count;
    };
    let bound = problem
        .solve_with(ParallelCuts::default().threads(1))
        .unwrap();
    let solve = |threads| {
        assert_eq!(
            problem
                .solve_with(ParallelCuts::default().threads(threads))
                .unwrap()
                .x,
            bound.x
        )
    };
    let times = in_turns(TIME, || solve(1), || solve(2));
    row(
        "`parallel_cuts`, 16 constraints of 4,000 terms",
        ["one thread", "two"],
        times,
    );
}

/// Hildreth's method on `a x >= b`, until no row is violated by more than `tolerance`. Returns the squared distance.
fn hildreth(a: &CsrMatrix<f64>, b: &[f64], point: &[f64], tolerance: f64) -> f64 {
    let (mut x, mut weights, mut worst) = (point.to_vec(), vec![0.0; b.len()], f64::INFINITY);
    let squares: Vec<f64> = a
        .row_iter()
        .map(|row| row.values().iter().map(|a| a * a).sum())
        .collect();
    while worst > tolerance {
        worst = 0.0;
        for (i, row) in a.row_iter().enumerate() {
            let entries = || row.col_indices().iter().zip(row.values());
            let step = ((b[i] - entries().map(|(&j, a)| a * x[j]).sum::<f64>()) / squares[i])
                .max(-weights[i]);
            if step != 0.0 {
                entries().for_each(|(&j, a)| x[j] += step * a);
                (weights[i], worst) = (weights[i] + step, worst.max(step.abs() * squares[i]));
            }
        }
    }
    x.iter().zip(point).map(|(x, p)| (x - p).powi(2)).sum()
}

fn sparse_rows(
    m: usize,
    n: usize,
    column: impl Fn(usize, &mut fastrand::Rng) -> usize,
) -> CsrMatrix<f64> {
    let (mut rng, mut rows) = (fastrand::Rng::with_seed(1), CooMatrix::new(m, n));
    (0..5 * m).for_each(|k| rows.push(k / 5, column(k / 5, &mut rng), 2.0 * rng.f64() - 1.0));
    CsrMatrix::from(&rows)
}

fn projection() {
    let (m, n) = (100_000, 50_000);
    let (a, b) = (sparse_rows(m, n, |_, rng| rng.usize(..n)), vec![-1.0; m]);
    let point: Vec<f64> = (0..n).map(|j| 2.0 * (j as f64).sin()).collect();
    let polyhedron = Polyhedron::new(&a, &b, vec![f64::INFINITY; m]).unwrap();
    let solve = || polyhedron.project(&point).unwrap().solve().unwrap();
    assert!(
        solve().status() == Status::Optimal
            && (solve().objective() / hildreth(&a, &b, &point, 1e-8) - 1.0).abs() < 1e-6
    );
    let times = in_turns(TIME, || hildreth(&a, &b, &point, 1e-8), solve);
    row(
        "projection on 100,000 sparse rows",
        ["Hildreth", "`polyhedral_projection`"],
        times,
    );
}

fn lowering() {
    for n in [10_000, 100_000] {
        let a = sparse_rows(n / 2, n, |i, rng| (2 * i + rng.usize(..20)) % n);
        let (began, mut steps) = (Instant::now(), Vec::new());
        let problem = epicut::problem! {
            param a[m, n];
            var x[n] in [-1, 1];
            minimize sum((x[i] - sin(i))^2 for i in 0..n);
            subject to a * x <= 0.1;
            solve with conic;
        };
        let note_time = |_: &Iteration| {
            steps.push(began.elapsed().as_secs_f64());
            ControlFlow::Continue(())
        };
        problem.observe(note_time).solve().unwrap();
        // The last step is shown only after our check of the answer, which is not Clarabel's time.
        let [first, .., last, _] = steps[..] else {
            panic!("Clarabel takes several steps")
        };
        row(
            &format!("a sparse model of {n} variables"),
            ["Clarabel's later steps", "all before"],
            [last - first, first],
        );
    }
}

fn main() {
    println!("| job | one way | the other | ratio |\n| --- | --- | --- | --- |");
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let jobs: [(&str, fn()); 4] = [
        ("masters", masters),
        ("threads", threads),
        ("projection", projection),
        ("lowering", lowering),
    ];
    jobs.into_iter()
        .filter(|job| wanted.is_empty() || wanted.iter().any(|name| name == job.0))
        .for_each(|job| job.1());
}
