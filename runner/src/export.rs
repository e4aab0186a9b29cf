//! `--output FOLDER`: a CSV file for each array of a result, in a form that `--data` reads back.

use crate::data::{guarded, is_text_label};
use crate::failure::{Failure, Fault, tell};
use crate::output::Destination;
use epicut::{Solution, Status, Table};
use epicut_dsl::Model;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Rows of cells as CSV. Text that is not ASCII gets a byte-order mark, without which Excel reads it in a legacy code page.
pub fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    let mut text = String::new();
    for row in rows {
        // Every delimiter that a reader might guess is quoted.
        let quote =
            |cell: &String| match cell.contains([',', ';', '\t', '|', '"', '\n', '\r', '，']) {
                true => format!("\"{}\"", cell.replace('"', "\"\"")),
                false => cell.clone(),
            };
        text += &row.iter().map(quote).collect::<Vec<_>>().join(",");
        text.push('\n');
    }
    if !text.is_ascii() {
        text.insert(0, '\u{feff}');
    }
    text.into_bytes()
}

/// A number in full, with no exponent unless it is far from 1.
pub fn cell(number: f64) -> String {
    match number + 0.0 {
        number if number.is_nan() => String::new(),
        number if number == 0.0 || (1e-5..1e16).contains(&number.abs()) => number.to_string(),
        number => format!("{number:e}"),
    }
}

fn label(text: &str) -> String {
    guarded(text).into_owned()
}

/// A header, and a row for each entry with its keys first.
fn long(table: &Table) -> Vec<Vec<String>> {
    let heading = |(k, name): (usize, &str)| {
        if name.is_empty() {
            format!("index {}", k + 1)
        } else {
            label(name)
        }
    };
    let header = table
        .headings()
        .into_iter()
        .enumerate()
        .map(heading)
        .chain([table.name().to_owned()]);
    let row = |(labels, value): (Vec<String>, f64)| {
        labels
            .iter()
            .map(|text| label(text))
            .chain([cell(value)])
            .collect()
    };
    [header.collect()]
        .into_iter()
        .chain(table.iter().map(row))
        .collect()
}

/// One column, with a label for each entry if they have any.
fn column(table: &Table, labels: Option<Vec<String>>) -> Vec<Vec<String>> {
    let entries = table.values().iter().map(|&value| cell(value));
    let cells = [table.name().to_owned()].into_iter().chain(entries);
    match labels {
        Some(labels) => ["entry".to_owned()]
            .into_iter()
            .chain(labels)
            .zip(cells)
            .map(|(key, cell)| vec![key, cell])
            .collect(),
        None => cells.map(|cell| vec![cell]).collect(),
    }
}

/// A matrix by rows, under a header and beside labels where its axes have them.
fn grid(table: &Table, width: usize) -> Vec<Vec<String>> {
    let entries: Vec<_> = table.iter().collect();
    let is_labelled = |axis: usize| entries.iter().all(|entry| is_text_label(&entry.0[axis]));
    let has_row_labels = is_labelled(0);
    let corner = has_row_labels.then(String::new);
    let header = is_labelled(1).then(|| {
        corner
            .into_iter()
            .chain(entries[..width].iter().map(|entry| label(&entry.0[1])))
            .collect()
    });
    let row = |entries: &[(Vec<String>, f64)]| {
        let key = has_row_labels.then(|| label(&entries[0].0[0]));
        key.into_iter()
            .chain(entries.iter().map(|entry| cell(entry.1)))
            .collect()
    };
    header
        .into_iter()
        .chain(entries.chunks(width).map(row))
        .collect()
}

/// A parameter over no set would take a column of indices for data, so there the keys are text or are left out.
fn rows(table: &Table) -> Vec<Vec<String>> {
    let entries = 0..table.values().len();
    match table.extents().as_deref() {
        _ if table.has_sets() => long(table),
        Some([_]) if table.iter().all(|entry| is_text_label(&entry.0[0])) => long(table),
        Some([] | [_]) => column(table, None),
        Some(&[_, width]) => grid(table, width),
        Some(_) => long(table),
        None => column(
            table,
            Some(entries.map(|entry| table.name_of(entry)).collect()),
        ),
    }
}

/// The files of a result, found writable before the solve.
pub struct Export {
    folder: PathBuf,
    /// The folders that were made for it, outermost last.
    made: Vec<PathBuf>,
    files: Files,
}

enum Files {
    /// By name: for the variables and what is shown, and for the duals.
    Each([Vec<(String, Destination)>; 2]),
    /// An MPS or LP file has only scalars, so it gets one list of variables and one of duals.
    Lists([Destination; 2]),
}

impl Export {
    /// `model` is `None` for an MPS or LP file.
    pub fn open(
        folder: &Path,
        model: Option<&Model>,
        shown: &[&str],
        in_use: &mut Vec<PathBuf>,
    ) -> Result<Self, Failure> {
        let refuse = |message: String| {
            Failure::Usage(
                folder.display().to_string(),
                Fault::new(message, "name a folder, which is made if need be"),
            )
        };
        let is_file = folder
            .extension()
            .is_some_and(|own| own.eq_ignore_ascii_case("csv"))
            && !folder.is_dir();
        if is_file || folder == Path::new("-") || folder.exists() && !folder.is_dir() {
            return Err(refuse(
                "`solve --output` writes several files, so it needs a folder".into(),
            ));
        }
        let absent = folder
            .ancestors()
            .take_while(|own| !own.as_os_str().is_empty() && !own.exists());
        let mut export = Self {
            folder: folder.to_owned(),
            made: absent.map(Path::to_owned).collect(),
            files: Files::Each(Default::default()),
        };
        std::fs::create_dir_all(folder)
            .map_err(|error| refuse(format!("cannot make it: {error}")))?;
        let mut taken = HashSet::new();
        // Names that differ only in case are one file on some systems.
        let mut open = |name: &str, suffix: &str| {
            let numbered = (2..).map(|number| format!("{name}{suffix}_{number}"));
            let mut stems = [name.to_owned(), format!("{name}{suffix}")]
                .into_iter()
                .chain(numbered);
            let stem = stems
                .find(|stem| taken.insert(stem.to_lowercase()))
                .unwrap_or_default();
            if stem != name {
                tell(&format!(
                    "note: another result is named `{name}`, so one goes to {stem}.csv"
                ));
            }
            Destination::open(&folder.join(format!("{stem}.csv")), in_use)
        };
        let Some(model) = model else {
            export.files = Files::Lists([open("variables", "")?, open("duals", "")?]);
            return Ok(export);
        };
        let variables: Vec<&str> = model.variables().map(|(_, symbol)| &*symbol.name).collect();
        let mut files: [Vec<_>; 2] = Default::default();
        for &name in variables
            .iter()
            .chain(shown.iter().filter(|name| !variables.contains(name)))
        {
            files[0].push((name.to_owned(), open(name, "")?));
        }
        for name in model
            .constraints
            .iter()
            .filter_map(|constraint| Some(model.text(constraint.name?)))
        {
            files[1].push((name.to_owned(), open(name, "_dual")?));
        }
        export.files = Files::Each(files);
        Ok(export)
    }

    pub fn write(&self, solution: &Solution, shown: &[Table]) -> Result<(), Failure> {
        let is_answer = solution.is_feasible() || solution.status() == Status::Converged;
        if !crate::show::has_point(solution) || !is_answer {
            let folder = self.folder.display();
            tell(&format!(
                "note: there is no answer to write, so any files in {folder} are from an earlier run"
            ));
            return Ok(());
        }
        let groups: [Vec<Table>; 2] = [
            solution.tables().chain(shown.iter().cloned()).collect(),
            solution.dual_tables().collect(),
        ];
        match &self.files {
            Files::Each(files) => {
                for (files, tables) in files.iter().zip(&groups) {
                    for (name, file) in files {
                        if let Some(table) = tables.iter().find(|table| table.name() == name) {
                            file.write(csv(rows(table)))?;
                        }
                    }
                }
            }
            Files::Lists(files) => {
                for ((file, tables), heading) in files.iter().zip(&groups).zip(["value", "dual"]) {
                    let rows = tables
                        .iter()
                        .map(|table| vec![label(table.name()), cell(table.values()[0])]);
                    file.write(csv([vec!["name".into(), heading.into()]]
                        .into_iter()
                        .chain(rows)))?;
                }
            }
        }
        Ok(())
    }
}

impl Drop for Export {
    /// Takes back the folders that were made and have stayed empty.
    fn drop(&mut self) {
        for folder in &self.made {
            let _ = std::fs::remove_dir(folder);
        }
    }
}
