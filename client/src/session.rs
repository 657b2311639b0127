//! One card's dealings with the TI: its login, and its VAU channel.

mod client;
mod login;
mod patient;

use jiff::Timestamp;
use mock_ti_admin_api::KeyType;
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::{Certificate, Identity};

pub use client::{Addresses, Client};

use crate::fachdienst::{Answer, Call, Format, Subscription};
use crate::idp::{App, Consent, Device, Discovery, Tokens, Wire};
use crate::konnektor::Konnektor;
use crate::trust::{Anchors, Judge};
use crate::vau::{Channel, Outside, Pseudonym};
use crate::{Error, Mistake, Notice, Recovering, Result, Sleeper};

/// The holder of one card. It loads what it lacks and logs in when it must, but repeats nothing.
///
/// A clone starts with the same login and channel, and can have a call in flight at the same time.
#[derive(Debug, Clone)]
pub struct Session {
    /// How it logs in. A change takes effect with the next login.
    pub habits: Habits,
    client: Client,
    holder: Holder,
    /// Which of the Fachdienst's addresses is in use.
    address: usize,
    pub(crate) discovery: Option<Discovery>,
    pub(crate) tokens: Option<Tokens>,
    pub(crate) channel: Option<Channel>,
    pub(crate) notices: Vec<Notice>,
    sso_token: Option<String>,
    pseudonym: Pseudonym,
}

/// The choices that a session makes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Habits {
    pub app: App,
    /// What it logs in with. Only a patient has other means than the card.
    pub means: Means,
    /// The key of a card in a terminal to log in with. The default is ECC, or RSA if the card has no other.
    pub key: Option<KeyType>,
    /// Logs in with the Konnektor requests that gematik's authentisieren.adoc prints. They leave the key to the device.
    pub as_printed: bool,
    /// Asks the user whether the IDP may pass on their data. The default agrees.
    pub consent: fn(&Consent) -> bool,
    /// The FHIR format. The default is JSON for patients and XML for all others.
    pub format: Format,
    /// A mistake to make on purpose.
    pub mistake: Option<Mistake>,
}

/// What vouches for the user in a login.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Means {
    Card,
    /// A device that [`Session::pair`] has registered.
    Device(Box<Device>),
    /// The GesundheitsID of the patient with this KVNR, at one of [`Session::insurers`].
    Insurer {
        issuer: String,
        kvnr: String,
    },
}

#[derive(Debug, Clone)]
enum Holder {
    /// The Konnektor signs, and judges certificates.
    Terminal { iccsn: String },
    /// The app does both itself.
    App {
        identity: Box<Identity>,
        anchors: Anchors,
    },
}

impl Session {
    fn new(client: &Client, holder: Holder) -> Self {
        let (app, format) = match holder {
            Holder::Terminal { .. } => (App::primary_system(), Format::Xml),
            Holder::App { .. } => (App::patient_app(), Format::Json),
        };
        Self {
            habits: Habits {
                app,
                means: Means::Card,
                key: None,
                as_printed: false,
                consent: |_| true,
                format,
                mistake: None,
            },
            client: client.clone(),
            holder,
            address: 0,
            discovery: None,
            tokens: None,
            channel: None,
            notices: Vec::new(),
            sso_token: None,
            pseudonym: Pseudonym::default(),
        }
    }

    /// Sends a call through the VAU. A refusal inside it is an [`Answer`] too: see [`Answer::ok`].
    pub async fn send(&mut self, call: &Call) -> Result<Answer> {
        self.prepare().await?;
        self.send_prepared(call).await
    }

    /// The same calls, with retries and recovery. `sleeper` does the waiting between attempts.
    pub fn recovering<'a>(&'a mut self, sleeper: &'a dyn Sleeper) -> Recovering<'a> {
        Recovering::new(self, sleeper)
    }

    /// Downloads and checks the VAU certificate anew.
    pub async fn connect(&mut self) -> Result<&Certificate> {
        self.channel = None;
        let channel = Channel::open(&self.outside(), self.judge(), self.now()).await?;
        Ok(&self.channel.insert(channel).certificate)
    }

    /// Opens and binds the websocket that `POST /Subscription` was answered with.
    pub async fn listen(&self, subscription: &Answer) -> Result<Subscription> {
        Subscription::open(&self.outside(), subscription).await
    }

    /// The tokens of the last login.
    pub fn tokens(&self) -> Option<&Tokens> {
        self.tokens.as_ref()
    }

    /// The KVNR or Telematik-ID of the last login.
    pub fn id_nummer(&self) -> Option<&str> {
        self.claim("idNummer")
    }

    /// The Konnektor, in this session's context.
    pub fn konnektor(&self) -> &Konnektor {
        self.client.konnektor()
    }

    /// Calls this Konnektor from now on, or the same one in another context.
    pub fn set_konnektor(&mut self, konnektor: Konnektor) {
        self.client.konnektor = konnektor;
    }

    /// What the user should have been told since this was last called.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// Makes sure of a fresh token and a checked VAU certificate.
    pub(crate) async fn prepare(&mut self) -> Result<()> {
        let (now, mistake) = (self.now(), self.habits.mistake);
        let usable = self.tokens.as_ref().is_some_and(|tokens| {
            tokens.are_fresh(now) || mistake == Some(Mistake::TokenExpiredReused)
        });
        if !usable || mistake.is_some_and(Mistake::needs_login) {
            self.login().await?;
        }
        if !self.channel.as_ref().is_some_and(|it| it.is_fresh(now)) {
            self.connect().await?;
        }
        Ok(())
    }

    /// After [`Session::prepare`]. An error means that the call itself was sent.
    pub(crate) async fn send_prepared(&mut self, call: &Call) -> Result<Answer> {
        let (Some(tokens), Some(channel)) = (&self.tokens, &self.channel) else {
            return Err(Error::Usage("the session is not logged in".to_owned()));
        };
        let mistake = self.habits.mistake;
        let token = match mistake {
            Some(Mistake::TokenWrongKind) => &tokens.id_token,
            _ => &tokens.access_token,
        };
        let outside = self.outside();
        let request = call.request(self.habits.format, outside.url);
        let answer = channel
            .send(&outside, &self.pseudonym, token, request, mistake)
            .await?;
        let warning = answer.headers.get("Warning").map(str::to_owned);
        self.notices.extend(warning.map(Notice::Warning));
        if answer.status == 454 {
            self.notices.push(Notice::PresenceUnproven);
        }
        Ok(answer)
    }

    /// Turns to the Fachdienst's next address, and says whether there is one.
    pub(crate) fn fail_over(&mut self) -> bool {
        self.address = (self.address + 1) % self.client.fachdienst.len();
        self.client.fachdienst.len() > 1
    }

    pub(crate) fn is_fachdienst(&self, url: &str) -> bool {
        let path = url.strip_prefix(self.outside().url).unwrap_or_default();
        ["/VAU", "/OCSPResponse", "/PKICertificates"]
            .iter()
            .any(|it| path.starts_with(it))
    }

    pub(crate) fn uses_konnektor(&self) -> bool {
        matches!(self.holder, Holder::Terminal { .. })
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.client.clock.now()
    }

    fn claim(&self, name: &str) -> Option<&str> {
        self.tokens.as_ref()?.access_claims.get(name)?.as_str()
    }

    fn judge(&self) -> Judge<'_> {
        match &self.holder {
            Holder::Terminal { .. } => Judge::Konnektor(self.konnektor()),
            Holder::App { anchors, .. } => Judge::App(anchors),
        }
    }

    fn outside(&self) -> Outside<'_> {
        let role = self
            .claim("professionOID")
            .and_then(|role| role.parse().ok());
        Outside {
            http: &self.client.http,
            url: &self.client.fachdienst[self.address],
            user_agent: self.user_agent(),
            user: match (role, &self.holder) {
                (Some(oid::VERSICHERTER), _) | (None, Holder::App { .. }) => "v",
                (Some(oid::KOSTENTRAEGER), _) => "k",
                _ => "l",
            },
        }
    }

    fn wire<'a>(&'a self, user_agent: &'a str) -> Wire<'a> {
        let http = &self.client.http;
        Wire { http, user_agent }
    }

    fn user_agent(&self) -> String {
        match self.habits.mistake {
            Some(Mistake::UserAgentMalformed) => "Java/17.0.2".to_owned(),
            _ => self.habits.app.user_agent(),
        }
    }
}
