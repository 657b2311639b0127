//! The routes inside the VAU, and who may call them.

use mock_ti_protocol::ids::{Flow, PrescriptionId};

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
    pub operation: &'static str,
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
    ($($method:literal $path:literal $(as $name:literal)? [$($role:ident),*] $($requirement:literal)? => $handler:expr;)*) => {
        &[$(Route {
            method: $method,
            path: $path,
            operation: [$($name,)? concat!($method, " ", $path)][0],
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
        "POST" "/Task/$create" as "$create" [Prescriber] "A_19018" => Task(TaskRoute::Create);
        "POST" "/Task/{id}/$activate" as "$activate" [Prescriber] "A_19022" => OneTask(TaskRoute::Activate);
        "POST" "/Task/{id}/$accept" as "$accept" [Pharmacy, Insurer] "A_19166-01" => OneTask(TaskRoute::Accept);
        "POST" "/Task/{id}/$reject" as "$reject" [Pharmacy, Insurer] "A_19170-02" => OneTask(TaskRoute::Reject);
        "POST" "/Task/{id}/$dispense" as "$dispense" [Pharmacy] "A_24279" => OneTask(TaskRoute::Dispense);
        "POST" "/Task/{id}/$close" as "$close" [Pharmacy, Insurer] "A_19230-01" => OneTask(TaskRoute::Close);
        "POST" "/Task/{id}/$abort" as "$abort" [Patient, Prescriber, Pharmacy] "A_19026" => OneTask(TaskRoute::Abort);
        "GET" "/Task" [Patient, Pharmacy] "A_21558-01" => Task(TaskRoute::List);
        "GET" "/Task/{id}" [Patient, Pharmacy, Insurer] "A_19113-01" => OneTask(TaskRoute::Read);
        "GET" "/MedicationDispense" [Patient] "A_19405-02" => Task(TaskRoute::ListDispenses);
        "GET" "/AuditEvent" [Patient] "A_19395" => Task(TaskRoute::ListAuditEvents);
        "GET" "/AuditEvent/{id}" [Patient] "A_19395" => Task(TaskRoute::ReadAuditEvent);
        "GET" "/Communication" [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::List);
        "POST" "/Communication" [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Create);
        "GET" "/Communication/{id}" [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Read);
        "DELETE" "/Communication/{id}" [Patient, Pharmacy, Insurer] => Communication(CommunicationRoute::Delete);
        "GET" "/metadata" [] => Metadata;
        "GET" "/Device" [] => Device;
        "POST" "/Subscription" [Pharmacy, Insurer] => Subscription;
        "GET" "/Consent" [Patient] "A_22159" => Billing(BillingRoute::ListConsents);
        "POST" "/Consent" [Patient] "A_22161" => Billing(BillingRoute::CreateConsent);
        "DELETE" "/Consent" [Patient] "A_22155" => Billing(BillingRoute::DeleteConsent);
        "GET" "/ChargeItem" [Patient] => Billing(BillingRoute::ListChargeItems);
        "POST" "/ChargeItem" [Pharmacy] "A_22129" => Billing(BillingRoute::CreateChargeItem);
        "GET" "/ChargeItem/{id}" [Patient, Pharmacy] => Billing(BillingRoute::ReadChargeItem);
        "PUT" "/ChargeItem/{id}" [Pharmacy] "A_22144" => Billing(BillingRoute::ReplaceChargeItem);
        "PATCH" "/ChargeItem/{id}" [Patient] => Billing(BillingRoute::PatchChargeItem);
        "DELETE" "/ChargeItem/{id}" [Patient] "A_22113" => Billing(BillingRoute::DeleteChargeItem);
        "POST" "/$grant-eu-access-permission" as "$grant-eu-access-permission" [Patient] => Eu;
        "GET" "/$read-eu-access-permission" as "$read-eu-access-permission" [Patient] => Eu;
        "DELETE" "/$revoke-eu-access-permission" as "$revoke-eu-access-permission" [Patient] => Eu;
        "PATCH" "/Task/{id}" [Patient] => Eu;
        "POST" "/$get-eu-prescriptions" as "$get-eu-prescriptions" [Ncpeh] => Eu;
        "POST" "/Task/{id}/$eu-close" as "$eu-close" [Ncpeh] => Eu;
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
        let Some((before, after)) = self.path.split_once("{id}") else {
            return (path == self.path).then_some("");
        };
        let id = path.strip_prefix(before)?.strip_suffix(after)?;
        (!id.is_empty() && !id.contains('/')).then_some(id)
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
        if self.operation != "$accept" {
            return Some(self.roles).filter(|roles| !roles.is_empty());
        }
        Some(match id.parse().map(PrescriptionId::flow) {
            Ok(Flow::Diga) => &[Insurer],
            Ok(_) => &[Pharmacy],
            Err(_) => &[],
        })
    }
}
