//! The verbs of redeeming in other EU countries.

use mock_ti_fhir::erp::requests::eu::{self, Access};
use serde_json::Value;

use super::answer::of_answer;
use crate::fachdienst::Call;
use crate::scenario::stage::{Acted, Stage};
use crate::scenario::verbs::{EuClose, GetEuPrescriptions, GrantEuAccess, MarkForEu};

impl Stage {
    pub(super) async fn give_eu_consent(&mut self, by: &str) -> Acted {
        let consent = eu::consent(&self.member(by)?.id_nummer, self.today());
        self.call(by, Call::post(consent)).await
    }

    pub(super) async fn grant_eu_access(&mut self, it: &GrantEuAccess) -> Acted {
        let access = self.access(it.country.as_ref(), it.access_code.as_ref())?;
        self.call(&it.by, Call::grant_eu_access(access.grant(self.today())))
            .await
    }

    pub(super) async fn mark_for_eu(&mut self, it: &MarkForEu) -> Acted {
        let mark = eu::mark(it.redeemable.unwrap_or(true), self.today());
        let call = Call::on("PATCH", "Task", &self.task(&it.task)?.id);
        self.call(&it.by, call.resource(mark)).await
    }

    pub(super) async fn get_eu_prescriptions(&mut self, it: &GetEuPrescriptions) -> Acted {
        let access = self.access(it.country.as_ref(), it.access_code.as_ref())?;
        let wanted = it
            .tasks
            .iter()
            .map(|name| self.task(name)?.prescription_id());
        let wanted = wanted.collect::<Acted<Vec<_>>>()?;
        let input =
            access.prescriptions(&self.member(&it.patient)?.id_nummer, &wanted, self.today());
        let answer = self
            .answer(&it.by, &Call::get_eu_prescriptions(input))
            .await?;
        let ids = answer
            .resources("Bundle")
            .filter_map(|it| it.text("identifier.value"));
        let mut facts = of_answer(&answer);
        facts.set("task.id", Value::from_iter(ids));
        Ok(facts)
    }

    pub(super) async fn eu_close(&mut self, it: &EuClose) -> Acted {
        let access = self.access(it.country.as_ref(), it.access_code.as_ref())?;
        let task = self.task(&it.task)?;
        let input = access.close(&task.kvnr, task.prescription_id()?, self.today());
        self.call(&it.by, Call::eu_close(&task.id, input)).await
    }

    fn access(&self, country: Option<&String>, code: Option<&String>) -> Acted<Access> {
        Ok(Access {
            country: self.fill_or(country, "BE")?,
            code: self.fill_or(code, "ABC123")?,
        })
    }
}
