//! The call context, and the checks that a device makes of it.

use mock_ti_admin_api::{CardType, ContextErrors, Registrations, Tenant};
use mock_ti_runtime::{CardState, Sandbox};
use mock_ti_text::{did_you_mean, quote};

use crate::access::Caller;
use crate::call::{Call, Parts};
use crate::codes::{self, Code};
use crate::findings::{CONTEXT_INVALID, CONTEXT_UNREGISTERED, NOT_AUTHENTICATED};
use crate::refusal::Result;

const FIELDS: [&str; 3] = ["MandantId", "ClientSystemId", "WorkplaceId"];

/// The most configured combinations that a finding lists.
const MAX_LISTED: usize = 8;

/// Who calls, and from where.
pub(crate) struct Context {
    pub(crate) mandant: String,
    pub(crate) client_system: String,
    pub(crate) workplace: String,
    pub(crate) user: Option<String>,
}

/// Whether an operation reaches for the terminals of a workplace. If not, any workplace passes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Workplace,
    Tenant,
}

/// How a context departs from the configuration.
struct Mismatch {
    code: Code,
    field: &'static str,
    message: String,
}

impl Call<'_> {
    /// The checked context of an operation that uses the workplace's terminals, unless it is `mandant-wide`.
    pub(crate) fn context(&self) -> Result<Context> {
        self.context_for(if self.is_mandant_wide() {
            Reach::Tenant
        } else {
            Reach::Workplace
        })
    }

    /// The checked context.
    pub(crate) fn context_for(&self, reach: Reach) -> Result<Context> {
        let field = |name| {
            self.body
                .part("Context")
                .and_then(|context| context.string(name))
        };
        let values = FIELDS.map(|name| field(name).unwrap_or_default());
        let tenants = &self.exchange.sandbox.state().tenants;
        let finding = |field, message| {
            CONTEXT_INVALID
                .because(message)
                .at(field)
                .fix(configured(tenants))
        };
        if let Some((name, _)) = FIELDS
            .into_iter()
            .zip(&values)
            .find(|(_, value)| value.trim().is_empty())
        {
            return Err(codes::CONTEXT_INCOMPLETE
                .because(finding(name, format!("The context's {name} is blank."))));
        }
        let [mandant, client_system, workplace] = values;
        let context = Context {
            mandant,
            client_system,
            workplace,
            user: field("UserId"),
        };

        if let Some(Mismatch {
            code,
            field,
            message,
        }) = context.mismatch(tenants, reach)
        {
            if self.exchange.settings().registrations == Registrations::Strict {
                return Err(self.as_reported(code).because(finding(field, message)));
            }
            let message =
                format!("{message} It passes while the setting `registrations` is `open`.");
            let fix = format!(
                "{} Or add this one to `tenants` in the config.",
                configured(tenants)
            );
            self.exchange
                .warn(CONTEXT_UNREGISTERED.because(message).at(field).fix(fix));
        }
        if let Caller::ClientSystems(ids) = &self.caller
            && !ids.contains(&context.client_system)
        {
            let (shown, named) = (quote(&ids.join(", ")), quote(&context.client_system));
            let message = format!(
                "The credentials are those of the client system {shown}, but the context names {named}."
            );
            return Err(codes::CLIENT_NOT_AUTHENTICATED
                .because(NOT_AUTHENTICATED.because(message).at("ClientSystemId")));
        }
        Ok(context)
    }

    /// Current devices do not tell a caller which id is unknown.
    fn as_reported(&self, code: Code) -> Code {
        let masked = self.exchange.settings().context_errors == ContextErrors::Masked;
        match (code, self.make().unknown_client_system) {
            (codes::UNKNOWN_CLIENT_SYSTEM, Some(habit)) => habit,
            (
                codes::UNKNOWN_MANDANT | codes::UNKNOWN_CLIENT_SYSTEM | codes::UNKNOWN_WORKPLACE,
                _,
            ) if masked => codes::CONTEXT_INCOMPLETE,
            _ => code,
        }
    }
}

impl Context {
    fn mismatch(&self, tenants: &[Tenant], reach: Reach) -> Option<Mismatch> {
        let Self {
            mandant,
            client_system,
            workplace,
            ..
        } = self;
        let unknown = |code, field, value| {
            Some(Mismatch {
                code,
                field,
                message: describe_unknown(tenants, field, value),
            })
        };
        let foreign = |code, field, value, owner: &str, owner_id| {
            let message = format!(
                "The {field} {} is not assigned to the {owner} {}.",
                quote(value),
                quote(owner_id)
            );
            Some(Mismatch {
                code,
                field,
                message,
            })
        };

        let Some(tenant) = tenants.iter().find(|tenant| tenant.id == *mandant) else {
            return unknown(codes::UNKNOWN_MANDANT, "MandantId", mandant);
        };
        if !known(tenants, "ClientSystemId").contains(&client_system.as_str()) {
            return unknown(
                codes::UNKNOWN_CLIENT_SYSTEM,
                "ClientSystemId",
                client_system,
            );
        }
        let Some(system) = tenant
            .client_systems
            .iter()
            .find(|system| system.id == *client_system)
        else {
            return foreign(
                codes::FOREIGN_CLIENT_SYSTEM,
                "ClientSystemId",
                client_system,
                "tenant",
                mandant,
            );
        };
        if reach == Reach::Tenant || system.workplaces.contains(workplace) {
            None
        } else if !known(tenants, "WorkplaceId").contains(&workplace.as_str()) {
            unknown(codes::UNKNOWN_WORKPLACE, "WorkplaceId", workplace)
        } else if tenant
            .client_systems
            .iter()
            .any(|other| other.workplaces.contains(workplace))
        {
            foreign(
                codes::WORKPLACE_OF_OTHER_CLIENT,
                "WorkplaceId",
                workplace,
                "client system",
                client_system,
            )
        } else {
            foreign(
                codes::FOREIGN_WORKPLACE,
                "WorkplaceId",
                workplace,
                "tenant",
                mandant,
            )
        }
    }
}

/// Whether a tenant can use a card. One that nobody configured can use them all.
pub(crate) fn can_use(sandbox: &Sandbox, mandant: &str, card: &CardState) -> bool {
    let tenant = sandbox
        .state()
        .tenants
        .iter()
        .find(|tenant| tenant.id == mandant);
    let own = tenant.and_then(|tenant| tenant.cards.as_ref());
    card.is(CardType::Egk) || own.is_none_or(|own| own.contains(&card.profile.id))
}

fn known<'a>(tenants: &'a [Tenant], field: &str) -> Vec<&'a str> {
    let systems = tenants.iter().flat_map(|tenant| &tenant.client_systems);
    match field {
        "MandantId" => tenants.iter().map(|tenant| tenant.id.as_str()).collect(),
        "ClientSystemId" => systems.map(|system| system.id.as_str()).collect(),
        _ => systems
            .flat_map(|system| &system.workplaces)
            .map(String::as_str)
            .collect(),
    }
}

fn describe_unknown(tenants: &[Tenant], field: &str, value: &str) -> String {
    let hint = match FIELDS
        .into_iter()
        .find(|other| known(tenants, other).contains(&value))
    {
        Some(other) => format!(" It is a known {other}: are the fields swapped?"),
        None => did_you_mean(value, known(tenants, field)),
    };
    format!("The {field} {} is unknown.{hint}", quote(value))
}

fn configured(tenants: &[Tenant]) -> String {
    let mut combinations = Vec::new();
    for tenant in tenants {
        for system in &tenant.client_systems {
            let combination = |workplace| format!("`{}/{}/{workplace}`", tenant.id, system.id);
            combinations.extend(system.workplaces.iter().map(combination));
        }
    }
    if combinations.len() > MAX_LISTED {
        combinations.truncate(MAX_LISTED);
        combinations.push("…".to_owned());
    }
    format!(
        "Send a configured {}: {}.",
        FIELDS.join("/"),
        combinations.join(", ")
    )
}
