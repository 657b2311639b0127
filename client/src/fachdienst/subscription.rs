//! The websocket on which a pharmacy hears of new messages.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::Role;

use super::Answer;
use crate::vau::Outside;
use crate::{Error, Result};

const BIND_TIMEOUT: Duration = Duration::from_secs(10);

/// A bound websocket.
#[derive(Debug)]
pub struct Subscription {
    socket: WebSocketStream<reqwest::Upgraded>,
    url: String,
    id: String,
}

impl Subscription {
    pub(crate) async fn open(outside: &Outside<'_>, answer: &Answer) -> Result<Self> {
        let granted = answer.resources("Subscription").next().and_then(|it| {
            let (name, value) = it.text("channel.header")?.split_once(':')?;
            Some((it.id()?, name, value.trim()))
        });
        let Some((id, name, value)) = granted else {
            return Err(Error::Malformed(
                "the answer is no Subscription with a header".to_owned(),
            ));
        };
        let url = format!("{}/subscription", outside.url);
        let headers = [(name, value), ("User-Agent", &outside.user_agent)];
        let stream = outside.http.open_websocket(&url, &headers).await?;
        let mut subscription = Self {
            socket: WebSocketStream::from_raw_socket(stream, Role::Client, None).await,
            url,
            id: id.to_owned(),
        };
        let sent = subscription
            .socket
            .send(Message::text(format!("bind: {id}")))
            .await;
        sent.map_err(|_| subscription.closed())?;
        subscription.receive("bound", BIND_TIMEOUT).await?;
        Ok(subscription)
    }

    /// The id that the Fachdienst gave it.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Waits until the Fachdienst says that there is a new message.
    pub async fn ping(&mut self, timeout: Duration) -> Result<()> {
        self.receive("ping", timeout).await
    }

    async fn receive(&mut self, word: &str, timeout: Duration) -> Result<()> {
        let next_text = async {
            while let Some(Ok(message)) = self.socket.next().await {
                if let Message::Text(text) = message {
                    return Some(text);
                }
            }
            None
        };
        let expected = format!("{word}: {}", self.id);
        match tokio::time::timeout(timeout, next_text).await {
            Ok(Some(text)) if text.trim() == expected => Ok(()),
            Ok(Some(text)) => Err(Error::Malformed(format!(
                "`{text}` came instead of `{expected}`"
            ))),
            Ok(None) => Err(self.closed()),
            Err(_) => Err(Error::Timeout {
                url: self.url.clone(),
            }),
        }
    }

    fn closed(&self) -> Error {
        Error::ConnectionClosed {
            url: self.url.clone(),
        }
    }
}
