//! `${name.key}` in a step's text.

/// A reference to a value: `${rx.task.id}`, `${cards.egk-gkv.kvnr}` or `${today}`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reference<'a> {
    pub name: &'a str,
    pub key: &'a str,
}

/// Names that every scenario has.
pub(super) const BUILT_IN: [&str; 3] = ["cards", "today", "now"];

/// `text` with each reference replaced by its value. `$${` stands for `${` itself.
pub(super) fn fill<'a, E>(
    text: &'a str,
    mut value: impl FnMut(Reference<'a>) -> Result<String, E>,
) -> Result<String, E> {
    let (mut filled, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            filled.extend([before, "${"]);
            rest = after;
            continue;
        }
        let Some((inside, after)) = after.split_once('}') else {
            break;
        };
        let inside = inside.trim();
        let (name, key) = inside.split_once('.').unwrap_or((inside, ""));
        filled.extend([before, &value(Reference { name, key })?]);
        rest = after;
    }
    Ok(filled + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_are_replaced_once_and_other_dollars_stay() {
        let shown =
            |text| fill(text, |r| Ok::<_, ()>(format!("${{{}|{}}}", r.name, r.key))).unwrap();
        assert_eq!(shown("/${rx.task.id}/$accept"), "/${rx|task.id}/$accept");
        assert_eq!(
            shown("${ today }$${today} ${open"),
            "${today|}${today} ${open"
        );
    }
}
