//! Timing, shared by the benchmarks.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// A timer that gives the seconds of one call, from a batch of about a millisecond.
pub fn batches<T>(mut work: impl FnMut() -> T) -> impl FnMut() -> f64 {
    let mut batch = move |calls: u32| {
        let began = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        began.elapsed().as_secs_f64() / f64::from(calls)
    };
    batch(1);
    let calls = (1e-3 / batch(1)).clamp(1.0, 1e5) as u32;
    move || batch(calls)
}

/// The median by `key` of at least five samples that fill this time.
pub fn median<T: Copy>(
    time: Duration,
    mut sample: impl FnMut() -> T,
    key: impl Fn(&T) -> f64,
) -> T {
    let (began, mut samples) = (Instant::now(), Vec::new());
    while samples.len() < 5 || began.elapsed() < time {
        samples.push(sample());
    }
    samples.sort_by(|a, b| key(a).total_cmp(&key(b)));
    samples[samples.len() / 2]
}

/// The seconds of each call in the turn with the median ratio. Taking turns cancels drift in the machine's speed.
pub fn in_turns<T, U>(
    time: Duration,
    first: impl FnMut() -> T,
    second: impl FnMut() -> U,
) -> [f64; 2] {
    let (mut first, mut second) = (batches(first), batches(second));
    median(
        time,
        || [first(), second()],
        |[first, second]| first / second,
    )
}
