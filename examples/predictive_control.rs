//! Steers a cart to rest under limits on force and speed, solving again at each step from the last solution.

use epicut::Solution;
use epicut::nalgebra::{DMatrix, DVector};

const HORIZON: usize = 40;
const STEP: f64 = 0.1;

/// How each force moves the position and the speed at each later step.
pub struct Plant {
    position: DMatrix<f64>,
    speed: DMatrix<f64>,
    hessian: DMatrix<f64>,
}

impl Default for Plant {
    fn default() -> Self {
        let after = |effect: fn(f64) -> f64| {
            DMatrix::from_fn(HORIZON, HORIZON, |t, s| {
                if s <= t { effect((t - s) as f64) } else { 0.0 }
            })
        };
        let (position, speed) = (after(|lag| STEP * STEP * (lag + 0.5)), after(|_| STEP));
        let hessian = position.tr_mul(&position)
            + 0.1 * speed.tr_mul(&speed)
            + 0.01 * DMatrix::identity(HORIZON, HORIZON);
        Self {
            position,
            speed,
            hessian,
        }
    }
}

impl Plant {
    /// The best forces from this position and speed.
    pub fn plan(
        &self,
        (here, pace): (f64, f64),
        earlier: Option<&Solution>,
    ) -> Result<Solution, epicut::Error> {
        let coasting = DVector::from_fn(HORIZON, |t, _| here + pace * STEP * (t + 1) as f64);
        let slope = self.position.tr_mul(&coasting) + 0.1 * pace * self.speed.row_sum_tr();
        let problem = epicut::problem! {
            param hessian[n, n] = { self.hessian }, speed[n, n] = { self.speed }, slope[n], pace;
            var force[n] in [-1, 1];
            minimize quad_form(force, hessian) + 2 * dot(slope, force);
            subject to -1 <= pace + speed * force <= 1;
        };
        Ok(earlier
            .into_iter()
            .fold(problem, |problem, earlier| problem.warm_start(earlier))
            .solve()?
            .into())
    }
}

/// The position and speed one step later.
pub fn advance((here, pace): (f64, f64), force: f64) -> (f64, f64) {
    (
        here + STEP * pace + 0.5 * STEP * STEP * force,
        pace + STEP * force,
    )
}

fn main() -> Result<(), epicut::Error> {
    let (plant, mut state, mut plan) = (Plant::default(), (8.0, 0.0), None);
    for step in 0..140 {
        let next = plant.plan(state, plan.as_ref())?;
        let force = plan.insert(next).point()[0];
        state = advance(state, force);
        if step % 20 == 0 {
            println!(
                "{:4.1} s: force {force:6.3}, position {:6.3}, speed {:6.3}",
                step as f64 * STEP,
                state.0,
                state.1
            );
        }
    }
    assert!(
        state.0.abs() < 1e-3 && state.1.abs() < 1e-3,
        "the cart comes to rest at 0"
    );
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
