//! An objective that is a sum of functions of one affine argument each, evaluated array by array with no tape.

use epicut_graph::{Atom, Form, Graph, kernel, simd};

/// `weight * atom(a x[i] + b x[j] + constant)`.
#[derive(Clone, Copy, Debug)]
struct Short {
    columns: [u32; 2],
    slopes: [f64; 2],
    constant: f64,
    weight: f64,
}

/// Short terms with the same slopes and weight, each one column on from the last, as in a chained sum.
#[derive(Debug)]
struct Band {
    first: Short,
    constants: Vec<f64>,
}

/// The terms that share an atom.
#[derive(Debug)]
struct Group {
    atom: Atom,
    /// By their number of variables, less one.
    short: [Vec<Short>; 2],
    bands: Vec<Band>,
    long: Vec<(Form, f64)>,
}

#[derive(Debug)]
pub(crate) struct Fused {
    affine: Form,
    groups: Vec<Group>,
}

/// With more kinds of atom than this, finding each term's group would cost more than grouping saves.
const MOST_GROUPS: usize = 16;

/// A band is evaluated this many terms at a time, and is no shorter.
const BLOCK: usize = 64;

impl Fused {
    pub fn new(graph: &Graph, form: Form) -> Option<Self> {
        let count = graph.variables_of(form).count();
        let mut groups = Vec::<Group>::new();
        for (column, weight) in graph.terms(form).skip(count) {
            let atom = graph.atom(column - graph.variables());
            let arguments = graph.arguments(column - graph.variables());
            let &[u] = arguments else { return None };
            atom.scalar(1.0)
                .filter(|_| graph.is_affine(u) && groups.len() <= MOST_GROUPS)?;
            let place = groups
                .iter()
                .position(|group| group.atom == atom)
                .unwrap_or_else(|| {
                    groups.push(Group {
                        atom,
                        short: Default::default(),
                        bands: Vec::new(),
                        long: Vec::new(),
                    });
                    groups.len() - 1
                });
            match (
                graph.terms(u).next(),
                graph.terms(u).next_back(),
                u.term_count(),
            ) {
                (Some((i, a)), Some((j, b)), length @ (1 | 2)) => {
                    groups[place].short[length - 1].push(Short {
                        columns: [i as u32, j as u32],
                        slopes: [a, if length == 2 { b } else { 0.0 }],
                        constant: u.constant,
                        weight,
                    });
                }
                _ => groups[place].long.push((u, weight)),
            }
        }
        for group in &mut groups {
            group.find_bands();
        }
        Some(Self {
            affine: form.part(0..count).plus(form.constant),
            groups,
        })
    }

    /// The value, with a subgradient unless `gradient` is empty.
    pub fn evaluate(&self, graph: &Graph, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        if !gradient.is_empty() {
            graph.scatter(self.affine, 1.0, gradient);
        }
        let each = self.groups.iter().map(|group| match group.atom {
            // The cheapest kernels get loops of their own, in which choosing the kernel would be most of the work.
            Atom::Square => group.evaluate(graph, x, gradient, kernel::square),
            Atom::Abs => group.evaluate(graph, x, gradient, kernel::abs),
            atom => group.evaluate(graph, x, gradient, |u| {
                atom.scalar(u).unwrap_or((f64::NAN, f64::NAN))
            }),
        });
        each.sum::<f64>() + graph.value(self.affine, x)
    }
}

impl Group {
    fn find_bands(&mut self) {
        let follows = |a: &Short, b: &Short| {
            (a.columns.map(|j| j + 1), a.slopes, a.weight) == (b.columns, b.slopes, b.weight)
        };
        for short in &mut self.short {
            short.sort_by_key(|term| {
                (
                    term.columns[1].wrapping_sub(term.columns[0]),
                    term.columns[0],
                )
            });
            for run in std::mem::take(short).chunk_by(follows) {
                if run.len() < BLOCK {
                    short.extend(run);
                } else {
                    self.bands.push(Band {
                        first: run[0],
                        constants: run.iter().map(|term| term.constant).collect(),
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate(
        &self,
        graph: &Graph,
        x: &[f64],
        gradient: &mut [f64],
        kernel: impl Fn(f64) -> (f64, f64),
    ) -> f64 {
        let mut total = add_short::<1>(&self.short[0], x, gradient, &kernel)
            + add_short::<2>(&self.short[1], x, gradient, &kernel);
        total += self
            .bands
            .iter()
            .map(|band| band.add(x, gradient, &kernel))
            .sum::<f64>();
        for &(u, weight) in &self.long {
            let (value, slope) = kernel(graph.value(u, x));
            total += weight * value;
            if !gradient.is_empty() {
                graph.scatter(u, weight * slope, gradient);
            }
        }
        total
    }
}

impl Band {
    #[inline(always)]
    fn add(&self, x: &[f64], gradient: &mut [f64], kernel: &impl Fn(f64) -> (f64, f64)) -> f64 {
        let Short {
            columns,
            slopes: [a, b],
            weight,
            ..
        } = self.first;
        let mut totals = [0.0; BLOCK];
        let mut slopes = [0.0; BLOCK];
        for (block, constants) in self.constants.chunks(BLOCK).enumerate() {
            let [i, j] = columns.map(|first| first as usize + block * BLOCK);
            let arguments = constants.iter().zip(&x[i..]).zip(&x[j..]);
            let slopes = &mut slopes[..constants.len()];
            for ((total, slope), ((constant, u), v)) in
                totals.iter_mut().zip(&mut *slopes).zip(arguments)
            {
                let own = kernel(constant + a * u + b * v);
                (*total, *slope) = (*total + own.0, own.1);
            }
            for (first, factor) in [(i, a), (j, b)] {
                if factor != 0.0 && !gradient.is_empty() {
                    simd::axpy(weight * factor, slopes, &mut gradient[first..]);
                }
            }
        }
        weight * totals.iter().sum::<f64>()
    }
}

#[inline(always)]
fn add_short<const N: usize>(
    terms: &[Short],
    x: &[f64],
    gradient: &mut [f64],
    kernel: &impl Fn(f64) -> (f64, f64),
) -> f64 {
    let mut total = 0.0;
    for Short {
        columns,
        slopes,
        constant,
        weight,
    } in terms
    {
        let (value, slope) =
            kernel((0..N).fold(*constant, |sum, k| sum + slopes[k] * x[columns[k] as usize]));
        total += weight * value;
        if gradient.len() == x.len() {
            for k in 0..N {
                gradient[columns[k] as usize] += weight * slope * slopes[k];
            }
        }
    }
    total
}
