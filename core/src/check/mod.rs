//! Evidence in, a bound or a refusal out.

pub(crate) mod minorant;
pub(crate) mod ray;
