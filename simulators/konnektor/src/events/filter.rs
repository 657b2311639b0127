//! The part of XPath 1.0 that subscriptions' filters are written in.
//!
//! It has paths with `/`, `//`, `.`, `..`, `*`, `text()` and predicates; `and`, `or`, `=`, `!=`;
//! and `not`, `contains` and `starts-with`. An event has one namespace, so prefixes are ignored.

use std::cell::Cell;

use mock_ti_protocol::xml::{Document, Node};

/// The deepest nesting of brackets in a filter.
const MAX_NESTING: usize = 16;

/// The most nodes that one evaluation visits. A filter that needs more matches nothing.
const MAX_VISITS: usize = 20_000;

/// A parsed filter.
pub(crate) struct Filter(Expression);

enum Expression {
    Any(Vec<Self>),
    All(Vec<Self>),
    Not(Box<Self>),
    Compare(fn(&str, &str) -> bool, Box<[Self; 2]>),
    Literal(String),
    Path(Vec<Step>),
}

enum Step {
    Root,
    Parent,
    Descendants,
    Children(String),
    Where(Expression),
}

impl Filter {
    /// Reads a filter, or returns the rest of it from where it is not understood.
    pub(crate) fn parse(text: &str) -> Result<Self, &str> {
        let mut parser = Parser {
            rest: text,
            depth: 0,
        };
        match parser.expression() {
            Some(expression) if parser.rest.trim().is_empty() => Ok(Self(expression)),
            _ => Err(parser.rest),
        }
    }

    pub(crate) fn matches(&self, event: &Document<'_>) -> bool {
        let visits = Cell::new(0);
        self.0.holds(event.root(), &visits) && visits.get() <= MAX_VISITS
    }
}

impl Expression {
    fn holds(&self, node: Node<'_, '_>, visits: &Cell<usize>) -> bool {
        match self {
            Self::Any(terms) => terms.iter().any(|term| term.holds(node, visits)),
            Self::All(terms) => terms.iter().all(|term| term.holds(node, visits)),
            Self::Not(term) => !term.holds(node, visits),
            Self::Compare(test, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.values(node, visits));
                left.iter()
                    .any(|left| right.iter().any(|right| test(left, right)))
            }
            Self::Literal(text) => !text.is_empty(),
            Self::Path(steps) => !select(steps, node, visits).is_empty(),
        }
    }

    fn values(&self, node: Node<'_, '_>, visits: &Cell<usize>) -> Vec<String> {
        let string_value = |node: &Node<'_, '_>| {
            let texts = node.descendants().filter(Node::is_text);
            texts.filter_map(|text| text.text()).collect()
        };
        match self {
            Self::Literal(text) => vec![text.clone()],
            Self::Path(steps) => select(steps, node, visits)
                .iter()
                .map(string_value)
                .collect(),
            _ => vec![self.holds(node, visits).to_string()],
        }
    }
}

fn select<'a>(steps: &[Step], start: Node<'a, 'a>, visits: &Cell<usize>) -> Vec<Node<'a, 'a>> {
    let mut nodes = vec![start];
    for step in steps {
        visits.set(visits.get() + nodes.len());
        if visits.get() > MAX_VISITS {
            return Vec::new();
        }
        let current = nodes.into_iter();
        nodes = match step {
            Step::Root => vec![start.document().root()],
            Step::Parent => current.filter_map(|node| node.parent()).collect(),
            Step::Descendants => current.flat_map(|node| node.descendants()).collect(),
            Step::Children(name) => {
                let is_meant = |child: &Node<'_, '_>| match name.as_str() {
                    "*" => child.is_element(),
                    "text()" => child.is_text(),
                    name => child.has_tag_name(name),
                };
                current
                    .flat_map(|node| node.children())
                    .filter(is_meant)
                    .collect()
            }
            Step::Where(test) => current.filter(|node| test.holds(*node, visits)).collect(),
        };
        nodes.sort();
        nodes.dedup();
    }
    nodes
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expression(&mut self) -> Option<Expression> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return None;
        }
        let conjunction = |this: &mut Self| this.list("and", Self::comparison).map(Expression::All);
        let terms = self.list("or", conjunction)?;
        self.depth -= 1;
        Some(Expression::Any(terms))
    }

    fn list(
        &mut self,
        separator: &str,
        item: fn(&mut Self) -> Option<Expression>,
    ) -> Option<Vec<Expression>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Some(items)
    }

    fn comparison(&mut self) -> Option<Expression> {
        if self.eat("not(") {
            return Some(Expression::Not(Box::new(self.closed_by(")")?)));
        }
        if self.eat("(") {
            return self.closed_by(")");
        }
        if self.eat("contains(") {
            return self.function(|text, part| text.contains(part));
        }
        if self.eat("starts-with(") {
            return self.function(|text, start| text.starts_with(start));
        }
        let left = self.operand()?;
        let test: fn(&str, &str) -> bool = if self.eat("!=") {
            |left, right| left != right
        } else if self.eat("=") {
            |left, right| left == right
        } else {
            return Some(left);
        };
        Some(Expression::Compare(test, Box::new([left, self.operand()?])))
    }

    fn function(&mut self, test: fn(&str, &str) -> bool) -> Option<Expression> {
        let first = self.operand().filter(|_| self.eat(","))?;
        let second = self.operand().filter(|_| self.eat(")"))?;
        Some(Expression::Compare(test, Box::new([first, second])))
    }

    fn operand(&mut self) -> Option<Expression> {
        for quote in ["'", "\""] {
            if self.eat(quote) {
                let (literal, rest) = self.rest.split_once(quote)?;
                self.rest = rest;
                return Some(Expression::Literal(literal.to_owned()));
            }
        }
        let mut steps = Vec::new();
        if self.rest.starts_with('/') {
            steps.push(Step::Root);
        } else {
            self.step(&mut steps)?;
        }
        loop {
            if self.eat("[") {
                steps.push(Step::Where(self.closed_by("]")?));
                continue;
            }
            if self.eat("//") {
                steps.push(Step::Descendants);
            } else if !self.eat("/") {
                return Some(Expression::Path(steps));
            }
            self.step(&mut steps)?;
        }
    }

    fn step(&mut self, steps: &mut Vec<Step>) -> Option<()> {
        if self.eat("..") {
            steps.push(Step::Parent);
        } else if !self.eat(".") {
            let mut name = self.name()?;
            if self.eat(":") {
                name = self.name()?;
            }
            steps.push(Step::Children(name.to_owned()));
        }
        Some(())
    }

    fn name(&mut self) -> Option<&'a str> {
        if let Some(test) = ["*", "text()"].into_iter().find(|test| self.eat(test)) {
            return Some(test);
        }
        let end = self.rest.find(|each: char| !each.is_alphanumeric());
        let (name, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        name.starts_with(char::is_alphabetic).then(|| {
            self.rest = rest;
            name
        })
    }

    fn closed_by(&mut self, bracket: &str) -> Option<Expression> {
        self.expression().filter(|_| self.eat(bracket))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        let rest = self.rest.strip_prefix(token);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const EVENT: &str = "<Event xmlns='urn:e'><Severity>Info</Severity><Message>\
        <Parameter><Key>CardType</Key><Value>EGK</Value></Parameter>\
        <Parameter><Key>CtID</Key><Value>CT-8</Value></Parameter></Message></Event>";

    fn matches(filter: &str) -> Result<bool, &str> {
        Ok(Filter::parse(filter)?.matches(&Document::parse(EVENT).unwrap()))
    }

    #[test]
    fn filters_select_as_xpath_does() {
        for (filter, expected) in [
            (
                "/EVT:Event/EVT:Message/EVT:Parameter[EVT:Key='CardType' and EVT:Value='EGK']",
                true,
            ),
            (
                "/Event/Message/Parameter[Key='CardType' and Value='CT-8']",
                false,
            ),
            (
                r#"//Parameter[Key="CtID" and ../*[Value/text()="EGK"] and ../../Severity="Info"]"#,
                true,
            ),
            (
                "//Parameter[Key='CardType'][Value='HBA' or Value='SMC-B']",
                false,
            ),
            (
                "not(//Value[starts-with(., 'CT-')]) or (/Event/Severity != 'Info')",
                false,
            ),
            ("//Value[contains(text(), 'G')]", true),
            ("/Message", false),
        ] {
            assert_eq!(matches(filter), Ok(expected), "{filter}");
        }
    }

    #[test]
    fn what_is_not_understood_is_located() {
        assert_eq!(matches("//Parameter[1]"), Err("1]"));
        assert_eq!(matches("//Key | //Value"), Err("| //Value"));
        assert!(matches(&"(".repeat(1000)).is_err());
    }

    #[test]
    fn an_exponential_filter_is_cut_short() {
        let filter = "//*[".repeat(14) + "." + &"]".repeat(14);
        assert_eq!(matches(&filter), Ok(false));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn negation_inverts_any_filter(filter in r"(//?(Key|\*|\.\.|ü)(\[(Key|\.)(!?='EGK')?\]?)?){1,4}") {
            let negated = format!("not({filter})");
            prop_assert_eq!(matches(&filter).ok(), matches(&negated).ok().map(|holds| !holds));
        }
    }
}
