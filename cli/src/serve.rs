//! `mock-ti serve`.

mod banner;
mod console;
mod resources;

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use mock_ti_admin_api::Info;
use mock_ti_harness::demo;
use mock_ti_server::{Builder, ConfigFile, MockTi, StartError};

use self::console::Console;
use crate::failure::Failure;
use crate::validate::Packages;

const DEFAULT_IDLE_LIMIT: Duration = Duration::from_hours(24);

#[derive(clap::Args)]
pub struct Arguments {
    /// The port for HTTP and the proxy; 0 picks a free one
    #[arg(long, env = "MOCK_TI_PORT", default_value_t = 7080)]
    port: u16,
    /// The port for HTTPS; 0 picks a free one
    #[arg(
        long,
        env = "MOCK_TI_TLS_PORT",
        default_value_t = 7443,
        value_name = "PORT"
    )]
    tls_port: u16,
    /// The address to listen on
    #[arg(
        long,
        env = "MOCK_TI_BIND",
        default_value = "127.0.0.1",
        value_name = "ADDRESS"
    )]
    bind: IpAddr,
    /// Keeps the state in sqlite://FILE or postgres://…, not in memory
    #[arg(long, env = "MOCK_TI_DB", value_name = "URL", hide_env_values = true)]
    db: Option<String>,
    /// A YAML file of cards, tenants, registrations, settings, faults and prescriptions
    #[arg(long, env = "MOCK_TI_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The text from which all keys are derived; the default is public
    #[arg(
        long,
        env = "MOCK_TI_SEED",
        value_name = "TEXT",
        hide_env_values = true
    )]
    seed: Option<String>,
    /// A seed for the TLS root alone, to keep its key private
    #[arg(
        long,
        env = "MOCK_TI_TLS_SEED",
        value_name = "TEXT",
        hide_env_values = true
    )]
    tls_seed: Option<String>,
    /// A file that appears once requests are served, with the URLs as JSON
    #[arg(long, env = "MOCK_TI_READY_FILE", value_name = "FILE")]
    ready_file: Option<PathBuf>,
    /// Makes the admin API demand this bearer token
    #[arg(
        long,
        env = "MOCK_TI_ADMIN_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true
    )]
    admin_token: Option<String>,
    /// Beside the admin token, a token that may only make sandboxes
    #[arg(
        long,
        env = "MOCK_TI_PIPELINE_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true
    )]
    pipeline_token: Option<String>,
    /// A further host name for the admin API; names with a dot are refused unless they are given here
    #[arg(
        long,
        env = "MOCK_TI_ADMIN_HOST",
        value_name = "NAME",
        value_delimiter = ','
    )]
    admin_host: Vec<String>,
    /// The URL to advertise behind a reverse proxy; by default URLs follow each request
    #[arg(long, env = "MOCK_TI_PUBLIC_URL", value_name = "URL")]
    public_url: Option<String>,
    /// Deletes a sandbox that is idle for so long, such as 30m or 48h, or `never` [default: 24h, and never with --db]
    #[arg(long, env = "MOCK_TI_SANDBOX_IDLE", value_name = "DURATION", value_parser = idle_limit)]
    sandbox_idle: Option<Duration>,
    /// The data that one sandbox may hold, without its journal; in memory, all together may hold twice as much
    #[arg(long, env = "MOCK_TI_SANDBOX_MIB", default_value_t = 64, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    sandbox_mib: u32,
    /// The size of all journals together; the busiest sandbox loses its oldest entries first
    #[arg(long, env = "MOCK_TI_JOURNAL_MIB", default_value_t = 64, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    journal_mib: u32,
    /// Creates one sandbox for each learner, and prints a link that controls only that sandbox
    #[arg(long, env = "MOCK_TI_CLASS", value_name = "LEARNERS", value_parser = clap::value_parser!(u32).range(1..=500))]
    class: Option<u32>,
    #[command(flatten)]
    packages: Packages,
    /// A program with arguments that judges each FHIR resource, which it gets as a file; no shell is used
    #[arg(long, env = "MOCK_TI_VALIDATOR", value_name = "COMMAND")]
    validator: Option<String>,
    /// Prints no line per exchange
    #[arg(long, env = "MOCK_TI_QUIET", value_parser = clap::builder::FalseyValueParser::new())]
    quiet: bool,
    /// For a program that starts mock-ti: prints only the URLs, as one line of JSON, and stops when standard input ends
    #[arg(long)]
    attached: bool,
}

impl Arguments {
    /// What a user chose to keep is not deleted unless they ask for that.
    fn idle_limit(&self) -> Option<Duration> {
        let default = self.db.is_none().then_some(DEFAULT_IDLE_LIMIT);
        (self.sandbox_idle.or(default)).filter(|limit| *limit != Duration::MAX)
    }
}

pub async fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    resources::fit_address_space_limit();
    // Asked for before the ready file appears, so that no signal after it is missed.
    let stop = stop_signal().map_err(Failure::could_not_run)?;
    resources::raise_file_limit();
    let config = arguments
        .config
        .as_deref()
        .map(ConfigFile::read)
        .transpose()?;
    let invented_token = (arguments.class.is_some() && arguments.admin_token.is_none())
        .then(|| uuid::Uuid::new_v4().simple().to_string());
    arguments.admin_token = arguments.admin_token.or(invented_token.clone());

    let console = Console::start();
    let mut builder = builder(&arguments)?;
    if let Some(file) = &config {
        builder = builder.config(file.config().clone());
    }
    if !arguments.quiet && !arguments.attached {
        let console = console.clone();
        builder = builder.on_exchange(move |sandbox, entry, unrecorded| {
            console.exchange(sandbox, entry, unrecorded)
        });
    }
    let ti = builder
        .start()
        .await
        .map_err(|error| match (&error, &config) {
            (StartError::Invalid { key, reason }, Some(file)) if !key.is_empty() => {
                file.locate(key, reason).into()
            }
            _ => Failure::from(error),
        })?;

    let overview = ti.overview().await?;
    let class = ti.class(arguments.class.unwrap_or(0)).await?;
    if !arguments.bind.is_loopback() && arguments.admin_token.is_none() {
        eprintln!(
            "warning: Whoever reaches {} can use the admin API and the cards. Set --admin-token.",
            arguments.bind
        );
    }
    console.print(match arguments.attached {
        true => serde_json::to_string(&overview.info).map_err(Failure::could_not_run)? + "\n",
        false => banner::welcome(&overview, invented_token.as_deref(), &class),
    });
    if let Some(path) = &arguments.ready_file {
        write_ready_file(path, &overview.info)?;
    }

    tokio::select! {
        () = stop => {}
        () = end_of_input(), if arguments.attached => {}
    }
    ti.shut_down().await;
    if let Some(path) = &arguments.ready_file {
        // One that stayed would tell the next start's script that it is ready.
        let _ = std::fs::remove_file(path);
    }
    console.finish();
    Ok(ExitCode::SUCCESS)
}

fn builder(arguments: &Arguments) -> Result<Builder, Failure> {
    let mut builder = MockTi::builder()
        .lessons(demo::catalogue, demo::play)
        .fhir_rules(arguments.packages.load()?)
        .bind(arguments.bind)
        .port(arguments.port)
        .tls_port(arguments.tls_port)
        .sandbox_limit(u64::from(arguments.sandbox_mib) << 20)
        .journal_budget(u64::from(arguments.journal_mib) << 20);
    type Setter = fn(Builder, String) -> Builder;
    let texts: [(_, Setter); 6] = [
        (&arguments.db, Builder::database),
        (&arguments.seed, Builder::seed),
        (&arguments.tls_seed, Builder::tls_seed),
        (&arguments.admin_token, Builder::admin_token),
        (&arguments.pipeline_token, Builder::pipeline_token),
        (&arguments.public_url, Builder::public_url),
    ];
    for (text, set) in texts {
        if let Some(text) = text {
            builder = set(builder, text.clone());
        }
    }
    builder = arguments
        .admin_host
        .iter()
        .fold(builder, Builder::admin_host);
    if let Some(limit) = arguments.idle_limit() {
        builder = builder.expire_idle_sandboxes(limit);
    }
    if let Some(command) = &arguments.validator {
        let words = words(command)
            .ok_or_else(|| Failure::usage("--validator has a quote that is not closed."))?;
        let (program, rest) = words
            .split_first()
            .ok_or_else(|| Failure::usage("--validator is empty."))?;
        builder = builder.validator(program, rest.to_vec());
    }
    Ok(builder)
}

fn idle_limit(text: &str) -> Result<Duration, String> {
    if text.eq_ignore_ascii_case("never") {
        return Ok(Duration::MAX);
    }
    let days_of_24_hours = jiff::SpanRelativeTo::days_are_24_hours();
    let duration = text
        .parse::<jiff::Span>()
        .and_then(|span| Duration::try_from(span.to_duration(days_of_24_hours)?));
    duration
        .ok()
        .filter(|duration| duration.as_secs() > 0)
        .ok_or_else(|| "write it like 90s, 30m, 48h or 7d, or `never`".to_owned())
}

/// Splits at spaces outside quotes. Backslashes stay as they are, since Windows paths are full of them.
fn words(command: &str) -> Option<Vec<String>> {
    let (mut words, mut word, mut open_quote) = (Vec::new(), None::<String>, None);
    for character in command.chars() {
        match (open_quote, character) {
            (None, '"' | '\'') => {
                (open_quote, word) = (Some(character), word.or(Some(String::new())))
            }
            (Some(quote), _) if quote == character => open_quote = None,
            (None, _) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    open_quote.is_none().then_some(words)
}

fn write_ready_file(path: &Path, info: &Info) -> Result<(), Failure> {
    let draft = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let json = serde_json::to_vec(info).map_err(Failure::could_not_run)?;
    std::fs::write(&draft, json)
        .and_then(|()| std::fs::rename(&draft, path))
        .map_err(|error| {
            let _ = std::fs::remove_file(&draft);
            Failure::could_not_run(format!(
                "Cannot write the ready file {}: {error}",
                path.display()
            ))
        })
}

/// Completes when the program that holds standard input closes it or ends, however it ends.
async fn end_of_input() {
    let (ended, end) = tokio::sync::oneshot::channel::<()>();
    // The runtime would wait for a blocking task of its own when a signal stops the server.
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        drop(ended);
    });
    let _ = end.await;
}

/// Completes on Ctrl-C or SIGTERM.
#[cfg(unix)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut interrupt, mut terminate) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    );
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Completes on Ctrl-C.
#[cfg(windows)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_is_split_as_typed_without_a_shell() {
        let split = words(r#"java  -jar "C:\My Tools\v.jar" '' $HOME;x"#).unwrap();
        assert_eq!(split, ["java", "-jar", r"C:\My Tools\v.jar", "", "$HOME;x"]);
        assert_eq!(words("java \"open"), None);
    }

    #[test]
    fn sandboxes_in_a_database_expire_only_on_request() {
        #[derive(clap::Parser)]
        struct Serve {
            #[command(flatten)]
            arguments: Arguments,
        }
        let hours = |line: &str| {
            let serve: Serve = clap::Parser::parse_from(line.split(' '));
            serve.arguments.idle_limit().map(|it| it.as_secs() / 3600)
        };

        assert_eq!(hours("serve"), Some(24));
        assert_eq!(hours("serve --sandbox-idle never"), None);
        assert_eq!(hours("serve --db sqlite://ti.db"), None);
        assert_eq!(
            hours("serve --db sqlite://ti.db --sandbox-idle 2h"),
            Some(2)
        );
    }

    #[test]
    fn an_idle_limit_is_positive_or_never() {
        assert_eq!(idle_limit("2d"), Ok(Duration::from_secs(48 * 3600)));
        assert_eq!(idle_limit("Never"), Ok(Duration::MAX));
        assert!(
            idle_limit("-5m").is_err() && idle_limit("0s").is_err() && idle_limit("5").is_err()
        );
    }
}
