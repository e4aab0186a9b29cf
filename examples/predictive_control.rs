//! Steers a cart to rest under limits on force and speed. The controller lives on a thread of its own, and each step
//! starts from the last one's solution.

use epicut::Error;
use epicut::nalgebra::DMatrix;

const HORIZON: usize = 40;
const STEP: f64 = 0.1;

epicut::model! {
    mod steering {
        // How each force moves the position and the speed at each later step.
        param moves[n, n], speeds[n, n], step, here = 0, pace = 0;
        var force[n] in [-1, 1];
        let position = here + pace * step * linspace(1, n, n) + moves * force;
        let speed = pace + speeds * force;
        minimize sum_squares(position) + 0.1 * sum_squares(speed) + 0.01 * sum_squares(force);
        subject to -1 <= speed <= 1;
    }
}

struct Cart {
    here: f64,
    pace: f64,
}

impl Cart {
    fn advance(&mut self, force: f64) {
        self.here += STEP * self.pace + 0.5 * STEP * STEP * force;
        self.pace += STEP * force;
    }
}

struct Controller {
    model: steering::Model,
}

impl Controller {
    fn new() -> Result<Self, Error> {
        let after = |effect: fn(f64) -> f64| {
            DMatrix::from_fn(HORIZON, HORIZON, |t, s| {
                if s <= t { effect((t - s) as f64) } else { 0.0 }
            })
        };
        let model = steering::Model::new(steering::Params {
            moves: after(|lag| STEP * STEP * (lag + 0.5)),
            speeds: after(|_| STEP),
            step: STEP,
        })?;
        Ok(Self { model })
    }

    /// The best force for now. After the first few calls it allocates nothing.
    fn force(&mut self, cart: &Cart) -> Result<f64, Error> {
        self.model.set_here(cart.here)?;
        self.model.set_pace(cart.pace)?;
        Ok(self.model.solve()?.force[0])
    }

    fn steer(mut self, mut cart: Cart) -> Result<Cart, Error> {
        for step in 0..140 {
            let force = self.force(&cart)?;
            cart.advance(force);
            if step % 20 == 0 {
                let time = f64::from(step) * STEP;
                let Cart { here, pace } = cart;
                println!("{time:4.1} s: force {force:6.3}, position {here:6.3}, speed {pace:6.3}");
            }
        }
        Ok(cart)
    }
}

fn main() -> Result<(), Error> {
    let controller = Controller::new()?;
    let cart = Cart {
        here: 8.0,
        pace: 0.0,
    };
    let steering = std::thread::spawn(move || controller.steer(cart));
    let cart = steering.join().expect("the controller does not panic")?;
    assert!(
        cart.here.abs() < 1e-3 && cart.pace.abs() < 1e-3,
        "the cart comes to rest at 0"
    );
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
