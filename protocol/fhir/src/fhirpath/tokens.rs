//! From text to tokens.

use super::SyntaxError;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token<'a> {
    /// A name or a keyword, also `$this`.
    Word(&'a str),
    /// A name in backticks, which is never a keyword.
    Name(String),
    Text(String),
    Number(&'a str),
    /// What follows `@`.
    Moment(&'a str),
    Symbol(&'static str),
    End,
}

/// The longer ones first.
const SYMBOLS: [&str; 22] = [
    "!=", "!~", "<=", ">=", "(", ")", "[", "]", "{", "}", ".", ",", "=", "~", "<", ">", "|", "&",
    "+", "-", "*", "/",
];

/// Each token with the byte at which it starts. The last one is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let at = text.len() - rest.len();
        let expected = |expected| SyntaxError::Expected { expected, at };
        let token = if let Some(comment) = rest.strip_prefix("//") {
            rest = comment.split_once('\n').map_or("", |(_, after)| after);
            continue;
        } else if let Some(comment) = rest.strip_prefix("/*") {
            rest = comment
                .split_once("*/")
                .ok_or(expected("the end of the comment"))?
                .1;
            continue;
        } else {
            match rest.chars().next() {
                None => Token::End,
                Some('\'') => {
                    Token::Text(quoted(&mut rest, '\'').ok_or(expected("a closed string"))?)
                }
                Some('`') => Token::Name(quoted(&mut rest, '`').ok_or(expected("a closed name"))?),
                Some('%') => {
                    rest = &rest[1..];
                    Token::Symbol("%")
                }
                Some('@') => Token::Moment(
                    &run(&mut rest, |it| it.is_ascii_digit() || "-:TZ+".contains(it))[1..],
                ),
                Some('0'..='9') => Token::Number(number(&mut rest)),
                Some('a'..='z' | 'A'..='Z' | '_' | '$') => {
                    Token::Word(run(&mut rest, |it| it.is_ascii_alphanumeric() || it == '_'))
                }
                Some(_) => {
                    let symbol = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol));
                    let symbol = symbol.ok_or(expected("a name, a value or an operator"))?;
                    rest = &rest[symbol.len()..];
                    Token::Symbol(symbol)
                }
            }
        };
        let is_last = token == Token::End;
        tokens.push((token, at));
        if is_last {
            return Ok(tokens);
        }
    }
}

/// Takes the first character, which is ASCII, and those after it that `belongs`.
fn run<'a>(rest: &mut &'a str, belongs: impl Fn(char) -> bool) -> &'a str {
    let length = rest[1..]
        .find(|it| !belongs(it))
        .map_or(rest.len(), |at| at + 1);
    let (taken, after) = rest.split_at(length);
    *rest = after;
    taken
}

fn number<'a>(rest: &mut &'a str) -> &'a str {
    let start = *rest;
    run(rest, |it| it.is_ascii_digit());
    if matches!(rest.as_bytes(), [b'.', b'0'..=b'9', ..]) {
        run(rest, |it| it.is_ascii_digit());
    }
    &start[..start.len() - rest.len()]
}

/// An unknown escape keeps its backslash, because profiles write `\d` in regular expressions.
fn quoted(rest: &mut &str, quote: char) -> Option<String> {
    let mut text = String::new();
    let mut characters = rest[1..].chars();
    loop {
        match characters.next()? {
            '\\' => match characters.next()? {
                'n' => text.push('\n'),
                'r' => text.push('\r'),
                't' => text.push('\t'),
                'f' => text.push('\u{c}'),
                'u' => {
                    let digits: String = characters.by_ref().take(4).collect();
                    text.push(char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?);
                }
                plain @ ('\'' | '"' | '`' | '\\' | '/') => text.push(plain),
                other => text.extend(['\\', other]),
            },
            end if end == quote => break,
            other => text.push(other),
        }
    }
    *rest = characters.as_str();
    Some(text)
}
