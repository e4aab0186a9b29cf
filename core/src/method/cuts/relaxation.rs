//! The pool of cuts and the master problem over it.

use super::{Plane, terms};
use crate::base::{Counts, Flow, Halt};
use crate::check::{Evidence, Objective, Subject, Tangents};
use crate::engine::master::ArtificialBox;
use crate::engine::master::{Master, Polyhedron, Solved, require_room};
use crate::method::policy::{self, keep::CutState};
use crate::model::Problem;
use crate::model::oracle::Target;
use crate::model::tape::Function;
use crate::run::CutPool;
use crate::run::{Cut, CutKind, Run};
use epicut_graph::{Distance, Expansion, simd};
use std::sync::Arc;

/// The most coefficients that the cuts may hold. With their tangents that is 800 MB.
const STORED_LIMIT: usize = 33_000_000;

/// A quadratic objective stays in the master if each pivot keeps this share of its diagonal entry.
const LEAST_PIVOT: f64 = 1e-8;

/// The paper's first height, relative to the term's value. It is a side of the artificial box, and sinks by the
/// factor when it is in the way, down to the lowest.
const FIRST_HEIGHT: f64 = -1e6;
const SINKING: f64 = 1e3;
const LOWEST_HEIGHT: f64 = -1e100;

/// How the master treats the objective.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    /// As it is if it is linear or strictly convex and quadratic, and otherwise by cuts.
    Natural,
    /// As the squared distance from a point, with which it rises.
    Distance,
    /// By cuts of the whole.
    Whole,
    /// By cuts of at most this many terms.
    Split(usize),
}

#[derive(Clone, Debug)]
pub struct Relaxation {
    /// Its columns are the variables, then a height for each term. Its rows are the problem's, then the cuts.
    pub master: Master,
    /// A projection on the same rows.
    pub shadow: Option<Master>,
    pub artificial: ArtificialBox,
    /// A point at which every function has a finite subgradient.
    pub base: Vec<f64>,
    /// Whether the heights are raised to the best lower bound.
    pub has_floor: bool,
    /// The terms of a split objective.
    split: Vec<Function>,
    /// What the master's objective lacks.
    constant: f64,
    /// The objective, if the master holds the squared distance in its place.
    distance: Option<Distance>,
    /// The subject, number and tangent of each cut.
    tags: Vec<(Subject, usize, Arc<Plane>)>,
    first_cut: usize,
    engine: policy::Master,
}

/// The Hessian and the slope at 0 of a quadratic objective, and its value there.
fn as_quadratic(problem: &Problem) -> Option<(Vec<f64>, Vec<f64>, f64)> {
    let graph = problem.graph();
    let form = problem.objective.form;
    let n = problem.variables();
    if !graph
        .atoms_of(form)
        .all(|(node, _)| graph.is_polynomial(node))
    {
        return None;
    }
    let polynomial = Expansion::of(graph, form).polynomial(graph);
    let mut hessian = vec![0.0; n * n];
    let mut cost = vec![0.0; n];
    for (j, a) in graph.variables_of(form).chain(polynomial.linear) {
        cost[j] += a;
    }
    for (i, j, entry) in polynomial.entries {
        hessian[i * n + j] += 2.0 * entry;
        hessian[j * n + i] = hessian[i * n + j];
    }
    Some((hessian, cost, form.constant + polynomial.constant))
}

impl Relaxation {
    pub fn new(
        run: &mut Run,
        treatment: Treatment,
        engine: policy::Master,
        base: Vec<f64>,
    ) -> Flow<Self> {
        let problem = run.problem;
        let graph = run.problem.graph();
        let n = run.problem.variables();
        require_room(problem, n)?;
        let form = problem.objective.form;
        let is_dense = engine == policy::Master::Dense;
        let is_kept = treatment == Treatment::Natural && is_dense && !graph.is_affine(form);
        let distance = (treatment == Treatment::Distance)
            .then(|| Distance::of(graph, form))
            .flatten();
        let quadratic = match &distance {
            Some(Distance { point, .. }) => {
                let hessian = (0..n * n)
                    .map(|k| if k % (n + 1) == 0 { 2.0 } else { 0.0 })
                    .collect();
                Some((
                    hessian,
                    point.iter().map(|p| -2.0 * p).collect(),
                    simd::dot(point, point),
                ))
            }
            None => is_kept
                .then(|| as_quadratic(problem))
                .flatten()
                .filter(|found| simd::cholesky(&mut found.0.clone(), n, LEAST_PIVOT)),
        };
        let split = match treatment {
            _ if quadratic.is_some() || graph.is_affine(form) => Vec::new(),
            Treatment::Natural => terms::split(problem, terms::NATURAL_LIMIT),
            Treatment::Split(most) => terms::split(problem, most),
            Treatment::Whole | Treatment::Distance => Vec::new(),
        };
        let is_exact =
            quadratic.is_some() || graph.is_affine(form) && treatment != Treatment::Whole;
        let heights = if is_exact { 0 } else { split.len().max(1) };
        require_room(problem, n + heights)?;
        let extended = |values: &[f64], with: f64| [values, &vec![with; heights]].concat();
        let bounds = [
            extended(&problem.program.lower, f64::NEG_INFINITY),
            extended(&problem.program.upper, f64::INFINITY),
        ];
        let mut polyhedron = Polyhedron::new(&bounds[0], &bounds[1], problem.linear + 4 * n);
        for row in problem.rows().iter() {
            polyhedron.push_form(graph, row.form, row.lower, row.upper);
        }
        let mut cost = extended(&vec![0.0; n], 1.0);
        let mut constant = 0.0;
        if is_exact || !split.is_empty() {
            for (j, a) in graph.variables_of(form) {
                cost[j] = a;
            }
            constant = form.constant;
        }
        let artificial = ArtificialBox::new(
            &problem.program.lower,
            &problem.program.upper,
            run.interior
                .as_ref()
                .map_or(&base, |found| &found.point)
                .clone(),
        );
        let first_cut = polyhedron.len();
        let master = if let Some((hessian, cost, at_zero)) = quadratic {
            let mut master = Master::quadratic(polyhedron, cost);
            master.set_hessian(&hessian, &[]);
            constant = at_zero;
            master
        } else {
            artificial.apply(&mut polyhedron);
            let is_bounded = |j: usize| {
                polyhedron.lower[j] == bounds[0][j] && polyhedron.upper[j] == bounds[1][j]
            };
            let rest = (0..n)
                .map(|j| {
                    if is_bounded(j) {
                        f64::NAN
                    } else {
                        artificial.centre[j]
                    }
                })
                .chain(vec![f64::NAN; heights])
                .collect();
            if is_dense {
                Master::linear(polyhedron, cost, rest)
            } else {
                Master::through_good_lp(polyhedron, cost)
            }
        };

        let mut this = Self {
            master,
            shadow: None,
            artificial,
            base,
            has_floor: false,
            split,
            constant,
            distance,
            tags: Vec::new(),
            first_cut,
            engine,
        };

        for k in 0..heights {
            this.master.polyhedron.lower[n + k] =
                FIRST_HEIGHT * (1.0 + run.oracle.value(this.term(k), &this.base).abs());
        }
        Ok(this)
    }

    pub fn variables(&self) -> usize {
        self.base.len()
    }

    pub fn term_count(&self) -> usize {
        self.master.polyhedron.n - self.variables()
    }

    pub fn term(&self, k: usize) -> Target<'_> {
        self.split
            .get(k)
            .map_or(Target::Objective, |term| Target::Term(k, term))
    }

    pub fn target(&self, subject: Subject) -> Target<'_> {
        match subject {
            Subject::Nonlinear(j) => Target::Nonlinear(j),
            Subject::Term(k) => self.term(k),
            Subject::Better => Target::Objective,
        }
    }

    /// Each term, then each nonlinear constraint.
    pub fn subjects(&self, problem: &Problem) -> impl Iterator<Item = Subject> + use<> {
        (0..self.term_count())
            .map(Subject::Term)
            .chain((0..problem.nonlinear.len()).map(Subject::Nonlinear))
    }

    /// The master's objective at a point of all its columns.
    pub fn model_value(&self, x: &[f64]) -> f64 {
        let curvature: f64 = self
            .master
            .hessian()
            .chunks_exact(x.len())
            .zip(x)
            .map(|(row, own)| own * simd::dot(row, x))
            .sum();
        self.constant + simd::dot(&self.master.cost, x) + 0.5 * curvature
    }

    /// A cut as a normal over all columns, and its level.
    pub fn row(&self, subject: Subject, plane: &Plane) -> (Vec<f64>, f64) {
        let mut normal = plane.gradient.clone();
        normal.resize(self.master.polyhedron.n, 0.0);
        if let Subject::Term(k) = subject {
            normal[self.variables() + k] = -1.0;
        }
        (
            normal,
            plane.level()
                + if subject == Subject::Better {
                    plane.value
                } else {
                    0.0
                },
        )
    }

    pub fn add(&mut self, counts: &mut Counts, subject: Subject, plane: &Plane) {
        if !plane.is_finite() {
            return;
        }
        let (normal, level) = self.row(subject, plane);
        for master in [Some(&mut self.master), self.shadow.as_mut()]
            .into_iter()
            .flatten()
        {
            master.polyhedron.push(&normal, f64::NEG_INFINITY, level);
        }
        self.tags
            .push((subject, counts.cuts_made, Arc::new(plane.clone())));
        counts.cuts_made += 1;
        counts.cuts_peak = counts.cuts_peak.max(self.tags.len());
    }

    pub fn drop_cuts(&mut self, keep: &dyn policy::keep::Keep) {
        let fixed = self.first_cut - self.master.polyhedron.n;
        let count = self.tags.len();
        let columns = self.master.polyhedron.n;
        let is_active = |k: usize| {
            self.master.is_active(fixed + k)
                || self
                    .shadow
                    .as_ref()
                    .is_some_and(|shadow| shadow.is_active(fixed + k))
        };
        let variables = self.variables().max(columns - 1);
        let cuts = (0..count).map(|index| {
            keep.keeps(&CutState {
                index,
                count,
                variables,
                is_active: is_active(index),
            })
        });
        let keeps: Vec<bool> = std::iter::repeat_n(true, fixed).chain(cuts).collect();
        let mut kept = keeps[fixed..].iter();
        self.tags.retain(|_| kept.next() == Some(&true));
        for master in [Some(&mut self.master), self.shadow.as_mut()]
            .into_iter()
            .flatten()
        {
            master.retain(&keeps);
        }
    }

    /// Solves the master, widening the artificial box if it hides every point, and offers the bound
    /// that the multipliers prove.
    pub fn solve(&mut self, run: &mut Run) -> Flow {
        while self.tags.len() * self.master.polyhedron.n < STORED_LIMIT {
            if self.engine == policy::Master::GoodLp {
                run.record("good_lp", 1, 1);
            }
            match self.master.solve(&run.clock) {
                Solved::Optimal => {
                    run.offer_evidence(self.evidence(run.problem));
                    return Ok(());
                }
                Solved::Infeasible if self.master.hessian().is_empty() && self.widen() => {}
                _ => break,
            }
        }
        run.poll().and(Err(Halt::Stalled))
    }

    /// Widens the artificial box, unless it is as wide as it can be.
    pub fn widen(&mut self) -> bool {
        let grown = self.artificial.grow(10.0);
        for master in [Some(&mut self.master), self.shadow.as_mut()]
            .into_iter()
            .flatten()
        {
            self.artificial.apply(&mut master.polyhedron);
        }
        grown
    }

    /// Lowers the floor of a term's height if the term's value has come near it, and returns whether it did.
    pub fn sink(&mut self, k: usize, value: f64) -> bool {
        let column = self.variables() + k;
        let floor = &mut self.master.polyhedron.lower[column];
        let sinks = value < 0.5 * *floor && *floor > LOWEST_HEIGHT;
        *floor = if sinks {
            SINKING * floor.min(value)
        } else {
            *floor
        };
        sinks
    }

    /// The master's point and multipliers. Those of the artificial box are left out, so no bound rests on it.
    fn evidence(&self, problem: &Problem) -> Evidence {
        let point = self.master.x[..self.variables()].to_vec();
        // The multipliers of a squared distance become those of the objective by the chain rule.
        let factor = self.distance.as_ref().map_or(1.0, |distance| {
            distance.slope(
                point
                    .iter()
                    .zip(&distance.point)
                    .map(|(x, p)| (x - p).powi(2))
                    .sum(),
            )
        });
        let (rows, cuts) = self.master.y[self.master.polyhedron.n..].split_at(problem.linear);
        let binding = self.tags.iter().zip(cuts).filter(|pair| *pair.1 > 0.0);
        Evidence::Tangents(Tangents {
            point,
            objective: match self.term_count() {
                0 => Objective::Exact,
                _ if self.split.is_empty() => Objective::Whole,
                count => Objective::Split(count),
            },
            rows: rows.iter().map(|y| factor * y).collect(),
            cuts: binding
                .map(|((subject, _, plane), y)| (*subject, plane.clone(), factor * y))
                .collect(),
        })
    }

    /// Each cut on the variables alone, as its terms and its level.
    pub fn region_cuts(&self) -> impl Iterator<Item = (impl Iterator<Item = (usize, f64)>, f64)> {
        let rows = (self.first_cut..)
            .zip(&self.tags)
            .filter(|(_, tag)| matches!(tag.0, Subject::Nonlinear(_)));
        rows.map(|(i, _)| {
            (
                self.master
                    .polyhedron
                    .terms(i)
                    .filter(|term| term.0 < self.variables()),
                self.master.polyhedron.upper[i],
            )
        })
    }
}

impl CutPool for Relaxation {
    fn cut_count(&self) -> usize {
        self.tags.len()
    }

    fn cuts(&self, problem: &Problem) -> Vec<Cut> {
        let cut = |(i, &(subject, id, _)): (usize, &(Subject, usize, _))| {
            let (kind, unit) = match subject {
                Subject::Term(_) if self.split.is_empty() => (CutKind::Objective, problem.unit),
                Subject::Term(_) => (CutKind::Term, problem.unit),
                Subject::Nonlinear(j) => (CutKind::Region, problem.nonlinear_unit(j)),
                Subject::Better => (CutKind::Region, problem.unit.abs()),
            };
            let mut slope = vec![0.0; self.master.polyhedron.n];
            self.master.polyhedron.add_to(i, unit, &mut slope);
            slope.truncate(self.variables());
            problem.unscale_gradient(&mut slope);
            Cut {
                id,
                kind,
                slope,
                constant: -unit * self.master.polyhedron.upper[i],
            }
        };
        (self.first_cut..).zip(&self.tags).map(cut).collect()
    }
}
