//! The verbs that do on request what actors otherwise do on their own.

use serde_json::Value;

use super::answer::of_certificate;
use super::success;
use crate::scenario::stage::{Acted, Stage};
use crate::scenario::verbs::Login;

impl Stage {
    pub(super) async fn discover(&mut self, by: &str) -> Acted {
        let discovery = self.actor(by).await?.discover().await?;
        let mut facts = of_certificate(&discovery.signing_certificate);
        facts.set("claim.*", discovery.claims.clone());
        Ok(facts)
    }

    pub(super) async fn login(&mut self, it: &Login) -> Acted {
        let member = self.member(&it.by)?;
        // An app holds one key, so another key means another app.
        if member.patient.is_some() && it.key.is_some() {
            let session = self.enter(&member, it.key).await?;
            self.actors.insert(member.id, session);
        }
        let means = self.means(it).await?;
        let (recover, waiting) = (self.manner.recover, self.waiting.clone());
        let session = self.actor(&it.by).await?;
        let habits = &mut session.habits;
        if !it.sso {
            habits.means = means;
        }
        habits.key = it.key.or(habits.key);
        habits.as_printed = it.as_printed;
        let app = &mut habits.app;
        for (given, kept) in [
            (&it.scope, &mut app.scope),
            (&it.client_id, &mut app.client_id),
            (&it.redirect_uri, &mut app.redirect_uri),
        ] {
            given.iter().for_each(|given| kept.clone_from(given));
        }
        if it.consent == Some(false) {
            habits.consent = |_| false;
        }
        let result = match (it.sso, recover) {
            (true, _) => session.login_with_sso().await.map(drop),
            (false, true) => session.recovering(&*waiting).login().await,
            (false, false) => session.login().await.map(drop),
        };
        session.habits.consent = |_| true;
        session.habits.as_printed = false;
        result?;
        let mut facts = success();
        if let Some(tokens) = session.tokens().cloned() {
            let asked = tokens
                .consent
                .requested_claims
                .into_iter()
                .map(|(name, _)| name);
            facts
                .set("access-token", tokens.access_token)
                .set("sso-token", tokens.sso_token)
                .set("claim.*", tokens.access_claims)
                .set("id-claim.*", tokens.id_claims)
                .set("consent", Value::from_iter(asked));
        }
        Ok(facts)
    }

    pub(super) async fn connect(&mut self, by: &str) -> Acted {
        Ok(of_certificate(self.actor(by).await?.connect().await?))
    }
}
