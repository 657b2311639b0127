//! A media type, read as strictly as production reads it.

/// A `Content-Type`, or one entry of `Accept`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MediaType<'a> {
    /// `type/subtype`, in lower case.
    pub essence: String,
    parameters: Vec<(&'a str, &'a str)>,
}

impl<'a> MediaType<'a> {
    /// Needs exactly one `/` in the whole text, and after each `;` exactly one `=`. Quotes have no meaning.
    pub fn parse(text: &'a str) -> Option<Self> {
        let pair = |text: &'a str, separator: char| {
            let (left, right) = text.split_once(separator)?;
            (!right.contains(separator)).then(|| (left.trim(), right.trim()))
        };
        let (main, rest) = pair(text, '/')?;
        let mut parts = rest.split(';');
        let sub = parts.next()?.trim();
        let parameters = parts.map(|part| pair(part, '=')).collect::<Option<_>>()?;
        (!main.is_empty() && !sub.is_empty()).then(|| Self {
            essence: format!("{main}/{sub}").to_ascii_lowercase(),
            parameters,
        })
    }

    /// The first value of a parameter, whose name may be in any case.
    pub fn parameter(&self, name: &str) -> Option<&'a str> {
        let mut parameters = self.parameters.iter();
        let found = parameters.find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_trimmed_and_quotes_stay() {
        let read = MediaType::parse(r#" Application / FHIR+xml ; CharSet = "UTF-8""#).unwrap();

        assert_eq!(read.essence, "application/fhir+xml");
        assert_eq!(read.parameter("charset"), Some(r#""UTF-8""#));
    }

    #[test]
    fn each_separator_must_be_where_it_belongs() {
        for text in [
            "",
            "xml",
            "/xml",
            "a/",
            "a/b;",
            "a/b;utf-8",
            "a/b;c=d=e",
            "a/b;c=d/e",
        ] {
            assert_eq!(MediaType::parse(text), None, "{text}");
        }
    }
}
