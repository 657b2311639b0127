//! The client's login.

use http::Method;
use mock_ti_protocol::crypto::{AesKey, EcSignature, random, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Algorithm, Jwe, Jws, SigningInput};
use serde_json::{Value, json};

use crate::flaws::Flaw::*;
use crate::practice::{CLIENT_ID, Practice, agree};

impl Practice<'_> {
    /// Gives the token for the Fachdienst.
    pub async fn log_in(&self, handle: &str, is_locked: bool) -> Option<String> {
        let verifier = base64url(random::<32>());
        let (certificate, is_ecc) = self.read_certificate(handle).await?;
        let (first, later) =
            self.either(ChallengeBeforePin, (false, is_locked), (is_locked, false));
        if first {
            self.unlock(handle).await?;
        }
        let challenge = self.fetch_challenge(&verifier).await?;
        if later {
            self.unlock(handle).await?;
        }

        let alg = self.either(
            LabelEs256,
            "ES256",
            Algorithm::for_key(certificate.public_key()).name(),
        );
        let header = json!({"alg": alg, "cty": self.cty(), "x5c": jose::x5c(certificate.der())});
        let input = SigningInput::new(&header, &jose::nest(&challenge));
        let hash = self.either(HashOfChallenge, sha256(challenge.as_bytes()), input.hash());
        let mut signature = self
            .authenticate(
                handle,
                &self.either(HashOfHash, sha256(&hash), hash),
                is_ecc,
            )
            .await?;
        if is_ecc && !self.has(DerSignature) {
            let raw = EcSignature::from_der(&signature).unwrap().to_raw();
            signature = [self.either(SignByte, &[0][..], &[]), &raw].concat();
        }
        let exp = Jws::parse(&challenge).unwrap().claims().unwrap()["exp"].as_i64()?;
        let members = json!({"cty": self.cty(), "exp": self.either(OwnExp, exp + 600, exp)});
        let encrypted = self
            .encrypt(&members, &jose::nest(&input.with_signature(&signature)))
            .await?;
        let redirect = self
            .idp(Method::POST, "/auth", &[("signed_challenge", &encrypted)])
            .await;
        let (_, query) = redirect.header("location")?.split_once('?')?;
        if self.has(FollowsRedirect) {
            // The host of the redirect URI leads to this sandbox.
            self.idp(Method::GET, &format!("/callback?{query}"), &[])
                .await;
            return None;
        }
        let (_, code) =
            form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "code")?;
        self.redeem(&code, &verifier).await
    }

    async fn fetch_challenge(&self, verifier: &str) -> Option<String> {
        let code_challenge =
            base64url(sha256(verifier.as_bytes())) + self.either(PaddedCodeChallenge, "=", "");
        let query = form(&[
            ("client_id", CLIENT_ID),
            ("redirect_uri", self.redirect_uri()),
            ("response_type", "code"),
            ("state", "abc"),
            (
                "scope",
                self.either(DevScope, "openid e-rezept-dev", "openid e-rezept"),
            ),
            ("code_challenge", &code_challenge),
            ("code_challenge_method", "S256"),
        ]);
        let answer = self
            .json(Method::GET, &format!("/auth?{query}"), &[])
            .await?;
        Some(answer["challenge"].as_str()?.to_owned())
    }

    async fn redeem(&self, code: &str, verifier: &str) -> Option<String> {
        let key = AesKey::Aes256(random());
        let secrets =
            json!({"token_key": base64url(key.as_bytes()), "code_verifier": verifier}).to_string();
        let plaintext = self.either(NestedKeyVerifier, jose::nest(&secrets), secrets.into());
        let key_verifier = self.encrypt(&json!({"cty": "JSON"}), &plaintext).await?;
        let fields = [
            ("grant_type", "authorization_code"),
            ("client_id", CLIENT_ID),
            ("redirect_uri", self.redirect_uri()),
            ("code", code),
            ("key_verifier", &key_verifier),
        ];
        let tokens = self.json(Method::POST, "/token", &fields).await?;
        let token = Jwe::parse(tokens[self.either(IdToken, "id_token", "access_token")].as_str()?);
        jose::unnest(&token.unwrap().decrypt_direct(&key).unwrap()).ok()
    }

    async fn encrypt(&self, members: &Value, plaintext: &[u8]) -> Option<String> {
        let path = self.either(ToSigningKey, "/certs/puk_idp_sig", "/certs/puk_idp_enc");
        let jwk = self.json(Method::GET, path, &[]).await?;
        let recipient = jose::jwk_public_key(jwk.as_object()?).unwrap();
        let (ephemeral, secret) = agree(&recipient, self.has(JweSecretStripped));
        let secret = self.either(JweSecretStripped, &secret[1..], &secret);
        let key = self.either(
            JweSecretHashed,
            AesKey::Aes256(sha256(secret)),
            jose::concat_kdf(secret),
        );
        let mut header = jose::ecdh_header(&ephemeral, members);
        header["epk"]["crv"] = self.either(CurveName, "brainpoolP256r1", "BP-256").into();
        Some(jose::seal(&header, &key, plaintext))
    }

    fn cty(&self) -> &'static str {
        self.either(CtyJwt, "JWT", "NJWT")
    }

    fn redirect_uri(&self) -> &'static str {
        self.either(
            OtherRedirectUri,
            "http://127.0.0.1/callback/",
            "http://127.0.0.1/callback",
        )
    }

    async fn json(&self, method: Method, target: &str, fields: &[(&str, &str)]) -> Option<Value> {
        serde_json::from_slice(&self.idp(method, target, fields).await.ok().ok()?.body).ok()
    }

    async fn idp(
        &self,
        method: Method,
        target: &str,
        fields: &[(&str, &str)],
    ) -> mock_ti_client::Response {
        let headers = [
            self.user_agent(),
            ("Content-Type", "application/x-www-form-urlencoded"),
        ];
        let url = format!("{}{target}", self.url);
        self.http
            .send(method, &url, &headers, form(fields).into_bytes())
            .await
            .unwrap()
    }
}

fn form(fields: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields)
        .finish()
}
