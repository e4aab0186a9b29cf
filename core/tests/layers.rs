//! Each layer of the crate imports only those before it.

use std::path::{Path, PathBuf};

const LAYERS: [&str; 10] = [
    "base",
    "linalg",
    "model",
    "transform",
    "check",
    "engine",
    "polish",
    "run",
    "method",
    "solve",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// The first name of each path from the crate's root, in a file that is `depth` modules down.
fn imports(text: &str, depth: usize) -> Vec<String> {
    let code: Vec<&str> = text
        .lines()
        .filter_map(|line| line.split("//").next())
        .collect();
    let code = code.join("\n").replace(&"super::".repeat(depth), "crate::");
    let name = |path: &str| {
        path.chars()
            .take_while(|&c| c.is_alphanumeric() || c == '_')
            .collect()
    };
    code.split("crate::").skip(1).map(name).collect()
}

#[test]
fn each_layer_imports_only_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for file in sources(&root)
        .iter()
        .filter(|file| !file.ends_with("src/lib.rs"))
    {
        let path = file.strip_prefix(&root).unwrap();
        let layer = LAYERS
            .iter()
            .position(|layer| path.starts_with(layer))
            .expect("every file is in a layer");
        let depth = path.components().count() - usize::from(path.ends_with("mod.rs"));
        let names = imports(&std::fs::read_to_string(file).unwrap(), depth);
        let strays = names
            .iter()
            .filter(|name| !LAYERS[..=layer].contains(&name.as_str()));
        faults.extend(strays.map(|name| format!("{} imports crate::{name}", path.display())));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn imports_are_found_however_they_are_written() {
    let text = "use crate::run::Run; // crate::check\nuse super::super::solve; use super::own; use crate::{method};";
    assert_eq!(imports(text, 2), ["run", "solve", ""]);
}
