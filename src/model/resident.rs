//! The state behind every model that stays, with or without types.
//!
//! New data are bound at once, so that faulty ones change nothing, and the next solve starts from the last solution.
//! After a solve, the parameters that have been changing are made [`Moving`] if they can be, and from then on are
//! neither bound nor allocated.

use super::{Settings, moving::Moving};
use crate::compiled::Native;
use crate::instance::Instance;
use crate::method::Method;
use crate::problem::Builder;
use crate::{Data, Error, Problem, Script, Solution, Status};
use epicut_core::{Repeat, Stop};
use epicut_dsl::{Code, Definition, Diagnostic, Rank};
use std::collections::BTreeSet;
use std::{sync::Arc, time::Instant};

pub type SentClosure = Box<dyn FnMut(&[f64], &mut [f64]) -> f64 + Send>;

/// A result that holds a [`Solution`], and perhaps copies of its numbers.
pub trait Typed {
    fn new(untyped: Solution) -> Self;

    fn untyped(&mut self) -> &mut Solution;

    /// Copies the numbers again, in place.
    fn refresh(&mut self, scratch: &mut Vec<f64>);
}

impl Typed for Solution {
    fn new(untyped: Solution) -> Self {
        untyped
    }

    fn untyped(&mut self) -> &mut Solution {
        self
    }

    fn refresh(&mut self, _: &mut Vec<f64>) {}
}

/// How many sets of parameters that could not move are remembered.
const REFUSALS: usize = 16;

/// After this many builds in a row that gave no answer, the parameters are taken for ones that cannot move.
const UNUSED_BUILDS: usize = 8;

pub struct Resident<S> {
    /// Its data are the present ones, apart from those in `moving`.
    script: Script,
    instance: Arc<Instance>,
    /// Whether `moving` has data that `instance` lacks.
    is_stale: bool,
    native: Option<&'static Native>,
    builder: Builder,
    functions: Vec<Option<SentClosure>>,
    settings: Settings,
    last: Option<S>,
    /// Whether the next solve may start from `last`.
    is_warm: bool,
    moving: Option<Moving>,
    /// The parameters bound since the last solve, and those that last moved.
    changed: BTreeSet<usize>,
    moved_before: BTreeSet<usize>,
    refused: Vec<BTreeSet<usize>>,
    unused_builds: usize,
    scratch: Vec<f64>,
}

impl<S: Typed> Resident<S> {
    pub(crate) fn new(
        script: Script,
        native: Option<&'static Native>,
        builder: Builder,
    ) -> Result<Self, Error> {
        Ok(Self {
            instance: Arc::new(script.bind()?),
            functions: script.model.externs.iter().map(|_| None).collect(),
            script,
            is_stale: false,
            native,
            builder,
            settings: Settings::default(),
            last: None,
            is_warm: false,
            moving: None,
            changed: BTreeSet::new(),
            moved_before: BTreeSet::new(),
            refused: Vec::new(),
            unused_builds: 0,
            scratch: Vec::new(),
        })
    }

    pub(super) fn symbol(&self, name: &str) -> Result<usize, Error> {
        self.script.taker(name)
    }

    pub fn settings(&mut self) -> &mut Settings {
        &mut self.settings
    }

    pub fn supply(&mut self, name: &str, function: SentClosure) -> Result<(), Error> {
        self.functions[self.instance.extern_index(name)?] = Some(function);
        Ok(())
    }

    pub fn reset(&mut self) {
        self.is_warm = false;
        if let Some(moving) = &mut self.moving {
            moving.repeat.forget();
        }
    }

    pub fn typed(&self, solution: &Solution) -> Option<S> {
        Arc::ptr_eq(&self.script.model, &solution.instance.model).then(|| S::new(solution.clone()))
    }

    #[inline]
    pub fn set(&mut self, symbol: usize, data: &impl Data) -> Result<(), Error> {
        if self
            .moving
            .as_mut()
            .is_some_and(|moving| moving.set(symbol, data))
        {
            self.is_stale = true;
            return Ok(());
        }
        self.bind_anew(symbol, data)
    }

    fn present_script(&self) -> Script {
        let mut script = self.script.clone();
        if let Some(moving) = &self.moving {
            moving.write_to(&mut script);
        }
        script
    }

    fn bind_anew(&mut self, symbol: usize, data: &dyn Data) -> Result<(), Error> {
        let mut script = self.present_script();
        let datum = script.converted(symbol, data)?;
        // The binder would blame the next parameter of that size.
        let (rows, cols) = self.instance.bound.shapes[symbol];
        if let Some((extents, _)) = datum.as_array().filter(|own| own.1.size() != rows * cols) {
            return Err(self.resized(symbol, symbol, &extents));
        }
        script.data[symbol] = Some(datum);
        let instance = script.bind()?;
        self.require_the_same_sizes(symbol, &instance)?;
        self.script = script;
        self.instance = Arc::new(instance);
        self.is_stale = false;
        self.moving = None;
        self.changed.insert(symbol);
        Ok(())
    }

    fn require_the_same_sizes(&self, changed: usize, new: &Instance) -> Result<(), Error> {
        let old = &self.instance.bound;
        for (k, symbol) in new.model.symbols.iter().enumerate() {
            let is_sized = matches!(
                symbol.definition,
                Definition::Param { .. } | Definition::Var { .. }
            );
            let is_same = old.shapes[k] == new.bound.shapes[k]
                && old.deep_extents.get(&k) == new.bound.deep_extents.get(&k);
            if is_sized && !is_same {
                return Err(self.resized(changed, k, &new.bound.extents(k, symbol.rank)));
            }
        }
        Ok(())
    }

    fn resized(&self, changed: usize, resized: usize, extents: &[usize]) -> Error {
        let model = &self.script.model;
        let symbol = &model.symbols[resized];
        let message = format!(
            "`{}` is {}, but these data for `{}` would make it {}",
            symbol.name,
            Rank::described(&self.instance.bound.extents(resized, symbol.rank)),
            model.symbols[changed].name,
            Rank::described(extents)
        );
        let help = "sizes are fixed when a model is made, so make a new one for other sizes";
        Error::faults(
            &model.source,
            [Diagnostic::new(Code::Shape, symbol.span, message).help(help)],
        )
    }

    /// Solves with this method, or else with the model's own.
    pub fn solve(&mut self, method: Option<&dyn Method>) -> Result<&S, Error> {
        let named = self
            .script
            .model
            .method
            .as_ref()
            .map(|call| call.info().name);
        let name = method.map(Method::name).or(named).unwrap_or("auto");
        let can_repeat = name == "auto" || name == Repeat::SOLVER;
        let began = Instant::now();
        if can_repeat && self.solve_again(name, began) {
            self.unused_builds = 0;
        } else {
            let is_repeated = self.last.is_some() || !self.changed.is_empty();
            self.solve_afresh(method, began)?;
            if can_repeat && is_repeated {
                self.start_moving(name);
            }
        }
        self.is_warm = true;
        Ok(self
            .last
            .as_ref()
            .expect("a solve that succeeds leaves its result"))
    }

    /// Returns whether the bracket closed with no new binding.
    fn solve_again(&mut self, method: &'static str, began: Instant) -> bool {
        let (Some(moving), Some(last)) = (&mut self.moving, &mut self.last) else {
            return false;
        };
        let stop = self.instance.stopping_rules(self.settings.stop);
        let solution = last.untyped();
        let (repeat, entries) = moving.entries();
        let interrupt = self.settings.interrupt.clone();
        if !(self.settings.are_sound()
            && repeat.solve(entries, stop, interrupt, &mut solution.outcome))
        {
            return false;
        }
        solution.moved.follow(&moving.moved);
        solution.method = method.into();
        solution.allowed_violation = stop.violation.unwrap_or(Stop::VIOLATION);
        solution.outcome.route.clear();
        solution
            .outcome
            .route
            .extend((method != Repeat::SOLVER).then_some(Repeat::SOLVER));
        solution.seconds = began.elapsed().as_secs_f64();
        last.refresh(&mut self.scratch);
        true
    }

    fn solve_afresh(&mut self, method: Option<&dyn Method>, began: Instant) -> Result<(), Error> {
        if self.is_stale {
            self.script = self.present_script();
            self.instance = Arc::new(self.script.bind()?);
            self.is_stale = false;
        }
        let is_open = |found: &Result<Solution, Error>| {
            let solution = found.as_ref().map_or_else(Error::solution, Some);
            solution.is_none_or(|own| matches!(own.status(), Status::Stalled | Status::Converged))
        };
        let mut found = self.solve_once(method, began);
        // A start may mislead a method, and the answer must be that of a fresh model.
        if self.is_warm && is_open(&found) {
            self.is_warm = false;
            found = self.solve_once(method, began);
        }
        let mut solution = found?;
        solution.seconds = began.elapsed().as_secs_f64();
        self.last = Some(S::new(solution));
        self.moving = None;
        Ok(())
    }

    /// A solve within what is left of the time since `began`.
    fn solve_once(
        &mut self,
        method: Option<&dyn Method>,
        began: Instant,
    ) -> Result<Solution, Error> {
        let model = &self.script.model;
        let instance = Ok(self.instance.clone());
        let mut problem = self.settings.apply(Problem::of_instance(
            instance,
            self.native,
            self.builder,
            Solution::new,
        ));
        if let Some(limit) = self.instance.stopping_rules(self.settings.stop).seconds {
            problem = problem.seconds((limit - began.elapsed().as_secs_f64()).max(0.0));
        }
        for (declared, function) in model.externs.iter().zip(&mut self.functions) {
            if let Some(function) = function {
                problem = problem.function(model.text(declared.name), function);
            }
        }
        if let Some(last) = self.last.as_mut().filter(|_| self.is_warm) {
            problem = problem.warm_start(last.untyped());
        }
        match method {
            Some(method) => problem.solve_with(method),
            None => problem.solve(),
        }
    }

    /// Tries the parameters that have changed, first with those that moved before, and warms what that builds.
    fn start_moving(&mut self, method: &'static str) {
        let changed = std::mem::take(&mut self.changed);
        for symbols in [&changed | &self.moved_before, changed] {
            if self.refused.contains(&symbols) {
                continue;
            }
            let list: Vec<usize> = symbols.iter().copied().collect();
            if self.unused_builds < UNUSED_BUILDS {
                self.moving = Moving::new(&self.script, &self.instance, &list);
            } else {
                self.unused_builds = 0;
            }
            if self.moving.is_some() {
                self.unused_builds += 1;
                self.moved_before = symbols;
                return self.rehearse(method);
            }
            if self.refused.len() == REFUSALS {
                self.refused.remove(0);
            }
            self.refused.push(symbols);
        }
    }

    /// Repeats the last solve on a copy of its result, which leaves the working set and the vectors ready.
    fn rehearse(&mut self, method: &'static str) {
        let copy = self
            .last
            .as_mut()
            .map(|last| S::new(last.untyped().clone()));
        let result = std::mem::replace(&mut self.last, copy);
        self.solve_again(method, Instant::now());
        self.last = result;
    }
}

impl<S> std::fmt::Debug for Resident<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        crate::Summary::of(&self.instance).fmt(f)
    }
}
