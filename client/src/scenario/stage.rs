//! What the steps of one run share: the TI, the actors, and what they have learnt.

use std::collections::HashMap;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use jiff::civil::Date;
use mock_ti_admin_api::{ClockChange, FaultId, KeyType};
use mock_ti_protocol::time::german_day;

use super::cast::Member;
use super::facts::Facts;
use super::file::Manner;
use super::template;
use super::verbs::FhirFormat;
use crate::fachdienst::{Format, Pusher, Subscription};
use crate::idp::{App, Device};
use crate::konnektor::{CardInfo, Context, Konnektor};
use crate::{
    Addresses, Admin, Anchors, Client, Clock, Error, Http, RealTime, Session, SettableClock,
    Sleeper,
};

/// Why a step has no result.
#[derive(Debug)]
pub(super) enum Stop {
    /// What a client meets. The step may have expected it.
    Client(Error),
    /// The file is wrong at the value `text`, which may be a misspelling of one of `known`.
    Invalid {
        title: String,
        text: String,
        known: Vec<String>,
    },
    /// The TI at hand cannot do this.
    Skip(String),
}

pub(super) type Acted<T = Facts> = Result<T, Stop>;

pub(super) struct Stage {
    pub admin: Option<Admin>,
    pub http: Http,
    pub addresses: Addresses,
    pub client: Client,
    pub clock: Arc<SettableClock>,
    pub waiting: Arc<Waiting>,
    /// The registration of institutions, and the scope of everyone.
    pub app: App,
    pub folder: PathBuf,
    pub cast: Vec<Member>,
    pub actors: HashMap<String, Session>,
    pub anchors: Option<Anchors>,
    pub results: HashMap<String, Facts>,
    /// By prescription id.
    pub tasks: HashMap<String, TaskMemory>,
    /// By key identifier.
    pub devices: HashMap<String, Device>,
    /// By card id. The lock is never contended: it lets the stage be shared although a socket cannot.
    pub subscriptions: HashMap<String, tokio::sync::Mutex<Subscription>>,
    /// By card id and device name, each with the `seq` up to which the journal's notifications have been taken.
    pub pushers: HashMap<(String, String), (Pusher, u64)>,
    /// The faults that steps have armed and not removed: the admin API's id, the fault, and the step's line.
    pub faults: Vec<(u32, FaultId, usize)>,
    /// The HBAs on which steps have activated the comfort signature.
    pub comfort_cards: Vec<CardInfo>,
    /// A card has left its slot since the cards were last listed.
    pub handles_changed: bool,
    /// That of the step under way.
    pub manner: Manner,
}

/// What has become known about a prescription.
#[derive(Debug, Clone, Default)]
pub(super) struct TaskMemory {
    pub id: String,
    pub access_code: String,
    pub kvnr: String,
    /// The id of the card that created it.
    pub practice: Option<String>,
    pub signature: Option<Vec<u8>>,
    /// Each institution knows only the secret that it was given. By Telematik-ID.
    pub secrets: HashMap<String, String>,
    pub charge_access_code: String,
}

/// Lets a recovering step's pauses pass on the sandbox's clock instead of in real time.
#[derive(Debug)]
pub(super) struct Waiting {
    pub admin: Option<Admin>,
    pub clock: Arc<SettableClock>,
    pub pauses: Mutex<Vec<Duration>>,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Client(error)
    }
}

impl Stop {
    pub fn invalid(text: &str, title: impl Into<String>) -> Self {
        Self::Invalid {
            title: title.into(),
            text: text.to_owned(),
            known: Vec::new(),
        }
    }
}

impl Stage {
    pub fn admin(&self) -> Acted<&Admin> {
        self.admin
            .as_ref()
            .ok_or_else(|| Stop::Skip("needs mock-ti's admin API".to_owned()))
    }

    pub fn today(&self) -> Date {
        german_day(self.clock.now())
    }

    pub fn member(&self, id: &str) -> Acted<Member> {
        let found = self.cast.iter().find(|member| member.id == id).cloned();
        found.ok_or_else(|| match self.admin {
            None => Stop::Skip(format!("needs a card for `{id}`")),
            Some(_) => Stop::Invalid {
                title: format!("there is no card `{id}`"),
                text: id.to_owned(),
                known: self.cast.iter().map(|member| member.id.clone()).collect(),
            },
        })
    }

    /// The Konnektor in this step's context.
    pub fn konnektor(&self) -> Konnektor {
        let (konnektor, change) = (self.client.konnektor().clone(), self.manner.context.clone());
        let usual = konnektor.context().clone();
        let context = Context {
            tenant: change.tenant.unwrap_or(usual.tenant),
            client_system: change.client_system.unwrap_or(usual.client_system),
            workplace: change.workplace.unwrap_or(usual.workplace),
            user: change.user.or(usual.user),
        };
        let konnektor = match change.password {
            Some(password) => konnektor.with_password(&context.client_system, &password),
            None => konnektor,
        };
        konnektor.with_context(context)
    }

    /// The card as the Konnektor lists it.
    pub async fn inserted(&self, id: &str) -> Acted<CardInfo> {
        Ok(self.konnektor().card(&self.member(id)?.iccsn).await?)
    }

    /// The session of a card's holder, set up for this step.
    pub async fn actor(&mut self, id: &str) -> Acted<&mut Session> {
        let member = self.member(id)?;
        let mut session = match self.actors.remove(id) {
            Some(session) => session,
            None => self.enter(&member, member.key).await?,
        };
        session.set_konnektor(self.konnektor());
        session.habits.mistake = self.manner.mistake;
        session.habits.format = match (self.manner.format, &member.patient) {
            (Some(FhirFormat::Json), _) | (None, Some(_)) => Format::Json,
            _ => Format::Xml,
        };
        Ok(self.actors.entry(member.id).or_insert(session))
    }

    /// A new session. A patient's and the EU contact point's have the key at hand, which only the admin API gives out.
    pub async fn enter(&mut self, member: &Member, key: Option<KeyType>) -> Acted<Session> {
        let profile = member.profile.as_ref();
        if member.patient.is_none()
            && !profile.is_some_and(|it| it.profession_oid.ends_with(".292"))
        {
            let mut session = self.client.institution(&member.iccsn);
            (session.habits.app, session.habits.key) = (self.app.clone(), key);
            return Ok(session);
        }
        let admin = self.admin()?;
        let identity = admin
            .identity(&member.id, key.unwrap_or(KeyType::Ecc))
            .await?;
        let anchors = match self.anchors.clone() {
            Some(anchors) => anchors,
            None => Anchors::new(admin.roots().await?),
        };
        let mut session = self
            .client
            .patient(identity, self.anchors.insert(anchors).clone());
        session.habits.app.scope.clone_from(&self.app.scope);
        Ok(session)
    }

    /// The first value of a named result under `key`.
    pub fn recall(&self, name: &str, key: &str) -> Acted<String> {
        let value = self.results.get(name).and_then(|facts| facts.first(key));
        value.ok_or_else(|| Stop::invalid(name, format!("the result `{name}` holds no `{key}`")))
    }

    /// What is known of the Task in a named result.
    pub fn task(&mut self, name: &str) -> Acted<TaskMemory> {
        let id = self.recall(name, "task.id")?;
        Ok(self.remember(&id).clone())
    }

    pub fn remember(&mut self, id: &str) -> &mut TaskMemory {
        self.tasks
            .entry(id.to_owned())
            .or_insert_with(|| TaskMemory {
                id: id.to_owned(),
                ..TaskMemory::default()
            })
    }

    /// `text` with its references filled in.
    pub fn fill(&self, text: &str) -> Acted<String> {
        template::fill(text, |reference| match reference.name {
            "today" => Ok(self.today().to_string()),
            "now" => Ok(format!("{:.0}", self.clock.now())),
            "cards" => {
                let (id, key) = reference.key.split_once('.').unwrap_or((reference.key, ""));
                let json = self.member(id)?.json;
                let known = json
                    .as_object()
                    .into_iter()
                    .flat_map(|it| it.keys().cloned())
                    .collect();
                let value = Facts::of("card.*", json).first(&format!("card.{key}"));
                value.ok_or_else(|| match self.admin {
                    None => Stop::Skip(format!("needs the `{key}` of `{id}`")),
                    Some(_) => Stop::Invalid {
                        title: format!("the card `{id}` has no `{key}`"),
                        text: key.to_owned(),
                        known,
                    },
                })
            }
            name => self.recall(name, reference.key),
        })
    }

    /// `given` with its references filled in, or else `usual`.
    pub fn fill_or(&self, given: Option<&String>, usual: &str) -> Acted<String> {
        given.map_or_else(|| Ok(usual.to_owned()), |text| self.fill(text))
    }

    /// A file that the scenario names.
    pub fn read_file(&self, name: &str) -> Acted<Vec<u8>> {
        let path = self.folder.join(name);
        std::fs::read(&path)
            .map_err(|e| Stop::invalid(name, format!("cannot read {}: {e}", path.display())))
    }
}

impl Waiting {
    pub fn take_pauses(&self) -> Vec<Duration> {
        std::mem::take(&mut self.pauses.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Sleeper for Waiting {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        self.pauses
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(duration);
        let Some(admin) = &self.admin else {
            return RealTime.sleep(duration);
        };
        Box::pin(async move {
            let change = ClockChange {
                advance: Some(format!("{}ms", duration.as_millis())),
                ..ClockChange::default()
            };
            // If the server is gone, the next attempt says so.
            if let Ok(reading) = admin.change_clock(&change).await {
                let later = self.clock.now().checked_add(duration);
                self.clock.set(later.unwrap_or(reading.now), reading.frozen);
            }
        })
    }
}
