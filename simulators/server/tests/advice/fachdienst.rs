//! The client's calls through the VAU.

use http::Method;
use mock_ti_protocol::crypto::{AesKey, hkdf_sha256, random};
use mock_ti_protocol::inner_http::Response;
use mock_ti_protocol::vau::{self, KDF_INFO, ReturnAddress};
use mock_ti_protocol::x509::Certificate;
use serde_json::Value;

use crate::flaws::Flaw::*;
use crate::practice::{Practice, agree};

impl Practice<'_> {
    /// `line` is a method and a target below `/Task`. Gives the answer's resource.
    pub async fn call(
        &self,
        token: &str,
        line: &str,
        access_code: Option<&str>,
        body: &str,
    ) -> Option<Value> {
        let access_code = access_code.map(|code| ("X-AccessCode", code));
        let (inside, outside) =
            self.either(OuterAccessCode, (None, access_code), (access_code, None));
        let mut headers = vec![self.user_agent(), ("Content-Type", vau::MEDIA_TYPE)];
        headers.extend(outside);
        if !self.has(NoRoutingHeaders) {
            headers.extend([("X-erp-user", "l"), ("X-erp-resource", "Task")]);
        }
        let send = async |method, path: &str, body| {
            let answer = self
                .http
                .send(method, &format!("{}{path}", self.url), &headers, body)
                .await;
            answer.unwrap().ok().ok()
        };
        let certificate = send(Method::GET, "/VAUCertificate", Vec::new()).await?.body;

        let address = ReturnAddress::random();
        let prefixed = format!("{}{token}", self.either(BearerInPrefix, "Bearer ", ""));
        let plaintext =
            address.plaintext(&prefixed, self.inner(token, line, inside, body).as_bytes());
        let outer = send(Method::POST, "/VAU/0", self.seal(&certificate, &plaintext)).await?;
        let inner = Response::parse(&address.open(&outer.body).unwrap()).unwrap();
        (inner.status < 300).then(|| serde_json::from_slice(&inner.body).unwrap())
    }

    fn inner(&self, token: &str, line: &str, header: Option<(&str, &str)>, body: &str) -> String {
        let mut lines = vec![
            format!("{line} HTTP/1.1"),
            "Accept: application/fhir+json".to_owned(),
        ];
        lines.extend(header.map(|(name, value)| format!("{name}: {value}")));
        if !self.has(NoInnerToken) {
            lines.push(format!("Authorization: Bearer {token}"));
        }
        let end = self.either(BareLf, "\n", "\r\n");
        if body.is_empty() {
            return lines.join(end) + end + self.either(NoBlankLine, "", end);
        }
        let body = format!("{}{body}", self.either(Bom, "\u{feff}", ""));
        let length = self.either(LengthInCharacters, body.chars().count(), body.len());
        lines.extend([
            "Content-Type: application/fhir+xml".to_owned(),
            format!("Content-Length: {length}"),
            String::new(),
            body,
        ]);
        lines.join(end)
    }

    fn seal(&self, certificate: &[u8], plaintext: &[u8]) -> Vec<u8> {
        let certificate = Certificate::from_der(certificate).unwrap();
        let is_unlucky = self.has(VauSecretStripped) || self.has(VauSecretRightPadded);
        let (ephemeral, mut secret) = agree(certificate.public_key().as_ec().unwrap(), is_unlucky);
        secret.rotate_left(self.either(VauSecretRightPadded, 1, 0));
        let secret = self.either(VauSecretStripped, &secret[1..], &secret);
        let key = hkdf_sha256(secret, None, self.either(NoKdfInfo, b"", KDF_INFO), 16);
        let mut message = vau::encrypt_with(
            &ephemeral,
            &AesKey::from_slice(&key).unwrap(),
            &random(),
            plaintext,
        );
        if self.has(PointMarker) {
            message.insert(1, 4);
        }
        message
    }
}
