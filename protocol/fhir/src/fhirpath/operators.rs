//! What the operators do.

use std::cmp::Ordering;

use super::Fault;
use super::evaluate::{Evaluator, Focus};
use super::item::{Item, Items, boolean, distinct, single, truth};
use super::syntax::{Operator, Term};

/// The longest text that an expression may make. It is above the size of any request.
const MAX_TEXT_BYTES: usize = 4 << 20;

impl<'a> Evaluator<'a> {
    /// `and`, `or` and `implies` have three values, and do not evaluate `right` if `left` decides.
    pub(super) fn operate(
        &self,
        operator: Operator,
        mut left: Items<'a>,
        right: &'a Term,
        focus: Focus<'a, '_>,
    ) -> Result<Items<'a>, Fault> {
        let items = || self.term(right, focus);
        let condition = || truth(&items()?);
        let ordered = |holds: fn(Ordering) -> bool| Ok(order(&left, &items()?)?.map(holds));
        Ok(boolean(match operator {
            Operator::And => either(truth(&left)?, condition, false)?,
            Operator::Or => either(truth(&left)?, condition, true)?,
            Operator::Implies => either(truth(&left)?.map(|it| !it), condition, true)?,
            Operator::Xor => match truth(&left)? {
                Some(first) => condition()?.map(|second| first != second),
                None => None,
            },
            Operator::In => single(&left)?
                .map(|item| self.has(right, item, focus))
                .transpose()?,
            Operator::Contains => {
                single(&items()?)?.map(|item| left.iter().any(|it| it.equals(item) == Some(true)))
            }
            Operator::Equal => equal(&left, &items()?),
            Operator::NotEqual => equal(&left, &items()?).map(|it| !it),
            Operator::Equivalent => Some(equivalent(&left, &items()?)),
            Operator::NotEquivalent => Some(!equivalent(&left, &items()?)),
            Operator::Less => ordered(Ordering::is_lt)?,
            Operator::LessOrEqual => ordered(Ordering::is_le)?,
            Operator::Greater => ordered(Ordering::is_gt)?,
            Operator::GreaterOrEqual => ordered(Ordering::is_ge)?,
            Operator::Union => {
                left.extend(items()?);
                return Ok(distinct(left));
            }
            Operator::Concatenate => {
                let text = |items: &[Item<'a>]| {
                    Ok(single(items)?.and_then(Item::text).unwrap_or_default())
                };
                return Ok(joined(&text(&left)?, &text(&items()?)?)?
                    .into_iter()
                    .collect());
            }
            _ => {
                let result = match (single(&left)?, single(&items()?)?) {
                    (Some(a), Some(b)) => calculate(operator, &a.plain(), &b.plain())?,
                    _ => None,
                };
                return Ok(result.into_iter().collect());
            }
        }))
    }
}

/// `or` if `decisive` is true, else `and`.
fn either(
    first: Option<bool>,
    second: impl FnOnce() -> Result<Option<bool>, Fault>,
    decisive: bool,
) -> Result<Option<bool>, Fault> {
    if first == Some(decisive) {
        return Ok(first);
    }
    let second = second()?;
    Ok(if second == Some(decisive) {
        second
    } else {
        first.and(second)
    })
}

fn equal<'a>(left: &[Item<'a>], right: &[Item<'a>]) -> Option<bool> {
    match (left, right) {
        ([], _) | (_, []) => None,
        ([a], [b]) => a.equals(b),
        _ => Some(
            left.len() == right.len()
                && left
                    .iter()
                    .zip(right)
                    .all(|(a, b)| a.equals(b) == Some(true)),
        ),
    }
}

/// Equal but for order, case and white space.
fn equivalent<'a>(left: &[Item<'a>], right: &[Item<'a>]) -> bool {
    let normal = |items: &[Item<'a>]| {
        let key = |item: &Item<'a>| match item.plain() {
            Item::Text(text) => {
                let words: Vec<_> = text.split_whitespace().map(str::to_lowercase).collect();
                Item::Text(words.join(" ").into()).key()
            }
            other => other.key(),
        };
        let mut keys: Vec<_> = items.iter().map(key).collect();
        keys.sort();
        keys
    };
    normal(left) == normal(right)
}

fn order<'a>(left: &[Item<'a>], right: &[Item<'a>]) -> Result<Option<Ordering>, Fault> {
    match (left, right) {
        ([], _) | (_, []) => Ok(None),
        ([a], [b]) => a.compare(b),
        _ => Err(Fault::Several),
    }
}

fn joined<'a>(first: &str, second: &str) -> Result<Option<Item<'a>>, Fault> {
    match first.len() + second.len() {
        ..=MAX_TEXT_BYTES => Ok(Some(Item::Text([first, second].concat().into()))),
        _ => Err(Fault::OutOfRange),
    }
}

/// Division by zero gives nothing.
fn calculate<'a>(
    operator: Operator,
    a: &Item<'a>,
    b: &Item<'a>,
) -> Result<Option<Item<'a>>, Fault> {
    let whole = |result: Option<i64>| {
        result
            .map(|it| Some(Item::Integer(it)))
            .ok_or(Fault::OutOfRange)
    };
    match (operator, a, b) {
        (Operator::Add, Item::Text(a), Item::Text(b)) => joined(a, b),
        (Operator::Add, Item::Integer(a), Item::Integer(b)) => whole(a.checked_add(*b)),
        (Operator::Subtract, Item::Integer(a), Item::Integer(b)) => whole(a.checked_sub(*b)),
        (Operator::Multiply, Item::Integer(a), Item::Integer(b)) => whole(a.checked_mul(*b)),
        (Operator::Div, Item::Integer(a), Item::Integer(b)) => {
            Ok(a.checked_div(*b).map(Item::Integer))
        }
        (Operator::Mod, Item::Integer(a), Item::Integer(b)) => {
            Ok(a.checked_rem(*b).map(Item::Integer))
        }
        _ => {
            let (a, b) = a.number().zip(b.number()).ok_or(Fault::WrongType)?;
            let result = match operator {
                Operator::Add => a + b,
                Operator::Subtract => a - b,
                Operator::Multiply => a * b,
                Operator::Div => (a / b).trunc(),
                Operator::Mod => a % b,
                _ => a / b,
            };
            Ok(result.is_finite().then_some(Item::Decimal(result)))
        }
    }
}
