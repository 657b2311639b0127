//! The socket on which a pharmacy is told of new messages. What it says is the Fachdienst's business.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use mock_ti_admin_api::{FaultId, Service};
use mock_ti_fachdienst::{SocketStep, Subscriber};
use mock_ti_runtime::{Exchange, Failure, Outcome, Request, Sandbox, response};
use tokio::time::{Instant, MissedTickBehavior, interval, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::server::create_response;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::connection::{Channel, TIME_LIMIT};
use crate::findings::HTTP_MALFORMED;
use crate::server::{Server, overtaken};

/// How often the database is asked for due pings. Asking works across replicas, which share nothing else.
const POLL_PAUSE: Duration = Duration::from_millis(200);
/// How long a client may take to send `bind`.
const BIND_LIMIT: Duration = Duration::from_secs(10);
const MAX_MESSAGE_BYTES: usize = 4096;
/// The most frames, pings included, between two polls.
const MAX_FRAMES_PER_POLL: u32 = 20;

const GOING_AWAY: u16 = 1001;
const POLICY_VIOLATION: u16 = 1008;
const TOO_BIG: u16 = 1009;
const INTERNAL_ERROR: u16 = 1011;
const DATABASE_FAILED: &str = "mock-ti's database failed";

type Socket = WebSocketStream<TokioIo<Upgraded>>;

/// What an open socket needs besides its stream.
struct Line {
    server: Arc<Server>,
    sandbox: Sandbox,
    handshake: Request,
    subscriber: Subscriber,
    /// A fault has fired, so the connection ends after this step, without a close frame.
    is_cut: bool,
}

/// Answers the handshake, and serves the socket once that answer is out.
pub(crate) fn open(
    server: &Arc<Server>,
    channel: Arc<Channel>,
    exchange: &Exchange,
    upgrade: Option<OnUpgrade>,
) -> Outcome {
    let subscriber = match Subscriber::authorize(exchange) {
        Ok(subscriber) => subscriber,
        Err(refusal) => return (*refusal).into(),
    };
    let mut handshake = http::Request::new(());
    handshake
        .headers_mut()
        .clone_from(&exchange.request.headers);
    let accepted = create_response(&handshake).map_err(|error| error.to_string());
    let (accepted, upgrade) = match accepted
        .and_then(|accepted| Ok((accepted, upgrade.ok_or("it asks for no upgrade")?)))
    {
        Ok(both) => both,
        Err(reason) => {
            let finding =
                HTTP_MALFORMED.because(format!("The request is no websocket handshake: {reason}."));
            exchange.report(finding.fix("Open this URL with a websocket client."));
            return response(400, "text/plain", "Bad Request").into();
        }
    };
    let line = Line {
        server: Arc::clone(server),
        sandbox: exchange.sandbox.clone(),
        handshake: exchange.request.clone(),
        subscriber,
        is_cut: false,
    };
    server.spawn(async move {
        if let Ok(stream) = upgrade.await {
            let limits = WebSocketConfig::default()
                .read_buffer_size(MAX_MESSAGE_BYTES)
                .max_message_size(Some(MAX_MESSAGE_BYTES))
                .max_frame_size(Some(MAX_MESSAGE_BYTES));
            serve(
                Socket::from_raw_socket(TokioIo::new(stream), Role::Server, Some(limits)).await,
                line,
            )
            .await;
        }
        // The channel counts against the limit of connections until here.
        drop(channel);
    });
    accepted.map(|()| bytes::Bytes::new()).into()
}

async fn serve(mut socket: Socket, mut line: Line) {
    let (opened, mut frames) = (Instant::now(), 0);
    let mut polls = interval(POLL_PAUSE);
    polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        let step = tokio::select! {
            frame = socket.next() => {
                frames += 1;
                match frame {
                    Some(Err(Error::Capacity(_))) => close(TOO_BIG, "the limit is 4096 bytes per message"),
                    None | Some(Err(_)) => return,
                    _ if frames > MAX_FRAMES_PER_POLL => close(POLICY_VIOLATION, "the limit is 100 frames per second"),
                    Some(Ok(Message::Text(text))) => line.step(Some(&text)).await,
                    Some(Ok(Message::Binary(_))) => close(POLICY_VIOLATION, "expected a text frame"),
                    Some(Ok(_)) => continue,
                }
            }
            _ = polls.tick() => {
                frames = 0;
                if line.subscriber.is_bound() || opened.elapsed() < BIND_LIMIT {
                    line.step(None).await
                } else {
                    close(POLICY_VIOLATION, "the limit for `bind` is 10 seconds")
                }
            }
        };
        // A client that does not read must not hold the task for ever.
        if !matches!(
            timeout(TIME_LIMIT, perform(&mut socket, step)).await,
            Ok(Ok(true))
        ) || line.is_cut
        {
            return;
        }
    }
}

impl Line {
    /// Hands the Fachdienst a frame, or asks it what is due.
    async fn step(&mut self, frame: Option<&str>) -> SocketStep {
        let sandbox = match self.sandbox.reload().await {
            Ok(Some(sandbox)) => sandbox,
            Ok(None) => return close(GOING_AWAY, "the sandbox was deleted"),
            Err(_) => return close(INTERNAL_ERROR, DATABASE_FAILED),
        };
        match self.try_step(&sandbox, frame).await {
            Ok(step) => step,
            Err(Failure::Full(_)) => {
                close(INTERNAL_ERROR, "the sandbox has reached its limit of data")
            }
            Err(_) => match overtaken(&sandbox).await {
                Some(_) => close(GOING_AWAY, "the sandbox was deleted or reset"),
                None => close(INTERNAL_ERROR, DATABASE_FAILED),
            },
        }
    }

    async fn try_step(
        &mut self,
        sandbox: &Sandbox,
        frame: Option<&str>,
    ) -> Result<SocketStep, Failure> {
        let answer = match frame {
            Some(frame) => Some(self.subscriber.receive(sandbox, frame).await?),
            None => None,
        };
        if sandbox.armed(FaultId::WebsocketDropped).next().is_some() {
            let exchange =
                Exchange::new(sandbox.clone(), Service::Fachdienst, self.handshake.clone());
            self.is_cut = self.subscriber.is_dropped(&exchange).await?;
            if self.is_cut {
                self.server.record(exchange, Outcome::HangUp).await;
            }
        }
        match answer {
            Some(answer) => Ok(answer),
            None if self.is_cut => Ok(SocketStep::Send(Vec::new())),
            None => self.subscriber.poll(sandbox).await,
        }
    }
}

/// Returns whether the socket is still open.
async fn perform(socket: &mut Socket, step: SocketStep) -> Result<bool, Error> {
    match step {
        SocketStep::Send(frames) => {
            for frame in frames {
                socket.send(Message::text(frame)).await?;
            }
            Ok(true)
        }
        SocketStep::Close { code, reason } => {
            socket
                .close(Some(CloseFrame {
                    code: code.into(),
                    reason: reason.into(),
                }))
                .await?;
            // Closing with frames unread would reset the connection, and the reason could get lost.
            for _ in 0..MAX_FRAMES_PER_POLL {
                if !matches!(timeout(POLL_PAUSE, socket.next()).await, Ok(Some(Ok(_)))) {
                    break;
                }
            }
            Ok(false)
        }
    }
}

fn close(code: u16, reason: &'static str) -> SocketStep {
    SocketStep::Close { code, reason }
}
