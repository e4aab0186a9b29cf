//! The whole public interface, used as a program would. A change that breaks this file breaks a released promise.

use crate::support::{ROSEN_SUZUKI, assert_brackets};
use epicut::method::{self, *};
use epicut::policy::{self, eps, improve, k, keep, margin};
use epicut::{
    Class, Code, Conflict, Cut, CutKind, Data, Diagnostic, Error, Functions, Iteration, Problem,
    Script, Solution, Status, Summary, Value,
};
use epicut_dsl::methods::{METHODS, Values};
use std::ops::ControlFlow;
use std::sync::{Arc, atomic::AtomicBool};

struct Own;

impl keep::Keep for Own {
    fn keeps(&self, cut: &keep::CutState) -> bool {
        cut.is_active || cut.index + cut.variables >= cut.count
    }
}

impl eps::Eps for Own {
    fn next(&self, record: &eps::Record) -> f64 {
        record.eps.min(record.measure) / (1 + record.count) as f64
    }
}

impl improve::Improve for Own {
    fn improve(&self, search: &mut improve::Search) {
        let mut slope = search.point().to_vec();
        assert_eq!(
            search.try_point(&mut search.point().to_vec(), &mut slope),
            search.value()
        );
        for mut point in [search.lowest_vertex(&slope), search.nearest(&slope)]
            .into_iter()
            .flatten()
        {
            search.try_point(&mut point, &mut []);
        }
    }
}

impl margin::Margin for Own {
    fn size(&self, gap: f64) -> margin::Size {
        [
            margin::Size::Given(gap / 100.0),
            margin::Size::Auto,
            margin::Size::Classical,
        ][0]
    }
}

impl k::Coefficient for Own {
    fn first(&self) -> Option<f64> {
        Some(1.0)
    }

    fn next(&self, progress: &k::Progress) -> f64 {
        progress.k + f64::from(progress.violation > 0.5 * progress.previous_violation)
    }
}

#[test]
fn a_geometric_program_has_a_class_of_its_own() -> Result<(), Error> {
    let script = Script::parse("var x, y positive; maximize x * y; subject to x + y <= 2")?;
    assert_eq!(script.problem().summary()?.class, Class::Geometric);
    Ok(())
}

#[test]
fn every_method_takes_its_policies_as_types() {
    let cuts = EpigraphCuts::default()
        .split(false)
        .shrink(true)
        .floor(true)
        .anchors(2)
        .lift(10.0)
        .master(policy::Master::Dense);
    let methods: Vec<Box<dyn Method>> = vec![
        Box::new(Auto::default()),
        Box::new(ActiveSet::default()),
        Box::new(Newton::default()),
        Box::new(Conic::default()),
        Box::new(Level::default().ratio(0.5).keep(keep::All)),
        Box::new(cuts.clone().keep(Own).eps(Own).improve(Own)),
        Box::new(
            cuts.clone()
                .improve(improve::Stay)
                .improve(improve::ConditionalGradient)
                .improve(improve::Subgradient),
        ),
        Box::new(cuts.improve(improve::QuasiNewton).improve(improve::Best)),
        Box::new(
            SupportingPlanes::default()
                .cuts(policy::Planes::Deepest)
                .keep(keep::Active)
                .eps(eps::Geometric::new(2.0))
                .master(policy::Master::GoodLp),
        ),
        Box::new(
            SubgradientCuts::default()
                .cuts(policy::Linearize::Max)
                .mix(policy::Mix::Penalty)
                .keep(keep::Last::default())
                .eps(eps::Halving)
                .master(policy::Master::Dense),
        ),
        Box::new(
            ProjectionCuts::default()
                .keep(keep::Nothing)
                .keep(keep::Last::new(3))
                .eps(eps::Power::new(2.0)),
        ),
        Box::new(
            ParallelCuts::default()
                .threads(2)
                .keep(keep::First::new(2))
                .eps(eps::Adaptive::new(0.5)),
        ),
        Box::new(
            Multipliers::default()
                .k(k::Adaptive)
                .k(k::Fixed::new(1.0))
                .k(k::Growing::new(1.0, 2.0))
                .k(Own)
                .inner(policy::Inner::Lbfgs),
        ),
        Box::new(Uzawa::default().step(0.5).inner(policy::Inner::Auto)),
        Box::new(
            PolyhedralProjection::default()
                .variant(policy::Variant::TwoGroups)
                .order(policy::Order::Barrier(0.5)),
        ),
        Box::new(
            Penalty::default()
                .power(1.5)
                .fold(policy::Fold::Max)
                .margin(margin::Auto)
                .margin(margin::Classical)
                .margin(Own),
        ),
        Box::new(
            Parametrization::default()
                .power(1.0)
                .fold(policy::Fold::Sum)
                .margin(margin::Fixed::new(1e-8))
                .margin(margin::Approximable::new(1.0, 9.0)),
        ),
        Box::new(
            Centers::default()
                .side(policy::Side::Outer)
                .margin(margin::StronglyConvex::new(1.0, 9.0))
                .margin(margin::Quasiconvex::new(1.0, 9.0)),
        ),
        Box::new(
            Barrier::default()
                .kind(policy::BarrierKind::Inverse)
                .margin(margin::UniformlyConvex::new(1.0, 2.0, 9.0)),
        ),
    ];
    let problem =
        epicut::problem! { var x[2]; minimize sum_squares(x - 2); subject to sum(x) <= 1 };
    for method in &methods {
        let solution = problem
            .solve_with(method)
            .unwrap_or_else(|error| panic!("{method}: {error}"));
        assert_brackets(&solution, 4.5);
        assert!(solution.method().starts_with(method.name()) || method.name() == "auto");
    }
    assert_brackets(
        &epicut::problem! { minimize abs(x - 1) + abs(x) }
            .solve_with(Linear::default())
            .unwrap(),
        1.0,
    );
    let faulty = problem
        .solve_with(EpigraphCuts::default().eps(eps::Geometric::new(0.5)))
        .unwrap_err();
    assert_eq!(faulty.diagnostics()[0].code(), Code::Method);
}

#[test]
fn the_table_of_methods_matches_the_types() {
    for method in METHODS {
        let plain = method::parse(method.name).unwrap().to_string();
        for policy in method.policies {
            assert!(
                !plain.contains(&format!("{} = ", policy.name))
                    || plain.contains(&format!("{} = {}", policy.name, policy.default)),
                "{plain}"
            );
            let Values::Choices(choices) = policy.values else {
                continue;
            };
            for choice in choices
                .iter()
                .filter(|choice| choice.name != policy.default)
            {
                let numbers: Vec<&str> = choice
                    .arguments
                    .iter()
                    .map(|argument| if argument.1.admits(2.0) { "2" } else { "0.5" })
                    .collect();
                let setting = format!(
                    "{} = {}{}",
                    policy.name,
                    choice.name,
                    if numbers.is_empty() {
                        String::new()
                    } else {
                        format!("({})", numbers.join(", "))
                    }
                );
                assert!(
                    method::parse(&format!("{}({setting})", method.name))
                        .unwrap()
                        .to_string()
                        .contains(&setting),
                    "{setting}"
                );
            }
        }
    }
}

#[test]
fn a_script_is_bound_solved_and_read() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    fn bind(script: &mut Script, data: impl Data) -> Result<&mut Script, Error> {
        script.set("p", data)
    }
    let mut script = Script::parse_named(
        "nearest",
        "param p[n]; var x[n], t; minimize sum_squares(x - p) + t^2; subject to ball: norm(x) <= 1",
    )?;
    assert_eq!(script.parameters().collect::<Vec<_>>(), ["p"]);
    let first: Solution = bind(&mut script, [3.0, 4.0])?.solve()?;
    let problem: Problem = script
        .problem()
        .gap(1e-7)
        .relative_gap(1e-7)
        .violation(1e-9)
        .iterations(99)
        .seconds(60.0);
    let problem = problem
        .interrupt(Arc::new(AtomicBool::new(false)))
        .warm_start(&first)
        .interior_point(&[0.0; 3])
        .modulus(2.0)
        .constraint_modulus(0.0);
    let found = problem.solve()?;
    assert!(
        found.status() == Status::Optimal
            && found.lower() <= found.objective()
            && found.objective() <= found.upper()
            && found.violation() < 1e-9
    );
    assert!(
        found.iterations() <= first.iterations()
            && found.oracle_calls() > 0
            && found.cuts_peak() <= found.cuts_made()
            && found.seconds() > 0.0
    );
    assert!(
        matches!(found.variable("x"), Some(Value::Vector(x)) if (x[0] - 0.6).abs() <= found.distance().unwrap() + 1e-7)
    );
    assert_eq!(
        (
            found.variables().count(),
            found.named_duals().count(),
            found.binding().count(),
            found.point().len()
        ),
        (2, 1, 1, 3)
    );
    assert!(
        found
            .dual("ball")
            .and_then(|dual| dual.scalar())
            .is_some_and(|dual| (dual + 8.0).abs() < 1e-4)
            && found.reason().is_some()
    );

    let Summary {
        class,
        maximizes,
        variables,
        linear_constraints,
        nonlinear_constraints,
        method,
        reason,
        applicable,
        ..
    } = problem.summary()?;
    assert_eq!(
        (
            class,
            maximizes,
            variables,
            linear_constraints,
            nonlinear_constraints
        ),
        (Class::Convex, false, 3, 0, 1)
    );
    assert!(applicable.contains(&method) && !reason.is_empty());
    let mut functions: Functions = problem.functions()?;
    assert_eq!(
        (
            functions.names().join(" "),
            functions.constraint_name(0),
            functions.bounds().0.len()
        ),
        ("x[0] x[1] t".into(), Some("ball".into()), 3)
    );
    assert_eq!(
        (
            functions.objective(&[0.0; 3], &mut []),
            functions.constraint(
                functions.constraint_count() - 1,
                &[3.0, 4.0, 0.0],
                &mut [0.0; 3]
            )
        ),
        (25.0, 4.0)
    );
    Ok(())
}

#[test]
fn an_observer_sees_each_iteration_and_may_stop_the_run() {
    let observer =
        |iteration: &Iteration| {
            let cuts: Vec<Cut> = iteration.cuts();
            assert!(
                cuts.len() == iteration.cuts_held()
                    && cuts.iter().all(|cut| cut.kind == CutKind::Region
                        && cut.slope.len() == iteration.point().len())
            );
            assert!(
                iteration.lower() <= iteration.upper()
                    && iteration.measure().is_some()
                    && iteration.oracle_calls() > 0
                    && iteration.duals().len() == 3
            );
            if iteration.number() == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
    let error = Script::parse(ROSEN_SUZUKI)
        .unwrap()
        .problem()
        .observe(observer)
        .solve_with(SupportingPlanes::default())
        .unwrap_err();
    assert_eq!(
        (error.status(), error.solution().map(Solution::iterations)),
        (Some(Status::Stopped), Some(3))
    );
}

#[test]
fn an_observer_follows_clarabel_step_by_step() {
    let script = Script::parse(ROSEN_SUZUKI).unwrap();
    let steps = script
        .problem()
        .solve_with(Conic::default())
        .unwrap()
        .iterations();
    for (last, status) in [(2, Status::Stopped), (usize::MAX, Status::Optimal)] {
        let mut seen = Vec::new();
        let observer = |iteration: &Iteration| {
            seen.push(iteration.number());
            if iteration.number() == last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let outcome = script
            .problem()
            .observe(observer)
            .solve_with(Conic::default());
        let found = outcome.unwrap_or_else(|error| error.solution().unwrap().clone());
        assert_eq!(
            (found.status(), seen),
            (status, (1..=last.min(steps)).collect())
        );
        assert!(found.lower() <= -44.8661638 && found.upper() >= -44.8661639);
    }
}

#[test]
fn an_error_is_a_diagnostic() {
    let error = Script::parse("var stock; minimize stok").unwrap_err();
    let fault: &Diagnostic = &error.diagnostics()[0];
    assert_eq!(
        (fault.code(), fault.position(), fault.text(), fault.help()),
        (
            Code::Name,
            Some((1, 21)),
            Some("stok"),
            Some("did you mean `stock`?")
        )
    );
    assert!(
        fault.message().contains("stok")
            && miette::Diagnostic::labels(&error).unwrap().count() == 1
    );
    let error = epicut::problem! { subject to low: x <= 0; high: x >= 1 }
        .solve()
        .unwrap_err();
    assert_eq!(
        error
            .solution()
            .unwrap()
            .conflict()
            .iter()
            .map(Conflict::name)
            .collect::<Vec<_>>(),
        ["low", "high"]
    );
}

#[test]
fn standard_files_are_read_and_written() -> Result<(), epicut::Error> {
    use epicut::Format;
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/workshop.mps");
    assert_eq!(Format::of(path), Some(Format::Mps));
    assert_eq!(Format::of("PLAN.LP.GZ"), Some(Format::Lp));
    let script = Script::read(path)?;
    let warnings: Vec<Diagnostic> = script.warnings();
    assert!(warnings.is_empty());
    let lp: String = script.convert(Format::Lp)?;
    let opt = Script::read_from("workshop.lp", lp.as_bytes(), Format::Lp)?.convert(Format::Opt)?;
    let plan = Script::parse_as("workshop.opt", &opt, Format::Opt)?.solve()?;
    assert!((plan.objective() - 2250.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_result_says_who_did_the_work() -> Result<(), Error> {
    let found = Script::parse(ROSEN_SUZUKI)?
        .problem()
        .solve_with(PrimalDual::default())?;
    let sides: [Option<&str>; 2] = [found.point_by(), found.bound_by()];
    assert_eq!(sides, [Some("primal_dual"); 2]);
    let epicut::Work {
        solver,
        solves,
        iterations,
        ..
    } = found.work()[0];
    assert_eq!(
        (solver, solves, iterations),
        ("primal_dual", 1, found.iterations())
    );
    assert_eq!(found.least_violation(), None);

    let error = epicut::problem! { subject to x <= 0; x >= 1 }
        .solve()
        .unwrap_err();
    let least: Option<f64> = error.solution().and_then(Solution::least_violation);
    assert!(least.is_some_and(|least| (least - 0.5).abs() < 1e-6));
    Ok(())
}

#[test]
fn integers_are_solved_counted_and_relaxed() -> Result<(), epicut::Error> {
    use epicut::{method::BranchAndCut, policy::Separation};
    let mut script = Script::parse("var x integer; minimize (x - 1.4)^2")?;
    let integers: usize = script.problem().summary()?.integers;
    let watch = |iteration: &Iteration| {
        assert_eq!(iteration.nodes(), iteration.number());
        ControlFlow::Continue(())
    };
    let method = BranchAndCut::default()
        .cuts(Separation::SubgradientCuts)
        .keep(keep::All)
        .eps(eps::Halving);
    let whole = script.problem().observe(watch).solve_with(method)?;
    assert!(!whole.is_bound_on_trust());
    assert!(integers == 1 && whole.nodes() > 0 && whole.point() == [1.0]);
    for relaxed in [script.problem().relax().solve()?, script.relax().solve()?] {
        assert!((relaxed.point()[0] - 1.4).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn sets_are_lists_and_results_are_read_by_label() -> Result<(), epicut::Error> {
    use epicut::{ArrayData, SetData, Table, Value, VectorData};
    fn plan(
        foods: impl SetData,
        least: impl VectorData,
        weights: impl ArrayData,
    ) -> Result<epicut::Solution, epicut::Error> {
        let problem = epicut::problem! {
            set foods;
            param least[foods], weights[1, 1, foods];
            var buy[foods];
            let twice = 2 * buy;
            minimize dot(weights[0, 0], buy);
            subject to enough: buy >= least;
        };
        problem.untyped().solve()
    }
    let least = std::collections::BTreeMap::from([("milk", 3), ("oats", 2)]);
    let found = plan(["oats", "milk"], least, [[[5, 7]]])?;
    let buy: Table = found.table("buy").unwrap();
    assert!(found.is_feasible());
    assert_eq!(
        (buy.name(), buy.headings(), buy.values()),
        ("buy", vec!["foods"], &[2.0, 3.0][..])
    );
    assert_eq!((buy["milk"], buy.get("tea")), (3.0, None));
    assert_eq!(buy.iter().next(), Some((vec!["oats".to_owned()], 2.0)));
    assert_eq!(found.dual_table("enough").unwrap()["milk"], 7.0);
    assert_eq!(
        (found.tables().count(), found.dual_tables().count()),
        (1, 1)
    );
    assert_eq!(
        found.value("twice").as_ref().map(Value::entries),
        Some(vec![4.0, 6.0])
    );
    assert_eq!(
        found.sets().collect::<Vec<_>>(),
        [("foods", vec![vec!["oats"], vec!["milk"]])]
    );
    Ok(())
}

#[test]
fn matrices() -> Result<(), epicut::Error> {
    let script = epicut::Script::parse("var X[2, 2] symmetric; maximize log_det(X) - trace(X)")?;
    let domains: Vec<String> = script.problem().summary()?.definite_domains;
    assert_eq!(domains, ["log_det(X)"]);
    assert_eq!(epicut::Format::Sdpa.to_string(), "SDPA");
    Ok(())
}

epicut::model! {
    pub mod nearest {
        param weight >= 0 = 1;
        param point[n];
        var x[n] >= 0;
        minimize weight * sum_squares(x - point);
        subject to budget: sum(x) <= 1;
    }
}

struct Pair(f64, f64);

impl Data for Pair {
    fn data_shape(&self) -> epicut::Shape {
        epicut::Shape::Vector(2)
    }

    fn write_entries(&self, entries: &mut [f64]) {
        entries.copy_from_slice(&[self.0, self.1]);
    }
}

impl epicut::VectorData for Pair {}

#[test]
fn named_models() -> Result<(), Error> {
    fn sent<T: Send + 'static>(value: T) -> T {
        value
    }
    let point = Pair(3.0, -1.0);
    let mut model: nearest::Model = sent(nearest::Model::new(nearest::Params { point })?);
    let settings: &mut epicut::Settings = model.settings();
    settings.gap(1e-8).relative_gap(1e-7).violation(1e-8);
    settings.iterations(1_000).seconds(60.0).relax();
    settings.interrupt(Arc::new(AtomicBool::new(false)));
    assert_brackets(model.solve()?, 5.0);
    model.set_point([2.0, 0.0])?;
    model.set_weight(3)?;
    model.reset();
    let found: nearest::Solution = sent(model.solve_with(PrimalDual::default())?.clone());
    let duals: &nearest::Duals = found.duals();
    assert!((found.x[0] - 1.0).abs() < 1e-4 && (duals.budget + 6.0).abs() < 1e-2);
    assert!(model.typed(&found).is_some());

    let text = "extern convex f; param p; var x[1] in [0, 9]; minimize f(x) + abs(x[0] - p)";
    let mut model: epicut::Model = sent(Script::parse(text)?.set("p", 1)?.model()?);
    model.function("f", |x, slope| {
        slope[0] = 2.0;
        2.0 * x[0]
    })?;
    model.settings().seconds(60.0);
    assert_brackets(model.solve()?, 1.0);
    model.set("p", 4)?.reset();
    assert_brackets(model.solve_with(Level::default())?, 4.0);
    let shapes = [1.0.data_shape(), [[1.0, 2.0]].data_shape()];
    assert_eq!(shapes, [epicut::Shape::Scalar, epicut::Shape::Matrix(1, 2)]);
    Ok(())
}

#[test]
fn the_estimated_gap_of_an_iteration() -> Result<(), Error> {
    let mut guesses: Vec<f64> = Vec::new();
    Script::parse("var x[3] >= 1; minimize 1e4 * sum(exp(x));")?
        .problem()
        .observe(|iteration| {
            guesses.extend(iteration.estimated_gap());
            std::ops::ControlFlow::Continue(())
        })
        .solve_with(epicut::method::PrimalDual::default())?;
    assert!(guesses[0] > 1e2 && guesses[guesses.len() - 1] < 0.1);
    Ok(())
}
