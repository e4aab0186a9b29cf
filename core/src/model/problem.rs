//! A program made ready for the methods: bounds taken out of the rows, and everything scaled.

use crate::model::tape::Function;
use epicut_graph::{
    Atom, Constraint, Form, Graph, Homogeneity, Interval, Program, Ratio, Structure, kernel, simd,
};

/// Where a constraint of the problem comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub constraint: usize,
    /// The problem's form is this number times the program's.
    pub scale: f64,
    /// The largest coefficient, after scaling.
    pub size: f64,
}

/// A constraint on one variable that is now its bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tightening {
    pub constraint: usize,
    pub variable: usize,
    pub coefficient: f64,
    pub lower: f64,
    pub upper: f64,
}

/// A problem as the methods see it. It is always a minimization, and its linear rows come before its nonlinear constraints.
#[derive(Debug)]
pub struct Problem {
    pub(crate) program: Program,
    pub(crate) linear: usize,
    pub(crate) objective: Function,
    /// Each nonlinear constraint, as a function that must not be positive.
    pub(crate) nonlinear: Vec<Function>,
    pub(crate) live: Vec<u32>,
    pub(crate) sources: Vec<Source>,
    pub(crate) tightenings: Vec<Tightening>,
    /// The constraints and bounds as given.
    pub(crate) given: Vec<Constraint>,
    pub(crate) declared: Vec<Interval>,
    /// The user's objective is this number times the problem's.
    pub(crate) unit: f64,
    /// A constraint that no point satisfies, seen without solving.
    pub(crate) impossible: Option<usize>,
    pub structure: Structure,
}

/// The power of two that brings a size near 1, so that scaling rounds nothing.
fn scale_for(size: f64) -> f64 {
    if size.is_normal() {
        f64::from_bits(size.to_bits() & (0x7ff << 52)).recip()
    } else {
        1.0
    }
}

/// How much a form changes over a unit step, to judge by its coefficients. `sizes` holds the same for each node.
fn size_of(graph: &Graph, form: Form, sizes: &[f64]) -> f64 {
    if graph.is_affine(form) {
        return graph.largest_coefficient(form);
    }
    let size = |(j, a): (usize, f64)| {
        a.abs()
            * j.checked_sub(graph.variables())
                .map_or(1.0, |node| sizes[node])
    };
    graph.terms(form).map(size).fold(0.0, f64::max)
}

fn node_sizes(graph: &Graph, live: &[u32]) -> Vec<f64> {
    let mut sizes = vec![1.0; graph.node_count()];
    for node in live.iter().map(|&node| node as usize) {
        let arguments = graph.arguments(node);
        let mut largest: Option<f64> = None;
        let mut product = 1.0;
        for (k, &u) in arguments.iter().enumerate() {
            let size = size_of(graph, u, &sizes);
            match graph.atom(node).homogeneity(graph, k, arguments.len()) {
                _ if size == 0.0 => {}
                Homogeneity::Term { factor, degree } => {
                    let term = factor * kernel::raise(size, degree.min(4.0));
                    largest = Some(largest.map_or(term, |largest| largest.max(term)));
                }
                Homogeneity::Factor { degree } => product *= kernel::raise(size, degree),
                Homogeneity::Exponent | Homogeneity::Unknown => {}
            }
        }
        let size = product * largest.unwrap_or(1.0);
        sizes[node] = if size.is_normal() { size } else { 1.0 };
    }
    sizes
}

impl Problem {
    /// `maximizes` says that the program's objective is minus the user's.
    pub fn new(mut program: Program, maximizes: bool) -> Self {
        let live = program.live_nodes();
        let structure = Structure::of(&program, &live);
        let given = std::mem::take(&mut program.constraints);
        let declared = program
            .lower
            .iter()
            .zip(&program.upper)
            .map(|(&low, &high)| Interval::new(low, high))
            .collect();
        let (graph, sizes) = (&program.graph, node_sizes(&program.graph, &live));
        let (mut sources, mut tightenings, mut impossible) =
            (Vec::with_capacity(given.len()), Vec::new(), None);
        program.constraints.reserve(given.len());
        let mut linear = 0;
        for is_nonlinear in [false, true] {
            for (constraint, row) in given
                .iter()
                .enumerate()
                .filter(|(_, row)| graph.is_affine(row.form) != is_nonlinear)
            {
                if is_impossible(row) {
                    impossible = impossible.or(Some(constraint));
                } else if let Some((variable, lower, upper)) = row.as_bounds(graph) {
                    let coefficient = graph
                        .largest_coefficient(row.form)
                        .copysign(graph.terms(row.form).map(|term| term.1).sum());
                    tightenings.push(Tightening {
                        constraint,
                        variable,
                        coefficient,
                        lower,
                        upper,
                    });
                    tighten(
                        &mut program.lower[variable],
                        &mut program.upper[variable],
                        lower,
                        upper,
                    );
                } else if !row.form.is_constant()
                    && (row.lower.is_finite() || row.upper.is_finite())
                {
                    let size = size_of(graph, row.form, &sizes);
                    let scale = scale_for(size)
                        * if is_nonlinear && row.upper.is_infinite() {
                            -1.0
                        } else {
                            1.0
                        };
                    let (a, b) = (row.lower * scale, row.upper * scale);
                    let (lower, upper) = if scale < 0.0 { (b, a) } else { (a, b) };
                    program.constraints.push(Constraint {
                        form: row.form.times(scale),
                        lower,
                        upper,
                        ..*row
                    });
                    sources.push(Source {
                        constraint,
                        scale,
                        size: if is_nonlinear {
                            graph.largest_coefficient(row.form)
                        } else {
                            size
                        } * scale.abs(),
                    });
                    linear += usize::from(!is_nonlinear);
                }
            }
        }
        let scale = scale_for(size_of(graph, program.objective, &sizes));
        program.objective = program.objective.times(scale);
        program.ratio = program.ratio.map(|ratio| Ratio {
            numerator: ratio.numerator.times(scale),
            offset: ratio.offset * scale,
            ..ratio
        });
        let nonlinear = program.constraints[linear..]
            .iter()
            .map(|row| Function::new(graph, row.form.plus(-row.upper)))
            .collect();
        let objective = Function::new(graph, program.objective);
        let unit = if maximizes {
            -scale.recip()
        } else {
            scale.recip()
        };
        Self {
            program,
            linear,
            objective,
            nonlinear,
            live,
            sources,
            tightenings,
            given,
            declared,
            unit,
            impossible,
            structure,
        }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The number of scalar variables.
    #[inline]
    pub fn variables(&self) -> usize {
        self.program.lower.len()
    }

    /// The number of linear rows and of nonlinear constraints, apart from bounds.
    pub fn constraint_counts(&self) -> (usize, usize) {
        (self.linear, self.nonlinear.len())
    }

    #[inline]
    pub(crate) fn graph(&self) -> &Graph {
        &self.program.graph
    }

    pub(crate) fn rows(&self) -> &[Constraint] {
        &self.program.constraints[..self.linear]
    }

    /// What a nonlinear constraint's value is multiplied by to be in the user's units.
    pub(crate) fn nonlinear_unit(&self, constraint: usize) -> f64 {
        self.sources[self.linear + constraint].scale.abs().recip()
    }

    pub(crate) fn clip(&self, x: &mut [f64]) {
        for ((x, &lower), &upper) in x
            .iter_mut()
            .zip(&self.program.lower)
            .zip(&self.program.upper)
        {
            *x = x.max(lower).min(upper);
        }
    }

    /// Each affine argument that must not be negative.
    pub(crate) fn domain_forms(&self) -> impl Iterator<Item = Form> + '_ {
        domain_forms(self.graph(), &self.live)
    }

    /// Whether a point's terms are so large that a relative tolerance lets any violation pass.
    pub(crate) fn is_far_out(&self, x: &[f64]) -> bool {
        simd::norm_inf(x) > 1e6 * (1.0 + simd::norm_inf(&self.first_point()))
    }

    /// The first point: the one given, or else 0, moved inside the bounds and away from the edge of any domain.
    pub(crate) fn first_point(&self) -> Vec<f64> {
        let Program {
            lower,
            upper,
            start,
            graph,
            ..
        } = &self.program;
        let mut x = vec![0.0; self.variables()];
        self.clip(&mut x);
        for (j, _) in self.domain_forms().flat_map(|form| graph.terms(form)) {
            let margin = (0.5 * (upper[j] - lower[j])).min(1.0);
            x[j] = x[j].max(lower[j] + margin).min(upper[j] - margin);
        }
        x.iter_mut()
            .zip(start)
            .filter(|(_, given)| !given.is_nan())
            .for_each(|(x, &given)| *x = given);
        self.clip(&mut x);
        x
    }

    /// A lower bound from interval arithmetic. It uses no constraint and no bound, so all its multipliers are zero.
    pub(crate) fn interval_bound(&self) -> f64 {
        let graph = self.graph();
        let is_unbounded_below = |(node, _): (usize, f64)| {
            matches!(
                graph.atom(node),
                Atom::NegLog | Atom::NegRoot(_) | Atom::RelEntropy
            )
        };
        if graph.variables_of(self.objective.form).next().is_some()
            || graph.atoms_of(self.objective.form).any(is_unbounded_below)
        {
            return f64::NEG_INFINITY;
        }
        let (mut ranges, mut arguments) = (vec![Interval::ALL; graph.column_count()], Vec::new());
        for node in self.objective.nodes().iter().map(|&node| node as usize) {
            let has_variable = |u: Form| graph.variables_of(u).next().is_some();
            arguments.clear();
            arguments.extend(graph.arguments(node).iter().map(|&u| {
                if has_variable(u) {
                    Interval::ALL
                } else {
                    graph.range(u, &ranges)
                }
            }));
            ranges[graph.variables() + node] = graph.atom(node).range(&arguments);
        }
        graph.range(self.objective.form, &ranges).low
    }

    /// The given constraints whose shadow prices are more than an interior-point method leaves on slack ones.
    pub fn binding(&self, prices: &[f64]) -> Vec<usize> {
        let mut sizes = vec![0.0; prices.len()];
        self.sources
            .iter()
            .for_each(|source| sizes[source.constraint] = source.scale.recip());
        self.tightenings
            .iter()
            .for_each(|found| sizes[found.constraint] = found.coefficient);
        sizes
            .iter_mut()
            .zip(prices)
            .for_each(|(size, price)| *size = (*size * price).abs());
        let noise = 1e-5 * simd::norm_inf(&sizes).max(1e-2 * self.unit.abs());
        (0..sizes.len()).filter(|&i| sizes[i] > noise).collect()
    }

    /// Shadow prices of the given constraints, from multipliers of the rows and of the bounds.
    pub(crate) fn shadow_prices(&self, rows: &[f64], bounds: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.given.len()];
        for (source, y) in self.sources.iter().zip(rows) {
            prices[source.constraint] = 0.0 - self.unit * source.scale * y;
        }
        let mut left = if self.tightenings.is_empty() {
            Vec::new()
        } else {
            bounds.to_vec()
        };
        for &Tightening {
            constraint,
            variable: j,
            coefficient,
            lower,
            upper,
        } in &self.tightenings
        {
            if if left[j] > 0.0 {
                upper <= self.program.upper[j]
            } else {
                lower >= self.program.lower[j]
            } {
                prices[constraint] = 0.0 - self.unit * std::mem::take(&mut left[j]) / coefficient;
            }
        }
        prices
    }
}

pub(crate) fn domain_forms<'a>(
    graph: &'a Graph,
    live: &'a [u32],
) -> impl Iterator<Item = Form> + 'a {
    let domain = |&node: &u32| {
        let arguments = graph.arguments(node as usize);
        &arguments[graph.atom(node as usize).domain(arguments.len())]
    };
    live.iter()
        .flat_map(domain)
        .copied()
        .filter(|&form| graph.is_affine(form) && !form.is_constant())
}

/// How far apart two numbers may be that are equal on paper, such as 0.1 + 0.2 and 0.3.
const SAME_ON_PAPER: f64 = 4.0 * f64::EPSILON;

fn is_impossible(row: &Constraint) -> bool {
    // A constant row has lost the sizes of its two sides, so it gets the rounding of sides near 1000.
    let allowance = if row.is_domain {
        0.0
    } else {
        1e3 * SAME_ON_PAPER
    };
    row.lower == f64::INFINITY
        || row.upper == f64::NEG_INFINITY
        || row.lower - row.upper > SAME_ON_PAPER * row.upper.abs()
        || row.form.is_constant() && (row.lower > allowance || row.upper < -allowance)
}

fn tighten(lower: &mut f64, upper: &mut f64, low: f64, high: f64) {
    let meets = |low: f64, high: f64| low > high && low - high <= SAME_ON_PAPER * high.abs();
    *lower = if meets(low, *upper) {
        *upper
    } else {
        lower.max(low)
    };
    *upper = if meets(*lower, high) {
        *lower
    } else {
        upper.min(high)
    };
}
