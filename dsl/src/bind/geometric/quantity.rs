//! Quantities held as a sign and the logarithm of a size.

use epicut_graph::Form;

/// The logarithm of a positive quantity. It is both convex and concave if it is affine.
#[derive(Clone, Copy)]
pub struct Log {
    pub form: Form,
    pub is_convex: bool,
    pub is_concave: bool,
}

impl Log {
    pub fn affine(form: Form) -> Self {
        Self {
            form,
            is_convex: true,
            is_concave: true,
        }
    }

    pub fn power(self, p: f64) -> Self {
        let form = self.form.times(p);
        if p < 0.0 {
            Self {
                form,
                is_convex: self.is_concave,
                is_concave: self.is_convex,
            }
        } else {
            Self { form, ..self }
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            form: self.form.plus(factor.ln()),
            ..self
        }
    }
}

#[derive(Clone, Copy)]
pub enum Quantity {
    Zero,
    Positive(Log),
    Negative(Log),
    /// It waits for data, which only a probe's do.
    Pending,
}

impl Quantity {
    pub fn times(self, weight: f64) -> Self {
        match self {
            _ if weight.is_nan() => Self::Pending,
            _ if weight == 0.0 => Self::Zero,
            Self::Positive(log) if weight > 0.0 => Self::Positive(log.scaled(weight)),
            Self::Positive(log) => Self::Negative(log.scaled(-weight)),
            Self::Negative(log) => Self::Positive(log).times(-weight),
            Self::Zero | Self::Pending => self,
        }
    }

    pub fn size(self) -> Option<Log> {
        match self {
            Self::Positive(log) | Self::Negative(log) => Some(log),
            Self::Zero | Self::Pending => None,
        }
    }
}

/// The terms of a sum, by sign.
#[derive(Default)]
pub struct Terms {
    pub positive: Vec<Log>,
    pub negative: Vec<Log>,
    pub is_pending: bool,
}

impl Terms {
    pub fn push(&mut self, term: Quantity) {
        match term {
            Quantity::Positive(log) => self.positive.push(log),
            Quantity::Negative(log) => self.negative.push(log),
            Quantity::Pending => self.is_pending = true,
            Quantity::Zero => {}
        }
    }
}
