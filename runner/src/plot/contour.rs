//! Geometry in a rectangular window: level curves and clipped lines.

pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub struct Window {
    pub low: Point,
    pub high: Point,
}

/// Cells along each side of the grid.
pub const CELLS: usize = 120;

impl Window {
    pub fn node(self, i: usize, j: usize) -> Point {
        let along = |low: f64, high: f64, k: usize| low + (high - low) * k as f64 / CELLS as f64;
        (
            along(self.low.0, self.high.0, i),
            along(self.low.1, self.high.1, j),
        )
    }

    pub fn contains(self, (x, y): Point) -> bool {
        (self.low.0..=self.high.0).contains(&x) && (self.low.1..=self.high.1).contains(&y)
    }

    /// A function's values on the grid, column after column.
    pub fn sample(self, mut function: impl FnMut(Point) -> f64) -> Vec<f64> {
        (0..(CELLS + 1).pow(2))
            .map(|k| function(self.node(k / (CELLS + 1), k % (CELLS + 1))))
            .collect()
    }

    /// The part inside the window of `from + t * direction`, for `t` in a range.
    pub fn clip(
        self,
        from: Point,
        direction: Point,
        (mut first, mut last): (f64, f64),
    ) -> Option<Vec<Point>> {
        for (start, step, low, high) in [
            (from.0, direction.0, self.low.0, self.high.0),
            (from.1, direction.1, self.low.1, self.high.1),
        ] {
            let (a, b) = ((low - start) / step, (high - start) / step);
            (first, last) = (first.max(a.min(b)), last.min(a.max(b)));
        }
        let at = |t: f64| (from.0 + t * direction.0, from.1 + t * direction.1);
        (first < last && (last - first).is_finite()).then(|| vec![at(first), at(last)])
    }

    /// The line where `slope·x + constant` is 0.
    pub fn line(self, slope: Point, constant: f64) -> Option<Vec<Point>> {
        let share = -(slope.0 * self.low.0 + slope.1 * self.low.1 + constant)
            / (slope.0 * slope.0 + slope.1 * slope.1);
        let foot = (self.low.0 + share * slope.0, self.low.1 + share * slope.1);
        share.is_finite().then(|| {
            self.clip(
                foot,
                (-slope.1, slope.0),
                (f64::NEG_INFINITY, f64::INFINITY),
            )
        })?
    }

    /// The curves on which sampled values equal a level, by marching squares.
    pub fn level_curves(self, values: &[f64], level: f64) -> Vec<Vec<Point>> {
        let value = |(i, j): (usize, usize)| values[i * (CELLS + 1) + j] - level;
        let crossing = |a: (usize, usize), b: (usize, usize)| {
            let (share, from, to) = (
                value(a) / (value(a) - value(b)),
                self.node(a.0, a.1),
                self.node(b.0, b.1),
            );
            ((value(a) < 0.0) != (value(b) < 0.0) && share.is_finite()).then_some((
                from.0 + share * (to.0 - from.0),
                from.1 + share * (to.1 - from.1),
            ))
        };
        let mut curves: Vec<Vec<Point>> = Vec::new();
        for (i, j) in (0..CELLS * CELLS).map(|k| (k / CELLS, k % CELLS)) {
            let sides = [
                ((i, j), (i, j + 1)),
                ((i, j), (i + 1, j)),
                ((i, j + 1), (i + 1, j + 1)),
                ((i + 1, j), (i + 1, j + 1)),
            ];
            let mut found = sides.into_iter().filter_map(|(a, b)| crossing(a, b));
            let (Some(first), Some(second)) = (found.next(), found.next()) else {
                continue;
            };
            let mut joined = vec![first, second];
            // Neighbouring cells compute a shared crossing alike, so equal ends belong together.
            for end in [first, second] {
                if let Some(k) = curves
                    .iter()
                    .position(|curve| curve[0] == end || curve[curve.len() - 1] == end)
                {
                    let mut other = curves.swap_remove(k);
                    if joined[0] == end {
                        joined.reverse();
                    }
                    if other[0] != end {
                        other.reverse();
                    }
                    joined.extend(&other[1..]);
                }
            }
            curves.push(joined);
        }
        curves
    }
}
