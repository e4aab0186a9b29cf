//! The typical size of each variable, as far as the coefficients tell.
//!
//! The terms of a sum, and its constant, should be alike in size, and an atom's size follows from its arguments'. In
//! logarithms these are linear equations, as in Curtis and Reid (1972). A change of units only shifts their solution.
//! They are solved by reweighted least squares from the user's units. A small mismatch is left alone, so that a chain
//! does not drift, and a large one pulls no harder than a moderate one, so that one stray coefficient is outvoted.

use epicut_graph::{Distance, Form, Homogeneity, Program, simd};
use std::ops::{Range, RangeInclusive};

/// A model is well scaled if the largest coefficient of each form lies here, and no variable is slighter than this
/// beside the others in every form that it is in.
const WELL_SCALED: RangeInclusive<f64> = 1.0 / 128.0..=128.0;

/// And if its largest constant or side lies here.
const MODERATE: RangeInclusive<f64> = 1.0 / 128.0..=1024.0;

/// The mismatch between a term and its sum, in bits, that is left alone. Twice this is the most that pulls.
const SLACK: f64 = 2.0;

/// Scales that all lie within this many bits of 1 are not worth leaving the user's units for.
const LEAST_CHANGE: f64 = 5.0;

/// The most bits of a scale. The squares of scaled data stay finite.
const MOST_CHANGE: f64 = 200.0;

/// Of dense data, each column gives this many equations, and each form this many more.
const SAMPLES: u8 = 4;

const ROUNDS: usize = 6;
const STEPS: usize = 40;

/// A round ends when no equation pulls by more than this share of the first pull, and the last moves less than a bit.
const SETTLED: f64 = 0.01;

/// Powers of two, unless the program is well scaled. A distance stays one: its variables share a scale.
/// A whole variable keeps the scale 1.
pub(super) fn of_variables(program: &Program, live: &[u32]) -> Option<Vec<f64>> {
    if is_well_scaled(program, live) {
        return None;
    }
    let n = program.lower.len();
    let mut bits = System::new(program, live).solve();
    bits.truncate(n);
    for (j, bits) in bits.iter_mut().enumerate() {
        if let Some(sizes) = sizes_within_bounds(program, j) {
            *bits = bits.max(sizes.start).min(sizes.end);
        }
    }
    if !simd::all_finite(&bits) {
        return None;
    }
    if Distance::of(&program.graph, program.objective).is_some() {
        let mean = bits.iter().sum::<f64>() / n as f64;
        bits.fill(mean);
    }
    for &j in &program.integers {
        bits[j] = 0.0;
    }
    let power = |bits: &f64| bits.round().clamp(-MOST_CHANGE, MOST_CHANGE).exp2();
    (simd::norm_inf(&bits) >= LEAST_CHANGE).then(|| bits.iter().map(power).collect())
}

/// The least and the most size of a variable, in bits, unless it is held at 0 or its bounds cross.
fn sizes_within_bounds(program: &Program, j: usize) -> Option<Range<f64>> {
    let (lower, upper) = (program.lower[j], program.upper[j]);
    let least = lower.max(-upper).max(0.0);
    let most = upper.max(-lower);
    (most > 0.0 && least <= most && least.is_finite()).then(|| least.log2()..most.log2())
}

/// The finite side of a row that is nearest to 0 without being 0, or else 0.
fn side(lower: f64, upper: f64) -> f64 {
    let sizes = [lower, upper]
        .into_iter()
        .filter(|side| side.is_normal())
        .map(f64::abs);
    sizes.reduce(f64::min).unwrap_or(0.0)
}

/// Each row, with its side as its constant.
fn rows(program: &Program) -> impl Iterator<Item = Form> + '_ {
    program
        .constraints
        .iter()
        .map(|row| row.form.plus(side(row.lower, row.upper)))
}

fn is_well_scaled(program: &Program, live: &[u32]) -> bool {
    let graph = &program.graph;
    // The largest share that each column has of any form's largest coefficient.
    let mut shares = vec![0.0; graph.column_count()];
    let mut note_shares = |form: Form| {
        let largest = graph.largest_coefficient(form);
        let inverse = largest.recip();
        for (j, a) in graph.terms(form) {
            let share = a.abs() * inverse;
            if share > shares[j] {
                shares[j] = share;
            }
        }
        largest
    };
    note_shares(program.objective);
    let mut constant = 0.0_f64;
    for form in live
        .iter()
        .flat_map(|&node| graph.arguments(node as usize))
        .copied()
        .chain(rows(program))
    {
        if !form.is_constant() && !WELL_SCALED.contains(&note_shares(form)) {
            return false;
        }
        constant = constant.max(form.constant.abs());
    }
    let (variables, nodes) = shares.split_at(graph.variables());
    let is_felt =
        |shares: &[f64], least: f64| shares.iter().all(|&share| share == 0.0 || share >= least);
    let fits = |(&lower, &upper): (&f64, &f64)| {
        let most = upper.max(-lower);
        lower.max(-upper) <= *MODERATE.end()
            && (most == 0.0 || most >= *MODERATE.start())
            && (constant > 0.0 || most <= *MODERATE.end() || most.is_infinite())
    };
    let has_even_diagonal = |&node: &u32| {
        let count = graph.arguments(node as usize).len();
        (0..count).all(
            |k| match graph.atom(node as usize).homogeneity(graph, k, count) {
                Homogeneity::Term { factor, .. } => {
                    factor == 0.0 || WELL_SCALED.contains(&factor.sqrt())
                }
                Homogeneity::Factor { .. } | Homogeneity::Exponent | Homogeneity::Unknown => true,
            },
        )
    };
    (constant == 0.0 || MODERATE.contains(&constant))
        && is_felt(variables, *WELL_SCALED.start())
        && is_felt(nodes, WELL_SCALED.start().powi(2))
        && program.lower.iter().zip(&program.upper).all(fits)
        && live.iter().all(has_even_diagonal)
}

/// A sum of unknowns, each with a factor, that should lie in a range.
struct Equation {
    terms: Range<u32>,
    target: Range<f64>,
    /// Whether it holds its sum still while that is in the range. A bound does not.
    holds_still: bool,
}

/// The unknowns are the bits of each column's size, and then of each form's.
struct System<'a> {
    program: &'a Program,
    bits: Vec<f64>,
    equations: Vec<Equation>,
    terms: Vec<(u32, f64)>,
    samples: Vec<u8>,
    has_constant: bool,
}

impl<'a> System<'a> {
    fn new(program: &'a Program, live: &[u32]) -> Self {
        let columns = program.graph.column_count();
        let mut this = Self {
            program,
            bits: vec![0.0; columns],
            equations: Vec::new(),
            terms: Vec::new(),
            samples: vec![0; columns],
            has_constant: false,
        };
        for &node in live {
            this.add_node(node as usize);
        }
        for form in rows(program).chain([program.objective.homogeneous()]) {
            this.add_form(form);
        }
        // A bound may be generous, so it gives the size only where nothing else does.
        for j in 0..program.lower.len() {
            let Some(mut target) = sizes_within_bounds(program, j) else {
                continue;
            };
            if !this.has_constant && target.end.is_finite() {
                target.start = target.start.max(target.end - SLACK);
            }
            if target.start.is_finite() || target.end.is_finite() {
                this.push([(j, 1.0)], target, false);
            }
        }
        this
    }

    fn push(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        target: Range<f64>,
        holds_still: bool,
    ) {
        let start = self.terms.len() as u32;
        self.terms
            .extend(terms.into_iter().map(|(k, factor)| (k as u32, factor)));
        self.equations.push(Equation {
            terms: start..self.terms.len() as u32,
            target,
            holds_still,
        });
    }

    /// States that a size is about `factor` times a product of powers of others. Returns the bits of that product.
    fn tie(
        &mut self,
        size: usize,
        factor: f64,
        powers: impl Iterator<Item = (usize, f64)> + Clone,
        slack: f64,
    ) -> f64 {
        let bits = factor.log2();
        let terms = powers.clone().map(|(k, degree)| (k, -degree));
        self.push(terms.chain([(size, 1.0)]), bits - slack..bits + slack, true);
        powers.fold(bits, |sum, (k, degree)| sum + degree * self.bits[k])
    }

    /// The unknown of a form's size, unless the form is 0.
    fn add_form(&mut self, form: Form) -> Option<usize> {
        let size = self.bits.len();
        let length = form.term_count();
        let mut total = 0.0;
        let first = self.equations.len();
        // The form's own samples move along with each form, so that they spread over the columns.
        let own = size % (length.saturating_sub(SAMPLES.into()) + 1);
        for (k, (j, a)) in self.program.graph.terms(form).enumerate() {
            if (self.samples[j] < SAMPLES || (own..own + usize::from(SAMPLES)).contains(&k))
                && a.is_normal()
            {
                self.samples[j] = self.samples[j].saturating_add(1);
                total += self.tie(size, a.abs(), [(j, 1.0)].into_iter(), SLACK);
            }
        }
        if form.constant.is_normal() {
            self.has_constant = true;
            total += self.tie(size, form.constant.abs(), std::iter::empty(), SLACK);
        }
        let count = self.equations.len() - first;
        (count > 0).then(|| {
            self.bits.push(total / count as f64);
            size
        })
    }

    fn add_node(&mut self, node: usize) {
        let graph = &self.program.graph;
        let arguments = graph.arguments(node);
        let column = graph.variables() + node;
        let mut summands = Vec::new();
        let mut factors = Vec::new();
        for (k, &u) in arguments.iter().enumerate() {
            let Some(size) = self.add_form(u) else {
                continue;
            };
            match graph.atom(node).homogeneity(graph, k, arguments.len()) {
                Homogeneity::Term { factor, degree } => {
                    summands.extend(factor.is_normal().then_some((factor, Some((size, degree)))))
                }
                Homogeneity::Factor { degree } => factors.push((size, degree)),
                Homogeneity::Exponent => {
                    self.has_constant = true;
                    self.tie(size, 1.0, std::iter::empty(), SLACK);
                }
                Homogeneity::Unknown => return,
            }
        }
        let slack = if summands.len() > 1 { SLACK } else { 0.0 };
        if summands.is_empty() {
            summands.push((1.0, None));
        }
        for &(factor, power) in &summands {
            self.bits[column] +=
                self.tie(column, factor, factors.iter().copied().chain(power), slack)
                    / summands.len() as f64;
        }
    }

    fn terms_of(&self, equation: &Equation) -> impl Iterator<Item = (usize, f64)> + '_ {
        let terms = &self.terms[equation.terms.start as usize..equation.terms.end as usize];
        terms.iter().map(|&(k, factor)| (k as usize, factor))
    }

    fn solve(mut self) -> Vec<f64> {
        for _ in 0..ROUNDS {
            let step = self.step();
            simd::axpy(1.0, &step, &mut self.bits);
            if simd::norm_inf(&step) < 1.0 {
                break;
            }
        }
        self.bits
    }

    /// The step that takes each sum into its range, in weighted least squares, by conjugate gradients.
    fn step(&self) -> Vec<f64> {
        let [
            mut step,
            mut residual,
            mut diagonal,
            mut direction,
            mut image,
        ] = [(); 5].map(|()| vec![0.0; self.bits.len()]);
        let mut weights = Vec::with_capacity(self.equations.len());
        for equation in &self.equations {
            let sum: f64 = self
                .terms_of(equation)
                .map(|(k, factor)| factor * self.bits[k])
                .sum();
            let wanted = sum.max(equation.target.start).min(equation.target.end) - sum;
            let weight = if wanted != 0.0 || equation.holds_still {
                (2.0 * SLACK / wanted.abs()).min(1.0)
            } else {
                0.0
            };
            for (k, factor) in self.terms_of(equation) {
                residual[k] += weight * factor * wanted;
                diagonal[k] += weight * factor * factor;
            }
            weights.push(weight);
        }
        for entry in &mut diagonal {
            *entry = if *entry > 0.0 { entry.recip() } else { 0.0 };
        }
        for &j in &self.program.integers {
            residual[j] = 0.0;
        }
        let enough = SETTLED * simd::norm_inf(&residual);
        let mut previous = f64::INFINITY;
        for _ in 0..STEPS {
            if simd::norm_inf(&residual) <= enough {
                break;
            }
            let alignment: f64 = residual.iter().zip(&diagonal).map(|(r, d)| r * r * d).sum();
            for ((direction, r), d) in direction.iter_mut().zip(&residual).zip(&diagonal) {
                *direction = r * d + alignment / previous * *direction;
            }
            image.fill(0.0);
            for (equation, weight) in self.equations.iter().zip(&weights) {
                let change: f64 = self
                    .terms_of(equation)
                    .map(|(k, factor)| factor * direction[k])
                    .sum();
                for (k, factor) in self.terms_of(equation) {
                    image[k] += weight * change * factor;
                }
            }
            for &j in &self.program.integers {
                image[j] = 0.0;
            }
            let length = alignment / simd::dot(&direction, &image);
            simd::axpy(length, &direction, &mut step);
            simd::axpy(-length, &image, &mut residual);
            previous = alignment;
        }
        step
    }
}
