//! The rules on imports that `docs/architecture.md` states.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

/// A module may import only from those before it.
const LAYERS: [&str; 16] = [
    "geodesy",
    "time",
    "cull",
    "format",
    "io",
    "layer",
    "terrain",
    "quadtree",
    "models",
    "stream",
    "analysis",
    "features",
    "navigation",
    "viewer",
    "cli",
    "internals",
];

/// A path from the crate's root, such as `["io", "cache"]`.
type ModulePath = Vec<String>;
/// The paths that each file names.
type Imports = BTreeMap<ModulePath, Vec<ModulePath>>;

/// Expands the path or the `use` tree at the start of `text`. Returns its paths and the text after it.
fn expand(text: &str) -> (Vec<ModulePath>, &str) {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut paths = Vec::new();
        while !rest.trim_start().starts_with('}') {
            let (branch, after) = expand(rest);
            paths.extend(branch);
            rest = &after[after.find([',', '}']).unwrap()..];
            rest = rest.strip_prefix(',').unwrap_or(rest);
        }
        return (paths, &rest.trim_start()[1..]);
    }
    let end = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    let (mut paths, rest) = rest
        .strip_prefix("::")
        .map_or((vec![Vec::new()], rest), expand);
    for path in &mut paths {
        path.insert(0, name.into());
    }
    (paths, rest)
}

/// The paths in a file's code that start with `crate`, `super` or, in a `pub use`, a child module.
fn paths_in(source: &str, module: &ModulePath) -> Vec<ModulePath> {
    let without_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let is_code = |line: &&str| !line.trim_start().starts_with("//");
    let code: String = without_tests.lines().filter(is_code).collect();
    let parent = &module[..module.len() - 1];
    let mut paths = Vec::new();
    for (prefix, base) in [
        ("crate::", &[][..]),
        ("super::", parent),
        ("pub use ", module),
    ] {
        for (at, _) in code.match_indices(prefix) {
            let (relative, _) = expand(&code[at + prefix.len()..]);
            paths.extend(relative.iter().map(|path| [base, path].concat()));
        }
    }
    paths
}

fn read_imports(path: &Path, module: ModulePath, imports: &mut Imports) {
    if path.is_dir() {
        for entry in path.read_dir().unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            match name {
                _ if name.contains("test") || name == "lib" || name == "main" => {}
                "mod" => read_imports(&path, module.clone(), imports),
                _ => read_imports(&path, [&module[..], &[name.into()]].concat(), imports),
            }
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let paths = paths_in(&std::fs::read_to_string(path).unwrap(), &module);
        imports.insert(module, paths);
    }
}

fn crate_imports() -> Imports {
    let mut imports = Imports::new();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    read_imports(&source, Vec::new(), &mut imports);
    imports
}

fn upward_imports(imports: &Imports) -> Vec<String> {
    let rank = |path: &ModulePath| LAYERS.iter().position(|layer| *layer == path[0]);
    let mut found = Vec::new();
    for (module, paths) in imports {
        let own = rank(module).unwrap_or_else(|| panic!("{module:?} is in no layer"));
        let upward = paths.iter().filter(|path| rank(path) > Some(own));
        found.extend(upward.map(|path| format!("{} uses {}", module.join("::"), path.join("::"))));
    }
    found
}

/// The file that defines a path, after following re-exports.
fn defining_file<'a>(imports: &'a Imports, path: &ModulePath) -> Option<&'a ModulePath> {
    let mut prefixes = (1..=path.len()).rev().map(|length| &path[..length]);
    let (file, own_imports) = prefixes.find_map(|prefix| imports.get_key_value(prefix))?;
    let is_reexport = |other: &&ModulePath| {
        other.starts_with(file)
            && other.len() > file.len() + 1
            && other.last() == path.get(file.len())
    };
    match own_imports.iter().find(is_reexport) {
        Some(original) => defining_file(imports, original),
        None => Some(file),
    }
}

/// The files that import themselves through others. A folder's `mod.rs` and its own files may name each other.
fn files_in_cycles(imports: &Imports) -> Vec<String> {
    let dependencies = |file: &ModulePath| -> BTreeSet<&ModulePath> {
        let files = imports[file]
            .iter()
            .filter_map(|path| defining_file(imports, path));
        files.filter(|other| !file.starts_with(other)).collect()
    };
    let graph: BTreeMap<_, _> = imports
        .keys()
        .map(|file| (file, dependencies(file)))
        .collect();
    let is_in_cycle = |file: &&ModulePath| {
        let mut seen = BTreeSet::new();
        let mut pending = Vec::from_iter(&graph[file]);
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                pending.extend(&graph[next]);
            }
        }
        seen.contains(file)
    };
    imports
        .keys()
        .filter(is_in_cycle)
        .map(|file| file.join("::"))
        .collect()
}

#[test]
fn no_import_runs_upward() {
    assert_eq!(upward_imports(&crate_imports()), [""; 0]);
}

#[test]
fn no_files_import_each_other() {
    assert_eq!(files_in_cycles(&crate_imports()), [""; 0]);
}

#[test]
fn both_checks_notice_a_violation() {
    let mut imports = crate_imports();
    let module = vec!["geodesy".into(), "tile".into()];
    let added = paths_in("use crate::{cull::{View}, geodesy::Patch};", &module);
    imports.get_mut(&module).unwrap().extend(added);
    assert_eq!(upward_imports(&imports), ["geodesy::tile uses cull::View"]);
    assert!(files_in_cycles(&imports).contains(&"geodesy::patch".into()));
}
