//! Keeps `docs/reference/operations.md` true.

use mock_ti_server::MockTi;

use crate::wire::{call, latest, repository_file, request, through_vau};

#[tokio::test]
async fn every_row_is_served_or_left_out_as_it_says_and_no_operation_lacks_one() {
    let ti = MockTi::start().await.unwrap();
    let page = std::fs::read_to_string(repository_file("docs/reference/operations.md")).unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("|---"))
        .skip(1);
    let mut listed = Vec::new();

    for row in rows {
        let cells: Vec<_> = row
            .split('|')
            .map(|cell| cell.trim().trim_matches('`'))
            .collect();
        let [_, service, line, operation, state, _] = cells[..] else {
            panic!("{row}")
        };
        match (service, line.split_once(' ').unwrap()) {
            ("In the VAU", _) => {
                // Each role gets as far as the handler of the routes that are its own.
                for card in ["smcb-praxis", "smcb-apotheke", "egk-gkv"] {
                    through_vau(
                        &ti,
                        card,
                        &line.replace("{id}", "160.000.000.000.001.54"),
                        "",
                    )
                    .await;
                    if latest(&ti).await["findings"][0]["id"] != "erp-wrong-role" {
                        break;
                    }
                }
            }
            ("Konnektor", (namespace, element)) if namespace != "GET" => {
                let content =
                    format!(r#"<{element} xmlns="http://ws.gematik.de/conn/{namespace}"/>"#);
                let envelope = format!(
                    r#"<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>{content}</Body></Envelope>"#
                );
                request(&ti, "POST /ws", "Content-Type: text/xml\r\n", &envelope).await;
            }
            _ => drop(
                call(
                    &ti,
                    &line.replace("{request}", "MAA=").replace("{id}", "0"),
                    "",
                )
                .await,
            ),
        }

        let entry = latest(&ti).await;
        let is_left_out = entry["findings"][0]["id"] == "not-simulated";
        assert_eq!(
            is_left_out,
            state.starts_with("left out"),
            "{row}: {}",
            entry["findings"]
        );
        assert!(
            is_left_out || entry["operation"] == operation,
            "{row}: {}",
            entry["operation"]
        );
        listed.push(operation);
    }

    let catalogue = call(&ti, "GET /_admin/catalogue/operations", "")
        .await
        .json();
    for operation in catalogue
        .as_object()
        .unwrap()
        .values()
        .flat_map(|names| names.as_array().unwrap())
    {
        assert!(
            listed.contains(&operation.as_str().unwrap()),
            "{operation} has no row"
        );
    }
}

#[tokio::test]
async fn any_path_under_the_directory_s_host_name_is_left_out() {
    let ti = MockTi::start().await.unwrap();

    call(
        &ti,
        "GET http://fhir-directory-ref.vzd.ti-dienste.de/token",
        "",
    )
    .await;

    let entry = latest(&ti).await;
    assert_eq!(
        (&entry["operation"], &entry["findings"][0]["id"]),
        (&"directory".into(), &"not-simulated".into())
    );
}
