//! The verbs that control the sandbox through the admin API.

use mock_ti_admin_api::{
    Card, ClockChange, Fault, FaultId, NewCard, NewPoppToken, NewPrescription, PinChange, Settings,
};
use mock_ti_text::yaml::Node;
use serde_json::{Value, json};

use crate::scenario::cast::Member;
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{ScriptPin, Verb};

/// The settings that `written` names, without the defaults that reading has added.
pub(in crate::scenario) fn named_settings(settings: &Settings, written: &Node) -> Value {
    let mut patch = json!(settings);
    if let Some(patch) = patch.as_object_mut() {
        patch.retain(|key, _| written.entry(key).is_some());
    }
    patch
}

impl Stage {
    pub(in crate::scenario) async fn change_clock(&mut self, change: &ClockChange) -> Acted {
        let mut change = change.clone();
        // The admin API starts a clock that is set. A scenario's stands still unless it asks otherwise.
        if change.set.is_some() && change.frozen.is_none() {
            change.frozen = Some(self.admin()?.info().await?.frozen);
        }
        let reading = self.admin()?.change_clock(&change).await?;
        self.clock.set(reading.now, reading.frozen);
        Ok(Facts::of("now", format!("{:.0}", reading.now)))
    }

    pub(in crate::scenario) async fn change_settings(&mut self, patch: Value) -> Acted {
        let settings = self.admin()?.change_settings(&patch).await?;
        settings.environment.scope().clone_into(&mut self.app.scope);
        self.handles_changed |= patch.get("konnektor_make").is_some();
        Ok(Facts::default())
    }

    pub(super) async fn arm(&mut self, fault: &Fault, line: usize) -> Acted {
        self.admin()?;
        if let Some(card) = &fault.card {
            self.member(card)?;
        }
        let armed = self.admin()?.arm(fault).await?;
        self.faults.push((armed.id, fault.fault, line));
        Ok(Facts::default())
    }

    /// Gives the fact `unfired` if the fault had been armed in vain.
    pub(super) async fn remove_fault(&mut self, fault: FaultId) -> Acted {
        let admin = self.admin()?.clone();
        let mut armed = admin.faults().await?;
        armed.retain(|it| it.fault.fault == fault);
        if armed.is_empty() {
            return Err(Stop::invalid(
                fault.as_str(),
                format!("`{fault}` is not armed"),
            ));
        }
        for it in &armed {
            admin.remove_fault(it.id).await?;
        }
        self.faults.retain(|(_, it, _)| *it != fault);
        Ok(Facts::of(
            "unfired",
            armed
                .iter()
                .any(|it| it.fired == 0)
                .then_some(fault.as_str()),
        ))
    }

    pub(super) async fn put_card(&mut self, new: &NewCard) -> Acted {
        let card = self.admin()?.put_card(new).await?;
        self.actors.remove(&new.id);
        Ok(self.recast(&card))
    }

    pub(super) async fn remove_card(&mut self, id: &str) -> Acted {
        let admin = self.admin()?;
        self.member(id)?;
        admin.remove_card(id).await?;
        self.cast.retain(|member| member.id != id);
        self.actors.remove(id);
        self.handles_changed = true;
        Ok(Facts::default())
    }

    pub(super) async fn change_card(&mut self, verb: &Verb, id: &str) -> Acted {
        let admin = self.admin()?;
        self.member(id)?;
        let card = match verb {
            Verb::Eject(_) => admin.eject(id).await?,
            Verb::Insert(_) => admin.insert(id).await?,
            _ => admin.revoke(id).await?,
        };
        Ok(self.recast(&card))
    }

    pub(super) async fn script_pin(&mut self, script: &ScriptPin) -> Acted {
        let admin = self.admin()?;
        let ScriptPin {
            only, state, entry, ..
        } = *script;
        self.member(&script.card)?;
        let card = admin
            .change_pin(&script.card, &PinChange { only, state, entry })
            .await?;
        Ok(Facts::of("card.*", json!(card)))
    }

    pub(super) async fn ready_prescription(&mut self, new: &NewPrescription) -> Acted {
        let admin = self.admin()?;
        self.member(&new.patient)?;
        let made = admin.create_prescription(new).await?;
        let memory = self.remember(&made.id);
        memory.access_code = made.access_code.clone().unwrap_or_default();
        memory.kvnr = made.kvnr.clone().unwrap_or_default();
        memory
            .secrets
            .extend(made.owner.clone().zip(made.secret.clone()));
        let mut facts = Facts::of("task.id", made.id);
        facts
            .set("task.status", json!(made.status))
            .set("task.flow", made.flow)
            .set("task.access-code", made.access_code)
            .set("task.secret", made.secret)
            .set("task.patient", made.kvnr)
            .set("task.owner", made.owner)
            .set("task.expiry-date", json!(made.expiry_date))
            .set("task.accept-date", json!(made.accept_date));
        Ok(facts)
    }

    pub(super) async fn popp_token(&mut self, new: &NewPoppToken) -> Acted {
        Ok(Facts::of("token", self.admin()?.popp_token(new).await?))
    }

    fn recast(&mut self, card: &Card) -> Facts {
        self.cast.retain(|member| member.id != card.profile.id);
        self.cast.push(Member::of(card));
        self.handles_changed = true;
        Facts::of("card.*", json!(card))
    }
}
