//! The Konnektor's own health: its connection to the TI, its error states, and restarts.

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_runtime::{Exchange, Outcome, State, Stop, provoked};

use crate::call::Call;
use crate::refusal::Result;
use crate::{changes, codes};

/// An error state of a device, and the fault that sets it.
pub(crate) struct Condition {
    pub(crate) name: &'static str,
    pub(crate) kind: &'static str,
    pub(crate) severity: &'static str,
    /// The `Bedeutung` in its event.
    pub(crate) meaning: &'static str,
    fault: FaultId,
    variant: &'static str,
}

pub(crate) const NO_VPN: Condition = Condition {
    name: "EC_No_VPN_TI_Connection",
    kind: "Operation",
    severity: "Error",
    meaning: "Kein sicherer Kanal (VPN) in die Telematikinfrastruktur aufgebaut",
    fault: FaultId::KonnektorOffline,
    variant: "",
};

pub(crate) const CONDITIONS: [Condition; 7] = [
    NO_VPN,
    Condition {
        name: "EC_No_Online_Connection",
        meaning: "Der Konnektor kann keine Dienste im Transportnetz erreichen",
        ..NO_VPN
    },
    security(
        "trust-list-expired",
        "EC_TSL_Out_Of_Date_Beyond_Grace_Period",
        "Fatal",
        "Die TSL ist abgelaufen, und ihre Karenzzeit auch",
    ),
    security(
        "time-difference",
        "EC_Time_Difference_Intolerable",
        "Fatal",
        "Die Systemzeit weicht zu weit von der Netzzeit ab",
    ),
    security(
        "certificate-expired",
        "EC_NK_Certificate_Expired",
        "Fatal",
        "Das Zertifikat des Netzkonnektors ist abgelaufen",
    ),
    security(
        "trust-list-overdue",
        "EC_TSL_Out_Of_Date_Within_Grace_Period",
        "Warning",
        "Die TSL ist abgelaufen, ihre Karenzzeit noch nicht",
    ),
    security(
        "certificate-expiring",
        "EC_NK_Certificate_Expiring",
        "Warning",
        "Das Zertifikat des Netzkonnektors läuft bald ab",
    ),
];

const fn security(
    variant: &'static str,
    name: &'static str,
    severity: &'static str,
    meaning: &'static str,
) -> Condition {
    Condition {
        name,
        kind: "Security",
        severity,
        meaning,
        fault: FaultId::KonnektorErrorState,
        variant,
    }
}

impl Condition {
    /// Whether a fault sets it, for whichever operation.
    pub(crate) fn is_set_in(&self, state: &State) -> bool {
        (state.live_faults(self.fault)).any(|armed| armed.fault.variant() == self.variant)
    }
}

impl<'a> Call<'a> {
    /// The fault that sets a condition for this request.
    pub(crate) fn meets(&self, condition: &Condition) -> Option<&'a Fault> {
        (self.exchange.sandbox).standing(condition.fault, |fault| {
            fault.variant() == condition.variant && self.is_meant_by(fault)
        })
    }

    /// Whether a standing fault is narrowed to this operation or to none.
    pub(crate) fn is_meant_by(&self, fault: &Fault) -> bool {
        (fault.operation.as_deref()).is_none_or(|only| only == self.name())
    }

    /// Whether the Konnektor cannot reach the TI's responders and the insurers' services.
    pub(crate) fn is_offline(&self) -> bool {
        self.meets(&NO_VPN).is_some()
    }

    /// Refuses while an error state of severity `Fatal` is set.
    pub(crate) fn require_health(&self) -> Result<()> {
        for condition in CONDITIONS.iter().filter(|each| each.severity == "Fatal") {
            if let Some(fault) = self.meets(condition) {
                let refusal = codes::CRITICAL_STATE.about(&[]).with_detail(condition.name);
                return Err(refusal.because(provoked(fault)));
            }
        }
        Ok(())
    }
}

/// Lets a `konnektor-restarted` strike that waits for this request. The request then gets no answer.
pub(crate) async fn survive_restart(exchange: &Exchange) -> Result<()> {
    if exchange.fire(FaultId::KonnektorRestarted).await?.is_none() {
        return Ok(());
    }
    changes::finish_restart(&exchange.sandbox).await?;
    Err(Stop::interrupt(Outcome::HangUp))
}
