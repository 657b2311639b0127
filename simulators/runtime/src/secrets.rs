//! Hiding the credentials that mock-ti did not issue, before an exchange reaches the journal.

use std::borrow::Cow;

use memchr::memmem;
use mock_ti_admin_api::Entry;
use mock_ti_protocol::encoding::from_base64;

const HIDDEN: &str = "(hidden)";
/// A shorter credential is hidden in its header only. Elsewhere the same text is more likely to be something else.
const MIN_SEARCHED_BYTES: usize = 8;
/// The most credentials of one request that are searched for outside their headers.
const MAX_SEARCHED: usize = 8;
/// The length of a sandbox's admin token. A shorter Bearer value inside the VAU, such as `null`, is a mistake to show.
const SANDBOX_TOKEN_BYTES: usize = 32;

/// The credentials of one exchange.
#[derive(Debug)]
pub(crate) struct Secrets<'a> {
    admin_token: Option<&'a [u8]>,
    found: Vec<Vec<u8>>,
}

impl<'a> Secrets<'a> {
    pub(crate) fn new(admin_token: Option<&'a str>) -> Self {
        Self {
            admin_token: admin_token.map(str::as_bytes),
            found: Vec::new(),
        }
    }

    /// Hides the credentials in the header lines of `head` and remembers them. Says whether there were any.
    pub(crate) fn take_from(&mut self, head: &mut Vec<u8>, is_inner: bool) -> bool {
        let mut ranges = Vec::new();
        let mut end = 0;
        for line in head.split_inclusive(|&byte| byte == b'\n') {
            let start = end;
            end += line.len();
            let line = line.trim_ascii_end();
            let Some(colon) = memchr::memchr(b':', line) else {
                continue;
            };
            let value = line[colon + 1..].trim_ascii_start();
            if let Some(credential) = self.credential(line[..colon].trim_ascii(), value, is_inner)
                && !credential.is_empty()
            {
                ranges.push(start + line.len() - credential.len()..start + line.len());
                self.found.push(credential.to_vec());
            }
        }
        for range in ranges.iter().rev() {
            head.splice(range.clone(), HIDDEN.bytes());
        }
        !ranges.is_empty()
    }

    /// The end of `value` that is a credential.
    fn credential<'v>(&mut self, name: &[u8], value: &'v [u8], is_inner: bool) -> Option<&'v [u8]> {
        let ends_with = |suffix: &str| {
            let start = name.len().saturating_sub(suffix.len());
            name[start..].eq_ignore_ascii_case(suffix.as_bytes())
        };
        if [
            "api-key",
            "api_key",
            "apikey",
            "auth-token",
            "cookie",
            "password",
        ]
        .into_iter()
        .any(ends_with)
        {
            return Some(value);
        }
        if !ends_with("authorization") {
            return None;
        }
        let (scheme, rest) = value.split_at(memchr::memchr(b' ', value).unwrap_or(0));
        let rest = rest.trim_ascii_start();
        if scheme.eq_ignore_ascii_case(b"basic") {
            let pair = from_base64(rest).unwrap_or_else(|_| rest.to_vec());
            let password = pair.splitn(2, |&byte| byte == b':').nth(1);
            self.found.extend(password.map(<[u8]>::to_vec));
            return Some(rest);
        }
        // A token in the form of JOSE is what a client's developer needs to see.
        let is_jose = memmem::find(rest, b"eyJ").is_some() && rest.contains(&b'.');
        let is_foreign = !is_jose && (!is_inner || rest.len() == SANDBOX_TOKEN_BYTES);
        (is_foreign || self.admin_token == Some(rest)).then_some(rest)
    }

    fn searched(&self) -> impl Iterator<Item = &[u8]> {
        let all = (self.admin_token.into_iter()).chain(self.found.iter().map(Vec::as_slice));
        all.filter(|secret| secret.len() >= MIN_SEARCHED_BYTES)
            .take(MAX_SEARCHED)
    }

    /// Hides each credential in `bytes`, and says whether there was any.
    pub(crate) fn hide(&self, bytes: &mut Vec<u8>) -> bool {
        let mut is_changed = false;
        for secret in self.searched() {
            if let Cow::Owned(hidden) = without(secret, bytes) {
                (*bytes, is_changed) = (hidden, true);
            }
        }
        is_changed
    }

    pub(crate) fn hide_in_text(&self, text: &mut String) {
        if self.searched().next().is_some() {
            let mut bytes = text.clone().into_bytes();
            if self.hide(&mut bytes) {
                *text = String::from_utf8_lossy(&bytes).into_owned();
            }
        }
    }

    /// Hides the credentials that a finding or note quotes.
    pub(crate) fn hide_in_entry(&self, entry: &mut Entry) {
        let messages = entry.findings.iter_mut().map(|it| &mut it.message);
        let others = entry.subject.iter_mut().chain([&mut entry.request]);
        for text in messages.chain(&mut entry.notes).chain(others) {
            self.hide_in_text(text);
        }
    }
}

/// `bytes` with `secret` hidden, also where a quotation cuts it short with `…`.
fn without<'a>(secret: &[u8], bytes: &'a [u8]) -> Cow<'a, [u8]> {
    let (mut hidden, mut copied) = (Vec::new(), 0);
    for start in memmem::find_iter(bytes, &secret[..MIN_SEARCHED_BYTES]) {
        if start < copied {
            continue;
        }
        let same = bytes[start..].iter().zip(secret);
        let end = start + same.take_while(|(a, b)| a == b).count();
        if end - start == secret.len() || bytes[end..].starts_with("…".as_bytes()) {
            hidden.extend_from_slice(&bytes[copied..start]);
            hidden.extend_from_slice(HIDDEN.as_bytes());
            copied = end;
        }
    }
    if copied == 0 {
        return bytes.into();
    }
    hidden.extend_from_slice(&bytes[copied..]);
    hidden.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn head(lines: &str, is_inner: bool) -> String {
        let mut head = lines.as_bytes().to_vec();
        Secrets::new(Some("admin")).take_from(&mut head, is_inner);
        String::from_utf8(head).unwrap()
    }

    #[test]
    fn credentials_are_hidden_in_their_headers_and_tokens_stay() {
        let sent = "GET / HTTP/1.1\r\nX-api-key:k\r\nauthorization: basic dTpw\r\nProxy-Authorization: NTLM abc \r\n\
                    Cookie: a=b\nAuthorization: Bearer wrong\r\nAuthorization: Bearer eyJa.b.c\r\nX-AccessCode: 1";

        assert_eq!(
            head(sent, false),
            "GET / HTTP/1.1\r\nX-api-key:(hidden)\r\nauthorization: basic (hidden)\r\nProxy-Authorization: NTLM (hidden) \r\n\
             Cookie: (hidden)\nAuthorization: Bearer (hidden)\r\nAuthorization: Bearer eyJa.b.c\r\nX-AccessCode: 1"
        );
    }

    #[test]
    fn inside_the_vau_a_wrong_token_stays_unless_it_is_for_the_admin_api() {
        let bearer = |token: &str| head(&format!("Authorization: Bearer {token}"), true);

        assert_eq!(bearer("null"), "Authorization: Bearer null");
        assert_eq!(bearer("admin"), "Authorization: Bearer (hidden)");
        assert_eq!(bearer(&"0f".repeat(16)), "Authorization: Bearer (hidden)");
    }

    #[test]
    fn a_credential_is_hidden_where_it_is_repeated_or_quoted_in_part() {
        let mut secrets = Secrets::new(Some("the-admin-token"));
        // `user:correct horse`
        let mut head =
            b"Authorization: Basic dXNlcjpjb3JyZWN0IGhvcnNl\r\nX-api-key: short".to_vec();
        secrets.take_from(&mut head, false);
        let mut text =
            "correct horse, correct hose, `the-admin…`, short, the-admin-token".to_owned();

        secrets.hide_in_text(&mut text);

        assert_eq!(text, "(hidden), correct hose, `(hidden)…`, short, (hidden)");
    }
}
