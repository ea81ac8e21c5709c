//! A folder of `src` imports only from the folders below it.

use std::path::{Path, PathBuf};

use crate::common::in_repository;

/// From the top down.
const LAYERS: [&str; 14] = [
    "cli",
    "study",
    "api",
    "parallel",
    "equilibrium",
    "response",
    "engine",
    "model",
    "certificate",
    "formats",
    "generate",
    "lp",
    "game",
    "testing",
];

/// The checker is trusted because it shares no code with the solver.
fn may_use(layer: &str, used: &str) -> bool {
    let depth = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    layer == used || if layer == "certificate" { used == "game" } else { depth(used) > depth(layer) }
}

pub(crate) fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// What follows each `crate::`, outside comments and the file's unit tests. A braced list gives an empty name.
fn imports(source: &str) -> Vec<&str> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    paths.map(|path| path.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()).collect()
}

#[test]
fn every_folder_has_its_place_in_the_order() {
    for entry in std::fs::read_dir(in_repository("src")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(LAYERS.contains(&name.as_str()) || name == "lib.rs" || name == "main.rs", "src/{name}");
    }
}

#[test]
fn no_folder_imports_from_above() {
    let mut breaches = Vec::new();
    for layer in LAYERS.into_iter().filter(|&layer| layer != "testing") {
        let folder = in_repository("src").join(layer);
        let is_test = |path: &PathBuf| path.strip_prefix(&folder).unwrap().to_string_lossy().contains("test");
        for path in sources(&folder).iter().filter(|path| !is_test(path)) {
            let source = std::fs::read_to_string(path).unwrap();
            let forbidden = imports(&source).into_iter().filter(|used| !may_use(layer, used));
            breaches.extend(forbidden.map(|used| format!("{} uses crate::{used}", path.display())));
        }
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
}

#[test]
fn an_import_from_above_is_noticed() {
    let found = imports("// crate::cli\nuse crate::search::Node;\nuse crate::{Game, lp};\nuse crate::game::Row;");
    assert_eq!(found.iter().map(|used| may_use("response", used)).collect::<Vec<_>>(), [false, false, true]);
}

/// The lines outside comments and unit tests with a number of 1e-5 or less that is not a time.
fn bare_tolerances(source: &str) -> impl Iterator<Item = &str> {
    let is_tiny = |(before, after): (&str, &str)| {
        let exponent: String = after.chars().take_while(char::is_ascii_digit).collect();
        before.ends_with(|it: char| it.is_ascii_digit()) && exponent.parse().is_ok_and(|exponent: u32| exponent >= 5)
    };
    let lines = source.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.filter(move |line| {
        let is_exempt = line.trim_start().starts_with("//") || line.to_lowercase().contains("seconds");
        !is_exempt && line.match_indices("e-").any(|(at, _)| is_tiny((&line[..at], &line[at + 2..])))
    })
}

#[test]
fn tolerances_are_named_in_one_place() {
    assert_eq!(bare_tolerances("if gain > 1e-9 {\n// 1e-9\nlet share = 1e-3;").count(), 1);
    let (root, mut bare) = (in_repository("src"), Vec::new());
    for path in sources(&root) {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy().into_owned();
        if !["tolerance", "test", "conformance"].iter().any(|exempt| name.contains(exempt)) {
            bare.extend(
                bare_tolerances(&std::fs::read_to_string(&path).unwrap()).map(|line| format!("{name}: {line}")),
            );
        }
    }
    assert!(bare.is_empty(), "{bare:#?}");
}

#[test]
fn the_engine_knows_no_player() {
    for path in sources(&in_repository("src/engine")) {
        let source = std::fs::read_to_string(&path).unwrap();
        assert!(!source.contains("PlayerId") && !source.contains("Game"), "{}", path.display());
    }
}
