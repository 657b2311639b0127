use mock_ti_protocol::encoding::base64;
use mock_ti_server::MockTi;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::wire::{authority, call, claims, connect, message, ordinary_tls, request, secure, send};

const IDP: &str = "idp-test.zentral.idp.splitdns.ti-dienste.de";

fn as_user(user: &str) -> String {
    format!(
        "Proxy-Authorization: Basic {}\r\n",
        base64(format!("{user}:x"))
    )
}

async fn tunnel(ti: &MockTi, target: &str, headers: &str) -> TcpStream {
    let mut stream = connect(ti.url()).await;
    stream
        .write_all(format!("CONNECT {target} HTTP/1.1\r\n{headers}\r\n").as_bytes())
        .await
        .unwrap();
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(stream.read_u8().await.unwrap());
    }
    assert!(head.starts_with(b"HTTP/1.1 200"));
    stream
}

#[tokio::test]
async fn a_fixed_host_name_is_served_in_the_sandbox_of_the_proxy_user() {
    let ti = MockTi::start().await.unwrap();
    call(&ti, "POST /_admin/sandboxes", r#"{"name": "mine"}"#).await;
    let stream = tunnel(&ti, &format!("{IDP}:443"), &as_user("mine")).await;
    let stream = secure(stream, ordinary_tls(&ti), IDP).await.unwrap();

    let discovery = send(
        stream,
        &message("GET /.well-known/openid-configuration", IDP, "", ""),
    )
    .await;
    let directory = request(
        &ti,
        "GET http://konnektor.konlan/connector.sds",
        &as_user("mine"),
        "",
    )
    .await;

    assert_eq!(
        claims(&discovery.body)["token_endpoint"],
        format!("https://{IDP}/token")
    );
    assert!(
        directory
            .body
            .contains(r#"Location="https://konnektor.konlan/"#)
    );
    assert_eq!(
        call(&ti, "GET /s/mine/_admin/findings", "").await.json()["exchanges"],
        2
    );
    assert_eq!(
        request(&ti, &format!("CONNECT {IDP}:443"), &as_user("nobody"), "")
            .await
            .status,
        407
    );
}

#[tokio::test]
async fn nothing_is_forwarded() {
    let ti = MockTi::start().await.unwrap();
    let bystander = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let target = bystander.local_addr().unwrap().to_string();

    let tunnelled = send(
        tunnel(&ti, &target, "").await,
        &message("GET /secret", &target, "", ""),
    )
    .await;
    let absolute = call(&ti, &format!("GET http://{target}/secret"), "").await;

    assert_eq!((tunnelled.status, absolute.status), (404, 404));
    assert!(bystander.into_std().unwrap().accept().is_err());
}

#[tokio::test]
async fn the_admin_api_is_out_of_the_proxys_reach() {
    let ti = MockTi::start().await.unwrap();
    let own = authority(ti.url());

    let tunnelled = send(
        tunnel(&ti, own, "").await,
        &message("GET /_admin/cards", own, "", ""),
    )
    .await;
    let absolute = call(&ti, &format!("GET http://{own}//_admin/cards"), "").await;

    assert_eq!((tunnelled.status, absolute.status), (403, 403));
}

#[tokio::test]
async fn each_download_host_has_the_trust_list_of_its_environment_with_hash_and_signature() {
    let ti = MockTi::start().await.unwrap();
    let get = async |host: &str, path: &str| {
        let (line, host) = (format!("GET {path}"), format!("{host}.tsl.ti-dienste.de"));
        send(connect(ti.url()).await, &message(&line, &host, "", "")).await
    };

    for suffix in ["", "-ref", "-test"] {
        let (host, stem) = (
            format!("download{suffix}"),
            format!("/ECC/ECC-RSA_TSL{suffix}"),
        );
        let list = get(&host, &format!("{stem}.xml")).await.body;
        assert!(list.contains(&format!(
            "<TSLLocation>http://{host}.tsl.ti-dienste.de{stem}.xml<"
        )));
        let hash: String = mock_ti_protocol::crypto::sha256(list.as_bytes())
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        assert_eq!(get(&host, &format!("{stem}.sha2")).await.body, hash);
        assert_eq!(get(&host, &format!("{stem}.sig")).await.status, 200);
    }
    for path in [
        "/ECC/ECC-RSA_TSL.xml",
        "/ECC/ECC-RSA_TSL-ref.zip",
        "/ECC/ROOT-CA/roots.json",
    ] {
        assert_eq!(get("download-ref", path).await.status, 404, "{path}");
    }
}
