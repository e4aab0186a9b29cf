//! The gap that a solve must close.

use super::Run;
use crate::base::Stop;
use crate::model::oracle::Target;
use epicut_graph::simd;

impl Run<'_> {
    /// The gap that is asked for, at this value of the objective.
    pub(crate) fn gap_at(&mut self, value: f64) -> f64 {
        let (value, unit) = (
            if value.is_finite() { value.abs() } else { 0.0 },
            self.problem.unit.abs(),
        );
        match self.stop {
            Stop {
                gap: None,
                relative_gap: None,
                ..
            } if Stop::RELATIVE_GAP * value * unit >= Stop::GAP => Stop::RELATIVE_GAP * value,
            Stop {
                gap: None,
                relative_gap: None,
                ..
            } => {
                let least = self.least_gap.unwrap_or_else(|| {
                    Stop::GAP * self.change_over_a_unit_step().min(unit.recip())
                });
                self.least_gap = Some(least);
                least.max(Stop::RELATIVE_GAP * value)
            }
            Stop {
                gap, relative_gap, ..
            } => (gap.unwrap_or(0.0) / unit).max(relative_gap.unwrap_or(0.0) * value),
        }
    }

    /// The most that the objective changes over a step of the user's unit length from the first point, along its
    /// gradient or an uneven diagonal.
    fn change_over_a_unit_step(&mut self) -> f64 {
        const GOLDEN: f64 = 0.618;
        let problem = self.problem;
        let n = problem.variables();
        let pool = &mut self.oracle.pool;
        let [mut gradient, mut diagonal, mut x] = [(); 3].map(|()| pool.zeros(n));
        let first = self
            .oracle
            .evaluate(Target::Objective, &self.start, &mut gradient);
        problem.unscale_gradient(&mut gradient);
        for (j, entry) in diagonal.iter_mut().enumerate() {
            *entry = 1.0 + (GOLDEN * j as f64).fract();
        }
        let mut change: f64 = 0.0;
        for (direction, sign) in [
            (&gradient, 1.0),
            (&gradient, -1.0),
            (&diagonal, 1.0),
            (&diagonal, -1.0),
        ] {
            let step = sign / simd::dot(direction, direction).sqrt();
            if step.is_finite() && change * problem.unit.abs() < 1.0 {
                for j in 0..n {
                    x[j] = self.start[j] + step * direction[j] / problem.scale(j);
                }
                problem.clip(&mut x);
                change = change.max((self.oracle.value(Target::Objective, &x) - first).abs());
            }
        }
        for vector in [gradient, diagonal, x] {
            self.oracle.pool.give(vector);
        }
        // Where it is flat or undefined, its coefficients stand in, and scaling has brought them near 1.
        if change.is_normal() { change } else { 1.0 }
    }

    /// The gap asked for, as an absolute and a relative part of which the larger holds.
    pub(crate) fn gap_parts(&mut self) -> (f64, f64) {
        (self.gap_at(0.0), self.stop.relative_part())
    }
}
