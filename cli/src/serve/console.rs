//! One line per exchange, written by a thread of its own so that a blocked terminal cannot hold up a request.

use std::fmt::Write as _;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use mock_ti_admin_api::{Entry, Severity};
use mock_ti_text::printable;

/// So many exchanges wait for a slow terminal; further ones are only counted.
const BACKLOG: usize = 1024;
const FINISH_LIMIT: Duration = Duration::from_millis(500);
/// The writer's pause after each batch. Under load it spares requests the cost of waking a thread for every line.
const BATCH_PAUSE: Duration = Duration::from_millis(20);

const RED: Style = AnsiColor::Red.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const DIM: Style = Style::new().dimmed();

enum Message {
    Text(String),
    /// Is dropped once everything before it is written.
    Marker(SyncSender<()>),
}

#[derive(Clone)]
pub struct Console {
    queue: SyncSender<Message>,
    skipped: Arc<AtomicU64>,
}

impl Console {
    pub fn start() -> Self {
        let (queue, messages) = sync_channel(BACKLOG);
        let skipped = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&skipped);
        std::thread::spawn(move || write_all(&messages, &counter));
        Self { queue, skipped }
    }

    pub fn print(&self, text: String) {
        if self.queue.try_send(Message::Text(text)).is_err() {
            self.skipped.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub fn exchange(&self, sandbox: &str, entry: &Entry, unrecorded: Option<&str>) {
        self.print(self.describe(sandbox, entry, unrecorded));
    }

    /// Waits a moment for what is still to be written.
    pub fn finish(self) {
        let (marker, reached) = sync_channel(0);
        if self.queue.try_send(Message::Marker(marker)).is_ok() {
            let _ = reached.recv_timeout(FINISH_LIMIT);
        }
    }

    fn describe(&self, sandbox: &str, entry: &Entry, unrecorded: Option<&str>) -> String {
        let mut result = entry
            .status
            .map_or_else(|| "---".to_owned(), |status| status.to_string());
        let details = [
            entry.inner_status.map(|status| format!("inner {status}")),
            entry.code.as_ref().map(|code| format!("code {code}")),
            entry.dropped.then(|| "connection closed".to_owned()),
            entry.card.clone(),
            entry.subject.clone(),
        ];
        for detail in details
            .into_iter()
            .flatten()
            .chain(entry.faults.iter().map(|fault| format!("fault {fault}")))
        {
            let _ = write!(result, "  {}", printable(&detail));
        }
        let place = if sandbox == "default" {
            String::new()
        } else {
            format!(" {sandbox}")
        };
        let when = paint(
            DIM,
            &format!(
                "{}{place} #{:<3}",
                entry.time.strftime("%H:%M:%SZ"),
                entry.seq
            ),
        );
        let mut text = format!(
            "{when} {:<10} {:<22} {result}\n",
            entry.service.as_str(),
            printable(&entry.operation)
        );
        for finding in &entry.findings {
            let colour = if finding.severity == Severity::Error {
                RED
            } else {
                YELLOW
            };
            let label = paint(
                colour,
                &format!("{} {}", finding.severity.as_str(), finding.id),
            );
            let _ = writeln!(
                text,
                "    {label}: {}\n    fix: {}",
                printable(&finding.message),
                printable(&finding.fix)
            );
        }
        for note in &entry.notes {
            let _ = writeln!(text, "    {} {}", paint(DIM, "note:"), printable(note));
        }
        if let Some(reason) = unrecorded {
            let _ = writeln!(
                text,
                "    {} {}",
                paint(RED, "not in the journal:"),
                printable(reason)
            );
        }
        text
    }
}

fn paint(style: Style, text: &str) -> String {
    format!("{style}{text}{style:#}")
}

fn write_all(messages: &Receiver<Message>, skipped: &AtomicU64) {
    while let Ok(first) = messages.recv() {
        let (mut batch, mut markers) = (String::new(), Vec::new());
        for message in [first].into_iter().chain(messages.try_iter().take(BACKLOG)) {
            match message {
                Message::Text(text) => batch.push_str(&text),
                Message::Marker(marker) => markers.push(marker),
            }
        }
        if let count @ 1.. = skipped.swap(0, Ordering::Relaxed) {
            let _ = writeln!(
                batch,
                "({count} exchanges were not printed, because the output was too slow. The journal has them.)"
            );
        }
        // A closed output is no reason to stop serving.
        let _ = anstream::stdout().write_all(batch.as_bytes());
        drop(markers);
        std::thread::sleep(BATCH_PAUSE);
    }
}
