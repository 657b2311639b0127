//! The report over a server's sandboxes.

use mock_ti_admin_api::{Fault, FaultId, NewSandbox};
use mock_ti_client::fachdienst::Call;
use mock_ti_client::{Admin, Client};
use mock_ti_harness::findings::{Policy, Standing};
use mock_ti_server::MockTi;

#[tokio::test]
async fn the_server_covers_deleted_sandboxes_and_a_sandbox_only_itself() {
    let ti = MockTi::start().await.unwrap();
    let server = Admin::new(ti.url()).unwrap();
    let judge = async |admin: &Admin| Policy::default().judge(admin.findings().await.unwrap());
    assert!(!judge(&server).await.is_passed());
    let new = NewSandbox::default();
    let (careless, unlucky) = (
        server.create_sandbox(&new).await.unwrap(),
        server.create_sandbox(&new).await.unwrap(),
    );
    server
        .of(&unlucky)
        .arm(&Fault::new(FaultId::RateLimited))
        .await
        .unwrap();
    // A fault that only alters the answer is no excuse for a refusal.
    let tampering = Fault {
        variant: Some("request-id".to_owned()),
        ..Fault::new(FaultId::AnswerTampered)
    };
    server.of(&careless).arm(&tampering).await.unwrap();
    let practice = server.cards().await.unwrap().remove(0).profile.iccsn;

    for (sandbox, target) in [(&careless, "/AuditEvent"), (&unlucky, "/metadata")] {
        let mut session = Client::new(&sandbox.url).unwrap().institution(&practice);
        let answer = session.send(&Call::new("GET", target)).await;
        assert_eq!(answer.is_err(), sandbox.id == careless.id);
    }
    let page = async || {
        judge(&server)
            .await
            .by_sandbox(&server)
            .await
            .unwrap()
            .html()
    };
    assert!(
        page().await.contains("GET /AuditEvent HTTP/1.1")
            && !page().await.contains("GET /metadata HTTP/1.1")
    );
    server.delete_sandbox(&careless.id).await.unwrap();

    let all = judge(&server).await;
    let groups: Vec<_> = all
        .groups()
        .map(|(standing, group)| (standing, group.example.id.as_str()))
        .collect();
    assert_eq!(
        groups,
        [
            (Standing::Failed, "erp-wrong-role"),
            (Standing::Provoked, "fault-fired")
        ]
    );
    assert!(!all.is_passed() && page().await.contains("erp-wrong-role"));
    assert!(judge(&server.of(&unlucky)).await.is_passed());
}
