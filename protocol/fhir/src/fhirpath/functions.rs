//! The functions, and what they do.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use smallvec::smallvec;

use super::Fault;
use super::evaluate::{Evaluator, Focus};
use super::item::{Item, Items, boolean, distinct, keys, single, truth};
use super::syntax::Term;
use crate::Node;

macro_rules! functions {
    ($($function:ident $name:literal $arity:expr;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(super) enum Function { $($function),* }

        impl Function {
            /// The function, and how many arguments it takes.
            pub fn named(name: &str) -> Option<(Self, RangeInclusive<usize>)> {
                match name {
                    $($name => Some((Self::$function, $arity)),)*
                    _ => None,
                }
            }
        }
    };
}

functions! {
    Empty "empty" 0..=0; Exists "exists" 0..=1; All "all" 1..=1; Not "not" 0..=0; Count "count" 0..=0;
    AllTrue "allTrue" 0..=0; AnyTrue "anyTrue" 0..=0; AllFalse "allFalse" 0..=0; AnyFalse "anyFalse" 0..=0;
    Where "where" 1..=1; Select "select" 1..=1; Iif "iif" 2..=3; Trace "trace" 1..=2;
    Single "single" 0..=0; First "first" 0..=0; Last "last" 0..=0; Tail "tail" 0..=0; Skip "skip" 1..=1; Take "take" 1..=1;
    Distinct "distinct" 0..=0; IsDistinct "isDistinct" 0..=0; SubsetOf "subsetOf" 1..=1; SupersetOf "supersetOf" 1..=1;
    Intersect "intersect" 1..=1; Exclude "exclude" 1..=1; Union "union" 1..=1; Combine "combine" 1..=1;
    Children "children" 0..=0; Descendants "descendants" 0..=0; Extension "extension" 1..=1; HasValue "hasValue" 0..=0;
    Resolve "resolve" 0..=0; ConformsTo "conformsTo" 1..=1; HtmlChecks "htmlChecks" 0..=0;
    ToString "toString" 0..=0; ToInteger "toInteger" 0..=0; ToDecimal "toDecimal" 0..=0; Length "length" 0..=0;
    Upper "upper" 0..=0; Lower "lower" 0..=0; Trim "trim" 0..=0; IndexOf "indexOf" 1..=1; Substring "substring" 1..=2;
    StartsWith "startsWith" 1..=1; EndsWith "endsWith" 1..=1; Contains "contains" 1..=1; Split "split" 1..=1;
}

impl Function {
    /// Whether its arguments see each item of its input as `$this`.
    pub fn iterates(self) -> bool {
        matches!(self, Self::Exists | Self::All | Self::Where | Self::Select)
    }
}

impl<'a> Evaluator<'a> {
    /// The parser has checked the number of `arguments`.
    pub(super) fn call(
        &self,
        function: Function,
        mut items: Items<'a>,
        arguments: &'a [Term],
        focus: Focus<'a, '_>,
    ) -> Result<Items<'a>, Fault> {
        use Function as F;
        let argument = || self.term(&arguments[0], focus);
        let each = |this: &Item<'a>| self.term(&arguments[0], Focus { this, ..focus });
        let holds = |item: &Item<'a>| Ok(truth(&each(item)?)? == Some(true));
        let nodes = || items.iter().filter_map(Item::node);
        let any = |value: bool| items.iter().any(|it| it.plain() == Item::Boolean(value));
        Ok(match function {
            F::Empty => boolean(items.is_empty()),
            F::Exists if arguments.is_empty() => boolean(!items.is_empty()),
            F::Exists => boolean(!kept(items, holds)?.is_empty()),
            F::All => boolean(
                items
                    .iter()
                    .map(holds)
                    .find(|it| *it != Ok(true))
                    .unwrap_or(Ok(true))?,
            ),
            F::Not => boolean(truth(&items)?.map(|it| !it)),
            F::Count => smallvec![integer(items.len())],
            F::AllTrue => boolean(!any(false)),
            F::AnyTrue => boolean(any(true)),
            F::AllFalse => boolean(!any(true)),
            F::AnyFalse => boolean(any(false)),
            F::Where => kept(items, holds)?,
            F::Select => {
                let mut all = Items::new();
                for item in &items {
                    all.extend(each(item)?);
                }
                all
            }
            F::Iif => {
                let this = single(&items)?.unwrap_or(focus.this);
                let branch = arguments.get(if holds(this)? { 1 } else { 2 });
                branch.map_or(Ok(Items::new()), |it| {
                    self.term(it, Focus { this, ..focus })
                })?
            }
            F::Trace => items,
            F::Single => single(&items)?.cloned().into_iter().collect(),
            F::First => items.into_iter().take(1).collect(),
            F::Last => items.pop().into_iter().collect(),
            F::Tail => items.into_iter().skip(1).collect(),
            F::Skip => items
                .into_iter()
                .skip(self.size(&arguments[0], focus)?.unwrap_or(0))
                .collect(),
            F::Take => items
                .into_iter()
                .take(self.size(&arguments[0], focus)?.unwrap_or(0))
                .collect(),
            F::Distinct => distinct(items),
            F::IsDistinct => boolean(keys(&items).len() == items.len()),
            F::SubsetOf => boolean(items.is_empty() || keys(&items).is_subset(&keys(&argument()?))),
            F::SupersetOf => boolean(keys(&items).is_superset(&keys(&argument()?))),
            F::Intersect | F::Exclude => {
                let others = keys(&argument()?);
                items.retain(|item| others.contains(&item.key()) == (function == F::Intersect));
                if function == F::Intersect {
                    distinct(items)
                } else {
                    items
                }
            }
            F::Union | F::Combine => {
                items.extend(argument()?);
                if function == F::Union {
                    distinct(items)
                } else {
                    items
                }
            }
            F::Children => nodes().flat_map(Node::children).map(Item::Node).collect(),
            F::Descendants => nodes()
                .flat_map(|it| it.subtree().skip(1))
                .map(Item::Node)
                .collect(),
            F::Extension => match text(&argument()?)? {
                Some(url) => self.children(&items, &url, |it| {
                    it.name() == "extension" && it.text("url") == Some(&url)
                }),
                None => Items::new(),
            },
            F::HasValue => boolean(matches!(&items[..], [only] if only.text().is_some())),
            F::Resolve => nodes().filter_map(Node::resolve).map(Item::Node).collect(),
            F::ConformsTo => {
                let asked = single(&items)?
                    .and_then(Item::node)
                    .zip(text(&argument()?)?);
                boolean(
                    asked
                        .map(|(node, url)| self.conforms.as_ref().is_some_and(|it| it(node, &url))),
                )
            }
            F::HtmlChecks => boolean(true),
            _ => match text(&items)? {
                Some(input) => self.call_on_text(function, input, arguments, focus)?,
                None => Items::new(),
            },
        })
    }

    fn call_on_text(
        &self,
        function: Function,
        input: Cow<'a, str>,
        arguments: &'a [Term],
        focus: Focus<'a, '_>,
    ) -> Result<Items<'a>, Fault> {
        use Function as F;
        let owned = |text: &str| Item::Text(text.to_owned().into());
        let argument = || text(&self.term(&arguments[0], focus)?);
        let item = match function {
            F::ToInteger => input.parse().ok().map(Item::Integer),
            F::ToDecimal => input
                .parse()
                .ok()
                .filter(|it: &f64| it.is_finite())
                .map(Item::Decimal),
            F::Length => Some(integer(input.len())),
            F::Upper => Some(owned(&input.to_uppercase())),
            F::Lower => Some(owned(&input.to_lowercase())),
            F::Trim => Some(owned(input.trim())),
            F::IndexOf => {
                argument()?.map(|part| input.find(&*part).map_or(Item::Integer(-1), integer))
            }
            F::StartsWith => argument()?.map(|part| Item::Boolean(input.starts_with(&*part))),
            F::EndsWith => argument()?.map(|part| Item::Boolean(input.ends_with(&*part))),
            F::Contains => argument()?.map(|part| Item::Boolean(input.contains(&*part))),
            F::Split => {
                return Ok(argument()?
                    .iter()
                    .flat_map(|it| input.split(&**it))
                    .map(owned)
                    .collect());
            }
            F::Substring => {
                let start = self
                    .size(&arguments[0], focus)?
                    .filter(|start| *start < input.len());
                let Some(rest) = start.map(|start| &input.as_bytes()[start..]) else {
                    return Ok(Items::new());
                };
                let length = arguments
                    .get(1)
                    .map(|it| self.size(it, focus))
                    .transpose()?
                    .flatten();
                let part = length.and_then(|length| rest.get(..length)).unwrap_or(rest);
                Some(owned(&String::from_utf8_lossy(part)))
            }
            _ => Some(Item::Text(input)),
        };
        Ok(item.into_iter().collect())
    }

    fn size(&self, term: &'a Term, focus: Focus<'a, '_>) -> Result<Option<usize>, Fault> {
        let size = self.integer(term, focus)?.map(usize::try_from);
        size.transpose().map_err(|_| Fault::OutOfRange)
    }
}

fn kept<'a>(
    items: Items<'a>,
    holds: impl Fn(&Item<'a>) -> Result<bool, Fault>,
) -> Result<Items<'a>, Fault> {
    let judged = items
        .into_iter()
        .map(|item| Ok(holds(&item)?.then_some(item)));
    judged.filter_map(Result::transpose).collect()
}

fn text<'a>(items: &[Item<'a>]) -> Result<Option<Cow<'a, str>>, Fault> {
    Ok(single(items)?.and_then(Item::text))
}

fn integer<'a>(count: usize) -> Item<'a> {
    Item::Integer(i64::try_from(count).unwrap_or(i64::MAX))
}
