//! The source files of each crate import one another one way only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::support::{files_under, project};

type Path = Vec<String>;

#[derive(Default)]
struct Module {
    /// What each name that it imports or passes on stands for.
    names: BTreeMap<String, Path>,
    /// The paths that its own code uses.
    used: Vec<Path>,
}

fn path(text: &str) -> Path {
    text.split("::")
        .map(str::trim)
        .filter(|it| !matches!(*it, "" | "self"))
        .map(Into::into)
        .collect()
}

/// `a::{b, c::{d, e}}` is three paths.
fn unfold(tree: &str) -> Vec<String> {
    let (mut heads, mut word, mut paths) = (Vec::new(), String::new(), Vec::new());
    for letter in tree.chars().chain([',']) {
        match letter {
            '{' => heads.push(std::mem::take(&mut word)),
            ',' | '}' => {
                let last = std::mem::take(&mut word);
                paths.extend((!last.trim().is_empty()).then(|| heads.concat() + &last));
                heads.truncate(heads.len() - usize::from(letter == '}'));
            }
            _ => word.push(letter),
        }
    }
    paths
}

fn read(source: &str) -> Module {
    let source = source.split("mod tests {").next().unwrap();
    let mut lines = source.lines().map(|line| line.split("//").next().unwrap().trim());
    let mut module = Module::default();
    while let Some(line) = lines.next() {
        let Some((seen, tree)) =
            line.split_once("use ").filter(|it| it.0.is_empty() || it.0.starts_with("pub"))
        else {
            let words = line.split(|it: char| !(it.is_alphanumeric() || it == '_' || it == ':'));
            module.used.extend(words.map(path).filter(|it| it.len() > 1));
            continue;
        };
        let mut tree = tree.to_string();
        while !tree.ends_with(';') {
            tree += lines.next().unwrap();
        }
        for text in unfold(tree.trim_end_matches(';')) {
            let (written, alias) =
                text.split_once(" as ").map_or((&*text, None), |it| (it.0, Some(it.1)));
            let written = path(written);
            module.names.insert(alias.unwrap_or(written.last().unwrap()).into(), written.clone());
            module.used.extend(seen.is_empty().then_some(written));
        }
    }
    module
}

/// The module that defines what `written` names, through any that pass it on.
fn home(modules: &BTreeMap<Path, Module>, mut here: Path, written: &[String]) -> Option<Path> {
    for (index, word) in written.iter().enumerate() {
        let inner = [&here[..], std::slice::from_ref(word)].concat();
        match modules[&here].names.get(word) {
            _ if word == "crate" => here.clear(),
            _ if word == "super" => _ = here.pop(),
            _ if modules.contains_key(&inner) => here = inner,
            Some(real) if real[0] != *word => {
                return home(modules, here, &[real, &written[index + 1..]].concat());
            }
            _ => return (index > 0).then_some(here),
        }
    }
    None
}

/// The modules that lie on a cycle or lead to one.
fn tangled(modules: &BTreeMap<Path, Module>) -> Vec<String> {
    // The first release's names are everywhere, and tests may use anything.
    let counts = |name: &Path| {
        !name.iter().any(|it| ["compat", "tests", "checks", "evaluation"].contains(&&**it))
    };
    let imports = |(name, module): (&Path, &Module)| {
        let homes = module.used.iter().filter_map(|it| home(modules, name.clone(), it));
        (name.clone(), BTreeSet::from_iter(homes.filter(|it| it != name)))
    };
    let mut left = BTreeMap::from_iter(modules.iter().filter(|it| counts(it.0)).map(imports));
    while let Some((leaf, _)) = left.iter().find(|it| it.1.iter().all(|it| !left.contains_key(it)))
    {
        left.remove(&leaf.clone());
    }
    left.keys().map(|name| name.join("::")).collect()
}

#[test]
fn no_files_import_one_another_in_a_cycle() {
    for folder in ["engine/node", "engine", "formats", "nodes", "controllers", "tui", "studio", "."]
    {
        let root = project().join(folder).join("src");
        let modules = files_under(&root, &["rs"]).into_iter().map(|file| {
            let inner = file.strip_prefix(&root).unwrap().with_extension("");
            let name = inner.iter().map(|it| it.display().to_string());
            let name = name.filter(|it| !["mod", "lib", "main"].contains(&&**it));
            (name.collect(), read(&fs::read_to_string(file).unwrap()))
        });
        assert_eq!(tangled(&modules.collect()), [""; 0], "in {folder}");
    }
}

#[test]
fn a_cycle_is_found_through_a_module_that_passes_names_on() {
    let with = |b: &str| {
        let files = [
            ("", "pub use a::{A, inner::Other};\npub use b::B;"),
            ("a", "use super::B;"),
            ("b", b),
        ];
        tangled(&files.map(|(name, source)| (path(name), read(source))).into())
    };
    assert_eq!(
        (with("fn f(_: crate::A) {}"), with("use std::fs;")),
        (vec!["a".into(), "b".into()], vec![])
    );
}
