//! Imports point one way: between the library's layers, and between any two neighbouring modules.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's or an item's path from the top of its crate.
type Names = Vec<String>;

/// The library's layers. Each may import only from lower numbers.
const LAYERS: [(&str, u8); 6] =
    [("model", 0), ("runtime", 1), ("container", 2), ("formats", 2), ("fs", 2), ("ops", 3)];

/// Words, `::` and single signs, without comments and unit tests.
fn tokens(text: &str) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in code.lines() {
        for sign in line.split("//").next().unwrap().replace("::", "§").chars().chain([' ']) {
            match sign.is_alphanumeric() || sign == '_' {
                true => spaced.push(sign),
                false => spaced.extend([' ', sign, ' ']),
            }
        }
    }
    spaced.split_whitespace().map(|token| token.replace('§', "::")).collect()
}

/// Adds each path in the tree at the start of `tokens`, such as `a::{b, c::d}`, and returns the rest.
fn expand<'a>(mut tokens: &'a [String], mut path: Names, found: &mut Vec<Names>) -> &'a [String] {
    while tokens[0] != "{" {
        match tokens[0].as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.into()),
        }
        if tokens[1] != "::" {
            found.push(path);
            return &tokens[if tokens[1] == "as" { 3 } else { 1 }..];
        }
        tokens = &tokens[2..];
    }
    while tokens[0] != "}" && tokens[1] != "}" {
        tokens = expand(&tokens[1..], path.clone(), found);
    }
    &tokens[if tokens[0] == "}" { 1 } else { 2 }..]
}

/// The paths that each module in `dir` names.
fn read_modules(dir: &Path, parent: &[String], modules: &mut BTreeMap<Names, Vec<Names>>) {
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        let module = match path.file_stem().unwrap().to_str().unwrap() {
            "tests" => continue,
            "mod" | "lib" => parent.to_vec(),
            name => [parent, &[name.into()]].concat(),
        };
        if path.is_dir() {
            read_modules(&path, &module, modules);
            continue;
        }
        let (tokens, mut found) = (tokens(&fs::read_to_string(path).unwrap()), Vec::new());
        let mut rest = &tokens[..];
        while let [first, second, ..] = rest {
            rest = match (first.as_str(), second.as_str()) {
                ("use", _) => expand(&rest[1..], module.clone(), &mut found),
                // A visibility is no import.
                ("in", "crate") => &rest[2..],
                ("crate" | "super", "::") => expand(rest, module.clone(), &mut found),
                _ => &rest[1..],
            };
        }
        modules.insert(module, found);
    }
}

/// The module that defines `path`, through any `use` on the way.
fn home(path: &[String], modules: &BTreeMap<Names, Vec<Names>>) -> Names {
    let len = (0..=path.len()).rfind(|&len| modules.contains_key(&path[..len])).unwrap();
    let (module, item) = (&path[..len], path.get(len));
    let is_passed_up = |used: &&Names| {
        used.last() == item
            && used.len() > len + 1
            && modules.contains_key(&used[..=len])
            && used.starts_with(module)
    };
    modules[module].iter().find(is_passed_up).map_or(module.to_vec(), |used| home(used, modules))
}

/// Which module imports from which of its neighbours. A folder counts with all that is in it.
fn imports(name: &str) -> BTreeSet<(String, String)> {
    let (mut modules, mut imports) = (BTreeMap::new(), BTreeSet::new());
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates").join(name).join("src");
    read_modules(&dir, &[], &mut modules);
    for (from, paths) in &modules {
        for to in paths.iter().map(|path| home(path, &modules)) {
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                imports.insert((from[..=fork].join("::"), to[..=fork].join("::")));
            }
        }
    }
    assert!(imports.len() > 10, "the imports of {name} were not found");
    imports
}

#[test]
fn the_librarys_layers_import_only_from_below() {
    let rank = |name: &str| LAYERS.iter().find(|(layer, _)| *layer == name).expect(name).1;
    for (from, to) in imports("archive").into_iter().filter(|(from, _)| !from.contains("::")) {
        assert!(rank(&from) > rank(&to), "{from} imports from {to}");
    }
}

#[test]
fn no_modules_import_from_each_other_in_a_circle() {
    let circles = ["format", "codec", "archive", "cli"].map(|name| {
        let mut left = imports(name);
        // An import is in no circle unless another leads to it and another leads on from it.
        let mut before = BTreeSet::new();
        while before != left {
            before = left.clone();
            left.retain(|(from, to)| {
                before.iter().any(|it| it.1 == *from) && before.iter().any(|it| it.0 == *to)
            });
        }
        left
    });
    assert!(circles.iter().all(BTreeSet::is_empty), "{circles:?}");
}
