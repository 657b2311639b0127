//! The verbs about a patient's paired devices and insurer.

use serde_json::Value;

use super::success;
use crate::idp::{Device, Pairing};
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{Login, OnDevice, Pair};
use crate::{Error, Means};

impl Stage {
    pub(super) async fn pair(&mut self, it: &Pair) -> Acted {
        let mut device = match &it.device {
            Some(name) => self.device(name)?,
            None => Device::new("Phone"),
        };
        device.name = self.fill_or(it.name.as_ref(), &device.name)?;
        let pairing = self.actor(&it.by).await?.pair(&device).await?;
        self.devices.insert(device.key_identifier.clone(), device);
        Ok(of_pairings(&[pairing]))
    }

    pub(super) async fn list_pairings(&mut self, by: &str) -> Acted {
        Ok(of_pairings(&self.actor(by).await?.pairings().await?))
    }

    pub(super) async fn unpair(&mut self, it: &OnDevice) -> Acted {
        let key_identifier = self.recall(&it.device, "device.id")?;
        self.actor(&it.by).await?.unpair(&key_identifier).await?;
        Ok(Facts::of("status", 204))
    }

    pub(super) async fn list_insurers(&mut self, by: &str) -> Acted {
        let insurers = self.actor(by).await?.insurers().await?;
        let mut facts = success();
        facts
            .set(
                "insurer.name",
                Value::from_iter(insurers.iter().map(|it| &*it.name)),
            )
            .set(
                "insurer.issuer",
                Value::from_iter(insurers.iter().map(|it| &*it.issuer)),
            );
        Ok(facts)
    }

    /// What a `login` step logs in with.
    pub(super) async fn means(&mut self, it: &Login) -> Acted<Means> {
        match (&it.device, it.gesundheits_id) {
            (None, false) => Ok(Means::Card),
            (Some(name), false) => Ok(Means::Device(Box::new(self.device(name)?))),
            (None, true) => {
                let kvnr = self.member(&it.by)?.id_nummer;
                let insurers = self.actor(&it.by).await?.insurers().await?;
                let empty = || Error::Malformed("the list of insurers is empty".to_owned());
                let issuer = insurers.into_iter().next().ok_or_else(empty)?.issuer;
                Ok(Means::Insurer { issuer, kvnr })
            }
            (Some(name), true) => Err(Stop::invalid(
                name,
                "a login takes `device` or `gesundheits-id`, not both",
            )),
        }
    }

    fn device(&self, name: &str) -> Acted<Device> {
        let device = self.devices.get(&self.recall(name, "device.id")?).cloned();
        device.ok_or_else(|| {
            Stop::invalid(name, format!("no `pair` step made the device of `{name}`"))
        })
    }
}

fn of_pairings(pairings: &[Pairing]) -> Facts {
    let all = |read: fn(&Pairing) -> String| Value::from_iter(pairings.iter().map(read));
    let mut facts = success();
    facts
        .set("total", pairings.len())
        .set("device.id", all(|it| it.key_identifier.clone()))
        .set("device.name", all(|it| it.name.clone()))
        .set("device.created", all(|it| it.created.to_string()));
    facts
}
