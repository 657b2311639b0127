//! The route for a prescription's DataMatrix code.

use datamatrix::{DataMatrix, SymbolList};
use serde_json::json;

use super::api::{Api, Call, Nothing, Output, Route};
use super::prescriptions;
use super::problem::Problem;

/// The modules of white around the code. Readers need one, and do better with more.
const QUIET_ZONE: usize = 3;
/// The size at which the image shows unless it is scaled.
const PIXELS_PER_MODULE: usize = 6;

struct Svg(String);

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "GET /prescriptions/{id}/datamatrix.svg",
            "The code that a pharmacy scans",
        ),
        code,
    );
}

async fn code(call: Call, _: Nothing) -> Result<Svg, Problem> {
    let prescription = prescriptions::find(&call.sandbox().await?, &call.parameter).await?;
    let token = prescription
        .token
        .ok_or_else(|| Problem::new(409, "A cancelled prescription has no access code."))?;
    let content = json!({"urls": [token]}).to_string();
    let code = DataMatrix::encode(content.as_bytes(), SymbolList::default().enforce_square())
        .expect("a token has about 100 characters, and a code holds 2,000");
    let bitmap = code.bitmap();
    let modules: String = (bitmap.pixels())
        .map(|(x, y)| format!("M{} {}h1v1h-1z", x + QUIET_ZONE, y + QUIET_ZONE))
        .collect();
    let side = bitmap.width() + 2 * QUIET_ZONE;
    let pixels = side * PIXELS_PER_MODULE;
    Ok(Svg(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{pixels}" height="{pixels}" viewBox="0 0 {side} {side}" shape-rendering="crispEdges"><path fill="white" d="M0 0h{side}v{side}H0z"/><path d="{modules}"/></svg>"#
    )))
}

impl Output for Svg {
    const MEDIA_TYPE: &str = "image/svg+xml";

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        Ok(self.0.into_bytes())
    }
}
