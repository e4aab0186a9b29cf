//! Why a solve ends early.

/// Why a method's loop ends.
#[derive(Debug)]
pub enum Halt {
    Optimal,
    /// The method's own test holds at its last point.
    Converged,
    Stopped,
    Stalled,
    Infeasible(Vec<Culprit>),
    Unbounded(Vec<f64>),
    Failed(Box<Fault>),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Failed(Box::new(fault))
    }
}

pub type Flow<T = ()> = Result<T, Halt>;

/// What a method returns: it goes on until something halts it.
pub type Ending = Flow<std::convert::Infallible>;

/// Bad input that only solving brings to light.
#[derive(Clone, Debug)]
pub enum Fault {
    /// The point `below` lies under the cut made at `cut_at`.
    BrokenPromise {
        node: usize,
        below: Vec<f64>,
        cut_at: Vec<f64>,
    },
    NotANumber {
        node: usize,
        arguments: Vec<f64>,
    },
    /// The method needs what the model lacks, and another can take it.
    Unsuitable {
        lack: &'static str,
        instead: &'static str,
    },
    /// The model has this many columns, too many for a dense method.
    TooLarge {
        columns: usize,
        limit: usize,
        instead: &'static str,
    },
    /// The conic form would take about this many bytes to solve.
    TooManyBytes {
        bytes: usize,
        limit: usize,
    },
    /// No point satisfies the constraints by this margin. The deepest does by at most `depth`.
    EmptyMargin {
        margin: f64,
        depth: f64,
    },
    /// The checked bound is past the value of a checked point, in the user's units. One of the checks is wrong.
    CrossedBracket {
        lower: f64,
        upper: f64,
    },
    /// An outside solver panicked.
    Panicked {
        solver: &'static str,
        message: String,
    },
    /// A policy's number is out of its range.
    BadPolicy {
        name: &'static str,
        value: f64,
        needed: &'static str,
    },
}

/// One of the things that cannot all hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Culprit {
    /// By its index in the program.
    Constraint(usize),
    /// The declared bounds of this variable.
    Bounds(usize),
}
