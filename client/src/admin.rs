//! mock-ti's admin API.

use http::Method;
use mock_ti_admin_api::{
    AccessToken, ArmedFault, Card, ClockChange, ClockReading, Entry, EntryDetail, Expectation,
    Fault, FindingsReport, Info, JournalPage, KeyType, NewCard, NewPoppToken, NewPrescription,
    NewSandbox, NewToken, PinChange, PoppToken, Prescription, SandboxInfo, Settings, Tour, Verdict,
    VerdictQuery,
};
use mock_ti_protocol::crypto::PrivateKey;
use mock_ti_protocol::x509::{Certificate, Identity, pem};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::clock::SettableClock;
use crate::http::{Http, Response, base_url, escape, form};
use crate::{Error, Result};

/// The admin API of one sandbox.
#[derive(Debug, Clone)]
pub struct Admin {
    http: Http,
    url: String,
    authorization: Option<String>,
}

impl Admin {
    /// The admin API below a sandbox's base URL.
    pub fn new(url: &str) -> Result<Self> {
        Self::with_http(url, Http::new())
    }

    /// Like [`Admin::new`], over given connections. The admin API is not served through the proxy.
    pub fn with_http(url: &str, http: Http) -> Result<Self> {
        let url = base_url(url)?;
        Ok(Self {
            http,
            url: url.strip_suffix("/_admin").unwrap_or(&url).to_owned(),
            authorization: None,
        })
    }

    /// Sends the token that the server was started with, if there is one.
    #[must_use]
    pub fn with_token(mut self, token: Option<&str>) -> Self {
        self.authorization = token.map(|token| format!("Bearer {token}"));
        self
    }

    /// The sandbox's base URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Another sandbox of the same server, over the same connections and with the same token.
    #[must_use]
    pub fn of(&self, sandbox: &SandboxInfo) -> Self {
        let url = sandbox.url.trim_end_matches('/').to_owned();
        Self {
            url,
            ..self.clone()
        }
    }

    /// Where the sandbox is, and what its clock reads.
    pub async fn info(&self) -> Result<Info> {
        self.get("info").await
    }

    /// A clock that reads what the sandbox's does, until that is changed.
    pub async fn clock(&self) -> Result<SettableClock> {
        let info = self.info().await?;
        Ok(SettableClock::new(info.now, info.frozen))
    }

    /// Sets, advances, stops or starts the clock.
    pub async fn change_clock(&self, change: &ClockChange) -> Result<ClockReading> {
        self.json(Method::POST, "clock", change).await
    }

    /// The server's sandboxes.
    pub async fn sandboxes(&self) -> Result<Vec<SandboxInfo>> {
        self.get("sandboxes").await
    }

    /// Makes a sandbox. [`Admin::of`] leads into it.
    pub async fn create_sandbox(&self, new: &NewSandbox) -> Result<SandboxInfo> {
        self.json(Method::POST, "sandboxes", new).await
    }

    /// Deletes a sandbox with all its state.
    pub async fn delete_sandbox(&self, id: &str) -> Result<()> {
        let path = format!("sandboxes/{}", escape(id));
        self.order(Method::DELETE, &path).await
    }

    /// Returns this sandbox to its config.
    pub async fn reset(&self) -> Result<()> {
        self.order(Method::POST, "reset").await
    }

    /// The TI's self-signed anchors.
    pub async fn roots(&self) -> Result<Vec<Certificate>> {
        self.certificates("trust/roots.pem").await
    }

    /// The TI's intermediate CAs.
    pub async fn cas(&self) -> Result<Vec<Certificate>> {
        self.certificates("trust/cas.pem").await
    }

    /// The TLS root, as PEM.
    pub async fn tls_root(&self) -> Result<Vec<u8>> {
        Ok(self.download("trust/tls-root.pem").await?.body)
    }

    /// Every card, inserted or not.
    pub async fn cards(&self) -> Result<Vec<Card>> {
        self.get("cards").await
    }

    /// Makes a card, or changes the one with that id.
    pub async fn put_card(&self, card: &NewCard) -> Result<Card> {
        self.json(Method::POST, "cards", card).await
    }

    /// A card's authentication certificate with its key, as a patient's app has them at hand.
    pub async fn identity(&self, card: &str, key: KeyType) -> Result<Identity> {
        self.card_identity(card, "aut", key).await
    }

    /// An HBA's qualified certificate with its key.
    pub async fn qes_identity(&self, card: &str, key: KeyType) -> Result<Identity> {
        self.card_identity(card, "qes", key).await
    }

    /// Takes a card out of its terminal.
    pub async fn eject(&self, card: &str) -> Result<Card> {
        self.change_card(card, "eject").await
    }

    /// Puts a card back.
    pub async fn insert(&self, card: &str) -> Result<Card> {
        self.change_card(card, "insert").await
    }

    /// Revokes a card's certificates.
    pub async fn revoke(&self, card: &str) -> Result<Card> {
        self.change_card(card, "revoke").await
    }

    /// Removes a card from the sandbox.
    pub async fn remove_card(&self, card: &str) -> Result<()> {
        self.order(Method::DELETE, &format!("cards/{}", escape(card)))
            .await
    }

    /// Sets the state of a card's PIN, or what its holder types.
    pub async fn change_pin(&self, card: &str, change: &PinChange) -> Result<Card> {
        let path = format!("cards/{}/pin", escape(card));
        self.json(Method::PATCH, &path, change).await
    }

    /// A signed access token, without the login.
    pub async fn access_token(&self, card: &str) -> Result<String> {
        let card = card.to_owned();
        let token: AccessToken = self
            .json(Method::POST, "tokens", &NewToken { card })
            .await?;
        Ok(token.access_token)
    }

    /// A proof that a patient is present at an institution.
    pub async fn popp_token(&self, new: &NewPoppToken) -> Result<String> {
        let token: PoppToken = self.json(Method::POST, "popp-tokens", new).await?;
        Ok(token.popp_token)
    }

    /// Makes a signed prescription without a practice.
    pub async fn create_prescription(&self, new: &NewPrescription) -> Result<Prescription> {
        self.json(Method::POST, "prescriptions", new).await
    }

    /// The sandbox's prescriptions, without their histories.
    pub async fn prescriptions(&self) -> Result<Vec<Prescription>> {
        self.get("prescriptions").await
    }

    /// One prescription with its history.
    pub async fn prescription(&self, id: &str) -> Result<Prescription> {
        self.get(&format!("prescriptions/{}", escape(id))).await
    }

    /// The sandbox's settings.
    pub async fn settings(&self) -> Result<Settings> {
        self.get("settings").await
    }

    /// Changes the settings that `patch` names, as in `json!({"registrations": "strict"})`.
    pub async fn change_settings(&self, patch: &serde_json::Value) -> Result<Settings> {
        self.json(Method::PATCH, "settings", patch).await
    }

    /// Arms a fault.
    pub async fn arm(&self, fault: &Fault) -> Result<ArmedFault> {
        self.json(Method::POST, "faults", fault).await
    }

    /// The armed faults, and how often each has fired.
    pub async fn faults(&self) -> Result<Vec<ArmedFault>> {
        self.get("faults").await
    }

    /// Removes one fault.
    pub async fn remove_fault(&self, id: u32) -> Result<()> {
        self.order(Method::DELETE, &format!("faults/{id}")).await
    }

    /// Removes all faults.
    pub async fn remove_faults(&self) -> Result<()> {
        self.order(Method::DELETE, "faults").await
    }

    /// The journal's entries after `seq`; all of them for 0.
    pub async fn journal(&self, seq: u64) -> Result<JournalPage> {
        self.get(&format!("journal?after={seq}")).await
    }

    /// The `seq` of the newest entry; 0 if there is none.
    pub async fn latest_seq(&self) -> Result<u64> {
        match self.get::<Entry>("journal/latest").await {
            Err(error) if error.status() == Some(404) => Ok(0),
            entry => Ok(entry?.seq),
        }
    }

    /// One entry with every decoded layer.
    pub async fn entry(&self, seq: u64) -> Result<EntryDetail> {
        self.get(&format!("journal/{seq}")).await
    }

    /// Replaces the inspector's guided tour.
    pub async fn put_tour(&self, tour: &Tour) -> Result<()> {
        let body = serde_json::to_vec(tour).map_err(|error| Error::Usage(error.to_string()))?;
        self.send(Method::PUT, "tour", body).await.map(drop)
    }

    /// The findings so far, counted by id.
    pub async fn findings(&self) -> Result<FindingsReport> {
        self.get("findings").await
    }

    /// Starts the counts of findings from zero.
    pub async fn clear_findings(&self) -> Result<()> {
        self.order(Method::DELETE, "findings").await
    }

    /// The exchange that a count of findings names, even if its sandbox is gone.
    pub async fn finding_exchange(&self, id: &str) -> Result<EntryDetail> {
        self.get(&format!("findings/exchanges/{}", escape(id)))
            .await
    }

    /// Whether the client did right so far.
    pub async fn verdict(&self, query: &VerdictQuery) -> Result<Verdict> {
        let deny = query.deny_warnings.to_string();
        let query = form([
            ("allow", &*query.allow),
            ("known", &query.known),
            ("deny_warnings", &deny),
        ]);
        self.get(&format!("verdict?{query}")).await
    }

    /// Lets the finding with this id pass from now on. The verdict fails until it occurs.
    pub async fn expect_finding(&self, id: &str) -> Result<Expectation> {
        let finding = id.to_owned();
        self.json(Method::POST, "expectations", &Expectation { finding })
            .await
    }

    /// Any JSON below `_admin/`.
    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        read(&self.download(path).await?)
    }

    /// Any file below `_admin/`.
    pub async fn download(&self, path: &str) -> Result<Response> {
        self.send(Method::GET, path, Vec::new()).await
    }

    /// Sends JSON to any path below `_admin/`, and reads the JSON that comes back.
    pub async fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: &(impl Serialize + Sync),
    ) -> Result<T> {
        let body = serde_json::to_vec(body).map_err(|error| Error::Usage(error.to_string()))?;
        read(&self.send(method, path, body).await?)
    }

    async fn order(&self, method: Method, path: &str) -> Result<()> {
        self.send(method, path, Vec::new()).await.map(drop)
    }

    async fn send(&self, method: Method, path: &str, body: Vec<u8>) -> Result<Response> {
        let mut headers = vec![("Content-Type", "application/json")];
        headers.extend(
            self.authorization
                .as_deref()
                .map(|value| ("Authorization", value)),
        );
        let url = format!("{}/_admin/{path}", self.url);
        let response = self.http.send(method, &url, &headers, body).await?;
        if (200..300).contains(&response.status) {
            return Ok(response);
        }
        Err(read(&response).map_or_else(|_| response.into_error(), Error::Admin))
    }

    async fn change_card(&self, card: &str, change: &str) -> Result<Card> {
        let path = format!("cards/{}/{change}", escape(card));
        read(&self.send(Method::POST, &path, Vec::new()).await?)
    }

    async fn certificates(&self, path: &str) -> Result<Vec<Certificate>> {
        let text = self.download(path).await?.text();
        Certificate::all_from_pem(&text).map_err(|error| Error::malformed(path, error))
    }

    async fn card_identity(&self, card: &str, kind: &str, key: KeyType) -> Result<Identity> {
        let key = key.as_str().to_lowercase();
        let path = format!("cards/{}/{kind}.pem?key={key}", escape(card));
        let text = self.download(&path).await?.text();
        let key =
            pem::decode_first(&text, "PRIVATE KEY").map_err(|e| Error::malformed(&path, e))?;
        Ok(Identity {
            certificate: Certificate::from_pem(&text).map_err(|e| Error::malformed(&path, e))?,
            key: PrivateKey::from_pkcs8_der(&key).map_err(|e| Error::malformed(&path, e))?,
        })
    }
}

fn read<T: DeserializeOwned>(response: &Response) -> Result<T> {
    serde_json::from_slice(&response.body)
        .map_err(|error| Error::malformed(&format!("the answer of {}", response.url), error))
}
