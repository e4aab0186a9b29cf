//! The sparse SDPA format: minimize `cᵀx` subject to `Σ x[k]·F[k] − F[0] ⪰ 0`, with block-diagonal matrices.

use super::StandardFile;
use super::flat::{Body, Column, FlatModel, Integrality, MatrixEntry, MatrixRow, Row};
use epicut_dsl::{Code, Diagnostic, Span, limits};

type Reading<T> = Result<T, Diagnostic>;

const HEADER: &str = "the file begins with the number of variables, the number of blocks, the size of each block, and the cost of each variable";
const ENTRY: &str = "each entry is one line: `matrix block row column value`";

fn refusal<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Reading<T> {
    Err(Diagnostic::new(Code::Syntax, span, message).help(help))
}

#[derive(Clone, Copy)]
struct Word<'t> {
    text: &'t str,
    span: Span,
}

impl Word<'_> {
    fn number(self, role: &str, help: &str) -> Reading<f64> {
        match self.text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            _ => refusal(self.span, format!("{role} must be a finite number"), help),
        }
    }

    fn whole(self, role: &str, help: &str) -> Reading<f64> {
        match self.number(role, help) {
            Ok(number) if number.fract() == 0.0 => Ok(number),
            _ => refusal(self.span, format!("{role} must be a whole number"), help),
        }
    }

    /// A whole number from `first` to `last`.
    fn index(self, role: &str, first: usize, last: usize) -> Reading<usize> {
        let index = self.whole(role, ENTRY)?;
        if index < first as f64 || index > last as f64 {
            let message = format!("{role} must be from {first} to {last}, but it is {index}");
            return refusal(self.span, message, "check it against the header");
        }
        Ok(index as usize)
    }
}

/// The words of a text, line by line, without its comments.
struct Words<'t> {
    text: &'t str,
    /// What is left of the present line.
    line: std::ops::Range<usize>,
    next_line: usize,
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",(){}=\u{feff}".contains(c)
}

impl<'t> Words<'t> {
    /// Moves to the next line, unless the text has ended.
    fn advance(&mut self) -> Reading<bool> {
        let start = self.next_line;
        let Some(rest) = self.text.get(start..) else {
            return Ok(false);
        };
        let line = &rest[..rest.find(['\n', '\r']).unwrap_or(rest.len())];
        self.next_line = start + line.len() + 1;
        // Extensions of the format hide their sections in comments.
        if ["*INTEGER", "*INTEGER*", "*RANK1"].contains(&line.trim()) {
            return refusal(
                Span::new(start, start + line.len()),
                format!("the section `{}` is not supported", line.trim()),
                "remove it to solve the relaxation, or write the model in the language",
            );
        }
        self.line = start..start + line.find(['*', '"']).unwrap_or(line.len());
        Ok(true)
    }

    fn on_this_line(&mut self) -> Option<Word<'t>> {
        let rest = self.text[self.line.clone()].trim_start_matches(is_separator);
        let start = self.line.end - rest.len();
        let text = &rest[..rest.find(is_separator).unwrap_or(rest.len())];
        self.line.start = start + text.len();
        let span = Span::new(start, self.line.start);
        (!text.is_empty()).then_some(Word { text, span })
    }

    fn on_any_line(&mut self) -> Reading<Option<Word<'t>>> {
        loop {
            let word = self.on_this_line();
            if word.is_some() || !self.advance()? {
                return Ok(word);
            }
        }
    }

    fn in_header(&mut self, role: &str) -> Reading<Word<'t>> {
        self.on_any_line()?.map_or_else(
            || {
                let end = self.text.trim_end().len();
                let message = format!("the file ends before {role}");
                refusal(Span::new(end, end), message, HEADER)
            },
            Ok,
        )
    }

    /// Ends a line of the header, where a remark such as `= mDIM` may follow, but no number.
    fn end_item(&mut self, role: &str) -> Reading<()> {
        let extra = self.on_this_line();
        if let Some(word) = extra.filter(|word| word.text.parse::<f64>().is_ok()) {
            let message = format!("this number is one too many for {role}");
            return refusal(word.span, message, HEADER);
        }
        self.line.start = self.line.end;
        Ok(())
    }

    fn count(&mut self, role: &str, limit: usize) -> Reading<usize> {
        let word = self.in_header(role)?;
        let count = word.whole(role, HEADER)?;
        if count < 1.0 {
            return refusal(word.span, format!("{role} must be at least 1"), HEADER);
        }
        if count > limit as f64 {
            return Err(too_large(word, format!("{role} is past {limit}")));
        }
        self.end_item(role).map(|()| count as usize)
    }
}

fn too_large(word: Word, message: String) -> Diagnostic {
    Diagnostic::new(Code::Limit, word.span, message).help("check the header for a slip")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Symmetric,
    Diagonal,
}

struct Entry {
    /// The row and column in the upper triangle, from 0.
    position: (usize, usize),
    matrix: usize,
    value: f64,
    is_mirrored: bool,
    span: Span,
}

struct Block {
    shape: Shape,
    order: usize,
    span: Span,
    entries: Vec<Entry>,
}

fn read_sizes(words: &mut Words) -> Reading<Vec<Block>> {
    const ROLE: &str = "the size of a block";
    let mut blocks = Vec::new();
    let mut total = 0.0;
    for _ in 0..words.count("the number of blocks", limits::LENGTH)? {
        let word = words.in_header(ROLE)?;
        let size = word.whole(ROLE, HEADER)?;
        if size == 0.0 {
            let help = "a size is the order of the block, negated if the block is diagonal";
            return refusal(word.span, "a block cannot have the size 0", help);
        }
        let (shape, entries) = if size < 0.0 {
            (Shape::Diagonal, -size)
        } else {
            (Shape::Symmetric, size * (size + 1.0) / 2.0)
        };
        total += entries;
        if total > limits::LENGTH as f64 {
            let message = format!("the blocks have more than {} entries", limits::LENGTH);
            return Err(too_large(word, message));
        }
        blocks.push(Block {
            shape,
            order: size.abs() as usize,
            span: word.span,
            entries: Vec::new(),
        });
    }
    words.end_item("the sizes of the blocks").map(|()| blocks)
}

/// Reads the costs, each of which makes a free column.
fn read_costs(words: &mut Words, count: usize, model: &mut FlatModel) -> Reading<()> {
    const ROLE: &str = "the cost of a variable";
    let mut costs = Vec::new();
    for j in 0..count {
        let word = words.in_header(ROLE)?;
        costs.push((j, word.number(ROLE, HEADER)?));
        model.columns.push(Column {
            name: format!("x{}", j + 1),
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            integrality: Integrality::Continuous,
            span: word.span,
        });
    }
    model.objective.body = Body::new(costs, Vec::new());
    model.objective.span = model.columns[0].span;
    words.end_item("the costs")
}

fn read_entries(words: &mut Words, variables: usize, blocks: &mut [Block]) -> Reading<()> {
    while let Some(first) = words.on_any_line()? {
        let rest = [(); 5].map(|()| words.on_this_line());
        let span = (rest.iter().flatten()).fold(first.span, |span, word| span.to(word.span));
        let [Some(block), Some(row), Some(column), Some(value), None] = rest else {
            return refusal(span, "this entry does not have five numbers", ENTRY);
        };
        let matrix = first.index("the matrix", 0, variables)?;
        let block = block.index("the block", 1, blocks.len())?;
        let block = &mut blocks[block - 1];
        let i = row.index("the row", 1, block.order)? - 1;
        let j = column.index("the column", 1, block.order)? - 1;
        if block.shape == Shape::Diagonal && i != j {
            let message = "this entry is off the diagonal of a diagonal block";
            return refusal(span, message, "give the block a positive size");
        }
        block.entries.push(Entry {
            position: (i.min(j), i.max(j)),
            matrix,
            value: value.number("the value", ENTRY)?,
            is_mirrored: i > j,
            span,
        });
    }
    Ok(())
}

/// Sorts the entries of a block, and warns of those that repeat.
fn sort_entries(entries: &mut [Entry], warnings: &mut Vec<Diagnostic>) -> Reading<()> {
    let key = |entry: &Entry| (entry.position, entry.matrix);
    entries.sort_by_key(key);
    for pair in entries
        .windows(2)
        .filter(|own| key(&own[0]) == key(&own[1]))
    {
        if pair[0].is_mirrored != pair[1].is_mirrored {
            let message = "this entry is also given on the other side of the diagonal";
            let help = "give only the upper triangle, which stands for both";
            return refusal(pair[1].span, message, help);
        }
        if warnings.len() < limits::ERRORS {
            let message = "this entry is repeated, and its values are added up";
            let warning = Diagnostic::new(Code::Data, pair[1].span, message);
            warnings.push(warning.help("give it once"));
        }
    }
    Ok(())
}

/// What the entries at one position add up to.
fn gather(run: &[Entry]) -> Reading<MatrixEntry> {
    let (constants, terms) = run.split_at(run.partition_point(|entry| entry.matrix == 0));
    let terms = terms.iter().map(|entry| (entry.matrix - 1, entry.value));
    let body = Body::new(terms.collect(), Vec::new());
    let side: f64 = constants.iter().map(|entry| entry.value).sum();
    if !body.coefficients().chain([side]).all(f64::is_finite) {
        let message = "the repeats of this entry overflow when they are added up";
        return refusal(run[0].span, message, "scale the data");
    }
    Ok(MatrixEntry {
        position: run[0].position,
        body,
        side: side + 0.0,
    })
}

pub fn read(text: &str) -> Reading<StandardFile> {
    let mut words = Words {
        text,
        line: 0..0,
        next_line: 0,
    };
    let mut model = FlatModel::default();
    let variables = words.count("the number of variables", limits::VARIABLES)?;
    let mut blocks = read_sizes(&mut words)?;
    read_costs(&mut words, variables, &mut model)?;
    read_entries(&mut words, variables, &mut blocks)?;
    let mut warnings = Vec::new();
    for (k, mut block) in blocks.into_iter().enumerate() {
        sort_entries(&mut block.entries, &mut warnings)?;
        let name = format!("block{}", k + 1);
        let runs = block.entries.chunk_by(|a, b| a.position == b.position);
        if block.shape == Shape::Symmetric {
            model.matrix_rows.push(MatrixRow {
                name,
                order: block.order,
                entries: runs.map(gather).collect::<Reading<_>>()?,
                span: block.span,
            });
            continue;
        }
        for run in runs {
            let entry = gather(run)?;
            model.rows.push(Row {
                name: format!("{name}_{}", entry.position.0 + 1),
                lower: entry.side,
                body: entry.body,
                upper: f64::INFINITY,
                span: run[0].span,
            });
        }
    }
    Ok(StandardFile { model, warnings })
}
