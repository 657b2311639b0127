//! Arming faults, and letting them fire.

use jiff::Timestamp;
use mock_ti_admin_api::{ArmedFault, ClockChange, Fault, FaultId, FaultKind, Operation};

use crate::{
    CardState, ChangeError, Exchange, Failure, Outcome, Sandbox, State, Stop, provoked, response,
};

/// The most faults that one sandbox lists.
const MAX_FAULTS: usize = 200;

impl State {
    /// Arms a fault. One that changes the sandbox does so now.
    pub fn arm(&mut self, fault: Fault, real: Timestamp) -> Result<ArmedFault, ChangeError> {
        (fault.check_operation()).map_err(|reason| ChangeError::from(reason).at("operation"))?;
        fault.check()?;
        if let Some(card) = &fault.card {
            self.find_card(card).map_err(|error| error.to_string())?;
        }
        if self.faults.len() >= MAX_FAULTS {
            let spent = self.faults.iter().position(|armed| !is_live(armed));
            self.faults.remove(spent.ok_or(format!(
                "The limit of {MAX_FAULTS} armed faults is reached."
            ))?);
        }
        match fault.fault {
            FaultId::ClockSkew => {
                let advance = if fault.variant() == "behind" {
                    "-10m"
                } else {
                    "10m"
                };
                let change = ClockChange {
                    advance: Some(advance.to_owned()),
                    ..ClockChange::default()
                };
                self.clock = self.clock.changed(&change, real)?;
            }
            id if fault.acts_at_once() => self.rotate(id),
            _ => {}
        }
        self.faults_armed += 1;
        let fired = u32::from(fault.acts_at_once());
        let armed = ArmedFault {
            id: self.faults_armed,
            fault,
            fired,
        };
        self.faults.push(armed.clone());
        Ok(armed)
    }

    fn rotate(&mut self, fault: FaultId) {
        match fault {
            FaultId::IdpKeyRotated => self.generations.idp += 1,
            FaultId::VauKeyRotated => self.generations.vau += 1,
            FaultId::TrustAnchorChanged => self.generations.root += 1,
            FaultId::KonnektorRestarted => {
                self.generations.konnektor += 1;
                self.cards.iter_mut().for_each(CardState::restart);
            }
            _ => {}
        }
    }

    /// The faults of this id that can still fire.
    pub fn live_faults(&self, id: FaultId) -> impl Iterator<Item = &ArmedFault> {
        self.faults
            .iter()
            .filter(move |armed| armed.fault.fault == id && is_live(armed))
    }
}

impl Sandbox {
    /// A condition that holds now, such as a blocked PIN. The request counts as having met it, and is marked.
    pub fn standing(&self, id: FaultId, applies: impl Fn(&Fault) -> bool) -> Option<&Fault> {
        let armed = self
            .state()
            .live_faults(id)
            .find(|armed| applies(&armed.fault))?;
        self.met_faults().insert((armed.id, id));
        Some(&armed.fault)
    }

    /// Like [`standing`](Self::standing), for a fault that is narrowed to this card or to none.
    pub fn standing_for_card(&self, id: FaultId, card: &str) -> Option<&Fault> {
        self.standing(id, |fault| {
            fault.card.as_deref().is_none_or(|only| only == card)
        })
    }

    /// The faults of this id that can still fire. Looking leaves no trace.
    pub fn armed(&self, id: FaultId) -> impl Iterator<Item = &Fault> {
        self.state().live_faults(id).map(|armed| &armed.fault)
    }
}

impl Exchange {
    /// Names the operation and passes a [`checkpoint`](Self::checkpoint).
    pub async fn begin<A>(&self, operation: Operation) -> Result<(), Stop<A>> {
        self.operation(operation);
        self.checkpoint().await
    }

    /// Lets the general faults strike. Pass it before the operation takes effect, and again once the card is known.
    pub async fn checkpoint<A>(&self) -> Result<(), Stop<A>> {
        if self.sandbox.state().faults.is_empty() {
            return Ok(());
        }
        if let Some(fault) = self.fire(FaultId::Delay).await? {
            self.delay(fault.delay_ms.unwrap_or(0));
        }
        if self.fire(FaultId::ConnectionDroppedBefore).await?.is_some() {
            return Err(Stop::interrupt(Outcome::HangUp));
        }
        if let Some(fault) = self.fire(FaultId::Status).await? {
            self.report(provoked(&fault));
            let status = fault.status.unwrap_or(500);
            let reason = http::StatusCode::from_u16(status)
                .ok()
                .and_then(|status| status.canonical_reason());
            return Err(Stop::interrupt(
                response(status, "text/plain", reason.unwrap_or("Error")).into(),
            ));
        }
        if self.fire(FaultId::ConnectionDroppedAfter).await?.is_some() {
            self.lose_answer();
        }
        Ok(())
    }

    /// Uses up one firing of a fault, if one is armed that fits the operation and the card named so far.
    /// An armed fault fires once per exchange at most.
    pub async fn fire(&self, id: FaultId) -> Result<Option<Fault>, Failure> {
        self.fire_if(id, |_| true).await
    }

    /// Like [`fire`](Self::fire), for a fault that also `applies`, such as one of a certain variant.
    pub async fn fire_if(
        &self,
        id: FaultId,
        applies: impl Fn(&Fault) -> bool,
    ) -> Result<Option<Fault>, Failure> {
        self.fire_about(id, None, applies).await
    }

    /// Like [`fire_if`](Self::fire_if). The fault may also be narrowed to `other_card`, which the request concerns.
    pub(crate) async fn fire_about(
        &self,
        id: FaultId,
        other_card: Option<&str>,
        applies: impl Fn(&Fault) -> bool,
    ) -> Result<Option<Fault>, Failure> {
        let candidates: Vec<u32> = {
            let record = self.record();
            debug_assert!(
                (record.operations.last()).is_none_or(|&operation| id.fires_at(operation)),
                "the catalogue does not list {:?} for `{id}`",
                record.operations,
            );
            let fits = |armed: &&ArmedFault| {
                let Fault {
                    operation, card, ..
                } = &armed.fault;
                !record.fired.contains(&armed.id)
                    && operation
                        .as_ref()
                        .is_none_or(|only| record.operations.iter().any(|it| it.as_str() == only))
                    && (card.is_none()
                        || *card == record.entry.card
                        || card.as_deref() == other_card)
                    && applies(&armed.fault)
            };
            self.sandbox
                .state()
                .live_faults(id)
                .filter(fits)
                .map(|armed| armed.id)
                .collect()
        };
        if candidates.is_empty() {
            return Ok(None);
        }
        let take_one = |state: &mut State| {
            let mut faults = state.faults.iter_mut();
            let armed = faults.find(|armed| candidates.contains(&armed.id) && is_live(armed))?;
            armed.fired = armed.fired.saturating_add(1);
            let armed = armed.clone();
            state.rotate(id);
            Some(armed)
        };
        let Some(armed) = self.sandbox.update(take_one).await? else {
            return Ok(None);
        };
        self.record().fired.push(armed.id);
        self.blame(id);
        Ok(Some(armed.fault))
    }

    pub(crate) async fn count_standing_faults(&self) -> Result<(), Failure> {
        let mut met = std::mem::take(&mut *self.sandbox.met_faults());
        met.retain(|(id, _)| !self.record().fired.contains(id));
        if met.is_empty() {
            return Ok(());
        }
        met.iter().for_each(|&(_, fault)| self.blame(fault));
        let count = |state: &mut State| {
            for armed in state
                .faults
                .iter_mut()
                .filter(|armed| met.contains(&(armed.id, armed.fault.fault)))
            {
                armed.fired = armed.fired.saturating_add(1);
            }
        };
        self.sandbox.update(count).await
    }
}

fn is_live(armed: &ArmedFault) -> bool {
    match armed.fault.fault.info().kind {
        FaultKind::Change => armed.fired == 0,
        _ => armed.fault.times.is_none_or(|times| armed.fired < times),
    }
}
