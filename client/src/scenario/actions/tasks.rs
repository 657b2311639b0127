//! The verbs of a prescription's life.

use std::collections::BTreeMap;

use mock_ti_admin_api::{CardType, Example, NewPrescription};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{self, Patient};
use mock_ti_protocol::ids::{Flow, PrescriptionId};

use super::answer::{add_signature, of_answer};
use super::success;
use crate::Error;
use crate::fachdienst::{Call, Credential, Ticket};
use crate::scenario::stage::{Acted, Stage, Stop, TaskMemory};
use crate::scenario::verbs::{
    Activate, Content, Create, Dispense, ListTasks, OnTask, Prescribe, Search, Sign,
};

impl TaskMemory {
    pub(super) fn prescription_id(&self) -> Acted<PrescriptionId> {
        Ok(self
            .id
            .parse()
            .map_err(|error| Error::malformed("the prescription id", error))?)
    }

    pub(super) fn secret_of(&self, telematik_id: &str) -> &str {
        self.secrets.get(telematik_id).map_or("", String::as_str)
    }
}

impl Stage {
    pub(super) async fn create(&mut self, it: &Create) -> Acted {
        let create = Call::create(it.flow.map_or(Flow::Gkv, |flow| flow.0));
        let facts = self.call(&it.by, create).await?;
        if let Some(id) = facts.first("task.id") {
            self.remember(&id).practice = Some(it.by.clone());
        }
        Ok(facts)
    }

    pub(super) async fn sign(&mut self, it: &Sign) -> Acted {
        let task = self.task(&it.task)?;
        let cms = self
            .sign_for(&it.by, &task, &it.patient, &it.content)
            .await?;
        let mut facts = success();
        add_signature(&mut facts, &cms);
        Ok(facts)
    }

    pub(super) async fn activate(&mut self, it: &Activate) -> Acted {
        let task = self.task(&it.task)?;
        let cms = match (&it.signature, &task.signature) {
            (Some(name), _) => self.recall_bytes(name, "signature")?,
            (None, Some(cms)) => cms.clone(),
            (None, None) => {
                return Err(Stop::invalid(
                    &it.task,
                    "no `sign` step has signed this Task",
                ));
            }
        };
        let ticket = self.ticket(task, it.access_code.as_ref())?;
        self.hand_in(&it.by, &ticket, &cms).await
    }

    pub(super) async fn prescribe(&mut self, it: &Prescribe) -> Acted {
        let patient = self.patient(&it.patient)?;
        self.member(&it.doctor)?;
        let usual = if patient.insurer.private {
            Flow::Pkv
        } else {
            Flow::Gkv
        };
        let needed = it.content.example.and_then(Example::flow);
        let usual = needed.and_then(Flow::from_code).unwrap_or(usual);
        let create = Call::create(it.flow.map_or(usual, |flow| flow.0));
        let created = self.answer(&it.practice, &create).await?;
        if !created.is_success() {
            return Ok(of_answer(&created));
        }
        let ticket = created.ticket()?;
        let task = self.remember(&ticket.id);
        task.practice = Some(it.practice.clone());
        let task = task.clone();
        let cms = self
            .sign_for(&it.doctor, &task, &it.patient, &it.content)
            .await?;
        self.hand_in(&it.practice, &ticket, &cms).await
    }

    pub(super) async fn accept(&mut self, it: &OnTask) -> Acted {
        let task = self.task(&it.task)?;
        if let Some(secret) = &it.secret {
            return Err(Stop::invalid(
                secret,
                "`accept` takes an access code, not a secret",
            ));
        }
        let ticket = self.ticket(task, it.access_code.as_ref())?;
        self.call(&it.by, Call::accept(&ticket)).await
    }

    pub(super) async fn reject(&mut self, it: &OnTask) -> Acted {
        let (task, by) = (self.task(&it.task)?, self.member(&it.by)?);
        if let Some(code) = &it.access_code {
            return Err(Stop::invalid(
                code,
                "`reject` takes a secret, not an access code",
            ));
        }
        let secret = self.fill_or(it.secret.as_ref(), task.secret_of(&by.id_nummer))?;
        self.call(&it.by, Call::reject(&task.id, &secret)).await
    }

    pub(super) async fn dispense(&mut self, it: &Dispense, closing: bool) -> Acted {
        let (task, by) = (self.task(&it.task)?, self.member(&it.by)?);
        let secret = self.fill_or(it.secret.as_ref(), task.secret_of(&by.id_nummer))?;
        let kvnr = match &it.patient {
            Some(patient) => self.patient(patient)?.kvnr,
            None => task.kvnr.clone(),
        };
        let mut dispense =
            erp::Dispense::new(task.prescription_id()?, &kvnr, &by.id_nummer, self.today());
        for drug in &mut dispense.drugs {
            drug.rename(it.pzn.as_ref(), it.medication.as_ref());
        }
        let call = match (closing, it.empty) {
            (true, empty) => {
                Call::close(&task.id, &secret, (!empty).then(|| dispense.close_input()))
            }
            (false, false) => Call::dispense(&task.id, &secret, dispense.dispense_input()),
            (false, true) => return Err(Stop::invalid("", "only `close` can be `empty`")),
        };
        self.call(&it.by, call).await
    }

    /// Makes a call with whatever entitles the actor to the Task.
    pub(super) async fn with_credential(
        &mut self,
        it: &OnTask,
        call: fn(&str, Credential<'_>) -> Call,
    ) -> Acted {
        let (task, by) = (self.task(&it.task)?, self.member(&it.by)?);
        let call = match (&it.secret, &it.access_code, task.secrets.get(&by.id_nummer)) {
            (Some(_), Some(code), _) => {
                return Err(Stop::invalid(
                    code,
                    "give a secret or an access code, not both",
                ));
            }
            (Some(secret), None, _) => call(&task.id, Credential::Secret(&self.fill(secret)?)),
            (None, Some(code), _) => call(&task.id, Credential::AccessCode(&self.fill(code)?)),
            (None, None, Some(secret)) => call(&task.id, Credential::Secret(secret)),
            _ if by.id_nummer == task.kvnr => call(&task.id, Credential::Token),
            _ => call(&task.id, Credential::AccessCode(&task.access_code)),
        };
        self.call(&it.by, call).await
    }

    pub(super) async fn list_tasks(&mut self, it: &ListTasks) -> Acted {
        let mut call = self.narrowed(Call::search("Task"), &it.search)?;
        if let Some(proof) = &it.proof {
            for key in ["kvnr", "hcv", "pnw"]
                .into_iter()
                .filter(|key| !it.search.contains_key(*key))
            {
                call = call.query(key, &self.recall(proof, key)?);
            }
        }
        if let Some(popp) = &it.popp {
            call = call.header("X-PoPP-Token", &self.recall(popp, "token")?);
        }
        self.call(&it.by, call).await
    }

    pub(super) async fn search(&mut self, resource_type: &str, it: &Search) -> Acted {
        let call = self.narrowed(Call::search(resource_type), &it.search)?;
        self.call(&it.by, call).await
    }

    pub(super) fn patient(&self, id: &str) -> Acted<Patient> {
        self.member(id)?
            .patient
            .ok_or_else(|| Stop::invalid(id, format!("`{id}` is not an eGK")))
    }

    fn narrowed(&self, call: Call, search: &BTreeMap<String, String>) -> Acted<Call> {
        search.iter().try_fold(call, |call, (name, value)| {
            Ok(call.query(name, &self.fill(value)?))
        })
    }

    fn ticket(&self, task: TaskMemory, access_code: Option<&String>) -> Acted<Ticket> {
        Ok(Ticket {
            access_code: self.fill_or(access_code, &task.access_code)?,
            id: task.id,
        })
    }

    /// The result names the Task even if the answer does not, as after a lost one.
    async fn hand_in(&mut self, by: &str, ticket: &Ticket, cms: &[u8]) -> Acted {
        let mut facts = match self.call(by, Call::activate(ticket, cms)).await {
            Err(Stop::Client(error @ (Error::ConnectionClosed { .. } | Error::Timeout { .. }))) => {
                super::of_error(&error)
            }
            other => other?,
        };
        facts.set("task.id", &*ticket.id);
        Ok(facts)
    }

    async fn sign_for(
        &mut self,
        by: &str,
        task: &TaskMemory,
        patient: &str,
        content: &Content,
    ) -> Acted<Vec<u8>> {
        let kvnr = self.patient(patient)?.kvnr;
        let mut xml = self.bundle(task, by, patient, content)?.to_xml();
        for (old, new) in &content.replace {
            if !xml.contains(old) {
                return Err(Stop::invalid(
                    old,
                    format!("the bundle does not contain `{old}`"),
                ));
            }
            xml = xml.replace(old, &self.fill(new)?);
        }
        let cms = self.signature(by, &xml, content.key).await?;
        let memory = self.remember(&task.id);
        (memory.kvnr, memory.signature) = (kvnr, Some(cms.clone()));
        Ok(cms)
    }

    fn bundle(
        &self,
        task: &TaskMemory,
        doctor: &str,
        egk: &str,
        content: &Content,
    ) -> Acted<Element> {
        let (id, patient) = (task.prescription_id()?, self.patient(egk)?);
        let day = content.authored_on.unwrap_or_else(|| self.today());
        if let Some(file) = &content.file {
            let unfit = |cause: &dyn std::fmt::Display| {
                Stop::invalid(file, format!("{file} is no prescription: {cause}"))
            };
            let bundle = Element::parse(&self.read_file(file)?).map_err(|error| unfit(&error))?;
            return erp::rewrite(bundle, id, day, Some(&patient.kvnr))
                .map_err(|error| unfit(&error));
        }
        let mut form = erp::Prescription::new(id, day);
        form.patient = patient;
        let profile = |id: &str| self.member(id).ok()?.profile;
        if let Some(egk) = profile(egk) {
            form.set_patient(&egk);
        }
        if let Some(hba) = profile(doctor).filter(|card| card.card_type == CardType::Hba) {
            form.set_practitioner(&hba);
        }
        if let Some(smcb) = task.practice.as_deref().and_then(profile) {
            form.set_practice(&smcb);
        }
        form.fill_in(&NewPrescription {
            example: content.example,
            kind: content.kind,
            pzn: content.pzn.clone(),
            medication: content.medication.clone(),
            multiple: content.multiple.clone(),
            discharge: content.discharge,
            substance: content.substance.clone(),
            dosage: content.dosage.clone(),
            packages: content.packages,
            note: content.note.clone(),
            insurance: content.insurance.clone(),
            accident: content.accident.clone(),
            co_payment_exempt: content.co_payment_exempt,
            lanr: (content.lanr.as_ref().map(|lanr| self.fill(lanr))).transpose()?,
            version: content.version.clone(),
            ..NewPrescription::default()
        });
        Ok(form.bundle())
    }
}
