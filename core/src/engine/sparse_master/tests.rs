//! Random programs, whose answers are held against the conditions of optimality.

use super::{Solved, SparseMaster};
use crate::base::Clock;
use crate::model::linear::{Affine, LinearProgram, LinearRow};

const TOLERANCE: f64 = 1e-6;

/// Knuth's linear congruential generator.
struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    fn small(&mut self) -> f64 {
        self.below(9) as f64 - 4.0
    }

    fn terms(&mut self, n: usize) -> Vec<(u32, f64)> {
        let terms = (0..1 + self.below(5))
            .map(|_| (self.below(n) as u32, self.small()))
            .collect();
        Affine {
            terms,
            constant: 0.0,
        }
        .merged()
        .terms
    }

    fn range(&mut self) -> (f64, f64) {
        let low = self.small() - 2.0;
        match self.below(8) {
            0 => (f64::NEG_INFINITY, -low),
            1 => (low, f64::INFINITY),
            2 => (f64::NEG_INFINITY, f64::INFINITY),
            _ => (low, low + self.below(14) as f64),
        }
    }

    fn row(&mut self, n: usize) -> LinearRow {
        let (lower, upper) = self.range();
        LinearRow {
            terms: self.terms(n),
            lower,
            upper,
        }
    }
}

/// The least value of the Lagrangian within the bounds, with the objective at this weight.
fn dual_value(program: &LinearProgram, weight: f64, multipliers: &[f64]) -> f64 {
    let mut sum = Affine::default();
    sum.add(weight, &program.objective);
    for (row, &y) in program
        .rows
        .iter()
        .zip(multipliers)
        .filter(|pair| pair.1.abs() > 1e-9)
    {
        sum.add(
            y,
            &Affine {
                terms: row.terms.clone(),
                constant: -if y > 0.0 { row.upper } else { row.lower },
            },
        );
    }
    let sum = sum.merged();
    let least = |&(j, a): &(u32, f64)| {
        a * if a > 0.0 {
            program.lower[j as usize]
        } else {
            program.upper[j as usize]
        }
    };
    sum.constant
        + sum
            .terms
            .iter()
            .filter(|term| term.1.abs() > 1e-9)
            .map(least)
            .sum::<f64>()
}

fn is_feasible(program: &LinearProgram, x: &[f64]) -> bool {
    let is_within =
        |j: usize| program.lower[j] - TOLERANCE <= x[j] && x[j] <= program.upper[j] + TOLERANCE;
    program.rows.iter().all(|row| row.violation(x) <= TOLERANCE) && (0..x.len()).all(is_within)
}

fn solve_and_verify(master: &mut SparseMaster, program: &LinearProgram) -> Solved {
    let solved = master.solve(f64::INFINITY, &Clock::default());
    let mut x = Vec::new();
    let mut multipliers = Vec::new();
    master.point(&mut x);
    master.multipliers(solved, &mut multipliers);
    match solved {
        Solved::Optimal => {
            assert!(is_feasible(program, &x));
            assert!(
                (program.objective.value(&x) - dual_value(program, 1.0, &multipliers)).abs()
                    < TOLERANCE
            );
        }
        Solved::Infeasible => assert!(dual_value(program, 0.0, &multipliers) > 0.0),
        Solved::Unbounded => {
            let far: Vec<f64> = x
                .iter()
                .zip(master.ray())
                .map(|(x, rate)| x + 1e4 * rate)
                .collect();
            assert!(
                is_feasible(program, &far)
                    && program.objective.value(&far) < program.objective.value(&x) - 1.0
            );
        }
        Solved::CutOff | Solved::Unfinished => panic!("{solved:?}"),
    }
    solved
}

#[test]
fn every_answer_has_its_proof_as_bounds_and_rows_change() {
    let mut endings = Vec::new();
    for seed in 0..400 {
        let mut random = Random(seed);
        let n = 2 + random.below(25);
        let (lower, upper) = (0..n).map(|_| random.range()).unzip();
        let mut program = LinearProgram {
            objective: Affine {
                terms: (0..n as u32).map(|j| (j, random.small())).collect(),
                constant: 1.0,
            }
            .merged(),
            rows: (0..random.below(n)).map(|_| random.row(n)).collect(),
            lower,
            upper,
            is_integer: vec![false; n],
        };
        let mut master = SparseMaster::new(&program, &[]);
        for _ in 0..12 {
            endings.push(solve_and_verify(&mut master, &program));
            let j = random.below(n);
            (program.lower[j], program.upper[j]) = random.range();
            master.set_bounds(j, program.lower[j], program.upper[j]);
            if random.below(3) == 0 {
                let keeps: Vec<bool> = program.rows.iter().map(|_| random.below(4) > 0).collect();
                master.retain_rows(&keeps);
                super::retain_from(&mut program.rows, 0, &keeps);
            } else {
                program.rows.push(random.row(n));
                master.add_row(&program.rows[program.rows.len() - 1]);
            }
        }
    }
    for ending in [Solved::Optimal, Solved::Infeasible, Solved::Unbounded] {
        assert!(
            endings.iter().filter(|&&own| own == ending).count() > 100,
            "{ending:?}"
        );
    }
}
