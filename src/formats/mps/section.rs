//! The sections of an MPS file.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Quadratic(Quadratic),
    End,
    /// One that states these things, which epicut cannot solve.
    Unsupported(&'static str),
}

/// A section that lists a symmetric matrix Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quadratic {
    /// One triangle, for ½xᵀQx in the objective.
    Quadobj,
    /// One triangle, for ½xᵀQx in the named row.
    Qsection,
    /// Both triangles, for ½xᵀQx in the objective.
    Qmatrix,
    /// Both triangles, for xᵀQx in the named row.
    Qcmatrix,
}

impl Quadratic {
    pub fn lists_both_triangles(self) -> bool {
        matches!(self, Self::Qmatrix | Self::Qcmatrix)
    }

    pub fn names_a_row(self) -> bool {
        matches!(self, Self::Qsection | Self::Qcmatrix)
    }

    /// The coefficient of `x[i]·x[j]` that an entry of 1 stands for.
    pub fn weight(self, i: usize, j: usize) -> f64 {
        match self {
            Self::Qcmatrix => 1.0,
            Self::Quadobj | Self::Qsection if i != j => 1.0,
            Self::Quadobj | Self::Qsection | Self::Qmatrix => 0.5,
        }
    }
}

pub const SECTIONS: &[(&str, Section)] = &[
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    // A lazy row is part of the problem, whenever a solver chooses to look at it.
    ("LAZYCONS", Section::Rows),
    ("DELAYEDROWS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADOBJ", Section::Quadratic(Quadratic::Quadobj)),
    ("QSECTION", Section::Quadratic(Quadratic::Qsection)),
    ("QMATRIX", Section::Quadratic(Quadratic::Qmatrix)),
    ("QCMATRIX", Section::Quadratic(Quadratic::Qcmatrix)),
    ("ENDATA", Section::End),
    ("SOS", Section::Unsupported("special ordered sets")),
    ("SETS", Section::Unsupported("special ordered sets")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("CSECTION", Section::Unsupported("a cone by its members")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("a piecewise objective")),
    ("USERCUTS", Section::Unsupported("optional cuts")),
    ("MODELCUTS", Section::Unsupported("optional cuts")),
];

impl Section {
    pub fn named(word: &str) -> Option<Self> {
        let found = SECTIONS.iter().find(|own| own.0.eq_ignore_ascii_case(word));
        found.map(|own| own.1)
    }

    /// Whether its header may go on after the keyword.
    pub fn takes_argument(self) -> bool {
        match self {
            Self::Name | Self::Sense | Self::ObjectiveName | Self::Unsupported(_) => true,
            Self::Quadratic(kind) => kind.names_a_row(),
            Self::Rows | Self::Columns | Self::Rhs | Self::Ranges | Self::Bounds | Self::End => {
                false
            }
        }
    }
}

pub fn is_section_name(word: &str) -> bool {
    Section::named(word).is_some()
}
