//! The form that production demands of the `url` in a reply of version 1. It is narrower than RFC 3986.

/// What is wrong, as the end of a sentence, and the fix.
pub(super) fn check(url: &str) -> Result<(), (&'static str, &'static str)> {
    const NO_HOST: (&str, &str) = (
        "does not begin with a scheme and a host",
        "Send a URL such as `https://example.org/path`, or leave the key out.",
    );
    let (scheme, rest) = url.split_once("://").ok_or(NO_HOST)?;
    let (rest, fragment) = rest.split_once('#').unwrap_or((rest, ""));
    let (rest, query) = rest
        .split_once('?')
        .map_or((rest, None), |(rest, query)| (rest, Some(query)));
    let authority = rest.split('/').next().unwrap_or_default();
    let (user, address) = authority
        .split_once('@')
        .map_or((None, authority), |(user, address)| (Some(user), address));
    let (host, port) = address
        .split_once(':')
        .map_or((address, None), |(host, port)| (host, Some(port)));
    let is_name = |name: &str| !name.is_empty() && !name.contains([':', '@']);
    let is_port = |port: &str| {
        (1..=5).contains(&port.len()) && port.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_word = |word: &str| !word.is_empty() && !word.contains(['?', '=']);
    let is_pair = |pair: &str| {
        pair.split_once('=')
            .is_some_and(|(name, value)| is_word(name) && is_word(value))
    };
    let has_space = |text: &str| text.bytes().any(|byte| byte.is_ascii_whitespace());

    if scheme.is_empty() || scheme.contains(':') || !is_name(host) {
        Err(NO_HOST)
    } else if !user.is_none_or(is_name) || !port.is_none_or(is_port) {
        Err((
            "has a password, an empty user or a port that is not one to five digits",
            "Write the host as `host`, `host:port` or `user@host`.",
        ))
    } else if has_space(rest) || has_space(fragment) || fragment.contains('#') {
        Err((
            "has white space or a second `#`",
            "Percent-encode these characters.",
        ))
    } else if !query.is_none_or(|query| query.split(['&', ';']).all(is_pair)) {
        Err((
            "has a query that is not made of `name=value` pairs",
            "Give each parameter a name and a value, and percent-encode any `=` or `?` in them.",
        ))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_has_scheme_and_host_no_space_and_only_pairs_in_its_query() {
        for good in [
            "https://example.org",
            "app://me@example.org:8443/a/b?c=d;e=f g&h=i#j",
        ] {
            assert_eq!(check(good), Ok(()), "{good}");
        }
        for bad in [
            "",
            "example.org/a",
            "https:///a",
            "https://example.org:http/",
            "https://example.org:123456",
            "https://me:secret@example.org",
            "https://example.org/a b",
            "https://example.org/#a b",
            "https://example.org/?4711",
            "https://example.org/?a=",
            "https://example.org/?a=b==",
            "https://example.org/?",
        ] {
            assert!(check(bad).is_err(), "{bad}");
        }
    }
}
