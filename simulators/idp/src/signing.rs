//! The IDP's own signatures, and the tokens that it encrypts to itself.

use std::sync::LazyLock;

use mock_ti_admin_api::{Fault, FaultId, LayerKind};
use mock_ti_certs::{Memo, ServiceKey};
use mock_ti_protocol::crypto::{AesKey, EcPrivateKey, EcSignature};
use mock_ti_protocol::jose::{self, Jwe, Jws, SigningInput};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::{Exchange, Failure, Issued, IssuedKind, Layer, Sandbox};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

/// Enough for the logins that are under way at one time.
const REMEMBERED_SIGNATURES: usize = 1000;

/// The claims that challenge, code and SSO token start with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stamp {
    iss: String,
    pub(crate) iat: i64,
    pub(crate) exp: i64,
    pub(crate) token_type: String,
    jti: String,
}

impl Stamp {
    pub(crate) fn new(exchange: &Exchange, token_type: &str, lifetime: i64) -> Self {
        let now = exchange.now().as_second();
        Self {
            iss: exchange.request.origin.base_url().to_owned(),
            iat: now,
            exp: now + lifetime,
            token_type: token_type.to_owned(),
            jti: Uuid::new_v4().to_string(),
        }
    }
}

/// A token that a client carries but cannot read: signed, then encrypted under a key that only the IDP has.
pub(crate) struct Opaque {
    pub(crate) title: &'static str,
    pub(crate) kind: IssuedKind,
    pub(crate) key_label: &'static str,
    pub(crate) kid: Option<&'static str>,
}

impl Opaque {
    pub(crate) fn issue(&self, exchange: &Exchange, claims: &impl Serialize, exp: i64) -> String {
        let signed = sign(&exchange.sandbox, "JWT", claims);
        let mut header = json!({"cty": "NJWT", "exp": exp});
        if let Some(kid) = self.kid {
            header["kid"] = kid.into();
        }
        let token =
            jose::encrypt_direct(&self.key(&exchange.sandbox), &header, &jose::nest(&signed));
        exchange.response_layer(Layer::new(
            LayerKind::Jws,
            format!("{}, decrypted", self.title),
            signed,
        ));
        exchange.issue(Issued::new(self.kind, &token));
        token
    }

    /// The signed token inside. Its signature is still to be checked.
    pub(crate) fn decrypt(&self, sandbox: &Sandbox, token: &Jwe) -> Result<String, jose::Error> {
        jose::unnest(&token.decrypt_direct(&self.key(sandbox))?)
    }

    /// Like [`decrypt`](Self::decrypt), for a token of the request, which is recorded.
    pub(crate) fn open(&self, exchange: &Exchange, token: &Jwe) -> Result<Jws, jose::Error> {
        let signed = self.decrypt(&exchange.sandbox, token)?;
        exchange.request_layer(Layer::new(
            LayerKind::Jws,
            format!("{}, decrypted", self.title),
            &signed,
        ));
        Jws::parse(&signed)
    }

    fn key(&self, sandbox: &Sandbox) -> AesKey {
        AesKey::Aes256(sandbox.secret(self.key_label))
    }
}

/// What `puk_idp_sig` signs for these claims.
pub(crate) fn signing_input(typ: &str, claims: &impl Serialize) -> SigningInput {
    let claims = serde_json::to_vec(claims).expect("claims are plain JSON");
    SigningInput::new(
        &json!({"alg": "BP256R1", "kid": "puk_idp_sig", "typ": typ}),
        &claims,
    )
}

/// Signs a token that clients pass on without checking it.
pub(crate) fn sign(sandbox: &Sandbox, typ: &str, claims: &impl Serialize) -> String {
    let signer = sandbox.service_key(ServiceKey::IdpSignature);
    let input = signing_input(typ, claims);
    input.with_signature(&own_signature(brainpool(&signer), &input.hash()).to_raw())
}

/// Signatures are deterministic, so the one of a challenge or code is still known when that comes back.
fn own_signature(key: &EcPrivateKey, hash: &[u8; 32]) -> EcSignature {
    static MADE: LazyLock<Memo<[[u8; 32]; 2], EcSignature>> =
        LazyLock::new(|| Memo::new(REMEMBERED_SIGNATURES));
    MADE.get([*hash, key.to_bytes()], |_| key.sign_hash(hash))
}

/// Signs a token that a client should verify. Faults may force a leading zero or break the signature.
pub(crate) async fn sign_for_client(
    exchange: &Exchange,
    signer: &Identity,
    title: &str,
    input: &SigningInput,
) -> Result<String, Failure> {
    let is_about_signatures = |fault: &Fault| fault.variant() == "signature";
    let needs_zero = exchange
        .fire_if(FaultId::LeadingZeroValues, is_about_signatures)
        .await?
        .is_some();
    let hash = input.hash();
    let mut signature = if needs_zero {
        brainpool(signer).sign_hash_where(&hash, &EcSignature::has_leading_zero)
    } else {
        own_signature(brainpool(signer), &hash)
    };
    if exchange
        .fire_if(FaultId::AnswerTampered, is_about_signatures)
        .await?
        .is_some()
    {
        signature.s[31] ^= 1;
    }
    let token = input.with_signature(&signature.to_raw());
    exchange.response_layer(
        Layer::new(LayerKind::Jws, title, &token).derived_hex("SHA-256 of the signing input", hash),
    );
    Ok(token)
}

/// Changes `value` if `answer-tampered` is armed for that variant and `applies`.
pub(crate) async fn tamper(
    exchange: &Exchange,
    variant: &str,
    value: &mut String,
    applies: fn(&Fault) -> bool,
) -> Result<(), Failure> {
    let wanted = |fault: &Fault| fault.variant() == variant && applies(fault);
    if exchange
        .fire_if(FaultId::AnswerTampered, wanted)
        .await?
        .is_some()
    {
        let other = if value.pop() == Some('0') { '1' } else { '0' };
        value.push(other);
    }
    Ok(())
}

/// Whether the current `puk_idp_sig` made the token's signature.
pub(crate) fn is_signed_by_idp(sandbox: &Sandbox, token: &Jws) -> bool {
    let identity = sandbox.service_key(ServiceKey::IdpSignature);
    let (key, hash) = (brainpool(&identity), token.signing_input().hash());
    let is_valid = |signature| {
        own_signature(key, &hash) == signature || key.public_key().verify_hash(&hash, &signature)
    };
    EcSignature::from_raw(token.signature()).is_some_and(is_valid)
}

/// The private key of a service.
pub(crate) fn brainpool(service: &Identity) -> &EcPrivateKey {
    service.key.as_ec().expect("services have brainpool keys")
}
