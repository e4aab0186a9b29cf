//! Zabotin and Yarullin (2022), §4.

use crate::base::{Ending, Flow};
use crate::engine::master::Solved;
use crate::method::cuts::{
    self, Anchors, Crossing, Plane, Relaxation, Schedule, Subject, Treatment, Trial, between, cross,
};
use crate::method::policy::{Dropping, Flaw, Master};
use crate::method::workers::{Job, WorkerPool};
use crate::model::oracle::{Oracle, Target};
use crate::model::tape::Externs;
use crate::run::Run;
use epicut_graph::simd;

/// How much farther in than a crossing a point is taken, so that rounding cannot leave it outside.
const INWARD_SHARE: f64 = 1e-12;

/// Builds the supporting plane of each violated constraint and minimizes with that plane alone added, all at once. Of
/// the minimizers that satisfy the deepest plane, it moves to the highest.
///
/// The result does not depend on the number of threads. `extern` and `assume_` functions are evaluated on the calling
/// thread. Zabotin and Yarullin (2022), §4.
#[derive(Clone, Default)]
pub struct ParallelCuts {
    threads: Option<usize>,
    dropping: Dropping,
}

dropping_setters!(ParallelCuts);
setters!(ParallelCuts {
    /// The number of threads. The default is one for each core.
    threads: usize => threads as Some;
});
describe!(
    ParallelCuts,
    "parallel_cuts",
    Convex,
    |self, run| self.solve(run),
    "{}{}",
    self.threads
        .map_or(String::new(), |threads| format!("threads = {threads}, ")),
    self.dropping
);

/// The value of each nonlinear constraint at a point, and with `planes` the plane of each violated one.
struct Evaluate<'p> {
    point: &'p [f64],
    planes: bool,
}

impl Job for Evaluate<'_> {
    type Done = (f64, Option<Plane>);

    fn on<E: Externs + ?Sized>(&self, oracle: &mut Oracle<E>, j: usize) -> Self::Done {
        let value = oracle.value(Target::Nonlinear(j), self.point);
        (
            value,
            (self.planes && (value > 0.0 || value.is_nan()))
                .then(|| Plane::at(oracle, Target::Nonlinear(j), self.point.to_vec())),
        )
    }
}

/// The crossing of each violated nonlinear constraint that has an interior point.
struct Support<'p> {
    violated: &'p [(usize, Plane)],
    insides: Vec<Option<(Vec<f64>, f64)>>,
}

impl Job for Support<'_> {
    type Done = Option<Crossing>;

    fn on<E: Externs + ?Sized>(&self, oracle: &mut Oracle<E>, k: usize) -> Self::Done {
        let (j, plane) = &self.violated[k];
        let (point, depth) = self.insides[k].as_ref()?;
        cross(
            oracle,
            Target::Nonlinear(*j),
            cuts::End { point, height: 0.0 },
            *depth,
            (plane.clone(), 0.0),
        )
    }
}

impl ParallelCuts {
    fn solve(&self, run: &mut Run) -> Ending {
        Flaw::refuse(Flaw::unless(
            self.threads != Some(0),
            "threads",
            0.0,
            "at least 1",
        ))?;
        let base = cuts::prepare(run)?;
        let mut relaxation = Relaxation::new(run, Treatment::Natural, Master::Dense, base)?;
        let pool = WorkerPool::new(run, self.threads);
        let mut anchors = Anchors::new(run);
        let mut schedule = Schedule::new(&self.dropping)?;
        loop {
            relaxation.solve(run)?;
            let mut trial = Trial::new(run, &relaxation, &relaxation.master.x);
            if run.base.is_some() {
                run.offer(&trial.point);
            }
            let planes = evaluate(run, &pool, &trial.point, true);
            trial.violated = planes
                .into_iter()
                .enumerate()
                .filter_map(|(j, plane)| Some((j, plane?)))
                .collect();
            let crossings = support(run, &pool, &mut anchors, &relaxation, &trial)?;
            schedule.conclude(run, &mut relaxation, &mut trial, None)?;
            trial.cut_terms(run, &mut relaxation);
            let Some(deepest) = cuts::deepest(&crossings, &trial.point) else {
                continue;
            };
            let chosen = choose(run, &pool, &relaxation, &crossings, deepest);
            for k in [Some(deepest), chosen.filter(|&k| k != deepest)]
                .into_iter()
                .flatten()
            {
                relaxation.add(
                    &mut run.counts,
                    Subject::Nonlinear(crossings[k].0),
                    &crossings[k].1.plane,
                );
            }
        }
    }
}

/// Evaluates the nonlinear constraints at a point, and offers it.
fn evaluate(run: &mut Run, pool: &WorkerPool, point: &[f64], planes: bool) -> Vec<Option<Plane>> {
    let (values, planes): (Vec<f64>, _) = pool
        .work(
            run,
            run.problem.nonlinear.len(),
            &Evaluate { point, planes },
        )
        .into_iter()
        .unzip();
    run.offer_evaluated(point, &values);
    planes
}

fn support(
    run: &mut Run,
    pool: &WorkerPool,
    anchors: &mut Anchors,
    relaxation: &Relaxation,
    trial: &Trial,
) -> Flow<Vec<(usize, Crossing)>> {
    trial
        .violated
        .iter()
        .try_for_each(|(j, _)| anchors.seek(run, &relaxation.base, *j))?;
    let inside = |(j, _): &(usize, Plane)| {
        anchors
            .of(&run.interior, *j)
            .map(|(end, depth)| (end.point.to_vec(), depth))
    };
    let job = Support {
        violated: &trial.violated,
        insides: trial.violated.iter().map(inside).collect(),
    };
    let found = pool.work(run, trial.violated.len(), &job);
    let nearest = found
        .iter()
        .zip(&job.insides)
        .filter_map(|(crossing, inside)| Some((crossing.as_ref()?.inner, &inside.as_ref()?.0)));
    if let Some((inner, from)) = nearest.min_by(|a, b| a.0.total_cmp(&b.0)) {
        evaluate(
            run,
            pool,
            &between(from, &trial.point, inner * (1.0 - INWARD_SHARE)),
            false,
        );
    }
    if !run.problem.structure.has_promise {
        run.counts.oracle_calls += found
            .iter()
            .flatten()
            .map(|crossing| crossing.evaluations)
            .sum::<usize>();
    }
    let mut linearized = |(j, plane): &(usize, Plane)| {
        cuts::retreat(
            &mut run.oracle,
            Target::Nonlinear(*j),
            &relaxation.base,
            (plane.clone(), 0.0),
        )
    };
    let each = trial.violated.iter().zip(found);
    Ok(each
        .filter_map(|(own, found)| {
            Some((
                own.0,
                found.or_else(|| linearized(own).map(Crossing::at_the_end))?,
            ))
        })
        .collect())
}

/// Of the planes whose own minimizer satisfies the deepest plane, the one with the highest minimum.
fn choose(
    run: &Run,
    pool: &WorkerPool,
    relaxation: &Relaxation,
    crossings: &[(usize, Crossing)],
    deepest: usize,
) -> Option<usize> {
    let row = |k: usize| relaxation.row(Subject::Nonlinear(crossings[k].0), &crossings[k].1.plane);
    let (guard, ceiling) = row(deepest);
    let clock = &run.clock;
    let minimum = |k: usize| {
        let mut master = relaxation.master.clone();
        let (normal, level) = row(k);
        master.polyhedron.push(&normal, f64::NEG_INFINITY, level);
        let is_solved = !clock.has_run_out() && master.solve(clock) == Solved::Optimal;
        (is_solved && (k == deepest || simd::dot(&guard, &master.x) <= ceiling))
            .then(|| relaxation.model_value(&master.x))
    };
    let minima = pool.map(
        if crossings.len() > 1 {
            crossings.len()
        } else {
            0
        },
        minimum,
    );
    minima
        .into_iter()
        .enumerate()
        .filter_map(|(k, minimum)| Some((k, minimum?)))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|best| best.0)
}
