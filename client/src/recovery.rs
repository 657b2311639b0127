//! What a good client does when the TI has a bad day, after gematik's erp_statuscodes.adoc.

mod messages;

use std::time::Duration;

use mock_ti_admin_api::KeyType;

use crate::fachdienst::{AfterLoss, Answer, Call};
use crate::konnektor::Presence;
use crate::{Error, Notice, Result, Session, Sleeper};

/// The most attempts at one call.
pub const MAX_ATTEMPTS: u32 = 10;

/// The first pause. Each further one is twice as long.
const FIRST_PAUSE: Duration = Duration::from_millis(500);

/// The pause after 429.
const RATE_LIMIT_PAUSE: Duration = Duration::from_secs(60 * 60);

/// A [`Session`] whose calls are repeated where that is safe and can help, and nowhere else.
#[derive(Debug)]
pub struct Recovering<'a> {
    session: &'a mut Session,
    sleeper: &'a dyn Sleeper,
    attempts: u32,
    /// Each of these is tried once per call.
    tried: Vec<Remedy>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Remedy {
    /// Wait longer each time.
    BackOff,
    /// The same, at the Fachdienst's next address if it was the one that failed.
    FailOver,
    WaitAnHour,
    LogInAgain,
    ReloadIdpKeys,
    /// Reload them, and go on only if they turn out to have changed.
    CompareIdpKeys,
    ReloadVauCertificate,
    ReloadOcspResponse,
    ListCardsAgain,
    RepeatOnce,
}

impl<'a> Recovering<'a> {
    pub(crate) fn new(session: &'a mut Session, sleeper: &'a dyn Sleeper) -> Self {
        Self {
            session,
            sleeper,
            attempts: 0,
            tried: Vec::new(),
        }
    }

    /// Like [`Session::login`].
    pub async fn login(mut self) -> Result<()> {
        while let Err(error) = self.session.login().await {
            self.mend(error).await?;
        }
        Ok(())
    }

    /// Like [`Session::send`]. When an answer is lost, it finds out whether the call had worked.
    /// The answer may then be that of `GET /Task/<id>`, which holds the same secret or receipt,
    /// or a refusal with [`Answer::confirms_earlier_call`].
    pub async fn send(mut self, call: &Call) -> Result<Answer> {
        // Whether an attempt may have taken effect, and whether the Task has been read since.
        let (mut in_doubt, mut must_look) = (false, false);
        loop {
            if let Err(error) = self.session.prepare().await {
                self.mend(error).await?;
                continue;
            }
            let look = match &call.after_loss {
                AfterLoss::Look(look, status) if must_look => Some((&**look, *status)),
                _ => None,
            };
            let sent = look.map_or(call, |(look, _)| look);
            let mut answer = match self.session.send_prepared(sent).await {
                Ok(answer) => answer,
                Err(error) if !may_have_worked(&error) => {
                    self.mend(error).await?;
                    continue;
                }
                Err(error) if matches!(call.after_loss, AfterLoss::Stop) => return Err(error),
                Err(error) => {
                    (in_doubt, must_look) = (true, true);
                    self.mend(error).await?;
                    continue;
                }
            };
            if let Some(error) = answer.refusal().filter(|error| remedy(error).is_some()) {
                match self.mend(error).await {
                    Ok(()) => continue,
                    Err(_) => return Ok(answer),
                }
            }
            match (look, &call.after_loss) {
                (Some((_, wanted)), _)
                    if answer.task().and_then(|it| it.text("status")) != Some(wanted) =>
                {
                    must_look = false;
                    continue;
                }
                (None, AfterLoss::RepeatUnless(had_worked)) if in_doubt => {
                    answer.confirms_earlier_call = had_worked(&answer);
                }
                _ => {}
            }
            return Ok(answer);
        }
    }

    /// Like [`Konnektor::sign`](crate::konnektor::Konnektor::sign), with the card that has this ICCSN.
    pub async fn sign(
        mut self,
        iccsn: &str,
        document: &[u8],
        key: Option<KeyType>,
    ) -> Result<Vec<u8>> {
        const COMFORT_ENDED: u32 = 4271;
        let konnektor = self.session.konnektor().clone();
        loop {
            let attempt = async {
                konnektor
                    .sign(&konnektor.card(iccsn).await?, document, key)
                    .await
            };
            match attempt.await {
                Ok(signature) => return Ok(signature),
                Err(error) if error.fault_code() == Some(COMFORT_ENDED) => {
                    let mode = konnektor
                        .signature_mode(&konnektor.card(iccsn).await?)
                        .await?;
                    if mode.mode != "COMFORT" {
                        self.session.notices.push(Notice::ComfortSignatureEnded);
                    }
                    return Err(error);
                }
                Err(error) => self.mend(error).await?,
            }
        }
    }

    /// Like [`Konnektor::read_vsd`](crate::konnektor::Konnektor::read_vsd), with the cards that have these ICCSNs.
    pub async fn read_vsd(mut self, egk: &str, institution: &str) -> Result<Presence> {
        let konnektor = self.session.konnektor().clone();
        loop {
            let attempt = async {
                let (egk, institution) = (
                    konnektor.card(egk).await?,
                    konnektor.card(institution).await?,
                );
                konnektor.read_vsd(&egk, &institution).await
            };
            match attempt.await {
                Ok(presence) => return Ok(presence),
                Err(error) => self.mend(error).await?,
            }
        }
    }

    /// Prepares another attempt, or gives `error` back if there is to be none.
    async fn mend(&mut self, error: Error) -> Result<()> {
        let outcome = self.prepare_attempt(error).await;
        if let Err(error) = &outcome {
            let notice = self.advice(error).await;
            self.session.notices.extend(notice);
        }
        outcome
    }

    /// What the user can do about trouble with a card or the Konnektor that no further attempt mends.
    async fn advice(&self, error: &Error) -> Option<Notice> {
        let state = async || self.session.konnektor().operating_state().await.ok();
        match (error, error.fault_code()) {
            (_, Some(4002)) => Some(Notice::KonnektorCritical(state().await?.conditions)),
            (_, Some(4009)) => Some(Notice::CardNotAdministered),
            (_, Some(4094)) => Some(Notice::CardMute),
            (_, Some(4123)) => Some(Notice::SignerRefused),
            (Error::StatusUnknown(_), _) if self.session.uses_konnektor() => {
                (!state().await?.is_online).then_some(Notice::KonnektorOffline)
            }
            _ => None,
        }
    }

    async fn prepare_attempt(&mut self, error: Error) -> Result<()> {
        self.attempts += 1;
        let Some(remedy) = remedy(&error).filter(|_| self.attempts < MAX_ATTEMPTS) else {
            return Err(error);
        };
        let earlier = self.tried.iter().filter(|tried| **tried == remedy).count();
        self.tried.push(remedy);
        match remedy {
            Remedy::WaitAnHour => self.sleeper.sleep(RATE_LIMIT_PAUSE).await,
            Remedy::BackOff => self.back_off().await,
            Remedy::FailOver => {
                let at_fachdienst = url(&error).is_some_and(|url| self.session.is_fachdienst(url));
                let elsewhere = at_fachdienst && self.session.fail_over();
                if error.status() == Some(502) && !elsewhere {
                    return Err(error);
                }
                self.back_off().await;
            }
            Remedy::LogInAgain if earlier > 0 => {
                self.session.notices.push(Notice::Outage);
                return Err(error);
            }
            _ if earlier > 0 => return Err(error),
            Remedy::LogInAgain => self.session.tokens = None,
            Remedy::ReloadIdpKeys => self.session.discovery = None,
            Remedy::CompareIdpKeys => {
                return self.idp_keys_changed().await.then_some(()).ok_or(error);
            }
            Remedy::ReloadVauCertificate => self.session.channel = None,
            Remedy::ListCardsAgain => self.session.konnektor().forget_cards(),
            Remedy::ReloadOcspResponse | Remedy::RepeatOnce => {}
        }
        Ok(())
    }

    async fn back_off(&self) {
        let pauses = self
            .tried
            .iter()
            .filter(|it| matches!(it, Remedy::BackOff | Remedy::FailOver));
        self.sleeper
            .sleep(FIRST_PAUSE * (1 << (pauses.count() - 1)))
            .await;
    }

    /// A signature of the IDP that fails during a login means a forgery, unless the key we hold is an old one.
    async fn idp_keys_changed(&mut self) -> bool {
        let held = self
            .session
            .discovery
            .as_ref()
            .filter(|_| self.session.tokens.is_none());
        let Some(held) = held.map(|it| it.signing_certificate.clone()) else {
            return false;
        };
        self.session
            .discover()
            .await
            .is_ok_and(|it| it.signing_certificate != held)
    }
}

fn remedy(error: &Error) -> Option<Remedy> {
    Some(match error {
        Error::Unreachable { .. } | Error::ConnectionClosed { .. } | Error::Timeout { .. } => {
            Remedy::FailOver
        }
        Error::StatusUnknown(_) => Remedy::BackOff,
        Error::OcspResponse(_) => Remedy::ReloadOcspResponse,
        Error::Tampered(_) => Remedy::CompareIdpKeys,
        Error::Konnektor { code, .. } => match code {
            4008 | 4047 | 4101 => Remedy::ListCardsAgain,
            // A mute card, or insured data that a second reading with its online check may mend.
            4001 | 4094 | 3001 | 3011 => Remedy::RepeatOnce,
            // The card or its PIN pad is busy.
            4093 | 4060 => Remedy::BackOff,
            _ => return None,
        },
        Error::Idp { code, status, .. } => match (code.as_str(), status) {
            ("2021" | "2100", _) | (_, 500..) => Remedy::BackOff,
            // The IDP cannot decrypt, or does not know its own signature: its keys are newer than ours.
            ("2030" | "2016" | "3021", _) => Remedy::ReloadIdpKeys,
            // A login with a paired device has this one error for every cause, old keys included.
            ("2000", _) => Remedy::CompareIdpKeys,
            // The challenge or the code has expired.
            ("2032" | "3011", _) => Remedy::RepeatOnce,
            _ => return None,
        },
        Error::Status {
            status: 400, url, ..
        } if url.contains("/VAU/") => Remedy::ReloadVauCertificate,
        Error::Status {
            status: 401, url, ..
        } if !url.contains("/VAU/") => return None,
        Error::Status { status, .. } | Error::Fachdienst { status, .. } => match status {
            401 => Remedy::LogInAgain,
            429 => Remedy::WaitAnHour,
            502 => Remedy::FailOver,
            408 | 500 | 503 | 504 | 512 => Remedy::BackOff,
            _ => return None,
        },
        _ => return None,
    })
}

/// Whether the Fachdienst may have acted on a request although this error came of it.
fn may_have_worked(error: &Error) -> bool {
    matches!(
        error,
        Error::ConnectionClosed { .. }
            | Error::Timeout { .. }
            | Error::Status {
                status: 502 | 504,
                ..
            }
    )
}

fn url(error: &Error) -> Option<&str> {
    match error {
        Error::Unreachable { url, .. }
        | Error::ConnectionClosed { url }
        | Error::Timeout { url }
        | Error::Status { url, .. } => Some(url),
        _ => None,
    }
}
