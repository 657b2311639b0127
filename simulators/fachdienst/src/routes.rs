//! The routes inside the VAU, and who may call them.

use mock_ti_admin_api::{FaultId, Finding, Operation};
use mock_ti_runtime::{Listing, Running, id_in};

use crate::call::Call;
use crate::refusal::Attempt;
use crate::role::Role::{self, Insurer, Ncpeh, Patient, Pharmacy, Prescriber};
use crate::{
    audit, billing, communication, consent, device, metadata, permission, push, subscription, task,
};

/// A row of the route table.
#[derive(Debug)]
pub(crate) struct Route {
    pub method: &'static str,
    /// With `{id}` for a variable segment.
    pub path: &'static str,
    pub operation: Operation,
    /// Takes the value of `{id}`. Gives a finding if nobody may call the route with it.
    pub permitted: fn(&str) -> Result<Permitted, Box<Finding>>,
    pub run: Run,
    /// The fault that loses its answer once it has succeeded.
    pub loses_answer: Option<FaultId>,
}

type Run = for<'a> fn(&'a Call<'a>) -> Running<'a, Attempt>;

/// The roles, which are empty if any valid token will do, and the requirement that demands the check.
type Permitted = (&'static [Role], Option<&'static str>);

/// A row's roles are a list with its requirement, or a function of `{id}`. Its handler returns a reply or an [`Attempt`].
macro_rules! routes {
    ($($method:literal $path:literal $operation:ident $([$($role:ident),*] $($requirement:literal)?)? $(($by_id:path))?
        => $handler:path $(, $fault:ident)?;)*) => {
        &[$(Route {
            method: $method,
            path: $path,
            operation: Operation::$operation,
            permitted: $(|_| Ok((&[$($role),*], [$(Some($requirement),)? None][0])))? $($by_id)?,
            run: |call| Box::pin(async { Ok($handler(call).await?.into()) }),
            loses_answer: [$(Some(FaultId::$fault),)? None][0],
        }),*]
    };
}

/// Every route of production.
pub(crate) const ROUTES: &[Route] = routes! {
    "POST" "/Task/$create" Create [Prescriber] "A_19018" => task::create::create;
    "POST" "/Task/{id}/$activate" Activate [Prescriber] "A_19022" => task::activate::activate, ActivateResponseLost;
    "POST" "/Task/{id}/$accept" Accept (task::accept::permitted) => task::accept::accept, AcceptResponseLost;
    "POST" "/Task/{id}/$reject" Reject [Pharmacy, Insurer] "A_19170-02" => task::reject::reject;
    "POST" "/Task/{id}/$dispense" Dispense [Pharmacy] "A_24279" => task::dispense::dispense;
    "POST" "/Task/{id}/$close" Close [Pharmacy, Insurer] "A_19230-01" => task::close::close, CloseResponseLost;
    "POST" "/Task/{id}/$abort" Abort [Patient, Prescriber, Pharmacy] "A_19026" => task::abort::abort;
    "GET" "/Task" ListTasks [Patient, Pharmacy] "A_21558-01" => task::list::list;
    "GET" "/Task/{id}" ReadTask [Patient, Pharmacy, Insurer] "A_19113-01" => task::read::read;
    "GET" "/MedicationDispense" ListDispenses [Patient] "A_19405-02" => task::dispenses::list;
    "GET" "/AuditEvent" ListAuditEvents [Patient] "A_19395" => audit::list;
    "GET" "/AuditEvent/{id}" ReadAuditEvent [Patient] "A_19395" => audit::read;
    "GET" "/Communication" ListCommunications [Patient, Pharmacy, Insurer] => communication::inbox::list;
    "POST" "/Communication" CreateCommunication [Patient, Pharmacy, Insurer] => communication::send::send;
    "GET" "/Communication/{id}" ReadCommunication [Patient, Pharmacy, Insurer] => communication::inbox::read;
    "DELETE" "/Communication/{id}" DeleteCommunication [Patient, Pharmacy, Insurer] => communication::inbox::delete;
    "GET" "/metadata" Metadata [] => metadata::read;
    "GET" "/Device" Device [] => device::read;
    "POST" "/Subscription" CreateSubscription [Pharmacy, Insurer] => subscription::subscribe;
    "GET" "/Consent" ListConsents [Patient] "A_22159" => consent::list;
    "POST" "/Consent" CreateConsent [Patient] "A_22161" => consent::give;
    "DELETE" "/Consent" DeleteConsent [Patient] "A_22155" => consent::withdraw;
    "GET" "/ChargeItem" ListChargeItems [Patient] => billing::read::list;
    "POST" "/ChargeItem" CreateChargeItem [Pharmacy] "A_22129" => billing::create::create;
    "GET" "/ChargeItem/{id}" ReadChargeItem [Patient, Pharmacy] => billing::read::read;
    "PUT" "/ChargeItem/{id}" ReplaceChargeItem [Pharmacy] "A_22144" => billing::replace::replace;
    "PATCH" "/ChargeItem/{id}" PatchChargeItem [Patient] => billing::mark::mark;
    "DELETE" "/ChargeItem/{id}" DeleteChargeItem [Patient] "A_22113" => billing::delete::delete;
    "GET" "/pushers/v1" ListPushers [Patient] => push::pushers::list;
    "POST" "/pushers/v1/set" SetPusher [Patient] => push::pushers::set;
    "GET" "/channels/v1" ListChannels [Patient] => push::channels::list;
    "GET" "/channels/v1/{id}" ReadChannels [Patient] => push::channels::read;
    "POST" "/channels/v1/{id}" SetChannels [Patient] => push::channels::set;
    "POST" "/$grant-eu-access-permission" GrantEuAccess [Patient] => permission::grant;
    "GET" "/$read-eu-access-permission" ReadEuAccess [Patient] => permission::read;
    "DELETE" "/$revoke-eu-access-permission" RevokeEuAccess [Patient] => permission::revoke;
    "PATCH" "/Task/{id}" PatchTask [Patient] => task::eu::mark::mark;
    "POST" "/$get-eu-prescriptions" GetEuPrescriptions [Ncpeh] => task::eu::offer::get;
    "POST" "/Task/{id}/$eu-close" EuClose [Ncpeh] => task::eu::close::close;
};

impl Route {
    /// The route of a request, and the value of its `{id}`, which is empty if it has none.
    pub(crate) fn find<'a>(method: &str, path: &'a str) -> Option<(&'static Self, &'a str)> {
        let mut routes = ROUTES.iter().filter(|route| route.method == method);
        routes.find_map(|route| Some((route, route.id_in(path)?)))
    }

    /// The value of `{id}`, if `path` is this route's.
    pub(crate) fn id_in<'a>(&self, path: &'a str) -> Option<&'a str> {
        id_in(self.path, path)
    }

    /// Production routes these only with its EU feature, which is shipped off.
    pub(crate) fn needs_eu(&self) -> bool {
        use Operation::{
            EuClose, GetEuPrescriptions, GrantEuAccess, PatchTask, ReadEuAccess, RevokeEuAccess,
        };
        matches!(
            self.operation,
            GrantEuAccess
                | ReadEuAccess
                | RevokeEuAccess
                | PatchTask
                | GetEuPrescriptions
                | EuClose
        )
    }

    /// The first path segment, which the outer header `X-erp-resource` repeats.
    pub(crate) fn resource(&self) -> &'static str {
        self.path.split('/').nth(1).unwrap_or_default()
    }
}

/// Whether a path belongs to push notifications, whether or not it has a route.
pub(crate) fn is_for_push(path: &str) -> bool {
    let starts = ["/pushers/v1", "/channels/v1", "/history/v1"];
    starts.iter().any(|start| path.starts_with(start))
}

pub(crate) fn listings() -> impl Iterator<Item = Listing> {
    ROUTES.iter().map(|route| {
        let request = format!("{} {}", route.method, route.path);
        let remark = if route.needs_eu() {
            "with the setting `eu`"
        } else {
            ""
        };
        Listing {
            is_in_vau: true,
            ..Listing::served(request, route.operation, remark)
        }
    })
}
