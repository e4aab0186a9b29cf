//! Bounds a hard integer problem by its Lagrangian dual, which only an oracle can state.
//!
//! Jobs go to machines of limited capacity, each job to one. With a price on each job in place of that rule, every
//! machine solves a knapsack problem of its own. The best prices give a lower bound on the cost.

const JOBS: usize = 9;
const MACHINES: usize = 3;
const CAPACITY: usize = 11;

fn cost(machine: usize, job: usize) -> f64 {
    (5 + (7 * machine + 3 * job + machine * job) % 11) as f64
}

fn size(machine: usize, job: usize) -> usize {
    2 + (machine + 2 * job) % 4
}

/// The most that a machine can earn at these prices, and the jobs that it takes, as bits.
fn knapsack(machine: usize, prices: &[f64]) -> (f64, usize) {
    let mut best = [(0.0, 0); CAPACITY + 1];
    for (job, price) in prices.iter().enumerate() {
        for room in (size(machine, job)..=CAPACITY).rev() {
            let (earned, taken) = best[room - size(machine, job)];
            if earned + price - cost(machine, job) > best[room].0 {
                best[room] = (earned + price - cost(machine, job), taken | 1 << job);
            }
        }
    }
    best[CAPACITY]
}

/// The cheapest assignment, by trying them all.
fn cheapest() -> f64 {
    let machine_of = |plan: usize, job: usize| plan / MACHINES.pow(job as u32) % MACHINES;
    let load = |plan: usize, machine: usize| {
        (0..JOBS)
            .filter(|&job| machine_of(plan, job) == machine)
            .map(|job| size(machine, job))
            .sum::<usize>()
    };
    let plans = (0..MACHINES.pow(JOBS as u32))
        .filter(|&plan| (0..MACHINES).all(|machine| load(plan, machine) <= CAPACITY));
    plans
        .map(|plan| (0..JOBS).map(|job| cost(machine_of(plan, job), job)).sum())
        .fold(f64::INFINITY, f64::min)
}

fn main() -> Result<(), epicut::Error> {
    let earnings = |prices: &[f64], slopes: &mut [f64]| {
        let mut total = 0.0;
        for (earned, taken) in (0..MACHINES).map(|machine| knapsack(machine, prices)) {
            total += earned;
            slopes
                .iter_mut()
                .enumerate()
                .for_each(|(job, slope)| *slope += (taken >> job & 1) as f64);
        }
        total
    };
    let dual = epicut::problem! {
        extern convex earnings;
        param jobs = { JOBS };
        var price[jobs];
        maximize sum(price) - earnings(price);
        solve with level;
    }
    .solve()?;
    println!(
        "no assignment costs less than {:.4}, found in {} oracle calls",
        dual.objective(),
        dual.oracle_calls()
    );
    println!("the cheapest costs {}", cheapest());
    assert!(dual.objective() <= cheapest() + 1e-9 && dual.objective() > 0.95 * cheapest());
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
