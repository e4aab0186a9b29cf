//! A matrix by columns, or by rows, whose varying entries are written before each factorization.

#[derive(Clone, Copy)]
pub(super) enum Value {
    Fixed(f64),
    /// By its place among the varying entries.
    Varying(usize),
}

#[derive(Default)]
pub(super) struct Compressed {
    pub starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
    /// The place of each varying entry among those given, and in `values`.
    pub slots: Vec<(usize, usize)>,
}

impl Compressed {
    /// Room for lines of these lengths, and the first free place of each.
    pub fn with_lengths(lengths: impl Iterator<Item = usize>) -> (Self, Vec<usize>) {
        let mut starts = vec![0];
        let mut total = 0;
        for length in lengths {
            total += length;
            starts.push(total);
        }
        (
            Self {
                starts: starts.clone(),
                indices: vec![0; total],
                values: vec![0.0; total],
                slots: Vec::new(),
            },
            starts,
        )
    }

    /// From each entry's line, index and value. Each line ends in `spare` free places.
    pub fn new(
        lines: usize,
        spare: usize,
        entries: impl Iterator<Item = (usize, usize, Value)> + Clone,
    ) -> Self {
        let mut lengths = vec![spare; lines];
        for (line, ..) in entries.clone() {
            lengths[line] += 1;
        }
        let (mut this, mut free) = Self::with_lengths(lengths.into_iter());
        for (line, index, value) in entries {
            this.put(&mut free[line], index, value);
        }
        this
    }

    #[inline(always)]
    pub fn put(&mut self, free: &mut usize, index: usize, value: Value) {
        self.indices[*free] = index as u32;
        match value {
            Value::Fixed(value) => self.values[*free] = value,
            Value::Varying(k) => self.slots.push((k, *free)),
        }
        *free += 1;
    }

    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn line(&self, k: usize) -> (&[u32], &[f64]) {
        let range = self.starts[k]..self.starts[k + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    pub fn update(&mut self, varying: &[f64]) {
        for &(k, slot) in &self.slots {
            self.values[slot] = varying[k];
        }
    }
}
