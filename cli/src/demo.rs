//! `mock-ti demo`.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use mock_ti_client::scenario::Verdict;
use mock_ti_client::{Admin, Http};
use mock_ti_harness::demo::{self, Demo, LESSONS, Language, Narrator};
use mock_ti_server::{MockTi, StartError};
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::access::Access;
use crate::failure::Failure;
use crate::serve;

/// The ports of `serve`, which a client may be set up for already.
const USUAL_PORTS: (u16, u16) = (7080, 7443);

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(default_value = LESSONS[0], help = format!("{}, or a scenario file with notes", LESSONS.join(", ")))]
    lesson: PathBuf,
    /// Waits for Enter before each step
    #[arg(long)]
    step: bool,
    /// The default follows the locale
    #[arg(long, env = "MOCK_TI_LANG", value_parser = ["en", "de"], ignore_case = true)]
    lang: Option<String>,
    /// Plays in this running sandbox instead of starting a TI; takes a learner's link too
    #[arg(long)]
    url: Option<String>,
    #[command(flatten)]
    access: Access,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let lesson = demo::lesson(&arguments.lesson)?;
    let is_attended = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    let narrator = Narrator::new(language(arguments.lang));
    let http = arguments.access.http_options()?.build()?;
    let (ti, admin) = match &arguments.url {
        Some(link) => (None, admin_at(link, &arguments.access, &http)?),
        None => {
            let ti = start().await?;
            let admin = Admin::new(ti.url())?;
            (Some(ti), admin)
        }
    };
    let ti_to_keep = ti.as_ref().filter(|_| is_attended);
    let invitation = if ti.is_none() || ti_to_keep.is_some() {
        narrator.invitation(admin.url())
    } else {
        String::new()
    };

    let mut demo = Demo::start(&lesson, admin, http, narrator).await?;
    say(&demo.opening());
    let mut keyboard = (arguments.step && is_attended).then(|| BufReader::new(tokio::io::stdin()));
    if keyboard.is_some() {
        say(&invitation);
    }
    while demo.goes_on() {
        if let Some(keyboard) = &mut keyboard {
            say(&narrator.prompt());
            // A keyboard that is gone is no reason to stop.
            let _ = keyboard.read_until(b'\n', &mut Vec::new()).await;
            say("\n");
        }
        let step = demo.advance().await?;
        say(&step.unwrap_or_default());
    }
    let report = demo.finish().await;
    let code = match report.verdict {
        Verdict::Passed => 0,
        Verdict::Failed => 1,
        Verdict::Invalid => 2,
        _ => 3,
    };
    if code == 0 {
        say(&narrator.other_lessons());
    } else {
        let _ = writeln!(std::io::stderr(), "{}\n", report.details());
    }
    say(&invitation);
    if ti_to_keep.is_some() {
        let stop = serve::stop_signal().map_err(Failure::could_not_run)?;
        say(&narrator.farewell());
        stop.await;
    }
    Ok(code.into())
}

async fn start() -> Result<MockTi, StartError> {
    let (port, tls_port) = USUAL_PORTS;
    let builder = || MockTi::builder().lessons(demo::catalogue, demo::play);
    match builder().port(port).tls_port(tls_port).start().await {
        Err(StartError::Listen { .. }) => builder().start().await,
        started => started,
    }
}

/// The admin API of a sandbox's URL, or of a link to its inspector, which may hold the token.
fn admin_at(link: &str, access: &Access, http: &Http) -> Result<Admin, Failure> {
    let (url, fragment) = link.split_once('#').unwrap_or((link, ""));
    let admin = access.admin(url, http)?;
    Ok(match fragment.strip_prefix("token=") {
        Some(token) => admin.with_token(Some(token)),
        None => admin,
    })
}

fn language(chosen: Option<String>) -> Language {
    let variables = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter();
    let mut locales = variables.filter_map(|name| std::env::var(name).ok());
    match chosen.or_else(|| locales.find(|locale| !locale.is_empty())) {
        Some(name) if name.to_ascii_lowercase().starts_with("de") => Language::German,
        _ => Language::English,
    }
}

/// A reader that has gone, as `head` does, leaves the lesson to end quietly.
fn say(text: &str) {
    let mut out = anstream::stdout();
    let _ = out.write_all(text.as_bytes()).and_then(|()| out.flush());
}
