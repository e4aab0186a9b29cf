//! Searches along a segment: for where it leaves a convex set, and for a point whose cut is usable.

use crate::base::tolerance::ROUNDING;
use crate::model::oracle::{Oracle, Target};
use crate::model::plane::Plane;
use crate::model::tape::Externs;
use epicut_graph::simd;

/// The point this share of the way from one point to another, and never outside the two.
pub fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter()
        .zip(to)
        .map(|(&a, &b)| (b + (1.0 - share) * (a - b)).max(a.min(b)).min(a.max(b)))
        .collect()
}

/// A point with a height. Inside the set the function is under the height.
#[derive(Clone, Copy)]
pub struct End<'p> {
    pub point: &'p [f64],
    pub height: f64,
}

/// Where a segment leaves a set, as a plane at a point just outside and the share of the way to a point just inside.
pub struct Crossing {
    pub plane: Plane,
    pub inner: f64,
    pub evaluations: usize,
}

/// A slope, in scaled units, past which a gentler cut is looked for.
pub const STEEP: f64 = 1e8;

/// The two points may be apart by this share of the way from the inner one to the far end.
const CLOSENESS: f64 = 0.2;

/// Within this share of its end, a segment has no more points to try.
const END_OF_SEGMENT: f64 = 1e-15;

/// Finds the crossing from `inside`, where the function is `depth` under the height, to the point of `outside`.
///
/// By convexity Newton's step from outside stays outside, and the root of the chord is inside.
pub fn cross<E: Externs + ?Sized>(
    oracle: &mut Oracle<E>,
    target: Target,
    inside: End,
    depth: f64,
    outside: (Plane, f64),
) -> Option<Crossing> {
    cross_by(
        |point| Plane::at(oracle, target, point),
        inside,
        depth,
        outside,
    )
}

/// The same for any function that gives its tangents.
pub fn cross_by(
    mut plane_at: impl FnMut(Vec<f64>) -> Plane,
    inside: End,
    depth: f64,
    outside: (Plane, f64),
) -> Option<Crossing> {
    let far = outside.0.point.clone();
    let rise = outside.1 - inside.height;
    let mut low = (0.0, -depth);
    let mut high = 1.0;
    let mut share = 1.0;
    let mut plane = outside.0;
    let mut found: Option<Crossing> = None;
    for evaluations in 0..70 {
        let excess = plane.value - inside.height - share * rise;
        let width = high - low.0;
        let mut newton = f64::NAN;
        if plane.is_finite() && excess >= 0.0 {
            let slope = plane
                .gradient
                .iter()
                .zip(&far)
                .zip(inside.point)
                .map(|((g, y), v)| g * (y - v))
                .sum::<f64>()
                - rise;
            let inner = low.0 + (share - low.0) * low.1 / (low.1 - excess);
            (high, newton) = (share, share - excess / slope);
            found = Some(Crossing {
                plane,
                inner,
                evaluations,
            });
        } else if excess < 0.0 && share < 1.0 {
            low = (share, excess);
            found = found.map(|found| Crossing {
                inner: found.inner.max(share),
                evaluations,
                ..found
            });
        } else {
            high = share;
        }
        let inner = found.as_ref().map_or(low.0, |found| found.inner.max(low.0));
        if found.is_some() && high - inner <= CLOSENESS * (1.0 - inner) * high.sqrt()
            || high - inner <= ROUNDING * high
        {
            break;
        }
        // On an exponential, Newton's steps are all the same small length.
        let is_brisk = high - newton >= 0.2 * (high - inner)
            || evaluations == 0 && width == 1.0 && inner > 0.5;
        share = if newton >= inner && newton < high && is_brisk {
            newton
        } else {
            0.5 * (inner + high)
        };
        plane = plane_at(between(inside.point, &far, share));
    }
    found
}

/// A usable plane that is above `outside.1` at the point of `outside.0`: that one, or else one nearer to `base`.
pub fn retreat(
    oracle: &mut Oracle,
    target: Target,
    base: &[f64],
    outside: (Plane, f64),
) -> Option<Plane> {
    retreat_by(|point| Plane::at(oracle, target, point), base, outside)
}

/// The same for any function that gives its tangents.
pub fn retreat_by(
    mut plane_at: impl FnMut(Vec<f64>) -> Plane,
    base: &[f64],
    outside: (Plane, f64),
) -> Option<Plane> {
    let (plane, height) = outside;
    // Far up an exponential, or at the edge of a domain, a cut is all but vertical and hardly moves the next point.
    if plane.is_finite() && simd::norm_inf(&plane.gradient) < STEEP {
        return Some(plane);
    }
    let far = plane.point.clone();
    let depth =
        |plane: &Plane| (plane.height(&far) - height) / (1.0 + simd::norm_inf(&plane.gradient));
    let mut low = 0.0;
    let mut high = 1.0;
    let mut best = Some(plane).filter(Plane::is_finite);
    for _ in 0..40 {
        let share = if high == 1.0 && low > 0.0 {
            1.0 - 0.1 * (1.0 - low)
        } else {
            0.5 * (low + high)
        };
        let nearer = plane_at(between(base, &far, share));
        // The deepest cut is where the function meets the height, or where it is still well on its way up.
        let is_short = nearer.value < height || nearer.height(&far) < nearer.value;
        *(if nearer.is_finite() && is_short {
            &mut low
        } else {
            &mut high
        }) = share;
        if nearer.is_finite() && depth(&nearer) > best.as_ref().map_or(0.0, depth) {
            best = Some(nearer);
        }
        if best.is_some() && high - low <= 0.1 * high.min(1.0 - low) || low > 1.0 - END_OF_SEGMENT {
            break;
        }
    }
    best
}
