//! Follows a path through imports and re-exports, to the module that defines what it names.

use crate::modules::{Declaration, Modules, Segments};

pub struct Target {
    /// The module itself, or the one that defines the item.
    pub module: Segments,
    pub is_module: bool,
    /// The modules that the path names on the way, and those that re-export the target.
    pub via: Vec<Segments>,
}

impl Modules {
    /// `None` for what is outside the workspace, and for local variables.
    pub fn resolve(&self, from: &[String], path: &[String]) -> Option<Target> {
        Resolver { modules: self, in_progress: Vec::new() }.resolve(from, path)
    }
}

struct Resolver<'a> {
    modules: &'a Modules,
    /// Imports can refer to each other, as two globs do. None is followed from inside itself.
    in_progress: Vec<&'a Declaration>,
}

fn module(path: &[String]) -> Target {
    Target { module: path.to_vec(), is_module: true, via: Vec::new() }
}

impl<'a> Resolver<'a> {
    fn resolve(&mut self, from: &[String], path: &[String]) -> Option<Target> {
        let mut target = module(from);
        for (index, name) in path.iter().enumerate() {
            let here = target.module;
            let next = match name.as_str() {
                "crate" => module(&here[..1]),
                "super" => module(&here[..here.len() - 1]),
                "self" => module(&here),
                _ => match self.look_up(&here, name, from) {
                    Some(found) => found,
                    None if index == 0 => module(self.modules.0.get_key_value(&path[..1])?.0),
                    // Such as an item that a macro defines, or one from another library.
                    None if here != from => Target { is_module: false, ..module(&here) },
                    None => return None,
                },
            };
            target = Target { via: [target.via, vec![here], next.via].concat(), ..next };
            if !target.is_module {
                break;
            }
        }
        Some(target)
    }

    /// Finds `name` in the module `scope`, among what the module `user` can see there.
    fn look_up(&mut self, scope: &[String], name: &str, user: &[String]) -> Option<Target> {
        let declarations = &self.modules.0.get(scope)?.declarations;
        let visible = |name| {
            let is_inside = user.starts_with(scope);
            declarations.iter().filter(move |it| it.name == name && (is_inside || !it.is_private))
        };
        visible(name).chain(visible("*")).find_map(|declaration| {
            if declaration.import.is_some() {
                return self.follow(declaration, scope, name);
            }
            let child = [scope, &[name.into()]].concat();
            let is_module = self.modules.0.contains_key(&child);
            Some(if is_module { module(&child) } else { Target { is_module, ..module(scope) } })
        })
    }

    fn follow(&mut self, import: &'a Declaration, scope: &[String], name: &str) -> Option<Target> {
        if self.in_progress.iter().any(|&other| std::ptr::eq(other, import)) {
            return None;
        }
        let path = import.import.as_ref()?;
        self.in_progress.push(import);
        let found = self.resolve(scope, path).and_then(|source| match import.name.as_str() {
            "*" if source.is_module => {
                let found = self.look_up(&source.module, name, scope)?;
                Some(Target { via: [vec![source.module], found.via].concat(), ..found })
            }
            "*" => None,
            _ => Some(source),
        });
        self.in_progress.pop();
        found
    }
}
