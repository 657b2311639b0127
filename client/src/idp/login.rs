//! From the challenge to the tokens. The card's signature is made elsewhere.

use jiff::{SignedDuration, Timestamp};
use mock_ti_protocol::crypto::{self, AesKey};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Algorithm, Jwe, Jws, Object, SigningInput};
use mock_ti_protocol::x509::Certificate;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{App, Device, Discovery, Wire, json, redirect_query, seconds, text};
use crate::http::{Response, form};
use crate::mistake::unlucky_key;
use crate::{Error, Mistake, Result};

/// How long before its end a token is replaced, so that it does not expire on the way.
const RENEWAL_MARGIN: SignedDuration = SignedDuration::from_secs(10);

/// What the IDP wants to pass on, for the user to agree to: names, with texts in German.
#[derive(Debug, Clone, Default, Deserialize)]
#[non_exhaustive]
pub struct Consent {
    pub requested_scopes: Object,
    pub requested_claims: Object,
}

/// The result of a login.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tokens {
    /// The signed token that the Fachdienst takes.
    pub access_token: String,
    pub access_claims: Object,
    pub id_token: String,
    pub id_claims: Object,
    /// Lets a registered app log in again without the card.
    pub sso_token: Option<String>,
    /// What the user agreed to.
    pub consent: Consent,
    received_at: Timestamp,
    lifetime: SignedDuration,
}

/// One login's secrets.
pub(crate) struct Attempt<'a> {
    wire: Wire<'a>,
    discovery: &'a Discovery,
    app: &'a App,
    mistake: Option<Mistake>,
    code_verifier: String,
    state: String,
    nonce: String,
}

/// A challenge that the IDP has signed for this very attempt.
pub(crate) struct Challenge {
    token: String,
    expires: Timestamp,
    /// The IDP's time when it made the challenge.
    pub issued_at: Timestamp,
    pub consent: Consent,
}

impl Tokens {
    /// Counts the token's lifetime from its arrival, so that it does not matter whether our clock is right.
    pub(crate) fn are_fresh(&self, now: Timestamp) -> bool {
        let age = now.duration_since(self.received_at);
        !age.is_negative() && age + RENEWAL_MARGIN < self.lifetime
    }
}

impl<'a> Attempt<'a> {
    pub fn new(
        wire: Wire<'a>,
        discovery: &'a Discovery,
        app: &'a App,
        mistake: Option<Mistake>,
    ) -> Self {
        Self {
            wire,
            discovery,
            app,
            mistake,
            code_verifier: base64url(crypto::random::<96>()),
            state: hex::encode(crypto::random::<16>()),
            nonce: hex::encode(crypto::random::<16>()),
        }
    }

    pub async fn challenge(&self) -> Result<Challenge> {
        let code_challenge = self.code_challenge();
        let ours = self.binding(&code_challenge);
        let query = self.query(&ours);
        let endpoint = self.discovery.endpoint("authorization_endpoint")?;
        let name = "the challenge";
        let mut answer = json(&self.wire.get(&format!("{endpoint}?{query}")).await?, name)?;
        let token = text(&answer, "challenge")?.to_owned();
        let claims = self.discovery.verify(&token, name)?;
        require(&claims, name, &ours)?;
        let consent = answer.remove("user_consent").unwrap_or_default();
        Ok(Challenge {
            token,
            expires: seconds(&claims, "exp")?,
            issued_at: seconds(&claims, "iat")?,
            consent: serde_json::from_value(consent)
                .map_err(|e| Error::malformed("user_consent", e))?,
        })
    }

    /// The text that the card with this certificate signs, and the hash to hand to it.
    pub fn signing_input(
        &self,
        challenge: &Challenge,
        card: &Certificate,
    ) -> (SigningInput, [u8; 32]) {
        let alg = match self.mistake {
            Some(Mistake::IdpAlgEs256) => Algorithm::Es256,
            _ => Algorithm::for_key(card.public_key()),
        };
        let x5c = jose::x5c(card.der());
        let header = json!({"alg": alg.name(), "typ": "JWT", "cty": "NJWT", "x5c": x5c});
        let input = SigningInput::new(&header, &jose::nest(&challenge.token));
        let hash = match self.mistake {
            Some(Mistake::IdpHashWrongInput) => crypto::sha256(challenge.token.as_bytes()),
            _ => input.hash(),
        };
        (input, hash)
    }

    /// Hands in the signed challenge. The answer is the redirect with the code.
    pub async fn submit(&self, challenge: &Challenge, signed: &str) -> Result<Response> {
        let exp = challenge.expires.as_second();
        let members = match self.mistake {
            Some(Mistake::IdpCtyNotNjwt) => json!({"cty": "JWT", "exp": exp}),
            Some(Mistake::IdpJweExpWrong) => json!({"cty": "NJWT"}),
            _ => json!({"cty": "NJWT", "exp": exp}),
        };
        let (key, payload) = (&self.discovery.encryption_key, jose::nest(signed));
        let encrypted = if self.mistake == Some(Mistake::IdpJweSecretUnpadded) {
            let (ephemeral, secret) = unlucky_key(key);
            let header = jose::ecdh_header(ephemeral.public_key(), &members);
            jose::seal(&header, &jose::concat_kdf(&secret[1..]), &payload)
        } else {
            jose::encrypt_to(key, &members, &payload)
        };
        let endpoint = self.discovery.endpoint("authorization_endpoint")?;
        self.wire
            .post(endpoint, &[("signed_challenge", &encrypted)], 302)
            .await
    }

    /// Hands in the challenge unsigned, with an SSO token in place of the card.
    pub async fn submit_with_sso(
        &self,
        challenge: &Challenge,
        sso_token: &str,
    ) -> Result<Response> {
        let fields = [
            ("ssotoken", sso_token),
            ("unsigned_challenge", &challenge.token),
        ];
        self.wire
            .post(self.discovery.endpoint("sso_endpoint")?, &fields, 302)
            .await
    }

    /// Hands in the challenge, signed by a device that the eGK with this certificate has paired.
    pub async fn submit_with_device(
        &self,
        challenge: &Challenge,
        device: &Device,
        egk: &Certificate,
    ) -> Result<Response> {
        let members = json!({"cty": "NJWT", "typ": "JWT", "exp": challenge.expires.as_second()});
        let payload = jose::nest(&device.sign(&challenge.token, egk));
        let encrypted = jose::encrypt_to(&self.discovery.encryption_key, &members, &payload);
        let fields = [("encrypted_signed_authentication_data", &*encrypted)];
        let endpoint = self.discovery.endpoint("auth_pair_endpoint")?;
        self.wire.post(endpoint, &fields, 302).await
    }

    /// Carries the two redirects of the GesundheitsID. The insurer's IDP must take the patient as `user_id`.
    pub async fn visit_insurer(&self, issuer: &str, kvnr: &str) -> Result<Response> {
        let endpoint = self
            .discovery
            .endpoint("federation_authorization_endpoint")?;
        let query = self.query(&self.binding(&self.code_challenge()));
        let start = format!("{endpoint}?{query}&{}", form([("idp_iss", issuer)]));
        let to_insurer = self.wire.get_expecting(&start, 302).await?;
        let location = to_insurer.header("Location").unwrap_or_default();
        let login = format!("{location}&{}", form([("user_id", kvnr)]));
        let back = redirect_query(&self.wire.get_expecting(&login, 302).await?);
        let fields = [
            ("code", text(&back, "code")?),
            ("state", text(&back, "state")?),
        ];
        self.wire.post(endpoint, &fields, 302).await
    }

    /// Trades the code in `redirect` for tokens.
    pub async fn redeem(
        &self,
        consent: Consent,
        redirect: &Response,
        now: Timestamp,
    ) -> Result<Tokens> {
        let redirect = redirect_query(redirect);
        require(&redirect, "the redirect", &[("state", &self.state)])?;
        let token_key = AesKey::Aes256(crypto::random());
        let secrets = json!({
            "token_key": base64url(token_key.as_bytes()),
            "code_verifier": self.code_verifier,
        });
        let (key, members) = (&self.discovery.encryption_key, json!({"cty": "JSON"}));
        let key_verifier = jose::encrypt_to(key, &members, secrets.to_string().as_bytes());
        let fields = [
            ("grant_type", "authorization_code"),
            ("client_id", &self.app.client_id),
            ("redirect_uri", &self.app.redirect_uri),
            ("code", text(&redirect, "code")?),
            ("key_verifier", &key_verifier),
        ];
        let endpoint = self.discovery.endpoint("token_endpoint")?;
        let answer = json(&self.wire.post(endpoint, &fields, 200).await?, "the tokens")?;

        let id_token = decrypt(&answer, "id_token", &token_key)?;
        let id_claims = self.discovery.verify(&id_token, "the ID token")?;
        let issuer = self.discovery.endpoint("issuer")?;
        let expected = [
            ("nonce", &*self.nonce),
            ("aud", &self.app.client_id),
            ("iss", issuer),
        ];
        require(&id_claims, "the ID token", &expected)?;
        let access_token = decrypt(&answer, "access_token", &token_key)?;
        let access_claims = Jws::parse(&access_token)
            .and_then(|token| token.claims())
            .map_err(|error| Error::malformed("the access token", error))?;
        Ok(Tokens {
            lifetime: seconds(&access_claims, "exp")?
                .duration_since(seconds(&access_claims, "iat")?),
            access_token,
            access_claims,
            id_token,
            id_claims,
            sso_token: text(&redirect, "ssotoken").ok().map(str::to_owned),
            consent,
            received_at: now,
        })
    }

    fn code_challenge(&self) -> String {
        let hash = crypto::sha256(self.code_verifier.as_bytes());
        match self.mistake {
            Some(Mistake::IdpPkceEncoding) => hex::encode(hash),
            _ => base64url(hash),
        }
    }

    /// The parameters that a challenge must repeat.
    fn binding<'b>(&'b self, code_challenge: &'b str) -> [(&'b str, &'b str); 4] {
        [
            ("client_id", &self.app.client_id),
            ("state", &self.state),
            ("nonce", &self.nonce),
            ("code_challenge", code_challenge),
        ]
    }

    /// The query that asks for a login.
    fn query(&self, binding: &[(&str, &str)]) -> String {
        let scope = format!("openid {}", self.app.scope);
        form(binding.iter().copied().chain([
            ("redirect_uri", &*self.app.redirect_uri),
            ("response_type", "code"),
            ("code_challenge_method", "S256"),
            ("scope", &scope),
        ]))
    }
}

/// Checks that an answer repeats the values that bind it to our request.
fn require(answer: &Object, what: &str, expected: &[(&str, &str)]) -> Result<()> {
    for (name, value) in expected {
        if answer.get(*name).and_then(Value::as_str) != Some(value) {
            let actual = jose::describe(answer.get(*name));
            return Err(Error::Tampered(format!(
                "`{name}` in {what} is {actual} instead of \"{value}\""
            )));
        }
    }
    Ok(())
}

fn decrypt(answer: &Object, name: &str, key: &AesKey) -> Result<String> {
    Jwe::parse(text(answer, name)?)
        .and_then(|token| jose::unnest(&token.decrypt_direct(key)?))
        .map_err(|error| match error {
            jose::Error::Tag => Error::Tampered(format!("{name} does not decrypt: {error}")),
            _ => Error::malformed(name, error),
        })
}
