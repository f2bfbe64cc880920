//! Parses crates into modules: the names that each declares, and the paths that it mentions.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::{
    Item, UseTree, Visibility,
    visit::{self, Visit},
};

/// Such as `["iwf", "state"]`. A module's own path starts with the name of its crate.
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Modules(pub BTreeMap<Segments, Module>);

#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    pub declarations: Vec<Declaration>,
    pub mentions: Vec<Mention>,
}

pub struct Declaration {
    /// `*` for a glob import.
    pub name: String,
    pub is_private: bool,
    /// The path in the `use`, or `None` for an item that is defined here.
    pub import: Option<Segments>,
}

pub struct Mention {
    pub path: Segments,
    pub line: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Import,
    Reexport,
    /// In an expression, a type, a pattern, a macro call or an attribute.
    Code,
    /// The type of an `impl` with no trait.
    InherentImpl,
}

impl Modules {
    pub fn load_crate(&mut self, name: &str, root: &Path) {
        self.load(vec![name.into()], root, root.parent().unwrap(), &parse(root));
    }

    /// `folder` holds the files of the module's children. Test modules are left out.
    fn load(&mut self, path: Segments, file: &Path, folder: &Path, items: &[Item]) {
        let mut module = Module { file: file.into(), ..Module::default() };
        for item in items {
            let Item::Mod(child) = item else {
                module.visit_item(item);
                continue;
            };
            if child.attrs.iter().any(is_cfg_test) {
                continue;
            }
            let name = child.ident.to_string();
            let (path, folder) = ([path.clone(), vec![name.clone()]].concat(), folder.join(&name));
            module.declare(name, &child.vis, None);
            if let Some((_, items)) = &child.content {
                self.load(path, file, &folder, items);
            } else {
                let flat = folder.with_extension("rs");
                let file = if flat.exists() { flat } else { folder.join("mod.rs") };
                self.load(path, &file, &folder, &parse(&file));
            }
        }
        self.0.insert(path, module);
    }
}

fn parse(file: &Path) -> Vec<Item> {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    syn::parse_file(&text).unwrap_or_else(|error| panic!("{file:?}: {error}")).items
}

fn is_cfg_test(attribute: &syn::Attribute) -> bool {
    attribute.path().is_ident("cfg") && attribute.parse_args().is_ok_and(|x: Ident| x == "test")
}

impl Module {
    fn declare(&mut self, name: String, visibility: &Visibility, import: Option<Segments>) {
        let is_private = matches!(visibility, Visibility::Inherited);
        self.declarations.push(Declaration { name, is_private, import });
    }

    fn mention(&mut self, path: &[&Ident], kind: Kind) {
        if let Some(last) = path.last() {
            self.mentions.push(Mention {
                path: segments(path),
                line: last.span().start().line,
                kind,
            });
        }
    }

    fn import(&mut self, prefix: &[&Ident], tree: &UseTree, visibility: &Visibility) {
        let (path, alias) = match tree {
            UseTree::Path(path) => {
                return self.import(&[prefix, &[&path.ident]].concat(), &path.tree, visibility);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(prefix, tree, visibility));
            }
            UseTree::Glob(_) => (prefix.to_vec(), "*".into()),
            UseTree::Name(name) if name.ident == "self" => {
                (prefix.to_vec(), prefix[prefix.len() - 1].to_string())
            }
            UseTree::Name(name) => ([prefix, &[&name.ident]].concat(), name.ident.to_string()),
            UseTree::Rename(name) => ([prefix, &[&name.ident]].concat(), name.rename.to_string()),
        };
        let is_public = matches!(visibility, Visibility::Public(_));
        self.mention(&path, if is_public { Kind::Reexport } else { Kind::Import });
        self.declare(alias, visibility, Some(segments(&path)));
    }
}

fn segments(path: &[&Ident]) -> Segments {
    path.iter().map(ToString::to_string).collect()
}

fn idents(path: &syn::Path) -> Vec<&Ident> {
    path.segments.iter().map(|segment| &segment.ident).collect()
}

/// An item or a `use` inside a function counts as the module's own.
impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Use(import) => return self.import(&[], &import.tree, &import.vis),
            Item::Const(syn::ItemConst { ident, vis, .. })
            | Item::Enum(syn::ItemEnum { ident, vis, .. })
            | Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, vis, .. })
            | Item::Static(syn::ItemStatic { ident, vis, .. })
            | Item::Struct(syn::ItemStruct { ident, vis, .. })
            | Item::Trait(syn::ItemTrait { ident, vis, .. })
            | Item::Type(syn::ItemType { ident, vis, .. }) => {
                self.declare(ident.to_string(), vis, None);
            }
            Item::Impl(syn::ItemImpl { trait_: None, self_ty, .. }) => {
                if let syn::Type::Path(name) = &**self_ty {
                    self.mention(&idents(&name.path), Kind::InherentImpl);
                }
            }
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(&idents(path), Kind::Code);
        visit::visit_path(self, path);
    }

    /// A macro's arguments have no grammar, so each run of names joined by `::` counts as a path.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let tokens: Vec<_> = tokens.clone().into_iter().collect();
        let (mut path, mut colons) = (Vec::new(), 0);
        for token in &tokens {
            match token {
                TokenTree::Punct(punct) if punct.as_char() == ':' => colons += 1,
                TokenTree::Ident(name) => {
                    if std::mem::take(&mut colons) != 2 {
                        self.mention(&std::mem::take(&mut path), Kind::Code);
                    }
                    path.push(name);
                }
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                _ => colons = 0,
            }
        }
        self.mention(&path, Kind::Code);
    }
}
