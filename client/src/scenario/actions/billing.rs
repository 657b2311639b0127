//! The verbs of Consent and ChargeItem.

use mock_ti_fhir::erp::billing;

use super::answer::of_answer;
use crate::fachdienst::Call;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{Bill, Mark, OnTask};

impl Stage {
    pub(super) async fn give_consent(&mut self, by: &str) -> Acted {
        let consent = billing::consent(&self.member(by)?.id_nummer, self.today());
        self.call(by, Call::post(consent)).await
    }

    /// Signs the dispense data with the pharmacy's SMC-B, and stores them or replaces those stored.
    pub(super) async fn bill(&mut self, it: &Bill, replacing: bool) -> Acted {
        let (task, pharmacy) = (self.task(&it.task)?, self.member(&it.by)?.id_nummer);
        let (id, today) = (task.prescription_id()?, self.today());
        let mut bill = billing::Bill::new(id, today);
        bill.cents = it.cents.unwrap_or(bill.cents);
        let cms = self
            .signature(&it.by, &bill.bundle().to_xml(), None)
            .await?;
        if !replacing {
            let item = billing::charge_item(id, &task.kvnr, &pharmacy, &cms, today);
            let call = Call::post(item)
                .query("task", &task.id)
                .query("secret", task.secret_of(&pharmacy));
            return self.call(&it.by, call).await;
        }
        // Nothing but the dispense data may differ from the stored item, so that is read first.
        let on_item =
            |method| Call::on(method, "ChargeItem", &task.id).query("ac", &task.charge_access_code);
        let stored = self.answer(&it.by, &on_item("GET")).await?;
        let Some(item) = stored.resources("ChargeItem").next().cloned() else {
            return Ok(of_answer(&stored));
        };
        self.call(
            &it.by,
            on_item("PUT").resource(billing::with_dispense_data(item, &cms)),
        )
        .await
    }

    /// A pharmacy shows the access code that the patient last saw.
    pub(super) async fn on_charge_item(&mut self, method: &str, it: &OnTask) -> Acted {
        let task = self.task(&it.task)?;
        if let Some(secret) = &it.secret {
            return Err(Stop::invalid(
                secret,
                "a ChargeItem has an access code, but no secret",
            ));
        }
        let mut call = Call::on(method, "ChargeItem", &task.id);
        if self.member(&it.by)?.patient.is_none() || it.access_code.is_some() {
            call = call.query(
                "ac",
                &self.fill_or(it.access_code.as_ref(), &task.charge_access_code)?,
            );
        }
        self.call(&it.by, call).await
    }

    pub(super) async fn mark_charge_item(&mut self, it: &Mark) -> Acted {
        let set = [it.insurance_provider, it.subsidy, it.tax_office];
        let marks: Vec<_> = billing::MARKS.into_iter().zip(set).collect();
        let call = Call::on("PATCH", "ChargeItem", &self.task(&it.task)?.id);
        self.call(
            &it.by,
            call.resource(billing::marking_patch(&marks, self.today())),
        )
        .await
    }
}
