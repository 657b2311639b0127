//! What a sandbox issued or signed, as what, and for whom. Diagnoses that span services ask here.
//!
//! The ledger is written with the journal entry and pruned with it, so it costs a request no statement of its own.
//! Finding nothing therefore proves nothing.

use jiff::Timestamp;
use mock_ti_admin_api::KeyType;
use mock_ti_protocol::crypto::sha256;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Failure, Sandbox, sql};

/// How many of a sandbox's latest exchanges a question looks at.
const HORIZON: u32 = 2000;

/// One value that left the sandbox. Only its digest is kept, beside the detail.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Issued {
    pub kind: IssuedKind,
    digest: String,
    /// The sandbox's time; the exchange fills it in.
    pub time: Timestamp,
    /// The card's id; the exchange fills it in if it knows the card.
    pub card: Option<String>,
    pub detail: serde_json::Value,
}

/// As what a value was issued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IssuedKind {
    Challenge,
    Code,
    SsoToken,
    AccessToken,
    EncryptedAccessToken,
    IdToken,
    EncryptedIdToken,
    /// A result of ExternalAuthenticate. The value is the hash, and the detail a [`SignedHash`].
    SignedHash,
    /// A result of SignDocument.
    DocumentSignature,
    AccessCode,
    Secret,
    Pruefungsnachweis,
}

/// What a card was asked to sign, and what it returned.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SignedHash {
    /// In hex.
    pub hash: String,
    /// In hex, as it was returned: DER for ECDSA.
    pub signature: String,
    pub key_type: KeyType,
    /// An RSA signature was made with PKCS#1 v1.5 instead of PSS.
    pub pkcs1: bool,
}

impl Issued {
    /// A record of `value`, for [`Exchange::issue`](crate::Exchange::issue).
    pub fn new(kind: IssuedKind, value: impl AsRef<[u8]>) -> Self {
        let digest = digest(value.as_ref());
        Self {
            kind,
            digest,
            time: Timestamp::UNIX_EPOCH,
            card: None,
            detail: serde_json::Value::Null,
        }
    }

    /// Adds what a later diagnosis will want to know.
    #[must_use]
    pub fn with(mut self, detail: impl Serialize) -> Self {
        self.detail = serde_json::to_value(detail).unwrap_or_default();
        self
    }

    /// The detail, if it is of this type.
    pub fn detail<T: DeserializeOwned>(&self) -> Option<T> {
        T::deserialize(&self.detail).ok()
    }
}

impl Sandbox {
    /// The latest record of exactly this value.
    pub async fn issued_as(&self, value: impl AsRef<[u8]>) -> Result<Option<Issued>, Failure> {
        let digest = digest(value.as_ref());
        let mut records = self.ledger(&digest, 1).await?.into_iter();
        Ok(records.find(|record| record.digest == digest))
    }

    /// The records of one kind from the latest `exchanges` that have any, newest first.
    pub async fn recently_issued(
        &self,
        kind: IssuedKind,
        exchanges: u32,
    ) -> Result<Vec<Issued>, Failure> {
        let mut records = self
            .ledger(&serde_json::to_string(&kind)?, exchanges)
            .await?;
        records.retain(|record| record.kind == kind);
        Ok(records)
    }

    async fn ledger(&self, containing: &str, exchanges: u32) -> Result<Vec<Issued>, Failure> {
        let query = sql!(
            "SELECT ledger FROM journal
             WHERE sandbox = $1 AND seq > (SELECT seq FROM journal_heads WHERE sandbox = $1) - $2 AND ledger LIKE $3
             ORDER BY seq DESC LIMIT $4",
            self.id(),
            HORIZON,
            format!("%{containing}%"),
            exchanges,
        );
        let mut records = Vec::new();
        for row in self.store().query(query).await? {
            records.extend(row.json::<Vec<Issued>>(0)?);
        }
        Ok(records)
    }
}

fn digest(value: &[u8]) -> String {
    hex::encode(&sha256(value)[..16])
}
