//! The request target, decoded as production decodes it.

/// A target's path and query.
///
/// Production decodes the whole target once and only then splits it. So `+` is a space even in the path, `%24` is
/// `$`, and `%26` separates parameters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// The path, without one trailing slash.
    pub path: String,
    /// Names and values, in order and with repetitions.
    pub query: Vec<(String, String)>,
}

/// A `%` that two hex digits do not follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the % at offset {offset} of the target is not followed by two hex digits")]
pub struct BadEscape {
    /// Where the `%` stands.
    pub offset: usize,
}

impl Target {
    /// Decodes and splits a target.
    pub fn decode(target: &str) -> Result<Self, BadEscape> {
        let escaped = |offset: usize| {
            let digits = target.as_bytes().get(offset + 1..offset + 3);
            digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
        };
        if let Some((offset, _)) = target
            .match_indices('%')
            .find(|&(offset, _)| !escaped(offset))
        {
            return Err(BadEscape { offset });
        }
        let spaced = target.replace('+', " ");
        let decoded = percent_encoding::percent_decode_str(&spaced).decode_utf8_lossy();
        let (located, _fragment) = decoded.split_once('#').unwrap_or((&decoded, ""));
        let (path, query) = located.split_once('?').unwrap_or((located, ""));
        let query = query
            .split('&')
            .filter(|pair| !pair.is_empty())
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect();
        Ok(Self {
            path: path.strip_suffix('/').unwrap_or(path).to_owned(),
            query,
        })
    }

    /// The first value of a parameter.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.query
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_target_is_decoded_once_and_then_split() {
        let target = Target::decode("/Task/%24create/?a=x+y%2B%2525%26b=c==&flag").unwrap();

        assert_eq!(target.path, "/Task/$create");
        assert_eq!(target.parameter("a"), Some("x y+%25"));
        assert_eq!(target.parameter("b"), Some("c=="));
        assert_eq!(target.parameter("flag"), Some(""));
        assert_eq!(Target::decode("/Task//").unwrap().path, "/Task/");
    }

    #[test]
    fn a_bad_escape_is_located() {
        for (target, offset) in [("/a%", 2), ("/a%2", 2), ("/%20%zz", 4), ("/%ä", 1)] {
            assert_eq!(Target::decode(target), Err(BadEscape { offset }));
        }
    }
}
