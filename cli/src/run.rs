//! `mock-ti run`: plays scenario files against a TI.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use mock_ti_client::idp::App;
use mock_ti_client::konnektor::Context;
use mock_ti_client::scenario::{self, Report, Scenario, Target, Verdict};
use mock_ti_client::{Addresses, Admin, Client, HttpOptions};
use mock_ti_harness::suite;
use mock_ti_server::MockTi;

use crate::access::Access;
use crate::failure::Failure;
use crate::outputs::{Outputs, say};
use crate::serve::stop_signal;

/// Roomy, since for an HTML report the journals of all scenarios are kept to the end.
const OWN_JOURNAL_BYTES: u64 = 512 << 20;
/// How long an interrupted run waits for a server to delete its sandboxes.
const CLEAR_UP_LIMIT: Duration = Duration::from_secs(10);
const OTHER_TI: &str = "Another TI (steps that need mock-ti's admin API are skipped)";

#[derive(clap::Args)]
pub struct Arguments {
    /// Scenario files, or folders of them [default: the built-in suite]
    paths: Vec<PathBuf>,
    /// A running mock-ti to use instead of starting one. Given a sandbox's URL, the files are played in that sandbox
    #[arg(long)]
    url: Option<String>,
    #[command(flatten)]
    access: Access,
    /// Runs only the scenarios whose name or path contains this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Checks and lists the scenarios without running them
    #[arg(long)]
    list: bool,
    /// Prints the JSON Schema of a scenario file
    #[arg(long, exclusive = true)]
    schema: bool,
    /// How many scenarios run at a time
    #[arg(long, short, value_name = "N", default_value = "8")]
    jobs: NonZeroUsize,
    /// Leaves each scenario's sandbox on the server, and prints the address of its inspector
    #[arg(long, requires = "url")]
    keep: bool,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    other: OtherTi,
}

#[derive(clap::Args)]
#[command(next_help_heading = OTHER_TI)]
#[group(multiple = true, conflicts_with = "url", requires_all = ["konnektor_url", "idp_url", "fachdienst_url"])]
struct OtherTi {
    /// The URL of connector.sds, or the Konnektor's base URL
    #[arg(long, value_name = "URL")]
    konnektor_url: Option<String>,
    /// The URL of .well-known/openid-configuration, or the IDP's base URL
    #[arg(long, value_name = "URL")]
    idp_url: Option<String>,
    /// The Fachdienst's base URL
    #[arg(long, value_name = "URL")]
    fachdienst_url: Option<String>,
    /// Chooses the card for a card id of the scenarios [default: by role, in the Konnektor's order]
    #[arg(long, value_name = "ID=ICCSN", value_parser = card)]
    card: Vec<(String, String)>,
    /// The Konnektor's call context [default: Mandant1/myPVS/WP1]
    #[arg(long, value_name = "TENANT/CLIENT_SYSTEM/WORKPLACE", value_parser = context)]
    context: Option<Context>,
    /// The client system's password for basic auth
    #[arg(long, value_name = "PASSWORD")]
    konnektor_password: Option<String>,
    /// A TLS client certificate with its key, in PEM
    #[arg(long, value_name = "FILE")]
    client_certificate: Option<PathBuf>,
    /// The client id at the IDP [default: gematikTestPs]
    #[arg(long, value_name = "ID", requires = "redirect_uri")]
    client_id: Option<String>,
    /// The redirect URI that is registered with it
    #[arg(long, value_name = "URI")]
    redirect_uri: Option<String>,
    /// The service scope [default: e-rezept]
    #[arg(long)]
    scope: Option<String>,
    /// Connects through the proxy that HTTPS_PROXY or HTTP_PROXY names
    #[arg(long)]
    proxy: bool,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    if arguments.schema {
        say(format_args!("{:#}", scenario::schema()));
        return Ok(ExitCode::SUCCESS);
    }
    let scenarios = chosen(&arguments)?;
    if arguments.list {
        for scenario in &scenarios {
            let line = format!("{}: {}", scenario.file(), scenario.name());
            say(mock_ti_text::printable(&line));
        }
        return Ok(ExitCode::SUCCESS);
    }
    let began = Instant::now();
    let (target, server, _own) = target(&arguments).await?;

    let listen = || stop_signal().map_err(Failure::could_not_run);
    let (stop, interrupted) = (listen()?, listen()?);
    let jobs = arguments.jobs.get();
    let running = scenario::run_all(&scenarios, &target, jobs, stop, |report| {
        show(report, arguments.keep)
    });
    let out_of_time = async {
        interrupted.await;
        tokio::time::sleep(CLEAR_UP_LIMIT).await;
    };
    let reports = tokio::select! {
        reports = running => reports,
        () = out_of_time => Vec::new(),
    };
    let clear_up = async || {
        let is_ours = target.isolates() && !arguments.keep;
        let kept = reports.iter().filter_map(|report| report.sandbox.as_ref());
        for (server, sandbox) in
            kept.filter_map(|it| server.as_ref().filter(|_| is_ours).zip(Some(it)))
        {
            // The verdicts stand whether or not this works, and an idle sandbox expires.
            server.delete_sandbox(&sandbox.id).await.ok();
        }
    };
    if reports.len() < scenarios.len() {
        tokio::time::timeout(CLEAR_UP_LIMIT, clear_up()).await.ok();
        return Err(Failure::could_not_run("The run was interrupted."));
    }

    for report in reports.iter().filter(|report| !report.problems.is_empty()) {
        say(format_args!("\n{report}\n{}", report.details()));
    }
    let mut report = suite::report(&reports);
    report.summary += &format!(" in {:.2} s", began.elapsed().as_secs_f64());
    let mut read = Ok(());
    if arguments.outputs.html.is_some() {
        read = suite::add_exchanges(&mut report, &reports, server.as_ref()).await;
    }
    clear_up().await;
    say("");
    arguments.outputs.deliver(&report)?;
    read?;
    exit_code(&reports)
}

fn chosen(arguments: &Arguments) -> Result<Vec<Scenario>, Failure> {
    let mut scenarios = match arguments.paths.as_slice() {
        [] => scenario::built_in()?,
        paths => scenario::load(paths)?,
    };
    if let Some(only) = &arguments.only {
        let wanted = only.to_lowercase();
        scenarios.retain(|it| {
            [it.name(), it.file()]
                .iter()
                .any(|text| text.to_lowercase().contains(&wanted))
        });
        if scenarios.is_empty() {
            return Err(Failure::usage(format!(
                "no scenario has `{only}` in its name or path"
            )));
        }
    }
    Ok(scenarios)
}

/// With its admin API, and the TI that was started for it, which stops when it is dropped. One that is not there is said once,
/// not by every scenario.
async fn target(arguments: &Arguments) -> Result<(Target, Option<Admin>, Option<MockTi>), Failure> {
    let options = arguments.access.http_options()?;
    if let Some(addresses) = arguments.other.addresses() {
        return Ok((
            arguments.other.target(addresses, options).await?,
            None,
            None,
        ));
    }
    let (url, own) = match &arguments.url {
        Some(url) => (url.clone(), None),
        None => {
            let ti = MockTi::builder()
                .journal_budget(OWN_JOURNAL_BYTES)
                .start()
                .await?;
            (ti.url().to_owned(), Some(ti))
        }
    };
    let http = options.build()?;
    let admin = arguments.access.admin(&url, &http)?;
    let sandbox = admin.info().await?.sandbox;
    let mut target = Target::mock_ti(admin.clone(), http);
    if sandbox != "default" || admin.url().ends_with("/s/default") {
        if arguments.paths.is_empty() {
            return Err(Failure::usage(format!(
                "the built-in suite needs a new sandbox for each scenario, but the URL is that of the sandbox `{sandbox}`. \
                 Give the server's own URL, or name scenario files to play in this sandbox"
            )));
        }
        target = target.in_place();
    } else if arguments.keep || arguments.outputs.html.is_some() {
        target = target.keeping_sandboxes();
    }
    Ok((target, Some(admin), own))
}

impl OtherTi {
    fn addresses(&self) -> Option<Addresses> {
        let above = |url: &str, document| url.strip_suffix(document).unwrap_or(url).to_owned();
        Some(Addresses {
            konnektor: above(self.konnektor_url.as_ref()?, "/connector.sds"),
            idp: above(self.idp_url.as_ref()?, "/.well-known/openid-configuration"),
            fachdienst: self.fachdienst_url.clone()?,
            fachdienst_fallbacks: Vec::new(),
        })
    }

    async fn target(
        &self,
        addresses: Addresses,
        mut options: HttpOptions,
    ) -> Result<Target, Failure> {
        if self.proxy {
            options = options.proxy_from_environment();
        }
        if let Some(path) = &self.client_certificate {
            let unreadable =
                |error| Failure::usage(format!("cannot read {}: {error}", path.display()));
            options = options.identity(&std::fs::read(path).map_err(unreadable)?);
        }
        let (http, context) = (options.build()?, self.context.clone().unwrap_or_default());
        let mut probe = Client::at(&addresses, http.clone())?.with_context(context.clone());
        if let Some(password) = &self.konnektor_password {
            probe = probe.with_konnektor_password(&context.client_system, password);
        }
        probe.konnektor().cards(None).await?;
        let usual = App::primary_system();
        let app = App {
            client_id: self.client_id.clone().unwrap_or(usual.client_id),
            redirect_uri: self.redirect_uri.clone().unwrap_or(usual.redirect_uri),
            scope: self.scope.clone().unwrap_or(usual.scope),
        };
        let target = Target::other(addresses, http, self.card.iter().cloned().collect());
        Ok(target
            .with_context(context, self.konnektor_password.clone())
            .with_app(app))
    }
}

fn show(report: &Report, is_kept: bool) {
    say(report);
    if is_kept && let Some(sandbox) = &report.sandbox {
        say(format_args!(
            "        {}/_admin/",
            mock_ti_text::printable(&sandbox.url)
        ));
    }
}

fn exit_code(reports: &[Report]) -> Result<ExitCode, Failure> {
    let any = |verdict: Verdict| reports.iter().any(|it| it.verdict == verdict);
    let code = [
        (Verdict::Invalid, 2),
        (Verdict::Broken, 3),
        (Verdict::Failed, 1),
        (Verdict::Passed, 0),
    ]
    .into_iter()
    .find_map(|(verdict, code)| any(verdict).then_some(code));
    code.map(ExitCode::from)
        .ok_or_else(|| Failure::could_not_run("every scenario was skipped"))
}

fn card(text: &str) -> Result<(String, String), &'static str> {
    let (id, iccsn) = text
        .split_once('=')
        .ok_or("write it as in smcb-praxis=80276883110000129068")?;
    Ok((id.to_owned(), iccsn.to_owned()))
}

fn context(text: &str) -> Result<Context, &'static str> {
    let [tenant, client_system, workplace] = text.split('/').collect::<Vec<_>>()[..] else {
        return Err("write it as in Mandant1/myPVS/WP1");
    };
    Ok(Context {
        tenant: tenant.to_owned(),
        client_system: client_system.to_owned(),
        workplace: workplace.to_owned(),
        user: None,
    })
}
