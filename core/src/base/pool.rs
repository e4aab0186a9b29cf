//! Spare vectors, with which a repeated solve allocates nothing.

/// More vectors than one solve by the dense master holds at once.
const STOCK: usize = 16;

/// An empty pool allocates each vector that is asked for, and keeps none.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    spare: Vec<Vec<f64>>,
    /// The room in each spare vector.
    length: usize,
}

impl Pool {
    pub fn stocked(length: usize) -> Self {
        let mut pool = Self {
            spare: Vec::with_capacity(STOCK),
            length,
        };
        pool.restock();
        pool
    }

    /// Replaces the vectors that were never given back.
    pub fn restock(&mut self) {
        self.spare
            .resize_with(STOCK, || Vec::with_capacity(self.length));
    }

    #[inline]
    pub fn empty(&mut self) -> Vec<f64> {
        self.spare.pop().unwrap_or_default()
    }

    #[inline]
    pub fn zeros(&mut self, length: usize) -> Vec<f64> {
        let mut vector = self.empty();
        vector.resize(length, 0.0);
        vector
    }

    #[inline]
    pub fn copy(&mut self, entries: &[f64]) -> Vec<f64> {
        let mut vector = self.empty();
        vector.extend_from_slice(entries);
        vector
    }

    #[inline]
    pub fn give(&mut self, mut vector: Vec<f64>) {
        if self.spare.len() < self.spare.capacity() && vector.capacity() >= self.length {
            vector.clear();
            self.spare.push(vector);
        }
    }
}
