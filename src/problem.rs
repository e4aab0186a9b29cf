//! A model with its data, ready to solve.

use crate::compiled::{Context, Native};
use crate::instance::Instance;
use crate::method::{Auto, Method};
use crate::model::Moved;
use crate::{Error, Functions, Iteration, Solution, Status, Summary};
use epicut_core::{Derived, Externs, Fault, Outcome, Setup, Stop, Warm};
use epicut_dsl::{Code, Diagnostic, Model, Span};
use std::sync::{Arc, atomic::AtomicBool};
use std::{cell::RefCell, ops::ControlFlow, time::Instant};

pub type Closure<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> f64 + 'a>;

type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// The user's `extern` functions, in the order of declaration.
#[derive(Default)]
pub(crate) struct Closures<'a>(Vec<Option<RefCell<Closure<'a>>>>);

impl Externs for Closures<'_> {
    fn call(&self, index: usize, arguments: &[f64], slopes: &mut [f64]) -> f64 {
        self.0[index].as_ref().map_or(f64::NAN, |function| {
            function.borrow_mut()(arguments, slopes)
        })
    }
}

/// Builds the method that the model names, from the numbers of its policies.
pub type Builder = fn(&Model, &[f64]) -> Box<dyn Method>;

/// A model with its data, and the settings of a solve. `S` is its result.
///
/// A fault in the data, or in a setting, is reported by [`solve`](Self::solve).
#[must_use = "a problem does nothing until it is solved"]
pub struct Problem<'a, S = Solution> {
    instance: Result<Arc<Instance>, Error>,
    native: Option<Context>,
    builder: Builder,
    wrap: fn(Solution) -> S,
    closures: Closures<'a>,
    observer: Option<RefCell<Box<Observer<'a>>>>,
    interrupt: Option<Arc<AtomicBool>>,
    stop: Stop,
    warm: Option<Warm>,
    interior: Option<Vec<f64>>,
    moduli: [Option<f64>; 2],
    binding_seconds: f64,
}

impl<'a, S> Problem<'a, S> {
    pub(crate) fn of(
        bind: impl FnOnce() -> Result<Instance, Error>,
        native: Option<&'static Native>,
        builder: Builder,
        wrap: fn(Solution) -> S,
    ) -> Self {
        let began = Instant::now();
        let mut problem = Self::of_instance(bind().map(Arc::new), native, builder, wrap);
        problem.binding_seconds = began.elapsed().as_secs_f64();
        problem
    }

    pub(crate) fn of_instance(
        instance: Result<Arc<Instance>, Error>,
        native: Option<&'static Native>,
        builder: Builder,
        wrap: fn(Solution) -> S,
    ) -> Self {
        let externs = instance.iter().flat_map(|own| &own.model.externs);
        let closures = Closures(externs.map(|_| None).collect());
        let native = native
            .zip(instance.as_ref().ok())
            .map(|(native, instance)| Context::new(native, instance));
        let (observer, interrupt, stop, warm, interior, moduli) = Default::default();
        Self {
            instance,
            native,
            builder,
            wrap,
            closures,
            observer,
            interrupt,
            stop,
            warm,
            interior,
            moduli,
            binding_seconds: 0.0,
        }
    }

    /// Solves with the method that the model names, or with `auto`.
    ///
    /// # Errors
    /// If the data are faulty, or the status is neither `optimal` nor `converged`.
    pub fn solve(&self) -> Result<S, Error> {
        let Instance { model, bound, .. } = &**self.ready()?;
        match &model.method {
            Some(call) => self.run(
                &*(self.builder)(model, &bound.method_numbers),
                Some(call.span),
            ),
            None => self.run(&Auto::default(), None),
        }
    }

    /// Solves with this method, whatever the model names.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and if the method cannot take the model.
    pub fn solve_with(&self, method: impl Method) -> Result<S, Error> {
        self.run(&method, None)
    }

    fn run(&self, method: &dyn Method, span: Option<Span>) -> Result<S, Error> {
        let (began, instance) = (Instant::now(), self.ready()?);
        let solve = |stop, warm: Option<&Warm>, earlier| {
            self.solve_once(instance, method, stop, warm, earlier)
                .map_err(|fault| instance.explain(fault, method.name(), span))
        };
        let stop = instance.stopping_rules(self.stop);
        let mut outcome = match &instance.geometric {
            Some(geometric) => geometric.solve(stop, solve)?,
            None => solve(stop, None, 0)?,
        };
        instance.check_ratio(&outcome)?;
        let solved_duals = instance.restore(&mut outcome, &self.closures);
        let method = if method.name() == "auto" {
            "auto".into()
        } else {
            method.to_string().into()
        };
        let seconds = self.binding_seconds + began.elapsed().as_secs_f64();
        let solution = Solution {
            instance: instance.clone(),
            outcome,
            solved_duals,
            method,
            seconds,
            allowed_violation: stop.violation.unwrap_or(Stop::VIOLATION),
            modulus: self.moduli[0],
            moved: Moved::default(),
        };
        if let Status::Optimal | Status::Converged = solution.status() {
            Ok((self.wrap)(solution))
        } else {
            Err(Error::unsolved(solution))
        }
    }

    /// One solve, in the terms of the solved problem. `warm` replaces the user's start, and follows `earlier` iterations.
    fn solve_once(
        &self,
        instance: &Instance,
        method: &dyn Method,
        stop: Stop,
        warm: Option<&Warm>,
        earlier: usize,
    ) -> Result<Outcome, Fault> {
        let mut observer = self.observer.as_ref().map(|observer| {
            move |inner: &epicut_core::Iteration| {
                observer.borrow_mut()(&Iteration::new(inner, instance, &self.closures, earlier))
            }
        });
        let is_restated = instance.geometric.is_some() || !instance.bound.auxiliaries.is_empty();
        let restated = self.warm.as_ref().filter(|_| is_restated).map(|own| {
            let mut warm = own.clone();
            warm.point = instance.solved_point(&own.point).into_owned();
            warm
        });
        let interior = self
            .interior
            .as_ref()
            .map(|point| instance.solved_point(point));
        // Derived code and moduli are of the model as written.
        let setup = Setup {
            stop,
            externs: &self.closures,
            derived: self.derived().filter(|_| !is_restated),
            observer: observer
                .as_mut()
                .map(|observer| observer as &mut epicut_core::Observer),
            interrupt: self.interrupt.clone(),
            warm: warm.or(restated.as_ref()).or(self.warm.as_ref()),
            constraint_modulus: self.moduli[1].filter(|_| !is_restated),
            interior: interior.as_deref(),
        };
        epicut_core::solve(instance.solved(), method, setup)
    }

    fn derived(&self) -> Option<&dyn Derived> {
        self.native.as_ref().map(|native| native as _)
    }

    /// The instance, once every `extern` function has been supplied.
    fn ready(&self) -> Result<&Arc<Instance>, Error> {
        let instance = self.instance.as_ref().map_err(Clone::clone)?;
        let Some(missing) = self.closures.0.iter().position(Option::is_none) else {
            return Ok(instance);
        };
        let (model, span) = (&instance.model, instance.model.externs[missing].name);
        let fault = Diagnostic::new(
            Code::Data,
            span,
            format!("nothing supplies the function `{}`", model.text(span)),
        );
        Err(Error::faults(
            &model.source,
            [fault.help("an `extern` function comes from Rust code, through `problem!` or `Problem::function`")],
        ))
    }

    /// What kind of problem it is, and which method `auto` takes.
    ///
    /// # Errors
    /// If the data are faulty, or the method that the model names cannot take it.
    pub fn summary(&self) -> Result<Summary, Error> {
        Summary::of(self.instance.as_ref().map_err(Clone::clone)?)
    }

    /// The objective and the constraints, to evaluate at points of your own.
    ///
    /// # Errors
    /// If the data are faulty.
    pub fn functions(&self) -> Result<Functions<'_>, Error> {
        Ok(Functions::new(
            self.ready()?,
            &self.closures,
            self.derived(),
        ))
    }

    /// Gives typed fields to a solution of this model, such as the best point of a stopped solve.
    pub fn typed(&self, solution: &Solution) -> Option<S> {
        let is_own = Arc::ptr_eq(
            &self.instance.as_ref().ok()?.model,
            &solution.instance.model,
        );
        is_own.then(|| (self.wrap)(solution.clone()))
    }

    /// The same problem with a plain [`Solution`] as its result, so that its type can be named.
    pub fn untyped(self) -> Problem<'a> {
        Problem {
            instance: self.instance,
            native: self.native,
            builder: self.builder,
            wrap: std::convert::identity,
            closures: self.closures,
            observer: self.observer,
            interrupt: self.interrupt,
            stop: self.stop,
            warm: self.warm,
            interior: self.interior,
            moduli: self.moduli,
            binding_seconds: self.binding_seconds,
        }
    }

    /// Keeps a fault in a setting for `solve` to report, unless there is an earlier one.
    fn require(
        mut self,
        holds: impl FnOnce(&Instance) -> bool,
        message: impl FnOnce(&Instance) -> (String, &'static str),
    ) -> Self {
        if let Some(instance) = self
            .instance
            .as_ref()
            .ok()
            .filter(|instance| !holds(instance))
        {
            let (message, help) = message(instance);
            self.instance = Err(Error::faults(
                &instance.model.source,
                [Diagnostic::new(Code::Data, None, message).help(help)],
            ));
        }
        self
    }

    fn require_nonnegative(self, name: &str, value: f64) -> Self {
        self.require(
            |_| value >= 0.0,
            |_| {
                (
                    format!("`{name}` must be 0 or more, but it is {value}"),
                    "change the number, or leave the setting out",
                )
            },
        )
    }

    fn require_point(self, role: &str, point: &[f64]) -> Self {
        let message = |instance: &Instance| {
            format!(
                "{role} must have {} finite entries, but it has {}",
                instance.variables(),
                point.iter().filter(|x| x.is_finite()).count()
            )
        };
        let fits = |instance: &Instance| {
            point.len() == instance.variables() && point.iter().all(|x| x.is_finite())
        };
        self.require(fits, |instance| {
            (
                message(instance),
                "it must come from a model with the same variables",
            )
        })
    }

    /// Supplies an `extern` function by name. It returns its value at the first slice, and writes a subgradient in the
    /// second, which starts as zeros. Outside its domain it may return an infinite value.
    pub fn function(
        mut self,
        name: &str,
        function: impl FnMut(&[f64], &mut [f64]) -> f64 + 'a,
    ) -> Self {
        match self.instance.as_ref().map(|own| own.extern_index(name)) {
            Ok(Ok(index)) => self.closures.0[index] = Some(RefCell::new(Box::new(function))),
            Ok(Err(error)) => self.instance = Err(error),
            Err(_) => {}
        }
        self
    }

    /// Lets the integer variables take any value within their bounds, so that every method can take the model.
    pub fn relax(mut self) -> Self {
        if let Ok(instance) = &mut self.instance {
            Arc::make_mut(instance).problem.relax();
        }
        self
    }

    /// Stops when `upper - lower` is at most this. It replaces both default gaps, and the model's.
    pub fn gap(mut self, gap: f64) -> Self {
        self.stop.gap = Some(gap);
        self.require_nonnegative("gap", gap)
    }

    /// Stops when `upper - lower` is at most this times the size of the objective. It too replaces the other gaps.
    pub fn relative_gap(mut self, share: f64) -> Self {
        self.stop.relative_gap = Some(share);
        self.require_nonnegative("relative_gap", share)
    }

    /// By how much a feasible point may violate a constraint, relative to its largest coefficient or term.
    pub fn violation(mut self, violation: f64) -> Self {
        self.stop.violation = Some(violation);
        self.require_nonnegative("violation", violation)
    }

    /// Stops after this many iterations.
    pub fn iterations(mut self, limit: usize) -> Self {
        self.stop.iterations = Some(limit);
        self
    }

    /// Stops after this many seconds.
    pub fn seconds(mut self, limit: f64) -> Self {
        self.stop.seconds = Some(limit);
        self.require_nonnegative("seconds", limit)
    }

    /// Stops when this flag is set, as by another thread or a signal handler.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag);
        self
    }

    /// Shows each iteration to an observer, which may stop the solve by returning `ControlFlow::Break(())`.
    pub fn observe(mut self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + 'a) -> Self {
        self.observer = Some(RefCell::new(Box::new(observer)));
        self
    }

    /// Starts from the point, multipliers and working set of an earlier solution with the same variables.
    pub fn warm_start(mut self, earlier: &Solution) -> Self {
        self.warm = Some(earlier.outcome.warm.clone());
        self.require_point("a warm start", earlier.point())
    }

    /// Offers a point strictly inside the nonlinear constraints, which saves the search for one. It is checked before use.
    pub fn interior_point(mut self, point: &[f64]) -> Self {
        self.interior = Some(point.to_vec());
        self.require_point("an interior point", point)
    }

    /// States that the objective's Hessian is at least `sigma`, for [`Solution::distance`].
    pub fn modulus(mut self, sigma: f64) -> Self {
        self.moduli[0] = Some(sigma);
        self.require_nonnegative("modulus", sigma)
    }

    /// States that each nonlinear constraint's Hessian is at least `sigma`, for [`Iteration::distance`].
    pub fn constraint_modulus(mut self, sigma: f64) -> Self {
        self.moduli[1] = Some(sigma);
        self.require_nonnegative("constraint_modulus", sigma)
    }
}

impl<S> std::fmt::Debug for Problem<'_, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Problem").field(&self.summary()).finish()
    }
}
