//! Which cuts stay at a recorded point.

/// One cut, at the moment when cuts may be dropped.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CutState {
    /// Its place among the cuts held, from 0 for the oldest.
    pub index: usize,
    /// The number of cuts held.
    pub count: usize,
    /// The number of variables. Under `split`, each further term counts as one more.
    pub variables: usize,
    /// Whether it binds at the present point.
    pub is_active: bool,
}

/// A rule for which cuts stay. Every rule converges, since cuts are dropped only at recorded points.
pub trait Keep: Send + Sync + 'static {
    /// Whether this cut stays.
    fn keeps(&self, cut: &CutState) -> bool;

    /// How a report names the policy.
    fn name(&self) -> String {
        "custom".into()
    }
}

macro_rules! rule {
    ($policy:ident, |$this:ident, $cut:pat_param| $keeps:expr, $name:expr) => {
        impl Keep for $policy {
            fn keeps(&$this, $cut: &CutState) -> bool {
                $keeps
            }

            fn name(&$this) -> String {
                $name
            }
        }
    };
}

/// Drops nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct All;
rule!(All, |self, _| true, "all".into());

/// Keeps the cuts that bind at the present point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Active;
rule!(Active, |self, cut| cut.is_active, "active".into());

/// Drops every cut.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nothing;
rule!(Nothing, |self, _| false, "none".into());

/// Keeps the newest cuts: by default, one more than there are variables.
#[derive(Clone, Copy, Debug, Default)]
pub struct Last(Option<usize>);
rule!(
    Last,
    |self, cut| cut.count - cut.index <= self.0.unwrap_or(cut.variables + 1),
    self.0
        .map_or_else(|| "last".into(), |count| format!("last({count})"))
);

impl Last {
    /// Keeps this many.
    pub fn new(count: usize) -> Self {
        Self(Some(count))
    }
}

/// Keeps the oldest cuts, and so returns to an earlier set.
#[derive(Clone, Copy, Debug)]
pub struct First(usize);
rule!(
    First,
    |self, cut| cut.index < self.0,
    format!("first({})", self.0)
);

impl First {
    /// Keeps this many.
    pub fn new(count: usize) -> Self {
        Self(count)
    }
}
