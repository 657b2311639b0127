//! The routes inside the VAU, and who may call them.

use mock_ti_admin_api::{FaultId, Finding, Operation};
use mock_ti_runtime::{Listing, Running, id_in};

use crate::call::Call;
use crate::refusal::Attempt;
use crate::role::Role::{self, Insurer, Ncpeh, Patient, Pharmacy, Prescriber};
use crate::{audit, billing, communication, consent, device, metadata, subscription, task};

/// A row of the route table.
#[derive(Debug)]
pub(crate) struct Route {
    pub method: &'static str,
    /// With `{id}` for a variable segment.
    pub path: &'static str,
    pub operation: Operation,
    /// Takes the value of `{id}`. Gives a finding if nobody may call the route with it.
    pub permitted: fn(&str) -> Result<Permitted, Box<Finding>>,
    /// The EU routes have none. Production routes them only with its EU feature, which is shipped off.
    pub run: Option<Run>,
    /// The fault that loses its answer once it has succeeded.
    pub loses_answer: Option<FaultId>,
}

type Run = for<'a> fn(&'a Call<'a>) -> Running<'a, Attempt>;

/// The roles, which are empty if any valid token will do, and the requirement that demands the check.
type Permitted = (&'static [Role], Option<&'static str>);

/// A row's roles are a list with its requirement, or a function of `{id}`. Its handler returns a reply or an [`Attempt`].
macro_rules! routes {
    ($($method:literal $path:literal $operation:ident $([$($role:ident),*] $($requirement:literal)?)? $(($by_id:path))?
        $(=> $handler:path $(, $fault:ident)?)?;)*) => {
        &[$(Route {
            method: $method,
            path: $path,
            operation: Operation::$operation,
            permitted: $(|_| Ok((&[$($role),*], [$(Some($requirement),)? None][0])))? $($by_id)?,
            run: [$(Some((|call| Box::pin(async { Ok($handler(call).await?.into()) })) as Run),)? None][0],
            loses_answer: [$($(Some(FaultId::$fault),)?)? None][0],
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
    "POST" "/$grant-eu-access-permission" GrantEuAccess [Patient];
    "GET" "/$read-eu-access-permission" ReadEuAccess [Patient];
    "DELETE" "/$revoke-eu-access-permission" RevokeEuAccess [Patient];
    "PATCH" "/Task/{id}" PatchTask [Patient];
    "POST" "/$get-eu-prescriptions" GetEuPrescriptions [Ncpeh];
    "POST" "/Task/{id}/$eu-close" EuClose [Ncpeh];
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

    pub(crate) fn is_simulated(&self) -> bool {
        self.run.is_some()
    }

    /// The first path segment, which the outer header `X-erp-resource` repeats.
    pub(crate) fn resource(&self) -> &'static str {
        self.path.split('/').nth(1).unwrap_or_default()
    }
}

pub(crate) fn listings() -> impl Iterator<Item = Listing> {
    let routes = ROUTES.iter().map(|route| {
        let request = format!("{} {}", route.method, route.path);
        let remark = if route.is_simulated() { "" } else { "EU" };
        Listing {
            is_served: route.is_simulated(),
            ..Listing::served(request, route.operation, remark)
        }
    });
    let push = ["GET /pushers/v1", "GET /channels/v1"]
        .map(|request| Listing::left_out(request.to_owned(), "push notifications"));
    routes.chain(push).map(|listing| Listing {
        is_in_vau: true,
        ..listing
    })
}
