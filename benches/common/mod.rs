//! Timing, shared by the benchmarks.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// The median time of one call, in seconds, over batches that fill a third of a second.
pub fn seconds<T>(work: impl FnMut() -> T) -> f64 {
    seconds_within(Duration::from_millis(330), work)
}

pub fn seconds_within<T>(time: Duration, mut work: impl FnMut() -> T) -> f64 {
    let mut batch = |calls: u32| {
        let began = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        began.elapsed().as_secs_f64() / f64::from(calls)
    };
    batch(1);
    let (calls, began, mut times) = ((1e-3 / batch(1)).clamp(1.0, 1e5) as u32, Instant::now(), Vec::new());
    while times.len() < 3 || began.elapsed() < time {
        times.push(batch(calls));
    }
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}
