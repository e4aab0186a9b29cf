//! Methods from their names: what `solve with` means in a script.

use crate::Error;
use crate::method::*;
use crate::policy::{self, eps, improve, k, keep, margin};
use epicut_dsl::{Code, Diagnostic, Host, Model, SettingValue, Source, methods::Values};

/// A method from its text, as in `"level(ratio = 0.5)"`.
///
/// # Errors
/// If the text does not name a method with valid policies.
pub fn parse(text: &str) -> Result<Box<dyn Method>, Error> {
    let source = Source::new("method", &format!("solve with {text}"));
    let fail = |faults: Vec<Diagnostic>| {
        Error::faults(
            &source,
            faults.into_iter().map(|fault| Diagnostic {
                code: Code::Method,
                ..fault
            }),
        )
    };
    if text.trim_end().trim_end_matches(';').contains(';') {
        return Err(fail(vec![
            Diagnostic::new(
                Code::Method,
                None,
                "a method is one name, with its policies in brackets",
            )
            .help("remove the `;`"),
        ]));
    }
    let model = epicut_dsl::check(source.clone(), Host::Script).map_err(fail)?;
    let bound = epicut_dsl::bind(&model, &[], epicut_core::is_definite).map_err(fail)?;
    Ok(build(&model, &bound.method_numbers))
}

/// One `policy = value`. A flag's word is `true` or `false`, and a plain number has none.
struct Given<'n> {
    policy: &'static str,
    word: &'static str,
    numbers: &'n [f64],
}

/// Calls a builder method with the value that a setting names.
macro_rules! set {
    ($method:ident, $given:ident, keep) => { set!($method.keep, $given, "all" => keep::All, "none" => keep::Nothing,
        "last" if [] => keep::Last::default(), "last" if [r] => keep::Last::new(r as usize), "first" if [r] => keep::First::new(r as usize); keep::Active) };
    ($method:ident, $given:ident, eps) => { set!($method.eps, $given, "geometric" if [q] => eps::Geometric::new(q),
        "power" if [p] => eps::Power::new(p), "adaptive" if [s] => eps::Adaptive::new(s); eps::Halving) };
    ($method:ident, $given:ident, improve) => { set!($method.improve, $given, "conditional_gradient" => improve::ConditionalGradient,
        "subgradient" => improve::Subgradient, "quasi_newton" => improve::QuasiNewton, "best" => improve::Best; improve::Stay) };
    ($method:ident, $given:ident, margin) => { set!($method.margin, $given, "none" => margin::Classical, "fixed" if [p] => margin::Fixed::new(p),
        "strongly_convex" if [sigma, l] => margin::StronglyConvex::new(sigma, l), "uniformly_convex" if [c, r, l] => margin::UniformlyConvex::new(c, r, l),
        "approximable" if [beta, l] => margin::Approximable::new(beta, l), "quasiconvex" if [kappa, l] => margin::Quasiconvex::new(kappa, l); margin::Auto) };
    ($method:ident, $given:ident, k) => { set!($method.k, $given, "fixed" if [first] => k::Fixed::new(first),
        "growing" if [first, factor] => k::Growing::new(first, factor); k::Adaptive) };
    ($method:ident, $given:ident, order) => { set!($method.order, $given, "barrier" if [g] => policy::Order::Barrier(g); policy::Order::Cyclic) };
    ($method:ident, $given:ident, $name:ident as flag) => { $method.$name($given.word == "true") };
    ($method:ident, $given:ident, $name:ident as number) => { $method.$name($given.numbers[0]) };
    ($method:ident, $given:ident, $name:ident as count) => { $method.$name($given.numbers[0] as usize) };
    ($method:ident, $given:ident, $name:ident as $list:ident) => { $method.$name(policy::$list::named($given.word)) };
    ($method:ident.$name:ident, $given:ident, $($word:literal $(if $numbers:pat)? => $value:expr),*; $otherwise:expr) => {
        match ($given.word, $given.numbers) {
            $(($word, set!(@numbers $($numbers)?)) => $method.$name($value),)*
            _ => $method.$name($otherwise),
        }
    };
    (@numbers) => { _ };
    (@numbers $numbers:pat) => { &$numbers };
}

macro_rules! methods {
    ($name:expr, $settings:ident; $($kind:ident($($policy:ident $(as $form:ident)?),*);)*) => {
        match $name {
            $(stringify!($kind) => {
                let method = $kind::default();
                $(let method = match $settings.iter().find(|given| given.policy == stringify!($policy)) {
                    Some(given) => set!(method, given, $policy $(as $form)?),
                    None => method,
                };)*
                Box::new(method)
            })*
            _ => Box::new(Auto::default()),
        }
    };
}

/// The method that a model names. The checker has held its settings against the table of methods.
pub(crate) fn build(model: &Model, mut numbers: &[f64]) -> Box<dyn Method> {
    let Some(call) = &model.method else {
        return Box::new(Auto::default());
    };
    let mut settings = Vec::new();
    for setting in &call.settings {
        let (policy, (own, rest)) = (
            &call.info().policies[setting.policy],
            numbers.split_at(setting.numbers.len()),
        );
        let word = match (&policy.values, setting.value) {
            (Values::Choices(choices), SettingValue::Choice(index)) => choices[index].name,
            (_, SettingValue::Flag(true)) => "true",
            _ => "false",
        };
        settings.push(Given {
            policy: policy.name,
            word,
            numbers: own,
        });
        numbers = rest;
    }
    methods! {
        call.info().rust, settings;
        ActiveSet();
        Newton();
        PrimalDual();
        Conic();
        Linear();
        BranchAndCut(cuts as Separation, keep, eps);
        Level(ratio as number, keep);
        EpigraphCuts(keep, eps, improve, split as flag, shrink as flag, floor as flag, anchors as count, lift as number, master as Master);
        SupportingPlanes(cuts as Planes, keep, eps, master as Master);
        SubgradientCuts(cuts as Linearize, mix as Mix, keep, eps, master as Master);
        ProjectionCuts(keep, eps);
        ParallelCuts(threads as count, keep, eps);
        Multipliers(k, inner as Inner);
        Uzawa(step as number, inner as Inner);
        PolyhedralProjection(variant as Variant, order);
        Penalty(power as number, fold as Fold, margin);
        Parametrization(power as number, fold as Fold, margin);
        Centers(side as Side, margin);
        Barrier(kind as BarrierKind, margin);
    }
}
