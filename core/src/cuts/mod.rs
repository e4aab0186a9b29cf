//! What the cutting methods share: the pool, the dropping rule, the boundary search and the loop.

mod close;
mod crossing;
mod fence;
mod interior;
pub(crate) mod level;
mod relaxation;
mod terms;

pub(crate) use close::{close, surround};
pub(crate) use crossing::{Crossing, End, Plane, between, cross, retreat};
pub(crate) use fence::Fence;
pub(crate) use interior::{base_point, deepest_program, inside, prepare};
pub(crate) use relaxation::{Relaxation, Subject, Treatment};
pub(crate) use terms::NATURAL_LIMIT;

use crate::driver::{CutReport, Ending, Flow, Halt, Interior, Run};
use crate::oracle::Target;
use crate::policy::{Dropping, Flaw, eps::Record};
use epicut_graph::simd;

/// A point of the master, held against the true functions.
pub(crate) struct Trial {
    /// Within the bounds.
    pub point: Vec<f64>,
    /// The master's height for each term.
    pub heights: Vec<f64>,
    pub terms: Vec<Plane>,
    /// Each violated curve.
    pub violated: Vec<(usize, Plane)>,
    pub is_recorded: bool,
}

impl Trial {
    /// The point of all the master's columns, with the terms evaluated and no curve yet.
    pub fn new(run: &mut Run, relaxation: &Relaxation, columns: &[f64]) -> Self {
        let (point, heights) = columns.split_at(relaxation.variables());
        // An entry that should be 0 comes out as rounding of the others, and would give every cut a slope of one sign in it.
        let dust = 0.1 * f64::EPSILON * simd::norm_inf(point);
        let mut point: Vec<f64> = point.iter().map(|&x| if x.abs() < dust { 0.0 } else { x }).collect();
        run.problem.clip(&mut point);
        let terms = (0..heights.len()).map(|k| Plane::at(&mut run.oracle, relaxation.term(k), point.clone())).collect();
        Self { point, heights: heights.to_vec(), terms, violated: Vec::new(), is_recorded: false }
    }

    /// Evaluates the curves, and offers the point.
    pub fn assess(&mut self, run: &mut Run) {
        for j in 0..run.problem.curves.len() {
            let value = run.oracle.value(Target::Curve(j), &self.point);
            if value > 0.0 || value.is_nan() {
                self.violated.push((j, Plane::at(&mut run.oracle, Target::Curve(j), self.point.clone())));
            }
        }
        run.offer(&self.point);
    }

    /// f(y) - γ.
    fn shortfall(&self) -> f64 {
        let total: f64 = self.terms.iter().zip(&self.heights).map(|(term, height)| term.value - height).sum();
        if total.is_nan() { f64::INFINITY } else { total }
    }

    /// The larger of that and F(y), in the user's units.
    pub fn measure(&self, run: &Run) -> f64 {
        self.violation(run).max(self.shortfall() * run.problem.unit.abs())
    }

    /// F(y) in the user's units, or 0.
    fn violation(&self, run: &Run) -> f64 {
        let own = |(j, plane): &(usize, Plane)| {
            if plane.value.is_nan() { f64::INFINITY } else { plane.value * run.problem.curve_unit(*j) }
        };
        self.violated.iter().map(own).fold(0.0, f64::max)
    }

    /// Cuts each term that is above its height, at the point or as near it as is finite.
    pub fn cut_terms(&mut self, run: &mut Run, relaxation: &mut Relaxation) {
        for (k, (plane, &height)) in self.terms.drain(..).zip(&self.heights).enumerate() {
            if plane.value > height || plane.value.is_nan() {
                relaxation.linearize(run, Subject::Term(k), plane, height);
            }
        }
    }
}

impl Relaxation {
    /// Adds the cut of a plane that is above this height, or of one nearer the base point if it is not finite.
    pub fn linearize(&mut self, run: &mut Run, subject: Subject, plane: Plane, height: f64) {
        if let Some(plane) = retreat(&mut run.oracle, self.target(subject), &self.base, (plane, height)) {
            self.add(&mut run.counts, subject, &plane);
        }
    }

    /// Widens the fence or lowers a floor where the problem inside them is nearly solved. Returns whether any moved.
    pub fn make_room(&mut self, run: &Run, trial: &Trial) -> Flow<bool> {
        let sunk = trial.terms.iter().enumerate().filter(|(k, term)| self.sink(*k, term.value)).count();
        let price = if self.master.hessian().is_empty() { self.fence.price(&self.master) } else { 0.0 };
        let is_near =
            |(_, plane): &(usize, Plane)| plane.value <= 1e-3 * self.fence.radius * simd::norm_inf(&plane.gradient);
        let own_gap = if trial.violated.iter().all(is_near) { trial.shortfall() } else { f64::INFINITY };
        if price == 0.0 || own_gap.min(run.upper() - self.model_value(&self.master.x)) > 0.1 * price {
            return Ok(sunk > 0);
        }
        if self.widen() { Ok(true) } else { Err(Halt::Stalled) }
    }
}

/// The sequence ε_k, and what has been seen of progress.
pub(crate) struct Schedule<'p> {
    dropping: &'p Dropping,
    eps: Option<f64>,
    records: usize,
    threshold_met: f64,
    previous: Vec<f64>,
    repeats: usize,
    /// The master's value and the upper bound when either last moved, and the iterations since.
    marks: (f64, f64),
    idle: usize,
    modulus: Option<f64>,
}

impl<'p> Schedule<'p> {
    pub fn new(dropping: &'p Dropping) -> Flow<Self> {
        Flaw::refuse(dropping.eps.flaw())?;
        let marks = (f64::NEG_INFINITY, f64::INFINITY);
        Ok(Self {
            dropping,
            eps: None,
            records: 0,
            threshold_met: f64::INFINITY,
            previous: Vec::new(),
            repeats: 0,
            marks,
            idle: 0,
            modulus: None,
        })
    }

    /// Sets the next ε from the measure of the point just recorded.
    fn shrink(&mut self, measure: f64) {
        self.eps = Some(self.dropping.eps.next(&Record { count: self.records, eps: self.threshold_met, measure }));
    }

    /// Ends an iteration: records the point if its measure is within ε, reports, and then drops cuts.
    pub fn conclude(
        &mut self,
        run: &mut Run,
        relaxation: &mut Relaxation,
        trial: &mut Trial,
        measure: Option<f64>,
    ) -> Flow {
        let violation = trial.violation(run);
        let measure = measure.unwrap_or_else(|| trial.measure(run));
        trial.is_recorded = measure > 0.0 && measure.is_finite() && measure <= *self.eps.get_or_insert(measure);
        if trial.is_recorded {
            self.records += 1;
            self.threshold_met = self.eps.unwrap_or(measure);
            self.shrink(measure);
        }
        // The estimate needs f(y) <= f*, which holds when the master has the true objective and no fence in its way.
        let is_below = run.is_watched()
            && trial.terms.is_empty()
            && violation > 0.0
            && relaxation.fence.price(&relaxation.master) == 0.0;
        let modulus = is_below.then(|| {
            *self
                .modulus
                .get_or_insert_with(|| run.constraint_modulus.unwrap_or_else(|| run.problem.constraint_modulus()))
        });
        let distance = modulus.filter(|&sigma| sigma > 0.0).map(|sigma| (2.0 * violation / sigma).sqrt());
        run.tick_with(
            &trial.point,
            None,
            Some(CutReport { relaxation, measure, is_recorded: trial.is_recorded, distance }),
        )?;
        let (value, moved) = (relaxation.model_value(&relaxation.master.x), relaxation.make_room(run, trial)?);
        let advances = |from: f64, to: f64| to - from > 4.0 * f64::EPSILON * to.abs().min(from.abs());
        if moved || trial.is_recorded || advances(self.marks.0, value) || advances(run.upper(), self.marks.1) {
            (self.marks, self.idle) =
                ((if moved || trial.is_recorded { f64::NEG_INFINITY } else { value }, run.upper()), 0);
        }
        self.repeats = if self.previous == trial.point && self.idle > 0 { self.repeats + 1 } else { 0 };
        self.previous.clone_from(&trial.point);
        self.idle += 1;
        if self.repeats > 3 || self.idle > 200 + 50 * relaxation.master.polyhedron.n || self.records > 1_000_000 {
            // Cuts that all come from one side of a free variable prove nothing, however near they are.
            if let Some(best) = run.best.as_ref().map(|best| best.point.clone()) {
                close(run, &best)?;
            }
            return Err(Halt::Stalled);
        }
        if trial.is_recorded {
            relaxation.drop_cuts(&*self.dropping.keep);
        }
        Ok(())
    }
}

/// The loop of a cutting method: solve the master, measure its point, drop if it is recorded, and let the method cut.
///
/// A method that moves the recorded point returns the measure there.
pub(crate) fn iterate(
    run: &mut Run,
    mut relaxation: Relaxation,
    dropping: &Dropping,
    mut cut: impl FnMut(&mut Run, &mut Relaxation, Trial) -> Flow<Option<f64>>,
) -> Ending {
    let mut schedule = Schedule::new(dropping)?;
    loop {
        relaxation.solve(run)?;
        let mut trial = Trial::new(run, &relaxation, &relaxation.master.x);
        trial.assess(run);
        schedule.conclude(run, &mut relaxation, &mut trial, None)?;
        cut(run, &mut relaxation, trial)?.into_iter().for_each(|measure| schedule.shrink(measure));
    }
}

/// The interior point that each curve is cut from: one for all if there is one, or else each its own.
pub(crate) struct Anchors(Vec<Option<Option<Interior>>>);

impl Anchors {
    pub fn new(run: &Run) -> Self {
        Self(vec![None; run.problem.curves.len()])
    }

    /// Looks for a curve's own point, if it needs one and none has been sought.
    pub fn seek(&mut self, run: &mut Run, base: &[f64], j: usize) -> Flow {
        if run.interior.is_none() && self.0[j].is_none() {
            self.0[j] = Some(inside(run, base, &[j], false)?);
        }
        Ok(())
    }

    /// A curve's point, and how deep it is.
    pub fn of<'s>(&'s self, common: &'s Option<Interior>, j: usize) -> Option<(End<'s>, f64)> {
        let own = || self.0[j].as_ref()?.as_ref().map(|own| (own, 0));
        let (interior, place) = common.as_ref().map(|common| (common, j)).or_else(own)?;
        Some((End { point: &interior.point, height: 0.0 }, -interior.values[place]))
    }

    /// The supporting plane of each violated curve. One with no interior point is cut at the master's point.
    pub fn support(
        &mut self,
        run: &mut Run,
        relaxation: &Relaxation,
        trial: &mut Trial,
    ) -> Flow<Vec<(usize, Crossing)>> {
        let mut crossings = Vec::with_capacity(trial.violated.len());
        for (j, plane) in trial.violated.drain(..) {
            self.seek(run, &relaxation.base, j)?;
            let crossing = match self.of(&run.interior, j) {
                Some((inside, depth)) => cross(&mut run.oracle, Target::Curve(j), inside, depth, (plane, 0.0)),
                None => {
                    retreat(&mut run.oracle, Target::Curve(j), &relaxation.base, (plane, 0.0)).map(Crossing::at_the_end)
                }
            };
            crossings.extend(crossing.map(|crossing| (j, crossing)));
            run.poll()?;
        }
        // With one point for all, the inner point nearest to it is feasible. With several, the driver finds out.
        if let Some((j, nearest)) = crossings.iter().min_by(|a, b| a.1.inner.total_cmp(&b.1.inner))
            && let Some((inside, _)) = self.of(&run.interior, *j)
        {
            run.offer(&between(inside.point, &trial.point, nearest.inner));
        }
        Ok(crossings)
    }
}

impl Crossing {
    pub fn at_the_end(plane: Plane) -> Self {
        Self { plane, inner: 1.0, evaluations: 0 }
    }
}

/// The place of the crossing farthest from the master's point `y`, or with no interior point, of the deepest cut.
pub(crate) fn deepest(crossings: &[(usize, Crossing)], y: &[f64]) -> Option<usize> {
    let depth = |Crossing { plane, .. }: &Crossing| {
        let along = plane.point.iter().zip(y).map(|(z, y)| (z - y).powi(2)).sum::<f64>().sqrt();
        along + plane.value.max(0.0) / simd::dot(&plane.gradient, &plane.gradient).sqrt()
    };
    (0..crossings.len()).max_by(|&a, &b| depth(&crossings[a].1).total_cmp(&depth(&crossings[b].1)))
}
