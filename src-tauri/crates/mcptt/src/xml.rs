//! A small element tree over quick-xml, bounded in depth and free of DTDs.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::{
    NsReader, Reader,
    escape::{escape, unescape},
    events::{BytesStart, Event, attributes::Attribute},
    name::ResolveResult,
};

const MAX_DEPTH: usize = 32;

pub const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

#[derive(Debug, Default)]
pub struct Element {
    pub name: String,
    namespace: Option<String>,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// Parses a document whose root is named `root`. The error is worded for the operators.
    pub fn parse(document: &str, root: &str) -> Result<Self, String> {
        let mut reader = NsReader::from_str(document.trim_start());
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Element> = Vec::new();
        loop {
            let (namespace, event) = reader.read_resolved_event().map_err(|e| e.to_string())?;
            let text = match event {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(format!("elements are nested more than {MAX_DEPTH} deep"));
                }
                Event::Start(tag) => {
                    open.push(Self::opened(&tag, namespace));
                    continue;
                }
                Event::End(_) => {
                    let closed = open.pop().unwrap_or_default();
                    match open.last_mut() {
                        Some(parent) => parent.children.push(closed),
                        None if closed.name == root => return Ok(closed),
                        None => return Err(format!("the root is {}, not {root}", closed.name)),
                    }
                    continue;
                }
                Event::Text(text) => text.into_inner(),
                Event::CData(text) => text.into_inner(),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    unescape(&reference).map_err(|e| e.to_string())?.into_owned().into()
                }
                Event::DocType(_) => return Err("a DTD is not allowed".into()),
                Event::Eof if open.is_empty() => return Err("it holds no XML".into()),
                Event::Eof => return Err("the XML is cut short".into()),
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text.push_str(&text);
            }
        }
    }

    fn opened(tag: &BytesStart<'_>, namespace: ResolveResult<'_>) -> Self {
        let attribute = |attribute: Attribute<'_>| {
            let value = unescape(&attribute.value).ok()?.trim().to_owned();
            Some((attribute.key.local_name().into_inner().to_owned(), value))
        };
        Self {
            name: tag.local_name().into_inner().to_owned(),
            namespace: match namespace {
                ResolveResult::Bound(namespace) => Some(namespace.into_inner().to_owned()),
                ResolveResult::Unbound | ResolveResult::Unknown(_) => None,
            },
            attributes: tag.attributes().flatten().filter_map(attribute).collect(),
            ..Self::default()
        }
    }

    /// The children that are not another party's extension.
    pub fn children(&self) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(|child| {
            child.namespace.is_none() || child.namespace == self.namespace || child.is_3gpp()
        })
    }

    fn is_3gpp(&self) -> bool {
        self.namespace.as_ref().is_some_and(|namespace| namespace.starts_with("urn:3gpp:"))
    }

    /// The first element of this name, at any depth.
    pub fn find(&self, name: &str) -> Option<&Element> {
        self.children().find_map(|c| if c.name == name { Some(c) } else { c.find(name) })
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn is_encrypted(&self) -> bool {
        self.name == "EncryptedData"
            || self.attribute("type").is_some_and(|kind| kind.eq_ignore_ascii_case("Encrypted"))
            || self.children.iter().any(Self::is_encrypted)
    }

    /// The text, whether it stands bare or in a wrapper such as `<mcpttURI>`.
    pub fn value(&self) -> &str {
        match self.text.trim() {
            "" => self.children().map(Self::value).find(|v| !v.is_empty()).unwrap_or_default(),
            bare => bare,
        }
    }
}

/// Decodes a document by its byte-order mark or declared encoding, else as UTF-8.
pub fn decode(document: &[u8]) -> Cow<'_, str> {
    declared_encoding(document).unwrap_or(UTF_8).decode(document).0
}

fn declared_encoding(document: &[u8]) -> Option<&'static Encoding> {
    let Ok(Event::Decl(declaration)) = Reader::from_reader(document).read_event() else {
        return None;
    };
    // A declaration that reads as ASCII is not in UTF-16, whatever it claims.
    Encoding::for_label(declaration.encoding()?.ok()?.as_bytes()).map(Encoding::output_encoding)
}

/// Escapes text, with a space for each character that XML 1.0 cannot carry.
pub fn text(raw: &str) -> Cow<'_, str> {
    let illegal = |c| matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}');
    if raw.contains(illegal) { escape(raw.replace(illegal, " ")) } else { escape(raw) }
}
