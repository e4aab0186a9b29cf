//! Matrix Market files: coordinates or an array, general or with a symmetry.

use super::{Array, number, position, sparse};
use crate::failure::Fault;

pub fn parse(text: &str) -> Result<Array, Fault> {
    let mut lines = text
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty());
    let banner = lines
        .next()
        .map_or(String::new(), |(line, _)| line.to_lowercase());
    let words: Vec<&str> = banner.split_whitespace().collect();
    let [
        "%%matrixmarket",
        "matrix",
        layout @ ("coordinate" | "array"),
        field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
        // Of real entries, `hermitian` says the same as `symmetric`.
        symmetry @ ("general" | "symmetric" | "hermitian" | "skew-symmetric"),
    ] = words[..]
    else {
        let help = "begin with a line such as `%%MatrixMarket matrix coordinate real general`; complex entries have no meaning here";
        return Err(Fault::new("this is not the banner of a real matrix", help).at(1, 1));
    };
    let mut records = lines.filter(|(line, _)| !line.trim_start().starts_with('%'));
    let (is_array, is_general) = (layout == "array", symmetry == "general");
    let (sizes, size_line) = records.next().ok_or_else(|| {
        Fault::new(
            "the sizes are missing",
            "give the rows and columns after the banner",
        )
    })?;
    let [rows, cols, stated] = numbers(sizes, size_line, if is_array { 2 } else { 3 })?;
    let mut matrix = sparse(rows, cols).map_err(|fault| fault.at(size_line, 1))?;
    if !is_general && rows != cols {
        return Err(Fault::new(
            format!("a {symmetry} matrix cannot be {rows}×{cols}"),
            "write `general` in the banner",
        )
        .at(size_line, 1));
    }
    let (mirror, skipped) = if symmetry == "skew-symmetric" {
        (-1.0, 1)
    } else {
        (1.0, 0)
    };
    let height = matrix.nrows();
    let mut order = (0..matrix.ncols())
        .flat_map(|j| (if is_general { 0 } else { j + skipped }..height).map(move |i| (i, j)));
    let promised = if !is_array {
        stated
    } else if is_general {
        rows * cols
    } else {
        0.5 * rows * (rows + mirror)
    };
    let (mut count, mut sides) = (0.0, [false; 2]);
    for (record, line) in records {
        let [first, second, third] = numbers(
            record,
            line,
            if is_array {
                1
            } else if field == "pattern" {
                2
            } else {
                3
            },
        )?;
        let place = if is_array {
            order.next()
        } else {
            Some(position(&matrix, [first, second], 1.0).map_err(|fault| fault.at(line, 1))?)
        };
        count += 1.0;
        let Some((i, j)) = place.filter(|_| count <= promised) else {
            return Err(Fault::new(
                format!("the sizes promise {promised} entries, and this is one more"),
                "correct the sizes",
            )
            .at(line, 1));
        };
        let value = if is_array {
            first
        } else if field == "pattern" {
            1.0
        } else {
            third
        };
        matrix.push(i, j, value);
        if !is_general && i != j {
            matrix.push(j, i, mirror * value);
            sides[usize::from(i < j)] = true;
        }
        if sides == [true; 2] {
            return Err(Fault::new(
                format!("a {symmetry} file holds one triangle, but this has entries in both"),
                "write `general` in the banner",
            )
            .at(line, 1));
        }
    }
    if count < promised {
        return Err(Fault::new(
            format!("the sizes promise {promised} entries, but the file has {count}"),
            "the file may have been cut short",
        )
        .at(size_line, 1));
    }
    Ok(if is_array {
        Array::Dense((&matrix).into())
    } else {
        Array::Sparse(matrix)
    })
}

/// The numbers of a line that must have `count` of them.
fn numbers(record: &str, line: usize, count: usize) -> Result<[f64; 3], Fault> {
    let (mut found, mut words) = ([0.0; 3], record.split_whitespace());
    for (column, number) in found.iter_mut().enumerate().take(count) {
        let word = words.next().unwrap_or_default();
        let value = number::plain(word).or_else(|| number::plain(&word.replace(['d', 'D'], "e")));
        *number = value.ok_or_else(|| {
            Fault::new(
                format!("`{word}` is not a number"),
                format!("this line needs {count} numbers"),
            )
            .at(line, column + 1)
        })?;
    }
    words.next().map_or(Ok(found), |_| {
        Err(Fault::new(
            format!("this line has more than {count} numbers"),
            "check the banner",
        )
        .at(line, count + 1))
    })
}
