//! The login, in the order of gematik's authentisieren.adoc.

use jiff::SignedDuration;
use mock_ti_protocol::crypto::{EcSignature, PublicKey};
use mock_ti_protocol::time::german_day;
use mock_ti_protocol::x509::{Certificate, Identity};

use super::{Habits, Holder, Means, Session};
use crate::idp::{Attempt, Challenge, Consent, Device, Discovery, Tokens, Wire};
use crate::konnektor::{CardInfo, CertificateKind, Konnektor, PinKind, Scheme};
use crate::{Error, Mistake, Notice, Result};

/// How far apart the clocks may be before the user is told.
const NOTICEABLE_SKEW: SignedDuration = SignedDuration::from_mins(2);

/// How long before a card's end the user is told.
const EXPIRY_WARNING: SignedDuration = SignedDuration::from_hours(90 * 24);

/// The IDP's code for a card certificate that it does not accept.
const CERTIFICATE_REFUSED: &str = "2020";

/// What vouches for the user in one login.
enum Proof {
    Card(CardInfo, Certificate),
    Software(Box<Identity>),
    Device(Box<Device>),
    Sso(String),
}

impl Session {
    /// Loads and checks the discovery document and the IDP's keys anew.
    pub async fn discover(&mut self) -> Result<&Discovery> {
        self.discovery = None;
        let outside = self.outside();
        let wire = self.wire(&outside.user_agent);
        let loaded =
            Discovery::load(&wire, &self.client.idp, self.judge(), &outside, self.now()).await?;
        Ok(self.discovery.insert(loaded))
    }

    /// Logs in anew, with the means of its [`Habits`].
    pub async fn login(&mut self) -> Result<&Tokens> {
        self.tokens = None;
        let discovery = self.fresh_discovery().await?;
        let tokens = match self.habits.means.clone() {
            Means::Card => self.with_card(&discovery).await?,
            Means::Device(device) => self.authenticate(&discovery, Proof::Device(device)).await?,
            Means::Insurer { issuer, kvnr } => self.at_insurer(&discovery, &issuer, &kvnr).await?,
        };
        self.sso_token.clone_from(&tokens.sso_token);
        Ok(self.tokens.insert(tokens))
    }

    async fn with_card(&mut self, discovery: &Discovery) -> Result<Tokens> {
        // The card is unlocked first, since a challenge lives shorter than a PIN entry may take.
        let (proof, card, last) = match &self.holder {
            Holder::Terminal { iccsn } => {
                let (card, certificate) = self.ready_card(iccsn).await?;
                let (name, last) = (card.description(), certificate.not_after());
                (Proof::Card(card, certificate), name, last)
            }
            Holder::App { identity, .. } => {
                let holder = identity.certificate.common_name().unwrap_or_default();
                let last = identity.certificate.not_after();
                (
                    Proof::Software(identity.clone()),
                    format!("the eGK of {holder}"),
                    last,
                )
            }
        };
        let result = self.authenticate(discovery, proof).await;
        match &result {
            Err(Error::Idp { code, .. }) if code == CERTIFICATE_REFUSED => {
                self.notices.push(Notice::CardRefused { card });
            }
            Ok(_) if last.duration_since(self.now()) < EXPIRY_WARNING => {
                let last_day = german_day(last);
                self.notices.push(Notice::CardExpires { card, last_day });
            }
            _ => {}
        }
        result
    }

    /// The insurer asks for the user's consent, so the app shows none.
    async fn at_insurer(&self, discovery: &Discovery, issuer: &str, kvnr: &str) -> Result<Tokens> {
        self.egk()?;
        let (user_agent, habits) = (self.user_agent(), &self.habits);
        let attempt = Attempt::new(
            self.wire(&user_agent),
            discovery,
            &habits.app,
            habits.mistake,
        );
        let redirect = attempt.visit_insurer(issuer, kvnr).await?;
        attempt
            .redeem(Consent::default(), &redirect, self.now())
            .await
    }

    /// Logs in anew without the card, by the SSO token of the last login that gave one.
    pub async fn login_with_sso(&mut self) -> Result<&Tokens> {
        let Some(sso_token) = self.sso_token.clone() else {
            return Err(Error::Usage(
                "no earlier login has given an SSO token".to_owned(),
            ));
        };
        self.tokens = None;
        let discovery = self.fresh_discovery().await?;
        let tokens = self.authenticate(&discovery, Proof::Sso(sso_token)).await?;
        Ok(self.tokens.insert(tokens))
    }

    pub(super) async fn fresh_discovery(&mut self) -> Result<Discovery> {
        match self.discovery.as_ref().filter(|it| it.is_fresh(self.now())) {
            Some(discovery) => Ok(discovery.clone()),
            None => self.discover().await.cloned(),
        }
    }

    async fn ready_card(&self, iccsn: &str) -> Result<(CardInfo, Certificate)> {
        let konnektor = self.konnektor();
        let card = konnektor.card(iccsn).await?;
        if self.habits.mistake != Some(Mistake::KonPinNotVerified) {
            konnektor.unlock(&card, PinKind::Authentication).await?;
        }
        let certificate = match self.habits.key {
            _ if self.habits.as_printed => konnektor.read_certificate_as_printed(&card).await?,
            None => konnektor.best_certificate(&card).await?,
            key => {
                konnektor
                    .read_certificate(&card, CertificateKind::Aut, key)
                    .await?
            }
        };
        Ok((card, certificate))
    }

    async fn authenticate(&mut self, discovery: &Discovery, proof: Proof) -> Result<Tokens> {
        let user_agent = self.user_agent();
        let wire = Wire {
            http: &self.client.http,
            user_agent: &user_agent,
        };
        let mistake = self.habits.mistake;
        let attempt = Attempt::new(wire, discovery, &self.habits.app, mistake);
        let challenge = attempt.challenge().await?;
        let now = self.client.now();
        let skew = challenge.issued_at.as_second() - now.as_second();
        let skew = Some(SignedDuration::from_secs(skew)).filter(|it| it.abs() > NOTICEABLE_SKEW);
        self.notices.extend(skew.map(Notice::ClockSkew));
        if !(self.habits.consent)(&challenge.consent) {
            return Err(Error::ConsentRefused);
        }
        let redirect = match proof {
            Proof::Sso(token) => attempt.submit_with_sso(&challenge, &token).await?,
            Proof::Device(device) => {
                let egk = &self.egk()?.certificate;
                attempt.submit_with_device(&challenge, &device, egk).await?
            }
            Proof::Software(identity) => {
                let (input, _) = attempt.signing_input(&challenge, &identity.certificate);
                attempt
                    .submit(&challenge, &input.sign(&identity.key))
                    .await?
            }
            Proof::Card(card, certificate) => {
                let signer = (self.client.konnektor(), &card, &certificate);
                let signed = sign_at_terminal(&attempt, &challenge, signer, &self.habits).await?;
                attempt.submit(&challenge, &signed).await?
            }
        };
        attempt
            .redeem(challenge.consent, &redirect, self.client.now())
            .await
    }
}

/// The certificate's key decides the scheme, as it decides the header's `alg`.
async fn sign_at_terminal(
    attempt: &Attempt<'_>,
    challenge: &Challenge,
    (konnektor, card, certificate): (&Konnektor, &CardInfo, &Certificate),
    habits: &Habits,
) -> Result<String> {
    let mistake = habits.mistake;
    let scheme = match (certificate.public_key(), mistake) {
        (PublicKey::Rsa(_), Some(Mistake::IdpPkcs1NotPss)) => Scheme::RsaPkcs1,
        (PublicKey::Rsa(_), _) => Scheme::RsaPss,
        _ => Scheme::Ecdsa,
    };
    let (input, hash) = attempt.signing_input(challenge, certificate);
    let signature = match habits.as_printed {
        true => konnektor.authenticate_as_printed(card, &hash).await?,
        false => konnektor.authenticate(card, &hash, scheme).await?,
    };
    if scheme != Scheme::Ecdsa || mistake == Some(Mistake::IdpSignatureDer) {
        return Ok(input.with_signature(&signature));
    }
    let numbers = EcSignature::from_der(&signature).or_else(|| EcSignature::from_raw(&signature));
    let numbers =
        numbers.ok_or_else(|| Error::malformed("the card's signature", "it is no DER"))?;
    Ok(input.with_signature(&numbers.to_raw()))
}
