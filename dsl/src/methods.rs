//! The table of methods and policies, read by the checker, the macro and `epicut methods`.

use crate::SettingValue;
use epicut_graph::Need;

/// The values that a number may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allowed {
    Positive,
    AboveOne,
    AtLeastOne,
    /// Strictly between 0 and 1.
    Fraction,
    /// Above 0 and at most 1.
    Share,
    /// A whole number from 1 to 10^6.
    Count,
}

impl Allowed {
    pub fn admits(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Positive => value > 0.0,
                Self::AboveOne => value > 1.0,
                Self::AtLeastOne => value >= 1.0,
                Self::Fraction => value > 0.0 && value < 1.0,
                Self::Share => value > 0.0 && value <= 1.0,
                Self::Count => (1.0..=1e6).contains(&value) && value.fract() == 0.0,
            }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Positive => "above 0",
            Self::AboveOne => "above 1",
            Self::AtLeastOne => "at least 1",
            Self::Fraction => "between 0 and 1",
            Self::Share => "above 0 and at most 1",
            Self::Count => "a whole number from 1 to 1000000",
        }
    }
}

#[derive(Debug)]
pub struct Argument(pub &'static str, pub Allowed);

/// A value of a policy. `rust` builds it: a path under `epicut::policy`, called with the arguments if there are any.
#[derive(Debug)]
pub struct Choice {
    pub name: &'static str,
    pub rust: &'static str,
    pub arguments: &'static [Argument],
}

impl Choice {
    pub fn usage(&self) -> String {
        let names: Vec<&str> = self.arguments.iter().map(|argument| argument.0).collect();
        if names.is_empty() {
            self.name.to_owned()
        } else {
            format!("{}({})", self.name, names.join(", "))
        }
    }
}

#[derive(Debug)]
pub enum Values {
    Choices(&'static [Choice]),
    Flag,
    Number(Argument),
}

#[derive(Debug)]
pub struct Policy {
    pub name: &'static str,
    pub default: &'static str,
    pub values: Values,
}

impl Policy {
    /// The numbers that go with a value.
    pub fn arguments(&self, value: SettingValue) -> &[Argument] {
        match (&self.values, value) {
            (Values::Choices(choices), SettingValue::Choice(k)) => choices[k].arguments,
            (Values::Number(argument), _) => std::slice::from_ref(argument),
            _ => &[],
        }
    }

    /// The values, as a list in words.
    pub fn usage(&self) -> String {
        match &self.values {
            Values::Choices(choices) => choices
                .iter()
                .map(Choice::usage)
                .collect::<Vec<_>>()
                .join(", "),
            Values::Flag => "true, false".into(),
            Values::Number(Argument(_, Allowed::Count)) => "a whole number".into(),
            Values::Number(Argument(_, allowed)) => format!("a number {}", allowed.describe()),
        }
    }
}

#[derive(Debug)]
pub struct MethodInfo {
    pub name: &'static str,
    /// Its type in `epicut::method`.
    pub rust: &'static str,
    pub summary: &'static str,
    pub need: Need,
    pub policies: &'static [Policy],
}

macro_rules! choices {
    ($policy:literal = $default:literal: $($name:literal $(($($argument:literal $allowed:ident),*))? => $rust:literal),* $(,)?) => {
        Policy {
            name: $policy,
            default: $default,
            values: Values::Choices(&[$(Choice {
                name: $name,
                rust: $rust,
                arguments: &[$($(Argument($argument, Allowed::$allowed)),*)?],
            }),*]),
        }
    };
}

const fn flag(name: &'static str, default: &'static str) -> Policy {
    Policy {
        name,
        default,
        values: Values::Flag,
    }
}

const fn number(name: &'static str, default: &'static str, allowed: Allowed) -> Policy {
    Policy {
        name,
        default,
        values: Values::Number(Argument(name, allowed)),
    }
}

const KEEP: Policy = choices!("keep" = "active":
    "all" => "keep::All", "active" => "keep::Active", "last" => "keep::Last::default()",
    "last"("r" Count) => "keep::Last::new", "first"("r" Count) => "keep::First::new", "none" => "keep::Nothing");
const EPS: Policy = choices!("eps" = "adaptive(0.1)":
    "geometric"("q" AboveOne) => "eps::Geometric::new", "power"("p" Positive) => "eps::Power::new",
    "adaptive"("s" Fraction) => "eps::Adaptive::new", "halving" => "eps::Halving");
const MASTER: Policy =
    choices!("master" = "dense": "dense" => "Master::Dense", "good_lp" => "Master::GoodLp");
const IMPROVE: Policy = choices!("improve" = "none":
    "none" => "improve::Stay", "conditional_gradient" => "improve::ConditionalGradient",
    "subgradient" => "improve::Subgradient", "quasi_newton" => "improve::QuasiNewton", "best" => "improve::Best");
const MARGIN: Policy = choices!("margin" = "auto":
    "auto" => "margin::Auto", "none" => "margin::Classical", "fixed"("p" Positive) => "margin::Fixed::new",
    "strongly_convex"("sigma" Positive, "L" Positive) => "margin::StronglyConvex::new",
    "uniformly_convex"("c" Positive, "r" Positive, "L" Positive) => "margin::UniformlyConvex::new",
    "approximable"("beta" Positive, "L" Positive) => "margin::Approximable::new",
    "quasiconvex"("kappa" Positive, "L" Positive) => "margin::Quasiconvex::new");
const INNER: Policy = choices!("inner" = "auto": "auto" => "Inner::Auto", "lbfgs" => "Inner::Lbfgs", "cuts" => "Inner::Cuts");
const PENALIZED: &[Policy] = &[
    number("power", "2", Allowed::AtLeastOne),
    choices!("fold" = "sum": "max" => "Fold::Max", "sum" => "Fold::Sum"),
    MARGIN,
];

macro_rules! method {
    ($name:literal, $rust:literal, $need:ident, $summary:literal, $policies:expr) => {
        MethodInfo {
            name: $name,
            rust: $rust,
            summary: $summary,
            need: Need::$need,
            policies: $policies,
        }
    };
}

#[rustfmt::skip]
pub static METHODS: &[MethodInfo] = &[
    method!("auto", "Auto", Anything, "Chooses by structure and size, and tries another method if one stalls", &[]),
    method!("active_set", "ActiveSet", Quadratic, "Small and medium dense linear and quadratic programs", &[]),
    method!("newton", "Newton", ScalarFormulas, "Small nonlinear models, by Newton steps over the dense master", &[]),
    method!("primal_dual", "PrimalDual", Formulas, "Large models, by an interior-point method that uses their structure", &[]),
    method!("conic", "Conic", ScalarFormulas, "Large sparse models, rewritten for Clarabel", &[]),
    method!("linear", "Linear", Linear, "Linear programs, with integers or without, through good_lp", &[]),
    method!("branch_and_cut", "BranchAndCut", MixedInteger, "Convex models with integer variables, in one tree of cuts", &[
        choices!("cuts" = "supporting_planes": "supporting_planes" => "Separation::SupportingPlanes",
            "subgradient_cuts" => "Separation::SubgradientCuts"), KEEP, EPS,
    ]),
    method!("level", "Level", Convex, "Nonsmooth and extern functions, in few oracle calls",
        &[number("ratio", "0.7", Allowed::Fraction), Policy { default: "all", ..KEEP }]),
    method!("epigraph_cuts", "EpigraphCuts", Convex, "Cuts the objective's epigraph, dropping old cuts", &[
        KEEP, EPS, IMPROVE, flag("split", "by the number of terms"), flag("shrink", "false"), flag("floor", "false"),
        number("anchors", "1", Allowed::Count), number("lift", "by the objective's size", Allowed::Positive), MASTER,
    ]),
    method!("supporting_planes", "SupportingPlanes", Convex, "Cuts the feasible set where a segment from inside leaves it", &[
        choices!("cuts" = "violated": "deepest" => "Planes::Deepest", "violated" => "Planes::Violated"), KEEP, EPS, MASTER,
    ]),
    method!("subgradient_cuts", "SubgradientCuts", Convex, "Cuts the feasible set by linearizations, with no interior point", &[
        choices!("cuts" = "violated": "max" => "Linearize::Max", "violated" => "Linearize::Violated"),
        choices!("mix" = "none": "none" => "Mix::None", "penalty" => "Mix::Penalty"), KEEP, EPS, MASTER,
    ]),
    method!("projection_cuts", "ProjectionCuts", Distance, "Projects a point on a convex set", &[KEEP, EPS]),
    method!("parallel_cuts", "ParallelCuts", Convex, "Tries one supporting plane per constraint, on threads",
        &[number("threads", "one per core", Allowed::Count), KEEP, EPS]),
    method!("multipliers", "Multipliers", Convex, "The method of multipliers, for large smooth models", &[
        choices!("k" = "adaptive": "fixed"("K" Positive) => "k::Fixed::new",
            "growing"("K" Positive, "factor" AtLeastOne) => "k::Growing::new", "adaptive" => "k::Adaptive"),
        INNER,
    ]),
    method!("uzawa", "Uzawa", StrictlyConvex, "Gradient ascent on the dual, as a baseline",
        &[number("step", "0.1", Allowed::Positive), INNER]),
    method!("polyhedral_projection", "PolyhedralProjection", DistanceToPolyhedron,
        "Projects a point on a polyhedron, one row at a time", &[
        choices!("variant" = "one_group": "one_group" => "Variant::OneGroup", "two_groups" => "Variant::TwoGroups",
            "nonnegative" => "Variant::Nonnegative"),
        choices!("order" = "cyclic": "cyclic" => "Order::Cyclic", "barrier"("g" Share) => "Order::Barrier"),
    ]),
    method!("penalty", "Penalty", Convex, "Exterior penalties on a shrunken set", PENALIZED),
    method!("parametrization", "Parametrization", Convex, "Raises a target for the objective from below", PENALIZED),
    method!("centers", "Centers", Nothing, "The method of centres, which also takes a ratio",
        &[choices!("side" = "inner": "inner" => "Side::Inner", "outer" => "Side::Outer"), MARGIN]),
    method!("barrier", "Barrier", Convex, "Interior barriers on an enlarged set",
        &[choices!("kind" = "log": "log" => "BarrierKind::Log", "inverse" => "BarrierKind::Inverse"), MARGIN]),
];

/// The error for a method that cannot take a model, from what [`Need::unmet`] says.
pub fn unsuitable(
    method: &str,
    span: Option<crate::Span>,
    lack: &str,
    instead: &str,
) -> crate::Diagnostic {
    crate::Diagnostic::new(
        crate::Code::Method,
        span,
        format!("`{method}` needs {lack}"),
    )
    .help(match instead {
        Need::BRANCHING => format!("`{instead}` can take this model, and so can `auto`; or drop integrality with `--relax`, which in Rust is `relax()`"),
        Need::RELAXING => "for a bound, drop integrality with `--relax`, which in Rust is `relax()`; to test whether a / b can reach c, minimize a - c * b".into(),
        _ => format!("`{instead}` can take this model, and so can `auto`"),
    })
}
