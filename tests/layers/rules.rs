//! The rules. Each violation is one line, which names the file, the line and the rule.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::{Kind, Modules, Segments};

/// Besides these, sibling modules may form no import circle, and only `lib.rs` may use
/// `compat.rs`, to re-export it. `compat.rs` itself is exempt from every rule.
pub struct Rules {
    /// A module, and all its children in rows, lowest first. Each uses only earlier rows, but
    /// those in the first row may use each other.
    pub layers: &'static [(&'static str, Rows)],
    /// The first module or crate never uses the second.
    pub forbidden: &'static [(&'static str, &'static str)],
}

type Rows = &'static [&'static [&'static str]];

/// Each module, the siblings that it uses, and where it first does. A folder is one module.
type Graph = BTreeMap<Segments, BTreeMap<Segments, String>>;

impl Rules {
    pub fn check(&self, modules: &Modules) -> Vec<String> {
        let (mut violations, mut graph) = (self.table_mismatches(modules), Graph::new());
        for (from, module) in modules.0.iter().filter(|(path, _)| !is_compat(path)) {
            for mention in &module.mentions {
                let Some(target) = modules.resolve(from, &mention.path) else { continue };
                if mention.kind == Kind::Code && mention.path.len() == 1 && target.is_module {
                    continue; // A variable with the name of a module.
                }
                let place = format!("{}:{}", module.file.display(), mention.line);
                let mut report = |rule: String| violations.insert(format!("{place}: {rule}"));
                if mention.kind == Kind::InherentImpl
                    && let Some((lower, higher)) = self.against_layers(&target.module, from)
                {
                    report(format!("layers: {higher} has an inherent impl of a type in {lower}"));
                }
                for to in target.via.iter().chain([&target.module]) {
                    if is_compat(to) {
                        if mention.kind != Kind::Reexport || from[..] != to[..1] {
                            report("compat: only lib.rs may use compat.rs, to re-export it".into());
                        }
                        continue;
                    }
                    if let Some((user, used)) = self.against_layers(from, to) {
                        report(format!(
                            "layers: {user} uses {used}, which is not in a lower layer"
                        ));
                    }
                    for (user, used) in self.forbidden {
                        if from.starts_with(&split(user)) && to.starts_with(&split(used)) {
                            report(format!("forbidden: {user} uses {used}"));
                        }
                    }
                    if let Some((user, used)) = siblings(from, to) {
                        let uses = graph.entry(user.into()).or_default();
                        uses.entry(used.into()).or_insert_with(|| place.clone());
                    }
                }
            }
        }
        violations.into_iter().chain(circles(&graph)).collect()
    }

    /// The names of the two layered modules, if `from` may not use `to`.
    fn against_layers(&self, from: &[String], to: &[String]) -> Option<(String, String)> {
        let (user, used) = siblings(from, to)?;
        let parent = &user[..user.len() - 1];
        let (_, rows) = self.layers.iter().find(|(name, _)| split(name) == parent)?;
        let row = |path: &[String]| rows.iter().position(|row| row.contains(&&*path[parent.len()]));
        (row(used)? >= row(user)?.max(1)).then(|| (user.join("::"), used.join("::")))
    }

    /// A module that the table lacks would go unchecked.
    fn table_mismatches(&self, modules: &Modules) -> BTreeSet<String> {
        let mut violations = BTreeSet::new();
        for (parent, rows) in self.layers {
            let path_of = |name: &&str| split(&format!("{parent}::{name}"));
            let listed: Vec<_> = rows.concat().iter().map(path_of).collect();
            for path in listed.iter().filter(|&path| !modules.0.contains_key(path)) {
                violations.insert(format!("table: {} is listed but missing", path.join("::")));
            }
            for (path, module) in &modules.0 {
                let is_child = path[..path.len() - 1] == split(parent);
                if is_child && !is_compat(path) && !listed.contains(path) {
                    let (file, name) = (module.file.display(), path.join("::"));
                    violations.insert(format!("{file}:1: table: {name} has no layer"));
                }
            }
        }
        violations
    }
}

fn split(path: &str) -> Segments {
    path.split("::").map(Into::into).collect()
}

fn is_compat(module: &[String]) -> bool {
    module.get(1).is_some_and(|name| name == "compat")
}

/// The two sibling modules that contain these. `None` across crates, or if one contains the other.
fn siblings<'a>(a: &'a [String], b: &'a [String]) -> Option<(&'a [String], &'a [String])> {
    let fork = a.iter().zip(b).position(|(a, b)| a != b).filter(|&fork| fork > 0)?;
    Some((&a[..=fork], &b[..=fork]))
}

/// One violation for each use that is part of a circle.
fn circles(graph: &Graph) -> impl Iterator<Item = String> {
    graph.iter().flat_map(move |(user, uses)| {
        uses.iter().filter_map(move |(used, place)| {
            let back = shortest_route(graph, used, user)?;
            let names: Vec<_> = back.iter().map(|path| path[path.len() - 1].as_str()).collect();
            Some(format!("{place}: circle: {} -> {}", user.join("::"), names.join(" -> ")))
        })
    })
}

fn shortest_route<'a>(
    graph: &'a Graph,
    from: &'a Segments,
    to: &Segments,
) -> Option<Vec<&'a Segments>> {
    let (mut routes, mut seen) = (VecDeque::from([vec![from]]), BTreeSet::new());
    while let Some(route) = routes.pop_front() {
        let end = route[route.len() - 1];
        if end == to {
            return Some(route);
        }
        let next = graph.get(end).into_iter().flat_map(BTreeMap::keys);
        routes.extend(
            next.filter(|&path| seen.insert(path)).map(|path| [&route[..], &[path]].concat()),
        );
    }
    None
}
