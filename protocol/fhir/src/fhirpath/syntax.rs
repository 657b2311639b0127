//! A parsed expression.

use std::sync::Arc;

use super::functions::Function;
use super::item::Item;

/// An expression that is parsed once and evaluated often. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Expression(pub(super) Arc<Term>);

#[derive(Debug)]
pub(super) enum Term {
    Empty,
    Literal(Item<'static>),
    This,
    Context,
    Resource,
    RootResource,
    Path(Box<Term>, Vec<Step>),
    /// Operators of one precedence, applied from the left.
    Operation(Box<Term>, Vec<(Operator, Term)>),
    /// A part that has one result for the whole resource. It is evaluated once, which keeps a rule that compares
    /// each item with all others linear.
    Shared(Arc<Term>),
    Variable(Arc<Term>),
}

#[derive(Debug)]
pub(super) enum Step {
    Child(String),
    Index(Term),
    OfType(String),
    Is(String),
    Matches(regex_lite::Regex),
    Call(Function, Vec<Term>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Implies,
    Or,
    Xor,
    And,
    In,
    Contains,
    Equal,
    NotEqual,
    Equivalent,
    NotEquivalent,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Union,
    Add,
    Subtract,
    Concatenate,
    Multiply,
    Divide,
    Div,
    Mod,
}

/// What a term's result depends on, besides the resource.
#[derive(Clone, Copy, Default)]
struct Needs {
    this: bool,
    context: bool,
}

impl Needs {
    fn and(self, other: Self) -> Self {
        Self {
            this: self.this || other.this,
            context: self.context || other.context,
        }
    }

    fn is_nothing(self) -> bool {
        !self.this && !self.context
    }
}

impl Expression {
    pub(super) fn new(mut term: Term) -> Self {
        term.share(false);
        Self(Arc::new(term))
    }
}

impl Term {
    /// Wraps the largest parts that depend on the resource alone. `is_covered`: a term around this one is such a part,
    /// and evaluates it only once.
    fn share(&mut self, is_covered: bool) {
        let is_constant = self.needs().is_nothing();
        match self {
            Self::Path(head, steps) => {
                head.share(is_constant);
                for step in steps {
                    match step {
                        Step::Index(index) => index.share(is_constant),
                        Step::Call(function, arguments) => {
                            let is_once = is_constant && !function.iterates();
                            arguments.iter_mut().for_each(|it| it.share(is_once));
                        }
                        _ => {}
                    }
                }
            }
            Self::Operation(first, rest) => {
                first.share(is_constant);
                rest.iter_mut().for_each(|(_, it)| it.share(is_constant));
            }
            _ => return,
        }
        if is_constant && !is_covered {
            *self = Self::Shared(Arc::new(std::mem::replace(self, Self::Empty)));
        }
    }

    fn needs(&self) -> Needs {
        let nothing = Needs::default();
        match self {
            Self::This => Needs {
                this: true,
                ..nothing
            },
            Self::Context => Needs {
                context: true,
                ..nothing
            },
            Self::Variable(term) => term.needs(),
            Self::Path(head, steps) => steps.iter().map(Step::needs).fold(head.needs(), Needs::and),
            Self::Operation(first, rest) => rest
                .iter()
                .map(|(_, it)| it.needs())
                .fold(first.needs(), Needs::and),
            _ => nothing,
        }
    }
}

impl Step {
    fn needs(&self) -> Needs {
        match self {
            Self::Index(index) => index.needs(),
            Self::Call(function, arguments) => {
                let needs = arguments
                    .iter()
                    .map(Term::needs)
                    .fold(Needs::default(), Needs::and);
                let this = needs.this && !function.iterates();
                Needs { this, ..needs }
            }
            _ => Needs::default(),
        }
    }
}
