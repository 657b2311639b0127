//! From a term and an element to a collection.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use smallvec::smallvec;

use super::Fault;
use super::item::{self, Item, Items, Key, boolean, single};
use super::syntax::{Expression, Step, Term};
use crate::Node;

/// Evaluates expressions on the nodes of one tree, and remembers results that hold for a whole resource.
#[derive(Default)]
pub struct Evaluator<'a> {
    shared: RefCell<HashMap<(*const Term, Node<'a>), Remembered<'a>>>,
    pub(super) conforms: Option<Box<Conforms<'a>>>,
    readings: Option<RefCell<Vec<Reading<'a>>>>,
}

/// Whether an element fulfils the profile at a URL.
type Conforms<'a> = dyn Fn(Node<'a>, &str) -> bool + 'a;

type Remembered<'a> = Result<Rc<Shared<'a>>, Fault>;

pub(super) struct Shared<'a> {
    pub items: Items<'a>,
    keys: OnceCell<HashSet<Key<'a>>>,
}

/// Something that an evaluation looked at.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reading<'a> {
    /// An element that it found.
    Found(Node<'a>),
    /// It found no child of this name, or no extension with this URL.
    Missed(Node<'a>, String),
}

/// What `$this` and `%context` stand for.
#[derive(Clone, Copy)]
pub(super) struct Focus<'a, 'f> {
    pub this: &'f Item<'a>,
    pub context: Node<'a>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator whose `conformsTo()` asks `conforms`. Without one, nothing conforms.
    pub fn with_profiles(conforms: impl Fn(Node<'a>, &str) -> bool + 'a) -> Self {
        Self {
            conforms: Some(Box::new(conforms)),
            ..Self::default()
        }
    }

    /// The items that `expression` gives for `node`.
    pub fn evaluate(
        &self,
        expression: &'a Expression,
        node: Node<'a>,
    ) -> Result<Vec<Item<'a>>, Fault> {
        Ok(self.start(expression, node)?.into_vec())
    }

    /// The result as an invariant's: `None` if it is empty, a single boolean as it is, and true otherwise.
    pub fn test(&self, expression: &'a Expression, node: Node<'a>) -> Result<Option<bool>, Fault> {
        let items = self.start(expression, node)?;
        Ok(item::truth(&items).unwrap_or(Some(true)))
    }

    /// All that evaluating `expression` looks at.
    pub fn readings(expression: &'a Expression, node: Node<'a>) -> Vec<Reading<'a>> {
        let evaluator = Self {
            readings: Some(RefCell::default()),
            ..Self::default()
        };
        // A fault only ends the list early.
        _ = evaluator.start(expression, node);
        evaluator.readings.unwrap_or_default().into_inner()
    }

    fn start(&self, expression: &'a Expression, context: Node<'a>) -> Result<Items<'a>, Fault> {
        let this = &Item::Node(context);
        self.term(&expression.0, Focus { this, context })
    }

    pub(super) fn term(&self, term: &'a Term, focus: Focus<'a, '_>) -> Result<Items<'a>, Fault> {
        Ok(match term {
            Term::Empty => Items::new(),
            Term::Literal(item) => smallvec![item.borrowed()],
            Term::This => smallvec![focus.this.clone()],
            Term::Context => smallvec![Item::Node(focus.context)],
            Term::Resource => smallvec![Item::Node(focus.context.resource())],
            Term::RootResource => smallvec![Item::Node(focus.context.container())],
            Term::Variable(term) => self.term(term, focus)?,
            Term::Shared(term) => self.shared(term, focus)?.items.clone(),
            Term::Path(head, steps) => {
                let start = self.term(head, focus)?;
                steps
                    .iter()
                    .try_fold(start, |items, step| self.step(step, items, focus))?
            }
            Term::Operation(first, rest) => {
                let start = self.term(first, focus)?;
                rest.iter().try_fold(start, |left, (operator, right)| {
                    self.operate(*operator, left, right, focus)
                })?
            }
        })
    }

    /// Whether `term` gives an item that equals `item`.
    pub(super) fn has(
        &self,
        term: &'a Term,
        item: &Item<'a>,
        focus: Focus<'a, '_>,
    ) -> Result<bool, Fault> {
        Ok(match term {
            Term::Variable(term) => self.has(term, item, focus)?,
            Term::Shared(term) => {
                let shared = self.shared(term, focus)?;
                shared
                    .keys
                    .get_or_init(|| item::keys(&shared.items))
                    .contains(&item.key())
            }
            _ => self
                .term(term, focus)?
                .iter()
                .any(|it| it.equals(item) == Some(true)),
        })
    }

    /// The children of `items` that are `wanted`. `name` is what the expression calls them.
    pub(super) fn children(
        &self,
        items: &[Item<'a>],
        name: &str,
        wanted: impl Fn(Node<'a>) -> bool,
    ) -> Items<'a> {
        let mut found = Items::new();
        for parent in items.iter().filter_map(Item::node) {
            let before = found.len();
            found.extend(parent.children().filter(|it| wanted(*it)).map(Item::Node));
            if let Some(readings) = &self.readings {
                let mut readings = readings.borrow_mut();
                readings.extend(
                    found[before..]
                        .iter()
                        .filter_map(Item::node)
                        .map(Reading::Found),
                );
                readings.extend(
                    (found.len() == before).then(|| Reading::Missed(parent, name.to_owned())),
                );
            }
        }
        found
    }

    fn shared(&self, term: &'a Arc<Term>, focus: Focus<'a, '_>) -> Remembered<'a> {
        let key = (Arc::as_ptr(term), focus.context.resource());
        if let Some(known) = self.shared.borrow().get(&key) {
            return known.clone();
        }
        let keys = OnceCell::new();
        let result = self
            .term(term, focus)
            .map(|items| Rc::new(Shared { items, keys }));
        self.shared.borrow_mut().insert(key, result.clone());
        result
    }

    fn step(
        &self,
        step: &'a Step,
        mut items: Items<'a>,
        focus: Focus<'a, '_>,
    ) -> Result<Items<'a>, Fault> {
        Ok(match step {
            Step::Child(name) => self.children(&items, name, |child| child.answers_to(name)),
            Step::Index(index) => {
                let index = self
                    .integer(index, focus)?
                    .and_then(|it| usize::try_from(it).ok());
                index
                    .and_then(|it| items.get(it))
                    .cloned()
                    .into_iter()
                    .collect()
            }
            Step::OfType(name) => {
                items.retain(|item| item.is(name));
                items
            }
            Step::Is(name) => boolean(single(&items)?.map(|item| item.is(name))),
            Step::Matches(regex) => boolean(
                single(&items)?
                    .and_then(Item::text)
                    .map(|it| regex.is_match(&it)),
            ),
            Step::Call(function, arguments) => self.call(*function, items, arguments, focus)?,
        })
    }

    pub(super) fn integer(
        &self,
        term: &'a Term,
        focus: Focus<'a, '_>,
    ) -> Result<Option<i64>, Fault> {
        match single(&self.term(term, focus)?)?.map(Item::plain) {
            None => Ok(None),
            Some(Item::Integer(value)) => Ok(Some(value)),
            Some(_) => Err(Fault::WrongType),
        }
    }
}
