//! What `serve` prints first: all that a client's settings dialog asks for.

use mock_ti_admin_api::{CardType, SandboxInfo};
use mock_ti_server::Overview;
use mock_ti_text::printable;

pub fn welcome(overview: &Overview, invented_token: Option<&str>, class: &[SandboxInfo]) -> String {
    let (url, tls_url) = (&overview.info.url, &overview.info.tls_url);
    let fragment = invented_token.map_or_else(String::new, |token| format!("#token={token}"));
    let addresses = [
        [
            "IDP".to_owned(),
            format!("{url}/.well-known/openid-configuration"),
        ],
        ["Konnektor".to_owned(), format!("{url}/connector.sds")],
        ["Fachdienst".to_owned(), url.clone()],
        [
            "HTTPS".to_owned(),
            format!("{tls_url}, with the root {url}/_admin/trust/tls-root.pem"),
        ],
        [
            "Proxy".to_owned(),
            format!("HTTPS_PROXY={url}, for clients with fixed host names"),
        ],
        ["Inspector".to_owned(), format!("{url}/_admin/{fragment}")],
    ];

    let mut contexts = vec![["Tenant", "Client system", "Workplace", "Cards"].map(str::to_owned)];
    for tenant in &overview.tenants {
        let cards = tenant.cards.as_ref().map_or_else(
            || "all".to_owned(),
            |cards| format!("{} and the eGKs", cards.join(", ")),
        );
        let systems = tenant.client_systems.iter();
        contexts.extend(systems.map(|system| {
            [
                tenant.id.clone(),
                system.id.clone(),
                system.workplaces.join(", "),
                cards.clone(),
            ]
        }));
    }

    let mut cards = vec![["Card", "Handle", "Telematik-ID or KVNR", "Name"].map(str::to_owned)];
    for card in &overview.cards {
        let profile = &card.profile;
        let is_private = profile
            .insurer
            .as_ref()
            .is_some_and(|insurer| insurer.private);
        let insurance = match profile.card_type {
            CardType::Egk if is_private => " (PKV)",
            CardType::Egk => " (GKV)",
            _ => "",
        };
        cards.push([
            profile.id.clone(),
            card.handle.clone(),
            profile.id_nummer().to_owned(),
            format!("{}{insurance}", profile.name),
        ]);
    }

    let mut sections = vec![
        format!(
            "mock-ti {} is ready. Everything in it is TEST-ONLY.\n",
            overview.info.version
        ),
        table(&addresses),
        table(&contexts),
        table(&cards),
    ];
    if overview.config_is_pending {
        sections.push(format!("The database kept its default sandbox, made from another config. To apply the new config:\n  curl -X POST {url}/_admin/reset\n"));
    }
    if class.is_empty() {
        sections.push(format!(
            "Try next:\n  mock-ti request GET /Task --as egk-gkv --url {url}\n  mock-ti run --url {url}\n  mock-ti export ./ti\n"
        ));
    } else {
        let link = |sandbox: &SandboxInfo| {
            format!(
                "{}/_admin/#token={}",
                sandbox.url,
                sandbox.token.as_deref().unwrap_or_default()
            )
        };
        let links: Vec<_> = (1..)
            .zip(class)
            .map(|(number, sandbox)| [format!("Learner {number}"), link(sandbox)])
            .collect();
        sections.push(format!("One link per learner:\n{}", table(&links)));
        sections.push(format!(
            "Their progress, with the admin token:\n  {url}/_admin/#/class\n"
        ));
    }
    sections.join("\n") + "\n"
}

fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let cells: String = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("  {:width$}", printable(cell)))
            .collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
