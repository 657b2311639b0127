use mock_ti_server::MockTi;

use crate::wire::{authority, connect, message, request, send};

#[tokio::test]
async fn the_admin_api_answers_only_under_names_that_no_web_page_can_take() {
    let ti = MockTi::builder()
        .admin_host("ti.team.test:7080")
        .start()
        .await
        .unwrap();

    for (host, status) in [
        ("localhost:1234", 200),
        ("mock-ti", 200),
        ("[::1]:7080", 200),
        ("TI.team.test", 200),
        ("rebound.example.test", 403),
        ("127.0.0.1.example.test", 403),
        ("localhost.", 403),
        ("konnektor.konlan", 403),
    ] {
        let answer = send(
            connect(ti.url()).await,
            &message("GET /_admin/cards", host, "", ""),
        )
        .await;
        assert_eq!(answer.status, status, "{host}");
    }
}

#[tokio::test]
async fn another_origin_can_neither_read_nor_drive_it() {
    let ti = MockTi::start().await.unwrap();

    for (headers, status) in [
        (
            format!("Origin: {}\r\nSec-Fetch-Site: same-origin\r\n", ti.url()),
            204,
        ),
        ("Origin: http://127.0.0.1:1\r\n".to_owned(), 403),
        ("Origin: null\r\n".to_owned(), 403),
        (
            format!("Origin: http://{}.example.test\r\n", authority(ti.url())),
            403,
        ),
        (
            "Sec-Fetch-Site: cross-site\r\nSec-Fetch-Dest: document\r\n".to_owned(),
            403,
        ),
    ] {
        assert_eq!(
            request(&ti, "POST /_admin/reset", &headers, "")
                .await
                .status,
            status,
            "{headers}"
        );
    }
    let as_script = "Sec-Fetch-Site: same-site\r\nSec-Fetch-Dest: script\r\n";
    assert_eq!(
        request(&ti, "GET /_admin/cards", as_script, "")
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn a_learners_token_controls_their_sandbox_alone() {
    let ti = MockTi::builder()
        .admin_token("trainer")
        .start()
        .await
        .unwrap();
    let class = ti.class(2).await.unwrap();
    let (own, other, token) = (
        &class[0].id,
        &class[1].id,
        class[0].token.as_deref().unwrap(),
    );

    for (line, token, status) in [
        (format!("POST /s/{own}/_admin/reset"), token, 204),
        (format!("POST /s/{own}/_admin/reset"), "trainer", 204),
        (format!("POST /s/{own}/_admin/reset"), "", 401),
        (format!("POST /s/{other}/_admin/reset"), token, 401),
        (
            format!("DELETE /s/{own}/_admin/sandboxes/{other}"),
            token,
            403,
        ),
        (format!("GET /s/{own}/_admin/sandboxes"), token, 403),
        ("GET /_admin/cards/egk-gkv/aut.pem".to_owned(), token, 401),
        ("GET /_admin/health".to_owned(), "", 204),
        ("GET /VAUCertificate".to_owned(), "", 200),
    ] {
        let answer = request(
            &ti,
            &line,
            &format!("Authorization: Bearer {token}\r\n"),
            "",
        )
        .await;
        assert_eq!(answer.status, status, "{line} with {token:?}");
    }
    assert_eq!(ti.class(2).await.unwrap(), class);
}
