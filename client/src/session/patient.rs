//! What only a patient's app does at the IDP: pairing devices, and listing the insurers.

use mock_ti_protocol::x509::Identity;

use super::{Holder, Means, Session};
use crate::idp::{Device, Insurer, Pairing, Pairings};
use crate::{Error, Result};

impl Session {
    /// Has the eGK sign for `device`, and registers it. To log in with it, choose [`Means::Device`].
    pub async fn pair(&mut self, device: &Device) -> Result<Pairing> {
        let egk = self.egk()?.clone();
        // The IDP lets only a login with the card register a device.
        let session = self.for_pairing(Means::Card).await?;
        session
            .pairings_with(&session.user_agent())?
            .register(device, &egk)
            .await
    }

    /// The patient's paired devices.
    pub async fn pairings(&mut self) -> Result<Vec<Pairing>> {
        let session = self.for_pairing(self.habits.means.clone()).await?;
        session.pairings_with(&session.user_agent())?.list().await
    }

    /// Deletes the pairing of this or another device of the patient.
    pub async fn unpair(&mut self, key_identifier: &str) -> Result<()> {
        let session = self.for_pairing(self.habits.means.clone()).await?;
        session
            .pairings_with(&session.user_agent())?
            .delete(key_identifier)
            .await
    }

    /// The insurers that offer the GesundheitsID. To log in at one, choose [`Means::Insurer`].
    pub async fn insurers(&mut self) -> Result<Vec<Insurer>> {
        let discovery = self.fresh_discovery().await?;
        Insurer::all(&self.wire(&self.user_agent()), &discovery).await
    }

    pub(super) fn egk(&self) -> Result<&Identity> {
        match &self.holder {
            Holder::App { identity, .. } => Ok(identity),
            Holder::Terminal { .. } => Err(Error::Usage(
                "only a patient can use a paired device or the GesundheitsID".to_owned(),
            )),
        }
    }

    /// A copy that is logged in for the scope `pairing`. This session keeps its token for the Fachdienst.
    async fn for_pairing(&mut self, means: Means) -> Result<Self> {
        self.fresh_discovery().await?;
        let mut session = self.clone();
        session.habits.means = means;
        "pairing".clone_into(&mut session.habits.app.scope);
        let result = session.login().await.map(drop);
        self.notices = session.take_notices();
        result.map(|()| session)
    }

    fn pairings_with<'a>(&'a self, user_agent: &'a str) -> Result<Pairings<'a>> {
        let (Some(discovery), Some(tokens)) = (&self.discovery, &self.tokens) else {
            return Err(Error::Usage("the session is not logged in".to_owned()));
        };
        let wire = self.wire(user_agent);
        Ok(Pairings {
            wire,
            discovery,
            tokens,
        })
    }
}
