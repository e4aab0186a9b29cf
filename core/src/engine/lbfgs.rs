//! Limited-memory BFGS within bounds: a two-metric projection, in memory linear in the variables.
//!
//! It is our own because it must back away from a NaN, answer the clock, and go on by slopes alone once rounding hides
//! the changes in value. The libraries do none of the three.

use crate::base::Flow;
use epicut_graph::simd;
use std::collections::VecDeque;

const MEMORY: usize = 12;
/// Iterations without a lower value or a smaller slope, after which rounding has won.
const IDLE_LIMIT: usize = 40;

/// A smaller relative fall of the value is rounding, and no progress.
const LEAST_FALL: f64 = 1e-15;

/// A gradient under this share of the least so far is progress, even where the value is level.
const SLOPE_PROGRESS: f64 = 0.9;

/// A point this large is running along a ray.
const DIVERGED: f64 = 1e18;

/// A pair whose step and change of gradient are nearer to orthogonal would make the estimate singular.
const LEAST_COSINE: f64 = 1e-10;

/// A relative rise this small may be rounding, so the slopes judge the step.
const LEVEL: f64 = 1e-13;

/// Armijo's rule: the share of the predicted fall that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// A smooth function: it returns its value and writes its gradient.
pub type Smooth<'f> = dyn FnMut(&[f64], &mut [f64]) -> Flow<f64> + 'f;

#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

/// Minimizes from `x` until no slope that the bounds leave is above `tolerance`. Returns the largest such slope.
pub fn minimize(
    function: &mut Smooth,
    x: &mut [f64],
    [lower, upper]: [&[f64]; 2],
    tolerance: f64,
    iterations: usize,
) -> Flow<f64> {
    let n = x.len();
    let mut here = Point {
        x: x.to_vec(),
        value: 0.0,
        gradient: vec![0.0; n],
    };
    here.value = function(&here.x, &mut here.gradient)?;
    let mut next = here.clone();
    let mut direction = vec![0.0; n];
    let mut is_free = vec![true; n];
    let mut pairs: VecDeque<[Vec<f64>; 2]> = VecDeque::new();
    let mut slope = f64::INFINITY;
    let mut least_value = here.value;
    let mut least_slope = f64::INFINITY;
    let mut idle = 0;
    for _ in 0..iterations {
        for j in 0..n {
            is_free[j] = if here.gradient[j] > 0.0 {
                here.x[j] > lower[j]
            } else {
                here.x[j] < upper[j]
            };
            direction[j] = if is_free[j] { -here.gradient[j] } else { 0.0 };
        }
        slope = simd::norm_inf(&direction);
        let has_fallen = here.value < least_value - LEAST_FALL * least_value.abs();
        let has_flattened = slope < SLOPE_PROGRESS * least_slope;
        idle = if has_fallen || has_flattened {
            0
        } else {
            idle + 1
        };
        least_value = least_value.min(here.value);
        if has_flattened {
            least_slope = slope;
        }
        if slope <= tolerance
            || idle > IDLE_LIMIT
            || !here.value.is_finite()
            || simd::norm_inf(&here.x) > DIVERGED
        {
            break;
        }
        if !apply_memory(&pairs, &is_free, &mut direction) {
            let scale = (0.1 * (1.0 + simd::norm_inf(&here.x)) / slope).min(1.0);
            for d in direction.iter_mut() {
                *d *= scale;
            }
        }
        if !search(function, &here, &direction, [lower, upper], &mut next)? {
            if pairs.is_empty() {
                break;
            }
            pairs.clear();
            continue;
        }
        let mut pair = if pairs.len() == MEMORY {
            pairs.pop_front().unwrap_or_default()
        } else {
            [vec![0.0; n], vec![0.0; n]]
        };
        let [step, change] = &mut pair;
        for j in 0..n {
            step[j] = next.x[j] - here.x[j];
            change[j] = next.gradient[j] - here.gradient[j];
        }
        pairs.push_back(pair);
        std::mem::swap(&mut here, &mut next);
        x.copy_from_slice(&here.x);
    }
    Ok(slope)
}

/// Multiplies by the estimated inverse Hessian of the free variables, and returns whether there was any estimate.
fn apply_memory(pairs: &VecDeque<[Vec<f64>; 2]>, is_free: &[bool], direction: &mut [f64]) -> bool {
    let all_free = !is_free.contains(&false);
    let dot = |a: &[f64], b: &[f64]| {
        if all_free {
            simd::dot(a, b)
        } else {
            (0..a.len())
                .map(|j| if is_free[j] { a[j] * b[j] } else { 0.0 })
                .sum()
        }
    };
    let mut used = Vec::with_capacity(pairs.len());
    let mut scale = None;
    for [step, change] in pairs.iter().rev() {
        let curvature = dot(step, change);
        let squares = dot(change, change);
        if curvature > LEAST_COSINE * (squares * dot(step, step)).sqrt() && curvature.is_normal() {
            let share = dot(step, direction) / curvature;
            simd::axpy(-share, change, direction);
            scale.get_or_insert(curvature / squares);
            used.push((step, change, curvature, share));
        }
    }
    let Some(scale) = scale else { return false };
    for d in direction.iter_mut() {
        *d *= scale;
    }
    for (step, change, curvature, share) in used.into_iter().rev() {
        simd::axpy(share - dot(change, direction) / curvature, step, direction);
    }
    for pair in direction.iter_mut().zip(is_free).filter(|pair| !pair.1) {
        *pair.0 = 0.0;
    }
    true
}

/// A weak Wolfe search along the projected path. By convexity, a slope still negative at the end proves a decrease.
fn search(
    function: &mut Smooth,
    here: &Point,
    direction: &[f64],
    [lower, upper]: [&[f64]; 2],
    next: &mut Point,
) -> Flow<bool> {
    let mut short = 0.0;
    let mut long = f64::INFINITY;
    let mut step = 1.0;
    for attempt in 0..60 {
        for j in 0..direction.len() {
            next.x[j] = (here.x[j] + step * direction[j]).clamp(lower[j], upper[j]);
        }
        next.value = function(&next.x, &mut next.gradient)?;
        let mut before = 0.0;
        let mut after = 0.0;
        let mut onward = 0.0;
        for j in 0..direction.len() {
            let moved = next.x[j] - here.x[j];
            before += here.gradient[j] * moved;
            after += next.gradient[j] * moved;
            onward += if lower[j] < next.x[j] && next.x[j] < upper[j] {
                next.gradient[j] * moved
            } else {
                0.0
            };
        }
        let is_level = next.value <= here.value + LEVEL * here.value.abs();
        let falls = next.value <= here.value + SUFFICIENT_DECREASE * before
            || after <= 0.0
            || is_level && after <= -0.8 * before;
        if next.x == here.x {
            return Ok(false);
        } else if !(before < 0.0 && falls && (next.value + after).is_finite()) {
            long = step;
        } else if onward < 0.9 * before && attempt < 40 && short < 0.9 * long.min(f64::MAX) {
            short = step;
        } else {
            return Ok(true);
        }
        let secant = Some(before / (before - after))
            .filter(|share| *share > 0.0)
            .unwrap_or(0.3)
            .clamp(0.05, 0.7);
        step = if long.is_infinite() {
            4.0 * step
        } else if short == 0.0 {
            secant * long
        } else {
            0.5 * (short + long)
        };
    }
    Ok(false)
}
