//! The routes inside the VAU, and who may call them.

use mock_ti_admin_api::Operation;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_runtime::{Listing, id_in};

use crate::role::Role::{self, Insurer, Ncpeh, Patient, Pharmacy, Prescriber};

/// What `task::handle` serves. A Task's id has passed its check digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TaskRoute {
    Create,
    Activate(PrescriptionId),
    Accept(PrescriptionId),
    Reject(PrescriptionId),
    Dispense(PrescriptionId),
    Close(PrescriptionId),
    Abort(PrescriptionId),
    List,
    Read(PrescriptionId),
    ListDispenses,
    ListAuditEvents,
    ReadAuditEvent,
}

/// What `communication::handle` serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CommunicationRoute {
    List,
    Create,
    Read,
    Delete,
}

/// What `billing::handle` serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BillingRoute {
    ListConsents,
    CreateConsent,
    DeleteConsent,
    ListChargeItems,
    CreateChargeItem,
    ReadChargeItem,
    ReplaceChargeItem,
    PatchChargeItem,
    DeleteChargeItem,
}

/// A row of the route table.
#[derive(Debug)]
pub(crate) struct Route {
    pub method: &'static str,
    /// With `{id}` for a variable segment.
    pub path: &'static str,
    /// Its name in the journal and in faults.
    pub operation: Operation,
    /// Empty if any valid token will do.
    roles: &'static [Role],
    /// The requirement that demands the role check.
    pub role_requirement: Option<&'static str>,
    pub handler: Handler,
}

/// Who answers a route.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Handler {
    Task(TaskRoute),
    /// A route whose `{id}` is a Task's.
    OneTask(fn(PrescriptionId) -> TaskRoute),
    Communication(CommunicationRoute),
    Billing(BillingRoute),
    Subscription,
    Metadata,
    Device,
    /// Production routes these only with its EU feature, which is shipped off.
    Eu,
}

macro_rules! routes {
    ($($method:literal $path:literal $operation:ident [$($role:ident),*] $($requirement:literal)? => $handler:expr;)*) => {
        &[$(Route {
            method: $method,
            path: $path,
            operation: Operation::$operation,
            roles: &[$($role),*],
            role_requirement: [$(Some($requirement),)? None][0],
            handler: $handler,
        }),*]
    };
}

/// Every route of production.
pub(crate) const ROUTES: &[Route] = {
    use Handler::{Billing, Communication, Device, Eu, Metadata, OneTask, Subscription, Task};
    routes! {
        "POST" "/Task/$create" Create [Prescriber] "A_19018" => Task(TaskRoute::Create);
        "POST" "/Task/{id}/$activate" Activate [Prescriber] "A_19022" => OneTask(TaskRoute::Activate);
        "POST" "/Task/{id}/$accept" Accept [Pharmacy, Insurer] "A_19166-01" => OneTask(TaskRoute::Accept);
        "POST" "/Task/{id}/$reject" Reject [Pharmacy, Insurer] "A_19170-02" => OneTask(TaskRoute::Reject);
        "POST" "/Task/{id}/$dispense" Dispense [Pharmacy] "A_24279" => OneTask(TaskRoute::Dispense);
        "POST" "/Task/{id}/$close" Close [Pharmacy, Insurer] "A_19230-01" => OneTask(TaskRoute::Close);
        "POST" "/Task/{id}/$abort" Abort [Patient, Prescriber, Pharmacy] "A_19026" => OneTask(TaskRoute::Abort);
        "GET" "/Task" ListTasks [Patient, Pharmacy] "A_21558-01" => Task(TaskRoute::List);
        "GET" "/Task/{id}" ReadTask [Patient, Pharmacy, Insurer] "A_19113-01" => OneTask(TaskRoute::Read);
        "GET" "/MedicationDispense" ListDispenses [Patient] "A_19405-02" => Task(TaskRoute::ListDispenses);
        "GET" "/AuditEvent" ListAuditEvents [Patient] "A_19395" => Task(TaskRoute::ListAuditEvents);
        "GET" "/AuditEvent/{id}" ReadAuditEvent [Patient] "A_19395" => Task(TaskRoute::ReadAuditEvent);
        "GET" "/Communication" ListCommunications [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::List);
        "POST" "/Communication" CreateCommunication [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Create);
        "GET" "/Communication/{id}" ReadCommunication [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Read);
        "DELETE" "/Communication/{id}" DeleteCommunication [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Delete);
        "GET" "/metadata" Metadata [] => Metadata;
        "GET" "/Device" Device [] => Device;
        "POST" "/Subscription" CreateSubscription [Pharmacy, Insurer] => Subscription;
        "GET" "/Consent" ListConsents [Patient] "A_22159" => Billing(BillingRoute::ListConsents);
        "POST" "/Consent" CreateConsent [Patient] "A_22161" => Billing(BillingRoute::CreateConsent);
        "DELETE" "/Consent" DeleteConsent [Patient] "A_22155" => Billing(BillingRoute::DeleteConsent);
        "GET" "/ChargeItem" ListChargeItems [Patient] => Billing(BillingRoute::ListChargeItems);
        "POST" "/ChargeItem" CreateChargeItem [Pharmacy] "A_22129" => Billing(BillingRoute::CreateChargeItem);
        "GET" "/ChargeItem/{id}" ReadChargeItem [Patient, Pharmacy] => Billing(BillingRoute::ReadChargeItem);
        "PUT" "/ChargeItem/{id}" ReplaceChargeItem [Pharmacy] "A_22144" => Billing(BillingRoute::ReplaceChargeItem);
        "PATCH" "/ChargeItem/{id}" PatchChargeItem [Patient] => Billing(BillingRoute::PatchChargeItem);
        "DELETE" "/ChargeItem/{id}" DeleteChargeItem [Patient] "A_22113" => Billing(BillingRoute::DeleteChargeItem);
        "POST" "/$grant-eu-access-permission" GrantEuAccess [Patient] => Eu;
        "GET" "/$read-eu-access-permission" ReadEuAccess [Patient] => Eu;
        "DELETE" "/$revoke-eu-access-permission" RevokeEuAccess [Patient] => Eu;
        "PATCH" "/Task/{id}" PatchTask [Patient] => Eu;
        "POST" "/$get-eu-prescriptions" GetEuPrescriptions [Ncpeh] => Eu;
        "POST" "/Task/{id}/$eu-close" EuClose [Ncpeh] => Eu;
    }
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
        !matches!(self.handler, Handler::Eu)
    }

    /// The first path segment, which the outer header `X-erp-resource` repeats.
    pub(crate) fn resource(&self) -> &'static str {
        self.path.split('/').nth(1).unwrap_or_default()
    }

    /// Who may call the route with this `{id}`; `None` if anyone may.
    ///
    /// Who may accept depends on the flow, so nobody may accept a malformed id.
    pub(crate) fn roles(&self, id: &str) -> Option<&'static [Role]> {
        if self.operation != Operation::Accept {
            return Some(self.roles).filter(|roles| !roles.is_empty());
        }
        Some(match id.parse().map(PrescriptionId::flow) {
            Ok(Flow::Diga) => &[Insurer],
            Ok(_) => &[Pharmacy],
            Err(_) => &[],
        })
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
