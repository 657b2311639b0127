//! A client that a person operates.

use std::io::{self, Write};

use tokio::sync::mpsc;

use super::{Attempt, Candidate, Ending, Sitting};

/// Tells a person what to do for each case, and waits for Enter.
#[derive(Debug)]
pub struct Attendant {
    lines: mpsc::Receiver<io::Result<String>>,
}

impl Attendant {
    /// Talks over standard output and input.
    pub fn at_terminal() -> Self {
        let (sender, lines) = mpsc::channel(1);
        // A thread of its own, since the runtime would wait at its end for a blocked read.
        std::thread::spawn(move || {
            io::stdin()
                .lines()
                .try_for_each(|line| sender.blocking_send(line))
        });
        Self { lines }
    }
}

impl Candidate for Attendant {
    async fn sit(&mut self, sitting: &Sitting) -> io::Result<Attempt> {
        let token = sitting
            .prescription
            .as_ref()
            .and_then(|prescription| prescription.token.as_ref());
        let redeem = token
            .map(|token| format!("\n     A pharmacy can redeem {token}"))
            .unwrap_or_default();
        let mut stdout = io::stdout();
        writeln!(
            stdout,
            "\nCase {}: {}\n  1. Restart your program, so that it forgets tokens and certificates. Its TI is {} or {}.\n  \
             2. Do the job once, the same way in every case. If the program reports an error, leave it at that.{redeem}\n  \
             3. Press Enter when the program has come to rest.",
            sitting.case.id, sitting.case.situation, sitting.sandbox.url, sitting.sandbox.tls_url,
        )?;
        stdout.flush()?;
        let ended = || {
            io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "The input ended before the exam did.",
            )
        };
        self.lines.recv().await.ok_or_else(ended)??;
        Ok(Attempt {
            ending: Ending::Unobserved,
            output: String::new(),
        })
    }
}
