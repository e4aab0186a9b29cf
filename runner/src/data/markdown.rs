//! Data as they are pasted from Markdown. Every line keeps its number.

use crate::failure::Fault;

fn is_fence(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with("```") || line.starts_with("~~~")
}

/// Whether a line is the rule under a table's header, such as `|---|--:|`.
fn is_rule(line: &str) -> bool {
    line.contains("--") && line.contains('|') && line.chars().all(|c| "|-: \t".contains(c))
}

/// The text with its fences, the prose outside them and the rules of a table blanked out.
pub fn unwrapped(text: String) -> Result<String, Fault> {
    let is_fenced = text.lines().any(is_fence);
    let is_ruled = text.lines().any(is_rule);
    if !is_fenced && !is_ruled {
        return Ok(text);
    }
    let mut out = String::with_capacity(text.len());
    let mut fences = 0;
    for (line, number) in text.lines().zip(1..) {
        fences += usize::from(is_fence(line));
        let is_outside = is_fenced && fences != 1;
        let has_numbers = || {
            let mut cells = line.split([',', ';', '\t', '|']);
            cells.any(|cell| cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic))
        };
        if fences > 2 || is_outside && has_numbers() {
            let help = "keep one table in the file, all inside the fences or with none";
            return Err(Fault::new(
                "this may be more data, outside the first pair of fences",
                help,
            )
            .at(number, 1));
        }
        if !is_outside && !is_fence(line) && !is_rule(line) {
            // In a table, `\|` is a bar inside a cell.
            out += &line.replace("\\|", "¦");
        }
        out.push('\n');
    }
    Ok(out)
}
