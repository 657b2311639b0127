//! From the tree to JSON.

use super::RESOURCE_TYPE;
use crate::Element;
use crate::definitions::{Field, Type};
use crate::primitive::{Primitive, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    Plain,
    /// What the patient copy's signature covers.
    Canonical,
}

/// What the canonical form leaves out of the root.
const UNSIGNED: [&str; 3] = ["meta", "text", "signature"];

pub(crate) fn write(root: &Element, style: Style) -> String {
    let mut writer = Writer {
        output: Vec::with_capacity(2048),
        style,
    };
    if let Some(of) = Type::of_resource(root) {
        let canonical = style == Style::Canonical;
        writer.object(of, root, if canonical { &UNSIGNED } else { &[] });
    }
    String::from_utf8(writer.output).expect("only whole strings were written")
}

struct Writer {
    output: Vec<u8>,
    style: Style,
}

/// The children of one field.
type Run<'a> = &'a [(&'static Field, &'a Element)];

enum Member<'a> {
    ResourceType,
    Plain(Run<'a>),
    /// The ids and extensions of primitives, under `_name`.
    Extended(Run<'a>),
}

impl Member<'_> {
    /// The key in two pieces.
    fn key(&self) -> [&'static str; 2] {
        match self {
            Self::ResourceType => ["", RESOURCE_TYPE],
            Self::Plain(run) => ["", run[0].0.name()],
            Self::Extended(run) => ["_", run[0].0.name()],
        }
    }
}

impl Writer {
    fn object(&mut self, of: &'static Type, element: &Element, left_out: &[&str]) {
        let mut children = of.arrange(element);
        children.retain(|(field, _)| !left_out.contains(&field.name()));
        // An extension reads best with its `url` first, and everyone writes it so.
        children.sort_by_key(|(field, _)| !field.is_attribute);
        let mut members = Vec::with_capacity(children.len() + 1);
        members.extend(element.resource_type.map(|_| Member::ResourceType));
        for run in children.chunk_by(|(a, _), (b, _)| a.slot == b.slot) {
            let is_primitive = run[0].0.of.primitive.is_some();
            if !is_primitive || run[0].0.repeats || value_of(run[0].1).is_some() {
                members.push(Member::Plain(run));
            }
            if is_primitive && run.iter().any(|(_, child)| is_extended(child)) {
                members.push(Member::Extended(run));
            }
        }
        if self.style == Style::Canonical {
            let bytes = |member: &Member| member.key().into_iter().flat_map(str::bytes);
            members.sort_by(|a, b| bytes(a).cmp(bytes(b)));
        }
        self.raw("{");
        for (position, member) in members.iter().enumerate() {
            let [prefix, name] = member.key();
            self.raw(if position == 0 { "\"" } else { ",\"" });
            self.raw(prefix).raw(name).raw("\":");
            match member {
                Member::ResourceType => self.string(of.name),
                Member::Plain(run) => self.items(run, Self::plain),
                Member::Extended(run) => self.items(run, Self::extended),
            }
        }
        self.raw("}");
    }

    fn items(&mut self, run: Run<'_>, item: fn(&mut Self, &Field, &Element) -> Option<()>) {
        let (open, close) = if run[0].0.repeats {
            ("[", "]")
        } else {
            ("", "")
        };
        for (position, (field, child)) in run.iter().enumerate() {
            self.raw(if position == 0 { open } else { "," });
            if item(self, field, child).is_none() {
                self.raw("null");
            }
        }
        self.raw(close);
    }

    fn plain(&mut self, field: &Field, child: &Element) -> Option<()> {
        match field.of.primitive {
            Some(primitive) => self.value(primitive, value_of(child)?),
            None if field.of.is_any_resource() => {
                self.object(Type::of_resource(child)?, child, &[])
            }
            None => self.object(field.of, child, &[]),
        }
        Some(())
    }

    fn extended(&mut self, field: &Field, child: &Element) -> Option<()> {
        is_extended(child).then(|| self.object(field.of, child, &[]))
    }

    fn value(&mut self, primitive: &Primitive, text: &str) {
        // Text that is no number goes in quotes, so that a built resource is JSON whatever it holds.
        let token = Some(primitive).filter(|it| it.json != Token::String);
        if let Some(token) = token.and_then(|it| it.value(text)) {
            self.raw(token);
        } else if self.style == Style::Canonical && primitive.name != "base64Binary" {
            self.string(&collapse(text));
        } else {
            self.string(text);
        }
    }

    fn string(&mut self, text: &str) {
        if self.style == Style::Canonical {
            self.raw("\"").raw(text).raw("\"");
        } else {
            serde_json::to_writer(&mut self.output, text).expect("a Vec takes every string");
        }
    }

    fn raw(&mut self, text: &str) -> &mut Self {
        self.output.extend_from_slice(text.as_bytes());
        self
    }
}

fn value_of(primitive: &Element) -> Option<&str> {
    primitive.value().filter(|value| !value.is_empty())
}

fn is_extended(primitive: &Element) -> bool {
    primitive.children().any(|(_, child)| !child.is_empty())
}

/// Reduces each run of two or more white-space characters to one space.
fn collapse(text: &str) -> String {
    let mut collapsed = String::with_capacity(text.len());
    for character in text.chars() {
        let is_space = |character: char| character.is_ascii_whitespace();
        if is_space(character) && collapsed.ends_with(is_space) {
            collapsed.pop();
            collapsed.push(' ');
        } else {
            collapsed.push(character);
        }
    }
    collapsed
}
