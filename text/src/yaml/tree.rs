//! A file's content with positions. Building it checks the syntax and the limits.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_saphyr::granit_parser::{self as parser, Event, Parser, ScalarStyle};

use super::{Diagnostic, MAX_ALIASES, MAX_DEPTH, MAX_EXPANDED_BYTES, MAX_VALUES, Span};

/// A value and its place. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Node {
    pub span: Span,
    pub content: Content,
}

/// What a [`Node`] holds. Aliases and merge keys are resolved.
#[derive(Debug, Clone)]
pub enum Content {
    /// No value, `null` or `~`.
    Nothing,
    /// Any scalar, as written: `06313728` keeps its zero, and `no` is a word.
    Text(Arc<str>),
    List(Arc<[Node]>),
    /// Keys and values, in the file's order.
    Map(Arc<[(Node, Node)]>),
}

impl Node {
    /// The text of a scalar.
    pub fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The items of a list; none for anything else.
    pub fn items(&self) -> &[Node] {
        match &self.content {
            Content::List(items) => items,
            _ => &[],
        }
    }

    /// The keys and values of a mapping; none for anything else.
    pub fn entries(&self) -> &[(Node, Node)] {
        match &self.content {
            Content::Map(entries) => entries,
            _ => &[],
        }
    }

    /// A mapping's key of this name, and its value.
    pub fn entry(&self, key: &str) -> Option<&(Node, Node)> {
        let mut entries = self.entries().iter();
        entries.find(|(name, _)| name.text() == Some(key))
    }

    /// A mapping's value by its key, or a list's item by its index.
    pub fn get(&self, key: &str) -> Option<&Node> {
        let value = self.entry(key).map(|(_, value)| value);
        value.or_else(|| self.items().get(key.parse::<usize>().ok()?))
    }

    /// The value under `path`, or the last one on the way that exists.
    pub fn nearest(&self, path: &[&str]) -> &Node {
        let mut node = self;
        for key in path {
            match node.get(key) {
                Some(child) => node = child,
                None => break,
            }
        }
        node
    }
}

/// Why there is no tree.
pub(super) struct Flaw(Span, Diagnostic);

impl Flaw {
    fn new(span: Span, title: impl Into<String>) -> Self {
        Self(span, Diagnostic::new(title))
    }

    pub(super) fn located(self, file: &crate::SourceFile) -> Diagnostic {
        self.1.at(file, self.0)
    }
}

/// A finished node, and what it amounts to with its aliases written out.
#[derive(Clone)]
struct Weighed {
    node: Node,
    size: Size,
    height: usize,
}

#[derive(Clone, Copy, Default)]
struct Size {
    values: usize,
    bytes: usize,
}

/// A list or mapping whose end is still to come.
struct Open {
    span: Span,
    anchor: usize,
    children: Vec<Node>,
    size_before: Size,
    height: usize,
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    anchors: HashMap<usize, Weighed>,
    aliases: usize,
    size: Size,
    root: Option<Node>,
}

pub(super) fn read(text: &str) -> Result<Node, Flaw> {
    let mut builder = Builder::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| syntax(text, &error))?;
        builder.take(event, between(span.start, span.end))?;
    }
    Ok(builder.root.unwrap_or(Node {
        span: Span {
            line: 1,
            column: 1,
            length: 1,
        },
        content: Content::Nothing,
    }))
}

impl Builder {
    fn take(&mut self, event: Event<'_>, span: Span) -> Result<(), Flaw> {
        match event {
            Event::Scalar {
                value,
                style,
                anchor_id,
                ..
            } => {
                let null = matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                let content = match style {
                    ScalarStyle::Plain { .. } if null => Content::Nothing,
                    _ => Content::Text(value.as_ref().into()),
                };
                let (values, bytes) = (1, value.len());
                let scalar = Weighed {
                    node: Node { span, content },
                    size: Size { values, bytes },
                    height: 0,
                };
                self.count(scalar.size, 0, span)?;
                self.add(scalar, anchor_id)
            }
            Event::Alias { anchor_id, .. } => self.alias(anchor_id, span),
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                let size_before = self.size;
                let (values, bytes) = (1, 0);
                self.count(Size { values, bytes }, 1, span)?;
                self.open.push(Open {
                    span,
                    anchor: anchor_id,
                    children: Vec::new(),
                    size_before,
                    height: 1,
                });
                Ok(())
            }
            Event::SequenceEnd { .. } => self.close(span, |items| Ok(Content::List(items.into()))),
            Event::MappingEnd { .. } => self.close(span, mapping),
            _ => Ok(()),
        }
    }

    fn alias(&mut self, anchor: usize, span: Span) -> Result<(), Flaw> {
        self.aliases += 1;
        if self.aliases > MAX_ALIASES {
            let title = format!("the file has more than the limit of {MAX_ALIASES} aliases");
            return Err(Flaw::new(span, title));
        }
        let Some(target) = self.anchors.get(&anchor).cloned() else {
            return Err(Flaw::new(
                span,
                "this alias is inside the value that it refers to",
            ));
        };
        self.count(target.size, target.height, span)?;
        self.add(target, 0)
    }

    fn count(&mut self, more: Size, height: usize, span: Span) -> Result<(), Flaw> {
        self.size.values += more.values;
        self.size.bytes += more.bytes;
        let title = if self.open.len() + height > MAX_DEPTH {
            too_deep()
        } else if self.size.values > MAX_VALUES {
            format!("the file expands to more than the limit of {MAX_VALUES} values")
        } else if self.size.bytes > MAX_EXPANDED_BYTES {
            format!("the aliases expand to more than the limit of {MAX_EXPANDED_BYTES} bytes")
        } else {
            return Ok(());
        };
        Err(Flaw::new(span, title))
    }

    fn close(
        &mut self,
        end: Span,
        content: fn(Vec<Node>) -> Result<Content, Flaw>,
    ) -> Result<(), Flaw> {
        let Some(open) = self.open.pop() else {
            return Ok(());
        };
        let mut span = open.span;
        span.length = match end.line == span.line {
            true => (end.column + end.length).saturating_sub(span.column),
            false => usize::MAX,
        };
        let content = content(open.children)?;
        let collection = Weighed {
            node: Node { span, content },
            size: Size {
                values: self.size.values - open.size_before.values,
                bytes: self.size.bytes - open.size_before.bytes,
            },
            height: open.height,
        };
        self.add(collection, open.anchor)
    }

    fn add(&mut self, value: Weighed, anchor: usize) -> Result<(), Flaw> {
        if anchor != 0 {
            self.anchors.insert(anchor, value.clone());
        }
        match self.open.last_mut() {
            Some(parent) => {
                parent.height = parent.height.max(value.height + 1);
                parent.children.push(value.node);
            }
            None if matches!(value.node.content, Content::Nothing) => {}
            None if self.root.is_some() => {
                let error = Diagnostic::new("a second YAML document starts here");
                return Err(Flaw(
                    value.node.span,
                    error.help("give it a file of its own"),
                ));
            }
            None => self.root = Some(value.node),
        }
        Ok(())
    }
}

/// Pairs up keys and values. What a merge key brings yields to the mapping's own keys.
fn mapping(children: Vec<Node>) -> Result<Content, Flaw> {
    let (pairs, _) = children.as_chunks::<2>();
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for [key, value] in pairs {
        match key.text() {
            Some("<<") => merged.extend(value.items().iter().chain([value])),
            Some(name) if !seen.insert(name) => {
                return Err(Flaw::new(key.span, format!("`{name}` is given twice")));
            }
            Some(_) => entries.push((key.clone(), value.clone())),
            None => return Err(Flaw::new(key.span, "a key must be plain text")),
        }
    }
    let brought = merged.into_iter().flat_map(Node::entries);
    let new = brought.filter(|(key, _)| key.text().is_some_and(|name| seen.insert(name)));
    entries.extend(new.cloned());
    Ok(Content::Map(entries.into()))
}

fn between(start: parser::Marker, end: parser::Marker) -> Span {
    Span {
        line: start.line(),
        column: start.col() + 1,
        length: end.index().saturating_sub(start.index()),
    }
}

fn too_deep() -> String {
    format!("values are nested deeper than the limit of {MAX_DEPTH} levels")
}

fn syntax(text: &str, error: &parser::ScanError) -> Flaw {
    let span = between(*error.marker(), *error.marker());
    // The scanner reads brackets ahead, and so can reach its own limit before ours is checked.
    if matches!(error.kind(), parser::ErrorKind::RecursionLimitExceeded) {
        return Flaw::new(span, too_deep());
    }
    let line = text.lines().nth(span.line.saturating_sub(1)).unwrap_or("");
    let mut indentation = line.chars().take_while(|c| c.is_whitespace());
    let diagnostic = Diagnostic::new(format!("this is not valid YAML: {}", error.info()));
    let diagnostic = if indentation.any(|character| character != ' ') {
        diagnostic.help("indent with plain spaces")
    } else if let Some(index) = text.lines().position(|line| line.contains(":\u{a0}")) {
        diagnostic.help(format!(
            "line {} has a no-break space after its colon",
            index + 1
        ))
    } else if line.starts_with("```") {
        diagnostic.help("remove the Markdown fences")
    } else if error.info().contains("escape") && line.contains('\\') {
        diagnostic.help("put a Windows path in single quotes, or in none")
    } else if line.contains("${") {
        diagnostic.help("inside braces or brackets, put text with `${…}` in quotes")
    } else if error.info().contains("mapping values") {
        diagnostic.help("check the indentation, and put text that contains `: ` in quotes")
    } else {
        diagnostic
    };
    Flaw(span, diagnostic)
}
