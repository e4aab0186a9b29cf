//! How the threshold ε shrinks. A point is recorded when its measure is at most ε, which starts as the first measure.

use super::Flaw;

/// A point that has just been recorded.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Record {
    /// How many points have been recorded, this one included.
    pub count: usize,
    /// The threshold that it met.
    pub eps: f64,
    /// Its measure, in the user's units.
    pub measure: f64,
}

/// A rule for the next threshold. The method converges if the thresholds tend to 0.
pub trait Eps: Send + Sync + 'static {
    /// The threshold after this record.
    fn next(&self, record: &Record) -> f64;

    /// How a report names the policy.
    fn name(&self) -> String {
        "custom".into()
    }

    #[doc(hidden)]
    fn flaw(&self) -> Option<Flaw> {
        None
    }
}

macro_rules! rule {
    ($(#[$doc:meta])* $policy:ident $word:literal, |$number:ident, $record:ident| $next:expr, $holds:expr, $needed:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $policy(f64);

        impl $policy {
            #[doc = concat!("`", stringify!($number), "` must be ", $needed, ".")]
            pub fn new($number: f64) -> Self {
                Self($number)
            }
        }

        impl Eps for $policy {
            fn next(&self, $record: &Record) -> f64 {
                let $number = self.0;
                $next
            }

            fn name(&self) -> String {
                format!("{}({})", $word, self.0)
            }

            fn flaw(&self) -> Option<Flaw> {
                let $number = self.0;
                Flaw::unless($holds, stringify!($number), $number, $needed)
            }
        }
    };
}

rule! {
    /// Divides ε by `q`.
    Geometric "geometric", |q, record| record.eps / q, q > 1.0, "above 1"
}

rule! {
    /// 1/k^p after the k-th record.
    Power "power", |p, record| (record.count as f64).powf(-p), p > 0.0, "above 0"
}

rule! {
    /// `s` times the measure of the recorded point.
    Adaptive "adaptive", |s, record| s * record.measure, s > 0.0 && s < 1.0, "between 0 and 1"
}

/// 2^−k times the measure of the k-th recorded point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Halving;

impl Eps for Halving {
    fn next(&self, record: &Record) -> f64 {
        record.measure * (-(record.count as f64)).exp2()
    }

    fn name(&self) -> String {
        "halving".into()
    }
}
