//! Staying informed of messages although the notification socket can break.

use std::time::Duration;

use super::Recovering;
use crate::fachdienst::erp::requests;
use crate::fachdienst::{Answer, Call, Subscription};
use crate::{Error, Result};

impl Recovering<'_> {
    /// Subscribes to the institution's messages, and opens and binds the socket.
    pub async fn subscribe(mut self) -> Result<Subscription> {
        self.open_socket().await
    }

    /// Waits up to `patience` for a ping, and then fetches the unread messages. `None` means that no ping came.
    ///
    /// If the socket is closed, it opens another and fetches them too, since nobody repeats a missed ping.
    pub async fn unread(
        mut self,
        subscription: &mut Subscription,
        patience: Duration,
    ) -> Result<Option<Answer>> {
        match subscription.ping(patience).await {
            Ok(()) => {}
            Err(Error::Timeout { .. }) => return Ok(None),
            Err(error) => {
                self.mend(error).await?;
                *subscription = self.open_socket().await?;
            }
        }
        let search = Call::search("Communication").query("received", "NULL");
        let search = search.query("recipient", &self.own_id().await?);
        self.send(&search).await.map(Some)
    }

    async fn open_socket(&mut self) -> Result<Subscription> {
        let call = Call::post(requests::subscription(&self.own_id().await?));
        let granted = Recovering::new(self.session, self.sleeper)
            .send(&call)
            .await?
            .ok()?;
        loop {
            match self.session.listen(&granted).await {
                Ok(subscription) => return Ok(subscription),
                Err(error) => self.mend(error).await?,
            }
        }
    }

    async fn own_id(&mut self) -> Result<String> {
        while let Err(error) = self.session.prepare().await {
            self.mend(error).await?;
        }
        Ok(self.session.id_nummer().unwrap_or_default().to_owned())
    }
}
