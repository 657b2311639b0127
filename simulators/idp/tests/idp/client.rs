//! A client in which a test can replace any step.

use std::sync::Arc;

use mock_ti_admin_api::{Entry, Finding, KeyType, Severity};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{AesKey, EcPublicKey, PublicKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Algorithm, Jwe, Jws, SigningInput};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::testing::{TestSandbox, request};
use mock_ti_runtime::{Request, Response};
use serde_json::{Value, json};

pub const PRACTICE: &str = "smcb-praxis";
pub const PATIENT: &str = "egk-gkv";
pub const VERIFIER: &str = "a-verifier.of_exactly~forty-three-character";
pub const TOKEN_KEY: [u8; 32] = [0xfb; 32];

/// Parameters to replace. `None` leaves one out.
pub type Changes<'a> = &'a [(&'a str, Option<&'a str>)];

#[derive(Clone)]
pub struct Client {
    pub ti: TestSandbox,
    pub id: &'static str,
    pub redirect_uri: &'static str,
    /// The keys as they were when the client started.
    pub signing_key: PublicKey,
    pub encryption_key: EcPublicKey,
}

pub struct Answer {
    pub response: Response,
    pub entry: Entry,
}

impl Client {
    /// Practice software in a new sandbox.
    pub async fn new() -> Self {
        Self::of(TestSandbox::new(mock_ti_idp::SIMULATOR.migrations).await).await
    }

    pub async fn of(ti: TestSandbox) -> Self {
        let keys = send(&ti, request("GET", "/certs", &[("user-agent", "test")], ""))
            .await
            .json();
        let key =
            |index: usize| jose::jwk_public_key(keys["keys"][index].as_object().unwrap()).unwrap();
        Self {
            ti,
            id: "gematikTestPs",
            redirect_uri: "http://test-ps.gematik.de/erezept",
            signing_key: PublicKey::Ec(key(0)),
            encryption_key: key(1),
        }
    }

    pub fn named(&self, id: &'static str, redirect_uri: &'static str) -> Self {
        Self {
            id,
            redirect_uri,
            ..self.clone()
        }
    }

    /// The patients' app, in the same sandbox.
    pub fn app(&self) -> Self {
        self.named("eRezeptApp", "https://redirect.gematik.de/erezept")
    }

    pub fn request(&self, method: &str, target: &str, body: &str) -> Request {
        let agent = format!("test/1.0 mock-ti/{}", self.id);
        let headers = [
            ("user-agent", agent.as_str()),
            (
                "content-type",
                "application/x-www-form-urlencoded; charset=UTF-8",
            ),
        ];
        request(method, target, &headers, body.to_owned())
    }

    pub async fn send(&self, request: Request) -> Answer {
        send(&self.ti, request).await
    }

    pub async fn get(&self, target: &str) -> Answer {
        self.send(self.request("GET", target, "")).await
    }

    pub async fn post(&self, path: &str, form: &[(&str, &str)]) -> Answer {
        self.send(self.request("POST", path, &encode(form, &[])))
            .await
    }

    pub async fn identity(&self, card: &str, purpose: Purpose, key_type: KeyType) -> Arc<Identity> {
        let sandbox = self.ti.load().await;
        sandbox
            .card_identity(sandbox.card(card).unwrap(), purpose, key_type)
            .unwrap()
    }

    pub async fn card(&self, card: &str) -> Arc<Identity> {
        self.identity(card, Purpose::Aut, KeyType::Ecc).await
    }

    pub fn challenge_target(&self, changes: Changes<'_>) -> String {
        let code_challenge = base64url(sha256(VERIFIER.as_bytes()));
        let query = [
            ("client_id", self.id),
            ("redirect_uri", self.redirect_uri),
            ("response_type", "code"),
            ("scope", "openid e-rezept"),
            ("state", "a state&more"),
            ("nonce", "a-nonce"),
            ("code_challenge", &code_challenge),
            ("code_challenge_method", "S256"),
        ];
        format!("/auth?{}", encode(&query, changes))
    }

    pub async fn ask(&self, changes: Changes<'_>) -> Answer {
        self.get(&self.challenge_target(changes)).await
    }

    pub async fn challenge(&self, changes: Changes<'_>) -> String {
        self.ask(changes).await.json()["challenge"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// Encrypts the card's JWS as `signed_challenge`.
    pub fn encrypt(&self, challenge: &str, signed: &str) -> String {
        jose::encrypt_to(
            &self.encryption_key,
            &jwe_members(challenge),
            &jose::nest(signed),
        )
    }

    pub async fn submit(&self, signed_challenge: &str) -> Answer {
        self.post("/auth", &[("signed_challenge", signed_challenge)])
            .await
    }

    pub async fn answer(&self, card: &Identity, challenge: &str) -> Answer {
        self.submit(&self.encrypt(challenge, &sign(card, challenge)))
            .await
    }

    /// Fetches a challenge and hands it in.
    pub async fn authenticate(&self, card: &Identity, changes: Changes<'_>) -> Answer {
        self.answer(card, &self.challenge(changes).await).await
    }

    pub async fn code(&self) -> String {
        let answer = self.authenticate(&*self.card(PRACTICE).await, &[]).await;
        answer.redirected("code").unwrap()
    }

    pub async fn sso(&self, token: &str, changes: Changes<'_>) -> Answer {
        let challenge = self.challenge(changes).await;
        self.post(
            "/auth/sso_response",
            &[("ssotoken", token), ("unsigned_challenge", &challenge)],
        )
        .await
    }

    pub fn key_verifier(&self, content: &Value) -> String {
        jose::encrypt_to(
            &self.encryption_key,
            &json!({}),
            content.to_string().as_bytes(),
        )
    }

    pub fn token_form(&self, code: &str, changes: Changes<'_>) -> String {
        let key_verifier = self
            .key_verifier(&json!({"token_key": base64url(TOKEN_KEY), "code_verifier": VERIFIER}));
        let form = [
            ("grant_type", "authorization_code"),
            ("client_id", self.id),
            ("redirect_uri", self.redirect_uri),
            ("code", code),
            ("key_verifier", &key_verifier),
        ];
        encode(&form, changes)
    }

    pub async fn redeem(&self, code: &str, changes: Changes<'_>) -> Answer {
        self.send(self.request("POST", "/token", &self.token_form(code, changes)))
            .await
    }

    /// A whole login; gives the token endpoint's answer.
    pub async fn login(&self, card: &Identity, changes: Changes<'_>) -> Answer {
        let code = self.authenticate(card, changes).await.redirected("code");
        self.redeem(&code.unwrap(), &[]).await
    }

    /// The claims of a token whose signature is the IDP's.
    pub fn verified(&self, token: &str) -> Value {
        Jws::parse(token)
            .unwrap()
            .verify(&self.signing_key)
            .unwrap();
        claims(token)
    }
}

impl Answer {
    pub fn status(&self) -> u16 {
        self.response.status().as_u16()
    }

    pub fn text(&self) -> &str {
        str::from_utf8(self.response.body()).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap_or_else(|_| panic!("no JSON: {:?}", self.entry))
    }

    pub fn location(&self) -> Option<&str> {
        Some(self.response.headers().get("location")?.to_str().unwrap())
    }

    /// A value in the query of `Location`.
    pub fn redirected(&self, name: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.location()?.split_once('?')?.1.as_bytes());
        pairs
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    }

    /// `access_token` or `id_token`, decrypted.
    pub fn token(&self, name: &str) -> String {
        let jwe = Jwe::parse(
            self.json()[name]
                .as_str()
                .unwrap_or_else(|| panic!("{:?}", self.entry)),
        )
        .unwrap();
        jose::unnest(&jwe.decrypt_direct(&AesKey::Aes256(TOKEN_KEY)).unwrap()).unwrap()
    }

    /// The reason for a refusal. There is exactly one.
    pub fn finding(&self) -> &Finding {
        let errors: Vec<_> = self
            .entry
            .findings
            .iter()
            .filter(|it| it.severity == Severity::Error)
            .collect();
        assert_eq!(errors.len(), 1, "{:?}", self.entry);
        errors[0]
    }

    /// The status, the code on the wire and the finding's id, such as `400 2013 idp-signature-der`.
    pub fn verdict(&self) -> String {
        let id = &self.finding().id;
        let code = self
            .redirected("gematik_code")
            .unwrap_or_else(|| self.json()["gematik_code"].as_str().unwrap().to_owned());
        assert_eq!(self.entry.code.as_ref(), Some(&code));
        format!("{} {code} {id}", self.status())
    }

    /// Asserts the [`verdict`](Self::verdict), and that the finding says `detail`.
    #[track_caller]
    pub fn refused(&self, verdict: &str, detail: &str) {
        let message = &self.finding().message;
        assert_eq!(self.verdict(), verdict, "{message}");
        assert!(message.contains(detail), "`{detail}` is not in: {message}");
    }
}

/// What the card signs, with `members` replacing those of the header. `null` removes one.
pub fn card_input(card: &Identity, challenge: &str, members: &Value) -> SigningInput {
    let alg = Algorithm::for_key(card.certificate.public_key()).name();
    let header =
        json!({"alg": alg, "typ": "JWT", "cty": "NJWT", "x5c": jose::x5c(card.certificate.der())});
    SigningInput::new(&merged(header, members), &jose::nest(challenge))
}

pub fn sign(card: &Identity, challenge: &str) -> String {
    card_input(card, challenge, &json!({})).sign(&card.key)
}

pub fn jwe_members(challenge: &str) -> Value {
    json!({"cty": "NJWT", "exp": claims(challenge)["exp"]})
}

pub fn claims(token: &str) -> Value {
    Jws::parse(token).unwrap().claims().unwrap().into()
}

pub fn merged(mut object: Value, members: &Value) -> Value {
    let target = object.as_object_mut().unwrap();
    target.extend(members.as_object().unwrap().clone());
    target.retain(|_, value| !value.is_null());
    object
}

fn encode(pairs: &[(&str, &str)], changes: Changes<'_>) -> String {
    let kept = pairs
        .iter()
        .copied()
        .filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    let changed = changes
        .iter()
        .filter_map(|&(name, value)| Some((name, value?)));
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(kept.chain(changed))
        .finish()
}

async fn send(ti: &TestSandbox, request: Request) -> Answer {
    assert!(
        (mock_ti_idp::SIMULATOR.serves)(&request),
        "{}",
        request.path
    );
    let delivery = ti.ask(&mock_ti_idp::SIMULATOR, request).await;
    Answer {
        response: delivery.response.unwrap_or_default(),
        entry: delivery.entry,
    }
}
