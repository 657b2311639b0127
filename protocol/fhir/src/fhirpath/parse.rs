//! From tokens to terms.

use regex_lite::Regex;

use super::functions::Function;
use super::item::Item;
use super::syntax::{Expression, Operator, Step, Term};
use super::tokens::{Token, tokens};
use super::{MAX_EXPRESSION_BYTES, MAX_EXPRESSION_DEPTH, SyntaxError};
use crate::error::excerpt;

type Parsed<T> = Result<T, SyntaxError>;

/// The precedence of `is` and `as`.
const TYPE_TEST: u8 = 7;

impl Expression {
    /// Parses an expression. What we could not evaluate is refused here.
    pub fn parse(text: &str) -> Parsed<Self> {
        Self::parse_with(text, &|_| None)
    }

    /// Like [`parse`](Self::parse). `%name` stands for the expression that `variables` gives for `name`.
    pub fn parse_with(text: &str, variables: &dyn Fn(&str) -> Option<Self>) -> Parsed<Self> {
        if text.len() > MAX_EXPRESSION_BYTES {
            return Err(SyntaxError::TooLong);
        }
        let mut parser = Parser {
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            variables,
        };
        let term = parser.term(0)?;
        match parser.peek() {
            Token::End => Ok(Self::new(term)),
            _ => Err(parser.expected("an operator")),
        }
    }
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    depth: usize,
    variables: &'a dyn Fn(&str) -> Option<Expression>,
}

impl<'a> Parser<'a> {
    /// A term whose operators all have at least the precedence `weakest`.
    fn term(&mut self, weakest: u8) -> Parsed<Term> {
        let outer = self.depth;
        self.descend()?;
        let mut term = self.signed()?;
        let mut last = None;
        loop {
            if let Token::Word(keyword @ ("is" | "as")) = *self.peek()
                && TYPE_TEST >= weakest
            {
                self.advance();
                let step = if keyword == "is" {
                    Step::Is
                } else {
                    Step::OfType
                };
                term = extended(term, step(self.type_name()?));
                last = None;
                continue;
            }
            let Some((operator, precedence)) = self.operator().filter(|(_, it)| *it >= weakest)
            else {
                self.depth = outer;
                return Ok(term);
            };
            self.advance();
            let right = (operator, self.term(precedence + 1)?);
            match &mut term {
                Term::Operation(_, rest) if last == Some(precedence) => rest.push(right),
                _ => {
                    self.descend()?;
                    term = Term::Operation(Box::new(term), vec![right]);
                }
            }
            last = Some(precedence);
        }
    }

    fn operator(&self) -> Option<(Operator, u8)> {
        let (Token::Word(text) | Token::Symbol(text)) = *self.peek() else {
            return None;
        };
        Some(match text {
            "implies" => (Operator::Implies, 0),
            "or" => (Operator::Or, 1),
            "xor" => (Operator::Xor, 1),
            "and" => (Operator::And, 2),
            "in" => (Operator::In, 3),
            "contains" => (Operator::Contains, 3),
            "=" => (Operator::Equal, 4),
            "!=" => (Operator::NotEqual, 4),
            "~" => (Operator::Equivalent, 4),
            "!~" => (Operator::NotEquivalent, 4),
            "<" => (Operator::Less, 5),
            "<=" => (Operator::LessOrEqual, 5),
            ">" => (Operator::Greater, 5),
            ">=" => (Operator::GreaterOrEqual, 5),
            "|" => (Operator::Union, 6),
            "+" => (Operator::Add, 8),
            "-" => (Operator::Subtract, 8),
            "&" => (Operator::Concatenate, 8),
            "*" => (Operator::Multiply, 9),
            "/" => (Operator::Divide, 9),
            "div" => (Operator::Div, 9),
            "mod" => (Operator::Mod, 9),
            _ => return None,
        })
    }

    fn signed(&mut self) -> Parsed<Term> {
        if self.take("-") {
            let zero = Box::new(Term::Literal(Item::Integer(0)));
            return Ok(Term::Operation(
                zero,
                vec![(Operator::Subtract, self.path()?)],
            ));
        }
        self.take("+");
        self.path()
    }

    fn path(&mut self) -> Parsed<Term> {
        let mut term = self.head()?;
        loop {
            let step = if self.take(".") {
                self.step()?
            } else if self.take("[") {
                let index = self.term(0)?;
                self.require("]")?;
                Step::Index(index)
            } else {
                return Ok(term);
            };
            term = extended(term, step);
        }
    }

    fn head(&mut self) -> Parsed<Term> {
        if self.take("(") {
            let inner = self.term(0)?;
            self.require(")")?;
            return Ok(inner);
        } else if self.take("{") {
            self.require("}")?;
            return Ok(Term::Empty);
        } else if self.take("%") {
            return self.variable();
        }
        let term = match self.peek().clone() {
            Token::Word("$this") => Term::This,
            Token::Word(word @ ("true" | "false")) => Term::Literal(Item::Boolean(word == "true")),
            Token::Word(word) if word.starts_with('$') => {
                return Err(SyntaxError::UnknownVariable(excerpt(word)));
            }
            Token::Text(text) => Term::Literal(Item::Text(text.into())),
            Token::Moment(text) => Term::Literal(Item::Moment(text.to_owned().into())),
            Token::Number(digits) => {
                let whole = digits.parse().map(Item::Integer);
                let number = whole.or_else(|_| digits.parse().map(Item::Decimal));
                Term::Literal(number.map_err(|_| self.expected("a number"))?)
            }
            _ => {
                let step = match self.step()? {
                    // A path may begin with the type of its focus.
                    Step::Child(name) if name.starts_with(char::is_uppercase) => Step::OfType(name),
                    step => step,
                };
                return Ok(extended(Term::This, step));
            }
        };
        self.advance();
        Ok(term)
    }

    fn variable(&mut self) -> Parsed<Term> {
        let text = |text: &'static str| Term::Literal(Item::Text(text.into()));
        Ok(match self.name()?.as_str() {
            "context" => Term::Context,
            "resource" => Term::Resource,
            "rootResource" => Term::RootResource,
            "ucum" => text("http://unitsofmeasure.org"),
            "sct" => text("http://snomed.info/sct"),
            "loinc" => text("http://loinc.org"),
            other => match (self.variables)(other) {
                Some(Expression(term)) => Term::Variable(term),
                None => return Err(SyntaxError::UnknownVariable(excerpt(&format!("%{other}")))),
            },
        })
    }

    fn step(&mut self) -> Parsed<Step> {
        let name = self.name()?;
        if !self.take("(") {
            return Ok(Step::Child(name));
        }
        if let "is" | "as" | "ofType" = name.as_str() {
            let type_name = self.type_name()?;
            self.require(")")?;
            return Ok(if name == "is" {
                Step::Is(type_name)
            } else {
                Step::OfType(type_name)
            });
        }
        let mut arguments = Vec::new();
        while !self.take(")") {
            if !arguments.is_empty() {
                self.require(",")?;
            }
            arguments.push(self.term(0)?);
        }
        match (name.as_str(), &arguments[..], Function::named(&name)) {
            ("matches" | "matchesFull", [Term::Literal(Item::Text(pattern))], _) => {
                whole_match(pattern)
            }
            (.., Some((function, arity))) if arity.contains(&arguments.len()) => {
                Ok(Step::Call(function, arguments))
            }
            ("matches" | "matchesFull", ..) | (.., Some(_)) => Err(SyntaxError::Arguments(name)),
            _ => Err(SyntaxError::UnknownFunction(excerpt(&name))),
        }
    }

    /// A type's name, without `FHIR.` or `System.`.
    fn type_name(&mut self) -> Parsed<String> {
        let name = self.name()?;
        match name.as_str() {
            "FHIR" | "System" if self.take(".") => self.name(),
            _ => Ok(name),
        }
    }

    fn name(&mut self) -> Parsed<String> {
        let name = match self.peek() {
            Token::Word(word) => (*word).to_owned(),
            Token::Name(name) => name.clone(),
            _ => return Err(self.expected("a name or a value")),
        };
        self.advance();
        Ok(name)
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        (self.depth <= MAX_EXPRESSION_DEPTH)
            .then_some(())
            .ok_or(SyntaxError::TooDeep)
    }

    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].0
    }

    fn advance(&mut self) {
        self.next = (self.next + 1).min(self.tokens.len() - 1);
    }

    fn take(&mut self, symbol: &'static str) -> bool {
        let is_next = *self.peek() == Token::Symbol(symbol);
        if is_next {
            self.advance();
        }
        is_next
    }

    fn require(&mut self, symbol: &'static str) -> Parsed<()> {
        self.take(symbol)
            .then_some(())
            .ok_or_else(|| self.expected(symbol))
    }

    fn expected(&self, expected: &'static str) -> SyntaxError {
        let at = self.tokens[self.next].1;
        SyntaxError::Expected { expected, at }
    }
}

fn extended(term: Term, step: Step) -> Term {
    match term {
        Term::Path(head, mut steps) => {
            steps.push(step);
            Term::Path(head, steps)
        }
        head => Term::Path(Box::new(head), vec![step]),
    }
}

fn whole_match(pattern: &str) -> Parsed<Step> {
    let regex = Regex::new(&format!("^(?:{pattern})$"));
    regex
        .map(Step::Matches)
        .map_err(|error| SyntaxError::Pattern {
            pattern: excerpt(pattern),
            reason: error.to_string(),
        })
}
