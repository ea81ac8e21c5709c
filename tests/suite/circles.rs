//! No file of `equilibrium` imports itself by way of others, and its folders keep their order.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::common::in_repository;
use crate::layers::sources;

/// From the bottom up. The files of `equilibrium` itself are above all.
const FOLDERS: [&str; 4] = ["core", "propagators", "branching", "heuristics"];

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_').filter(|word| !word.is_empty())
}

fn code(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()
}

/// Whether the file has a public item of this name at its top level.
fn defines(path: &Path, name: &str) -> bool {
    let items = ["struct", "enum", "trait", "fn", "type", "const"];
    code(path).lines().filter(|line| line.starts_with("pub")).any(|line| {
        let words: Vec<&str> = words(line).take(4).collect();
        words.windows(2).any(|pair| items.contains(&pair[0]) && pair[1] == name)
    })
}

/// The files of the search that a `use` in this one names, or whose items it names.
fn imports(file: &Path, root: &Path, all: &[PathBuf]) -> BTreeSet<PathBuf> {
    let (source, mut found) = (code(file), BTreeSet::new());
    for statement in source.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap()) {
        let own = if file.ends_with("mod.rs") { file.parent().unwrap().to_owned() } else { file.with_extension("") };
        let (mut place, rest) = match statement.strip_prefix("crate::equilibrium") {
            Some(rest) => (root.to_owned(), rest),
            None if statement.starts_with("self") || statement.starts_with("super") => (own, statement),
            None => continue,
        };
        let (path, names) = rest.split_once('{').or(rest.rsplit_once("::")).unwrap();
        for word in words(path).filter(|&word| word != "self") {
            if word == "super" { _ = place.pop() } else { place.push(word) }
        }
        for name in words(names) {
            let is_meant = |other: &&PathBuf| {
                [place.with_extension("rs"), place.join(name).with_extension("rs")].contains(other)
                    || (other.starts_with(&place) && defines(other, name))
            };
            found.extend(all.iter().filter(is_meant).filter(|other| *other != file).cloned());
        }
    }
    found
}

fn graph() -> BTreeMap<PathBuf, BTreeSet<PathBuf>> {
    let root = in_repository("src/equilibrium");
    let mut all = sources(&root);
    all.retain(|path| !path.strip_prefix(&root).unwrap().to_string_lossy().contains("test"));
    all.iter().map(|file| (file.clone(), imports(file, &root, &all))).collect()
}

#[test]
fn the_search_has_no_import_circle() {
    let mut left = graph();
    assert!(
        left[&in_repository("src/equilibrium/core/tree.rs")].contains(&in_repository("src/equilibrium/core/space.rs"))
    );
    while let Some(leaf) =
        left.iter().find(|(_, used)| used.iter().all(|it| !left.contains_key(it))).map(|it| it.0.clone())
    {
        left.remove(&leaf);
    }
    assert!(left.is_empty(), "these files are in a circle, or import one: {:#?}", left.keys());
}

#[test]
fn a_folder_of_the_search_imports_only_from_those_below_it() {
    let height =
        |path: &Path| FOLDERS.iter().position(|it| path.starts_with(in_repository("src/equilibrium").join(it)));
    for (file, used) in graph() {
        let is_below = |other: &PathBuf| height(other).unwrap_or(usize::MAX) <= height(&file).unwrap_or(usize::MAX);
        assert!(used.iter().all(is_below), "{} imports from above", file.display());
    }
}
