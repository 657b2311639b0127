//! The VAU channel, and the Fachdienst's endpoints outside it.

use std::sync::{Arc, Mutex, PoisonError};

use http::Method;
use jiff::Timestamp;
use mock_ti_protocol::crypto::{self, EcPrivateKey, EcPublicKey};
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::inner_http::{Request, Response};
use mock_ti_protocol::oid;
use mock_ti_protocol::vau::{self, AnswerError, ReturnAddress};
use mock_ti_protocol::x509::Certificate;
use serde::Deserialize;

use crate::fachdienst::Answer;
use crate::http::{Http, escape, form};
use crate::mistake::unlucky_key;
use crate::trust::{Claim, Judge, STATUS_LIFETIME};
use crate::{Error, Mistake, Result};

/// One address of the Fachdienst, and who is calling.
#[derive(Debug, Clone)]
pub(crate) struct Outside<'a> {
    pub http: &'a Http,
    pub url: &'a str,
    pub user_agent: String,
    /// The value of `X-erp-user`.
    pub user: &'static str,
}

/// What `/PKICertificates` publishes. None of it is trusted yet.
pub(crate) struct Published {
    pub cas: Vec<Certificate>,
    pub cross_certificates: Vec<Certificate>,
}

/// A VAU whose certificate has been checked.
#[derive(Debug, Clone)]
pub(crate) struct Channel {
    pub certificate: Certificate,
    key: EcPublicKey,
    checked_at: Timestamp,
}

/// The pseudonym that the Fachdienst last gave. It outlives a change of key or address.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pseudonym(Arc<Mutex<Option<String>>>);

impl Outside<'_> {
    pub async fn download(&self, target: &str) -> Result<Vec<u8>> {
        let url = format!("{}/{target}", self.url);
        let headers = [("User-Agent", &*self.user_agent), ("X-erp-user", self.user)];
        Ok(self.http.get(&url, &headers).await?.ok()?.body)
    }

    pub async fn ocsp_response(&self, certificate: &Certificate) -> Result<Vec<u8>> {
        let issuer = certificate.issuer_common_name().unwrap_or_default();
        let serial = certificate.serial_decimal();
        let query = form([("issuer-cn", &*issuer), ("serial-nr", &*serial)]);
        self.download(&format!("OCSPResponse?{query}")).await
    }

    pub async fn pki_certificates(&self, root: &Certificate) -> Result<Published> {
        #[derive(Deserialize)]
        struct Lists {
            ca_certs: Vec<String>,
            add_roots: Vec<String>,
        }

        let root = escape(&root.common_name().unwrap_or_default());
        let body = self
            .download(&format!("PKICertificates?currentRoot={root}"))
            .await?;
        let lists: Lists = serde_json::from_slice(&body)
            .map_err(|error| Error::malformed("the answer of /PKICertificates", error))?;
        // One certificate that cannot be read must not hide the others.
        let read = |list: Vec<String>| {
            let ders = list.into_iter().flat_map(from_base64);
            ders.flat_map(|der| Certificate::from_der(&der)).collect()
        };
        Ok(Published {
            cas: read(lists.ca_certs),
            cross_certificates: read(lists.add_roots),
        })
    }
}

impl Channel {
    /// Downloads the VAU certificate and has it checked.
    pub async fn open(outside: &Outside<'_>, judge: Judge<'_>, now: Timestamp) -> Result<Self> {
        let name = "the VAU certificate";
        let der = outside.download("VAUCertificate").await?;
        let certificate = Certificate::from_der(&der).map_err(|e| Error::malformed(name, e))?;
        let claim = Claim {
            certificate: &certificate,
            name,
            role: oid::ERP_VAU,
            now,
        };
        judge.check_vau(claim, outside).await?;
        let Some(key) = certificate.public_key().as_ec().cloned() else {
            return Err(Error::Untrusted(format!(
                "{name} has no brainpoolP256r1 key"
            )));
        };
        Ok(Self {
            certificate,
            key,
            checked_at: now,
        })
    }

    pub fn is_fresh(&self, now: Timestamp) -> bool {
        now.duration_since(self.checked_at).abs() < STATUS_LIFETIME
    }

    /// Sends one request. Its id and response key live in this call alone, so calls may overlap.
    pub async fn send(
        &self,
        outside: &Outside<'_>,
        pseudonym: &Pseudonym,
        token: &str,
        request: Request,
        mistake: Option<Mistake>,
    ) -> Result<Answer> {
        let resource = request.target.split(['/', '?']).nth(1).unwrap_or_default();
        let resource = escape(resource);
        let mut headers = vec![
            ("Content-Type", vau::MEDIA_TYPE),
            ("User-Agent", &outside.user_agent),
        ];
        if mistake != Some(Mistake::VauRoutingHeaders) {
            headers.extend([("X-erp-user", outside.user), ("X-erp-resource", &resource)]);
        }
        let address = ReturnAddress::random();
        let plaintext = address.plaintext(token, &write(request, token, mistake));
        let current = || pseudonym.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sent = current()
            .clone()
            .unwrap_or_else(|| vau::FIRST_PSEUDONYM.to_owned());
        let url = format!("{}/VAU/{}", outside.url, escape(&sent));
        let message = encrypt(&self.key, &plaintext, mistake);

        let outer = outside
            .http
            .send(Method::POST, &url, &headers, message)
            .await?
            .ok()?;

        let inner = address.open(&outer.body).map_err(|error| match error {
            AnswerError::TooShort(_) => Error::Malformed(error.to_string()),
            _ => Error::Tampered(error.to_string()),
        })?;
        let inner = Response::parse(&inner).map_err(|e| Error::malformed("the inner answer", e))?;
        let received = outer.header(vau::PSEUDONYM_HEADER).map(str::to_owned);
        if received.is_some() {
            current().clone_from(&received);
        }
        Answer::new(inner, sent, received)
    }
}

fn write(mut request: Request, token: &str, mistake: Option<Mistake>) -> Vec<u8> {
    if request.headers.get("Authorization").is_none() {
        request
            .headers
            .set("Authorization", format!("Bearer {token}"));
    }
    match mistake {
        Some(Mistake::VauTokenMismatch) => request.headers.remove("Authorization"),
        Some(Mistake::VauBodyBom) => request.body = ["\u{feff}".as_bytes(), &request.body].concat(),
        Some(Mistake::VauContentLengthChars) => {
            let characters = String::from_utf8_lossy(&request.body).chars().count();
            request
                .headers
                .set("Content-Length", characters.to_string());
        }
        _ => {}
    }
    let mut message = request.to_bytes();
    let head_len = message.len() - request.body.len();
    match mistake {
        Some(Mistake::VauInnerBareLf) => {
            message.truncate(head_len);
            message.retain(|&byte| byte != b'\r');
            message.extend(request.body);
        }
        Some(Mistake::VauInnerNoBlankLine) => drop(message.drain(head_len - 2..head_len)),
        _ => {}
    }
    message
}

fn encrypt(recipient: &EcPublicKey, plaintext: &[u8], mistake: Option<Mistake>) -> Vec<u8> {
    let with_secret = |ephemeral: &EcPrivateKey, secret: &[u8]| {
        let key = vau::derive_key(secret);
        vau::encrypt_with(ephemeral.public_key(), &key, &crypto::random(), plaintext)
    };
    match mistake {
        Some(Mistake::VauSecretUnpadded) => {
            let (ephemeral, secret) = unlucky_key(recipient);
            with_secret(&ephemeral, &secret[1..])
        }
        Some(Mistake::VauSecretRightPadded) => {
            let (ephemeral, mut secret) = unlucky_key(recipient);
            secret.rotate_left(1);
            with_secret(&ephemeral, &secret)
        }
        Some(Mistake::VauCoordinateWidth) => {
            let mut message = vau::encrypt(recipient, plaintext);
            message.insert(1, 0x04);
            message
        }
        _ => vau::encrypt(recipient, plaintext),
    }
}
